//! An image that is read by window: a file, or pixels that a host lends.

use super::axes::ArrayAxes;
use crate::channels::{Channels, Colours, MOST_CHANNELS, names_in_slice_labels};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Bounds, Grid};
use crate::io::{Calibration, ImageFile, is_plausible_spacing, micrometres_in};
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
    /// The image of an open file.
    pub fn of_file(file: ImageFile) -> Self {
        let (shape, channels) = (file.shape(), file.channels());
        let is_colour = channels.colours == Colours::Rgb;
        let lengths = [shape.t, if is_colour { 1 } else { channels.count }, shape.z];
        let leading: String = "TCZ".chars().zip(lengths).filter(|axis| axis.1 > 1).map(|axis| axis.0).collect();
        Self {
            name: Some(file.path().to_string_lossy().into_owned()),
            times: shape.t,
            grid: Grid { shape: [shape.z, shape.y, shape.x], ndim: shape.dims().len() },
            channels,
            axes: leading + if is_colour { "YXS" } else { "YX" },
            dtype: file.values_dtype(),
            calibration: file.calibration().clone(),
            host_units: None,
            has_pixel_size: file.calibration().has_lengths(),
            to_world: None,
            link_from: None,
            axes_are_guessed: file.axes_are_guessed(),
            notes: file.coded_notes(),
            shrinkage: file.shrinkage(),
            pixels: Arc::new(file),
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
        Ok(Self {
            name: None,
            times: axes.length("T"),
            grid: Grid { shape, ndim: 2 + usize::from(axes.position("Z").is_some()) },
            channels: Channels { count, names: Vec::new(), colours },
            axes: axes.letters.clone(),
            dtype: "",
            calibration: Calibration::default(),
            host_units: Some(["pixel"; 3].map(String::from)),
            has_pixel_size: false,
            to_world: None,
            link_from: None,
            axes_are_guessed: false,
            notes: Vec::new(),
            shrinkage: [1.0; 3],
            pixels: Arc::new(pixels),
        })
    }

    /// Sets one of the properties that `convexcut_source_set` lists, from text.
    pub(crate) fn set(&mut self, name: &str, value: &str) -> Result<()> {
        let wrong = |expected: &str| Error::argument(name, format!("{value:?} is not {expected}"));
        let (ndim, count) = (self.grid.ndim, self.channels.count);
        match name {
            "name" => self.name = Some(value.into()),
            "channel_names" => match value.split('\n').map(String::from).collect::<Vec<_>>() {
                names if names.len() == count => self.channels.names = names,
                _ => return Err(wrong(&format!("{count} names, one on each line"))),
            },
            "slice_labels" => {
                let labels: Vec<&str> = value.split('\n').collect();
                let label = |position: usize, channel: usize| labels.get(position * count + channel).copied();
                self.channels.names = names_in_slice_labels(count, labels.len().div_ceil(count), label);
            }
            "colour" => match value {
                "true" if matches!(count, 3 | 4) => self.channels.colours = Colours::Rgb,
                "false" => self.channels.colours = Colours::Separate,
                _ => return Err(wrong("false, or true for an image of 3 or 4 channels")),
            },
            "unit" => {
                let units: Vec<&str> = value.split(',').collect();
                let unit = |axis: usize| match units[(axis + units.len()).saturating_sub(3)].trim() {
                    "" | "pixels" => "pixel".to_string(),
                    unit => unit.to_string(),
                };
                self.host_units = Some([0, 1, 2].map(unit));
            }
            "voxel_size" => self.set_voxel_size(value).ok_or_else(|| wrong("a positive length for each axis"))?,
            "to_world" => {
                let matrix = numbers(value).filter(|all| all.len() == ndim * (ndim + 1));
                let matrix = matrix.ok_or_else(|| wrong(&format!("{ndim} rows of {} numbers", ndim + 1)))?;
                let mut full = [[1.0, 0.0, 0.0, 0.0], [0.0; 4], [0.0; 4]];
                for (row, given) in full[3 - ndim..].iter_mut().zip(matrix.chunks(ndim + 1)) {
                    row[3 - ndim..].copy_from_slice(given);
                }
                self.to_world = Some(full);
            }
            "link_from" => self.link_from = Some(value.trim().parse().map_err(|_| wrong("a whole number"))?),
            _ => {
                let known = "name, channel_names, slice_labels, colour, unit, voxel_size, to_world, link_from";
                return Err(Error::argument(name, format!("unknown property; they are {known}")));
            }
        }
        Ok(())
    }

    /// Takes lengths in the host's units. A spacing of `auto` stands for ImageJ's default of one unit.
    fn set_voxel_size(&mut self, text: &str) -> Option<()> {
        let units = self.host_units.get_or_insert_with(|| ["um"; 3].map(String::from));
        let factor =
            |axis: usize| micrometres_in(&units[axis]).zip(micrometres_in(&units[2])).map_or(1.0, |(a, b)| a / b);
        let default_spacing = text.trim_start().strip_prefix("auto,");
        let (z, y, x) = match (&numbers(default_spacing.unwrap_or(text))?[..], default_spacing) {
            (&[y, x], Some(_)) => {
                let is_believed = micrometres_in(&units[2]).is_some() && is_plausible_spacing(factor(0), x);
                (is_believed.then_some(1.0), y, x)
            }
            (&[y, x], None) => (None, y, x),
            (&[z, y, x], None) if z > 0.0 => (Some(z), y, x),
            _ => return None,
        };
        self.calibration = Calibration::new(z.map(|z| z * factor(0)), y * factor(1), x, &units[2])?;
        self.has_pixel_size = default_spacing.is_none() || self.calibration.has_lengths();
        self.notes.retain(|note| !note.code().starts_with("spacing_"));
        self.notes.extend(self.calibration.spacing_note(None).filter(|_| self.grid.shape[0] > 1));
        Some(())
    }

    /// The lengths along z, y and x of the image, and then of each smaller level of its pyramid.
    pub fn levels(&self) -> Vec<[usize; 3]> {
        [self.grid.shape].into_iter().chain(self.pixels.reduced().iter().map(|level| level.shape)).collect()
    }

    /// The image at an index of [`Self::levels`], with its own shape and calibration.
    pub fn level(&self, level: usize) -> Result<Self> {
        let Some(index) = level.checked_sub(1) else { return Ok(self.clone()) };
        let missing = || Error::argument(self.name(), format!("its pyramid has no level {level}"));
        let Level { shape, shrinkage, pixels } = self.pixels.reduced().into_iter().nth(index).ok_or_else(missing)?;
        let factors: [f64; 3] = std::array::from_fn(|axis| shrinkage[axis] / self.shrinkage[axis]);
        // The middle of a pixel lies at the middle of those that it spans.
        let to_world = |[z, y, x, offset]: [f64; 4]| {
            let shift: f64 = [z, y, x].iter().zip(factors).map(|(step, factor)| step * (factor - 1.0) / 2.0).sum();
            [z * factors[0], y * factors[1], x * factors[2], offset + shift]
        };
        let (grid, calibration) = (Grid { shape, ..self.grid }, self.calibration.coarser(factors));
        let to_world = self.to_world.map(|rows| rows.map(to_world));
        Ok(Self { grid, calibration, to_world, shrinkage, pixels, ..self.clone() })
    }

    /// How many pixels of the full-size image one of these spans, along z, y and x.
    pub fn shrinkage(&self) -> [f64; 3] {
        self.shrinkage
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

    /// One channel of one time point, without rounding.
    pub(crate) fn read_exactly(&self, time: usize, channel: usize) -> Result<Vec<f64>> {
        if time >= self.times || channel >= self.channels.count {
            let has = format!("{} time points and {}", self.times, self.channels);
            return Err(Error::argument(
                self.name(),
                format!("it has {has}, and no channel {channel} of frame {time}"),
            ));
        }
        Grid::new(self.grid.dims(), self.name())?;
        self.pixels.exact_values(time, channel, self.grid.bounds())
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

fn numbers(text: &str) -> Option<Vec<f64>> {
    text.split(',').map(|number| number.trim().parse().ok().filter(|value: &f64| value.is_finite())).collect()
}

impl Pixels for ImageFile {
    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        self.read_channels(time, channels, window, |value| value as f32)
    }

    fn exact_values(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>> {
        Ok(self.read_channels(time, &[channel], window, |value| value)?.remove(0))
    }

    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        self.read_label_window(time, window)
    }

    fn reduced(&self) -> Vec<Level> {
        let level = |file: ImageFile| {
            let shape = file.shape();
            Level { shape: [shape.z, shape.y, shape.x], shrinkage: file.shrinkage(), pixels: Arc::new(file) }
        };
        (1..self.levels().len()).flat_map(|index| self.level(index)).map(level).collect()
    }

    fn bytes_to_read(&self) -> u64 {
        ImageFile::bytes_to_read(self)
    }

    fn caching(&self, bytes: u64) -> Option<Arc<dyn Pixels>> {
        Some(Arc::new(ImageFile::caching(self, bytes)))
    }
}
