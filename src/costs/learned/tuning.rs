//! The constants that differ between planes and stacks. They were tuned on F1, on training images and drawn ones.

use crate::model::Grid;

pub(super) struct Tuning {
    /// A typical object is shown this many times larger than the network's own size.
    pub zoom: f32,
    /// Multiplies the contrast.
    pub contrast: f32,
    /// Is added to the logit of "inside".
    pub bias: f32,
    /// The prominence from which a valley is a cut.
    pub prominence: f32,
    /// The cost of an edge at an object's full depth.
    pub cohesion: f32,
    /// The weights of the signs in an object's confidence.
    pub confidence: [f32; 6],
}

const PLANE: Tuning = Tuning {
    zoom: 1.15,
    contrast: 1.3,
    bias: 0.0,
    prominence: 0.25,
    cohesion: 6.0,
    confidence: [-3.45, 8.77, -23.42, 30.6, 1.42, 1.12],
};

/// A mean of three views has lower peaks. And a cell's whole surface must be trimmed to make it convex, so dear edges
/// would have the search break it up instead.
const STACK: Tuning = Tuning {
    zoom: 1.0,
    contrast: 1.0,
    bias: 0.7,
    prominence: 0.14,
    cohesion: 0.3,
    confidence: [-9.04, 6.74, 7.33, 21.1, 2.7, 2.37],
};

impl Tuning {
    pub fn of(grid: &Grid) -> &'static Self {
        if grid.shape[0] > 1 { &STACK } else { &PLANE }
    }
}
