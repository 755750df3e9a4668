//! Chooses how a new model reads its images: which weighted sums of their channels, and under which hint.
//!
//! A few likely mixes are each tried under every hint, and the one with the lowest loss before any learning is kept.

use super::example::Example;
use super::lesson::UNKNOWN;
use super::patches::{PatchSampler, TrainingPatch};
use super::targets::loss;
use crate::control::Watch;
use crate::costs::usual_mix;
use crate::error::Result;
use crate::math::sin;
use crate::network::{Hints, Mix, TrainingPass, Weights, instructions};
use ndarray::{Array1, Array2, Axis};
use rayon::prelude::*;

/// The loss is measured on this many patches, from at most this many examples.
const PATCHES: usize = 24;
const EXAMPLES: usize = 3;

/// About how many pixels of each example a mix is fitted to.
const SAMPLE: usize = 30_000;

/// The factor on a fitted mix's loss. The network was trained on true colours, so a near tie should go to them.
const FITTED_PENALTY: f64 = 1.25;

/// The best mix, or `None` after a cancel. The best hint is built into `weights`, so that the model needs none.
pub(super) fn choose(examples: &[Example], weights: &mut Weights, seed: u64, watch: &Watch) -> Result<Option<Mix>> {
    let first = examples.iter().position(|example| example.size().is_some()).expect("there are objects");
    let examples = &examples[first..examples.len().min(first + EXAMPLES)];
    if let Some(kind) = &weights.learned {
        return kind.mix_for(examples[0].image.channels.len()).map(Some);
    }
    let usual = usual_mix(&examples[0].image);
    let mut mixes = vec![(usual.clone(), 1.0)];
    if let [grey] = &usual[..] {
        mixes.push((vec![grey.iter().map(|weight| -weight).collect()], 1.0));
    }
    if usual[0].len() > 1 {
        // Unless there are three channels, the usual mix is their mean, which loses what tells the stains apart.
        mixes.retain(|_| usual[0].len() == 3);
        mixes.extend(fitted(examples).into_iter().map(|mix| (mix, FITTED_PENALTY)));
    }
    let (pass, mut best) = (TrainingPass::new(weights, instructions()?), (f64::INFINITY, usual, Hints::default()));
    for (mix, penalty) in mixes {
        let sampler = PatchSampler::new(examples, &mix, weights.diameter, seed);
        let patches: Vec<TrainingPatch> = (0..PATCHES).into_par_iter().map(|number| sampler.get(number)).collect();
        for hint in 0..4 {
            if watch.cancelled() {
                return Ok(None);
            }
            let [bright, dark, membranes] = [1, 2, 3].map(|own| own == hint);
            let hinted = |hints: Hints| Hints { bright, dark, membranes, ..hints };
            let losses = patches.par_iter().map(|TrainingPatch { features, hints, targets, weight }| {
                loss(pass.forwards(features.clone(), hinted(*hints)).outputs(), targets, *weight).0
            });
            let total = penalty * losses.collect::<Vec<_>>().iter().sum::<f64>();
            if total < best.0 {
                best = (total, mix.clone(), hinted(Hints::default()));
            }
        }
    }
    weights.build_in(best.2);
    Ok(Some(best.1))
}

/// Two mixes that are fitted to the labels by least squares.
///
/// The first row of one mix best predicts the insides of objects, and that of the other their outlines.
/// The second row predicts the other of the two, and the third holds most of the variance that is left.
fn fitted(examples: &[Example]) -> Vec<Mix> {
    let count = examples[0].image.channels.len();
    let mut moments = Array2::<f64>::zeros((count + 2, count + 2));
    for example @ Example { image, labels, .. } in examples {
        let (grid, reach) = (image.grid, (0.08 * example.size().unwrap_or(0.0)).ceil() as i32);
        let known = || (0..grid.len()).filter(|&pixel| labels[pixel] != UNKNOWN);
        let row = |pixel: usize| {
            let [z, y, x] = grid.point(pixel);
            let near = [[z, y - reach, x], [z, y + reach, x], [z, y, x - reach], [z, y, x + reach]];
            let mut near = near.into_iter().filter(|&at| grid.contains(at)).map(|at| labels[grid.index(at)]);
            let marks = [labels[pixel] > 0, near.any(|label| label != labels[pixel] && label != UNKNOWN)];
            image.channels.iter().map(move |channel| f64::from(channel[pixel])).chain(marks.map(f64::from))
        };
        let finite = known().step_by((known().count() / SAMPLE) | 1).filter(|&pixel| row(pixel).all(f64::is_finite));
        let values: Vec<f64> = finite.flat_map(row).collect();
        let rows = Array2::from_shape_vec((values.len() / (count + 2), count + 2), values).expect("rows are whole");
        if let Some(mean) = rows.mean_axis(Axis(0)) {
            let centred = rows - mean;
            moments += &(centred.t().dot(&centred) / centred.nrows() as f64);
        }
    }
    // Each channel is divided by its standard deviation, so that a dim channel counts like a bright one.
    let gains = moments.diag().mapv(|variance| if variance > 0.0 { variance.sqrt().recip() } else { 0.0 });
    let correlations = &moments * &gains * gains.view().insert_axis(Axis(1));
    let among = correlations.slice(ndarray::s![..count, ..count]);
    let regression = |target: usize| {
        // Gauss-Seidel sweeps on the normal equations, with a ridge.
        let mut weights = Array1::zeros(count);
        for channel in (0..200).flat_map(|_| 0..count) {
            let explained: f64 = among.row(channel).dot(&weights) + 0.05 * weights[channel];
            weights[channel] += (correlations[[channel, target]] - explained) / 1.05;
        }
        weights
    };
    let mix = |order: [usize; 2]| {
        let mut rows: Vec<Array1<f64>> = Vec::new();
        let orthonormal = |rows: &[Array1<f64>], row: Array1<f64>| {
            let row = rows.iter().fold(row, |row, done| &row - done * done.dot(&among.dot(&row)));
            let variance = row.dot(&among.dot(&row));
            row * if variance > 1e-6 { variance.sqrt().recip() } else { 0.0 }
        };
        order.into_iter().for_each(|target| rows.push(orthonormal(&rows, regression(target))));
        // The first principal component of what is left, by power iteration.
        let start = Array1::from_iter((0..count).map(|channel| sin(channel as f64 + 1.0)));
        rows.push((0..50).fold(orthonormal(&rows, start), |row, _| orthonormal(&rows, among.dot(&row))));
        let raw = |(row, scale): (&Array1<f64>, f64)| {
            row.iter().zip(&gains).map(|(weight, gain)| (scale * weight * gain).clamp(-1e30, 1e30) as f32).collect()
        };
        rows.iter().zip([1.0, 0.4, 0.3]).map(raw).collect::<Mix>()
    };
    let mixes = [[count, count + 1], [count + 1, count]].map(mix);
    mixes.into_iter().filter(|mix| mix[0].iter().any(|&weight| weight != 0.0)).collect()
}
