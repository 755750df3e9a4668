//! The bound from dents: a few rounds of cuts near the pixels where convexity changed the solution, in linear time.
//! docs/search.md has the argument.
//!
//! The problem is relaxed to [two states](states) for each pixel, and its minimum cut leaves residual costs. These are
//! divided among [parts], each with a small [linear programme](program) whose [cuts] raise the bound.

mod cuts;
mod greedy;
mod lines;
mod links;
mod part;
mod parts;
mod paths;
mod program;
mod states;
#[cfg(test)]
mod tests;
mod variables;

use super::start;
use crate::control::Watch;
use crate::problem::Problem;
use greedy::Taken;
use part::{Part, ResidualCosts};
use parts::Parts;
use rayon::prelude::*;
use states::States;
use variables::ONE;

/// The most rounds of cuts, and the fewest that the work budget allows.
const ROUNDS: [usize; 2] = [10, 2];
/// The sweeps of a round, and those that follow the last.
const SWEEPS: [i32; 2] = [12, 20];
/// The work budget for each pixel of an image and of a stack, in about the time that one literal takes in a sweep. It
/// shrinks with the share of the gap that may stay open.
const WORK_PER_PIXEL: [usize; 2] = [110, 40];
/// The work of a search from one pixel, in an image and in a stack.
const WORK_PER_SEARCH: [usize; 2] = [600, 1500];
/// The primal step of the first-order method in an image and in a stack, if a changed pixel costs 1 in the mean.
const STEP: [f64; 2] = [0.5, 2.0];

/// A bound on the energy of a Potts problem that heeds convexity. The `feasible` solution and its `energy` guide the
/// search for cuts, which may end once the bound is within `allowance` of that. `None` if no label is convex, or after
/// a stop.
///
/// The minimum cut is computed again, since keeping the flows would take much memory during the search.
pub(super) fn bound(problem: &Problem, feasible: &[u32], energy: f64, allowance: f64, watch: &Watch) -> Option<f64> {
    let (states, kind) = (States::new(problem, feasible)?, problem.grid().ndim - 2);
    let cut = start::two_labels(&states.relaxed, watch);
    let floor = start::bound_of(&states.relaxed, &cut) + problem.negative_edge_sum();
    if watch.stopped() {
        return None;
    }
    let taken = match (problem.grid().ndim, problem.label_count()) {
        (3, 2) => greedy::take(&states.relaxed, problem.steps(), &cut, energy - floor, watch),
        _ => Taken::default(),
    };
    if energy - floor - taken.gain <= allowance || watch.stopped() {
        return Some(floor + taken.gain);
    }
    let parts = Parts::new(&states, &cut, feasible);
    let changed: usize = parts.list.iter().map(|part| part.changed.len()).sum();
    let scale = STEP[kind] * f64::from(ONE) * changed as f64 / (energy - floor);
    if !scale.is_normal() {
        return Some(floor + taken.gain);
    }
    let costs = ResidualCosts { states: &states, cut: &cut, taken: &taken, scale };
    let work_per_pixel = (WORK_PER_PIXEL[kind] as f64 * (1.0 - allowance / (energy - floor))) as usize;
    let gain_of = |part: &mut Part, number: usize| {
        if parts.list[number].changed.is_empty() || watch.stopped() {
            return 0;
        }
        // The smallest parts get the budget of a small image.
        let mut budget = work_per_pixel * part.load(&costs, &parts, number).max(1 << 14);
        for round in 0..ROUNDS[0] {
            if (budget == 0 && round >= ROUNDS[1]) || watch.stopped() {
                break;
            }
            let searches = part.add_cuts(&states);
            budget = budget.saturating_sub(WORK_PER_SEARCH[kind] * searches + part.program.iterate(SWEEPS[0], false));
        }
        if !watch.stopped() {
            part.program.iterate(SWEEPS[1], true);
        }
        part.program.gain()
    };
    let gain: i64 = (0..parts.list.len()).into_par_iter().map_init(Part::default, gain_of).sum();
    Some(floor + taken.gain + gain as f64 / scale)
}
