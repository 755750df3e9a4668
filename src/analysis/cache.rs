//! What has been measured of each frame is kept. After a click or a stroke, only the objects near it are measured again.

use super::corrections::full_point;
use super::counts::Counts;
use super::units::AXES;
use super::{Analysis, Layer};
use crate::error::Result;
use crate::geometry::{Bounds, PackedLabels};
use crate::measure::{Column, InnerLabels, LabelledImage, Table};
use crate::objects::{ObjectKind, Place};
use crate::overlap::reach;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// What has been worked out from the layers of one frame.
#[derive(Clone)]
pub(super) struct Cache {
    /// The layers that the analysis had, which decide the columns and the counts.
    layers: Vec<(Layer, ObjectKind)>,
    tables: Option<Tables>,
    /// A box of the window that holds every pixel that has changed since the tables were measured.
    outdated: Bounds,
    /// The objects with their rings, while they are up to date.
    grown: Option<PackedLabels>,
    /// The numbers of objects, while they are up to date.
    pub counts: Option<Counts>,
}

/// The shapes and intensities in a frame, or in a box of it.
#[derive(Clone)]
pub(super) struct Tables {
    pub objects: Table,
    /// The table of the spots, if there is a layer of them within the objects.
    pub spots: Option<Table>,
}

impl Cache {
    fn new(layers: Vec<(Layer, ObjectKind)>) -> Self {
        Self { layers, tables: None, outdated: Bounds::EMPTY, grown: None, counts: None }
    }

    pub fn outdate(&mut self, changed: Bounds) {
        if !changed.is_empty() {
            (self.outdated, self.grown, self.counts) = (self.outdated.union(&changed), None, None);
        }
    }
}

impl Analysis {
    /// The cache of a frame. It is emptied if a run of other frames has changed the layers of the analysis.
    pub(super) fn cache(&mut self, frame: usize) -> &mut Cache {
        let layers = self.outlined_layers();
        if self.tables.get(&frame).is_none_or(|cache| cache.layers != layers) {
            self.tables.insert(frame, Cache::new(layers));
        }
        self.tables.get_mut(&frame).expect("the frame has a cache")
    }

    /// The tables of a frame's present labels.
    pub(super) fn measured_tables(&mut self, frame: usize) -> Result<&Tables> {
        if !self.options.is_fitted() {
            self.require_fitting_options()?;
        }
        let (grid, cache) = (self.grid()?, self.cache(frame));
        let tables = match (cache.tables.take(), cache.outdated) {
            (Some(tables), outdated) if outdated.is_empty() => tables,
            (Some(tables), outdated) => self.measure_again(frame, &tables, outdated)?,
            _ => {
                let mut tables = self.measure(frame, grid.bounds())?;
                let grown = tables.objects.grown.take();
                self.cache(frame).grown =
                    grown.map(|grown| PackedLabels::new(&grid, grown.as_slice().expect("labels are in pixel order")));
                tables
            }
        };
        let cache = self.cache(frame);
        cache.outdated = Bounds::EMPTY;
        Ok(cache.tables.insert(tables))
    }

    /// The objects of a frame together with their rings, in a box of the window.
    pub(super) fn grown(&mut self, frame: usize, bounds: Bounds) -> Result<Vec<u32>> {
        if let Some(grown) = &self.cache(frame).grown {
            return Ok(grown.cut(bounds));
        }
        let grid = self.grid()?;
        let (labels, region) = (self.objects_in(frame, grid.bounds())?, self.region(frame, self.window())?);
        let place = Place { grid, voxel: self.voxel(), origin: [0; 3] };
        let labelled = LabelledImage { region: region.as_deref(), ..LabelledImage::bare(place, &labels) };
        let grown = labelled.grown(&self.options).map_err(|error| self.blame(frame, error))?;
        Ok(self.cache(frame).grown.insert(PackedLabels::new(&grid, &grown)).cut(bounds))
    }

    /// Replaces the rows of the objects near the outdated pixels, whose neighbours, rings and spots may have changed
    /// too, and the rows of the spots that lie there.
    fn measure_again(&self, frame: usize, old: &Tables, outdated: Bounds) -> Result<Tables> {
        let whole = self.grid()?.bounds();
        let meet = |a: &Bounds, b: &Bounds| !a.intersection(b).is_empty();
        // A spot counts for the object that holds most of it, so it is measured whole or not at all.
        let spots = old.spots.as_ref().map_or(Vec::new(), |table| self.boxes(table));
        let spots_in = |bounds: Bounds| spots.iter().filter(move |(_, own)| meet(own, &bounds));
        let with_spots = |bounds: Bounds| spots_in(bounds).fold(bounds, |all, (_, own)| all.union(own));

        let near = self.with_reach(with_spots(outdated)).intersection(&whole);
        // A brush can add pixels to an object that lies far away.
        let present: FxHashSet<u32> = self.objects_in(frame, near)?.into_iter().collect();
        let boxes = self.boxes(&old.objects);
        let cover = |first: Bounds, boxes: &[&(u32, Bounds)]| boxes.iter().fold(first, |all, (_, own)| all.union(own));
        let mut stale: Vec<_> =
            boxes.iter().filter(|(label, own)| meet(own, &near) || present.contains(label)).collect();
        let mut affected = cover(near, &stale);
        if self.options.completes_objects() {
            // The whole size of an object depends on what lies under its hidden part, and on all of each neighbour.
            let changed = affected;
            stale = boxes.iter().filter(|(_, own)| meet(&reach(*own), &changed)).collect();
            let read = stale.iter().fold(reach(changed), |all, (_, own)| all.union(&reach(*own)));
            affected = cover(read, &Vec::from_iter(boxes.iter().filter(|(_, own)| meet(own, &read))));
        }
        let stale: FxHashSet<u32> = stale.iter().map(|(label, _)| *label).chain(present).collect();
        let stale_spots: FxHashSet<u32> = spots_in(outdated).map(|&(label, _)| label).collect();

        let fresh = self.measure(frame, self.with_reach(with_spots(affected)).intersection(&whole))?;
        Ok(Tables {
            objects: merged(&old.objects, &fresh.objects, &stale),
            spots: old.spots.as_ref().zip(fresh.spots).map(|(old, fresh)| merged(old, &fresh, &stale_spots)),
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

    /// The label of each row's object, and its box in the window.
    fn boxes(&self, table: &Table) -> Vec<(u32, Bounds)> {
        let corners = |end: &str| {
            let columns: Vec<&[f64]> =
                AXES.iter().filter_map(|axis| table.column(&format!("box_{end}_{axis}"))).collect();
            (0..table.rows()).map(move |row| columns.iter().map(|column| column[row] as usize).collect::<Vec<_>>())
        };
        let back = self.window().low.map(|c| -c);
        let bounds =
            |(low, high): (Vec<usize>, Vec<usize>)| Bounds { low: full_point(&low, 0), high: full_point(&high, 1) };
        labels(table).zip(corners("min").zip(corners("max")).map(|corners| bounds(corners).moved(back))).collect()
    }

    /// Measures the objects and the spots in a box of the window.
    fn measure(&self, frame: usize, bounds: Bounds) -> Result<Tables> {
        let (grid, in_image) = (self.grid_of(bounds)?, bounds.moved(self.window().low));
        let (labels, channels) = (self.objects_in(frame, bounds)?, self.intensities(frame, in_image)?);
        let (region, layers) = (self.region(frame, in_image)?, self.layers());
        // A frame without a result has the same columns as the others.
        let [nuclei, spots] = [Layer::Nuclei, Layer::Spots]
            .map(|layer| layers.contains(&layer).then(|| self.inner_in(layer, frame, bounds)));
        let labelled = LabelledImage {
            place: Place { grid, voxel: self.voxel(), origin: in_image.low.map(|c| c as usize) },
            labels: &labels,
            channels: &channels,
            region: region.as_deref(),
            known: &[],
            inner: InnerLabels { nuclei: nuclei.as_deref(), spots: spots.as_deref() },
            stains: None,
        };
        let stain = if spots.is_some() { self.spot_channel(frame, in_image)? } else { Vec::new() };
        let blame = |error| self.blame(frame, error);
        Ok(Tables {
            objects: labelled.unjudged_table(&self.options).map_err(blame)?,
            spots: labelled.spot_table(&stain, &self.options).map_err(blame)?,
        })
    }

    /// The channels that the table measures, in a box of the image.
    fn intensities(&self, frame: usize, bounds: Bounds) -> Result<Arc<[Vec<f32>]>> {
        let (time, place) = self.locate(frame, bounds);
        if !self.measured.is_empty() {
            let each = self.measured.iter().map(|source| source.read(time, &source.channels.measured(), place));
            return Ok(each.collect::<Result<Vec<_>>>()?.into_iter().flatten().collect());
        }
        if self.measured_sources().is_empty() {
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

    /// The channel in which a frame's spots were found, in a box of the image. A frame without a result has none.
    fn spot_channel(&self, frame: usize, bounds: Bounds) -> Result<Vec<Vec<f32>>> {
        let Some(result) = self.results.get(&frame).filter(|result| result.inner().has_spots()) else {
            return Ok(Vec::new());
        };
        let (time, place) = self.locate(frame, bounds);
        let chosen = self.image.channels.find_all(&result.settings().spots, "spots");
        self.image.read(time, &chosen.unwrap_or_else(|_| self.image.channels.without_alpha()), place)
    }
}

fn labels(table: &Table) -> impl Iterator<Item = u32> {
    table.column("label").unwrap_or_default().iter().map(|&label| label as u32)
}

/// The table with the `fresh` rows of the `stale` labels, and the `old` rows of all others.
fn merged(old: &Table, fresh: &Table, stale: &FxHashSet<u32>) -> Table {
    let kept = labels(old).enumerate().filter(|(_, label)| !stale.contains(label));
    let renewed = labels(fresh).enumerate().filter(|(_, label)| stale.contains(label));
    let mut rows: Vec<(u32, &Table, usize)> = kept.map(|(row, label)| (label, old, row)).collect();
    rows.extend(renewed.map(|(row, label)| (label, fresh, row)));
    rows.sort_unstable_by_key(|row| row.0);
    let column = |(at, column): (usize, &Column)| Column {
        values: rows.iter().map(|&(_, table, row)| table.columns[at].values[row]).collect(),
        ..column.clone()
    };
    Table { columns: fresh.columns.iter().enumerate().map(column).collect(), grown: None }
}
