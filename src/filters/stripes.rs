//! Removes the offset that each row or each column has of its own, as in the images of scanning probes.
//!
//! The step from one line to the next is the median of the differences between their pixels. Objects hardly move that
//! median, and where they do, it changes smoothly from line to line. Offsets make it jump.

use super::statistics::quantile;
use ndarray::{ArrayView1, ArrayViewMut2};

/// Lines have offsets if their steps typically jump by this many times what their pixels' differences can explain.
const CLEAR_JUMPS: f32 = 6.0;

/// About how many lines, and how many pixels of each, decide that.
const SAMPLE: [usize; 2] = [24, 96];

/// A shorter line has too few pixels for its median to tell objects from offsets.
const SHORTEST: usize = 48;

/// A pixel of a striped image is held to within this many typical differences of the median of five across the lines.
const SCAR: f32 = 3.0;

/// Levels the rows, or else the columns, of a plane of this `width`, if they have offsets. Returns whether they had.
pub(crate) fn level_lines(plane: &mut [f32], width: usize) -> bool {
    let mut view = ArrayViewMut2::from_shape([plane.len() / width, width], plane).expect("the rows are whole");
    view.nrows().min(width) >= SHORTEST && (level_rows(view.view_mut()) || level_rows(view.reversed_axes()))
}

fn level_rows(mut plane: ArrayViewMut2<f32>) -> bool {
    let (height, width) = plane.dim();
    let every = width.div_ceil(SAMPLE[1]);
    let (mut jumps, mut spreads): (Vec<f32>, Vec<f32>) = (1..height - 1)
        .step_by(height.div_ceil(SAMPLE[0]) | 1)
        .map(|y| {
            let [(before, spread), (after, _)] = [y, y + 1].map(|y| step(plane.row(y - 1), plane.row(y), every));
            ((after - before).abs(), spread)
        })
        .unzip();
    let (jump, spread) = (quantile(&mut jumps, 0.5), quantile(&mut spreads, 0.5));
    // By chance, two such medians of n pixels are typically this far apart.
    let chance = 2.0 * spread / (width.div_ceil(every) as f32).sqrt();
    // In a whole-numbered image with hardly any noise, the median jumps by 1 now and then.
    if spread == 0.0 || jump <= CLEAR_JUMPS * chance {
        return false;
    }
    for y in 1..height {
        let (offset, _) = step(plane.row(y - 1), plane.row(y), 1);
        plane.row_mut(y).mapv_inplace(|value| value - offset);
    }
    // A probe that jumps also leaves scars, which are parts of one or two lines.
    for mut column in plane.columns_mut() {
        let values = column.to_vec();
        for (y, value) in column.iter_mut().enumerate() {
            let mut near: [f32; 5] =
                values[y.saturating_sub(2).min(height - 5)..][..5].try_into().expect("five values");
            let median = quantile(&mut near, 0.5);
            if (*value - median).abs() > SCAR * spread {
                *value = median + (SCAR * spread).copysign(*value - median);
            }
        }
    }
    true
}

/// The median of the differences between two lines at `every` nth pixel, and their median distance from it.
fn step(first: ArrayView1<f32>, second: ArrayView1<f32>, every: usize) -> (f32, f32) {
    let all = (0..first.len()).step_by(every).map(|x| second[x] - first[x]);
    let mut differences: Vec<f32> = all.filter(|difference| difference.is_finite()).collect();
    let median = quantile(&mut differences, 0.5);
    differences.iter_mut().for_each(|difference| *difference = (*difference - median).abs());
    (median, quantile(&mut differences, 0.5))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn offsets_go_and_an_array_of_discs_stays() {
        let mut random = fastrand::Rng::with_seed(1);
        let disc =
            |pixel: i32, radius: i32| (pixel / 120 % 20 - 10).pow(2) + (pixel % 20 - 10).pow(2) < radius * radius;
        let mut array: Vec<f32> = (0..12_000).map(|pixel| 50.0 * f32::from(disc(pixel, 9)) + random.f32()).collect();
        assert!(!level_lines(&mut array, 120));

        let clean: Vec<f32> = (0..12_000).map(|pixel| 5.0 * f32::from(disc(pixel, 4)) + random.f32()).collect();
        let offsets: Vec<f32> = (0..120).map(|_| 20.0 * random.f32()).collect();
        for line_of in [|pixel: usize| pixel / 120, |pixel: usize| pixel % 120] {
            let mut striped: Vec<f32> =
                (0..).zip(&clean).map(|(pixel, value)| value + offsets[line_of(pixel)]).collect();
            assert!(level_lines(&mut striped, 120));
            let errors = striped.iter().zip(&clean).map(|(a, b)| (a - b - offsets[0]).abs());
            assert!(errors.sum::<f32>() < 12_000.0);
        }
    }
}
