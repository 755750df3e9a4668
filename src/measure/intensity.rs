//! The statistics of an object's values in one channel.

use super::LabelledImage;
use crate::geometry::Run;

/// The statistics in the order of [`Self::NAMES`]. Without values, the sum is 0 and the others are NaN.
pub(super) struct Intensity(pub [f64; 5]);

impl Intensity {
    pub const NAMES: [&str; 5] = ["mean", "sum", "min", "max", "std"];

    /// The statistics of the finite ones among `values`.
    pub fn of<'a>(values: impl Iterator<Item = &'a f32> + Clone) -> Self {
        let values = values.filter(|value| value.is_finite()).map(|&value| f64::from(value));
        let add = |[count, sum, min, max]: [f64; 4], value| [count + 1.0, sum + value, min.min(value), max.max(value)];
        let [count, sum, min, max] = values.clone().fold([0.0, 0.0, f64::NAN, f64::NAN], add);
        let mean = sum / count;
        let variance = values.map(|value| (value - mean).powi(2)).sum::<f64>() / count;
        Self([mean, sum, min, max, variance.sqrt()])
    }

    pub fn mean(&self) -> f64 {
        self.0[0]
    }
}

impl LabelledImage<'_> {
    /// The statistics of some pixels in each channel, and then in each stain.
    pub(super) fn intensities(&self, runs: &[Run]) -> Vec<Intensity> {
        let spans = || runs.iter().map(|run| run.pixels(&self.place.grid));
        let of = |channel: &Vec<f32>| Intensity::of(spans().flat_map(|span| &channel[span]));
        let mut all: Vec<Intensity> = self.channels.iter().map(of).collect();
        if let Some(stains) = self.stains {
            let colours = spans().flatten().map(|pixel| [0, 1, 2].map(|part| self.channels[part][pixel]));
            let amounts: Vec<[f32; 3]> = colours.map(|colour| stains.separate(colour)).collect();
            all.extend([0, 1, 2].map(|stain| Intensity::of(amounts.iter().map(|own| &own[stain]))));
        }
        all
    }
}
