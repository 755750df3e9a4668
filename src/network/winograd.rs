//! A 3x3 convolution in half the products, by Winograd's F(4, 3) along x: six products give four pixels of a row.

use super::kernel::{Instructions, Matrix};
use multiversion::multiversion;
use std::array::from_fn;

/// The pixels of a group.
pub(super) const GROUP: usize = 4;

/// The products for each group, and the pixels that it reads.
const TERMS: usize = GROUP + 2;

/// Channels go through the transforms in vectors of this many.
type Lanes = [f32; 8];

/// Room for the inputs of some rows, and for their products.
#[derive(Default)]
pub(super) struct Room {
    terms: Vec<f32>,
    products: Vec<f32>,
}

pub(super) struct Winograd {
    inputs: usize,
    outputs: usize,
    matrices: [Matrix; TERMS],
}

impl Winograd {
    /// The `weights` are by output, y, x and input.
    pub fn new(instructions: Instructions, outputs: usize, weights: &[f32]) -> Self {
        const MIX: [[f32; 3]; TERMS] =
            [[6., 0., 0.], [-4., -4., -4.], [-4., 4., -4.], [1., 2., 4.], [1., -2., 4.], [0., 0., 24.]];
        let inputs = weights.len() / (9 * outputs);
        let matrices = MIX.map(|mix| {
            Matrix::new(instructions, outputs, 3 * inputs, |output, input| {
                let row = &weights[(output * 3 + input / inputs) * 3 * inputs + input % inputs..];
                (0..3).map(|x| mix[x] * row[x * inputs]).sum::<f32>() / 24.0
            })
        });
        Self { inputs, outputs, matrices }
    }

    /// Adds the convolution to `rows`, and raises them to 0. `input` gives its rows from the one above the first.
    pub fn accumulate<'a>(&self, input: impl Fn(usize) -> &'a [f32], rows: &mut [&mut [f32]], room: &mut Room) {
        let width = rows[0].len() / self.outputs;
        let (groups, Room { terms, products }) = (width.div_ceil(GROUP), room);
        // By row, group, term and channel. So the groups of all the rows are evenly spaced, and make one product.
        let (line, each) = (groups * TERMS * self.inputs, rows.len() * groups * self.outputs);
        terms.resize(terms.len().max((rows.len() + 2) * line), 0.0);
        for (y, terms) in terms.chunks_exact_mut(line).take(rows.len() + 2).enumerate() {
            spread(input(y)[..(width + 2) * self.inputs].as_chunks().0, terms.as_chunks_mut().0, self.inputs / 8);
        }
        products.clear();
        products.resize(TERMS * each, 0.0);
        for (term, (matrix, sums)) in self.matrices.iter().zip(products.chunks_exact_mut(each)).enumerate() {
            let taps: [_; 3] = from_fn(|y| &terms[y * line + term * self.inputs..]);
            matrix.accumulate(&taps, TERMS * self.inputs, f32::MIN, sums);
        }
        for (y, row) in rows.iter_mut().enumerate() {
            let products = from_fn(|term| products[term * each + y * groups * self.outputs..].as_chunks().0);
            gather(products, row.as_chunks_mut().0, self.outputs / 8);
        }
    }
}

/// The terms of a row whose pixels have `vectors` each. Past its end it is 0.
#[multiversion(targets("x86_64+avx2"))]
fn spread(row: &[Lanes], terms: &mut [Lanes], vectors: usize) {
    for (group, terms) in terms.chunks_exact_mut(TERMS * vectors).enumerate() {
        for vector in 0..vectors {
            let mut pixels = [[0.0; 8]; TERMS];
            for (x, pixel) in pixels.iter_mut().enumerate() {
                if let Some(lanes) = row.get((group * GROUP + x) * vectors + vector) {
                    *pixel = *lanes;
                }
            }
            let ([a, b, c, d, e, f], mut mixed) = (pixels, [[0.0; 8]; TERMS]);
            for i in 0..8 {
                mixed[0][i] = 4.0 * a[i] - 5.0 * c[i] + e[i];
                mixed[1][i] = (e[i] - 4.0 * c[i]) + (d[i] - 4.0 * b[i]);
                mixed[2][i] = (e[i] - 4.0 * c[i]) - (d[i] - 4.0 * b[i]);
                mixed[3][i] = (e[i] - c[i]) + 2.0 * (d[i] - b[i]);
                mixed[4][i] = (e[i] - c[i]) - 2.0 * (d[i] - b[i]);
                mixed[5][i] = 4.0 * b[i] - 5.0 * d[i] + f[i];
            }
            for (term, lanes) in mixed.iter().enumerate() {
                terms[term * vectors + vector] = *lanes;
            }
        }
    }
}

/// Adds to a row the pixels that its groups' products give, and raises it to 0.
#[multiversion(targets("x86_64+avx2"))]
fn gather(products: [&[Lanes]; TERMS], row: &mut [Lanes], vectors: usize) {
    for (group, row) in row.chunks_mut(GROUP * vectors).enumerate() {
        for vector in 0..vectors {
            let (at, mut pixels) = (group * vectors + vector, [[0.0; 8]; GROUP]);
            let (a, b, c) = (products[0][at], products[1][at], products[2][at]);
            let (d, e, f) = (products[3][at], products[4][at], products[5][at]);
            for i in 0..8 {
                pixels[0][i] = a[i] + (b[i] + c[i]) + (d[i] + e[i]);
                pixels[1][i] = (b[i] - c[i]) + 2.0 * (d[i] - e[i]);
                pixels[2][i] = (b[i] + c[i]) + 4.0 * (d[i] + e[i]);
                pixels[3][i] = (b[i] - c[i]) + 8.0 * (d[i] - e[i]) + f[i];
            }
            for (x, pixel) in pixels.iter().enumerate() {
                if let Some(sums) = row.get_mut(x * vectors + vector) {
                    for i in 0..8 {
                        let sum = sums[i] + pixel[i];
                        sums[i] = if sum > 0.0 { sum } else { 0.0 };
                    }
                }
            }
        }
    }
}
