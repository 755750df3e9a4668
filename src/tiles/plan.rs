//! Cuts a frame into the cores of tiles, so that their windows fit in memory and overlap least.

use super::estimates::Margins;
use crate::geometry::{Bounds, Point};
use std::array::from_fn;

/// The most strides that are tried along an axis.
const MOST_STRIDES: usize = 512;
/// What a further window costs beside its pixels, in pixels.
const WINDOW_COST: usize = 1 << 12;

/// The cores that cover an `area`, in raster order, or `None` if no window of `most_pixels` has room for a core. Where
/// windows that start on the periods of the `margins` would be too large, the periods are shortened.
pub(super) fn cores(area: Bounds, margins: &mut Margins, most_pixels: usize) -> Option<Vec<Bounds>> {
    let strides = loop {
        match strides(area, margins, most_pixels) {
            Some(strides) => break strides,
            None if margins.period.iter().all(|period| period % 2 == 1) => return None,
            None => margins.period = margins.period.map(|period| if period % 2 == 0 { period / 2 } else { period }),
        }
    };
    let edges: [Vec<i32>; 3] = from_fn(|axis| edges(area, margins, axis, strides[axis]));
    let places = Bounds { low: [0; 3], high: from_fn(|axis| edges[axis].len() as i32 - 1) }.points();
    let corner = |at: Point, end: usize| from_fn(|axis| edges[axis][at[axis] as usize + end]);
    Some(places.map(|at| Bounds { low: corner(at, 0), high: corner(at, 1) }).collect())
}

/// The pixels of the smallest window that [`cores`] would take.
pub(super) fn least_pixels(area: Bounds, margins: &Margins) -> usize {
    (0..3).map(|axis| (4 * margins.width[axis] as usize + 1).min(area.extent()[axis] as usize)).product()
}

/// The borders of the cores along an axis. Each inner one lies a margin past a multiple of the period.
fn edges(area: Bounds, margins: &Margins, axis: usize, stride: i32) -> Vec<i32> {
    let (low, high, margin) = (area.low[axis], area.high[axis], margins.width[axis]);
    let inner = (low - low % margins.period[axis] + margin..high - margin).step_by(stride as usize).skip(1);
    [low].into_iter().chain(inner.filter(|&edge| edge > low)).chain([high]).collect()
}

/// The distances between the windows along each axis under which the fewest pixels are segmented.
fn strides(area: Bounds, margins: &Margins, most_pixels: usize) -> Option<Point> {
    // For each stride: itself, the length of a window, and the lengths of all the windows together.
    let choices: [Vec<(i32, usize, f64)>; 3] = from_fn(|axis| {
        let (length, period, overlap) = (area.extent()[axis], margins.period[axis], 2 * margins.width[axis]);
        let (step, before) = (period as usize, area.low[axis] % period);
        let parted = (overlap.max(1) as usize).next_multiple_of(step)..(length - overlap).max(0) as usize;
        let parted = parted.step_by(step).take(MOST_STRIDES).map(|stride| {
            let count = ((before + length - overlap) as usize).div_ceil(stride);
            (stride as i32, stride + overlap as usize, f64::from(length) + f64::from(overlap) * (count - 1) as f64)
        });
        parted.chain([(i32::MAX, length as usize, length.into())]).collect()
    });
    let rows = choices[0].iter().flat_map(|z| choices[1].iter().map(move |y| (z, y)));
    let fitting = rows.filter_map(|(z, y)| {
        let fits = choices[2].iter().take_while(|x| (z.1 * y.1).saturating_mul(x.1) <= most_pixels);
        // Of the strides that need equally many windows, the first makes them most alike.
        let x = fits.min_by(|a, b| a.2.total_cmp(&b.2))?;
        Some(([z.0, y.0, x.0], z.2 * y.2 * x.2))
    });
    fitting.min_by(|a, b| a.1.total_cmp(&b.1)).map(|(strides, _)| strides)
}

/// A few cores that hold all the `blocks`, and whose windows leave out much of what lies between them.
pub(super) fn cores_round(blocks: &mut [Bounds], margins: &Margins, area: &Bounds) -> Vec<Bounds> {
    let cost = |core: &Bounds| margins.around(*core, area).volume() + WINDOW_COST;
    let whole = blocks.iter().fold(Bounds::EMPTY, |all, block| all.union(block));
    if blocks.len() < 2 {
        return blocks.to_vec();
    }
    let order = |blocks: &mut [Bounds], axis: usize| blocks.sort_unstable_by_key(|block| (block.low[axis], block.low));
    let mut best = (cost(&whole) / 20 * 19, None);
    for axis in 0..3 {
        order(blocks, axis);
        let mut after = blocks.to_vec();
        (1..after.len()).rev().for_each(|at| after[at - 1] = after[at - 1].union(&after[at]));
        let mut before = Bounds::EMPTY;
        for at in 1..blocks.len() {
            before = before.union(&blocks[at - 1]);
            if blocks[at].low[axis] > blocks[at - 1].low[axis] && cost(&before) + cost(&after[at]) < best.0 {
                best = (cost(&before) + cost(&after[at]), Some((axis, at)));
            }
        }
    }
    let Some((axis, at)) = best.1 else { return vec![whole] };
    order(blocks, axis);
    let (first, second) = blocks.split_at_mut(at);
    [cores_round(first, margins, area), cores_round(second, margins, area)].concat()
}
