//! Keeps objects out of the pixels that lie outside an image's region.

use super::planes::plane;
use crate::image::Image;
use crate::note::Note;
use crate::problem::Problem;

/// What an object pays for a pixel outside, in units of the dearest edge. Convexity could else fill a small gap.
const TRESPASS: f32 = 1e3;

/// The image with NaN outside its region, so that the network neither looks there nor takes its estimates from there.
pub(super) fn blanked(image: &Image) -> Image {
    let Some(region) = &image.region else { return image.clone() };
    let blank = |channel: &Vec<f32>| plane(&image.grid, |pixel| if region[pixel] { channel[pixel] } else { f32::NAN });
    image.with_planes(image.channels.iter().map(blank).collect())
}

/// The problem in which the outside is background. As on the image's border, an outline costs nothing on the region's.
/// A multicut has no background, and is rewarded for cutting there.
pub(super) fn confined(problem: Problem, image: &Image) -> Problem {
    let (Some(region), grid) = (&image.region, problem.grid()) else { return problem };
    let dearest = grid.axes().flat_map(|axis| problem.edges(axis)).fold(1.0, |most, cost| cost.abs().max(most));
    let mut edges = [0, 1, 2].map(|axis| problem.edges(axis).to_vec());
    for (axis, u, v) in grid.edges().filter(|&(_, u, v)| !(region[u] && region[v])) {
        edges[axis][u] = if problem.is_multicut() && region[u] != region[v] { -dearest } else { 0.0 };
    }
    let unary = (0..problem.label_count() as u32).map(|label| {
        let (costs, outside) = (problem.unary(label), if label == 0 { 0.0 } else { TRESPASS * dearest });
        plane(grid, |pixel| if region[pixel] { costs[pixel] } else { outside })
    });
    problem.with_costs(edges, unary.collect())
}

pub(super) fn note(image: &Image) -> Option<Note> {
    let is_empty = image.region.as_ref().is_some_and(|region| !region.contains(&true));
    is_empty.then(|| Note::new("empty_region", "The region is empty, so there are no objects."))
}
