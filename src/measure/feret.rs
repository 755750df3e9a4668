//! The Feret diameters: the least and the greatest width of a convex hull, as calipers would measure it.

use crate::geometry::hull::{Hull, Vertex};
use crate::geometry::vector::{cross, dot, minus};
use rustc_hash::FxHashMap;
use std::array::from_fn;

fn real(vector: Vertex) -> [f64; 3] {
    vector.map(|c| c as f64)
}

/// The greatest Feret diameter, which is the longest distance between two vertices.
pub(super) fn greatest(hull: &Hull, voxel: [f64; 3]) -> f64 {
    let pairs = hull.vertices.iter().enumerate().flat_map(|(at, &a)| hull.vertices[..at].iter().map(move |&b| [a, b]));
    let spans = pairs.map(|[a, b]| from_fn(|axis| (a[axis] - b[axis]) as f64 * voxel[axis] / 2.0));
    spans.map(|span| dot(span, span)).fold(0.0, f64::max).sqrt()
}

/// The least Feret diameter. At the least width, one jaw of the calipers lies on a facet, or in 3D each jaw lies on an
/// edge (Houle and Toussaint).
pub(super) fn least(hull: &Hull, voxel: [f64; 3]) -> f64 {
    let width = |normal: [f64; 3], depth: f64| {
        let scaled = from_fn(|axis| normal[axis] / voxel[axis]);
        depth.abs() / dot(scaled, scaled).sqrt() / 2.0
    };
    let mut least = f64::INFINITY;
    for facet in &hull.facets {
        let depth = hull.vertices.iter().map(|&vertex| facet.height(vertex)).min().unwrap_or(0);
        least = least.min(width(real(facet.normal), depth as f64));
    }
    let ridges = if hull.ndim == 3 { ridges(hull) } else { Vec::new() };
    for (at, first) in ridges.iter().enumerate() {
        for second in ridges[..at].iter().filter(|second| first.is_opposite(second)) {
            let normal = cross(first.along, second.along);
            least = least.min(width(normal, dot(normal, real(minus(first.point, second.point)))));
        }
    }
    least
}

/// An edge of the hull between two facets that are not coplanar.
struct Ridge {
    /// One end of the edge.
    point: Vertex,
    /// The normals of the edge's two facets.
    normals: [[f64; 3]; 2],
    /// The direction of the edge: the cross product of the two normals.
    along: [f64; 3],
}

impl Ridge {
    /// Whether parallel jaws can rest on both edges: on the unit sphere, the arc between one edge's normals then
    /// crosses the antipode of the other's arc.
    fn is_opposite(&self, other: &Self) -> bool {
        let [c, d] = other.normals.map(|normal| dot(normal, self.along));
        c * d < 0.0 && {
            let [a, b] = self.normals.map(|normal| dot(normal, other.along));
            a * b < 0.0 && c * b < 0.0
        }
    }
}

/// Each edge at which the surface of a 3D hull bends, once.
fn ridges(hull: &Hull) -> Vec<Ridge> {
    let edges = || hull.facets.iter().flat_map(|facet| facet.edges().map(|edge| (edge, real(facet.normal))));
    let owners: FxHashMap<[Vertex; 2], [f64; 3]> = edges().collect();
    let ridge = |([from, to], normal): ([Vertex; 2], [f64; 3])| {
        let other = owners[&[to, from]];
        Ridge { point: from, normals: [normal, other], along: cross(normal, other) }
    };
    edges().filter(|([from, to], _)| from < to).map(ridge).filter(|ridge| ridge.along != [0.0; 3]).collect()
}
