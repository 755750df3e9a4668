//! Removes hot and dead pixels.

use crate::model::Grid;
use multiversion::multiversion;
use rayon::prelude::*;

/// Holds each value to the range of the eight around it, widened on either side by `slack` times its width.
pub(crate) fn despeckled(grid: &Grid, values: &[f32], slack: f32) -> Vec<f32> {
    let [_, height, width] = grid.shape;
    if width < 2 {
        return values.to_vec();
    }
    let mut clean = vec![0.0; values.len()];
    clean.par_chunks_mut(width).with_min_len((1 << 14) / width + 1).enumerate().for_each(|(row, clean)| {
        // The image is mirrored about its outer pixels.
        let (y, at) = (row % height, |y: usize| &values[(row - row % height + y.min(height - 1)) * width..][..width]);
        let (above, below) = (y.abs_diff(1), if y + 1 < height { y + 1 } else { y.abs_diff(1) });
        despeckle([at(above), at(y), at(below)], slack, clean);
    });
    clean
}

/// Does that for the middle row.
#[multiversion(targets("x86_64+avx2"))]
fn despeckle(rows: [&[f32]; 3], slack: f32, clean: &mut [f32]) {
    let last = clean.len() - 1;
    let (above, row, below) = (&rows[0][..=last], &rows[1][..=last], &rows[2][..=last]);
    macro_rules! limit {
        ($left:expr, $x:expr, $right:expr) => {{
            let (mut low, mut high) = (above[$x], above[$x]);
            for value in [above[$left], above[$right], row[$left], row[$right], below[$left], below[$x], below[$right]]
            {
                (low, high) = (if value < low { value } else { low }, if value > high { value } else { high });
            }
            let margin = if slack > 0.0 { slack * (high - low) } else { 0.0 };
            let (value, low, high) = (row[$x], low - margin, high + margin);
            let raised = if value < low { low } else { value };
            clean[$x] = if raised > high { high } else { raised };
        }};
    }
    limit!(1, 0, 1);
    for x in 1..last {
        limit!(x - 1, x, x + 1);
    }
    limit!(last - 1, last, last - 1);
}
