//! The network: a small U-Net that tells, for each pixel of a plane, whether it lies in an object, and how deep.
//!
//! A plane is processed in tiles. Each layer is computed on just the box that the tile depends on,
//! so the result is the same as for the plane in one piece, apart from rounding.

mod buffer;
mod choice;
pub(crate) mod features;
mod file;
mod gradient;
mod kernel;
mod layer;
mod model;
mod optimiser;
#[cfg(test)]
mod tests;
mod tuning;
mod winograd;

use crate::control::Watch;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::math::expf;
use buffer::Buffer;
pub(crate) use choice::{Choice, FACTS};
use features::{CHOICES, COUNT, Features, GROUP};
use file::LayerLayout;
pub(crate) use file::{Finds, ImageKind, LearnedChannels, LearnedRoles, MAX_CHANNELS, Mix, Weights};
pub(crate) use gradient::TrainingPass;
use kernel::{Instructions, OUTPUTS as BLOCK};
use layer::{Inputs, Layer, Tensor};
pub use model::Model;
pub(crate) use optimiser::Optimiser;
use rayon::prelude::*;
pub(crate) use tuning::{Tuning, Tunings};

/// The environment variable that chooses a narrower set of vector instructions.
const INSTRUCTIONS: &str = "CONVEXCUT_SIMD";

/// The width of the coarsest layer's pixels. Shifting the input by a multiple of this shifts the outputs exactly.
const PERIOD: usize = 8;

/// The number of output maps. [`Network::run`] lists them.
pub(crate) const OUTPUTS: usize = 5;

/// The number of fields of [`Hints`].
const HINTS: usize = 5;

/// The side of the largest tile, in pixels.
const MAX_TILE: usize = 640;
/// The most values that all layers together may hold for one tile.
/// A wider network takes smaller tiles to stay below this.
const MAX_TILE_VALUES: usize = 64 * MAX_TILE * MAX_TILE;

/// The lowest value of any output. The highest is its negative.
const LOWEST: f32 = -20.0;

/// The output "fit" is a Gaussian of how many octaves an object's size is from [`Network::diameter`].
/// This is the standard deviation of that Gaussian.
pub(crate) const FIT_OCTAVES: f32 = 0.6;

/// What the network may be told of a plane: the look of its objects, and where it lies in a stack.
#[derive(Clone, Copy, Default)]
pub(crate) struct Hints {
    pub bright: bool,
    pub dark: bool,
    pub membranes: bool,
    /// The plane is a section of a stack.
    pub slice: bool,
    /// The plane cuts across the slices, with z running down it.
    pub across: bool,
}

impl Hints {
    /// The hints in the order in which a model's file has their biases.
    fn list(self) -> [bool; HINTS] {
        [self.bright, self.dark, self.membranes, self.slice, self.across]
    }
}

#[inline]
pub(crate) fn probability(logit: f32) -> f32 {
    1.0 / (1.0 + expf(-logit))
}

/// The widest vector instructions, or those that the environment asks for.
pub(crate) fn instructions() -> Result<Instructions> {
    let (sets, wanted) = (Instructions::available(), std::env::var_os(INSTRUCTIONS).unwrap_or_default());
    let set = sets.iter().find(|(name, _)| wanted.is_empty() || wanted.eq_ignore_ascii_case(name));
    set.map(|set| set.1).ok_or_else(|| {
        let names = sets.iter().map(|set| set.0).collect::<Vec<_>>().join(", ");
        Error::argument(INSTRUCTIONS, format!("{wanted:?} is not one of this processor's: {names}"))
    })
}

/// The squares of 2x2 pixels that cover a tile.
fn squares(Bounds { low, high }: Bounds) -> Bounds {
    Bounds { low: low.map(|at| at / 2), high: high.map(|at| (at + 1) / 2) }
}

/// Fills a `row` of one output from the last layer, which holds the outputs of each square of 2x2 pixels together.
/// Within a square, this row's left pixel is at the index `first`.
fn unfold(squares: &[[f32; BLOCK]], first: usize, row: &mut [f32]) {
    assert!(first + OUTPUTS < BLOCK);
    let (twos, odd) = row.as_chunks_mut();
    twos.iter_mut().zip(squares).for_each(|(two, all)| *two = [all[first], all[first + OUTPUTS]]);
    odd.fill(squares[squares.len() - 1][first]);
    // Absurd weights can give NaN, which this replaces.
    row.iter_mut().for_each(|value| *value = if *value < -LOWEST { *value } else { -LOWEST });
}

/// The side of the largest tile whose layers stay within [`MAX_TILE_VALUES`], whatever a model's file asks for.
fn tile_side(layouts: &[LayerLayout]) -> usize {
    let values_per_block: usize =
        layouts.iter().map(|layout| layout.shape.channels * (PERIOD / layout.pixel_width).pow(2)).sum();
    (PERIOD * (MAX_TILE_VALUES / values_per_block).isqrt()).min(MAX_TILE)
}

/// A network that is ready to run.
pub(crate) struct Network {
    pub finds: Finds,
    /// The size of the objects that the network is made for, in network pixels.
    pub diameter: f32,
    /// What the network knows of the user's images, if it has learned from any.
    pub learned: Option<ImageKind>,
    pub tunings: Tunings,
    /// The first layer, in one version for each of the [`CHOICES`] of features.
    firsts: [Layer; CHOICES.len()],
    /// All the other layers.
    later: Vec<Layer>,
    /// The side of the largest tile.
    tile: usize,
}

impl Network {
    fn new(
        Weights { finds, diameter, learned, tunings, layouts, values }: &Weights,
        instructions: Instructions,
    ) -> Self {
        let layer = |layout: &LayerLayout, weights: &[f32]| {
            let biases = values[layout.bias.start..layout.hints.end].chunks(layout.bias.len()).collect();
            Layer::new(instructions, layout.shape, weights, biases)
        };
        let later = layouts[1..].iter().map(|layout| layer(layout, &values[layout.weight.clone()])).collect();
        let firsts = CHOICES.map(|groups| {
            let taps = values[layouts[0].weight.clone()].chunks(COUNT);
            let chosen = taps.flat_map(|tap| groups.iter().flat_map(|group| &tap[group * GROUP..][..GROUP]));
            layer(&layouts[0], &chosen.copied().collect::<Vec<_>>())
        });
        Self {
            finds: *finds,
            diameter: *diameter,
            learned: learned.clone(),
            tunings: *tunings,
            firsts,
            later,
            tile: tile_side(layouts),
        }
    }

    /// The layers for a plane, each with its biases.
    fn layers(&self, features: &Features, hints: Hints) -> Vec<(&Layer, Vec<f32>)> {
        let all = std::iter::once(&self.firsts[features.choice()]).chain(&self.later);
        all.map(|layer| (layer, layer.bias(&hints.list()))).collect()
    }

    /// The output maps for a plane of this `shape`. After a cancel, the tiles that are left hold no objects.
    ///
    /// The first four maps are logits:
    /// - inside: whether the pixel is in an object;
    /// - boundary: whether two objects meet at the pixel;
    /// - depth: the pixel's distance from its object's outline, as a share of the greatest in that object;
    /// - fit: whether the pixel is in an object of about the size [`Self::diameter`], within [`FIT_OCTAVES`];
    /// - size: by how many octaves the pixel's object is larger than [`Self::diameter`].
    pub fn run(&self, shape: [usize; 2], features: &Features, hints: Hints, watch: &Watch) -> [Vec<f32>; OUTPUTS] {
        self.run_within(
            shape,
            Bounds { low: [0; 3], high: [1, shape[0] as i32, shape[1] as i32] },
            features,
            hints,
            watch,
        )
    }

    /// The same maps in the `wanted` box of the plane. Far from it they hold no objects.
    pub fn run_within(
        &self,
        shape: [usize; 2],
        wanted: Bounds,
        features: &Features,
        hints: Hints,
        watch: &Watch,
    ) -> [Vec<f32>; OUTPUTS] {
        let [height, width] = shape;
        let wanted = Bounds { low: wanted.low.map(|at| at & !1), ..wanted };
        let tiles = self.tiles(shape).map(|tile| tile.intersection(&wanted)).filter(|tile| !tile.is_empty());
        let layers = self.layers(features, hints);
        let mut maps = [(); OUTPUTS].map(|()| vec![LOWEST; height * width]);
        let (last, bias) = &layers[layers.len() - 1];
        for tile in tiles.take_while(|_| !watch.cancelled()) {
            let input = Self::hidden(&layers, tile, shape, features);
            let ([_, top, left], [_, bottom, right]) = (tile.low, tile.high.map(|end| end as usize));
            let mut pairs = maps.each_mut().map(|map| map[top as usize * width..bottom * width].chunks_mut(2 * width));
            let squares = squares(tile);
            let pairs =
                (top / 2..squares.high[1]).map(|y| (y, pairs.each_mut().map(|rows| rows.next().expect("a row"))));
            let line = || vec![[0.0; BLOCK]; squares.extent()[2] as usize];
            Vec::from_iter(pairs).into_par_iter().with_min_len(4).for_each_init(line, |values, (y, pairs)| {
                let inputs = Inputs { input: &input, added: None, bias, floor: LOWEST };
                last.band(inputs, [y, left / 2], &mut [values.as_flattened_mut()]);
                for (output, pair) in pairs.into_iter().enumerate() {
                    for (below, row) in pair.chunks_mut(width).enumerate() {
                        unfold(values, 2 * below * OUTPUTS + output, &mut row[left as usize..right]);
                    }
                }
            });
        }
        Buffer::trim();
        maps
    }

    /// Calls `visit` for each square of 2x2 pixels, with y and x of its first pixel and the last layer's inputs there.
    pub fn activations(
        &self,
        shape: [usize; 2],
        features: &Features,
        hints: Hints,
        watch: &Watch,
        mut visit: impl FnMut([i32; 2], &[f32]),
    ) {
        let layers = self.layers(features, hints);
        for tile in self.tiles(shape).take_while(|_| !watch.cancelled()) {
            let hidden = Self::hidden(&layers, tile, shape, features);
            for [_, y, x] in tile.points().filter(|[_, y, x]| (y | x) & 1 == 0) {
                visit([y, x], &hidden.from(y / 2, x / 2)[..hidden.channels]);
            }
        }
        Buffer::trim();
    }

    /// The last layer's inputs for a tile. Each earlier tensor's buffer is released once no later layer reads it.
    fn hidden(layers: &[(&Layer, Vec<f32>)], tile: Bounds, shape: [usize; 2], features: &Features) -> Tensor {
        // Tensor 0 holds the features, and tensor `i + 1` comes from layer `i`.
        let ([height, width], count) = (shape.map(|n| n.next_multiple_of(PERIOD) as i32), layers.len());
        let mut images = vec![Bounds { low: [0; 3], high: [1, height, width] }];
        layers.iter().enumerate().for_each(|(i, (layer, _))| images.push(layer.output(images[i])));
        let mut boxes = vec![Bounds::EMPTY; count + 1];
        boxes[count] = squares(tile);
        for (i, (layer, _)) in layers.iter().enumerate().rev() {
            boxes[i + 1] = layer.computes(boxes[i + 1]);
            let computed = boxes[i + 1].intersection(&images[i + 1]);
            boxes[i] = boxes[i].union(&layer.reads(computed));
            if let Some(added) = layer.shape.add {
                boxes[added + 1] = boxes[added + 1].union(&computed);
            }
        }
        let plane = Bounds { low: [0; 3], high: [1, shape[0] as i32, shape[1] as i32] };
        let channels = GROUP * CHOICES[features.choice()].len();
        let read = |[y, x]: [i32; 2], rows: &mut [&mut [f32]]| {
            (y as usize..).zip(rows).for_each(|(y, row)| match channels {
                GROUP => features.read::<GROUP>(y, x as usize, row.as_chunks_mut().0),
                COUNT => features.read::<COUNT>(y, x as usize, row.as_chunks_mut().0),
                _ => features.read::<{ 2 * GROUP }>(y, x as usize, row.as_chunks_mut().0),
            });
        };
        let mut tensors = vec![Tensor::new([boxes[0], plane], channels, read)];
        for (i, (layer, bias)) in layers[..count - 1].iter().enumerate() {
            let added = layer.shape.add.map(|added| &tensors[added + 1]);
            let inputs = Inputs { input: &tensors[i], added, bias, floor: 0.0 };
            let fill = |first, rows: &mut [&mut [f32]]| layer.band(inputs, first, rows);
            let tensor = Tensor::new([boxes[i + 1], images[i + 1]], layer.shape.channels, fill);
            for (k, earlier) in tensors.iter_mut().enumerate() {
                if layers[i + 1..].iter().all(|(later, _)| later.shape.add.is_none_or(|added| added + 1 != k)) {
                    earlier.values = Buffer::default();
                }
            }
            tensors.push(tensor);
        }
        tensors.pop().expect("there are layers")
    }

    /// Boxes of about equal size that cover the plane, and start on even pixels.
    fn tiles(&self, shape: [usize; 2]) -> impl Iterator<Item = Bounds> {
        let counts = shape.map(|length| length.div_ceil(self.tile));
        let cut =
            move |axis: usize, i: usize| (i * shape[axis] / counts[axis]).next_multiple_of(2).min(shape[axis]) as i32;
        let corner = move |tile: usize, past: usize| {
            [past as i32, cut(0, tile / counts[1] + past), cut(1, tile % counts[1] + past)]
        };
        (0..counts[0] * counts[1]).map(move |tile| Bounds { low: corner(tile, 0), high: corner(tile, 1) })
    }
}
