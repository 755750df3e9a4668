//! The tables of an analysis: one of its objects, and one of the spots within them.

use super::frame::FrameResult;
use super::{Analysis, Layer, Role};
use crate::control::{Control, Stage};
use crate::error::{Error, Result};
use crate::io::Rows;
use crate::measure::{Column, Table, basic_columns};
use crate::objects::Object;
use rustc_hash::FxHashSet;
use std::time::Instant;

impl Analysis {
    /// A layer's table of all frames that have objects, with each row's time point, and its slice where those are
    /// separate.
    pub(crate) fn whole_table(&mut self, layer: Layer, control: Control) -> Result<Table> {
        let mut all = Table { columns: Vec::new(), grown: None };
        self.for_each_frame(control, |analysis, frame| {
            let (table, slices) = (analysis.table(layer, frame)?, analysis.slices_per_time());
            let place = [("time", frame / slices), ("slice", frame % slices)];
            let place = place[..1 + usize::from(slices > 1)].iter();
            let own =
                place.map(|&(name, at)| constant(name, at + 1, table.rows())).chain(table.columns.iter().cloned());
            all.append(Table { columns: own.collect(), grown: None });
            Ok(())
        })?;
        Ok(all)
    }

    /// Calls `work` for each frame that has objects, or else for the first. A cancel is an error.
    pub(super) fn for_each_frame(
        &mut self,
        mut control: Control,
        mut work: impl FnMut(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let mut frames: Vec<usize> = match self.mask(Role::Labels) {
            Some(_) => self.chosen_frames().collect(),
            None => self.results.keys().copied().collect(),
        };
        frames.extend(frames.is_empty().then_some(0));
        let started = Instant::now();
        for (done, &frame) in frames.iter().enumerate() {
            control.announce(Stage::Objects, done as f64 / frames.len() as f64, started);
            if control.token().is_cancelled() {
                return Err(Error::argument(self.frame_name(Some(frame)), "stopped here, so no table was made"));
            }
            work(self, frame)?;
        }
        Ok(())
    }

    /// The table of the objects or of the spots of one frame.
    pub(crate) fn table(&mut self, layer: Layer, frame: usize) -> Result<Table> {
        self.require_frame(frame)?;
        let mut table = match layer {
            Layer::Objects => self.object_table(frame)?,
            Layer::Spots if self.layers().contains(&layer) => {
                self.measured_tables(frame)?.spots.clone().expect("there is a layer of spots")
            }
            Layer::Spots => return Err(Error::argument("layer", "no spots were sought within cells or nuclei")),
            _ => {
                return Err(Error::argument(
                    "layer",
                    format!("{:?} has no table; objects and spots have", layer.name()),
                ));
            }
        };
        if let Some(own) = self.results.get(&frame).and_then(|result| result.own_numbers(layer == Layer::Spots)) {
            keep_rows(&mut table, own);
        }
        self.move_to_world(&mut table);
        match layer == Layer::Objects && !self.selection.basic_columns {
            true => table.with_positive(&self.options.positive, &self.headings()),
            false => Ok(table),
        }
    }

    fn object_table(&mut self, frame: usize) -> Result<Table> {
        let is_as_found = |result: &&FrameResult| {
            result.painted.is_empty() && self.window().low == [0; 3] && self.measured.is_empty()
        };
        if let Some(result) = self.results.get(&frame).filter(is_as_found).filter(|_| self.selection.basic_columns) {
            let objects: Vec<&Object> = result.objects().iter().collect();
            return Ok(Table { columns: basic_columns(self.ndim(), &objects), grown: None });
        }
        let mut table = self.measured_tables(frame)?.objects.clone();
        if let Some(result) = self.results.get(&frame) {
            self.add_what_the_run_knows(&mut table, result)?;
        }
        if self.selection.basic_columns {
            table.columns.truncate(basic_columns(self.ndim(), &[]).len());
        }
        Ok(table)
    }

    /// The rows of the objects or of the spots of one frame for a CSV table, where the image is called `file`.
    pub fn rows(&mut self, layer: Layer, frame: usize, file: &str) -> Result<Rows> {
        let (mut table, slices) = (self.table(layer, frame)?, self.slices_per_time());
        table.columns.extend((slices > 1).then(|| constant("slice", frame % slices + 1, table.rows())));
        Ok(Rows::new(file, frame / slices + 1, &self.table_unit(), &self.fields, &table))
    }

    /// Fills in each object's class and confidence, and its `mean_intensity` in the channels that were segmented.
    fn add_what_the_run_knows(&self, table: &mut Table, result: &FrameResult) -> Result<()> {
        let mut painted: FxHashSet<u32> = result.painted.iter().map(|&(_, label)| label).collect();
        if !painted.is_empty() {
            let under = result.unpainted_labels(self.grid()?.bounds());
            painted.extend(result.painted.iter().map(|&(pixel, _)| under[pixel]));
        }
        let column = |name: &str| table.column(name).unwrap_or_default().to_vec();
        let means: Vec<Vec<f64>> =
            self.channels()?.iter().map(|c| column(&format!("mean_intensity_c{}", c + 1))).collect();
        let (labels, objects) = (column("label"), result.objects());
        let known = |row: usize| {
            objects.binary_search_by_key(&(labels[row] as u32), |own| own.label).ok().map(|at| &objects[at])
        };
        let untouched = |row: usize| known(row).filter(|object| !painted.contains(&object.label));
        let mean = |row: usize| {
            let of_channels: Option<f64> = means.iter().map(|column| column.get(row)).sum();
            let own = untouched(row).filter(|_| self.measured.is_empty() || of_channels.is_none());
            let own = own.map(|object| object.mean_intensity).filter(|_| result.own.is_none());
            own.or(of_channels.map(|sum| sum / means.len() as f64))
        };
        let class = |row: usize| known(row).map(|object: &Object| f64::from(object.class));
        let confidence = |row: usize| untouched(row).map(|object| object.confidence);
        let column = |value: &dyn Fn(usize) -> Option<f64>| {
            (0..labels.len()).map(|row| value(row).unwrap_or(f64::NAN)).collect()
        };
        table.set_column("class", column(&class));
        table.set_column("confidence", column(&confidence));
        table.set_column("mean_intensity", column(&mean));
        Ok(())
    }
}

fn constant(name: &str, value: usize, rows: usize) -> Column {
    Column { name: name.into(), whole: true, values: vec![value as f64; rows] }
}

/// Keeps the rows of the objects that have these rising numbers.
pub(crate) fn keep_rows(table: &mut Table, numbers: &[u32]) {
    let labels = table.column("label").unwrap_or_default().iter();
    let is_kept: Vec<bool> = labels.map(|&label| numbers.binary_search(&(label as u32)).is_ok()).collect();
    for column in &mut table.columns {
        let mut is_kept = is_kept.iter();
        column.values.retain(|_| is_kept.next() == Some(&true));
    }
}
