//! From the predicted cells and the found nuclei to the costs of three labels.

use super::partition::Partition;
use crate::costs::learned::{CERTAIN, Prediction};
use crate::costs::maps::{combined, edges, per_pixel};
use crate::costs::smoothing::outline_factor;
use crate::error::Result;
use crate::image::Image;
use crate::options::CellShape;
use crate::problem::Problem;

/// The label of nuclei. The background is 0, and the cytoplasm 1.
pub(super) const NUCLEUS: u32 = 2;

/// What a pixel pays for disagreeing with the found nuclei. It is more than any cost of cytoplasm, since the nuclei
/// are the surer of the two.
const NUCLEUS_COST: f32 = 4.0;

/// The same on the rim of a nucleus, which may have to give way for it to be convex.
const RIM_COST: f32 = 0.7;

/// What a cell pays for a pixel of a seam, in a network pixel's width. One such pixel can join two cells, so it must
/// cost more than the trimming that it would save them.
const SEAM_COST: f32 = 3.0;

/// The cost of an edge at a convex cell's full depth, in a 2D image and in a stack.
const COHESION: [f32; 2] = [3.0, 0.3];

/// The problem for a prediction that was made on network pixels of this `width`, in pixels of the image.
pub(super) fn problem(
    image: &Image,
    width: f32,
    Prediction { inside, depth, .. }: &Prediction,
    Partition { nuclei, seams, .. }: &Partition,
    shape: CellShape,
    smoothness: f64,
) -> Result<Problem> {
    let grid = &image.grid;
    // How much more a pixel costs as cytoplasm than as background.
    let excess = per_pixel(grid, |pixel| match (-inside[pixel] / CERTAIN).clamp(-1.0, 1.0) {
        // A seam stays one pixel wide in larger cells, so each of its pixels must count for more.
        _ if seams[pixel] => SEAM_COST * width.max(1.0),
        excess if nuclei[pixel] => excess.min(0.0),
        excess if excess > 0.0 => excess,
        // A pixel costs less to lose at a cell's rim than in its core.
        excess => excess * (0.3 + 1.4 * depth[pixel]),
    });
    let is_nucleus = |pixel: usize| nuclei[pixel] && !seams[pixel];
    let is_rim = |pixel: usize| grid.neighbours(pixel).any(|(_, other)| !is_nucleus(other));
    let missed = per_pixel(grid, |pixel| match is_nucleus(pixel) {
        true if is_rim(pixel) => RIM_COST,
        true => NUCLEUS_COST,
        false => 0.0,
    });
    let unary = vec![
        per_pixel(grid, |pixel| (-excess[pixel]).max(0.0) + missed[pixel]),
        per_pixel(grid, |pixel| excess[pixel].max(0.0) + missed[pixel]),
        per_pixel(grid, |pixel| if is_nucleus(pixel) { 0.0 } else { excess[pixel].abs() + NUCLEUS_COST }),
    ];

    let outline = 0.05 * width.min(2.0) * outline_factor(smoothness, 8.0);
    // Filling a concavity costs an area and a cut only a length, so cuts must be dearer in larger cells.
    let cohesion = if shape == CellShape::Convex { COHESION[usize::from(grid.shape[0] > 1)] * width } else { 0.0 };
    let stiffness = combined([inside, depth], |[logit, depth]| {
        outline + cohesion * (logit / CERTAIN).clamp(0.0, 1.0) * (0.1 + depth)
    });
    // The outline of a nucleus is a cut too, and must not cost what a cut through the cell does.
    let is_free = |u: usize, v: usize| seams[u] || seams[v] || nuclei[u] != nuclei[v];
    let edges = edges(image, |_, u, v| if is_free(u, v) { 0.0 } else { stiffness[u].min(stiffness[v]) });

    let mut problem = Problem::from_costs(*grid, edges, unary)?;
    problem.set_hulls(if shape == CellShape::Free { "1=0,1,2;2=2" } else { "1=1,2;2=2" }.parse()?)?;
    Ok(problem)
}
