//! Gives each object of the solver a confidence, from how well it agrees with the network's prediction.

use super::blend::Prediction;
use super::notes::doubt;
use crate::costs::finish::FinishStep;
use crate::costs::maps::combined;
use crate::geometry::{Grid, Run};
use crate::image::Image;
use crate::math::{cbrtf, log2f};
use crate::network::{Tuning, probability};
use crate::note::Note;
use crate::objects::{Object, Objects};
use std::f32::consts::PI;

/// The largest object size that the byte maps can hold, as the base 2 logarithm of a width.
const OCTAVES: f32 = 16.0;

/// The confidence that an object needs at the default sensitivity.
const LEAST_CONFIDENCE: f64 = 0.3;

/// How many pixels an object may grow into what the network takes for inside. This wins back its seams, and what
/// convexity trimmed.
const GROWTH: usize = 3;

/// A compact copy of the prediction, which outlives the solve.
pub(super) struct Confidence {
    grid: Grid,
    /// The area or volume of a pixel, in units of its width.
    volume: f32,
    /// Three maps of bytes from 0 to 255: the probability of "inside", the depth, and the size as a share of
    /// [`OCTAVES`].
    maps: [Vec<u8>; 3],
    /// Marks the padding and NaN pixels. Empty if there are none.
    missing: Vec<bool>,
    tuning: Tuning,
}

impl Confidence {
    pub(super) fn new(
        image: &Image,
        Prediction { inside, depth, size, tuning, .. }: &Prediction,
        missing: Vec<bool>,
    ) -> Self {
        // Adding 2^23 rounds to a whole number, and leaves it in the float's lowest bits. Unlike a cast, this
        // vectorises.
        let byte = |share: f32| (255.0 * share.clamp(0.0, 1.0) + (1 << 23) as f32).to_bits() as u8;
        let maps = [
            combined(
                [inside],
                #[inline(always)]
                |[logit]| byte(probability(logit)),
            ),
            combined([depth], |[depth]| byte(depth)),
            combined([size], |[size]| byte(size / OCTAVES)),
        ];
        Self { grid: image.grid, volume: image.spacing().iter().product(), maps, missing, tuning: *tuning }
    }

    /// The approximate probability that these pixels are one whole object.
    pub fn of(&self, runs: &[Run]) -> f64 {
        let (mut sums, mut count) = ([0u64; 4], 0u64);
        for run in runs {
            let [inside, depth, size] = self.maps.each_ref().map(|per_pixel| &per_pixel[run.pixels(&self.grid)]);
            for ((&inside, &depth), &size) in inside.iter().zip(depth).zip(size) {
                let [inside, depth, size] = [inside, depth, size].map(u64::from);
                sums = [sums[0] + inside, sums[1] + depth, sums[2] + size, sums[3] + depth * depth];
            }
            count += run.len() as u64;
        }
        let [inside, depth, size, square] = sums.map(|sum| sum as f32 / (255 * count) as f32);
        let (volume, bounds) = (count as f32 * self.volume, Run::bounds(runs));
        let diameter = if self.grid.shape[0] > 1 { cbrtf(6.0 * volume / PI) } else { (4.0 * volume / PI).sqrt() };
        let spread = (square / 255.0 - depth * depth).max(0.0).sqrt();
        let cut = (1..3).any(|axis| bounds.low[axis] == 0 || bounds.high[axis] as usize == self.grid.shape[axis]);
        let pixels = runs.iter().filter(|_| !self.missing.is_empty()).flat_map(|run| run.pixels(&self.grid));
        let cut = cut || pixels.flat_map(|pixel| self.grid.neighbours(pixel)).any(|(_, other)| self.missing[other]);
        let features = [1.0, inside, depth, spread, (log2f(diameter) - OCTAVES * size).min(0.0), cut.into()];
        let weights = self.tuning.confidence;
        probability(features.iter().zip(weights).map(|(feature, weight)| feature * weight).sum()).into()
    }
}

/// The step after the solve: drops the doubtful objects, and grows the others into what the network takes for inside.
pub(super) struct ConfidenceFilter {
    pub confidence: Confidence,
    pub sensitivity: f64,
    /// Marks the painted pixels, whose objects are kept however doubtful. Empty without strokes.
    pub painted: Vec<bool>,
    /// The options to try if the whole result is doubtful. Without any, no note is given.
    pub advice: Option<String>,
}

impl ConfidenceFilter {
    fn keeps(&self, runs: &[Run]) -> bool {
        let grid = &self.confidence.grid;
        let is_painted = |run: &Run| self.painted.get(run.pixels(grid)).is_some_and(|own| own.contains(&true));
        self.confidence.of(runs) >= LEAST_CONFIDENCE * 2.0 * (1.0 - self.sensitivity) || runs.iter().any(is_painted)
    }
}

impl FinishStep for ConfidenceFilter {
    fn apply(&self, found: &mut Objects, solution: &[u32]) -> Option<Note> {
        found.retain(|runs| self.keeps(runs));
        found.grow_into(solution, GROWTH, |pixel| self.confidence.maps[0][pixel] > 127);
        None
    }

    fn confidence(&self, runs: &[Run]) -> Option<f64> {
        Some(self.confidence.of(runs))
    }

    fn note_on(&self, objects: &[Object]) -> Option<Note> {
        doubt(objects, self.confidence.tuning.least_mean_confidence.into(), self.advice.as_ref()?)
    }
}
