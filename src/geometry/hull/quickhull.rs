//! Quickhull (Barber, Dobkin and Huhdanpaa) in 3D. Lattice points are full of ties, so the arithmetic is exact.

use super::facet::{Facet, Vertex};
use crate::geometry::vector::{cross, dot, minus};
use rustc_hash::FxHashMap;

/// The triangles of the hull of points that are not all coplanar. Neighbouring triangles may be coplanar.
pub(super) fn facets(points: Vec<Vertex>) -> Vec<Facet> {
    let [a, b, c, d] = tetrahedron(&points);
    let mut mesh = Mesh::default();
    mesh.add([[a, b, c], [a, d, b], [b, d, c], [c, d, a]], points);
    // New facets are appended, so one pass meets them all.
    let mut next = 0;
    while let Some(facet) = mesh.facets.get(next) {
        if let Some(&apex) = mesh.outside[next].iter().max_by_key(|&&point| facet.height(point)) {
            mesh.add_point(next, apex);
        }
        next += 1;
    }
    mesh.facets.into_iter().zip(mesh.replaced).filter_map(|(facet, replaced)| (!replaced).then_some(facet)).collect()
}

fn triangle(corners @ [a, b, c]: [Vertex; 3]) -> Facet {
    Facet { corners, normal: cross(minus(b, a), minus(c, a)) }
}

/// Four points far apart, the last of them below the triangle of the others.
fn tetrahedron(points: &[Vertex]) -> [Vertex; 4] {
    let best = |score: &dyn Fn(Vertex) -> i64| *points.iter().max_by_key(|&&point| score(point)).expect("not empty");
    let length = |vector: Vertex| dot(vector.map(i64::abs), [1; 3]);
    let a = points[0];
    let b = best(&|point| length(minus(point, a)));
    let c = best(&|point| length(triangle([a, b, point]).normal));
    let base = triangle([a, b, c]);
    let d = best(&|point| base.height(point).abs());
    if base.height(d) < 0 { [a, b, c, d] } else { [a, c, b, d] }
}

/// The hull so far, which grows by one point at a time.
#[derive(Default)]
struct Mesh {
    facets: Vec<Facet>,
    /// For each facet, some of the points above it. Every point outside the mesh is in one list.
    outside: Vec<Vec<Vertex>>,
    /// For each facet, whether later ones have replaced it.
    replaced: Vec<bool>,
    /// For each directed edge, the index of the latest facet that has it.
    owners: FxHashMap<[Vertex; 2], usize>,
}

impl Mesh {
    /// Adds facets, and gives each of `points` to the first of them that it lies above.
    fn add(&mut self, triangles: impl IntoIterator<Item = [Vertex; 3]>, mut points: Vec<Vertex>) {
        for facet in triangles.into_iter().map(triangle) {
            self.owners.extend(facet.edges().map(|edge| (edge, self.facets.len())));
            self.outside.push(points.extract_if(.., |point| facet.height(*point) > 0).collect());
            self.replaced.push(false);
            self.facets.push(facet);
        }
    }

    /// Adds the point `apex`: the facets that it lies above, of which `first` is one, are replaced by a cone from their
    /// horizon to it.
    fn add_point(&mut self, first: usize, apex: Vertex) {
        let (mut seen, mut cone, mut points) = (vec![first], Vec::new(), Vec::new());
        self.replaced[first] = true;
        while let Some(facet) = seen.pop() {
            points.extend(std::mem::take(&mut self.outside[facet]));
            for [from, to] in self.facets[facet].edges() {
                let other = self.owners[&[to, from]];
                if self.facets[other].height(apex) <= 0 {
                    cone.push([from, to, apex]);
                } else if !std::mem::replace(&mut self.replaced[other], true) {
                    seen.push(other);
                }
            }
        }
        self.add(cone, points);
    }
}
