//! The solver against brute force, and its behaviour as it runs.

use super::{Solution, Status, solve};
use crate::model::testing::{naive_energy, naive_violations, random_problem};
use crate::{CancelToken, Control, Method, Options, Problem, Progress, Stage};
use fastrand::Rng;

/// The least feasible energy, by depth-first search over every labelling or partition.
fn brute_force(problem: &Problem) -> f64 {
    /// `least[pixel]` bounds what the pixels from there on can add.
    fn extend(problem: &Problem, least: &[f64], labels: &mut Vec<u32>, energy: f64, best: &mut f64) {
        let pixel = labels.len();
        if energy + least[pixel] >= *best {
            return;
        }
        if pixel == problem.grid().len() {
            *best = if naive_violations(problem, labels).is_empty() { energy } else { *best };
            return;
        }
        let unused = labels.iter().max().map_or(0, |label| label + 1);
        for label in 0..if problem.is_multicut() { unused + 1 } else { problem.label_count() as u32 } {
            let cut = problem.grid().neighbours(pixel).filter(|&(_, other)| other < pixel && labels[other] != label);
            let edges: f64 = cut.map(|(axis, other)| f64::from(problem.edges(axis)[other])).sum();
            let unary = if problem.is_multicut() { 0.0 } else { f64::from(problem.unary(label)[pixel]) };
            labels.push(label);
            extend(problem, least, labels, energy + edges + unary, best);
            labels.pop();
        }
    }
    let mut least = vec![0.0; problem.grid().len() + 1];
    for pixel in (0..problem.grid().len()).rev() {
        let earlier = problem.grid().neighbours(pixel).filter(|&(_, other)| other < pixel);
        let edges: f64 = earlier.map(|(axis, other)| f64::from(problem.edges(axis)[other].min(0.0))).sum();
        let unary = (0..problem.label_count() as u32).map(|label| problem.unary(label)[pixel]).reduce(f32::min);
        least[pixel] = least[pixel + 1] + edges + f64::from(unary.unwrap_or(0.0));
    }
    let mut best = f64::INFINITY;
    extend(problem, &least, &mut Vec::new(), 0.0, &mut best);
    best
}

fn exactly(method: Method) -> Options {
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

fn assert_optimum(problem: &Problem, method: Method, optimum: f64, case: usize) -> usize {
    let (Solution { report, .. }, seen) = checked(problem, &exactly(method));
    assert_eq!(report.status, Status::Optimal, "case {case}");
    assert!((report.energy - optimum).abs() < 2e-5, "case {case}: {} is not {optimum}", report.energy);
    assert!(seen.iter().all(|progress| progress.lower_bound <= optimum + 1e-7), "case {case}");
    report.iterations
}

/// 200 problems in 2D and 200 in 3D, with each count of labels in turn.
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
        let optimum = brute_force(&problem);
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

/// Too large for brute force, and large enough for long steps, fractional optima and 3D paths that miss every axis.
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

/// Noise, which takes many rounds to prove.
fn hard_problem(dims: &[usize], labels: usize) -> Problem {
    let mut problem = random_problem(&mut Rng::with_seed(7), dims, labels);
    problem.set_hulls(if labels > 0 { "1=1" } else { "" }.parse().unwrap()).unwrap();
    problem.set_directions(crate::Directions::Auto).unwrap();
    problem
}

#[test]
fn the_thread_count_does_not_matter() {
    for labels in [0, 2, 3] {
        let problem = hard_problem(&[60, 60], labels);
        let [one, three] = [1, 3].map(|threads| {
            let options = Options { gap: Some(0.05), threads: Some(threads), ..exactly(Method::Auto) };
            let Solution { labels, report } = solve(&problem, &options, Control::new()).unwrap();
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
