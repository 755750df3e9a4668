//! Prints the speed of the network's kernel under each set of vector instructions, as a share of one core's peak.
//!
//!     cargo bench --bench kernel
//!
//! The peak is that of independent multiply-adds on registers, under the same instructions and in the same run.
//! The last row is the same product by ndarray, which calls the crate matrixmultiply, with the widest set.

#[expect(dead_code, reason = "it has more than is timed")]
#[path = "../src/network/kernel/mod.rs"]
mod kernel;

use kernel::{Instructions, Matrix};
use ndarray::Array2;
use ndarray::linalg::general_mat_mul;
use pulp::{Simd, WithSimd};
use std::hint::black_box;
use std::time::Instant;

/// Multiply-adds that wait for nothing. Returns how many it did.
struct Peak;

impl WithSimd for Peak {
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        // The compiler packs portable sums four to a register.
        if S::F32_LANES == 1 { chains::<S, 48>(simd) } else { chains::<S, 12>(simd) }
    }
}

#[inline(always)]
fn chains<S: Simd, const SUMS: usize>(simd: S) -> usize {
    const ROUNDS: usize = 200_000;
    let (mut sums, factor) = (black_box([simd.splat_f32s(1.0); SUMS]), simd.splat_f32s(black_box(0.5)));
    for _ in 0..ROUNDS {
        for sum in &mut sums {
            *sum = simd.mul_add_e_f32s(*sum, factor, factor);
        }
    }
    black_box(sums).len() * ROUNDS * S::F32_LANES
}

/// The best of many runs of `work`, which returns its multiply-adds, in GFLOPS.
fn speed(mut work: impl FnMut() -> usize) -> f64 {
    let run = |_| {
        let started = Instant::now();
        2e-9 * work() as f64 / started.elapsed().as_secs_f64()
    };
    (0..300).map(run).fold(0.0, f64::max)
}

fn main() {
    const WIDTH: usize = 128;
    println!("| Instructions | Peak, GFLOPS | 3x3 of 32 channels | of 64 | of 96 |\n| --- | --- | --- | --- | --- |");
    for (name, instructions) in Instructions::available() {
        let peak = speed(|| instructions.run(Peak));
        let shares = [32, 64, 96].map(|channels| {
            let matrix = Matrix::from_rows(instructions, channels, &vec![1e-3; 9 * channels * channels]);
            let (rows, mut sums) = (vec![vec![1.0; (WIDTH + 2) * channels]; 3], vec![0.0; WIDTH * channels]);
            let taps: Vec<&[f32]> = rows.iter().map(Vec::as_slice).collect();
            let reached = speed(|| {
                matrix.accumulate(&taps, channels, black_box(&mut sums));
                WIDTH * 9 * channels * channels
            });
            format!("{:.0}%", 100.0 * reached / peak)
        });
        println!("| {name} | {peak:.0} | {} |", shares.join(" | "));
    }
    let peak = speed(|| Instructions::available()[0].1.run(Peak));
    let shares = [32, 64, 96].map(|channels| {
        let (rows, weights) = (Array2::ones((WIDTH, 9 * channels)), Array2::from_elem((9 * channels, channels), 1e-3));
        let mut sums = Array2::<f32>::zeros((WIDTH, channels));
        let reached = speed(|| {
            general_mat_mul(1.0, &rows, &weights, 1.0, black_box(&mut sums));
            WIDTH * 9 * channels * channels
        });
        format!("{:.0}%", 100.0 * reached / peak)
    });
    println!("| matrixmultiply | {peak:.0} | {} |", shares.join(" | "));
}
