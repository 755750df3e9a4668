//! Learns a user's own kind of image: examples, scenes cut from them, steps of the network, and a check of the result.

mod depths;
mod descent;
mod example;
mod lesson;
mod mix;
mod scenes;
mod score;
mod targets;
#[cfg(test)]
mod tests;

use crate::control::{Control, Stage, Watch};
use crate::error::{Error, Result};
use crate::network::{Kind, Model, Weights};
use crate::note::Note;
use crate::options::{Mode, Options};
use example::Example;
pub use lesson::Lesson;
use scenes::Scenes;
use score::Test;
use std::time::Instant;

/// The steps for images and for stacks, unless the lesson says otherwise.
const STEPS: [usize; 2] = [500, 1200];

/// What [`learn`] made of a lesson.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Learned {
    /// For the option `model`. It is the model that the run started from if learning did not help.
    pub model: Model,
    /// The F1, at an IoU of 0.5, of the model that the run started from.
    pub before: f64,
    /// That of `model`. It is never lower.
    pub after: f64,
    /// How many objects were labelled.
    pub objects: usize,
    /// How many of them were kept from the learning, to measure the F1 on.
    /// It is 0 where there are too few, and the F1 is then of the very objects that were learned.
    pub held_back: usize,
    /// How many of them are too far from convex to be found.
    pub nonconvex: usize,
    /// The size of a typical one, in pixels along x.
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
        let on = if *held_back > 0 { format!("{held_back} held back") } else { "the same objects".to_string() };
        format!("{objects} labelled objects; F1 {before:.2} before and {after:.2} after, on {on}")
    }
}

/// Adapts the network to the examples of a lesson.
///
/// It goes on from the option `model`, if that is set, and measures the F1 under the other options.
/// The same lesson gives the same model at any number of threads. After a cancel it checks and returns what it has.
pub fn learn(lesson: &Lesson, options: &Options, control: Control) -> Result<Learned> {
    let started = Instant::now();
    options.validate()?;
    let mode = if options.mode.is_learned() { options.mode } else { Mode::Auto };
    let (start, threads) = (options.model_or_embedded()?, options.threads);
    let options = Options { mode, threads: None, gap: None, time_limit: None, ..options.clone() };
    lesson.require_memory(&options)?;
    let channels = lesson.channels_to_remember(&start)?;
    control.run(threads, Stage::Learning, |watch, _| {
        let mut notes = Vec::new();
        let examples = lesson.examples.iter().map(|given| Example::new(given, &options, &mut notes));
        let mut examples: Vec<Example> = examples.filter_map(Result::transpose).collect::<Result<_>>()?;
        let sizes: Vec<f32> = examples.iter().flat_map(|example| &example.objects).map(|object| object.size).collect();
        if sizes.is_empty() {
            return Err(Error::argument("labels", "no object is labelled, so there is nothing to learn from"));
        }
        let (objects, size) = (sizes.len(), example::typical(sizes).clamp(1.0, 1e5));
        let nonconvex = examples.iter().map(|example| example.nonconvex).sum();
        let test = Test::take_from(&mut examples);
        let before = test.f1(&options)?;

        let mut weights = start.weights();
        let mix = mix::choose(&examples, &mut weights, lesson.seed)?;
        let scenes = Scenes::new(&examples, &mix, weights.diameter, lesson.seed);
        weights.learned = Some(Kind { mix, size, channels });
        let stacks = examples.iter().any(|example| example.image.grid.shape[0] > 1);
        let wanted = lesson.steps.unwrap_or(STEPS[usize::from(stacks)]);
        let (taught, steps) = descent::run(&weights, &scenes, wanted, watch)?;
        drop(scenes);

        let best = if steps > 0 { best(&weights, taught, &test, &options, before, watch)? } else { None };
        notes.extend(remarks(objects, nonconvex, test.held_back, best.is_some(), [steps, wanted]));
        let mut seen = rustc_hash::FxHashSet::default();
        notes.retain(|note| seen.insert(note.clone()));
        let (model, after) = best.unwrap_or((start, before));
        watch.stage(Stage::Learning, 1.0);
        let (held_back, diameter, seconds) = (test.held_back, size.into(), started.elapsed().as_secs_f64());
        let cancelled = steps < wanted;
        let (notes, coded_notes) = (notes.iter().map(Note::to_string).collect(), notes);
        Ok(Learned {
            model,
            before,
            after,
            objects,
            held_back,
            nonconvex,
            diameter,
            steps,
            cancelled,
            seconds,
            notes,
            coded_notes,
        })
    })
}

/// The `taught` weights and their F1, or else those halfway from the `start`; or nothing, if both are worse than before.
fn best(
    start: &Weights,
    mut taught: Weights,
    test: &Test,
    options: &Options,
    before: f64,
    watch: &Watch,
) -> Result<Option<(Model, f64)>> {
    for fraction in [0.9, 0.95] {
        watch.stage(Stage::Learning, fraction);
        let model = Model::from_bytes(&taught.to_bytes())?;
        let after = test.f1(&Options { model: Some(model.clone()), ..options.clone() })?;
        if after >= before {
            return Ok(Some((model, after)));
        }
        taught.values.iter_mut().zip(&start.values).for_each(|(value, start)| *value = (*value + start) / 2.0);
    }
    Ok(None)
}

fn remarks(objects: usize, nonconvex: usize, held_back: usize, helped: bool, [steps, wanted]: [usize; 2]) -> Vec<Note> {
    let mut notes = Vec::new();
    if nonconvex > 0 {
        let finding = format!("Too far from convex to be found: {nonconvex} of the {objects} labelled objects.");
        notes.push(Note::new("labels_not_convex", finding));
    }
    if held_back == 0 {
        let finding = format!("With under {} objects none are held back, so the F1 flatters the model.", score::ENOUGH);
        notes.push(Note::new("none_held_back", finding));
    }
    if steps < wanted {
        notes.push(Note::new("learning_cancelled", format!("Cancelled after {steps} of {wanted} steps.")));
    }
    if !helped && steps > 0 {
        let note = Note::new("learning_did_not_help", "Learning did not help, so the model is unchanged.");
        notes.push(note.with_remedy("Check that every object is labelled, or mark the labelled part with {region}."));
    }
    notes
}
