//! Finds the objects that are two pieces of one body, which a nearer object cuts in two.

use super::Heap;
use super::ellipse::{Ellipse, Position};
use crate::geometry::hull::hull_of_centres;
use crate::geometry::{Run, pixel_count, points, touching};
use crate::math::hypot;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

/// At most this share of the hull of two pieces may be background.
const MOST_BACKGROUND: f64 = 0.015;

/// At least this share of their hull must be the pieces themselves.
const LEAST_SEEN: f64 = 0.45;

/// The free outlines of two pieces lie on one ellipse if they are this near to it: in pixels, plus a share of its radius.
const ELLIPSE_ERROR: [f64; 2] = [0.35, 0.015];

/// A piece of a rod is at least this many times as long as it is wide.
const ROD_RATIO: f64 = 1.3;

/// An object that touches more than this many others is not searched for pieces that it parts.
const MOST_NEIGHBOURS: usize = 40;

impl Heap<'_> {
    /// The pairs of objects that are clearly pieces of one body. No object is in two pairs.
    pub fn pieces(&self) -> Vec<[u32; 2]> {
        let around = |&number: &u32| (number, touching(&self.grid, &self.labels, self.objects.runs(number)));
        let neighbours: FxHashMap<u32, Vec<u32>> = self.objects.numbers.par_iter().map(around).collect();
        let mut pairs = Vec::new();
        for around in neighbours.values().filter(|around| around.len() <= MOST_NEIGHBOURS) {
            for (at, &a) in around.iter().enumerate() {
                pairs.extend(around[at + 1..].iter().filter(|b| !neighbours[&a].contains(b)).map(|&b| [a, b]));
            }
        }
        pairs.sort_unstable();
        pairs.dedup();
        let mut pairs: Vec<[u32; 2]> = pairs.into_par_iter().filter(|&pair| self.are_one_body(pair)).collect();
        let mut taken = FxHashSet::default();
        pairs.retain(|pair| {
            let is_free = !pair.iter().any(|number| taken.contains(number));
            taken.extend(pair.iter().copied().filter(|_| is_free));
            is_free
        });
        pairs
    }

    fn are_one_body(&self, pair: [u32; 2]) -> bool {
        let parts = pair.map(|number| self.objects.runs(number));
        let mut runs = parts.concat();
        runs.sort_unstable_by_key(|run| (run.y, run.start));
        let hull = hull_of_centres(&runs);
        let area = pixel_count(&hull) as f64;
        if (pixel_count(&runs) as f64) < LEAST_SEEN * area {
            return false;
        }
        let mut inside = FxHashMap::<u32, usize>::default();
        for same in hull.iter().flat_map(|run| self.labels[run.pixels(&self.grid)].chunk_by(|a, b| a == b)) {
            *inside.entry(same[0]).or_default() += same.len();
        }
        // What lies between the pieces must be able to hide them: neither piece may dent it by much.
        let is_behind =
            |&other: &u32| pair.iter().any(|&own| self.dents.area(other, own) as f64 > MOST_BACKGROUND * area);
        if inside.get(&0).is_some_and(|&pixels| pixels as f64 > MOST_BACKGROUND * area) || inside.keys().any(is_behind)
        {
            return false;
        }
        let free = pair.map(|number| self.outline(number).free);
        self.are_one_rod(parts) || lie_on_one_ellipse(&free)
    }

    /// Whether two pieces are long, equally wide, and in line with each other.
    fn are_one_rod(&self, parts: [&[Run]; 2]) -> bool {
        let positions = |runs| points(runs).map(|point| self.position(point));
        let centres = parts.map(|runs| {
            [0, 1].map(|axis| positions(runs).map(|point| point[axis]).sum::<f64>() / pixel_count(runs) as f64)
        });
        let [dy, dx] = [0, 1].map(|axis| centres[1][axis] - centres[0][axis]);
        let extent = |runs, [dy, dx]: Position| {
            let levels = positions(runs).map(|[y, x]| (y * dy + x * dx) / hypot(dy, dx));
            let [low, high] = levels.fold([f64::MAX, f64::MIN], |[low, high], at| [low.min(at), high.max(at)]);
            high - low + 1.0
        };
        let [lengths, widths] = [[dy, dx], [dx, -dy]].map(|way| parts.map(|runs| extent(runs, way)));
        (0..2).all(|at| lengths[at] >= ROD_RATIO * widths[at] && widths[at] >= 0.8 * widths[1 - at])
    }
}

/// Whether two free outlines are long arcs of one ellipse.
fn lie_on_one_ellipse(free: &[Vec<Position>; 2]) -> bool {
    let Some(ellipse) = Ellipse::through(&free.concat()) else { return false };
    let (radius, [pixels, share]) = (ellipse.radius(), ELLIPSE_ERROR);
    // The outline of a disc has eight edges for each pixel of its radius.
    let arcs = free.each_ref().map(|own| own.len() as f64 / (8.0 * radius));
    arcs[0] + arcs[1] >= 0.5
        && arcs[0].min(arcs[1]) >= 0.15
        && free.iter().all(|own| ellipse.error(own) <= pixels + share * radius)
}
