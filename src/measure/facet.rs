//! One face of a convex hull, in whole numbers.

use crate::geometry::vector::{dot, minus};
use std::array::from_fn;

pub(super) type Vertex = [i64; 3];

/// A triangle, or in 2D an edge whose second end is repeated.
#[derive(Clone, Copy)]
pub(super) struct Facet {
    pub corners: [Vertex; 3],
    /// Points outwards.
    pub normal: Vertex,
}

impl Facet {
    /// Positive outside.
    pub fn height(&self, point: Vertex) -> i64 {
        dot(self.normal, minus(point, self.corners[0]))
    }

    pub fn edges(&self) -> [[Vertex; 2]; 3] {
        from_fn(|at| [self.corners[at], self.corners[(at + 1) % 3]])
    }
}
