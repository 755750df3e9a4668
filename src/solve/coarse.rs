//! The coarse-to-fine search. With the costs summed over blocks of pixels, a wide object becomes a small one, whose
//! seams the search can afford to move.

use super::{search, start};
use crate::control::Watch;
use crate::geometry::{Bounds, Components, Grid, Run};
use crate::problem::Problem;

/// An object counts as wide if its box is at least this many pixels long.
const WIDE: i32 = 80;
/// The coarse search runs only if convexity causes more than this share of the energy above the base.
const LEAST_CONVEXITY_SHARE: f64 = 0.1;
/// Nor does it run unless convexity changes more than this share of the wide objects' boxes.
const LEAST_CHANGED_SHARE: f64 = 0.04;

/// A feasible solution near `wanted`, the solution without convexity. Where it pays, the problem is also solved at half
/// the resolution, and the better parts of both results are kept.
pub(super) fn convexify(problem: &Problem, wanted: &[u32], watch: &Watch) -> Vec<u32> {
    let labels = search::convexify_carefully(problem, wanted, watch);
    let is_due = !watch.stopped() && has_costly_wide_objects(problem, wanted, &labels);
    let Some(coarse) = is_due.then(|| halved(problem)).flatten() else { return labels };
    let found = convexify(&coarse, &start::unconstrained(&coarse, watch).labels, watch);
    let enlarged = doubled(&found, coarse.grid(), problem.grid());
    search::fuse(problem, &labels, &search::convexify(problem, &enlarged, watch))
}

/// Whether convexity costs much, and mostly round wide objects. Stacks and multicuts never qualify; docs/search.md says
/// why.
fn has_costly_wide_objects(problem: &Problem, wanted: &[u32], labels: &[u32]) -> bool {
    let grid = problem.grid();
    if grid.ndim == 3 || problem.is_multicut() || !problem.is_constrained() {
        return false;
    }
    let objects = Components::find(grid, labels, |label| problem.hull(label).is_some());
    let wide: Vec<Bounds> =
        objects.iter().map(Run::bounds).filter(|bounds| bounds.extent().iter().any(|&n| n >= WIDE)).collect();
    let changed = |bounds: &Bounds| {
        bounds.runs().flat_map(|run| run.pixels(grid)).filter(|&pixel| labels[pixel] != wanted[pixel]).count()
    };
    let (near, area): (usize, usize) = (wide.iter().map(changed).sum(), wide.iter().map(Bounds::volume).sum());
    if near as f64 <= LEAST_CHANGED_SHARE * area as f64 || 2 * near <= changed(&grid.bounds()) {
        return false;
    }
    let energy = problem.energy_of(labels);
    energy - problem.energy_of(wanted) > LEAST_CONVEXITY_SHARE * (energy - problem.base())
}

/// Enlarges a solution of the halved problem to the fine grid.
fn doubled(labels: &[u32], coarse: &Grid, fine: &Grid) -> Vec<u32> {
    fine.bounds().points().map(|point| labels[coarse.index(point.map(|along| along / 2))]).collect()
}

/// The problem at half the resolution: each block of 2x2 pixels becomes one pixel with the summed costs. `None` if a
/// sum overflows.
fn halved(fine: &Problem) -> Option<Problem> {
    let from = fine.grid();
    let grid = Grid { shape: from.shape.map(|length| length.div_ceil(2)), ..*from };
    // Of the edges along an axis, only those that leave a block count.
    let sum = |costs: &[f32], along: Option<usize>| {
        let mut sums = vec![0.0; grid.len()];
        for (point, cost) in from.bounds().points().zip(costs) {
            if along.is_none_or(|axis| point[axis] % 2 == 1) {
                sums[grid.index(point.map(|along| along / 2))] += cost;
            }
        }
        sums
    };
    let edges = from.axes().map(|axis| sum(fine.edges(axis), Some(axis))).collect();
    let unary = (0..fine.label_count() as u32).map(|label| sum(fine.unary(label), None)).collect();
    let mut problem = Problem::from_channels(grid, edges, unary).ok()?;
    problem.set_hulls(fine.hulls().clone()).ok()?;
    problem.set_directions(fine.directions().clone()).ok()?;
    Some(problem)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{naive_energy, random_labels, random_problem};

    #[test]
    fn a_coarse_solution_has_the_energy_of_its_enlargement() {
        let mut rng = fastrand::Rng::with_seed(1);
        for dims in [[7, 10], [8, 9], [1, 5], [6, 2]] {
            let fine = random_problem(&mut rng, &dims, 3);
            let coarse = halved(&fine).unwrap();
            let labels = random_labels(&mut rng, &coarse);
            let enlarged = doubled(&labels, coarse.grid(), fine.grid());
            assert!((naive_energy(&coarse, &labels) - naive_energy(&fine, &enlarged)).abs() < 1e-4, "{dims:?}");
        }
    }
}
