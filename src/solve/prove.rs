//! The cutting-plane loop: find violated rows, raise the bound, and round its point to better solutions.
//!
//! What runs when depends on counts and energies, never on the clock, so that a run can be repeated.

use super::bound::{LpBound, Round};
use super::cuts::{self, Separator};
use super::incumbent::{Incumbent, OPTIMAL_GAP};
use super::relaxation::{ColumnLayout, LpPoint, ONE, Rows};
use super::search;
use crate::control::Stage;
use crate::error::Result;
use crate::math::{log, pow};

/// The least violation for which a path cut is added, in the fixed point of [`ONE`].
const MARGIN: i32 = ONE / 512;
/// The share of the allowed gap that may stay open in the clusters that are skipped as good enough.
const SKIPPED_SHARE: f64 = 0.3;
/// A deep search counts as a success if it closes this share of the gap.
const SUCCESS_SHARE: f64 = 0.01;
/// A deep search runs only if the bound, at its present rate, needs more than this many further rounds.
const ROUNDS_FOR_SEARCH: f64 = 3.0;
/// A [`dive`] runs only if the bound, at its present rate, needs more than this many further rounds.
const ROUNDS_FOR_DIVE: f64 = 20.0;
/// The most convexity violations of a rounded point that get cuts in one round.
const MOST_VIOLATIONS: usize = 200;
/// A round that finds fewer rows than this also runs the exact scan. While the LP point is fractional, the scan cuts at
/// most this many violations.
const FEW_ROWS: usize = 25;

/// Raises the bound and improves the solution until the gap is at most `gap`, or the run is stopped. Returns the number
/// of rounds.
pub(super) fn prove(layout: ColumnLayout, best: &mut Incumbent, gap: f64) -> Result<usize> {
    let watch = best.watch;
    let unit = typical_cost(&layout, &best.labels);
    best.noise = best.noise.max(1e-9 * unit);
    let (mut bound, mut separator) = (LpBound::new(layout, unit, watch), Separator::new(&layout));
    best.raise(bound.value())?;

    let (first_gap, first_bound, mut rounds) = (best.gap(), bound.value(), 0);
    let (mut search_due, mut dive_due, mut dives) = (0, 6, 0);
    let mut last = Round { fractional: true, exact: false };
    while best.is_open(gap) {
        watch.stage(Stage::Proof, log(first_gap / best.gap()) / log(first_gap / gap.max(OPTIMAL_GAP)));
        let mut rows = cuts::local::violated(&bound.values, MARGIN / 4, watch);
        rows.extend(separator.violated(&bound.values, &best.labels, MARGIN, bound.term_budget(), watch));
        let is_integral = last.exact || !last.fractional;
        // The search for paths can miss a violation that the exact scan finds.
        let has_few_rows = rows.iter().map(|rows| rows.rows.len()).sum::<usize>() < FEW_ROWS;
        if (is_integral || has_few_rows || rounds % 16 == 15) && !watch.stopped() {
            let most = if is_integral { MOST_VIOLATIONS } else { FEW_ROWS };
            rows.extend(cuts::scan::violated(&bound.values, &bound.values.rounded(), MARGIN, most, watch));
        }
        if !last.fractional && rows.iter().all(Rows::is_empty) && !watch.stopped() {
            // The point is integral and violates nothing, so it is as good as the bound.
            best.take_from_labelling(&bound.values.rounded())?;
            break;
        }
        let before = bound.value();
        bound.add(rows, watch);
        last = bound.advance(&best.labels, SKIPPED_SHARE * best.allowance(gap), 0.0, watch)?;
        best.raise(bound.value())?;
        rounds += 1;

        if best.is_open(gap) && (last.exact || rounds % 2 == 0) {
            best.take_from_labelling(&bound.values.rounded())?;
        }
        // At its present rate, the bound alone would take this many rounds to reach the gap.
        let rise = (bound.value() - before).max(0.0);
        let rounds_needed = (best.energy - bound.value() - best.allowance(gap)) / rise;
        if best.is_open(gap) && rounds >= search_due && rounds_needed > ROUNDS_FOR_SEARCH {
            search_due =
                rounds + if search_deeply(&bound.values, best, gap, rounds as u64)? { 1 } else { 2 + rounds / 4 };
        }
        // While the bound keeps up its pace, the point is too far from convex to dive from.
        let is_slow = rounds_needed > ROUNDS_FOR_DIVE && 3.0 * rise <= (bound.value() - first_bound) / rounds as f64;
        let may_dive = bound.value() >= best.lower_bound() && last.fractional && rounds >= dive_due;
        if best.is_open(gap) && is_slow && may_dive {
            let energy = best.energy;
            dive(bound.clone(), &mut separator, best, gap, dives)?;
            (dive_due, dives) = (rounds * if best.energy < energy { 2 } else { 4 }, dives + 1);
        }
    }
    Ok(rounds)
}

/// Runs a round of the deep search on the best solution, where the LP's `point` differs from it. If that gains too
/// little, the rounded point is searched as well. Returns whether the energy fell by [`SUCCESS_SHARE`] of the gap.
fn search_deeply(point: &LpPoint, best: &mut Incumbent, gap: f64, round: u64) -> Result<bool> {
    let (problem, watch, disagreements) = (best.problem, best.watch, point.disagreements(&best.labels, ONE / 2));
    let goal = best.energy - SUCCESS_SHARE * (best.energy - best.lower_bound());
    best.offer(search::improve(problem, &best.labels, round, &disagreements, watch))?;
    if best.energy >= goal && best.is_open(gap) {
        let other = search::convexify(problem, &point.rounded(), watch);
        best.take_from(&search::improve(problem, &other, round, &disagreements, watch))?;
    }
    Ok(best.energy < goal)
}

/// Rounds a copy of the LP by pulling its columns ever harder to their nearer ends, while new cuts keep it convex.
/// Each later dive is gentler, and so longer.
fn dive(
    mut bound: LpBound,
    separator: &mut Separator,
    best: &mut Incumbent,
    gap: f64,
    earlier_dives: usize,
) -> Result<()> {
    /// The pull at the start and at the end of a dive, in typical costs.
    const PULLS: [f64; 2] = [0.03, 4.0];
    let (watch, steps) = (best.watch, 16 + 8 * earlier_dives);
    for step in 1..=steps {
        let pull = PULLS[0] * pow(PULLS[1] / PULLS[0], step as f64 / steps as f64);
        let round = bound.advance(&best.labels, SKIPPED_SHARE * best.allowance(gap), pull, watch)?;
        let mut rows = cuts::local::violated(&bound.values, MARGIN / 4, watch);
        separator.clear_skips();
        rows.extend(separator.violated(&bound.values, &best.labels, 8 * MARGIN, bound.term_budget(), watch));
        let is_done = step == steps || !round.fractional && rows.iter().all(Rows::is_empty);
        if (is_done || step % 2 == 0) && !watch.stopped() {
            best.take_from_labelling(&bound.values.rounded())?;
        }
        if is_done || !best.is_open(gap) {
            break;
        }
        bound.add(rows, watch);
    }
    Ok(())
}

/// The mean size of the costs that a solution pays. Unlike the mean of all costs, it ignores those of a confident
/// background and of hard constraints.
pub(super) fn typical_cost(layout: &ColumnLayout, labels: &[u32]) -> f64 {
    const SAMPLE: usize = 1 << 18;
    let (mut costs, mut point) = (vec![0.0; layout.width], vec![false; layout.width]);
    let (mut sum, mut count) = (0.0, 0.0);
    // A sample may meet none of the few costs that are paid; every pixel is then looked at.
    for stride in [(layout.grid.len() / SAMPLE) | 1, 1] {
        for pixel in (0..layout.grid.len()).step_by(stride) {
            layout.costs(pixel, &mut costs);
            layout.encode(labels, pixel, &mut point);
            for (cost, _) in costs.iter().zip(&point).filter(|&(&cost, &one)| cost != 0.0 && one == (cost > 0.0)) {
                (sum, count) = (sum + cost.abs(), count + 1.0);
            }
        }
        if count > 0.0 {
            return sum / count;
        }
    }
    1.0
}
