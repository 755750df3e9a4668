//! Merges objects: their hull, less the cheapest caps that hold what belongs to others.

use super::canvas::Canvas;
use super::carve::carve;
use super::edit::Action;
use super::{Attempt, NO_FIT, Promise, named};
use crate::geometry::hull::hull_of;
use crate::geometry::{Point, Run};

impl Canvas<'_> {
    pub(super) fn merge(&mut self, points: &[Point], promises: &[Promise]) -> Attempt<String> {
        if self.holds(Action::Merge, points) {
            return Ok(format!("The points already lie in {}.", named(&self.numbers_at(points))));
        }
        let known = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.sow(point, &[]))?;
        let numbers = self.numbers_at(points);
        let shapes = numbers.iter().map(|&number| self.shape(number)).collect::<Attempt<Vec<_>>>()?;
        let (&number, &(label, _)) = numbers.first().zip(shapes.first()).ok_or(NO_FIT)?;
        let mut runs: Vec<Run> = shapes.into_iter().flat_map(|shape| shape.1).collect();
        runs.sort_unstable_by_key(|run| (run.z, run.y, run.start));

        let is_own = |point: Point| numbers.contains(&self.at(point));
        let worth = |point: Point| match is_own(point) {
            true => Some(1.0),
            false => self.is_free(point).then(|| self.gain(point, label).max(0.0)),
        };
        let hull = hull_of(&runs, self.grid().ndim);
        let offers = hull.iter().flat_map(Run::points).map(|point| (point, worth(point)));
        let promised = promises.iter().filter(|(edit, _)| edit.action() != Action::Remove).flat_map(|each| &each.1);
        let keep: Vec<Point> = points.iter().chain(promised.filter(|&&point| is_own(point))).copied().collect();
        let merged = match self.is_convex(label) {
            true => carve(offers.collect(), &keep, self.grid().ndim).map_err(|obstacle| match self.at(obstacle) {
                0 => "pixels outside the region lie between the points, so no convex object holds them".to_string(),
                other => format!("object {other} lies between the points; merge it too, or remove it first"),
            })?,
            false => offers.filter_map(|(point, worth)| worth.map(|_| point)).collect(),
        };
        numbers.iter().try_for_each(|&number| self.erase(number))?;
        self.draw(number, label, merged, points[0])?;
        Ok(match known.len() {
            0 => format!("Added object {number}."),
            1 => format!("Extended object {number}."),
            _ => format!("Merged {} into {number}.", named(&known)),
        })
    }
}
