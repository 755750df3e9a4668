//! The histograms of the page, each of the objects of all the images together.

use super::findings::pooled_sizes;
use super::sheet::{Sample, Sheet};
use super::sizes::{Basis, PERCENTS};
use serde::Serialize;

const BINS: usize = 40;
/// The last bin also holds this share of the highest values, so that a few outliers do not squeeze the rest.
const OUTLIERS: f64 = 0.002;

#[derive(Serialize)]
pub(super) struct Histogram {
    title: String,
    unit: String,
    /// The outer edges of the first and the last bin.
    range: [f64; 2],
    /// The share of the objects in each bin.
    shares: Vec<f64>,
    /// Values to draw a line at, each with its caption.
    marks: Vec<(String, f64)>,
}

/// The histograms in the order of their interest: a powder's diameters first, and else what makes an object positive.
pub(super) fn of(sheets: &[Sheet]) -> Vec<Histogram> {
    let mut columns: Vec<(&Sample, Vec<[f64; 2]>)> = Vec::new();
    for sample in sheets.iter().flat_map(|sheet| &sheet.samples).filter(|sample| !sample.values.is_empty()) {
        let values = sample.values.iter().map(|&value| [value.into(), 1.0]);
        match columns.iter_mut().find(|(own, _)| (&own.heading, &own.unit) == (&sample.heading, &sample.unit)) {
            Some((_, all)) => all.extend(values),
            None => columns.push((sample, values.collect())),
        }
    }
    let has_column = |heading| sheets.iter().any(|sheet| sheet.has_column(heading));
    let (is_powder, mut all) = (has_column("median_whole_diameter"), Vec::new());
    // The visible areas of a heap would only distract from its whole diameters.
    columns.retain(|(sample, _)| !is_powder || sample.heading != "area" || !sample.thresholds.is_empty());
    for (sample, values) in columns {
        let marks = sample.thresholds.iter().map(|&threshold| ("threshold".into(), threshold)).collect();
        all.push(Histogram::new(&sample.heading, &sample.unit, values, marks));
    }
    for (unit, sizes) in pooled_sizes(sheets) {
        let histogram = |basis: Basis| {
            let marks = PERCENTS.iter().map(|percent| format!("D{percent}")).zip(sizes.percentiles(basis)).collect();
            let values = sizes.0.iter().map(|&object| [object[0], basis.weight(object)]).collect();
            Histogram::new(&format!("diameter, by {}", basis.name()), unit, values, marks)
        };
        match is_powder {
            true => drop(all.splice(0..0, Basis::ALL.map(histogram))),
            false if has_column("positive") || has_column("spots") => all.push(histogram(Basis::Number)),
            false => all.extend(Basis::ALL.map(histogram)),
        }
    }
    all
}

impl Histogram {
    /// Each of the `values` comes with its weight. There is at least one.
    fn new(title: &str, unit: &str, mut values: Vec<[f64; 2]>, marks: Vec<(String, f64)>) -> Self {
        values.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        let (total, mut above) = (values.iter().map(|value| value[1]).sum::<f64>(), 0.0);
        let is_outlier = |value: &&[f64; 2]| {
            above += value[1];
            above <= OUTLIERS * total
        };
        let top = values[values.len() - 1 - values.iter().rev().take_while(is_outlier).count()][0];
        let (low, high) = marks.iter().fold((values[0][0], top), |(low, high), it| (low.min(it.1), high.max(it.1)));
        let is_count = high - low < BINS as f64 && values.iter().all(|value| value[0].fract() == 0.0);
        let (range, bins) = match title {
            "confidence" => ([0.0, 1.0], BINS),
            _ if is_count => ([low.floor() - 0.5, high.ceil() + 0.5], (high.ceil() - low.floor()) as usize + 1),
            _ if high > low => ([low, high], BINS),
            _ => ([low - 0.5, high + 0.5], 1),
        };
        let mut shares = vec![0.0; bins];
        for [value, weight] in values {
            shares[(((value - range[0]) / (range[1] - range[0]) * bins as f64) as usize).min(bins - 1)] +=
                weight / total;
        }
        Self { title: title.into(), unit: unit.into(), range, shares, marks }
    }
}
