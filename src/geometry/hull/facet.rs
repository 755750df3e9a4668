//! One facet of a convex hull, in whole numbers.

use crate::geometry::half_space::HalfSpace;
use crate::geometry::vector::{dot, minus};
use std::array::from_fn;

/// A point or vector in doubled z, y, x coordinates.
pub(crate) type Vertex = [i64; 3];

/// A triangle, or in 2D an edge whose second end is repeated.
#[derive(Clone, Copy)]
pub(crate) struct Facet {
    pub corners: [Vertex; 3],
    /// The outward normal, of any length.
    pub normal: Vertex,
}

impl Facet {
    /// How far a point lies outside the facet, times the length of the normal. The result is negative on the inner
    /// side.
    pub fn height(&self, point: Vertex) -> i64 {
        dot(self.normal, minus(point, self.corners[0]))
    }

    /// The pixels whose centres lie on the facet or on its inner side. The half-space is in ordinary coordinates,
    /// unlike the facet's corners, which are doubled to make them whole numbers.
    pub fn inner_side(&self) -> HalfSpace {
        HalfSpace { normal: self.normal.map(|c| 2 * c), limit: dot(self.normal, self.corners[0]) + 1 }
    }

    /// The three directed edges round the facet.
    pub fn edges(&self) -> [[Vertex; 2]; 3] {
        from_fn(|at| [self.corners[at], self.corners[(at + 1) % 3]])
    }
}
