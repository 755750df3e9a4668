//! From the network's prediction to the costs of labels and edges.

use super::basins::{OUTSIDE, valleys};
use super::blend::{CERTAIN, Prediction};
use super::tuning::Tuning;
use crate::costs::maps::{combine, combined, edges, factor, per_pixel, two_labels};
use crate::costs::smoothing::outline_factor;
use crate::error::Result;
use crate::geometry::Grid;
use crate::image::Image;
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

/// The height of a pixel in the map whose valleys part the objects.
fn height(tuning: &Tuning, logit: f32, depth: f32, boundary: f32) -> f32 {
    if logit > VALLEY_END { depth - tuning.boundary * boundary } else { OUTSIDE }
}

/// Marks the pixels that are inside an object and in no valley. A valley needs this `share` of a deep one's prominence.
pub(super) fn cores(grid: &Grid, Prediction { inside, boundary, depth, .. }: &Prediction, share: f32) -> Vec<bool> {
    let (tuning, logit) = (Tuning::of(grid), |pixel: usize| with_core_bonus(inside[pixel], depth[pixel]));
    let heights = per_pixel(grid, |pixel| height(tuning, logit(pixel), depth[pixel], boundary[pixel]));
    let valleys = valleys(grid, &heights, &[share * tuning.prominence]);
    per_pixel(grid, |pixel| logit(pixel) > 0.0 && valleys[pixel] == 0)
}

/// The problem for a prediction that was made on network pixels of this `width`, in pixels of the image.
pub(super) fn problem(image: &Image, width: f32, prediction: Prediction, options: &CostOptions) -> Result<Problem> {
    let (Prediction { mut inside, boundary, depth, size }, grid, tuning) =
        (prediction, &image.grid, Tuning::of(&image.grid));
    drop(size);
    combine(&mut inside, [&depth], |_, logit, [depth]| with_core_bonus(logit, depth));
    let outline = 0.1 * width.min(2.0) * outline_factor(options.smoothness, 8.0);
    // Filling a concavity costs an area and a cut only a length, so cuts must be dearer in larger objects.
    let cohesion = tuning.cohesion * width / factor(options.split, 8.0);
    // A valley stays one pixel wide in larger objects, so each of its pixels must count for more.
    let valley_cost = 0.4 * width.max(1.0);

    let heights =
        combined([&inside, &depth, &boundary], |[logit, depth, boundary]| height(tuning, logit, depth, boundary));
    let deep = tuning.prominence / factor(options.split, 5.0);
    let mut valleys = valleys(grid, &heights, &[deep / 2.0, deep]);
    drop(heights);
    // The depth also dips where the network merely doubts an object. Such a valley counts as shallow, so that convexity
    // decides whether to cut there.
    let least_boundary = tuning.least_boundary / factor(options.split, 5.0);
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
    drop((depth, valleys));
    let edges = edges(image, |_, u, v| stiffness[u].min(stiffness[v]));
    drop(stiffness);
    two_labels(grid, inside, edges)
}
