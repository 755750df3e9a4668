//! The solver's driver: start without convexity, then search for a good feasible result.

mod report;
mod search;
mod start;

use crate::control::{Stage, Watch};
use crate::model::Components;
use crate::{Control, Directions, Options, Problem, Result};
use ndarray::{ArrayD, ArrayViewD};
pub use report::{Report, Status};
use std::time::Instant;

const DEFAULT_GAP: f64 = 0.02;
const DEFAULT_TIME_LIMIT: f64 = 60.0;
/// A gap this small is rounding: costs have 24 bits.
const OPTIMAL_GAP: f64 = 1e-6;

/// A feasible solution, with its proof.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Solution {
    /// Labels from 0 (Potts), or component numbers from 1 (multicut).
    pub labels: ArrayD<u32>,
    /// Its energy, bound and gap.
    pub report: Report,
}

/// Solves a problem to the gap of `options`, by default 2% within 60 s.
///
/// The options `directions`, `hull` and `convexity` override the problem's own where they are set.
pub fn solve(problem: &Problem, options: &Options, control: Control) -> Result<Solution> {
    options.validate()?;
    let mut problem = problem.clone();
    if !options.hull.is_empty() {
        problem.set_hulls(options.hull.clone())?;
    }
    constrain(&mut problem, options)?;
    let options = Options { gap: options.gap.or(Some(DEFAULT_GAP)), ..options.clone() };
    control.run(options.threads, Stage::Search, |watch, earlier| run(&problem, &options, watch, earlier))
}

/// Applies the options `directions` and `convexity` to a problem.
pub(crate) fn constrain(problem: &mut Problem, options: &Options) -> Result<()> {
    if options.directions != Directions::Auto {
        problem.set_directions(options.directions.clone())?;
    }
    problem.set_convex(problem.is_convex() && options.convexity);
    Ok(())
}

/// Solves on the current pool. With no `options.gap`, it stops after the quick search.
pub(crate) fn run(
    problem: &Problem,
    options: &Options,
    watch: &Watch,
    earlier: Option<ArrayViewD<u32>>,
) -> Result<Solution> {
    let started = Instant::now();
    let earlier = earlier.map(|solution| problem.flatten(solution, "start")).transpose()?;
    let watch = &watch.limited(options.time_limit.or(options.gap.map(|_| DEFAULT_TIME_LIMIT)).unwrap_or(f64::INFINITY));

    watch.stage(Stage::Search, 0.0);
    let start = start::unconstrained(problem, watch);
    let mut labels = search::convexify(problem, &start.labels, watch);
    if let Some(earlier) = earlier {
        labels = search::fuse(problem, &search::convexify(problem, &earlier, watch), &labels);
    }

    let energy = problem.energy_of(&labels);
    let lower_bound = start.lower_bound.min(energy);
    let gap = report::gap(energy, lower_bound, problem.base());
    watch.bounds(energy, lower_bound, gap);
    let status = match options.gap {
        _ if gap <= OPTIMAL_GAP => Status::Optimal,
        Some(asked) if gap <= asked => Status::WithinGap,
        _ if watch.cancelled() => Status::Cancelled,
        _ if watch.stopped() => Status::TimeLimit,
        _ => Status::Feasible,
    };
    let objects = objects(problem, &labels);
    let report = Report {
        status,
        energy,
        lower_bound,
        gap,
        unconstrained_energy: problem.energy_of(&start.labels).min(energy),
        iterations: 0,
        seconds: started.elapsed().as_secs_f64(),
        objects: objects.len(),
    };
    let labels = if problem.is_multicut() { objects.numbered() } else { labels };
    Ok(Solution { labels: problem.grid().array(labels), report })
}

fn objects(problem: &Problem, labels: &[u32]) -> Components {
    let mut counted: Vec<bool> =
        (0..problem.label_count()).map(|label| problem.hulls().is_empty() && label > 0).collect();
    problem.hulls().iter().for_each(|(label, _)| counted[label] = true);
    Components::find(problem.grid(), labels, |label| problem.is_multicut() || counted[label as usize])
}
