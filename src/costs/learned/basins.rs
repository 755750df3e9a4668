//! Where the predicted depth has a valley between two peaks. Unlike a predicted seam, such a line has no gaps.

use crate::costs::planes::{TASK, plane};
use crate::model::{Grid, Sets};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A height that is no part of any hill.
pub(super) const OUTSIDE: f32 = f32::MIN;

/// For each pixel, how many of the rising `prominences` the valley has that it lies in: 0 if it lies in none.
///
/// A valley's prominence is how far the lower of its two peaks stands above its highest point. It is one pixel wide.
pub(super) fn valleys(grid: &Grid, heights: &[f32], prominences: &[f32]) -> Vec<u8> {
    let higher = |a: usize, b: usize| heights[a] > heights[b] || (heights[a] == heights[b] && a < b);
    let near = |pixel: usize| grid.neighbours(pixel).map(|(_, other)| other).filter(|&other| heights[other] != OUTSIDE);
    let uphill = plane(grid, |pixel| match heights[pixel] {
        OUTSIDE => pixel as u32,
        _ => near(pixel).fold(pixel, |top, other| if higher(other, top) { other } else { top }) as u32,
    });
    let peaks = Sets::of_forest(uphill).into_roots();

    // Each pixel that lies just below one of another hill, and that one.
    let (peaks, strides) = (&peaks, grid.strides());
    let borders = heights.par_chunks(TASK).enumerate().flat_map_iter(|(task, own)| {
        let mut borders = Vec::new();
        for (pixel, _) in (task * TASK..).zip(own).filter(|(_, height)| **height != OUTSIDE) {
            for (axis, other) in grid.axes().map(|axis| (axis, pixel + strides[axis])) {
                let differs = other < peaks.len() && peaks[other] != peaks[pixel] && heights[other] != OUTSIDE;
                if differs && grid.point(pixel)[axis] as usize + 1 < grid.shape[axis] {
                    borders.push(if higher(pixel, other) { [other, pixel] } else { [pixel, other] }.map(|i| i as u32));
                }
            }
        }
        borders
    });
    let borders: Vec<[u32; 2]> = borders.collect();

    let (mut numbers, mut tops, mut passes) = (FxHashMap::default(), Vec::new(), FxHashMap::default());
    let mut number = |pixel: u32| {
        *numbers.entry(peaks[pixel as usize]).or_insert_with_key(|&peak| {
            tops.push(heights[peak as usize]);
            tops.len() as u32 - 1
        })
    };
    let hills: Vec<[u32; 2]> = borders.iter().map(|border| border.map(&mut number)).collect();
    for (&[low, _], &[a, b]) in borders.iter().zip(&hills) {
        let pass = passes.entry([a.min(b), a.max(b)]).or_insert(OUTSIDE);
        *pass = heights[low as usize].max(*pass);
    }
    let mut passes: Vec<_> = passes.into_iter().collect();
    passes.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));

    let (mut merged, mut valleys) = (Sets::new(tops.len()), vec![0; grid.len()]);
    for (level, prominence) in (1..).zip(prominences) {
        for &(pair, pass) in &passes {
            let [a, b] = pair.map(|hill| merged.root(hill as usize));
            let (low, high) = if tops[a] < tops[b] { (a, b) } else { (b, a) };
            if tops[low] - pass < *prominence {
                merged.put_under(low, high);
            }
        }
        for (&[low, _], &[a, b]) in borders.iter().zip(&hills) {
            if merged.root(a as usize) != merged.root(b as usize) {
                valleys[low as usize] = level;
            }
        }
    }
    valleys
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn valleys_are_ranked_by_their_lower_peak() {
        let heights = [0.0, 1.0, 0.2, 0.9, 0.7, 0.88, 0.87, 0.875, OUTSIDE, 0.5];
        let grid = Grid::new(&[1, 10], "image").unwrap();
        assert_eq!(valleys(&grid, &heights, &[0.1, 0.5]), [0, 0, 2, 0, 1, 0, 0, 0, 0, 0]);
    }
}
