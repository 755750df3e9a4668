//! Tells empty glass from tissue, so that only the tissue is segmented.
//!
//! The objects of the sampled windows show how much a block varies where it holds one. A block is empty if it varies
//! far less than that in every channel. Noise and dirt can thus cost time, but no objects like those that were seen.

use super::contrast::Look;
use super::level::smallest_diameter;
use super::piece::meet;
use super::record::Record;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::filters::quantile;
use crate::geometry::{Bounds, Grid};
use crate::options::{Mode, Options};

/// A block is empty below this share of the range of the faintest object.
const OF_FAINTEST: f32 = 0.7;
/// It must also be below this share of the range of a typical object.
const OF_TYPICAL: f32 = 0.3;
/// An object below this share of a typical one does not count. The network may take the blotches that JPEG leaves on
/// glass for objects, and one of those would make all the glass count as tissue.
const BLOTCH: f32 = 0.05;
/// A limit that every range exceeds.
const NEVER_EMPTY: f32 = -1.0;
/// About how many objects of each window are looked at.
const OBJECTS: usize = 200;

pub(super) struct Glass<'a> {
    analysis: &'a Analysis,
    frame: usize,
    look: Look,
    /// For each channel, the greatest range of an empty block.
    limits: Vec<f32>,
}

impl<'a> Glass<'a> {
    /// Learns what is empty from the `samples` of a frame. `options` have the estimates, in full-size pixels.
    pub fn new(analysis: &'a Analysis, frame: usize, options: &Options, samples: &[(Bounds, Record)]) -> Result<Self> {
        let channels = analysis.channels()?.len();
        let has_objects = samples.iter().any(|(_, sample)| !sample.layers[0].is_empty());
        let diameter = smallest_diameter(options).filter(|_| options.mode.is_learned() && options.spots.is_empty());
        let fills_image = options.mode == Mode::Superpixels || options.tessellates();
        let Some(diameter) = diameter.filter(|_| has_objects && !fills_image) else {
            // An object may be a single pixel here, so that only a block of one value is empty.
            let limits = vec![if fills_image { NEVER_EMPTY } else { 0.0 }; channels];
            return Ok(Self { analysis, frame, look: Look::new(analysis, 0.0, 1.0, None)?, limits });
        };
        let look = Look::new(analysis, diameter / 3.0, diameter / 2.0, options.slice_spacing)?;
        let mut of_objects = vec![Vec::new(); channels];
        for (window, sample) in samples.iter().filter(|(_, sample)| !sample.layers[0].is_empty()) {
            let blocks = look.blocks(frame, *window)?;
            for piece in sample.layers[0].iter().step_by(sample.layers[0].len().div_ceil(OBJECTS)) {
                let under: Vec<usize> =
                    (0..blocks.boxes.len()).filter(|&at| meet(&blocks.boxes[at], &piece.bounds)).collect();
                for (all, ranges) in of_objects.iter_mut().zip(&blocks.ranges) {
                    all.push(under.iter().map(|&at| ranges[at]).fold(0.0, f32::max));
                }
            }
        }
        let limit = |mut all: Vec<f32>| {
            let typical = quantile(&mut all, 0.5);
            let faintest = all.into_iter().filter(|&range| range >= BLOTCH * typical).fold(typical, f32::min);
            (OF_FAINTEST * faintest).min(OF_TYPICAL * typical)
        };
        let mut limits: Vec<f32> = of_objects.into_iter().map(limit).collect();
        // If this look cannot see the objects, it cannot tell what is empty.
        if limits.iter().all(|&limit| limit == 0.0) {
            limits.fill(NEVER_EMPTY);
        }
        Ok(Self { analysis, frame, look, limits })
    }

    /// The blocks of a `core` that are not empty, and lie at least partly in the region.
    pub fn occupied(&self, core: Bounds) -> Result<Vec<Bounds>> {
        let region = self.analysis.region(self.frame, core)?;
        if region.as_ref().is_some_and(|region| !region.contains(&true)) {
            return Ok(Vec::new());
        }
        let blocks = self.look.blocks(self.frame, core)?;
        let grid = Grid { shape: core.extent().map(|length| length as usize), ndim: 3 };
        let is_open =
            |block: &Bounds| region.as_ref().is_none_or(|it| block.moved(core.low.map(|c| -c)).holds_any(&grid, it));
        let varies = |at: usize| blocks.ranges.iter().zip(&self.limits).any(|(ranges, &limit)| ranges[at] > limit);
        Ok((0..blocks.boxes.len()).filter(|&at| varies(at)).map(|at| blocks.boxes[at]).filter(is_open).collect())
    }
}
