//! Corrects an analysis with clicks and with the host's brush.

use super::analysis::{convexcut_analysis, convexcut_analysis_change};
use super::array::{convexcut_array, read_labels};
use super::changes::convexcut_review;
use super::control::{controlled, convexcut_control};
use super::guard::{convexcut_status, guard};
use super::pointers::{lend, lend_if_wanted, required, text};
use crate::correct::Edit;
use crate::io::read_edits;
use libc::c_char;

/// Makes a list of edits, in either format of convexcut_result_edits: all of them, or none. convexcut_result_edit says
/// what each action does. An edit's time is its frame plus 1, and one without a time belongs to the first frame.
///
/// A time past the last frame is an error, and so is a cancel. Edits of frames that have no result are skipped, and the
/// message says so. The control follows the frames whose costs must be built again. `out` may be NULL. What it returns
/// is valid until the analysis is next edited, undone or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_edit(
    analysis: Option<&mut convexcut_analysis>,
    edits: *const c_char,
    control: Option<&convexcut_control>,
    out: *mut *const convexcut_analysis_change,
) -> convexcut_status {
    let edit = || {
        let (handle, edits) = (required(analysis, "analysis")?, Edit::parse_clicks(unsafe { text(edits, "edits")? })?);
        let made = handle.call(|analysis| controlled(control, |control| analysis.edit(&edits, control)))?;
        Ok(handle.lend_change(made))
    };
    unsafe { lend_if_wanted(out, edit) }
}

/// Does what convexcut_analysis_edit does, with the edits of a file in UTF-8 or UTF-16.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_edit_from_file(
    analysis: Option<&mut convexcut_analysis>,
    path: *const c_char,
    control: Option<&convexcut_control>,
    out: *mut *const convexcut_analysis_change,
) -> convexcut_status {
    let edit = || {
        let (handle, edits) = (required(analysis, "analysis")?, read_edits(unsafe { text(path, "path")? })?);
        let made = handle.call(|analysis| controlled(control, |control| analysis.edit(&edits, control)))?;
        Ok(handle.lend_change(made))
    };
    unsafe { lend_if_wanted(out, edit) }
}

/// Takes back the last edit, in whichever frame. It is an error if there is none. The other arguments are those of
/// convexcut_analysis_edit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_undo(
    analysis: Option<&mut convexcut_analysis>,
    control: Option<&convexcut_control>,
    out: *mut *const convexcut_analysis_change,
) -> convexcut_status {
    let undo = || {
        let handle = required(analysis, "analysis")?;
        let made = handle.call(|analysis| controlled(control, |control| analysis.undo(control)))?;
        Ok(handle.lend_change(made))
    };
    unsafe { lend_if_wanted(out, undo) }
}

/// Steps through the objects of a frame as convexcut_result_review does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_review(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    step: i32,
    control: Option<&convexcut_control>,
    out: *mut *const convexcut_review,
) -> convexcut_status {
    let review = || {
        let handle = required(analysis, "analysis")?;
        let (next, count) =
            handle.call(|analysis| controlled(control, |control| analysis.review(frame, step, control)))?;
        handle.review = convexcut_review::new(next.as_ref().map(|it| (&it.object, it.middle.clone(), it.rank)), count);
        Ok(&handle.review)
    };
    unsafe { lend(out, review) }
}

/// Says what your brush has made of a frame's objects. `labels` has the shape of the window.
///
/// Painted pixels stay through clicks and their undo, and a click on one is refused. Layers, tables and files follow.
/// A painted object's confidence is NaN, and so is the class of a new one.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_paint(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    labels: Option<&convexcut_array>,
) -> convexcut_status {
    guard(|| {
        let (handle, labels) = (required(analysis, "analysis")?, unsafe { read_labels(labels, "labels")? });
        handle.call(|analysis| analysis.paint(frame, &labels))
    })
}
