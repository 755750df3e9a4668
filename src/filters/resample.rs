//! Linear resampling, which averages where it shrinks.

use super::lines::{self, LANES, Lanes};
use crate::geometry::Grid;
use multiversion::multiversion;
use std::borrow::Cow;

/// The values on the grid `to`, whose pixels are `step` of the present ones wide. The two grids share their first
/// corner.
pub(crate) fn resample(grid: &Grid, values: &[f32], to: &Grid, step: [f64; 3]) -> Vec<f32> {
    let mut axes: Vec<usize> = (0..3).filter(|&a| step[a] != 1.0 || to.shape[a] != grid.shape[a]).collect();
    // Filtering along x is slowest, so it is done when the image is at its smallest.
    axes.sort_by_key(|&axis| if step[axis] > 1.0 { axis } else { 5 - axis });
    let mut now = (*grid, Cow::Borrowed(values));
    for axis in axes {
        let taps = Taps::new(grid.shape[axis], to.shape[axis], step[axis]);
        let (grid, values) = lines::map(&now.0, &now.1, axis, to.shape[axis], |from, to| blend(&taps, from, to));
        now = (grid, Cow::Owned(values));
    }
    now.1.into_owned()
}

/// For each new pixel, the first old one that it draws on, and `count` weights.
struct Taps {
    first: Vec<usize>,
    weights: Vec<f32>,
    count: usize,
}

impl Taps {
    /// Each weight is the overlap of an old pixel with the new one, widened to an old pixel if it is narrower.
    fn new(from: usize, to: usize, step: f64) -> Self {
        let width = step.max(1.0);
        let count = (width.ceil() as usize + 1).min(from);
        let mut taps = Self { first: Vec::with_capacity(to), weights: Vec::with_capacity(to * count), count };
        for i in 0..to {
            let low = ((i as f64 + 0.5) * step - width / 2.0).min(from as f64 - 1.0);
            let (low, high) = (low.max(0.0), (low + width).min(from as f64));
            let first = (low as usize).min(from - count);
            let overlap = |j: usize| (high.min(j as f64 + 1.0) - low.max(j as f64)).max(0.0) / (high - low);
            taps.first.push(first);
            taps.weights.extend((first..first + count).map(|j| overlap(j) as f32));
        }
        taps
    }
}

#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn blend(taps: &Taps, from: &[Lanes], to: &mut [Lanes]) {
    for ((result, &first), weights) in to.iter_mut().zip(&taps.first).zip(taps.weights.chunks_exact(taps.count)) {
        let mut sum = [0.0; LANES];
        for (weight, values) in weights.iter().zip(&from[first..]) {
            for lane in 0..LANES {
                sum[lane] += weight * values[lane];
            }
        }
        *result = sum;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shrinking_averages_and_growing_interpolates() {
        let grid = |dims: &[usize]| Grid::new(dims, "image").unwrap();
        let values = [0.0, 2.0, 4.0, 6.0, 2.0, 4.0, 6.0, 8.0];
        assert_eq!(resample(&grid(&[2, 4]), &values, &grid(&[1, 2]), [1.0, 2.0, 2.0]), [2.0, 6.0]);
        assert_eq!(resample(&grid(&[1, 2]), &[0.0, 4.0], &grid(&[1, 4]), [1.0, 1.0, 0.5]), [0.0, 1.0, 3.0, 4.0]);
        assert_eq!(resample(&grid(&[2, 1, 1]), &[0.0, 4.0], &grid(&[4, 1, 1]), [0.5, 1.0, 1.0]), [0.0, 1.0, 3.0, 4.0]);
        assert_eq!(resample(&grid(&[1, 3]), &[1.0, 3.0, 7.0], &grid(&[1, 2]), [1.0, 1.0, 2.0]), [2.0, 7.0]);
    }
}
