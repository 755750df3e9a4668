//! How much an image varies within each small block of it, seen at a low resolution.

use super::level::Level;
use crate::analysis::Analysis;
use crate::error::Result;
use crate::geometry::{Bounds, Grid, Point};
use std::array::from_fn;

/// The least side of a block, in bins and in full-size pixels.
const BLOCK: (i32, i32) = (4, 16);

/// A way to look at an image: a level of it, whose pixels are averaged in bins.
pub(super) struct Look {
    level: Level,
    /// The side of a bin, in the level's pixels.
    bin: Point,
}

/// The blocks of a box, in raster order.
pub(super) struct Blocks {
    pub boxes: Vec<Bounds>,
    /// For each channel and block, its greatest bin less its least. A block also has the first bins of the next one, so
    /// that no edge falls between two.
    pub ranges: Vec<Vec<f32>>,
}

impl Look {
    /// A look whose bins are about `bin` full-size pixels wide, on a level whose own pixels are at most `widest`.
    pub fn new(analysis: &Analysis, bin: f64, widest: f64, slice_spacing: Option<f64>) -> Result<Self> {
        let (level, spacing) = (Level::coarsest(analysis, widest)?, analysis.spacing(slice_spacing));
        let side = |axis: usize| (bin / spacing[axis] / f64::from(level.factor[axis])).clamp(1.0, 1e4) as i32;
        Ok(Self { bin: from_fn(side), level })
    }

    /// Whether the look reads a level that is smaller than the image.
    pub fn is_coarse(&self) -> bool {
        self.level.number > 0
    }

    pub fn blocks(&self, frame: usize, bounds: Bounds) -> Result<Blocks> {
        let (cover, factor) = (self.level.cover(bounds), self.level.factor);
        let bins = divided(cover.extent(), self.bin);
        let side: Point = from_fn(|axis| BLOCK.0.max(BLOCK.1 / (self.bin[axis] * factor[axis])));
        let places = divided(bins.bounds().high, side).bounds();
        let ranges_of = |means: &Vec<f32>| {
            let range = |at: Point| {
                let block = Bounds { low: from_fn(|a| at[a] * side[a]), high: from_fn(|a| (at[a] + 1) * side[a] + 1) };
                let values = block.intersection(&bins.bounds()).runs().flat_map(|run| &means[run.pixels(&bins)]);
                let (low, high) = values.fold((f32::MAX, f32::MIN), |(low, high), &it| (low.min(it), high.max(it)));
                (high - low).max(0.0)
            };
            places.points().map(range).collect()
        };
        let corner = |at: Point| -> Point {
            let inner = |a: usize| ((cover.low[a] + at[a] * side[a] * self.bin[a]) * factor[a]).max(bounds.low[a]);
            from_fn(|a| if at[a] == places.high[a] { bounds.high[a] } else { inner(a) })
        };
        Ok(Blocks {
            boxes: places.points().map(|at| Bounds { low: corner(at), high: corner(at.map(|c| c + 1)) }).collect(),
            ranges: self.means(frame, bounds)?.iter().map(ranges_of).collect(),
        })
    }

    /// For each channel, the mean of each bin. Only the first slice of a bin is read.
    fn means(&self, frame: usize, bounds: Bounds) -> Result<Vec<Vec<f32>>> {
        let (cover, mut means) = (self.level.cover(bounds), Vec::new());
        let slices = (cover.low[0]..cover.high[0]).step_by(self.bin[0] as usize);
        let parts = slices.map(|z| bounds.in_slice(z * self.level.factor[0]));
        for part in if self.bin[0] == 1 { vec![bounds] } else { parts.collect() } {
            let image = self.level.read(frame, part)?;
            means.resize(image.channels.len(), Vec::new());
            for (all, channel) in means.iter_mut().zip(image.channels.iter()) {
                let planes = channel.chunks(image.grid.strides()[0]);
                planes.for_each(|plane| add_binned(all, plane, image.grid.shape[2], self.bin));
            }
        }
        Ok(means)
    }
}

/// The grid of the boxes of some `side` that cover these `lengths`.
fn divided(lengths: Point, side: Point) -> Grid {
    Grid { shape: from_fn(|axis| (lengths[axis] as usize).div_ceil(side[axis] as usize)), ndim: 3 }
}

/// Adds the mean of the finite values in each bin of a plane, or NaN if it has none.
fn add_binned(means: &mut Vec<f32>, plane: &[f32], width: usize, [_, rows, columns]: Point) {
    if rows * columns == 1 {
        return means.extend(plane);
    }
    // The rounding of sums would drown the differences between values that lie on a large offset.
    let offset = plane.iter().copied().find(|value| value.is_finite()).unwrap_or(0.0);
    for band in plane.chunks(width * rows as usize) {
        let (mut sums, mut counts) = (vec![0.0; width], vec![0.0; width]);
        for row in band.chunks(width) {
            for ((sum, count), value) in sums.iter_mut().zip(&mut counts).zip(row) {
                *sum += if value.is_finite() { value - offset } else { 0.0 };
                *count += f32::from(value.is_finite());
            }
        }
        let bins = sums.chunks(columns as usize).zip(counts.chunks(columns as usize));
        means.extend(bins.map(|(sums, counts)| offset + sums.iter().sum::<f32>() / counts.iter().sum::<f32>()));
    }
}
