//! The choice of objects: a small perceptron that tells how far the survey's votes for one size can be trusted.
//! `training/choose.py` fits it, and a model's file carries it.

use super::probability;
use serde::{Deserialize, Serialize};

/// The number of facts about the votes for one size. `src/costs/learned/votes.rs` lists them.
pub(crate) const FACTS: usize = 11;

const HIDDEN: usize = 12;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Choice {
    /// For each hidden unit its weights, and then its bias.
    hidden: [[f32; FACTS + 1]; HIDDEN],
    /// The weight of each hidden unit, and then the bias.
    output: [f32; HIDDEN + 1],
}

impl Choice {
    /// The factor, from 0 to 1, on the votes with these facts.
    pub fn trust(&self, facts: &[f32; FACTS]) -> f32 {
        let unit = |weights: &[f32; FACTS + 1]| {
            probability(weights[FACTS] + weights.iter().zip(facts).map(|(weight, fact)| weight * fact).sum::<f32>())
        };
        let sum: f32 = self.hidden.iter().zip(&self.output).map(|(weights, weight)| weight * unit(weights)).sum();
        probability((sum + self.output[HIDDEN]).max(-30.0))
    }

    pub(super) fn is_valid(&self) -> bool {
        self.hidden.as_flattened().iter().chain(&self.output).all(|weight| weight.abs() <= 1e3)
    }
}
