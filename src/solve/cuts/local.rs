//! The local polytope of a Potts problem, which ties `d` to `x`. For each label and edge `(a, b)`:
//!
//! ```text
//! d >= x[a] - x[b]    d >= x[b] - x[a]    d <= x[a] + x[b]    d <= 2 - x[a] - x[b]
//! ```
//!
//! With more than two labels, a pixel's `x` add up to 1, and no `d` of an edge exceeds the sum of its others.

use crate::control::Watch;
use crate::solve::relaxation::{Layout, ONE, Row, Rows, Values};
use crate::solve::start::MinCut;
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
            along_line(values, line * grid.shape[2], margin, &mut rows);
        }
        rows
    };
    let blocks = if values.layout.planes == 0 { 0 } else { lines.div_ceil(chunk) };
    (0..blocks).into_par_iter().map(block).collect()
}

/// The rows that carry the flow of one plane's minimum cut, with `scale` times that flow as their multipliers.
/// Their columns in `values` move to that cut.
pub(crate) fn adopt(values: &mut Values, plane: usize, cut: &MinCut, scale: f64) -> Rows {
    let (layout, mut rows) = (values.layout, Rows::default());
    layout.grid.edges().filter(|&(axis, a, _)| cut.flows[axis][a] != 0.0).for_each(|(axis, a, b)| {
        let (flow, columns) = (cut.flows[axis][a], [layout.d(plane, axis, a), layout.x(plane, a), layout.x(plane, b)]);
        let ones = [cut.inside[a] != cut.inside[b], cut.inside[a], cut.inside[b]];
        for ((column, one), weight) in columns.into_iter().zip(ones).zip(EDGE_ROWS[usize::from(flow < 0.0)]) {
            values.set(column, one);
            rows.add(column, weight as f32);
        }
        rows.push(&Row { multiplier: scale * f64::from(flow.abs()), ..Row::default() }, &[]);
    });
    rows
}

/// Every row, unless stopped.
pub(crate) fn all(layout: Layout, watch: &Watch) -> Vec<Rows> {
    violated(&Values::cheapest(layout, 0.0), i32::MIN, watch)
}

/// The rows of the pixels in one line of the grid, which starts at `first`.
fn along_line(values: &Values, first: usize, margin: i32, rows: &mut Rows) {
    let Layout { grid, planes, width, .. } = values.layout;
    let (layout, point) = (&values.layout, grid.point(first));
    for pixel in (first..first + grid.shape[2]).filter(|_| planes > 1) {
        let total: i32 = (0..planes).map(|plane| values.at(layout.x(plane, pixel))).sum();
        for sign in [1, -1].into_iter().filter(|sign| sign * (ONE - total) > margin) {
            (0..planes).for_each(|plane| rows.add(layout.x(plane, pixel), sign as f32));
            rows.at_least(sign as f32);
        }
    }
    for axis in grid.axes().filter(|&axis| point[axis] as usize + 1 < grid.shape[axis]) {
        let count = grid.shape[2] - usize::from(axis == 2);
        for plane in 0..planes {
            let firsts =
                [layout.d(plane, axis, first), layout.x(plane, first), layout.x(plane, first + grid.strides()[axis])];
            for columns in (0..count).map(|x| firsts.map(|column| column + x * width)) {
                let [d, a, b] = columns.map(|column| values.at(column));
                // Nearly every edge passes this test of all four rows at once.
                if ((a - b).abs() - d).max(d - ONE + (a + b - ONE).abs()) > margin {
                    for row in
                        EDGE_ROWS.iter().filter(|row| row[3] * ONE - row[0] * d - row[1] * a - row[2] * b > margin)
                    {
                        columns.iter().zip(row).for_each(|(&column, &weight)| rows.add(column, weight as f32));
                        rows.at_least(row[3] as f32);
                    }
                }
            }
        }
        for pixel in (first..first + count).filter(|_| planes > 1) {
            let d = |plane: usize| layout.d(plane, axis, pixel);
            let total: i32 = (0..planes).map(|plane| values.at(d(plane))).sum();
            for plane in (0..planes).filter(|&plane| total > margin && 2 * values.at(d(plane)) - total > margin) {
                (0..planes).for_each(|other| rows.add(d(other), if other == plane { -1.0 } else { 1.0 }));
                rows.at_least(0.0);
            }
        }
    }
}
