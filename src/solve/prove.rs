//! The cutting-plane loop: find violated rows, raise the bound, and round its point to better solutions.
//!
//! What runs when depends on counts and energies, never on the clock, so that a run can be repeated.

use super::best::{Best, OPTIMAL_GAP};
use super::bound::{Bound, Round};
use super::cuts::{self, Separator};
use super::relaxation::{Layout, ONE, Rows, Values};
use super::search;
use crate::control::Stage;
use crate::error::Result;
use crate::math::{log, pow};

/// Path cuts that are violated by less are left out.
const MARGIN: i32 = ONE / 512;
/// The share of the allowed gap that resting clusters may leave open.
const RESTING_SHARE: f64 = 0.3;
/// A search pays if it closes this share of the gap.
const PAYS: f64 = 0.01;
/// The rounds that the bound must still need before a deep search, or a dive, is worth its time.
const WORTH_A_SEARCH: f64 = 3.0;
const WORTH_A_DIVE: f64 = 20.0;
/// The most faults of a rounded point that get a cut in one round.
const MOST_FAULTS: usize = 200;
/// So many rows make a poor round. They are also the most from a rounded point that is still moving.
const FEW: usize = 25;

/// Works until the gap is at most `gap`, or a stop. Returns the number of rounds.
pub(super) fn prove(layout: Layout, best: &mut Best, gap: f64) -> Result<usize> {
    let watch = best.watch;
    let unit = typical_cost(&layout, &best.labels);
    best.noise = best.noise.max(1e-9 * unit);
    let (mut bound, mut separator) = (Bound::new(layout, unit, watch), Separator::new(&layout));
    best.raise(bound.value())?;

    let (first_gap, first_bound, mut rounds) = (best.gap(), bound.value(), 0);
    let (mut search_due, mut dive_due, mut dives) = (0, 6, 0);
    let mut last = Round { fractional: true, exact: false };
    while best.is_open(gap) {
        watch.stage(Stage::Proof, log(first_gap / best.gap()) / log(first_gap / gap.max(OPTIMAL_GAP)));
        let mut rows = cuts::local::violated(&bound.values, MARGIN / 4, watch);
        rows.extend(separator.violated(&bound.values, &best.labels, MARGIN, bound.room(), watch));
        let is_settled = last.exact || !last.fractional;
        // The search for paths can be blind to a fault that the exact scan sees.
        let is_starved = rows.iter().map(|rows| rows.rows.len()).sum::<usize>() < FEW;
        if (is_settled || is_starved || rounds % 16 == 15) && !watch.stopped() {
            let most = if is_settled { MOST_FAULTS } else { FEW };
            rows.extend(cuts::scan::violated(&bound.values, &bound.values.rounded(), MARGIN, most, watch));
        }
        if !last.fractional && rows.iter().all(Rows::is_empty) && !watch.stopped() {
            // The point is integral and violates nothing, so it is as good as the bound.
            best.learn_from(&bound.values.rounded())?;
            break;
        }
        let before = bound.value();
        bound.add(rows, watch);
        last = bound.advance(&best.labels, RESTING_SHARE * best.allowance(gap), 0.0, watch)?;
        best.raise(bound.value())?;
        rounds += 1;

        if best.is_open(gap) && (last.exact || rounds % 2 == 0) {
            best.learn_from(&bound.values.rounded())?;
        }
        // At its present rate, the bound alone would take this many rounds to reach the gap.
        let rise = (bound.value() - before).max(0.0);
        let ahead = (best.energy - bound.value() - best.allowance(gap)) / rise;
        if best.is_open(gap) && rounds >= search_due && ahead > WORTH_A_SEARCH {
            search_due =
                rounds + if search_deeply(&bound.values, best, gap, rounds as u64)? { 1 } else { 2 + rounds / 4 };
        }
        // While the bound keeps up its pace, the point is too far from convex to dive from.
        let is_slow = ahead > WORTH_A_DIVE && 3.0 * rise <= (bound.value() - first_bound) / rounds as f64;
        let is_ripe = bound.value() >= best.lower_bound() && last.fractional && rounds >= dive_due;
        if best.is_open(gap) && is_slow && is_ripe {
            let energy = best.energy;
            dive(bound.clone(), &mut separator, best, gap, dives)?;
            (dive_due, dives) = (rounds * if best.energy < energy { 2 } else { 4 }, dives + 1);
        }
    }
    Ok(rounds)
}

/// Shakes the best solution where `point` differs from it. If that is stuck, the rounded point is shaken as well.
/// Says whether it paid.
fn search_deeply(point: &Values, best: &mut Best, gap: f64, round: u64) -> Result<bool> {
    let (problem, watch, disputes) = (best.problem, best.watch, point.disputes(&best.labels, ONE / 2));
    let goal = best.energy - PAYS * (best.energy - best.lower_bound());
    best.offer(search::improve(problem, &best.labels, round, &disputes, watch))?;
    if best.energy >= goal && best.is_open(gap) {
        let other = search::convexify(problem, &point.rounded(), watch);
        best.take_from(&search::improve(problem, &other, round, &disputes, watch))?;
    }
    Ok(best.energy < goal)
}

/// Rounds a copy of the LP by pulling its columns ever harder to their nearer ends, while new cuts keep it convex.
/// Each later dive is gentler, and so longer.
fn dive(mut bound: Bound, separator: &mut Separator, best: &mut Best, gap: f64, earlier_dives: usize) -> Result<()> {
    const PULLS: [f64; 2] = [0.03, 4.0];
    let (watch, steps) = (best.watch, 16 + 8 * earlier_dives);
    for step in 1..=steps {
        let pull = PULLS[0] * pow(PULLS[1] / PULLS[0], step as f64 / steps as f64);
        let round = bound.advance(&best.labels, RESTING_SHARE * best.allowance(gap), pull, watch)?;
        let mut rows = cuts::local::violated(&bound.values, MARGIN / 4, watch);
        separator.wake();
        rows.extend(separator.violated(&bound.values, &best.labels, 8 * MARGIN, bound.room(), watch));
        let is_done = step == steps || !round.fractional && rows.iter().all(Rows::is_empty);
        if (is_done || step % 2 == 0) && !watch.stopped() {
            best.learn_from(&bound.values.rounded())?;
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
pub(super) fn typical_cost(layout: &Layout, labels: &[u32]) -> f64 {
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
