//! The local polytope of a Potts problem, which ties `d` to `x`. For each label and edge `(a, b)`:
//!
//! ```text
//! d >= x[a] - x[b]    d >= x[b] - x[a]    d <= x[a] + x[b]    d <= 2 - x[a] - x[b]
//! ```
//!
//! With more than two labels, a pixel's `x` add up to 1, and no `d` of an edge exceeds the sum of its others.

use crate::control::Watch;
use crate::solve::relaxation::{Layout, ONE, Rows, Values};
use rayon::prelude::*;

/// The weights of `d`, `x[a]` and `x[b]`, and the lower limit.
const EDGE_ROWS: [[i32; 4]; 4] = [[1, -1, 1, 0], [1, 1, -1, 0], [-1, 1, 1, 0], [-1, -1, -1, -2]];
/// About how many pixels one task checks.
const BLOCK: usize = 1 << 13;

/// The rows that `values` violates by more than `margin`.
pub(crate) fn violated(values: &Values, margin: i32, watch: &Watch) -> Vec<Rows> {
    let grid = values.layout.grid;
    let (lines, chunk) = (grid.len() / grid.shape[2], BLOCK.div_ceil(grid.shape[2]));
    let block = |block: usize| {
        let mut rows = Rows::default();
        for line in (block * chunk..lines.min((block + 1) * chunk)).filter(|_| !watch.stopped()) {
            let mut point = grid.point(line * grid.shape[2]);
            for pixel in line * grid.shape[2]..(line + 1) * grid.shape[2] {
                at_pixel(values, pixel, point, margin, &mut rows);
                point[2] += 1;
            }
        }
        rows
    };
    let blocks = if values.layout.planes == 0 { 0 } else { lines.div_ceil(chunk) };
    (0..blocks).into_par_iter().map(block).collect()
}

/// Every row, unless stopped.
pub(crate) fn all(layout: Layout, watch: &Watch) -> Vec<Rows> {
    violated(&Values::cheapest(layout, 0.0), i32::MIN, watch)
}

#[inline]
fn at_pixel(values: &Values, pixel: usize, point: [i32; 3], margin: i32, rows: &mut Rows) {
    let layout = &values.layout;
    let (grid, planes) = (&layout.grid, 0..layout.planes);
    if layout.planes > 1 {
        let total: i32 = planes.clone().map(|plane| values.at(layout.x(plane, pixel))).sum();
        for sign in [1, -1].into_iter().filter(|sign| sign * (ONE - total) > margin) {
            planes.clone().for_each(|plane| rows.add(layout.x(plane, pixel), sign as f32));
            rows.at_least(sign as f32);
        }
    }
    for axis in grid.axes().filter(|&axis| point[axis] as usize + 1 < grid.shape[axis]) {
        let next = pixel + grid.strides()[axis];
        let boundaries: i32 = planes.clone().map(|plane| values.at(layout.d(plane, axis, pixel))).sum();
        for plane in planes.clone() {
            let columns = [layout.d(plane, axis, pixel), layout.x(plane, pixel), layout.x(plane, next)];
            let [d, a, b] = columns.map(|column| values.at(column));
            for row in EDGE_ROWS {
                if row[3] * ONE - row[0] * d - row[1] * a - row[2] * b > margin {
                    columns.iter().zip(row).for_each(|(&column, weight)| rows.add(column, weight as f32));
                    rows.at_least(row[3] as f32);
                }
            }
            if layout.planes > 1 && 2 * d - boundaries > margin {
                for other in planes.clone() {
                    rows.add(layout.d(other, axis, pixel), if other == plane { -1.0 } else { 1.0 });
                }
                rows.at_least(0.0);
            }
        }
    }
}
