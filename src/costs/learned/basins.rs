//! Finds the valleys between the peaks of the predicted depth, as a watershed does. Unlike the predicted boundary, such
//! a line has no gaps. A hill is the set of pixels from which the steepest ascent leads to one peak.

use crate::costs::maps::{PIXELS_PER_TASK, per_pixel};
use crate::geometry::passes::places;
use crate::geometry::{Grid, Sets};
use crate::pages;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

/// The height of the pixels that belong to no hill.
pub(in crate::costs) const OUTSIDE: f32 = f32::MIN;

/// For each pixel, the rank of the valley that it lies in: how many of the ascending `prominences` that valley reaches.
/// Pixels in no valley get 0.
///
/// A valley's prominence is how far the lower of its two peaks stands above its highest point. A valley is one pixel
/// wide.
pub(super) fn valleys(grid: &Grid, heights: &[f32], prominences: &[f32]) -> Vec<u8> {
    let (mut hills, mut valleys) = (Hills::new(grid, heights), vec![0; grid.len()]);
    for (level, &prominence) in (1..).zip(prominences) {
        hills.merge(heights, prominence);
        for (&[low, _], &[a, b]) in hills.borders.iter().zip(&hills.sides) {
            if hills.merged.root(a as usize) != hills.merged.root(b as usize) {
                valleys[low as usize] = level;
            }
        }
    }
    valleys
}

/// For each pixel, the highest pixel of its basin: the hills that no valley of this `prominence` parts. Pixels that are
/// [`OUTSIDE`] get the number `outside`.
pub(in crate::costs) fn basins(grid: &Grid, heights: &[f32], prominence: f32, outside: u32) -> Vec<u32> {
    let mut hills = Hills::new(grid, heights);
    hills.merge(heights, prominence);
    let Hills { mut peaks, tops, mut merged, .. } = hills;
    (0..tops.len()).for_each(|hill| peaks[tops[hill] as usize] = tops[merged.root(hill)]);
    per_pixel(grid, |pixel| if heights[pixel] == OUTSIDE { outside } else { peaks[peaks[pixel] as usize] })
}

/// The hills of a map. Only those that touch another have a number.
struct Hills {
    /// For each pixel, the peak that it climbs to.
    peaks: Vec<u32>,
    /// The peak of each numbered hill.
    tops: Vec<u32>,
    /// The pairs of neighbouring pixels that belong to different hills, each with its lower pixel first.
    borders: Vec<[u32; 2]>,
    /// The two hills of each of those pairs.
    sides: Vec<[u32; 2]>,
    /// Each two hills that touch, with the highest point between them, from the highest down.
    passes: Vec<([u32; 2], f32)>,
    /// The hills that count as one so far. The highest of them is their root.
    merged: Sets,
}

impl Hills {
    fn new(grid: &Grid, heights: &[f32]) -> Self {
        let higher = |a: usize, b: usize| heights[a] > heights[b] || (heights[a] == heights[b] && a < b);
        let all_peaks = summits(uphill(grid, heights));

        let (peaks, strides) = (&all_peaks, grid.strides());
        let borders = heights.par_chunks(PIXELS_PER_TASK).enumerate().flat_map_iter(|(task, own)| {
            let (first, mut borders, mut likely) = (task * PIXELS_PER_TASK, Vec::new(), vec![false; own.len()]);
            for next in grid.axes().map(|axis| peaks.len().min(first + strides[axis])) {
                let pairs = peaks[first..].iter().zip(&peaks[next..]).zip(&heights[next..]);
                likely
                    .iter_mut()
                    .zip(pairs)
                    .for_each(|(likely, ((a, b), &height))| *likely |= (a != b) & (height != OUTSIDE));
            }
            for pixel in places(likely.iter().zip(own).map(|(likely, &height)| likely & (height != OUTSIDE)))
                .map(|at| first + at)
            {
                for (axis, other) in grid.axes().map(|axis| (axis, pixel + strides[axis])) {
                    let differs = other < peaks.len() && peaks[other] != peaks[pixel] && heights[other] != OUTSIDE;
                    if differs && grid.point(pixel)[axis] as usize + 1 < grid.shape[axis] {
                        borders
                            .push(if higher(pixel, other) { [other, pixel] } else { [pixel, other] }.map(|i| i as u32));
                    }
                }
            }
            borders
        });
        let borders: Vec<[u32; 2]> = borders.collect();

        let (mut numbers, mut tops, mut passes) = (FxHashMap::default(), Vec::new(), FxHashMap::default());
        let mut number = |pixel: u32| {
            *numbers.entry(peaks[pixel as usize]).or_insert_with_key(|&peak| {
                tops.push(peak);
                tops.len() as u32 - 1
            })
        };
        let sides: Vec<[u32; 2]> = borders.iter().map(|border| border.map(&mut number)).collect();
        for (&[low, _], &[a, b]) in borders.iter().zip(&sides) {
            let pass = passes.entry([a.min(b), a.max(b)]).or_insert(OUTSIDE);
            *pass = heights[low as usize].max(*pass);
        }
        let mut passes: Vec<_> = passes.into_iter().collect();
        passes.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

        Self { peaks: all_peaks, merged: Sets::new(tops.len()), tops, borders, sides, passes }
    }

    /// Merges the hills that no valley of this `prominence` parts.
    fn merge(&mut self, heights: &[f32], prominence: f32) {
        let top = |hill: usize| heights[self.tops[hill] as usize];
        for &(pair, pass) in &self.passes {
            let [a, b] = pair.map(|hill| self.merged.root(hill as usize));
            let (low, high) = if top(a) < top(b) { (a, b) } else { (b, a) };
            if top(low) - pass < prominence {
                self.merged.put_under(low, high);
            }
        }
    }
}

/// For each pixel, the end of the path that leads `uphill` from it.
fn summits(uphill: Vec<u32>) -> Vec<u32> {
    const BAND: usize = 1 << 18;
    // Each band first shortens the paths as far as they run within it, so that few steps are left.
    let mut links = uphill;
    links.par_chunks_mut(BAND).enumerate().for_each(|(band, links)| {
        let (length, mut path) = (links.len(), Vec::new());
        let within = |pixel: u32| (pixel as usize).checked_sub(band * BAND).filter(|&at| at < length);
        for mut at in 0..length {
            while let Some(next) = within(links[at]).filter(|&next| links[next] != links[at]) {
                path.push(at);
                at = next;
            }
            path.drain(..).for_each(|passed| links[passed] = links[at]);
        }
    });
    // The ends are written in place. A link that is read meanwhile is old or new, and both lead to the same end.
    let links: Vec<AtomicU32> = links.into_iter().map(AtomicU32::new).collect();
    links.par_iter().with_min_len(PIXELS_PER_TASK).for_each(|link| {
        let mut end = link.load(Relaxed);
        while let Some(next) = Some(links[end as usize].load(Relaxed)).filter(|&next| next != end) {
            end = next;
            link.store(end, Relaxed);
        }
    });
    links.into_iter().map(AtomicU32::into_inner).collect()
}

/// For each pixel of a hill, the highest among itself and its neighbours; of equal ones, the first. An [`OUTSIDE`]
/// pixel points to itself.
fn uphill(grid: &Grid, heights: &[f32]) -> Vec<u32> {
    let (width, strides, mut uphill) = (grid.shape[2], grid.strides(), pages::zeros(grid.len()));
    let rows = uphill.par_chunks_mut(width).with_min_len(PIXELS_PER_TASK / width + 1).enumerate();
    rows.for_each_init(Vec::new, |tops, (row, uphill)| {
        let (first, point) = (row * width, grid.point(row * width));
        uphill.iter_mut().zip(first as u32..).for_each(|(top, pixel)| *top = pixel);
        tops.clear();
        tops.extend(heights[first..][..width].iter().map(|&height| if height == OUTSIDE { f32::NAN } else { height }));
        // The nearest neighbours in memory come first. With `EARLIER`, this makes the lowest index win among equal
        // heights.
        for axis in grid.axes().rev() {
            let (within, stride) = (usize::from(axis == 2), strides[axis]);
            if axis == 2 || point[axis] > 0 {
                let from = first + within - stride;
                climb::<true>(&mut tops[within..], &mut uphill[within..], &heights[from..], from as u32);
            }
            if axis == 2 || point[axis] as usize + 1 < grid.shape[axis] {
                climb::<false>(
                    &mut tops[..width - within],
                    uphill,
                    &heights[first + stride..],
                    (first + stride) as u32,
                );
            }
        }
    });
    uphill
}

/// Points each pixel to its neighbour if that is higher than the best so far, or equally high and `EARLIER` in the
/// image. `first` is the index of the first of the `neighbours`.
#[inline(never)]
fn climb<const EARLIER: bool>(tops: &mut [f32], uphill: &mut [u32], neighbours: &[f32], first: u32) {
    for (at, ((top, uphill), &height)) in tops.iter_mut().zip(uphill).zip(neighbours).enumerate() {
        let is_higher = if EARLIER { height >= *top } else { height > *top };
        *top = std::hint::select_unpredictable(is_higher, height, *top);
        *uphill = std::hint::select_unpredictable(is_higher, first + at as u32, *uphill);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pixel_climbs_to_the_first_of_its_highest_neighbours() {
        let mut random = fastrand::Rng::with_seed(1);
        for dims in [&[1, 9][..], &[9, 1], &[7, 19], &[4, 5, 11], &[5, 1, 1]] {
            let grid = Grid::new(dims, "image").unwrap();
            let heights: Vec<f32> = (0..grid.len()).map(|_| [OUTSIDE, 0.0, 0.5, 1.0][random.usize(..4)]).collect();
            for (pixel, top) in uphill(&grid, &heights).into_iter().enumerate() {
                let near = grid.neighbours(pixel).map(|(_, other)| other).filter(|_| heights[pixel] != OUTSIDE);
                let best = near.chain([pixel]).max_by(|&a, &b| heights[a].total_cmp(&heights[b]).then(b.cmp(&a)));
                assert_eq!(Some(top as usize), best, "{dims:?} {pixel}");
            }
        }
    }

    #[test]
    fn valleys_are_ranked_by_their_lower_peak() {
        let heights = [0.0, 1.0, 0.2, 0.9, 0.7, 0.88, 0.87, 0.875, OUTSIDE, 0.5];
        let grid = Grid::new(&[1, 10], "image").unwrap();
        assert_eq!(valleys(&grid, &heights, &[0.1, 0.5]), [0, 0, 2, 0, 1, 0, 0, 0, 0, 0]);
    }
}
