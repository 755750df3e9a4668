//! The matrix product that all the network's time goes into. `benches/kernel.rs` compiles this folder on its own.
//!
//! The rectifiers leave half of all values and more at 0, and mostly the same ones in neighbouring pixels. A sparse
//! matrix skips each input that is 0 in all the pixels that are summed at once, which changes no digit of the result.

mod instructions;
mod sums;

use bytemuck::{cast_slice, pod_read_unaligned};
pub use instructions::Instructions;
use instructions::shape;
use pulp::{Simd, WithSimd};
pub use sums::WORD;
use sums::{lines, nonzero_bits, runs, sum, sum_sparse};

/// A multiple of the [`Instructions::block`] of every set.
pub const OUTPUTS: usize = 32;

/// What is applied to a row of a layer's products to give its outputs.
#[derive(Clone, Copy)]
pub struct Offsets<'a> {
    /// The bias of each output.
    pub bias: &'a [f32],
    /// A skip connection's value for each pixel and output.
    pub added: Option<&'a [f32]>,
    /// Lower outputs are raised to this value. With 0, that is the rectifier.
    pub floor: f32,
}

/// The weights from some inputs to some outputs, in the order in which a set of instructions reads them.
pub struct Matrix {
    instructions: Instructions,
    inputs: usize,
    outputs: usize,
    sparse: bool,
    /// The weights begin at the index `start`, on a cache line. They are ordered by block of outputs, input and output.
    weights: Vec<f32>,
    start: usize,
}

impl Matrix {
    /// A dense matrix. `rows` has one row for each input, with a weight for each output.
    pub fn from_rows(instructions: Instructions, outputs: usize, rows: &[f32]) -> Self {
        Self::new(instructions, outputs, rows, false)
    }

    /// A matrix that may be `sparse`. A sparse one can only be [applied](Self::apply), and each of its taps must hold
    /// a multiple of [`WORD`] inputs.
    pub fn new(instructions: Instructions, outputs: usize, rows: &[f32], sparse: bool) -> Self {
        const LINE: usize = 16;
        let (block, mut weights) = (instructions.block(sparse), Vec::<f32>::with_capacity(rows.len() + LINE));
        assert!(outputs.is_multiple_of(block));
        let start = weights.as_ptr().align_offset(LINE * size_of::<f32>());
        weights.resize(start, 0.0);
        for first in (0..outputs).step_by(block) {
            for row in rows.chunks_exact(outputs) {
                row[first..first + block].as_chunks::<LINE>().0.iter().for_each(|line| weights.extend_from_slice(line));
            }
        }
        Self { instructions, inputs: rows.len() / outputs, outputs, sparse, weights, start }
    }

    /// Multiplies each pixel's inputs by the matrix, and adds the products to that pixel's outputs in `sums`.
    ///
    /// A tap is one row of the image under the convolution's kernel. The first pixel takes an equal number of inputs
    /// from the start of each of the `taps`, and each later pixel begins `step` values further on.
    pub fn accumulate(&self, taps: &[&[f32]], step: usize, sums: &mut [f32]) {
        self.product::<false>(taps, [step, self.outputs], sums.len() / self.outputs, Accumulate, sums);
    }

    /// As [`accumulate`](Self::accumulate), but writes the products with their `offsets`.
    pub fn apply(&self, taps: &[&[f32]], step: usize, offsets: Offsets, sums: &mut [f32]) {
        let product = if self.sparse { Self::product::<true> } else { Self::product::<false> };
        product(self, taps, [step, self.outputs], sums.len() / self.outputs, offsets, sums);
    }

    /// Writes the products of `count` pixels, whose inputs and whose outputs are `steps` apart.
    pub fn multiply(&self, inputs: &[f32], outputs: &mut [f32], steps: [usize; 2], count: usize) {
        self.product::<false>(&[inputs], steps, count, Replace, outputs);
    }

    fn product<const SPARSE: bool>(
        &self,
        taps: &[&[f32]],
        steps: [usize; 2],
        count: usize,
        finish: impl Finish,
        sums: &mut [f32],
    ) {
        assert_eq!(self.sparse, SPARSE);
        let nonzero = vec![0; if SPARSE { count * self.inputs / WORD } else { 0 }];
        self.instructions.run(Product::<_, SPARSE> { matrix: self, taps, count, steps, nonzero, finish, sums });
    }
}

/// The transpose of a matrix with `width` columns. Each new row is padded with zeros to the length `height`.
pub fn transposed(values: &[f32], width: usize, height: usize) -> Vec<f32> {
    let mut result = vec![0.0; width * height];
    for (row, values) in values.chunks_exact(width).enumerate() {
        result[row..].iter_mut().step_by(height).zip(values).for_each(|(slot, value)| *slot = *value);
    }
    result
}

/// The last step before some products replace the `sums`. `start` is their first output, and their index in the row.
trait Finish: Copy {
    fn finish<S: Simd, const N: usize>(self, simd: S, products: &mut [S::f32s; N], sums: &[f32], start: [usize; 2]);
}

#[derive(Clone, Copy)]
struct Replace;

impl Finish for Replace {
    #[inline(always)]
    fn finish<S: Simd, const N: usize>(self, _: S, _: &mut [S::f32s; N], _: &[f32], _: [usize; 2]) {}
}

#[derive(Clone, Copy)]
struct Accumulate;

impl Finish for Accumulate {
    #[inline(always)]
    fn finish<S: Simd, const N: usize>(self, simd: S, products: &mut [S::f32s; N], sums: &[f32], _: [usize; 2]) {
        add(simd, products, sums);
    }
}

impl Finish for Offsets<'_> {
    #[inline(always)]
    fn finish<S: Simd, const N: usize>(self, simd: S, products: &mut [S::f32s; N], _: &[f32], start: [usize; 2]) {
        add(simd, products, &self.bias[start[0]..]);
        if let Some(added) = self.added {
            add(simd, products, &added[start[1]..]);
        }
        for product in products {
            *product = simd.max_f32s(*product, simd.splat_f32s(self.floor));
        }
    }
}

#[inline(always)]
fn add<S: Simd, const N: usize>(simd: S, sums: &mut [S::f32s; N], terms: &[f32]) {
    for (sum, term) in sums.iter_mut().zip(terms[..N * S::F32_LANES].chunks_exact(S::F32_LANES)) {
        *sum = simd.add_f32s(*sum, pod_read_unaligned(cast_slice(term)));
    }
}

struct Product<'a, F, const SPARSE: bool> {
    matrix: &'a Matrix,
    taps: &'a [&'a [f32]],
    count: usize,
    steps: [usize; 2],
    /// For each group of pixels, at its first pixel's place: a bit for each input that is not 0 somewhere in the group.
    nonzero: Vec<u32>,
    finish: F,
    sums: &'a mut [f32],
}

impl<F: Finish, const SPARSE: bool> WithSimd for Product<'_, F, SPARSE> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match const { shape::<S>(SPARSE) } {
            (8, 2) => self.blocks::<S, 8, 2>(simd),
            (3, 4) => self.blocks::<S, 3, 4>(simd),
            (6, 2) => self.blocks::<S, 6, 2>(simd),
            (6, 4) => self.blocks::<S, 6, 4>(simd),
            _ => self.blocks::<S, 2, 16>(simd),
        }
    }
}

impl<F: Finish, const SPARSE: bool> Product<'_, F, SPARSE> {
    #[inline(always)]
    fn blocks<S: Simd, const PIXELS: usize, const VECTORS: usize>(mut self, simd: S) {
        let Matrix { inputs, outputs, ref weights, start, .. } = *self.matrix;
        let (rows, _) = cast_slice::<f32, S::f32s>(&weights[start..][..inputs * outputs]).as_chunks::<VECTORS>();
        let (count, stretch) = (self.count, inputs / self.taps.len());
        for (block, rows) in rows.chunks_exact(inputs).enumerate() {
            let (weights, output, mut pixel) = ((rows, stretch), block * VECTORS * S::F32_LANES, 0);
            while pixel < count {
                pixel += match count - pixel {
                    // One or two pixels alone would stall on their own sums, so the last groups share the rest.
                    left if left == PIXELS || left >= PIXELS + 3 => {
                        self.group::<S, PIXELS, VECTORS>(simd, weights, pixel, output)
                    }
                    5 if PIXELS > 4 => self.group::<S, 5, VECTORS>(simd, weights, pixel, output),
                    4.. if PIXELS > 4 => self.group::<S, 4, VECTORS>(simd, weights, pixel, output),
                    3 if PIXELS > 4 => self.group::<S, 3, VECTORS>(simd, weights, pixel, output),
                    2.. => self.group::<S, 2, VECTORS>(simd, weights, pixel, output),
                    _ => self.group::<S, 1, VECTORS>(simd, weights, pixel, output),
                };
            }
        }
    }

    /// Computes one block of outputs from `output` on, for `PIXELS` pixels from `first` on, and returns `PIXELS`.
    /// Each tap has `stretch` of the `rows` of weights.
    #[allow(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler unrolls")]
    #[inline(always)]
    fn group<S: Simd, const PIXELS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        (rows, stretch): (&[[S::f32s; VECTORS]], usize),
        first: usize,
        output: usize,
    ) -> usize {
        let [step, apart] = self.steps;
        for (index, tap) in self.taps.iter().enumerate().filter(|_| SPARSE && output == 0) {
            let lines = lines::<PIXELS, WORD>(&tap[first * step..], step, stretch / WORD);
            let words = &mut self.nonzero[(first * rows.len() + index * stretch) / WORD..][..stretch / WORD];
            for (at, word) in words.iter_mut().enumerate() {
                *word = nonzero_bits(simd, runs(lines, at));
            }
        }
        let mut totals = [[simd.splat_f32s(0.0); VECTORS]; PIXELS];
        for (index, tap) in self.taps.iter().enumerate() {
            let (own, inputs) = (&rows[index * stretch..][..stretch], &tap[first * step..]);
            if SPARSE {
                let nonzero = &self.nonzero[(first * rows.len() + index * stretch) / WORD..][..stretch / WORD];
                sum_sparse(simd, &mut totals, own.as_chunks().0, lines(inputs, step, stretch / WORD), nonzero);
                continue;
            }
            let (fours, rest) = own.as_chunks::<4>();
            sum(simd, &mut totals, fours, lines(inputs, step, fours.len()));
            if !rest.is_empty() {
                sum(simd, &mut totals, rest.as_chunks::<1>().0, lines(&inputs[4 * fours.len()..], step, rest.len()));
            }
        }
        for pixel in 0..PIXELS {
            let at = (first + pixel) * apart + output;
            let sums = &mut self.sums[at..][..VECTORS * S::F32_LANES];
            self.finish.finish(simd, &mut totals[pixel], sums, [output, at]);
            sums.copy_from_slice(cast_slice(&totals[pixel]));
        }
        PIXELS
    }
}
