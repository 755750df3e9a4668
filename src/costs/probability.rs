//! The probability mode: channel `k` is the probability of class `k`.
//!
//! What the channels leave over is one more class. It is the background of a one-channel map, and of any
//! map that has no channel for the background.

use super::classes::ClassProbabilities;
use super::maps::{blurred, cleaned, per_pixel, update};
use crate::error::{Error, Result};
use crate::filters::{self, quantile, sample};
use crate::image::Image;
use crate::options::{CostOptions, Estimates};
use crate::problem::MAX_LABELS;
use rayon::prelude::*;

/// The standard deviation, in pixels, of a blur that softens the outlines in a map of only 0 and 1.
const SIGMA: f32 = 0.8;

/// Scales the channels to probabilities from 0 to 1, and finds the background class.
pub(super) fn read(image: &Image, options: &CostOptions) -> Result<ClassProbabilities> {
    let (grid, count) = (&image.grid, image.channels.len());
    if count >= MAX_LABELS {
        return Err(Error::argument("image", format!("{count} classes are past the limit of {}", MAX_LABELS - 1)));
    }
    let mut maps: Vec<Vec<f32>> = image.channels.iter().map(|channel| cleaned(grid, channel)).collect();
    let (baseline, contrast) = match (options.given.baseline, options.given.contrast) {
        (Some(baseline), Some(contrast)) => (baseline, contrast),
        (baseline, contrast) => {
            let (zero, one) = range(&maps);
            let baseline = baseline.unwrap_or(zero.into());
            (baseline, contrast.unwrap_or((f64::from(one) - baseline).max(0.0)))
        }
    };
    let noisiest = || image.channels.iter().map(|channel| filters::noise(grid, channel)).fold(0.0, f32::max).into();
    let noise = options.given.noise.unwrap_or_else(noisiest);
    let gain = if contrast > 0.0 { 1.0 / contrast as f32 } else { 0.0 };
    for values in &mut maps {
        update(values, |_, value| ((value - baseline as f32) * gain).clamp(0.0, 1.0));
        *values = blurred(image, std::mem::take(values), SIGMA);
    }

    let rest = per_pixel(grid, |pixel| 1.0 - maps.iter().map(|values| values[pixel]).sum::<f32>());
    let incomplete = || count == 1 || quantile(&mut sample(&rest), 0.9) > 0.5;
    let background = options.given.background.or_else(|| incomplete().then_some(count + 1));
    if count == 1 || background.is_some_and(|class| class > count) {
        maps.push(rest);
    }
    let classes: Vec<u8> = (1..=maps.len() as u8).collect();
    let (baseline, contrast, noise) = (Some(baseline), Some(contrast), Some(noise));
    let given = Estimates { background, baseline, contrast, noise, ..options.given };
    let mut evidence = ClassProbabilities::new(image, &classes, maps, &CostOptions { given, ..options.clone() })?;
    // Noise that the blur leaves must not make objects.
    evidence.favour_background((2.5 * noise.unwrap_or(0.0) as f32 * gain).min(1.0));
    Ok(evidence)
}

/// The values that stand for the probabilities 0 and 1.
fn range(maps: &[Vec<f32>]) -> (f32, f32) {
    let ends = maps.par_iter().flat_map(|values| values.par_chunks(1 << 16)).map(|values| {
        values.iter().fold((f32::MAX, f32::MIN), |(low, high), &value| (low.min(value), high.max(value)))
    });
    let (low, high) = ends.reduce(|| (f32::MAX, f32::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
    let samples: Vec<Vec<f32>> = maps.iter().map(|values| sample(values)).collect();
    let mut sums: Vec<f32> = (0..samples[0].len()).map(|i| samples.iter().map(|values| values[i]).sum()).collect();
    let [least, usual, most] = [0.25, 0.5, 0.75].map(|share| quantile(&mut sums, share));
    let whole = samples.iter().flatten().all(|value| value.fract() == 0.0);
    match () {
        // If the classes add up to a constant, and each reaches no higher, that constant is probability 1.
        _ if maps.len() > 1
            && low >= 0.0
            && low < 0.01 * usual
            && most - least < 0.02 * usual
            && high <= 1.02 * usual =>
        {
            (0.0, usual)
        }
        _ if low >= -0.001 && high <= 1.001 => (0.0, 1.0),
        // An 8-bit map whose probabilities are all low must not be stretched to the full range.
        _ if whole && low >= 0.0 && high < 64.0 => (0.0, 255.0),
        _ => (low, high),
    }
}
