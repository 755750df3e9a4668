//! The incumbent: the best solution and lower bound so far. Every improvement is reported as progress, and a bound
//! above the energy is an internal error.
//!
//! A solution's *excess* is what it pays above the cheapest choice at every pixel and edge.

use super::huge_costs::{CappedProblem, ExcessCosts};
use super::{report, search};
use crate::control::Watch;
use crate::error::{Error, ErrorKind, Result};
use crate::problem::Problem;

/// The gap up to which a result counts as optimal. Costs have only 24 bits, so a smaller gap is rounding.
pub(super) const OPTIMAL_GAP: f64 = 1e-6;
/// The relative rounding error of a sum of costs.
const ROUNDING: f64 = 1e-13;
/// How far the tolerances of a proof can lift its bound, as a share of the first solution's excess.
const TOLERANCE: f64 = 1e-8;
/// The proof restarts once the excess has fallen by this factor, since its tolerances are then too coarse.
const RESTART_FACTOR: f64 = 256.0;

/// The best feasible solution so far, with the best lower bound. Except for [`Self::figures`], every number is in the
/// costs of the capped problem.
pub(super) struct Incumbent<'a> {
    pub problem: &'a Problem,
    pub watch: &'a Watch,
    /// The solution, which is always feasible.
    pub labels: Vec<u32>,
    pub energy: f64,
    /// The energy from which the gap is measured: [`Problem::base`], plus the capped negative edge costs.
    pub base: f64,
    /// A difference of energies that is too small to tell from rounding, even where the energy equals the base.
    pub noise: f64,
    /// The highest bound that was proven, before [`Self::lower_bound`] allows for tolerances.
    bound: f64,
    capped: &'a CappedProblem<'a>,
    /// The energy that a solution with no excess would have.
    floor: f64,
    /// The excess of the solution with which this proof began.
    first_excess: f64,
    /// Whether the tolerances exceed most of the costs that the solution pays. The bound is then lowered by the
    /// tolerances.
    hides_small_costs: bool,
}

/// The internal error for a bound, named by `whose`, that lies this far `above` the cost of a feasible solution.
pub(super) fn false_bound(whose: &str, above: f64) -> Error {
    let cause = format!("a fault in the solver, please report it: {whose} lies {above:e} above a feasible solution");
    Error::new(ErrorKind::Internal, "convexcut", cause)
}

impl<'a> Incumbent<'a> {
    /// Starts from a `feasible` solution and a `bound`. `excess_costs` are that solution's excess costs in the original
    /// problem.
    pub fn new(
        capped: &'a CappedProblem,
        feasible: Vec<u32>,
        excess_costs: &ExcessCosts,
        bound: f64,
        watch: &'a Watch,
    ) -> Result<Self> {
        let (problem, first_excess) = (&capped.problem, excess_costs.excess * capped.factor);
        let (energy, base) = (problem.energy_of(&feasible), problem.base() + capped.certain);
        // A solution without excess is optimal, and so is the only solution of a problem with one label.
        let is_certain = first_excess == 0.0 || problem.label_count() == 1;
        let best = Self {
            problem,
            watch,
            labels: feasible,
            energy,
            base,
            noise: ROUNDING * base.abs(),
            bound: if is_certain { energy } else { bound },
            capped,
            floor: energy - first_excess,
            first_excess,
            hides_small_costs: !is_certain && excess_costs.hide_small_costs(),
        };
        best.report_progress()?;
        Ok(best)
    }

    /// How far rounding and the solvers' tolerances can lift the bound.
    fn tolerance(&self) -> f64 {
        self.noise + TOLERANCE * self.first_excess + ROUNDING * self.floor.abs()
    }

    /// The bound to report: lowered where the tolerances matter, and equal to the energy where only rounding parts the
    /// two.
    pub fn lower_bound(&self) -> f64 {
        if self.hides_small_costs {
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
        if !self.capped.is_changed {
            return [self.energy, self.lower_bound(), self.gap()];
        }
        let energy = self.capped.original.energy_of(&self.labels);
        [energy, energy - (self.energy - self.lower_bound()) / self.capped.factor, self.gap()]
    }

    /// How far the bound may lie below the energy at this gap.
    pub fn allowance(&self, gap: f64) -> f64 {
        (gap.max(OPTIMAL_GAP) * (self.energy - self.base).abs()).max(self.noise)
    }

    /// Whether the solution is proven to lie within `gap` of the optimum.
    pub fn is_within(&self, gap: f64) -> bool {
        self.gap() <= gap.max(OPTIMAL_GAP)
    }

    /// Whether the solution has improved so much that the tolerances make the bound useless, and the proof must begin
    /// again.
    pub fn needs_restart(&self) -> bool {
        self.first_excess > 0.0 && self.energy - self.floor < self.first_excess / RESTART_FACTOR
    }

    /// Whether nothing but the tolerances keeps the bound from the energy.
    pub fn is_at_tolerance(&self) -> bool {
        self.hides_small_costs && self.energy - self.bound <= self.tolerance()
    }

    /// Whether more work on this proof can still bring it to `gap`.
    pub fn is_open(&self, gap: f64) -> bool {
        !(self.is_within(gap) || self.needs_restart() || self.is_at_tolerance() || self.watch.stopped())
    }

    /// Takes a lower bound if it is higher.
    pub fn raise(&mut self, bound: f64) -> Result<()> {
        if bound > self.bound {
            self.bound = bound;
            self.report_progress()?;
        }
        Ok(())
    }

    /// Takes a feasible solution if it is better.
    pub fn offer(&mut self, feasible: Vec<u32>) -> Result<()> {
        let energy = self.problem.energy_of(&feasible);
        if energy < self.energy {
            (self.labels, self.energy) = (feasible, energy);
            self.report_progress()?;
        }
        Ok(())
    }

    /// Makes any labelling feasible, and takes the parts of it that improve the solution.
    pub fn take_from_labelling(&mut self, wanted: &[u32]) -> Result<()> {
        self.take_from(&search::convexify(self.problem, wanted, self.watch))?;
        self.copy_patches(wanted)
    }

    /// Takes the parts of another feasible solution that are better.
    pub fn take_from(&mut self, feasible: &[u32]) -> Result<()> {
        self.offer(search::fuse(self.problem, &self.labels, feasible))?;
        self.copy_patches(feasible)
    }

    /// With more than two labels, takes over each connected area in which `wanted` differs from the solution, if that
    /// lowers the energy and keeps the solution feasible.
    fn copy_patches(&mut self, wanted: &[u32]) -> Result<()> {
        if self.problem.label_count() > 2 {
            self.offer(search::copy_patches(self.problem, &self.labels, wanted, self.watch))?;
        }
        Ok(())
    }

    /// Checks that the bound is not above the energy, and reports both as progress.
    fn report_progress(&self) -> Result<()> {
        let above = self.bound - self.energy;
        if above > self.tolerance() || above.is_nan() {
            return Err(false_bound("the bound", above / self.capped.factor));
        }
        if !self.needs_restart() {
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
        let (capped, watch) = (CappedProblem::new(&problem, f64::INFINITY), Watch::default());
        let with_bound =
            |bound| Incumbent::new(&capped, vec![0, 0], &ExcessCosts::of(&problem, &[0, 0]), bound, &watch);
        let failures = [
            with_bound(2.001).map(drop),
            with_bound(0.0).unwrap().raise(2.001),
            with_bound(1.001).unwrap().offer(vec![0, 1]),
        ];
        assert!(failures.into_iter().all(|failure| failure.unwrap_err().kind() == ErrorKind::Internal));
        assert!(with_bound(1.0).unwrap().offer(vec![0, 1]).is_ok());
    }
}
