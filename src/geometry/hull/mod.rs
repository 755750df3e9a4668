//! The convex hull of some pixels, defined as scikit-image's `convex_hull_image` does: by the midpoints of their faces.
//!
//! Coordinates are doubled, so that they are whole numbers and every test is exact.

mod facet;
mod quickhull;

use super::grid::{Bounds, Run};
use super::vector::{cross, minus};
use facet::Facet;
pub(crate) use facet::Vertex;

/// A convex polygon or polyhedron round some pixels, in doubled coordinates.
pub(crate) struct Hull {
    pub vertices: Vec<Vertex>,
    pub facets: Vec<Facet>,
    pub ndim: usize,
    /// The bounding box of the pixels, in ordinary coordinates.
    bounds: Bounds,
}

impl Hull {
    /// The hull of `runs`, which are in raster order and not empty.
    pub fn around(runs: &[Run], ndim: usize) -> Self {
        let mut points = Vec::new();
        for slice in runs.chunk_by(|a, b| a.z == b.z) {
            let centres = polygon(slice.iter().flat_map(ends).collect());
            let faces = |&[z, y, x]: &Vertex| [[z, y - 1, x], [z, y + 1, x], [z, y, x - 1], [z, y, x + 1]];
            points.extend(polygon(centres.iter().flat_map(faces).collect()));
            if ndim == 3 {
                points.extend(centres.iter().flat_map(|&[z, y, x]| [[z - 1, y, x], [z + 1, y, x]]));
            }
        }
        Self::of_points(points, runs, ndim)
    }

    /// The hull of some `points` of `runs`. In 2D they are its corners, in order.
    fn of_points(points: Vec<Vertex>, runs: &[Run], ndim: usize) -> Self {
        let edge = |(&a, &b): (&Vertex, &Vertex)| Facet { corners: [a, b, b], normal: [0, b[2] - a[2], a[1] - b[1]] };
        let facets = match ndim {
            2 => points.iter().zip(points.iter().cycle().skip(1)).map(edge).collect(),
            _ => quickhull::facets(points),
        };
        let mut vertices: Vec<Vertex> = facets.iter().flat_map(|facet| facet.corners).collect();
        vertices.sort_unstable();
        vertices.dedup();
        Self { vertices, facets, ndim, bounds: Run::bounds(runs) }
    }

    /// The pixels whose centres are in the hull or on it, in raster order. They are convex along every line.
    pub fn pixels(&self) -> Vec<Run> {
        let Bounds { low, high } = self.bounds;
        // A slice of the hull is bounded by the facets that reach it.
        let mut slices = vec![Vec::new(); (high[0] - low[0]) as usize];
        for facet in &self.facets {
            let levels = facet.corners.map(|corner| corner[0]);
            let (first, last) = (levels[0].min(levels[1]).min(levels[2]), levels[0].max(levels[1]).max(levels[2]));
            ((first + 1) >> 1..=last >> 1).for_each(|z| slices[(z as i32 - low[0]) as usize].push(facet.inner_side()));
        }
        let clip = |run: Run| slices[(run.z - low[0]) as usize].iter().try_fold(run, |run, side| side.clip(run));
        self.bounds.runs().filter_map(clip).collect()
    }
}

/// The pixels in the convex hull of `runs`, which are in raster order and not empty.
pub(crate) fn hull_of(runs: &[Run], ndim: usize) -> Vec<Run> {
    Hull::around(runs, ndim).pixels()
}

/// The pixels in the convex hull of the centres of `runs`, which lie in one slice and are not empty. Unlike
/// [`hull_of`], this leaves its own result as it is.
pub(crate) fn hull_of_centres(runs: &[Run]) -> Vec<Run> {
    Hull::of_points(polygon(runs.iter().flat_map(ends).collect()), runs, 2).pixels()
}

/// The centres of a run's first and last pixel.
fn ends(run: &Run) -> [Vertex; 2] {
    [run.start, run.end - 1].map(|x| [run.z, run.y, x].map(|c| 2 * i64::from(c)))
}

/// The corners of the hull of points in one slice, in order, by Andrew's monotone chain.
fn polygon(mut points: Vec<Vertex>) -> Vec<Vertex> {
    points.sort_unstable();
    points.dedup();
    if points.len() < 3 {
        return points;
    }
    let mut corners: Vec<Vertex> = Vec::new();
    for _ in 0..2 {
        let first = corners.len();
        for &point in &points {
            while matches!(corners[first..], [.., a, b] if cross(minus(b, a), minus(point, a))[0] <= 0) {
                corners.pop();
            }
            corners.push(point);
        }
        corners.pop();
        points.reverse();
    }
    corners
}
