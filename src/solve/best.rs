//! The best solution and bound so far. Every improvement goes to the watch, and a bound above the energy is an error.

use super::range::{Narrowed, Regrets};
use super::{report, search};
use crate::control::Watch;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Problem;

/// A gap this small is rounding: costs have 24 bits.
pub(super) const OPTIMAL_GAP: f64 = 1e-6;
/// The relative rounding error of a sum of costs.
const ROUNDING: f64 = 1e-13;
/// How far the tolerances of a proof can lift its bound, as a share of the first solution's excess.
const TOLERANCE: f64 = 1e-8;
/// Once the excess has fallen by this factor, those tolerances are too coarse for what is left of it.
const STALE: f64 = 256.0;

/// All but [`Self::figures`] is in the costs of the narrowed problem.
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
    narrowed: &'a Narrowed<'a>,
    /// The energy at an excess of 0.
    floor: f64,
    first_excess: f64,
    /// Whether the tolerances exceed most of the costs that count. The bound is then lowered by them.
    is_swamped: bool,
}

/// The error for a bound that lies `above` the cost of something feasible.
pub(super) fn false_bound(whose: &str, above: f64) -> Error {
    let cause = format!("a fault in the solver, please report it: {whose} lies {above:e} above a feasible solution");
    Error::new(ErrorKind::Internal, "convexcut", cause)
}

impl<'a> Best<'a> {
    /// `regrets` are those of `feasible` in the original problem.
    pub fn new(
        narrowed: &'a Narrowed,
        feasible: Vec<u32>,
        regrets: &Regrets,
        bound: f64,
        watch: &'a Watch,
    ) -> Result<Self> {
        let (problem, first_excess) = (&narrowed.problem, regrets.excess * narrowed.factor);
        let (energy, base) = (problem.energy_of(&feasible), problem.base() + narrowed.certain);
        // Nothing is better than a solution without regrets, or than the only one.
        let is_certain = first_excess == 0.0 || problem.label_count() == 1;
        let best = Self {
            problem,
            watch,
            labels: feasible,
            energy,
            base,
            noise: ROUNDING * base.abs(),
            bound: if is_certain { energy } else { bound },
            narrowed,
            floor: energy - first_excess,
            first_excess,
            is_swamped: !is_certain && regrets.are_swamped(),
        };
        best.announce()?;
        Ok(best)
    }

    fn tolerance(&self) -> f64 {
        self.noise + TOLERANCE * self.first_excess + ROUNDING * self.floor.abs()
    }

    pub fn lower_bound(&self) -> f64 {
        if self.is_swamped {
            self.bound - self.tolerance()
        } else if self.energy - self.bound <= self.noise {
            self.energy
        } else {
            self.bound
        }
    }

    pub fn gap(&self) -> f64 {
        report::gap(self.energy, self.lower_bound(), self.base)
    }

    /// The energy, the lower bound and the gap in the original problem.
    pub fn figures(&self) -> [f64; 3] {
        if !self.narrowed.is_changed {
            return [self.energy, self.lower_bound(), self.gap()];
        }
        let energy = self.narrowed.original.energy_of(&self.labels);
        [energy, energy - (self.energy - self.lower_bound()) / self.narrowed.factor, self.gap()]
    }

    /// How far the bound may lie below the energy at this gap.
    pub fn allowance(&self, gap: f64) -> f64 {
        (gap.max(OPTIMAL_GAP) * (self.energy - self.base).abs()).max(self.noise)
    }

    pub fn is_within(&self, gap: f64) -> bool {
        self.gap() <= gap.max(OPTIMAL_GAP)
    }

    /// Whether the solution has improved so much that the bound says nothing, and the proof must begin again.
    pub fn is_stale(&self) -> bool {
        self.first_excess > 0.0 && self.energy - self.floor < self.first_excess / STALE
    }

    /// Whether nothing but the tolerances keeps the bound from the energy.
    pub fn is_blurred(&self) -> bool {
        self.is_swamped && self.energy - self.bound <= self.tolerance()
    }

    /// Whether more work on this proof can bring it to the gap.
    pub fn is_open(&self, gap: f64) -> bool {
        !(self.is_within(gap) || self.is_stale() || self.is_blurred() || self.watch.stopped())
    }

    pub fn raise(&mut self, bound: f64) -> Result<()> {
        if bound > self.bound {
            self.bound = bound;
            self.announce()?;
        }
        Ok(())
    }

    /// Takes a feasible solution if it is better.
    pub fn offer(&mut self, feasible: Vec<u32>) -> Result<()> {
        let energy = self.problem.energy_of(&feasible);
        if energy < self.energy {
            (self.labels, self.energy) = (feasible, energy);
            self.announce()?;
        }
        Ok(())
    }

    /// Takes what is good in any labelling, once it is made feasible.
    pub fn learn_from(&mut self, wanted: &[u32]) -> Result<()> {
        self.take_from(&search::convexify(self.problem, wanted, self.watch))?;
        self.graft(wanted)
    }

    /// Takes the parts of another feasible solution that are better.
    pub fn take_from(&mut self, feasible: &[u32]) -> Result<()> {
        self.offer(search::fuse(self.problem, &self.labels, feasible))?;
        self.graft(feasible)
    }

    fn graft(&mut self, wanted: &[u32]) -> Result<()> {
        if self.problem.label_count() > 2 {
            self.offer(search::graft(self.problem, &self.labels, wanted, self.watch))?;
        }
        Ok(())
    }

    fn announce(&self) -> Result<()> {
        let above = self.bound - self.energy;
        if above > self.tolerance() || above.is_nan() {
            return Err(false_bound("the bound", above / self.narrowed.factor));
        }
        if !self.is_stale() {
            self.watch.bounds(self.figures());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_bound_above_a_feasible_energy_is_an_error() {
        let unary = ndarray::array![[[0.0, 2.0]], [[3.0, 0.0]]];
        let problem = Problem::potts(unary.view(), ndarray::Array3::ones((2, 1, 2)).view()).unwrap();
        let (narrowed, watch) = (Narrowed::new(&problem, f64::INFINITY), Watch::default());
        let with_bound = |bound| Best::new(&narrowed, vec![0, 0], &Regrets::of(&problem, &[0, 0]), bound, &watch);
        let faults = [
            with_bound(2.001).map(drop),
            with_bound(0.0).unwrap().raise(2.001),
            with_bound(1.001).unwrap().offer(vec![0, 1]),
        ];
        assert!(faults.into_iter().all(|fault| fault.unwrap_err().kind() == ErrorKind::Internal));
        assert!(with_bound(1.0).unwrap().offer(vec![0, 1]).is_ok());
    }
}
