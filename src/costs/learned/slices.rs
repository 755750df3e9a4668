//! Estimates how far apart a stack's slices are, taking its objects to be as tall as they are wide.
//!
//! The image changes as much over some number of slices as over some number of pixels, and that gives the ratio.

use super::colours::Colours;
use crate::filters::{fill_missing, gaussian, quantiles};
use crate::geometry::Grid;
use rayon::prelude::*;

/// The image is shrunk until its objects are this many pixels wide.
const SIZE: f32 = 8.0;

/// Changes are compared over this many pixels of the shrunken image, or over one slice if that is farther.
const LAG: usize = 2;

/// A microscope's blur makes objects look about this much taller than they are, or more.
const BLUR: f32 = 1.3;

/// An estimate below this is replaced by 1. Closer slices look the same as more blur, and too low a guess does the most
/// harm.
const LEAST_SPACING: f32 = 1.4;

/// The distance of the slices in pixel widths, for objects of this `diameter`.
pub(super) fn spacing(colours: &Colours, diameter: f32) -> f32 {
    let step = (diameter / SIZE).max(1.0);
    let [depth, height, width] = colours.grid.shape;
    let [height, width] = [height, width].map(|length| (length as f32 / step).ceil() as usize);
    let grid = Grid { shape: [depth, height, width], ndim: 3 };
    let mut values = colours.resampled(grid, [1.0, step.into(), step.into()]).parts.swap_remove(0);
    let [low, middle, high] = quantiles(&values, [0.001, 0.5, 0.999]);
    fill_missing(&mut values, middle);
    values.iter_mut().for_each(|value| *value = value.clamp(low.min(high), high.max(low)));
    // Haze, and light that fades, change with depth but say nothing of the objects.
    let mut haze = values.clone();
    gaussian(&grid, &mut haze, [0.0, 1.5 * SIZE, 1.5 * SIZE]);
    values.iter_mut().zip(haze).for_each(|(value, haze)| *value -= haze);

    let change = |axis: usize, lag: usize| {
        let (stride, block) = (lag * grid.strides()[axis], grid.strides()[axis] * grid.shape[axis]);
        let squares = |block: &[f32]| block.iter().zip(&block[stride..]).map(|(a, b)| f64::from(a - b).powi(2)).sum();
        let sums: Vec<f64> = values.par_chunks(block).map(squares).collect();
        sums.iter().sum::<f64>() / (sums.len() * (block - stride)) as f64
    };
    let in_plane = |lag: usize| (change(1, lag) + change(2, lag)) / 2.0;
    // The lag, from 1 to `most`, at which the change first reaches `level`, or else at which it stops rising.
    let reach = |change: &dyn Fn(usize) -> f64, level: f64, most: usize| {
        let mut before = change(1);
        for lag in 2..=most {
            let now = change(lag);
            if now >= level || now <= before {
                return lag as f32 - 1.0 + ((level - before) / (now - before)).clamp(0.0, 1.0) as f32;
            }
            before = now;
        }
        most as f32
    };
    let longest_lag = (height.min(width) - 1).min(SIZE as usize);
    if longest_lag < LAG || !in_plane(LAG).is_normal() {
        return 1.0;
    }
    let pixels = match change(0, 1) {
        first if first >= in_plane(LAG) => reach(&in_plane, first, longest_lag),
        _ => LAG as f32 / reach(&|lag| change(0, lag), in_plane(LAG), (depth - 1).min(64)),
    };
    let spacing = (BLUR * pixels * step).min(20.0);
    if spacing >= LEAST_SPACING && pixels.is_finite() { spacing } else { 1.0 }
}
