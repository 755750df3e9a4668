//! The part of an image that is neither padding nor NaN. The network sees only the box round it, so that a margin
//! changes nothing.

use crate::costs::maps::per_pixel;
use crate::geometry::{Bounds, Grid};

pub(super) struct ImagedArea {
    whole: Grid,
    bounds: Bounds,
    /// Marks the padding and NaN pixels of the whole image. Empty if there are none.
    pub missing: Vec<bool>,
}

impl ImagedArea {
    /// The area where `values` are finite. Its box runs through all the slices.
    pub fn new(whole: Grid, values: &[f32]) -> Self {
        if !values.chunks(1 << 14).any(|part| part.iter().fold(false, |any, value| any | !value.is_finite())) {
            return Self { whole, bounds: whole.bounds(), missing: Vec::new() };
        }
        let (missing, [depth, height, width]) = (per_pixel(&whole, |pixel| !values[pixel].is_finite()), whole.shape);
        let row = |(row, missing): (usize, &[bool])| {
            let (first, last) = (missing.iter().position(|gone| !gone)?, missing.iter().rposition(|gone| !gone)?);
            let y = (row % height) as i32;
            Some(Bounds { low: [0, y, first as i32], high: [depth as i32, y + 1, last as i32 + 1] })
        };
        let bounds = missing.chunks(width).enumerate().filter_map(row).reduce(|a, b| a.union(&b));
        Self { whole, bounds: bounds.unwrap_or(whole.bounds()), missing }
    }

    pub fn grid(&self) -> Grid {
        Grid { shape: self.bounds.extent().map(|length| length as usize), ..self.whole }
    }

    /// The part of `values` within the box, with NaN on the missing pixels.
    pub fn crop(&self, values: Vec<f32>) -> Vec<f32> {
        if self.missing.is_empty() {
            return values;
        }
        let pixels = self.bounds.runs().flat_map(|run| run.pixels(&self.whole));
        pixels.map(|pixel| if self.missing[pixel] { f32::NAN } else { values[pixel] }).collect()
    }

    /// Puts `values` from the box back on the whole grid, with `fill` on the missing pixels.
    pub fn restore(&self, values: &mut Vec<f32>, fill: f32) {
        if !self.missing.is_empty() {
            let part = std::mem::replace(values, vec![fill; self.whole.len()]);
            let pixels = self.bounds.runs().flat_map(|run| run.pixels(&self.whole)).zip(part);
            pixels.filter(|&(pixel, _)| !self.missing[pixel]).for_each(|(pixel, value)| values[pixel] = value);
        }
    }
}
