//! The statistics of an object's values in one channel.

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
