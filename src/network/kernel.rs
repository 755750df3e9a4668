//! The matrix product that all the network's time goes into. `benches/kernel.rs` compiles this file on its own.
//!
//! The sums are explicit vectors, as many as leave registers for one row of weights and one input, and every slice is
//! cut to length before the inner loop. So the compiler has nothing to vectorise, spill or check there.

use bytemuck::{cast_slice, cast_slice_mut, pod_read_unaligned};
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

    /// Adds its product to the outputs of each pixel in `sums`, and raises them to `floor`.
    ///
    /// The first pixel's inputs are an equal stretch from the start of each of `taps`; the next one's are `step` on.
    pub fn accumulate(&self, taps: &[&[f32]], step: usize, floor: f32, sums: &mut [f32]) {
        let (count, steps) = (sums.len() / self.outputs, [step, self.outputs]);
        self.instructions.run(Product { matrix: self, taps, count, steps, floor: Some(floor), sums });
    }

    /// Writes the products of `count` pixels, whose inputs and whose outputs are `steps` apart.
    pub fn multiply(&self, inputs: &[f32], outputs: &mut [f32], steps: [usize; 2], count: usize) {
        self.instructions.run(Product { matrix: self, taps: &[inputs], count, steps, floor: None, sums: outputs });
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

struct Product<'a> {
    matrix: &'a Matrix,
    taps: &'a [&'a [f32]],
    count: usize,
    steps: [usize; 2],
    /// With none, the products replace the sums.
    floor: Option<f32>,
    sums: &'a mut [f32],
}

impl WithSimd for Product<'_> {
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

impl Product<'_> {
    #[inline(always)]
    fn blocks<S: Simd, const PIXELS: usize, const VECTORS: usize>(mut self, simd: S) {
        let Matrix { inputs, outputs, ref weights, start, .. } = *self.matrix;
        let (rows, _) = cast_slice::<f32, S::f32s>(&weights[start..][..inputs * outputs]).as_chunks::<VECTORS>();
        let count = self.count;
        for (block, rows) in rows.chunks_exact(inputs).enumerate() {
            let (output, mut pixel) = (block * VECTORS * S::F32_LANES, 0);
            while pixel < count {
                pixel += match count - pixel {
                    // One or two pixels alone would wait for their own sums, so none such are left over.
                    left if left == PIXELS || left >= PIXELS + 3 => {
                        self.group::<S, PIXELS, VECTORS>(simd, rows, pixel, output)
                    }
                    5 if PIXELS > 4 => self.group::<S, 5, VECTORS>(simd, rows, pixel, output),
                    4.. if PIXELS > 4 => self.group::<S, 4, VECTORS>(simd, rows, pixel, output),
                    3 if PIXELS > 4 => self.group::<S, 3, VECTORS>(simd, rows, pixel, output),
                    2.. => self.group::<S, 2, VECTORS>(simd, rows, pixel, output),
                    _ => self.group::<S, 1, VECTORS>(simd, rows, pixel, output),
                };
            }
        }
    }

    /// Does the pixels from `first` on, for the outputs from `output` on. Returns how many pixels those are.
    #[allow(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler unrolls")]
    #[inline(always)]
    fn group<S: Simd, const PIXELS: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        rows: &[[S::f32s; VECTORS]],
        first: usize,
        output: usize,
    ) -> usize {
        let (stretch, [step, apart]) = (rows.len() / self.taps.len(), self.steps);
        let mut totals = [[simd.splat_f32s(0.0); VECTORS]; PIXELS];
        for (tap, rows) in self.taps.iter().zip(rows.chunks_exact(stretch)) {
            let (mut inputs, rows) = ([&tap[..0]; PIXELS], &rows[..stretch]);
            for pixel in 0..PIXELS {
                inputs[pixel] = &tap[(first + pixel) * step..][..stretch];
            }
            for i in 0..stretch {
                let weights = rows[i];
                for pixel in 0..PIXELS {
                    let input = simd.splat_f32s(inputs[pixel][i]);
                    for vector in 0..VECTORS {
                        totals[pixel][vector] = simd.mul_add_e_f32s(weights[vector], input, totals[pixel][vector]);
                    }
                }
            }
        }
        for pixel in 0..PIXELS {
            let sums = &mut self.sums[(first + pixel) * apart + output..][..VECTORS * S::F32_LANES];
            for (sum, mut total) in sums.chunks_exact_mut(S::F32_LANES).zip(totals[pixel]) {
                if let Some(floor) = self.floor {
                    total = simd
                        .max_f32s(simd.add_f32s(pod_read_unaligned(cast_slice(sum)), total), simd.splat_f32s(floor));
                }
                cast_slice_mut(sum).copy_from_slice(bytemuck::bytes_of(&total));
            }
        }
        PIXELS
    }
}
