use super::bound;
use crate::control::Watch;
use crate::geometry::Grid;
use crate::options::{Method, Options};
use crate::problem::Problem;
use crate::problem::testing::{naive_energy, random_problem};
use crate::solve::search::convexify;
use crate::solve::start::unconstrained;
use crate::solve::tests::{brute_force, exactly};
use crate::{Control, solve, threads};

/// The bound from dents that the result of the quick search leads to, and that result's energy.
fn quick(problem: &Problem) -> (Option<f64>, f64) {
    let watch = Watch::default();
    let feasible = convexify(problem, &unconstrained(problem, &watch).labels, &watch);
    let energy = problem.energy_of(&feasible);
    (bound(problem, &feasible, energy, 0.0, &watch), energy)
}

/// Cells with wavy walls, which cost nothing without convexity. With three labels, every other column of cells lies
/// behind the rest.
fn sheet(dims: &[usize], labels: usize) -> Problem {
    let grid = Grid::new(dims, "dims").unwrap();
    let cell = |pixel: usize| {
        let [z, y, x] = grid.point(pixel);
        let wave = |along: i32| (along % 14 - 7).abs() / 2;
        [(y + wave(x + z)) / 17, (x + wave(y)) / 19]
    };
    let wanted = |pixel: usize| match grid.neighbours(pixel).any(|(_, next)| cell(next) < cell(pixel)) {
        true => 0,
        false => 1 + cell(pixel)[1] as usize % (labels - 1),
    };
    let cost = |label: usize, pixel: usize| f32::from(label != wanted(pixel)) * if label == 0 { 1.0 } else { 1.5 };
    let unary = (0..labels).map(|label| (0..grid.len()).map(|pixel| cost(label, pixel)).collect()).collect();
    let mut problem = Problem::from_channels(grid, vec![vec![0.0; grid.len()]; grid.ndim], unary).unwrap();
    problem.set_hulls(if labels == 2 { "1=1" } else { "1=1;2=1,2" }.parse().unwrap()).unwrap();
    problem
}

#[test]
fn the_bound_never_passes_the_optimum() {
    let (mut rng, mut raised) = (fastrand::Rng::with_seed(1), [0; 2]);
    for case in 0..1200 {
        let labels = [2, 3, 2, 4][case % 4];
        let shapes: [&[usize]; 3] =
            if labels == 2 { [&[4, 4], &[2, 3, 3], &[2, 7]] } else { [&[3, 4], &[2, 2, 3], &[2, 5]] };
        let mut problem = random_problem(&mut rng, shapes[case % 3], labels);
        let weak = [0, 1, 2].map(|axis| problem.edges(axis).iter().map(|cost| cost * rng.f32() / 2.0).collect());
        let mut unary: Vec<Vec<f32>> = (0..labels as u32).map(|label| problem.unary(label).to_vec()).collect();
        // Among many labels, random costs seldom make an object that is large enough to have a dent.
        if labels > 2 && case % 5 > 0 {
            unary[rng.usize(1..labels)].iter_mut().for_each(|cost| *cost -= 0.8);
            let relations = if labels == 3 { ["1=1,2;2=2", "1=1;2=1,2"] } else { ["1=1;2=1,2;3=1,2,3", "1=1;2=2;3=3"] };
            problem.set_hulls(relations[rng.usize(..2)].parse().unwrap()).unwrap();
        }
        problem = problem.with_costs(weak, unary);
        let (free, optimum) = (unconstrained(&problem, &Watch::default()), brute_force(&problem));
        let bound = quick(&problem).0.unwrap_or(free.lower_bound);
        assert!(bound <= naive_energy(&problem, &optimum) + 1e-9, "case {case}");
        raised[usize::from(labels > 2)] += usize::from(bound > free.lower_bound + 0.01);
    }
    assert!(raised[0] > 50 && raised[1] > 10, "{raised:?}");
}

#[test]
fn a_sheet_gets_half_of_its_proven_optimum() {
    for labels in [2, 3] {
        let problem = sheet(&[30, 44], labels);
        let options = Options { gap: Some(0.02), ..exactly(Method::Auto) };
        let (report, bound) = (solve(&problem, &options, Control::new()).unwrap().report, quick(&problem).0.unwrap());
        assert!(report.unconstrained_energy == 0.0 && bound <= report.energy, "{bound} {report:?}");
        assert!(bound > 0.5 * report.energy, "{bound} {report:?}");
    }
}

#[test]
fn parts_give_one_true_bound_at_any_thread_count() {
    for (dims, labels) in [(&[700, 60][..], 2), (&[700, 60], 3), (&[6, 200, 40], 2)] {
        let problem = sheet(dims, labels);
        let [one, three] = [1, 3].map(|count| threads::run(Some(count), || quick(&problem)).unwrap());
        assert_eq!(one, three, "{dims:?}");
        assert!((0.2 * one.1..=one.1).contains(&one.0.unwrap()), "{dims:?}: {one:?}");
    }
}

#[test]
fn a_notch_costs_its_filling() {
    for label in [0, 1] {
        let cost = |(which, y, x)| match (which == label, (y, x) == (0, 6)) {
            (true, true) => 0.25,
            (false, false) => 1.0,
            _ => 0.0,
        };
        let (unary, edges) = (ndarray::Array3::from_shape_fn((2, 9, 13), cost), ndarray::Array3::zeros((2, 9, 13)));
        let mut problem = Problem::potts(unary.view(), edges.view()).unwrap();
        problem.set_hulls(format!("{label}={label}").parse().unwrap()).unwrap();
        assert_eq!(unconstrained(&problem, &Watch::default()).lower_bound, 0.0);
        assert!((0.24..=0.25).contains(&quick(&problem).0.unwrap()), "{:?}", quick(&problem));
    }
}

#[test]
fn a_notch_in_a_nucleus_costs_its_filling() {
    let (inside, notch) = (|y, x| (3..12).contains(&y) && (3..16).contains(&x), (3, 9));
    let cost = |(label, y, x)| match (label, usize::from(x > 0) + usize::from(inside(y, x) && (y, x) != notch)) {
        (label, wanted) if label == wanted => 0.0,
        (2, _) if (y, x) == notch => 0.5,
        _ => 2.0,
    };
    let unary = ndarray::Array3::from_shape_fn((3, 15, 19), cost);
    let mut problem = Problem::potts(unary.view(), ndarray::Array3::zeros((2, 15, 19)).view()).unwrap();
    problem.set_hulls("1=1,2;2=2".parse().unwrap()).unwrap();
    let (free, (bound, energy)) = (unconstrained(&problem, &Watch::default()).lower_bound, quick(&problem));
    assert!(energy - free > 0.3 && (energy - 0.05..=energy).contains(&bound.unwrap()), "{free} {bound:?} {energy}");
}
