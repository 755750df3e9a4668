//! One clean plane, in which the objects are bright.

use crate::costs::filters;
use crate::{Image, Mode};
use multiversion::multiversion;
use rayon::prelude::*;

/// The shares of red, green and blue in the dark mode: nuclear stains absorb least in the blue.
const DARK_WEIGHTS: [f32; 3] = [0.45, 0.4, 0.15];

/// The channels mixed, with missing pixels as background and without hot or dead ones, and their noise.
pub(super) fn grey(image: &Image, mode: Mode) -> (Vec<f32>, f32) {
    const PART: usize = 1 << 14;
    let (count, [_, height, width]) = (image.channels.len(), image.grid.shape);
    let weight = |channel: usize| match mode {
        Mode::Dark if count == 3 => -DARK_WEIGHTS[channel],
        Mode::Dark => -1.0 / count as f32,
        _ => 1.0 / count as f32,
    };
    let mut mixed = vec![0.0; image.grid.len()];
    mixed.par_chunks_mut(PART).enumerate().for_each(|(part, sums)| {
        for (channel, plane) in image.channels.iter().enumerate() {
            let weight = weight(channel);
            sums.iter_mut().zip(&plane[part * PART..]).for_each(|(sum, value)| *sum += weight * value);
        }
    });
    let noise = filters::noise(&image.grid, &mixed);
    if mixed.par_chunks(PART).any(|part| part.iter().fold(false, |any, value| any | !value.is_finite())) {
        // A tenth of normal noise lies 1.28 standard deviations below its mean.
        let [low] = filters::quantiles(&mixed, [0.1]);
        filters::fill_missing(&mut mixed, low + 1.28 * noise);
    }
    if width < 2 {
        return (mixed, noise);
    }
    let mut clean = vec![0.0; mixed.len()];
    clean.par_chunks_mut(width).with_min_len(PART / width + 1).enumerate().for_each(|(row, clean)| {
        // The image is mirrored about its outer pixels.
        let (y, at) = (row % height, |y: usize| &mixed[(row - row % height + y.min(height - 1)) * width..][..width]);
        let (above, below) = (y.abs_diff(1), if y + 1 < height { y + 1 } else { y.abs_diff(1) });
        despeckle([at(above), at(y), at(below)], clean);
    });
    (clean, noise)
}

/// Limits each pixel of the middle row to the range of its eight neighbours, widened to three times its width.
#[multiversion(targets("x86_64+avx2"))]
fn despeckle(rows: [&[f32]; 3], clean: &mut [f32]) {
    let last = clean.len() - 1;
    let [above, row, below] = rows.map(|row| &row[..=last]);
    macro_rules! limit {
        ($left:expr, $x:expr, $right:expr) => {{
            let (mut low, mut high) = (above[$x], above[$x]);
            for value in [above[$left], above[$right], row[$left], row[$right], below[$left], below[$x], below[$right]]
            {
                (low, high) = (if value < low { value } else { low }, if value > high { value } else { high });
            }
            clean[$x] = row[$x].min(high + (high - low)).max(low - (high - low));
        }};
    }
    limit!(1, 0, 1);
    for x in 1..last {
        limit!(x - 1, x, x + 1);
    }
    limit!(last - 1, last, last - 1);
}
