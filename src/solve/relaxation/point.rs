//! A point of the relaxation, in 16-bit fixed point: what separation and rounding look at.

use super::Layout;
use super::rows::Rows;
use crate::geometry::Sets;
use rayon::prelude::*;

/// The fixed-point value of 1.
pub(crate) const ONE: i32 = 1 << 13;

/// A value for each column. A column at 0 or 1 lies past it by the size of its reduced cost, which tells how much
/// room a new cut finds there.
#[derive(Clone)]
pub(crate) struct Values<'a> {
    pub layout: Layout<'a>,
    pub raw: Vec<i16>,
}

impl<'a> Values<'a> {
    /// Every column at its cheaper end. `step` turns costs into values.
    pub fn cheapest(layout: Layout<'a>, step: f64) -> Self {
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

    pub fn fixed(value: f64) -> i16 {
        (value * f64::from(ONE)) as i16
    }

    #[inline(always)]
    pub fn at(&self, column: usize) -> i32 {
        i32::from(self.raw[column]).clamp(0, ONE)
    }

    /// Moves a column to 0 or 1, unless it is there.
    pub fn set(&mut self, column: usize, one: bool) {
        let raw = &mut self.raw[column];
        *raw = if one { (ONE as i16).max(*raw) } else { 0.min(*raw) };
    }

    /// Drops the last of `rows` unless this point violates it by more than `margin`. Says whether it stays.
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
        let Layout { grid, planes, width, .. } = self.layout;
        let pixels = self.raw.par_chunks(width).with_min_len(1 << 14);
        match planes {
            0 => {
                let mut sets = Sets::new(grid.len());
                for (_, u, v) in grid.edges().filter(|&(axis, u, _)| self.joins(self.layout.d(0, axis, u))) {
                    sets.join(u, v);
                }
                sets.into_roots()
            }
            1 => pixels.map(|raw| u32::from(i32::from(raw[0]) > ONE / 2)).collect(),
            _ => pixels.map(|raw| (0..planes).max_by_key(|&label| raw[label]).unwrap_or(0) as u32).collect(),
        }
    }

    /// Whether each pixel differs from `labels` by more than `margin`: in its label, or in a multicut at one of its edges.
    pub fn disputes(&self, labels: &[u32], margin: i32) -> Vec<bool> {
        let Layout { grid, planes, width, .. } = self.layout;
        let is_off = |raw: i16, one: bool| if one { ONE - i32::from(raw) } else { i32::from(raw) } > margin;
        let pixels = self.raw.par_chunks_exact(width).zip(labels).with_min_len(1 << 14);
        let has_edge_off = |pixel: usize| {
            let is_cut = |next: usize| labels[pixel] != labels[next];
            grid.neighbours(pixel)
                .any(|(axis, next)| is_off(self.raw[self.layout.d(0, axis, pixel.min(next))], is_cut(next)))
        };
        match planes {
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
