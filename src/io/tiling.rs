//! The levels and tiles of a pyramid that is being written.

use super::calibration::Calibration;
use crate::geometry::Grid;

/// The most rows or columns of a tile.
const TILE_SIDE: usize = 512;
/// The most levels. Some viewers sort their names as text, and would put a tenth before the second.
const MAX_LEVELS: usize = 10;

/// A label image of 32 bits, and its smaller copies. Each has half the rows and columns of the one before.
pub(super) struct Tiling {
    pub times: usize,
    pub grid: Grid,
    pub calibration: Calibration,
    /// Whether it holds the nuclei or the spots within other objects.
    pub is_inner_layer: bool,
    /// The height and width of a tile. They are multiples of 16, as TIFF demands.
    pub tile: [usize; 2],
    /// The height and width of each level. The last fits one tile, unless the image is vast.
    pub levels: Vec<[usize; 2]>,
}

/// Where a tile belongs.
#[derive(Clone, Copy)]
pub(super) struct Place {
    pub level: usize,
    pub time: usize,
    pub z: usize,
    /// The row and the column among the tiles of the level.
    pub tile: [usize; 2],
}

impl Tiling {
    pub fn new(times: usize, grid: Grid, calibration: &Calibration) -> Self {
        let size = [grid.shape[1], grid.shape[2]];
        let halved = |size: &[usize; 2]| (size[0].max(size[1]) > TILE_SIDE).then(|| size.map(|len| len.div_ceil(2)));
        let levels = std::iter::successors(Some(size), halved).take(MAX_LEVELS).collect();
        let tile = size.map(|len| len.next_multiple_of(16).min(TILE_SIDE));
        Self { times, grid, calibration: calibration.clone(), is_inner_layer: false, tile, levels }
    }

    /// The number of tiles down and across a level.
    pub fn tiles(&self, level: usize) -> [usize; 2] {
        [0, 1].map(|axis| self.levels[level][axis].div_ceil(self.tile[axis]))
    }

    /// The time between frames in seconds, if it is known.
    pub fn seconds(&self) -> Option<f64> {
        let (interval, unit) = self.calibration.interval.as_ref()?;
        let factor = match unit.to_lowercase().as_str() {
            "ms" | "msec" | "millisecond" | "milliseconds" => 1e-3,
            "s" | "sec" | "second" | "seconds" => 1.0,
            "min" | "minute" | "minutes" => 60.0,
            "h" | "hr" | "hour" | "hours" => 3600.0,
            _ => return None,
        };
        Some(interval * factor)
    }
}
