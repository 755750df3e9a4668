//! The notes on options that were given and could not do what they say.

use super::Options;
use super::table::OptionSpec;
use super::value::Mode;
use crate::note::Note;
use crate::problem::Problem;
use std::time::Duration;

/// The options of the network, which does not look at spots.
const NOT_FOR_SPOTS: [&str; 11] = [
    "mode",
    "overlap",
    "model",
    "diameter",
    "sensitivity",
    "split",
    "smoothness",
    "finer_scales",
    "coarser_scales",
    "tessellate",
    "contrast",
];

impl Options {
    /// A note for each option that is not at its default, and has no effect when an image of `ndim` axes is segmented.
    pub(crate) fn unused_notes(&self, ndim: usize) -> Vec<Note> {
        let note = |spec: &OptionSpec| {
            let circumstance = match spec.name {
                _ if spec.modes.is_empty() => "when an image is segmented".to_string(),
                _ if !spec.modes.contains(&self.mode) => format!("in the {} mode", self.mode.name()),
                "slice_spacing" if ndim == 2 => "on a 2D image".to_string(),
                "cell_shape" if !self.finds_cells() => "without cells".to_string(),
                "spot_sensitivity" if self.spots.is_empty() => "without spots".to_string(),
                "tessellate" | "overlap" if self.finds_cells() => "on whole cells".to_string(),
                "tessellate" if self.has_depths() => "on objects that overlap".to_string(),
                name if self.finds_only_spots() && NOT_FOR_SPOTS.contains(&name) => "on spots".to_string(),
                "directions" if !self.convexity => "without convexity".to_string(),
                _ => return None,
            };
            Some(unused_note(spec.name, &circumstance))
        };
        self.changed().filter_map(note).collect()
    }

    /// A note for each option that is not at its default, and has no effect when this `problem` of raw costs is solved.
    /// The options were already applied to the problem.
    pub(crate) fn unused_notes_for(&self, problem: &Problem) -> Vec<Note> {
        let note = |spec: &OptionSpec| {
            let circumstance = match spec.name {
                _ if !spec.for_solve => "on raw costs",
                "directions" | "hull" if !problem.is_convex() => "without convexity",
                "directions" if !problem.is_constrained() => "where no label has to be convex",
                _ => return None,
            };
            Some(unused_note(spec.name, circumstance))
        };
        self.changed().filter_map(note).collect()
    }

    /// The options that are not at their defaults.
    fn changed(&self) -> impl Iterator<Item = &'static OptionSpec> {
        Self::specs().iter().filter(|spec| (spec.get)(self) != spec.default_value())
    }

    /// A note if the costs, which the time limit does not count, have alone taken longer than it.
    pub(crate) fn slow_costs_note(&self, taken: Duration) -> Option<Note> {
        let limit = self.time_limit.filter(|&limit| taken.as_secs_f64() > limit)?;
        let finding = format!(
            "Looking at the image took longer than the time limit of {limit} s. The limit counts only the search for \
             the objects, which comes next, since a stop before that would leave no result."
        );
        Some(Note::new("costs_past_time_limit", finding).with_remedy("For a quicker run, crop or bin the image."))
    }

    /// The options under which `learn` scores a model, and a note for each that was given and has no effect there.
    pub(crate) fn for_learning(&self) -> (Self, Vec<Note>) {
        let mode = if self.mode.is_learned() { self.mode } else { Mode::Auto };
        let Self { gap, time_limit, grow, stains, positive, in_units, .. } = Self::default();
        let used = Self { mode, gap, time_limit, grow, stains, positive, in_units, ..self.clone() };
        let dropped = Self::specs().iter().filter(|spec| (spec.get)(self) != (spec.get)(&used));
        let notes = dropped.map(|spec| unused_note(spec.name, "on learning")).collect();
        (Self { threads: None, ..used }, notes)
    }
}

fn unused_note(name: &str, circumstance: &str) -> Note {
    let finding = format!("The option {name} has no effect {circumstance}.");
    Note::new("option_unused", finding).with_remedy(format!("Leave {{{name}}} at its default."))
}
