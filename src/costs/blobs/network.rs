//! Three small U-Nets, whose weights `training/train.py` makes.
//!
//! An image goes through in tiles. Each layer is computed on just the box that the tile depends on,
//! so the result is that of the image in one piece.

use super::layer::{Layer, Tensor};
use crate::control::Watch;
use crate::model::{Bounds, Grid};
use half::f16;
use rayon::prelude::*;
use std::array::from_fn;
use std::sync::{LazyLock, Mutex};

/// Gives the logits of "inside an object" and "on a seam between two" in 2D.
pub(super) static PLANE: LazyLock<Network> = LazyLock::new(|| Network::read(include_bytes!("weights/plane.f16"), 2));

/// The same in 3D.
pub(super) static VOLUME: LazyLock<Network> = LazyLock::new(|| Network::read(include_bytes!("weights/volume.f16"), 3));

/// Gives, at every other pixel of each slice, the logits of "inside an object" of six sizes, and of "none of these".
pub(super) static SIZE: LazyLock<Network> = LazyLock::new(|| Network::read(include_bytes!("weights/size.f16"), 2));

const LAYERS: usize = 11;

/// The most tiles in work at once, since each has buffers of up to 100 MB.
const MOST_TILES: usize = 4;

/// For each expansion, the tensor that it is added to. Tensor 0 is the input, and tensor `i + 1` comes from layer `i`.
const SKIPS: [Option<usize>; LAYERS] = [None, None, None, None, None, None, Some(3), None, Some(1), None, None];

/// The buffer of each tensor. Those that are not needed at once share one.
const BUFFERS: [usize; LAYERS + 1] = [0, 1, 0, 2, 0, 3, 0, 3, 0, 3, 1, 3];

pub(super) struct Network {
    layers: [Layer; LAYERS],
    /// The largest tile.
    tile: [usize; 3],
}

impl Network {
    fn read(file: &[u8], ndim: usize) -> Self {
        let mut numbers = file.as_chunks().0.iter().map(|&bytes| f16::from_le_bytes(bytes).to_f32());
        let tile = if ndim == 2 { [1, 256, 256] } else { [64; 3] };
        Self { layers: from_fn(|_| Layer::read(&mut numbers, ndim)), tile }
    }

    /// The grid of the outputs, and a plane for each. `features` gives the inputs of a run of pixels from its first.
    /// After a cancel, the tiles that are left have very low logits.
    pub fn run(
        &self,
        grid: &Grid,
        features: impl Fn(usize, &mut [[f32; 2]]) + Sync,
        watch: &Watch,
    ) -> (Grid, Vec<Vec<f32>>) {
        let mut images = [grid.bounds(); LAYERS + 1];
        for (i, layer) in self.layers.iter().enumerate() {
            images[i + 1] = SKIPS[i].map_or_else(|| layer.output(images[i]), |skip| images[skip]);
        }
        let result = Grid { shape: images[LAYERS].high.map(|n| n as usize), ..*grid };
        let planes = Mutex::new(vec![vec![-20.0; result.len()]; self.layers[LAYERS - 1].outputs]);
        let work = |tile: Bounds, buffers: &mut [Tensor; 4]| {
            let mut boxes = [tile; LAYERS + 1];
            for (i, layer) in self.layers.iter().enumerate().rev() {
                boxes[i] = layer.reads(boxes[i + 1].intersection(&images[i + 1]));
            }
            buffers[0].compute(boxes[0], images[0], 2, |first, row| features(grid.index(first), row.as_chunks_mut().0));
            for (i, layer) in self.layers.iter().enumerate() {
                let mut output = std::mem::replace(&mut buffers[BUFFERS[i + 1]], Tensor::EMPTY);
                let (input, floor) = (&buffers[BUFFERS[i]], if i + 1 < LAYERS { 0.0 } else { -20.0 });
                output.compute(boxes[i + 1], images[i + 1], layer.channels(), |first, row| match SKIPS[i] {
                    Some(skip) => layer.expand(input, &buffers[BUFFERS[skip]], first, row),
                    None => layer.convolve(input, first, floor, row),
                });
                buffers[BUFFERS[i + 1]] = output;
            }
            let (logits, mut planes) = (&buffers[BUFFERS[LAYERS]], planes.lock().expect("no tile panicked"));
            for first in tile.rows().map(|(z, y)| [z, y, tile.low[2]]) {
                for (channel, plane) in planes.iter_mut().enumerate() {
                    let row = &mut plane[result.index(first)..][..tile.extent()[2] as usize];
                    let pixels = logits.from(first).chunks_exact(logits.channels());
                    row.iter_mut().zip(pixels).for_each(|(logit, pixel)| *logit = pixel[channel]);
                }
            }
        };
        // Each worker keeps its buffers from tile to tile. Those without a tile help with the rows of the others.
        let tiles = Mutex::new(self.tiles(&result));
        let next = || tiles.lock().expect("no tile panicked").next().filter(|_| !watch.cancelled());
        (0..rayon::current_num_threads().min(MOST_TILES)).into_par_iter().with_max_len(1).for_each(|_| {
            let mut buffers = [Tensor::EMPTY; 4];
            std::iter::from_fn(next).for_each(|tile| work(tile, &mut buffers));
        });
        (result, planes.into_inner().expect("no tile panicked"))
    }

    /// Boxes of about equal size that cover the grid.
    fn tiles(&self, grid: &Grid) -> impl Iterator<Item = Bounds> + use<> {
        let (shape, counts) = (grid.shape, Grid { shape: from_fn(|a| grid.shape[a].div_ceil(self.tile[a])), ndim: 3 });
        (0..counts.len()).map(move |tile| {
            let corner =
                |past| from_fn(|a| ((counts.point(tile)[a] as usize + past) * shape[a] / counts.shape[a]) as i32);
            Bounds { low: corner(0), high: corner(1) }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiles_change_nothing() {
        let files: [(&[u8], usize, &[usize]); 3] = [
            (include_bytes!("weights/plane.f16"), 2, &[61, 47]),
            (include_bytes!("weights/size.f16"), 2, &[2, 90, 51]),
            (include_bytes!("weights/volume.f16"), 3, &[23, 5, 26]),
        ];
        for (file, ndim, dims) in files {
            let (grid, mut random) = (Grid::new(dims, "image").unwrap(), fastrand::Rng::with_seed(3));
            let inputs: Vec<[f32; 2]> = (0..grid.len()).map(|_| [random.f32(), random.f32()]).collect();
            let features = |first: usize, row: &mut [[f32; 2]]| row.copy_from_slice(&inputs[first..][..row.len()]);
            let mut network = Network::read(file, ndim);
            let whole = network.run(&grid, features, &Watch::default());
            network.tile = [9, 7, 10];
            assert_eq!(network.run(&grid, features, &Watch::default()), whole);
            assert!(whole.1.iter().all(|plane| plane.iter().any(|&logit| logit != plane[0])));
        }
    }
}
