//! The solver's driver: start without convexity, search for a good feasible result, and then prove it.

mod bound;
mod branch;
mod coarse;
mod cuts;
mod dents;
#[allow(unsafe_code)]
mod highs;
mod huge_costs;
mod incumbent;
mod prove;
mod published;
mod relaxation;
mod report;
mod search;
#[allow(unsafe_code)]
mod simplex;
#[cfg(test)]
mod soak;
mod start;
#[cfg(test)]
mod tests;

use crate::capacity;
use crate::control::{Control, Stage, Watch};
use crate::error::Result;
use crate::geometry::{Components, Directions};
use crate::memory;
use crate::note::Note;
use crate::options::{Method, Options, SolverOptions};
use crate::problem::Problem;
use huge_costs::{CappedProblem, ExcessCosts};
use incumbent::Incumbent;
use ndarray::{ArrayD, ArrayViewD};
use relaxation::ColumnLayout;
pub use report::{Report, Status};
pub(crate) use search::convexify;
use std::time::Instant;

/// The gap of a proof for which none was asked.
const DEFAULT_GAP: f64 = 0.02;
/// The time limit of a proof for which none was given, in seconds.
const DEFAULT_TIME_LIMIT: f64 = 60.0;
/// Above this gap after the quick search, the linear-time bound from the objects' dents is worth computing.
const WIDE_GAP: f64 = 0.15;

/// A feasible solution, with its proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Labels from 0 (Potts), or component numbers from 1 (multicut).
    pub labels: ArrayD<u32>,
    /// The solution's energy, lower bound and gap.
    pub report: Report,
    /// What the user should know of this result, a sentence each.
    pub notes: Vec<String>,
    /// The same notes, for a front end to word in its own terms.
    #[doc(hidden)]
    pub coded_notes: Vec<Note>,
    /// Whether the time limit passed before the quick search had ended.
    search_ran_out_of_time: bool,
}

impl Solution {
    /// A note for an image whose objects the time limit has kept the solver from finding.
    pub(crate) fn unfinished_search_note(&self) -> Option<Note> {
        let finding = "The time limit ended the search for the objects, so some or all of them may be missing.";
        let note = Note::new("search_past_time_limit", finding).with_remedy("Raise {time_limit}.");
        (self.search_ran_out_of_time && self.report.status == Status::TimeLimit).then_some(note)
    }
}

/// Solves a problem to the gap of `options`, by default 2% within 60 s.
///
/// The options `directions`, `hull` and `convexity` override the problem's own where they are set.
pub fn solve(problem: &Problem, options: &Options, control: Control) -> Result<Solution> {
    options.validate()?;
    capacity::require("problem", memory::to_solve(problem.grid(), problem.label_count(), true))?;
    let mut problem = problem.clone();
    if !options.hull.is_empty() {
        problem.set_hulls(options.hull.clone())?;
    }
    let solver = SolverOptions { gap: options.gap.or(Some(DEFAULT_GAP)), ..options.for_solver() };
    constrain(&mut problem, &solver)?;
    let mut solution =
        control.run(options.threads, Stage::Search, |watch, earlier| run(&problem, &solver, watch, earlier))?;
    solution.coded_notes = options.unused_notes_for(&problem);
    solution.notes = solution.coded_notes.iter().map(Note::to_string).collect();
    Ok(solution)
}

/// Applies the options `directions` and `convexity` to a problem.
pub(crate) fn constrain(problem: &mut Problem, options: &SolverOptions) -> Result<()> {
    if options.directions != Directions::Auto {
        problem.set_directions(options.directions.clone())?;
    }
    problem.set_convex(problem.is_convex() && options.convexity);
    Ok(())
}

/// Solves on the current pool. With no `options.gap`, it stops after the quick search.
pub(crate) fn run(
    problem: &Problem,
    options: &SolverOptions,
    watch: &Watch,
    earlier: Option<ArrayViewD<u32>>,
) -> Result<Solution> {
    let started = Instant::now();
    let earlier = earlier.map(|solution| problem.flatten(solution, "start")).transpose()?;
    let asked = options.gap;
    let watch = &watch.limited(options.time_limit.or(asked.map(|_| DEFAULT_TIME_LIMIT)).unwrap_or(f64::INFINITY));

    watch.stage(Stage::Search, 0.0);
    // Huge costs are capped to suit the best solution, so a far better solution means starting again. Few problems need
    // that.
    let (mut known, mut excess) = (None::<Vec<u32>>, f64::INFINITY);
    let (mut unconstrained_energy, mut iterations) = (f64::INFINITY, 0);
    let mut search_ran_out_of_time;
    let (status, [energy, lower_bound, gap], labels) = loop {
        let capped = CappedProblem::new(problem, excess);
        let start = start::unconstrained(&capped.problem, watch);
        unconstrained_energy = unconstrained_energy.min(problem.energy_of(&start.labels));
        let mut labels = coarse::convexify(&capped.problem, &start.labels, watch);
        drop(start.labels);
        let hint = earlier.as_ref().map(|earlier| search::convexify(&capped.problem, earlier, watch));
        for other in hint.into_iter().chain(known.clone()) {
            labels = search::fuse(&capped.problem, &labels, &other);
        }
        search_ran_out_of_time = watch.seconds_left() == 0.0;
        let mut excess_costs = ExcessCosts::of(problem, &labels);
        // Fusing goes by energies, whose rounding can hide a difference. The excess must not rise, or the loop may not
        // end.
        if let Some(known) = known.take().filter(|_| excess_costs.excess > excess) {
            (excess_costs, labels) = (ExcessCosts::of(problem, &known), known);
        }
        if capped.needs_capping(excess_costs.excess) {
            (known, excess) = (Some(labels), excess_costs.excess);
            continue;
        }

        let mut best = Incumbent::new(&capped, labels, &excess_costs, start.lower_bound, watch)?;
        if options.method == Method::Auto
            && best.is_open(WIDE_GAP.max(asked.unwrap_or(0.0)))
            && let Some(bound) = dents::bound(best.problem, &best.labels, best.energy, best.allowance(WIDE_GAP), watch)
        {
            best.raise(bound)?;
        }
        iterations += match (asked, ColumnLayout::new(&capped.problem), options.method) {
            _ if watch.stopped() || problem.label_count() == 1 || excess_costs.excess == 0.0 => 0,
            (Some(gap), Some(layout), Method::Published) => published::solve(layout, &mut best, gap)?,
            (Some(gap), Some(layout), Method::Auto) if best.is_open(gap) => prove::prove(layout, &mut best, gap)?,
            _ => 0,
        };
        if best.needs_restart() {
            (excess, known) = (ExcessCosts::of(problem, &best.labels).excess, Some(best.labels));
            continue;
        }
        let status = match asked {
            _ if best.is_within(0.0) => Status::Optimal,
            Some(gap) if best.is_within(gap) => Status::WithinGap,
            _ if watch.cancelled() => Status::Cancelled,
            _ if watch.stopped() => Status::TimeLimit,
            Some(_) if best.is_at_tolerance() => {
                return Err(ExcessCosts::of(problem, &best.labels).refusal(problem, &best.labels));
            }
            _ => Status::Feasible,
        };
        break (status, best.figures(), best.labels);
    };
    let objects = objects(problem, &labels);
    let report = Report {
        status,
        energy,
        lower_bound,
        gap,
        unconstrained_energy: unconstrained_energy.min(energy),
        iterations,
        seconds: started.elapsed().as_secs_f64(),
        objects: objects.len(),
    };
    let labels = if problem.is_multicut() { objects.numbered() } else { labels };
    let (labels, notes, coded_notes) = (problem.grid().array(labels), Vec::new(), Vec::new());
    Ok(Solution { labels, report, notes, coded_notes, search_ran_out_of_time })
}

/// The components that the report counts as objects.
fn objects(problem: &Problem, labels: &[u32]) -> Components {
    let mut counted: Vec<bool> =
        (0..problem.label_count()).map(|label| problem.hulls().is_empty() && label > 0).collect();
    problem.hulls().iter().for_each(|(label, _)| counted[label] = true);
    Components::find(problem.grid(), labels, |label| problem.is_multicut() || counted[label as usize])
}
