//! Takes off the corners that a hull gives to an object, and that the object itself lacks.
//!
//! The hull of a sphere with a small particle stuck to it has a corner there. And where objects are packed, each
//! reaches with a tip into the gap between its neighbours.

use super::Heap;
use super::ellipse::{Ellipse, Position};
use super::whole::{SECTORS, sector};
use crate::geometry::hull::hull_of_centres;
use crate::geometry::rounding::rounded;
use crate::geometry::{Run, pixel_count, points};

/// An object that touches others has no tip sharper than a disc whose diameter is this share of its width.
const BLUNTNESS: f64 = 0.45;

/// An outline follows an ellipse where it is this near to it: in pixels, plus a share of its radius.
const NEARNESS: [f64; 2] = [0.6, 0.012];

/// An outline that lies within this share of its ellipse goes round small objects on top, and is left out.
const INNERMOST: f64 = 0.8;

/// Each new fit of the ellipse leaves out this share of the outline, which lies furthest outside the last one.
const LEFT_OUT: f64 = 0.35;
const FITS: usize = 6;

/// An object is round if its outline follows an ellipse for this share of a turn without a break. The side of a
/// polygon cannot, since it spans a third of a turn at most and is straight.
const LEAST_ARC: f64 = 0.27;

/// The bumps of a round object are at most this share of what is seen of it.
const MOST_BUMPS: f64 = 0.1;

impl Heap<'_> {
    /// The visible pixels of an object, without its bumps if it is round, and without its tips if it touches others.
    pub(super) fn without_corners(&self, number: u32) -> Vec<Run> {
        let (runs, outline) = (self.objects.runs(number), self.outline(number));
        if let Some(ellipse) = ellipse_under_bumps(&outline.free) {
            let most = 1.0 + tolerance(&ellipse);
            let kept = Run::joined(points(runs).filter(|&point| ellipse.share(self.position(point)) <= most));
            if pixel_count(&kept) as f64 >= (1.0 - MOST_BUMPS) * pixel_count(runs) as f64 {
                return kept;
            }
        }
        if !outline.touches_others {
            return runs.to_vec();
        }
        let body = match self.whole(number) {
            Some(whole) => rounded(&whole, BLUNTNESS, 2, self.voxel()),
            None => self.rounded_where_free(runs, &outline.in_front),
        };
        let kept = Run::joined(points(&body).filter(|&[_, y, x]| self.at(y, x) == Some(number)));
        if kept.is_empty() { runs.to_vec() } else { kept }
    }

    /// The rounded hull of an object that cannot be completed. It keeps the corners at which it passes behind an object
    /// `in_front`, or leaves the image.
    fn rounded_where_free(&self, runs: &[Run], in_front: &[u32]) -> Vec<Run> {
        let hides = |y: i32, x: i32| self.at(y, x).is_none_or(|other| in_front.contains(&other));
        let contact = points(runs).filter(|&[_, y, x]| [-1, 1].iter().any(|it| hides(y + it, x) || hides(y, x + it)));
        let mut both = [rounded(&hull_of_centres(runs), BLUNTNESS, 2, self.voxel()), Run::joined(contact)].concat();
        both.sort_unstable_by_key(|run| (run.y, run.start));
        hull_of_centres(&both)
    }
}

/// How far from an ellipse an outline that follows it may lie, as a share of the radius.
fn tolerance(ellipse: &Ellipse) -> f64 {
    NEARNESS[0] / ellipse.radius() + NEARNESS[1]
}

/// The ellipse that a free outline follows but for bumps, if there is one.
fn ellipse_under_bumps(free: &[Position]) -> Option<Ellipse> {
    let all = Ellipse::through(free)?;
    let free: Vec<Position> = free.iter().copied().filter(|&point| all.share(point) > INNERMOST).collect();
    let (mut ellipse, mut sorted) = (Ellipse::through(&free)?, free.clone());
    let kept = ((1.0 - LEFT_OUT) * free.len() as f64) as usize;
    for _ in 0..FITS {
        sorted.sort_by(|&a, &b| ellipse.share(a).total_cmp(&ellipse.share(b)));
        ellipse = Ellipse::through(&sorted[..kept])?;
    }
    let mut sums = [(0.0, 0.0); SECTORS];
    for point in free {
        let (sum, count) = &mut sums[sector(&ellipse, point) as usize % SECTORS];
        (*sum, *count) = (*sum + ellipse.share(point) - 1.0, *count + 1.0);
    }
    let follows = sums.map(|(sum, count): (f64, f64)| count > 0.0 && sum.abs() <= count * tolerance(&ellipse));
    let longest = [follows, follows].concat().split(|follows| !follows).map(<[bool]>::len).max().unwrap_or(0);
    (longest as f64 >= LEAST_ARC * SECTORS as f64).then_some(ellipse)
}
