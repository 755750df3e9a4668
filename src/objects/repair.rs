//! Makes sure that each object of a label with `L_k = {k}` is convex as an object.
//!
//! The Potts constraint lets a component's hull hold another component of its own label, which happens now and
//! then in 3D. Half-spaces then cut as few pixels off the object as make it convex. Such a cut opens no new dents.

use super::Objects;
use crate::geometry::{Components, Grid, HalfSpace, Point, Run, Step};
use crate::problem::{Rule, nonconvex_numbers, violations};
use rayon::prelude::*;

/// How many of the shortest steps serve as the normals of the half-spaces.
const NORMALS: usize = 13;

impl Objects<'_> {
    /// Trims the objects that should be convex and are not.
    pub fn repair(&mut self) {
        let strict = |label: u32| self.problem.hull(label).is_some_and(|allowed| allowed.iter().eq([label]));
        self.trim_nonconvex(&(0..self.problem.label_count() as u32).map(strict).collect::<Vec<_>>());
    }

    /// Removes the objects' pixels outside `region`, and makes them convex again. The costs make such pixels rare, but
    /// not impossible.
    pub fn confine(&mut self, region: &[bool]) {
        let outside = self.numbers.par_iter_mut().zip(region).filter(|(number, inside)| **number != 0 && !**inside);
        if outside.map(|(number, _)| *number = 0).count() > 0 {
            self.renumber();
            match self.problem.is_multicut() {
                true => self.trim_nonconvex(&[false, self.problem.is_convex()]),
                false => self.repair(),
            }
        }
    }

    /// Trims the objects that are not convex, among those of the labels that `strict` marks.
    fn trim_nonconvex(&mut self, strict: &[bool]) {
        let (problem, grid) = (self.problem, self.grid());
        if !strict.contains(&true) {
            return;
        }
        let mut broken = nonconvex_numbers(grid, &self.numbers, problem.steps());
        broken.retain(|&number| strict[self.labels[number as usize] as usize]);
        if broken.is_empty() {
            return;
        }
        let lost: Vec<Point> = broken.par_iter().flat_map_iter(|&n| trim(self.runs(n), problem.steps())).collect();
        lost.into_iter().for_each(|point| self.numbers[grid.index(point)] = 0);
        self.renumber();
    }
}

/// The pixels that an object must lose to be convex and in one piece, in raster order.
pub(crate) fn trim(runs: &[Run], steps: &[Step]) -> Vec<Point> {
    let bounds = Run::bounds(runs);
    let grid = Grid { shape: bounds.extent().map(|length| length as usize), ndim: 3 };
    let local = |point: Point| grid.index(std::array::from_fn(|axis| point[axis] - bounds.low[axis]));
    let all = || runs.iter().flat_map(Run::points);
    let mut mask = vec![0; grid.len()];
    all().for_each(|point| mask[local(point)] = 1);

    while let Some(&violation) = violations(&grid, &mask, steps, Rule::Objects).first() {
        let points: Vec<Point> = (0..grid.len()).filter(|&pixel| mask[pixel] == 1).map(|p| grid.point(p)).collect();
        let cap = |kept: HalfSpace| points.iter().filter(move |&&point| !kept.contains(point));
        let normals = steps.iter().take(NORMALS).flat_map(|step| [*step, step.map(|c| -c)]);
        let ends = [violation.first, violation.last].map(|pixel| grid.point(pixel));
        let cuts = normals.flat_map(|normal| ends.map(|end| HalfSpace::excluding(&normal, end)));
        let cheapest = cuts.min_by_key(|&kept| cap(kept).count()).expect("a violation has a step");
        cap(cheapest).for_each(|&point| mask[grid.index(point)] = 0);
    }
    let pieces = Components::find(&grid, &mask, |value| value == 1);
    let largest = pieces.iter().max_by_key(|runs| runs.iter().map(Run::len).sum::<usize>());
    largest.unwrap_or_default().iter().for_each(|run| mask[run.pixels(&grid)].fill(2));
    all().filter(|&point| mask[local(point)] != 2).collect()
}
