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
        let (image, origin) = (self.level.read(frame, bounds)?, self.level.cover(bounds).low);
        let (bins, factor) = (divided(&image.grid, self.bin), self.level.factor);
        let side: Point = from_fn(|axis| BLOCK.0.max(BLOCK.1 / (self.bin[axis] * factor[axis])));
        let places = divided(&bins, side).bounds();
        let ranges_of = |channel: &Vec<f32>| {
            let means = binned(&image.grid, channel, self.bin);
            let range = |at: Point| {
                let block = Bounds { low: from_fn(|a| at[a] * side[a]), high: from_fn(|a| (at[a] + 1) * side[a] + 1) };
                let values = block.intersection(&bins.bounds()).runs().flat_map(|run| &means[run.pixels(&bins)]);
                let (low, high) = values.fold((f32::MAX, f32::MIN), |(low, high), &it| (low.min(it), high.max(it)));
                (high - low).max(0.0)
            };
            places.points().map(range).collect()
        };
        let corner = |at: Point| -> Point {
            let inner = |a: usize| ((origin[a] + at[a] * side[a] * self.bin[a]) * factor[a]).max(bounds.low[a]);
            from_fn(|a| if at[a] == places.high[a] { bounds.high[a] } else { inner(a) })
        };
        Ok(Blocks {
            boxes: places.points().map(|at| Bounds { low: corner(at), high: corner(at.map(|c| c + 1)) }).collect(),
            ranges: image.channels.iter().map(ranges_of).collect(),
        })
    }
}

fn divided(grid: &Grid, by: Point) -> Grid {
    Grid { shape: from_fn(|axis| grid.shape[axis].div_ceil(by[axis] as usize)), ndim: grid.ndim }
}

/// The mean of the finite values of each bin, or NaN if it has none.
fn binned(grid: &Grid, values: &[f32], bin: Point) -> Vec<f32> {
    if bin == [1; 3] {
        return values.to_vec();
    }
    let bins = divided(grid, bin);
    let mut sums = vec![(0.0f64, 0u32); bins.len()];
    for run in grid.bounds().runs() {
        let row = &mut sums[bins.index([run.z / bin[0], run.y / bin[1], 0])..];
        for ((sum, count), part) in row.iter_mut().zip(values[run.pixels(grid)].chunks(bin[2] as usize)) {
            for &value in part.iter().filter(|value| value.is_finite()) {
                (*sum, *count) = (*sum + f64::from(value), *count + 1);
            }
        }
    }
    sums.into_iter().map(|(sum, count)| (sum / f64::from(count)) as f32).collect()
}
