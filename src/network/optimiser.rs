//! The optimiser, as in `training/optimiser.py`: Jordan's Muon for the inner kernels, and Adam for the rest.

use super::file::Weights;
use super::kernel::{Instructions, Matrix, transposed};
use rayon::prelude::*;

/// The learning rates of Muon and of Adam, before the factor that [`Optimiser::step`] is given.
const MUON_RATE: f32 = 0.007;
const ADAM_RATE: f32 = 0.002;

/// The share by which the inner kernels shrink in each step, at the full rate.
const DECAY: f32 = 0.00016;

pub(crate) struct Optimiser {
    instructions: Instructions,
    /// The running means of the gradient and, for Adam, of its square.
    moments: Vec<[f32; 2]>,
    /// The number of steps so far.
    taken: i32,
}

impl Optimiser {
    pub fn new(weights: &Weights, instructions: Instructions) -> Self {
        Self { instructions, moments: vec![[0.0; 2]; weights.values.len()], taken: 0 }
    }

    pub fn step(&mut self, Weights { layouts, values, .. }: &mut Weights, gradient: &[f32], rate: f32) {
        self.taken += 1;
        let (mut values, mut moments, mut layers) = (&mut values[..], &mut self.moments[..], Vec::new());
        for layout in layouts.iter() {
            let all = ..layout.hints.end - layout.weight.start;
            layers.push(values.split_off_mut(all).zip(moments.split_off_mut(all)).expect("the layouts are in order"));
        }
        let (instructions, taken) = (self.instructions, self.taken);
        layers.into_par_iter().zip(&*layouts).enumerate().with_max_len(1).for_each(
            |(index, ((values, moments), layout))| {
                let gradient = &gradient[layout.weight.start..layout.hints.end];
                let inner = if index > 0 && index + 1 < layouts.len() { layout.weight.len() } else { 0 };
                if inner > 0 {
                    let ahead = moments[..inner].iter_mut().zip(gradient).map(|([mean, _], slope)| {
                        *mean += 0.1 * (slope - *mean);
                        slope + 0.9 * (*mean - slope)
                    });
                    let change = orthogonal(instructions, ahead.collect(), layout.bias.len());
                    for (value, change) in values.iter_mut().zip(change) {
                        *value -= rate * (DECAY * *value + MUON_RATE * change);
                    }
                }
                let step = ADAM_RATE * rate * (1.0 - 0.99f32.powi(taken)).sqrt() / (1.0 - 0.9f32.powi(taken));
                for ((value, [mean, square]), slope) in values.iter_mut().zip(moments).zip(gradient).skip(inner) {
                    (*mean, *square) = (*mean + 0.1 * (slope - *mean), *square + 0.01 * (slope * slope - *square));
                    *value -= step * *mean / (square.sqrt() + 1e-8);
                }
            },
        );
    }
}

/// Brings every singular value of a matrix near 1, by Newton-Schulz steps.
fn orthogonal(instructions: Instructions, mut matrix: Vec<f32>, rows: usize) -> Vec<f32> {
    let columns = matrix.len() / rows;
    if rows > columns {
        return transposed(&orthogonal(instructions, transposed(&matrix, columns, rows), columns), rows, columns);
    }
    let scaled = |values: &[f32], factor: f32| values.iter().map(|value| factor * value).collect::<Vec<_>>();
    let product = |left: &[f32], right: &[f32], mut sums: Vec<f32>| {
        let right = Matrix::from_rows(instructions, sums.len() / rows, right);
        right.accumulate(&[left], left.len() / rows, &mut sums);
        sums
    };
    matrix = scaled(&matrix, 1.0 / (matrix.iter().map(|value| value * value).sum::<f32>().sqrt() + 1e-12));
    for _ in 0..5 {
        let gram = product(&matrix, &transposed(&matrix, columns, rows), vec![0.0; rows * rows]);
        let factor = product(&scaled(&gram, 2.0315), &gram, scaled(&gram, -4.775));
        matrix = product(&factor, &matrix, scaled(&matrix, 3.4445));
    }
    matrix
}
