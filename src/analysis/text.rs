//! What an analysis says of its results. Each function takes one frame, or `None` for all.

use super::counts::Counts;
use super::frame::FrameResult;
use super::{Analysis, Role};
use crate::correct::Edit;
use crate::error::{Error, Result};
use crate::io::{name_as_text, unit_as_text, without_separators};
use crate::note::Note;
use crate::solve::{Report, Status};

impl Analysis {
    /// The text of one of the kinds that `convexcut_analysis_text` lists.
    pub(crate) fn text(&mut self, kind: &str, frame: Option<usize>) -> Result<String> {
        frame.map_or(Ok(()), |frame| self.require_frame(frame))?;
        match kind {
            "summary" => return self.summary(frame),
            "findings" => return self.summary_of(frame)?.text(kind),
            "summary_table" => return self.summary_of(frame)?.text("table"),
            _ => {}
        }
        let each_note =
            |line: &dyn Fn(&Note) -> String| self.notes(frame).iter().map(line).collect::<Vec<_>>().join("\n");
        Ok(match kind {
            "proof" => self.proof(frame),
            "notes" => each_note(&|note| self.terms.note(note).replace(['\n', '\r'], " ")),
            "note_codes" => each_note(&|note| note.code().into()),
            "edits" => Edit::to_json(&self.edits(frame)),
            "edits_line" => as_line(&self.edits(frame)),
            "name" => self.frame_name(frame),
            "table_name" => without_separators(&name_as_text(self.table_name())),
            "table_unit" => unit_as_text(&self.unit()),
            _ => {
                let known = "summary, findings, summary_table, proof, notes, note_codes, edits, edits_line, name, \
                             table_name, table_unit";
                return Err(Error::argument("kind", format!("{kind:?} is not one of {known}")));
            }
        })
    }

    /// The image's name in a table.
    pub(super) fn table_name(&self) -> &str {
        self.measured.first().filter(|source| source.has_name()).unwrap_or(&self.image).name()
    }

    /// The image's name, with the time point and the slice of a frame where there are several.
    pub(super) fn frame_name(&self, frame: Option<usize>) -> String {
        let (mut name, slices) = (self.image.name().to_string(), self.slices_per_time());
        if let Some(frame) = frame.filter(|_| self.image.times > 1) {
            name += &format!(", frame {}", frame / slices + 1);
        }
        if let Some(frame) = frame.filter(|_| slices > 1) {
            name += &format!(", slice {}", frame % slices + 1);
        }
        name
    }

    /// What the user should know, without repeats: of reading the image, of each result, and of the run as a whole.
    pub fn notes(&self, frame: Option<usize>) -> Vec<Note> {
        let is_relevant = |note: &&Note| self.ndim() == 3 || !note.code().starts_with("spacing_");
        let on_channels = self.selection.channels(&self.image, &self.options).ok().and_then(|(_, note)| note);
        let reading =
            self.image.notes.iter().filter(is_relevant).chain(self.masks.iter().flat_map(|mask| mask.notes()));
        let reading = reading.chain(on_channels.iter().filter(|_| self.mask(Role::Labels).is_none()));
        let results = self.results_of(frame).flat_map(FrameResult::notes);
        let mut seen = rustc_hash::FxHashSet::default();
        let all = reading.chain(results).chain(self.run_notes.iter().filter(|_| frame.is_none()));
        all.filter(|note| seen.insert(*note)).cloned().collect()
    }

    fn results_of(&self, frame: Option<usize>) -> impl Iterator<Item = &FrameResult> {
        self.results.range(frame.map_or(0..=usize::MAX, |frame| frame..=frame)).map(|(_, result)| result)
    }

    /// The number of objects that the runs and the clicks have made.
    pub(crate) fn objects(&self, frame: Option<usize>) -> usize {
        self.results_of(frame).map(|result| result.objects().len()).sum()
    }

    /// The count and the size, as in `90 objects, diameter 24.0 px (15.6 um)` or `52 cells, 54 nuclei, ...`.
    fn summary(&mut self, frame: Option<usize>) -> Result<String> {
        let mut counts = Counts::default();
        for own in self.segmented_frames().into_iter().filter(|&own| frame.is_none_or(|frame| frame == own)) {
            counts.add(&self.counts(own)?);
        }
        let results: Vec<&FrameResult> = self.results_of(frame).filter(|result| result.is_segmented()).collect();
        if results.is_empty() {
            return Ok("stopped before any object was found".into());
        }
        let (mut summary, frames) = (counts.to_string(), self.chosen_frames().len());
        summary += if self.ndim() == 3 { " in 3D" } else { "" };
        if frame.is_none() && frames > 1 {
            summary += &format!(" in {} of {frames} frames", results.len());
        }
        let mut diameters: Vec<f64> = results.iter().filter_map(|result| result.settings().diameter).collect();
        diameters.sort_by(f64::total_cmp);
        if let Some(diameter) = diameters.get(diameters.len() / 2) {
            summary += &format!(", diameter {diameter:.1} px");
            if let Some(size) = self.pixel_size().filter(|size| size.unit != "pixel") {
                let length = diameter * size.lengths[size.lengths.len() - 1];
                summary += &format!(" ({length:.*} {})", if length < 1.0 { 3 } else { 1 }, size.unit);
            }
        }
        if matches!(self.status(frame), Some(Status::Cancelled | Status::TimeLimit)) {
            summary += "; stopped early, with the best so far";
        }
        Ok(summary)
    }

    fn reports_of(&self, frame: Option<usize>) -> impl Iterator<Item = &Report> {
        self.results_of(frame).filter(|result| result.is_segmented()).map(FrameResult::report)
    }

    /// The weakest status of the frames that have a result. A run that did not reach all its frames was cancelled.
    fn status(&self, frame: Option<usize>) -> Option<Status> {
        let weakest = Status::weakest(self.reports_of(frame).map(|report| report.status))?;
        Some(if frame.is_none() && self.has_unreached_frames { Status::Cancelled } else { weakest })
    }

    /// The energy of all the frames and the widest gap, as in `energy 1520.3, gap 1.25% (feasible)`.
    fn proof(&self, frame: Option<usize>) -> String {
        let Some(status) = self.status(frame) else { return String::new() };
        let energy: f64 = self.reports_of(frame).map(|report| report.energy).sum();
        let gap = self.reports_of(frame).map(|report| report.gap).fold(0.0, f64::max);
        let gap = if gap.is_finite() { format!("{:.2}%", 100.0 * gap) } else { "unknown".into() };
        format!("energy {energy:.1}, gap {gap} ({})", status.name())
    }
}

/// Edits in the form that a macro records.
pub(crate) fn as_line(edits: &[Edit]) -> String {
    edits.iter().map(Edit::to_string).collect::<Vec<_>>().join("; ")
}
