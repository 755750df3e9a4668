//! The search inside one window: fit the raw pieces, then merge, trim and split while the value rises.

use super::Effort;
use super::canvas::{Canvas, State};
use crate::control::Watch;
use crate::geometry::{Point, Run, pixel_count};
use rustc_hash::FxHashSet;
use std::collections::VecDeque;

/// Trials for each object in one round of the deep search.
const SHAKES: usize = 2;

/// A cell with this many walls is strained by each a little, and a split seldom pays. The deep search still tries.
const PACKED: usize = 3;

impl Canvas<'_> {
    /// Works on the objects at `focus`. Returns the pairs, of an object and a fixed one, that might gain from a merge.
    pub fn work(&mut self, focus: &[Point], effort: Effort, watch: &Watch) -> Vec<[u32; 2]> {
        self.measure_scale();
        let mut ids: Vec<u32> = focus.iter().map(|&point| self.owners[self.index(point)]).collect();
        ids.retain(|&id| self.is_convex(id));
        let focused = ids.len();
        ids.extend(self.fit_raw_pieces(watch));
        let Effort::Deep(round, _) = effort else { return self.settle(ids.into(), watch) };

        let start = self.mark();
        self.settle(ids[focused..].iter().copied().collect(), watch);
        ids.extend(self.created(&start));
        let mut rng = fastrand::Rng::with_seed(
            round.wrapping_mul(0x9e37_79b9_7f4a_7c15) ^ self.index(focus[0]) as u64 ^ (focus[0][1] as u64) << 32,
        );
        for _ in 0..SHAKES {
            ids.retain(|&id| self.objects[id as usize].size > 0);
            rng.shuffle(&mut ids);
            let sweep = self.mark();
            for &id in ids.iter().take_while(|_| !watch.stopped()) {
                if self.objects[id as usize].size > 0 {
                    self.shake(id, &mut rng);
                    self.commit();
                }
            }
            ids.extend(self.created(&sweep));
        }
        Vec::new()
    }

    /// The largest piece goes first. Returns the new objects.
    fn fit_raw_pieces(&mut self, watch: &Watch) -> std::ops::Range<u32> {
        let start = self.mark();
        let mut raw: Vec<u32> =
            (0..self.objects.len() as u32).filter(|&id| self.objects[id as usize].state == State::Raw).collect();
        raw.sort_by_key(|&id| std::cmp::Reverse(self.objects[id as usize].size));
        let mut seeds = Vec::new();
        for id in raw.into_iter().take_while(|_| !watch.stopped()) {
            self.walls = self.objects[id as usize].walls;
            let seed = self.release(id);
            self.fit(&seed);
            self.commit();
            seeds.push(Run::bounds(&seed));
        }
        self.walls = &[];
        // Neighbours that were still raw stood in the way of the first ones.
        for id in self.created(&start).filter(|_| seeds.len() > 1 && !watch.stopped()) {
            self.polish(self.outline(id, &self.shape(id)));
        }
        for bounds in seeds.iter().take_while(|_| !watch.stopped()) {
            self.reseed(bounds);
            self.commit();
        }
        self.created(&start)
    }

    fn settle(&mut self, mut queue: VecDeque<u32>, watch: &Watch) -> Vec<[u32; 2]> {
        let (mut tried, mut beyond) = (FxHashSet::default(), Vec::new());
        // Each success raises the value; the cap only cuts short a long run of tiny gains.
        let mut turns = 0..20 * queue.len();
        while let Some(id) = queue.pop_front().filter(|_| turns.next().is_some() && !watch.stopped()) {
            if self.objects[id as usize].size == 0 {
                continue;
            }
            self.walls = self.objects[id as usize].walls;
            let mark = self.mark();
            if self.try_merges(id, &mut tried, &mut beyond) || self.relieve(id) {
                queue.extend(self.created(&mark).chain([id]));
            }
            self.commit();
        }
        self.walls = &[];
        beyond.retain(|&[id, _]| self.objects[id as usize].size > 0);
        beyond
    }

    /// Tries the object with each promising neighbour, and then with all of them at once.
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
        let mark = self.mark();
        if self.may_merge(group, gain) {
            self.merge(group);
        }
        self.keep_if_better(&mark)
    }

    /// Splits or trims an object that pays much for its convexity.
    fn relieve(&mut self, id: u32) -> bool {
        let shape = self.shape(id);
        let filling = self.filling(&shape);
        if pixel_count(&filling) < 2.max(pixel_count(&shape) / 300) {
            return false;
        }
        let strain: f64 = filling.iter().flat_map(|run| self.span(run)).map(|at| -self.density(at)).sum();
        let mark = self.mark();
        if strain < self.scale * 2.max(pixel_count(&shape) / 500) as f64 {
            return false;
        }
        let seed = self.select(shape.iter().copied(), |at| self.wanted[at]);
        if self.walls.len() >= PACKED {
            return self.trim(id);
        }
        if let Some(through) = self.deepest(&shape, &filling).filter(|_| !seed.is_empty()) {
            for (_, sides) in self.partings(&seed, through).into_iter().take(2).filter(|(cost, _)| *cost < 3.0 * strain)
            {
                self.split(id, &seed, sides);
                if self.keep_if_better(&mark) {
                    return true;
                }
            }
        }
        self.trim(id)
    }
}
