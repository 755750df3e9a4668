//! The lower bound: an LP that holds only the rows that were found violated, as independent clusters.
//!
//! A pixel in no row costs no work and next to no memory, and a cluster is skipped once its bound meets the best
//! solution there. A cluster whose LP has stalled goes to HiGHS.

mod cluster;
mod exact;
mod merge;
mod sweep;

use super::cuts::local;
use super::incumbent::false_bound;
use super::relaxation::{ColumnLayout, LpPoint, ONE, Rows};
use super::start;
use crate::control::Watch;
use crate::error::Result;
use cluster::{Cluster, excess};
use exact::{Limits, Piece};
use merge::Membership;
use rayon::prelude::*;

/// The primal step of the first-order method, for a typical cost of 1.
const STEP: f64 = 0.15;
/// The rounds between two checks of a cluster's progress.
const CHECK: usize = 8;
/// A cluster has stalled if it closes less than this share of its gap between two checks.
const STALL: f64 = 0.2;
/// Each time that a cluster stalls, HiGHS may take on pieces of it with this many more terms.
const EXACT_TERMS: usize = 10_000;
/// The simplex iterations that HiGHS may spend on a piece before it branches, and how many more it gets with each
/// stall.
const ROOT_ITERATIONS: [i64; 2] = [10_000, 100];
/// The simplex iterations that plain branching may spend on a large piece, for each stall.
const BRANCHING_ITERATIONS: i64 = 2_000;
/// What rounding and HiGHS's tolerances can add to a gain, for each typical cost and column.
const TOLERANCE: f64 = 1e-8;
/// The memory budget for rows on a large grid, in terms for each pixel.
const TERMS_PER_PIXEL: usize = 8;

/// The LP relaxation, with the rows found so far and the lower bound that their multipliers prove.
#[derive(Clone)]
pub(super) struct LpBound<'a> {
    /// The present point of the LP.
    pub values: LpPoint<'a>,
    clusters: Vec<Cluster>,
    membership: Membership,
    /// The bound of the LP without rows, to which each cluster adds its gain.
    floor: f64,
    /// The size of a typical cost.
    unit: f64,
}

/// What one round of work on the clusters led to.
#[derive(Clone, Copy, Default)]
pub(super) struct Round {
    /// Whether some cluster is still fractional.
    pub fractional: bool,
    /// Whether HiGHS gave some cluster a new point.
    pub exact: bool,
}

impl<'a> LpBound<'a> {
    /// The LP before any cuts. A Potts problem starts from the flows of its minimum cuts, and so with the bound that
    /// ignores convexity. `unit` is the size of a typical cost.
    pub fn new(layout: ColumnLayout<'a>, unit: f64, watch: &Watch) -> Self {
        let mut bound = Self {
            values: LpPoint::cheapest(layout, STEP / unit),
            clusters: Vec::new(),
            membership: Membership::new(layout.grid.len()),
            floor: layout.floor(),
            unit,
        };
        let step = STEP / unit;
        let cuts = start::cuts(layout.problem, watch).enumerate();
        let rows = cuts
            .map(|(indicator, cut)| local::adopt(&mut bound.values, indicator, &cut, step * layout.share()))
            .collect();
        bound.add(rows, watch);
        bound.clusters.par_iter_mut().for_each(|cluster| {
            cluster.gain = cluster.load(&cluster.costs(&layout), |row| row.multiplier / step).1.max(0.0);
        });
        bound
    }

    /// The lower bound: no feasible solution has a lower energy.
    pub fn value(&self) -> f64 {
        self.floor + self.clusters.iter().map(|cluster| cluster.gain).sum::<f64>()
    }

    /// How many more terms the memory budget for rows allows.
    pub fn term_budget(&self) -> usize {
        let budget = (TERMS_PER_PIXEL * self.values.layout.grid.len()).clamp(1 << 24, 1 << 30);
        budget.saturating_sub(self.clusters.iter().map(|cluster| cluster.rows.terms.len()).sum())
    }

    /// Adds rows. If the run is stopped meanwhile, all rows are lost, the earlier ones too.
    pub fn add(&mut self, batches: Vec<Rows>, watch: &Watch) {
        let clusters = std::mem::take(&mut self.clusters);
        self.clusters = self.membership.add(clusters, batches, &self.values, watch).unwrap_or_default();
    }

    /// Works on each cluster in which the feasible `labels` lie above the bound by more than its share of `slack`.
    ///
    /// A `pull` above zero draws each column to its nearer end by up to that many typical costs. A dive does so, and
    /// the bound does not rise meanwhile.
    pub fn advance(&mut self, labels: &[u32], slack: f64, pull: f64, watch: &Watch) -> Result<Round> {
        let (layout, unit) = (self.values.layout, self.unit);
        let slack = slack / self.clusters.iter().map(|cluster| cluster.centre.len()).sum::<usize>() as f64;
        let work = |cluster: &mut Cluster| advance(cluster, &layout, labels, slack, unit, pull, watch);
        let results = self.clusters.par_iter_mut().map(work).collect::<Result<Vec<_>>>()?;
        let mut all = Round::default();
        for (cluster, result) in self.clusters.iter().zip(results).take_while(|_| !watch.stopped()) {
            let Some((point, round)) = result else { continue };
            for (&pixel, values) in cluster.pixels.iter().zip(point.chunks_exact(layout.width)) {
                self.values.raw[layout.x(0, pixel as usize)..][..layout.width].copy_from_slice(values);
            }
            all.fractional |= round.fractional;
            all.exact |= round.exact;
        }
        Ok(all)
    }
}

/// One round on one cluster. Returns the cluster's new point, if it has one. `slack` is the gap that may stay open for
/// each column.
fn advance(
    cluster: &mut Cluster,
    layout: &ColumnLayout,
    labels: &[u32],
    slack: f64,
    unit: f64,
    pull: f64,
    watch: &Watch,
) -> Result<Option<(Vec<i16>, Round)>> {
    if watch.stopped() {
        return Ok(None);
    }
    let fixed = |point: &[bool]| point.iter().map(|&one| LpPoint::fixed(f64::from(one))).collect();
    let (costs, known) = (cluster.costs(layout), cluster.encode(layout, labels));
    let known_excess = excess(&costs, &known);
    // In the sum over all clusters, another's gap could hide a false bound.
    if cluster.gain - known_excess > TOLERANCE * (known_excess + unit * costs.len() as f64) {
        return Err(false_bound("the bound of a cluster", cluster.gain - known_excess));
    }
    if known_excess - cluster.gain <= slack * costs.len() as f64 {
        cluster.history.solved = false;
        return Ok(Some((fixed(&known), Round::default())));
    }
    if cluster.history.solved {
        return Ok(None);
    }
    let step = STEP / unit;
    if pull > 0.0 {
        let pulled = costs.iter().zip(&cluster.centre).enumerate().map(|(column, (cost, value))| {
            let decides = layout.indicators == 0 || column % layout.width < layout.indicators;
            // Many columns sit at exactly a half, so the pull changes its sign a little below that.
            cost + if decides { pull * unit * (4.0 * (0.45 - value)).clamp(-1.0, 1.0) } else { 0.0 }
        });
        let Some((point, _)) = cluster.iterate(&pulled.collect::<Vec<_>>(), step, 20, watch) else { return Ok(None) };
        let fractional = point.iter().any(|&value| (ONE / 8..ONE - ONE / 8).contains(&value.into()));
        return Ok(Some((point, Round { fractional, exact: false })));
    }
    // Early rounds are short, since better rows soon replace theirs.
    let sweeps = (10 + cluster.history.rounds).min(40);
    let Some((point, gain)) = cluster.iterate(&costs, step, sweeps, watch) else { return Ok(None) };
    cluster.gain = cluster.gain.max(gain);

    let history = &mut cluster.history;
    history.rounds += 1;
    let mut stalled = false;
    if history.rounds.is_multiple_of(CHECK) {
        stalled = cluster.gain - history.checked_gain < STALL * (known_excess - cluster.gain);
        history.stalls += u32::from(stalled);
        history.checked_gain = cluster.gain;
    }
    if stalled || history.exact {
        let mut rows = cluster.rows.clone();
        rows.rows.iter_mut().for_each(|row| row.mean /= step);
        let piece = Piece { columns: (0..costs.len() as u32).collect(), costs: costs.clone(), rows, known };
        let root_iterations = ROOT_ITERATIONS[0] + ROOT_ITERATIONS[1] * i64::from(history.stalls);
        let limits = Limits {
            terms: EXACT_TERMS * history.stalls as usize,
            root_iterations,
            iterations: BRANCHING_ITERATIONS * i64::from(history.stalls),
            slack: slack / 2.0,
            unit,
        };
        if let Some((optimum, left_open)) = piece.solve(&limits, watch)? {
            cluster.gain = cluster.gain.max(excess(&costs, &optimum) - left_open);
            (history.exact, history.solved) = (true, true);
            return Ok(Some((fixed(&optimum), Round { fractional: false, exact: true })));
        }
    }
    Ok(Some((point, Round { fractional: true, exact: false })))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::random_problem;

    #[test]
    fn the_lp_starts_at_the_bound_of_the_minimum_cuts() {
        let (mut rng, watch) = (fastrand::Rng::with_seed(1), Watch::default());
        for case in 0..40 {
            let problem = random_problem(&mut rng, [&[9, 12][..], &[4, 4, 5]][case % 2], 2 + case / 2 % 2);
            if problem.grid().edges().all(|(axis, u, _)| problem.edges(axis)[u] >= 0.0) {
                let bound = LpBound::new(ColumnLayout::new(&problem).unwrap(), 0.3, &watch).value();
                assert!((bound - start::unconstrained(&problem, &watch).lower_bound).abs() < 1e-4, "case {case}");
            }
        }
    }
}
