//! Half-spaces: the one way in which a set of pixels is cut back.
//!
//! A set that is convex along every lattice line stays so when it is cut by a half-space.

use super::grid::{Point, Run};
use super::vector::dot;
use std::ops::{Add, Mul};

/// The level of a pixel along a normal: the dot product of the two.
#[inline]
pub(crate) fn level<T: Copy + Into<i64>>(normal: &[T; 3], point: Point) -> i64 {
    dot(normal.map(Into::into), point.map(i64::from))
}

/// The positions `p` with `normal . p < limit`. With whole numbers, which are the default, every test is exact.
#[derive(Clone, Copy)]
pub(crate) struct HalfSpace<T = i64> {
    /// The outward normal, of any length.
    pub normal: [T; 3],
    /// The lowest level that lies outside.
    pub limit: T,
}

impl<T: Copy + PartialOrd + Add<Output = T> + Mul<Output = T>> HalfSpace<T> {
    /// Whether a position lies inside. The position need not be the centre of a pixel.
    #[inline]
    pub fn contains_position(&self, position: [T; 3]) -> bool {
        dot(self.normal, position) < self.limit
    }
}

impl HalfSpace {
    /// The largest half-space with this outward normal that leaves `point` out.
    pub fn excluding<T: Copy + Into<i64>>(normal: &[T; 3], point: Point) -> Self {
        Self { normal: normal.map(Into::into), limit: level(normal, point) }
    }

    /// Whether a pixel lies inside.
    #[inline]
    pub fn contains(&self, point: Point) -> bool {
        self.contains_position(point.map(i64::from))
    }

    /// The part of a run that lies inside, if there is any.
    #[inline]
    pub fn clip(&self, run: Run) -> Option<Run> {
        // The pixel at `x` is inside where `slope * x <= most`.
        let (slope, most) = (self.normal[2], self.limit - 1 - level(&self.normal, [run.z, run.y, 0]));
        let (mut start, mut end) = (i64::from(run.start), i64::from(run.end));
        // Most runs lie wholly inside, and need no division.
        if slope * start <= most && slope * (end - 1) <= most {
            return Some(run);
        }
        match slope {
            0 => return None,
            1.. => end = end.min(most.div_euclid(slope) + 1),
            _ => start = start.max(-most.div_euclid(-slope)),
        }
        (start < end).then_some(Run { start: start as i32, end: end as i32, ..run })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clipping_a_run_keeps_exactly_its_pixels_that_are_inside() {
        let (mut rng, mut shortened) = (fastrand::Rng::with_seed(1), 0);
        for _ in 0..5000 {
            let half = HalfSpace { normal: [(); 3].map(|()| rng.i64(-4..5)), limit: rng.i64(-30..30) };
            let start = rng.i32(-9..9);
            let run = Run { z: rng.i32(-3..3), y: rng.i32(-3..3), start, end: start + rng.i32(1..12) };
            let inside = Run::joined(run.points().filter(|&point| half.contains(point)));
            assert_eq!(Vec::from_iter(half.clip(run)), inside);
            shortened += usize::from(!inside.is_empty() && inside != [run]);
        }
        assert!(shortened > 300, "{shortened}");
    }

    #[test]
    fn the_excluded_pixel_is_the_first_outside() {
        let half = HalfSpace::excluding(&[0, 1, 2], [0, 3, 4]);
        assert!(!half.contains([0, 3, 4]) && half.contains([0, 2, 4]) && half.contains([0, 4, 3]));
    }
}
