//! The last step of the quick search in 2D. Nearly all that its first decisions waste lies at a few objects, so those
//! that convexity costs most are taken apart and built again in other ways.

use super::search_window::{FREE, SearchWindow};
use crate::control::Watch;
use crate::geometry::polytope::clip;
use crate::geometry::{Components, Grid, Run, pixel_count, points};
use fastrand::Rng;
use std::collections::BinaryHeap;

/// The loss that earns an object one trial, for each pixel of its width and in units of [`SearchWindow::scale`].
const LOSS_PER_TRIAL: f64 = 0.03;
/// The most trials of one object.
const MOST_TRIALS: u32 = 12;
/// The trials of a window may free as many pixels as its objects have, and so many more.
const SPARE_PIXELS: usize = 20_000;
/// How far beyond the box of the freed objects the new ones may take wanted pixels.
const REACH: i32 = 4;
/// A split passes through the deepest of so many random pixels of the dents.
const DENT_SAMPLES: usize = 6;

/// The trials that wait: each as its urgency in the bits of a positive float, its object, and its number from 1.
type Queue = BinaryHeap<(u64, u32, u32)>;

impl SearchWindow<'_> {
    /// Tries to rebuild the `objects`, and those that replace them. The next trial goes to the object with the highest
    /// loss for its width and for the trials that it has had.
    pub fn rework(&mut self, objects: &[u32], watch: &Watch) {
        let (mut rng, mut queue) = (Rng::with_seed(0), Queue::new());
        objects.iter().for_each(|&id| self.enqueue(id, 1, &mut queue));
        let mut budget = SPARE_PIXELS + objects.iter().map(|&id| self.objects[id as usize].size).sum::<usize>();
        while let Some((_, id, trial)) = queue.pop().filter(|_| budget > 0 && !watch.stopped()) {
            if self.objects[id as usize].size == 0 {
                continue;
            }
            let checkpoint = self.checkpoint();
            budget = budget.saturating_sub(self.rebuild(id, &mut rng));
            match self.keep_if_better(&checkpoint) {
                true => self.created(&checkpoint).for_each(|id| self.enqueue(id, 1, &mut queue)),
                false => self.enqueue(id, trial + 1, &mut queue),
            }
            self.commit();
        }
    }

    /// Queues an object for a `trial`, if its loss is worth that many.
    fn enqueue(&self, id: u32, trial: u32, queue: &mut Queue) {
        let size = self.objects[id as usize].size;
        if size > 0 && trial <= MOST_TRIALS {
            let urgency = self.loss(id) / (self.scale * (size as f64).sqrt() * f64::from(trial));
            queue.extend((urgency >= LOSS_PER_TRIAL).then_some((urgency.to_bits(), id, trial)));
        }
    }

    /// About what convexity costs an object: the pixels that it fills, and the cuts that part it from wanted ones.
    fn loss(&self, id: u32) -> f64 {
        let shape = self.shape(id);
        let mut loss = self.cost_of_filling(&self.filling(&shape));
        self.for_each_exit(id, &shape, |at, next, edge_value| {
            if self.wanted[at] && self.wanted[next] {
                loss += f64::from(edge_value) + self.density(next).max(0.0);
            }
        });
        loss
    }

    /// Frees an object, and at random some neighbours from which only convexity parts it. Their wanted pixels then
    /// become as many objects, or one more or fewer. Returns the number of freed pixels.
    fn rebuild(&mut self, id: u32, rng: &mut Rng) -> usize {
        let hopeless = self.value - self.loss(id);
        let joins = |&(other, gain): &(u32, f64)| self.is_convex(other) && gain > self.epsilon() && rng.bool();
        let group: Vec<u32> = self.contacts(id).into_iter().filter(joins).map(|(other, _)| other).chain([id]).collect();
        let former: Vec<Run> = group.iter().flat_map(|&id| self.release(id)).collect();
        let seed = self.wanted_round(&former);
        if seed.is_empty() || !self.has_best_shape(&seed) {
            return pixel_count(&former);
        }
        let mut parts = vec![seed];
        for _ in 1..rng.usize(group.len().max(2) - 1..=group.len() + 1) {
            self.divide(&mut parts, rng);
        }
        rng.shuffle(&mut parts);
        let held: Vec<u32> = parts.iter().map(|part| self.hold(part)).collect();
        self.fit_held(held);
        if self.value >= hopeless {
            parts.iter().for_each(|part| self.push(part));
            self.reseed(&Run::bounds(&former).grown(1));
        }
        pixel_count(&former)
    }

    /// The wanted pixels without an obstacle that are joined to the `former` pixels of some objects, and near them.
    fn wanted_round(&mut self, former: &[Run]) -> Vec<Run> {
        let near = Run::bounds(former).grown(REACH).intersection(&self.window);
        let open = self.select(near.runs(), |at| self.wanted[at] && self.obstacle(at) == FREE);
        let components = Components::of_runs(&Grid { shape: [1; 3], ndim: self.ndim }, &open, |_, _| true);
        self.flag(former, true);
        let joined = components.iter().filter(|runs| runs.iter().any(|run| self.flags[self.span(run)].contains(&true)));
        let mut seed: Vec<Run> = joined.flatten().copied().collect();
        self.flag(former, false);
        seed.sort_unstable_by_key(|run| (run.y, run.start));
        seed
    }

    /// Splits the part with the largest dents through one of them. Cheaper splits are likelier.
    fn divide(&mut self, parts: &mut Vec<Vec<Run>>, rng: &mut Rng) {
        let with_dents = |hull: Vec<Run>| {
            (self.select(hull.iter().copied(), |at| !self.wanted[at] || self.owners[at] != FREE), hull)
        };
        let all = parts.iter().map(|part| with_dents(self.enclose(part))).enumerate();
        let Some((index, (dents, hull))) = all.max_by_key(|(_, (dents, _))| pixel_count(dents)) else { return };
        let sample = (0..DENT_SAMPLES).filter_map(|_| points(&dents).nth(rng.usize(..pixel_count(&dents).max(1))));
        let sample: Vec<Run> = sample.map(|[z, y, x]| Run { z, y, start: x, end: x + 1 }).collect();
        let Some(through) = self.deepest(&hull, &sample) else { return };
        let splits = self.splits(&parts[index], through);
        if let Some(&(_, sides)) = splits.get((rng.f64().powi(3) * splits.len() as f64) as usize) {
            let part = parts.swap_remove(index);
            let sides = sides.map(|side| clip(part.iter().copied(), &[side]));
            parts.extend(sides.into_iter().filter(|side| !side.is_empty()));
        }
    }
}
