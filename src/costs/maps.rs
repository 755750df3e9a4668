//! Parallel loops that make and update maps, which hold one value for each pixel, and the edge costs that are built
//! from maps.

use crate::error::Result;
use crate::filters::{despeckled, fill_missing, gaussian, per_axis, quantiles};
use crate::geometry::Grid;
use crate::image::Image;
use crate::math::powf;
use crate::pages;
use crate::problem::{Hulls, Problem};
use multiversion::multiversion;
use rayon::prelude::*;

/// The fewest pixels that are worth a task of their own.
pub(super) const PIXELS_PER_TASK: usize = 1 << 14;

/// A new map, from a function of the pixel's index.
pub(super) fn per_pixel<T: Copy + Default + Send>(grid: &Grid, value: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut values = pages::zeros(grid.len());
    update(&mut values, |pixel, _| value(pixel));
    values
}

/// A new map, from a function of each pixel's values in other `maps`.
pub(super) fn combined<T: Copy + Default + Send, const N: usize>(
    maps: [&[f32]; N],
    value: impl Fn([f32; N]) -> T + Sync,
) -> Vec<T> {
    let mut values = pages::zeros(maps[0].len());
    combine(
        &mut values,
        maps,
        #[inline(always)]
        |_, _, others| value(others),
    );
    values
}

/// Replaces each value by a function of the pixel's index and the old value.
pub(super) fn update<T: Copy + Send>(values: &mut [T], new: impl Fn(usize, T) -> T + Sync) {
    combine(
        values,
        [],
        #[inline(always)]
        |pixel, value, []| new(pixel, value),
    );
}

/// Like [`update`], where `new` also gets the pixel's values in other `maps`. This loop vectorises, which it would not
/// if `new` looked them up itself.
pub(super) fn combine<T: Copy + Send, const N: usize>(
    values: &mut [T],
    maps: [&[f32]; N],
    new: impl Fn(usize, T, [f32; N]) -> T + Sync,
) {
    // Only in a function of its own does the compiler know that `new` reads none of the `values`.
    #[multiversion(targets("x86_64+avx2"))]
    #[inline(never)]
    fn task<T: Copy, const N: usize>(
        values: &mut [T],
        mut maps: [&[f32]; N],
        first: usize,
        new: &impl Fn(usize, T, [f32; N]) -> T,
    ) {
        for map in &mut maps {
            *map = &map[first..][..values.len()];
        }
        for (at, value) in values.iter_mut().enumerate() {
            let mut others = [0.0; N];
            others.iter_mut().zip(maps).for_each(|(other, map)| *other = map[at]);
            *value = new(first + at, *value, others);
        }
    }
    values
        .par_chunks_mut(PIXELS_PER_TASK)
        .enumerate()
        .for_each(|(index, values)| task(values, maps, index * PIXELS_PER_TASK, &new));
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

/// The edge costs along each axis. `cost(axis, u, v)` is the cost of a unit of outline between the pixel `u` and the
/// next pixel `v` along the axis.
///
/// Label costs are for each voxel, so an edge is weighted by the area of its face over the voxel's volume.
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

/// A problem of background and convex objects. `excess` is how much more a pixel costs as object than as background.
pub(crate) fn two_labels(grid: &Grid, mut excess: Vec<f32>, edges: [Vec<f32>; 3]) -> Result<Problem> {
    let background = combined([&excess], |[excess]| (-excess).max(0.0));
    update(&mut excess, |_, excess| excess.max(0.0));
    let mut problem = Problem::from_costs(*grid, edges, vec![background, excess])?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(problem)
}

/// The problem of just objects and background that belongs to one whose objects have several labels: cytoplasm and
/// nucleus, or depths. It is never solved: it tells the steps after the solve, and the clicks, what an object's pixels
/// cost and whether an object must be convex.
pub(crate) fn flattened(joint: &Problem) -> Result<Problem> {
    let mut object = joint.unary(1).to_vec();
    for label in 2..joint.label_count() as u32 {
        combine(&mut object, [joint.unary(label)], |_, least, [cost]| least.min(cost));
    }
    let edges = [0, 1, 2].map(|axis| joint.edges(axis).to_vec());
    let mut problem = Problem::from_costs(*joint.grid(), edges, vec![joint.unary(0).to_vec(), object])?;
    problem.set_hulls(if joint.hull(1).is_some() { "1=1".parse()? } else { Hulls::new() })?;
    problem.set_directions(joint.directions().clone())?;
    problem.set_convex(joint.is_convex());
    Ok(problem)
}

/// Turns an option from 0 to 1 into a factor from `1 / range` to `range`, which is 1 at 0.5.
pub(super) fn factor(option: f64, range: f32) -> f32 {
    powf(range, 2.0 * option as f32 - 1.0)
}
