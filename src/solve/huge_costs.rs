//! Costs of very different sizes, such as 1e20 for "never" beside 0.3.
//!
//! The *excess cost* of a label or an edge is what it costs above the cheapest choice there, and a solution's *excess*
//! is the sum of the excess costs that it pays. No better solution pays a single one above the excess of a known
//! solution. Such a cost may thus be replaced by any other above that excess. Capping it keeps the optimum, and keeps
//! the small costs from being lost in rounding.

use crate::error::Error;
use crate::geometry::passes::places;
use crate::problem::Problem;
use rayon::prelude::*;

/// Costs are capped if the largest is more than this many times the excess.
const CAPPING_RATIO: f64 = 1e4;
/// Capping leaves the costs up to this many times the excess as they are.
const KEPT: f64 = 1e3;
/// The size of a capped cost, as a multiple of the excess.
const CAP: f64 = 4.0;
/// A cost above this could overflow the search's 32-bit sums, so all costs are then multiplied by [`SHRINK`].
const LARGEST: f32 = 1e32;
/// The factor that scales overlarge costs down. As a power of two, it adds no rounding.
const SHRINK: f32 = 1.0 / (1 << 24) as f32;
/// An excess cost is lost in the tolerances beside one that has this many more binary digits.
const DIGITS: usize = 20;

/// The problem with its huge costs capped, as the solver sees it. Up to a factor and a constant, it gives the original
/// energy to every solution that is no worse than the known one, and a higher energy than the known one's to every
/// other.
pub(super) struct CappedProblem<'a> {
    pub original: &'a Problem,
    /// The problem with the capped and scaled costs.
    pub problem: Problem,
    /// The factor by which all costs were scaled.
    pub factor: f64,
    /// The sum of the negative edge costs that were capped. Every good solution cuts these edges.
    pub certain: f64,
    /// Whether any cost differs from the original's.
    pub is_changed: bool,
}

impl<'a> CappedProblem<'a> {
    /// Caps the costs to suit a known solution with this `excess`, which is infinite while none is known.
    pub fn new(original: &'a Problem, excess: f64) -> Self {
        let mut new = Self { original, problem: original.clone(), factor: 1.0, certain: 0.0, is_changed: false };
        if new.needs_capping(excess) {
            new.cap(excess);
        }
        if new.problem.largest_cost() > LARGEST {
            let (problem, shrink) = (&new.problem, |costs: &[f32]| costs.iter().map(|cost| cost * SHRINK).collect());
            let unary = labels(problem).map(|label| shrink(problem.unary(label))).collect();
            new.problem = problem.with_costs([0, 1, 2].map(|axis| shrink(problem.edges(axis))), unary);
            (new.factor, new.certain, new.is_changed) = (SHRINK.into(), new.certain * f64::from(SHRINK), true);
        }
        new
    }

    /// Whether a solution with this `excess` calls for the costs to be capped further.
    pub fn needs_capping(&self, excess: f64) -> bool {
        excess > 0.0 && f64::from(self.problem.largest_cost()) / self.factor > CAPPING_RATIO * excess
    }

    /// Replaces each excess cost above [`KEPT`] times `excess` by [`CAP`] times it.
    fn cap(&mut self, excess: f64) {
        let (problem, kept, cap) = (self.original, KEPT * excess, CAP * excess);
        let edges = [0, 1, 2].map(|axis| {
            let capped = |&cost: &f32| {
                if f64::from(cost.abs()) <= kept {
                    return cost;
                }
                let capped = (cap as f32).copysign(cost);
                self.certain += f64::from(capped.min(0.0));
                capped
            };
            problem.edges(axis).iter().map(capped).collect()
        });
        let least = problem.least_costs(0..problem.grid().len());
        let unary = labels(problem).map(|label| {
            let capped = |(&cost, &least): (&f32, &f32)| {
                let (excess_cost, is_far) = (f64::from(cost) - f64::from(least), f64::from(least.abs()) > kept);
                // Where the cheapest label's cost is itself huge, it is subtracted. An excess cost that can be paid is
                // then exact in 32 bits.
                match (excess_cost > kept, is_far) {
                    (false, false) => cost,
                    (false, true) => excess_cost as f32,
                    (true, false) => (f64::from(least) + cap) as f32,
                    (true, true) => cap as f32,
                }
            };
            problem.unary(label).par_iter().zip(&least).map(capped).collect()
        });
        (self.problem, self.is_changed) = (problem.with_costs(edges, unary.collect()), true);
    }
}

fn labels(problem: &Problem) -> std::ops::Range<u32> {
    0..problem.label_count() as u32
}

/// The pixel or edge at which an excess cost is paid.
#[derive(Clone, Copy)]
enum CostPosition {
    Label { pixel: usize },
    Edge { axis: usize, pixel: usize },
}

/// A summary of the excess costs that a solution pays.
pub(super) struct ExcessCosts {
    /// The sum of the excess costs. Unlike the energy, it loses no digits to huge costs that every solution shares.
    pub excess: f64,
    /// The largest excess cost, and where it is paid.
    largest: (f64, CostPosition),
    /// How many of the excess costs have each binary exponent.
    counts: [u32; 256],
}

impl ExcessCosts {
    pub fn of(problem: &Problem, solution: &[u32]) -> Self {
        let none = || Self { excess: 0.0, largest: (0.0, CostPosition::Label { pixel: 0 }), counts: [0; 256] };
        let parts = problem.blocks(|pixels| {
            let mut part = none();
            for axis in problem.grid().axes() {
                let costs = &problem.edges(axis)[pixels.clone()];
                let excess_cost = |(cut, &cost): (bool, &f32)| if cut { cost } else { -cost };
                let excess_costs: Vec<f32> =
                    problem.cuts(solution, axis, pixels.clone()).zip(costs).map(excess_cost).collect();
                for at in places(excess_costs.iter().map(|&excess_cost| excess_cost > 0.0)) {
                    part.add(excess_costs[at].into(), CostPosition::Edge { axis, pixel: pixels.start + at });
                }
            }
            let (own, least) = (problem.own_costs(solution, pixels.clone()), problem.least_costs(pixels.clone()));
            for at in places(own.iter().zip(&least).map(|(own, least)| own > least)) {
                part.add(f64::from(own[at]) - f64::from(least[at]), CostPosition::Label { pixel: pixels.start + at });
            }
            part
        });
        parts.into_iter().fold(none(), |mut all, part| {
            all.excess += part.excess;
            all.largest = if part.largest.0 > all.largest.0 { part.largest } else { all.largest };
            all.counts.iter_mut().zip(part.counts).for_each(|(all, part)| *all = all.saturating_add(part));
            all
        })
    }

    #[inline]
    fn add(&mut self, excess_cost: f64, position: CostPosition) {
        self.excess += excess_cost;
        self.counts[exponent(excess_cost)] += 1;
        if excess_cost > self.largest.0 {
            self.largest = (excess_cost, position);
        }
    }

    /// Whether most of the excess costs are so far below the largest that a proof's tolerances hide them.
    pub fn hide_small_costs(&self) -> bool {
        let (small, large) = self.counts.split_at(exponent(self.largest.0).saturating_sub(DIGITS));
        let total = |counts: &[u32]| counts.iter().map(|&count| u64::from(count)).sum::<u64>();
        total(small) > total(large)
    }

    /// The error for a problem whose energy is the small difference of huge costs, which no proof can resolve.
    pub fn refusal(&self, problem: &Problem, solution: &[u32]) -> Error {
        let grid = problem.grid();
        let (name, channel, pixel, cost) = match self.largest.1 {
            CostPosition::Edge { axis, pixel } => {
                ("edges", axis - grid.axes().start, pixel, problem.edges(axis)[pixel])
            }
            CostPosition::Label { pixel } => {
                let cost = |label: u32| problem.unary(label)[pixel];
                let blamed =
                    |&label: &u32| label == solution[pixel] || [cost(label)] == *problem.least_costs(pixel..pixel + 1);
                let label = labels(problem).filter(blamed).max_by(|&a, &b| cost(a).abs().total_cmp(&cost(b).abs()));
                let label = label.expect("the pixel has a label");
                ("unary", label as usize, pixel, cost(label))
            }
        };
        let at = &grid.point(pixel)[grid.axes()];
        let cause = format!(
            "the cost {cost:e} in channel {channel} at {at:?} conflicts with others of its size, and what is left when \
             they cancel is lost in rounding; remove the conflict, or keep such costs within 1e5 times the others"
        );
        Error::argument(name, cause)
    }
}

/// The biased binary exponent of a cost as an `f32`.
fn exponent(excess_cost: f64) -> usize {
    ((excess_cost as f32).to_bits() >> 23) as usize & 255
}
