//! The search for good feasible solutions.
//!
//! Every model comes down to packing convex objects ([`packing`]): once for a multicut, and once for each
//! constrained label of a Potts problem ([`layers`]). Components that are convex already are kept. The others are
//! over-segmented ([`pieces`]) and then fitted, merged and split ([`reshape`]) in windows that run in parallel
//! ([`scene`]). Only moves that keep every object convex are made.

mod anneal;
mod canvas;
mod fuse;
mod graft;
mod halves;
mod layers;
mod mosaic;
mod nudge;
mod packing;
mod pieces;
mod reshape;
mod scene;
#[cfg(test)]
mod tests;
mod walls;
mod window;

use crate::control::Watch;
use crate::problem::Problem;
pub(crate) use fuse::fuse;
pub(crate) use graft::graft;

/// How hard a search tries.
#[derive(Clone, Copy, PartialEq)]
enum Effort<'a> {
    /// Mend what is not convex.
    Quick,
    /// Also shake each object at or next to a marked pixel, with the random moves of this round.
    Deep(u64, &'a [bool]),
}

/// A feasible solution of low energy, near `wanted`. If `wanted` is feasible, the result is no worse.
pub(crate) fn convexify(problem: &Problem, wanted: &[u32], watch: &Watch) -> Vec<u32> {
    if problem.is_constrained() { search(problem, wanted, Effort::Quick, watch) } else { wanted.to_vec() }
}

/// One round of deeper search round the `marked` pixels. The result is feasible and no worse than `feasible`; each `round` tries other moves.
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
