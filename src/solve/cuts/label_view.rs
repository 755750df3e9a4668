//! The part of an LP point that the search for paths reads: the values of one constrained label, and the length of each
//! edge.

use crate::solve::relaxation::{LpPoint, ONE};
use rayon::prelude::*;

/// A pixel is pinned to its label if its `x`, with the overshoot, lies above this. A reduced cost of many typical costs
/// then holds it.
const PINNED_X: i16 = 28_000;
/// The number of pixels in one parallel task.
const BLOCK: usize = 1 << 14;

/// The values of an LP point that concern one constrained label `k`, or a multicut.
pub(super) struct LabelView<'a> {
    pub values: &'a LpPoint<'a>,
    /// The label `k`; `None` for a multicut.
    pub label: Option<u32>,
    /// Each pixel's `x[k]`, with its overshoot as in [`LpPoint`].
    own: Vec<i16>,
    /// For each pixel, the sum of `x[l]` over the other labels of `L_k`; empty if there are none.
    covers: Vec<i16>,
    /// For each axis, the edge from each pixel to the next: its `d` where that is positive, and otherwise minus the
    /// reduced cost that a new cut can use on it.
    pub edges: [Vec<i16>; 3],
}

impl<'a> LabelView<'a> {
    /// The value that marks an edge between two [pinned](Self::is_pinned) pixels.
    pub const PINNED: i16 = i16::MIN;

    pub fn new(values: &'a LpPoint<'a>, label: Option<u32>) -> Self {
        let (layout, one) = (&values.layout, ONE as i16);
        let (indicator, pixels) =
            (layout.indicator(label.unwrap_or(0)), || values.raw.par_chunks_exact(layout.width).with_min_len(BLOCK));
        let own: Vec<i16> = match label {
            None => vec![one; layout.grid.len()],
            Some(0) if layout.indicators == 1 => pixels().map(|raw| one.saturating_sub(raw[0])).collect(),
            Some(_) => pixels().map(|raw| raw[indicator]).collect(),
        };
        let hull = label.and_then(|label| layout.problem.hull(label));
        let others: Vec<u32> = hull.iter().flat_map(|hull| hull.iter()).filter(|&l| Some(l) != label).collect();
        let cover = |raw: &[i16]| others.iter().map(|&l| raw[l as usize].clamp(0, one)).fold(0, i16::saturating_add);
        let covers = if others.is_empty() { Vec::new() } else { pixels().map(cover).collect() };

        let mut edges: [Vec<i16>; 3] = Default::default();
        for axis in layout.grid.axes() {
            let (column, stride) = (layout.d(indicator, axis, 0), layout.grid.strides()[axis]);
            edges[axis] = pixels().map(|raw| raw[column]).collect();
            edges[axis].par_chunks_mut(BLOCK).enumerate().for_each(|(block, edges)| {
                let ends = own[block * BLOCK..].iter().zip(own.get(block * BLOCK + stride..).unwrap_or_default());
                edges.iter_mut().zip(ends).for_each(|(d, (&a, &b))| *d = edge(*d, a, b));
            });
        }
        Self { values, label, own, covers, edges }
    }

    /// The value of `x[k, pixel]`, which is always 1 in a multicut.
    #[inline(always)]
    pub fn own(&self, pixel: usize) -> i32 {
        i32::from(self.own[pixel]).clamp(0, ONE)
    }

    /// Whether a pixel is all but certain to have the label, as on a user's stroke.
    pub fn is_pinned(&self, pixel: usize) -> bool {
        self.own[pixel] > PINNED_X
    }

    /// The sum of `x[l, pixel]` over `L_k`.
    #[inline(always)]
    pub fn allowed(&self, pixel: usize) -> i32 {
        self.own(pixel) + self.covers.get(pixel).map_or(0, |&cover| i32::from(cover))
    }
}

/// The entry of [`LabelView::edges`] for an edge with the value `d`, whose ends have the values `a` and `b`.
///
/// A `d` that is still below the step in `x` counts as that step, or paths would leave their objects for nothing. A new
/// cut can use the edge's own reduced cost and, by `d <= 2 - x[a] - x[b]`, half that of its ends.
#[inline(always)]
fn edge(d: i16, a: i16, b: i16) -> i16 {
    let one = ONE as i16;
    let length = d.min(one).max((a.clamp(0, one) - b.clamp(0, one)).abs());
    let overshoot = d.saturating_sub((a.min(b).max(one) - one) / 2).max(LabelView::PINNED + 1);
    match length {
        _ if a.min(b) > PINNED_X => LabelView::PINNED,
        0 => overshoot,
        _ => length,
    }
}
