//! What a mode does with the objects once the solver has found them.

use crate::geometry::Run;
use crate::image::Image;
use crate::note::Note;
use crate::objects::{Object, Objects};
use crate::options::Options;
use std::sync::Arc;

/// One thing that a mode does to the objects, or knows of them.
pub(super) trait Step: Send + Sync {
    /// Changes the objects of a `solution`. It may have a note on that.
    fn apply(&self, found: &mut Objects, solution: &[u32], settings: &Options) -> Option<Note>;

    /// About the chance that these pixels are one whole object, if it knows better than the costs.
    fn confidence(&self, _runs: &[Run]) -> Option<f64> {
        None
    }

    /// A note on the final objects. `options` are the user's own.
    fn verdict(&self, _objects: &[Object], _options: &Options) -> Option<Note> {
        None
    }
}

#[derive(Default)]
pub(crate) struct Finish {
    /// The class of each label, where the user gave several.
    pub(super) classes: Option<Vec<u8>>,
    /// Painted pixels keep their class, and their objects are never too small.
    pub(super) strokes: Option<Arc<[u8]>>,
    /// Whether the objects are to cover the image, so that none is too large.
    pub(super) covers: bool,
    pub(super) steps: Vec<Box<dyn Step>>,
}

impl Finish {
    /// Drops the small objects, takes the mode's steps, and drops the large ones. Returns the notes.
    pub fn refine(&self, found: &mut Objects, solution: &[u32], settings: &Options) -> Vec<Note> {
        found.drop_small(settings.min_size.unwrap_or(0), self.strokes.as_deref());
        let notes = self.steps.iter().filter_map(|step| step.apply(found, solution, settings)).collect();
        if let Some(max_size) = settings.max_size.filter(|_| !self.covers) {
            found.drop_large(max_size);
        }
        notes
    }

    pub fn measure(&self, found: &Objects, image: &Image) -> Vec<Object> {
        found.measure(image, self.classes.as_deref(), |runs| self.steps.iter().find_map(|step| step.confidence(runs)))
    }

    pub fn verdicts(&self, objects: &[Object], options: &Options) -> Vec<Note> {
        self.steps.iter().filter_map(|step| step.verdict(objects, options)).collect()
    }

    /// Each pixel's class, where there are several.
    pub fn class_image(self, found: &Objects) -> Option<Vec<u8>> {
        Some(found.class_image(&self.classes?, self.strokes.as_deref()))
    }
}
