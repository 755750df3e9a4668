//! The grid on which the objects have the size that the network was trained for.

use crate::filters::resample;
use crate::geometry::{Grid, Point};
use crate::image::Image;
use crate::math::{exp2, log2};
use crate::network::Network;
use crate::options::Estimates;
use std::array::from_fn;

/// The least width of the network's pixels on a further scale, and in a stack. It bounds the time and memory.
pub(super) const FINEST: f32 = 0.66;

/// The least width of the network's pixels where the typical objects of a 2D image are tiny.
const FINEST_FOR_TINY: f32 = 0.33;

fn least_width(grid: &Grid) -> f32 {
    if grid.shape[0] > 1 { FINEST } else { FINEST_FOR_TINY }
}

/// The network copes with objects of this share of its own size, which saves enlarging the image.
const TOLERATED_SHARE: f32 = 0.8;

/// The width of one network pixel, in pixels of the image, for objects of this diameter.
pub(super) fn pixel_width(diameter: f32, grid: &Grid, network: &Network) -> f32 {
    let width = diameter / (network.tunings.of(grid).zoom * network.diameter);
    width.max((width / TOLERATED_SHARE).min(1.0))
}

/// The scales on which the network is to see an image.
pub(super) struct Scales {
    /// The width of a network pixel on each scale: first for the diameter, then the coarser, then the finer scales.
    pub widths: Vec<f32>,
    /// How many of the scales are finer than the first.
    pub finer: usize,
    /// The diameter at which the image is enlarged as far as is allowed.
    pub least_diameter: f32,
}

impl Scales {
    /// Leaves out each scale that the limit on enlarging would make equal to another.
    pub fn new(grid: &Grid, estimates: &Estimates, network: &Network) -> Self {
        let first = pixel_width(estimates.diameter.expect("it was estimated") as f32, grid, network);
        let width = |octave: i32| first * 2f32.powi(octave);
        let [finer, coarser] =
            [estimates.finer_scales, estimates.coarser_scales].map(|count| count.unwrap_or(0) as i32);
        let coarser = (1..=coarser).filter(|&octave| width(octave) > least_width(grid));
        let finer = (-finer..0).rev().take_while(|&octave| width(octave + 1) > 1.1 * FINEST);
        Self {
            widths: [0]
                .into_iter()
                .chain(coarser)
                .map(width)
                .chain(finer.clone().map(|it| width(it).max(FINEST)))
                .collect(),
            finer: finer.count(),
            least_diameter: least_width(grid) * TOLERATED_SHARE * network.tunings.of(grid).zoom * network.diameter,
        }
    }

    /// The scale that has the most pixels.
    pub fn finest(&self, image: &Image) -> Scale {
        Scale::new(image.grid, image.spacing(), self.widths.iter().copied().fold(f32::MAX, f32::min))
    }
}

/// The grid of one scale, and how it lies on the image's.
pub(in crate::costs) struct Scale {
    pub image: Grid,
    pub grid: Grid,
    /// The size of a pixel of `grid` along each axis, in pixels of the image.
    pub step: [f64; 3],
    /// The distance between two slices of `grid`, in its own pixel widths.
    pub pitch: f64,
}

impl Scale {
    /// The scale whose pixels are square, and about `width` pixels of the image wide. A stack never gains slices.
    pub fn new(image: Grid, spacing: [f32; 3], width: f32) -> Self {
        let width = width.max(least_width(&image) * spacing[1].sqrt());
        let mut step =
            from_fn(|axis| if image.shape[axis] > 1 { periodic((width / spacing[axis]).into()) } else { 1.0 });
        step[0] = step[0].max(1.0);
        let shape = from_fn(|axis| ((image.shape[axis] as f64 / step[axis]).round() as usize).max(1));
        let pitch = periodic(step[0] * f64::from(spacing[0] / width));
        Self { image, grid: Grid { shape, ..image }, step, pitch }
    }

    /// The pixel of the image that lies under a position on this grid, where the centre of the first pixel is at 0.5.
    pub fn origin(&self, at: [f64; 3]) -> Point {
        from_fn(|axis| ((at[axis] * self.step[axis]) as i32).min(self.image.shape[axis] as i32 - 1))
    }

    /// Resamples a map from this grid to the image's.
    pub fn restore(&self, values: Vec<f32>) -> Vec<f32> {
        if self.step == [1.0; 3] {
            return values;
        }
        resample(&self.grid, &values, &self.image, self.step.map(f64::recip))
    }
}

/// The nearest step of the form `2^k * 8 / n`, with `n` from 5 to 8.
///
/// The network repeats every 8 pixels, so the costs then repeat every `2^k * 64`:
/// a tile of a larger image that starts on a multiple of that has the costs of the whole.
fn periodic(step: f64) -> f64 {
    let octave = exp2(log2(step.clamp(1e-3, 1e9)).floor());
    octave * 8.0 / (8.0 * octave / step).round().clamp(4.0, 8.0)
}
