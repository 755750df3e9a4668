//! What a mode does with the objects once the solver has found them.

use super::size;
use crate::error::Result;
use crate::geometry::{Run, pixel_count};
use crate::image::Image;
use crate::note::Note;
use crate::objects::{Object, Objects, touches_border};
use crate::options::{Estimates, ObjectOptions};
use crate::overlap;
use std::sync::Arc;

/// One step that a mode takes after the solve.
pub(super) trait FinishStep: Send + Sync {
    /// Changes the objects of a `solution`, and may return a note on the change.
    fn apply(&self, found: &mut Objects, solution: &[u32]) -> Option<Note>;

    /// The approximate probability that these pixels are one whole object, if the step knows better than the costs.
    fn confidence(&self, _runs: &[Run]) -> Option<f64> {
        None
    }

    /// A note on the final objects.
    fn note_on(&self, _objects: &[Object]) -> Option<Note> {
        None
    }
}

/// The steps that follow the solve, and what they need to know of the mode.
#[derive(Default)]
pub(crate) struct Finish {
    /// The class of each label, where the user gave several.
    pub(super) classes: Option<Vec<u8>>,
    /// The painted class of each pixel. Painted pixels keep their class, and their objects are never too small.
    pub(super) strokes: Option<Arc<[u8]>>,
    /// Whether the objects are to cover the image, so that none is too large.
    pub(super) covers_image: bool,
    /// Whether the user gave a diameter, with which the found objects are to be compared.
    pub(super) checks_diameter: bool,
    /// Whether nearer objects may dent those behind them.
    pub(super) has_depths: bool,
    pub(super) steps: Vec<Box<dyn FinishStep>>,
}

impl Finish {
    /// Drops the small objects, takes the mode's steps, and drops the objects that are too large, or that touch the
    /// border of the image or its region. Returns the notes of the steps.
    pub fn refine(
        &self,
        found: &mut Objects,
        solution: &[u32],
        image: &Image,
        options: &ObjectOptions,
    ) -> Result<Vec<Note>> {
        let (region, is_heap) = (image.region.as_deref(), self.has_depths && found.problem.is_convex());
        // Dropping an object of a heap uncovers those behind it, so all the limits are applied together at the end.
        if !is_heap {
            found.drop_small(options.min_size, self.strokes.as_deref());
        }
        let notes = self.steps.iter().filter_map(|step| step.apply(found, solution)).collect();
        if is_heap {
            let sizes = options.min_size..=options.max_size.unwrap_or(usize::MAX);
            let is_cut = |runs: &[Run]| options.drop_border && touches_border(&image.grid, region, runs);
            return overlap::settle(found, image, |runs| sizes.contains(&pixel_count(runs)) && !is_cut(runs))
                .map(|()| notes);
        }
        if let Some(max_size) = options.max_size.filter(|_| !self.covers_image) {
            found.drop_large(max_size);
        }
        if options.drop_border {
            found.drop_border(region);
        }
        Ok(notes)
    }

    pub fn measure(&self, found: &Objects, image: &Image) -> Vec<Object> {
        found.measure(image, self.classes.as_deref(), |runs| self.steps.iter().find_map(|step| step.confidence(runs)))
    }

    /// The notes on the final `objects`, whose label image is `numbers`.
    pub fn notes_on(&self, image: &Image, objects: &[Object], numbers: &[u32], estimates: &Estimates) -> Vec<Note> {
        let mismatch = self.checks_diameter.then(|| size::mismatch(image, numbers, estimates)).flatten();
        mismatch.into_iter().chain(self.steps.iter().filter_map(|step| step.note_on(objects))).collect()
    }

    /// Each pixel's class, where there are several.
    pub fn class_image(&self, found: &Objects) -> Option<Vec<u8>> {
        Some(found.class_image(self.classes.as_deref()?, self.strokes.as_deref()))
    }
}
