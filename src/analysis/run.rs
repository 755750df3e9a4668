//! Segments the frames of an analysis, each by itself, and keeps the costs of a few for clicks.

use super::frame::FrameResult;
use super::{Analysis, Role};
use crate::control::Control;
use crate::costs::estimate_notes;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::note::Note;
use crate::options::Options;
use crate::segment::{estimate, problem_of, segment};
use crate::segmentation::Segmentation;
use crate::solve::Report;
use std::ops::Range;

/// A preview takes its estimates from the whole frame if that has at most this many pixels.
const MOST_PIXELS_TO_ESTIMATE: usize = 1 << 26;

impl Analysis {
    /// Segments the chosen frames in order, until a cancel. A frame that has a result goes on from it.
    pub fn segment(&mut self, mut control: Control) -> Result<()> {
        let (frames, cancel) = (self.frames_to_segment()?, control.token());
        for (done, &frame) in frames.iter().enumerate() {
            if done > 0 && cancel.is_cancelled() {
                let rest =
                    if self.results.contains_key(&frame) { "keep their earlier result" } else { "are left empty" };
                let finding = format!("{}: stopped before this; it and the rest {rest}", self.frame_name(Some(frame)));
                self.run_notes.push(Note::new("frames_not_reached", finding));
                self.has_unreached_frames = true;
                break;
            }
            self.segment_frame(frame, control.step(done, frames.len()))?;
        }
        self.release_costs(None);
        Ok(())
    }

    /// Begins a run, and returns the frames that it is to segment: in the scribbles mode, those that have strokes.
    pub fn frames_to_segment(&mut self) -> Result<Vec<usize>> {
        if self.mask(Role::Labels).is_some() {
            return Err(Error::argument("labels", "an analysis of given labels is not segmented"));
        }
        if self.chosen_frames().is_empty() {
            return Err(Error::argument("frames", format!("the image has only {}", self.frames())));
        }
        self.require_fitting_options()?;
        self.run_notes.clear();
        self.has_unreached_frames = false;
        let mut frames: Vec<usize> = self.chosen_frames().collect();
        let may_skip = frames.len() > 1 || self.selection.preview;
        if !self.options.uses_strokes() || self.mask(Role::Scribbles).is_none() || !may_skip {
            return Ok(frames);
        }
        let strokes: Vec<Bounds> = frames.iter().map(|&frame| self.strokes_in(frame)).collect::<Result<_>>()?;
        let (all, mut boxes) = (frames.len(), strokes.iter());
        frames.retain(|_| boxes.next().is_some_and(|bounds| !bounds.is_empty()));
        if frames.is_empty() {
            return Err(Error::argument("scribbles", "none of the strokes lies on this image or frame"));
        }
        if frames.len() < all {
            let finding = format!("Frames without strokes were left empty: {} of {all}.", all - frames.len());
            self.run_notes.push(Note::new("frames_without_strokes", finding));
        }
        if self.selection.preview && self.results.is_empty() {
            self.selection.window = Some(strokes.iter().fold(self.window(), |window, own| window.union(own)));
        }
        Ok(frames)
    }

    /// The box round the strokes that a frame's run would see. A preview grows to hold them all.
    fn strokes_in(&self, frame: usize) -> Result<Bounds> {
        let bounds = if self.selection.preview { self.frame_to_estimate_from() } else { self.window() };
        let (time, place) = self.locate(frame, bounds);
        let marked = self.mask(Role::Scribbles).expect("there are strokes").marked(time, place)?;
        let strokes = bounds.points().zip(marked).filter(|&(_, marked)| marked);
        Ok(strokes.fold(Bounds::EMPTY, |all, (point, _)| all.union(&Bounds::at(point))))
    }

    /// The whole frame, for a preview of one that is not too large; else the window.
    fn frame_to_estimate_from(&self) -> Bounds {
        let whole = if self.ndim() == 2 { self.image.grid.bounds().in_slice(0) } else { self.image.grid.bounds() };
        let pixels = whole.extent().iter().fold(1usize, |all, &length| all.saturating_mul(length as usize));
        if self.selection.preview && pixels <= MOST_PIXELS_TO_ESTIMATE { whole } else { self.window() }
    }

    /// How many frames could be segmented side by side in the memory that is free. It is an error if none could.
    pub fn frames_that_fit(&self) -> Result<usize> {
        self.require_memory(&self.grid()?, self.channels()?.len(), &self.options)
    }

    /// Segments one frame with its own estimates. If it has a result, the run goes on from that, and its edits are made
    /// again; the earlier result stays if they cannot be.
    pub fn segment_frame(&mut self, frame: usize, mut control: Control) -> Result<()> {
        self.require_frame(frame)?;
        self.release_costs(Some(self.grid()?.len()));
        let (window, cancel) = (self.window(), control.token());
        let earlier = self.results.get(&frame).filter(|earlier| earlier.is_segmented());
        let is_preview = self.frame_to_estimate_from() != window && !self.options.uses_strokes();
        let asked = if is_preview { self.estimate(frame)? } else { self.options.clone() };
        let image = self.read_to_segment(frame, window, &asked)?;
        let start = earlier.map(|earlier| image.grid.array(earlier.solution(image.grid.bounds())));
        let control = control.step(0, 1);
        let control = if let Some(start) = &start { control.start_from(start.view()) } else { control };
        let mut found = segment(&image, &asked, control).map_err(|error| self.blame(frame, error))?;
        if is_preview {
            estimate_notes::put_right(&mut found.coded_notes, &self.options, &found.settings);
        }

        let of_spots = |result: &FrameResult| (result.inner().spot_numbers(), result.inner().spot_numbers().end);
        found.inner.number_spots_from(self.first_number(frame, found.inner.spot_numbers().len(), of_spots));
        let of_objects = |result: &FrameResult| (result.numbers.clone(), result.next_number());
        let first_number = self.first_number(frame, found.objects.len(), of_objects);
        let mut result = FrameResult::new(found, asked, first_number, window);
        if let Err(error) = self.repeat_edits(frame, &mut result, &cancel) {
            let finding = format!("{} keeps its earlier result: {error}.", self.frame_name(Some(frame)));
            self.run_notes.push(Note::new("edits_not_repeated", finding));
            self.has_unreached_frames |= cancel.is_cancelled();
            return Ok(());
        }
        self.has_unreached_frames |= !result.is_segmented();
        self.results.insert(frame, result);
        self.tables.remove(&frame);
        self.mark_ready(frame);
        Ok(())
    }

    /// The number of the first of a frame's `count` objects or spots. A frame that is segmented again keeps its
    /// numbers if they are enough, or if no other frame has higher ones. `numbers_of` gives the numbers that a frame's
    /// run has given out, and the first that the frame has never used.
    fn first_number(&self, frame: usize, count: usize, numbers_of: fn(&FrameResult) -> (Range<u32>, u32)) -> u32 {
        if !self.selection.unique_numbers {
            return 1;
        }
        let others = self.results.iter().filter(|(other, _)| **other != frame);
        let free = others.map(|(_, result)| numbers_of(result).1).max().unwrap_or(1);
        match self.results.get(&frame).map(numbers_of) {
            Some((numbers, _)) if count <= numbers.len() => numbers.start,
            _ => free,
        }
    }

    /// The options with the estimates that a run of this frame would make.
    fn estimate(&self, frame: usize) -> Result<Options> {
        let quick = Options { gap: None, ..self.options.clone() };
        let image = self.read_to_segment(frame, self.frame_to_estimate_from(), &quick)?;
        estimate(&image, &self.options).map_err(|error| self.blame(frame, error))
    }

    /// The options that repeat a frame's run. They are estimated now if the frame has no result.
    pub fn settings(&self, frame: usize) -> Result<Options> {
        self.require_frame(frame)?;
        self.results.get(&frame).map_or_else(|| self.estimate(frame), |result| Ok(result.settings().clone()))
    }

    /// The report of a frame that a run has begun.
    pub fn report(&self, frame: usize) -> Result<&Report> {
        self.result(frame).map(FrameResult::report)
    }

    /// The report of the spots that lie within a frame's objects, which are a problem of their own.
    pub fn spots_report(&self, frame: usize) -> Option<&Report> {
        self.results.get(&frame)?.inner().spots_report()
    }

    /// The whole result of a frame, while its costs are in memory.
    pub fn segmentation(&self, frame: usize) -> Option<&Segmentation> {
        self.results.get(&frame)?.segmentation()
    }

    pub(super) fn result(&self, frame: usize) -> Result<&FrameResult> {
        self.results.get(&frame).ok_or_else(|| Error::argument(self.frame_name(Some(frame)), "it was not segmented"))
    }

    /// The frames that have a result.
    pub(crate) fn segmented_frames(&self) -> Vec<usize> {
        self.results.iter().filter(|(_, result)| result.is_segmented()).map(|(&frame, _)| frame).collect()
    }

    /// The frames whose costs are in memory.
    pub(crate) fn ready_frames(&self) -> Vec<usize> {
        self.segmented_frames().into_iter().filter(|frame| self.ready.contains(frame)).collect()
    }

    /// Forgets the result and the edits of a frame, so that a long series needs the memory of only one.
    pub fn forget(&mut self, frame: usize) {
        self.results.remove(&frame);
        self.tables.remove(&frame);
        self.ready.retain(|&other| other != frame);
        self.edits.retain(|(other, _)| *other != frame);
    }

    /// The segmentation of a frame with its costs, which are built again if they were given up.
    pub(super) fn with_costs(&mut self, frame: usize, control: Control) -> Result<&mut Segmentation> {
        let result = self.result(frame)?;
        if result.segmentation().is_none() {
            let asked = result.asked.clone();
            self.release_costs(Some(self.grid()?.len()));
            let image = self.read_to_segment(frame, self.window(), &Options { gap: None, ..asked.clone() })?;
            let refusal = |cause| Error::argument(self.frame_name(Some(frame)), cause);
            if !self.result(frame)?.was_made_from(&image) {
                return Err(refusal(
                    "it no longer gives the same objects, since its pixels have changed. Segment it again.",
                ));
            }
            let problem = problem_of(&image, &asked, control)?;
            let problem = problem.ok_or_else(|| refusal("stopped before it was ready for clicks"))?;
            self.results.entry(frame).and_modify(|result| result.unpack(image, problem));
        }
        self.mark_ready(frame);
        Ok(self.results.get_mut(&frame).and_then(FrameResult::segmentation_mut).expect("it was unpacked"))
    }

    fn mark_ready(&mut self, frame: usize) {
        self.ready.retain(|&other| other != frame);
        self.ready.push(frame);
    }

    /// Packs the frames that were used longest ago, until the rest and the pixels that are `coming` fit the budget.
    /// With nothing coming, one frame stays unless the budget is 0.
    pub(super) fn release_costs(&mut self, coming: Option<usize>) {
        let (budget, pixels) = (self.selection.kept_pixels, self.grid().map_or(usize::MAX, |grid| grid.len()));
        let least = usize::from(coming.is_none() && budget > 0);
        let kept = (budget.saturating_sub(coming.unwrap_or(0)) / pixels).max(least);
        for frame in self.ready.drain(..self.ready.len().saturating_sub(kept)) {
            self.results.entry(frame).and_modify(FrameResult::pack);
        }
    }
}
