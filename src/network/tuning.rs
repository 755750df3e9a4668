//! The constants of the steps round a network. They suit one network, so a model's file carries its own, which
//! `training/tune.py` fits.

use super::choice::Choice;
use crate::geometry::Grid;
use serde::{Deserialize, Serialize};

/// The constants for 2D images and those for stacks.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tunings {
    plane: Tuning,
    stack: Tuning,
    /// Absent in the files of earlier releases, which take the embedded network's.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub choice: Option<Choice>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Tuning {
    /// A vote of the survey weighs its area divided by its size to this power. The power 0 would weigh areas, and 2
    /// would count objects.
    pub size_power: f32,
    /// The votes are smoothed over this many octaves.
    pub spread: f32,
    /// A finer scale is added if it has this share of all objects.
    pub finer_share: f32,
    /// A coarser scale is added if it has this share of the objects' area.
    pub coarser_share: f32,
    /// A typical object is shown this many times larger than the network's own size.
    pub zoom: f32,
    /// The factor on the contrast that the network is told.
    pub contrast: f32,
    /// A constant that is added to the logit of "inside".
    pub bias: f32,
    /// How far the threshold of "inside" follows the network's doubt: 0 not at all, and 1 wholly.
    #[serde(default)]
    pub doubt: f32,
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
    /// A result is doubtful if the mean confidence of its objects is below this.
    pub least_mean_confidence: f32,
}

/// The constants for 2D images of a model whose file has none.
impl Default for Tuning {
    fn default() -> Self {
        Self {
            size_power: 0.8,
            spread: 0.45,
            finer_share: 0.12,
            coarser_share: 0.15,
            zoom: 1.15,
            contrast: 1.3,
            bias: 0.1,
            doubt: 0.0,
            boundary: 0.3,
            prominence: 0.25,
            least_boundary: 0.08,
            cohesion: 6.0,
            confidence: [-3.45, 8.77, -23.42, 30.6, 1.42, 1.12],
            least_mean_confidence: 0.77,
        }
    }
}

/// The constants of a model whose file has none.
impl Default for Tunings {
    fn default() -> Self {
        // In a stack, the mean of three views has lower peaks and fainter boundaries. A cell's whole surface must also
        // be trimmed to make it convex, so costly edges would make the search break the cell up instead.
        let stack = Tuning {
            zoom: 1.0,
            contrast: 1.0,
            bias: 0.7,
            boundary: 1.5,
            prominence: 0.2,
            least_boundary: 0.0,
            cohesion: 0.3,
            confidence: [-7.59, 6.76, -4.93, 31.69, 0.77, 1.27],
            ..Tuning::default()
        };
        Self { plane: Tuning::default(), stack, choice: None }
    }
}

impl Tunings {
    pub fn of(&self, grid: &Grid) -> Tuning {
        if grid.shape[0] > 1 { self.stack } else { self.plane }
    }

    /// Whether every constant is in a range where the steps can work with it.
    pub(super) fn are_valid(&self) -> bool {
        [self.plane, self.stack].iter().all(|it| {
            let shares = [it.finer_share, it.coarser_share, it.least_boundary, it.least_mean_confidence];
            let positive = [it.spread, it.contrast, it.prominence];
            shares.iter().all(|share| (0.0..=1.0).contains(share))
                && positive.iter().all(|value| (0.01..=10.0).contains(value))
                && [it.boundary, it.cohesion].iter().all(|value| (0.0..=100.0).contains(value))
                && it.confidence.iter().chain([&it.bias]).all(|value| value.abs() <= 1e3)
                && [it.size_power, it.doubt].iter().all(|value| (0.0..=2.0).contains(value))
                && (0.5..=2.0).contains(&it.zoom)
        }) && self.choice.is_none_or(|choice| choice.is_valid())
    }
}
