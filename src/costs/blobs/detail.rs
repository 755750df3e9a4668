//! Gives large objects the sharp outlines that the network's coarse pixels cannot hold.

use super::scale::Scale;
use crate::costs::filters::gaussian;
use rayon::prelude::*;

/// The most that the detail may add to a logit or take from it.
const LIMIT: f32 = 3.0;

/// What shrinking took from the image: positive just inside an edge, and negative just outside.
pub(super) struct Detail(Vec<f32>);

impl Detail {
    pub fn new(scale: &Scale, mut grey: Vec<f32>, shrunk: &[f32]) -> Self {
        gaussian(&scale.image, &mut grey, scale.step.map(|step| 0.25 * step as f32));
        let coarse = scale.restore(shrunk.to_vec());
        grey.par_iter_mut().zip(coarse).with_min_len(1 << 15).for_each(|(value, coarse)| *value -= coarse);
        Self(grey)
    }

    /// Adds the detail, over the nearby peak, to the logits. It is limited, so that it moves only doubtful pixels.
    pub fn sharpen(self, logits: &mut [f32], peak: &[f32], contrast: f32, gain: f32) {
        let least = (0.3 * contrast).max(f32::MIN_POSITIVE);
        logits.par_iter_mut().zip(self.0).zip(peak).with_min_len(1 << 15).for_each(|((logit, detail), peak)| {
            *logit += (gain * detail / peak.max(least)).clamp(-LIMIT, LIMIT);
        });
    }
}
