//! A point of the relaxation, in 16-bit fixed point: what separation and rounding look at.

use super::ColumnLayout;
use super::rows::Rows;
use crate::geometry::Sets;
use rayon::prelude::*;

/// The fixed-point value of 1.
pub(crate) const ONE: i32 = 1 << 13;

/// A point of the LP, with a value for each column. A column at 0 or 1 is stored past that end, in proportion to its
/// reduced cost. The overshoot tells how far the multiplier of a new cut could grow before the column moves.
#[derive(Clone)]
pub(crate) struct LpPoint<'a> {
    pub layout: ColumnLayout<'a>,
    /// The values in units of 1 / [`ONE`], with their overshoots.
    pub raw: Vec<i16>,
}

impl<'a> LpPoint<'a> {
    /// The point with every column at its cheaper end. `step` is the factor from a cost to an overshoot.
    pub fn cheapest(layout: ColumnLayout<'a>, step: f64) -> Self {
        let mut raw = vec![0; layout.len()];
        let pixels = raw.par_chunks_mut(layout.width).with_min_len(1 << 12).enumerate();
        pixels.for_each_init(
            || vec![0.0; layout.width],
            |costs, (pixel, raw)| {
                layout.costs(pixel, costs);
                for (raw, &cost) in raw.iter_mut().zip(costs.iter()) {
                    *raw = Self::fixed(f64::from(cost < 0.0) - step * cost);
                }
            },
        );
        Self { layout, raw }
    }

    /// Converts a value to fixed point, saturating at about -4 and 4.
    pub fn fixed(value: f64) -> i16 {
        (value * f64::from(ONE)) as i16
    }

    /// A column's value without its overshoot, from 0 to [`ONE`].
    #[inline(always)]
    pub fn at(&self, column: usize) -> i32 {
        i32::from(self.raw[column]).clamp(0, ONE)
    }

    /// Moves a column to 0 or 1. A column that is there already keeps its overshoot.
    pub fn set(&mut self, column: usize, one: bool) {
        let raw = &mut self.raw[column];
        *raw = if one { (ONE as i16).max(*raw) } else { 0.min(*raw) };
    }

    /// Drops the last of `rows` unless this point violates it by more than `margin`. Returns whether the row stays.
    pub fn keep_if_violated(&self, rows: &mut Rows, margin: i32) -> bool {
        let row = rows.rows.last().expect("a row was just closed");
        let sum: i64 = rows.of(row).iter().map(|t| t.weight as i64 * i64::from(self.at(t.column as usize))).sum();
        let violated = row.lower as i64 * i64::from(ONE) - sum > i64::from(margin);
        if !violated {
            rows.pop();
        }
        violated
    }

    /// The nearest labelling, feasible or not: each pixel's largest `x`, or the components of the edges below a half.
    pub fn rounded(&self) -> Vec<u32> {
        let ColumnLayout { grid, indicators, width, .. } = self.layout;
        let pixels = self.raw.par_chunks(width).with_min_len(1 << 14);
        match indicators {
            0 => {
                let mut sets = Sets::new(grid.len());
                for (_, u, v) in grid.edges().filter(|&(axis, u, _)| self.joins(self.layout.d(0, axis, u))) {
                    sets.join(u, v);
                }
                sets.into_roots()
            }
            1 => pixels.map(|raw| u32::from(i32::from(raw[0]) > ONE / 2)).collect(),
            _ => pixels.map(|raw| (0..indicators).max_by_key(|&label| raw[label]).unwrap_or(0) as u32).collect(),
        }
    }

    /// Whether each pixel differs from `labels` by more than `margin`: in its label, or in a multicut at one of its
    /// edges.
    pub fn disagreements(&self, labels: &[u32], margin: i32) -> Vec<bool> {
        let ColumnLayout { grid, indicators, width, .. } = self.layout;
        let is_off = |raw: i16, one: bool| if one { ONE - i32::from(raw) } else { i32::from(raw) } > margin;
        let pixels = self.raw.par_chunks_exact(width).zip(labels).with_min_len(1 << 14);
        let has_edge_off = |pixel: usize| {
            let is_cut = |next: usize| labels[pixel] != labels[next];
            grid.neighbours(pixel)
                .any(|(axis, next)| is_off(self.raw[self.layout.d(0, axis, pixel.min(next))], is_cut(next)))
        };
        match indicators {
            0 => (0..grid.len()).into_par_iter().with_min_len(1 << 14).map(has_edge_off).collect(),
            1 => pixels.map(|(raw, &label)| is_off(raw[0], label == 1)).collect(),
            _ => pixels.map(|(raw, &label)| is_off(raw[label as usize], true)).collect(),
        }
    }

    /// Whether an edge rounds to uncut.
    pub fn joins(&self, column: usize) -> bool {
        self.at(column) < ONE / 2
    }
}
