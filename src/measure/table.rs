//! A table of measurements, by column.

use ndarray::ArrayD;

/// The measurements of a label image, with a row for each object in the order of their numbers.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Table {
    /// The columns. Later releases may add more, so find them by name.
    pub columns: Vec<Column>,
    /// Under the option `grow`, the objects together with their rings.
    pub grown: Option<ArrayD<u32>>,
}

/// One measurement of every object.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Column {
    /// The column's name, such as `perimeter` or `mean_intensity_c2`.
    pub name: String,
    /// Whether the values are always whole numbers.
    pub whole: bool,
    /// A value for each object; NaN where it has none.
    pub values: Vec<f64>,
}

impl Table {
    /// The number of objects.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.values.len())
    }

    /// The values of the column with this name.
    pub fn column(&self, name: &str) -> Option<&[f64]> {
        self.columns.iter().find(|column| column.name == name).map(|column| &column.values[..])
    }

    /// Adds the rows of a table with the same columns. A table without any takes those of the other.
    pub(crate) fn append(&mut self, other: Self) {
        match self.columns.is_empty() {
            true => self.columns = other.columns,
            false => self.columns.iter_mut().zip(other.columns).for_each(|(all, own)| all.values.extend(own.values)),
        }
    }

    /// Replaces the values of a column, if the table has it.
    pub(crate) fn set_column(&mut self, name: &str, values: Vec<f64>) {
        if let Some(column) = self.columns.iter_mut().find(|column| column.name == name) {
            column.values = values;
        }
    }
}
