//! Corrects a segmentation with clicks. docs/correct.md has the rules.
//!
//! An edit is a constraint on a few pixels. The objects that it names are drawn again from the costs round them, and
//! all others stay as they are. The outcome is then checked against convexity and against the earlier edits, and is
//! taken back whole if it fails. The problem, its solution and its proof are never touched.

mod add;
mod canvas;
mod carve;
mod edit;
mod merge;
mod review;
mod split;

use crate::control::CancelToken;
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point};
use crate::threads;
pub(crate) use canvas::Canvas;
use canvas::Swap;
pub use edit::{Action, Edit};
pub(crate) use review::Reviewer;

/// What an edit or an undo did. Coordinates are in `[y, x]` or `[z, y, x]` order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The first corner of a box that holds every changed pixel.
    pub box_min: Vec<usize>,
    /// Just past its last corner. Both corners are 0 if no pixel changed.
    pub box_max: Vec<usize>,
    /// A sentence for the user.
    pub message: String,
}

/// The edits that a segmentation has had, with what it takes to undo them.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub edits: Vec<Edit>,
    /// For each edit, how many of `swaps` came before it.
    starts: Vec<usize>,
    swaps: Vec<Swap>,
    /// The lowest number that a new object may get.
    pub least_new_number: u32,
    /// Where the segmented image begins in a larger one, as z, y, x. Edits and [`Change`] boxes are in the segmented
    /// image's own pixels, and only messages add this.
    pub origin: [usize; 3],
}

impl History {
    /// An edit as messages show it, in the pixels of the larger image.
    pub fn shown(&self, edit: &Edit) -> Edit {
        let origin = &self.origin.map(|c| c as i64)[3 - edit.points()[0].len()..];
        edit.shifted(origin).unwrap_or_else(|_| edit.clone())
    }

    /// A point of two or three coordinates as messages show it, in the pixels of the larger image.
    fn shown_point(&self, point: &[usize]) -> Vec<usize> {
        point.iter().zip(&self.origin[3 - point.len()..]).map(|(c, offset)| c + offset).collect()
    }
}

/// The outcome of one step of an edit, whose error is a cause in the user's words.
type Attempt<T> = std::result::Result<T, String>;

const NO_FIT: &str = "no convex objects fit the points; click nearer the middles of the objects";

/// An earlier edit that still holds, with its points.
type Promise = (Edit, Vec<Point>);

impl Canvas<'_> {
    /// Makes all of some edits, or none. Each comes with the name that an error blames. A cancel gives `None`.
    pub fn apply(&mut self, edits: &[(String, &Edit)], cancel: &CancelToken) -> Result<Option<Change>> {
        let (made, start) = (self.history.edits.len(), self.history.swaps.len());
        // In 2D, a click is over before more threads could help.
        let threads = if self.grid().ndim == 2 { Some(1) } else { self.settings.threads };
        let message = threads::run(threads, || self.make_all(edits, cancel)).flatten();
        if !matches!(message, Ok(Some(_))) {
            self.roll_back(made, start);
        }
        Ok(message?.map(|message| self.change(start, message)))
    }

    /// Returns a sentence on what was done, or `None` after a cancel. Unless it succeeds, the caller must roll back.
    fn make_all(&mut self, edits: &[(String, &Edit)], cancel: &CancelToken) -> Result<Option<String>> {
        let mut last = String::new();
        for (name, edit) in edits {
            if cancel.is_cancelled() {
                return Ok(None);
            }
            last = self.make(edit).map_err(|cause| Error::argument(name, cause))?;
        }
        Ok(Some(if edits.len() == 1 { last } else { format!("Made {} edits.", edits.len()) }))
    }

    pub fn undo(&mut self) -> Option<Change> {
        let (edit, &start) = self.history.edits.last().zip(self.history.starts.last())?;
        let change = self.change(start, format!("Undid \"{}\".", self.history.shown(edit)));
        self.roll_back(self.history.edits.len() - 1, start);
        Some(change)
    }

    fn roll_back(&mut self, edits: usize, swaps: usize) {
        self.history.edits.truncate(edits);
        self.history.starts.truncate(edits);
        self.history.swaps.split_off(swaps).into_iter().rev().for_each(|swap| self.restore(swap));
    }

    /// What the swaps from `start` on have done.
    fn change(&self, start: usize, message: String) -> Change {
        let all = self.history.swaps[start..].iter().fold(Bounds::EMPTY, |all, swap| all.union(&swap.changed));
        let corner = |corner: Point| self.coordinates(if all.is_empty() { [0; 3] } else { corner });
        Change { box_min: corner(all.low), box_max: corner(all.high), message }
    }

    /// Returns a sentence on what it did. After an error, the caller must roll back.
    fn make(&mut self, edit: &Edit) -> Attempt<String> {
        let (points, action) = (self.locate(edit)?, edit.action());
        self.history.starts.push(self.history.swaps.len());
        let located = self.history.edits.iter().filter_map(|edit| Some((edit.clone(), self.locate(edit).ok()?)));
        let promises: Vec<Promise> = located.filter(|(edit, points)| self.holds(edit.action(), points)).collect();
        let message = match action {
            Action::Split => self.split(&points, &promises)?,
            Action::Merge => self.merge(&points, &promises)?,
            Action::Add => self.add(&points)?,
            Action::Remove => self.remove(&points)?,
        };
        let is_broken = |(earlier, theirs): &&Promise| match (action, earlier.action()) {
            // To remove an object withdraws what was said of it, short of the very opposite.
            (Action::Remove, Action::Add) => theirs.iter().any(|point| points.contains(point)),
            (Action::Remove, _) | (_, Action::Remove) => false,
            _ => !self.holds(earlier.action(), theirs),
        };
        if let Some((earlier, _)) = promises.iter().find(is_broken) {
            let earlier = self.history.shown(earlier);
            return Err(format!("it contradicts the earlier edit \"{earlier}\"; undo that one first"));
        }
        if !self.holds(action, &points) {
            return Err(NO_FIT.into());
        }
        self.numbers_at(&points).into_iter().try_for_each(|number| self.confirm(number))?;
        self.history.edits.push(edit.clone().at_time(0));
        Ok(message)
    }

    fn locate(&self, edit: &Edit) -> Attempt<Vec<Point>> {
        let (grid, mut points) = (self.grid(), Vec::new());
        for given in edit.points() {
            let shown = || self.history.shown_point(given);
            if given.len() != grid.ndim {
                let form = ["[y, x]", "[z, y, x]"][grid.ndim - 2];
                return Err(format!("the point {:?} is not {form}, as a {}D image needs", shown(), grid.ndim));
            }
            let mut point = [0; 3];
            grid.axes().zip(given).for_each(|(axis, &c)| point[axis] = c as i32);
            if !grid.contains(point) {
                let (first, shape) = (&self.history.origin[grid.axes()], grid.dims());
                return Err(match self.history.origin {
                    [0, 0, 0] => format!("the point {given:?} lies outside the image, whose shape is {shape:?}"),
                    _ => format!("the point {:?} lies outside the window of the shape {shape:?} at {first:?}", shown()),
                });
            }
            if edit.action() == Action::Split && points.contains(&point) {
                return Err(format!("the point {:?} is given twice, and cannot lie in two objects", shown()));
            }
            points.push(point);
        }
        Ok(points)
    }

    fn holds(&self, action: Action, points: &[Point]) -> bool {
        let (objects, covered) = (self.numbers_at(points).len(), points.iter().all(|&point| self.at(point) != 0));
        match action {
            Action::Split => objects == points.len(),
            Action::Merge => covered && objects == 1,
            Action::Add => covered,
            Action::Remove => objects == 0,
        }
    }

    fn remove(&mut self, points: &[Point]) -> Attempt<String> {
        let numbers = self.numbers_at(points);
        numbers.iter().try_for_each(|&number| self.erase(number))?;
        Ok(if numbers.is_empty() { "No object is there.".into() } else { format!("Removed {}.", named(&numbers)) })
    }
}

/// Such as "object 7" or "objects 7, 8 and 9".
fn named(numbers: &[u32]) -> String {
    match numbers {
        [most @ .., last] if !most.is_empty() => {
            format!("objects {} and {last}", most.iter().map(u32::to_string).collect::<Vec<_>>().join(", "))
        }
        _ => format!("object {}", numbers.iter().map(u32::to_string).collect::<String>()),
    }
}
