//! Keeps objects out of the pixels that lie outside an image's region.

use super::maps::per_pixel;
use crate::image::Image;
use crate::note::Note;
use crate::problem::Problem;

/// What an object pays for a pixel outside the region, in units of the largest edge cost. It is high, or convexity
/// could fill a small gap in the region.
const OUTSIDE_COST: f32 = 1e3;

/// The image with NaN outside its region, so that the network neither looks there nor takes its estimates from there.
pub(super) fn blanked(image: &Image) -> Image {
    let Some(region) = &image.region else { return image.clone() };
    let blank =
        |channel: &Vec<f32>| per_pixel(&image.grid, |pixel| if region[pixel] { channel[pixel] } else { f32::NAN });
    image.with_other_channels(image.channels.iter().map(blank).collect())
}

/// The problem in which everything outside the region is background. An outline costs nothing on the region's border,
/// as on the image's. A multicut has no background, so it is rewarded for cutting along the border.
pub(super) fn confined(problem: Problem, image: &Image) -> Problem {
    let (Some(region), grid) = (&image.region, problem.grid()) else { return problem };
    let largest = grid.axes().flat_map(|axis| problem.edges(axis)).fold(1.0, |most, cost| cost.abs().max(most));
    let mut edges = [0, 1, 2].map(|axis| problem.edges(axis).to_vec());
    for (axis, u, v) in grid.edges().filter(|&(_, u, v)| !(region[u] && region[v])) {
        edges[axis][u] = if problem.is_multicut() && region[u] != region[v] { -largest } else { 0.0 };
    }
    let unary = (0..problem.label_count() as u32).map(|label| {
        let (costs, outside) = (problem.unary(label), if label == 0 { 0.0 } else { OUTSIDE_COST * largest });
        per_pixel(grid, |pixel| if region[pixel] { costs[pixel] } else { outside })
    });
    problem.with_costs(edges, unary.collect())
}

pub(super) fn note(image: &Image) -> Option<Note> {
    let is_empty = image.region.as_ref().is_some_and(|region| !region.contains(&true));
    is_empty.then(|| Note::new("empty_region", "The region is empty, so there are no objects."))
}
