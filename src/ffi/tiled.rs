//! A whole segmentation in tiles, for an image that does not fit in memory.

use super::analysis::convexcut_analysis;
use super::analysis_outputs::read_box;
use super::control::{controlled, convexcut_control};
use super::guard::{Failure, Fallible, convexcut_status, guard};
use super::pointers::{create, fill, fill_text, required, store, text};
use super::source::convexcut_source;
use crate::error::Result;
use crate::tiles::{Budget, Tiled, remove_tiles};
use libc::c_char;
use std::path::PathBuf;

/// The objects of an image of any size. They lie on disk and are read as they are needed, and cannot be corrected.
pub struct convexcut_tiled {
    tiled: Tiled,
    folder: PathBuf,
}

impl convexcut_tiled {
    /// Calls the result, and words an error in the host's terms.
    fn call<T>(&mut self, work: impl FnOnce(&mut Tiled) -> Result<T>) -> Fallible<T> {
        work(&mut self.tiled).map_err(|error| Failure::worded(&error, self.tiled.analysis().terms()))
    }
}

/// Gives a source the next smaller level of its pyramid, which has the same axes and channels. What `level` was lent
/// is now lent to `source` too. Tiles look for tissue on such levels, and find large objects there. A file has its own.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_source_add_level(
    source: Option<&mut convexcut_source>,
    level: Option<&convexcut_source>,
) -> convexcut_status {
    guard(|| {
        let handle = required(source, "source")?;
        handle.source = handle.source.with_level(&required(level, "level")?.source)?;
        Ok(())
    })
}

unsafe fn read_budget(memory: *const c_char) -> Fallible<Option<Budget>> {
    Ok((!memory.is_null()).then(|| unsafe { text(memory, "memory") }).transpose()?.map(str::parse).transpose()?)
}

/// Sets `*needed` to 1 if a frame is too large for convexcut_analysis_segment, and else to 0. It is too large if it
/// does not fit in the memory that is free, or in a budget such as "2G" unless `memory` is NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_analysis_needs_tiles(
    analysis: Option<&mut convexcut_analysis>,
    memory: *const c_char,
    needed: *mut i32,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, budget) = (required(analysis, "analysis")?, read_budget(memory)?);
        store((handle.call(|analysis| Tiled::whole_frames(analysis, budget))? == 0).into(), needed, "needed")
    })
}

/// Segments the frames of an analysis in tiles, as the command does with an image that needs them. The analysis stays
/// as it is. Its sources must stay valid for as long as you ask for files, or for the layer "grown".
///
/// `memory` is the most that the library may take, as in "2G", or NULL for up to 2 GB. Finished tiles go to `folder`,
/// which is made if need be. After an error or a cancel, which is one too, the same call goes on from them. The
/// scribbles mode and the option "overlap" are refused.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiled_new(
    analysis: Option<&mut convexcut_analysis>,
    memory: *const c_char,
    folder: *const c_char,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_tiled,
) -> convexcut_status {
    let run = || unsafe {
        let (handle, folder) = (required(analysis, "analysis")?, PathBuf::from(text(folder, "folder")?));
        let budget = read_budget(memory)?;
        let tiled = handle.call(|analysis| controlled(control, |it| Tiled::new(analysis, budget, &folder, it)))?;
        Ok(convexcut_tiled { tiled, folder })
    };
    unsafe { create(out, run) }
}

/// Frees a result. Its finished tiles stay in their folder unless convexcut_tiled_remove_tiles was called. NULL is
/// ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_tiled_free(tiled: Option<Box<convexcut_tiled>>) {
    drop(tiled);
}

/// Removes the finished tiles, and their folder unless something else is in it. Call it once your files are written.
/// The result can still be read.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_tiled_remove_tiles(tiled: Option<&convexcut_tiled>) -> convexcut_status {
    guard(|| required(tiled, "tiled").map(|handle| remove_tiles(&handle.folder)))
}

/// Copies a box of the layer "objects", "nuclei", "spots", "classes" or "grown" of a frame, as
/// convexcut_analysis_labels does. Only every `step`th row and column from the box's first corner is copied, which
/// serves a viewer that is zoomed out. The layer "grown" takes only the step 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiled_labels(
    tiled: Option<&mut convexcut_tiled>,
    layer: *const c_char,
    frame: usize,
    box_min: *const usize,
    box_max: *const usize,
    step: usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, layer) = (required(tiled, "tiled")?, text(layer, "layer")?.parse()?);
        let bounds = read_box(box_min, box_max, handle.tiled.analysis().ndim())?;
        fill(&handle.call(|tiled| tiled.layer(layer, frame, bounds, step))?, buffer, capacity, count)
    })
}

/// Copies text with its final NUL. `kind` is "summary" or "notes", as for convexcut_analysis_text; "layers", for the
/// name of each layer on a line; or "report", for a JSON list that says how each frame was tiled, and what the proofs
/// of its tiles cover.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiled_text(
    tiled: Option<&mut convexcut_tiled>,
    kind: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (handle, kind) = (required(tiled, "tiled")?, text(kind, "kind")?);
        fill_text(&handle.call(|tiled| tiled.text(kind))?, buffer, capacity, count)
    })
}

/// Writes a file of one of the kinds of convexcut_analysis_write but "edits", a part at a time. A label image is a
/// tiled, pyramidal OME-TIFF, or OME-Zarr if its name ends in .zarr. Tables read the image again.
///
/// The kind "results" writes the objects to `path`, and beside NAME.tif the other layers, as in NAME.nuclei.tif, and
/// the tables NAME.csv and NAME.spots.csv. An earlier table is kept as NAME.original.csv. It then removes the tiles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_tiled_write(
    tiled: Option<&mut convexcut_tiled>,
    kind: *const c_char,
    path: *const c_char,
    control: Option<&convexcut_control>,
) -> convexcut_status {
    guard(|| {
        let (handle, kind, path) = unsafe { (required(tiled, "tiled")?, text(kind, "kind")?, text(path, "path")?) };
        handle.call(|tiled| controlled(control, |control| tiled.write(kind, path.as_ref(), control)))?;
        if kind == "results" {
            remove_tiles(&handle.folder);
        }
        Ok(())
    })
}
