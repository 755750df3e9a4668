//! Runs a one-dimensional filter along an axis, on a panel of neighbouring lines at a time.
//!
//! A panel holds the lines side by side, so that the same loop vectorises along every axis, x included.

use crate::geometry::Grid;
use crate::pages;
use ndarray::{ArrayView2, ArrayView3, ArrayViewMut2, ArrayViewMut3, Axis};
use rayon::prelude::*;

/// The number of lines in a panel.
pub(super) const LANES: usize = 32;

/// The values of a panel's lines at one position.
pub(super) type Lanes = [f32; LANES];

/// The fewest pixels that are worth a task of their own.
const TASK: usize = 1 << 15;

/// Filters the lines in place. `filter` gets a panel, a spare panel of any length, and a buffer of its own type.
pub(super) fn update<Buffer: Default>(
    grid: &Grid,
    values: &mut [f32],
    axis: usize,
    filter: impl Fn(&mut Vec<Lanes>, &mut Vec<Lanes>, &mut Buffer) + Sync,
) {
    let panels = panels_mut(grid, values, axis).into_par_iter().with_min_len(TASK / (LANES * grid.shape[axis]) + 1);
    panels.for_each_init(<(Vec<Lanes>, Vec<Lanes>, Buffer)>::default, |(panel, spare, buffer), lines| {
        load(lines.view(), panel);
        filter(panel, spare, buffer);
        store(panel, lines);
    });
}

/// Makes lines of another `length`. `filter` fills the second panel from the first.
pub(super) fn map(
    grid: &Grid,
    values: &[f32],
    axis: usize,
    length: usize,
    filter: impl Fn(&[Lanes], &mut [Lanes]) + Sync,
) -> (Grid, Vec<f32>) {
    let mut mapped = *grid;
    mapped.shape[axis] = length;
    let mut result = pages::zeros(mapped.len());
    let pairs = panels(grid, values, axis).into_par_iter().zip(panels_mut(&mapped, &mut result, axis));
    pairs.with_min_len(TASK / (LANES * grid.shape[axis].max(length)) + 1).for_each_init(
        || (Vec::new(), vec![[0.0; LANES]; length]),
        |(from, to), (source, target)| {
            load(source, from);
            filter(from, to);
            store(to, target);
        },
    );
    (mapped, result)
}

/// The shape, and the order of its axes, that make the pixels an array of `[block, position, line]`.
fn layout(grid: &Grid, axis: usize) -> ([usize; 3], [usize; 3]) {
    let (length, stride) = (grid.shape[axis], grid.strides()[axis]);
    let blocks = grid.len() / (length * stride);
    if stride == 1 { ([1, blocks, length], [0, 2, 1]) } else { ([blocks, length, stride], [0, 1, 2]) }
}

fn panels<'a>(grid: &Grid, values: &'a [f32], axis: usize) -> Vec<ArrayView2<'a, f32>> {
    let (shape, order) = layout(grid, axis);
    let array = ArrayView3::from_shape(shape, values).expect("one value for each pixel").permuted_axes(order);
    array.into_outer_iter().flat_map(|block| block.into_axis_chunks_iter(Axis(1), LANES)).collect()
}

fn panels_mut<'a>(grid: &Grid, values: &'a mut [f32], axis: usize) -> Vec<ArrayViewMut2<'a, f32>> {
    let (shape, order) = layout(grid, axis);
    let array = ArrayViewMut3::from_shape(shape, values).expect("one value for each pixel").permuted_axes(order);
    array.into_outer_iter_mut().flat_map(|block| block.into_axis_chunks_iter_mut(Axis(1), LANES)).collect()
}

/// The number of positions that are transposed together, so that their part of a panel stays in the first-level cache.
const STRETCH: usize = 128;

fn load(lines: ArrayView2<f32>, panel: &mut Vec<Lanes>) {
    panel.resize(lines.nrows(), [0.0; LANES]);
    if lines.strides()[0] == 1 {
        for (part, lines) in panel.chunks_mut(STRETCH).zip(lines.axis_chunks_iter(Axis(0), STRETCH)) {
            for (lane, line) in (0..LANES).zip(lines.columns()) {
                part.iter_mut().zip(line.to_slice().expect("a row")).for_each(|(lanes, &value)| lanes[lane] = value);
            }
        }
    } else {
        for (lanes, row) in panel.iter_mut().zip(lines.rows()) {
            copy(row.to_slice().expect("part of a row"), lanes);
        }
    }
}

fn store(panel: &[Lanes], mut lines: ArrayViewMut2<f32>) {
    if lines.strides()[0] == 1 {
        for (part, mut lines) in panel.chunks(STRETCH).zip(lines.axis_chunks_iter_mut(Axis(0), STRETCH)) {
            for (lane, line) in (0..LANES).zip(lines.columns_mut()) {
                part.iter().zip(line.into_slice().expect("a row")).for_each(|(lanes, value)| *value = lanes[lane]);
            }
        }
    } else {
        for (lanes, row) in panel.iter().zip(lines.rows_mut()) {
            copy(lanes, row.into_slice().expect("part of a row"));
        }
    }
}

/// Copies as much as fits. A full panel, the usual case, is copied without a call.
#[inline(always)]
fn copy(from: &[f32], to: &mut [f32]) {
    match from.len().min(to.len()) {
        LANES => to[..LANES].copy_from_slice(&from[..LANES]),
        count => to[..count].copy_from_slice(&from[..count]),
    }
}
