//! Corrects a segmentation with clicks. docs/correct.md has the rules.
//!
//! An edit is a constraint on a few pixels. The objects that it names are drawn again from the costs round them, and
//! all others stay as they are. The result is then checked against convexity and against the earlier edits, and is
//! taken back whole if it fails. The problem, its solution and its proof are never touched.

mod add;
mod add_cell;
mod constraints;
mod edit;
mod editor;
mod free;
mod history;
mod merge;
mod nuclei;
mod restack;
mod review;
mod smooth;
mod split;
#[cfg(test)]
mod tests;

use crate::control::{CancelToken, Control, Stage};
use crate::error::{Error, Result};
use crate::geometry::{Bounds, Point, Run};
use constraints::Constraint;
pub use edit::{Action, Edit};
pub(crate) use editor::Editor;
pub(crate) use history::History;
pub(crate) use review::Reviewer;
use rustc_hash::FxHashSet;

/// What an edit or an undo did. Coordinates are in `[y, x]` or `[z, y, x]` order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Change {
    /// The first corner of a box that holds every changed pixel.
    pub box_min: Vec<usize>,
    /// Just past the last corner of that box. Both corners are 0 if no pixel changed.
    pub box_max: Vec<usize>,
    /// A sentence for the user.
    pub message: String,
}

/// Why an edit was not made.
enum Refusal {
    /// The edit is impossible. The text gives the cause in the user's words.
    Impossible(String),
    /// Something that the edit needed has failed, such as memory.
    Failed(Error),
    Cancelled,
}

impl From<Error> for Refusal {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

fn impossible(cause: impl Into<String>) -> Refusal {
    Refusal::Impossible(cause.into())
}

/// The result of a part of an edit.
type Attempt<T> = std::result::Result<T, Refusal>;

const NO_FIT: &str = "no convex objects fit the points; click nearer the middles of the objects";

impl Editor<'_> {
    /// Makes all of the edits, or none. Each comes with its name for error messages. A cancel gives `None`.
    pub fn apply(&mut self, edits: &[(String, &Edit)], cancel: &CancelToken) -> Result<Option<Change>> {
        let (earlier_edits, first_update) = (self.history.edits.len(), self.history.updates.len());
        // In 2D, a click is over before more threads could help.
        let threads = if self.grid().ndim == 2 { Some(1) } else { self.settings.threads };
        let message = Control::new().cancel_with(cancel).run(threads, Stage::Objects, |watch, _| {
            self.watch = watch.clone();
            self.make_all(edits)
        });
        if !matches!(message, Ok(Some(_))) {
            self.roll_back(earlier_edits, first_update);
        }
        Ok(message?.map(|message| self.change(first_update, message)))
    }

    /// Takes back the last edit, if there is one.
    pub fn undo(&mut self) -> Option<Change> {
        let (edit, &first_update) = self.history.edits.last().zip(self.history.first_updates.last())?;
        let change = self.change(first_update, format!("Undid \"{}\".", self.history.shown(edit)));
        self.roll_back(self.history.edits.len() - 1, first_update);
        Some(change)
    }

    /// Returns to the state after the first `edits` edits, which had made `updates` updates.
    fn roll_back(&mut self, edits: usize, updates: usize) {
        self.history.edits.truncate(edits);
        self.history.first_updates.truncate(edits);
        self.history.constraints.truncate(edits);
        self.history.updates.split_off(updates).into_iter().rev().for_each(|update| self.revert(update));
    }

    /// What the updates from `first_update` on have changed.
    fn change(&self, first_update: usize, message: String) -> Change {
        let updates = &self.history.updates[first_update..];
        let all = updates.iter().fold(Bounds::EMPTY, |all, update| all.union(&update.changed));
        let corner = |corner: Point| self.coordinates(if all.is_empty() { [0; 3] } else { corner });
        Change { box_min: corner(all.low), box_max: corner(all.high), message }
    }

    /// Returns a sentence on what was done, or `None` after a cancel. The caller rolls back what did not succeed.
    fn make_all(&mut self, edits: &[(String, &Edit)]) -> Result<Option<String>> {
        let mut last_message = String::new();
        for (name, edit) in edits {
            match self.make(edit) {
                Ok(message) => last_message = message,
                Err(Refusal::Impossible(cause)) => return Err(Error::argument(name, cause)),
                Err(Refusal::Failed(error)) => return Err(error.within(name)),
                Err(Refusal::Cancelled) => return Ok(None),
            }
        }
        Ok(Some(if edits.len() == 1 { last_message } else { format!("Made {} edits.", edits.len()) }))
    }

    /// Makes one edit, and returns a sentence on what it did.
    fn make(&mut self, edit: &Edit) -> Attempt<String> {
        self.heed_cancel()?;
        let (points, action) = (self.locate(edit)?, edit.action());
        self.history.first_updates.push(self.history.updates.len());
        self.overwritten = Default::default();
        let message = match action {
            Action::Split => self.split(&points)?,
            Action::Merge => self.merge(&points)?,
            Action::Add => self.add(&points)?,
            Action::Remove => self.remove(&points)?,
        };
        if self.has_depths() && action != Action::Remove {
            self.restack()?;
        }
        if let Some(broken) = self.first_broken(action, &points) {
            let earlier = self.history.shown(&self.history.edits[broken.first_edit]);
            return Err(impossible(format!("it contradicts the earlier edit \"{earlier}\"; undo that one first")));
        }
        // The clicked pixel of a removed object may now show the object behind it.
        let may_uncover = action == Action::Remove && self.has_depths();
        if !may_uncover && !self.holds(action, &points) {
            return Err(impossible(NO_FIT));
        }
        if action != Action::Remove {
            self.numbers_at(&points).into_iter().try_for_each(|number| self.confirm(number))?;
        }
        self.history.edits.push(edit.clone().at_time(0));
        self.history.constraints.push(action, points);
        Ok(message)
    }

    /// The oldest constraint that the current edit has broken. Only those on overwritten pixels can be.
    fn first_broken(&self, action: Action, points: &[Point]) -> Option<&Constraint> {
        let clicked: FxHashSet<&Point> = points.iter().collect();
        let overwritten = self.overwritten.keys().map(|&[z, y, x]| Run { z, y, start: x, end: x + 1 });
        self.constraints_in_force(overwritten).find(|earlier| match action {
            // Removing an object withdraws the edits on it, unless the very same pixel was clicked to add it.
            Action::Remove => {
                earlier.action == Action::Add && earlier.points.iter().any(|point| clicked.contains(point))
            }
            _ => !self.holds(earlier.action, &earlier.points),
        })
    }

    /// The constraints that have a point in one of the `runs` and were met when the current edit began, oldest first.
    fn constraints_in_force(&self, runs: impl IntoIterator<Item = Run>) -> impl Iterator<Item = &Constraint> {
        let earlier_number = |point: &Point| self.overwritten.get(point).copied().unwrap_or_else(|| self.at(*point));
        let was_met = move |earlier: &&Constraint| is_met(earlier.action, earlier.points.iter().map(earlier_number));
        self.history.constraints.touching(runs).filter(was_met)
    }

    /// Whether the labels are as an edit with this action and these points asks.
    fn holds(&self, action: Action, points: &[Point]) -> bool {
        is_met(action, points.iter().map(|&point| self.at(point)))
    }

    /// The points of an edit as z, y, x, if they are valid in this image.
    fn locate(&self, edit: &Edit) -> Attempt<Vec<Point>> {
        let (grid, mut points, mut seen) = (self.grid(), Vec::new(), FxHashSet::default());
        for given in edit.points() {
            let refusal = |fault: &str| impossible(format!("the point {:?} {fault}", self.history.shown_point(given)));
            if given.len() != grid.ndim {
                let form = ["[y, x]", "[z, y, x]"][grid.ndim - 2];
                return Err(refusal(&format!("is not {form}, as a {}D image needs", grid.ndim)));
            }
            let mut point = [0; 3];
            grid.axes().zip(given).for_each(|(axis, &c)| point[axis] = c as i32);
            if !grid.contains(point) {
                let (origin, shape) = (&self.history.origin[grid.axes()], grid.dims());
                return Err(refusal(&match self.history.origin {
                    [0, 0, 0] => format!("lies outside the image, whose shape is {shape:?}"),
                    _ => format!("lies outside the window of the shape {shape:?} at {origin:?}"),
                }));
            }
            if edit.action() == Action::Split && !seen.insert(point) {
                return Err(refusal("is given twice, and cannot lie in two objects"));
            }
            points.push(point);
        }
        Ok(points)
    }

    fn remove(&mut self, points: &[Point]) -> Attempt<String> {
        let numbers = self.numbers_at(points);
        if numbers.is_empty() {
            return Ok("No object is there.".into());
        }
        let uncovered = match self.has_depths() {
            true => self.uncover(&numbers)?,
            false => numbers.iter().try_for_each(|&number| self.erase(number)).map(|()| String::new())?,
        };
        Ok(format!("Removed {}.{uncovered}", named(&numbers)))
    }
}

/// Whether an action's demand is met, given the object number at each of its points. 0 is background.
fn is_met(action: Action, numbers: impl Iterator<Item = u32>) -> bool {
    let mut numbers: Vec<u32> = numbers.collect();
    numbers.sort_unstable();
    let (lowest, highest) = (numbers[0], numbers[numbers.len() - 1]);
    match action {
        Action::Split => lowest != 0 && numbers.is_sorted_by(|a, b| a < b),
        Action::Merge => lowest != 0 && lowest == highest,
        Action::Add => lowest != 0,
        Action::Remove => highest == 0,
    }
}

/// Some objects in words, such as "object 7" or "objects 7, 8 and 9".
fn named(numbers: &[u32]) -> String {
    match numbers {
        [most @ .., last] if !most.is_empty() => {
            format!("objects {} and {last}", most.iter().map(u32::to_string).collect::<Vec<_>>().join(", "))
        }
        _ => format!("object {}", numbers.iter().map(u32::to_string).collect::<String>()),
    }
}
