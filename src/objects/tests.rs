//! Tests of the steps from a solution to objects. Grids are drawn as text: a digit is a pixel's label or number, and a
//! dot is 0.

use super::*;
use crate::image::Image;
use crate::problem::testing::{random_labels, random_problem};
use crate::problem::{Rule, violations};
use crate::threads;

fn parse(picture: &str) -> (Grid, Vec<u32>) {
    let rows: Vec<&str> = picture.split_whitespace().collect();
    let values = rows.concat().chars().map(|c| c.to_digit(10).unwrap_or(0)).collect();
    (Grid::new(&[rows.len(), rows[0].len()], "picture").unwrap(), values)
}

/// A problem in which each pixel prefers the label that is drawn.
fn problem(picture: &str, hulls: &str) -> Problem {
    let (grid, wanted) = parse(picture);
    let unary = (0..3).map(|label| wanted.iter().map(|&own| f32::from(own != label)).collect()).collect();
    let edges = [Vec::new(), vec![0.1; grid.len()], vec![0.1; grid.len()]];
    let mut problem = Problem::from_costs(grid, edges, unary).unwrap();
    problem.set_hulls(hulls.parse().unwrap()).unwrap();
    problem
}

/// The objects' numbers after `step` has worked on the solution that is drawn.
fn after(problem: &Problem, solution: &str, step: impl FnOnce(&mut Objects, &[u32]) + Send) -> Vec<u32> {
    let solution = parse(solution).1;
    let run = || {
        let mut objects = Objects::of(problem, &solution);
        step(&mut objects, &solution);
        objects.into_numbers()
    };
    threads::run(Some(2), run).unwrap()
}

#[test]
fn a_seam_is_handed_back_and_a_true_gap_is_not() {
    let problem = problem("11111.11 11111.11 11111.11", "1=1");
    let numbers = after(&problem, "11.11.11 11.11.11 11.11.11", |objects, solution| objects.hand_back_seams(solution));
    assert_eq!(numbers, parse("11122.33 11122.33 11122.33").1);
}

#[test]
fn a_seam_is_taken_from_a_free_class() {
    let problem = problem("2222222 2111112 2111112 2222222", "1=1");
    let numbers = after(&problem, "2222222 2112112 2112112 2222222", |objects, flat| objects.hand_back_seams(flat));
    assert_eq!(numbers, parse("1111111 1222331 1222331 1111111").1);
}

#[test]
fn dropping_closes_the_gaps_in_the_numbers() {
    let picture = "11...... ...1.11. .11..11. ........";
    let problem = problem(picture, "1=1");
    let small = after(&problem, picture, |objects, _| objects.drop_small(2, None));
    assert_eq!(small, parse("11...... .....22. .33..22. ........").1);
    let border = after(&problem, picture, |objects, _| objects.drop_border(None));
    assert_eq!(border, parse("........ ...1.22. .33..22. ........").1);
    let strokes: Vec<u8> = (0..32).map(|pixel| u8::from(pixel == 11)).collect();
    let painted = after(&problem, picture, |objects, _| objects.drop_small(3, Some(&strokes)));
    assert_eq!(painted, parse("........ ...1.22. .....22. ........").1);
}

#[test]
fn a_dropped_object_leaves_no_hole_in_the_one_that_it_covers() {
    let kept = |picture, hulls| after(&problem(picture, hulls), picture, |objects, _| objects.drop_small(4, None));
    for hulls in ["1=1,2;2=2", "2=2"] {
        assert_eq!(kept("11111.2 12211.. 11111..", hulls), parse("11111.. 11111.. 11111..").1);
        // Of a dropped object that sticks out, only the part in the dent is taken.
        assert_eq!(kept("..2.. ..2.. 11211 11111", hulls), parse("..... ..... 11111 11111").1);
    }
    // A convex neighbour takes nothing.
    assert_eq!(kept("1122 112. 11..", "1=1;2=2"), parse("11.. 11.. 11..").1);
    assert_eq!(kept("112 112 112", "1=1;2=2"), parse("11. 11. 11.").1);
}

#[test]
fn a_tessellation_meets_on_the_wall() {
    let problem = problem("11111.11 11111.11", "1=1");
    let numbers = after(&problem, "1......1 1......1", |objects, _| objects.tessellate(None));
    assert_eq!(numbers, parse("11111122 11111122").1);
}

#[test]
fn objects_are_measured_and_outlined() {
    let picture = "..... .11.. .111.";
    let (problem, (grid, solution)) = (problem(picture, "1=1"), parse(picture));
    let values = (0..15).map(|pixel| if pixel == 13 { f32::NAN } else { pixel as f32 }).collect();
    let mut image = Image::from_channels(grid, vec![values]);
    image.set_voxel_size(&[2.0, 0.5]).unwrap();
    let found =
        threads::run(None, || Objects::of(&problem, &solution).measure(&image, Some(&[1, 7]), |_| None)).unwrap();
    let (centroid, box_min, box_max) = (vec![3.2, 0.9], vec![1, 1], vec![3, 4]);
    assert_eq!(
        found,
        [Object {
            label: 1,
            class: 7,
            pixels: 5,
            size: 5.0,
            centroid,
            box_min,
            box_max,
            mean_intensity: 9.0,
            confidence: 1.0
        }]
    );
    let labels = grid.array(solution);
    assert_eq!(outline(labels.view(), &found[0], 0), [[1, 1], [1, 3], [2, 3], [2, 4], [3, 4], [3, 1]]);
    assert!(outline(labels.view(), &found[0], 1).is_empty());
}

#[test]
fn repair_and_seams_leave_every_object_convex() {
    let mut rng = fastrand::Rng::with_seed(4);
    let (mut trimmed, mut grown) = (0, 0);
    for case in 0..400 {
        let mut problem = random_problem(&mut rng, [&[12, 11][..], &[6, 7, 6]][case % 2], 3);
        problem.set_hulls("1=1;2=2".parse().unwrap()).unwrap();
        let solution = random_labels(&mut rng, &problem);
        let area = |objects: &Objects| objects.numbers.iter().filter(|&&number| number != 0).count();
        let convex = |objects: &Objects| violations(problem.grid(), &objects.numbers, problem.steps(), Rule::Objects);
        let run = || {
            let mut objects = Objects::of(&problem, &solution);
            let first = area(&objects);
            objects.repair();
            assert_eq!(convex(&objects), [], "case {case}");
            let second = area(&objects);
            objects.hand_back_seams(&solution);
            assert_eq!(convex(&objects), [], "case {case}");
            (first > second, area(&objects) > second, objects.into_numbers())
        };
        let result = threads::run(Some(1), run).unwrap();
        assert_eq!(result, threads::run(Some(3), run).unwrap(), "case {case}");
        (trimmed, grown) = (trimmed + usize::from(result.0), grown + usize::from(result.1));
    }
    assert!(trimmed > 50 && grown > 50, "{trimmed} trimmed, {grown} grown");
}
