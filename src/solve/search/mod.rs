//! The search for good feasible solutions.
//!
//! Every problem comes down to packing convex objects ([`packing`]): once for a multicut, and once for each constrained
//! label of a Potts problem ([`layers`]). Components that are convex already are kept. The others are over-segmented
//! ([`pieces`]) and then fitted, merged and split ([`object_moves`]) in windows that run in parallel ([`schedule`]).
//! Only moves that keep every object convex are made.

mod anneal;
mod best_shape;
mod cells;
mod chain;
mod cut_profile;
mod fuse;
mod layers;
mod local_search;
mod object_moves;
mod packing;
mod patches;
mod pieces;
mod pixel_moves;
mod push;
mod rework;
mod schedule;
mod search_window;
mod shape_fit;
#[cfg(test)]
mod tests;
mod walls;

use crate::control::Watch;
use crate::problem::Problem;
pub(crate) use fuse::fuse;
pub(crate) use patches::copy_patches;

/// How hard a search tries.
#[derive(Clone, Copy, PartialEq)]
enum Effort<'a> {
    /// Repair only the components that are not convex.
    Quick,
    /// Also [rework] the objects that convexity then costs most.
    Careful,
    /// Also perturb each object at or next to a marked pixel. The fields are the round, which seeds the random moves,
    /// and the marks.
    Deep(u64, &'a [bool]),
}

impl Effort<'_> {
    fn is_deep(self) -> bool {
        matches!(self, Self::Deep(..))
    }
}

/// A feasible solution of low energy, near `wanted`. If `wanted` is feasible, the result is no worse.
pub(crate) fn convexify(problem: &Problem, wanted: &[u32], watch: &Watch) -> Vec<u32> {
    if problem.is_constrained() { search(problem, wanted, Effort::Quick, watch) } else { wanted.to_vec() }
}

/// Does as [`convexify`], and takes up to about twice as long for a lower energy.
pub(crate) fn convexify_carefully(problem: &Problem, wanted: &[u32], watch: &Watch) -> Vec<u32> {
    if problem.is_constrained() { search(problem, wanted, Effort::Careful, watch) } else { wanted.to_vec() }
}

/// One round of the deep search, near the `marked` pixels. The result is feasible and no worse than `feasible`. Each
/// `round` tries other moves.
pub(crate) fn improve(problem: &Problem, feasible: &[u32], round: u64, marked: &[bool], watch: &Watch) -> Vec<u32> {
    fuse(problem, feasible, &search(problem, feasible, Effort::Deep(round, marked), watch))
}

fn search(problem: &Problem, wanted: &[u32], effort: Effort, watch: &Watch) -> Vec<u32> {
    if problem.is_multicut() {
        layers::partition(problem, wanted, effort, watch)
    } else {
        layers::label(problem, wanted, effort, watch)
    }
}
