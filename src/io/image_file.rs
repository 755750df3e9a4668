//! An open image file.

use super::axes::Shape;
use super::calibration::Calibration;
use super::fault::Fault;
use super::formats;
use super::page::{Colour, Page};
use super::pixels::{Convert, Pixels};
use crate::channels::{AXES_WERE_GUESSED, Channels, Colours, MOST_CHANNELS};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use crate::image::Image;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::{capacity, memory, threads};
use ndarray::ArrayD;
use std::fs::File;
use std::ops::Range;
use std::path::{Path, PathBuf};

const OVERRIDE_AXES: &str = "If that is wrong, set {axes}.";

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

    /// The size of a pixel along each axis, in the unit of [`Self::unit`], unless the file says nothing of it.
    pub fn voxel_size(&self) -> Option<Vec<f64>> {
        self.calibration().has_lengths().then(|| self.calibration().measure(self.shape().dims().len()).0)
    }

    /// What was assumed or left out in reading the file, a sentence each.
    pub fn notes(&self) -> Vec<String> {
        self.coded_notes().iter().map(Note::to_string).collect()
    }

    /// [`Self::notes`] with their codes, for a front end to word in its own terms.
    #[doc(hidden)]
    pub fn coded_notes(&self) -> Vec<Note> {
        let contents = &self.pixels.contents;
        let axes = contents.guess.iter().map(|guess| Note::new("axes_guessed", guess).with_remedy(OVERRIDE_AXES));
        let spacing = contents.calibration.spacing_note(contents.calibration_guess.as_deref());
        axes.chain(spacing.filter(|_| self.shape().z > 1)).chain(contents.notes.clone()).collect()
    }

    /// Names the axes in the order in which the file stores them, slowest first, as in `TYX` or `ZCYX`.
    /// Lengths split an axis: `TC2YX` reads the pages as time points of two channels each.
    pub fn set_axes(&mut self, axes: &str) -> Result<()> {
        let interleaved = self.page().interleaved() > 1;
        let renamed = self.pixels.contents.axes.renamed(axes, interleaved);
        let renamed = renamed.map_err(|cause| self.wrong(format!("axes {axes:?}: {cause}")))?;
        if renamed.shape().c > MOST_CHANNELS {
            return Err(self.wrong(format!("axes {axes:?}: an image has at most {MOST_CHANNELS} channels")));
        }
        (self.pixels.contents.axes, self.pixels.contents.guess) = (renamed, None);
        self.pixels.contents.name_channels();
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
        self.channels_for(&Options { mode, ..Options::default() }, channel)
    }

    /// As [`Self::choose_channels`], but a model of the `options` takes the channels that it has learned from.
    pub fn channels_for(&self, options: &Options, channel: Option<usize>) -> Result<Vec<usize>> {
        let (channels, name) = (self.stored_channels(), self.path.display());
        match channel {
            Some(channel) => self.require(0, &[channel]).map(|()| vec![channel]),
            None => channels.automatic(options).ok_or_else(|| channels.refusal(name)),
        }
    }

    /// The channels as the file stores them. Indexed colour has one.
    fn stored_channels(&self) -> Channels {
        let (count, contents) = (self.shape().c, &self.pixels.contents);
        let colours = match self.page().colour {
            _ if !contents.axes.channels_are_samples() => Colours::Separate,
            Colour::GreyAlpha => Colours::GreyAlpha,
            Colour::Rgb if matches!(count, 3 | 4) => Colours::Rgb,
            _ => Colours::Separate,
        };
        Channels { count, names: contents.channel_names.clone(), colours }
    }

    /// The channels that [`Self::read_channels`] gives. Indexed colour has red, green and blue, unless all is grey.
    pub(crate) fn channels(&self) -> Channels {
        match &self.pixels.contents.palette {
            Some(palette) if palette.iter().any(|&[red, green, blue]| red != green || green != blue) => {
                Channels { count: 3, names: Vec::new(), colours: Colours::Rgb }
            }
            _ => self.stored_channels(),
        }
    }

    /// How many segmentations of a time point with `channels` channels fit in memory at once.
    /// Refuses, with the size needed, where not even one does.
    pub fn room_to_segment(&self, channels: usize, options: &Options) -> Result<usize> {
        let needed = memory::to_segment(&self.grid()?, channels, options);
        capacity::require(self.path.display(), needed.max(self.pixels.working_bytes(4)))
    }

    /// Some channels of one time point, with the voxel size. Indexed colour gives its colours.
    pub fn read_image(&self, time: usize, channels: &[usize]) -> Result<Image> {
        self.require(time, channels)?;
        let channels = if self.pixels.contents.palette.is_some() { self.channels().all() } else { channels.to_vec() };
        let values = self.read_channels(time, &channels, 0..self.shape().z, |value| value as f32)?;
        let mut image = Image::from_channels(self.grid()?, values);
        image.legend = Some(self.channels().only(&channels).into());
        if let Some(size) = self.voxel_size() {
            image.calibrate(&size, self.calibration().z.is_some())?;
        }
        Ok(image)
    }

    /// One time point of a label image, which has one channel of whole numbers from 0.
    pub fn read_labels(&self, time: usize) -> Result<ArrayD<u32>> {
        Ok(self.grid()?.array(self.read_label_slices(time, 0..self.shape().z)?))
    }

    pub(crate) fn read_label_slices(&self, time: usize, slices: Range<usize>) -> Result<Vec<u32>> {
        if self.shape().c > 1 && self.page().colour != Colour::GreyAlpha {
            let cause = format!("it has {}, but a label image has one, grey or indexed", self.stored_channels());
            return Err(Error::file(ErrorKind::Format, &self.path, cause));
        }
        let whole = |value: f64| if f64::from(value as u32) == value { value as u32 } else { u32::MAX };
        let labels = self.read_stored(time, &[0], slices, whole)?.remove(0);
        if labels.contains(&u32::MAX) {
            let cause = format!("it is not a label image: not all values are whole numbers from 0 to {}", u32::MAX - 1);
            return Err(Error::file(ErrorKind::Format, &self.path, cause));
        }
        Ok(labels)
    }

    /// Reads a range of slices of each of the `channels`, which count as in [`Self::channels`].
    pub(crate) fn read_channels<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let Some(palette) = &self.pixels.contents.palette else { return self.read_stored(time, channels, slices, map) };
        let indices = self.read_stored(time, &[0], slices, |index| index as u8)?.remove(0);
        capacity::require(self.path.display(), (indices.len() * channels.len() * size_of::<T>()) as u64)?;
        let level = |index: u8, part: usize| palette.get(usize::from(index)).map_or(0.0, |rgb| rgb[part].into());
        Ok(channels.iter().map(|&part| indices.iter().map(|&index| map(level(index, part))).collect()).collect())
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
        self.read_stored(time, channels, 0..self.shape().z, map)
    }

    fn read_stored<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let (dtype, zero) = (self.page().dtype, self.pixels.contents.zero);
        let map = |stored| map(stored - zero);
        self.read(time, channels, slices, &|bytes, step, row| dtype.convert(bytes, step, row, map))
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
        capacity::require(self.path.display(), bytes.saturating_add(self.pixels.working_bytes(size_of::<T>())))?;
        threads::run(None, || self.pixels.read(time, channels, slices, convert))?.map_err(|fault| fault.of(&self.path))
    }

    pub(crate) fn axes_are_guessed(&self) -> bool {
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
            Some(&last) if last >= c => Err(self.blame_guess(self.wrong(format!(
                "{}; it has {}",
                missing("channel", last),
                self.stored_channels()
            )))),
            Some(_) => Ok(()),
        }
    }

    /// Adds a remedy to an error that a wrong guess at the axes may have caused.
    fn blame_guess(&self, error: Error) -> Error {
        if self.axes_are_guessed() { error.with_remedy(AXES_WERE_GUESSED) } else { error }
    }

    pub(crate) fn path(&self) -> &Path {
        &self.path
    }

    /// The type that the values fit once they are read. It differs from the stored type under a palette or a sign.
    pub(crate) fn values_dtype(&self) -> &'static str {
        match &self.pixels.contents {
            contents if contents.palette.is_some() => "uint8",
            contents if contents.zero != 0.0 => "int16",
            _ => self.dtype(),
        }
    }

    fn page(&self) -> &Page {
        &self.pixels.contents.pages[0]
    }

    fn wrong(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(ErrorKind::InvalidArgument, &self.path, cause)
    }
}
