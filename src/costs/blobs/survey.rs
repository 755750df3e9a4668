//! Estimates the size and contrast of the objects.
//!
//! A network looks for objects of about 10 pixels on each level of a pyramid. Every pixel that it takes for part of
//! one votes for a size, so that nucleoli, clumps and noise, which it has learned to pass over, do not.

use super::network::SIZE;
use super::relief::Relief;
use crate::Mode;
use crate::control::Watch;
use crate::costs::filters::{quantile, quantiles, resample};
use crate::model::Grid;
use rayon::prelude::*;
use std::array::from_fn;

/// The diameter, in pixels of a level, that the network looks for.
const DIAMETER: f32 = 10.0;

/// The network's sizes are half an octave apart, and [`DIAMETER`] is this one of them.
const MIDDLE: usize = 3;
const SIZES: usize = 6;

/// The most slices of a stack that vote.
const SLICES: usize = 12;

pub(super) struct Survey {
    levels: Vec<Level>,
    /// A vote counts for its area over this power of its diameter: 0 would weigh areas, and 2 count objects.
    power: f32,
}

struct Level {
    /// For each size, the weighted area of its objects.
    areas: [f64; SIZES],
    /// The median signal of the objects; without any, the height of the highest peaks.
    contrast: f32,
}

impl Survey {
    pub fn new(grid: &Grid, grey: &[f32], spacing: [f32; 3], mode: Mode, watch: &Watch) -> Self {
        // Bright specks must not outvote the nuclei. Stained nuclei, though, lie in cells that are larger and paler.
        let (power, emphasis) = if mode == Mode::Dark { (2.0, 2) } else { (1.2, 1) };
        let (mut grid, mut values) = slices(grid, grey);
        let shrink = |grid: &Grid, values: &[f32], step: [f64; 3]| {
            let to = Grid { shape: from_fn(|axis| (grid.shape[axis] as f64 / step[axis]).ceil() as usize), ..*grid };
            (to, resample(grid, values, &to, step))
        };
        if spacing[1] != 1.0 {
            (grid, values) = shrink(&grid, &values, [1.0, 1.0 / f64::from(spacing[1]).min(2.0), 1.0]);
        }
        let mut levels = Vec::new();
        loop {
            let next = shrink(&grid, &values, [1.0, 2.0, 2.0]);
            levels.push(Level::new(grid, values, emphasis, watch));
            (grid, values) = next;
            if grid.shape[1].max(grid.shape[2]) < 8 {
                return Self { levels, power };
            }
        }
    }

    /// The diameter of a typical cross-section, in pixels along x, if there are any objects.
    pub fn diameter(&self) -> Option<f32> {
        // Two levels see each size, but only the first sees the smallest.
        let mut votes = vec![0.0; 2 * self.levels.len() + SIZES];
        for (index, level) in self.levels.iter().enumerate() {
            for (size, area) in level.areas.iter().enumerate().skip(if index == 0 { 0 } else { 2 }) {
                let (bin, share) = (2 * index + size, if index == 0 && size < 4 { 1.0 } else { 0.5 });
                votes[bin] += share * area * 4f64.powi(index as i32) / f64::from(width(bin as f32).powf(self.power));
            }
        }
        let mut left = votes.iter().sum::<f64>() / 2.0;
        for (bin, &vote) in votes.iter().enumerate().filter(|&(_, &vote)| vote > 0.0) {
            if vote >= left {
                return Some(width(bin as f32 - 0.5 + (left / vote) as f32));
            }
            left -= vote;
        }
        None
    }

    /// How far the objects of about this diameter stand out.
    pub fn contrast(&self, diameter: f32) -> f32 {
        let nearest = (diameter / DIAMETER).log2().round().max(0.0) as usize;
        self.levels[nearest.min(self.levels.len() - 1)].contrast
    }
}

/// The diameter that a place in the histogram of sizes stands for.
fn width(bin: f32) -> f32 {
    DIAMETER * ((bin - MIDDLE as f32) / 2.0).exp2()
}

impl Level {
    /// Each vote is weighted by its signal to the power of `emphasis`.
    fn new(grid: Grid, values: Vec<f32>, emphasis: i32, watch: &Watch) -> Self {
        let relief = Relief::new(grid, values, DIAMETER, 2);
        let highest = match quantiles(&relief.peak, [0.999, 1.0]) {
            [usual, _] if usual > 0.0 => usual,
            _ => relief.peak.iter().copied().fold(0.0, f32::max),
        };
        let (voters, logits) = relief.show(&SIZE, highest, watch);
        let vote = |voter: usize| {
            let none = logits[SIZES][voter];
            if logits[..SIZES].iter().all(|logits| logits[voter] < none - 2.0) {
                return None;
            }
            let odds: [f32; SIZES] = from_fn(|size| (logits[size][voter] - none).min(40.0).exp());
            let (total, [z, y, x]) = (1.0 + odds.iter().sum::<f32>(), voters.point(voter));
            // A pixel votes if it is more likely part of an object than not.
            (total > 2.0).then(|| (odds.map(|odds| odds / total), relief.signal[grid.index([z, 2 * y, 2 * x])]))
        };
        let votes: Vec<_> = (0..voters.len()).into_par_iter().with_min_len(1 << 13).filter_map(vote).collect();
        let mut areas = [0.0; SIZES];
        for (shares, signal) in &votes {
            let weight = f64::from(signal.min(highest).max(0.0)).powi(emphasis);
            areas.iter_mut().zip(shares).for_each(|(area, &share)| *area += weight * f64::from(share));
        }
        let mut signals: Vec<f32> = votes.iter().map(|vote| vote.1).collect();
        let contrast = quantile(&mut signals, 0.5);
        Self { areas, contrast: if contrast > 0.0 { contrast } else { highest } }
    }
}

/// From each of at most [`SLICES`] parts of the stack, the slice that varies most.
fn slices(grid: &Grid, grey: &[f32]) -> (Grid, Vec<f32>) {
    let ([depth, height, width], area) = (grid.shape, grid.strides()[0]);
    if depth == 1 {
        return (*grid, grey.to_vec());
    }
    let variance = |slice: &[f32]| {
        let mean = slice.iter().map(|&value| f64::from(value)).sum::<f64>() / area as f64;
        slice.iter().map(|&value| (f64::from(value) - mean).powi(2)).sum::<f64>()
    };
    let variances: Vec<f64> = grey.par_chunks(area).map(variance).collect();
    let count = depth.div_ceil(4).min(SLICES);
    let mut values = Vec::with_capacity(count * area);
    for part in 0..count {
        let best =
            (part * depth / count..(part + 1) * depth / count).max_by(|&a, &b| variances[a].total_cmp(&variances[b]));
        values.extend_from_slice(&grey[best.expect("no part is empty") * area..][..area]);
    }
    (Grid { shape: [count, height, width], ..*grid }, values)
}
