//! The soak test, which looks for false bounds without knowing the optimum. A problem and its image under a symmetry
//! have the same optimum, so the bound of neither may lie above the other's energy. The smallest problems are also
//! solved by brute force.
//!
//! `CONVEXCUT_SOAK=FIRST..END` chooses the seeds; docs/method.md has the command.

use super::report::{Report, Status};
use super::tests::{brute_force, exactly};
use super::{Solution, highs, solve};
use crate::control::Control;
use crate::error::ErrorKind;
use crate::geometry::{Directions, Grid, Point};
use crate::options::{Method, Options};
use crate::problem::testing::{naive_energy, naive_excess, naive_violations};
use crate::problem::{Hulls, Problem};
use crate::threads;
use fastrand::Rng;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::atomic::Ordering::Relaxed;

/// The seeds of an ordinary test run.
const SLICE: Range<u64> = 0..800;
/// Costs are multiples of this, so that scaling and shifting them is exact.
const GRAIN: f32 = 1.0 / 4096.0;
/// What users write for "never".
const HUGE: [f32; 6] = [1e6, 1e9, 1e16, 1e20, 1e30, f32::MAX];
/// The relations that `segment` builds, with their numbers of labels: convex and free cells round their nuclei, and two
/// to four depths of a heap.
const RELATIONS: [(usize, &str); 5] = [
    (3, "1=1,2;2=2"),
    (3, "1=0,1,2;2=2"),
    (3, "1=1;2=1,2"),
    (4, "1=1;2=1,2;3=1,2,3"),
    (5, "1=1;2=1,2;3=1,2,3;4=1,2,3,4"),
];

/// A bell-shaped cost with a standard deviation of 1.
fn noise(rng: &mut Rng, mean: f32) -> f32 {
    ((mean + 2.0 * (rng.f32() + rng.f32() + rng.f32() - 1.5)) / GRAIN).round() * GRAIN
}

/// Label costs as those of an image: each pixel clearly prefers the label of the first of a few discs that it lies in.
fn drawn_objects(rng: &mut Rng, grid: &Grid, labels: usize) -> Vec<Vec<f32>> {
    let disc = |_| (grid.point(rng.usize(..grid.len())), rng.i32(1..10), rng.usize(..labels));
    let discs: Vec<_> = (0..6).map(disc).collect();
    let wanted = |pixel: usize| {
        let distance = |centre: Point| (0..3).map(|axis| (grid.point(pixel)[axis] - centre[axis]).pow(2)).sum::<i32>();
        discs.iter().find(|&&(centre, square, _)| distance(centre) <= square).map_or(0, |disc| disc.2)
    };
    let mut cost = |label: usize, pixel: usize| if label == wanted(pixel) { 0.0 } else { noise(rng, 2.0).abs() };
    (0..labels).map(|label| (0..grid.len()).map(|pixel| cost(label, pixel)).collect()).collect()
}

/// A random multicut or Potts problem, convex or not, in 2D or 3D. One in four is small enough for brute force, and one
/// in four has one of the [`RELATIONS`].
fn draw_problem(rng: &mut Rng) -> Problem {
    let relation = rng.choice(RELATIONS).filter(|_| rng.u8(..4) == 0);
    let labels = relation.map_or_else(|| [0, 0, 0, 2, 3, 3, 4][rng.usize(..7)], |(labels, _)| labels);
    let (is_tiny, is_flat) = (rng.u8(..4) == 0, rng.u8(..4) > 0);
    let dims = match (is_tiny, is_flat) {
        (true, true) => vec![3, rng.usize(2..=if labels == 2 { 4 } else { 3 })],
        (true, false) => vec![2, 2, if labels == 2 { 3 } else { 2 }],
        (false, true) => vec![rng.usize(5..=9), rng.usize(5..=9)],
        (false, false) => vec![rng.usize(2..=3), 3, rng.usize(3..=4)],
    };
    let grid = Grid::new(&dims, "dims").unwrap();
    let style = rng.u8(..3);
    let edge = |rng: &mut Rng| match (labels, style) {
        (0, 0) if rng.u8(..25) == 0 => 50.0,
        (0, _) => noise(rng, 0.2),
        (_, 0) => noise(rng, 0.5) / 4.0,
        _ => 0.3125,
    };
    let mut edges: Vec<Vec<f32>> = grid.axes().map(|_| (0..grid.len()).map(|_| edge(rng)).collect()).collect();
    let mut unary: Vec<Vec<f32>> = (0..labels).map(|_| (0..grid.len()).map(|_| noise(rng, 0.0)).collect()).collect();
    if labels > 0 && rng.u8(..3) == 0 {
        unary = drawn_objects(rng, &grid, labels);
    }
    if rng.u8(..5) == 0 {
        let (sizes, signs) = ([(); 2].map(|()| HUGE[rng.usize(..HUGE.len())]), rng.usize(1..=2));
        let arrays = if labels == 0 || rng.u8(..3) == 0 { &mut edges } else { &mut unary };
        for cost in arrays.iter_mut().flatten() {
            if rng.u8(..8) == 0 {
                *cost = sizes[rng.usize(..2)] * [1.0, -1.0][rng.usize(..signs)];
            }
        }
    }
    let mut problem = Problem::from_channels(grid, edges, unary).unwrap();
    let mut hulls = Hulls::new();
    for label in usize::from(rng.u8(..8) > 0)..labels {
        let allowed: Vec<usize> = (0..labels).filter(|&other| other == label || rng.u8(..4) == 0).collect();
        hulls.set(label, &allowed).unwrap();
    }
    problem.set_hulls(relation.map_or(hulls, |(_, text)| text.parse().unwrap())).unwrap();
    // These direction sets are their own mirror images.
    problem.set_directions(if rng.u8(..4) == 0 { Directions::All } else { Directions::Auto }).unwrap();
    problem.set_convex(rng.u8(..5) > 0);
    problem
}

/// The problem with its axes swapped and mirrored, its labels renamed, and its costs scaled and shifted.
/// Also returns the factor by which differences of energy grow.
fn transform(problem: &Problem, rng: &mut Rng) -> (Problem, f64) {
    let (old, count) = (problem.grid(), problem.label_count());
    let (mut axes, mut names) = ([0, 1, 2], Vec::from_iter(0..count));
    rng.shuffle(&mut axes[old.axes()]);
    rng.shuffle(&mut names);
    let grid = Grid { shape: axes.map(|axis| old.shape[axis]), ..*old };
    let mirrored = [(); 3].map(|()| rng.bool());
    let source = |pixel: usize| {
        let mut point = [0; 3];
        for (axis, along) in grid.point(pixel).into_iter().enumerate() {
            point[axes[axis]] = if mirrored[axis] { grid.shape[axis] as i32 - 1 - along } else { along };
        }
        old.index(point)
    };
    let is_plain = problem.largest_cost() < 100.0;
    let factor = if is_plain { [1.0, 3.0, 0.625, 2f32.powi(40), 2f32.powi(-60)][rng.usize(..5)] } else { 0.5 };
    let shifts: Vec<f32> = (0..grid.len()).map(|_| if is_plain { f32::from(rng.i8(-9..9)) } else { 0.0 }).collect();

    let mut edges = [0, 1, 2].map(|axis| vec![0.0; problem.edges(axis).len()]);
    for (axis, u, v) in grid.edges() {
        edges[axis][u] = factor * problem.edges(axes[axis])[source(u).min(source(v))];
    }
    let mut unary = vec![Vec::new(); count];
    for (label, &name) in (0..).zip(&names) {
        unary[name] = (0..grid.len()).map(|at| factor * (problem.unary(label)[source(at)] + shifts[at])).collect();
    }
    let mut hulls = Hulls::new();
    for (label, allowed) in problem.hulls().iter() {
        hulls.set(names[label], &allowed.iter().map(|&other| names[other]).collect::<Vec<_>>()).unwrap();
    }
    let mut other = Problem::from_costs(grid, edges, unary).unwrap();
    other.set_hulls(hulls).unwrap();
    other.set_directions(problem.directions().clone()).unwrap();
    other.set_convex(problem.is_convex());
    (other, factor.into())
}

/// What a result claims about the optimum, in terms of excess. No symmetry changes the excess, and unpaid huge costs
/// take none of its digits.
#[derive(Debug)]
struct Claim {
    /// The least excess that the report allows.
    least: f64,
    /// The excess of the result's solution.
    reached: f64,
}

/// Solves a problem, and checks the result by the naive definitions. `None` where the problem is refused, as one whose
/// huge costs cancel may be.
fn claim(problem: &Problem, options: &Options, factor: f64) -> Result<Option<Claim>, String> {
    let Solution { labels, report, .. } = match solve(problem, options, Control::new()) {
        Ok(solution) => solution,
        Err(error) if error.kind() == ErrorKind::InvalidArgument && problem.largest_cost() > 1e5 => return Ok(None),
        Err(error) => return Err(error.to_string()),
    };
    let (labels, Report { status, energy, lower_bound, .. }) = (labels.as_slice().unwrap(), report);
    let is_sound = naive_violations(problem, labels).is_empty()
        && (naive_energy(problem, labels) - energy).abs() <= 1e-12 * f64::from(problem.largest_cost())
        && lower_bound <= energy
        && (status == Status::Optimal || options.time_limit < Some(1.0));
    if !is_sound {
        return Err(format!("{report:?}"));
    }
    let reached = naive_excess(problem, labels);
    // Beside a huge energy the bound has no digits left for what is open. An optimum then claims all but its gap.
    let open = match energy - lower_bound {
        0.0 if status != Status::Optimal => reached,
        0.0 if energy.abs() > 1e9 * reached => 1e-5 * reached,
        open if status != Status::Optimal => open + 1e-15 * energy.abs(),
        open => open,
    };
    Ok(Some(Claim { least: (reached - open) / factor, reached: reached / factor }))
}

/// Checks the problem of one seed against its transformed copy, and returns whether both were solved.
fn check_pair(seed: u64) -> Result<bool, String> {
    let mut rng = Rng::with_seed(seed);
    let problem = draw_problem(&mut rng);
    let (other, factor) = transform(&problem, &mut rng);
    let (is_tiny, exact) = (problem.grid().len() <= 12, Options { threads: None, ..exactly(Method::Auto) });
    let options = match rng.u8(..16) {
        0 if is_tiny => Options { method: Method::Published, ..exact.clone() },
        // A stop at any moment must leave a true bound, so the clock cannot make this fail.
        1 => Options { time_limit: Some(0.01 * rng.f64().powi(3)), ..exact.clone() },
        _ => exact.clone(),
    };
    let claims: Vec<Claim> =
        [claim(&problem, &exact, 1.0)?, claim(&other, &options, factor)?].into_iter().flatten().collect();
    let optimum = is_tiny.then(|| naive_excess(&problem, &brute_force(&problem)));
    let reached = claims.iter().map(|claim| claim.reached).chain(optimum).fold(f64::INFINITY, f64::min);
    if claims.iter().any(|claim| claim.least > reached * (1.0 + 1e-7) + 1e-7) {
        return Err(format!("a bound is above the excess {reached}: {claims:?}"));
    }
    Ok(claims.len() == 2)
}

#[test]
fn no_bound_lies_above_a_mirror_image() {
    let seeds = std::env::var("CONVEXCUT_SOAK").map_or(SLICE, |text| {
        let (first, end) = text.split_once("..").expect("CONVEXCUT_SOAK is FIRST..END");
        first.parse().unwrap()..end.parse().unwrap()
    });
    let check = |seed| {
        check_pair(seed)
            .map_err(|failure| format!("seed {seed}: {failure}"))
            .inspect_err(|failure| eprintln!("{failure}"))
    };
    let results: Vec<_> = threads::run(None, || seeds.into_par_iter().map(check).collect()).unwrap();
    let (pairs, programs) = (results.len(), highs::RUNS.load(Relaxed));
    let failed = results.iter().filter(|result| result.is_err()).count();
    let refused = results.iter().filter(|&result| *result == Ok(false)).count();
    println!("{pairs} pairs: {failed} failed, {refused} were refused, and HiGHS solved {programs} programs");
    assert_eq!(failed, 0);
    assert!(pairs < 100 || (refused < pairs / 50 && programs > pairs / 20));
}
