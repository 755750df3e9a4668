//! The names and the order of the columns.

use super::intensity::Intensity;
use super::{Column, Measurements};
use crate::math::pow;
use crate::objects::Object;
use std::f64::consts::PI;

/// What decides which columns a table has.
#[derive(Clone, Copy)]
pub(super) struct TableLayout {
    pub ndim: usize,
    pub channels: usize,
    /// Whether the option `grow` is set, which adds the columns of the rings.
    pub rings: bool,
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

impl TableLayout {
    /// All the columns of a table with these rows, in their order.
    pub fn columns(&self, rows: &[Measurements]) -> Vec<Column> {
        let objects: Vec<&Object> = rows.iter().map(|row| &row.object).collect();
        let (mut table, flat) = (TableBuilder { rows, all: basic_columns(self.ndim, &objects) }, self.ndim == 2);
        let size = if flat { "area" } else { "volume" };
        table.number(size, |row| row.object.size);
        table.number(if flat { "perimeter" } else { "surface_area" }, |row| row.boundary);
        let diameter = |row: &Measurements| pow(2.0 * self.ndim as f64 * row.object.size / PI, 1.0 / self.ndim as f64);
        table.number("equivalent_diameter_area", diameter);
        table.number("axis_major_length", |row| row.moments.axes[0]);
        if !flat {
            table.number("axis_middle_length", |row| row.moments.axes[1]);
        }
        table.number("axis_minor_length", |row| row.moments.axes[self.ndim - 1]);
        if flat {
            table.number("eccentricity", |row| row.moments.eccentricity());
            table.number("orientation", |row| row.moments.orientation);
        } else {
            table.number("sphericity", |row| PI * diameter(row).powi(2) / row.boundary);
        }
        table.number("solidity", |row| row.object.pixels as f64 / row.hull_pixels as f64);
        table.number("feret_diameter_max", |row| row.feret[1]);
        table.number("feret_diameter_min", |row| row.feret[0]);
        table.count("neighbours", |row| row.neighbours);
        table.count("touches_border", |row| row.touches_border.into());
        if self.rings {
            table.count("ring_pixels", |row| row.ring.pixels);
            table.number(format!("ring_{size}"), |row| row.ring.size);
            table.count("grown_neighbours", |row| row.ring.neighbours);
        }
        for channel in 0..self.channels {
            table.intensity("", channel, |row| &row.intensities[channel]);
            if self.rings {
                table.intensity("ring_", channel, |row| &row.ring.intensities[channel]);
            }
        }
        table.all
    }
}

/// Builds a table column by column from its rows.
struct TableBuilder<'a, T> {
    rows: &'a [T],
    all: Vec<Column>,
}

impl<T> TableBuilder<'_, T> {
    /// Adds a column of real numbers.
    fn number(&mut self, name: impl Into<String>, value: impl Fn(&T) -> f64) {
        self.all.push(Column { name: name.into(), whole: false, values: self.rows.iter().map(value).collect() });
    }

    /// Adds a column of whole numbers.
    fn count(&mut self, name: impl Into<String>, value: impl Fn(&T) -> usize) {
        let values = self.rows.iter().map(|row| value(row) as f64).collect();
        self.all.push(Column { name: name.into(), whole: true, values });
    }
}

impl TableBuilder<'_, Measurements> {
    /// Adds a column for each statistic of one channel.
    fn intensity(&mut self, prefix: &str, channel: usize, of: impl Fn(&Measurements) -> &Intensity) {
        for (at, statistic) in Intensity::NAMES.iter().enumerate() {
            self.number(format!("{prefix}{statistic}_intensity_c{}", channel + 1), |row| of(row).0[at]);
        }
    }
}
