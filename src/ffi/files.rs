//! Image files, label files and problem folders.

use super::array::{ArrayParts, convexcut_array, read_labels};
use super::guard::{Fallible, convexcut_status, guard};
use super::image::convexcut_image;
use super::lent::{Strings, padded};
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, fill, lend, required, slice, text};
use super::problem::{constrained, convexcut_problem};
use crate::error::Error;
use crate::io::{self, Calibration, ImageFile, LabelWriter, OutlineFormat, OutlineWriter};
use libc::c_char;

/// An open TIFF, PNG, JPEG or OME-Zarr file, from which one frame (time point) is read at a time.
pub struct convexcut_file {
    file: ImageFile,
    info: convexcut_file_info,
    _strings: Strings,
}

/// What a file holds.
#[repr(C)]
pub struct convexcut_file_info {
    /// 3 if it has several slices, else 2.
    pub ndim: usize,
    /// The first `ndim` values are the lengths of the axes.
    pub shape: [usize; 3],
    /// The number of pixels in one channel of one frame.
    pub pixels: usize,
    /// The number of channels. The samples of a colour pixel count as channels, and so does alpha.
    pub channels: usize,
    /// The number of frames.
    pub frames: usize,
    /// The unit of the voxel size of the images read from it: "um", "pixel", or its own if that is no known length.
    pub unit: *const c_char,
    /// What was assumed or left out in reading it, a sentence each, then NULL.
    pub notes: *const *const c_char,
}

/// Opens a file, and reads all but its pixels. `axes` is NULL to follow the file's metadata, or names the axes in the
/// order in which the file stores them, slowest first, as in "TYX" or "ZCYX".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_file_open(
    path: *const c_char,
    axes: *const c_char,
    out: *mut *mut convexcut_file,
) -> convexcut_status {
    let open = || {
        let file = unsafe { open_file(text(path, "path")?, axes, None)? };
        let (shape, mut strings) = (file.shape(), Strings::default());
        let info = convexcut_file_info {
            ndim: shape.dims().len(),
            shape: padded(&shape.dims()),
            pixels: file.grid()?.len(),
            channels: shape.c,
            frames: shape.t,
            unit: strings.text(file.unit()),
            notes: strings.list(file.notes()),
        };
        Ok(convexcut_file { file, info, _strings: strings })
    };
    unsafe { create(out, open) }
}

/// Opens an image under the `axes` that a caller gave, which may be null.
pub(super) unsafe fn open_file(path: &str, axes: *const c_char, series: Option<usize>) -> Fallible<ImageFile> {
    let mut file = ImageFile::open_series(path, series)?;
    if !axes.is_null() {
        file.set_axes(unsafe { text(axes, "axes")? })?;
    }
    Ok(file)
}

/// Closes a file. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_file_free(file: Option<Box<convexcut_file>>) {
    drop(file);
}

/// Describes a file. The description is valid until the file is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_file_describe(
    file: Option<&convexcut_file>,
    out: *mut *const convexcut_file_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(file, "file")?.info)) }
}

/// Creates the image of one frame, from 0, with its voxel size and the channels that the option "mode" takes: the
/// colours of a true RGB image, or else all channels for probability, scribbles, superpixels and a model of several.
/// Otherwise it is an error if there are several; use convexcut_file_read_channel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_file_read(
    file: Option<&convexcut_file>,
    options: Option<&convexcut_options>,
    frame: usize,
    out: *mut *mut convexcut_image,
) -> convexcut_status {
    let read = || {
        let file = &required(file, "file")?.file;
        Ok(file.read_image(frame, &file.channels_for(&or_defaults(options), None)?)?.into())
    };
    unsafe { create(out, read) }
}

/// Creates the image of one channel of one frame, both from 0, with its voxel size. Messages count them from 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_file_read_channel(
    file: Option<&convexcut_file>,
    frame: usize,
    channel: usize,
    out: *mut *mut convexcut_image,
) -> convexcut_status {
    unsafe { create(out, || Ok(required(file, "file")?.file.read_image(frame, &[channel])?.into())) }
}

/// Copies one frame, from 0, of a file that has one channel of whole numbers, such as labels or scribbles.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_file_read_labels(
    file: Option<&convexcut_file>,
    frame: usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let labels = required(file, "file")?.file.read_labels(frame)?;
        unsafe { fill(labels.as_slice().expect("labels are read in pixel order"), buffer, capacity, count) }
    })
}

/// Writes a 2D or 3D label image as a TIFF: 16 bits while the labels fit, and 32 beyond. `voxel_size_um` is NULL, or
/// has a length in micrometres for each axis. A file at `path` is replaced only once the new one is whole.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_write_labels(
    labels: Option<&convexcut_array>,
    voxel_size_um: *const f64,
    path: *const c_char,
) -> convexcut_status {
    guard(|| unsafe {
        let (labels, mut calibration) = (read_labels(labels, "labels")?, Calibration::default());
        if !voxel_size_um.is_null() {
            calibration = Calibration::from_micrometres(slice(voxel_size_um, labels.ndim(), "voxel_size_um")?)?;
        }
        Ok(io::write_labels(text(path, "path")?, labels.view(), &calibration)?)
    })
}

/// Writes labels as convexcut_write_labels does, with the calibration of the file that they were found in.
/// They have that file's shape, or one more axis before it, which counts the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_write_labels_like(
    labels: Option<&convexcut_array>,
    file: Option<&convexcut_file>,
    path: *const c_char,
) -> convexcut_status {
    guard(|| {
        let (file, shape) = (&required(file, "file")?.file, required(file, "file")?.file.shape().dims());
        let frames_axis = (required(labels, "labels")?.ndim > shape.len()).then_some(0);
        let frames = unsafe { ArrayParts::new(labels, frames_axis, "labels")? };
        if frames.grid.dims() != shape {
            let cause = format!("the shape {:?} is not the file's {shape:?}", frames.grid.dims());
            return Err(Error::argument("labels", cause).into());
        }
        let mut writer = LabelWriter::new(unsafe { text(path, "path")? }, &shape, file.calibration())?;
        for frame in 0..frames.count {
            writer.push(frames.labels(frame)?.view())?;
        }
        Ok(writer.finish()?)
    })
}

/// Writes an outline for each object of any label image, in each of its slices. It covers the object's pixels exactly.
/// `format` is "rois", for a zip of ImageJ ROIs, or "geojson", as QuPath imports it. If `is_series` is not 0,
/// the labels have one more axis before the others, which counts the frames.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_write_outlines(
    labels: Option<&convexcut_array>,
    is_series: i32,
    format: *const c_char,
    path: *const c_char,
) -> convexcut_status {
    guard(|| {
        let frames = unsafe { ArrayParts::new(labels, (is_series != 0).then_some(0), "labels")? };
        let format = match unsafe { text(format, "format")? } {
            "rois" => OutlineFormat::RoiZip,
            "geojson" => OutlineFormat::GeoJson,
            other => return Err(Error::argument("format", format!("{other:?} is not one of rois, geojson")).into()),
        };
        let mut writer = OutlineWriter::new(unsafe { text(path, "path")? }, format, frames.count)?;
        (0..frames.count).try_for_each(|frame| writer.push(frames.labels(frame)?.view()))?;
        Ok(writer.finish()?)
    })
}

/// Creates a problem from a problem folder, as the command writes and solves them.
/// It keeps the folder's hulls and directions, unless options set others.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_problem_read(
    folder: *const c_char,
    out: *mut *mut convexcut_problem,
) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_problem(io::read_problem(text(folder, "folder")?)?))) }
}

/// Writes a problem, with the options "hull", "directions" and "convexity", to a folder, which is made if need be.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_problem_write(
    problem: Option<&convexcut_problem>,
    options: Option<&convexcut_options>,
    folder: *const c_char,
) -> convexcut_status {
    guard(|| Ok(io::write_problem(unsafe { text(folder, "folder")? }, &constrained(problem, options)?)?))
}
