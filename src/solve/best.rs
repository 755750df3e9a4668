//! The best solution and bound so far. Every improvement goes to the watch.

use super::{report, search};
use crate::Problem;
use crate::control::Watch;

/// A gap this small is rounding: costs have 24 bits.
pub(super) const OPTIMAL_GAP: f64 = 1e-6;
/// The relative rounding error of a sum of costs.
const ROUNDING: f64 = 1e-13;

pub(super) struct Best<'a> {
    pub problem: &'a Problem,
    pub watch: &'a Watch,
    /// Always feasible.
    pub labels: Vec<u32>,
    pub energy: f64,
    pub base: f64,
    /// A difference of energies that is too small to tell from rounding, even where the energy equals the base.
    pub noise: f64,
    bound: f64,
}

impl<'a> Best<'a> {
    pub fn new(problem: &'a Problem, feasible: Vec<u32>, bound: f64, watch: &'a Watch) -> Self {
        let (energy, base) = (problem.energy_of(&feasible), problem.base());
        let best = Self { problem, watch, labels: feasible, energy, base, noise: ROUNDING * base.abs(), bound };
        best.announce();
        best
    }

    pub fn lower_bound(&self) -> f64 {
        if self.energy - self.bound <= self.noise { self.energy } else { self.bound }
    }

    pub fn gap(&self) -> f64 {
        report::gap(self.energy, self.lower_bound(), self.base)
    }

    /// How far the bound may lie below the energy at this gap.
    pub fn allowance(&self, gap: f64) -> f64 {
        (gap.max(OPTIMAL_GAP) * (self.energy - self.base).abs()).max(self.noise)
    }

    pub fn is_within(&self, gap: f64) -> bool {
        self.gap() <= gap.max(OPTIMAL_GAP)
    }

    pub fn raise(&mut self, bound: f64) {
        if bound > self.bound {
            self.bound = bound;
            self.announce();
        }
    }

    /// Takes a feasible solution if it is better.
    pub fn offer(&mut self, feasible: Vec<u32>) {
        let energy = self.problem.energy_of(&feasible);
        if energy < self.energy {
            (self.labels, self.energy) = (feasible, energy);
            self.announce();
        }
    }

    /// Takes what is good in any labelling, once it is made feasible.
    pub fn learn_from(&mut self, wanted: &[u32]) {
        let feasible = search::convexify(self.problem, wanted, self.watch);
        self.offer(search::fuse(self.problem, &self.labels, &feasible));
    }

    fn announce(&self) {
        self.watch.bounds(self.energy, self.lower_bound(), self.gap());
    }
}
