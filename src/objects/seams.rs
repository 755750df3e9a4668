//! Hands the seams back to the objects. In a solution, two touching objects of one Potts label need a seam, a thin
//! strip of another label, between them. Once they have numbers of their own, they no longer do.
//!
//! A pixel `p` may join a convex object when, on each line through it, the object is either absent
//! or begins right beside `p`. Objects take such pixels one at a time, and so stay convex throughout.

use super::{Objects, RUNS_PER_TASK};
use crate::geometry::{Bounds, Directions, Run};
use crate::problem::{LabelSet, Problem};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The most rounds of handing seams back. Each round adds at most one layer of pixels to an object.
const ROUNDS: usize = 6;

impl Objects<'_> {
    /// Gives the objects of each constrained label the pixels that they lost only in order to stay apart.
    pub fn hand_back_seams(&mut self, solution: &[u32]) {
        self.grow(solution, ROUNDS, None);
    }

    /// Grows the objects by up to `layers` pixels into the pixels that `wall` accepts, as far as each stays convex.
    pub fn grow_into(&mut self, solution: &[u32], layers: usize, wall: impl Fn(usize) -> bool + Sync) {
        self.grow(solution, layers, Some(&wall));
    }

    /// Grows objects that may have any shape by up to `layers` pixels, into the background that `wall` accepts.
    pub fn grow_freely(&mut self, layers: usize, wall: impl Fn(usize) -> bool) {
        let grid = self.grid();
        let open: Vec<usize> = (0..grid.len()).filter(|&pixel| self.numbers[pixel] == 0 && wall(pixel)).collect();
        for _ in 0..layers {
            let beside = |pixel| grid.neighbours(pixel).map(|(_, other)| self.numbers[other]).find(|&own| own != 0);
            let left = open.iter().filter(|&&pixel| self.numbers[pixel] == 0);
            let taken: Vec<(usize, u32)> = left.filter_map(|&pixel| Some((pixel, beside(pixel)?))).collect();
            taken.into_iter().for_each(|(pixel, number)| self.numbers[pixel] = number);
        }
        self.renumber();
    }

    /// Grows the objects of each constrained label in turn: into the seams, or into `wall` if that is given.
    fn grow(&mut self, solution: &[u32], rounds: usize, wall: Option<WallTest>) {
        let problem = self.problem;
        for label in 1..problem.label_count() as u32 {
            let Some(allowed) = problem.hull(label) else { continue };
            let grown = self.edit(|objects, numbers| {
                Seams { problem, solution, numbers, labels: &objects.labels, label, allowed, wall }
                    .hand_back(objects, rounds)
            });
            if grown {
                self.renumber();
            }
        }
    }
}

/// Tells whether a pixel belongs to a cell wall that objects may grow into.
type WallTest<'a> = &'a (dyn Fn(usize) -> bool + Sync);

/// The growth of the objects of one label into their seams.
struct Seams<'a> {
    problem: &'a Problem,
    /// Each pixel's label, as the solver left it.
    solution: &'a [u32],
    /// Each pixel's object number, which parallel tasks write.
    numbers: &'a [AtomicU32],
    /// The label of each object number.
    labels: &'a [u32],
    /// The label whose objects grow.
    label: u32,
    /// The set `L_k` of that growing label.
    allowed: LabelSet,
    /// If given, this test decides which pixels may be taken, in place of the costs.
    wall: Option<WallTest<'a>>,
}

impl Seams<'_> {
    /// Grows the objects for up to `rounds` rounds, and returns whether any grew.
    fn hand_back(&self, objects: &Objects, rounds: usize) -> bool {
        let grid = self.problem.grid();
        let own = (1..objects.len() as u32 + 1).into_par_iter().filter(|&n| self.labels[n as usize] == self.label);
        let mut open: Vec<u32> = own
            .flat_map(|number| objects.runs(number).par_chunks(RUNS_PER_TASK))
            .flat_map_iter(|runs| self.seam_pixels_beside(runs))
            .collect();
        let mut grown = false;
        for round in 0..rounds {
            open.par_sort_unstable();
            open.dedup();
            // A pixel is offered to one object in a round, so objects grow independently of each other.
            let offer = |&pixel: &u32| Some((self.offer(pixel as usize, round)?, pixel));
            let mut offers: Vec<(u32, u32)> = open.par_iter().filter_map(offer).collect();
            offers.par_sort_unstable();
            let taken: Vec<u32> = (offers.par_chunk_by(|a, b| a.0 == b.0))
                .flat_map_iter(|offers| {
                    let bounds = Run::bounds(objects.runs(offers[0].0)).grown(round as i32 + 1);
                    self.grow(offers[0].0, &bounds.intersection(&grid.bounds()), offers.iter().map(|o| o.1).collect())
                })
                .collect();
            // After an odd round, the objects on both sides of a seam have had their turn.
            if taken.is_empty() && round % 2 == 1 {
                break;
            }
            grown |= !taken.is_empty();
            open = offers
                .par_iter()
                .map(|offer| offer.1)
                .filter(|&pixel| self.label_at(pixel as usize) != self.label)
                .collect();
            let beside = taken.par_iter().flat_map_iter(|&pixel| grid.neighbours(pixel as usize));
            open.par_extend(beside.filter(|&(_, pixel)| self.is_seam(pixel)).map(|(_, pixel)| pixel as u32));
        }
        grown
    }

    fn number(&self, pixel: usize) -> u32 {
        self.numbers[pixel].load(Relaxed)
    }

    fn label_at(&self, pixel: usize) -> u32 {
        self.labels[self.number(pixel) as usize]
    }

    /// The seam pixels that share a face with `runs`, which belong to one object.
    fn seam_pixels_beside(&self, runs: &[Run]) -> Vec<u32> {
        let (grid, mut found) = (self.problem.grid(), Vec::new());
        let own = self.number(runs[0].pixels(grid).start);
        for &run in runs {
            let Run { z, y, start, end } = run;
            let ends = [start - 1, end].map(|x| Run { start: x, end: x + 1, ..run });
            let rows = [(z, y - 1), (z, y + 1), (z - 1, y), (z + 1, y)].map(|(z, y)| Run { z, y, ..run });
            for beside in ends.iter().chain(&rows).filter(|run| grid.contains([run.z, run.y, run.start])) {
                let outside = beside.pixels(grid).filter(|&pixel| self.number(pixel) != own);
                found.extend(outside.filter(|&pixel| self.is_seam(pixel)).map(|pixel| pixel as u32));
            }
        }
        found
    }

    /// Whether a pixel belongs to a seam: it would lower the energy by taking the growing label, or it prefers that
    /// label and lies in a gap between two objects.
    fn is_seam(&self, pixel: usize) -> bool {
        let (problem, now) = (self.problem, self.label_at(pixel));
        if now == self.label || problem.hull(now).is_some_and(|allowed| !allowed.contains(self.label)) {
            return false;
        }
        if let Some(wall) = self.wall {
            // An object that may hide another does not grow over it.
            return wall(pixel) && problem.hull(now).is_none();
        }
        let gain = problem.unary(now)[pixel] - problem.unary(self.label)[pixel];
        let pull = problem.grid().neighbours(pixel).map(|(axis, other)| {
            let (cost, theirs) = (problem.edges(axis)[pixel.min(other)], self.label_at(other));
            cost * (f32::from(theirs != now) - f32::from(theirs != self.label))
        });
        gain + pull.sum::<f32>() > 0.0 || (gain > 0.0 && self.is_in_gap(pixel))
    }

    /// Whether two objects lie within two steps of a pixel.
    fn is_in_gap(&self, pixel: usize) -> bool {
        let grid = self.problem.grid();
        let near = grid.neighbours(pixel).flat_map(|next| grid.neighbours(next.1).chain([next]));
        let mut objects = self.objects_among(near);
        objects.next().is_some_and(|first| objects.any(|other| other != first))
    }

    /// The numbers of the growing objects at some neighbouring pixels.
    fn objects_among(&self, neighbours: impl Iterator<Item = (usize, usize)>) -> impl Iterator<Item = u32> {
        neighbours.map(|(_, pixel)| self.number(pixel)).filter(|&number| self.labels[number as usize] == self.label)
    }

    /// The neighbouring object whose turn it is to take a pixel: the lowest number in even rounds, the highest in odd
    /// ones.
    fn offer(&self, pixel: usize, round: usize) -> Option<u32> {
        let beside = self.objects_among(self.problem.grid().neighbours(pixel));
        let chosen = if round.is_multiple_of(2) { beside.min() } else { beside.max() };
        chosen.filter(|_| self.label_at(pixel) != self.label)
    }

    /// Adds to an object as many of the offered pixels as leave it convex, and returns the pixels added.
    fn grow(&self, number: u32, bounds: &Bounds, mut offered: Vec<u32>) -> Vec<u32> {
        let mut taken = Vec::new();
        loop {
            let before = taken.len();
            offered.retain(|&pixel| {
                let fits = self.fits(number, bounds, pixel as usize);
                if fits {
                    self.numbers[pixel as usize].store(number, Relaxed);
                    taken.push(pixel);
                }
                !fits
            });
            if taken.len() == before {
                return taken;
            }
            // A row of pixels fills outwards from the first one taken: sweep both ways.
            offered.reverse();
        }
    }

    /// Whether an object stays convex if it takes a pixel: on every line, only labels of `L_k` lie between the two. The
    /// pixel and the object both lie within `bounds`.
    fn fits(&self, number: u32, bounds: &Bounds, pixel: usize) -> bool {
        let (point, strides) = (self.problem.grid().point(pixel), self.problem.grid().strides());
        Directions::fitting(self.problem.steps(), bounds).all(|step| {
            let stride: isize = (0..3).map(|axis| step[axis] as isize * strides[axis] as isize).sum();
            let ray = |sign: i32| {
                let steps_inside = |axis: usize| match sign * step[axis] {
                    0 => i32::MAX,
                    1 => bounds.high[axis] - 1 - point[axis],
                    -1 => point[axis] - bounds.low[axis],
                    along @ 2.. => (bounds.high[axis] - 1 - point[axis]) / along,
                    along => (bounds.low[axis] - point[axis]) / along,
                };
                let steps = 1..steps_inside(0).min(steps_inside(1)).min(steps_inside(2)) as isize + 1;
                steps.map(move |t| pixel.wrapping_add_signed(t * sign as isize * stride))
            };
            let own = |&pixel: &usize| self.number(pixel) == number;
            let covers =
                |&pixel: &usize| self.solution[pixel] != self.label && self.allowed.contains(self.solution[pixel]);
            let touches = |sign| ray(sign).next().is_some_and(|pixel| own(&pixel));
            let clear = |sign| {
                let mut beyond = ray(sign).skip_while(|pixel| !own(pixel) && covers(pixel));
                beyond.next().is_none_or(|first| own(&first) || !beyond.any(|pixel| own(&pixel)))
            };
            touches(1) || touches(-1) || (clear(1) && clear(-1))
        })
    }
}
