//! The start: a solution without convexity, and a lower bound that comes free with it.

use crate::Problem;
use crate::control::Watch;

pub(crate) struct Start {
    pub labels: Vec<u32>,
    /// True of every solution, convex or not, also after a stop.
    pub lower_bound: f64,
}

pub(crate) fn unconstrained(problem: &Problem, _watch: &Watch) -> Start {
    let cheapest = |pixel: usize| {
        (0..problem.label_count() as u32).min_by(|&a, &b| problem.unary(a)[pixel].total_cmp(&problem.unary(b)[pixel]))
    };
    let rewards: f64 = problem.grid().axes().flat_map(|axis| problem.edges(axis)).map(|&c| f64::from(c.min(0.0))).sum();
    let labels = (0..problem.grid().len()).map(|pixel| cheapest(pixel).unwrap_or(0)).collect();
    Start { labels, lower_bound: problem.base() + rewards }
}
