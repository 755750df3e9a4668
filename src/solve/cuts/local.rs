//! The local polytope of a Potts problem, which ties `d` to `x`. For each label and edge `(a, b)`:
//!
//! ```text
//! d >= x[a] - x[b]    d >= x[b] - x[a]    d <= x[a] + x[b]    d <= 2 - x[a] - x[b]
//! ```
//!
//! With more than two labels, a pixel's `x` add up to 1, and no `d` of an edge exceeds the sum of its others.

use crate::control::Watch;
use crate::solve::relaxation::{ColumnLayout, LpPoint, ONE, Row, Rows};
use crate::solve::start::MinCut;
use rayon::prelude::*;

/// The four rows of an edge, each as the weights of `d`, `x[a]` and `x[b]`, and the right-hand side.
const EDGE_ROWS: [[i32; 4]; 4] = [[1, -1, 1, 0], [1, 1, -1, 0], [-1, 1, 1, 0], [-1, -1, -1, -2]];
/// About how many pixels one task checks.
const BLOCK: usize = 1 << 13;

/// The local rows that `values` violates by more than `margin`.
pub(crate) fn violated(values: &LpPoint, margin: i32, watch: &Watch) -> Vec<Rows> {
    let grid = values.layout.grid;
    let (lines, chunk) = (grid.len() / grid.shape[2], BLOCK.div_ceil(grid.shape[2]));
    let block = |block: usize| {
        let mut rows = Rows::default();
        for line in (block * chunk..lines.min((block + 1) * chunk)).filter(|_| !watch.stopped()) {
            along_line(values, line * grid.shape[2], margin, &mut rows);
        }
        rows
    };
    let blocks = if values.layout.indicators == 0 { 0 } else { lines.div_ceil(chunk) };
    (0..blocks).into_par_iter().map(block).collect()
}

/// The rows that carry the flow of one label indicator's minimum cut, with `scale` times that flow as their
/// multipliers. The rows' columns in `values` are set to that cut.
pub(crate) fn adopt(values: &mut LpPoint, indicator: usize, cut: &MinCut, scale: f64) -> Rows {
    let (layout, mut rows) = (values.layout, Rows::default());
    layout.grid.edges().filter(|&(axis, a, _)| cut.flows[axis][a] != 0.0).for_each(|(axis, a, b)| {
        let (flow, columns) =
            (cut.flows[axis][a], [layout.d(indicator, axis, a), layout.x(indicator, a), layout.x(indicator, b)]);
        let ones = [cut.inside[a] != cut.inside[b], cut.inside[a], cut.inside[b]];
        for ((column, one), weight) in columns.into_iter().zip(ones).zip(EDGE_ROWS[usize::from(flow < 0.0)]) {
            values.set(column, one);
            rows.add(column, weight as f32);
        }
        rows.push(&Row { multiplier: scale * f64::from(flow.abs()), ..Row::default() }, &[]);
    });
    rows
}

/// Every local row of the problem, unless the run is stopped.
pub(crate) fn all(layout: ColumnLayout, watch: &Watch) -> Vec<Rows> {
    violated(&LpPoint::cheapest(layout, 0.0), i32::MIN, watch)
}

/// Adds the violated local rows of the pixels in one line along x, which starts at the pixel `first`.
fn along_line(values: &LpPoint, first: usize, margin: i32, rows: &mut Rows) {
    let ColumnLayout { grid, indicators, width, .. } = values.layout;
    let (layout, point) = (&values.layout, grid.point(first));
    for pixel in (first..first + grid.shape[2]).filter(|_| indicators > 1) {
        let total: i32 = (0..indicators).map(|indicator| values.at(layout.x(indicator, pixel))).sum();
        for sign in [1, -1].into_iter().filter(|sign| sign * (ONE - total) > margin) {
            (0..indicators).for_each(|indicator| rows.add(layout.x(indicator, pixel), sign as f32));
            rows.at_least(sign as f32);
        }
    }
    for axis in grid.axes().filter(|&axis| point[axis] as usize + 1 < grid.shape[axis]) {
        let count = grid.shape[2] - usize::from(axis == 2);
        for indicator in 0..indicators {
            let firsts = [
                layout.d(indicator, axis, first),
                layout.x(indicator, first),
                layout.x(indicator, first + grid.strides()[axis]),
            ];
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
        for pixel in (first..first + count).filter(|_| indicators > 1) {
            let d = |indicator: usize| layout.d(indicator, axis, pixel);
            let total: i32 = (0..indicators).map(|indicator| values.at(d(indicator))).sum();
            for indicator in
                (0..indicators).filter(|&indicator| total > margin && 2 * values.at(d(indicator)) - total > margin)
            {
                (0..indicators).for_each(|other| rows.add(d(other), if other == indicator { -1.0 } else { 1.0 }));
                rows.at_least(0.0);
            }
        }
    }
}
