//! Checks that `learn` has the targets, the loss and the optimiser of the training in Python.
//! `training/agreement.py` writes what that gives, and a test keeps its file current.

use super::targets::{loss, targets};
use crate::network::{Model, OUTPUTS, Optimiser, instructions};
use serde::Deserialize;

#[derive(Deserialize)]
struct Agreed {
    labels: Vec<u32>,
    depths: Vec<u8>,
    octaves: Vec<f32>,
    targets: Vec<f32>,
    loss: f64,
    slopes: Vec<f32>,
    changes: Vec<f32>,
}

fn agreed() -> Agreed {
    serde_json::from_str(include_str!("../../training/agreement.json")).unwrap()
}

/// Numbers from -0.5 to 0.5 without an evident order.
fn scattered(count: usize, seed: u64) -> Vec<f32> {
    (0..count as u64).map(|i| ((i * i % 1_000_003 * 7919 + seed * i) % 1009) as f32 / 1009.0 - 0.5).collect()
}

fn assert_near(own: impl Iterator<Item = f32>, wanted: &[f32], tolerance: f32) {
    let own: Vec<f32> = own.collect();
    assert_eq!(own.len(), wanted.len());
    for (index, (own, wanted)) in own.iter().zip(wanted).enumerate() {
        assert!((own - wanted).abs() <= tolerance, "number {index} is {own}, not {wanted}");
    }
}

#[test]
fn the_targets_and_the_loss_are_those_of_the_training() {
    let agreed = agreed();
    let targets = targets(&agreed.labels, &agreed.depths, 1, |label| agreed.octaves[label as usize]);
    assert_near(targets.iter().flat_map(|target| target.outputs), &agreed.targets, 1e-4);
    let logits: Vec<f32> = scattered(OUTPUTS * targets.len(), 1).iter().map(|value| 6.0 * value).collect();
    let (total, slopes) = loss(logits.as_chunks().0, &targets, 0.7);
    assert!((total - agreed.loss).abs() < 1e-4, "{total}");
    assert_near(slopes.iter().map(|slope| slope * targets.len() as f32), &agreed.slopes, 1e-3);
}

#[test]
fn the_optimiser_is_that_of_the_training() {
    let mut weights = Model::embedded().unwrap().weights();
    let start = scattered(weights.values.len(), 2);
    weights.values.clone_from(&start);
    let mut optimiser = Optimiser::new(&weights, instructions().unwrap());
    (3..6).for_each(|seed| optimiser.step(&mut weights, &scattered(start.len(), seed), 0.7));
    let changes = weights.values.iter().zip(&start).map(|(value, start)| 1000.0 * (value - start));
    assert_near(changes.step_by(1999), &agreed().changes, 0.005);
}
