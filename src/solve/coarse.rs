//! The coarse-to-fine search. Summed over blocks, a wide object is a small one, whose seams the search can afford to move.

use super::{search, start};
use crate::control::Watch;
use crate::geometry::{Bounds, Components, Grid, Run};
use crate::problem::Problem;

/// An object is wide from this many pixels on.
const WIDE: i32 = 80;
/// The least share of the energy that must be due to convexity.
const STRAIN: f64 = 0.1;

/// A feasible solution near `wanted`, the solution without convexity.
pub(super) fn convexify(problem: &Problem, wanted: &[u32], watch: &Watch) -> Vec<u32> {
    let labels = search::convexify(problem, wanted, watch);
    let is_due = !watch.stopped() && strains_wide_objects(problem, wanted, &labels);
    let Some(coarse) = is_due.then(|| halved(problem)).flatten() else { return labels };
    let found = convexify(&coarse, &start::unconstrained(&coarse, watch).labels, watch);
    let enlarged = doubled(&found, coarse.grid(), problem.grid());
    search::fuse(problem, &labels, &search::convexify(problem, &enlarged, watch))
}

/// Whether convexity costs much, and mostly round wide objects. docs/search.md says why not in stacks and multicuts.
fn strains_wide_objects(problem: &Problem, wanted: &[u32], labels: &[u32]) -> bool {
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
    if wide.is_empty() || 2 * wide.iter().map(changed).sum::<usize>() <= changed(&grid.bounds()) {
        return false;
    }
    let energy = problem.energy_of(labels);
    energy - problem.energy_of(wanted) > STRAIN * (energy - problem.base())
}

fn doubled(labels: &[u32], coarse: &Grid, fine: &Grid) -> Vec<u32> {
    fine.bounds().points().map(|point| labels[coarse.index(point.map(|along| along / 2))]).collect()
}

/// The solutions that are constant on blocks of 2x2 pixels, as a problem with one pixel for each. `None` on overflow.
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
    let mut problem = Problem::from_planes(grid, edges, unary).ok()?;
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
