//! An open image file.

use super::axes::Shape;
use super::calibration::Calibration;
use super::description::{Description, Series};
use super::formats;
use super::page::Colour;
use super::pixels::Pixels;
use crate::channels::{AXES_WERE_GUESSED, Channels, Colours, MOST_CHANNELS};
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::{capacity, memory};
use std::path::{Path, PathBuf};

const OVERRIDE_AXES: &str = "If that is wrong, set {axes}.";

/// A TIFF, PNG or JPEG file, or the folder of an OME-Zarr. Only the pixels that are asked for are read, so it may be
/// of any size.
///
/// Time points, channels and series are counted from 0 here, and from 1 in messages.
#[derive(Clone, Debug)]
pub struct ImageFile {
    path: PathBuf,
    pub(super) about: Description,
    /// The image, and then the smaller levels of its pyramid.
    pub(super) levels: Vec<Pixels>,
}

impl ImageFile {
    /// Reads all but the pixels. The format is told from the contents, whatever the name.
    /// Of several images in one file, the first is opened.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_series(path, None)
    }

    /// Opens the image at an index of [`Self::series`]. With `None`, it is [`Self::open`].
    pub fn open_series(path: impl AsRef<Path>, series: Option<usize>) -> Result<Self> {
        let path = path.as_ref();
        let (mut about, levels) = formats::open(path, series).map_err(|fault| fault.of(path))?;
        if about.series.is_empty() {
            about.series.push(Series { name: String::new(), shape: levels[0].axes.shape() });
        }
        Ok(Self { path: path.into(), about, levels })
    }

    /// All the images in the file.
    pub fn series(&self) -> &[Series] {
        &self.about.series
    }

    /// The shape of the image, and then those of the smaller levels of its pyramid.
    pub fn levels(&self) -> Vec<Shape> {
        self.levels.iter().map(|level| level.axes.shape()).collect()
    }

    /// The image at an index of [`Self::levels`], with its own shape and calibration.
    pub fn level(&self, level: usize) -> Result<Self> {
        let missing = || self.wrong(format!("there is no level {level}; its last is {}", self.levels.len() - 1));
        let own = self.levels.get(level).ok_or_else(missing)?;
        let factors: [f64; 3] = std::array::from_fn(|axis| own.shrinkage[axis] / self.shrinkage()[axis]);
        let bar_rows = self.bar_rows().map(|rows| (rows as f64 / factors[1]).ceil() as usize);
        let about = Description { bar_rows, calibration: self.calibration().coarser(factors), ..self.about.clone() };
        Ok(Self { path: self.path.clone(), about, levels: self.levels[level..].to_vec() })
    }

    /// How many pixels of the full-size image one of this level spans, along z, y and x.
    pub(crate) fn shrinkage(&self) -> [f64; 3] {
        self.levels[0].shrinkage
    }

    /// The name of each channel. Empty if the file names none.
    pub fn channel_names(&self) -> &[String] {
        let names = &self.about.channel_names;
        if names.len() == self.shape().c && names.iter().any(|name| !name.is_empty()) { names } else { &[] }
    }

    /// The lengths along each axis.
    pub fn shape(&self) -> Shape {
        self.levels[0].axes.shape()
    }

    /// The stored type, by NumPy's name for it: `uint16`, `float32`, `bool` and so on.
    pub fn dtype(&self) -> &'static str {
        self.about.dtype.name()
    }

    /// The size of a pixel.
    pub fn calibration(&self) -> &Calibration {
        &self.about.calibration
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
        let about = &self.about;
        let axes = about.guess.iter().map(|guess| Note::new("axes_guessed", guess).with_remedy(OVERRIDE_AXES));
        let spacing = about.calibration.spacing_note(about.calibration_guess.as_deref());
        let on_bar =
            |rows| format!("The bottom {rows} rows are the microscope's data bar, and no object is sought there.");
        let bar = about.bar_rows.filter(|&rows| rows > 0).map(|rows| Note::new("data_bar", on_bar(rows)));
        axes.chain(spacing.filter(|_| self.shape().z > 1)).chain(bar).chain(about.notes.clone()).collect()
    }

    /// Names the axes in the order in which the file stores them, slowest first, as in `TYX` or `ZCYX`.
    /// Lengths split an axis: `TC2YX` reads the pages as time points of two channels each.
    pub fn set_axes(&mut self, axes: &str) -> Result<()> {
        let renamed = self.levels[0].axes.renamed(axes, self.about.interleaved);
        let renamed = renamed.map_err(|cause| self.wrong(format!("axes {axes:?}: {cause}")))?;
        if renamed.shape().c > MOST_CHANNELS {
            return Err(self.wrong(format!("axes {axes:?}: an image has at most {MOST_CHANNELS} channels")));
        }
        let (full, is_transposed) = (renamed.shape(), renamed.is_transposed());
        // A level with fewer slices is no smaller copy if those are no slices after all.
        let rename = |level: &Pixels| {
            let (mut level, own) = (level.clone(), level.axes.renamed(axes, self.about.interleaved).ok()?);
            let is_copy = !is_transposed && (own.shape().t, own.shape().c) == (full.t, full.c);
            level.axes = own;
            is_copy.then_some(level)
        };
        let reduced: Vec<Pixels> = self.levels[1..].iter().filter_map(rename).collect();
        self.levels.splice(1.., reduced);
        self.about.guess = None;
        self.about.bar_rows = self.about.bar_rows.filter(|_| !is_transposed);
        self.about.name_channels(&renamed);
        self.levels[0].axes = renamed;
        Ok(())
    }

    /// Replaces the size of a pixel by lengths in micrometres, in `[y, x]` or `[z, y, x]` order.
    pub fn set_voxel_size(&mut self, size: &[f64]) -> Result<()> {
        let given = Calibration::from_micrometres(size)?;
        if size.len() < self.shape().dims().len() {
            return Err(self.wrong("it is a stack, so the voxel size needs three lengths: Z,Y,X"));
        }
        let about = &mut self.about;
        let Calibration { interval, is_of_zarr_3, .. } = std::mem::take(&mut about.calibration);
        about.calibration = Calibration { interval, is_of_zarr_3, ..given };
        about.calibration_guess = None;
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
    pub(super) fn stored_channels(&self) -> Channels {
        let (count, about) = (self.shape().c, &self.about);
        let colours = match self.about.colour {
            _ if !self.levels[0].axes.channels_are_samples() => Colours::Separate,
            Colour::GreyAlpha => Colours::GreyAlpha,
            Colour::Rgb if matches!(count, 3 | 4) => Colours::Rgb,
            _ => Colours::Separate,
        };
        Channels { count, names: about.channel_names.clone(), colours }
    }

    /// The channels that [`Self::read_channels`] gives. Indexed colour has red, green and blue, unless all is grey.
    pub(crate) fn channels(&self) -> Channels {
        match &self.about.palette {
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
        capacity::require(self.path.display(), needed.max(self.bytes_to_read()))
    }

    /// The rows at the bottom that hold the data bar of an electron micrograph. `None` for any other image.
    pub(crate) fn bar_rows(&self) -> Option<usize> {
        self.about.bar_rows
    }

    pub(crate) fn axes_are_guessed(&self) -> bool {
        self.about.guess.is_some()
    }

    /// The grid of one time point.
    pub(crate) fn grid(&self) -> Result<Grid> {
        Grid::new(&self.shape().dims(), &format!("{}: too large", self.path.display()))
    }

    pub(super) fn require(&self, time: usize, channels: &[usize]) -> Result<()> {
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
        match &self.about {
            about if about.palette.is_some() => "uint8",
            about if about.zero != 0.0 => "int16",
            _ => self.dtype(),
        }
    }

    fn wrong(&self, cause: impl std::fmt::Display) -> Error {
        Error::file(ErrorKind::InvalidArgument, &self.path, cause)
    }
}
