//! A file as a source, and what a file can add to the pixels that a host has read from it.

use super::{Level, Pixels, Source};
use crate::channels::Colours;
use crate::error::Result;
use crate::geometry::{Bounds, Grid};
use crate::io::{ImageFile, is_micrograph, micrometres_in};
use crate::note::Note;
use std::sync::Arc;

/// A host that gives an electron micrograph a unit of this many micrometres or more has it from the resolution for
/// printing.
const PRINTER_UNIT: f64 = 1e4;

impl Source {
    /// The image of an open file.
    pub fn of_file(file: ImageFile) -> Self {
        let (shape, channels) = (file.shape(), file.channels());
        let is_colour = channels.colours == Colours::Rgb;
        let lengths = [shape.t, if is_colour { 1 } else { channels.count }, shape.z];
        let leading: String = "TCZ".chars().zip(lengths).filter(|axis| axis.1 > 1).map(|axis| axis.0).collect();
        let grid = Grid { shape: [shape.z, shape.y, shape.x], ndim: shape.dims().len() };
        Self {
            name: Some(file.path().to_string_lossy().into_owned()),
            dtype: file.values_dtype(),
            calibration: file.calibration().clone(),
            has_pixel_size: file.calibration().has_lengths(),
            axes_are_guessed: file.axes_are_guessed(),
            notes: file.coded_notes(),
            shrinkage: file.shrinkage(),
            series: file.series().iter().map(ToString::to_string).collect(),
            bar_rows: file.bar_rows().unwrap_or(0),
            ..Self::new(shape.t, grid, channels, leading + if is_colour { "YXS" } else { "YX" }, file)
        }
    }

    /// Takes what a host does not read from an electron micrograph at `path`: the data bar, and the size of a pixel
    /// unless the host has one. Any other file has no effect, and nor has one of another size than the host's image.
    pub(super) fn learn_from_file(&mut self, path: &str) {
        let Some(Ok(file)) = is_micrograph(path.as_ref()).then(|| ImageFile::open(path)) else { return };
        let Some(bar_rows) = file.bar_rows().filter(|_| [file.shape().y, file.shape().x] == self.grid.shape[1..])
        else {
            return;
        };
        self.bar_rows = bar_rows;
        self.notes.extend(file.coded_notes().into_iter().filter(|note| note.code() == "data_bar"));
        let unit = self.host_units.as_ref().and_then(|units| micrometres_in(&units[2]));
        let is_calibrated = unit.map_or(self.calibration.has_lengths(), |unit| unit < PRINTER_UNIT);
        if let (Some((_, y, x)), false, 2) = (file.calibration().micrometres(), is_calibrated, self.grid.ndim) {
            let factors = [1.0, y / self.calibration.y, x / self.calibration.x];
            let scaled = |rows: [[f64; 4]; 3]| std::array::from_fn(|axis| rows[axis].map(|it| it * factors[axis]));
            (self.to_world, self.calibration) = (self.to_world.map(scaled), file.calibration().clone());
            (self.host_units, self.has_pixel_size) = (None, true);
            let finding = format!("The microscope's tags give a pixel of {} um, so sizes are in um.", x as f32);
            self.notes.push(Note::new("pixel_size_from_tags", finding));
        }
    }

    /// Marks the pixels of a window that lie above the data bar, if the image has one.
    pub(crate) fn above_data_bar(&self, window: Bounds) -> Option<Vec<bool>> {
        let end = (self.grid.shape[1] - self.bar_rows) as i32;
        (self.bar_rows > 0).then(|| window.points().map(|[_, y, _]| y < end).collect())
    }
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
