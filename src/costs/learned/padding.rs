//! Finds constant padding: the corners of a rotation, the gaps of a mosaic, the part of a slide that was not scanned.
//!
//! A true background may be constant too, in a drawing or after it was subtracted or masked. Padding is told apart by
//! the rest of the image. That rest is noisy, lies in one or two simple pieces that reach the border, and starts with a
//! step.

use crate::costs::maps::PIXELS_PER_TASK;
use crate::filters::{self, quantile};
use crate::geometry::Grid;
use crate::pages;
use rayon::prelude::*;

/// Within a row, a run of the padding's value that is shorter than this is taken for chance.
const RUN: usize = 8;

/// This many pixels beside the padding may have been blended with it. If so, they take the value of the next pixel
/// inwards.
const RIM: usize = 2;

/// Sets the padding of a slice to NaN.
pub(super) fn remove(slice: &mut [f32], width: usize) {
    let height = slice.len() / width;
    let Some(value) = border_value(slice, width).filter(|_| width.min(height) >= 4 * RUN) else { return };
    let (mut rest, rows_per_task) = (pages::zeros(slice.len()), PIXELS_PER_TASK / width + 1);
    rest.par_chunks_mut(width).zip(slice.par_chunks(width)).with_min_len(rows_per_task).for_each(|(row, given)| {
        let mut x = 0;
        row.copy_from_slice(given);
        for run in row.chunk_by_mut(|a, b| a == b) {
            x += run.len();
            if run[0] == value && (run.len() >= RUN || x == run.len() || x == width) {
                run.fill(f32::NAN);
            }
        }
    });
    let between = |a: &[f32], b: &[f32]| a.iter().zip(b).filter(|(a, b)| a.is_nan() != b.is_nan()).count();
    let rows = rest.par_chunks(width).with_min_len(rows_per_task).enumerate();
    let outline: usize = rows.map(|(y, row)| between(row, &row[1..]) + between(row, &rest[(y + 1) * width..])).sum();
    if outline > 3 * (height + width) || !looks_imaged(&rest, width) {
        return;
    }
    let (mut steps, mut shares) = (Vec::new(), Vec::new());
    for_each_edge(&rest, width, |inner| {
        if let Some(step) = inner.get(RIM).map(|&pixel| slice[pixel] - value).filter(|step| step.is_normal()) {
            steps.push(step.abs());
            shares.push((slice[inner[0]] - value) / step);
        }
    });
    let noise = filters::noise(&Grid { shape: [1, height, width], ndim: 2 }, &rest);
    if noise > 0.0 && quantile(&mut steps, 0.25) > 3.0 * noise {
        slice.copy_from_slice(&rest);
        let rim = if quantile(&mut shares, 0.25) < 0.9 { RIM } else { 0 };
        for_each_edge(&rest, width, |inner| {
            let value = inner.get(RIM).map_or(f32::NAN, |&pixel| slice[pixel]);
            inner.iter().take(rim).for_each(|&pixel| slice[pixel] = value);
        });
    }
}

/// The value of the longest run along the border, if that is long.
fn border_value(slice: &[f32], width: usize) -> Option<f32> {
    let column = |x: usize| slice[x..].iter().step_by(width).copied().collect::<Vec<f32>>();
    let sides = [&slice[..width], &slice[slice.len() - width..], &column(0), &column(width - 1)];
    let longest = sides.iter().flat_map(|side| side.chunk_by(|a, b| a == b)).max_by_key(|run| run.len())?;
    (longest.len() >= 3 * RUN).then_some(longest[0])
}

/// Wherever a row or a column passes between NaN and a number, calls `visit` with the first few pixels on the number's
/// side.
fn for_each_edge(values: &[f32], width: usize, mut visit: impl FnMut(&[usize])) {
    let (height, mut inner) = (values.len() / width, Vec::new());
    let has_padding: Vec<bool> = values.par_chunks(width).map(|row| row.iter().any(|it| it.is_nan())).collect();
    let rows = (0..height).filter(|&y| has_padding[y] || has_padding.get(y + 1) == Some(&true));
    for (y, x) in rows.flat_map(|y| (0..width).map(move |x| (y, x))) {
        let pixel = y * width + x;
        for (at, length, stride) in [(y, height, width), (x, width, 1)] {
            if at + 1 < length && values[pixel].is_nan() != values[pixel + stride].is_nan() {
                inner.clear();
                match values[pixel].is_nan() {
                    true => inner.extend((1..length - at).take(RIM + 1).map(|i| pixel + i * stride)),
                    false => inner.extend((0..=at).take(RIM + 1).map(|i| pixel - i * stride)),
                }
                visit(&inner);
            }
        }
    }
}

/// Whether the pixels that are not NaN look like an imaged area and not like an object: they make up a good part of the
/// slice, and either reach two of its sides or fill a box.
fn looks_imaged(values: &[f32], width: usize) -> bool {
    let (height, mut count) = (values.len() / width, 0);
    let [mut top, mut bottom, mut left, mut right] = [height, 0, width, 0];
    for (y, row) in values.chunks(width).enumerate() {
        let known = |value: &f32| !value.is_nan();
        if let (Some(first), Some(last)) = (row.iter().position(known), row.iter().rposition(known)) {
            [top, bottom, left, right] = [top.min(y), y + 1, left.min(first), right.max(last + 1)];
            count += row.iter().filter(|value| known(value)).count();
        }
    }
    let sides = [top, height - bottom, left, width - right].into_iter().filter(|&margin| margin <= RIM).count();
    let area = bottom.saturating_sub(top) * right.saturating_sub(left);
    8 * count > values.len() && (sides >= 2 || count as f64 > 0.95 * area as f64)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of padding that is found in a slice which is noise round `level` where it is `imaged`, and 0
    /// elsewhere.
    fn padded(level: f32, imaged: impl Fn(i32, i32) -> bool) -> f32 {
        let mut random = fastrand::Rng::with_seed(1);
        let value = |i: i32| if imaged(i / 100, i % 100) { (level + random.f32()).max(0.0) } else { 0.0 };
        let mut slice: Vec<f32> = (0..10_000).map(value).collect();
        remove(&mut slice, 100);
        slice.iter().filter(|value| value.is_nan()).count() as f32 / 1e4
    }

    #[test]
    fn margins_frames_and_corners_are_padding() {
        assert_eq!(padded(9.0, |_, x| x < 60), 0.4);
        assert!(padded(9.0, |y, x| (20..80).contains(&y) && (10..90).contains(&x)) > 0.519);
        assert!(padded(9.0, |y, x| (y - 50).abs() + (x - 50).abs() < 60) > 0.3);
    }

    #[test]
    fn a_masked_or_subtracted_background_is_not() {
        assert_eq!(padded(9.0, |y, x| (y - 50).pow(2) + (x - 50).pow(2) < 1600), 0.0);
        assert_eq!(padded(9.0, |y, x| (y % 20 - 9).pow(2) + (x % 20 - 9).pow(2) < 60), 0.0);
        assert_eq!(padded(-0.3, |_, x| x < 60), 0.0);
    }
}
