//! Closes the holes that dropped objects would leave in the objects round them.
//!
//! An object takes a dropped one's pixels only if its `L_k` allows the dropped label in its hull, so strictly convex
//! objects stay as they are.

use super::Objects;
use crate::geometry::{Components, Run};
use std::collections::{BTreeMap, BTreeSet};

impl Objects<'_> {
    /// Drops the objects that `dropped` marks by number, and gives their pixels to the objects that they lie in.
    pub(super) fn merge_into_surroundings(&mut self, dropped: &[bool]) {
        let gone: Vec<bool> = self.numbers.iter().map(|&number| dropped[number as usize]).collect();
        for hole in Components::find(self.grid(), &gone, |gone| gone).iter() {
            let grid = self.grid();
            let pixels = || hole.iter().flat_map(|run| run.pixels(grid));
            let (surrounding, enclosed) = self.surrounding(hole, &gone).unwrap_or_default();
            for pixel in pixels() {
                self.numbers[pixel] = if enclosed { surrounding } else { 0 };
            }
            if surrounding != 0 && !enclosed {
                pixels().for_each(|pixel| self.fill_lines_from(pixel, surrounding, &gone));
            }
        }
        self.renumber();
    }

    /// Of the objects whose hulls may hold a hole's labels, the one that borders most of the hole; and whether no
    /// background touches the hole.
    fn surrounding(&self, hole: &[Run], gone: &[bool]) -> Option<(u32, bool)> {
        let (mut contacts, mut labels) = (BTreeMap::<u32, usize>::new(), BTreeSet::new());
        for pixel in hole.iter().flat_map(|run| run.pixels(self.grid())) {
            labels.insert(self.label_at(pixel) as u32);
            for (_, beside) in self.grid().neighbours(pixel).filter(|&(_, beside)| !gone[beside]) {
                *contacts.entry(self.numbers[beside]).or_default() += 1;
            }
        }
        let enclosed = contacts.remove(&0).is_none();
        contacts.retain(|&number, _| {
            let own = self.labels[number as usize];
            let covers = |&label: &u32| self.problem.hull(own).is_none_or(|allowed| allowed.contains(label));
            labels.iter().all(covers) && labels.iter().any(|&label| label != own)
        });
        Some((contacts.into_iter().max_by_key(|contact| contact.1)?.0, enclosed))
    }

    /// Gives to an object each line of `gone` pixels that starts at `first` and has that object at both ends.
    fn fill_lines_from(&mut self, first: usize, number: u32, gone: &[bool]) {
        let grid = self.grid();
        for (axis, before) in grid.neighbours(first).filter(|&(_, before)| before < first && !gone[before]) {
            let (stride, pixels_to_border) =
                (grid.strides()[axis], grid.shape[axis] - grid.point(first)[axis] as usize);
            let last = (first..).step_by(stride).take(pixels_to_border).find(|&pixel| !gone[pixel]);
            if let Some(last) = last.filter(|&last| self.numbers[before] == number && self.numbers[last] == number) {
                (first..last).step_by(stride).for_each(|pixel| self.numbers[pixel] = number);
            }
        }
    }
}
