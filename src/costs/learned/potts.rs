//! From the network's prediction to the costs of labels and edges.

use super::basins::{OUTSIDE, valleys};
use super::blend::{CERTAIN, Prediction};
use crate::costs::maps::{combine, combined, edges, factor, per_pixel, two_labels, update};
use crate::costs::smoothing::outline_factor;
use crate::error::Result;
use crate::geometry::Grid;
use crate::image::Image;
use crate::network::Tuning;
use crate::options::CostOptions;
use crate::problem::Problem;

/// Valleys are followed outwards down to this logit of "inside", or two objects would join round a valley's end.
const VALLEY_END: f32 = -2.0;

/// The share of their usual costs that labels and edges keep in a shallow valley, which has half the prominence of a
/// deep one.
const SHALLOW: f32 = 0.4;

/// The logit of "inside", raised deep in an object. Losing a doubtful core would break the object in two.
fn with_core_bonus(logit: f32, depth: f32) -> f32 {
    logit + 4.0 * (depth - 0.1).max(0.0)
}

/// Marks the pixels that are inside an object and in no valley. A valley needs this `share` of a deep one's prominence.
pub(super) fn cores(grid: &Grid, prediction: &Prediction, share: f32) -> Vec<bool> {
    let Prediction { inside, depth, tuning, .. } = prediction;
    let valleys = valleys(grid, &heights(prediction), &[share * tuning.prominence]);
    per_pixel(grid, |pixel| with_core_bonus(inside[pixel], depth[pixel]) > 0.0 && valleys[pixel] == 0)
}

/// What it takes for a valley to part two objects.
pub(super) struct Valleys {
    /// The prominence from which a valley counts as deep.
    pub prominence: f32,
    /// Where a boundary is less probable than this, no valley counts as deep.
    pub least_boundary: f32,
}

impl Valleys {
    pub fn new(tuning: &Tuning, split: f64) -> Self {
        let ease = factor(split, 5.0);
        Self { prominence: tuning.prominence / ease, least_boundary: tuning.least_boundary / ease }
    }
}

/// The map whose valleys part the objects.
pub(super) fn heights(Prediction { inside, boundary, depth, tuning, .. }: &Prediction) -> Vec<f32> {
    combined([inside, depth, boundary], |[logit, depth, boundary]| {
        if with_core_bonus(logit, depth) > VALLEY_END { depth - tuning.boundary * boundary } else { OUTSIDE }
    })
}

/// The problem for a prediction that was made on network pixels of this `width`, in pixels of the image.
pub(super) fn problem(image: &Image, width: f32, prediction: Prediction, options: &CostOptions) -> Result<Problem> {
    let FlatCosts { excess, stiffness } = FlatCosts::new(&image.grid, width, prediction, options, None);
    let edges = edges(image, |_, u, v| stiffness[u].min(stiffness[v]));
    drop(stiffness);
    two_labels(&image.grid, excess, edges)
}

/// The costs of objects and background, for each pixel.
pub(super) struct FlatCosts {
    /// How much more the pixel costs as object than as background.
    pub excess: Vec<f32>,
    /// The most that a cut beside the pixel costs.
    pub stiffness: Vec<f32>,
}

impl FlatCosts {
    /// `needs_no_seam` tells the pixels of valleys that need not become background to part their objects.
    pub fn new(
        grid: &Grid,
        width: f32,
        mut prediction: Prediction,
        options: &CostOptions,
        needs_no_seam: Option<&(dyn Fn(usize) -> bool + Sync)>,
    ) -> Self {
        prediction.size = Vec::new();
        let (limits, tuning) = (Valleys::new(&prediction.tuning, options.split), prediction.tuning);
        let mut valleys = valleys(grid, &heights(&prediction), &[limits.prominence / 2.0, limits.prominence]);
        if let Some(needs_no_seam) = needs_no_seam {
            update(&mut valleys, |pixel, rank| if rank > 0 && needs_no_seam(pixel) { 0 } else { rank });
        }
        let Prediction { mut inside, boundary, depth, .. } = prediction;
        combine(&mut inside, [&depth], |_, logit, [depth]| with_core_bonus(logit, depth));
        let outline = 0.1 * width.min(2.0) * outline_factor(options.smoothness, 8.0);
        // Filling a concavity costs an area and a cut only a length, so cuts must be dearer in larger objects.
        let cohesion = tuning.cohesion * width / factor(options.split, 8.0);
        // A valley stays one pixel wide in larger objects, so each of its pixels must count for more.
        let valley_cost = 0.4 * width.max(1.0);

        // The depth also dips where the network merely doubts an object. Such a valley counts as shallow, so that
        // convexity decides whether to cut there.
        let least_boundary = limits.least_boundary;
        combine(&mut valleys, [&boundary, &inside], move |_, rank, [boundary, logit]| {
            rank - u8::from((rank == 2) & (boundary < least_boundary) & (logit > 0.0))
        });

        let (mut stiffness, ranks) = (boundary, &valleys[..]);
        combine(
            &mut stiffness,
            [&inside, &depth],
            #[inline(always)]
            move |pixel, boundary, [logit, depth]| {
                let (rank, firmness) = (ranks[pixel], (logit / CERTAIN).clamp(0.0, 1.0) * (0.1 + depth));
                let share = f32::from(rank == 0) + SHALLOW * f32::from(rank == 1);
                (outline + cohesion * firmness) * (1.0 - 1.5 * boundary).max(0.0) * share
            },
        );
        combine(
            &mut inside,
            [&depth],
            #[inline(always)]
            move |pixel, logit, [depth]| match (ranks[pixel], (-logit / CERTAIN).clamp(-1.0, 1.0)) {
                (2, _) => valley_cost,
                (1, excess) => SHALLOW * excess,
                (_, excess) if excess > 0.0 => excess,
                // A pixel costs less to lose at an object's rim than in its core.
                (_, excess) => excess * (0.3 + 1.4 * depth),
            },
        );
        Self { excess: inside, stiffness }
    }
}
