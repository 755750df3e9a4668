//! The constants that differ between planes and stacks. They were tuned on F1, on training images and drawn ones.

use crate::geometry::Grid;

pub(super) struct Tuning {
    /// A typical object is shown this many times larger than the network's own size.
    pub zoom: f32,
    /// Multiplies the contrast.
    pub contrast: f32,
    /// Is added to the logit of "inside".
    pub bias: f32,
    /// How far a sure seam lowers the depth, in which valleys are sought.
    pub seam: f32,
    /// The prominence from which a valley is a cut.
    pub prominence: f32,
    /// Where a seam is less likely than this, no valley counts as deep.
    pub seamless: f32,
    /// The cost of an edge at an object's full depth.
    pub cohesion: f32,
    /// The weights of the signs in an object's confidence.
    pub confidence: [f32; 6],
}

const PLANE: Tuning = Tuning {
    zoom: 1.15,
    contrast: 1.3,
    bias: 0.1,
    seam: 0.3,
    prominence: 0.25,
    seamless: 0.08,
    cohesion: 6.0,
    confidence: [-3.45, 8.77, -23.42, 30.6, 1.42, 1.12],
};

/// A mean of three views has lower peaks, and fainter seams. And a cell's whole surface must be trimmed to make it
/// convex, so dear edges would have the search break it up instead.
const STACK: Tuning = Tuning {
    zoom: 1.0,
    contrast: 1.0,
    bias: 0.7,
    seam: 1.5,
    prominence: 0.2,
    seamless: 0.0,
    cohesion: 0.3,
    confidence: [-7.59, 6.76, -4.93, 31.69, 0.77, 1.27],
};

impl Tuning {
    pub fn of(grid: &Grid) -> &'static Self {
        if grid.shape[0] > 1 { &STACK } else { &PLANE }
    }
}
