//! An image that is read by window: a file, or pixels that a host lends.

mod drawn;
mod file;
mod properties;
mod pyramid;

use super::axes::ArrayAxes;
use crate::channels::{Channels, Colours, MOST_CHANNELS};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Bounds, Grid};
use crate::io::{Calibration, Drawing};
use crate::note::Note;
use std::sync::Arc;

/// The values of an opaque pixel in the usual types of colour images.
const OPAQUE: [f32; 3] = [1.0, 255.0, 65535.0];
/// The side of the corner of an image in which a fourth channel is checked for being transparency.
const ALPHA_SAMPLE: i32 = 1024;

/// The most rows or columns of a host's array, so that a coordinate with any margin fits 32 bits.
const MOST_ALONG_AXIS: usize = 1 << 29;
/// The most slices in all time points of a host's array. A list of them must fit in memory.
const MOST_PLANES: usize = 1 << 24;

/// Where a source's pixels come from. Each call reads a box of one time point, with x running fastest.
pub(crate) trait Pixels: Send + Sync {
    /// The values of each of `channels`.
    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>>;

    /// The values of one channel, without rounding.
    fn exact_values(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>>;

    /// The values of a label image. Anything but one channel of whole numbers from 0 is an error.
    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>>;

    /// The smaller levels of the image's pyramid, largest first.
    fn reduced(&self) -> Vec<Level> {
        Vec::new()
    }

    /// The bytes that one read needs beside its result.
    fn bytes_to_read(&self) -> u64 {
        0
    }

    /// The same pixels, which keep up to `bytes` of what they have decoded. `None` if nothing is decoded.
    fn caching(&self, _bytes: u64) -> Option<Arc<dyn Pixels>> {
        None
    }

    /// Whether each pixel of a mask is other than 0.
    fn marked(&self, time: usize, window: Bounds) -> Result<Vec<bool>> {
        Ok(self.labels(time, window)?.into_iter().map(|label| label != 0).collect())
    }
}

/// A smaller copy of an image.
pub(crate) struct Level {
    /// The lengths along z, y and x.
    pub shape: [usize; 3],
    /// How many pixels of the full-size image one of these spans, along z, y and x.
    pub shrinkage: [f64; 3],
    pub pixels: Arc<dyn Pixels>,
}

/// An image of any size, with what is known of its axes, channels and calibration. Clones share their pixels.
#[derive(Clone)]
pub struct Source {
    name: Option<String>,
    pub(crate) times: usize,
    /// The pixels of one time point. They may be more than one run can take.
    pub(crate) grid: Grid,
    pub(crate) channels: Channels,
    /// The letters of the axes, as the host has them.
    pub(crate) axes: String,
    /// NumPy's name for the type of a file's values. It is empty for lent pixels.
    pub(crate) dtype: &'static str,
    pub(super) calibration: Calibration,
    /// The units that a host gave for z, y and x. Its lengths are reported in the last, and never converted.
    /// `None` for a file, whose lengths are reported in micrometres.
    host_units: Option<[String; 3]>,
    has_pixel_size: bool,
    /// For each spatial axis, the factors of z, y and x and the offset that give a pixel's place in the host's world.
    pub(super) to_world: Option<[[f64; 4]; 3]>,
    /// In labels drawn as shapes, the first number that stands for a section in one slice.
    pub(super) link_from: Option<u32>,
    pub(super) axes_are_guessed: bool,
    pub(crate) notes: Vec<Note>,
    pub(super) pixels: Arc<dyn Pixels>,
    /// How many pixels of the full-size image one of these spans, along z, y and x.
    pub(super) shrinkage: [f64; 3],
    /// Words on each image in the file that this one is from.
    pub(crate) series: Vec<String>,
    /// The rows at the bottom that an electron microscope has drawn over, in which nothing is sought.
    bar_rows: usize,
    /// The shapes that it consists of, if it was drawn.
    drawing: Option<Arc<Drawing>>,
}

/// The size of a pixel, as measurements use it.
pub(crate) struct PixelSize {
    /// A length for each axis.
    pub lengths: Vec<f64>,
    pub unit: String,
    /// Whether the distance between slices is known. If not, a stack is measured in pixels.
    pub knows_spacing: bool,
}

impl Source {
    /// An image without a name or a calibration.
    fn new(times: usize, grid: Grid, channels: Channels, axes: String, pixels: impl Pixels + 'static) -> Self {
        Self {
            name: None,
            times,
            grid,
            channels,
            axes,
            dtype: "",
            calibration: Calibration::default(),
            host_units: None,
            has_pixel_size: false,
            to_world: None,
            link_from: None,
            axes_are_guessed: false,
            notes: Vec::new(),
            pixels: Arc::new(pixels),
            shrinkage: [1.0; 3],
            series: Vec::new(),
            bar_rows: 0,
            drawing: None,
        }
    }

    /// The image of a host's array.
    pub(crate) fn lent(axes: &ArrayAxes, pixels: impl Pixels + 'static) -> Result<Self> {
        let (shape, count) = (["Z", "Y", "X"].map(|letter| axes.length(letter)), axes.length("CS"));
        if axes.shape.contains(&0) {
            return Err(Error::argument("image", format!("the shape {:?} holds no pixels", axes.shape)));
        }
        let planes = axes.length("T").saturating_mul(shape[0]);
        if shape[1].max(shape[2]) > MOST_ALONG_AXIS || planes > MOST_PLANES || count > MOST_CHANNELS {
            let limits = format!("{MOST_ALONG_AXIS} rows or columns, {MOST_PLANES} planes or {MOST_CHANNELS} channels");
            let cause = format!("the shape {:?} is past the limit of {limits}", axes.shape);
            return Err(Error::new(ErrorKind::TooLarge, "image", cause));
        }
        let colours = match count {
            3 | 4 if axes.position("S").is_some() => Colours::Rgb,
            3 => Colours::LikelyRgb,
            4 if axes.ends_with_channels() => Colours::LikelyRgb,
            _ => Colours::Separate,
        };
        let grid = Grid { shape, ndim: 2 + usize::from(axes.position("Z").is_some()) };
        let channels = Channels { count, names: Vec::new(), colours };
        let bare = Self::new(axes.length("T"), grid, channels, axes.letters.clone(), pixels);
        Ok(Self { host_units: Some(["pixel"; 3].map(String::from)), ..bare })
    }

    /// The bytes that one read needs beside its result.
    pub fn bytes_to_read(&self) -> u64 {
        self.pixels.bytes_to_read()
    }

    /// The same image, which keeps up to `bytes` of the strips or tiles that a window has used in part.
    pub fn caching(&self, bytes: u64) -> Self {
        Self { pixels: self.pixels.caching(bytes).unwrap_or_else(|| self.pixels.clone()), ..self.clone() }
    }

    /// The name for messages and tables.
    pub fn name(&self) -> &str {
        self.name.as_deref().unwrap_or("image")
    }

    pub(super) fn has_name(&self) -> bool {
        self.name.is_some()
    }

    /// The size of a pixel of a frame with `ndim` axes, if anything is known of it.
    pub(crate) fn pixel_size(&self, ndim: usize) -> Option<PixelSize> {
        let (Calibration { z, y, x, .. }, (converted, unit)) = (&self.calibration, self.calibration.measure(ndim));
        let (lengths, unit) = match (&self.host_units, z) {
            (Some([.., unit]), _) if ndim == 2 => (vec![*y, *x], unit.as_str()),
            (Some([.., unit]), Some(z)) => (vec![*z, *y, *x], unit.as_str()),
            _ => (converted, unit),
        };
        self.has_pixel_size.then(|| PixelSize { lengths, unit: unit.into(), knows_spacing: ndim == 2 || z.is_some() })
    }

    /// The values of each of `channels` in a box of one time point.
    pub(super) fn read(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        self.pixels.values(time, channels, window)
    }

    /// A box of one channel of one time point, without rounding.
    pub(crate) fn read_exactly(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>> {
        if time >= self.times || channel >= self.channels.count {
            let has = format!("{} time points and {}", self.times, self.channels);
            return Err(Error::argument(
                self.name(),
                format!("it has {has}, and no channel {channel} of frame {time}"),
            ));
        }
        Grid::new(&window.extent().map(|len| len as usize)[self.grid.axes()], self.name())?;
        self.pixels.exact_values(time, channel, window)
    }

    /// The same source, in which four channels count as colours only if the last looks like transparency:
    /// it has one value, or is nearly everywhere clear or opaque.
    pub(super) fn with_colours_settled(&self) -> Result<Self> {
        let mut settled = self.clone();
        if self.channels.count == 4 && self.channels.colours == Colours::LikelyRgb {
            let corner = Bounds { low: [0; 3], high: [1, ALPHA_SAMPLE, ALPHA_SAMPLE] };
            let alpha = self.read(0, &[3], corner.intersection(&self.grid.bounds()))?.remove(0);
            let top = alpha.iter().copied().fold(0.0, f32::max);
            let extremes = alpha.iter().filter(|&&value| value == 0.0 || value == top).count();
            let is_flat = alpha.iter().all(|&value| value == alpha[0]);
            if !(is_flat || OPAQUE.contains(&top) && 10 * extremes >= 9 * alpha.len()) {
                settled.channels.colours = Colours::Separate;
            }
        }
        Ok(settled)
    }

    /// The size in words, without the channels.
    pub(super) fn lengths(&self) -> String {
        let ([z, y, x], plural) = (self.grid.shape, |count: usize| if count == 1 { "" } else { "s" });
        format!("{x} x {y} pixels, {z} slice{} and {} time point{}", plural(z), self.times, plural(self.times))
    }
}
