//! Lessons, and what is learned from them.

use super::analysis::convexcut_analysis;
use super::array::{convexcut_array, read_labels};
use super::control::{controlled, convexcut_control};
use super::guard::{convexcut_status, guard};
use super::image::convexcut_image;
use super::lent::Strings;
use super::model::convexcut_model;
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, lend, required, store};
use crate::learn::{Learned, Lesson, learn};
use crate::network::Model;
use libc::c_char;

/// Labelled images to learn from, and how long to learn.
pub struct convexcut_lesson(Lesson);

/// What convexcut_learn made of a lesson. It never changes.
pub struct convexcut_learned {
    model: Model,
    info: convexcut_learned_info,
    _strings: Strings,
}

/// How the learning went.
#[repr(C)]
pub struct convexcut_learned_info {
    /// The F1, at an IoU of 0.5, of the model that the run started from. It is NaN if a cancel came before it was
    /// measured, and so is `after`.
    pub before: f64,
    /// The F1 of the model that the run gives. It is never lower: if learning did not help, the two are the same model.
    pub after: f64,
    /// The size of a typical labelled object, in pixels along x.
    pub diameter: f64,
    /// The time that the run took.
    pub seconds: f64,
    /// How many objects were labelled.
    pub objects: usize,
    /// How many of them were kept from the learning, to measure the F1 on.
    /// It is 0 where there are too few, and the F1 is then of the very objects that were learned.
    pub held_back: usize,
    /// How many of them are too far from convex to be found.
    pub nonconvex: usize,
    /// How many steps were taken.
    pub steps: usize,
    /// One line for the user, with the F1 before and after.
    pub summary: *const c_char,
    /// What the user should know of this result, a sentence each, then NULL.
    pub notes: *const *const c_char,
    /// 1 if a cancel ended the steps early, else 0.
    pub cancelled: i32,
}

/// Creates a lesson without examples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_lesson_new(out: *mut *mut convexcut_lesson) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_lesson(Lesson::new()))) }
}

/// Creates a copy of a lesson, which shares the pixels of its examples.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_lesson_copy(
    lesson: Option<&convexcut_lesson>,
    out: *mut *mut convexcut_lesson,
) -> convexcut_status {
    unsafe { create(out, || Ok(convexcut_lesson(required(lesson, "lesson")?.0.clone()))) }
}

/// Frees a lesson. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_lesson_free(lesson: Option<Box<convexcut_lesson>>) {
    drop(lesson);
}

/// Adds an image of up to 8 channels, and an array of its shape, without channels, that holds a number for each object
/// or is a binary mask; 0 is background. `region` is NULL if every object is labelled, or else an array of that shape
/// which is not 0 where they are. In a stack without a region, slices without labels are unknown, unless the labels
/// taper off towards them.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_lesson_add(
    lesson: Option<&mut convexcut_lesson>,
    image: Option<&convexcut_image>,
    labels: Option<&convexcut_array>,
    region: Option<&convexcut_array>,
) -> convexcut_status {
    guard(|| {
        let (lesson, image) = (required(lesson, "lesson")?, &required(image, "image")?.image);
        let labels = unsafe { read_labels(labels, "labels")? };
        let region = region.map(|region| unsafe { read_labels(Some(region), "region") }).transpose()?;
        Ok(lesson.0.add(image, labels.view(), region.as_ref().map(|region| region.view()))?)
    })
}

/// Adds a copy of each frame of an analysis that has objects in its region: all of those frames, or none. The objects
/// are the attached "labels", or else the analysis' own with their corrections, in the channels that were segmented.
/// The model will remember which channels those are. A lone 2D image may have no objects. In a stack, a region of one
/// slice counts only for the slices that have objects. If the analysis has the option "cells" or "nuclei", the objects
/// are cells or nuclei, all channels are kept, and convexcut_learn takes those two options from the lesson.
///
/// If `replace` is not 0, earlier examples of the same pixels that the new ones overlap are dropped. `added` and
/// `total` get the numbers of new examples and of all, and may be NULL.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_lesson_add_analysis(
    lesson: Option<&mut convexcut_lesson>,
    analysis: Option<&mut convexcut_analysis>,
    replace: i32,
    added: *mut usize,
    total: *mut usize,
) -> convexcut_status {
    guard(|| {
        let lesson = &mut required(lesson, "lesson")?.0;
        let count = required(analysis, "analysis")?.call(|analysis| analysis.add_to(lesson, replace != 0))?;
        let counts = [(count, added, "added"), (lesson.len(), total, "total")].into_iter().filter(|it| !it.1.is_null());
        counts.into_iter().try_for_each(|(count, out, name)| unsafe { store(count, out, name) })
    })
}

/// Sets how many steps to take, or with 0 the default: 500, or 1200 where there are stacks.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_lesson_set_steps(lesson: Option<&mut convexcut_lesson>, steps: usize) -> convexcut_status {
    guard(|| required(lesson, "lesson").map(|lesson| lesson.0.steps = (steps > 0).then_some(steps)))
}

/// Sets the seed of the random crops. It is 0 unless set.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_lesson_set_seed(lesson: Option<&mut convexcut_lesson>, seed: u64) -> convexcut_status {
    guard(|| required(lesson, "lesson").map(|lesson| lesson.0.seed = seed))
}

/// Adapts the network to the examples of a lesson. It goes on from the option "model", if that is set, and measures
/// the F1 under the other options. With "cells", it adapts the network for whole cells; "spots" alone are refused.
/// The same lesson gives the same model at any number of threads.
/// After a cancel it checks what it has learned so far, and returns that.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_learn(
    lesson: Option<&convexcut_lesson>,
    options: Option<&convexcut_options>,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_learned,
) -> convexcut_status {
    let run = || {
        let (lesson, mut strings) = (&required(lesson, "lesson")?.0, Strings::default());
        let learned = controlled(control, |control| learn(lesson, &or_defaults(options), control))?;
        let (summary, notes) = (strings.text(&learned.summary()), strings.list(&learned.notes));
        let Learned { model, before, after, diameter, seconds, objects, held_back, nonconvex, steps, .. } = learned;
        let cancelled = learned.cancelled.into();
        let info = convexcut_learned_info {
            before,
            after,
            diameter,
            seconds,
            objects,
            held_back,
            nonconvex,
            steps,
            summary,
            notes,
            cancelled,
        };
        Ok(convexcut_learned { model, info, _strings: strings })
    };
    unsafe { create(out, run) }
}

/// Frees what was learned. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_learned_free(learned: Option<Box<convexcut_learned>>) {
    drop(learned);
}

/// Says how the learning went. The description is valid until `learned` is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_learned_describe(
    learned: Option<&convexcut_learned>,
    out: *mut *const convexcut_learned_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(learned, "learned")?.info)) }
}

/// Creates the model that was learned, for convexcut_options_set_model or convexcut_model_write.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_learned_model(
    learned: Option<&convexcut_learned>,
    out: *mut *mut convexcut_model,
) -> convexcut_status {
    unsafe { create(out, || Ok(required(learned, "learned")?.model.clone().into())) }
}
