//! The result of learning: the model, its figures, and what the user should know of them.

use super::validation::MIN_OBJECTS;
use crate::network::Model;
use crate::note::Note;
use rustc_hash::FxHashSet;
use std::time::Instant;

/// Below this F1, a model makes more than two mistakes for each object that it gets right.
const USEFUL_F1: f64 = 0.5;

/// What [`learn`](crate::learn()) made of a lesson.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Learned {
    /// The model, for the option `model`. It is the one that the run started from if learning did not help.
    pub model: Model,
    /// The F1, at an IoU of 0.5, of the model that the run started from. NaN if a cancel came before it was measured.
    pub before: f64,
    /// The F1 of `model`. It is never lower than `before`, and is NaN only where that is.
    pub after: f64,
    /// How many objects were labelled. 0 if a cancel came before they were counted.
    pub objects: usize,
    /// How many labelled objects were kept from the learning, to measure the F1 on.
    /// It is 0 where there are too few, and the F1 is then measured on the very objects that were learned.
    pub held_back: usize,
    /// How many labelled objects are too far from convex to be found.
    pub nonconvex: usize,
    /// The size of a typical labelled object, in pixels along x.
    pub diameter: f64,
    /// How many steps were taken.
    pub steps: usize,
    /// Whether a cancel ended the steps early.
    pub cancelled: bool,
    /// The time that the run took.
    pub seconds: f64,
    /// What the user should know of this result, a sentence each.
    pub notes: Vec<String>,
    /// The same notes, for a front end to word in its own terms.
    #[doc(hidden)]
    pub coded_notes: Vec<Note>,
}

impl Learned {
    /// One line for the user, with the F1 before and after.
    pub fn summary(&self) -> String {
        let Self { before, after, objects, held_back, .. } = self;
        if before.is_nan() {
            return "Cancelled before the first step; the model is unchanged".to_string();
        }
        let on = if *held_back > 0 { format!("{held_back} held back") } else { "the same objects".to_string() };
        format!("{objects} labelled objects; F1 {before:.2} before and {after:.2} after, on {on}")
    }

    /// The result before anything is measured or learned.
    pub(super) fn unchanged(model: Model) -> Self {
        Self {
            model,
            before: f64::NAN,
            after: f64::NAN,
            objects: 0,
            held_back: 0,
            nonconvex: 0,
            diameter: 0.0,
            steps: 0,
            cancelled: false,
            seconds: 0.0,
            notes: Vec::new(),
            coded_notes: Vec::new(),
        }
    }

    /// Sets the fields that follow from the others. `improved` says whether the model is a new one.
    pub(super) fn finish(&mut self, wanted_steps: usize, improved: bool, started: Instant) {
        self.cancelled = self.steps < wanted_steps;
        self.seconds = started.elapsed().as_secs_f64();
        self.coded_notes.extend(self.notes_on_figures(wanted_steps, improved));
        let mut seen = FxHashSet::default();
        self.coded_notes.retain(|note| seen.insert(note.clone()));
        self.notes = self.coded_notes.iter().map(Note::to_string).collect();
    }

    fn notes_on_figures(&self, wanted_steps: usize, improved: bool) -> Vec<Note> {
        let (Self { objects, nonconvex, steps, after, .. }, mut notes) = (self, Vec::new());
        if *nonconvex > 0 {
            let finding = format!("Too far from convex to be found: {nonconvex} of the {objects} labelled objects.");
            notes.push(
                Note::new("labels_not_convex", finding).with_remedy("If they hide one another, turn on {overlap}."),
            );
        }
        if self.held_back == 0 && !after.is_nan() {
            let finding = format!("With under {MIN_OBJECTS} objects none are held back, so the F1 flatters the model.");
            notes.push(Note::new("none_held_back", finding));
        }
        if self.cancelled {
            notes.push(Note::new("learning_cancelled", format!("Cancelled after {steps} of {wanted_steps} steps.")));
        }
        if *steps == 0 {
            return notes;
        }
        if !improved {
            let remedy = "Check that every object is labelled, or mark the fully labelled part with {region}.";
            let finding = "Learning did not help, so the model is unchanged.";
            notes.push(Note::new("learning_did_not_help", finding).with_remedy(remedy));
        }
        if *after < USEFUL_F1 {
            let finding = format!("An F1 of {after:.2} is too low to be of use: the model gets most objects wrong.");
            let remedy = "Check that the labels belong to this image, that 0 is their background, and that every \
                          object is labelled, or every one within {region}. If so, try more labels or more {steps}.";
            notes.push(Note::new("f1_too_low", finding).with_remedy(remedy));
        }
        notes
    }
}
