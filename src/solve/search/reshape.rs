//! Moves of whole objects: fit, trim, merge and split. Each builds its objects from polytopes and polishes them.

use super::canvas::{Canvas, FREE, WALL};
use super::halves::trims;
use crate::geometry::polytope::{Band, clip, length, normals, polytope_around};
use crate::geometry::{Bounds, Components, Grid, Point, Run, Step, level, pixel_count, points};
use rustc_hash::FxHashMap;

/// How many free pixels may lie between two objects that are tried as one.
const WIDEST_SEAM: usize = 3;
/// How many pixels deep an obstacle may reach into a hull and still be cut off without weighing the cuts.
const GRAZE: f32 = 1.5;

impl Canvas<'_> {
    fn facets(&self, runs: &[Run]) -> Vec<Step> {
        let small = Run::bounds(runs).extent().iter().all(|&length| length < 12);
        let normals = normals(self.ndim);
        [if small { &normals[..if self.ndim == 2 { 8 } else { 13 }] } else { normals }, self.walls].concat()
    }

    /// The least shape that holds `runs` and is sure to be convex.
    fn enclose(&self, runs: &[Run]) -> Vec<Run> {
        if self.steps.is_empty() { runs.to_vec() } else { polytope_around(runs, &self.facets(runs)) }
    }

    /// Makes an object of the hull of free pixels, cut back from the objects in its way.
    pub fn fit(&mut self, seed: &[Run]) {
        // An island is what a multicut is rewarded for, while in a Potts object it is a speck in a hole.
        self.fit_over(seed, if self.seams { pixel_count(seed) / 2 } else { 4 });
    }

    /// As [`Self::fit`], swallowing the objects of up to `largest` pixels that are mostly in the hull.
    fn fit_over(&mut self, seed: &[Run], largest: usize) {
        if seed.is_empty() {
            return;
        }
        let (mut shape, facets) = (self.enclose(seed), self.facets(seed));
        let mut blocked = self.clear_the_way(&shape, largest);
        if blocked && let Some(grazed) = self.avoid(&shape) {
            (shape, blocked) = (grazed, false);
        }
        // The penalty rises until cutting the obstacles off pays, so the cheapest cuts come first.
        let mut penalty = 0.5 * self.scale;
        while blocked {
            let halves = self.halves(&shape, &facets, Some(penalty));
            if !(halves.iter().all(|halves| halves.total().is_finite()) && penalty < 1e6 * self.scale) {
                return;
            }
            shape = clip(shape, &trims(&halves, self.epsilon()));
            blocked = shape.iter().any(|run| self.is_blocked(run));
            penalty *= 2.5;
        }
        self.place(&shape);
    }

    /// A polytope cut clear of the obstacles that only graze it: each blocked pixel is cut off by the facet
    /// nearest to it. `None` if one lies too deep for that.
    fn avoid(&self, polytope: &[Run]) -> Option<Vec<Run>> {
        let whole: Vec<Band> = self.facets(polytope).iter().map(|normal| Band::around(normal, polytope)).collect();
        let mut bands = whole.clone();
        let lengths: Vec<f32> = whole.iter().map(|band| length(&band.normal) as f32).collect();
        let blocked = polytope.iter().copied().filter(|run| self.is_blocked(run));
        for point in points(&self.select(blocked, |at| self.obstacle(at) != FREE)) {
            if !bands.iter().all(|band| band.holds(point)) {
                continue;
            }
            let depth = |facet: usize| {
                let (band, level) = (whole[facet], level(&whole[facet].normal, point));
                ((level - band.low).min(band.high - level) + 1) as f32 / lengths[facet]
            };
            let nearest = (0..whole.len()).map(|facet| (depth(facet), facet)).min_by(|a, b| a.0.total_cmp(&b.0));
            let (_, facet) = nearest.filter(|&(depth, _)| depth <= GRAZE)?;
            let level = level(&whole[facet].normal, point);
            if 2 * level < whole[facet].low + whole[facet].high {
                bands[facet].low = level + 1
            } else {
                bands[facet].high = level - 1
            }
        }
        Some(clip(polytope.iter().copied(), &bands))
    }

    /// Paints and polishes a convex shape, unless it is worth nothing even then.
    fn place(&mut self, shape: &[Run]) {
        let mark = self.mark();
        let id = self.paint(shape);
        self.polish(self.outline(id, shape));
        if self.value <= mark.value {
            self.cut_back(id);
        }
        if self.value <= mark.value {
            self.undo(&mark);
        }
    }

    /// Releases the small objects that are mostly inside a shape. Returns whether other obstacles remain.
    fn clear_the_way(&mut self, shape: &[Run], largest: usize) -> bool {
        let mut overlaps: Vec<(u32, usize)> = Vec::new();
        for at in shape.iter().filter(|run| self.is_blocked(run)).flat_map(|run| self.span(run)) {
            let id = self.obstacle(at);
            match overlaps.last_mut() {
                _ if id == FREE => {}
                Some((last, count)) if *last == id => *count += 1,
                _ => overlaps.push((id, 1)),
            }
        }
        overlaps.sort_unstable();
        for same in overlaps.chunk_by(|a, b| a.0 == b.0) {
            let (id, overlap) = (same[0].0, same.iter().map(|(_, count)| count).sum::<usize>());
            let theirs = self.objects[id as usize].size;
            if self.is_movable(id) && theirs <= largest && 2 * overlap >= theirs {
                self.release(id);
            }
        }
        !overlaps.is_empty() && shape.iter().any(|run| self.is_blocked(run))
    }

    /// Makes objects of the wanted pixels in `bounds` that are still to be had.
    pub fn reseed(&mut self, bounds: &Bounds) {
        let bounds = bounds.intersection(&self.window);
        if bounds.is_empty() {
            return;
        }
        let available = |canvas: &Self, at: usize| canvas.wanted[at] && canvas.obstacle(at) == FREE;
        let runs = self.select(bounds.runs(), |at| available(self, at));
        let components = Components::of_runs(&Grid { shape: [1; 3], ndim: self.ndim }, &runs, |_, _| true);
        let mut seeds: Vec<&[Run]> = components.iter().collect();
        seeds.sort_by_key(|seed| std::cmp::Reverse(pixel_count(seed)));
        for seed in seeds {
            let (seed, mark) = (self.select(seed.iter().copied(), |at| available(self, at)), self.mark());
            self.paint(&seed);
            let worth_fitting = self.value > mark.value;
            self.undo(&mark);
            if worth_fitting {
                self.fit(&seed);
            }
        }
        if !self.seams {
            // In a multicut, objects also grow from single edges at no loss.
            let free = self.select(bounds.runs(), |at| self.owners[at] == FREE);
            self.polish(free.iter().flat_map(|run| self.span(run)).collect());
        }
    }

    /// Cuts an object back by half-spaces and puts what it lost to new use, if that pays.
    pub fn trim(&mut self, id: u32) -> bool {
        let mark = self.mark();
        let lost = self.cut_back(id);
        self.reseed(&lost.grown(1));
        self.keep_if_better(&mark)
    }

    /// Makes the best cuts by half-spaces, and polishes what is left. Returns the box round what was cut off.
    fn cut_back(&mut self, id: u32) -> Bounds {
        let (shape, mut lost) = (self.shape(id), Bounds::EMPTY);
        if shape.is_empty() {
            return lost;
        }
        let cuts = trims(&self.halves(&shape, &self.facets(&shape), None), self.epsilon());
        for point in points(&shape).filter(|&point| !cuts.iter().all(|band| band.holds(point))) {
            self.set(self.index(point), FREE);
            lost = lost.union(&Bounds::at(point));
        }
        if !cuts.is_empty() {
            self.polish(self.outline(id, &clip(shape, &cuts)));
        }
        lost
    }

    /// The objects near this one, each with about what closing the seam between them would gain; the best first.
    pub fn contacts(&self, id: u32) -> Vec<(u32, f64)> {
        let mut gains: FxHashMap<u32, f64> = FxHashMap::default();
        self.for_each_exit(id, &self.shape(id), |at, mut next, bond| {
            let (stride, mut gain) = (next.wrapping_sub(at), f64::from(bond));
            for _ in 0..WIDEST_SEAM {
                if self.owners[next] != FREE {
                    break;
                }
                gain = if self.seams { gain + self.density(next) } else { gain.min(self.density(next)) };
                next = next.wrapping_add(stride);
            }
            if ![id, FREE, WALL].contains(&self.owners[next]) {
                *gains.entry(self.owners[next]).or_default() += gain;
            }
        });
        let mut contacts: Vec<_> = gains.into_iter().collect();
        contacts.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        contacts
    }

    /// Whether the hull of some objects takes in so little that is unwanted that `gain` might pay for it.
    pub fn may_merge(&self, group: &[u32], gain: f64) -> bool {
        let hull = self.enclose(&group.iter().flat_map(|&id| self.shape(id)).collect::<Vec<_>>());
        // Trimming and polishing win most of the loss back, the more so in 3D.
        let mut allowance = gain * if self.ndim == 2 { 4.0 } else { 8.0 };
        hull.iter().all(|run| {
            for at in self.span(run) {
                match self.owners[at] {
                    FREE => allowance += self.density(at).min(0.0),
                    id if id == group[0] || group.contains(&id) => {}
                    _ => allowance -= 0.2 * self.scale,
                }
            }
            allowance > 0.0
        })
    }

    /// Puts one object in the place of several.
    pub fn merge(&mut self, group: &[u32]) {
        let mut seed: Vec<Run> = group.iter().flat_map(|&id| self.release(id)).collect();
        seed.sort_unstable_by_key(|run| (run.z, run.y, run.start));
        let mark = self.mark();
        self.fit_over(&seed, pixel_count(&seed) / 2);
        if let Some(id) = self.created(&mark).next() {
            self.trim(id);
        }
        self.reseed(&Run::bounds(&seed));
    }

    /// The pixels that an object holds only for the sake of convexity.
    pub fn filling(&self, shape: &[Run]) -> Vec<Run> {
        self.select(shape.iter().copied(), |at| !self.wanted[at] && self.density(at) < 0.0)
    }

    /// The pixel of `filling` that is farthest inside `shape`.
    pub fn deepest(&self, shape: &[Run], filling: &[Run]) -> Option<Point> {
        let band = |normal| (Band::around(&normal, shape), length(&normal));
        let bands: Vec<_> = self.facets(shape).into_iter().map(band).collect();
        let depth = |point: Point| {
            let slack = |(band, length): &(Band, f64)| {
                let level = level(&band.normal, point);
                (level - band.low).min(band.high - level) as f64 / length
            };
            bands.iter().map(slack).fold(f64::INFINITY, f64::min)
        };
        let ends = filling.iter().flat_map(|run| [run.start, run.end - 1].map(|x| [run.z, run.y, x]));
        ends.map(|point| (depth(point), point)).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
    }

    /// The ways to part `seed` by a plane next to a point, as their cost and the two sides; the cheapest first.
    pub fn partings(&mut self, seed: &[Run], through: Point) -> Vec<(f64, [Band; 2])> {
        let mut partings = Vec::new();
        for halves in self.halves(seed, &self.facets(seed), None) {
            let (band, total) = (halves.band, halves.total());
            let seam = if self.seams { band.normal.iter().fold(0, |most, c| c.abs().max(most)).into() } else { 0 };
            let at = level(&band.normal, through);
            let options = (at - seam - 1..=at + 1).filter_map(|high| {
                let (below, above) = (halves.below(high), halves.above(high + seam + 1));
                let sides = [Band { high, ..band }, Band { low: high + seam + 1, ..band }];
                (below.min(above) > 0.03 * total.abs()).then_some((total - below - above, sides))
            });
            partings.extend(options.min_by(|a, b| a.0.total_cmp(&b.0)));
        }
        partings.sort_by(|a, b| a.0.total_cmp(&b.0));
        partings
    }

    /// Puts two objects, fitted to the two sides of `seed`, in the place of one.
    pub fn split(&mut self, id: u32, seed: &[Run], sides: [Band; 2]) {
        let bounds = Run::bounds(&self.release(id));
        // While the first is fitted and polished, the second side is held so that it cannot be taken.
        let [first, second] = sides.map(|side| clip(seed.iter().copied(), &[side]));
        let held = self.paint(&second);
        self.holding(held, |canvas| canvas.fit(&first));
        self.release(held);
        self.fit(&second);
        self.reseed(&bounds.grown(1));
    }
}
