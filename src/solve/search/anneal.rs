//! The deep search: perturb one object by a random move, anneal its outline and its neighbours', and keep the result if
//! it is better.

use super::pixel_moves::MoveLimit;
use super::search_window::{Checkpoint, FREE, SearchWindow};
use crate::geometry::polytope::{Band, normals};
use crate::geometry::{Run, pixel_count, points};
use crate::math::logf;
use fastrand::Rng;

/// How many moves the annealing proposes for each pixel of the outline.
const SWEEPS: usize = 24;
/// The most proposals of one trial, so that a huge object does not hold up a stop.
const MOST_PROPOSALS: usize = 200_000;

impl SearchWindow<'_> {
    /// One trial of the deep search on an object: a random split, merge or cut, or none, and then annealing. The trial
    /// is undone unless it raises the value.
    pub fn perturb(&mut self, id: u32, rng: &mut Rng) {
        let (shape, checkpoint) = (self.shape(id), self.checkpoint());
        let mut near = self.outline(id, &shape);
        match rng.u8(..10) {
            0..2 => self.split_at_random(id, &shape, rng),
            2..4 => {
                let contacts = self.contacts(id);
                let others: Vec<u32> =
                    contacts.iter().map(|&(other, _)| other).filter(|&other| self.is_convex(other)).collect();
                if !others.is_empty() {
                    let most = rng.usize(..others.len());
                    self.merge(&[id, others[rng.usize(..=most)]]);
                    // Splitting the merged object again moves the seam to a new place.
                    if let Some(merged) = self.created(&checkpoint).next().filter(|_| rng.bool()) {
                        self.split_at_random(merged, &self.shape(merged), rng);
                    }
                }
            }
            4..6 => {
                let band = Band::around(rng.choice(normals(self.ndim)).expect("there are normals"), &shape);
                let depth = 1 + (rng.f64().powi(2) * (band.high - band.low + 1) as f64) as i64;
                let kept = if rng.bool() {
                    Band { low: band.low + depth, ..band }
                } else {
                    Band { high: band.high - depth, ..band }
                };
                self.yield_to_neighbours(id, shape, kept);
            }
            _ => {}
        }
        // Annealing cannot win back a loss that is large for the length of the outline.
        if self.value < checkpoint.value - 0.05 * self.scale * near.len() as f64 {
            return self.undo(&checkpoint);
        }
        for id in self.created(&checkpoint) {
            near.extend(self.outline(id, &self.shape(id)));
        }
        self.anneal(near, &checkpoint, rng);
        self.keep_if_better(&checkpoint);
    }

    /// Frees an object's pixels outside a band, and lets the other objects take them first.
    fn yield_to_neighbours(&mut self, id: u32, shape: Vec<Run>, kept: Band) {
        let mut lost = Vec::new();
        for point in points(&shape).filter(|&point| !kept.holds(point)) {
            lost.push(self.index(point));
            self.set(self.index(point), FREE);
        }
        let mut near = Vec::new();
        lost.iter().for_each(|&at| self.around(at, |next, _| near.push(next)));
        self.holding(id, |local| {
            local.polish(near);
            local.reseed(&Run::bounds(&shape).grown(1));
        });
    }

    /// Splits an object near a random pixel, mostly one that it holds only to be convex. Cheaper splits are likelier.
    fn split_at_random(&mut self, id: u32, shape: &[Run], rng: &mut Rng) {
        let filling = self.filling(shape);
        let among = if filling.is_empty() || rng.u8(..4) == 0 { shape } else { &filling };
        let Some(through) = points(among).nth(rng.usize(..pixel_count(among).max(1))) else { return };
        let seed = self.select(shape.iter().copied(), |at| self.wanted[at]);
        let splits = if seed.is_empty() { Vec::new() } else { self.splits(&seed, through) };
        if !splits.is_empty() {
            self.split(id, &seed, splits[(rng.f64().powi(3) * splits.len() as f64) as usize].1);
        }
    }

    /// Makes Metropolis moves at `pixels` and wherever those moves lead, at a falling temperature. Polishes the result
    /// if anything has changed `since` the trial began.
    fn anneal(&mut self, mut pixels: Vec<usize>, since: &Checkpoint, rng: &mut Rng) {
        self.keep_unflagged(&mut pixels, 0);
        let proposals = MOST_PROPOSALS.min(SWEEPS * pixels.len());
        let hottest = self.scale * (0.04 + 0.3 * rng.f64());
        let (first_axis, most_pixels) = (self.axes().start, 2 * pixels.len());
        for turn in 0..proposals {
            let at = pixels[rng.usize(..pixels.len())];
            let arc = rng.usize(..2 * self.ndim);
            let stride = self.strides[first_axis + arc / 2];
            let (own, other) =
                (self.owners[at], self.owners[if arc.is_multiple_of(2) { at + stride } else { at - stride }]);
            let id = if self.is_convex(other) { other } else { FREE };
            if own == other || own == id {
                continue;
            }
            let temperature = hottest * (1.0 - turn as f64 / proposals as f64);
            let least = temperature * f64::from(logf(1.0 - rng.f32()));
            let checkpoint = self.checkpoint();
            if self.marginal_value(at, id) - self.marginal_value(at, own) > least
                && self.move_pixel(at, id, least, MoveLimit::FULL)
                && pixels.len() < most_pixels
            {
                let first = pixels.len();
                self.changed(&checkpoint).for_each(|at| self.around(at, |next, _| pixels.push(next)));
                self.keep_unflagged(&mut pixels, first);
            }
        }
        pixels.iter().for_each(|&at| self.flags[at] = false);
        if self.changed(since).next().is_some() {
            self.polish(pixels);
        }
    }
}
