//! The lattice lines on which a [cut](super::cuts) looks violated: two ends that are joined to one object, and between
//! them a *gap*, a pixel that may not lie in the object's hull.

use super::part::{CLOSED, Object, Part};
use super::states::States;
use super::variables::{Literal, ONE, clamp};
use crate::geometry::{Bounds, Point, Step};
use crate::problem::LabelSet;

/// A search ends once this many directions have given a line.
const ENOUGH: usize = 2;

/// A line with a gap, and how promising its cut is.
#[derive(Clone, Copy)]
pub(super) struct Line {
    score: i32,
    pub ends: [usize; 2],
    pub gap: usize,
}

/// What the search needs to know of one object.
pub(super) struct Target<'a> {
    pub object: u32,
    pub label: u32,
    hull: LabelSet,
    /// Whether a stranger may lie in the hull.
    has_covers: bool,
    bounds: Bounds,
    /// Each step of the lines in both senses, with what it adds to a pixel's number.
    rays: &'a [(Step, isize)],
}

impl<'a> Target<'a> {
    /// `None` if the ground may lie in the object's hull.
    pub fn new(states: &States, number: u32, object: &Object, rays: &'a [(Step, isize)]) -> Option<Self> {
        let Object { label, bounds, .. } = *object;
        let hull = states.problem.hull(label).filter(|hull| !hull.contains(states.ground))?;
        let has_covers = (0..states.problem.label_count() as u32).any(|other| other != label && hull.contains(other));
        Some(Self { object: number, label, hull, has_covers, bounds, rays })
    }
}

/// A level as a value, with a little of its overshoot, so that ties go to the pixel with more cost left.
#[inline(always)]
fn graded(level: i32) -> i32 {
    clamp(level) + (level.clamp(-ONE, 2 * ONE) - clamp(level)) / 4
}

/// Advances a cheap sequence of random bits, which break ties.
#[inline(always)]
fn shake(noise: &mut u32) -> u32 {
    *noise = noise.wrapping_mul(0x2c92_77b5);
    *noise
}

/// How many steps from a point of a box stay in it.
#[inline]
fn steps_within(bounds: &Bounds, point: Point, step: &Step) -> i32 {
    let along = |axis: usize| match step[axis] {
        0 => i32::MAX,
        1 => bounds.high[axis] - 1 - point[axis],
        -1 => point[axis] - bounds.low[axis],
        by if by > 0 => (bounds.high[axis] - 1 - point[axis]) / by,
        by => (point[axis] - bounds.low[axis]) / -by,
    };
    along(0).min(along(1)).min(along(2))
}

impl Part {
    /// The literals of which one is true if a pixel of the part may lie in the target's hull.
    #[inline(always)]
    pub fn gap_literals(&self, at: usize, target: &Target) -> [Option<Literal>; 2] {
        let variables = self.variables();
        if target.hull.contains(self.homes[at].into()) {
            [Some(variables.inside(at)), target.has_covers.then(|| variables.stranger(at))]
        } else if variables.level(variables.stranger(at)) <= variables.level(variables.outside(at)) {
            [Some(variables.stranger(at)), None]
        } else {
            [Some(variables.outside(at)), None]
        }
    }

    /// About how far the programme lets a pixel lie in the target's hull.
    #[inline(always)]
    pub fn allowed(&self, at: usize, target: &Target) -> i32 {
        if self.is_home(at, target.label) && !target.has_covers {
            return graded(self.variables().x(at));
        } else if self.homes[at] == CLOSED {
            return 2 * ONE;
        }
        match self.gap_literals(at, target).map(|literal| literal.map(|literal| self.variables().level(literal))) {
            [Some(own), Some(cover)] => graded(own.max(cover)) + clamp(own.min(cover)),
            [own, _] => graded(own.unwrap_or(ONE)),
        }
    }

    /// About how firmly the programme joins a pixel to the target; `None` if not at all.
    #[inline(always)]
    fn joined(&self, at: usize, target: &Target) -> Option<i32> {
        match self.owners[at] == target.object {
            true => self.is_home(at, target.label).then(|| clamp(self.variables().x(at))),
            false => self.links.to(at, target.object).map(|link| link.strength),
        }
    }

    /// What speaks for a pixel as an end, besides how it is joined: the cost that it has left, and some noise.
    #[inline(always)]
    fn merit(&self, at: usize, noise: u32) -> i32 {
        (self.variables().x(at).clamp(ONE, ONE + ONE / 4) - ONE) / 4 + (noise >> 25) as i32
    }

    /// A line whose gap is this pixel of the target, and which looks violated by more than `margin`.
    pub fn line_through(&mut self, gap: usize, margin: i32, target: &Target) -> Option<Line> {
        let (point, least) = (self.point(gap), clamp(self.allowed(gap, target)) + margin);
        let (first, mut noise) = (2 * self.rng.usize(..target.rays.len().max(2) / 2), self.rng.u32(..) | 1);
        let mut best_end = |(step, offset): &(Step, isize)| {
            let (mut at, mut best) = (gap, (least, None));
            for _ in 0..steps_within(&target.bounds, point, step) {
                at = at.wrapping_add_signed(*offset);
                let Some(joined) = self.joined(at, target) else { break };
                let score = joined + self.merit(at, shake(&mut noise));
                if score > best.0 {
                    best = (score, Some(at));
                } else if best.0 > ONE && noise >> 31 == 0 {
                    break;
                }
            }
            Some((best.0, best.1?))
        };
        let directions = target.rays[first..].chunks_exact(2).chain(target.rays[..first].chunks_exact(2));
        let lines = directions.filter_map(|rays| {
            let (before, after) = (best_end(&rays[0])?, best_end(&rays[1])?);
            Some(Line { score: before.0 + after.0 - ONE, ends: [before.1, after.1], gap })
        });
        lines.filter(|line| line.score > least).take(ENOUGH).max_by_key(|line| line.score)
    }

    /// A line that starts at `end` and looks violated. Its gap and its other end may fall short by `spare` together.
    pub fn line_from(&mut self, end: usize, spare: i32, target: &Target) -> Option<Line> {
        let point = self.point(end);
        let bounds = target.bounds.union(&Bounds::at(point));
        let (first, mut noise) = (self.rng.usize(..target.rays.len().max(1)), self.rng.u32(..) | 1);
        let along = |(step, offset): &(Step, isize)| {
            let (mut at, mut gap, mut inside, mut best) = (end, (spare, end), 0, None::<Line>);
            for _ in 0..steps_within(&bounds, point, step) {
                at = at.wrapping_add_signed(*offset);
                shake(&mut noise);
                if gap.1 != end
                    && let Some(joined) = self.joined(at, target).filter(|joined| spare + joined > ONE + clamp(gap.0))
                {
                    let line = Line { score: joined - gap.0 + self.merit(at, noise), ends: [end, at], gap: gap.1 };
                    best = best.filter(|best| best.score >= line.score).or(Some(line));
                }
                // A gap beyond the first pixels of the object would be one that it fills.
                inside += i32::from(self.owners[at] == target.object);
                if inside > if gap.1 == end { 0 } else { 2 } {
                    break;
                }
                gap = gap.min((self.allowed(at, target) + (noise >> 26) as i32, at));
            }
            best
        };
        let lines = target.rays[first..].iter().chain(&target.rays[..first]).filter_map(along);
        lines.take(ENOUGH + 1).max_by_key(|line| line.score)
    }
}
