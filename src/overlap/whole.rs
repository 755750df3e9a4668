//! Completes a partly hidden object from its free outline: the part of its outline that is its own, and not that of a
//! nearer object or the image's border.

use super::Heap;
use super::ellipse::{Ellipse, Position};
use super::order::is_scattered;
use crate::geometry::hull::hull_of_centres;
use crate::geometry::rounding::rounded;
use crate::geometry::{Bounds, Run, pixel_count, points};
use crate::math::atan2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::f64::consts::TAU;

/// An outline is cut into this many sectors round the centre of its ellipse.
pub(super) const SECTORS: usize = 48;

/// An object is completed only if its free outline goes at least this share of the way round.
const LEAST_FREE: f64 = 0.33;

/// Nor is an object completed if more than this share of it would be hidden.
const MOST_HIDDEN: f64 = 0.7;

/// An object is not hidden at all if less than this share of its outline is not free.
const LEAST_COVERED: f64 = 0.03;

/// Two objects count as touching across a gap of up to this many pixels, which many programs leave between them.
const GAP: i32 = 2;

/// An object owns its outline towards another if it dents that one by at least this many pixels for each pixel of the
/// outline. A flatter outline is owned by neither.
const LEAST_BULGE: f64 = 0.35;

/// An outline lies on an ellipse if it is typically no further from it than this share of its radius.
const ROUND_ERROR: f64 = 0.05;

/// The hidden outline has no corner sharper than a disc whose diameter is this share of the object's width.
const HIDDEN_BLUNTNESS: f64 = 0.7;

/// A box that holds every pixel which bears on the whole of an object with this box, but for the rest of the objects
/// that lie there. The hidden part stands out from the visible one by no more than that is long.
pub(crate) fn reach(visible: Bounds) -> Bounds {
    visible.grown(visible.extent().into_iter().max().unwrap_or(0) + GAP + 1).in_slice(0)
}

/// The outline of an object, parted by who owns it.
#[derive(Default)]
pub(super) struct Outline {
    /// The middles of the pixel edges that are the object's own.
    pub free: Vec<Position>,
    /// Those where it meets another object, and neither dents the other.
    unowned: Vec<Position>,
    /// How many edges are not free.
    covered: usize,
    /// The neighbours that lie behind the object.
    behind: Vec<u32>,
    /// Those that dent it.
    pub in_front: Vec<u32>,
    pub touches_others: bool,
}

impl Heap<'_> {
    /// The [`Self::whole`] of each object, in the order of their numbers.
    pub fn wholes(&self) -> Vec<Option<Vec<Run>>> {
        self.objects.numbers.par_iter().map(|&number| self.whole(number)).collect()
    }

    /// The pixels of an object as it would be seen if nothing hid it, unless too little is seen to tell. They are in
    /// raster order, and may reach past the image.
    pub fn whole(&self, number: u32) -> Option<Vec<Run>> {
        let (runs, outline) = (self.objects.runs(number), self.outline(number));
        let (seen, edges) = (pixel_count(runs) as f64, outline.covered + outline.free.len());
        if outline.covered as f64 <= LEAST_COVERED * edges as f64 {
            return Some(runs.to_vec());
        }
        let fitted = |points: &[Position]| {
            let ellipse = Ellipse::through(points).filter(|_| !is_scattered(runs))?;
            Some((ellipse, sector_shares(&ellipse, points)?))
        };
        // An object amid many others may meet each so briefly that it dents none. If those stretches lie on one ellipse
        // with its free outline, they are its own.
        let (ellipse, shares) = fitted(&outline.free).or_else(|| {
            let points = [&outline.free[..], &outline.unowned[..]].concat();
            fitted(&points).filter(|(ellipse, _)| ellipse.error(&points) <= ROUND_ERROR * ellipse.radius())
        })?;
        let radius = ellipse.radius();
        if TAU / 2.0 * radius * radius * (1.0 - MOST_HIDDEN) > 1.5 * seen * self.aspect
            || ellipse.reach() > 6.0 * radius
        {
            return None;
        }
        let may_hide = |y: i32, x: i32| match self.at(y, x) {
            Some(0) => self.is_in_gap(y, x, number),
            other => other.is_none_or(|other| !outline.behind.contains(&other)),
        };
        let is_within = |&[_, y, x]: &[i32; 3]| {
            let position = self.position([0, y, x]);
            let share = ellipse.share(position);
            self.at(y, x) == Some(number)
                || share < 1.5 && share < interpolated(&shares, sector(&ellipse, position)) && may_hide(y, x)
        };
        let corner = |sign: f64| {
            let [y, x] = ellipse.centre.map(|centre| centre + sign * (1.3 * ellipse.reach() + 1.0));
            [i32::from(sign > 0.0), (y / self.aspect) as i32, x as i32]
        };
        let bounds = Bounds { low: corner(-1.0), high: corner(1.0) }.union(&Run::bounds(runs));
        let bounds = bounds.intersection(&reach(Run::bounds(runs)).grown(-GAP).in_slice(0));
        // The hidden part is cut off where it would show, which leaves corners.
        let cut_off = hull_of_centres(&Run::joined(bounds.points().filter(is_within)));
        let mut both = [runs, &rounded(&cut_off, HIDDEN_BLUNTNESS, 2, self.voxel())].concat();
        both.sort_unstable_by_key(|run| (run.y, run.start));
        let whole = hull_of_centres(&both);
        (seen >= (1.0 - MOST_HIDDEN) * pixel_count(&whole) as f64).then_some(whole)
    }

    /// Whether a pixel of background lies so near to another object than `number` that it may be a gap beside that one.
    fn is_in_gap(&self, y: i32, x: i32, number: u32) -> bool {
        let is_other = |y: i32, x: i32| self.at(y, x).is_some_and(|other| other != 0 && other != number);
        (-GAP..=GAP).any(|step| is_other(y + step, x) || is_other(y, x + step))
    }

    pub(super) fn outline(&self, number: u32) -> Outline {
        // The edges towards each neighbour, where 0 is the background and `None` the border.
        let mut edges = FxHashMap::<Option<u32>, Vec<Position>>::default();
        for [_, y, x] in points(self.objects.runs(number)) {
            for [dy, dx] in [[0, 1], [1, 0], [0, -1], [-1, 0]] {
                let beyond = |steps: i32| self.at(y + steps * dy, x + steps * dx);
                if beyond(1) != Some(number) {
                    let across_gap = || (2..=GAP + 1).map_while(beyond).find(|&other| other != 0 && other != number);
                    let other = beyond(1).map(|other| if other == 0 { across_gap().unwrap_or(0) } else { other });
                    let [y, x] = [[y, dy], [x, dx]].map(|[at, step]| f64::from(at) + f64::from(step) / 2.0);
                    edges.entry(other).or_default().push([y * self.aspect, x]);
                }
            }
        }
        let mut edges: Vec<_> = edges.into_iter().collect();
        edges.sort_unstable_by_key(|(other, _)| *other);
        let touches_others = edges.iter().any(|(other, _)| other.is_some_and(|other| other != 0));
        let mut outline = Outline { touches_others, ..Outline::default() };
        for (other, own) in edges {
            match other {
                Some(0) => outline.free.extend(own),
                Some(other) if self.dents.area(other, number) as f64 >= LEAST_BULGE * own.len() as f64 => {
                    outline.behind.push(other);
                    outline.free.extend(own);
                }
                Some(other) if (self.dents.area(number, other) as f64) < LEAST_BULGE * own.len() as f64 => {
                    outline.covered += own.len();
                    outline.unowned.extend(own);
                }
                _ => {
                    outline.covered += own.len();
                    outline.in_front.extend(other);
                }
            }
        }
        outline
    }
}

/// The direction of a position from the centre of an ellipse, from 0 to [`SECTORS`].
pub(super) fn sector(ellipse: &Ellipse, [y, x]: Position) -> f64 {
    (atan2(y - ellipse.centre[0], x - ellipse.centre[1]) / TAU + 0.5) * SECTORS as f64
}

/// For each sector, how far out the whole outline lies, as a share of the ellipse. Where the outline is not free, the
/// share runs evenly from that at one end of the gap to that at the other, so that the completed curve has no steps.
/// It is `None` if too little of the outline is free.
fn sector_shares(ellipse: &Ellipse, free: &[Position]) -> Option<[f64; SECTORS]> {
    let mut sums = [(0.0, 0.0); SECTORS];
    for &point in free {
        let (sum, count) = &mut sums[sector(ellipse, point) as usize % SECTORS];
        (*sum, *count) = (*sum + ellipse.share(point), *count + 1.0);
    }
    let seen: Vec<usize> = (0..SECTORS).filter(|&at| sums[at].1 > 0.0).collect();
    // The edges of a small object lie further apart than the sectors.
    let widest_step = (1.5 * SECTORS as f64 / (TAU * ellipse.radius())).ceil() as usize;
    let (mut shares, mut free_sectors) = ([1.0; SECTORS], 0);
    for (&from, &to) in seen.iter().zip(seen.iter().cycle().skip(1)) {
        let steps = (to + SECTORS - from - 1) % SECTORS + 1;
        let [first, last] = [from, to].map(|at| sums[at].0 / sums[at].1);
        (0..steps).for_each(|at| shares[(from + at) % SECTORS] = first + (last - first) * at as f64 / steps as f64);
        free_sectors += if steps <= widest_step { steps } else { 0 };
    }
    (free_sectors as f64 >= LEAST_FREE * SECTORS as f64).then_some(shares)
}

/// The share in a direction, between those in the middles of two sectors.
fn interpolated(shares: &[f64; SECTORS], sector: f64) -> f64 {
    let at = sector + SECTORS as f64 - 0.5;
    let [before, after] = [0, 1].map(|next| shares[(at as usize + next) % SECTORS]);
    before + at.fract() * (after - before)
}
