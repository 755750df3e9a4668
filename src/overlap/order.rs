//! Which objects lie in front of which. An outline belongs to the object in front, and so bulges into the one behind.

use crate::geometry::hull::hull_of_centres;
use crate::geometry::{Grid, Run, pixel_count};
use crate::objects::Regions;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A label whose box holds this many pixels for each of its own is scattered, and is no view of one convex body.
/// Leaving such labels out also keeps the work in proportion to the image.
const SCATTERED: usize = 200;

pub(super) fn is_scattered(runs: &[Run]) -> bool {
    Run::bounds(runs).volume() > SCATTERED * pixel_count(runs)
}

/// How far each object reaches into the hulls of others.
pub(crate) struct Dents {
    /// For a rear and a front object: how many more pixels of the front one lie in the rear one's hull than the reverse.
    areas: FxHashMap<[u32; 2], usize>,
}

impl Dents {
    /// The dents of the objects that are not scattered.
    pub fn of(grid: &Grid, labels: &[u32], objects: &Regions) -> Self {
        Self::without(grid, labels, objects, is_scattered)
    }

    /// The dents of all objects but those that `is_left_out` accepts.
    pub(super) fn without(grid: &Grid, labels: &[u32], objects: &Regions, is_left_out: fn(&[Run]) -> bool) -> Self {
        let within = |&rear: &u32| {
            let (runs, mut areas) = (objects.runs(rear), FxHashMap::<[u32; 2], usize>::default());
            for run in if is_left_out(runs) { Vec::new() } else { hull_of_centres(runs) } {
                for same in
                    labels[run.pixels(grid)].chunk_by(|a, b| a == b).filter(|same| ![0, rear].contains(&same[0]))
                {
                    *areas.entry([rear, same[0]]).or_default() += same.len();
                }
            }
            areas
        };
        let all: FxHashMap<[u32; 2], usize> = objects.numbers.par_iter().flat_map_iter(within).collect();
        let net = |(&[rear, front], &area): (&[u32; 2], &usize)| {
            let area = area.saturating_sub(all.get(&[front, rear]).copied().unwrap_or(0));
            (area > 0).then_some(([rear, front], area))
        };
        Self { areas: all.iter().filter_map(net).collect() }
    }

    /// The area by which the object `front` dents the object `rear`, or 0.
    pub fn area(&self, rear: u32, front: u32) -> usize {
        self.areas.get(&[rear, front]).copied().unwrap_or(0)
    }

    /// Each dent as its rear object, its front object and its area, from the largest down.
    pub fn largest_first(&self) -> Vec<(u32, u32, usize)> {
        let mut all: Vec<_> = self.areas.iter().map(|(&[rear, front], &area)| (rear, front, area)).collect();
        all.sort_unstable_by_key(|&(rear, front, area)| (std::cmp::Reverse(area), rear, front));
        all
    }

    /// A depth from 1 to `deepest` for each of the `objects`, in their order, such that a dented object is deeper than
    /// the one that dents it.
    ///
    /// The dents are granted from the largest down. One is passed over if `counts` refuses its rear object and its area,
    /// or if it would close a ring or need a depth beyond the deepest.
    pub fn depths(&self, objects: &Regions, deepest: u32, counts: impl Fn(u32, usize) -> bool) -> Vec<u32> {
        let index = |number: u32| objects.numbers.binary_search(&number).expect("a dent is between objects");
        let (mut depths, mut behind) = (vec![1; objects.numbers.len()], vec![Vec::new(); objects.numbers.len()]);
        for (rear, front, _) in self.largest_first().into_iter().filter(|&(rear, _, area)| counts(rear, area)) {
            let (rear, front) = (index(rear), index(front));
            let (mut open, mut changes, mut is_possible) = (vec![(rear, depths[front] + 1)], Vec::new(), true);
            while let Some((object, depth)) = open.pop().filter(|_| is_possible) {
                if depth > depths[object] {
                    is_possible = object != front && depth <= deepest;
                    changes.push((object, std::mem::replace(&mut depths[object], depth)));
                    open.extend(behind[object].iter().map(|&next: &usize| (next, depth + 1)));
                }
            }
            match is_possible {
                true => behind[front].push(rear),
                false => changes.into_iter().rev().for_each(|(object, depth)| depths[object] = depth),
            }
        }
        depths
    }
}
