//! Batches: from a folder of images to a folder of results.

use super::control::{controlled, convexcut_control};
use super::guard::{Failure, Fallible, convexcut_status, guard};
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, fill_text, required, text};
use super::source::convexcut_source;
use super::summary::convexcut_summary;
use crate::analysis::batch::Batch;
use crate::error::Result;
use libc::c_char;

/// The TIFF, PNG and JPEG images of a folder, and how they are to be segmented.
pub struct convexcut_batch(Batch);

/// Calls a batch, and words an error in the host's terms.
fn call<T>(batch: Option<&mut convexcut_batch>, work: impl FnOnce(&mut Batch) -> Result<T>) -> Fallible<T> {
    let batch = &mut required(batch, "batch")?.0;
    work(batch).map_err(|error| Failure::worded(&error, &batch.terms))
}

/// Creates a batch of the images in a folder. No image is read yet.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_batch_new(
    folder: *const c_char,
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_batch,
) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_batch(Batch::new(text(folder, "folder")?.as_ref(), &or_defaults(options))?))) }
}

/// Frees a batch. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_batch_free(batch: Option<Box<convexcut_batch>>) {
    drop(batch);
}

/// Sets any option, as convexcut_options_set does, or one of these settings. Empty text takes back the first five.
///
/// - "name_pattern": as in "{well}_s{site}_w{channel}". The fields "channel", "z" and "time" join files into one image,
///   and the others become columns.
/// - "channel": as for convexcut_analysis_set.
/// - "axes": as for convexcut_file_open.
/// - "voxel_size": in place of the files' own, as in "0.65", "151nm" or "2,0.5,0.5". The unit is um unless given.
/// - "exclude": a text on each line. Files and subfolders whose name holds one are left out.
/// - "recursive": "true" to take the images of subfolders too.
/// - "outputs": what to write for each image beside its labels: any of "preview", "rois" and "geojson", with commas.
/// - "resume": "true" to skip the images that an earlier run has done, unless they or the settings have changed.
/// - "terms": as for convexcut_analysis_set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_batch_set(
    batch: Option<&mut convexcut_batch>,
    name: *const c_char,
    value: *const c_char,
) -> convexcut_status {
    guard(|| {
        let (name, value) = unsafe { (text(name, "name")?, text(value, "value")?) };
        call(batch, |batch| batch.set(name, value))
    })
}

/// Copies text on a batch, with its final NUL. It is an error if the folder has no images, or none that fits the
/// pattern. `kind` is one of these:
///
/// - "plan": as in "96 images of 2 channels (1: w1, 2: w2), by well and site".
/// - "images": the name of each image, a line each.
/// - "notes": the files that do not fit the pattern and those that are missing, a line each. After a run, they are
///   that run's, with the error of each image that failed.
/// - "outcome": after a run, as in "5210 nuclei in 95 images, 1 failed".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_batch_text(
    batch: Option<&mut convexcut_batch>,
    kind: *const c_char,
    buffer: *mut c_char,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let kind = unsafe { text(kind, "kind")? };
        let written = call(batch, |batch| batch.text(kind))?;
        unsafe { fill_text(&written, buffer, capacity, count) }
    })
}

/// Creates a source of the image at `index`, from 0, in the order of the text "images".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_batch_source(
    batch: Option<&mut convexcut_batch>,
    index: usize,
    out: *mut *mut convexcut_source,
) -> convexcut_status {
    unsafe { create(out, || call(batch, |batch| batch.source(index)).map(Into::into)) }
}

/// Segments every image, and creates their summary. The folder `results` is made if need be. It gets labels/NAME.tif
/// for each image, objects.csv, summary.csv and report.html, and a folder for each of the "outputs".
///
/// An image that fails gets a row with its error, and the rest go on; it is an error only if all fail. The progress
/// covers all images. After a cancel the tables hold those that were finished, and do not replace earlier tables.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_batch_run(
    batch: Option<&mut convexcut_batch>,
    results: *const c_char,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_summary,
) -> convexcut_status {
    let run = || {
        let results = unsafe { text(results, "results")? }.as_ref();
        call(batch, |batch| controlled(control, |control| batch.run(results, control))).map(convexcut_summary)
    };
    unsafe { create(out, run) }
}
