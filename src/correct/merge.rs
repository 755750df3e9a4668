//! Merges objects: takes their convex hull, and cuts off as little of it as keeps it clear of other objects.
//! Whole cells keep their nuclei, and those that may have any shape are only bridged.

use super::edit::Action;
use super::editor::Editor;
use super::nuclei::{NUCLEUS_VALUE, Nucleus};
use super::{Attempt, NO_FIT, impossible, named};
use crate::capacity;
use crate::geometry::carve::{Anchor, CANDIDATE_BYTES, carve};
use crate::geometry::hull::hull_of;
use crate::geometry::{Point, Run};

const NUCLEUS_CUT: &str = "no convex cell holds the nuclei and keeps clear of the other cells; merge those too";

impl Editor<'_> {
    pub(super) fn merge(&mut self, points: &[Point]) -> Attempt<String> {
        if self.holds(Action::Merge, points) {
            let unchanged = format!("The points already lie in {}.", named(&self.numbers_at(points)));
            return Ok(self.merge_nuclei(points)?.unwrap_or(unchanged));
        }
        let existing = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.ensure_object(point, &[]))?;
        let numbers = self.numbers_at(points);
        let shapes = numbers.iter().map(|&number| self.shape(number)).collect::<Attempt<Vec<_>>>()?;
        let (&number, &(label, _)) = numbers.first().zip(shapes.first()).ok_or_else(|| impossible(NO_FIT))?;
        let parts: Vec<&[Run]> = shapes.iter().map(|shape| &shape.1[..]).collect();
        let mut runs = parts.concat();
        runs.sort_unstable_by_key(|run| (run.z, run.y, run.start));
        let merged = match self.has_nuclei() && !self.is_convex(label) {
            true => self.bridged(&parts)?,
            // Stacking the objects again fills the hull, behind any object that lies between the parts.
            false if self.has_depths() => runs.iter().flat_map(Run::points).collect(),
            false => self.carved_hull(&numbers, &runs, label, points)?,
        };
        let nuclei: Vec<Nucleus> = parts.iter().flat_map(|part| self.nuclei_in(part)).collect();
        // A nucleus that the merged cell covers, and that none of its parts had, belongs to a cell that was removed.
        let covered = self.unowned_nuclei(merged.iter().copied());
        numbers.iter().try_for_each(|&number| self.erase(number))?;
        self.draw(number, label, merged, points[0])?;

        let kept = nuclei.iter().map(|nucleus| self.fitted_whole(nucleus, number, NUCLEUS_CUT));
        let joined = self.joined(kept.collect::<Attempt<_>>()?, |a, b| self.are_halves(a, b));
        let joined: Vec<Nucleus> = joined.iter().map(|nucleus| self.fitted(nucleus, number)).collect();
        self.replace_nuclei(number, &[nuclei, covered].concat(), &joined);
        Ok(match existing.len() {
            0 => format!("Added object {number}."),
            1 => format!("Extended object {number}."),
            _ => format!("Merged {} into {number}.", named(&existing)),
        })
    }

    /// The hull of the objects with these `numbers` and these `runs`, less what keeps it clear of other objects.
    fn carved_hull(&self, numbers: &[u32], runs: &[Run], label: u32, points: &[Point]) -> Attempt<Vec<Point>> {
        let is_own = |point: Point| numbers.binary_search(&self.at(point)).is_ok();
        let value = |point: Point| match is_own(point) {
            true => Some(if self.is_nucleus(point) { NUCLEUS_VALUE } else { 1.0 }),
            false => self.is_free(point).then(|| self.preference(point, label).max(0.0)),
        };
        let hull = hull_of(runs, self.grid().ndim);
        capacity::require("the merged object", CANDIDATE_BYTES * hull.iter().map(Run::len).sum::<usize>() as u64)?;
        let candidates = hull.iter().flat_map(Run::points).map(|point| (point, value(point)));

        // The merged object must keep the points of this edit, and those of earlier edits in its parts.
        let mut anchors: Vec<Anchor> = points.iter().map(|&point| Anchor { point, clicks: 1 }).collect();
        for earlier in self.constraints_in_force(runs.iter().copied()) {
            let own = earlier.points.iter().filter(|&&point| is_own(point));
            anchors.extend(own.map(|&point| Anchor { point, clicks: earlier.repeats }));
        }
        let blocked_by = |obstacle: Point| match self.at(obstacle) {
            0 => impossible("pixels outside the region lie between the points, so no convex object holds them"),
            other => impossible(format!("object {other} lies between the points; merge it too, or remove it first")),
        };
        match self.is_convex(label) {
            true => {
                carve(candidates.collect(), &anchors, self.grid().ndim, || self.watch.cancelled()).map_err(blocked_by)
            }
            false => Ok(candidates.filter_map(|(point, value)| value.map(|_| point)).collect()),
        }
    }
}
