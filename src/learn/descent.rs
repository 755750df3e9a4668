//! The steps of learning. Each patch's gradient is found on its own, and the gradients are added in a fixed order.

use super::patches::{PatchSampler, TrainingPatch};
use super::targets::loss;
use crate::control::{Stage, Watch};
use crate::error::Result;
use crate::network::{Optimiser, TrainingPass, Weights, instructions};
use rayon::prelude::*;

/// The number of patches in one step.
const BATCH: usize = 8;

/// The highest learning rate, as a share of the rate at which the embedded network was trained.
const RATE: f32 = 0.7;

/// Takes `steps` steps, or fewer after a cancel. Returns the running mean of the weights, and the steps taken.
pub(super) fn run(start: &Weights, patches: &PatchSampler, steps: usize, watch: &Watch) -> Result<(Weights, usize)> {
    let (mut weights, mut mean, instructions) = (start.clone(), start.clone(), instructions()?);
    let (mut optimiser, mut gradients) = (Optimiser::new(start, instructions), vec![start.values.clone(); BATCH]);
    for step in 0..steps {
        if watch.cancelled() {
            return Ok((mean, step));
        }
        let pass = TrainingPass::new(&weights, instructions);
        gradients.par_iter_mut().enumerate().with_max_len(1).for_each(|(index, gradient)| {
            let TrainingPatch { features, hints, targets, weight } = patches.get(step * BATCH + index);
            let tape = pass.forwards(features, hints);
            gradient.fill(0.0);
            pass.backwards(&tape, loss(tape.outputs(), &targets, weight).1, gradient);
        });
        let (sum, others) = gradients.split_first_mut().expect("there is a batch");
        sum.par_chunks_mut(1 << 13).enumerate().for_each(|(part, sum)| {
            others.iter().for_each(|other| sum.iter_mut().zip(&other[part << 13..]).for_each(|(sum, it)| *sum += it));
        });
        // Pixel values near the limits of f32 can overflow in a patch. A step with such a gradient is skipped.
        if sum.iter().fold(true, |all, slope| all & (slope.abs() < 1e6)) {
            // The rate rises over the first 10 steps, and falls to 0 over the last 70% of them all.
            let rate = ((step + 1) as f32 / 10.0).min((1.0 - step as f32 / steps as f32) / 0.7).min(1.0);
            optimiser.step(&mut weights, sum, RATE * rate);
        }
        let share = (4.0 / (step + 4) as f32).max(0.03);
        mean.values.iter_mut().zip(&weights.values).for_each(|(mean, value)| *mean += share * (value - *mean));
        watch.stage(Stage::Learning, 0.05 + 0.85 * step as f64 / steps as f64);
    }
    Ok((mean, steps))
}
