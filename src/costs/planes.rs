//! Planes of pixel values and of edge costs, as the modes share them.

use super::filters::{fill_missing, gaussian, per_axis, quantiles};
use crate::error::Result;
use crate::image::Image;
use crate::model::{Grid, Problem};
use rayon::prelude::*;

/// The fewest pixels that are worth a task of their own.
pub(super) const TASK: usize = 1 << 14;

/// A value for each pixel.
pub(super) fn plane<T: Send>(grid: &Grid, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
    (0..grid.len()).into_par_iter().with_min_len(TASK).map(value).collect()
}

/// Replaces each value, given its pixel.
pub(super) fn update(values: &mut [f32], new: impl Fn(usize, f32) -> f32 + Sync) {
    values.par_chunks_mut(TASK).enumerate().for_each(|(task, values)| {
        values.iter_mut().zip(task * TASK..).for_each(|(value, pixel)| *value = new(pixel, *value));
    });
}

/// A Gaussian blur whose standard deviation is in pixel widths.
pub(crate) fn blurred(image: &Image, mut values: Vec<f32>, sigma: f32) -> Vec<f32> {
    gaussian(&image.grid, &mut values, per_axis(sigma, image.spacing()));
    values
}

/// A channel without hot, dead or missing pixels: each value is held to the range of the eight around it.
pub(super) fn cleaned(grid: &Grid, values: &[f32]) -> Vec<f32> {
    let [_, height, width] = grid.shape;
    let mut clean = vec![0.0; values.len()];
    clean.par_chunks_mut(width).with_min_len(TASK / width + 1).enumerate().for_each(|(row, clean)| {
        // Past the border, the image is mirrored about its last pixel.
        let around =
            |i: usize, n: usize| [if i > 0 { i - 1 } else { 1 % n }, if i + 1 < n { i + 1 } else { i.max(1) - 1 }];
        let line = |y: usize| &values[(row - row % height + y) * width..][..width];
        let (own, [above, below]) = (line(row % height), around(row % height, height).map(line));
        let held = |x: usize, [l, r]: [usize; 2]| {
            let others = [above[l], above[x], above[r], own[r], below[l], below[x], below[r]];
            let low = others.iter().fold(own[l], |low, &v| if v < low { v } else { low });
            let high = others.iter().fold(own[l], |high, &v| if v > high { v } else { high });
            let raised = if own[x] < low { low } else { own[x] };
            if raised > high { high } else { raised }
        };
        (1..width - 1).for_each(|x| clean[x] = held(x, [x - 1, x + 1]));
        [0, width - 1].into_iter().for_each(|x| clean[x] = held(x, around(x, width)));
    });
    let [low] = quantiles(&clean, [0.1]);
    fill_missing(&mut clean, low);
    clean
}

/// The edge planes for `cost(axis, u, v)` for each unit of boundary, where `v` follows `u` along the axis.
///
/// Label costs are for each voxel, so an edge weighs the area of its face over the voxel's volume.
pub(crate) fn edges(image: &Image, cost: impl Fn(usize, usize, usize) -> f32 + Sync) -> [Vec<f32>; 3] {
    let grid = &image.grid;
    [0, 1, 2].map(|axis| {
        let (stride, weight) = (grid.strides()[axis], 1.0 / image.spacing()[axis]);
        // An edge that leaves a row or a slice gets a cost too, which the problem ignores.
        let edge = |u: usize| if u + stride < grid.len() { weight * cost(axis, u, u + stride) } else { 0.0 };
        if grid.axes().contains(&axis) { plane(grid, edge) } else { Vec::new() }
    })
}

/// Background and convex objects, where `excess` is what a pixel costs more as object than as background.
pub(crate) fn two_labels(grid: &Grid, mut excess: Vec<f32>, edges: [Vec<f32>; 3]) -> Result<Problem> {
    let background = plane(grid, |pixel| (-excess[pixel]).max(0.0));
    update(&mut excess, |_, excess| excess.max(0.0));
    let mut problem = Problem::from_costs(*grid, edges, vec![background, excess])?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(problem)
}

/// An option from 0 to 1 as a factor from `1 / range` to `range`.
pub(super) fn factor(option: f64, range: f32) -> f32 {
    range.powf(2.0 * option as f32 - 1.0)
}
