//! HiGHS's simplex method on the linear relaxation of a 0-1 program. It asks about a stop at every iteration.

use super::relaxation::Rows;
use crate::control::Watch;
use highs::{Model, RowProblem, Sense};
use highs_sys::{HighsCallbackDataIn, HighsCallbackDataOut};
use std::ffi::{c_char, c_int, c_void};

/// An LP in HiGHS, which keeps its basis from one solve to the next.
pub(super) struct Simplex<'a> {
    model: Model,
    watch: &'a Watch,
    /// The value of each column at the last optimum.
    pub values: Vec<f64>,
    /// The multiplier of each row at the last optimum.
    pub multipliers: Vec<f64>,
    /// How many more iterations may be spent.
    iterations_left: i64,
}

/// How a solve ended.
#[derive(PartialEq)]
pub(super) enum Ending {
    Optimal,
    Infeasible,
}

impl<'a> Simplex<'a> {
    /// The LP whose columns lie in [0, 1], with a budget of `iterations` for all of its solves.
    pub fn new(costs: &[f64], rows: &Rows, iterations: i64, watch: &'a Watch) -> Option<Self> {
        let mut problem = RowProblem::default();
        let columns: Vec<_> = costs.iter().map(|&cost| problem.add_column(cost, 0..=1)).collect();
        for (row, terms) in rows.iter() {
            problem.add_row(row.lower.., terms.iter().map(|term| (columns[term.column as usize], term.weight.into())));
        }
        let mut model = problem.try_optimise(Sense::Minimise).ok()?;
        model.set_option("threads", 1);
        model.set_option("solver", "simplex");
        model.set_option("presolve", "off");
        // SAFETY: the HiGHS instance is live, and `watch` outlives it.
        unsafe {
            highs_sys::Highs_setCallback(
                model.as_mut_ptr(),
                Some(on_step),
                std::ptr::from_ref(watch).cast_mut().cast(),
            );
            highs_sys::Highs_startCallback(model.as_mut_ptr(), highs_sys::kHighsCallbackSimplexInterrupt);
        }
        let (values, multipliers) = (vec![0.0; costs.len()], vec![0.0; rows.rows.len()]);
        Some(Self { model, watch, values, multipliers, iterations_left: iterations })
    }

    /// Fixes a column at 0 or 1, or frees it.
    pub fn fix(&mut self, column: usize, value: Option<bool>) {
        let [low, high] = [false, true].map(|free| f64::from(value.unwrap_or(free)));
        // SAFETY: the HiGHS instance is live, and checks the column's number.
        unsafe { highs_sys::Highs_changeColBounds(self.model.as_mut_ptr(), column as _, low, high) };
    }

    /// `None` after a stop, past the budget, or if HiGHS fails.
    pub fn solve(&mut self) -> Option<Ending> {
        if self.iterations_left <= 0 || self.watch.stopped() {
            return None;
        }
        self.model.set_option("simplex_iteration_limit", self.iterations_left.min(i32::MAX.into()) as i32);
        let (highs, none) = (self.model.as_mut_ptr(), std::ptr::null_mut());
        // SAFETY: the HiGHS instance is live, and the two arrays have a place for each of its columns and rows.
        let status = unsafe {
            highs_sys::Highs_run(highs);
            self.iterations_left -= 1 + i64::from(highs_sys::Highs_getSimplexIterationCount(highs).max(0));
            let status = highs_sys::Highs_getModelStatus(highs);
            if status == highs_sys::kHighsModelStatusOptimal {
                highs_sys::Highs_getSolution(
                    highs,
                    self.values.as_mut_ptr(),
                    none,
                    none,
                    self.multipliers.as_mut_ptr(),
                );
            }
            status
        };
        match status {
            highs_sys::kHighsModelStatusOptimal => Some(Ending::Optimal),
            highs_sys::kHighsModelStatusInfeasible => Some(Ending::Infeasible),
            _ => None,
        }
    }
}

/// The callback that interrupts HiGHS after a stop.
///
/// # Safety
/// HiGHS passes a live `reply`, and the pointer to the [`Watch`] that it was given.
unsafe extern "C" fn on_step(
    _kind: c_int,
    _message: *const c_char,
    _state: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    watch: *mut c_void,
) {
    // SAFETY: both pointers are live, as this function requires.
    unsafe { (*reply).user_interrupt = c_int::from((*watch.cast::<Watch>()).stopped()) };
}
