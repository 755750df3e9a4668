//! The clicks and the brush strokes of an analysis: making them, taking them back, and the review of doubtful objects.

use super::Analysis;
use super::frame::FrameResult;
use crate::control::{CancelToken, Control};
use crate::correct::{Change, Edit};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point};
use crate::objects::Object;
use ndarray::ArrayD;
use std::collections::BTreeSet;

/// The highest label that a brush may paint. New objects are numbered above it, and need room.
const HIGHEST_PAINTED: u32 = 4_000_000_000;

/// What some edits or an undo did.
pub struct Correction {
    /// A box of the image that holds every changed pixel of all the `frames`.
    pub(crate) bounds: Bounds,
    pub(crate) frames: Vec<usize>,
    pub(crate) message: String,
    /// The edits that were made or taken back.
    pub(crate) edits: Vec<Edit>,
}

/// An object for the user to look at, in the coordinates of the image.
pub(crate) struct Doubtful {
    pub object: Object,
    /// Its pixel that is nearest to the middle of its box.
    pub middle: Vec<usize>,
    /// Its place, from 1, among the objects that no edit has vouched for.
    pub rank: usize,
}

impl Analysis {
    /// Makes all of the edits, or none. An edit's time, from 1, is its frame. Those of frames without a result are
    /// skipped.
    pub fn edit(&mut self, edits: &[Edit], mut control: Control) -> Result<Correction> {
        self.require_times(edits)?;
        let segmented = self.segmented_frames();
        if segmented.is_empty() && !edits.is_empty() {
            return Err(Error::argument(
                "edits",
                "nothing was segmented, or the run was cancelled; segment the image again",
            ));
        }
        let frames: BTreeSet<usize> =
            edits.iter().map(|edit| edit.time() - 1).filter(|it| segmented.contains(it)).collect();
        let (before, mut bounds, mut messages) = (self.edits.len(), Bounds::EMPTY, Vec::new());
        for (done, &frame) in frames.iter().enumerate() {
            match self.apply(frame, edits, edits.len() > 1, control.step(done, frames.len())) {
                Ok(Some(change)) => {
                    bounds = bounds.union(&self.record(frame, &change));
                    messages.push(change.message);
                }
                failure => {
                    while self.edits.len() > before {
                        self.undo(Control::new())?;
                    }
                    return Err(failure.err().unwrap_or_else(|| Error::argument("edits", "stopped, so none was made")));
                }
            }
        }
        let made: Vec<Edit> = self.edits[before..].iter().map(|(_, edit)| edit.clone()).collect();
        let mut message = if messages.len() == 1 { messages.remove(0) } else { format!("Made {} edits.", made.len()) };
        if made.len() < edits.len() {
            message += &format!(" Skipped, as their frames were not segmented: {}.", edits.len() - made.len());
        }
        Ok(Correction { bounds, frames: frames.into_iter().collect(), message, edits: made })
    }

    /// Refuses an edit of a frame that the image lacks.
    pub fn require_times(&self, edits: &[Edit]) -> Result<()> {
        match (1..).zip(edits).find(|(_, edit)| edit.time() > self.frames()) {
            Some((at, edit)) => {
                let cause = format!("{} has no time point {}", self.image.name(), edit.time());
                Err(Error::argument(format!("edit {at} ({edit})"), cause))
            }
            None => Ok(()),
        }
    }

    /// Makes those of the edits that belong to one frame: all of them, or after an error or a cancel none.
    pub fn edit_frame(&mut self, frame: usize, edits: &[Edit], control: Control) -> Result<Option<Change>> {
        self.apply(frame, edits, true, control)
    }

    /// An error names an edit of a list by its number, and a lone click only by its action.
    fn apply(&mut self, frame: usize, edits: &[Edit], is_list: bool, control: Control) -> Result<Option<Change>> {
        let (cancel, least_new_number) = (control.token(), self.least_new_number(frame));
        let within = self.within_window(frame, edits, is_list)?;
        let found = self.with_costs(frame, control)?;
        found.history.least_new_number = least_new_number;
        let change = match is_list || cancel.is_cancelled() {
            true => found.replay_watched(&within, frame + 1, &cancel)?,
            false => Some(found.edit(&within[0])?),
        };
        if change.is_some() {
            let time = if self.frames() > 1 { frame + 1 } else { 0 };
            let own = edits.iter().filter(|edit| edit.time() == frame + 1);
            self.edits.extend(own.map(|edit| (frame, edit.clone().at_time(time))));
        }
        Ok(change)
    }

    /// Makes a frame's edits again on a new result of it.
    pub(super) fn repeat_edits(&self, frame: usize, result: &mut FrameResult, cancel: &CancelToken) -> Result<()> {
        let edits = self.edits(Some(frame));
        if edits.is_empty() {
            return Ok(());
        }
        let found = result.segmentation_mut().expect("a new result has its costs");
        found.history.least_new_number = if self.selection.unique_numbers { self.least_new_number(frame) } else { 0 };
        let within: Vec<Edit> = edits.iter().map(|edit| edit.shifted(&self.to_window())).collect::<Result<_>>()?;
        // A stop keeps the best result so far, so only a later one may end the edits.
        let cancel = if cancel.is_cancelled() { &CancelToken::new() } else { cancel };
        let change = found.replay_watched(&within, frame + 1, cancel)?;
        change.map(drop).ok_or_else(|| Error::argument("edits", "stopped before they were made again"))
    }

    /// What is added to the image's coordinates to give the window's.
    fn to_window(&self) -> Vec<i64> {
        self.window().low[3 - self.ndim()..].iter().map(|&c| -i64::from(c)).collect()
    }

    /// The edits, with those of a frame in the coordinates of the window. A click on a painted pixel is refused.
    fn within_window(&self, frame: usize, edits: &[Edit], is_list: bool) -> Result<Vec<Edit>> {
        let (shift, grid, painted) = (self.to_window(), self.grid()?, &self.result(frame)?.painted);
        let is_painted = |point: &Vec<usize>| {
            let point = full_point(point, 0);
            grid.contains(point) && painted.binary_search_by_key(&grid.index(point), |&(pixel, _)| pixel).is_ok()
        };
        let moved = |(at, edit): (usize, &Edit)| {
            // The segmentation has the better words for a point with too few or too many coordinates.
            if edit.time() != frame + 1 || edit.points().iter().any(|point| point.len() != shift.len()) {
                return Ok(edit.clone());
            }
            let name = || if is_list { format!("edit {at} ({edit})") } else { edit.action().name().into() };
            let refusal = |cause| Error::argument(name(), cause);
            match edit.shifted(&shift) {
                Err(_) => Err(refusal("a point lies outside the part of the image that was segmented")),
                Ok(moved) if moved.points().iter().any(is_painted) => {
                    Err(refusal("that spot was painted; correct it with the brush, or undo the painting"))
                }
                moved => moved,
            }
        };
        (1..).zip(edits).map(moved).collect()
    }

    fn least_new_number(&self, frame: usize) -> u32 {
        let rivals = self.results.iter().filter(|(other, _)| self.selection.unique_numbers || **other == frame);
        rivals.map(|(_, result)| result.next_number()).max().unwrap_or(0)
    }

    /// Marks what a change has touched for measuring again, and returns that box of the image.
    fn record(&mut self, frame: usize, change: &Change) -> Bounds {
        let changed = Bounds { low: full_point(&change.box_min, 0), high: full_point(&change.box_max, 1) };
        let changed = if changed.is_empty() { Bounds::EMPTY } else { changed };
        self.tables.entry(frame).and_modify(|table| table.outdate(changed));
        if changed.is_empty() { changed } else { changed.moved(self.window().low) }
    }

    /// Takes back the last edit, in whichever frame it was made.
    pub(crate) fn undo(&mut self, control: Control) -> Result<Correction> {
        let &(frame, _) = self.edits.last().ok_or_else(|| Error::argument("undo", "there is no edit to take back"))?;
        let change = self.with_costs(frame, control)?.undo()?;
        let (bounds, edits) =
            (self.record(frame, &change), self.edits.pop().into_iter().map(|(_, edit)| edit).collect());
        let place = if self.frames() > 1 { format!("{}: ", self.frame_name(Some(frame))) } else { String::new() };
        Ok(Correction { bounds, frames: vec![frame], message: place + &change.message, edits })
    }

    /// The edits of one frame, or of all, in the order in which they were made.
    pub fn edits(&self, frame: Option<usize>) -> Vec<Edit> {
        let own = self.edits.iter().filter(|(own, _)| frame.is_none_or(|frame| frame == *own));
        own.map(|(_, edit)| edit.clone()).collect()
    }

    /// How many edits can be taken back.
    pub(crate) fn edit_count(&self) -> usize {
        self.edits.len()
    }

    /// Steps through a frame's objects from the least confident: to the next, the previous or, with 0, the first.
    /// Also returns how many objects no edit has vouched for.
    pub(crate) fn review(&mut self, frame: usize, step: i32, control: Control) -> Result<(Option<Doubtful>, usize)> {
        let (mut reviewer, origin) = (self.result(frame)?.reviewer, self.to_window());
        let found = self.with_costs(frame, control)?;
        let placed =
            |point: &[usize]| point.iter().zip(&origin).map(|(&c, shift)| (c as i64 - shift) as usize).collect();
        let (next, count) = reviewer.step(step, &found.objects, &found.history);
        let doubtful = next.map(|(object, rank)| Doubtful {
            middle: placed(&found.middle(object)),
            object: Object { box_min: placed(&object.box_min), box_max: placed(&object.box_max), ..object.clone() },
            rank,
        });
        self.results.entry(frame).and_modify(|result| result.reviewer = reviewer);
        Ok((doubtful, count))
    }

    /// Takes what the host's brush has made of a frame's objects. Painted pixels stay through clicks and their undo.
    pub(crate) fn paint(&mut self, frame: usize, labels: &ArrayD<u32>) -> Result<()> {
        self.require_frame(frame)?;
        let grid = self.grid()?;
        if labels.shape() != grid.dims() {
            return Err(Error::argument("labels", format!("the shape {:?} is not {:?}", labels.shape(), grid.dims())));
        }
        let labels = labels.as_slice().expect("labels are read in pixel order");
        if let Some(label) = labels.iter().find(|&&label| label > HIGHEST_PAINTED) {
            return Err(Error::argument("labels", format!("{label} is past the limit of {HIGHEST_PAINTED}")));
        }
        if !self.results.contains_key(&frame) {
            if labels.iter().all(|&label| label == 0) {
                return Ok(());
            }
            self.results.insert(frame, FrameResult::blank(grid, &self.options));
        }
        let result = self.results.get_mut(&frame).expect("the frame has a result");
        let (found, shown) = (result.unpainted_labels(grid.bounds()), result.labels(grid.bounds()));
        let was_painted = |pixel: usize| result.painted.binary_search_by_key(&pixel, |&(pixel, _)| pixel).is_ok();
        let is_painted = |&pixel: &usize| {
            labels[pixel] != found[pixel]
                || (labels[pixel] == shown[pixel] && !result.painted.is_empty() && was_painted(pixel))
        };
        result.painted = (0..grid.len()).filter(is_painted).map(|pixel| (pixel, labels[pixel])).collect();
        let changed = (0..grid.len()).filter(|&pixel| labels[pixel] != shown[pixel]);
        let changed = changed.fold(Bounds::EMPTY, |all, pixel| all.union(&Bounds::at(grid.point(pixel))));
        self.tables.entry(frame).and_modify(|table| table.outdate(changed));
        Ok(())
    }
}

/// A point of two or three coordinates in z, y, x order, with this `z` if it has none.
pub(super) fn full_point(point: &[usize], z: i32) -> Point {
    let mut full = [z, 0, 0];
    full.iter_mut().rev().zip(point.iter().rev()).for_each(|(own, &c)| *own = c as i32);
    full
}
