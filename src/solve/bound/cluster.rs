//! A cluster: pixels that rows tie together, and so an LP of its own.
//!
//! Any multipliers `m >= 0` prove `c . x >= b . m + sum(min(0, c - A'm))`. A cluster's *gain* is how far that lies
//! above the bound without rows, and a solution's *excess* how far its cost does. Both add up over clusters.

use super::sweep::{self, Dissection, Sweep};
use crate::control::Watch;
use crate::solve::relaxation::{ColumnLayout, LpPoint, Row, Rows};

/// An independent part of the LP: some pixels, and all the rows on their columns.
#[derive(Clone, Default)]
pub(super) struct Cluster {
    /// The cluster's pixels in rising order. The cluster numbers its own columns: those of these pixels, in turn.
    pub pixels: Vec<u32>,
    pub rows: Rows,
    /// The best gain proven so far.
    pub gain: f64,
    /// The point round which the augmented Lagrangian is centred, with a value for each column.
    pub centre: Vec<f64>,
    /// The blocks in which the rows are swept.
    pub dissection: Dissection,
    /// Where each block of the dissection starts among the rows.
    pub starts: Vec<usize>,
    pub history: ClusterHistory,
}

/// A cluster's progress so far, which decides whether it gets more sweeps or goes to HiGHS.
#[derive(Clone, Copy, Default)]
pub(super) struct ClusterHistory {
    /// How many rounds of sweeps the cluster has had.
    pub rounds: usize,
    /// The gain at the last check of progress.
    pub checked_gain: f64,
    /// At how many checks of progress the cluster had stalled.
    pub stalls: u32,
    /// Whether HiGHS has solved the cluster before. Such a cluster keeps every row, so that the loop of solving and
    /// cutting must end.
    pub exact: bool,
    /// Whether the cluster's values in the LP point are a 0-1 optimum of its present rows.
    pub solved: bool,
}

impl Cluster {
    /// The cost of each of the cluster's columns.
    pub fn costs(&self, layout: &ColumnLayout) -> Vec<f64> {
        let mut costs = vec![0.0; self.centre.len()];
        for (&pixel, costs) in self.pixels.iter().zip(costs.chunks_exact_mut(layout.width)) {
            layout.costs(pixel as usize, costs);
        }
        costs
    }

    /// The values that the solution `labels` gives to the cluster's columns.
    pub fn encode(&self, layout: &ColumnLayout, labels: &[u32]) -> Vec<bool> {
        let mut point = vec![false; self.centre.len()];
        for (&pixel, values) in self.pixels.iter().zip(point.chunks_exact_mut(layout.width)) {
            layout.encode(labels, pixel as usize, values);
        }
        point
    }

    /// Returns `A'm`, the multipliers' load on each column, and the gain that they prove, for the multipliers `m =
    /// multiplier(row)`.
    pub fn load(&self, costs: &[f64], multiplier: impl Fn(&Row) -> f64) -> (Vec<f64>, f64) {
        let (mut load, mut gain) = (vec![0.0; costs.len()], 0.0);
        for (row, terms) in self.rows.iter() {
            let multiplier = multiplier(row);
            if multiplier > 0.0 {
                gain += multiplier * f64::from(row.lower);
                terms.iter().for_each(|term| load[term.column as usize] += multiplier * f64::from(term.weight));
            }
        }
        // The change is min(0, c - load) - min(0, c), without the cancellation that a huge cost would bring.
        let change = |(&cost, &load): (&f64, &f64)| (-cost).max(0.0).min(cost.max(0.0) - load);
        gain += costs.iter().zip(&load).map(change).sum::<f64>();
        (load, gain)
    }

    /// Runs a round of the first-order method with the primal step `step`. Returns the mean point and gain.
    pub fn iterate(&mut self, costs: &[f64], step: f64, sweeps: usize, watch: &Watch) -> Option<(Vec<i16>, f64)> {
        let (mut r, _) = self.load(costs, |row| row.multiplier);
        for ((r, &cost), &centre) in r.iter_mut().zip(costs).zip(&self.centre) {
            *r = centre + *r - step * cost;
        }
        self.rows.rows.iter_mut().for_each(|row| row.mean = 0.0);
        let mut mean = vec![0.0; costs.len()];
        for sweep in 1..=sweeps {
            // Averaging over the sweeps cancels the method's oscillation. Later sweeps count for more.
            let weight = (2 * sweep) as f64 / (sweeps * (sweeps + 1)) as f64;
            let pass = Sweep { terms: &self.rows.terms, weight, all: sweep % 4 == 1, watch };
            self.dissection.sweep(&self.starts, &mut self.rows.rows, &pass, 0, &mut r);
            if watch.stopped() {
                return None;
            }
            sweep::recentre(&mut r, &mut self.centre, &mut mean, weight);
        }
        let (load, gain) = self.load(costs, |row| row.mean / step);
        self.rows.rows.iter_mut().for_each(|row| row.idle = if row.mean > 0.0 { 0 } else { row.idle + 1 });
        let value = |((&mean, cost), load): ((&f32, &f64), f64)| {
            let overshoot = step * (load - cost);
            LpPoint::fixed(match mean {
                ..=0.0 => overshoot.min(0.0),
                0.9999.. => 1.0 + overshoot.max(0.0),
                _ => f64::from(mean) + 5e-5,
            })
        };
        Some((mean.iter().zip(costs).zip(load).map(value).collect(), gain))
    }
}

/// The cost of a 0-1 point above the least that each column can cost.
pub(super) fn excess(costs: &[f64], point: &[bool]) -> f64 {
    costs.iter().zip(point).map(|(&cost, &one)| if one { cost } else { -cost }.max(0.0)).sum()
}
