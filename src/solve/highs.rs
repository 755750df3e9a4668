//! Solves a 0-1 program with HiGHS.
//!
//! HiGHS asks whether to stop between the steps of its search, but not within an LP, which can take minutes. So it
//! runs on a thread of its own. After a stop the caller leaves at once, and that thread ends at its next step.

use super::relaxation::Rows;
use crate::control::Watch;
use highs::{HighsModelStatus, RowProblem, Sense};
use highs_sys::{HighsCallbackDataIn, HighsCallbackDataOut};
use std::ffi::{c_char, c_int, c_void};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How often the caller looks at its watch.
const POLL: Duration = Duration::from_millis(10);
/// The size of a typical cost as HiGHS sees it, against which its absolute tolerances (about 1e-6) are small.
const TYPICAL_COST: f64 = 1e3;
/// HiGHS takes 1e20 as infinite, and loses its accuracy well before.
const LARGEST_COST: f64 = 1e12;
const STACK: usize = 64 << 20;

/// Minimise `offset + costs . x` over binary `x`, subject to `rows`. No row holds a column twice.
#[derive(Clone)]
pub(super) struct Program {
    pub costs: Vec<f64>,
    pub offset: f64,
    pub rows: Rows,
    /// A feasible point.
    pub start: Option<Vec<bool>>,
    /// The relative gap at which to stop.
    pub gap: f64,
    /// The size of a typical cost.
    pub unit: f64,
}

pub(super) struct Outcome {
    /// `None` after a stop, or if HiGHS failed.
    pub point: Option<Vec<bool>>,
    /// A lower bound on the objective.
    pub bound: f64,
}

/// What the caller and HiGHS's thread tell each other.
struct Shared {
    stop: AtomicBool,
    /// The bits of the best bound so far.
    bound: AtomicU64,
}

impl Program {
    pub fn solve(self, watch: &Watch) -> Outcome {
        let largest = self.costs.iter().fold(0.0, |largest: f64, cost| largest.max(cost.abs()));
        let scale = (TYPICAL_COST / self.unit).min(LARGEST_COST / largest);
        let shared = Arc::new(Shared { stop: false.into(), bound: f64::NEG_INFINITY.to_bits().into() });
        let ((sender, receiver), theirs) = (mpsc::channel(), Arc::clone(&shared));
        // If the thread cannot start, the sender is dropped, which reads as a failure.
        let thread = std::thread::Builder::new().stack_size(STACK).spawn(move || sender.send(self.run(scale, &theirs)));
        let point = loop {
            match receiver.recv_timeout(POLL) {
                Err(RecvTimeoutError::Timeout) if !watch.stopped() => {}
                Err(RecvTimeoutError::Timeout) => break None,
                ended => {
                    let _ = thread.map(|thread| thread.join());
                    break ended.ok().flatten();
                }
            }
        };
        shared.stop.store(true, Relaxed);
        Outcome { point, bound: f64::from_bits(shared.bound.load(Relaxed)) / scale }
    }

    fn run(self, scale: f64, shared: &Shared) -> Option<Vec<bool>> {
        let mut problem = RowProblem::default();
        let columns: Vec<_> = self.costs.iter().map(|cost| problem.add_integer_column(cost * scale, 0..=1)).collect();
        for (row, terms) in self.rows.iter() {
            let terms = terms.iter().map(|term| (columns[term.column as usize], f64::from(term.weight)));
            problem.add_row(row.lower.., terms);
        }
        let mut model = problem.try_optimise(Sense::Minimise).ok()?;
        model.set_option("threads", 1);
        model.set_option("mip_rel_gap", self.gap);
        if let Some(start) = &self.start {
            let start: Vec<f64> = start.iter().map(|&one| f64::from(one)).collect();
            model.try_set_solution(Some(&start), None, None, None).ok()?;
            // With a good start, looking for others only delays the proof.
            for heuristic in ["feasibility_jump", "rins", "rens", "root_reduced_cost"] {
                model.set_option(format!("mip_heuristic_run_{heuristic}"), false);
            }
        }
        // SAFETY: the model is live, and `shared` outlives it.
        unsafe {
            let highs = model.as_mut_ptr();
            highs_sys::Highs_changeObjectiveOffset(highs, self.offset * scale);
            highs_sys::Highs_setCallback(highs, Some(on_step), std::ptr::from_ref(shared).cast_mut().cast());
            highs_sys::Highs_startCallback(highs, highs_sys::kHighsCallbackMipInterrupt);
        }
        let solved = model.try_solve().ok().filter(|solved| solved.status() == HighsModelStatus::Optimal)?;
        shared.bound.store(solved.double_info_value(c"mip_dual_bound").ok()?.to_bits(), Relaxed);
        Some(solved.get_solution().columns().iter().map(|&value| value > 0.5).collect())
    }
}

/// # Safety
/// HiGHS passes live `state` and `reply`, and `shared` is the pointer to [`Shared`] that it was given.
unsafe extern "C" fn on_step(
    _kind: c_int,
    _message: *const c_char,
    state: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    shared: *mut c_void,
) {
    // SAFETY: as above.
    let (state, reply, shared) = unsafe { (&*state, &mut *reply, &*shared.cast::<Shared>()) };
    shared.bound.store(state.mip_dual_bound.to_bits(), Relaxed);
    reply.user_interrupt = c_int::from(shared.stop.load(Relaxed));
}
