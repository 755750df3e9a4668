//! Potts problems with any number of labels, without convexity: expansion moves, and a bound from isolating cuts.

use super::maxflow::MinCut;
use crate::control::Watch;
use crate::problem::Problem;
use rayon::prelude::*;

/// The most sweeps over all labels, or over all pixels.
const MAX_SWEEPS: usize = 3;

/// Lets each label in turn take the set of pixels that lowers the energy most (Boykov, Veksler and Zabih).
pub(super) fn labelling(problem: &Problem, watch: &Watch) -> Vec<u32> {
    let count = problem.label_count() as u32;
    let cheapest =
        |pixel: usize| (0..count).min_by(|&a, &b| problem.unary(a)[pixel].total_cmp(&problem.unary(b)[pixel]));
    let mut labels: Vec<u32> = (0..problem.grid().len()).into_par_iter().map(|p| cheapest(p).unwrap_or(0)).collect();
    let mut idle = 0;
    for label in (0..count).cycle().take(MAX_SWEEPS * count as usize) {
        let cut = expand(problem, &labels, label, watch);
        if watch.stopped() {
            break;
        }
        let taken = labels.iter_mut().zip(cut.inside).filter(|(own, inside)| *inside && **own != label);
        idle = if taken.map(|(own, _)| *own = label).count() == 0 { idle + 1 } else { 1 };
        if idle == count {
            break;
        }
    }
    labels
}

/// The expansion move of `label`: the minimum cut whose inside takes that label.
fn expand(problem: &Problem, labels: &[u32], label: u32, watch: &Watch) -> MinCut {
    let gain = |(pixel, &own): (usize, &u32)| problem.unary(own)[pixel] - problem.unary(label)[pixel];
    let mut gains: Vec<f32> = labels.par_iter().enumerate().map(gain).collect();
    let mut capacities = [0, 1, 2].map(|axis| vec![0.0; problem.edges(axis).len()]);
    problem.grid().edges().for_each(|(axis, u, v)| {
        let cut = |a: u32, b: u32| if a == b { 0.0 } else { problem.edges(axis)[u].max(0.0) };
        let (neither, only_u, only_v) = (cut(labels[u], labels[v]), cut(label, labels[v]), cut(labels[u], label));
        let capacity = (only_u + only_v - neither) / 2.0;
        capacities[axis][u] = capacity;
        gains[u] += neither + capacity - only_u;
        gains[v] += neither + capacity - only_v;
    });
    MinCut::new(problem.grid(), gains, capacities.each_ref().map(Vec::as_slice), watch)
}

/// A lower bound for the problem with its negative edges set to 0.
///
/// A cut edge is on the outline of two labels, so each pays half. With a price on every pixel in place of
/// the constraint "one label each" (a Lagrange multiplier), the problem falls into one minimum cut for each label.
pub(super) fn bound(problem: &Problem, watch: &Watch) -> f64 {
    let prices = prices(problem);
    let mut bound = problem.sum(|pixels| prices[pixels].iter().map(|&price| f64::from(price)).sum());
    for label in 0..problem.label_count() as u32 {
        if watch.stopped() {
            return problem.base();
        }
        let costs = |pixel: usize| [0.0, f64::from(problem.unary(label)[pixel]) - f64::from(prices[pixel])];
        bound += isolate(problem, &prices, label, watch).bound(problem, 0.5, costs);
    }
    bound.max(problem.base())
}

/// Each pixel's price, which is midway between the costs of its two cheapest labels.
pub(super) fn prices(problem: &Problem) -> Vec<f32> {
    let count = problem.label_count() as u32;
    let price = |pixel: usize| {
        let costs = (0..count).map(|label| problem.unary(label)[pixel]);
        let [least, second] = costs.fold([f32::INFINITY; 2], |[a, b], cost| [a.min(cost), b.min(a.max(cost))]);
        if count > 1 { least.midpoint(second) } else { least }
    };
    (0..problem.grid().len()).into_par_iter().map(price).collect()
}

/// The minimum cut that isolates one label from all the others. Its costs are doubled, so that it can use the whole
/// edge costs as capacities.
pub(super) fn isolate(problem: &Problem, prices: &[f32], label: u32, watch: &Watch) -> MinCut {
    let gains = prices.par_iter().zip(problem.unary(label)).map(|(price, cost)| 2.0 * (price - cost)).collect();
    MinCut::new(problem.grid(), gains, [0, 1, 2].map(|axis| problem.edges(axis)), watch)
}

/// Gives pixel after pixel its best label (iterated conditional modes). Only this step gains from the negative edge
/// costs, which minimum cuts cannot represent.
pub(super) fn settle_pixels(problem: &Problem, labels: &mut [u32], watch: &Watch) {
    let mut costs = vec![0.0; problem.label_count()];
    for _ in 0..MAX_SWEEPS {
        let mut changed = false;
        for pixel in (0..labels.len()).take_while(|pixel| pixel % 4096 != 0 || !watch.stopped()) {
            (0..).zip(&mut costs).for_each(|(label, cost)| *cost = f64::from(problem.unary(label)[pixel]));
            for (axis, next) in problem.grid().neighbours(pixel) {
                costs[labels[next] as usize] -= f64::from(problem.edges(axis)[pixel.min(next)]);
            }
            for (label, &cost) in (0..).zip(&costs) {
                if cost < costs[labels[pixel] as usize] {
                    (labels[pixel], changed) = (label, true);
                }
            }
        }
        if !changed {
            break;
        }
    }
}
