//! From the network's logits to the costs of labels and edges.

use super::Model;
use crate::model::Grid;
use crate::{Options, Problem, Result};
use rayon::prelude::*;
use std::array::from_fn;

/// The logit at which a pixel's label costs stop growing.
const CERTAIN: f32 = 3.0;

/// The problem for the logits of "inside an object" and "on a seam", which were found on pixels `width` wide.
pub(super) fn problem(
    grid: Grid,
    spacing: [f32; 3],
    width: f32,
    [mut inside, seam]: [Vec<f32>; 2],
    model: &Model,
    options: &Options,
) -> Result<Problem> {
    let [sensitivity, split, smoothness] = [options.sensitivity, options.split, options.smoothness].map(|v| v as f32);
    let bias = model.bias + 3.0 * (sensitivity - 0.5);
    let threshold = model.seam + 8.0 * (0.5 - split);
    let outline = 0.1 * width.min(2.0) * (6.0 * (smoothness - 0.5)).exp2();
    // Filling a concavity costs an area and a cut only a length, so cuts must be dearer in larger objects.
    let cohesion = 0.5 * width * (6.0 * (0.5 - split)).exp2();
    // A seam stays one pixel wide in larger objects, so each of its pixels must count for more.
    let gain = 2.0 * width.max(1.0);

    let mut stiffness = vec![0.0; grid.len()];
    let rows = inside.par_chunks_mut(grid.shape[2]).zip(stiffness.par_chunks_mut(grid.shape[2]));
    rows.enumerate().with_min_len((1 << 14) / grid.shape[2] + 1).for_each(|(row, (evidence, stiffness))| {
        let first = row * grid.shape[2];
        let seams = &seam[first..][..evidence.len()];
        for ((evidence, stiffness), seam) in evidence.iter_mut().zip(stiffness).zip(seams) {
            *evidence = ((*evidence + bias) / CERTAIN).clamp(-1.0, 1.0);
            *stiffness = (outline + cohesion * evidence.max(0.0)) * ((threshold - seam) / CERTAIN).clamp(0.0, 1.0);
        }
        for (x, (evidence, logit)) in evidence.iter_mut().zip(seams).enumerate() {
            let doubt = gain * ((threshold - logit) / CERTAIN).max(-1.0);
            if doubt < *evidence && on_ridge(&grid, &seam, first + x) {
                *evidence = doubt;
            }
        }
    });
    drop(seam);

    let edges = from_fn(|axis| {
        let mut costs = vec![0.0; if grid.axes().contains(&axis) { grid.len() } else { 0 }];
        let (next, area) = (&stiffness[grid.strides()[axis]..], 1.0 / spacing[axis]);
        let pairs = costs.par_iter_mut().zip(&stiffness).zip(next).with_min_len(1 << 15);
        pairs.for_each(|((cost, here), next)| *cost = area * here.min(*next));
        costs
    });
    let (mut background, mut object) = (inside, stiffness);
    background.par_iter_mut().zip(&mut object).with_min_len(1 << 15).for_each(|(background, object)| {
        (*background, *object) = (background.max(0.0), (-*background).max(0.0));
    });
    let mut problem = Problem::from_costs(grid, edges, vec![background, object])?;
    problem.set_hulls("1=1".parse()?)?;
    Ok(problem)
}

/// Whether a pixel is the highest of three along an axis that crosses a ridge. Such pixels make a seam one pixel wide.
fn on_ridge(grid: &Grid, values: &[f32], pixel: usize) -> bool {
    let (point, strides, here) = (grid.point(pixel), grid.strides(), values[pixel]);
    let (mut sharpest, mut sharpest_peak) = (0.0, 0.0);
    for axis in grid.axes().filter(|&axis| point[axis] > 0 && (point[axis] as usize) < grid.shape[axis] - 1) {
        let (before, after) = (values[pixel - strides[axis]], values[pixel + strides[axis]]);
        let bend = 2.0 * here - before - after;
        sharpest = bend.max(sharpest);
        if here > before && here >= after {
            sharpest_peak = bend.max(sharpest_peak);
        }
    }
    sharpest_peak > 0.3 * sharpest
}
