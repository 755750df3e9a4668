//! What tiles need of an analysis: its pixels by window, and analyses of parts whose objects they have joined.

use super::frame::FrameResult;
use super::{Analysis, Layer, Role, Source};
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::image::Image;
use crate::inner::InnerLayers;
use crate::io::{Calibration, Merge, OutputFile, prepare_preview};
use crate::measure::Table;
use crate::objects::{KindLayer, Object, ObjectKind, Place, Properties, Regions};
use crate::options::Options;
use crate::solve::Report;
use crate::threads;
use std::path::Path;

/// The objects that several tiles have in one window, in pixel order.
pub(crate) struct Joined {
    pub labels: Vec<u32>,
    pub nuclei: Option<Vec<u32>>,
    pub spots: Option<Vec<u32>>,
    /// The class and the confidence of each object, in the order of their numbers.
    pub objects: Vec<Object>,
    pub settings: Options,
    /// The rising numbers of the objects, and of the spots, that get a row and an outline. The others only lie near.
    pub own: [Vec<u32>; 2],
}

impl Analysis {
    pub(crate) fn options(&self) -> &Options {
        &self.options
    }

    pub(crate) fn image(&self) -> &Source {
        &self.image
    }

    pub(crate) fn calibration(&self) -> &Calibration {
        &self.calibrated().calibration
    }

    pub(crate) fn has_given_labels(&self) -> bool {
        self.mask(Role::Labels).is_some()
    }

    /// Whether a mask, or a data bar, may keep objects out of a part of the image.
    pub(crate) fn has_region(&self) -> bool {
        !self.masks.is_empty() || self.image.above_data_bar(Bounds::at([0; 3])).is_some()
    }

    pub(crate) fn has_unique_numbers(&self) -> bool {
        self.selection.unique_numbers
    }

    /// The size of a pixel in z, y, x order and in pixel widths, as the costs take it under a `slice_spacing`.
    pub(crate) fn spacing(&self, slice_spacing: Option<f64>) -> [f64; 3] {
        let [z, y, x] = self.voxel();
        let apart = slice_spacing.or(self.options.slice_spacing).unwrap_or(z / x);
        [if self.ndim() == 3 { apart } else { 1.0 }, y / x, 1.0]
    }

    /// The grid of a box, with the size of the table's pixels. Its first pixel is the origin.
    pub(crate) fn place_of(&self, bounds: Bounds) -> Result<Place> {
        Ok(Place { grid: self.grid_of(bounds)?, voxel: self.voxel(), origin: [0; 3] })
    }

    /// Refuses a choice of channels, or a role, that the image cannot meet.
    pub(crate) fn require_channels(&self) -> Result<()> {
        let Options { nuclei, cells, spots, .. } = &self.options;
        let roles = [("nuclei", nuclei), ("cells", cells), ("spots", spots)].into_iter();
        let mut named = roles.filter(|(_, text)| self.options.has_roles() && !["", "auto"].contains(&text.as_str()));
        named.try_for_each(|(role, text)| self.image.channels.find_all(text, role).map(drop))?;
        self.channels().map(drop)
    }

    /// The same settings and masks without any result.
    fn bare(&self) -> Self {
        let mut bare = self.clone();
        (bare.results, bare.tables, bare.ready, bare.edits) = Default::default();
        bare
    }

    /// A bare analysis whose files keep so many bytes of what they have decoded, and which has few enough threads.
    pub(crate) fn for_tiles(&self, cached_bytes: u64, most_threads: usize) -> Self {
        let (mut bare, each) = (self.bare(), cached_bytes / (1 + self.masks.len() as u64));
        bare.image = self.image.caching(each);
        bare.masks.iter_mut().for_each(|mask| mask.source = mask.source.caching(each));
        let threads =
            self.options.threads.unwrap_or_else(|| std::thread::available_parallelism().map_or(1, usize::from));
        bare.options.threads = Some(threads.min(most_threads));
        bare.given.threads = bare.options.threads;
        bare
    }

    /// A bare analysis of all of one level of the image, without masks.
    pub(crate) fn of_level(&self, level: Source) -> Self {
        let mut bare = self.bare();
        (bare.image, bare.masks, bare.selection.window) = (level, Vec::new(), None);
        bare.image.channels = self.image.channels.clone();
        bare
    }

    /// A bare analysis of a box of each frame.
    pub(crate) fn of_window(&self, window: Bounds) -> Self {
        let mut bare = self.bare();
        (bare.selection.window, bare.selection.basic_columns) = (Some(window), false);
        bare
    }

    /// The analysis of a window of one frame that has these objects as its result.
    pub(crate) fn with_joined(&self, frame: usize, window: Bounds, joined: Joined) -> Result<Self> {
        let (mut part, grid, mut inner) = (self.of_window(window), self.grid_of(window)?, InnerLayers::default());
        let Joined { labels, nuclei, spots, objects, settings, own } = joined;
        nuclei.inspect(|numbers| inner.set_nuclei(&grid, &numbers.iter().map(|&it| it != 0).collect::<Vec<_>>()));
        spots.inspect(|numbers| inner.set_spots(&grid, numbers, Report::without_costs(0.0)));
        let mut result = FrameResult::of_labels(grid, &settings, &labels, objects, inner);
        result.own = Some(own);
        part.results.insert(frame, result);
        Ok(part)
    }

    /// The chosen channels in a box of a frame.
    pub(crate) fn read_window(&self, frame: usize, bounds: Bounds) -> Result<Image> {
        self.read(frame, bounds, &self.channels()?)
    }

    /// The own objects of a part and the layers within them, as pixels of the whole image.
    pub(super) fn own_layers(&mut self, frame: usize) -> Result<Vec<KindLayer<'static>>> {
        let (grid, corner, mut layers) = (self.grid()?, self.locate(frame, self.window()).1.low, Vec::new());
        for (layer, kind) in self.outlined_layers() {
            let (labels, own) =
                (self.layer(layer, frame, None)?, self.result(frame)?.own_numbers(layer == Layer::Spots));
            let placed = || {
                let regions = Regions::of(&grid, &labels)?;
                let placed = |&number: &u32| regions.runs(number).iter().map(move |run| (number, run.moved(corner)));
                let runs = own.unwrap_or(&regions.numbers).iter().flat_map(placed);
                Ok::<_, Error>(Regions::of_runs(runs.collect()))
            };
            let wholes = Some(threads::run(self.options.threads, placed)??);
            layers.push(KindLayer { kind, labels: Vec::new().into(), wholes, properties: Properties::default() });
        }
        Ok(layers)
    }

    /// A picture of the outlines over the window of a part, as a file that is ready to commit. A `table` tells which
    /// objects are positive.
    pub(crate) fn preview_of_part(&mut self, frame: usize, table: Option<&Table>, path: &Path) -> Result<OutputFile> {
        let mut layers = self.read_layers(|analysis, layer| analysis.layer(layer, frame, None))?;
        table.inspect(|table| layers[0].properties.add(None, table.classes()));
        let spots = layers.iter().find(|layer| layer.kind == ObjectKind::Spot).map(|layer| &layer.labels[..]);
        let (image, settings) = (self.read_window(frame, self.window())?, self.result(frame)?.settings());
        prepare_preview(path, &image, &Merge::of_roles(&image, settings, spots), &layers)
    }
}
