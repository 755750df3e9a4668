//! What is known of an image before its pixels are read, whatever its format.

use super::axes::{Axes, Shape};
use super::calibration::Calibration;
use super::dtype::Dtype;
use super::fault::{Fault, ReadResult};
use super::page::Colour;
use crate::channels::names_in_slice_labels;
use crate::note::Note;
use std::fmt;

/// One of the images in a file, such as a stage position or the label of a slide.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Series {
    /// The name that the file gives it. It may be empty.
    pub name: String,
    /// Its lengths at full size.
    pub shape: Shape,
}

/// Shows the name and the lengths, as in `label, 387 x 463 pixels, 3 channels`.
impl fmt::Display for Series {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        let Shape { t, c, z, y, x } = self.shape;
        write!(out, "{}{}{x} x {y} pixels", self.name, if self.name.is_empty() { "" } else { ", " })?;
        let mut others = [(z, "slices"), (c, "channels"), (t, "time points")].into_iter().filter(|axis| axis.0 > 1);
        others.try_for_each(|(count, noun)| write!(out, ", {count} {noun}"))
    }
}

/// What the values of an image mean.
#[derive(Clone, Debug)]
pub(super) struct Description {
    pub dtype: Dtype,
    pub colour: Colour,
    /// Whether the file holds the samples of each pixel together.
    pub interleaved: bool,
    /// A sentence on what was assumed of the axes, where the file does not name them.
    pub guess: Option<String>,
    pub calibration: Calibration,
    /// A sentence on what was assumed of the calibration.
    pub calibration_guess: Option<String>,
    pub channel_names: Vec<String>,
    /// ImageJ's label of each plane, for as many planes as have one.
    pub slice_labels: Vec<String>,
    /// The colours of an indexed PNG, or of ImageJ's 8-bit colour.
    pub palette: Option<Vec<[u8; 3]>>,
    /// The stored value that stands for 0.
    pub zero: f64,
    /// All the images of the file. Empty if its format has only this one.
    pub series: Vec<Series>,
    /// The rows at the bottom that hold the data bar of an electron micrograph. `None` for any other image.
    pub bar_rows: Option<usize>,
    /// What was ignored or left out in reading the file.
    pub notes: Vec<Note>,
}

impl Description {
    pub fn new(dtype: Dtype, colour: Colour, interleaved: bool) -> Self {
        Self {
            dtype,
            colour,
            interleaved,
            guess: None,
            calibration: Calibration::default(),
            calibration_guess: None,
            channel_names: Vec::new(),
            slice_labels: Vec::new(),
            palette: None,
            zero: 0.0,
            series: Vec::new(),
            bar_rows: None,
            notes: Vec::new(),
        }
    }

    /// Takes the names of the channels from the slice labels, if the file has any. They depend on the axes.
    pub fn name_channels(&mut self, axes: &Axes) {
        if self.slice_labels.is_empty() {
            return;
        }
        let shape = axes.shape();
        let label = |section: usize, channel: usize| {
            self.slice_labels.get(axes.plane([section / shape.z, channel, section % shape.z])).map(String::as_str)
        };
        self.channel_names = names_in_slice_labels(shape.c, shape.t * shape.z, label);
    }
}

/// The index of the series to read, of `count`: the one that was asked for, or else the first.
pub(super) fn choose_series(asked: Option<usize>, count: usize) -> ReadResult<usize> {
    match asked.unwrap_or(0) {
        index if index < count => Ok(index),
        index => Err(Fault::argument(format!("there is no series {}; it has {count}", index.saturating_add(1)))),
    }
}

/// The note on a file of `count` series of which none was asked for.
pub(super) fn first_series_only(asked: Option<usize>, count: usize) -> Option<Note> {
    let finding = format!("The file holds {count} images, and only the first is read.");
    let note = Note::new("first_image_only", finding).with_remedy("Choose another with {series}.");
    (asked.is_none() && count > 1).then_some(note)
}
