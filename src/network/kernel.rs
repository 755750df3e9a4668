//! The matrix product that all the network's time goes into. `benches/kernel.rs` compiles this file on its own.
//!
//! The sums are explicit vectors, as many as leave registers for one row of weights and one input, and every slice is
//! cut to length before the inner loop. So the compiler has nothing to vectorise, spill or check there.

use bytemuck::{cast_slice, pod_read_unaligned};
use pulp::{Simd, WithSimd};

/// A set of vector instructions that this processor has.
#[derive(Clone, Copy, Debug)]
pub enum Instructions {
    #[cfg(target_arch = "x86_64")]
    Avx512(pulp::x86::V4),
    #[cfg(target_arch = "x86_64")]
    Avx2(pulp::x86::V3),
    #[cfg(target_arch = "aarch64")]
    Neon(pulp::aarch64::Neon),
    Portable,
}

impl Instructions {
    /// Each with its name, the widest first.
    pub fn available() -> Vec<(&'static str, Self)> {
        let sets = [
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V4::try_new().map(|simd| ("avx512", Self::Avx512(simd))),
            #[cfg(target_arch = "x86_64")]
            pulp::x86::V3::try_new().map(|simd| ("avx2", Self::Avx2(simd))),
            #[cfg(target_arch = "aarch64")]
            pulp::aarch64::Neon::try_new().map(|simd| ("neon", Self::Neon(simd))),
            Some(("portable", Self::Portable)),
        ];
        sets.into_iter().flatten().collect()
    }

    /// A matrix has a multiple of this many outputs.
    pub fn block(self) -> usize {
        struct Block;
        impl WithSimd for Block {
            type Output = usize;
            fn with_simd<S: Simd>(self, _: S) -> usize {
                shape::<S>().1 * S::F32_LANES
            }
        }
        self.run(Block)
    }

    /// Runs `work` in a function that is compiled for these instructions.
    pub fn run<Work: WithSimd>(self, work: Work) -> Work::Output {
        match self {
            #[cfg(target_arch = "x86_64")]
            Self::Avx512(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "x86_64")]
            Self::Avx2(simd) => Simd::vectorize(simd, work),
            #[cfg(target_arch = "aarch64")]
            Self::Neon(simd) => Simd::vectorize(simd, work),
            Self::Portable => Simd::vectorize(pulp::Scalar, work),
        }
    }
}

/// A multiple of the [`Instructions::block`] of every set.
pub const OUTPUTS: usize = 32;

/// What a row of a layer's outputs has beside its products.
#[derive(Clone, Copy)]
pub struct Offsets<'a> {
    /// For each output.
    pub bias: &'a [f32],
    /// For each pixel and output.
    pub added: Option<&'a [f32]>,
    /// The least output.
    pub floor: f32,
}

/// The weights from some inputs to some outputs, in the order in which a set of instructions reads them.
pub struct Matrix {
    instructions: Instructions,
    inputs: usize,
    outputs: usize,
    /// From `start` on, which is the start of a cache line: by block of outputs, by input, and by output.
    weights: Vec<f32>,
    start: usize,
}

impl Matrix {
    /// `weight` gets an output and an input.
    pub fn new(
        instructions: Instructions,
        outputs: usize,
        inputs: usize,
        weight: impl Fn(usize, usize) -> f32,
    ) -> Self {
        let rows: Vec<f32> = (0..inputs * outputs).map(|i| weight(i % outputs, i / outputs)).collect();
        Self::from_rows(instructions, outputs, &rows)
    }

    /// The weights are by input, and by output.
    pub fn from_rows(instructions: Instructions, outputs: usize, rows: &[f32]) -> Self {
        const LINE: usize = 16;
        let (block, mut weights) = (instructions.block(), Vec::<f32>::with_capacity(rows.len() + LINE));
        assert!(outputs.is_multiple_of(block));
        let start = weights.as_ptr().align_offset(LINE * size_of::<f32>());
        weights.resize(start, 0.0);
        for first in (0..outputs).step_by(block) {
            for row in rows.chunks_exact(outputs) {
                row[first..first + block].as_chunks::<LINE>().0.iter().for_each(|line| weights.extend_from_slice(line));
            }
        }
        Self { instructions, inputs: rows.len() / outputs, outputs, weights, start }
    }

    /// Adds its product to the outputs of each pixel in `sums`.
    ///
    /// The first pixel's inputs are an equal stretch from the start of each of `taps`; the next one's are `step` on.
    pub fn accumulate(&self, taps: &[&[f32]], step: usize, sums: &mut [f32]) {
        let (count, steps) = (sums.len() / self.outputs, [step, self.outputs]);
        self.instructions.run(Product { matrix: self, taps, count, steps, finish: Accumulate, sums });
    }

    /// As [`accumulate`](Self::accumulate), but writes the products with their `offsets`.
    pub fn apply(&self, taps: &[&[f32]], step: usize, offsets: Offsets, sums: &mut [f32]) {
        let (count, steps) = (sums.len() / self.outputs, [step, self.outputs]);
        self.instructions.run(Product { matrix: self, taps, count, steps, finish: offsets, sums });
    }

    /// Writes the products of `count` pixels, whose inputs and whose outputs are `steps` apart.
    pub fn multiply(&self, inputs: &[f32], outputs: &mut [f32], steps: [usize; 2], count: usize) {
        self.instructions.run(Product { matrix: self, taps: &[inputs], count, steps, finish: Replace, sums: outputs });
    }
}

/// The pixels, and the vectors of outputs for each, that are summed together.
const fn shape<S: Simd>() -> (usize, usize) {
    match S::F32_LANES {
        16 => (8, 2),
        8 => (6, 2),
        4 => (6, 4),
        _ => (2, 16),
    }
}

/// What becomes of some products before they replace the `sums`, which start at an output and a place of the row.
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

struct Product<'a, F> {
    matrix: &'a Matrix,
    taps: &'a [&'a [f32]],
    count: usize,
    steps: [usize; 2],
    finish: F,
    sums: &'a mut [f32],
}

impl<F: Finish> WithSimd for Product<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match const { shape::<S>() } {
            (8, 2) => self.blocks::<S, 8, 2>(simd),
            (6, 2) => self.blocks::<S, 6, 2>(simd),
            (6, 4) => self.blocks::<S, 6, 4>(simd),
            _ => self.blocks::<S, 2, 16>(simd),
        }
    }
}

impl<F: Finish> Product<'_, F> {
    #[inline(always)]
    fn blocks<S: Simd, const PIXELS: usize, const VECTORS: usize>(mut self, simd: S) {
        let Matrix { inputs, outputs, ref weights, start, .. } = *self.matrix;
        let (rows, _) = cast_slice::<f32, S::f32s>(&weights[start..][..inputs * outputs]).as_chunks::<VECTORS>();
        let (count, stretch) = (self.count, inputs / self.taps.len());
        for (block, rows) in rows.chunks_exact(inputs).enumerate() {
            let (weights, output, mut pixel) = ((rows, stretch), block * VECTORS * S::F32_LANES, 0);
            while pixel < count {
                pixel += match count - pixel {
                    // One or two pixels alone would wait for their own sums, so none such are left over.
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

    /// Does the pixels from `first` on, for the outputs from `output` on. Returns how many pixels those are.
    /// Each tap has a `stretch` of the `rows`.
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
        let mut totals = [[simd.splat_f32s(0.0); VECTORS]; PIXELS];
        for (index, tap) in self.taps.iter().enumerate() {
            let (fours, rest) = rows[index * stretch..][..stretch].as_chunks::<4>();
            sum(simd, &mut totals, fours, &tap[first * step..], step);
            if !rest.is_empty() {
                sum(simd, &mut totals, rest.as_chunks::<1>().0, &tap[first * step + 4 * fours.len()..], step);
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

/// Adds to each pixel's `totals` the product of some `rows` of weights with its `inputs`, which are `step` apart.
#[allow(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler unrolls")]
#[inline(always)]
fn sum<S: Simd, const PIXELS: usize, const VECTORS: usize, const RUN: usize>(
    simd: S,
    totals: &mut [[S::f32s; VECTORS]; PIXELS],
    rows: &[[[S::f32s; VECTORS]; RUN]],
    inputs: &[f32],
    step: usize,
) {
    let mut lines: [&[[f32; RUN]]; PIXELS] = [&[]; PIXELS];
    for pixel in 0..PIXELS {
        lines[pixel] = &inputs[pixel * step..].as_chunks().0[..rows.len()];
    }
    for (at, rows) in rows.iter().enumerate() {
        for row in rows {
            prefetch(row);
        }
        // A bounds check among the products would draw them all behind it, and their inputs would then be spilled.
        let mut runs = [&[0.0; RUN]; PIXELS];
        for pixel in 0..PIXELS {
            runs[pixel] = &lines[pixel][at];
        }
        for i in 0..RUN {
            let weights = rows[i];
            for pixel in 0..PIXELS {
                let input = simd.splat_f32s(runs[pixel][i]);
                for vector in 0..VECTORS {
                    totals[pixel][vector] = simd.mul_add_e_f32s(weights[vector], input, totals[pixel][vector]);
                }
            }
        }
    }
}

/// Asks for the weights a page on. In a small plane each is used only a few times, and comes from far.
#[inline(always)]
fn prefetch<T>(#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))] weights: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let ahead = std::ptr::from_ref(weights).cast::<i8>().wrapping_add(4096);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(ahead);
    }
}
