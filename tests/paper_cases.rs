//! The cases of Royer et al., drawn as text. A character is the label that its pixel prefers.

use convexcut::{Control, Options, Problem, Status, solve};
use ndarray::{Array2, Array3};

fn picture(text: &str) -> Array2<u32> {
    let rows: Vec<&[u8]> = text.split_whitespace().map(str::as_bytes).collect();
    Array2::from_shape_fn((rows.len(), rows[0].len()), |(y, x)| char::from(rows[y][x]).to_digit(10).unwrap_or(0))
}

/// The proven optimum, where a wrong label costs 1 and a cut edge 0.1, and its number of objects.
fn optimum(wanted: &Array2<u32>, hulls: &str) -> (Array2<u32>, usize) {
    let ((height, width), labels) = (wanted.dim(), *wanted.iter().max().unwrap() as usize + 1);
    let unary = Array3::from_shape_fn((labels, height, width), |(k, y, x)| f32::from(wanted[[y, x]] != k as u32));
    let mut problem = Problem::potts(unary.view(), Array3::from_elem((2, height, width), 0.1).view()).unwrap();
    problem.set_hulls(hulls.parse().unwrap()).unwrap();
    let mut options = Options::default();
    options.gap = Some(0.0);
    let solution = solve(&problem, &options, Control::new()).unwrap();
    assert_eq!(solution.report.status, Status::Optimal);
    (solution.labels.into_dimensionality().unwrap(), solution.report.objects)
}

#[test]
fn touching_nuclei_come_apart() {
    let nuclei = picture(
        "...................
         ...111.......111...
         ..11111.....11111..
         .1111111...1111111.
         .11111111111111111.
         .1111111...1111111.
         ..11111.....11111..
         ...111.......111...
         ...................",
    );
    assert_eq!(optimum(&nuclei, ""), (nuclei.clone(), 1));
    let (labels, objects) = optimum(&nuclei, "1=1");
    assert_eq!((objects, labels[[4, 4]], labels[[4, 14]]), (2, 1, 1));
    assert_eq!((8..=10).filter(|&x| labels[[4, x]] == 0).count(), 1);
    assert_eq!(labels.sum(), nuclei.sum() - 1);
}

#[test]
fn the_hole_of_a_ring_closes() {
    let ring = "..............22
                ....111111....22
                ...11111111...22
                ..1111111111..22
                ..1111oo1111..22
                ..1111oo1111..22
                ..1111111111..22
                ...11111111...22
                ....111111....22
                ..............22";
    assert_eq!(optimum(&picture(ring), "").0, picture(ring));
    assert_eq!(optimum(&picture(ring), "1=1").0, picture(&ring.replace('o', "1")));
}

#[test]
fn an_orange_keeps_its_bite_and_loses_its_highlight() {
    let fruit = "..................
                 .......2222222....
                 ......222222222...
                 ...1111222222222..
                 ..111111222oo222..
                 .1111111122oo222..
                 .111111112222222..
                 ..11111122222222..
                 ...111122222222...
                 ......22222222....
                 ..................";
    let filled = picture(&fruit.replace('o', "2"));
    assert_eq!(optimum(&picture(fruit), "").0, picture(fruit));
    assert_eq!(optimum(&picture(fruit), "1=1;2=1,2").0, filled);
    // An orange that nothing may cover cannot keep the bite.
    assert_ne!(optimum(&picture(fruit), "1=1;2=2").0, filled);
}
