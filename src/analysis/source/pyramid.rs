//! The levels of a source's pyramid.

use super::{Level, Source};
use crate::error::{Error, Result};
use crate::geometry::Grid;

impl Source {
    /// The lengths along z, y and x of the image, and then of each smaller level of its pyramid.
    pub fn levels(&self) -> Vec<[usize; 3]> {
        [self.grid.shape].into_iter().chain(self.pixels.reduced().iter().map(|level| level.shape)).collect()
    }

    /// The image at an index of [`Self::levels`], with its own shape and calibration.
    pub fn level(&self, level: usize) -> Result<Self> {
        let Some(index) = level.checked_sub(1) else { return Ok(self.clone()) };
        let missing = || Error::argument(self.name(), format!("its pyramid has no level {level}"));
        let Level { shape, shrinkage, pixels } = self.pixels.reduced().into_iter().nth(index).ok_or_else(missing)?;
        let factors: [f64; 3] = std::array::from_fn(|axis| shrinkage[axis] / self.shrinkage[axis]);
        // The middle of a pixel lies at the middle of those that it spans.
        let to_world = |[z, y, x, offset]: [f64; 4]| {
            let shift: f64 = [z, y, x].iter().zip(factors).map(|(step, factor)| step * (factor - 1.0) / 2.0).sum();
            [z * factors[0], y * factors[1], x * factors[2], offset + shift]
        };
        let (grid, calibration) = (Grid { shape, ..self.grid }, self.calibration.coarser(factors));
        let to_world = self.to_world.map(|rows| rows.map(to_world));
        let bar_rows = ((self.bar_rows as f64 / factors[1]).ceil() as usize).min(shape[1]);
        Ok(Self { grid, bar_rows, calibration, to_world, shrinkage, pixels, ..self.clone() })
    }

    /// How many pixels of the full-size image one of these spans, along z, y and x.
    pub fn shrinkage(&self) -> [f64; 3] {
        self.shrinkage
    }
}
