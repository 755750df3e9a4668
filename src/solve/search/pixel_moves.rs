//! Moves of one pixel, with whatever else must change for every object to stay convex.
//!
//! A pixel that joins an object brings the gaps between itself and the object on each line. A pixel that leaves
//! from the middle of a line takes the shorter end of that line with it. Both rules are applied until nothing is left.

use super::search_window::{BLOCKED, FREE, ObjectState, SearchWindow};
use crate::geometry::{Bounds, Directions, Point, Run, Step};

/// The most visits of one pass of polishing, for each pixel of the window. Beside huge costs, rounding can make a
/// circle of moves look like a gain at every turn.
const MOST_VISITS: usize = 16;

/// How far a pixel move may go before it is given up.
#[derive(Clone, Copy)]
pub(super) struct MoveLimit {
    /// The most pixels that the move may change.
    pixels: usize,
    /// How far the value may dip on the way, in units of [`SearchWindow::scale`].
    dip: f64,
}

impl MoveLimit {
    /// The limit of a move that changes no other pixel.
    const SINGLE: Self = Self { pixels: 1, dip: 0.0 };
    /// The limit of an ordinary move.
    pub const FULL: Self = Self { pixels: 24, dip: 1.5 };
    /// The limit for polishing a stack, where a step in a wall is a row of pixels that must move together.
    const STACK: Self = Self { pixels: 100, dip: 6.0 };
}

/// The point that lies `times` steps from `point`.
#[inline]
fn along(point: Point, step: &Step, times: i32) -> Point {
    std::array::from_fn(|axis| point[axis] + times * step[axis])
}

impl SearchWindow<'_> {
    /// Gives a pixel to `id`, which may be [`FREE`], with all the changes that convexity then demands. Keeps the move
    /// if it gains more than `least`, and returns whether it was kept.
    pub fn move_pixel(&mut self, at: usize, id: u32, least: f64, limit: MoveLimit) -> bool {
        let checkpoint = self.checkpoint();
        let floor = checkpoint.value + least.min(0.0) - limit.dip * self.scale;
        self.pending.clear();
        self.pending.push((at, self.point(at), id));
        let (mut done, mut possible) = (0, true);
        while possible && let Some(&(at, point, id)) = self.pending.get(done) {
            done += 1;
            // A pixel that was to be freed may have joined the growing object since.
            let stale = done > 1 && id == FREE && self.owners[at] == self.pending[0].2;
            possible = stale || self.owners[at] == id || self.transfer(at, point, id, limit.pixels);
            possible &= self.value >= floor;
        }
        let kept = possible && self.value > checkpoint.value + least;
        if !kept {
            self.undo(&checkpoint);
        }
        kept
    }

    /// Changes one pixel, and queues the changes that must follow. Returns false if the move would take more than
    /// `most` pixels.
    fn transfer(&mut self, at: usize, point: Point, id: u32, most: usize) -> bool {
        let former = self.owners[at];
        if former != FREE && !(self.is_convex(former) && self.queue_line_ends(at, point, former, most)) {
            return false;
        }
        if id != FREE {
            for axis in if self.seams { self.axes() } else { 0..0 } {
                for (next, sign) in [(at - self.strides[axis], -1), (at + self.strides[axis], 1)] {
                    if ![FREE, BLOCKED, id].contains(&self.owners[next]) {
                        let mut point = point;
                        point[axis] += sign;
                        self.pending.push((next, point, FREE));
                    }
                }
            }
            let object = &mut self.objects[id as usize];
            object.bounds = object.bounds.union(&Bounds::at(point));
            if !self.queue_gaps(at, point, id, most) {
                return false;
            }
        }
        self.set(at, id);
        true
    }

    /// How a step changes a pixel's index.
    #[inline]
    fn offset(&self, step: &Step) -> isize {
        (0..3).map(|axis| step[axis] as isize * self.strides[axis] as isize).sum()
    }

    /// Queues the removal of the shorter end of each line that losing this pixel would break. Returns false if the move
    /// would exceed `most` pixels.
    fn queue_line_ends(&mut self, at: usize, point: Point, id: u32, most: usize) -> bool {
        let bounds = self.objects[id as usize].bounds;
        for step in Directions::fitting(self.steps, &bounds) {
            let offset = self.offset(step);
            let pixel = |times: i32| at.wrapping_add_signed(times as isize * offset);
            let holds =
                |times: i32| self.owners.get(pixel(times)) == Some(&id) && bounds.contains(along(point, step, times));
            let mut length = 0;
            while holds(length + 1) && holds(-length - 1) {
                length += 1;
                if self.pending.len() + length as usize > most {
                    return false;
                }
            }
            if length > 0 {
                let sign = if holds(length + 1) { -1 } else { 1 };
                // The far end comes first, so that each pixel is the last of its line when its turn comes.
                self.pending.extend((1..=length).rev().map(|t| (pixel(sign * t), along(point, step, sign * t), FREE)));
            }
        }
        true
    }

    /// Queues the pixels that lie between this new pixel and the object on each line. Returns false if the move would
    /// exceed `most` pixels.
    fn queue_gaps(&mut self, at: usize, point: Point, id: u32, most: usize) -> bool {
        let bounds = self.objects[id as usize].bounds;
        for step in Directions::fitting(self.steps, &bounds) {
            let offset = self.offset(step);
            let pixel = |times: i32| at.wrapping_add_signed(times as isize * offset);
            let inside = |times: &i32| bounds.contains(along(point, step, *times));
            if [-1, 1].iter().any(|times| self.owners.get(pixel(*times)) == Some(&id) && inside(times)) {
                continue;
            }
            for sign in [-1, 1] {
                let mut ray = (2..).map(|times| sign * times).take_while(inside);
                if let Some(gap) = ray.find(|&times| self.owners[pixel(times)] == id).map(|times| times.abs() - 1) {
                    if self.pending.len() + gap as usize > most {
                        return false;
                    }
                    self.pending.extend((1..=gap).rev().map(|t| (pixel(sign * t), along(point, step, sign * t), id)));
                }
            }
        }
        self.pending.len() <= most
    }

    /// The pixels on either side of the outline of an object, whose pixels are `runs`.
    pub fn outline(&self, id: u32, runs: &[Run]) -> Vec<usize> {
        let mut pixels = Vec::new();
        self.for_each_exit(id, runs, |at, next, _| pixels.extend([next, at]));
        pixels
    }

    /// Makes improving moves at `pixels`, and near those that change, until there are none.
    pub fn polish(&mut self, mut pixels: Vec<usize>) {
        self.keep_unflagged(&mut pixels, 0);
        // A move that convexity stopped may become possible by changes that are not next to it.
        let full = if self.ndim == 3 { MoveLimit::STACK } else { MoveLimit::FULL };
        for limit in [MoveLimit::SINGLE, full, full] {
            let (mut stopped, before) = (Vec::new(), self.value);
            let mut done = 0;
            while let Some(&at) = pixels.get(done) {
                done += 1;
                self.flags[at] = false;
                let checkpoint = self.checkpoint();
                match self.improve_pixel(at, limit) {
                    None => {}
                    Some(false) => stopped.push(at),
                    Some(true) if pixels.len() > MOST_VISITS * self.flags.len() => {}
                    Some(true) => {
                        let first = pixels.len();
                        self.changed(&checkpoint).for_each(|at| self.around(at, |next, _| pixels.push(next)));
                        self.keep_unflagged(&mut pixels, first);
                    }
                }
            }
            if limit.pixels > 1 && self.value == before {
                return;
            }
            pixels = stopped;
            self.keep_unflagged(&mut pixels, 0);
        }
        pixels.into_iter().for_each(|at| self.flags[at] = false);
    }

    /// Tries to give a pixel a better owner. Returns whether a move was made, or `None` if none looked worth trying.
    fn improve_pixel(&mut self, at: usize, limit: MoveLimit) -> Option<bool> {
        let (own, epsilon) = (self.owners[at], self.epsilon());
        let (mut choices, mut count, mut partner) = ([FREE; 7], usize::from(own != FREE), (0.0, at));
        self.around(at, |next, edge_value| {
            let id = self.owners[next];
            if id != own && self.is_convex(id) && !choices[..count].contains(&id) {
                choices[count] = id;
                count += 1;
            } else if id == FREE && edge_value > partner.0 {
                partner = (edge_value, next);
            }
        });
        let (now, mut result) = (self.marginal_value(at, own), None);
        for &id in &choices[..count] {
            if self.marginal_value(at, id) > now + epsilon {
                if self.move_pixel(at, id, epsilon, limit) {
                    return Some(true);
                }
                result = Some(false);
            }
        }
        // A new object needs a pixel that is worth having alone or, in a multicut, an edge worth keeping.
        let (worth, second) = if self.seams { (self.pixel_values[at].gain, at) } else { partner };
        if f64::from(worth) > epsilon && self.obstacle(at) == FREE {
            let id =
                self.create(ObjectState::Convex, Bounds::at(self.point(at)).union(&Bounds::at(self.point(second))));
            self.set(at, id);
            if second != at {
                self.set(second, id);
            }
            return Some(true);
        }
        result
    }
}
