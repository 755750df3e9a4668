//! The innermost loops.
//!
//! The sums are explicit vectors, as many as leave registers for one row of weights and one input, and every slice is
//! cut to length before the inner loop. So the compiler has nothing to vectorise, spill or check there.

use bytemuck::{cast_slice, pod_read_unaligned};
use pulp::Simd;
use std::sync::atomic::{Ordering, compiler_fence};

/// The inputs of a sparse matrix come in words of this many, with a bit for each.
pub const WORD: usize = u32::BITS as usize;

/// Each pixel's line of inputs, as `runs` arrays of `RUN` values. The pixels are `step` apart in `inputs`.
#[inline(always)]
pub(super) fn lines<const PIXELS: usize, const RUN: usize>(
    inputs: &[f32],
    step: usize,
    runs: usize,
) -> [&[[f32; RUN]]; PIXELS] {
    let mut lines: [&[[f32; RUN]]; PIXELS] = [&[]; PIXELS];
    for (pixel, line) in lines.iter_mut().enumerate() {
        *line = &inputs[pixel * step..].as_chunks().0[..runs];
    }
    lines
}

/// The run `at` of each line. Taking them first keeps bounds checks out from among the products, where the compiler
/// would move all products after the checks, and spill their inputs from the registers.
#[inline(always)]
pub(super) fn runs<const PIXELS: usize, const RUN: usize>(
    lines: [&[[f32; RUN]]; PIXELS],
    at: usize,
) -> [&[f32; RUN]; PIXELS] {
    let mut runs = [&[0.0; RUN]; PIXELS];
    for (pixel, run) in runs.iter_mut().enumerate() {
        *run = &lines[pixel][at];
    }
    runs
}

/// Adds to each pixel's `totals` the product of some `rows` of weights with its line of inputs.
#[inline(always)]
pub(super) fn sum<S: Simd, const PIXELS: usize, const VECTORS: usize, const RUN: usize>(
    simd: S,
    totals: &mut [[S::f32s; VECTORS]; PIXELS],
    rows: &[[[S::f32s; VECTORS]; RUN]],
    lines: [&[[f32; RUN]]; PIXELS],
) {
    for (at, rows) in rows.iter().enumerate() {
        for row in rows {
            prefetch(row);
        }
        let runs = runs(lines, at);
        for (i, row) in rows.iter().enumerate() {
            add_row(simd, totals, row, runs, i);
        }
    }
}

/// As [`sum`], but only for the inputs whose bit is set in `nonzero`.
#[inline(always)]
pub(super) fn sum_sparse<S: Simd, const PIXELS: usize, const VECTORS: usize>(
    simd: S,
    totals: &mut [[S::f32s; VECTORS]; PIXELS],
    rows: &[[[S::f32s; VECTORS]; WORD]],
    lines: [&[[f32; WORD]]; PIXELS],
    nonzero: &[u32],
) {
    for (at, (rows, &nonzero)) in rows.iter().zip(nonzero).enumerate() {
        let (runs, mut left) = (runs(lines, at), nonzero);
        while left != 0 {
            let i = left.trailing_zeros() as usize;
            left &= left - 1;
            add_row(simd, totals, &rows[i], runs, i);
        }
    }
}

/// A bit for each input that is other than 0 in any of the `runs`.
#[inline(always)]
pub(super) fn nonzero_bits<S: Simd, const PIXELS: usize>(simd: S, runs: [&[f32; WORD]; PIXELS]) -> u32 {
    let mut bits = [0u32; WORD];
    bits.iter_mut().enumerate().for_each(|(i, bit)| *bit = 1 << i);
    let (none, mut all) = (simd.splat_u32s(0), simd.splat_u32s(0));
    for at in (0..WORD).step_by(S::F32_LANES) {
        let mut any = none;
        for run in runs {
            any = simd.or_u32s(any, pod_read_unaligned(cast_slice(&run[at..][..S::F32_LANES])));
        }
        let own = pod_read_unaligned(cast_slice(&bits[at..][..S::F32_LANES]));
        all = simd.or_u32s(all, simd.select_u32s(simd.equal_u32s(any, none), none, own));
    }
    cast_slice::<_, u32>(&[all]).iter().fold(0, |all, lane| all | lane)
}

/// Adds to each pixel's `totals` a `row` of weights times the input `i` of its run.
#[allow(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler unrolls")]
#[inline(always)]
fn add_row<S: Simd, const PIXELS: usize, const VECTORS: usize, const RUN: usize>(
    simd: S,
    totals: &mut [[S::f32s; VECTORS]; PIXELS],
    row: &[S::f32s; VECTORS],
    runs: [&[f32; RUN]; PIXELS],
    i: usize,
) {
    if PIXELS < VECTORS && S::F32_LANES == 8 {
        let mut inputs = [simd.splat_f32s(0.0); PIXELS];
        for pixel in 0..PIXELS {
            inputs[pixel] = simd.splat_f32s(runs[pixel][i]);
        }
        for vector in 0..VECTORS {
            // Only one register is left for the weights. The compiler would load them all first, and spill the sums.
            compiler_fence(Ordering::SeqCst);
            for pixel in 0..PIXELS {
                totals[pixel][vector] = simd.mul_add_e_f32s(row[vector], inputs[pixel], totals[pixel][vector]);
            }
        }
        return;
    }
    let weights = *row;
    for pixel in 0..PIXELS {
        let input = simd.splat_f32s(runs[pixel][i]);
        for vector in 0..VECTORS {
            totals[pixel][vector] = simd.mul_add_e_f32s(weights[vector], input, totals[pixel][vector]);
        }
    }
}

/// Prefetches the weights that lie a page further on. In a small plane each weight is used only a few times,
/// and so is seldom in the cache.
#[inline(always)]
fn prefetch<T>(#[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables))] weights: &T) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        let ahead = std::ptr::from_ref(weights).cast::<i8>().wrapping_add(4096);
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T1 }>(ahead);
    }
}
