//! The grid on which the objects have the size that a network was trained for.

use crate::costs::filters::resample;
use crate::model::Grid;
use std::array::from_fn;

/// The most pixels that the network works on for each of the image's. It bounds the time and memory of tiny objects.
const MOST_PIXELS: f64 = 2.3;

pub(super) struct Scale {
    pub image: Grid,
    pub grid: Grid,
    /// The width of a pixel of `grid`, in the image's pixels.
    pub step: [f64; 3],
}

impl Scale {
    /// The scale on which a pixel is about `width` of the image's pixel widths across, along every axis.
    pub fn new(image: Grid, spacing: [f32; 3], width: f32) -> Self {
        let mut width = f64::from(width);
        loop {
            let step =
                from_fn(|axis| if image.shape[axis] > 1 { periodic(width / f64::from(spacing[axis])) } else { 1.0 });
            if step.iter().product::<f64>() * MOST_PIXELS >= 1.0 {
                let shape = from_fn(|axis| ((image.shape[axis] as f64 / step[axis]).round() as usize).max(1));
                return Self { image, grid: Grid { shape, ..image }, step };
            }
            width *= 1.05;
        }
    }

    /// From the image's grid to this one.
    pub fn shrink(&self, values: &[f32]) -> Vec<f32> {
        resample(&self.image, values, &self.grid, self.step)
    }

    /// From this grid to the image's.
    pub fn restore(&self, values: Vec<f32>) -> Vec<f32> {
        resample(&self.grid, &values, &self.image, self.step.map(f64::recip))
    }

    /// What is left of the image's white noise in the mean of a box `width` of this grid's pixels wide.
    pub fn noise(&self, noise: f32, width: f64) -> f32 {
        let pixels = |axis: usize| (width * self.step[axis]).clamp(1.0, self.image.shape[axis] as f64);
        noise / (0..3).map(pixels).product::<f64>().sqrt() as f32
    }
}

/// The nearest step of the form `2^k * 8 / n`, with `n` from 5 to 8.
///
/// A network repeats every 4 pixels, so the costs then repeat every `2^k * 32`:
/// a tile of a larger image that starts on a multiple of that has the costs of the whole.
fn periodic(step: f64) -> f64 {
    let octave = step.clamp(1e-3, 1e9).log2().floor().exp2();
    octave * 8.0 / (8.0 * octave / step).round().clamp(4.0, 8.0)
}
