//! What an analysis gives: label images, outlines, tables, text and files.

use super::analysis::convexcut_analysis;
use super::control::{controlled, convexcut_control};
use super::guard::{Fallible, convexcut_status, guard};
use super::pointers::{create, fill, fill_text, required, slice, text};
use super::table::convexcut_table;
use crate::geometry::Bounds;
use libc::c_char;

/// The header defines this name as SIZE_MAX, which cbindgen cannot write by itself.
const CONVEXCUT_ALL_FRAMES: usize = usize::MAX;

fn one_frame(frame: usize) -> Option<usize> {
    (frame != CONVEXCUT_ALL_FRAMES).then_some(frame)
}

/// The box between two corners of `ndim` coordinates, or `None` if both are null.
pub(super) unsafe fn read_box(low: *const usize, high: *const usize, ndim: usize) -> Fallible<Option<Bounds>> {
    if low.is_null() && high.is_null() {
        return Ok(None);
    }
    let mut bounds = Bounds::at([0; 3]);
    for (corner, given, name) in [(&mut bounds.low, low, "box_min"), (&mut bounds.high, high, "box_max")] {
        let given = unsafe { slice(given, ndim, name)? };
        corner[3 - ndim..].iter_mut().zip(given).for_each(|(own, &c)| *own = c.try_into().unwrap_or(i32::MAX));
    }
    Ok(Some(bounds))
}

/// Copies a label image of a frame, within a box or, if both corners are NULL, within the window. A frame that has no
/// result is all 0. `layer` is one of these:
///
/// - "objects": a number for each object. They are cells under the option "cells", else nuclei, else spots.
/// - "nuclei": the nuclei within cells, each with the number of its cell.
/// - "spots": the spots within cells or nuclei, with numbers of their own.
/// - "classes": each pixel's class, from 1, in the modes that have several.
/// - "grown": the objects together with the rings of the option "grow".
/// - "separated": 1 in the objects, with gaps so that no two touch.
/// - "solution": the solver's own solution, as convexcut_result_solution gives it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_labels(
    analysis: Option<&mut convexcut_analysis>,
    layer: *const c_char,
    frame: usize,
    box_min: *const usize,
    box_max: *const usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, layer) = (required(analysis, "analysis")?, text(layer, "layer")?.parse()?);
        let bounds = read_box(box_min, box_max, handle.call(|analysis| Ok(analysis.ndim()))?)?;
        fill(&handle.call(|analysis| analysis.layer(layer, frame, bounds))?, buffer, capacity, count)
    })
}

/// Copies the outlines of a frame's objects. For each object and slice there are its label, the slice, the number of
/// vertices, and then the vertices as convexcut_result_outline gives them. Unless both corners are NULL, objects whose
/// bounding boxes miss that box may be left out: pass the box of a change to get what an edit has redrawn.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_outlines(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    box_min: *const usize,
    box_max: *const usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    let layer = c"objects".as_ptr();
    unsafe { convexcut_analysis_layer_outlines(analysis, layer, frame, box_min, box_max, buffer, capacity, count) }
}

/// Copies the outlines of the layer "objects", "nuclei" or "spots", as convexcut_analysis_outlines does for the first.
/// In the other two, every piece in a slice has an outline of its own. A cell with two nuclei thus has two, and both
/// bear its label. "wholes" gives all the objects together with their hidden parts under the option "overlap", as the
/// exported files have them, and is otherwise the same as "objects".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_layer_outlines(
    analysis: Option<&mut convexcut_analysis>,
    layer: *const c_char,
    frame: usize,
    box_min: *const usize,
    box_max: *const usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, layer) = (required(analysis, "analysis")?, text(layer, "layer")?);
        if layer == "wholes" {
            return fill(&handle.call(|analysis| analysis.whole_outlines(frame))?, buffer, capacity, count);
        }
        let layer = layer.parse()?;
        let near = read_box(box_min, box_max, handle.call(|analysis| Ok(analysis.ndim()))?)?;
        fill(&handle.call(|analysis| analysis.outlines(layer, frame, near))?, buffer, capacity, count)
    })
}

/// Creates the table of a frame, or of CONVEXCUT_ALL_FRAMES. The table of all frames begins with the column "time", and
/// "slice" where the slices are separate images, both from 1. The analysis keeps its tables, and after a correction
/// measures again only the objects near it. A cancel is an error.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_table(
    analysis: Option<&mut convexcut_analysis>,
    frame: usize,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    unsafe { convexcut_analysis_layer_table(analysis, c"objects".as_ptr(), frame, control, out) }
}

/// Creates the table of the layer "objects" or "spots", as convexcut_analysis_table does for the first. The spots have
/// the columns "parent", which is the label of the object that holds most of a spot or else 0, and "in_nucleus".
/// Nuclei have no table of their own: they are measured in the rows of their cells.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_layer_table(
    analysis: Option<&mut convexcut_analysis>,
    layer: *const c_char,
    frame: usize,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    let table = || {
        let (handle, layer) = (required(analysis, "analysis")?, unsafe { text(layer, "layer")? }.parse()?);
        let table = handle.call(|analysis| match one_frame(frame) {
            Some(frame) => analysis.table(layer, frame),
            None => controlled(control, |control| analysis.whole_table(layer, control)),
        });
        Ok(convexcut_table::new(table?, handle.call(|analysis| Ok(analysis.headings()))?))
    };
    unsafe { create(out, table) }
}

/// Copies text on a frame, or on CONVEXCUT_ALL_FRAMES, with its final NUL. `kind` is one of these:
///
/// - "summary": the count and the size, as in "90 objects, diameter 24.0 px (15.6 um)". Under the options "cells",
///   "nuclei" and "spots" it begins with the count of each layer, as in "52 cells, 54 nuclei, 310 spots".
/// - "findings": a line on the measurements, as convexcut_summary_text gives it.
/// - "summary_table": a row of figures for each frame, as convexcut_summary_text gives its "table".
/// - "proof": as in "energy 1520.3, gap 1.25% (feasible)". Of several frames, the sum and the widest gap.
/// - "notes": what the user should know, a line each, in your "terms".
/// - "note_codes": for each of those lines a word that names its kind, such as "axes_guessed".
/// - "edits", "edits_line": the edits, in the formats "json" and "line" of convexcut_result_edits.
/// - "name": the image's name, with the time point and the slice where there are several.
/// - "table_name", "table_unit": the image's name and the unit, as cells that a spreadsheet keeps as text.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_text(
    analysis: Option<&mut convexcut_analysis>,
    kind: *const c_char,
    frame: usize,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let (handle, kind) = (required(analysis, "analysis")?, unsafe { text(kind, "kind")? });
        let written = handle.call(|analysis| analysis.text(kind, one_frame(frame)))?;
        unsafe { fill_text(&written, buffer, capacity, count) }
    })
}

/// Writes a file for all frames, whole or not at all. It never replaces a file of another kind. `kind` is one of these:
///
/// - "table": the command's CSV table.
/// - "spots_table": the command's CSV table of the layer "spots".
/// - "summary", "html": the files of convexcut_summary_write, for this image alone.
/// - "edits": the JSON file that the command's --edits reads.
/// - "rois", "geojson": the outlines, as convexcut_write_outlines writes them. "outlines" chooses by the file's name.
///   The nuclei and the spots within the objects are in the file too. GeoJSON has the measurements and the classes.
/// - The name of a layer: a label image of the whole image, as convexcut_write_labels writes it.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_write(
    analysis: Option<&mut convexcut_analysis>,
    kind: *const c_char,
    path: *const c_char,
    control: Option<&convexcut_control>,
) -> convexcut_status {
    guard(|| {
        let (handle, kind, path) =
            unsafe { (required(analysis, "analysis")?, text(kind, "kind")?, text(path, "path")?) };
        handle.call(|analysis| controlled(control, |control| analysis.write(kind, path.as_ref(), control)))
    })
}
