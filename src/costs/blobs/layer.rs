//! One layer of a network, computed on a box of pixels.

use crate::model::{Bounds, Point};
use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use rayon::prelude::*;
use std::array::from_fn;

/// The output channels that are computed together.
const LANES: usize = 16;

/// The most pixels that are computed together.
const GROUP: usize = 8;

type Lanes = [f32; LANES];

/// Weights on a cache line of their own: a load that spans two costs double.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct Weights(Lanes);

/// Channels on a box of pixels, with each pixel's channels side by side.
pub(super) struct Tensor {
    bounds: Bounds,
    channels: usize,
    values: Vec<f32>,
}

impl Tensor {
    pub const EMPTY: Self = Self { bounds: Bounds::EMPTY, channels: 0, values: Vec::new() };

    /// Moves the tensor to `bounds`, where it is 0 outside `image`.
    /// `fill` gets the first pixel and the values of each row within both.
    pub fn compute(&mut self, bounds: Bounds, image: Bounds, channels: usize, fill: impl Fn(Point, &mut [f32]) + Sync) {
        let ([_, height, width], inside) = (bounds.extent().map(|n| n as usize), bounds.intersection(&image));
        let length = bounds.volume() * channels;
        // The last group of a row reads past its end.
        self.values.resize(self.values.len().max(length + 2 * GROUP * channels), 0.0);
        (self.bounds, self.channels) = (bounds, channels);
        let [start, end] = [inside.low[2], inside.high[2]].map(|x| (x - bounds.low[2]) as usize * channels);
        let rows = self.values[..length].par_chunks_mut(width * channels).with_min_len(1024 / width + 1);
        rows.enumerate().for_each(|(row, values)| {
            let first = [bounds.low[0] + (row / height) as i32, bounds.low[1] + (row % height) as i32, inside.low[2]];
            if inside.contains(first) {
                values[..start].fill(0.0);
                fill(first, &mut values[start..end]);
                values[end..].fill(0.0);
            } else {
                values.fill(0.0);
            }
        });
    }

    pub fn channels(&self) -> usize {
        self.channels
    }

    /// The values from a pixel on.
    pub fn from(&self, point: Point) -> &[f32] {
        let ([z, y, x], [_, height, width]) = (from_fn(|a| point[a] - self.bounds.low[a]), self.bounds.extent());
        &self.values[((z * height + y) * width + x) as usize * self.channels..]
    }
}

/// A convolution, or an expansion: a transposed convolution of width and stride 2, which is added to a finer tensor.
pub(super) struct Layer {
    inputs: usize,
    pub outputs: usize,
    width: Point,
    stride: Point,
    /// In the order: block of outputs, z, y, x, input.
    weights: Vec<Weights>,
    /// Empty in an expansion.
    biases: Vec<Lanes>,
}

impl Layer {
    /// Reads the next layer of a file that `training/network.py` wrote.
    pub fn read(numbers: &mut impl Iterator<Item = f32>, ndim: usize) -> Self {
        let [inputs, outputs, width, stride] = from_fn(|_| numbers.next().expect("a layer's shape") as usize);
        let mut blocks = |rows: usize| {
            let mut blocks = vec![[0.0; LANES]; outputs.div_ceil(LANES) * rows];
            for (i, number) in numbers.take(rows * outputs).enumerate() {
                blocks[i % outputs / LANES * rows + i / outputs][i % outputs % LANES] = number;
            }
            blocks
        };
        let (weights, biases) = (blocks(width.pow(ndim as u32) * inputs), blocks(usize::from(width != 2)));
        let [width, stride] = [width, stride].map(|n| from_fn(|axis| if axis + ndim >= 3 { n as i32 } else { 1 }));
        Self { inputs, outputs, width, stride, weights: weights.into_iter().map(Weights).collect(), biases }
    }

    fn expands(&self) -> bool {
        self.biases.is_empty()
    }

    /// The box of the output when the input has the box `image`, which starts at 0. Not for an expansion.
    pub fn output(&self, image: Bounds) -> Bounds {
        Bounds { low: [0; 3], high: from_fn(|axis| (image.high[axis] - 1) / self.stride[axis] + 1) }
    }

    /// The box of the input that a box of the output depends on.
    pub fn reads(&self, Bounds { low, high }: Bounds) -> Bounds {
        let (width, stride) = (self.width, self.stride);
        if self.expands() {
            return Bounds { low: from_fn(|a| low[a] / stride[a]), high: from_fn(|a| (high[a] - 1) / stride[a] + 1) };
        }
        Bounds {
            low: from_fn(|a| low[a] * stride[a] - width[a] / 2),
            high: from_fn(|a| (high[a] - 1) * stride[a] + width[a] / 2 + 1),
        }
    }

    /// The channels of the output tensor, of which the first [`Self::outputs`] count.
    pub fn channels(&self) -> usize {
        self.outputs.next_multiple_of(LANES)
    }

    /// Computes the row of the output from the pixel `first` on, and raises its values to `floor`.
    pub fn convolve(&self, input: &Tensor, first: Point, floor: f32, row: &mut [f32]) {
        let ([z, y, x], [depth, height, _]) = (self.reads(Bounds::at(first)).low, self.width);
        let taps: [_; 9] = from_fn(|i| input.from([z + i as i32 / height % depth, y + i as i32 % height, x]));
        let (row, blocks) = (row.as_chunks_mut().0, self.biases.len());
        for (block, weights) in self.weights.chunks(self.weights.len() / blocks).enumerate() {
            let step = self.stride[2] as usize * self.inputs;
            accumulate(
                &taps[..(depth * height) as usize],
                step,
                weights,
                Some(&self.biases[block]),
                floor,
                &mut row[block..],
                blocks,
            );
        }
    }

    /// Computes the row of `fine` plus the expansion of `coarse` from the pixel `first` on, with no negative values.
    pub fn expand(&self, coarse: &Tensor, fine: &Tensor, [z, y, x]: Point, row: &mut [f32]) {
        row.copy_from_slice(&fine.from([z, y, x])[..row.len()]);
        let (row, blocks) = (row.as_chunks_mut().0, self.outputs / LANES);
        for offset in 0..(row.len() / blocks).min(2) {
            let x = x + offset as i32;
            let (tap, source) = ((z % self.stride[0] * 2 + y % 2) * 2 + x % 2, [z / self.stride[0], y / 2, x / 2]);
            for (block, weights) in self.weights.chunks(self.weights.len() / blocks).enumerate() {
                let (weights, sums) = (&weights[tap as usize * self.inputs..], &mut row[offset * blocks + block..]);
                accumulate(&[coarse.from(source)], self.inputs, &weights[..self.inputs], None, 0.0, sums, 2 * blocks);
            }
        }
    }
}

/// Multiplies `weights` with a stretch of each of `taps`, which moves on by `step` for each pixel.
/// Every `gap`th of `sums` becomes that product plus `bias`, or without one plus itself, and at least `floor`.
#[multiversion(targets("x86_64+avx512f+fma", "x86_64+avx2+fma"))]
fn accumulate(
    taps: &[&[f32]],
    step: usize,
    weights: &[Weights],
    bias: Option<&Lanes>,
    floor: f32,
    sums: &mut [Lanes],
    gap: usize,
) {
    // As many pixels as keep their sums in registers.
    const NARROW: usize = if target_cfg_f!(any(target_feature = "avx2", target_arch = "aarch64")) { 5 } else { 2 };
    const PIXELS: usize = if target_cfg_f!(target_feature = "avx512f") { 8 } else { NARROW };
    const FUSED: bool = target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
    // With a constant step, the pixels of a group share one address register.
    match step {
        16 => groups::<PIXELS, FUSED>(taps, 16, weights, bias, floor, sums, gap),
        32 => groups::<PIXELS, FUSED>(taps, 32, weights, bias, floor, sums, gap),
        48 => groups::<PIXELS, FUSED>(taps, 48, weights, bias, floor, sums, gap),
        64 => groups::<PIXELS, FUSED>(taps, 64, weights, bias, floor, sums, gap),
        _ => groups::<PIXELS, FUSED>(taps, step, weights, bias, floor, sums, gap),
    }
}

#[allow(clippy::needless_range_loop, reason = "plain loops of fixed length are what the compiler unrolls")]
#[inline(always)]
fn groups<const PIXELS: usize, const FUSED: bool>(
    taps: &[&[f32]],
    step: usize,
    weights: &[Weights],
    bias: Option<&Lanes>,
    floor: f32,
    sums: &mut [Lanes],
    gap: usize,
) {
    let stretch = weights.len() / taps.len();
    for group in 0..sums.len().div_ceil(PIXELS * gap) {
        let sums = &mut sums[group * PIXELS * gap..];
        let mut totals = [[0.0; LANES]; PIXELS];
        for tap in 0..taps.len() {
            let (tap, weights) = (taps[tap], &weights[tap * stretch..][..stretch]);
            let mut inputs = [&tap[..0]; PIXELS];
            for pixel in 0..PIXELS {
                inputs[pixel] = &tap[(group * PIXELS + pixel) * step..][..stretch];
            }
            for i in 0..stretch {
                let Weights(weights) = weights[i];
                for pixel in 0..PIXELS {
                    let (value, total) = (inputs[pixel][i], &mut totals[pixel]);
                    for lane in 0..LANES {
                        total[lane] = if FUSED {
                            weights[lane].mul_add(value, total[lane])
                        } else {
                            weights[lane] * value + total[lane]
                        };
                    }
                }
            }
        }
        for pixel in 0..PIXELS {
            if let Some(sum) = sums.get_mut(pixel * gap) {
                let mut total = totals[pixel];
                let start = if let Some(bias) = bias { *bias } else { *sum };
                for lane in 0..LANES {
                    let value = start[lane] + total[lane];
                    total[lane] = if value > floor { value } else { floor };
                }
                *sum = total;
            }
        }
    }
}
