//! Results: the report, and the images that they hold.

use super::changes::{LentChanges, convexcut_change, convexcut_review};
use super::guard::{Failure, Fallible, convexcut_status, guard};
use super::lent::{Strings, padded};
use super::options::convexcut_options;
use super::pointers::{create, fill, lend, required, text};
use crate::analysis::Layer;
use crate::correct::Change;
use crate::error::Error;
use crate::measure::basic_columns;
use crate::options::Options;
use crate::segmentation::Segmentation;
use crate::solve::{Report, Solution, Status};
use convexcut_outcome::*;
use libc::c_char;
use ndarray::ArrayD;

/// Why the solver stopped. The result is feasible, and its bound true, in every case.
#[repr(i32)]
pub enum convexcut_outcome {
    /// The result is proven optimal.
    CONVEXCUT_OUTCOME_OPTIMAL = 1,
    /// The result is proven to be within the gap that was asked for.
    CONVEXCUT_OUTCOME_WITHIN_GAP = 2,
    /// The quick search ended, and no proof was asked for.
    CONVEXCUT_OUTCOME_FEASIBLE = 3,
    /// The time limit ended the run.
    CONVEXCUT_OUTCOME_TIME_LIMIT = 4,
    /// The run was cancelled.
    CONVEXCUT_OUTCOME_CANCELLED = 5,
}

/// The energy of a result's solution, and how far that can be from the optimum.
#[repr(C)]
pub struct convexcut_report {
    /// Why the solver stopped.
    pub status: convexcut_outcome,
    /// The status as a word: "optimal", "within_gap", "feasible", "time_limit" or "cancelled".
    pub status_name: *const c_char,
    /// The energy of the solution. It is infinite if convexcut_segment was cancelled before it had built its costs.
    pub energy: f64,
    /// No feasible solution has a lower energy than this.
    pub lower_bound: f64,
    /// (energy - lower_bound) / |energy - base|, where base is the sum of each pixel's cheapest label, or 0 for a
    /// multicut. It is 0 where the energy equals the bound, and else infinite where it equals the base.
    /// The base also holds the negative edge costs that are so huge that they act as constraints.
    pub gap: f64,
    /// The lowest energy found without convexity.
    pub unconstrained_energy: f64,
    /// The time that the run took.
    pub seconds: f64,
    /// The rounds of cutting planes; 0 for the quick search alone.
    pub iterations: usize,
    /// After convexcut_segment, the number of objects, whose labels run from 1 to this until an edit leaves a gap.
    /// After convexcut_solve, the number of components of a multicut, or of the constrained labels (of all labels
    /// but 0 if none is constrained).
    pub objects: usize,
}

impl convexcut_report {
    /// `strings` keeps the text that the struct points to.
    pub(super) fn new(report: &Report, strings: &mut Strings) -> Self {
        Self {
            status: match report.status {
                Status::Optimal => CONVEXCUT_OUTCOME_OPTIMAL,
                Status::WithinGap => CONVEXCUT_OUTCOME_WITHIN_GAP,
                Status::Feasible => CONVEXCUT_OUTCOME_FEASIBLE,
                Status::TimeLimit => CONVEXCUT_OUTCOME_TIME_LIMIT,
                Status::Cancelled => CONVEXCUT_OUTCOME_CANCELLED,
            },
            status_name: strings.text(report.status.name()),
            energy: report.energy,
            lower_bound: report.lower_bound,
            gap: report.gap,
            unconstrained_energy: report.unconstrained_energy,
            seconds: report.seconds,
            iterations: report.iterations,
            objects: report.objects,
        }
    }
}

/// What a result holds.
#[repr(C)]
pub struct convexcut_result_info {
    /// 2 or 3.
    pub ndim: usize,
    /// The first `ndim` values are the lengths of the axes.
    pub shape: [usize; 3],
    /// The number of pixels, and so of values in the labels, the classes and the solution.
    pub pixels: usize,
    /// What the user should know of this result, a sentence each, then NULL.
    pub notes: *const *const c_char,
    /// The names that convexcut_result_measure takes, in the order for a table, then NULL.
    /// After convexcut_solve the list is empty.
    pub measurements: *const *const c_char,
    /// The names of the measurements that are always whole numbers, then NULL.
    pub whole_measurements: *const *const c_char,
    /// 1 if there are several classes, so that convexcut_result_classes works, else 0.
    pub has_classes: i32,
    /// The names that convexcut_result_layer takes, then NULL. After convexcut_solve the list is empty.
    pub layers: *const *const c_char,
}

/// What convexcut_segment or convexcut_solve found. Only the functions that take it without `const` change it.
pub struct convexcut_result {
    found: Found,
    report: convexcut_report,
    info: convexcut_result_info,
    strings: Strings,
    changes: LentChanges,
}

enum Found {
    Objects(Box<Segmentation>),
    Solution(Box<Solution>, Box<Options>),
}

impl convexcut_result {
    pub(super) fn segmented(segmentation: Segmentation) -> Self {
        Self::new(segmentation.report, Found::Objects(Box::new(segmentation)))
    }

    pub(super) fn solved(solution: Solution, options: Options) -> Self {
        Self::new(solution.report, Found::Solution(Box::new(solution), Box::new(options)))
    }

    fn new(report: Report, found: Found) -> Self {
        let mut strings = Strings::default();
        let (labels, notes, columns, has_classes) = match &found {
            Found::Objects(all) => {
                (&all.labels, &all.notes[..], basic_columns(all.labels.ndim(), &[]), all.classes.is_some())
            }
            Found::Solution(solution, _) => (&solution.labels, &solution.notes[..], Vec::new(), false),
        };
        let layers = if let Found::Objects(all) = &found { layer_names(all) } else { Vec::new() };
        let info = convexcut_result_info {
            ndim: labels.ndim(),
            shape: padded(labels.shape()),
            pixels: labels.len(),
            notes: strings.list(notes),
            measurements: strings.list(columns.iter().map(|column| &column.name)),
            whole_measurements: strings.list(columns.iter().filter(|column| column.whole).map(|column| &column.name)),
            has_classes: has_classes.into(),
            layers: strings.list(layers),
        };
        let report = convexcut_report::new(&report, &mut strings);
        Self { found, report, info, strings, changes: LentChanges::default() }
    }

    /// Edits the objects. The report and the description follow in place, since the caller may hold on to them.
    pub(super) fn correct(
        &mut self,
        work: impl FnOnce(&mut Segmentation) -> crate::error::Result<Change>,
    ) -> Fallible<&convexcut_change> {
        let Found::Objects(found) = &mut self.found else { return Err(only_labels()) };
        let (notes, change) = (found.notes.len(), work(found)?);
        self.report.objects = found.report.objects;
        if found.notes.len() != notes {
            self.info.notes = self.strings.list(&found.notes);
        }
        Ok(self.changes.show_change(found, &change))
    }

    pub(super) fn review(&mut self, step: i32) -> Fallible<&convexcut_review> {
        let Found::Objects(found) = &self.found else { return Err(only_labels()) };
        Ok(self.changes.show_review(found, step))
    }

    pub(super) fn segmentation(&self) -> Fallible<&Segmentation> {
        match &self.found {
            Found::Objects(segmentation) => Ok(segmentation),
            Found::Solution(..) => Err(only_labels()),
        }
    }

    pub(super) fn labels(&self) -> &ArrayD<u32> {
        self.segmentation().map_or(self.solution(), |segmentation| &segmentation.labels)
    }

    pub(super) fn solution(&self) -> &ArrayD<u32> {
        match &self.found {
            Found::Objects(segmentation) => &segmentation.solution,
            Found::Solution(solution, _) => &solution.labels,
        }
    }
}

fn layer_names(found: &Segmentation) -> Vec<&'static str> {
    let layers =
        [(Layer::Objects, true), (Layer::Nuclei, found.inner.has_nuclei()), (Layer::Spots, found.inner.has_spots())];
    layers.into_iter().filter(|&(_, is_present)| is_present).map(|(layer, _)| layer.name()).collect()
}

fn only_labels() -> Failure {
    Error::argument("result", "it is of convexcut_solve, which gives only labels").into()
}

fn flat<T>(image: &ArrayD<T>) -> &[T] {
    image.as_slice().expect("results are in pixel order")
}

/// Frees a result. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_result_free(result: Option<Box<convexcut_result>>) {
    drop(result);
}

/// Describes a result. The description is valid until the result is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_describe(
    result: Option<&convexcut_result>,
    out: *mut *const convexcut_result_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(result, "result")?.info)) }
}

/// Gives a result's report, which is valid until the result is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_report(
    result: Option<&convexcut_result>,
    out: *mut *const convexcut_report,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(result, "result")?.report)) }
}

/// Creates the options that repeat the run: those given, with what convexcut_segment estimated in place of "auto".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_settings(
    result: Option<&convexcut_result>,
    out: *mut *mut convexcut_options,
) -> convexcut_status {
    let settings = || match &required(result, "result")?.found {
        Found::Objects(segmentation) => Ok(convexcut_options(segmentation.settings.clone())),
        Found::Solution(_, options) => Ok(convexcut_options(Options::clone(options))),
    };
    unsafe { create(out, settings) }
}

/// Copies the label image. After convexcut_segment it numbers the objects from 1, and 0 is background.
/// After convexcut_solve it is the solution.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_labels(
    result: Option<&convexcut_result>,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe { fill(flat(required(result, "result")?.labels()), buffer, capacity, count) })
}

/// Copies the label image of a layer. It is an error unless the result's `layers` has that name.
///
/// - "objects": the outermost layer, as convexcut_result_labels gives it.
/// - "nuclei": under the option "cells", the nuclei, each with the number of its cell.
/// - "spots": under the option "spots" together with "cells" or "nuclei", the spots, numbered from 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_layer(
    result: Option<&convexcut_result>,
    layer: *const c_char,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let (found, name) = (required(result, "result")?.segmentation()?, unsafe { text(layer, "layer")? });
        let labels = match name.parse() {
            Ok(Layer::Objects) => return unsafe { fill(flat(&found.labels), buffer, capacity, count) },
            Ok(Layer::Nuclei) => found.nuclei(),
            Ok(Layer::Spots) => found.spots(),
            _ => None,
        };
        let missing =
            || Error::argument("layer", format!("the result has no {name:?}, only {}", layer_names(found).join(", ")));
        unsafe { fill(flat(&labels.ok_or_else(missing)?), buffer, capacity, count) }
    })
}

/// Copies each pixel's class, from 1. It is an error unless the result's `has_classes` is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_classes(
    result: Option<&convexcut_result>,
    buffer: *mut u8,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let classes = required(result, "result")?.segmentation()?.classes.as_ref();
        let classes = classes.ok_or_else(|| Error::argument("result", "it has only one class of objects"))?;
        unsafe { fill(flat(classes), buffer, capacity, count) }
    })
}

/// Copies the solver's own solution, which the report is about and convexcut_control_set_start takes:
/// labels from 0 (Potts), or component numbers from 1 (multicut).
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_solution(
    result: Option<&convexcut_result>,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe { fill(flat(required(result, "result")?.solution()), buffer, capacity, count) })
}
