//! Sources: images of any size in a file or in the caller's memory, which an analysis reads by window.

use super::array::{ArrayParts, CheckedArray, convexcut_array};
use super::files::open_file;
use super::guard::{convexcut_status, guard};
use super::lent::{Strings, padded};
use super::pointers::{create, fill, lend, required, slice, text};
use crate::analysis::{ArrayAxes, Pixels, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Bounds;
use libc::{c_char, c_void};
use std::ptr;

/// The most axes of an array: time, channels, z, y and x.
const MOST_AXES: usize = 5;
/// How errors name the values of a lent array.
const PIXELS: &str = "pixels";

/// Gives the library a part of your array: the box that starts at `first` and has the lengths `count`, each with a
/// value for each axis of the array. It sets `part->data` and `part->dtype`, and `part->strides` unless the part is
/// packed. That memory must stay valid until its next call, or until the library returns. Any result but 0 fails the
/// library's call with CONVEXCUT_ERROR_IO.
///
/// It is called only on the thread that called the library, for one time point at a time. It is asked for all channels
/// together if they are the last axis, and else for one at a time. It must not use the analysis, throw or longjmp.
pub type convexcut_read_callback = Option<
    unsafe extern "C" fn(
        first: *const usize,
        count: *const usize,
        part: *mut convexcut_array,
        user_data: *mut c_void,
    ) -> i32,
>;

/// An image of any size, with its axes, channels and calibration, for a convexcut_analysis.
pub struct convexcut_source {
    pub(super) source: Source,
    info: convexcut_source_info,
    _strings: Strings,
}

/// What a source holds.
#[repr(C)]
pub struct convexcut_source_info {
    /// 3 if it has an axis of slices, else 2.
    pub ndim: usize,
    /// The first `ndim` values are the lengths of the spatial axes.
    pub shape: [usize; 3],
    /// The number of channels. The samples of a colour pixel count as channels, and so does alpha.
    pub channels: usize,
    /// The number of time points.
    pub frames: usize,
    /// The first `ndim` values are the size of a pixel along each axis. All are 0 if any is not known.
    pub voxel_size: [f64; 3],
    /// The unit of those lengths.
    pub unit: *const c_char,
    /// The letters of the axes, as given or guessed. A file has those of "TCZYX" that are longer than 1, or for
    /// true colour "S" at the end in place of "C".
    pub axes: *const c_char,
    /// NumPy's name for a type that holds a file's values, such as "uint16". It is "" for lent pixels.
    pub dtype: *const c_char,
    /// The name of each channel, which may be "", then NULL.
    pub channel_names: *const *const c_char,
    /// What was assumed or left out in reading it, a sentence each, then NULL.
    pub notes: *const *const c_char,
    /// The number of levels in its pyramid, itself among them.
    pub levels: usize,
    /// Words on each image in its file, such as "label, 387 x 463 pixels, 3 channels", then NULL.
    pub series: *const *const c_char,
}

impl From<Source> for convexcut_source {
    fn from(source: Source) -> Self {
        let (mut strings, channels) = (Strings::default(), &source.channels);
        let size = source.pixel_size(source.grid.ndim).filter(|size| size.knows_spacing);
        let info = convexcut_source_info {
            ndim: source.grid.ndim,
            shape: padded(source.grid.dims()),
            channels: channels.count,
            frames: source.times,
            voxel_size: padded(size.as_ref().map_or(&[], |size| &size.lengths)),
            unit: strings.text(size.as_ref().map_or("pixel", |size| &size.unit)),
            axes: strings.text(&source.axes),
            dtype: strings.text(source.dtype),
            channel_names: strings.list((0..channels.count).map(|channel| channels.name(channel))),
            levels: source.levels().len(),
            series: strings.list(source.series.clone()),
            notes: strings.list(source.notes.iter().map(ToString::to_string)),
        };
        Self { source, info, _strings: strings }
    }
}

/// The caller's array, in its memory or behind its callback.
struct LentPixels {
    axes: ArrayAxes,
    whole: Option<CheckedArray>,
    read: convexcut_read_callback,
    user_data: *mut c_void,
}

// SAFETY: the library only reads the memory, and an analysis reads only on the thread that called it.
unsafe impl Send for LentPixels {}
unsafe impl Sync for LentPixels {}

impl LentPixels {
    /// What `take` makes of each of some channels of a box, given their array and the channel's place in it.
    fn each<T>(
        &self,
        time: usize,
        channels: &[usize],
        window: Bounds,
        take: impl Fn(&ArrayParts, usize) -> Result<T>,
    ) -> Result<Vec<T>> {
        if self.axes.ends_with_channels() {
            let all = self.fetch(time, 0..self.axes.length("CS"), window)?;
            return channels.iter().map(|&channel| take(&all, channel)).collect();
        }
        channels.iter().map(|&channel| take(&self.fetch(time, channel..channel + 1, window)?, 0)).collect()
    }

    /// A run of channels of a box. The result is valid until the next call.
    fn fetch(&self, time: usize, channels: std::ops::Range<usize>, window: Bounds) -> Result<ArrayParts<'static>> {
        let span = |letter: char| match "ZYX".find(letter) {
            Some(axis) => (window.low[axis] as usize, window.extent()[axis] as usize),
            None if letter == 'T' => (time, 1),
            None => (channels.start, channels.len()),
        };
        let (first, count): (Vec<usize>, Vec<usize>) = self.axes.letters.chars().map(span).unzip();
        let part = match &self.whole {
            Some(whole) => whole.part(&first, &count),
            None => self.ask(&first, &count)?,
        };
        ArrayParts::of(part.along(&["CS", "Z", "Y", "X"].map(|letters| self.axes.position(letters))), Some(0), PIXELS)
    }

    fn ask(&self, first: &[usize], count: &[usize]) -> Result<CheckedArray> {
        let (read, ndim, shape) = (self.read.expect("there is no array in memory"), count.len(), count.as_ptr());
        let mut part = convexcut_array { data: ptr::null(), dtype: 0, ndim, shape, strides: ptr::null() };
        // SAFETY: whoever made the source vouched for the callback, for its data and for the memory that it describes.
        if unsafe { read(first.as_ptr(), count.as_ptr(), &mut part, self.user_data) } != 0 {
            return Err(Error::new(ErrorKind::Io, PIXELS, "the host could not read them"));
        }
        let checked = unsafe { CheckedArray::new(&convexcut_array { ndim, shape, ..part }, "part") };
        checked.map_err(|failure| Error::argument("read", failure.message))
    }
}

impl Pixels for LentPixels {
    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        self.each(time, channels, window, |parts, at| parts.values(at, |value| value as f32))
    }

    fn exact_values(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>> {
        Ok(self.each(time, &[channel], window, |parts, at| parts.values(at, |value| value))?.remove(0))
    }

    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        Ok(self.each(time, &[0], window, |parts, at| parts.labels(at))?.remove(0).into_raw_vec_and_offset().0)
    }

    fn marked(&self, time: usize, window: Bounds) -> Result<Vec<bool>> {
        Ok(self.each(time, &[0], window, |parts, at| parts.values(at, |value| value != 0.0))?.remove(0))
    }
}

/// Creates a source of your own pixels, without reading any. `pixels` gives the number of axes and the shape. If `read`
/// is NULL it gives the data too. That memory, or else `read` and its `user_data`, is lent: it must stay valid until
/// the source and every analysis that has it are freed.
///
/// `axes` has a letter for each axis, in any order, as in "TZYX" or "YXC": T for time, C for channels, Z, Y and X, and
/// S for the samples of an RGB or RGBA pixel. It may also be names with commas between them, as in "time,row,col". With
/// names that are not understood, or NULL, the axes are guessed from their lengths. Three channels are taken for RGB,
/// and four on the last axis for RGBA if the fourth looks like transparency.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_new(
    pixels: Option<&convexcut_array>,
    axes: *const c_char,
    read: convexcut_read_callback,
    user_data: *mut c_void,
    out: *mut *mut convexcut_source,
) -> convexcut_status {
    let new = || unsafe {
        let pixels = required(pixels, PIXELS)?;
        if !(2..=MOST_AXES).contains(&pixels.ndim) {
            return Err(
                Error::argument("image", format!("it has {} axes, and needs 2 to {MOST_AXES}", pixels.ndim)).into()
            );
        }
        let letters = (!axes.is_null()).then(|| text(axes, "axes")).transpose()?;
        let axes = ArrayAxes::new(letters, slice(pixels.shape, pixels.ndim, "pixels.shape")?)?;
        let whole = read.is_none().then(|| CheckedArray::new(pixels, "image")).transpose()?;
        Ok(Source::lent(&axes, LentPixels { axes: axes.clone(), whole, read, user_data })?.into())
    };
    unsafe { create(out, new) }
}

/// Creates a source of a TIFF, PNG or JPEG file, or of an OME-Zarr folder. `axes` is NULL, or as for
/// convexcut_file_open.
///
/// A file of QuPath's GeoJSON or ImageJ's ROIs gives a source that can only be attached as "region" or "ignore".
/// It takes the size of the image then.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_open(
    path: *const c_char,
    axes: *const c_char,
    out: *mut *mut convexcut_source,
) -> convexcut_status {
    let open = || unsafe {
        match text(path, "path")? {
            path if axes.is_null() => Ok(Source::open_mask(path.as_ref())?.into()),
            path => Ok(Source::of_file(open_file(path, axes, None)?).into()),
        }
    };
    unsafe { create(out, open) }
}

/// Creates a source of one of the images in a file, by its index in convexcut_source_info's `series`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_open_series(
    path: *const c_char,
    axes: *const c_char,
    series: usize,
    out: *mut *mut convexcut_source,
) -> convexcut_status {
    unsafe { create(out, || Ok(Source::of_file(open_file(text(path, "path")?, axes, Some(series))?).into())) }
}

/// Creates a source of one level of a pyramid, with its own shape and voxel size. Level 0 is the source itself.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_level(
    source: Option<&convexcut_source>,
    level: usize,
    out: *mut *mut convexcut_source,
) -> convexcut_status {
    unsafe { create(out, || Ok(required(source, "source")?.source.level(level)?.into())) }
}

/// Frees a source. An analysis that has it is not affected. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_source_free(source: Option<Box<convexcut_source>>) {
    drop(source);
}

/// Says more of a source, for the analyses that are given it afterwards. `name` is one of these:
///
/// - "name": what messages and tables call it.
/// - "channel_names": one name on each line.
/// - "slice_labels": ImageJ's label of each plane, one on each line, with the channel running fastest. They become the
///   names of the channels if each channel has its own label and no other.
/// - "colour": "true" if the channels are red, green, blue and perhaps alpha, else "false".
/// - "unit": the unit of length, or one for each spatial axis with commas between them. Set it before "voxel_size".
///   Lengths are reported in the unit of x. It is "pixel" unless set.
/// - "voxel_size": "y,x" or "z,y,x". A z of "auto" stands for ImageJ's default of one unit, which counts only where it
///   is plausible. A stack whose spacing is unknown is measured in pixels. One length is that of y and of x, and a unit
///   may follow, as in "151nm".
/// - "to_world": a matrix with a row for each spatial axis and one more column, row by row with commas. It takes a
///   pixel's index to the place that the table's centroids give, and its determinant is the pixel's area or volume.
/// - "path": the file that the pixels were read from. Set it last. If it is an electron micrograph of the same size, its
///   data bar is left out, and its tags give the voxel size unless one was set. Any other file has no effect.
/// - "link_from": in labels that were drawn as shapes, the numbers from this one up are sections in one slice. Each
///   joins the object in a neighbouring slice with which it shares most of the smaller, or else becomes a new object.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_set(
    source: Option<&mut convexcut_source>,
    name: *const c_char,
    value: *const c_char,
) -> convexcut_status {
    guard(|| {
        let handle = required(source, "source")?;
        let mut changed = handle.source.clone();
        unsafe { changed.set(text(name, "name")?, text(value, "value")?)? };
        *handle = changed.into();
        Ok(())
    })
}

/// Describes a source. The description is valid until the source is changed or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_describe(
    source: Option<&convexcut_source>,
    out: *mut *const convexcut_source_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(source, "source")?.info)) }
}

/// Copies one channel of one time point, both from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_read(
    source: Option<&convexcut_source>,
    frame: usize,
    channel: usize,
    buffer: *mut f64,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let source = &required(source, "source")?.source;
        fill(&source.read_exactly(frame, channel, source.grid.bounds())?, buffer, capacity, count)
    })
}

/// Copies a box of one channel of one time point. The box runs from `low` to just before `high`, each with a value
/// for each spatial axis. Of a file, only the tiles or strips that it touches are decoded.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_source_read_window(
    source: Option<&convexcut_source>,
    frame: usize,
    channel: usize,
    low: *const usize,
    high: *const usize,
    buffer: *mut f64,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let source = &required(source, "source")?.source;
        let (grid, mut window) = (source.grid, source.grid.bounds());
        let (low, high) = (slice(low, grid.ndim, "low")?, slice(high, grid.ndim, "high")?);
        for (axis, (&start, &end)) in grid.axes().zip(low.iter().zip(high)) {
            if start >= end || end > grid.shape[axis] {
                let cause = format!("{low:?} to {high:?} is no box within the shape {:?}", grid.dims());
                return Err(Error::argument("low", cause).into());
            }
            (window.low[axis], window.high[axis]) = (start as i32, end as i32);
        }
        fill(&source.read_exactly(frame, channel, window)?, buffer, capacity, count)
    })
}
