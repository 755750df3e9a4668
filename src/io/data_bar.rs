//! Finds the data bar that Zeiss's electron microscopes draw over the bottom of a picture. No tag tells where it is.
//!
//! It is a box as wide as the picture: a line, then rows that are mostly of one fill, then the same line again.

use super::dtype::Dtype;
use super::pixels::Pixels;
use crate::geometry::Bounds;
use crate::threads;

/// A row is flat if this share of it has one value.
const FLAT: f64 = 0.9;
/// Text and logos leave at least this share of a row of the bar in the fill or the colour of the line.
const PLAIN: f64 = 0.4;
/// The least height of a bar, and the most rows of its line.
const LEAST_ROWS: usize = 10;
const LINE_ROWS: usize = 4;

/// The number of rows from the top of the bar to the bottom of the first plane; 0 if there is no bar.
pub(super) fn rows(pixels: &Pixels, dtype: Dtype) -> usize {
    let shape = pixels.axes.shape();
    let bottom = Bounds { low: [0, (shape.y - shape.y / 3) as i32, 0], high: [1, shape.y as i32, shape.x as i32] };
    let convert = |bytes: &[u8], step, row: &mut [f32]| dtype.convert(bytes, step, row, |value| value as f32);
    let fits = super::limits::require_memory("its data bar", 4 * bottom.volume() as u64 + pixels.working_bytes(4));
    match fits.map(|()| threads::run(Some(1), || pixels.read(0, &[0], bottom, &convert))) {
        Ok(Ok(Ok(values))) => find(&values[0].chunks(shape.x).rev().collect::<Vec<_>>()).unwrap_or(0),
        // A fault is reported when the pixels are asked for.
        _ => 0,
    }
}

/// How many of some `rows`, which run upwards from the bottom, it takes to cover the bar.
fn find(rows: &[&[f32]]) -> Option<usize> {
    let share = |at: usize, values: [f32; 2]| {
        rows.get(at).map_or(0.0, |row| row.iter().filter(|own| values.contains(own)).count() as f64 / row.len() as f64)
    };
    let is_flat = |at: usize, value: f32| share(at, [value; 2]) >= FLAT;
    let flat = |at: usize| rows.get(at).map(|row| row[row.len() / 2]).filter(|&value| is_flat(at, value));
    let with_bottom_at = |start: usize| {
        let (line, fill) = flat(start).zip(flat(start + 1)).filter(|(line, fill)| line != fill)?;
        let inside = (start + 1..rows.len()).take_while(|&at| share(at, [line, fill]) >= PLAIN);
        let top = inside.filter(|&at| at >= start + LEAST_ROWS && is_flat(at, line) && is_flat(at - 1, fill)).last()?;
        Some(top + (top..top + LINE_ROWS).take_while(|&at| is_flat(at, line)).count())
    };
    (0..rows.len() / 8).find_map(with_bottom_at)
}
