//! Gathers the rows of a frame's table, in any number of parts, into its row of the summary.

use super::sheet::{Sample, Sheet};
use super::sizes::{Basis, PERCENTS, Sizes};
use crate::measure::{Headings, Table, channel_of};
use crate::note::Note;
use crate::options::length::micrometres_in;
use crate::options::rule::Rule;

/// The columns that get a median, beside those of mean intensities.
const SIZES: [&str; 6] =
    ["area", "volume", "equivalent_diameter_area", "whole_diameter", "nucleus_area", "nucleus_volume"];
/// The other columns that the summary needs.
const OTHERS: [&str; 3] = ["confidence", "positive", "spots"];
/// The most channels and stains whose intensities get a histogram.
const MOST_HISTOGRAMS: usize = 6;

/// The part of a frame in which objects were sought.
#[derive(Clone)]
pub(crate) struct Field {
    /// The z, y and x lengths of the box round it, in pixels.
    pub extent: [usize; 3],
    /// Its area or volume, in the table's unit.
    pub size: f64,
    pub ndim: usize,
    pub unit: String,
}

/// What the summary needs of the rows that have been added.
pub(crate) struct Tally {
    field: Field,
    headings: Headings,
    rule: Rule,
    objects: usize,
    /// Some columns by name, without their missing values.
    columns: Vec<(String, Vec<f64>)>,
    /// The columns that the rule compares, each with its threshold.
    compared: Vec<(String, f64)>,
    sizes: Sizes,
    /// How many objects miss the border, and are too well hidden to have a whole size.
    too_hidden: usize,
}

impl Tally {
    pub fn new(field: Field, headings: Headings, rule: Rule) -> Self {
        let (columns, compared, sizes) = (Vec::new(), Vec::new(), Sizes::default());
        Self { field, headings, rule, objects: 0, columns, compared, sizes, too_hidden: 0 }
    }

    /// Adds some objects. Every part has the same columns, and at least one part is added, even if it is empty.
    pub fn add(&mut self, table: &Table) {
        if self.columns.is_empty() {
            self.choose_columns(table);
        }
        self.objects += table.rows();
        for (name, values) in &mut self.columns {
            values.extend(table.column(name).unwrap_or_default().iter().filter(|value| value.is_finite()));
        }
        let diameters = table.column("whole_diameter").or(table.column("equivalent_diameter_area"));
        let corner = |end: &str| ["z", "y", "x"].map(|axis| table.column(&format!("box_{end}_{axis}")));
        let (low, high, touches) = (corner("min"), corner("max"), table.column("touches_border").unwrap_or_default());
        for (row, &diameter) in diameters.unwrap_or_default().iter().enumerate().filter(|it| touches[it.0] == 0.0) {
            let length = |axis: usize| low[axis].zip(high[axis]).map_or(1.0, |(low, high)| high[row] - low[row]);
            match diameter.is_finite() {
                true => self.sizes.add(diameter, [0, 1, 2].map(length), self.field.extent),
                false => self.too_hidden += 1,
            }
        }
    }

    fn choose_columns(&mut self, table: &Table) {
        let comparisons = self.rule.comparisons.iter();
        self.compared =
            comparisons.filter_map(|it| Some((self.headings.find(table, &it.column)?.into(), it.threshold))).collect();
        let is_needed =
            |name: &&str| has_median(name) || OTHERS.contains(name) || self.compared.iter().any(|own| own.0 == *name);
        let mut names = table.shown_columns();
        names.retain(is_needed);
        self.columns = names.into_iter().map(|name| (name.into(), Vec::new())).collect();
    }

    fn values(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|column| column.0 == name).map(|column| &column.1[..])
    }

    /// What the user should know of the figures.
    pub fn notes(&self) -> Vec<Note> {
        let hidden = format!("Too hidden to have a whole size, and so not in D10, D50 and D90: {}.", self.too_hidden);
        let unjudged = self.values("positive").map_or(0, |judged| self.objects - judged.len());
        let lacking = format!("Neither positive nor negative, since a value is missing: {unjudged}.");
        let notes = [(self.too_hidden, Note::new("too_hidden", hidden)), (unjudged, Note::new("unjudged", lacking))];
        notes.into_iter().filter(|(count, _)| *count > 0).map(|(_, note)| note).collect()
    }

    /// Fills in the figures of a sheet, and the values for its histograms.
    pub fn fill(mut self, sheet: Sheet) -> Sheet {
        // The sums then do not depend on the order in which the parts came.
        self.columns.iter_mut().for_each(|(_, values)| values.sort_by(f64::total_cmp));
        let figures = self.figures().into_iter().map(|(name, value)| (name, value.is_finite().then_some(value)));
        let (judged, samples) = (self.values("positive").map_or(0, <[f64]>::len), self.samples());
        Sheet { figures: figures.collect(), judged, samples, unit: self.field.unit, sizes: self.sizes, ..sheet }
    }

    fn figures(&self) -> Vec<(String, f64)> {
        let (Field { size, ndim, unit, .. }, objects) = (&self.field, self.objects as f64);
        let mut all = Vec::new();
        let mut add = |name: &str, value: f64| all.push((name.to_string(), value));
        let sum = |values: &[f64]| values.iter().sum::<f64>();
        let mean = |values: &[f64]| sum(values) / values.len() as f64;
        add("objects", objects);
        if let Some(judged) = self.values("positive") {
            add("positive", sum(judged));
            add("positive_percent", 100.0 * mean(judged));
        }
        if let Some(spots) = self.values("spots") {
            add("spots", sum(spots));
            add("spots_per_object", mean(spots));
        }
        add("mean_confidence", mean(self.values("confidence").unwrap_or_default()));
        add(if *ndim == 2 { "analysed_area" } else { "analysed_volume" }, *size);
        add("density", objects / size);
        if let Some(micrometres) = micrometres_in(unit) {
            let in_millimetres = (0..*ndim).fold(*size, |size, _| size * micrometres / 1000.0);
            add(&format!("objects_per_mm{ndim}"), objects / in_millimetres);
        }
        for (name, values) in self.columns.iter().filter(|column| has_median(&column.0)) {
            add(&format!("median_{}", self.heading(name)), median(values));
        }
        add("sized_objects", self.sizes.0.len() as f64);
        for basis in Basis::ALL {
            for (percent, diameter) in PERCENTS.into_iter().zip(self.sizes.percentiles(basis)) {
                add(&format!("d{percent}_{}", basis.name()), diameter);
            }
        }
        all
    }

    fn heading(&self, name: &str) -> String {
        if name == "equivalent_diameter_area" { "diameter".into() } else { self.headings.of(name) }
    }

    /// The columns that get histograms, those of the rule first.
    fn samples(&self) -> Vec<Sample> {
        let names = || self.columns.iter().map(|column| column.0.as_str());
        let intensities = names().filter(|name| name.starts_with("mean_intensity_"));
        let (channels, mut stains): (Vec<&str>, Vec<&str>) = intensities.partition(|name| channel_of(name).is_some());
        stains.retain(|name| !name.ends_with("_residual"));
        // Beside the stains, red, green and blue say little.
        let intensities = if stains.is_empty() { channels } else { stains };
        let wanted = self.compared.iter().map(|own| own.0.as_str()).chain(["area", "volume", "spots", "confidence"]);
        let mut samples: Vec<Sample> = Vec::new();
        for name in wanted.chain(intensities.into_iter().take(MOST_HISTOGRAMS)) {
            let heading = self.heading(name);
            let Some(values) = self.values(name).filter(|_| samples.iter().all(|own| own.heading != heading)) else {
                continue;
            };
            let unit = match name {
                "area" => format!("{}2", self.field.unit),
                "volume" => format!("{}3", self.field.unit),
                _ => String::new(),
            };
            let thresholds = self.compared.iter().filter(|own| own.0 == name).map(|own| own.1).collect();
            samples.push(Sample { heading, unit, thresholds, values: values.iter().map(|&it| it as f32).collect() });
        }
        samples
    }
}

fn has_median(name: &str) -> bool {
    SIZES.contains(&name) || name.contains("mean_intensity_")
}

/// The median of sorted values; NaN if there are none.
pub(super) fn median(sorted: &[f64]) -> f64 {
    if sorted.is_empty() { f64::NAN } else { (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0 }
}
