//! The table of an analysis. Each frame's is kept, and after a click or a stroke only the objects near it are measured
//! again.

use super::corrections::full_point;
use super::frame::FrameResult;
use super::source::{PixelSize, Source};
use super::{Analysis, Role};
use crate::control::{Control, Stage};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::geometry::PackedLabels;
use crate::io::{Rows, micrometres_in};
use crate::measure::{Column, LabelledImage, Table, basic_columns};
use crate::objects::{Object, Place};
use rustc_hash::FxHashSet;
use std::sync::Arc;
use std::time::Instant;

const AXES: [&str; 3] = ["z", "y", "x"];

/// The measurements of a frame's shapes and intensities.
#[derive(Clone)]
pub(super) struct CachedTable {
    columns: Vec<Column>,
    /// The objects with their rings, while they are up to date.
    grown: Option<PackedLabels>,
    /// A box of the window that holds every pixel that has changed since.
    outdated: Bounds,
}

impl CachedTable {
    pub fn outdate(&mut self, changed: Bounds) {
        if !changed.is_empty() {
            (self.outdated, self.grown) = (self.outdated.union(&changed), None);
        }
    }
}

impl Analysis {
    /// The table of all frames that have objects, with each row's time point, and its slice where those are separate.
    pub(crate) fn whole_table(&mut self, control: Control) -> Result<Table> {
        let mut columns: Vec<Column> = Vec::new();
        self.for_each_frame(control, |analysis, frame| {
            let (table, slices) = (analysis.table(frame)?, analysis.slices_per_time());
            let place = [("time", frame / slices), ("slice", frame % slices)];
            let place = place[..1 + usize::from(slices > 1)].iter();
            let own =
                place.map(|&(name, at)| constant(name, at + 1, table.rows())).chain(table.columns.iter().cloned());
            match columns.is_empty() {
                true => columns.extend(own),
                false => columns.iter_mut().zip(own).for_each(|(all, own)| all.values.extend(own.values)),
            }
            Ok(())
        })?;
        Ok(Table { columns, grown: None })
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

    /// The table of one frame.
    pub fn table(&mut self, frame: usize) -> Result<Table> {
        self.require_frame(frame)?;
        let is_as_found = |result: &&FrameResult| {
            result.painted.is_empty() && self.window().low == [0; 3] && self.measured.is_empty()
        };
        if let Some(result) = self.results.get(&frame).filter(is_as_found).filter(|_| self.selection.basic_columns) {
            let mut table = Table {
                columns: basic_columns(self.ndim(), &result.objects().iter().collect::<Vec<_>>()),
                grown: None,
            };
            self.move_to_world(&mut table);
            return Ok(table);
        }
        let cached = match self.tables.remove(&frame) {
            Some(cached) if cached.outdated.is_empty() => cached,
            Some(cached) => self.measure_again(frame, cached)?,
            None => self.measure_whole(frame)?,
        };
        let mut table = Table { columns: cached.columns.clone(), grown: None };
        self.tables.insert(frame, cached);
        if let Some(result) = self.results.get(&frame) {
            self.add_what_the_run_knows(&mut table, result)?;
        }
        self.move_to_world(&mut table);
        if self.selection.basic_columns {
            table.columns.truncate(basic_columns(self.ndim(), &[]).len());
        }
        Ok(table)
    }

    /// The rows of one frame for the CSV table, where the image is called `file`.
    pub fn rows(&mut self, frame: usize, file: &str) -> Result<Rows> {
        let (mut table, slices, unit) = (self.table(frame)?, self.slices_per_time(), self.unit());
        table.columns.extend((slices > 1).then(|| constant("slice", frame % slices + 1, table.rows())));
        let unit = if micrometres_in(&unit) == Some(1.0) { "um" } else { &unit };
        Ok(Rows::new(file, frame / slices + 1, unit, &table))
    }

    /// The objects of a frame together with their rings, in a box of the window.
    pub(super) fn grown(&mut self, frame: usize, bounds: Bounds) -> Result<Vec<u32>> {
        if self.tables.get(&frame).is_none_or(|cached| cached.grown.is_none()) {
            let cached = self.measure_whole(frame)?;
            self.tables.insert(frame, cached);
        }
        Ok(self.tables[&frame].grown.as_ref().expect("the option grow is above 0").cut(bounds))
    }

    fn measure_whole(&self, frame: usize) -> Result<CachedTable> {
        let grid = self.grid()?;
        let Table { columns, grown } = self.measure(frame, grid.bounds())?;
        let grown = grown.map(|grown| PackedLabels::new(&grid, grown.as_slice().expect("labels are in pixel order")));
        Ok(CachedTable { columns, grown, outdated: Bounds::EMPTY })
    }

    /// Replaces the rows of the objects near the outdated pixels, whose neighbours and rings may have changed too.
    fn measure_again(&self, frame: usize, cached: CachedTable) -> Result<CachedTable> {
        let (old, whole) = (Table { columns: cached.columns, grown: None }, self.grid()?.bounds());
        let near = self.with_reach(cached.outdated).intersection(&whole);
        let is_near = |bounds: &Bounds| !bounds.intersection(&near).is_empty();
        let old_boxes = self.boxes(&old);
        let affected = old_boxes.iter().filter(|bounds| is_near(bounds)).fold(near, |all, bounds| all.union(bounds));
        // A brush can add pixels to an object that lies far away.
        let present: FxHashSet<u32> = self.objects_in(frame, near)?.into_iter().collect();
        let labels =
            |table: &Table| table.column("label").unwrap_or_default().iter().map(|&it| it as u32).collect::<Vec<_>>();
        let is_stale = |(label, bounds): &(u32, Bounds)| is_near(bounds) || present.contains(label);
        let stale: Vec<(u32, Bounds)> = labels(&old).into_iter().zip(old_boxes).filter(is_stale).collect();
        let affected = stale.iter().fold(affected, |all, (_, bounds)| all.union(bounds));
        let stale: FxHashSet<u32> = stale.iter().map(|&(label, _)| label).chain(present).collect();

        let fresh = self.measure(frame, self.with_reach(affected).intersection(&whole))?;
        let kept = labels(&old).into_iter().enumerate().filter(|(_, label)| !stale.contains(label));
        let renewed = labels(&fresh).into_iter().enumerate().filter(|(_, label)| stale.contains(label));
        let mut rows: Vec<(u32, &Table, usize)> = kept.map(|(row, label)| (label, &old, row)).collect();
        rows.extend(renewed.map(|(row, label)| (label, &fresh, row)));
        rows.sort_unstable_by_key(|row| row.0);
        let merged = |(at, column): (usize, &Column)| Column {
            values: rows.iter().map(|&(_, table, row)| table.columns[at].values[row]).collect(),
            ..column.clone()
        };
        Ok(CachedTable {
            columns: fresh.columns.iter().enumerate().map(merged).collect(),
            grown: None,
            outdated: Bounds::EMPTY,
        })
    }

    /// A box with the margin within which other pixels bear on an object's row: two rings, and its neighbours' pixels.
    fn with_reach(&self, bounds: Bounds) -> Bounds {
        let (voxel, mut wider) = (self.voxel(), bounds);
        for axis in 3 - self.ndim()..3 {
            let ring = (self.options.grow * voxel[2] / voxel[axis]).ceil().min(f64::from(1 << 28)) as i32;
            (wider.low[axis], wider.high[axis]) = (bounds.low[axis] - 2 * ring - 2, bounds.high[axis] + 2 * ring + 2);
        }
        wider
    }

    /// The box of each row's object, in the window.
    fn boxes(&self, table: &Table) -> Vec<Bounds> {
        let corners = |end: &str| {
            let columns: Vec<&[f64]> =
                AXES.iter().filter_map(|axis| table.column(&format!("box_{end}_{axis}"))).collect();
            (0..table.rows()).map(move |row| columns.iter().map(|column| column[row] as usize).collect::<Vec<_>>())
        };
        let back = self.window().low.map(|c| -c);
        let bounds =
            |(low, high): (Vec<usize>, Vec<usize>)| Bounds { low: full_point(&low, 0), high: full_point(&high, 1) };
        corners("min").zip(corners("max")).map(|corners| bounds(corners).moved(back)).collect()
    }

    /// Measures the objects in a box of the window.
    fn measure(&self, frame: usize, bounds: Bounds) -> Result<Table> {
        let (grid, in_image) = (self.grid_of(bounds)?, bounds.moved(self.window().low));
        let (labels, channels) = (self.objects_in(frame, bounds)?, self.intensities(frame, in_image)?);
        let region = self.region(frame, in_image)?;
        let place = Place { grid, voxel: self.voxel(), origin: in_image.low.map(|c| c as usize) };
        let labelled =
            LabelledImage { place, labels: &labels, channels: &channels, region: region.as_deref(), known: &[] };
        labelled.table(&self.options).map_err(|error| self.blame(frame, error))
    }

    /// The channels that the table measures, in a box of the image.
    fn intensities(&self, frame: usize, bounds: Bounds) -> Result<Arc<[Vec<f32>]>> {
        let (time, place) = self.locate(frame, bounds);
        if !self.measured.is_empty() {
            let each = self.measured.iter().map(|source| source.read(time, &source.channels.measured(), place));
            return Ok(each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        if self.mask(Role::Labels).is_some_and(|labels| Arc::ptr_eq(&labels.source.pixels, &self.image.pixels)) {
            return Ok(Arc::new([]));
        }
        let wanted = self.image.channels.measured();
        match self.segmentation(frame) {
            Some(found) if bounds == self.window() && self.channels().is_ok_and(|chosen| chosen == wanted) => {
                Ok(found.image.channels.clone())
            }
            _ => Ok(self.image.read(time, &wanted, place)?.into()),
        }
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
            own.map(|object| object.mean_intensity).or(of_channels.map(|sum| sum / means.len() as f64))
        };
        let class = |row: usize| known(row).map(|object: &Object| f64::from(object.class));
        let confidence = |row: usize| untouched(row).map(|object| object.confidence);
        let column = |value: &dyn Fn(usize) -> Option<f64>| {
            (0..labels.len()).map(|row| value(row).unwrap_or(f64::NAN)).collect()
        };
        set_column(table, "class", column(&class));
        set_column(table, "confidence", column(&confidence));
        set_column(table, "mean_intensity", column(&mean));
        Ok(())
    }

    /// Moves the centroids to where the host places the pixels, and scales the sizes to its voxels, which may be
    /// sheared.
    fn move_to_world(&self, table: &mut Table) {
        let Some(mut matrix) = self.calibrated().to_world else { return };
        let (voxel, first) = (self.voxel(), 3 - self.ndim());
        if first > 0 {
            matrix = [[1.0, 0.0, 0.0, 0.0], matrix[1], matrix[2]];
            (matrix[1][0], matrix[2][0]) = (0.0, 0.0);
        }
        let centroids = AXES.map(|axis| table.column(&format!("centroid_{axis}")).map(<[f64]>::to_vec));
        for axis in first..3 {
            let index = |own: usize, row: usize| centroids[own].as_ref().map_or(0.0, |column| column[row] / voxel[own]);
            let place = |row| (0..3).map(|own| matrix[axis][own] * index(own, row)).sum::<f64>() + matrix[axis][3];
            set_column(table, &format!("centroid_{}", AXES[axis]), (0..table.rows()).map(place).collect());
        }
        let [a, b, c] = matrix;
        let minor = |i: usize, j: usize| b[i] * c[j] - b[j] * c[i];
        let volume = (a[0] * minor(1, 2) - a[1] * minor(0, 2) + a[2] * minor(0, 1)).abs();
        for name in ["size", "area", "volume", "ring_area", "ring_volume"] {
            let pixels = table.column(if name.starts_with("ring") { "ring_pixels" } else { "pixels" });
            set_column(table, name, pixels.unwrap_or_default().iter().map(|pixels| pixels * volume).collect());
        }
    }

    /// The source whose calibration the table has: the first that has any, of the measured one, the image and the
    /// labels.
    pub(super) fn calibrated(&self) -> &Source {
        let labels = self.mask(Role::Labels).map(|labels| &labels.source);
        let mut sources = self.measured.first().into_iter().chain([&self.image]).chain(labels);
        sources
            .find(|source| source.pixel_size(self.ndim()).is_some() || source.to_world.is_some())
            .unwrap_or(&self.image)
    }

    pub(super) fn pixel_size(&self) -> Option<PixelSize> {
        self.calibrated().pixel_size(self.ndim())
    }

    /// The unit of the table's lengths.
    pub(crate) fn unit(&self) -> String {
        self.pixel_size().map_or("pixel".into(), |size| size.unit)
    }

    /// The size of a pixel in that unit, in z, y, x order.
    fn voxel(&self) -> [f64; 3] {
        let mut voxel = [1.0; 3];
        self.pixel_size().inspect(|size| voxel[3 - self.ndim()..].copy_from_slice(&size.lengths));
        voxel
    }
}

fn constant(name: &str, value: usize, rows: usize) -> Column {
    Column { name: name.into(), whole: true, values: vec![value as f64; rows] }
}

/// Replaces the values of a column, if the table has it.
fn set_column(table: &mut Table, name: &str, values: Vec<f64>) {
    if let Some(column) = table.columns.iter_mut().find(|column| column.name == name) {
        column.values = values;
    }
}
