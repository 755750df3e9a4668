//! The smaller levels that a host has of its pixels.

use super::source::{Level, Pixels, Source};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use std::sync::Arc;

/// Some pixels with one more level than they have by themselves.
struct WithLevel {
    pixels: Arc<dyn Pixels>,
    level: Source,
    shrinkage: [f64; 3],
}

impl Source {
    /// The same source with a further level, which is smaller than those that it has.
    pub(crate) fn with_level(&self, level: &Self) -> Result<Self> {
        let (last, shape) = (self.levels().pop().expect("the full size is a level"), level.grid.shape);
        let is_smaller = shape != last && (0..3).all(|axis| shape[axis] <= last[axis]);
        if !is_smaller
            || (level.times, level.channels.count, level.grid.ndim) != (self.times, self.channels.count, self.grid.ndim)
        {
            let cause = format!("it has {}, and is no smaller copy of the last level, of {last:?}", level.lengths());
            return Err(Error::argument("level", cause));
        }
        // A level's lengths were rounded, up or down.
        let shrinkage = std::array::from_fn(|axis| {
            let [full, own] = [self.grid.shape[axis], shape[axis]].map(|length| length as f64);
            let whole = (full / own).round();
            if (full / whole - own).abs() < 1.0 { whole } else { full / own }
        });
        let mut source = self.clone();
        source.pixels = Arc::new(WithLevel { pixels: self.pixels.clone(), level: level.clone(), shrinkage });
        Ok(source)
    }
}

impl Pixels for WithLevel {
    fn values(&self, time: usize, channels: &[usize], window: Bounds) -> Result<Vec<Vec<f32>>> {
        self.pixels.values(time, channels, window)
    }

    fn exact_values(&self, time: usize, channel: usize, window: Bounds) -> Result<Vec<f64>> {
        self.pixels.exact_values(time, channel, window)
    }

    fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        self.pixels.labels(time, window)
    }

    fn marked(&self, time: usize, window: Bounds) -> Result<Vec<bool>> {
        self.pixels.marked(time, window)
    }

    fn bytes_to_read(&self) -> u64 {
        self.pixels.bytes_to_read().max(self.level.bytes_to_read())
    }

    fn reduced(&self) -> Vec<Level> {
        let own = Level { shape: self.level.grid.shape, shrinkage: self.shrinkage, pixels: self.level.pixels.clone() };
        self.pixels.reduced().into_iter().chain([own]).collect()
    }
}
