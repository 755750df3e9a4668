//! Removes hot and dead pixels.

use crate::geometry::Grid;
use crate::pages;
use multiversion::multiversion;
use rayon::prelude::*;

/// Holds each value to the range of the eight around it, widened on either side by `slack` times its width.
pub(crate) fn despeckled(grid: &Grid, values: &[f32], slack: f32) -> Vec<f32> {
    let [_, height, width] = grid.shape;
    if width < 2 {
        return values.to_vec();
    }
    let mut clean = pages::zeros(values.len());
    clean.par_chunks_mut(width).with_min_len((1 << 14) / width + 1).enumerate().for_each(|(row, clean)| {
        // The image is mirrored about its outer pixels.
        let (y, at) = (row % height, |y: usize| &values[(row - row % height + y.min(height - 1)) * width..][..width]);
        let (above, below) = (y.abs_diff(1), if y + 1 < height { y + 1 } else { y.abs_diff(1) });
        let ([above, own, below], last) = ([above, y, below].map(at), width - 1);
        for [left, x, right, end] in [[1, 0, 1, 1], [0, 1, 2, last], [last - 1, last, last - 1, width]] {
            let around = [
                (above, x),
                (above, left),
                (above, right),
                (own, left),
                (own, right),
                (below, left),
                (below, x),
                (below, right),
            ];
            limit(&own[x..], around.map(|(row, first)| &row[first..]), slack, &mut clean[x..end]);
        }
    });
    clean
}

/// Despeckles part of a row. This is a function of its own, because the compiler would not vectorise it if it saw that
/// the rows `around` the values overlap.
#[multiversion(targets("x86_64+avx2"))]
#[inline(never)]
fn limit(values: &[f32], around: [&[f32]; 8], slack: f32, clean: &mut [f32]) {
    for (x, (clean, &value)) in clean.iter_mut().zip(values).enumerate() {
        let (mut low, mut high) = (around[0][x], around[0][x]);
        for row in &around[1..] {
            (low, high) = (if row[x] < low { row[x] } else { low }, if row[x] > high { row[x] } else { high });
        }
        let margin = if slack > 0.0 { slack * (high - low) } else { 0.0 };
        let raised = if value < low - margin { low - margin } else { value };
        *clean = if raised > high + margin { high + margin } else { raised };
    }
}
