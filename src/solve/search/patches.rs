//! Copies single patches of any labelling into a solution. A patch is a connected area in which the two differ.
//!
//! Where objects of several labels touch, they are all one region to [`super::fuse`], which must take all of them or
//! none.

use super::fuse::change;
use crate::control::Watch;
use crate::geometry::{Components, Run};
use crate::problem::Problem;

/// Differences count as one patch if they meet once grown by the margin, and each margin is tried in turn. A seam that
/// moves, for example, leaves two differences. A stack skips the widest margin.
const MARGINS: [i32; 3] = [0, 3, 12];
/// The most patches that are tried at each margin, since each takes a convexity scan.
const MOST_PATCHES: usize = 8;

/// The solution `feasible`, with the patches of `wanted` that lower its energy and keep it feasible.
pub(crate) fn copy_patches(problem: &Problem, feasible: &[u32], wanted: &[u32], watch: &Watch) -> Vec<u32> {
    let (grid, mut labels) = (problem.grid(), feasible.to_vec());
    for margin in MARGINS.into_iter().take(5 - grid.ndim).take_while(|_| !watch.stopped()) {
        let mut near: Vec<bool> = labels.iter().zip(wanted).map(|(a, b)| a != b).collect();
        for run in Components::find(grid, &near, |near| near).iter().flatten().filter(|_| margin > 0) {
            let grown = Run::bounds(&[*run]).grown(margin).intersection(&grid.bounds());
            grown.runs().for_each(|run| near[run.pixels(grid)].fill(true));
        }
        let patches = Components::find(grid, &near, |near| near);
        let mut gains: Vec<_> = patches.iter().map(|patch| (change(problem, &labels, wanted, patch), patch)).collect();
        gains.retain(|&(change, _)| change < 0.0);
        gains.sort_by(|a, b| a.0.total_cmp(&b.0));
        for (_, patch) in gains.into_iter().take(MOST_PATCHES).take_while(|_| !watch.stopped()) {
            let mut trial = labels.clone();
            patch.iter().for_each(|run| trial[run.pixels(grid)].copy_from_slice(&wanted[run.pixels(grid)]));
            if problem.violations(&trial).is_empty() {
                labels = trial;
            }
        }
    }
    labels
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{naive_energy, naive_violations, random_labels, random_problem};
    use crate::solve::search::convexify;

    #[test]
    fn a_patched_solution_is_feasible_and_often_better() {
        let (mut rng, watch, mut better) = (fastrand::Rng::with_seed(1), Watch::default(), 0);
        for case in 0..200 {
            let problem = random_problem(&mut rng, [&[9, 12][..], &[4, 4, 5]][case % 2], 3 + case / 2 % 2);
            let feasible = convexify(&problem, &random_labels(&mut rng, &problem), &watch);
            let patched = copy_patches(&problem, &feasible, &random_labels(&mut rng, &problem), &watch);
            let gain = naive_energy(&problem, &feasible) - naive_energy(&problem, &patched);
            assert!(naive_violations(&problem, &patched).is_empty() && gain >= 0.0, "case {case}");
            better += usize::from(gain > 0.0);
        }
        assert!(better > 10, "{better}");
    }
}
