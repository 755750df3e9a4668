//! Progress, cancel and the start from an earlier result.

use super::array::{convexcut_array, read_labels};
use super::guard::{convexcut_status, guard};
use super::lent::c_string;
use super::pointers::{create, required};
use super::result::convexcut_result;
use crate::capacity;
use crate::control::{CancelToken, Control, Progress, Stage};
use convexcut_stage::*;
use libc::{c_char, c_void};
use ndarray::ArrayD;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// What a run is doing.
#[repr(i32)]
pub enum convexcut_stage {
    /// Turning the image into costs.
    CONVEXCUT_STAGE_COSTS = 1,
    /// Looking for a good feasible result.
    CONVEXCUT_STAGE_SEARCH = 2,
    /// Raising the lower bound, and improving the result.
    CONVEXCUT_STAGE_PROOF = 3,
    /// Turning the solution into objects.
    CONVEXCUT_STAGE_OBJECTS = 4,
    /// Learning a model.
    CONVEXCUT_STAGE_LEARNING = 5,
}

/// The state of a run. It is valid until the callback returns.
#[repr(C)]
pub struct convexcut_progress {
    /// What the run is doing.
    pub stage: convexcut_stage,
    /// The stage as a word: "costs", "search", "proof", "objects" or "learning".
    pub stage_name: *const c_char,
    /// A guess, from 0 to 1, at how much of the run is done. It never falls.
    pub fraction: f64,
    /// The best feasible energy so far; infinite until there is one.
    pub energy: f64,
    /// A lower bound on every feasible energy; minus infinity until there is one.
    pub lower_bound: f64,
    /// The gap between the two; infinite until there are both.
    pub gap: f64,
    /// Time since the run began.
    pub seconds: f64,
}

/// Follows a run. It returns 0 to go on; any other value does what convexcut_control_cancel does.
/// It may call the library, but must not free or change the run's arguments, throw or longjmp.
pub type convexcut_progress_callback =
    Option<unsafe extern "C" fn(progress: *const convexcut_progress, user_data: *mut c_void) -> i32>;

/// How you follow, stop and start a run. Wherever a function takes `const convexcut_control *control`, NULL means none
/// of these. Every convexcut_control function but the one that frees it may be called from any thread at any time.
/// A run keeps the callback and the start that were set when it began.
#[derive(Default)]
pub struct convexcut_control {
    cancel: CancelToken,
    setup: Mutex<Setup>,
}

#[derive(Clone, Default)]
struct Setup {
    callback: convexcut_progress_callback,
    user_data: *mut c_void,
    start: Option<Arc<ArrayD<u32>>>,
}

impl convexcut_control {
    fn setup(&self) -> MutexGuard<'_, Setup> {
        self.setup.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// Runs `work` under the caller's control.
pub(super) fn controlled<T>(
    control: Option<&convexcut_control>,
    work: impl FnOnce(Control) -> crate::error::Result<T>,
) -> crate::error::Result<T> {
    let Some(control) = control else { return work(Control::new()) };
    let Setup { callback, user_data, start } = control.setup().clone();
    let mut run = Control::new().cancel_with(&control.cancel);
    if let Some(start) = &start {
        run = run.start_from(start.view());
    }
    if let Some(callback) = callback {
        run = run.on_progress(move |&Progress { stage, fraction, energy, lower_bound, gap, seconds, .. }| {
            let name = c_string(stage.name());
            let stage = match stage {
                Stage::Costs => CONVEXCUT_STAGE_COSTS,
                Stage::Search => CONVEXCUT_STAGE_SEARCH,
                Stage::Proof => CONVEXCUT_STAGE_PROOF,
                Stage::Objects => CONVEXCUT_STAGE_OBJECTS,
                Stage::Learning => CONVEXCUT_STAGE_LEARNING,
            };
            let now =
                convexcut_progress { stage, stage_name: name.as_ptr(), fraction, energy, lower_bound, gap, seconds };
            // SAFETY: whoever set the callback vouched for it and for its data.
            if unsafe { callback(&now, user_data) } != 0 {
                control.cancel.cancel();
            }
        });
    }
    work(run)
}

/// Creates a control with no callback and no start, which is not cancelled.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_control_new(out: *mut *mut convexcut_control) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_control::default())) }
}

/// Frees a control that no run is using. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_control_free(control: Option<Box<convexcut_control>>) {
    drop(control);
}

/// Has `callback` called with `user_data` before the work, at every improvement and about 20 times a second, always on
/// the thread that started the run. Either may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_control_set_progress(
    control: Option<&convexcut_control>,
    callback: convexcut_progress_callback,
    user_data: *mut c_void,
) -> convexcut_status {
    guard(|| {
        let mut setup = required(control, "control")?.setup();
        (setup.callback, setup.user_data) = (callback, user_data);
        Ok(())
    })
}

/// Has runs start from a solution, such as convexcut_result_solution gives; NULL removes it.
/// If it is feasible, the result is no worse; if not, it is a hint.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_control_set_start(
    control: Option<&convexcut_control>,
    start: Option<&convexcut_array>,
) -> convexcut_status {
    guard(|| {
        let control = required(control, "control")?;
        let start = start.map(|start| unsafe { read_labels(Some(start), "start") }).transpose()?;
        control.setup().start = start.map(Arc::new);
        Ok(())
    })
}

/// Has runs start from the solution of an earlier result, which may then be freed.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_control_set_start_result(
    control: Option<&convexcut_control>,
    result: Option<&convexcut_result>,
) -> convexcut_status {
    guard(|| {
        let solution = required(result, "result")?.solution();
        capacity::require("result", (solution.len() * size_of::<u32>()) as u64)?;
        let start = Arc::new(solution.clone());
        required(control, "control")?.setup().start = Some(start);
        Ok(())
    })
}

/// Stops every run, present or future, under this control. Each returns CONVEXCUT_OK and its best result so far.
/// If convexcut_segment has not built its costs by then, it gives no objects and no estimates, an infinite energy and
/// a bound of minus infinity. A run that has a start finishes its costs first, so that it is no worse than the start.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_control_cancel(control: Option<&convexcut_control>) -> convexcut_status {
    guard(|| required(control, "control").map(|control| control.cancel.cancel()))
}
