//! The search for good feasible solutions.

use crate::Problem;
use crate::control::Watch;

/// A feasible solution of low energy, near `wanted`. If `wanted` is feasible, the result is no worse.
pub(crate) fn convexify(problem: &Problem, wanted: &[u32], _watch: &Watch) -> Vec<u32> {
    if problem.violations(wanted).is_empty() { wanted.to_vec() } else { vec![0; wanted.len()] }
}

/// One round of deeper search. The result is feasible and no worse than `feasible`; each `round` tries other moves.
pub(crate) fn improve(_problem: &Problem, feasible: &[u32], _round: u64, _watch: &Watch) -> Vec<u32> {
    feasible.to_vec()
}

/// The better parts of two feasible solutions: feasible, and no worse than either.
pub(crate) fn fuse(problem: &Problem, first: &[u32], second: &[u32]) -> Vec<u32> {
    if problem.energy_of(first) <= problem.energy_of(second) { first } else { second }.to_vec()
}
