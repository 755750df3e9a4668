//! What the network should answer for some labels, and the loss of what it does answer.
//! Both are as in `training/truth.py` and `training/train.py`, so that learning goes on where the training left off.

use super::lesson::UNKNOWN;
use crate::math::{expf, logf};
use crate::network::{FIT_OCTAVES, OUTPUTS, probability};
use rustc_hash::FxHashMap;

/// For one pixel of the network.
#[derive(Clone, Copy, Default)]
pub(super) struct Target {
    pub outputs: [f32; OUTPUTS],
    pub known: bool,
}

/// The targets of a square, less a `margin` of the network's pixels, from `labels` and the `shares` of their depth at
/// twice that resolution. `octaves` gives how much larger than the network's size an object is.
pub(super) fn targets(labels: &[u32], shares: &[u8], margin: usize, octaves: impl Fn(u32) -> f32) -> Vec<Target> {
    let (width, is_object) = (labels.len().isqrt(), |label: u32| label != 0 && label != UNKNOWN);
    // For each object: its fit and its size.
    let mut objects = FxHashMap::<u32, [f32; 2]>::default();
    for label in labels.chunk_by(|a, b| a == b).map(|run| run[0]).filter(|&label| is_object(label)) {
        let fit = |octaves: f32| [expf(-0.5 * (octaves / FIT_OCTAVES).powi(2)), octaves];
        objects.entry(label).or_insert_with(|| fit(octaves(label)));
    }
    // A seam is within a pixel of the network of two objects.
    let is_seam = |pixel: usize| {
        let rows = [1, 2, 2, 2, 1].into_iter().zip((pixel - 2 * width..).step_by(width));
        let near = rows.flat_map(|(reach, centre)| &labels[centre - reach..=centre + reach]);
        let mut near = near.filter(|&&label| is_object(label));
        near.next().is_some_and(|first| near.any(|label| label != first))
    };
    let inner = || (2 * margin..width - 2 * margin).step_by(2);
    let target = |corner: usize| {
        let mut target = Target { outputs: [0.0; OUTPUTS], known: true };
        for pixel in [corner, corner + 1, corner + width, corner + width + 1] {
            let [inside, seam, depth, fit, size] = &mut target.outputs;
            target.known &= labels[pixel] != UNKNOWN;
            *seam += 0.25 * f32::from(is_seam(pixel));
            if is_object(labels[pixel]) {
                let [fits, octaves] = objects[&labels[pixel]];
                (*inside, *depth) = (*inside + 0.25, *depth + 0.25 * f32::from(shares[pixel]) / 255.0);
                (*fit, *size) = (*fit + 0.25 * fits, octaves);
            }
        }
        target
    };
    inner().flat_map(|y| inner().map(move |x| y * width + x)).map(target).collect()
}

/// The mean loss of some outputs, and its slope at each. Outlines count for `weight`.
pub(super) fn loss(outputs: &[[f32; OUTPUTS]], targets: &[Target], weight: f32) -> (f64, Vec<f32>) {
    /// Errors of the size count by their square up to this many octaves.
    const NEAR: f32 = 0.2;
    let (mut total, mut slopes, share) = (0.0, vec![[0.0; OUTPUTS]; outputs.len()], 1.0 / outputs.len() as f32);
    for ((outputs, target), slopes) in outputs.iter().zip(targets).zip(&mut slopes).filter(|pixel| pixel.0.1.known) {
        let [inside, seam, _, _, octaves] = target.outputs;
        // Seams are rare and decide the objects, so they count for more.
        for (output, factor) in [weight, weight * (1.5 + 1.5 * seam), 2.5 * weight, 0.6].into_iter().enumerate() {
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
