//! A point of the relaxation, in 16-bit fixed point: what separation and rounding look at.

use super::{Layout, Rows};
use rayon::prelude::*;

/// The fixed-point value of 1.
pub(crate) const ONE: i32 = 1 << 13;

/// A value for each column. A column at zero holds minus its reduced cost instead, which tells how much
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
                    *raw = Self::fixed(if cost < 0.0 { 1.0 } else { -step * cost });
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
        i32::from(self.raw[column].max(0))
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
                let mut sets = crate::solve::sets::Sets::new(grid.len());
                for (_, u, v) in grid.edges().filter(|&(axis, u, _)| self.joins(self.layout.d(0, axis, u))) {
                    sets.join(u, v);
                }
                (0..grid.len()).map(|pixel| sets.root(pixel) as u32).collect()
            }
            1 => pixels.map(|raw| u32::from(i32::from(raw[0]) > ONE / 2)).collect(),
            _ => pixels.map(|raw| (0..planes).max_by_key(|&label| raw[label]).unwrap_or(0) as u32).collect(),
        }
    }

    /// Whether an edge rounds to uncut.
    pub fn joins(&self, column: usize) -> bool {
        self.at(column) < ONE / 2
    }
}

/// The values that concern one constrained label, or a multicut.
pub(crate) struct Field<'a> {
    pub values: &'a Values<'a>,
    /// `None` for a multicut.
    pub label: Option<u32>,
    pub plane: usize,
    /// The other labels of `L_k`.
    others: Vec<usize>,
}

impl<'a> Field<'a> {
    /// A field for each constrained label, or the one of a multicut.
    pub fn all(values: &'a Values<'a>) -> Vec<Self> {
        let problem = values.layout.problem;
        if problem.is_multicut() {
            return vec![Self { values, label: None, plane: 0, others: Vec::new() }];
        }
        let field = |label| {
            let others = problem.hull(label)?.iter().filter(|&other| other != label).map(|other| other as usize);
            Some(Self { values, label: Some(label), plane: values.layout.plane(label), others: others.collect() })
        };
        (0..problem.label_count() as u32).filter_map(field).collect()
    }

    /// `x[k, pixel]`; 1 in a multicut.
    #[inline(always)]
    pub fn own(&self, pixel: usize) -> i32 {
        let layout = &self.values.layout;
        match self.label {
            None => ONE,
            Some(0) if layout.planes == 1 => ONE - self.values.at(layout.x(0, pixel)),
            Some(_) => self.values.at(layout.x(self.plane, pixel)),
        }
    }

    /// The sum of `x[l, pixel]` over `L_k`.
    #[inline(always)]
    pub fn allowed(&self, pixel: usize) -> i32 {
        let others = self.others.iter().map(|&other| self.values.at(self.values.layout.x(other, pixel)));
        self.own(pixel) + others.sum::<i32>()
    }
}
