//! The measurements that go with the objects of a layer into a picture or a file of outlines.

use rustc_hash::FxHashMap;

/// The colours of the objects that the option `positive` has judged.
pub(crate) const POSITIVE: [u8; 3] = [230, 40, 40];
pub(crate) const NEGATIVE: [u8; 3] = [50, 110, 255];

/// The rows of a table, by the numbers of their objects. The default has none.
#[derive(Default)]
pub(crate) struct Properties {
    names: Vec<String>,
    /// The values of each object, by its slice where slices are separate images, and by its number.
    rows: FxHashMap<(Option<usize>, u32), Vec<f64>>,
}

impl Properties {
    /// Adds the `columns` of a table, of which one is `label`. Every table that is added has the same columns.
    pub fn add(&mut self, slice: Option<usize>, columns: Vec<(&str, &[f64])>) {
        self.names = columns.iter().map(|column| column.0.into()).collect();
        let labels = columns.iter().find(|column| column.0 == "label").map_or(&[][..], |column| column.1);
        for (row, &label) in labels.iter().enumerate() {
            self.rows.insert((slice, label as u32), columns.iter().map(|column| column.1[row]).collect());
        }
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The measurements that an object in a slice has, by name.
    pub fn of(&self, label: u32, slice: usize) -> impl Iterator<Item = (&str, f64)> {
        let row = self.rows.get(&(None, label)).or_else(|| self.rows.get(&(Some(slice), label)));
        let values = row.into_iter().flatten().copied();
        self.names.iter().map(String::as_str).zip(values).filter(|(_, value)| value.is_finite())
    }

    /// Whether an object is positive, if it was judged.
    pub fn is_positive(&self, label: u32, slice: usize) -> Option<bool> {
        self.of(label, slice).find(|(name, _)| *name == "positive").map(|(_, value)| value != 0.0)
    }
}
