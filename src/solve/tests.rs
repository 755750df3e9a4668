//! The solver against brute force, and its behaviour as it runs.

use super::report::Status;
use super::{Solution, solve};
use crate::control::{CancelToken, Control, Progress, Stage};
use crate::error::ErrorKind;
use crate::image::Image;
use crate::math::hypotf;
use crate::options::{Method, Mode, Options};
use crate::problem::Problem;
use crate::problem::testing::{excess_at, naive_energy, naive_excess, naive_violations, random_problem};
use crate::segment;
use fastrand::Rng;
use ndarray::{Array2, Array3};

/// A feasible solution of the least excess, by depth-first search over every labelling or partition.
pub(super) fn brute_force(problem: &Problem) -> Vec<u32> {
    fn extend(problem: &Problem, labels: &mut Vec<u32>, excess: f64, best: &mut (f64, Vec<u32>)) {
        let pixel = labels.len();
        if excess >= best.0 {
            return;
        }
        if pixel == problem.grid().len() {
            if naive_violations(problem, labels).is_empty() {
                *best = (excess, labels.clone());
            }
            return;
        }
        let unused = labels.iter().max().map_or(0, |label| label + 1);
        for label in 0..if problem.is_multicut() { unused + 1 } else { problem.label_count() as u32 } {
            labels.push(label);
            extend(problem, labels, excess + excess_at(problem, labels, pixel), best);
            labels.pop();
        }
    }
    let mut best = (f64::INFINITY, Vec::new());
    extend(problem, &mut Vec::new(), 0.0, &mut best);
    best.1
}

/// The options of a proof of optimality on one thread, without a time limit.
pub(super) fn exactly(method: Method) -> Options {
    Options { gap: Some(0.0), method, threads: Some(1), time_limit: Some(f64::INFINITY), ..Options::default() }
}

/// Solves, checks the result by the naive definitions, and returns it with all of the progress.
fn checked(problem: &Problem, options: &Options) -> (Solution, Vec<Progress>) {
    let mut seen = Vec::new();
    let solution = solve(problem, options, Control::new().on_progress(|progress| seen.push(*progress))).unwrap();
    check(problem, &solution);
    assert!(seen.windows(2).all(|p| p[1].energy <= p[0].energy && p[1].lower_bound >= p[0].lower_bound - 1e-6));
    assert_eq!(seen.last().unwrap().energy, solution.report.energy);
    (solution, seen)
}

fn check(problem: &Problem, solution: &Solution) {
    let (labels, report) = (solution.labels.as_slice().unwrap(), &solution.report);
    assert_eq!(naive_violations(problem, labels), []);
    assert!((naive_energy(problem, labels) - report.energy).abs() <= 1e-9 * report.energy.abs());
    assert!(report.lower_bound <= report.energy);
}

/// Checks that a method proves `optimum`, and returns the number of its rounds.
fn assert_optimum(problem: &Problem, method: Method, optimum: f64, case: usize) -> usize {
    let (Solution { report, .. }, seen) = checked(problem, &exactly(method));
    assert_eq!(report.status, Status::Optimal, "case {case}");
    assert!((report.energy - optimum).abs() < 2e-5, "case {case}: {} is not {optimum}", report.energy);
    assert!(seen.iter().all(|progress| progress.lower_bound <= optimum + 1e-7), "case {case}");
    report.iterations
}

/// Compares the solver with brute force on 200 problems in 2D and 200 in 3D, with each count of labels in turn.
fn match_brute_force(seed: u64, label_counts: &[usize], convex: bool) {
    let (mut rng, mut needed_proof) = (Rng::with_seed(seed), 0);
    for case in 0..400 {
        let labels = label_counts[case / 2 % label_counts.len()];
        let shapes: &[&[usize]] = match (case % 2, labels) {
            (0, 0) => &[&[3, 3], &[3, 4], &[2, 5], &[1, 6]],
            (_, 0) => &[&[2, 2, 3], &[3, 1, 3], &[2, 2, 2], &[3, 3, 1]],
            (0, 2) => &[&[4, 4], &[3, 5], &[5, 4], &[7, 1]],
            (_, 2) => &[&[2, 3, 3], &[3, 2, 3], &[3, 3, 2]],
            (0, _) => &[&[3, 4], &[3, 3], &[5, 2]],
            _ => &[&[2, 2, 3], &[3, 2, 2], &[3, 1, 3]],
        };
        let shape = shapes[rng.usize(..shapes.len())];
        let mut problem = random_problem(&mut rng, shape, labels);
        problem.set_convex(convex);
        let optimum = naive_energy(&problem, &brute_force(&problem));
        needed_proof += usize::from(assert_optimum(&problem, Method::Auto, optimum, case) > 0);
        if case % 7 == 0 {
            assert_optimum(&problem, Method::Published, optimum, case);
        }
    }
    assert!(needed_proof > 100, "only {needed_proof} cases reached the LP");
}

#[test]
fn multicut_matches_brute_force() {
    match_brute_force(1, &[0], false);
}

#[test]
fn convex_multicut_matches_brute_force() {
    match_brute_force(2, &[0], true);
}

#[test]
fn potts_matches_brute_force() {
    match_brute_force(3, &[2, 3, 4, 3, 1], false);
}

#[test]
fn convex_potts_matches_brute_force() {
    match_brute_force(4, &[2, 3, 2, 4], true);
}

/// These problems are too large for brute force, and large enough for long steps, fractional optima and 3D paths that
/// miss every axis.
#[test]
fn both_methods_agree_on_larger_problems() {
    let mut rng = Rng::with_seed(5);
    for case in 0..18 {
        let problem = random_problem(&mut rng, [&[5, 6][..], &[3, 3, 3]][case % 2], [0, 2, 3][case % 3]);
        let (published, _) = checked(&problem, &exactly(Method::Published));
        assert_eq!(published.report.status, Status::Optimal);
        assert_optimum(&problem, Method::Auto, published.report.energy, case);
    }
}

fn scaled(problem: &Problem, factor: f32) -> Problem {
    let scale = |costs: &[f32]| costs.iter().map(|cost| cost * factor).collect();
    let unary = (0..problem.label_count() as u32).map(|label| scale(problem.unary(label))).collect();
    let mut scaled = Problem::from_costs(*problem.grid(), [0, 1, 2].map(|a| scale(problem.edges(a))), unary).unwrap();
    scaled.set_hulls(problem.hulls().clone()).unwrap();
    scaled.set_directions(problem.directions().clone()).unwrap();
    scaled
}

#[test]
fn the_scale_of_the_costs_does_not_matter() {
    let mut rng = Rng::with_seed(6);
    for case in 0..12 {
        let problem = random_problem(&mut rng, &[7, 7], [0, 2, 3][case % 3]);
        let (plain, _) = checked(&problem, &exactly(Method::Auto));
        for factor in [1e-6, 1e6, 1e-25] {
            let solution = solve(&scaled(&problem, factor), &exactly(Method::Auto), Control::new()).unwrap();
            assert_eq!((solution.report.status, &solution.labels), (Status::Optimal, &plain.labels), "case {case}");
        }
    }
}

/// The problem with about 15% of its label costs, or else of its edge costs, replaced. The `seed` chooses them.
fn with_some_at(problem: &Problem, value: f32, on_edges: bool, seed: u64) -> Problem {
    let mut rng = Rng::with_seed(seed);
    let mut replace = |costs: &[f32], chosen: bool| -> Vec<f32> {
        costs.iter().map(|&cost| if chosen && cost != 0.0 && rng.f32() < 0.15 { value } else { cost }).collect()
    };
    let edges = [0, 1, 2].map(|axis| replace(problem.edges(axis), on_edges));
    let unary = (0..problem.label_count() as u32).map(|label| replace(problem.unary(label), !on_edges)).collect();
    problem.with_costs(edges, unary)
}

/// Whatever number stands for "never" or "always", the solution is the same, and so is the proof of its small costs.
#[test]
fn huge_costs_act_as_constraints() {
    let (mut rng, mut compared) = (Rng::with_seed(8), 0);
    for case in 0..24 {
        let (labels, on_edges, sign) =
            [(2, false, 1.0), (3, false, 1.0), (3, false, -1.0), (0, true, 1.0), (0, true, -1.0), (2, true, 1.0)]
                [case % 6];
        let mut plain = random_problem(&mut rng, &[6, 6], labels);
        plain.set_hulls(if labels > 0 { "1=1" } else { "" }.parse().unwrap()).unwrap();
        let solved = |size: f32| {
            let problem = with_some_at(&plain, sign * size, on_edges, case as u64);
            let Solution { labels, report, .. } = solve(&problem, &exactly(Method::Auto), Control::new()).unwrap();
            assert_eq!(report.status, Status::Optimal, "case {case} at {size}");
            (naive_excess(&problem, labels.as_slice().unwrap()), report.energy - report.lower_bound)
        };
        let (optimum, _) = solved(200.0);
        for size in [1e9, 1e16, 1e20, 1e30, f32::MAX] {
            let (excess, open) = solved(size);
            if optimum < 100.0 {
                assert!(excess < optimum + 1e-4 && open < 1e-4, "case {case} at {size}: {excess} is not {optimum}");
                compared += 1;
            } else {
                // One such cost must be paid. The proof is then about that cost, and leaves the small ones open.
                assert!(open > 1.0, "case {case} at {size}");
            }
        }
    }
    assert!(compared > 80);
}

#[test]
fn huge_costs_that_cancel_are_refused_by_name() {
    // Round the square at the corner, three edges must not be cut and the fourth must.
    let mut edges = Array3::from_shape_fn((2, 5, 5), |(axis, y, x)| ((axis + 2 * y + 3 * x) % 5) as f32 - 1.7);
    (edges[[0, 0, 0]], edges[[0, 0, 1]], edges[[1, 0, 0]], edges[[1, 1, 0]]) = (1e20, 1e20, 1e20, -1e20);
    let error = solve(&Problem::multicut(edges.view()).unwrap(), &exactly(Method::Auto), Control::new()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::InvalidArgument);
    assert!(
        error.to_string().starts_with("edges: the cost ") && error.to_string().contains("1e20 in channel"),
        "{error}"
    );
}

#[test]
fn a_cancel_before_the_costs_claims_nothing_and_loses_no_start() {
    let disc = Array2::from_shape_fn((40, 40), |(y, x)| u8::from(y.abs_diff(20).pow(2) + x.abs_diff(20).pow(2) < 64));
    let (image, token) = (Image::new(disc.view()).unwrap(), CancelToken::new());
    token.cancel();
    for mode in [Mode::Bright, Mode::Dark, Mode::Membranes, Mode::Probability, Mode::Mask, Mode::Superpixels] {
        let options = Options { mode, threads: Some(1), ..Options::default() };
        let found = segment(&image, &options, Control::new().cancel_with(&token)).unwrap();
        let report = found.report;
        assert_eq!((report.status, report.objects, &found.settings), (Status::Cancelled, 0, &options));
        assert_eq!([report.energy, -report.lower_bound, report.gap], [f64::INFINITY; 3]);
        assert!(found.labels.shape() == [40, 40] && found.notes[0].contains("not segmented"));

        let whole = segment(&image, &options, Control::new()).unwrap();
        let control = Control::new().cancel_with(&token).start_from(whole.solution.view());
        let resumed = segment(&image, &options, control).unwrap();
        assert!(resumed.settings == whole.settings && resumed.report.energy <= whole.report.energy, "{mode:?}");
    }
}

/// A stroke round a wide hole: the costs like the band that it lies in, and dislike the hole.
#[test]
fn a_stroke_round_a_wide_hole_is_proven_in_few_rounds() {
    let radius = |y: usize, x: usize| hypotf(y as f32 - 40.0, x as f32 - 44.0);
    let unary = Array3::from_shape_fn((2, 81, 89), |(label, y, x)| match (label, radius(y, x)) {
        (0, 29.0..31.0) => 1000.0,
        (0, 20.0..36.0) | (1, ..20.0 | 36.0..) => 1.0,
        _ => 0.0,
    });
    let mut problem = Problem::potts(unary.view(), Array3::from_elem((2, 81, 89), 0.2).view()).unwrap();
    problem.set_hulls("1=1".parse().unwrap()).unwrap();
    let options = Options { gap: Some(0.02), ..exactly(Method::Auto) };
    let Solution { labels, report, .. } = solve(&problem, &options, Control::new()).unwrap();
    assert!(report.objects == 1 && labels[[40, 44]] == 1 && report.iterations < 40, "{report:?}");
}

/// A problem of random costs, which takes many rounds to prove.
fn hard_problem(dims: &[usize], labels: usize) -> Problem {
    let mut problem = random_problem(&mut Rng::with_seed(7), dims, labels);
    problem.set_hulls(if labels > 0 { "1=1" } else { "" }.parse().unwrap()).unwrap();
    problem.set_directions(crate::geometry::Directions::Auto).unwrap();
    problem
}

#[test]
fn the_thread_count_does_not_matter() {
    for labels in [0, 2, 3] {
        let problem = hard_problem(&[60, 60], labels);
        let [one, three] = [1, 3].map(|threads| {
            let options = Options { gap: Some(0.05), threads: Some(threads), ..exactly(Method::Auto) };
            let Solution { labels, report, .. } = solve(&problem, &options, Control::new()).unwrap();
            (labels, report.energy, report.lower_bound, report.iterations)
        });
        assert!(one == three && one.3 > 0, "{labels} labels");
    }
}

#[test]
fn a_stop_leaves_a_feasible_result_and_a_true_bound() {
    for (labels, method) in [(0, Method::Auto), (2, Method::Auto), (0, Method::Published), (3, Method::Published)] {
        let (problem, token) = (hard_problem(&[8, 8, 8], labels), CancelToken::new());
        let cancel = |progress: &Progress| {
            if progress.stage == Stage::Proof {
                token.cancel();
            }
        };
        let cancelled = solve(&problem, &exactly(method), Control::new().cancel_with(&token).on_progress(cancel));
        let limited = solve(&problem, &Options { time_limit: Some(0.05), ..exactly(method) }, Control::new());
        let (cancelled, limited) = (cancelled.unwrap(), limited.unwrap());
        assert_eq!((cancelled.report.status, limited.report.status), (Status::Cancelled, Status::TimeLimit));
        for (this, other) in [(&cancelled, &limited), (&limited, &cancelled)] {
            check(&problem, this);
            assert!(this.report.lower_bound.is_finite() && this.report.lower_bound < other.report.energy);
        }
    }
}

#[test]
fn a_run_from_an_earlier_result_is_no_worse() {
    for labels in [0, 2, 3] {
        let problem = hard_problem(&[9, 9], labels);
        let (optimum, _) = checked(&problem, &exactly(Method::Auto));
        let hasty = Options { gap: Some(1e9), ..exactly(Method::Auto) };
        let again = solve(&problem, &hasty, Control::new().start_from(optimum.labels.view())).unwrap();
        check(&problem, &again);
        assert!(again.report.energy <= optimum.report.energy + 1e-9);
    }
}
