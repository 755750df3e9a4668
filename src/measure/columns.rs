//! The names and the order of the columns.

use super::Measurements;
use super::intensity::Intensity;
use super::table::{Column, Table};
use crate::math::pow;
use crate::objects::Object;
use crate::options::Options;
use std::f64::consts::PI;

/// What decides which columns a table has.
pub(super) struct TableLayout {
    pub ndim: usize,
    /// The ending of the names of each channel's columns, such as `c1`, and then of each stain's.
    pub channels: Vec<String>,
    /// Whether the option `grow` is set, which adds the columns of the rings.
    pub rings: bool,
    /// Whether the objects are cells with a layer of nuclei.
    pub nuclei: bool,
    /// Whether there is a layer of spots within the objects.
    pub spots: bool,
    /// Whether the objects may hide one another, which adds their whole sizes.
    pub wholes: bool,
}

/// The first columns of every table, which are the fields of an [`Object`].
pub(crate) fn basic_columns(ndim: usize, objects: &[&Object]) -> Vec<Column> {
    let mut table = TableBuilder { rows: objects, all: Vec::new() };
    let axes = || ["z", "y", "x"][3 - ndim..].iter().enumerate();
    table.count("label", |object| object.label as usize);
    table.count("class", |object| object.class as usize);
    table.count("pixels", |object| object.pixels);
    table.number("size", |object| object.size);
    axes().for_each(|(at, axis)| table.number(format!("centroid_{axis}"), |object| object.centroid[at]));
    axes().for_each(|(at, axis)| table.count(format!("box_min_{axis}"), |object| object.box_min[at]));
    axes().for_each(|(at, axis)| table.count(format!("box_max_{axis}"), |object| object.box_max[at]));
    table.number("mean_intensity", |object| object.mean_intensity);
    table.number("confidence", |object| object.confidence);
    table.all
}

/// The columns that [`measure`](super::measure) would give, without rows.
pub(crate) fn empty_table(ndim: usize, channels: usize, nuclei: bool, spots: bool, options: &Options) -> Table {
    Table { columns: TableLayout::new(ndim, channels, nuclei, spots, options).columns(&[]), grown: None }
}

impl TableLayout {
    pub fn new(ndim: usize, channels: usize, nuclei: bool, spots: bool, options: &Options) -> Self {
        let channels = (1..=channels).map(|number| format!("c{number}")).chain(options.stains.names.clone()).collect();
        Self { ndim, channels, rings: options.grow > 0.0, nuclei, spots, wholes: options.completes_objects() }
    }

    /// All the columns of a table with these rows, in their order.
    pub fn columns(&self, rows: &[Measurements]) -> Vec<Column> {
        let objects: Vec<&Object> = rows.iter().map(|row| &row.object).collect();
        let mut table = TableBuilder { rows, all: basic_columns(self.ndim, &objects) };
        if self.nuclei {
            table.count("nuclei", |row| row.compartments.nuclei);
        }
        if self.spots {
            table.count("spots", |row| row.spots.all);
        }
        if self.nuclei && self.spots {
            table.count("nucleus_spots", |row| row.spots.in_nucleus);
        }
        self.add_shape(&mut table, "", |row| Some(row));
        table.count("neighbours", |row| row.neighbours);
        table.count("touches_border", |row| row.touches_border.into());
        if self.wholes {
            let whole = |row: &Measurements| row.whole_area.unwrap_or(f64::NAN);
            table.number("hidden_share", |row| 1.0 - row.object.size / whole(row));
            table.number("whole_area", whole);
            table.number("whole_diameter", |row| (4.0 * whole(row) / PI).sqrt());
        }
        if self.nuclei {
            self.add_compartment_shapes(&mut table);
        }
        if self.rings {
            table.count("ring_pixels", |row| row.ring.pixels);
            table.number(format!("ring_{}", self.size_name()), |row| row.ring.size);
            table.count("grown_neighbours", |row| row.ring.neighbours);
        }
        (0..self.channels.len()).for_each(|channel| self.add_intensities(&mut table, channel));
        table.all
    }

    fn size_name(&self) -> &'static str {
        if self.ndim == 2 { "area" } else { "volume" }
    }

    /// Adds the columns on the shape of one `part` of each row. They are empty in the rows that lack the part.
    fn add_shape(
        &self,
        table: &mut TableBuilder<Measurements>,
        prefix: &str,
        part: fn(&Measurements) -> Option<&Measurements>,
    ) {
        let flat = self.ndim == 2;
        let mut add = |name: &str, value: &dyn Fn(&Measurements) -> f64| {
            table.number(format!("{prefix}{name}"), |row| part(row).map_or(f64::NAN, value));
        };
        add(self.size_name(), &|row| row.object.size);
        add(if flat { "perimeter" } else { "surface_area" }, &|row| row.boundary);
        let diameter = |row: &Measurements| pow(2.0 * self.ndim as f64 * row.object.size / PI, 1.0 / self.ndim as f64);
        add("equivalent_diameter_area", &diameter);
        add("axis_major_length", &|row| row.moments.axes[0]);
        if !flat {
            add("axis_middle_length", &|row| row.moments.axes[1]);
        }
        add("axis_minor_length", &|row| row.moments.axes[self.ndim - 1]);
        if flat {
            add("eccentricity", &|row| row.moments.eccentricity());
            add("orientation", &|row| row.moments.orientation);
        } else {
            add("sphericity", &|row| PI * diameter(row).powi(2) / row.boundary);
        }
        add("solidity", &|row| row.object.pixels as f64 / row.hull_pixels as f64);
        add("feret_diameter_max", &|row| row.feret[1]);
        add("feret_diameter_min", &|row| row.feret[0]);
    }

    fn add_compartment_shapes(&self, table: &mut TableBuilder<Measurements>) {
        for (at, axis) in ["z", "y", "x"][3 - self.ndim..].iter().enumerate() {
            let centroid = |row: &Measurements| nucleus(row).map_or(f64::NAN, |own| own.object.centroid[at]);
            table.number(format!("nucleus_centroid_{axis}"), centroid);
        }
        self.add_shape(table, "nucleus_", nucleus);
        table.number(format!("cytoplasm_{}", self.size_name()), |row| row.compartments.cytoplasm_size);
        table.number(format!("nucleus_to_cytoplasm_{}", self.size_name()), |row| {
            ratio(nucleus(row).map(|own| own.object.size), row.compartments.cytoplasm_size)
        });
    }

    fn add_intensities(&self, table: &mut TableBuilder<Measurements>, channel: usize) {
        let ending = &self.channels[channel];
        table.intensity("", ending, |row| Some(&row.intensities[channel]));
        if self.nuclei {
            table.intensity("nucleus_", ending, |row| Some(&nucleus(row)?.intensities[channel]));
            table.intensity("cytoplasm_", ending, |row| Some(&row.compartments.cytoplasm_intensities[channel]));
            table.number(format!("nucleus_to_cytoplasm_mean_intensity_{ending}"), |row| {
                let cytoplasm = row.compartments.cytoplasm_intensities[channel].mean();
                ratio(nucleus(row).map(|own| own.intensities[channel].mean()), cytoplasm)
            });
        }
        if self.rings {
            table.intensity("ring_", ending, |row| Some(&row.ring.intensities[channel]));
        }
    }
}

fn nucleus(cell: &Measurements) -> Option<&Measurements> {
    cell.compartments.nucleus.as_deref()
}

/// A value of the nucleus over that of the cytoplasm. It is NaN without a nucleus, and where the divisor is 0.
fn ratio(nucleus: Option<f64>, cytoplasm: f64) -> f64 {
    nucleus.filter(|_| cytoplasm != 0.0).map_or(f64::NAN, |nucleus| nucleus / cytoplasm)
}

/// Builds a table column by column from its rows.
pub(super) struct TableBuilder<'a, T> {
    pub rows: &'a [T],
    pub all: Vec<Column>,
}

impl<T> TableBuilder<'_, T> {
    /// Adds a column of real numbers.
    fn number(&mut self, name: impl Into<String>, value: impl Fn(&T) -> f64) {
        self.all.push(Column { name: name.into(), whole: false, values: self.rows.iter().map(value).collect() });
    }

    /// Adds a column of whole numbers.
    pub fn count(&mut self, name: impl Into<String>, value: impl Fn(&T) -> usize) {
        let values = self.rows.iter().map(|row| value(row) as f64).collect();
        self.all.push(Column { name: name.into(), whole: true, values });
    }
}

impl TableBuilder<'_, Measurements> {
    /// Adds a column for each statistic of one channel. They are empty in the rows for which `of` gives none.
    fn intensity(&mut self, prefix: &str, ending: &str, of: impl Fn(&Measurements) -> Option<&Intensity>) {
        for (at, statistic) in Intensity::NAMES.iter().enumerate() {
            let name = format!("{prefix}{statistic}_intensity_{ending}");
            self.number(name, |row| of(row).map_or(f64::NAN, |intensity| intensity.0[at]));
        }
    }
}
