//! Half-spaces and their intersections. The pixels of a polytope are convex along every lattice line,
//! and so is any convex set cut by a half-space.

use crate::geometry::{Directions, Grid, Point, Run, Step};
use std::sync::LazyLock;

/// The normals of the facets, up to sign and by rising length: 16 in 2D and 25 in 3D.
pub(super) fn normals(ndim: usize) -> &'static [Step] {
    static NORMALS: LazyLock<[Vec<Step>; 2]> = LazyLock::new(|| {
        [(2, [1, 9, 9], 16, 5), (3, [9; 3], 49, 3)].map(|(ndim, shape, count, longest)| {
            let steps = Directions::Count(count).steps(&Grid { shape, ndim }).expect("the counts are valid");
            steps.into_iter().filter(|step| step.iter().map(|c| c.abs()).sum::<i32>() <= longest).collect()
        })
    });
    &NORMALS[ndim - 2]
}

#[inline]
pub(super) fn level(normal: &Step, point: Point) -> i64 {
    (0..3).map(|axis| i64::from(normal[axis]) * i64::from(point[axis])).sum()
}

pub(super) fn length(normal: &Step) -> f64 {
    (level(normal, *normal) as f64).sqrt()
}

pub(super) fn area(runs: &[Run]) -> usize {
    runs.iter().map(Run::len).sum()
}

pub(super) fn points(runs: &[Run]) -> impl Iterator<Item = Point> {
    runs.iter().flat_map(Run::points)
}

/// The pixels between two parallel planes: `low <= normal . p <= high`.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub normal: Step,
    pub low: i64,
    pub high: i64,
}

impl Band {
    /// The narrowest band that holds `runs`.
    pub fn around(normal: &Step, runs: &[Run]) -> Self {
        let ends = runs.iter().flat_map(|run| [run.start, run.end - 1].map(|x| level(normal, [run.z, run.y, x])));
        let (low, high) = ends.fold((i64::MAX, i64::MIN), |(low, high), level| (low.min(level), high.max(level)));
        Self { normal: *normal, low, high }
    }

    pub fn holds(&self, point: Point) -> bool {
        (self.low..=self.high).contains(&level(&self.normal, point))
    }

    #[inline]
    fn clip(&self, run: Run) -> Option<Run> {
        let (offset, slope) = (level(&self.normal, [run.z, run.y, 0]), i64::from(self.normal[2]));
        let inside = |x: i32| (self.low..=self.high).contains(&(offset + slope * i64::from(x)));
        if inside(run.start) && inside(run.end - 1) {
            return Some(run);
        }
        let (low, high) = match slope {
            0 => return None,
            1.. => (self.low - offset, self.high - offset),
            _ => (offset - self.high, offset - self.low),
        };
        let start = (-(-low).div_euclid(slope.abs())).max(run.start.into());
        let end = (high.div_euclid(slope.abs()) + 1).min(run.end.into());
        (start < end).then_some(Run { start: start as i32, end: end as i32, ..run })
    }
}

/// The parts of `runs` that are in every band.
pub(super) fn clip(runs: impl IntoIterator<Item = Run>, bands: &[Band]) -> Vec<Run> {
    runs.into_iter().filter_map(|run| bands.iter().try_fold(run, |run, band| band.clip(run))).collect()
}

/// The least polytope with these facets that holds `runs`, as one run a row.
pub(super) fn hull(runs: &[Run], normals: &[Step]) -> Vec<Run> {
    let bands: Vec<Band> = normals.iter().map(|normal| Band::around(normal, runs)).collect();
    clip(Run::bounds(runs).runs(), &bands)
}

/// The share of the polytope round a shape that the shape fills.
pub(crate) fn fullness(runs: &[Run], ndim: usize) -> f64 {
    area(runs) as f64 / area(&hull(runs, normals(ndim))) as f64
}
