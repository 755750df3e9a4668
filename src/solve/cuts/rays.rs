//! The path cuts of one batch of sources: measure distances, walk the lattice lines that start at each source `u`
//! for the best `z` and `v`, and trace the paths of the most violated.

use super::distances::Distances;
use super::field::Field;
use crate::geometry::{Bounds, Directions, Point, Step};
use crate::solve::relaxation::{ONE, Rows};
use fastrand::Rng;

/// Which cuts a batch may add.
#[derive(Clone, Copy)]
pub(super) struct Quota {
    /// The least violation.
    pub margin: i32,
    pub most: usize,
}

/// What the path of a cut holds in place.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Held {
    Pixel(usize),
    Edge(usize),
}

struct Candidate {
    /// The violation, less the tolls, for the length of the cut.
    score: f32,
    held: Held,
    lane: usize,
    end: Point,
}

/// The scratch space of one thread.
#[derive(Default)]
pub(super) struct Rays {
    distances: Distances,
    candidates: Vec<Candidate>,
    taken: Vec<Held>,
    path: Vec<usize>,
}

/// The pixels `source + t * step` for `t` from 1 to `len`, as one lane sees them.
struct Ray<'a> {
    distances: &'a Distances,
    lane: usize,
    len: i32,
    pixel: [isize; 2],
    cell: [isize; 2],
}

impl Ray<'_> {
    fn pixel(&self, t: i32) -> usize {
        (self.pixel[0] + t as isize * self.pixel[1]) as usize
    }

    fn distance(&self, t: i32) -> i32 {
        self.distances.at((self.cell[0] + t as isize * self.cell[1]) as usize, self.lane)
    }

    /// The largest `gain(v) + pull(z)` for `z` before `v`, as the score, `z` and `v`. Noise breaks ties between `z`.
    #[inline(always)]
    fn best(&self, margin: i32, rng: &mut Rng, mut at: impl FnMut(i32) -> (i32, i32)) -> Option<(f32, i32, i32)> {
        let (mut best, mut noise) = (None, rng.u32(..) | 1);
        let (mut most, mut strongest, mut pulled, mut z) = (0.0, i32::MIN, -4 * ONE, 0);
        for t in 1..=self.len {
            let (gain, pull) = at(t);
            if gain + pulled > margin {
                let violation = (gain + pulled) as f32;
                let score = violation * violation / (t as f32 + 32.0);
                if score > most {
                    (most, best) = (score, Some((score, z, t)));
                }
            }
            noise = noise.wrapping_mul(0x2c92_77b5);
            let noisy = pull + (noise >> 26) as i32;
            if noisy > strongest {
                (strongest, pulled, z) = (noisy, pull, t);
            }
        }
        best
    }
}

impl Rays {
    /// Adds cuts whose paths run within `window` from one of `sources`.
    pub fn separate(
        &mut self,
        field: &Field,
        sources: &[Point],
        window: Bounds,
        Quota { margin, most }: Quota,
        rng: &mut Rng,
        rows: &mut Rows,
    ) {
        // High tolls give short cuts that spare the crowded edges, and low ones the slightly violated.
        let toll = 1 << rng.u32(3..9);
        let reached = self.distances.measure(field, sources, window, toll);
        let problem = field.values.layout.problem;
        self.candidates.clear();
        for (lane, &source) in sources.iter().enumerate().filter(|(_, source)| reached.contains(**source)) {
            if problem.is_multicut() {
                self.cycles(field, lane, source, &reached, margin);
            }
            for step in Directions::fitting(problem.steps(), &reached).filter(|_| problem.is_convex()) {
                self.walk(field, lane, source, step, &reached, margin, rng);
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        self.taken.clear();
        let (layout, before) = (&field.values.layout, rows.rows.len());
        for &Candidate { held, lane, end, .. } in &self.candidates {
            if rows.rows.len() - before == most || self.taken.len() == 3 * most {
                break;
            }
            if self.taken.contains(&held) || !self.distances.trace(field, lane, sources[lane], end, &mut self.path) {
                continue;
            }
            self.taken.push(held);
            match (held, field.label) {
                (Held::Pixel(z), Some(label)) => {
                    layout.hull_cut(rows, label, z, &self.path, |pixel| field.is_firm(pixel))
                }
                (Held::Edge(edge), _) => layout.edge_cut(rows, edge, &self.path),
                (Held::Pixel(z), None) => {
                    let bridge = layout.bridges(z, &self.path).max_by_key(|&edge| field.values.at(edge));
                    let Some(edge) = bridge else { continue };
                    layout.edge_cut(rows, edge, &self.path);
                }
            }
            field.values.keep_if_violated(rows, margin);
        }
    }

    /// The edges from a source that are longer than some way round.
    fn cycles(&mut self, field: &Field, lane: usize, source: Point, reached: &Bounds, margin: i32) {
        let layout = &field.values.layout;
        for axis in layout.grid.axes().filter(|&axis| source[axis] + 1 < reached.high[axis]) {
            let (mut end, edge) = (source, layout.d(0, axis, layout.grid.index(source)));
            end[axis] += 1;
            let violation = field.values.at(edge) - self.distances.at(self.distances.cell(end), lane);
            if violation > margin {
                let score = (violation * violation) as f32 / 33.0;
                self.candidates.push(Candidate { score, held: Held::Edge(edge), lane, end });
            }
        }
    }

    #[allow(clippy::too_many_arguments)]
    fn walk(
        &mut self,
        field: &Field,
        lane: usize,
        source: Point,
        step: &Step,
        within: &Bounds,
        margin: i32,
        rng: &mut Rng,
    ) {
        let room = |axis: usize| match step[axis] {
            0 => i32::MAX,
            d if d > 0 => (within.high[axis] - 1 - source[axis]) / d,
            d => (source[axis] - within.low[axis]) / -d,
        };
        let len = room(0).min(room(1)).min(room(2));
        if len < 2 {
            return;
        }
        let (layout, distances) = (&field.values.layout, &self.distances);
        let stride = step.iter().zip(layout.grid.strides()).map(|(&d, stride)| d as isize * stride as isize).sum();
        let (pixel, cell) = (layout.grid.index(source) as isize, distances.cell(source) as isize);
        let ray = Ray { distances, lane, len, pixel: [pixel, stride], cell: [cell, distances.offset(*step)] };
        let axis = (0..3).find(|&axis| *step == std::array::from_fn(|other| i32::from(other == axis)));
        let edge = |t: i32| axis.map(|axis| layout.d(0, axis, ray.pixel(t)));
        let best = match (field.label, axis) {
            (Some(_), _) => ray.best(margin, rng, |t| {
                (ONE + field.own(ray.pixel(t)) - ray.distance(t), -2 * field.allowed(ray.pixel(t)))
            }),
            (None, Some(axis)) => {
                ray.best(margin, rng, |t| (-ray.distance(t), field.values.at(layout.d(0, axis, ray.pixel(t)))))
            }
            // Where `z` is farther than `v`, some edge between `z` and the path is likely to be long.
            (None, None) => ray.best(margin, rng, |t| (-ray.distance(t), ray.distance(t).min(ONE))),
        };
        if let Some((score, z, v)) = best {
            let held = edge(z).filter(|_| field.label.is_none()).map_or(Held::Pixel(ray.pixel(z)), Held::Edge);
            let end = std::array::from_fn(|axis| source[axis] + v * step[axis]);
            self.candidates.push(Candidate { score, held, lane, end });
        }
    }
}
