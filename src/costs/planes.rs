//! Planes of pixel values and of edge costs, as the modes share them.

use crate::error::Result;
use crate::filters::{despeckled, fill_missing, gaussian, per_axis, quantiles};
use crate::geometry::Grid;
use crate::image::Image;
use crate::math::powf;
use crate::pages;
use crate::problem::Problem;
use multiversion::multiversion;
use rayon::prelude::*;

/// The fewest pixels that are worth a task of their own.
pub(super) const TASK: usize = 1 << 14;

/// A value for each pixel.
pub(super) fn plane<T: Copy + Default + Send>(grid: &Grid, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut values = pages::zeros(grid.len());
    update(&mut values, |pixel, _| value(pixel));
    values
}

/// A value for each pixel, from those that it has in some `planes`.
pub(super) fn combined<T: Copy + Default + Send, const N: usize>(
    planes: [&[f32]; N],
    value: impl Fn([f32; N]) -> T + Sync,
) -> Vec<T> {
    let mut values = pages::zeros(planes[0].len());
    combine(
        &mut values,
        planes,
        #[inline(always)]
        |_, _, others| value(others),
    );
    values
}

/// Replaces each value, given its pixel.
pub(super) fn update<T: Copy + Send>(values: &mut [T], new: impl Fn(usize, T) -> T + Sync) {
    combine(
        values,
        [],
        #[inline(always)]
        |pixel, value, []| new(pixel, value),
    );
}

/// Replaces each value, given its pixel and those that it has in other `planes`. This vectorises, where a function that
/// looked them up itself would not.
pub(super) fn combine<T: Copy + Send, const N: usize>(
    values: &mut [T],
    planes: [&[f32]; N],
    new: impl Fn(usize, T, [f32; N]) -> T + Sync,
) {
    // Only in a function of its own does the compiler know that `new` reads none of the `values`.
    #[multiversion(targets("x86_64+avx2"))]
    #[inline(never)]
    fn task<T: Copy, const N: usize>(
        values: &mut [T],
        mut planes: [&[f32]; N],
        first: usize,
        new: &impl Fn(usize, T, [f32; N]) -> T,
    ) {
        for plane in &mut planes {
            *plane = &plane[first..][..values.len()];
        }
        for (at, value) in values.iter_mut().enumerate() {
            let mut others = [0.0; N];
            others.iter_mut().zip(planes).for_each(|(other, plane)| *other = plane[at]);
            *value = new(first + at, *value, others);
        }
    }
    values.par_chunks_mut(TASK).enumerate().for_each(|(index, values)| task(values, planes, index * TASK, &new));
}

/// A Gaussian blur whose standard deviation is in pixel widths.
pub(crate) fn blurred(image: &Image, mut values: Vec<f32>, sigma: f32) -> Vec<f32> {
    gaussian(&image.grid, &mut values, per_axis(sigma, image.spacing()));
    values
}

/// A channel without hot, dead or missing pixels: each value is held to the range of the eight around it.
pub(super) fn cleaned(grid: &Grid, values: &[f32]) -> Vec<f32> {
    let mut clean = despeckled(grid, values, 0.0);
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
        let mut costs = pages::zeros(if grid.axes().contains(&axis) { grid.len() } else { 0 });
        // An edge that leaves a row or a slice gets a cost too, which the problem ignores.
        let count = costs.len().saturating_sub(stride);
        update(&mut costs[..count], |u, _| weight * cost(axis, u, u + stride));
        costs
    })
}

/// Background and convex objects, where `excess` is what a pixel costs more as object than as background.
pub(crate) fn two_labels(grid: &Grid, mut excess: Vec<f32>, edges: [Vec<f32>; 3]) -> Result<Problem> {
    let background = combined([&excess], |[excess]| (-excess).max(0.0));
    update(&mut excess, |_, excess| excess.max(0.0));
    let mut problem = Problem::from_costs(*grid, edges, vec![background, excess])?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(problem)
}

/// An option from 0 to 1 as a factor from `1 / range` to `range`.
pub(super) fn factor(option: f64, range: f32) -> f32 {
    powf(range, 2.0 * option as f32 - 1.0)
}
