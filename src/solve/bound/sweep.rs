//! The first-order method: coordinate ascent on the multipliers of an augmented Lagrangian.
//!
//! With a centre `x0` and multipliers `m >= 0`, the point that minimises `(c - A'm) . x + |x - x0|^2 / 2t` over the
//! unit box is `clamp(r)`, where `r = x0 - t (c - A'm)`. A sweep raises or lowers each row's multiplier in turn until
//! that point meets the row, and then moves the centre there. Multipliers are kept here as `t m`.

use crate::control::Watch;
use crate::solve::relaxation::{Row, Term};
use multiversion::multiversion;

/// The number of terms in a local row. Most rows are that short, and all their weights are 1 or -1.
const SHORT: usize = 3;
/// A multiplier's step of at most this size cannot move a column that lies farther than this outside [0, 1], and so may
/// ignore it.
const NEAR: f64 = 0.02;
/// About the number of terms in a leaf of the dissection: enough work for a task, and little enough for a core's cache.
const LEAF_TERMS: usize = 60_000;

/// The blocks in which rows are swept, by nested dissection of the columns.
///
/// The columns are cut into `2^depth` equal parts, the leaves of a binary tree. A row belongs to the least subtree that
/// holds its columns. Sibling subtrees share no column, so they run in parallel, with the result of running in turn.
#[derive(Clone, Copy, Default)]
pub(super) struct Dissection {
    /// The depth of the binary tree.
    depth: u32,
    /// The number of columns in a leaf.
    leaf: usize,
}

impl Dissection {
    pub fn new(columns: usize, terms: usize) -> Self {
        let depth = (terms / LEAF_TERMS).max(1).ilog2();
        Self { depth, leaf: columns.div_ceil(1 << depth) }
    }

    /// The number of blocks: one for each node of the tree.
    pub fn blocks(&self) -> usize {
        (2 << self.depth) - 1
    }

    /// The block of a row with this range of columns. Blocks are numbered in order: the left subtree, its root, the
    /// right subtree.
    pub fn block(&self, least_column: u32, greatest_column: u32) -> usize {
        let [a, b] = [least_column, greatest_column].map(|column| (column / self.leaf as u32) as usize);
        let level = usize::BITS - (a ^ b).leading_zeros();
        (a >> level << (level + 1)) + (1 << level) - 1
    }

    /// Sweeps the rows, where block `i` holds those from `starts[i]` to `starts[i + 1]`.
    pub fn sweep(&self, starts: &[usize], rows: &mut [Row], pass: &Sweep, first: usize, r: &mut [f64]) {
        let middle = starts.len() / 2;
        let (left, rest) = rows.split_at_mut(starts[middle - 1] - starts[0]);
        let (own, right) = rest.split_at_mut(starts[middle] - starts[middle - 1]);
        if middle > 1 {
            if pass.watch.stopped() {
                return;
            }
            let (low, high) = r.split_at_mut((middle / 2 * self.leaf).min(r.len()));
            let split = first + low.len();
            rayon::join(
                || self.sweep(&starts[..middle], left, pass, first, low),
                || self.sweep(&starts[middle..], right, pass, split, high),
            );
        }
        for rows in own.chunks_mut(1 << 15).take_while(|rows| rows.len() < 1 << 15 || !pass.watch.stopped()) {
            ascend(rows, pass, first, r);
        }
    }
}

/// What all the blocks of one sweep share.
pub(super) struct Sweep<'a> {
    /// The terms of all the cluster's rows.
    pub terms: &'a [Term],
    /// The share of this sweep in the means.
    pub weight: f64,
    /// Whether to visit the long rows whose multiplier is zero too. Most of those multipliers stay zero.
    pub all: bool,
    pub watch: &'a Watch,
}

/// Clamps a value to [0, 1], in a form that compiles without branches.
#[inline(always)]
fn clamp(value: f64) -> f64 {
    let value = if value > 0.0 { value } else { 0.0 };
    if value < 1.0 { value } else { 1.0 }
}

/// One step of coordinate ascent on each row's multiplier. `r` holds the columns from `first` on.
#[multiversion(targets("x86_64+avx2+fma"))]
fn ascend(rows: &mut [Row], pass: &Sweep, first: usize, r: &mut [f64]) {
    let Sweep { terms, weight, all, .. } = *pass;
    for row in rows {
        let terms = &terms[row.start as usize..row.end as usize];
        let mut violation = f64::from(row.lower);
        if let Ok(terms) = <&[Term; SHORT]>::try_from(terms) {
            let (at, weights) = (terms.map(|t| t.column as usize - first), terms.map(|t| f64::from(t.weight)));
            let values = at.map(|at| r[at]);
            violation -= weights[0] * clamp(values[0]) + weights[1] * clamp(values[1]) + weights[2] * clamp(values[2]);
            let change = (violation / 3.0).max(-row.multiplier);
            (0..SHORT).for_each(|i| r[at[i]] = values[i] + change * weights[i]);
            row.multiplier += change;
        } else if all || row.multiplier > 0.0 {
            // Columns far outside the box do not move under a short step, and so need not damp it.
            let (mut moving, mut all) = (1e-9, 0.0);
            for term in terms {
                let (value, weight) = (r[term.column as usize - first], f64::from(term.weight));
                violation -= weight * clamp(value);
                moving += if (value - 0.5).abs() < 0.5 + NEAR { weight * weight } else { 0.0 };
                all += weight * weight;
            }
            let size = (violation.abs() / moving).min(NEAR).max(violation.abs() / all);
            let change = size.copysign(violation).max(-row.multiplier);
            if change != 0.0 {
                terms.iter().for_each(|term| r[term.column as usize - first] += change * f64::from(term.weight));
                row.multiplier += change;
            }
        }
        row.mean += weight * row.multiplier;
    }
}

/// Moves the centre to the present point, and adds `weight` times that point to `mean`.
#[multiversion(targets("x86_64+avx512f", "x86_64+avx2+fma"))]
pub(super) fn recentre(r: &mut [f64], centre: &mut [f64], mean: &mut [f32], weight: f64) {
    for ((r, centre), mean) in r.iter_mut().zip(centre).zip(mean) {
        let point = clamp(*r);
        *r += point - *centre;
        *centre = point;
        *mean += (weight * point) as f32;
    }
}
