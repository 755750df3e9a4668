//! Moves of whole objects: fit, trim, merge and split. Each builds its objects from polytopes and polishes them.

use super::best_shape::Neighbours;
use super::cut_profile::trims;
use super::search_window::{BLOCKED, FREE, SearchWindow};
use crate::geometry::polytope::{Band, clip, length, normals, polytope_around};
use crate::geometry::{Bounds, Components, Grid, Point, Run, Step, level, pixel_count, points};
use rustc_hash::FxHashMap;

/// How many free pixels may lie between two objects that are tried as one.
const WIDEST_SEAM: usize = 3;
/// An obstacle that reaches at most this many pixels into a polytope is cut off by the nearest facet, without comparing
/// the values of other cuts.
const SHALLOW_OVERLAP: f32 = 1.5;

impl SearchWindow<'_> {
    /// The facet normals for a polytope round `runs`: fewer for a small shape, and also those of the present object's
    /// walls.
    fn facets(&self, runs: &[Run]) -> Vec<Step> {
        let small = Run::bounds(runs).extent().iter().all(|&length| length < 12);
        let normals = normals(self.ndim);
        [if small { &normals[..if self.ndim == 2 { 8 } else { 13 }] } else { normals }, self.walls].concat()
    }

    /// The smallest polytope round `runs`, which is sure to be convex; or `runs` themselves where convexity is off.
    pub fn enclose(&self, runs: &[Run]) -> Vec<Run> {
        if self.steps.is_empty() { runs.to_vec() } else { polytope_around(runs, &self.facets(runs)) }
    }

    /// Makes an object of the polytope round the free pixels `seed`, cut back from the objects in its way.
    pub fn fit(&mut self, seed: &[Run]) {
        // A multicut gains from a small component inside another, so only tiny ones are absorbed. In a Potts object,
        // such an island is a speck in a hole.
        self.fit_over(seed, if self.seams { pixel_count(seed) / 2 } else { 4 });
    }

    /// Does as [`Self::fit`], and absorbs the objects of up to `largest` pixels that lie mostly in the polytope.
    pub fn fit_over(&mut self, seed: &[Run], largest: usize) {
        if seed.is_empty() {
            return;
        }
        let (mut shape, facets) = (self.enclose(seed), self.facets(seed));
        let absorbed = self.absorb_small_obstacles(&shape, largest);
        if self.has_best_shape(seed) {
            if !absorbed.is_empty() {
                shape = self.enclose(&[seed, &absorbed].concat());
            }
            let shape = self.best_shape(&shape, Neighbours::Stay);
            return self.place(&shape);
        }
        let mut blocked = shape.iter().any(|run| self.is_blocked(run));
        if blocked && let Some(cleared) = self.cut_off_shallow_obstacles(&shape) {
            (shape, blocked) = (cleared, false);
        }
        // The penalty rises until cutting the obstacles off pays, so the cheapest cuts come first.
        let mut penalty = 0.5 * self.scale;
        while blocked {
            let profiles = self.cut_profiles(&shape, &facets, Some(penalty));
            if !(profiles.iter().all(|profile| profile.total().is_finite()) && penalty < 1e6 * self.scale) {
                return;
            }
            shape = clip(shape, &trims(&profiles, self.epsilon()));
            blocked = shape.iter().any(|run| self.is_blocked(run));
            penalty *= 2.5;
        }
        self.place(&shape);
    }

    /// Cuts a polytope clear of shallow obstacles: each blocked pixel is cut off by the facet nearest to it. `None` if
    /// a blocked pixel lies deeper than [`SHALLOW_OVERLAP`].
    fn cut_off_shallow_obstacles(&self, polytope: &[Run]) -> Option<Vec<Run>> {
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
            let (_, facet) = nearest.filter(|&(depth, _)| depth <= SHALLOW_OVERLAP)?;
            let level = level(&whole[facet].normal, point);
            if 2 * level < whole[facet].low + whole[facet].high {
                bands[facet].low = level + 1
            } else {
                bands[facet].high = level - 1
            }
        }
        Some(clip(polytope.iter().copied(), &bands))
    }

    /// Makes an object of a convex shape and polishes it. The object is removed again if it has no value even after it
    /// is cut back.
    fn place(&mut self, shape: &[Run]) {
        let checkpoint = self.checkpoint();
        let id = self.paint(shape);
        self.polish(self.outline(id, shape));
        if self.value <= checkpoint.value {
            self.cut_back(id);
        }
        if self.value <= checkpoint.value {
            self.undo(&checkpoint);
        }
    }

    /// Releases the small objects that are mostly inside a shape. Returns their pixels.
    fn absorb_small_obstacles(&mut self, shape: &[Run], largest: usize) -> Vec<Run> {
        let (mut overlaps, mut absorbed) = (Vec::<(u32, usize)>::new(), Vec::new());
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
                absorbed.extend(self.release(id));
            }
        }
        absorbed
    }

    /// Fits new objects to the wanted pixels in `bounds` that have no obstacle.
    pub fn reseed(&mut self, bounds: &Bounds) {
        let bounds = bounds.intersection(&self.window);
        if bounds.is_empty() {
            return;
        }
        let available = |local: &Self, at: usize| local.wanted[at] && local.obstacle(at) == FREE;
        let runs = self.select(bounds.runs(), |at| available(self, at));
        let components = Components::of_runs(&Grid { shape: [1; 3], ndim: self.ndim }, &runs, |_, _| true);
        let mut seeds: Vec<&[Run]> = components.iter().collect();
        seeds.sort_by_key(|seed| std::cmp::Reverse(pixel_count(seed)));
        for seed in seeds {
            let (seed, checkpoint) = (self.select(seed.iter().copied(), |at| available(self, at)), self.checkpoint());
            self.paint(&seed);
            let worth_fitting = self.value > checkpoint.value;
            self.undo(&checkpoint);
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

    /// Cuts an object back by half-spaces, and fits new objects to what it lost. Keeps the change if it raises the
    /// value, and returns whether it did.
    pub fn trim(&mut self, id: u32) -> bool {
        let checkpoint = self.checkpoint();
        let lost = self.cut_back(id);
        self.reseed(&lost.grown(1));
        self.keep_if_better(&checkpoint)
    }

    /// Makes the best cuts by half-spaces, and polishes what is left. Returns the box round what was cut off.
    fn cut_back(&mut self, id: u32) -> Bounds {
        let (shape, mut lost) = (self.shape(id), Bounds::EMPTY);
        // A best shape has nothing to gain from a cut.
        if shape.is_empty() || self.has_best_shape(&shape) {
            return lost;
        }
        let cuts = trims(&self.cut_profiles(&shape, &self.facets(&shape), None), self.epsilon());
        for point in points(&shape).filter(|&point| !cuts.iter().all(|band| band.holds(point))) {
            self.set(self.index(point), FREE);
            lost = lost.union(&Bounds::at(point));
        }
        if !cuts.is_empty() {
            self.polish(self.outline(id, &clip(shape, &cuts)));
        }
        lost
    }

    /// The objects near `id`, each with about what closing the gap between the two would gain. The best comes first.
    pub fn contacts(&self, id: u32) -> Vec<(u32, f64)> {
        let mut gains: FxHashMap<u32, f64> = FxHashMap::default();
        self.for_each_exit(id, &self.shape(id), |at, mut next, edge_value| {
            let (stride, mut gain) = (next.wrapping_sub(at), f64::from(edge_value));
            for _ in 0..WIDEST_SEAM {
                if self.owners[next] != FREE {
                    break;
                }
                gain = if self.seams { gain + self.density(next) } else { gain.min(self.density(next)) };
                next = next.wrapping_add(stride);
            }
            if ![id, FREE, BLOCKED].contains(&self.owners[next]) {
                *gains.entry(self.owners[next]).or_default() += gain;
            }
        });
        let mut contacts: Vec<_> = gains.into_iter().collect();
        contacts.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        contacts
    }

    /// A quick test before a merge: whether the polytope round a group of objects takes in so few unwanted pixels that
    /// `gain` might pay for them.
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
        let checkpoint = self.checkpoint();
        self.fit_over(&seed, pixel_count(&seed) / 2);
        if let Some(id) = self.created(&checkpoint).next() {
            self.trim(id);
        }
        self.reseed(&Run::bounds(&seed));
    }

    /// The pixels that an object holds only for the sake of convexity, and that lower its value.
    pub fn filling(&self, shape: &[Run]) -> Vec<Run> {
        self.select(shape.iter().copied(), |at| !self.wanted[at] && self.density(at) < 0.0)
    }

    /// About what an object pays for its `filling`.
    pub fn cost_of_filling(&self, filling: &[Run]) -> f64 {
        filling.iter().flat_map(|run| self.span(run)).map(|at| -self.density(at)).sum()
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

    /// The ways to split `seed` by a cutting plane next to a point, each as its cost and the bands of the two sides.
    /// The cheapest comes first.
    pub fn splits(&mut self, seed: &[Run], through: Point) -> Vec<(f64, [Band; 2])> {
        let mut splits = Vec::new();
        for profile in self.cut_profiles(seed, &self.facets(seed), None) {
            let (band, total) = (profile.band, profile.total());
            let seam = if self.seams { band.normal.iter().fold(0, |most, c| c.abs().max(most)).into() } else { 0 };
            let at = level(&band.normal, through);
            let options = (at - seam - 1..=at + 1).filter_map(|high| {
                let (below, above) = (profile.below(high), profile.above(high + seam + 1));
                let sides = [Band { high, ..band }, Band { low: high + seam + 1, ..band }];
                (below.min(above) > 0.03 * total.abs()).then_some((total - below - above, sides))
            });
            splits.extend(options.min_by(|a, b| a.0.total_cmp(&b.0)));
        }
        splits.sort_by(|a, b| a.0.total_cmp(&b.0));
        splits
    }

    /// Puts two objects, fitted to the two sides of `seed`, in the place of one.
    pub fn split(&mut self, id: u32, seed: &[Run], sides: [Band; 2]) {
        let bounds = Run::bounds(&self.release(id));
        // While the first is fitted and polished, the second side is held so that it cannot be taken.
        let [first, second] = sides.map(|side| clip(seed.iter().copied(), &[side]));
        let held = self.paint(&second);
        self.holding(held, |local| local.fit(&first));
        self.release(held);
        self.fit(&second);
        self.reseed(&bounds.grown(1));
    }
}
