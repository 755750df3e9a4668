//! The Feret diameters: the least and the greatest distance between two parallel planes that hold a hull.

use crate::geometry::hull::{Hull, Vertex};
use crate::geometry::vector::{cross, dot, minus};
use rustc_hash::FxHashMap;
use std::array::from_fn;

fn real(vector: Vertex) -> [f64; 3] {
    vector.map(|c| c as f64)
}

pub(super) fn greatest(hull: &Hull, voxel: [f64; 3]) -> f64 {
    let pairs = hull.vertices.iter().enumerate().flat_map(|(at, &a)| hull.vertices[..at].iter().map(move |&b| [a, b]));
    let spans = pairs.map(|[a, b]| from_fn(|axis| (a[axis] - b[axis]) as f64 * voxel[axis] / 2.0));
    spans.map(|span| dot(span, span)).fold(0.0, f64::max).sqrt()
}

/// At the least width, one plane holds a facet, or in 3D each holds an edge (Houle and Toussaint).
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

/// An edge at which the surface bends.
struct Ridge {
    point: Vertex,
    /// Those of its two facets.
    normals: [[f64; 3]; 2],
    /// Their cross product.
    along: [f64; 3],
}

impl Ridge {
    /// Whether parallel planes can rest on both: the arc between one's normals crosses the opposite of the other's.
    fn is_opposite(&self, other: &Self) -> bool {
        let [c, d] = other.normals.map(|normal| dot(normal, self.along));
        c * d < 0.0 && {
            let [a, b] = self.normals.map(|normal| dot(normal, other.along));
            a * b < 0.0 && c * b < 0.0
        }
    }
}

fn ridges(hull: &Hull) -> Vec<Ridge> {
    let edges = || hull.facets.iter().flat_map(|facet| facet.edges().map(|edge| (edge, real(facet.normal))));
    let owners: FxHashMap<[Vertex; 2], [f64; 3]> = edges().collect();
    let ridge = |([from, to], normal): ([Vertex; 2], [f64; 3])| {
        let other = owners[&[to, from]];
        Ridge { point: from, normals: [normal, other], along: cross(normal, other) }
    };
    edges().filter(|([from, to], _)| from < to).map(ridge).filter(|ridge| ridge.along != [0.0; 3]).collect()
}
