//! Robust statistics, from a sample of the pixels.

use crate::geometry::Grid;
use rayon::prelude::*;

/// The most pixels in a sample.
const SAMPLE: usize = 1 << 14;

/// Pixel numbers that cover `0..len` evenly, with a jitter so that they follow no column or pattern.
fn spread(len: usize) -> impl Iterator<Item = usize> {
    let (step, mut random) = (len.div_ceil(SAMPLE).max(1), fastrand::Rng::with_seed(0));
    (0..len).step_by(step).map(move |start| start + random.u32(..step.min(len - start) as u32) as usize)
}

/// Finite values from all over the image; all of them if it is small.
pub(crate) fn sample(values: &[f32]) -> Vec<f32> {
    spread(values.len()).map(|pixel| values[pixel]).filter(|value| value.is_finite()).collect()
}

/// Whether a value is one that an 8-bit image can have.
pub(crate) fn is_byte(value: &f32) -> bool {
    (0.0..=255.0).contains(value) && value.fract() == 0.0
}

/// The value that `share` of the `values` lie below, or 0 if there are none. The values are reordered.
pub(crate) fn quantile(values: &mut [f32], share: f32) -> f32 {
    let Some(last) = values.len().checked_sub(1) else { return 0.0 };
    *values.select_nth_unstable_by((last as f64 * f64::from(share)).round() as usize, f32::total_cmp).1
}

/// Quantiles of a [`sample`].
pub(crate) fn quantiles<const N: usize>(values: &[f32], shares: [f32; N]) -> [f32; N] {
    let mut sample = sample(values);
    shares.map(|share| quantile(&mut sample, share))
}

/// Otsu's threshold, which best parts the `values` into two groups; and the share of their variance that it explains.
pub(crate) fn otsu(mut values: Vec<f32>) -> (f32, f64) {
    values.sort_unstable_by(f32::total_cmp);
    let count = values.len() as f64;
    let mean = values.iter().map(|&value| f64::from(value)).sum::<f64>() / count;
    let squares: f64 = values.iter().map(|&value| (f64::from(value) - mean).powi(2)).sum();
    let (mut best, mut sum) = ((values.last().copied().unwrap_or(0.0), 0.0), 0.0);
    for (below, pair) in (1..).map(f64::from).zip(values.windows(2)) {
        sum += f64::from(pair[0]) - mean;
        let explained = sum * sum * count / (below * (count - below)) / squares;
        if pair[0] < pair[1] && explained > best.1 {
            best = (pair[0].midpoint(pair[1]), explained);
        }
    }
    best
}

/// The standard deviation of white noise, from mixed differences of 2x2 pixels, which slopes and most edges leave at 0.
pub(crate) fn noise(grid: &Grid, values: &[f32]) -> f32 {
    let mut strides = grid.axes().rev().filter(|&axis| grid.shape[axis] > 1).map(|axis| grid.strides()[axis]);
    let Some(a) = strides.next() else { return 0.0 };
    let (b, gain) = strides.next().map_or((a, 6f32.sqrt()), |b| (b, 2.0));
    let difference = |i: usize| ((values[i] - values[i + a]) - (values[i + b] - values[i + a + b])).abs() / gain;
    let mut sizes: Vec<f32> =
        spread(values.len().saturating_sub(a + b)).map(difference).filter(|size| size.is_finite()).collect();
    // The mean of the lower nine tenths, unlike a median, is not stuck on the steps of an integer image.
    quantile(&mut sizes, 0.9);
    let lower = &sizes[..(sizes.len() * 9).div_ceil(10)];
    lower.iter().sum::<f32>() / lower.len().max(1) as f32 / 0.657
}

/// Replaces NaN and infinite values.
pub(crate) fn fill_missing(values: &mut [f32], fill: f32) {
    values.par_chunks_mut(1 << 16).for_each(|part| {
        part.iter_mut().for_each(|value| *value = if value.is_finite() { *value } else { fill });
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_measured_through_slopes_edges_and_gaps() {
        let (grid, mut random) = (Grid::new(&[300, 300], "image").unwrap(), fastrand::Rng::with_seed(2));
        let mut value = |i: usize| {
            let normal = (0..12).map(|_| random.f32()).sum::<f32>() - 6.0;
            if i.is_multiple_of(97) { f32::NAN } else { 3.0 * normal + (i / 300) as f32 + (i % 300 / 150 * 500) as f32 }
        };
        let values: Vec<f32> = (0..grid.len()).map(&mut value).collect();
        assert!((noise(&grid, &values) / 3.0 - 1.0).abs() < 0.05);
        assert_eq!(noise(&Grid::new(&[1, 1], "image").unwrap(), &[1.0]), 0.0);
    }

    #[test]
    fn quantiles_skip_missing_values() {
        assert_eq!(quantiles(&[3.0, f32::NAN, 1.0, 2.0, f32::INFINITY], [0.0, 0.5, 1.0]), [1.0, 2.0, 3.0]);
        assert_eq!(quantiles(&[f32::NAN], [0.5]), [0.0]);
    }
}
