//! The search inside one window: make the unfitted pieces convex, then merge, trim and split while the value rises.

use super::Effort;
use super::search_window::{ObjectState, SearchWindow};
use crate::control::Watch;
use crate::geometry::{Point, Run, pixel_count};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// The number of trials for each object in one round of the deep search.
const TRIALS: usize = 2;

/// An object with this many walls is trimmed and never split: each wall costs it a little, and a split seldom pays. The
/// deep search still tries splits.
const MANY_WALLS: usize = 3;

/// A piece that loses more than this by being made convex, in units of [`SearchWindow::scale`], tries to push its
/// neighbours back.
const LEAST_LOSS: f64 = 1.0;

impl SearchWindow<'_> {
    /// Searches the window, starting with the objects at `focus`. Returns the pairs of an object and a fixed or
    /// unfitted one that might gain from a merge.
    pub fn work(&mut self, focus: &[Point], effort: Effort, watch: &Watch) -> Vec<[u32; 2]> {
        self.measure_scale();
        let mut ids: Vec<u32> = focus.iter().map(|&point| self.owners[self.index(point)]).collect();
        ids.retain(|&id| self.is_convex(id));
        let (focused, first) = (ids.len(), self.checkpoint());
        ids.extend(self.fit_pieces(watch));
        let Effort::Deep(round, _) = effort else {
            let mut beyond = self.improve_objects(ids.clone().into(), watch);
            if effort == Effort::Careful && self.seams && self.ndim == 2 {
                self.rework(&Vec::from_iter(ids[..focused].iter().copied().chain(self.created(&first))), watch);
            }
            beyond.retain(|&[id, _]| self.objects[id as usize].size > 0);
            return beyond;
        };

        let start = self.checkpoint();
        self.improve_objects(ids[focused..].iter().copied().collect(), watch);
        ids.extend(self.created(&start));
        let mut rng = fastrand::Rng::with_seed(
            round.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ self.index(focus[0]) as u64 ^ (focus[0][1] as u64) << 32,
        );
        for _ in 0..TRIALS {
            ids.retain(|&id| self.objects[id as usize].size > 0);
            rng.shuffle(&mut ids);
            let sweep = self.checkpoint();
            for &id in ids.iter().take_while(|_| !watch.stopped()) {
                if self.objects[id as usize].size > 0 {
                    self.perturb(id, &mut rng);
                    self.commit();
                }
            }
            ids.extend(self.created(&sweep));
        }
        Vec::new()
    }

    /// Fits a convex object to each unfitted piece, the largest first. Returns the new objects.
    fn fit_pieces(&mut self, watch: &Watch) -> std::ops::Range<u32> {
        let start = self.checkpoint();
        let mut unfitted: Vec<u32> = (0..self.objects.len() as u32)
            .filter(|&id| self.objects[id as usize].state == ObjectState::Unfitted)
            .collect();
        unfitted.sort_by_key(|&id| std::cmp::Reverse(self.objects[id as usize].size));
        let (mut seeds, mut losers) = (Vec::new(), Vec::new());
        for id in unfitted.into_iter().take_while(|_| !watch.stopped()) {
            self.walls = self.objects[id as usize].walls;
            let (before, seed) = (self.value, self.release(id));
            self.fit(&seed);
            self.commit();
            seeds.push(Run::bounds(&seed));
            if before - self.value > LEAST_LOSS * self.scale && self.has_best_shape(&seed) {
                losers.push((before - self.value, seed));
            }
        }
        self.walls = &[];
        losers.sort_by(|a, b| b.0.total_cmp(&a.0));
        for (_, seed) in losers.iter().take_while(|_| !watch.stopped()) {
            self.push(seed);
            self.commit();
        }
        // Neighbours that were still unfitted stood in the way of the first objects.
        for id in self.created(&start).filter(|_| seeds.len() > 1 && !watch.stopped()) {
            self.polish(self.outline(id, &self.shape(id)));
        }
        for bounds in seeds.iter().take_while(|_| !watch.stopped()) {
            self.reseed(bounds);
            self.commit();
        }
        self.created(&start)
    }

    /// Merges, splits and trims the queued objects, and those that arise, while the value rises. Returns the pairs that
    /// [`Self::work`] does.
    fn improve_objects(&mut self, mut queue: VecDeque<u32>, watch: &Watch) -> Vec<[u32; 2]> {
        let (mut tried, mut beyond) = (FxHashSet::default(), Vec::new());
        // Each success raises the value; the cap only cuts short a long run of tiny gains.
        let mut turns = 0..20 * queue.len();
        while let Some(id) = queue.pop_front().filter(|_| turns.next().is_some() && !watch.stopped()) {
            if self.objects[id as usize].size == 0 {
                continue;
            }
            self.walls = self.objects[id as usize].walls;
            let checkpoint = self.checkpoint();
            if self.try_merges(id, &mut tried, &mut beyond) || self.split_or_trim(id) {
                queue.extend(self.created(&checkpoint).chain([id]));
            }
            self.commit();
        }
        self.walls = &[];
        beyond
    }

    /// Tries to merge the object with each promising neighbour, and then with all of them at once. Returns whether a
    /// merge was kept. Pairs with a neighbour that cannot change here are added to `beyond`.
    fn try_merges(&mut self, id: u32, tried: &mut FxHashSet<[u32; 2]>, beyond: &mut Vec<[u32; 2]>) -> bool {
        let (mut all, mut total) = (vec![id], 0.0);
        for (other, gain) in self.contacts(id) {
            let fresh = gain > self.epsilon() && tried.insert([id.min(other), id.max(other)]);
            if !self.is_convex(other) {
                beyond.extend(fresh.then_some([id, other]));
            } else if fresh && self.try_merge(&[id, other], gain) {
                return true;
            } else if gain > self.epsilon() {
                all.push(other);
                total += gain;
            }
        }
        all.len() > 2 && self.try_merge(&all, total)
    }

    fn try_merge(&mut self, group: &[u32], gain: f64) -> bool {
        let checkpoint = self.checkpoint();
        if self.may_merge(group, gain) {
            self.merge(group);
        }
        self.keep_if_better(&checkpoint)
    }

    /// Splits or trims an object that pays much for its convexity. Returns whether the value rose.
    fn split_or_trim(&mut self, id: u32) -> bool {
        let shape = self.shape(id);
        let filling = self.filling(&shape);
        if pixel_count(&filling) < 2.max(pixel_count(&shape) / 300) {
            return false;
        }
        let convexity_cost = self.cost_of_filling(&filling);
        let checkpoint = self.checkpoint();
        if convexity_cost < self.scale * 2.max(pixel_count(&shape) / 500) as f64 {
            return false;
        }
        let seed = self.select(shape.iter().copied(), |at| self.wanted[at]);
        if self.walls.len() >= MANY_WALLS {
            return self.trim(id);
        }
        if let Some(through) = self.deepest(&shape, &filling).filter(|_| !seed.is_empty()) {
            for (_, sides) in
                self.splits(&seed, through).into_iter().take(2).filter(|(cost, _)| *cost < 3.0 * convexity_cost)
            {
                self.split(id, &seed, sides);
                if self.keep_if_better(&checkpoint) {
                    return true;
                }
            }
        }
        self.trim(id)
    }
}
