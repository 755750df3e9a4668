//! Keeps the nuclei right while whole cells are edited.
//!
//! The nuclei are a mask under the cells, and one nucleus is a connected piece of that mask within one cell. The mask
//! also holds unowned nuclei, whose cells were dropped or removed, so that `add` can give them back.
//! After each edit, every nucleus of a cell is convex and lies wholly in that cell.

use super::editor::Editor;
use super::history::Previous;
use super::{Attempt, impossible, named};
use crate::geometry::hull::hull_of;
use crate::geometry::{Components, Point, Run, pixel_count, points};
use crate::objects::trim;
use crate::problem::Exits;
use rustc_hash::FxHashSet;

/// The pixels of one nucleus, in raster order.
pub(super) type Nucleus = Vec<Run>;

/// The value of a pixel of a nucleus when a cell is carved, where other pixels have at most 1.
pub(super) const NUCLEUS_VALUE: f32 = 100.0;

/// The greatest share of a nucleus that an edit may trim off to fit it into its cell.
pub(super) const MOST_TRIMMED: f64 = 0.1;

/// The widest seam between the halves of a nucleus, in pixels.
const SEAM: i32 = 2;

/// Two nuclei are the halves of one if, with their seam, they fill this share of their convex hull.
/// Two equal discs that touch fill 0.88 of theirs.
const HALVES_FILL: f64 = 0.95;

/// Whether some runs hold a pixel.
pub(super) fn holds(runs: &[Run], point: Point) -> bool {
    let after = runs.partition_point(|run| [run.z, run.y, run.start] <= point);
    after > 0 && runs[after - 1].contains(point)
}

/// Some pixels as runs in raster order, with each pixel once.
pub(super) fn union(all: impl IntoIterator<Item = Point>) -> Vec<Run> {
    let mut all: Vec<Point> = all.into_iter().collect();
    all.sort_unstable();
    all.dedup();
    Run::joined(all)
}

/// The pixel that lies `by` pixels from `point` along an axis.
fn moved(mut point: Point, axis: usize, by: i32) -> Point {
    point[axis] += by;
    point
}

impl Editor<'_> {
    /// Whether the objects are whole cells.
    pub(super) fn has_nuclei(&self) -> bool {
        self.nuclei.is_some()
    }

    pub(super) fn is_nucleus(&self, point: Point) -> bool {
        self.nuclei.as_ref().is_some_and(|mask| mask.at(point) != 0)
    }

    /// The nuclei of the cell that has these pixels. Objects that are not whole cells have none.
    pub(super) fn nuclei_in(&self, cell: &[Run]) -> Vec<Nucleus> {
        if !self.has_nuclei() {
            return Vec::new();
        }
        let runs = Run::joined(points(cell).filter(|&point| self.is_nucleus(point)));
        Components::of_runs(self.grid(), &runs, |_, _| true).iter().map(<[Run]>::to_vec).collect()
    }

    /// The whole of each unowned nucleus that holds one of the `pixels`.
    pub(super) fn unowned_nuclei(&self, pixels: impl Iterator<Item = Point>) -> Vec<Nucleus> {
        let (is_unowned, mut found) = (|point: Point| self.is_nucleus(point) && self.at(point) == 0, Vec::new());
        for start in pixels.filter(|&point| is_unowned(point)) {
            if !found.iter().any(|nucleus: &Nucleus| holds(nucleus, start)) {
                found.extend(self.flood(start, usize::MAX, is_unowned));
            }
        }
        found
    }

    /// The pixels that `accepts` connects to `start`, unless they are more than `most`.
    pub(super) fn flood(&self, start: Point, most: usize, accepts: impl Fn(Point) -> bool) -> Option<Vec<Run>> {
        let (grid, mut reached, mut open) = (self.grid(), FxHashSet::from_iter([start]), vec![start]);
        while let Some(point) = open.pop() {
            let neighbours = grid.neighbours(grid.index(point)).map(|(_, other)| grid.point(other));
            open.extend(neighbours.filter(|&other| accepts(other) && reached.insert(other)));
            if reached.len() > most {
                return None;
            }
        }
        Some(union(reached))
    }

    /// The largest convex piece of a nucleus within the cell `number`.
    pub(super) fn fitted(&self, nucleus: &[Run], number: u32) -> Nucleus {
        let within = Run::joined(points(nucleus).filter(|&point| self.at(point) == number));
        let pieces = Components::of_runs(self.grid(), &within, |_, _| true);
        let Some(largest) = pieces.iter().max_by_key(|piece| pixel_count(piece)) else { return Vec::new() };
        if !self.problem.is_convex() || Exits::default().is_convex(largest, self.problem.steps()) {
            return largest.to_vec();
        }
        let lost = trim(largest, self.problem.steps());
        Run::joined(points(largest).filter(|point| lost.binary_search(point).is_err()))
    }

    /// As [`Self::fitted`], for a nucleus that must stay whole. `refusal` is the cause to give if it does not.
    pub(super) fn fitted_whole(&self, nucleus: &[Run], number: u32, refusal: &str) -> Attempt<Nucleus> {
        let kept = self.fitted(nucleus, number);
        match pixel_count(&kept) as f64 >= (1.0 - MOST_TRIMMED) * pixel_count(nucleus) as f64 {
            true => Ok(kept),
            false => Err(impossible(refusal)),
        }
    }

    /// Takes the `old` nuclei out of the mask and puts the `new` ones in, as an update of the cell `number`.
    pub(super) fn replace_nuclei(&mut self, number: u32, old: &[Nucleus], new: &[Nucleus]) {
        if !self.has_nuclei() {
            return;
        }
        let [old, new] = [old, new].map(|nuclei| union(points(&nuclei.concat())));
        let cleared = Run::joined(points(&old).filter(|&point| !holds(&new, point)));
        let added = Run::joined(points(&new).filter(|&point| !self.is_nucleus(point)));
        let changed = Run::bounds(&cleared).union(&Run::bounds(&added));
        if !(cleared.is_empty() && added.is_empty()) {
            self.set_mask(&cleared, &added);
            self.history.record(number, Previous::Nuclei { cleared, added }, changed);
        }
    }

    /// Makes one nucleus of those that some clicks in one cell lie in. Returns a sentence, unless there was only one.
    pub(super) fn merge_nuclei(&mut self, clicks: &[Point]) -> Attempt<Option<String>> {
        if !clicks.iter().any(|&click| self.is_nucleus(click)) {
            return Ok(None);
        }
        let number = self.at(clicks[0]);
        let old = self.nuclei_in(&self.shape(number)?.1);
        let is_clicked = |nucleus: &[Run]| clicks.iter().any(|&click| holds(nucleus, click));
        let count = old.iter().filter(|nucleus| is_clicked(nucleus)).count();
        if count < 2 {
            return Ok(None);
        }
        let joined = self.joined(old.clone(), |a, b| is_clicked(a) && is_clicked(b));
        let refusal = "no convex nucleus within the cell holds the points";
        let new = joined.iter().map(|nucleus| self.fitted_whole(nucleus, number, refusal));
        self.replace_nuclei(number, &old, &new.collect::<Attempt<Vec<_>>>()?);
        Ok(Some(format!("Merged {count} nuclei of {}.", named(&[number]))))
    }

    /// The nuclei, with each two that touch or `belong_together` replaced by their convex hull.
    pub(super) fn joined(
        &self,
        mut nuclei: Vec<Nucleus>,
        belong_together: impl Fn(&[Run], &[Run]) -> bool,
    ) -> Vec<Nucleus> {
        loop {
            let mut pairs = (0..nuclei.len()).flat_map(|b| (0..b).map(move |a| (a, b)));
            let are_one = |a: &[Run], b: &[Run]| touch(a, b) || belong_together(a, b);
            let Some((a, b)) = pairs.find(|&(a, b)| are_one(&nuclei[a], &nuclei[b])) else { return nuclei };
            let both = union(points(&nuclei[a]).chain(points(&nuclei[b])));
            nuclei[a] = hull_of(&both, self.grid().ndim);
            nuclei.remove(b);
        }
    }

    /// Whether two nuclei are the halves of one: only a seam parts them, and together they have no neck.
    pub(super) fn are_halves(&self, a: &[Run], b: &[Run]) -> bool {
        if Run::bounds(a).grown(SEAM + 1).intersection(&Run::bounds(b)).is_empty() {
            return false;
        }
        let hull = hull_of(&union(points(a).chain(points(b))), self.grid().ndim);
        let lies_between = |point: Point, axis: usize, sign: i32| {
            let reaches = |runs: &[Run], by: i32| holds(runs, moved(point, axis, sign * by));
            (1..=SEAM).any(|to_a| reaches(a, -to_a) && (1..=SEAM + 1 - to_a).any(|to_b| reaches(b, to_b)))
        };
        let is_seam = |point: Point| (0..3).any(|axis| lies_between(point, axis, 1) || lies_between(point, axis, -1));
        let filled = points(&hull).filter(|&point| holds(a, point) || holds(b, point) || is_seam(point)).count();
        filled as f64 >= HALVES_FILL * pixel_count(&hull) as f64
    }
}

/// Whether two sets of pixels overlap, or have pixels side by side.
fn touch(a: &[Run], b: &[Run]) -> bool {
    let is_beside = |point: Point| (0..3).any(|axis| (-1..=1).any(|by| holds(b, moved(point, axis, by))));
    !Run::bounds(a).grown(1).intersection(&Run::bounds(b)).is_empty() && points(a).any(is_beside)
}
