//! The network on a small square, forwards and backwards: the gradient of a loss with respect to every weight.
//!
//! Each pixel's inputs are copied into a row, a few pixels at a time, so that all three products are plain ones.

use super::file::{Slot, Weights};
use super::kernel::{Instructions, Matrix, OUTPUTS as BLOCK, transposed};
use super::{Hints, features};
use rayon::prelude::*;

/// The pixels whose rows are held at once. They stay in the cache.
const CHUNK: usize = 96;

/// Some weights, arranged for both ways.
pub(crate) struct Pass<'a> {
    weights: &'a Weights,
    instructions: Instructions,
    /// For each layer: from its inputs to its outputs, and back.
    matrices: Vec<[Matrix; 2]>,
}

/// A square, with each pixel's channels side by side.
struct Square {
    side: usize,
    channels: usize,
    values: Vec<f32>,
}

/// The features, and what each layer made of them.
pub(crate) struct Tape {
    squares: Vec<Square>,
    hints: Hints,
}

impl Tape {
    /// For each pixel, the network's outputs.
    pub fn outputs(&self) -> &[[f32; super::OUTPUTS]] {
        self.squares[self.squares.len() - 1].values.as_chunks().0
    }
}

impl<'a> Pass<'a> {
    pub fn new(weights: &'a Weights, instructions: Instructions) -> Self {
        let matrices = weights.slots.par_iter().map(|slot| {
            let (values, inputs) = (&weights.values[slot.weight.clone()], slot.weight.len() / slot.bias.len());
            let padded = slot.bias.len().next_multiple_of(BLOCK);
            let forwards = Matrix::from_rows(instructions, padded, &transposed(values, inputs, padded));
            [forwards, Matrix::from_rows(instructions, inputs, values)]
        });
        Self { weights, instructions, matrices: matrices.collect() }
    }

    /// `features` are those of a square whose side is a multiple of 8.
    pub fn forwards(&self, features: Vec<f32>, hints: Hints) -> Tape {
        let side = (features.len() / features::COUNT).isqrt();
        let (mut squares, mut rows) = (vec![Square { side, channels: features::COUNT, values: features }], Vec::new());
        for (index, (slot, [matrix, _])) in self.weights.slots.iter().zip(&self.matrices).enumerate() {
            let (input, shape, outputs) = (&squares[index], slot.shape, slot.bias.len());
            let mut bias = self.weights.values[slot.bias.clone()].to_vec();
            for (told, extra) in hints.list().into_iter().zip(self.weights.values[slot.hints.clone()].chunks(outputs)) {
                bias.iter_mut().zip(extra).filter(|_| told).for_each(|(bias, extra)| *bias += extra);
            }
            bias.resize(outputs.next_multiple_of(BLOCK), 0.0);
            let side = input.side / shape.stride as usize;
            let mut values = bias.repeat(side * side);
            for (chunk, sums) in values.chunks_mut(CHUNK * bias.len()).enumerate() {
                gather(input, slot, chunk * CHUNK, sums.len() / bias.len(), &mut rows);
                matrix.accumulate(&[&rows], slot.weight.len() / outputs, sums);
            }
            if shape.expand {
                let cells = quarters(side, shape.channels, bias.len()).map(|at| &values[at..][..shape.channels]);
                values = cells.collect::<Vec<_>>().concat();
            }
            if let Some(added) = shape.add {
                values.iter_mut().zip(&squares[added + 1].values).for_each(|(value, added)| *value += added);
            }
            if index + 1 < self.matrices.len() {
                values.iter_mut().for_each(|value| *value = value.max(0.0));
            }
            squares.push(Square { side: if shape.expand { 2 * side } else { side }, channels: shape.channels, values });
        }
        Tape { squares, hints }
    }

    /// Adds to `gradient`, which is laid out as the weights are. `slopes` are those of the loss at the outputs.
    pub fn backwards(&self, Tape { squares, hints }: &Tape, slopes: Vec<f32>, gradient: &mut [f32]) {
        let count = self.matrices.len();
        let mut pending: Vec<Vec<f32>> = squares[..count].iter().map(|square| vec![0.0; square.values.len()]).collect();
        pending.push(slopes);
        let mut rows = Vec::new();
        for (index, (slot, [_, matrix])) in self.weights.slots.iter().zip(&self.matrices).enumerate().rev() {
            let (input, shape, outputs) = (&squares[index], slot.shape, slot.bias.len());
            let mut slopes = pending.pop().expect("one for each square");
            if index + 1 < count {
                let pairs = slopes.iter_mut().zip(&squares[index + 1].values);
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
            let told = hints.list().into_iter().zip(slot.hints.clone().step_by(outputs)).filter(|hint| hint.0);
            for bias in told.map(|hint| hint.1).chain([slot.bias.start]) {
                for pixel in slopes.chunks_exact(outputs) {
                    gradient[bias..].iter_mut().zip(pixel).for_each(|(sum, slope)| *sum += slope);
                }
            }
            let inputs = slot.weight.len() / outputs;
            for (chunk, slopes) in slopes.chunks(CHUNK * outputs).enumerate() {
                let (first, pixels) = (chunk * CHUNK, slopes.len() / outputs);
                gather(input, slot, first, pixels, &mut rows);
                let (by_output, sums) = (transposed(slopes, outputs, pixels), &mut gradient[slot.weight.clone()]);
                Matrix::from_rows(self.instructions, inputs, &rows).accumulate(&[&by_output], pixels, sums);
                if index > 0 {
                    rows.fill(0.0);
                    matrix.accumulate(&[slopes], outputs, &mut rows);
                    for (from, to, length) in stretches(input, slot, first, pixels) {
                        let pairs = pending[index][from..][..length].iter_mut().zip(&rows[to..]);
                        pairs.for_each(|(sum, slope)| *sum += slope);
                    }
                }
            }
        }
    }
}

/// For each pixel of an expanded square, where its channels start among `width` outputs for each of `side` squared.
fn quarters(side: usize, channels: usize, width: usize) -> impl Iterator<Item = usize> {
    let at = move |y: usize, x: usize| (y / 2 * side + x / 2) * width + (y % 2 * 2 + x % 2) * channels;
    (0..2 * side).flat_map(move |y| (0..2 * side).map(move |x| at(y, x)))
}

/// What some pixels of a layer read: stretches, by their start in `input`, their start in the rows, and their length.
fn stretches(input: &Square, slot: &Slot, first: usize, pixels: usize) -> impl Iterator<Item = (usize, usize, usize)> {
    let (side, channels) = (input.side, input.channels);
    let (kernel, stride) = (slot.shape.kernel as usize, slot.shape.stride as usize);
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

/// Fills `rows` with the inputs of some pixels. Outside the square they are 0.
fn gather(input: &Square, slot: &Slot, first: usize, pixels: usize, rows: &mut Vec<f32>) {
    rows.clear();
    for (from, to, length) in stretches(input, slot, first, pixels) {
        rows.resize(to, 0.0);
        rows.extend_from_slice(&input.values[from..][..length]);
    }
    rows.resize(pixels * slot.weight.len() / slot.bias.len(), 0.0);
}
