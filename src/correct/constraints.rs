//! What the earlier edits ask of their pixels, indexed so that a new edit checks only the edits that it could break.

use super::edit::Action;
use crate::geometry::{Point, Run};
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;

/// What one edit, or several identical ones, ask of some pixels.
#[derive(Clone, Debug)]
pub(super) struct Constraint {
    pub action: Action,
    pub points: Vec<Point>,
    /// The index of the first edit that asked for this, among all edits.
    pub first_edit: usize,
    /// How many edits asked for this.
    pub repeats: usize,
}

/// The constraints of a list of edits that grows and shrinks at its end.
#[derive(Clone, Debug, Default)]
pub(super) struct Constraints {
    /// The distinct constraints, oldest first. The other fields hold indices into this list.
    all: Vec<Constraint>,
    by_content: FxHashMap<(Action, Vec<Point>), usize>,
    by_pixel: BTreeSet<(Point, usize)>,
    /// The constraint of each edit. A `remove` has none, since later edits may draw over its pixels.
    by_edit: Vec<Option<usize>>,
}

impl Constraints {
    /// Records the next edit.
    pub fn push(&mut self, action: Action, points: Vec<Point>) {
        if action == Action::Remove {
            self.by_edit.push(None);
            return;
        }
        let index = *self.by_content.entry((action, points.clone())).or_insert(self.all.len());
        if index == self.all.len() {
            self.by_pixel.extend(points.iter().map(|&point| (point, index)));
            self.all.push(Constraint { action, points, first_edit: self.by_edit.len(), repeats: 0 });
        }
        self.all[index].repeats += 1;
        self.by_edit.push(Some(index));
    }

    /// Forgets all edits but the first `count`.
    pub fn truncate(&mut self, count: usize) {
        for index in self.by_edit.split_off(count).into_iter().rev().flatten() {
            self.all[index].repeats -= 1;
            if self.all[index].repeats == 0 {
                // The edit was the first to ask for this constraint, which is therefore the newest.
                let Constraint { action, points, .. } = self.all.pop().expect("the list holds the constraint");
                for &point in &points {
                    self.by_pixel.remove(&(point, index));
                }
                self.by_content.remove(&(action, points));
            }
        }
    }

    /// The constrained pixels of a run, each once for every constraint on it.
    pub fn pixels_in(&self, run: Run) -> impl Iterator<Item = Point> {
        self.entries_in(run).map(|(point, _)| point)
    }

    /// The constraints that have a point in one of the `runs`, oldest first.
    pub fn touching(&self, runs: impl IntoIterator<Item = Run>) -> impl Iterator<Item = &Constraint> {
        let entries = runs.into_iter().flat_map(|run| self.entries_in(run));
        let indices: BTreeSet<usize> = entries.map(|(_, index)| index).collect();
        indices.into_iter().map(|index| &self.all[index])
    }

    fn entries_in(&self, Run { z, y, start, end }: Run) -> impl Iterator<Item = (Point, usize)> {
        self.by_pixel.range(([z, y, start], 0)..([z, y, end], 0)).copied()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_run_meets_only_its_own_constraints_and_repeats_are_kept_once() {
        let mut constraints = Constraints::default();
        for edit in 0..10_000 {
            constraints.push(Action::Add, vec![[0, edit % 100, 5]]);
        }
        constraints.push(Action::Remove, vec![[0, 7, 6]]);
        constraints.push(Action::Merge, vec![[0, 3, 3], [0, 7, 8], [0, 7, 2]]);
        let found = |constraints: &Constraints, start, end| {
            let touching = constraints.touching([Run { z: 0, y: 7, start, end }]);
            touching.map(|constraint| (constraint.first_edit, constraint.repeats)).collect::<Vec<_>>()
        };
        assert_eq!(found(&constraints, 0, 9), [(7, 100), (10_001, 1)]);
        assert_eq!(found(&constraints, 6, 8), []);

        constraints.truncate(108);
        assert_eq!(found(&constraints, 0, 9), [(7, 2)]);
        constraints.truncate(0);
        assert!(constraints.all.is_empty() && constraints.by_pixel.is_empty() && constraints.by_content.is_empty());
    }
}
