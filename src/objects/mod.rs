//! From a solution to numbered objects, their measurements and their outlines.
//!
//! Label 0 of a Potts solution is background. Each component of another label, or of a multicut, is an object.

mod holes;
mod kind;
mod measure;
mod outline;
mod properties;
mod regions;
mod repair;
mod seams;
mod support;
mod tessellate;
#[cfg(test)]
mod tests;

use crate::geometry::{Components, Grid, Run};
use crate::pages;
use crate::problem::Problem;
pub(crate) use kind::{KindLayer, ObjectKind};
pub use measure::Object;
pub(crate) use measure::Place;
pub(crate) use outline::{Contour, Outline, Polygon, outline, outlines};
pub(crate) use properties::{NEGATIVE, POSITIVE, Properties};
use rayon::prelude::*;
pub(crate) use regions::{Regions, Section};
pub(crate) use repair::trim;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// How many runs one parallel task takes, so that one huge object is shared between the threads.
const RUNS_PER_TASK: usize = 256;

/// Whether some pixels lie on a face of the image, or beside a pixel that is not in `region`.
/// An axis of length 1 has no faces.
pub(crate) fn touches_border(grid: &Grid, region: Option<&[bool]>, runs: &[Run]) -> bool {
    let (bounds, size) = (Run::bounds(runs), grid.bounds().high);
    let mut beside = runs.iter().flat_map(|run| run.pixels(grid)).flat_map(|pixel| grid.neighbours(pixel));
    (0..3).any(|axis| size[axis] > 1 && (bounds.low[axis] == 0 || bounds.high[axis] == size[axis]))
        || region.is_some_and(|region| beside.any(|(_, pixel)| !region[pixel]))
}

/// The numbered objects of a solution, while the steps after the solve grow, trim and drop them.
pub(crate) struct Objects<'a> {
    pub problem: &'a Problem,
    /// For each pixel, the number of its object, or 0.
    numbers: Vec<u32>,
    /// For each number, the Potts label of that object: 0 for the background, and 1 throughout a multicut.
    labels: Vec<u32>,
    /// The pixels of each object, in the order of their numbers. After `numbers` is edited, this is out of date until
    /// `renumber` runs.
    components: Components,
    /// The index in `components` of each object that has not been dropped, in the order of their numbers.
    kept: Vec<usize>,
}

impl<'a> Objects<'a> {
    /// The objects of a feasible solution, numbered in the order of their first pixels.
    pub fn of(problem: &'a Problem, solution: &[u32]) -> Self {
        let grid = problem.grid();
        let components = Components::find(grid, solution, |label| problem.is_multicut() || label != 0);
        let label = |component| if problem.is_multicut() { 1 } else { solution[components.first_pixel(component)] };
        let labels = std::iter::once(0).chain((0..components.len()).map(label)).collect();
        let kept: Vec<usize> = (0..components.len()).collect();
        let mut objects = Self { problem, numbers: pages::zeros(grid.len()), labels, components, kept };
        objects.paint(objects.kept.iter().copied().zip(1..).collect());
        objects
    }

    /// Drops the objects of fewer than `min_size` pixels, unless one of their pixels is painted in `strokes`.
    /// A dropped object that lies in an object of another class leaves its pixels to that object.
    pub fn drop_small(&mut self, min_size: usize, strokes: Option<&[u8]>) {
        let grid = *self.grid();
        let painted = |run: &Run| strokes.is_some_and(|strokes| strokes[run.pixels(&grid)].iter().any(|&s| s != 0));
        let keep = |runs: &[Run]| runs.iter().map(Run::len).sum::<usize>() >= min_size || runs.iter().any(painted);
        if self.problem.label_count() <= 2 {
            return self.retain(keep);
        }
        self.dissolve(&self.list().iter().map(|(_, runs)| !keep(runs)).collect::<Vec<_>>());
    }

    /// Each object's label and pixels.
    pub fn list(&self) -> Vec<(u32, &[Run])> {
        (1..=self.len() as u32).map(|number| (self.labels[number as usize], self.runs(number))).collect()
    }

    /// Drops the objects that `dropped` marks, in the order of [`Self::list`], and gives their pixels to the objects
    /// that they lie in.
    pub fn dissolve(&mut self, dropped: &[bool]) {
        if dropped.contains(&true) {
            self.merge_into_surroundings(&[&[false], dropped].concat());
        }
    }

    /// Drops the objects of more than `max_size` pixels.
    pub fn drop_large(&mut self, max_size: usize) {
        self.retain(|runs| runs.iter().map(Run::len).sum::<usize>() <= max_size);
    }

    /// Drops the objects on the border of the image, or of its `region`.
    pub fn drop_border(&mut self, region: Option<&[bool]>) {
        let grid = self.grid();
        self.retain(|runs| !touches_border(grid, region, runs));
    }

    /// The class of each pixel: the one painted on it in `strokes`, or else its object's. `classes` is the class of
    /// each label.
    pub fn class_image(&self, classes: &[u8], strokes: Option<&[u8]>) -> Vec<u8> {
        let class = |pixel: usize| match strokes.map_or(0, |strokes| strokes[pixel]) {
            0 => classes[self.label_at(pixel)],
            painted => painted,
        };
        (0..self.numbers.len()).into_par_iter().map(class).collect()
    }

    /// How many painted pixels have ended in another class than their stroke's.
    pub fn overruled(&self, classes: &[u8], strokes: &[u8]) -> usize {
        let painted = strokes.par_iter().enumerate().filter(|&(_, &class)| class != 0);
        painted.filter(|&(pixel, &class)| class != classes[self.label_at(pixel)]).count()
    }

    /// Each pixel's object number, or 0.
    pub fn numbers(&self) -> &[u32] {
        &self.numbers
    }

    /// Replaces the objects by the `objects` of another label image, which uses the same numbers. An object may then be
    /// in pieces, which any step that grows or trims objects would part again.
    pub fn redraw(&mut self, numbers: Vec<u32>, objects: &Regions) {
        let mut old = objects.numbers.clone();
        old.sort_unstable_by_key(|&number| objects.runs(number)[0].pixels(self.grid()).start);
        self.components = Components::of_groups(self.grid(), old.iter().map(|&number| objects.runs(number)));
        (self.numbers, self.kept) = (numbers, (0..old.len()).collect());
        self.take_numbers_from(old);
    }

    /// The label image: each pixel's object number, or 0.
    pub fn into_numbers(self) -> Vec<u32> {
        self.numbers
    }

    fn grid(&self) -> &'a Grid {
        self.problem.grid()
    }

    /// The Potts label of the object at a pixel.
    fn label_at(&self, pixel: usize) -> usize {
        self.labels[self.numbers[pixel] as usize] as usize
    }

    fn len(&self) -> usize {
        self.kept.len()
    }

    fn runs(&self, number: u32) -> &[Run] {
        self.components.runs(self.kept[number as usize - 1])
    }

    /// Keeps the objects that `keep` accepts, and closes the gaps in their numbers.
    pub fn retain(&mut self, keep: impl Fn(&[Run]) -> bool + Sync) {
        let stays: Vec<bool> = self.kept.par_iter().map(|&component| keep(self.components.runs(component))).collect();
        let (mut kept, mut labels, mut changes) = (Vec::new(), vec![0], Vec::new());
        for ((old, &component), stays) in (1..).zip(&self.kept).zip(stays) {
            if stays {
                kept.push(component);
                labels.push(self.labels[old as usize]);
            }
            let new = if stays { kept.len() as u32 } else { 0 };
            if new != old {
                changes.push((component, new));
            }
        }
        (self.kept, self.labels) = (kept, labels);
        self.paint(changes);
    }

    /// Finds the objects again after `numbers` was edited.
    fn renumber(&mut self) {
        self.components = Components::find(self.grid(), &self.numbers, |number| number != 0);
        self.kept = (0..self.components.len()).collect();
        let old: Vec<u32> = self.kept.iter().map(|&each| self.numbers[self.components.first_pixel(each)]).collect();
        self.take_numbers_from(old);
    }

    /// Numbers the components in their order. `old` has the number that each has in the label image so far.
    fn take_numbers_from(&mut self, old: Vec<u32>) {
        self.labels = std::iter::once(0).chain(old.iter().map(|&number| self.labels[number as usize])).collect();
        self.paint((0..).zip(1..).zip(old).filter_map(|(change, old)| (change.1 != old).then_some(change)).collect());
    }

    /// Writes object numbers into the label image. Each change is a component's index and its new number.
    fn paint(&mut self, changes: Vec<(usize, u32)>) {
        let grid = self.grid();
        self.edit(|objects, numbers| {
            changes.into_par_iter().for_each(|(component, number)| {
                objects.components.runs(component).par_chunks(RUNS_PER_TASK).for_each(|runs| {
                    let pixels = runs.iter().flat_map(|run| &numbers[run.pixels(grid)]);
                    pixels.for_each(|pixel| pixel.store(number, Relaxed));
                });
            });
        });
    }

    /// Lends the label image to `work` as atomics, so that parallel tasks can each write pixels of their own. Nothing
    /// is copied.
    fn edit<T>(&mut self, work: impl FnOnce(&Self, &[AtomicU32]) -> T) -> T {
        let numbers: Vec<AtomicU32> = std::mem::take(&mut self.numbers).into_iter().map(AtomicU32::new).collect();
        let result = work(self, &numbers);
        self.numbers = numbers.into_iter().map(AtomicU32::into_inner).collect();
        result
    }
}
