//! A 3x3 convolution in a quarter of the products, by Winograd's F(4x4, 3x3): 36 products give a square of 16 pixels.

use super::buffer::Buffer;
use super::kernel::{Instructions, Matrix, Offsets};
use multiversion::multiversion;
use std::array::from_fn;

/// The side of a square of output pixels that are computed together.
pub(super) const SIDE: usize = 4;

/// The side of the square of input pixels that one output square reads. Their transform has as many values, its terms.
const REACH: usize = SIDE + 2;

/// Channels go through the transforms in vectors of this many, which fill a cache line.
const LANES: usize = 16;
type Lanes = [f32; LANES];

/// A buffer for a square that has been transformed along only one axis.
type Half<const LENGTH: usize> = [[Lanes; LENGTH]; REACH];

pub(super) struct Winograd {
    inputs: usize,
    outputs: usize,
    matrices: Vec<Matrix>,
}

impl Winograd {
    /// How many squares are multiplied at once: enough to use each weight often, and few enough to stay in the cache.
    pub const BATCH: usize = 24;

    /// The `weights` are ordered by output, y, x and input.
    pub fn new(instructions: Instructions, outputs: usize, weights: &[f32]) -> Self {
        const MIX: [[f32; 3]; REACH] =
            [[6., 0., 0.], [-4., -4., -4.], [-4., 4., -4.], [1., 2., 4.], [1., -2., 4.], [0., 0., 24.]];
        let inputs = weights.len() / (9 * outputs);
        // For each of the nine taps, its weights by input and by output.
        let taps: [Vec<f32>; 9] = from_fn(|tap| {
            let of_input = |input: usize| weights[tap * inputs + input..].iter().step_by(9 * inputs);
            (0..inputs).flat_map(of_input).copied().collect()
        });
        let matrix = |term: usize| {
            let mut rows = vec![0.0; inputs * outputs];
            for (tap, weights) in taps.iter().enumerate() {
                let share = MIX[term / REACH][tap / 3] * MIX[term % REACH][tap % 3] / 576.0;
                rows.iter_mut().zip(weights).for_each(|(sum, weight)| *sum += share * weight);
            }
            Matrix::from_rows(instructions, outputs, &rows)
        };
        Self { inputs, outputs, matrices: (0..REACH * REACH).map(matrix).collect() }
    }

    /// Writes the convolution to `rows`, each with its `offsets`. `input` gives its rows from the one above the first.
    pub fn apply<'a>(&self, input: impl Fn(usize) -> &'a [f32], offsets: &[Offsets], rows: &mut [&mut [f32]]) {
        let width = rows[0].len() / self.outputs;
        let lines: Vec<&[Lanes]> =
            (0..rows.len() + 2).map(|y| input(y)[..(width + 2) * self.inputs].as_chunks().0).collect();
        let corners = (0..rows.len()).step_by(SIDE).flat_map(|y| (0..width).step_by(SIDE).map(move |x| [y, x]));
        let corners: Vec<[usize; 2]> = corners.collect();
        // Each square gets one cache line more than it needs. Otherwise the same term of all squares would compete
        // for the same few sets of the cache.
        let steps = [self.inputs, self.outputs].map(|channels| REACH * REACH * channels + LANES);
        let mut halves = ([[[0.0; LANES]; REACH]; REACH], [[[0.0; LANES]; SIDE]; REACH]);
        let batches = (corners.len() + Self::BATCH / 2) / Self::BATCH;
        let batch = corners.len().div_ceil(batches.max(1)).next_multiple_of(6);
        // The terms of some squares, and their products. Both are ordered by square, term and channel.
        let mut buffer = Buffer::new(batch * (steps[0] + steps[1]));
        let (terms, products) = buffer.split_at_mut(batch * steps[0]);
        for corners in corners.chunks(batch) {
            for (&[y, x], terms) in corners.iter().zip(terms.chunks_exact_mut(steps[0])) {
                transform_input(&lines[y..], x, terms.as_chunks_mut().0, self.inputs / LANES, &mut halves.0);
            }
            for (term, matrix) in self.matrices.iter().enumerate() {
                matrix.multiply(
                    &terms[term * self.inputs..],
                    &mut products[term * self.outputs..],
                    steps,
                    corners.len(),
                );
            }
            for (&[y, x], products) in corners.iter().zip(products.chunks_exact(steps[1])) {
                transform_output(
                    products.as_chunks().0,
                    &offsets[y..],
                    &mut rows[y..],
                    x,
                    self.outputs / LANES,
                    &mut halves.1,
                );
            }
        }
    }
}

/// The input transform along one axis: from six pixels to six terms.
#[inline(always)]
fn mix([a, b, c, d, e, f]: [Lanes; REACH]) -> [Lanes; REACH] {
    let mut mixed = [[0.0; LANES]; REACH];
    for i in 0..LANES {
        mixed[0][i] = 4.0 * (a[i] - c[i]) + (e[i] - c[i]);
        mixed[1][i] = (e[i] - 4.0 * c[i]) + (d[i] - 4.0 * b[i]);
        mixed[2][i] = (e[i] - 4.0 * c[i]) - (d[i] - 4.0 * b[i]);
        mixed[3][i] = (e[i] - c[i]) + 2.0 * (d[i] - b[i]);
        mixed[4][i] = (e[i] - c[i]) - 2.0 * (d[i] - b[i]);
        mixed[5][i] = (f[i] - d[i]) - 4.0 * (d[i] - b[i]);
    }
    mixed
}

/// The output transform along one axis: from six products to four pixels.
#[inline(always)]
fn unmix([a, b, c, d, e, f]: [Lanes; REACH]) -> [Lanes; SIDE] {
    let mut pixels = [[0.0; LANES]; SIDE];
    for i in 0..LANES {
        pixels[0][i] = a[i] + (b[i] + c[i]) + (d[i] + e[i]);
        pixels[1][i] = (b[i] - c[i]) + 2.0 * (d[i] - e[i]);
        pixels[2][i] = (b[i] + c[i]) + 4.0 * (d[i] + e[i]);
        pixels[3][i] = (b[i] - c[i]) + 8.0 * (d[i] - e[i]) + f[i];
    }
    pixels
}

/// Six values from `first` on, `step` apart. Any past the end are 0.
#[inline(always)]
fn six(values: &[Lanes], first: usize, step: usize) -> [Lanes; REACH] {
    let mut six = [[0.0; LANES]; REACH];
    for (i, lanes) in six.iter_mut().enumerate() {
        if let Some(value) = values.get(first + i * step) {
            *lanes = *value;
        }
    }
    six
}

/// Writes the `terms` of the square at the column `x` of some `lines`. Each pixel has `vectors` vectors of channels.
#[multiversion(targets("x86_64+avx2"))]
fn transform_input(lines: &[&[Lanes]], x: usize, terms: &mut [Lanes], vectors: usize, half: &mut Half<REACH>) {
    for vector in 0..vectors {
        for (half, line) in half.iter_mut().zip(lines) {
            *half = mix(six(line, x * vectors + vector, vectors));
        }
        for column in 0..REACH {
            for (row, lanes) in mix(six(half.as_flattened(), column, REACH)).iter().enumerate() {
                terms[(row * REACH + column) * vectors + vector] = *lanes;
            }
        }
    }
}

/// Writes the pixels that a square's products give to the first `rows`, at the column `x`.
#[multiversion(targets("x86_64+avx2"))]
fn transform_output(
    products: &[Lanes],
    offsets: &[Offsets],
    rows: &mut [&mut [f32]],
    x: usize,
    vectors: usize,
    half: &mut Half<SIDE>,
) {
    for vector in 0..vectors {
        for (column, half) in half.iter_mut().enumerate() {
            *half = unmix(six(products, column * vectors + vector, REACH * vectors));
        }
        for (y, (row, &Offsets { bias, added, floor })) in rows.iter_mut().zip(offsets).take(SIDE).enumerate() {
            let bias: Lanes = bias.as_chunks().0[vector];
            for (along, pixel) in unmix(six(half.as_flattened(), y, SIDE)).iter().enumerate() {
                let at = (x + along) * vectors + vector;
                if let Some(sums) = row.as_chunks_mut::<LANES>().0.get_mut(at) {
                    let added: Lanes = added.map_or([0.0; LANES], |added| added.as_chunks().0[at]);
                    for i in 0..LANES {
                        let sum = bias[i] + added[i] + pixel[i];
                        sums[i] = if sum > floor { sum } else { floor };
                    }
                }
            }
        }
    }
}
