//! Summaries: a row for each image, and a page for checking them.

use super::analysis::convexcut_analysis;
use super::control::{controlled, convexcut_control};
use super::guard::{convexcut_status, guard};
use super::pointers::{create, fill_text, required, text};
use crate::analysis::summary::Summary;
use libc::c_char;

/// A row of figures and a picture for each frame of any number of images. The manual's page on summaries defines them.
pub struct convexcut_summary(pub(super) Summary);

/// Creates a summary of no images.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_summary_new(out: *mut *mut convexcut_summary) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_summary(Summary::default()))) }
}

/// Frees a summary. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_summary_free(summary: Option<Box<convexcut_summary>>) {
    drop(summary);
}

/// Adds each frame of an analysis that was segmented or has labels, as it is now. The analysis may then be freed.
/// A cancel is an error, and adds nothing.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_summary_add(
    summary: Option<&mut convexcut_summary>,
    analysis: Option<&mut convexcut_analysis>,
    control: Option<&convexcut_control>,
) -> convexcut_status {
    guard(|| {
        let (summary, handle) = (&mut required(summary, "summary")?.0, required(analysis, "analysis")?);
        let before = Some(summary.frames());
        summary.add(handle.call(|analysis| controlled(control, |control| analysis.sheets(before, control)))?);
        Ok(())
    })
}

/// Copies text on a summary, with its final NUL. `kind` is one of these:
///
/// - "table": a line of headings, and then a line for each frame, with tabs between the cells. A cell without a value
///   is empty, and a number has a decimal point in any locale. The numbers are in the columns from "time" up to
///   before "unit".
/// - "findings": a line on all the objects together, as in "positive 34.2%, median area 52.1 um2".
/// - "methods": sentences for the methods section of a paper.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_summary_text(
    summary: Option<&convexcut_summary>,
    kind: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let written = required(summary, "summary")?.0.text(text(kind, "kind")?)?;
        fill_text(&written, buffer, capacity, count)
    })
}

/// Writes a file, whole or not at all. It never replaces a file of another kind. `kind` is "summary" for the CSV table
/// of the command's --summary, or "html" for the page of its --html.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_summary_write(
    summary: Option<&convexcut_summary>,
    kind: *const c_char,
    path: *const c_char,
) -> convexcut_status {
    guard(|| unsafe { Ok(required(summary, "summary")?.0.write(text(kind, "kind")?, text(path, "path")?.as_ref())?) })
}
