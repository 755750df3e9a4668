//! Gives large objects the sharp outlines that the network's coarse pixels cannot hold.
//!
//! Near an outline, "inside" rises with the brightness, falls with it, or does neither. A local regression on the
//! network's pixels finds the slope, as in a guided filter. That slope is then applied to the fine detail which
//! shrinking took from the image.

use super::colours::Colours;
use super::scale::Scale;
use crate::costs::maps::{combine, combined, per_pixel, update};
use crate::filters::{gaussian, mean};
use crate::network::probability;

/// The most that the detail may add to a logit or take from it.
const LIMIT: f32 = 3.0;

/// A variance of the brightness below this, in units of the contrast squared, says nothing of an outline.
const FLAT: f32 = 0.003;

/// The correction to the logits of "inside", on the image's grid. `inside` is on the grid of the `shrunk` image.
pub(super) fn detail(
    scale: &Scale,
    image: &Colours,
    shrunk: &Colours,
    inside: &[f32],
    contrast: f32,
    gain: f32,
) -> Vec<f32> {
    let (grid, unit) = (&shrunk.grid, contrast.max(f32::MIN_POSITIVE));
    let mut local_mean =
        per_pixel(grid, |pixel| if shrunk.parts[0][pixel].is_nan() { 0.0 } else { shrunk.parts[0][pixel] });
    let around = |mut values: Vec<f32>| {
        mean(grid, &mut values, [0.0, 2.0, 2.0]);
        values
    };
    local_mean = around(local_mean);
    if shrunk.has_missing {
        let known = around(per_pixel(grid, |pixel| f32::from(!shrunk.parts[0][pixel].is_nan())));
        update(&mut local_mean, |pixel, mean| mean / known[pixel]);
    }
    let rise =
        |value: f32, local_mean: f32| Some((value - local_mean) / unit).filter(|rise| rise.abs() < 99.0).unwrap_or(0.0);
    combine(&mut local_mean, [&shrunk.parts[0]], |_, local_mean, [value]| rise(value, local_mean));
    let (mut rises, mut slope) = (
        local_mean,
        combined(
            [inside],
            #[inline(always)]
            |[logit]| probability(logit),
        ),
    );
    let share = around(slope.clone());
    combine(&mut slope, [&rises, &share], |_, own, [rise, share]| rise * (own - share));
    update(&mut rises, |_, rise| rise.powi(2));
    let (mut slope, variance) = (around(slope), around(rises));
    combine(&mut slope, [&variance], |_, covariance, [variance]| gain * covariance / (variance + FLAT));
    drop((share, variance));

    let mut detail = scale.restore(shrunk.parts[0].clone());
    combine(&mut detail, [&image.parts[0]], |_, coarse, [value]| rise(value, coarse));
    gaussian(&scale.image, &mut detail, scale.step.map(|step| 0.25 * step as f32));
    let slope = scale.restore(slope);
    combine(&mut detail, [&slope], |_, detail, [slope]| (slope * detail).clamp(-LIMIT, LIMIT));
    detail
}
