//! Lowers the threshold of "inside" in the parts of a stack that the network doubts.
//!
//! A threshold of one half misses much where all probabilities are low. If they are true, and promise the Dice overlap
//! `D` with the true objects, then the threshold `D / 2` makes that overlap greatest.

use super::scale::Scale;
use crate::costs::maps::{combine, combined, update};
use crate::filters::{mean, resample};
use crate::geometry::Grid;
use crate::math::logf;
use crate::network::probability;
use std::array::from_fn;

/// A pixel below this logit does not count, or the size of the background would matter.
const BACKGROUND: f32 = -3.0;

/// The least overlap that is expected. Below it, the network sees no objects at all.
const LEAST_OVERLAP: f32 = 0.4;

/// This share of every neighbourhood counts as certain objects, so that a lone faint speck does not lower its threshold.
const CERTAIN_SHARE: f32 = 0.001;

/// The overlap is summed in blocks of this many network pixels to a side, and then twice over boxes of this radius.
const BLOCK: f64 = 8.0;
const RADIUS: f64 = 40.0;

/// Raises the logits of `inside` on a `scale`, by this `share` of what the best threshold asks for.
pub(super) fn lift(inside: &mut [f32], scale: &Scale, share: f32) {
    if share == 0.0 {
        return;
    }
    // A power of two keeps the blocks of a tile in step with those of the whole stack.
    let slices = f64::from(1 << ((BLOCK / scale.pitch) as u32).clamp(1, BLOCK as u32).ilog2());
    let step = [slices, BLOCK, BLOCK];
    let blocks = Grid { shape: from_fn(|axis| scale.grid.shape[axis].div_ceil(step[axis] as usize)), ..scale.grid };
    let reach = [slices * scale.pitch, BLOCK, BLOCK].map(|side| (RADIUS / side) as f32);
    let near = |values: Vec<f32>| {
        let mut means = resample(&scale.grid, &values, &blocks, step);
        (0..2).for_each(|_| mean(&blocks, &mut means, reach));
        means
    };
    let chance = |logit: f32| probability(logit) * f32::from(logit > BACKGROUND);
    let mut lifts = near(combined(
        [inside],
        #[inline(always)]
        |[logit]| chance(logit) * f32::from(logit > 0.0),
    ));
    let sizes = near(combined(
        [inside],
        #[inline(always)]
        |[logit]| (chance(logit) + f32::from(logit > 0.0)) / 2.0,
    ));
    update(&mut lifts, |block, common| {
        let overlap = (common + CERTAIN_SHARE) / (sizes[block] + CERTAIN_SHARE);
        share * logf(2.0 / overlap.max(LEAST_OVERLAP) - 1.0)
    });
    let lifts = resample(&blocks, &lifts, &scale.grid, step.map(f64::recip));
    combine(inside, [&lifts], |_, logit, [lift]| logit + lift);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_threshold_falls_only_where_the_network_doubts() {
        let scale = Scale::new(Grid::new(&[8, 8, 400], "image").unwrap(), [1.0; 3], 1.0);
        // On the left, half of the pixels have the probability 3/4 and half 1/4. That promises an overlap of 3/4.
        let logit = |pixel: usize| [logf(3.0), 8.0][pixel % 400 / 200] * [1.0, -1.0][pixel % 2];
        let mut inside: Vec<f32> = (0..scale.grid.len()).map(logit).collect();
        lift(&mut inside, &scale, 1.0);
        let thresholds = [50, 350].map(|pixel| probability(logit(pixel) - inside[pixel]));
        assert!((thresholds[0] - 0.375).abs() < 0.002 && (thresholds[1] - 0.5).abs() < 0.002, "{thresholds:?}");
    }
}
