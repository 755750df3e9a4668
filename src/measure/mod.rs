//! The table of measurements, for the objects of any label image. docs/measure.md defines the columns.

mod boundary;
mod columns;
mod feret;
mod grow;
mod headings;
mod intensity;
mod moments;
mod nested;
mod positive;
mod surface;
mod table;

use crate::error::{Error, Result};
use crate::geometry::hull::Hull;
use crate::geometry::{Grid, Run, pixel_count};
use crate::image::Image;
use crate::objects::{Object, Place, Regions, touches_border};
use crate::options::Options;
use crate::options::stains::Stains;
use crate::overlap::Heap;
use crate::{capacity, threads};
use columns::TableLayout;
pub(crate) use columns::{basic_columns, empty_table};
pub(crate) use headings::{Headings, channel_of};
use intensity::Intensity;
use moments::Moments;
use ndarray::{ArrayView, Dimension};
pub(crate) use nested::InnerLabels;
use nested::{Compartments, SpotCounts};
use rayon::prelude::*;
use surface::Surface;
pub use table::{Column, Table};

/// Measures the objects of a 2D or 3D label image from any program. 0 is background.
///
/// `image` adds the intensities in each of its channels. `voxel_size` is in `[y, x]` or `[z, y, x]` order, and is
/// the image's unless given. Of the options, `grow`, `overlap`, `stains`, `positive` and `threads` count.
///
/// ```
/// let labels = ndarray::array![[7, 7, 0], [7, 7, 2]];
/// let table = convexcut::measure(labels.view(), None, Some(&[0.5, 0.5]), &convexcut::Options::default())?;
/// assert_eq!(table.column("label").unwrap(), [2.0, 7.0]);
/// assert_eq!(table.column("area").unwrap(), [0.25, 1.0]);
/// # Ok::<(), convexcut::Error>(())
/// ```
pub fn measure<D: Dimension>(
    labels: ArrayView<u32, D>,
    image: Option<&Image>,
    voxel_size: Option<&[f64]>,
    options: &Options,
) -> Result<Table> {
    Grid::new(labels.shape(), "labels")?;
    let labels = capacity::in_pixel_order("labels", &labels)?;
    LabelledImage::of(labels.shape(), labels.as_slice().expect("the layout is standard"), image, voxel_size)?
        .table(options)
}

/// A label image, and what it is measured against.
#[derive(Clone, Copy)]
pub(crate) struct LabelledImage<'a> {
    /// The grid of the labels, with its voxel size and origin.
    pub place: Place,
    /// Each pixel's object number, or 0, in pixel order.
    pub labels: &'a [u32],
    /// The channels whose intensities are measured; empty without an image.
    pub channels: &'a [Vec<f32>],
    /// Marks the pixels where objects may lie. The region's edge counts as a border of the image.
    pub region: Option<&'a [bool]>,
    /// The objects as a segmentation measured them, in the order of their numbers. They supply the class, mean
    /// intensity and confidence. Empty for labels from elsewhere.
    pub known: &'a [Object],
    pub inner: InnerLabels<'a>,
    /// The stains that are measured after the channels. [`Self::table`] takes them from its options.
    pub stains: Option<&'a Stains>,
}

/// All that is measured of one object: a row of the table.
struct Measurements {
    object: Object,
    moments: Moments,
    /// The perimeter in 2D, and the surface area in 3D.
    boundary: f64,
    /// The number of pixels in the object's convex hull.
    hull_pixels: usize,
    /// The least and the greatest Feret diameter.
    feret: [f64; 2],
    /// How many other objects touch this one.
    neighbours: usize,
    touches_border: bool,
    /// The statistics of each channel.
    intensities: Vec<Intensity>,
    ring: Ring,
    compartments: Compartments,
    spots: SpotCounts,
    /// The object's area together with its hidden part, under the option `overlap` and if enough of it is seen.
    whole_area: Option<f64>,
}

/// The measurements of the ring of pixels that the option `grow` adds round an object.
#[derive(Default)]
struct Ring {
    pixels: usize,
    /// The ring's area or volume.
    size: f64,
    /// How many other grown objects touch the grown object.
    neighbours: usize,
    intensities: Vec<Intensity>,
}

impl<'a> LabelledImage<'a> {
    /// Labels with nothing to measure but their shapes.
    pub fn bare(place: Place, labels: &'a [u32]) -> Self {
        Self { place, labels, channels: &[], region: None, known: &[], inner: InnerLabels::default(), stains: None }
    }

    /// Checks and gathers the arguments of [`measure`].
    pub fn of(shape: &[usize], labels: &'a [u32], image: Option<&'a Image>, voxel: Option<&[f64]>) -> Result<Self> {
        let place = Place { grid: Grid::new(shape, "labels")?, voxel: [1.0; 3], origin: [0; 3] };
        let bare = Self::bare(place, labels);
        let mut labelled = image.map_or(Ok(bare), |image| bare.on(image))?;
        labelled.place.voxel = voxel.map_or(Ok(labelled.place.voxel), |size| place.grid.voxel(size))?;
        Ok(labelled)
    }

    /// Adds the channels of `image` to measure, and takes over its voxel size and region where it has them.
    pub fn on(self, image: &'a Image) -> Result<Self> {
        if image.grid != self.place.grid {
            let cause = format!("the shape {:?} is not the labels' {:?}", image.shape(), self.place.grid.dims());
            return Err(Error::argument("image", cause));
        }
        let place = Place { voxel: image.voxel_size.unwrap_or(self.place.voxel), ..self.place };
        Ok(Self { place, channels: &image.channels, region: image.region.as_deref().or(self.region), ..self })
    }

    /// Measures every object, as [`measure`] does.
    pub fn table(&self, options: &Options) -> Result<Table> {
        self.unjudged_table(options)?.with_positive(&options.positive, &Headings::default())
    }

    /// The table without the column `positive`, for a caller that has yet to change the other columns.
    pub fn unjudged_table(&self, options: &Options) -> Result<Table> {
        options.validate()?;
        options.stains.require_colours(self.channels.len(), true)?;
        let stains = options.stains.with_white(self.channels)?;
        LabelledImage { stains: (!stains.is_empty()).then_some(&stains), ..*self }.measure_all(options)
    }

    fn measure_all(&self, options: &Options) -> Result<Table> {
        let (Place { grid, voxel, .. }, InnerLabels { nuclei, spots }) = (self.place, self.inner);
        let layout = TableLayout::new(grid.ndim, self.channels.len(), nuclei.is_some(), spots.is_some(), options);
        threads::run(options.threads, || {
            let regions = Regions::of(&grid, self.labels)?;
            // A value is held in its row and in its column, and the rows have some overhead.
            let cells = (regions.numbers.len() as u64).saturating_mul(layout.columns(&[]).len() as u64);
            capacity::require("labels", cells.saturating_mul(3 * size_of::<f64>() as u64))?;
            let surface = (grid.ndim == 3).then(|| Surface::new(voxel));
            let row = |&number: &u32| self.row(number, regions.runs(number), surface.as_ref());
            let mut rows: Vec<Measurements> = regions.numbers.par_iter().map(row).collect();
            self.add_compartments(&mut rows, &regions, surface.as_ref())?;
            self.add_spot_counts(&mut rows)?;
            if layout.wholes {
                let heap = Heap::of_objects(regions, grid, self.labels.into(), self.region, voxel)?;
                for (row, whole) in rows.iter_mut().zip(heap.wholes()) {
                    row.whole_area = whole.map(|runs| self.place.size(pixel_count(&runs)));
                }
            }
            let grown = layout.rings.then(|| self.add_rings(&mut rows, options.grow)).transpose()?;
            Ok(Table { columns: layout.columns(&rows), grown: grown.map(|grown| grid.array(grown)) })
        })?
    }

    /// The objects together with the rings that the option `grow` adds.
    pub fn grown(&self, options: &Options) -> Result<Vec<u32>> {
        options.require_pixels()?;
        threads::run(options.threads, || grow::grow(self, options.grow))?
    }

    /// Measures one object, but for its ring and what lies within it. `surface` is given in 3D.
    fn row(&self, number: u32, runs: &[Run], surface: Option<&Surface>) -> Measurements {
        let mut object = Object::new(number, runs, &self.place, self.channels);
        if let Ok(at) = self.known.binary_search_by_key(&number, |known| known.label) {
            let Object { class, mean_intensity, confidence, .. } = self.known[at];
            object = Object { class, mean_intensity, confidence, ..object };
        }
        let (hull, rim) = (Hull::around(runs, self.place.grid.ndim), self.rim(runs));
        let filled = hull.pixels();
        let hull_pixels = filled.iter().map(Run::len).sum();
        // scikit-image takes its calipers to the outline of the hull's pixels.
        let outline = if hull_pixels == object.pixels { hull } else { Hull::around(&filled, self.place.grid.ndim) };
        Measurements {
            moments: Moments::of(runs, self.place.voxel, self.place.grid.ndim),
            boundary: surface.map_or_else(|| self.perimeter(&rim), |surface| surface.area(self, &rim)),
            hull_pixels,
            feret: [feret::least(&outline, self.place.voxel), feret::greatest(&outline, self.place.voxel)],
            neighbours: self.neighbours(&rim),
            touches_border: touches_border(&self.place.grid, self.region, runs),
            intensities: self.intensities(runs),
            ring: Ring::default(),
            compartments: Compartments::default(),
            spots: SpotCounts::default(),
            whole_area: None,
            object,
        }
    }

    /// Grows the objects by `distance`, measures each one's ring, and returns the grown labels.
    fn add_rings(&self, rows: &mut [Measurements], distance: f64) -> Result<Vec<u32>> {
        let grown = grow::grow(self, distance)?;
        let rings: Vec<u32> =
            grown.iter().zip(self.labels).map(|(&new, &old)| if old == 0 { new } else { 0 }).collect();
        let (rings, wholes) = (Regions::of(&self.place.grid, &rings)?, Regions::of(&self.place.grid, &grown)?);
        let after = LabelledImage { labels: &grown, ..*self };
        rows.par_iter_mut().for_each(|row| {
            let runs = rings.runs(row.object.label);
            let pixels: usize = runs.iter().map(Run::len).sum();
            let neighbours = after.neighbours(&after.rim(wholes.runs(row.object.label)));
            row.ring = Ring { pixels, size: self.place.size(pixels), neighbours, intensities: self.intensities(runs) };
        });
        Ok(grown)
    }
}
