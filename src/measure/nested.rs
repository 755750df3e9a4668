//! What lies within the objects: the nucleus and the cytoplasm of each cell, and the object that holds each spot.

use super::columns::TableBuilder;
use super::intensity::Intensity;
use super::surface::Surface;
use super::table::Table;
use super::{LabelledImage, Measurements, basic_columns};
use crate::error::Result;
use crate::geometry::{Components, Run, pixel_count, points};
use crate::objects::{Object, Regions};
use crate::options::Options;
use crate::threads;
use rayon::prelude::*;
use std::cmp::Reverse;

/// The label images that lie within the objects, in pixel order.
#[derive(Clone, Copy, Default)]
pub(crate) struct InnerLabels<'a> {
    /// The number of a cell on the pixels of its nuclei, and 0 elsewhere. `None` unless the objects are cells.
    pub nuclei: Option<&'a [u32]>,
    /// Each pixel's spot, or 0. Where there are spots and no layer of nuclei, the objects themselves are nuclei.
    pub spots: Option<&'a [u32]>,
}

/// The measurements of a cell's nucleus and cytoplasm.
#[derive(Default)]
pub(super) struct Compartments {
    /// The number of the cell's nuclei.
    pub nuclei: usize,
    /// The measurements of all the cell's nuclei together, if it has any.
    pub nucleus: Option<Box<Measurements>>,
    /// The area or volume of the cell without its nuclei.
    pub cytoplasm_size: f64,
    pub cytoplasm_intensities: Vec<Intensity>,
}

/// The numbers of an object's spots.
#[derive(Default)]
pub(super) struct SpotCounts {
    pub all: usize,
    pub in_nucleus: usize,
}

/// Where one spot lies.
struct SpotLocation {
    /// The object that holds most of the spot's pixels, or 0 if more of them lie on the background.
    parent: u32,
    /// Whether at least half of the spot's pixels lie in the nuclei of its parent.
    in_nucleus: bool,
}

impl LabelledImage<'_> {
    /// Measures the nucleus and the cytoplasm of each row's cell. `objects` has the pixels of the cells.
    pub(super) fn add_compartments(
        &self,
        rows: &mut [Measurements],
        objects: &Regions,
        surface: Option<&Surface>,
    ) -> Result<()> {
        let Some(labels) = self.inner.nuclei else { return Ok(()) };
        let (grid, layer) = (&self.place.grid, LabelledImage { labels, known: &[], ..*self });
        let nuclei = Regions::of(grid, labels)?;
        rows.par_iter_mut().for_each(|row| {
            let number = row.object.label;
            let nucleus = nuclei.runs(number);
            let cytoplasm = Run::joined(points(objects.runs(number)).filter(|&point| layer.at(point) == 0));
            row.compartments = Compartments {
                nuclei: Components::of_runs(grid, nucleus, |_, _| true).len(),
                nucleus: (!nucleus.is_empty()).then(|| Box::new(layer.row(number, nucleus, surface))),
                cytoplasm_size: self.place.size(pixel_count(&cytoplasm)),
                cytoplasm_intensities: self.intensities(&cytoplasm),
            };
        });
        Ok(())
    }

    /// Counts the spots of each row's object.
    pub(super) fn add_spot_counts(&self, rows: &mut [Measurements]) -> Result<()> {
        let Some(spots) = self.inner.spots else { return Ok(()) };
        for location in self.locate_spots(&Regions::of(&self.place.grid, spots)?) {
            if let Ok(at) = rows.binary_search_by_key(&location.parent, |row| row.object.label) {
                rows[at].spots.all += 1;
                rows[at].spots.in_nucleus += usize::from(location.in_nucleus);
            }
        }
        Ok(())
    }

    /// The table of the spots, if there is such a layer. Their `mean_intensity` is that of the channels of `stain`.
    pub fn spot_table(&self, stain: &[Vec<f32>], options: &Options) -> Result<Option<Table>> {
        let Some(labels) = self.inner.spots else { return Ok(None) };
        threads::run(options.threads, || {
            let spots = Regions::of(&self.place.grid, labels)?;
            let in_stain = |&number: &u32| Object::new(number, spots.runs(number), &self.place, stain);
            let known: Vec<Object> = spots.numbers.par_iter().map(in_stain).collect();
            let layer = LabelledImage { labels, known: &known, inner: InnerLabels::default(), ..*self };
            let mut table = layer.unjudged_table(&Options { grow: 0.0, threads: None, ..options.clone() })?;

            let locations = self.locate_spots(&spots);
            let mut added = TableBuilder { rows: &locations, all: Vec::new() };
            added.count("parent", |location| location.parent as usize);
            added.count("in_nucleus", |location| location.in_nucleus.into());
            let after_basic = basic_columns(self.place.grid.ndim, &[]).len();
            table.columns.splice(after_basic..after_basic, added.all);
            Ok(Some(table))
        })?
    }

    /// Where each spot lies, in the order of their numbers.
    fn locate_spots(&self, spots: &Regions) -> Vec<SpotLocation> {
        let nuclei = self.inner.nuclei.unwrap_or(self.labels);
        let locate = |&number: &u32| {
            let pixels = || spots.runs(number).iter().flat_map(|run| run.pixels(&self.place.grid));
            let mut under: Vec<u32> = pixels().map(|pixel| self.labels[pixel]).collect();
            under.sort_unstable();
            // In a tie an object wins over the background, and a lower number over a higher one.
            let rank = |same: &&[u32]| (same.len(), same[0] != 0, Reverse(same[0]));
            let parent = under.chunk_by(|a, b| a == b).max_by_key(rank).map_or(0, |same| same[0]);
            let nuclear = pixels().filter(|&pixel| nuclei[pixel] == parent).count();
            SpotLocation { parent, in_nucleus: parent != 0 && 2 * nuclear >= under.len() }
        };
        spots.numbers.par_iter().map(locate).collect()
    }
}
