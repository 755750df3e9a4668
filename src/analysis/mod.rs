//! The layer that every front end shares. If two front ends could disagree on something, this layer decides it.
//!
//! A host hands over a [`Source`] of pixels, and shows what an [`Analysis`] of it returns. The analysis chooses the
//! channels, cuts the image into frames, lays the masks over them, segments each frame, keeps the corrections,
//! measures the objects and words the results. A frame is what one run segments: a time point, or one slice of it
//! where the slices are separate images. Frames are counted from 0, and all coordinates are those of the whole image.

mod axes;
pub mod batch;
mod cache;
mod corrections;
mod counts;
mod examples;
mod export;
mod frame;
pub mod groups;
mod joined;
mod layers;
mod mask;
mod measuring;
mod name_pattern;
mod outlines;
pub mod pairing;
mod part;
mod pyramid;
mod run;
mod sections;
mod selection;
mod sheets;
mod source;
pub mod summary;
mod tables;
mod terms;
#[cfg(test)]
mod tests;
mod text;
mod units;

use crate::capacity;
use crate::correct::Edit;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Grid};
use crate::image::Image;
use crate::memory;
use crate::note::Note;
use crate::options::Options;
pub(crate) use axes::ArrayAxes;
use cache::Cache;
pub(crate) use corrections::Correction;
pub use counts::Counts;
pub use export::{Export, Exporter};
use frame::FrameResult;
pub use layers::Layer;
use mask::Mask;
pub use mask::Role;
pub use name_pattern::NamePattern;
pub(crate) use part::Joined;
use selection::Selection;
pub(crate) use source::Pixels;
pub use source::Source;
use std::collections::BTreeMap;
pub(crate) use tables::keep_rows;
pub use terms::Terms;
pub(crate) use text::as_line;

/// One image with its masks, its objects and their corrections.
#[derive(Clone)]
pub struct Analysis {
    image: Source,
    /// The options as they were set.
    given: Options,
    /// The same options, fitted to the image.
    options: Options,
    /// The fields of the image's name, each with its value.
    fields: Vec<(String, String)>,
    selection: Selection,
    terms: Terms,
    masks: Vec<Mask>,
    /// The sources whose channels the table measures, if they are not just the image.
    measured: Vec<Source>,
    /// The frames that a run has begun.
    results: BTreeMap<usize, FrameResult>,
    /// The frames whose costs are in memory, the one that was used last at the end.
    ready: Vec<usize>,
    /// The edits that were made and not taken back, in order, each with its frame.
    edits: Vec<(usize, Edit)>,
    /// The tables, and what else has been worked out from the layers of each frame.
    tables: BTreeMap<usize, Cache>,
    /// What the user should know of the last run as a whole.
    run_notes: Vec<Note>,
    /// Whether a cancel kept the last run from giving some frame its result.
    has_unreached_frames: bool,
}

impl Analysis {
    /// An analysis that has segmented nothing yet.
    pub fn new(image: &Source, options: &Options) -> Result<Self> {
        options.require_ranges()?;
        let mut analysis = Self {
            image: image.with_colours_settled()?,
            given: options.clone(),
            fields: Vec::new(),
            options: options.clone(),
            selection: Selection::default(),
            terms: Terms::default(),
            masks: Vec::new(),
            measured: Vec::new(),
            results: BTreeMap::new(),
            ready: Vec::new(),
            edits: Vec::new(),
            tables: BTreeMap::new(),
            run_notes: Vec::new(),
            has_unreached_frames: false,
        };
        analysis.fit_options();
        Ok(analysis)
    }

    /// An analysis with the same results and edits, and without their costs.
    pub(crate) fn copy(&self) -> Self {
        let mut copy = self.clone();
        copy.results.values_mut().for_each(FrameResult::pack);
        copy.ready.clear();
        copy
    }

    /// Sets an option, or one of the settings that `convexcut_analysis_set` lists, from text.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        match name {
            "terms" => self.terms = Terms::parse(value)?,
            "columns" => self.selection.set(name, value, &self.image)?,
            "kept_pixels" => {
                self.selection.set(name, value, &self.image)?;
                self.release_costs(None);
            }
            _ if Selection::NAMES.contains(&name) => {
                self.require_unsegmented(name)?;
                self.selection.set(name, value, &self.image)?;
                self.tables.clear();
            }
            _ => self.given.set(name, value)?,
        }
        self.fit_options();
        Ok(())
    }

    /// Has notes and errors name the options as a front end does.
    pub fn set_terms(&mut self, terms: Terms) {
        self.terms = terms;
    }

    /// The front end's words for the options.
    pub fn terms(&self) -> &Terms {
        &self.terms
    }

    /// Lays a source over the image, or with `None` removes all sources of that role.
    pub fn attach(&mut self, role: Role, source: Option<&Source>) -> Result<()> {
        if role == Role::Scribbles || role == Role::Labels {
            self.require_unsegmented(role.name())?;
        }
        let mask = source.map(|source| Mask::new(role, source, &self.image)).transpose()?;
        match (role, mask) {
            (Role::Measured, Some(mask)) => self.measured.push(mask.source),
            (Role::Measured, None) => self.measured.clear(),
            (Role::Region | Role::Ignore, Some(mask)) => self.masks.push(mask),
            (_, mask) => {
                self.masks.retain(|own| own.role != role);
                self.masks.extend(mask);
            }
        }
        self.tables.clear();
        self.fit_options();
        Ok(())
    }

    fn require_unsegmented(&self, name: &str) -> Result<()> {
        match self.results.is_empty() {
            true => Ok(()),
            false => Err(Error::argument(name, "it cannot change once the image is segmented; start a new analysis")),
        }
    }

    /// The number of frames of the whole image.
    pub fn frames(&self) -> usize {
        self.image.times * self.slices_per_time()
    }

    /// The frames of each time point: one, unless the slices are separate images.
    pub(crate) fn slices_per_time(&self) -> usize {
        if self.selection.separate { self.image.grid.shape[0] } else { 1 }
    }

    /// The frames that are to be segmented or measured.
    fn chosen_frames(&self) -> std::ops::Range<usize> {
        let chosen = self.selection.frames.clone().unwrap_or(0..usize::MAX);
        chosen.start.min(self.frames())..chosen.end.min(self.frames())
    }

    pub(crate) fn require_frame(&self, frame: usize) -> Result<()> {
        match frame < self.frames() {
            true => Ok(()),
            false => Err(Error::argument("frame", format!("{frame} is not one of {} frames, from 0", self.frames()))),
        }
    }

    /// The number of axes of a frame.
    pub(crate) fn ndim(&self) -> usize {
        if self.selection.separate { 2 } else { self.image.grid.ndim }
    }

    /// The part of each frame that is analysed. In 2D it has the one slice 0.
    pub(crate) fn window(&self) -> Bounds {
        let window = self.selection.window.unwrap_or(self.image.grid.bounds());
        if self.ndim() == 2 { window.in_slice(0) } else { window }
    }

    /// The pixels of the window.
    fn grid(&self) -> Result<Grid> {
        self.grid_of(self.window())
    }

    fn grid_of(&self, bounds: Bounds) -> Result<Grid> {
        let shape = bounds.extent().map(|length| length as usize);
        Grid::new(&shape[3 - self.ndim()..], &format!("{}: too large", self.image.name()))
    }

    /// The time point of a frame, and the box of the image's pixels that `bounds` stands for in that frame.
    fn locate(&self, frame: usize, bounds: Bounds) -> (usize, Bounds) {
        let (time, slice) = (frame / self.slices_per_time(), frame % self.slices_per_time());
        (time, if self.selection.separate { bounds.in_slice(slice as i32) } else { bounds })
    }

    /// The channels that are segmented.
    pub(crate) fn channels(&self) -> Result<Vec<usize>> {
        self.selection.channels(&self.image, &self.options).map(|(chosen, _)| chosen)
    }

    fn mask(&self, role: Role) -> Option<&Mask> {
        self.masks.iter().find(|mask| mask.role == role)
    }

    /// Some channels of a part of a frame, with the voxel size and the region.
    fn read(&self, frame: usize, bounds: Bounds, channels: &[usize]) -> Result<Image> {
        let (grid, (time, place)) = (self.grid_of(bounds)?, self.locate(frame, bounds));
        let mut image = Image::from_channels(grid, self.image.read(time, channels, place)?);
        image.legend = Some(self.image.channels.only(channels).into());
        if let Some(size) = self.image.pixel_size(grid.ndim) {
            image.calibrate(&size.lengths, size.knows_spacing)?;
        }
        image.region = self.region(frame, bounds)?.map(Into::into);
        Ok(image)
    }

    /// How many segmentations of so many pixels and channels fit in memory at once. It is an error if none does.
    fn require_memory(&self, grid: &Grid, channels: usize, options: &Options) -> Result<usize> {
        capacity::require(self.image.name(), memory::to_segment(grid, channels, options))
    }

    /// A part of a frame as `segment` takes it. Nothing is read unless its segmentation fits in memory.
    fn read_to_segment(&self, frame: usize, bounds: Bounds, options: &Options) -> Result<Image> {
        let (grid, channels) = (self.grid_of(bounds)?, self.channels()?);
        self.require_memory(&grid, channels.len(), options)?;
        let mut image = self.read(frame, bounds, &channels)?;
        if let Some(strokes) = self.mask(Role::Scribbles) {
            let (time, place) = self.locate(frame, bounds);
            let classes = grid.array(strokes.labels(time, place)?);
            image.set_scribbles(classes.view()).map_err(|error| self.blame(frame, error))?;
        }
        Ok(image)
    }

    /// For each pixel of a part of a frame, whether objects may have it; `None` where there is no mask.
    pub(crate) fn region(&self, frame: usize, bounds: Bounds) -> Result<Option<Vec<bool>>> {
        let (time, place) = self.locate(frame, bounds);
        let mut region = self.image.above_data_bar(place);
        for mask in self.masks.iter().filter(|mask| matches!(mask.role, Role::Region | Role::Ignore)) {
            let (marked, wanted) = (mask.marked(time, place)?, mask.role == Role::Region);
            let region = region.get_or_insert_with(|| vec![true; marked.len()]);
            region.iter_mut().zip(marked).for_each(|(open, marked)| *open &= marked == wanted);
        }
        Ok(region)
    }

    /// Puts the name of a frame before an error, unless it is a lone array without a name.
    pub(crate) fn blame(&self, frame: usize, error: Error) -> Error {
        if self.image.has_name() || self.frames() > 1 { error.within(self.frame_name(Some(frame))) } else { error }
    }
}
