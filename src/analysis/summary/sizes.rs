//! The distribution of the objects' diameters, corrected for the border after Miles and Lantuéjoul.
//!
//! The border cuts large objects more often than small ones. So only the objects that miss it count, and each is
//! weighted by the inverse of the chance that it would. Along an axis of `W` pixels, a box of `b` pixels misses both
//! ends in `W - b - 1` of its `W` places.

use serde::{Deserialize, Serialize};

/// The shares of the objects, in percent, that are no larger than D10, D50 and D90.
pub(super) const PERCENTS: [u8; 3] = [10, 50, 90];

/// The diameter and the weight of each object that misses the border.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Sizes(pub Vec<[f64; 2]>);

/// What the objects count by.
#[derive(Clone, Copy)]
pub(crate) enum Basis {
    Number,
    /// The volume of a ball of the object's diameter.
    Volume,
}

impl Basis {
    pub const ALL: [Self; 2] = [Self::Number, Self::Volume];

    pub fn name(self) -> &'static str {
        match self {
            Self::Number => "number",
            Self::Volume => "volume",
        }
    }

    /// How much one entry of [`Sizes`] counts.
    pub fn weight(self, [diameter, weight]: [f64; 2]) -> f64 {
        match self {
            Self::Number => weight,
            Self::Volume => weight * diameter * diameter * diameter,
        }
    }
}

impl Sizes {
    /// Adds an object whose box has these `lengths`, in a field of this `extent`. Both are in pixels.
    pub fn add(&mut self, diameter: f64, lengths: [f64; 3], extent: [usize; 3]) {
        let along = |axis: usize| extent[axis] as f64 / (extent[axis] as f64 - lengths[axis] - 1.0).max(1.0);
        self.0.push([diameter, (0..3).filter(|&axis| extent[axis] > 1).map(along).product()]);
    }

    /// For each of [`PERCENTS`], the least diameter up to which the objects make up that share. NaN without objects.
    pub fn percentiles(&self, basis: Basis) -> [f64; 3] {
        let mut sorted = self.0.clone();
        sorted.sort_by(|a, b| a[0].total_cmp(&b[0]).then(a[1].total_cmp(&b[1])));
        let add = |sum: &mut f64, &object: &[f64; 2]| {
            *sum += basis.weight(object);
            Some(*sum)
        };
        let sums: Vec<f64> = sorted.iter().scan(0.0, add).collect();
        PERCENTS.map(|percent| {
            let reached = sums.partition_point(|sum| sum / sums[sums.len() - 1] < f64::from(percent) / 100.0);
            sorted.get(reached).map_or(f64::NAN, |object| object[0])
        })
    }
}
