//! The step after the solve: drops the pieces of cytoplasm that are no cells, and hands the seams back.

use super::FoundNuclei;
use super::partition::Partition;
use crate::costs::finish::FinishStep;
use crate::costs::learned::Prediction;
use crate::costs::maps::per_pixel;
use crate::geometry::{Grid, Run, pixel_count};
use crate::image::Image;
use crate::network::probability;
use crate::note::Note;
use crate::objects::Objects;

/// How many pixels a cell may grow into what the network takes for inside. This wins back its seams.
const GROWTH: usize = 3;

/// A cell without a nucleus needs this mean probability of "inside".
const LEAST_INSIDE_WITHOUT_NUCLEUS: f64 = 0.8;

/// The factor on the confidence of a cell without a nucleus.
const WITHOUT_NUCLEUS: f64 = 0.5;

pub(super) struct CellFilter {
    grid: Grid,
    /// The probability of "inside", from 0 to 255.
    inside: Vec<u8>,
    /// The confidence of the nucleus at each pixel, from 1 to 255, and 0 outside the nuclei.
    nuclei: Vec<u8>,
    /// Marks the pixels that the watershed gave to a nucleus.
    claimed: Vec<bool>,
    /// The number of pixels of a typical nucleus.
    nucleus_size: usize,
}

impl CellFilter {
    pub fn new(
        image: &Image,
        prediction: &Prediction,
        partition: &Partition,
        found: &FoundNuclei,
        diameter: f32,
    ) -> Self {
        let (grid, byte) = (image.grid, |share: f64| (255.0 * share).round() as u8);
        let confidence = |pixel: usize| byte(found.confidences[found.numbers[pixel] as usize - 1]).max(1);
        let side = |axis: usize| (0.85 * diameter / image.spacing()[axis]).clamp(1.0, grid.shape[axis] as f32);
        Self {
            grid,
            inside: per_pixel(&grid, |pixel| byte(probability(prediction.inside[pixel]).into())),
            nuclei: per_pixel(&grid, |pixel| if partition.nuclei[pixel] { confidence(pixel) } else { 0 }),
            claimed: per_pixel(&grid, |pixel| partition.has_nucleus(pixel)),
            nucleus_size: grid.axes().map(side).product::<f32>() as usize,
        }
    }

    fn pixels<'a>(&'a self, runs: &'a [Run]) -> impl Iterator<Item = usize> + 'a {
        runs.iter().flat_map(|run| run.pixels(&self.grid))
    }

    fn mean_inside(&self, runs: &[Run]) -> f64 {
        let sum: u64 = self.pixels(runs).map(|pixel| u64::from(self.inside[pixel])).sum();
        sum as f64 / (255 * pixel_count(runs)) as f64
    }

    /// The confidence of the surest nucleus among some pixels, if they hold any.
    fn nucleus(&self, runs: &[Run]) -> Option<f64> {
        let best = self.pixels(runs).map(|pixel| self.nuclei[pixel]).max().filter(|&best| best > 0)?;
        Some(f64::from(best) / 255.0)
    }

    /// Whether some pixels are a cell: they hold a nucleus, or are a large and clear cell that no nucleus has claimed.
    fn is_cell(&self, runs: &[Run]) -> bool {
        let (size, claimed) = (pixel_count(runs), || self.pixels(runs).filter(|&pixel| self.claimed[pixel]).count());
        self.nucleus(runs).is_some()
            || (2 * size >= self.nucleus_size
                && 2 * claimed() < size
                && self.mean_inside(runs) >= LEAST_INSIDE_WITHOUT_NUCLEUS)
    }
}

impl FinishStep for CellFilter {
    fn apply(&self, found: &mut Objects, solution: &[u32]) -> Option<Note> {
        found.retain(|runs| self.is_cell(runs));
        let is_cytoplasm = |pixel: usize| self.inside[pixel] > 127 && self.nuclei[pixel] == 0;
        match found.problem.hull(1) {
            Some(_) => found.grow_into(solution, GROWTH, is_cytoplasm),
            None => found.grow_freely(GROWTH, is_cytoplasm),
        }
        None
    }

    fn confidence(&self, runs: &[Run]) -> Option<f64> {
        Some(self.mean_inside(runs) * self.nucleus(runs).unwrap_or(WITHOUT_NUCLEUS))
    }
}
