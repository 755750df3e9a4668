//! The steps after the solve: they drop the pieces of cytoplasm that are no cells, hand the seams back, and clear the
//! slivers of nuclei that convex cells have cut off.

use super::FoundNuclei;
use super::partition::Partition;
use super::potts::NUCLEUS;
use crate::costs::finish::FinishStep;
use crate::costs::learned::Prediction;
use crate::costs::maps::per_pixel;
use crate::geometry::{Components, Grid, Run, pixel_count, points};
use crate::image::Image;
use crate::network::probability;
use crate::note::Note;
use crate::objects::Objects;
use std::cmp::Reverse;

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
    /// Each pixel's nucleus, from 1, or 0.
    nuclei: Vec<u32>,
    /// The number of pixels of each nucleus, and its confidence.
    sizes: Vec<usize>,
    confidences: Vec<f64>,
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
        let mut sizes = vec![0; found.confidences.len()];
        found.numbers.iter().filter(|&&number| number != 0).for_each(|&number| sizes[number as usize - 1] += 1);
        let side = |axis: usize| (0.85 * diameter / image.spacing()[axis]).clamp(1.0, grid.shape[axis] as f32);
        Self {
            grid,
            inside: per_pixel(&grid, |pixel| byte(probability(prediction.inside[pixel]).into())),
            nuclei: per_pixel(&grid, |pixel| if partition.nuclei[pixel] { found.numbers[pixel] } else { 0 }),
            sizes,
            confidences: found.confidences.clone(),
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

    /// The confidence of the surest nucleus among some pixels, if they hold more than a sliver of any.
    fn nucleus(&self, runs: &[Run]) -> Option<f64> {
        let mut held: Vec<usize> =
            self.pixels(runs).filter_map(|at| (self.nuclei[at] as usize).checked_sub(1)).collect();
        held.sort_unstable();
        let whole = held.chunk_by(|a, b| a == b).filter(|same| !is_sliver(same.len(), self.sizes[same[0]]));
        whole.map(|same| self.confidences[same[0]]).reduce(f64::max)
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

/// Whether a part of a nucleus is too small to count as one.
fn is_sliver(part: usize, whole: usize) -> bool {
    3 * part < whole
}

/// Marks the nuclei of a `solution`, as far as they lie in the final `cells`. A cell keeps only its largest piece of a
/// nucleus, and no sliver. A nucleus whose cell was dropped stays marked, so that a click can bring both back.
pub(crate) fn nuclei_mask(grid: &Grid, solution: &[u32], cells: &[u32]) -> Vec<bool> {
    let (mut mask, cell) = (vec![false; grid.len()], |run: &Run| cells[run.pixels(grid).start]);
    for nucleus in Components::find(grid, solution, |label| label == NUCLEUS).iter() {
        let pixels: Vec<_> = points(nucleus).collect();
        let stretches = pixels.chunk_by(|&a, &b| cells[grid.index(a)] == cells[grid.index(b)]);
        let runs: Vec<Run> = stretches.flat_map(|same| Run::joined(same.iter().copied())).collect();
        let pieces = Components::of_runs(grid, &runs, |a, b| cell(a) == cell(b));
        let mut kept: Vec<&[Run]> = pieces.iter().filter(|runs| !is_sliver(pixel_count(runs), pixels.len())).collect();
        kept.sort_by_key(|runs| (cell(&runs[0]), Reverse(pixel_count(runs))));
        kept.dedup_by_key(|runs| cell(&runs[0]));
        kept.into_iter().flatten().for_each(|run| mask[run.pixels(grid)].fill(true));
    }
    mask
}
