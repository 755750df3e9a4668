//! Corrects a result with clicks.

use super::changes::{convexcut_change, convexcut_review};
use super::guard::{convexcut_status, guard};
use super::pointers::{fill_text, lend, lend_if_wanted, required, slice, text};
use super::result::convexcut_result;
use crate::analysis::as_line;
use crate::correct::Edit;
use crate::error::Error;
use libc::c_char;

/// Corrects a result of convexcut_segment with a click. `points` holds `count` points of `ndim` coordinates each, in
/// pixels, which are rounded. `action` is one of these:
///
/// - "split": the points, two or more, lie in different objects.
/// - "merge": they lie in one object.
/// - "add": an object is at each point. One that is there already is confirmed.
/// - "remove": the object at each point is background.
///
/// The labels, classes, measurements, notes and number of objects follow. Other objects keep their pixels and numbers,
/// and all stay convex. The solution, its energy and its bound stay those of the run. An edit that is impossible, or
/// that contradicts an earlier one, is CONVEXCUT_ERROR_INVALID_ARGUMENT, with a message for the user.
///
/// `out` may be NULL. What it returns is valid until the result is next edited, undone or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_edit(
    result: Option<&mut convexcut_result>,
    action: *const c_char,
    points: *const f64,
    count: usize,
    out: *mut *const convexcut_change,
) -> convexcut_status {
    let edit = || unsafe {
        let result = required(result, "result")?;
        let (action, ndim) = (text(action, "action")?.parse()?, result.segmentation()?.labels.ndim());
        let points: Vec<&[f64]> = slice(points, count.saturating_mul(ndim), "points")?.chunks(ndim).collect();
        result.correct(|found| found.edit(&Edit::new(action, &points)?))
    };
    unsafe { lend_if_wanted(out, edit) }
}

/// Takes back the last edit. It is an error if there is none. `out` is as in convexcut_result_edit.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_undo(
    result: Option<&mut convexcut_result>,
    out: *mut *const convexcut_change,
) -> convexcut_status {
    unsafe { lend_if_wanted(out, || required(result, "result")?.correct(|found| found.undo())) }
}

/// Makes a list of edits, in either format of convexcut_result_edits: all of them, or none. Each is undone by itself.
/// `time` is the result's time point from 1, or 0 if it is of no series. Edits of other time points are skipped, and
/// one without a time belongs to the first. `out` is as in convexcut_result_edit, and covers them all.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_replay(
    result: Option<&mut convexcut_result>,
    edits: *const c_char,
    time: usize,
    out: *mut *const convexcut_change,
) -> convexcut_status {
    let replay = || {
        let (result, edits) = (required(result, "result")?, Edit::parse_list(unsafe { text(edits, "edits")? })?);
        result.correct(|found| found.replay(&edits, time))
    };
    unsafe { lend_if_wanted(out, replay) }
}

/// Copies the edits that a result has had, as text with its final NUL. A `time` above 0 is written into each.
/// `format` is one of these:
///
/// - "json": [{"action": "split", "points": [[10, 20], [30, 40]]}, {"action": "add", "points": [[5, 6]], "time": 3}]
/// - "line": split 10,20 30,40; add@3 5,6
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_edits(
    result: Option<&convexcut_result>,
    format: *const c_char,
    time: usize,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let edits = required(result, "result")?.segmentation()?.edits();
        let edits: Vec<Edit> = edits.iter().map(|edit| edit.clone().at_time(time)).collect();
        let written = match unsafe { text(format, "format")? } {
            "json" => Edit::to_json(&edits),
            "line" => as_line(&edits),
            other => return Err(Error::argument("format", format!("{other:?} is not one of json, line")).into()),
        };
        unsafe { fill_text(&written, buffer, capacity, count) }
    })
}

/// Steps through the objects that no edit has made or confirmed, from the least confident. `step` is 1 for the next,
/// -1 for the previous, and 0 for the least confident, with which the first step of 1 begins too. The place is kept
/// past either end, and when its object is edited. What it returns is valid until the next such call on the result,
/// or until that is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_review(
    result: Option<&mut convexcut_result>,
    step: i32,
    out: *mut *const convexcut_review,
) -> convexcut_status {
    unsafe { lend(out, || required(result, "result")?.review(step)) }
}
