//! Images, and their segmentation.

use super::array::{ArrayParts, convexcut_array, read_labels};
use super::control::{controlled, convexcut_control};
use super::guard::{Fallible, convexcut_status, guard};
use super::lent::padded;
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, fill, lend, required, slice};
use super::result::convexcut_result;
use crate::error::Error;
use crate::geometry::Grid;
use crate::image::Image;
use std::io::Cursor;
use tiff::decoder::{Decoder, DecodingResult};

/// One 2D image or 3D volume, with one channel or several. NaN pixels count as background.
pub struct convexcut_image {
    pub(super) image: Image,
    info: convexcut_image_info,
}

/// The size of an image.
#[repr(C)]
pub struct convexcut_image_info {
    /// 2 or 3.
    pub ndim: usize,
    /// The first `ndim` values are the lengths of the axes.
    pub shape: [usize; 3],
    /// The number of pixels in one channel.
    pub pixels: usize,
    /// The number of channels.
    pub channels: usize,
    /// The first `ndim` values are the size of a pixel along each axis, or 0 if that is not known.
    pub voxel_size: [f64; 3],
}

impl convexcut_image_info {
    fn of(image: &Image) -> Self {
        Self {
            ndim: image.shape().len(),
            shape: padded(image.shape()),
            pixels: image.grid.len(),
            channels: image.channels.len(),
            voxel_size: padded(image.voxel_size().unwrap_or_default()),
        }
    }
}

impl From<Image> for convexcut_image {
    fn from(image: Image) -> Self {
        Self { info: convexcut_image_info::of(&image), image }
    }
}

unsafe fn read(pixels: Option<&convexcut_array>, channel_axis: Option<usize>) -> Fallible<convexcut_image> {
    let parts = unsafe { ArrayParts::new(pixels, channel_axis, "image")? };
    Ok(Image::from_channels(parts.grid, parts.channels()?).into())
}

/// Creates a grey image from an array of the shape [y, x] or [z, y, x].
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_new(
    image: Option<&convexcut_array>,
    out: *mut *mut convexcut_image,
) -> convexcut_status {
    unsafe { create(out, || read(image, None)) }
}

/// Creates an image from an array of 3 or 4 axes, of which the one at `channel_axis`, from 0, holds the channels: it is
/// 2 for interleaved RGB in 2D. The channels are classes in the probability mode, and features in the scribbles and
/// superpixels modes. A learned model takes the channels that it was trained on. Otherwise three are red, green and
/// blue, and any other number is averaged, with a note.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_with_channels(
    image: Option<&convexcut_array>,
    channel_axis: usize,
    out: *mut *mut convexcut_image,
) -> convexcut_status {
    unsafe { create(out, || read(image, Some(channel_axis))) }
}

/// Creates the sample: a 2D fluorescence image of nuclei, with whole values that fit 16 bits, for the default options.
/// It is from the 2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019), and is in the public domain (CC0).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_sample(out: *mut *mut convexcut_image) -> convexcut_status {
    let sample = || {
        let mut file = Decoder::new(Cursor::new(include_bytes!("../../data/sample/nuclei.tif"))).ok()?;
        let (width, height) = file.dimensions().ok()?;
        let DecodingResult::U16(values) = file.read_image().ok()? else { return None };
        let grid = Grid::new(&[height as usize, width as usize], "sample").ok()?;
        Image::new(grid.array(values).view()).ok()
    };
    unsafe { create(out, || Ok(sample().expect("the sample is a 16-bit TIFF").into())) }
}

/// Frees an image. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_image_free(image: Option<Box<convexcut_image>>) {
    drop(image);
}

/// Sets the size of a pixel along each of the image's `ndim` axes, in any one unit.
/// It shapes the filters and the edge costs, and is the unit of the measurements.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_set_voxel_size(
    image: Option<&mut convexcut_image>,
    voxel_size: *const f64,
    ndim: usize,
) -> convexcut_status {
    guard(|| {
        let convexcut_image { image, info } = required(image, "image")?;
        if ndim != info.ndim {
            return Err(
                Error::argument("voxel_size", format!("{ndim} lengths do not fit a {}D image", info.ndim)).into()
            );
        }
        image.set_voxel_size(unsafe { slice(voxel_size, ndim, "voxel_size")? })?;
        *info = convexcut_image_info::of(image);
        Ok(())
    })
}

/// Sets the strokes of the scribbles mode: an array of the image's shape, without channels, that holds a class from
/// 1 to 255 for each painted pixel and 0 elsewhere.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_set_scribbles(
    image: Option<&mut convexcut_image>,
    scribbles: Option<&convexcut_array>,
) -> convexcut_status {
    guard(|| {
        Ok(required(image, "image")?.image.set_scribbles(unsafe { read_labels(scribbles, "scribbles")? }.view())?)
    })
}

/// Keeps objects within a region: an array of the image's shape, without channels, that is not 0 there.
/// Its edge counts as a border of the image. To ignore some pixels, pass the others. NULL removes the region.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_set_region(
    image: Option<&mut convexcut_image>,
    region: Option<&convexcut_array>,
) -> convexcut_status {
    guard(|| {
        let image = &mut required(image, "image")?.image;
        match region {
            Some(_) => image.set_region(unsafe { read_labels(region, "region")? }.view())?,
            None => image.region = None,
        }
        Ok(())
    })
}

/// Describes an image. The description is valid until the image is changed or freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_describe(
    image: Option<&convexcut_image>,
    out: *mut *const convexcut_image_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(image, "image")?.info)) }
}

/// Copies the pixels of the channel at `index`, from 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_image_pixels(
    image: Option<&convexcut_image>,
    index: usize,
    buffer: *mut f32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let channels = &required(image, "image")?.image.channels;
        let missing = || Error::argument("index", format!("{index} is past the last of {} channels", channels.len()));
        unsafe { fill(channels.get(index).ok_or_else(missing)?, buffer, capacity, count) }
    })
}

/// Creates a copy of `options` in which the object size and intensity scale are estimated from `image` wherever they
/// were "auto". Segmenting the tiles or frames of a larger image under these options treats them all alike.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_estimate(
    image: Option<&convexcut_image>,
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_options,
) -> convexcut_status {
    let estimate = || {
        let (image, options) = (&required(image, "image")?.image, or_defaults(options));
        Ok(convexcut_options(crate::segment::estimate(image, &options)?))
    };
    unsafe { create(out, estimate) }
}

/// Finds the convex objects of an image. The option "mode" says what the image shows.
/// It stops after a quick search, unless the option "gap" asks for proof.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_segment(
    image: Option<&convexcut_image>,
    options: Option<&convexcut_options>,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_result,
) -> convexcut_status {
    let segment = || {
        let (image, options) = (&required(image, "image")?.image, or_defaults(options));
        Ok(convexcut_result::segmented(controlled(control, |control| {
            crate::segment::segment(image, &options, control)
        })?))
    };
    unsafe { create(out, segment) }
}
