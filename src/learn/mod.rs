//! Adapts the network to a user's own labelled images. docs/learn.md has the method.
//!
//! The labels are first turned into examples, of which a part is held back. The network is trained on random patches
//! of the rest, and the new model is kept only if it segments the held-back part at least as well as the old one.

#[cfg(test)]
mod agreement;
mod depths;
mod descent;
mod example;
mod learned;
mod lesson;
mod mask;
mod mix;
mod patches;
mod roles;
mod targets;
#[cfg(test)]
mod tests;
mod unlabelled;
mod validation;

use crate::control::{Control, Stage, Watch};
use crate::error::{Error, Result};
use crate::network::{ImageKind, Model, Weights};
use crate::options::{CellShape, Options};
use crate::overlap;
use example::Example;
pub use learned::Learned;
pub use lesson::Lesson;
use patches::PatchSampler;
pub(crate) use roles::roles_to_learn;
use std::time::Instant;
use validation::Validation;

/// The number of steps for 2D images and for stacks, unless the lesson gives one.
const IMAGE_STEPS: usize = 500;
const STACK_STEPS: usize = 1200;

/// Adapts the network to the examples of a lesson.
///
/// Learning goes on from the option `model`, if that is set, and the F1 is measured under the other options.
/// With the option `cells` the labels are whole cells, and the network for those is adapted. With `nuclei` alone they
/// are nuclei. A lesson that was filled by an analysis with either option takes both from that analysis.
///
/// The same lesson gives the same model at any number of threads. After a cancel, the steps that were taken are
/// checked and returned as usual. A cancel before the first step returns the starting model.
pub fn learn(lesson: &Lesson, options: &Options, control: Control) -> Result<Learned> {
    let started = Instant::now();
    options.require_ranges()?;
    let (threads, (mut options, mut coded_notes)) = (options.threads, options.for_learning());
    let start = roles::settle(&mut options, lesson, &mut coded_notes)?;
    lesson.validate(&start, &options)?;
    control.run(threads, Stage::Learning, |watch, _| {
        let mut learned = Learned { coded_notes, ..Learned::unchanged(start) };
        let examples = example::prepare_all(lesson, &options, watch, &mut learned.coded_notes)?;
        if options.has_depths() {
            examples.iter().try_for_each(|example| overlap::require_flat(&example.image.grid))?;
        }
        let has_stacks = examples.iter().any(|example| example.image.grid.shape[0] > 1);
        let wanted_steps = lesson.steps.unwrap_or(if has_stacks { STACK_STEPS } else { IMAGE_STEPS });
        let improved = adapt(&mut learned, examples, lesson, wanted_steps, &options, watch)?;
        learned.finish(wanted_steps, improved, started);
        watch.stage(Stage::Learning, 1.0);
        Ok(learned)
    })
}

/// Fills in `learned`, which holds the starting model, as far as a cancel allows. Returns whether it has a new model.
fn adapt(
    learned: &mut Learned,
    mut examples: Vec<Example>,
    lesson: &Lesson,
    steps: usize,
    options: &Options,
    watch: &Watch,
) -> Result<bool> {
    if watch.cancelled() {
        return Ok(false);
    }
    let sizes: Vec<f32> = examples.iter().flat_map(|example| &example.objects).map(|object| object.size).collect();
    if sizes.is_empty() {
        return Err(Error::argument("labels", "no object is labelled, so there is nothing to learn from"));
    }
    learned.objects = sizes.len();
    let size = example::typical_size(sizes).clamp(1.0, 1e5);
    learned.diameter = size.into();
    if !options.has_depths() && (!options.finds_cells() || options.cell_shape == CellShape::Convex) {
        learned.nonconvex = examples.iter().map(|example| example.nonconvex).sum();
    }
    // The input must be the one that a given model gets, which for the nuclei of a smear is not the built-in network's.
    let with_model = Options { model: Some(learned.model.clone()), ..options.clone() };
    let inputs = roles::inputs(&examples, lesson.len() > 1, &with_model, watch)?;
    if watch.cancelled() {
        return Ok(false);
    }
    learned.coded_notes.extend(unlabelled::note(&examples, lesson.len() > 1, options, watch)?);

    let validation = Validation::take_from(&mut examples);
    learned.held_back = validation.held_back;
    let Some(before) = validation.f1(options, watch)? else { return Ok(false) };
    (learned.before, learned.after) = (before, before);

    let channels = match options.has_roles() {
        true => roles::lone_channel(&examples, &inputs),
        false => lesson.channels_to_remember(&learned.model),
    };
    for (example, input) in examples.iter_mut().zip(inputs) {
        (example.image, example.cell_input) = (input.image, input.of_cells.map(Into::into));
    }
    let mut weights = learned.model.weights();
    let kind = if options.finds_cells() {
        ImageKind { mix: vec![vec![1.0]], size, channels: None, roles: roles_to_learn(options)? }
    } else {
        let Some(mix) = mix::choose(&examples, &mut weights, lesson.seed, watch)? else { return Ok(false) };
        ImageKind { mix, size, channels, roles: None }
    };
    let patches = PatchSampler::new(&examples, &kind.mix, weights.diameter, lesson.seed);
    weights.learned = Some(kind);
    if options.finds_cells() && options.model.is_none() {
        // The built-in network, which is the result if learning does not help, is to remember the roles too.
        learned.model = Model::from_bytes(&weights.to_bytes())?;
    }
    let (trained, steps_taken) = descent::run(&weights, &patches, steps, watch)?;
    drop(patches);
    learned.steps = steps_taken;
    if steps_taken == 0 {
        return Ok(false);
    }

    // The steps that were taken before a cancel are worth checking, so the check does not heed the cancel.
    let checked = check(&weights, trained, &validation, options, before, &watch.ignoring_cancel())?;
    let Some((model, after)) = checked else { return Ok(false) };
    (learned.model, learned.after) = (model, after);
    Ok(true)
}

/// The model of the `trained` weights and its F1, if that is no lower than `before`.
///
/// If it is lower, the weights halfway back to the `start` are tried. If those are worse too, there is no model.
fn check(
    start: &Weights,
    mut trained: Weights,
    validation: &Validation,
    options: &Options,
    before: f64,
    watch: &Watch,
) -> Result<Option<(Model, f64)>> {
    for progress in [0.9, 0.95] {
        watch.stage(Stage::Learning, progress);
        let model = Model::from_bytes(&trained.to_bytes())?;
        let after = validation.f1(&Options { model: Some(model.clone()), ..options.clone() }, watch)?;
        if let Some(after) = after.filter(|&after| after >= before) {
            return Ok(Some((model, after)));
        }
        trained.values.iter_mut().zip(&start.values).for_each(|(value, start)| *value = (*value + start) / 2.0);
    }
    Ok(None)
}
