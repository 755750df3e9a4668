//! The move that shifts the walls between objects in 2D. An object that is fitted round its neighbours loses its horns,
//! where it may be cheaper for the neighbours to lose their bulges.

use super::best_shape::Neighbours;
use super::search_window::{FREE, ObjectState, SearchWindow};
use crate::geometry::Run;
use std::collections::BTreeMap;

impl SearchWindow<'_> {
    /// Fits the object that was made of `seed` again. Its neighbours yield, and are fitted to what is left of them.
    /// Keeps the change if it raises the value.
    pub fn push(&mut self, seed: &[Run]) {
        let checkpoint = self.checkpoint();
        let own = self.main_owner(seed).map(|id| self.release(id));
        let seed = [seed, &own.unwrap_or_default()].concat();
        if self.has_best_shape(&seed) {
            let shape = self.best_shape(&self.enclose(&seed), Neighbours::Yield);
            let others: Vec<Vec<Run>> = self.in_the_way(&shape).into_iter().map(|id| self.release(id)).collect();
            let id = self.paint(&shape);
            let rest = |other: Vec<Run>| self.hold(&self.select(other, |at| self.obstacle(at) == FREE));
            let held = others.into_iter().map(rest).collect();
            self.fit_held(held);
            self.polish(self.outline(id, &self.shape(id)));
        }
        self.keep_if_better(&checkpoint);
    }

    /// Keeps some free pixels, which need not be convex, for an object that is fitted later.
    pub fn hold(&mut self, runs: &[Run]) -> u32 {
        let id = self.paint(runs);
        self.objects[id as usize].state = ObjectState::Fixed;
        id
    }

    /// Fits an object to the pixels of each [hold](Self::hold) in turn, while the later ones keep their places.
    pub fn fit_held(&mut self, held: Vec<u32>) {
        for id in held {
            let seed = self.release(id);
            self.fit_over(&seed, 0);
        }
    }

    /// The convex object that holds about the most of `runs`.
    fn main_owner(&self, runs: &[Run]) -> Option<u32> {
        let mut shares = BTreeMap::<u32, usize>::new();
        for run in runs {
            *shares.entry(self.owners[self.span(run).start + run.len() / 2]).or_default() += run.len();
        }
        shares.into_iter().filter(|&(id, _)| self.is_convex(id)).max_by_key(|&(_, share)| share).map(|(id, _)| id)
    }

    /// The convex objects that have a pixel of `shape`, or of the seam that it needs.
    fn in_the_way(&self, shape: &[Run]) -> Vec<u32> {
        let mut others = Vec::new();
        let mut note = |id: u32| {
            if self.is_convex(id) && !others.contains(&id) {
                others.push(id);
            }
        };
        for at in shape.iter().filter(|run| self.is_blocked(run)).flat_map(|run| self.span(run)) {
            note(self.owners[at]);
            if self.seams {
                self.around(at, |next, _| note(self.owners[next]));
            }
        }
        others
    }
}
