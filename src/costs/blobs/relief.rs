//! What the networks see: how far each pixel stands above its background. `training/examples.py` does the same.

use super::network::Network;
use crate::control::Watch;
use crate::costs::filters::{maximum, mean, minimum};
use crate::model::Grid;
use rayon::prelude::*;

/// Differences below this share of the values are the rounding errors of the filters.
const ROUNDING: f32 = 2e-6;

pub(super) struct Relief {
    grid: Grid,
    /// The image less its background.
    pub signal: Vec<f32>,
    /// The highest signal within about half a diameter.
    pub peak: Vec<f32>,
}

impl Relief {
    /// The relief of objects `diameter` pixels across. With an `ndim` of 2, each slice is on its own.
    pub fn new(grid: Grid, mut signal: Vec<f32>, diameter: f32, ndim: usize) -> Self {
        let within = |radius: f32| [if ndim == 3 { radius.round() } else { 0.0 }, radius.round(), radius.round()];
        let mut peak = signal.clone();
        mean(&grid, &mut peak, within(1.0));
        // An opening removes whatever is narrower than its window.
        let mut background = peak.clone();
        minimum(&grid, &mut background, within(2.0 * diameter));
        maximum(&grid, &mut background, within(2.0 * diameter));
        mean(&grid, &mut background, within(diameter));
        for plane in [&mut signal, &mut peak] {
            plane.par_iter_mut().zip(&background).with_min_len(1 << 15).for_each(|(value, floor)| {
                *value = if (*value - floor).abs() > ROUNDING * floor.abs() { *value - floor } else { 0.0 };
            });
        }
        drop(background);
        maximum(&grid, &mut peak, within(0.5 * diameter));
        mean(&grid, &mut peak, within(0.25 * diameter));
        Self { grid, signal, peak }
    }

    pub fn into_peak(self) -> Vec<f32> {
        self.peak
    }

    /// Runs a network on the signal over `contrast`, compressed, and on the signal over its nearby peak.
    pub fn show(&self, network: &Network, contrast: f32, watch: &Watch) -> (Grid, Vec<Vec<f32>>) {
        let gain = 1.0 / contrast.max(f32::MIN_POSITIVE);
        let features = |first: usize, row: &mut [[f32; 2]]| {
            for ((features, signal), peak) in row.iter_mut().zip(&self.signal[first..]).zip(&self.peak[first..]) {
                let (signal, peak) = ((gain * signal).clamp(-99.0, 99.0), (gain * peak).clamp(0.0, 99.0));
                *features = [signal / (0.25 + signal.abs()).sqrt(), (signal / (peak + 0.1)).clamp(-1.0, 2.0)];
            }
        };
        network.run(&self.grid, features, watch)
    }
}
