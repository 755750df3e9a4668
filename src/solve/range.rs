//! Costs of very different sizes, such as 1e20 for "never" beside 0.3.
//!
//! The *regret* of a label or an edge is what it costs above the cheapest choice there, and a solution's *excess* is
//! the sum of its regrets. No better solution pays a regret above the excess of a known one. Such a regret may thus be
//! replaced by any other above that excess, which keeps the optimum, and keeps the small costs out of the rounding.

use crate::error::Error;
use crate::geometry::passes::places;
use crate::problem::Problem;
use rayon::prelude::*;

/// Costs need narrowing where the largest is this many times the excess.
const WIDE: f64 = 1e4;
/// Narrowing changes the costs above this many times the excess.
const KEPT: f64 = 1e3;
/// What a regret then becomes, in units of the excess.
const CAP: f64 = 4.0;
/// Costs above this could overflow the search's sums in 32 bits. All are then scaled down, by a power of two.
const LARGEST: f32 = 1e32;
const SHRINK: f32 = 1.0 / (1 << 24) as f32;
/// A regret is swamped by one that has this many more binary digits.
const DIGITS: usize = 20;

/// The problem as the solver sees it. Up to a factor and a constant, it gives the same energy to every solution that
/// is no worse than the one it was made for, and a higher one to every other.
pub(super) struct Narrowed<'a> {
    pub original: &'a Problem,
    pub problem: Problem,
    /// What the costs were multiplied by.
    pub factor: f64,
    /// The sum of the negative edge costs that were capped. Every good solution collects them.
    pub certain: f64,
    pub is_changed: bool,
}

impl<'a> Narrowed<'a> {
    /// For a known solution with this `excess`, which is infinite while there is none.
    pub fn new(original: &'a Problem, excess: f64) -> Self {
        let mut new = Self { original, problem: original.clone(), factor: 1.0, certain: 0.0, is_changed: false };
        if new.is_too_wide(excess) {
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

    /// Whether a solution with this `excess` calls for narrower costs.
    pub fn is_too_wide(&self, excess: f64) -> bool {
        excess > 0.0 && f64::from(self.problem.largest_cost()) / self.factor > WIDE * excess
    }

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
                let (regret, is_far) = (f64::from(cost) - f64::from(least), f64::from(least.abs()) > kept);
                // Where the cheapest label is itself far from 0, a regret that can be paid is exact in 32 bits.
                match (regret > kept, is_far) {
                    (false, false) => cost,
                    (false, true) => regret as f32,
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

/// Which cost a regret comes from.
#[derive(Clone, Copy)]
enum Place {
    Label { pixel: usize },
    Edge { axis: usize, pixel: usize },
}

/// The regrets that a solution pays.
pub(super) struct Regrets {
    /// Their sum. Unlike the energy, it loses nothing to the costs that are not paid.
    pub excess: f64,
    largest: (f64, Place),
    /// How many there are of each binary exponent.
    counts: [u32; 256],
}

impl Regrets {
    pub fn of(problem: &Problem, solution: &[u32]) -> Self {
        let none = || Self { excess: 0.0, largest: (0.0, Place::Label { pixel: 0 }), counts: [0; 256] };
        let parts = problem.blocks(|pixels| {
            let mut part = none();
            for axis in problem.grid().axes() {
                let costs = &problem.edges(axis)[pixels.clone()];
                let regret = |(cut, &cost): (bool, &f32)| if cut { cost } else { -cost };
                let regrets: Vec<f32> = problem.cuts(solution, axis, pixels.clone()).zip(costs).map(regret).collect();
                for at in places(regrets.iter().map(|&regret| regret > 0.0)) {
                    part.add(regrets[at].into(), Place::Edge { axis, pixel: pixels.start + at });
                }
            }
            let (own, least) = (problem.own_costs(solution, pixels.clone()), problem.least_costs(pixels.clone()));
            for at in places(own.iter().zip(&least).map(|(own, least)| own > least)) {
                part.add(f64::from(own[at]) - f64::from(least[at]), Place::Label { pixel: pixels.start + at });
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
    fn add(&mut self, regret: f64, place: Place) {
        self.excess += regret;
        self.counts[exponent(regret)] += 1;
        if regret > self.largest.0 {
            self.largest = (regret, place);
        }
    }

    /// Whether most of them are lost in the tolerances that the largest brings.
    pub fn are_swamped(&self) -> bool {
        let (small, large) = self.counts.split_at(exponent(self.largest.0).saturating_sub(DIGITS));
        let total = |counts: &[u32]| counts.iter().map(|&count| u64::from(count)).sum::<u64>();
        total(small) > total(large)
    }

    /// The error for a problem whose energy is the small difference of huge costs, which no proof can resolve.
    pub fn refusal(&self, problem: &Problem, solution: &[u32]) -> Error {
        let grid = problem.grid();
        let (name, plane, pixel, cost) = match self.largest.1 {
            Place::Edge { axis, pixel } => ("edges", axis - grid.axes().start, pixel, problem.edges(axis)[pixel]),
            Place::Label { pixel } => {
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
            "the cost {cost:e} in plane {plane} at {at:?} conflicts with others of its size, and what is left when \
             they cancel is lost in rounding; remove the conflict, or keep such costs within 1e5 times the others"
        );
        Error::argument(name, cause)
    }
}

fn exponent(regret: f64) -> usize {
    ((regret as f32).to_bits() >> 23) as usize & 255
}
