//! Fusion: the better parts of two solutions. Objects of the two that overlap or touch form regions, and each region
//! can be taken from either solution without regard to the others.

use crate::geometry::{Components, Run, Sets};
use crate::problem::Problem;

/// A feasible solution that is no worse than either of two feasible ones.
pub(crate) fn fuse(problem: &Problem, first: &[u32], second: &[u32]) -> Vec<u32> {
    let mixed =
        if problem.is_multicut() { mix_partitions(problem, first, second) } else { mix_labels(problem, first, second) };
    let (energy, other) = (problem.energy_of(first), problem.energy_of(second));
    // The mix can be infeasible, since an object's hull can reach into another region behind a label of its `L_k`.
    if problem.energy_of(&mixed) < energy.min(other) && problem.violations(&mixed).is_empty() {
        return mixed;
    }
    if energy <= other { first } else { second }.to_vec()
}

/// Two Potts solutions, with each region taken from the one that is cheaper there.
fn mix_labels(problem: &Problem, first: &[u32], second: &[u32]) -> Vec<u32> {
    let grid = problem.grid();
    let is_constrained: Vec<bool> =
        (0..problem.label_count() as u32).map(|label| problem.hull(label).is_some()).collect();
    let tied: Vec<bool> = first.iter().zip(second).map(|(&a, &b)| a != b || is_constrained[a as usize]).collect();
    let mut mixed = first.to_vec();
    for region in Components::find(grid, &tied, |tied| tied).iter() {
        let change = change(problem, first, second, region);
        for pixels in region.iter().map(|run| run.pixels(grid)).filter(|_| change < 0.0) {
            mixed[pixels.clone()].copy_from_slice(&second[pixels]);
        }
    }
    mixed
}

/// The change in a Potts energy when `second` replaces `first` in a region. The two must agree on the pixels next to
/// the region.
pub(super) fn change(problem: &Problem, first: &[u32], second: &[u32], region: &[Run]) -> f64 {
    let (grid, mut change) = (problem.grid(), 0.0);
    for pixel in region.iter().flat_map(|run| run.pixels(grid)).filter(|&pixel| first[pixel] != second[pixel]) {
        change += f64::from(problem.unary(second[pixel])[pixel]) - f64::from(problem.unary(first[pixel])[pixel]);
        for (axis, next) in grid.neighbours(pixel).filter(|&(_, next)| next > pixel || first[next] == second[next]) {
            let cuts = f64::from(second[pixel] != second[next]) - f64::from(first[pixel] != first[next]);
            change += cuts * f64::from(problem.edges(axis)[pixel.min(next)]);
        }
    }
    change
}

/// Two multicut solutions, with each region taken from the one that is cheaper there.
fn mix_partitions(problem: &Problem, first: &[u32], second: &[u32]) -> Vec<u32> {
    let grid = problem.grid();
    let [first, second] = [first, second].map(|labels| Components::find(grid, labels, |_| true).numbered());
    // The second's components are numbered after the first's.
    let offset = first.iter().copied().max().unwrap_or(0);
    let mut regions = Sets::new(1 + (offset + second.iter().copied().max().unwrap_or(0)) as usize);
    for (&a, &b) in first.iter().zip(&second) {
        regions.join(a as usize, (offset + b) as usize);
    }
    let regions = regions.into_roots();
    let mut changes = vec![0.0; regions.len()];
    for (axis, u, v) in grid.edges() {
        let cuts = f64::from(second[u] != second[v]) - f64::from(first[u] != first[v]);
        changes[regions[first[u] as usize] as usize] += cuts * f64::from(problem.edges(axis)[u]);
    }
    let choose = |(&a, &b): (&u32, &u32)| if changes[regions[a as usize] as usize] < 0.0 { offset + b } else { a };
    first.iter().zip(&second).map(choose).collect()
}
