//! Polytopes whose facets have given normals, as intersections of bands. The pixels of a polytope are convex along
//! every lattice line.

use super::directions::{Directions, Step};
use super::grid::{Grid, Point, Run, pixel_count};
use super::half_space::{HalfSpace, level};
use std::sync::LazyLock;

/// At least `count` evenly spread normals, up to sign and by rising length. `count` is at most a few hundred.
pub(crate) fn spread_normals(count: usize, ndim: usize) -> Vec<Step> {
    let large = Grid { shape: [if ndim == 2 { 1 } else { 99 }, 99, 99], ndim };
    Directions::Count(count).steps(&large).expect("the count is valid")
}

/// The normals of the facets of the search's polytopes, up to sign and by rising length: 16 in 2D and 25 in 3D.
pub(crate) fn normals(ndim: usize) -> &'static [Step] {
    static NORMALS: LazyLock<[Vec<Step>; 2]> = LazyLock::new(|| {
        [(2, 16, 5), (3, 49, 3)].map(|(ndim, count, longest)| {
            let is_short = |step: &Step| step.iter().map(|c| c.abs()).sum::<i32>() <= longest;
            spread_normals(count, ndim).into_iter().filter(is_short).collect()
        })
    });
    &NORMALS[ndim - 2]
}

/// The Euclidean length of a normal. A difference of levels, divided by this, is a distance in pixels.
pub(crate) fn length(normal: &Step) -> f64 {
    (level(normal, *normal) as f64).sqrt()
}

/// The pixels `p` with `low <= normal . p <= high`: the intersection of two opposite half-spaces.
#[derive(Clone, Copy)]
pub(crate) struct Band {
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

    /// Whether a pixel lies in the band.
    pub fn holds(&self, point: Point) -> bool {
        (self.low..=self.high).contains(&level(&self.normal, point))
    }

    /// The part of a run that lies in the band, if there is any.
    #[inline]
    fn clip(&self, run: Run) -> Option<Run> {
        let normal = self.normal.map(i64::from);
        let below = HalfSpace { normal, limit: self.high + 1 };
        let above = HalfSpace { normal: normal.map(|c| -c), limit: 1 - self.low };
        above.clip(below.clip(run)?)
    }
}

/// The parts of `runs` that are in every band.
pub(crate) fn clip(runs: impl IntoIterator<Item = Run>, bands: &[Band]) -> Vec<Run> {
    runs.into_iter().filter_map(|run| bands.iter().try_fold(run, |run, band| band.clip(run))).collect()
}

/// The smallest polytope with these facet normals that holds `runs`, as one run a row.
pub(crate) fn polytope_around(runs: &[Run], normals: &[Step]) -> Vec<Run> {
    let bands: Vec<Band> = normals.iter().map(|normal| Band::around(normal, runs)).collect();
    clip(Run::bounds(runs).runs(), &bands)
}

/// The share of the polytope round a shape that the shape fills: a quick measure of its solidity.
pub(crate) fn fullness(runs: &[Run], ndim: usize) -> f64 {
    pixel_count(runs) as f64 / pixel_count(&polytope_around(runs, normals(ndim))) as f64
}
