//! The targets, which are the outputs that some labels call for, and the loss of the outputs that the network gives.
//! Both are as in `training/truth.py` and `training/loss.py`, so that learning goes on where the training left off.

use super::lesson::UNKNOWN;
use crate::math::{expf, logf};
use crate::network::{FIT_OCTAVES, OUTPUTS, probability};
use rustc_hash::FxHashMap;

/// The outputs that are wanted at one network pixel, and whether its labels are known.
#[derive(Clone, Copy, Default)]
pub(super) struct Target {
    pub outputs: [f32; OUTPUTS],
    pub known: bool,
}

/// The targets of a square patch, without a `margin` of network pixels on each side.
///
/// The `labels` and their relative `depths` have twice the network's resolution. `octaves` gives, for a label, by how
/// many octaves its object is larger than the size that the network is made for.
pub(super) fn targets(labels: &[u32], depths: &[u8], margin: usize, octaves: impl Fn(u32) -> f32) -> Vec<Target> {
    let (width, is_object) = (labels.len().isqrt(), |label: u32| label != 0 && label != UNKNOWN);
    // The targets of the outputs "fit" and "size" are the same all over an object.
    let mut objects = FxHashMap::<u32, [f32; 2]>::default();
    for label in labels.chunk_by(|a, b| a == b).map(|run| run[0]).filter(|&label| is_object(label)) {
        let fit = |octaves: f32| [expf(-0.5 * (octaves / FIT_OCTAVES).powi(2)), octaves];
        objects.entry(label).or_insert_with(|| fit(octaves(label)));
    }
    // A pixel is on a boundary if two objects lie within one network pixel of it.
    let is_boundary = |pixel: usize| {
        let rows = [0, 2, 2, 2, 0].into_iter().zip((pixel - 2 * width..).step_by(width));
        let near = rows.flat_map(|(reach, centre)| &labels[centre - reach..=centre + reach]);
        let mut near = near.filter(|&&label| is_object(label));
        near.next().is_some_and(|first| near.any(|label| label != first))
    };
    let inner = || (2 * margin..width - 2 * margin).step_by(2);
    let target = |corner: usize| {
        let mut target = Target { outputs: [0.0; OUTPUTS], known: true };
        for pixel in [corner, corner + 1, corner + width, corner + width + 1] {
            let [inside, boundary, depth, fit, size] = &mut target.outputs;
            target.known &= labels[pixel] != UNKNOWN;
            *boundary += 0.25 * f32::from(is_boundary(pixel));
            if is_object(labels[pixel]) {
                let [fits, octaves] = objects[&labels[pixel]];
                (*inside, *depth) = (*inside + 0.25, *depth + 0.25 * f32::from(depths[pixel]) / 255.0);
                (*fit, *size) = (*fit + 0.25 * fits, octaves);
            }
        }
        target
    };
    inner().flat_map(|y| inner().map(move |x| y * width + x)).map(target).collect()
}

/// The mean loss of some outputs, and its derivative by each output.
///
/// `weight` multiplies the loss of the three outputs that describe shapes: inside, boundary and depth.
pub(super) fn loss(outputs: &[[f32; OUTPUTS]], targets: &[Target], weight: f32) -> (f64, Vec<f32>) {
    /// The loss of the size is quadratic up to an error of this many octaves, and linear beyond.
    const NEAR: f32 = 0.2;
    let (mut total, mut slopes, share) = (0.0, vec![[0.0; OUTPUTS]; outputs.len()], 1.0 / outputs.len() as f32);
    for ((outputs, target), slopes) in outputs.iter().zip(targets).zip(&mut slopes).filter(|pixel| pixel.0.1.known) {
        let [inside, boundary, _, _, octaves] = target.outputs;
        // Boundaries are rare and decide which objects there are, so they count for more.
        for (output, factor) in [weight, weight * (1.5 + 1.5 * boundary), 2.5 * weight, 0.6].into_iter().enumerate() {
            let (logit, wanted) = (outputs[output].clamp(-30.0, 30.0), target.outputs[output]);
            let chance = probability(logit);
            total += f64::from(factor * (logit.max(0.0) - logit * wanted - logf(chance.max(1.0 - chance))));
            slopes[output] = share * factor * (chance - wanted);
        }
        let (error, factor) = (outputs[4] - octaves, 0.25 * inside * f32::from(octaves.abs() < 1.5));
        let slope = (error / NEAR).clamp(-1.0, 1.0);
        total += f64::from(factor * slope * (error - slope * NEAR / 2.0));
        slopes[4] = share * factor * slope;
    }
    (total * f64::from(share), slopes.into_flattened())
}
