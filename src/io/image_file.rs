//! An open image file.

use super::axes::Shape;
use super::calibration::Calibration;
use super::fault::Fault;
use super::formats;
use super::page::{Colour, Page};
use super::pixels::{Convert, Pixels};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use crate::image::Image;
use crate::options::{Mode, Options};
use crate::{memory, threads};
use ndarray::ArrayD;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

/// A TIFF, PNG or JPEG file, from which one time point is read at a time.
///
/// Time points and channels are counted from 0 here, and from 1 in messages.
#[derive(Debug)]
pub struct ImageFile {
    path: PathBuf,
    pixels: Pixels,
}

impl ImageFile {
    /// Reads all but the pixels. The format is told from the contents, whatever the name.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let open = || {
            // Opening a pipe would wait for its writer.
            match path.metadata()? {
                found if found.is_dir() => return Err(Fault::refused("it is a folder, not an image")),
                found if !found.is_file() => return Err(Fault::refused("it is a pipe or a device, not a file")),
                _ => {}
            }
            let file = File::open(path)?;
            formats::open(&file, path).map(|contents| Pixels::new(file, contents))
        };
        Ok(Self { path: path.into(), pixels: open().map_err(|fault| fault.of(path))? })
    }

    /// The lengths along each axis.
    pub fn shape(&self) -> Shape {
        self.pixels.contents.axes.shape()
    }

    /// The stored type, by NumPy's name for it: `uint16`, `float32`, `bool` and so on.
    pub fn dtype(&self) -> &'static str {
        self.page().dtype.name()
    }

    /// The size of a pixel.
    pub fn calibration(&self) -> &Calibration {
        &self.pixels.contents.calibration
    }

    /// The unit of length in which the images of [`Self::read_image`] are measured:
    /// `um`, `pixel`, or the file's own if that is no known length.
    pub fn unit(&self) -> &str {
        self.calibration().measure(self.shape().dims().len()).1
    }

    /// The size of a pixel along each axis, in that unit, unless the file says nothing of it.
    pub fn voxel_size(&self) -> Option<Vec<f64>> {
        self.calibration().has_lengths().then(|| self.calibration().measure(self.shape().dims().len()).0)
    }

    /// What was assumed or left out in reading the file, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        let contents = &self.pixels.contents;
        let stack = self.shape().z > 1;
        let unspaced = (stack && contents.calibration.has_lengths() && contents.calibration.z.is_none())
            .then_some("The slice spacing is unknown, so sizes are in pixels, with a slice counted as one.");
        let spacing = unspaced.or(contents.calibration_guess.as_deref().filter(|_| stack));
        let axes = contents.guess.iter().map(|guess| format!("{guess} --axes overrides this."));
        axes.chain(spacing.map(|guess| format!("{guess} --voxel-size sets it.")))
            .chain(contents.notes.iter().map(ToString::to_string))
            .collect()
    }

    /// Names the axes in the order in which the file stores them, slowest first, as in `TYX` or `ZCYX`.
    /// Lengths split an axis: `TC2YX` reads the pages as time points of two channels each.
    pub fn set_axes(&mut self, axes: &str) -> Result<()> {
        let interleaved = self.page().interleaved() > 1;
        let renamed = self.pixels.contents.axes.renamed(axes, interleaved);
        let renamed = renamed.map_err(|cause| self.wrong(format!("axes {axes:?}: {cause}")))?;
        (self.pixels.contents.axes, self.pixels.contents.guess) = (renamed, None);
        Ok(())
    }

    /// Replaces the size of a pixel by lengths in micrometres, in `[y, x]` or `[z, y, x]` order.
    pub fn set_voxel_size(&mut self, size: &[f64]) -> Result<()> {
        let given = Calibration::from_micrometres(size)?;
        if size.len() < self.shape().dims().len() {
            return Err(self.wrong("it is a stack, so the voxel size needs three lengths: Z,Y,X"));
        }
        let contents = &mut self.pixels.contents;
        contents.calibration = Calibration { interval: contents.calibration.interval.take(), ..given };
        contents.calibration_guess = None;
        Ok(())
    }

    /// The channels to segment in `mode`: `channel` if one is given; else every class of a probability map,
    /// the colours of a true RGB image, or every channel as a feature for scribbles and superpixels.
    /// Any other file of several channels is refused, with a list of them.
    pub fn choose_channels(&self, mode: Mode, channel: Option<usize>) -> Result<Vec<usize>> {
        let (count, contents) = (self.shape().c, &self.pixels.contents);
        let colour = if contents.axes.channels_are_samples() { self.page().colour } else { Colour::Grey };
        let chosen = match (channel, mode, colour) {
            (Some(channel), ..) => channel..channel.saturating_add(1),
            (_, _, Colour::GreyAlpha) => 0..1,
            (_, Mode::Probability, _) => 0..count,
            (_, _, Colour::Rgb) if matches!(count, 3 | 4) => 0..3,
            (_, Mode::Scribbles | Mode::Superpixels, _) => 0..count,
            _ if count == 1 => 0..1,
            _ => {
                let advice = "choose one with --channel N, or give --axes if they are no channels";
                return Err(self.wrong(format!("it has {}; {advice}", self.channel_list())));
            }
        };
        self.require(0, &[chosen.start])?;
        Ok(chosen.collect())
    }

    /// The same under `options`, whose model may have learned from several channels.
    pub fn channels_for(&self, options: &Options, channel: Option<usize>) -> Result<Vec<usize>> {
        let several =
            options.mode.is_learned() && options.model.as_ref().is_some_and(|model| model.channels() > Some(1));
        self.choose_channels(if several { Mode::Scribbles } else { options.mode }, channel)
    }

    /// How many segmentations of a time point with `channels` channels fit in memory at once.
    /// Refuses, with the size needed, where not even one does.
    pub fn room_to_segment(&self, channels: usize, options: &Options) -> Result<usize> {
        let needed = memory::to_segment(&self.grid()?, channels, options);
        memory::require(self.path.display(), needed.max(self.pixels.working_bytes(4)))
    }

    /// Some channels of one time point, with the voxel size. Indexed colour gives its colours.
    pub fn read_image(&self, time: usize, channels: &[usize]) -> Result<Image> {
        let (grid, mut planes) = (self.grid()?, self.read_values(time, channels, |value| value as f32)?);
        if let Some(palette) = &self.pixels.contents.palette {
            let grey = palette.iter().all(|&[red, green, blue]| red == green && green == blue);
            let part = |index: f32, part: usize| palette.get(index as usize).map_or(0.0, |rgb| rgb[part].into());
            let plane = |colour| planes[0].iter().map(|&index| part(index, colour)).collect();
            planes = (0..if grey { 1 } else { 3 }).map(plane).collect();
        }
        let mut image = Image::from_planes(grid, planes);
        if let Some(size) = self.voxel_size() {
            image.set_voxel_size(&size)?;
            image.slices_apart = image.slices_apart.filter(|_| self.calibration().z.is_some());
        }
        Ok(image)
    }

    /// One time point of a label image, which has one channel of whole numbers from 0.
    pub fn read_labels(&self, time: usize) -> Result<ArrayD<u32>> {
        if self.shape().c > 1 && self.page().colour != Colour::GreyAlpha {
            let cause = format!("it has {}, but a label image has one, grey or indexed", self.channel_list());
            return Err(Error::file(ErrorKind::Format, &self.path, cause));
        }
        let whole = |value: f64| if f64::from(value as u32) == value { value as u32 } else { u32::MAX };
        let labels = self.read_values(time, &[0], whole)?.remove(0);
        if labels.contains(&u32::MAX) {
            let cause = format!("it is not a label image: not all values are whole numbers from 0 to {}", u32::MAX - 1);
            return Err(Error::file(ErrorKind::Format, &self.path, cause));
        }
        Ok(self.grid()?.array(labels))
    }

    /// The sum of all stored values but NaN, and the CRC-32 of their little-endian bytes in TCZYX order.
    /// They show whether two programs read a file alike.
    pub fn checksums(&self) -> Result<(f64, u32)> {
        let (Shape { t, c, z, y, x }, dtype) = (self.shape(), self.page().dtype);
        let copy = |bytes: &[u8], step: usize, row: &mut [[u8; 8]]| {
            let width = dtype.bytes();
            row.iter_mut().zip(bytes.chunks(step)).for_each(|(out, at)| out[..width].copy_from_slice(&at[..width]));
        };
        let (mut sum, mut crc, group) = (0.0, flate2::Crc::new(), ((1 << 22) / (y * x)).max(1));
        let groups = (0..t * c).flat_map(|volume| (0..z).step_by(group).map(move |first| (volume, first)));
        threads::run(None, || {
            for (volume, first) in groups {
                for samples in self.read(volume / c, &[volume % c], first..z.min(first + group), &copy)?[0].chunks(4096)
                {
                    let mut values = vec![0.0; samples.len()];
                    dtype.convert(samples.as_flattened(), 8, &mut values, |value| value);
                    sum += values.iter().filter(|value| !value.is_nan()).sum::<f64>();
                    crc.update(&samples.iter().flat_map(|at| &at[..dtype.bytes()]).copied().collect::<Vec<u8>>());
                }
            }
            Ok((sum, crc.sum()))
        })?
    }

    /// One array for each of `channels`, in pixel order.
    pub(crate) fn read_values<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        self.grid()?;
        let (dtype, zero) = (self.page().dtype, self.pixels.contents.zero);
        let map = |stored| map(stored - zero);
        self.read(time, channels, 0..self.shape().z, &|bytes, step, row| dtype.convert(bytes, step, row, map))
    }

    fn read<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        convert: Convert<T>,
    ) -> Result<Vec<Vec<T>>> {
        self.require(time, channels)?;
        let Shape { y, x, .. } = self.shape();
        let bytes = ((slices.len() * y * x * size_of::<T>()) as u64).saturating_mul(channels.len() as u64);
        memory::require(self.path.display(), bytes.saturating_add(self.pixels.working_bytes(size_of::<T>())))?;
        threads::run(None, || self.pixels.read(time, channels, slices, convert))?.map_err(|fault| fault.of(&self.path))
    }

    pub(super) fn axes_are_guessed(&self) -> bool {
        self.pixels.contents.guess.is_some()
    }

    /// The grid of one time point.
    pub(crate) fn grid(&self) -> Result<Grid> {
        Grid::new(&self.shape().dims(), &format!("{}: too large", self.path.display()))
    }

    fn require(&self, time: usize, channels: &[usize]) -> Result<()> {
        let Shape { t, c, .. } = self.shape();
        let missing = |what, index: usize| format!("there is no {what} {}", index.saturating_add(1));
        match channels.iter().max() {
            _ if time >= t => Err(self.wrong(format!("{}; it has {t}", missing("time point", time)))),
            None => Err(self.wrong("no channel was chosen")),
            Some(&last) if last >= c => {
                let guess = self.pixels.contents.guess.as_ref().map(|guess| format!(". {guess} --axes overrides this"));
                let list = self.channel_list() + &guess.unwrap_or_default();
                Err(self.wrong(format!("{}; it has {list}", missing("channel", last))))
            }
            Some(_) => Ok(()),
        }
    }

    fn channel_list(&self) -> String {
        let (count, names) = (self.shape().c, &self.pixels.contents.channel_names);
        let entry = |index: usize| match names.get(index).filter(|name| names.len() == count && !name.is_empty()) {
            Some(name) => format!("{}: {}", index + 1, name.escape_debug()),
            None => (index + 1).to_string(),
        };
        match count {
            1 => "1 channel".into(),
            2..=64 => format!("{count} channels ({})", (0..count).map(entry).collect::<Vec<_>>().join(", ")),
            _ => format!("{count} channels (1 to {count})"),
        }
    }

    fn page(&self) -> &Page {
        &self.pixels.contents.pages[0]
    }

    fn wrong(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(ErrorKind::InvalidArgument, &self.path, cause)
    }
}
