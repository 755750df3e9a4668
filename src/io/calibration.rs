//! The physical size of a pixel, and the time between frames.

use crate::error::{Error, Result};
use crate::note::Note;
pub(crate) use crate::options::length::micrometres_in;
use crate::options::length::voxel_lengths;

const MICRON: &str = "micron";
const PIXEL: &str = "pixel";
/// ImageJ's default spacing of one unit is believed if it is within this factor of a pixel's width.
const PLAUSIBLE_RATIO: f64 = 50.0;

/// What a file says of the size of its pixels. The default says nothing.
#[derive(Clone, Debug, PartialEq)]
pub struct Calibration {
    pub(crate) z: Option<f64>,
    pub(crate) y: f64,
    pub(crate) x: f64,
    /// The unit of length, as ImageJ would show it. With `pixel`, the lengths give only the pixel's proportions.
    pub(super) unit: String,
    /// The time between frames, and its unit.
    pub(super) interval: Option<(f64, String)>,
    /// Whether it was read from a Zarr 3. A Zarr of labels then gets that version too, so that it can join the image.
    pub(super) is_of_zarr_3: bool,
}

impl Default for Calibration {
    fn default() -> Self {
        Self { z: None, y: 1.0, x: 1.0, unit: PIXEL.into(), interval: None, is_of_zarr_3: false }
    }
}

impl Calibration {
    /// A calibration from lengths in micrometres, in `[y, x]` or `[z, y, x]` order.
    pub fn from_micrometres(size: &[f64]) -> Result<Self> {
        let found = match *size {
            [y, x] => Self::new(None, y, x, MICRON),
            [z, y, x] if is_length(z) => Self::new(Some(z), y, x, MICRON),
            _ => None,
        };
        found.ok_or_else(|| Error::argument("voxel_size", format!("{size:?} is not two or three positive lengths")))
    }

    /// The lengths in micrometres of a text such as `2,0.5,0.5` or `151nm`. One length is that of y and of x.
    #[doc(hidden)]
    pub fn lengths_in(text: &str) -> Result<Vec<f64>> {
        let lengths = voxel_lengths(text).and_then(|(lengths, unit)| {
            let scale = if unit.is_empty() { 1.0 } else { micrometres_in(unit)? };
            // A division keeps 151nm at 0.151 exactly.
            let convert = |length: f64| if scale < 1.0 { length / scale.recip().round() } else { length * scale };
            Some(lengths.into_iter().map(convert).collect::<Vec<_>>())
        });
        let cause = || format!("{text:?} is not positive lengths Z,Y,X, Y,X or X, as in 2,0.5,0.5 or 151nm");
        lengths.filter(|it| Self::from_micrometres(it).is_ok()).ok_or_else(|| Error::argument("voxel_size", cause()))
    }

    /// A calibration in any unit, or `None` unless `y` and `x` are sound lengths. An unsound `z` is unknown.
    pub(crate) fn new(z: Option<f64>, y: f64, x: f64, unit: &str) -> Option<Self> {
        let unit = match unit.trim() {
            "" | "pixels" | "px" => PIXEL,
            unit if micrometres_in(unit) == Some(1.0) => MICRON,
            unit => unit,
        };
        let z = z.filter(|&z| is_length(z));
        (is_length(y) && is_length(x)).then(|| Self { z, y, x, unit: unit.into(), interval: None, is_of_zarr_3: false })
    }

    pub(super) fn microns(z: Option<f64>, y: f64, x: f64) -> Option<Self> {
        Self::new(z, y, x, MICRON)
    }

    /// The calibration of pixels that span so many of these along z, y and x. One that says nothing still does.
    pub(crate) fn coarser(&self, [z, y, x]: [f64; 3]) -> Self {
        let scaled = Self { z: self.z.map(|own| own * z), y: self.y * y, x: self.x * x, ..self.clone() };
        if self.has_lengths() { scaled } else { self.clone() }
    }

    /// The lengths `(z, y, x)` in micrometres, where the unit is a known length. `z` may be unknown on its own.
    pub fn micrometres(&self) -> Option<(Option<f64>, f64, f64)> {
        micrometres_in(&self.unit).map(|scale| (self.z.map(|z| z * scale), self.y * scale, self.x * scale))
    }

    /// The voxel size to measure a 2D or 3D image with, and its unit: `um` for every known length.
    /// A stack of unknown spacing is measured in pixel widths, with slices one width apart.
    pub(crate) fn measure(&self, ndim: usize) -> (Vec<f64>, &str) {
        let own = (if self.unit == PIXEL { 1.0 / self.x } else { 1.0 }, self.unit.as_str());
        let (scale, unit) = micrometres_in(&self.unit).map_or(own, |scale| (scale, "um"));
        match self.z {
            _ if ndim == 2 => (vec![self.y * scale, self.x * scale], unit),
            Some(z) => (vec![z * scale, self.y * scale, self.x * scale], unit),
            None => (vec![1.0, self.y / self.x, 1.0], PIXEL),
        }
    }

    /// A note if the slice spacing of a stack is unknown, or was `assumed` as that sentence says.
    pub(crate) fn spacing_note(&self, assumed: Option<&str>) -> Option<Note> {
        let note = if self.has_lengths() && self.z.is_none() {
            Note::new(
                "spacing_unknown",
                "The slice spacing is unknown, so sizes are in pixels, with a slice counted as one.",
            )
        } else {
            Note::new("spacing_assumed", assumed?)
        };
        Some(note.with_remedy("To set it, give {voxel_size}."))
    }

    /// Whether the calibration gives a unit, or a pixel that is not a square or cube of 1.
    pub(crate) fn has_lengths(&self) -> bool {
        self.unit != PIXEL || [self.z.unwrap_or(1.0), self.y, self.x] != [1.0; 3]
    }
}

/// Whether ImageJ's default slice spacing, here as a length, can be true of pixels of this `width`. ImageJ leaves
/// a spacing of 1 out of its files, so a stack that states only a resolution, in centimetres say, seems to have it too.
pub(crate) fn is_plausible_spacing(spacing: f64, width: f64) -> bool {
    (1.0 / PLAUSIBLE_RATIO..=PLAUSIBLE_RATIO).contains(&(spacing / width))
}

/// Whether a number can be a length. The range holds metres in Ångströms and the reverse; the rest is damage.
fn is_length(value: f64) -> bool {
    (1e-15..=1e15).contains(&value)
}
