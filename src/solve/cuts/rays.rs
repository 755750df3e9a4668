//! The path cuts of one batch of sources: measure distances, walk the lattice lines that start at each source `u`
//! for the best `z` and `v`, and trace the paths of the most violated.

use super::distances::Distances;
use super::label_view::LabelView;
use crate::geometry::{Bounds, Directions, Point, Step};
use crate::solve::relaxation::{ONE, Rows};
use fastrand::Rng;

/// Which cuts a batch of sources may add, and how many.
#[derive(Clone, Copy)]
pub(super) struct CutLimits {
    /// The least violation of a cut.
    pub margin: i32,
    /// The most cuts that the batch may add.
    pub most: usize,
}

/// What a path cut constrains: the pixel `z` between the path's ends, or in a multicut an edge's column.
#[derive(Clone, Copy, PartialEq, Eq)]
enum CutTarget {
    Pixel(usize),
    Edge(usize),
}

/// A cut that looks violated, before its path is traced.
struct Candidate {
    /// The cut's priority: the square of its violation, with the tolls taken off, divided by about its length.
    score: f32,
    target: CutTarget,
    /// The lane of the source at which the path starts.
    lane: usize,
    /// The pixel `v` at which the path ends.
    end: Point,
}

/// One thread's scratch space for finding path cuts.
#[derive(Default)]
pub(super) struct Rays {
    distances: Distances,
    candidates: Vec<Candidate>,
    /// The pixels and edges for which this batch has traced a cut. Each gets at most one.
    taken: Vec<CutTarget>,
    path: Vec<usize>,
}

/// The pixels `source + t * step` for `t` from 1 to `len`, with their distances from that source.
struct Ray<'a> {
    distances: &'a Distances,
    lane: usize,
    len: i32,
    /// The source's number in the grid, and how a step changes it.
    pixel: [isize; 2],
    /// The source's index in the window of the distances, and how a step changes it.
    cell: [isize; 2],
}

impl Ray<'_> {
    fn pixel(&self, t: i32) -> usize {
        (self.pixel[0] + t as isize * self.pixel[1]) as usize
    }

    fn distance(&self, t: i32) -> i32 {
        self.distances.at((self.cell[0] + t as isize * self.cell[1]) as usize, self.lane)
    }

    /// The best cut along the ray, as its score and the `t` of its pixels `z` and `v`. `at(t)` gives what the pixel at
    /// `t` adds to the violation as `v` (its gain) and as `z` (its pull), where `z` comes before `v`. Noise breaks ties
    /// between choices of `z`.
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
        view: &LabelView,
        sources: &[Point],
        window: Bounds,
        CutLimits { margin, most }: CutLimits,
        rng: &mut Rng,
        rows: &mut Rows,
    ) {
        // High tolls give short cuts that avoid the edges whose reduced cost is used up. Low tolls find the cuts that
        // are only slightly violated.
        let toll = 1 << rng.u32(3..9);
        let reached = self.distances.measure(view, sources, window, toll);
        let problem = view.values.layout.problem;
        self.candidates.clear();
        for (lane, &source) in sources.iter().enumerate().filter(|(_, source)| reached.contains(**source)) {
            if problem.is_multicut() {
                self.cycles(view, lane, source, &reached, margin);
            }
            for step in Directions::fitting(problem.steps(), &reached).filter(|_| problem.is_convex()) {
                self.walk(view, lane, source, step, &reached, margin, rng);
            }
        }
        self.candidates.sort_unstable_by(|a, b| b.score.total_cmp(&a.score));
        self.taken.clear();
        let (layout, before) = (&view.values.layout, rows.rows.len());
        for &Candidate { target, lane, end, .. } in &self.candidates {
            if rows.rows.len() - before == most || self.taken.len() == 3 * most {
                break;
            }
            if self.taken.contains(&target) || !self.distances.trace(view, lane, sources[lane], end, &mut self.path) {
                continue;
            }
            self.taken.push(target);
            match (target, view.label) {
                (CutTarget::Pixel(z), Some(label)) => {
                    layout.hull_cut(rows, label, z, &self.path, |pixel| view.is_pinned(pixel))
                }
                (CutTarget::Edge(edge), _) => layout.edge_cut(rows, edge, &self.path),
                (CutTarget::Pixel(z), None) => {
                    let longest = layout.axis_segments(z, &self.path).max_by_key(|&edge| view.values.at(edge));
                    let Some(edge) = longest else { continue };
                    layout.edge_cut(rows, edge, &self.path);
                }
            }
            view.values.keep_if_violated(rows, margin);
        }
    }

    /// Adds a candidate cycle inequality for each edge from a source whose `d` exceeds the length of another path
    /// between its ends.
    fn cycles(&mut self, view: &LabelView, lane: usize, source: Point, reached: &Bounds, margin: i32) {
        let layout = &view.values.layout;
        for axis in layout.grid.axes().filter(|&axis| source[axis] + 1 < reached.high[axis]) {
            let (mut end, edge) = (source, layout.d(0, axis, layout.grid.index(source)));
            end[axis] += 1;
            let violation = view.values.at(edge) - self.distances.at(self.distances.cell(end), lane);
            if violation > margin {
                let score = (violation * violation) as f32 / 33.0;
                self.candidates.push(Candidate { score, target: CutTarget::Edge(edge), lane, end });
            }
        }
    }

    /// Adds the best candidate on the lattice line that starts at `source` with `step`.
    #[allow(clippy::too_many_arguments)]
    fn walk(
        &mut self,
        view: &LabelView,
        lane: usize,
        source: Point,
        step: &Step,
        within: &Bounds,
        margin: i32,
        rng: &mut Rng,
    ) {
        let steps_inside = |axis: usize| match step[axis] {
            0 => i32::MAX,
            d if d > 0 => (within.high[axis] - 1 - source[axis]) / d,
            d => (source[axis] - within.low[axis]) / -d,
        };
        let len = steps_inside(0).min(steps_inside(1)).min(steps_inside(2));
        if len < 2 {
            return;
        }
        let (layout, distances) = (&view.values.layout, &self.distances);
        let stride = step.iter().zip(layout.grid.strides()).map(|(&d, stride)| d as isize * stride as isize).sum();
        let (pixel, cell) = (layout.grid.index(source) as isize, distances.cell(source) as isize);
        let ray = Ray { distances, lane, len, pixel: [pixel, stride], cell: [cell, distances.offset(*step)] };
        let axis = (0..3).find(|&axis| *step == std::array::from_fn(|other| i32::from(other == axis)));
        let edge = |t: i32| axis.map(|axis| layout.d(0, axis, ray.pixel(t)));
        let best = match (view.label, axis) {
            (Some(_), _) => ray.best(margin, rng, |t| {
                (ONE + view.own(ray.pixel(t)) - ray.distance(t), -2 * view.allowed(ray.pixel(t)))
            }),
            (None, Some(axis)) => {
                ray.best(margin, rng, |t| (-ray.distance(t), view.values.at(layout.d(0, axis, ray.pixel(t)))))
            }
            // Where `z` is farther than `v`, some edge between `z` and the path is likely to be long.
            (None, None) => ray.best(margin, rng, |t| (-ray.distance(t), ray.distance(t).min(ONE))),
        };
        if let Some((score, z, v)) = best {
            let target =
                edge(z).filter(|_| view.label.is_none()).map_or(CutTarget::Pixel(ray.pixel(z)), CutTarget::Edge);
            let end = std::array::from_fn(|axis| source[axis] + v * step[axis]);
            self.candidates.push(Candidate { score, target, lane, end });
        }
    }
}
