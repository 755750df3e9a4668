//! From the network's answers to the costs of labels and edges.

use super::basins::{OUTSIDE, valleys};
use super::blend::{Blend, CERTAIN};
use super::tuning::Tuning;
use crate::costs::planes::{combine, combined, edges, factor, plane, two_labels};
use crate::costs::smoothing::outline_factor;
use crate::error::Result;
use crate::geometry::Grid;
use crate::image::Image;
use crate::options::CostOptions;
use crate::problem::Problem;

/// Valleys run on to this logit, or two objects would join round their ends.
const FOOT: f32 = -2.0;

/// A shallow valley has half the prominence of a deep one, and this share of the costs round it.
const SHALLOW: f32 = 0.4;

/// Losing a doubtful core would break an object in two, so it gets the benefit of the doubt.
fn lenient(logit: f32, depth: f32) -> f32 {
    logit + 4.0 * (depth - 0.1).max(0.0)
}

fn height(tuning: &Tuning, logit: f32, depth: f32, seam: f32) -> f32 {
    if logit > FOOT { depth - tuning.seam * seam } else { OUTSIDE }
}

/// For each pixel, whether it is inside an object, and in no valley that has this share of a deep one's prominence.
pub(super) fn cores(grid: &Grid, Blend { inside, seam, depth, .. }: &Blend, share: f32) -> Vec<bool> {
    let (tuning, logit) = (Tuning::of(grid), |pixel: usize| lenient(inside[pixel], depth[pixel]));
    let heights = plane(grid, |pixel| height(tuning, logit(pixel), depth[pixel], seam[pixel]));
    let valleys = valleys(grid, &heights, &[share * tuning.prominence]);
    plane(grid, |pixel| logit(pixel) > 0.0 && valleys[pixel] == 0)
}

/// The problem for answers that were found on pixels about `width` wide.
pub(super) fn problem(image: &Image, width: f32, blend: Blend, options: &CostOptions) -> Result<Problem> {
    let (Blend { mut inside, seam, depth, size }, grid, tuning) = (blend, &image.grid, Tuning::of(&image.grid));
    drop(size);
    combine(&mut inside, [&depth], |_, logit, [depth]| lenient(logit, depth));
    let outline = 0.1 * width.min(2.0) * outline_factor(options.smoothness, 8.0);
    // Filling a concavity costs an area and a cut only a length, so cuts must be dearer in larger objects.
    let cohesion = tuning.cohesion * width / factor(options.split, 8.0);
    // A valley stays one pixel wide in larger objects, so each of its pixels must count for more.
    let bridge = 0.4 * width.max(1.0);

    let heights = combined([&inside, &depth, &seam], |[logit, depth, seam]| height(tuning, logit, depth, seam));
    let deep = tuning.prominence / factor(options.split, 5.0);
    let mut valleys = valleys(grid, &heights, &[deep / 2.0, deep]);
    drop(heights);
    // The depth also sags where the network merely doubts an object. Convexity decides whether to cut there.
    let seamless = tuning.seamless / factor(options.split, 5.0);
    combine(&mut valleys, [&seam, &inside], move |_, rank, [seam, logit]| {
        rank - u8::from((rank == 2) & (seam < seamless) & (logit > 0.0))
    });

    let (mut stiffness, ranks) = (seam, &valleys[..]);
    combine(
        &mut stiffness,
        [&inside, &depth],
        #[inline(always)]
        move |pixel, seam, [logit, depth]| {
            let (rank, firmness) = (ranks[pixel], (logit / CERTAIN).clamp(0.0, 1.0) * (0.1 + depth));
            let share = f32::from(rank == 0) + SHALLOW * f32::from(rank == 1);
            (outline + cohesion * firmness) * (1.0 - 1.5 * seam).max(0.0) * share
        },
    );
    combine(
        &mut inside,
        [&depth],
        #[inline(always)]
        move |pixel, logit, [depth]| match (ranks[pixel], (-logit / CERTAIN).clamp(-1.0, 1.0)) {
            (2, _) => bridge,
            (1, excess) => SHALLOW * excess,
            (_, excess) if excess > 0.0 => excess,
            // An object gives up its rim sooner than its core.
            (_, excess) => excess * (0.3 + 1.4 * depth),
        },
    );
    drop((depth, valleys));
    let edges = edges(image, |_, u, v| stiffness[u].min(stiffness[v]));
    drop(stiffness);
    two_labels(grid, inside, edges)
}
