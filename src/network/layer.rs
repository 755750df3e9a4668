//! One layer of the network, computed on a box of pixels.

use super::buffer::Buffer;
use super::kernel::{Instructions, Matrix, OUTPUTS as BLOCK, Offsets, WORD, transposed};
use super::winograd::{SIDE, Winograd};
use crate::geometry::Bounds;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// One layer's values on a box of pixels, with each pixel's channels side by side.
pub(super) struct Tensor {
    bounds: Bounds,
    pub channels: usize,
    pub values: Buffer,
}

impl Tensor {
    /// A tensor on `bounds` that is 0 outside `image`.
    /// `fill` is called for each band of rows within both boxes, with y and x of its first pixel, and the rows.
    pub fn new(
        [bounds, image]: [Bounds; 2],
        channels: usize,
        fill: impl Fn([i32; 2], &mut [&mut [f32]]) + Sync,
    ) -> Self {
        let (width, inside, length) = (bounds.extent()[2] as usize, bounds.intersection(&image), bounds.volume());
        let mut values = Buffer::new(length * channels);
        let [start, end] = [inside.low[2], inside.high[2]].map(|x| (x - bounds.low[2]) as usize * channels);
        let mut rows = Vec::new();
        for (y, row) in (bounds.low[1]..).zip(values.chunks_mut(width * channels)) {
            if (inside.low[1]..inside.high[1]).contains(&y) {
                row[..start].fill(0.0);
                row[end..].fill(0.0);
                rows.push(&mut row[start..end]);
            } else {
                row.fill(0.0);
            }
        }
        let height = SIDE * Winograd::BATCH.div_ceil(width.div_ceil(SIDE));
        rows.par_chunks_mut(height).enumerate().for_each(|(band, rows)| {
            fill([inside.low[1] + (band * height) as i32, inside.low[2]], rows);
        });
        Self { bounds, channels, values }
    }

    /// The tensor's values from the pixel at `y` and `x` to its end.
    pub fn from(&self, y: i32, x: i32) -> &[f32] {
        let pixel = (y - self.bounds.low[1]) * self.bounds.extent()[2] + x - self.bounds.low[2];
        &self.values[pixel as usize * self.channels..]
    }
}

/// A layer as a model's file describes it. Every layer is a convolution of the one before it.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Shape {
    pub channels: usize,
    pub kernel: i32,
    pub stride: i32,
    /// Whether the layer upsamples, so that each pixel gives 2x2. The outputs are then ordered by y, x and channel.
    pub expand: bool,
    /// The index of an earlier layer whose result is added, as a skip connection.
    pub add: Option<usize>,
}

/// The side of the widest kernel.
const KERNEL: usize = 4;

enum Product {
    /// One matrix, or in an upsampling layer one for the even rows and one for the odd.
    Plain(Vec<Matrix>),
    Winograd(Winograd),
}

pub(super) struct Layer {
    pub shape: Shape,
    product: Product,
    /// The biases without hints, and then what each hint adds to them, in the layers that take hints.
    biases: Vec<Vec<f32>>,
}

impl Layer {
    /// The `weights` are ordered by output, y, x and input.
    pub fn new(instructions: Instructions, mut shape: Shape, weights: &[f32], biases: Vec<&[f32]>) -> Self {
        let (outputs, inputs) = (biases[0].len(), weights.len() / biases[0].len());
        // The last layer has too few channels for the matrix kernel. So it keeps the outputs of each 2x2 pixels
        // together, and pads them with 0.
        if !shape.channels.is_multiple_of(BLOCK) {
            (shape.channels, shape.expand) = (outputs.next_multiple_of(BLOCK), false);
        }
        let side = if shape.expand { 2 } else { 1 };
        let width = side * shape.channels;
        // Inputs that have been through a rectifier are sparse. Only the features have not, and they fill no word.
        let sparse = (inputs / shape.kernel.pow(2) as usize).is_multiple_of(WORD);
        let matrix = |weights: &[f32]| Matrix::new(instructions, width, &transposed(weights, inputs, width), sparse);
        let product = match (shape.kernel, shape.stride) {
            (3, 1) => Product::Winograd(Winograd::new(instructions, width, weights)),
            _ => Product::Plain(weights.chunks(width * inputs).map(matrix).collect()),
        };
        let padded = |bias: &[f32]| [bias, &vec![0.0; side * width - outputs]].concat();
        Self { shape, product, biases: biases.into_iter().map(padded).collect() }
    }

    /// The box of the output when the input has the box `image`, which starts at 0.
    pub fn output(&self, image: Bounds) -> Bounds {
        let length = |n: i32| if self.shape.expand { 2 * n } else { n / self.shape.stride };
        Bounds { low: [0; 3], high: [1, length(image.high[1]), length(image.high[2])] }
    }

    /// The box that is computed when `wanted` is: an upsampling layer makes pixels in pairs.
    pub fn computes(&self, mut wanted: Bounds) -> Bounds {
        if self.shape.expand {
            (wanted.low[2], wanted.high[2]) = (wanted.low[2] & !1, (wanted.high[2] + 1) & !1);
        }
        wanted
    }

    /// The box of the input that a box of the output depends on.
    pub fn reads(&self, Bounds { low, high }: Bounds) -> Bounds {
        let Shape { kernel, stride, expand, .. } = self.shape;
        let first = |i: i32| if expand { i / 2 } else { i * stride - (kernel - 1) / 2 };
        let past = |i: i32| first(i - 1) + kernel;
        Bounds { low: [0, first(low[1]), first(low[2])], high: [1, past(high[1]), past(high[2])] }
    }

    /// The biases under some hints.
    pub fn bias(&self, hints: &[bool]) -> Vec<f32> {
        let given = || self.biases[1..].iter().zip(hints).filter(|(_, given)| **given);
        (0..self.biases[0].len()).map(|i| self.biases[0][i] + given().map(|(bias, _)| bias[i]).sum::<f32>()).collect()
    }

    /// Computes some rows of the output from `y` and `x` on.
    pub fn band(&self, Inputs { input, added, bias, floor }: Inputs, [y, x]: [i32; 2], rows: &mut [&mut [f32]]) {
        let (height, sides) = (self.shape.kernel, if self.shape.expand { 2 } else { 1 });
        let offsets = |y: i32| {
            let (width, added) = (bias.len() / sides, added.map(|added| added.from(y, x)));
            Offsets { bias: &bias[y as usize % sides * width..][..width], added, floor }
        };
        let (offsets, step) =
            (Vec::from_iter((y..).take(rows.len()).map(offsets)), self.shape.stride as usize * input.channels);
        match &self.product {
            Product::Winograd(product) => product.apply(|row| input.from(y - 1 + row as i32, x - 1), &offsets, rows),
            Product::Plain(matrices) => (y..).zip(rows).zip(offsets).for_each(|((y, row), offsets)| {
                let [_, top, left] = self.reads(Bounds::at([0, y, x])).low;
                let taps: [_; KERNEL] = std::array::from_fn(|tap| input.from(top + tap as i32 % height, left));
                matrices[y as usize % sides].apply(&taps[..height as usize], step, offsets, row);
            }),
        }
    }
}

/// What a layer's output is made from.
#[derive(Clone, Copy)]
pub(super) struct Inputs<'a> {
    pub input: &'a Tensor,
    pub added: Option<&'a Tensor>,
    pub bias: &'a [f32],
    /// Lower outputs are raised to this value. With 0, that is the rectifier.
    pub floor: f32,
}
