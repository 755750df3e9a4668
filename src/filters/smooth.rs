//! Gaussian, box and maximum filters, in place. A window ends at the border of the image.

use super::lines::{self, LANES, Lanes};
use crate::geometry::Grid;
use crate::math::expf;
use multiversion::multiversion;

/// Up to this standard deviation the kernel itself is cheaper than three boxes.
const WIDEST_KERNEL: f32 = 3.0;

/// Gaussian blur. A wide one is three box filters of the same variance.
pub(crate) fn gaussian(grid: &Grid, values: &mut [f32], sigma: [f32; 3]) {
    for axis in long_axes(grid).filter(|&axis| sigma[axis] > 0.25) {
        let sigma = sigma[axis];
        if sigma <= WIDEST_KERNEL {
            let bell = (0..=(3.0 * sigma).ceil() as usize).map(|i| expf(-0.5 * (i as f32 / sigma).powi(2)));
            let total = 2.0 * bell.clone().sum::<f32>() - 1.0;
            let kernel: Vec<f32> = bell.map(|weight| weight / total).collect();
            lines::update(grid, values, axis, |panel, spare, _: &mut ()| convolve(panel, spare, &kernel));
        } else {
            // A box of width w has the variance (w^2 - 1) / 12.
            let radius = ((4.0 * sigma * sigma + 1.0).sqrt() - 1.0) / 2.0;
            lines::update(grid, values, axis, |panel, _, sums| (0..3).for_each(|_| average(panel, sums, radius)));
        }
    }
}

/// The mean of the box that reaches `radius` pixels to each side. The radius need not be whole.
pub(crate) fn mean(grid: &Grid, values: &mut [f32], radius: [f32; 3]) {
    for axis in long_axes(grid).filter(|&axis| radius[axis] > 0.0) {
        lines::update(grid, values, axis, |panel, _, sums| average(panel, sums, radius[axis]));
    }
}

/// The greatest value of the box that reaches `radius` pixels, rounded, to each side.
pub(crate) fn maximum(grid: &Grid, values: &mut [f32], radius: [f32; 3]) {
    for axis in long_axes(grid).filter(|&axis| radius[axis] >= 0.5) {
        let radius = (radius[axis].round() as usize).min(grid.shape[axis] - 1);
        lines::update(grid, values, axis, |panel, spare, _: &mut ()| slide(panel, spare, radius));
    }
}

fn long_axes(grid: &Grid) -> impl Iterator<Item = usize> {
    grid.axes().filter(|&axis| grid.shape[axis] > 1)
}

/// `kernel` is the half of a symmetric kernel from its centre on. The line is mirrored at its ends.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn convolve(panel: &mut [Lanes], padded: &mut Vec<Lanes>, kernel: &[f32]) {
    let (reach, last) = (kernel.len() - 1, panel.len() - 1);
    padded.clear();
    padded.extend((0..reach).rev().map(|i| panel[i.min(last)]));
    padded.extend_from_slice(panel);
    padded.extend((0..reach).map(|i| panel[last.saturating_sub(i)]));
    for (result, window) in panel.iter_mut().zip(padded.windows(2 * reach + 1)) {
        let mut sum = window[reach];
        for sum in &mut sum {
            *sum *= kernel[0];
        }
        for (i, weight) in kernel.iter().enumerate().skip(1) {
            let (before, after) = (&window[reach - i], &window[reach + i]);
            for lane in 0..LANES {
                sum[lane] += weight * (before[lane] + after[lane]);
            }
        }
        *result = sum;
    }
}

/// A box filter, by differences of running sums. The sums are f64, so that their rounding does not make a pixel depend
/// on distant ones.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn average(panel: &mut [Lanes], sums: &mut Vec<[f64; LANES]>, radius: f32) {
    let length = panel.len();
    sums.resize(length + 2, [0.0; LANES]);
    let mut sum = [0.0; LANES];
    for (next, values) in sums[1..].iter_mut().zip(panel.iter()) {
        for lane in 0..LANES {
            sum[lane] += f64::from(values[lane]);
        }
        *next = sum;
    }
    for (i, result) in panel.iter_mut().enumerate() {
        let (low, high) = ((i as f64 - radius as f64).max(0.0), ((i + 1) as f64 + radius as f64).min(length as f64));
        let (first, last, scale) = (low as usize, high as usize, 1.0 / (high - low));
        let (s, t) = (low - first as f64, high - last as f64);
        let (a, b, c, d) = (&sums[first], &sums[first + 1], &sums[last], &sums[last + 1]);
        for lane in 0..LANES {
            result[lane] = (scale * (c[lane] - a[lane] + t * (d[lane] - c[lane]) - s * (b[lane] - a[lane]))) as f32;
        }
    }
}

/// The method of van Herk, Gil and Werman: a window is the end of one block of its own width and the start of the next.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2"))]
fn slide(panel: &mut [Lanes], ends: &mut Vec<Lanes>, radius: usize) {
    #[inline(always)]
    fn best(a: &Lanes, b: &Lanes) -> Lanes {
        let mut best = *b;
        for lane in 0..LANES {
            best[lane] = if a[lane] > b[lane] { a[lane] } else { b[lane] };
        }
        best
    }
    let (width, last) = (2 * radius + 1, panel.len() - 1);
    ends.clear();
    ends.resize(radius, panel[0]);
    ends.extend_from_slice(panel);
    for block in ends.chunks_mut(width) {
        for i in (1..block.len()).rev() {
            block[i - 1] = best(&block[i - 1], &block[i]);
        }
    }
    let (mut start, mut taken) = (ends[0], width - 1);
    for i in 0..=last {
        let next = &panel[(i + radius).min(last)];
        (start, taken) = if taken == width { (*next, 1) } else { (best(&start, next), taken + 1) };
        panel[i] = best(&ends[i], &start);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn box_filters_match_their_definitions() {
        let mut random = fastrand::Rng::with_seed(1);
        for dims in [&[1, 1][..], &[1, 9], &[9, 1], &[35, 37], &[5, 1, 3], &[4, 6, 34], &[3, 4, 1]] {
            let grid = Grid::new(dims, "image").unwrap();
            let values: Vec<f32> = (0..grid.len()).map(|_| random.f32()).collect();
            for radius in [[1, 1, 1], [0, 2, 5], [2, 50, 3]] {
                let [most, average] = [maximum, mean].map(|filter| {
                    let mut filtered = values.clone();
                    filter(&grid, &mut filtered, radius.map(|r| r as f32));
                    filtered
                });
                for pixel in 0..grid.len() {
                    let centre = grid.point(pixel);
                    let near = |&i: &usize| (0..3).all(|a| (grid.point(i)[a] - centre[a]).abs() <= radius[a]);
                    let window: Vec<f32> = (0..grid.len()).filter(near).map(|i| values[i]).collect();
                    assert_eq!(most[pixel], window.iter().copied().fold(f32::MIN, f32::max));
                    assert!((average[pixel] - window.iter().sum::<f32>() / window.len() as f32).abs() < 1e-5);
                }
            }
        }
    }

    #[test]
    fn a_gaussian_keeps_the_sum_and_has_its_variance() {
        let grid = Grid::new(&[101, 101], "image").unwrap();
        for sigma in [[0.0, 0.8, 2.5], [0.0, 9.3, 3.4]] {
            let mut values = vec![0.0; grid.len()];
            values[grid.index([0, 50, 50])] = 1.0;
            gaussian(&grid, &mut values, sigma);
            assert!((values.iter().sum::<f32>() - 1.0).abs() < 1e-4);
            for axis in grid.axes() {
                let moments = values.iter().enumerate().map(|(i, v)| v * (grid.point(i)[axis] - 50).pow(2) as f32);
                assert!((moments.sum::<f32>().sqrt() / sigma[axis] - 1.0).abs() < 0.03);
            }
        }
    }
}
