//! The box that holds all of an image that is no padding. Only that is looked at, so a margin changes nothing.

use crate::costs::planes::plane;
use crate::geometry::{Bounds, Grid};

pub(super) struct Frame {
    whole: Grid,
    bounds: Bounds,
    /// For each pixel of the whole, whether it is no image; or nothing, if all are.
    pub absent: Vec<bool>,
}

impl Frame {
    /// That of the finite `values`, through all the slices.
    pub fn new(whole: Grid, values: &[f32]) -> Self {
        if !values.chunks(1 << 14).any(|part| part.iter().fold(false, |any, value| any | !value.is_finite())) {
            return Self { whole, bounds: whole.bounds(), absent: Vec::new() };
        }
        let (absent, [depth, height, width]) = (plane(&whole, |pixel| !values[pixel].is_finite()), whole.shape);
        let row = |(row, absent): (usize, &[bool])| {
            let (first, last) = (absent.iter().position(|gone| !gone)?, absent.iter().rposition(|gone| !gone)?);
            let y = (row % height) as i32;
            Some(Bounds { low: [0, y, first as i32], high: [depth as i32, y + 1, last as i32 + 1] })
        };
        let bounds = absent.chunks(width).enumerate().filter_map(row).reduce(|a, b| a.union(&b));
        Self { whole, bounds: bounds.unwrap_or(whole.bounds()), absent }
    }

    pub fn grid(&self) -> Grid {
        Grid { shape: self.bounds.extent().map(|length| length as usize), ..self.whole }
    }

    /// The part of `values` within it, with NaN where there is no image.
    pub fn crop(&self, values: Vec<f32>) -> Vec<f32> {
        if self.absent.is_empty() {
            return values;
        }
        let pixels = self.bounds.runs().flat_map(|run| run.pixels(&self.whole));
        pixels.map(|pixel| if self.absent[pixel] { f32::NAN } else { values[pixel] }).collect()
    }

    /// Puts `values` back on the whole grid, with `fill` wherever there is no image.
    pub fn restore(&self, values: &mut Vec<f32>, fill: f32) {
        if !self.absent.is_empty() {
            let part = std::mem::replace(values, vec![fill; self.whole.len()]);
            let pixels = self.bounds.runs().flat_map(|run| run.pixels(&self.whole)).zip(part);
            pixels.filter(|&(pixel, _)| !self.absent[pixel]).for_each(|(pixel, value)| values[pixel] = value);
        }
    }
}
