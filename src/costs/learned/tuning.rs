//! The constants that differ between planes and stacks. They were tuned on F1, on training images and drawn ones.

use crate::geometry::Grid;

pub(super) struct Tuning {
    /// A typical object is shown this many times larger than the network's own size.
    pub zoom: f32,
    /// The factor on the contrast that the network is told.
    pub contrast: f32,
    /// A constant that is added to the logit of "inside".
    pub bias: f32,
    /// How far a certain boundary lowers the depth map before valleys are sought in it.
    pub boundary: f32,
    /// The prominence from which a valley counts as deep, and is cut.
    pub prominence: f32,
    /// Where a boundary is less probable than this, no valley counts as deep.
    pub least_boundary: f32,
    /// The cost of an edge at an object's full depth.
    pub cohesion: f32,
    /// The weights of the features in an object's confidence: a constant, the mean "inside", the mean and the spread of
    /// the depth, how much smaller the object is than predicted, and whether the border cuts it.
    pub confidence: [f32; 6],
}

const PLANE: Tuning = Tuning {
    zoom: 1.15,
    contrast: 1.3,
    bias: 0.1,
    boundary: 0.3,
    prominence: 0.25,
    least_boundary: 0.08,
    cohesion: 6.0,
    confidence: [-3.45, 8.77, -23.42, 30.6, 1.42, 1.12],
};

/// In a stack, the mean of three views has lower peaks and fainter boundaries. A cell's whole surface must also be
/// trimmed to make it convex, so costly edges would make the search break the cell up instead.
const STACK: Tuning = Tuning {
    zoom: 1.0,
    contrast: 1.0,
    bias: 0.7,
    boundary: 1.5,
    prominence: 0.2,
    least_boundary: 0.0,
    cohesion: 0.3,
    confidence: [-7.59, 6.76, -4.93, 31.69, 0.77, 1.27],
};

impl Tuning {
    pub fn of(grid: &Grid) -> &'static Self {
        if grid.shape[0] > 1 { &STACK } else { &PLANE }
    }
}
