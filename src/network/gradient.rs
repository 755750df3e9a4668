//! Backpropagation on a square patch: the gradient of a loss with respect to every weight.
//!
//! Each pixel's inputs are copied into one row of a matrix (im2col), a few pixels at a time. The outputs, the gradient
//! of the weights and the gradient of the inputs are then three plain matrix products.

use super::file::{LayerLayout, Weights};
use super::kernel::{Instructions, Matrix, OUTPUTS as BLOCK, transposed};
use super::{Hints, features};
use rayon::prelude::*;

/// How many pixels are copied into rows at once. So few rows stay in the cache.
const CHUNK: usize = 96;

/// A network's weights, arranged for the forward and the backward pass.
pub(crate) struct TrainingPass<'a> {
    weights: &'a Weights,
    instructions: Instructions,
    /// For each layer: the matrix from its inputs to its outputs, and its transpose.
    matrices: Vec<[Matrix; 2]>,
}

/// The values of one layer on a square patch, with each pixel's channels side by side.
struct FeatureMap {
    side: usize,
    channels: usize,
    values: Vec<f32>,
}

/// The record of a forward pass: the features, and every layer's activations.
pub(crate) struct Tape {
    maps: Vec<FeatureMap>,
    hints: Hints,
}

impl Tape {
    /// For each pixel, the network's outputs.
    pub fn outputs(&self) -> &[[f32; super::OUTPUTS]] {
        self.maps[self.maps.len() - 1].values.as_chunks().0
    }
}

impl<'a> TrainingPass<'a> {
    pub fn new(weights: &'a Weights, instructions: Instructions) -> Self {
        let matrices = weights.layouts.par_iter().map(|layout| {
            let (values, inputs) = (&weights.values[layout.weight.clone()], layout.weight.len() / layout.bias.len());
            let padded = layout.bias.len().next_multiple_of(BLOCK);
            let forwards = Matrix::from_rows(instructions, padded, &transposed(values, inputs, padded));
            [forwards, Matrix::from_rows(instructions, inputs, values)]
        });
        Self { weights, instructions, matrices: matrices.collect() }
    }

    /// Runs the network on the `features` of a square patch, whose side is a multiple of 8.
    pub fn forwards(&self, features: Vec<f32>, hints: Hints) -> Tape {
        let side = (features.len() / features::COUNT).isqrt();
        let (mut maps, mut rows) = (vec![FeatureMap { side, channels: features::COUNT, values: features }], Vec::new());
        for (index, (layout, [matrix, _])) in self.weights.layouts.iter().zip(&self.matrices).enumerate() {
            let (input, shape, outputs) = (&maps[index], layout.shape, layout.bias.len());
            let mut bias = self.weights.values[layout.bias.clone()].to_vec();
            for (given, extra) in
                hints.list().into_iter().zip(self.weights.values[layout.hints.clone()].chunks(outputs))
            {
                bias.iter_mut().zip(extra).filter(|_| given).for_each(|(bias, extra)| *bias += extra);
            }
            bias.resize(outputs.next_multiple_of(BLOCK), 0.0);
            let side = input.side / shape.stride as usize;
            let mut values = bias.repeat(side * side);
            for (chunk, sums) in values.chunks_mut(CHUNK * bias.len()).enumerate() {
                gather(input, layout, chunk * CHUNK, sums.len() / bias.len(), &mut rows);
                matrix.accumulate(&[&rows], layout.weight.len() / outputs, sums);
            }
            if shape.expand {
                let cells = quarters(side, shape.channels, bias.len()).map(|at| &values[at..][..shape.channels]);
                values = cells.collect::<Vec<_>>().concat();
            }
            if let Some(added) = shape.add {
                values.iter_mut().zip(&maps[added + 1].values).for_each(|(value, added)| *value += added);
            }
            if index + 1 < self.matrices.len() {
                values.iter_mut().for_each(|value| *value = value.max(0.0));
            }
            maps.push(FeatureMap {
                side: if shape.expand { 2 * side } else { side },
                channels: shape.channels,
                values,
            });
        }
        Tape { maps, hints }
    }

    /// Adds the patch's gradient to `gradient`, which is laid out as the weights are.
    /// `slopes` holds the derivative of the loss by each output.
    pub fn backwards(&self, Tape { maps, hints }: &Tape, slopes: Vec<f32>, gradient: &mut [f32]) {
        let count = self.matrices.len();
        let mut pending: Vec<Vec<f32>> = maps[..count].iter().map(|map| vec![0.0; map.values.len()]).collect();
        pending.push(slopes);
        let mut rows = Vec::new();
        for (index, (layout, [_, matrix])) in self.weights.layouts.iter().zip(&self.matrices).enumerate().rev() {
            let (input, shape, outputs) = (&maps[index], layout.shape, layout.bias.len());
            let mut slopes = pending.pop().expect("one for each layer");
            if index + 1 < count {
                let pairs = slopes.iter_mut().zip(&maps[index + 1].values);
                pairs.for_each(|(slope, &value)| *slope = if value > 0.0 { *slope } else { 0.0 });
            }
            if let Some(added) = shape.add {
                pending[added + 1].iter_mut().zip(&slopes).for_each(|(sum, slope)| *sum += slope);
            }
            if shape.expand {
                let fine = std::mem::replace(&mut slopes, vec![0.0; input.side * input.side * outputs]);
                let cells = quarters(input.side, shape.channels, outputs).zip(fine.chunks_exact(shape.channels));
                cells.for_each(|(at, cell)| slopes[at..][..cell.len()].copy_from_slice(cell));
            }
            let given = hints.list().into_iter().zip(layout.hints.clone().step_by(outputs)).filter(|hint| hint.0);
            for bias in given.map(|hint| hint.1).chain([layout.bias.start]) {
                for pixel in slopes.chunks_exact(outputs) {
                    gradient[bias..].iter_mut().zip(pixel).for_each(|(sum, slope)| *sum += slope);
                }
            }
            let inputs = layout.weight.len() / outputs;
            for (chunk, slopes) in slopes.chunks(CHUNK * outputs).enumerate() {
                let (first, pixels) = (chunk * CHUNK, slopes.len() / outputs);
                gather(input, layout, first, pixels, &mut rows);
                let (by_output, sums) = (transposed(slopes, outputs, pixels), &mut gradient[layout.weight.clone()]);
                Matrix::from_rows(self.instructions, inputs, &rows).accumulate(&[&by_output], pixels, sums);
                if index > 0 {
                    rows.fill(0.0);
                    matrix.accumulate(&[slopes], outputs, &mut rows);
                    for (from, to, length) in stretches(input, layout, first, pixels) {
                        let pairs = pending[index][from..][..length].iter_mut().zip(&rows[to..]);
                        pairs.for_each(|(sum, slope)| *sum += slope);
                    }
                }
            }
        }
    }
}

/// For each pixel after an upsampling layer, the index of its first channel among the layer's raw outputs.
/// The raw outputs are `width` values for each of the `side` by `side` input pixels.
fn quarters(side: usize, channels: usize, width: usize) -> impl Iterator<Item = usize> {
    let at = move |y: usize, x: usize| (y / 2 * side + x / 2) * width + (y % 2 * 2 + x % 2) * channels;
    (0..2 * side).flat_map(move |y| (0..2 * side).map(move |x| at(y, x)))
}

/// The contiguous stretches of `input` that a layer reads for `pixels` output pixels from `first` on.
/// Each is given as its start in `input`, its start in the rows of [`gather`], and its length.
fn stretches(
    input: &FeatureMap,
    layout: &LayerLayout,
    first: usize,
    pixels: usize,
) -> impl Iterator<Item = (usize, usize, usize)> {
    let (side, channels) = (input.side, input.channels);
    let (kernel, stride) = (layout.shape.kernel as usize, layout.shape.stride as usize);
    let (margin, width) = ((kernel - 1) / 2, side / stride);
    let taps = move |at: usize| margin.saturating_sub(at)..kernel.min(side + margin - at);
    (0..pixels).flat_map(move |row| {
        let (y, x) = ((first + row) / width * stride, (first + row) % width * stride);
        let across = taps(x);
        taps(y).map(move |tap| {
            let from = (y + tap - margin) * side + x + across.start - margin;
            (from * channels, ((row * kernel + tap) * kernel + across.start) * channels, across.len() * channels)
        })
    })
}

/// Fills `rows` with the inputs of `pixels` output pixels from `first` on. Inputs outside the patch are 0.
fn gather(input: &FeatureMap, layout: &LayerLayout, first: usize, pixels: usize, rows: &mut Vec<f32>) {
    rows.clear();
    for (from, to, length) in stretches(input, layout, first, pixels) {
        rows.resize(to, 0.0);
        rows.extend_from_slice(&input.values[from..][..length]);
    }
    rows.resize(pixels * layout.weight.len() / layout.bias.len(), 0.0);
}
