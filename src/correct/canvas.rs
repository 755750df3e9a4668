//! A segmentation while it is edited. Objects are replaced whole, and each replacement can be taken back.

use super::{Attempt, History, NO_FIT};
use crate::geometry::{Bounds, Components, Grid, Point, Run};
use crate::image::Image;
use crate::objects::{Object, Place, trim};
use crate::options::{Mode, Options};
use crate::problem::{Exits, Problem};

const STALE: &str = "the labels no longer match the list of objects";

pub(crate) struct Canvas<'a> {
    pub labels: &'a mut [u32],
    /// Each pixel's class and each label's, where there are several.
    pub classes: Option<(&'a mut [u8], &'a [u8])>,
    /// In the order of their numbers.
    pub objects: &'a mut Vec<Object>,
    pub history: &'a mut History,
    pub problem: &'a Problem,
    pub image: &'a Image,
    pub settings: &'a Options,
}

/// An object with its pixels, in raster order.
type Drawn = (Object, Vec<Run>);

/// One replacement of an object.
#[derive(Clone, Debug)]
pub(super) struct Swap {
    pub number: u32,
    before: Option<Drawn>,
    /// The pixels that may have changed.
    pub changed: Bounds,
}

impl<'a> Canvas<'a> {
    pub(super) fn grid(&self) -> &'a Grid {
        self.problem.grid()
    }

    /// The size of a pixel in units of its width, as the costs took it.
    pub(super) fn spacing(&self) -> [f32; 3] {
        self.image.spaced(self.settings.slice_spacing).spacing()
    }

    pub(super) fn window(&self, bounds: Bounds) -> Image {
        self.image.crop(bounds).spaced(self.settings.slice_spacing)
    }

    /// A point as the user writes it.
    pub(super) fn coordinates(&self, point: Point) -> Vec<usize> {
        point[self.grid().axes()].iter().map(|&c| c as usize).collect()
    }

    pub(super) fn at(&self, point: Point) -> u32 {
        self.labels[self.grid().index(point)]
    }

    /// The objects at some points, each once and in rising order.
    pub(super) fn numbers_at(&self, points: &[Point]) -> Vec<u32> {
        let mut numbers: Vec<u32> = points.iter().map(|&point| self.at(point)).filter(|&number| number != 0).collect();
        numbers.sort_unstable();
        numbers.dedup();
        numbers
    }

    /// Whether a new object may have a pixel.
    pub(super) fn is_free(&self, point: Point) -> bool {
        self.at(point) == 0 && self.image.region.as_ref().is_none_or(|region| region[self.grid().index(point)])
    }

    /// How much the costs prefer `label` to the background at a pixel, from -1 to 1.
    pub(super) fn gain(&self, point: Point, label: u32) -> f32 {
        let (problem, pixel) = (self.problem, self.grid().index(point));
        match problem.is_multicut() {
            true => 2.0 * f32::from(self.labels[pixel] != 0) - 1.0,
            false => (problem.unary(0)[pixel] - problem.unary(label)[pixel]).clamp(-1.0, 1.0),
        }
    }

    /// Whether the objects of a label were promised to be convex.
    pub(super) fn is_convex(&self, label: u32) -> bool {
        let problem = self.problem;
        let is_bound = || problem.hull(label).is_some_and(|allowed| allowed.iter().count() < problem.label_count());
        problem.is_convex() && !self.settings.tessellates() && (problem.is_multicut() || is_bound())
    }

    /// Refuses a label that is convex only with what covers it, or that covers such a one.
    pub(super) fn require_alone(&self, label: u32) -> Attempt<()> {
        let shares = |hull: Option<_>| hull.is_some_and(|all: Vec<u32>| all.len() > 1 && all.contains(&label));
        let mut bound = (1..self.problem.label_count() as u32).filter(|&other| self.is_convex(other));
        match bound.any(|other| shares(self.problem.hull(other).map(|allowed| allowed.iter().collect()))) {
            true => Err(format!("class {} is not edited, as the option hull lets it overlap", self.class(label))),
            false => Ok(()),
        }
    }

    fn class(&self, label: u32) -> u32 {
        self.classes.as_ref().map_or(1, |(_, classes)| classes[label as usize].into())
    }

    /// The Potts label and the pixels of an object that may be edited.
    pub(super) fn shape(&self, number: u32) -> Attempt<(u32, Vec<Run>)> {
        let (object, runs) = self.drawn(number).ok_or(STALE)?;
        let label = (1..self.problem.label_count() as u32).find(|&label| self.class(label) == object.class);
        self.require_alone(label.unwrap_or(1)).map(|()| (label.unwrap_or(1), runs))
    }

    fn drawn(&self, number: u32) -> Option<Drawn> {
        let object = &self.objects[self.objects.binary_search_by_key(&number, |object| object.label).ok()?];
        let points = object.bounds().intersection(&self.grid().bounds()).points();
        Some((object.clone(), Run::joined(points.filter(|&point| self.at(point) == number))))
    }

    /// A number that no object has had.
    pub(super) fn new_number(&self) -> u32 {
        let earlier = self.history.swaps.iter().map(|swap| swap.number);
        let highest = earlier.chain(self.objects.last().map(|object| object.label)).max().unwrap_or(0);
        (highest + 1).max(self.history.least_new_number)
    }

    /// Makes `number` the piece of `points` that holds `anchor`. They are in raster order, and free or its own.
    pub(super) fn draw(&mut self, number: u32, label: u32, points: Vec<Point>, anchor: Point) -> Attempt<()> {
        let pieces = Components::of_runs(self.grid(), &Run::joined(points), |_, _| true);
        let piece = pieces.iter().find(|runs| runs.iter().any(|run| run.contains(anchor)));
        let mut runs = piece.ok_or(NO_FIT)?.to_vec();
        // A piece of a convex set is nearly always convex itself.
        if self.is_convex(label) && !Exits::default().is_convex(&runs, self.problem.steps()) {
            let lost = trim(&runs, self.problem.steps());
            runs = Run::joined(runs.iter().flat_map(Run::points).filter(|point| lost.binary_search(point).is_err()));
        }
        let object = Object::new(number, &runs, &Place::of(self.image), &self.image.channels);
        let object = Object { class: self.class(label), confidence: 1.0, ..object };
        self.swap(number, (!runs.is_empty()).then_some((object, runs)));
        Ok(())
    }

    pub(super) fn erase(&mut self, number: u32) -> Attempt<()> {
        self.shape(number).map(|_| self.swap(number, None))
    }

    /// Records that the user has vouched for an object.
    pub(super) fn confirm(&mut self, number: u32) -> Attempt<()> {
        let (object, runs) = self.drawn(number).ok_or(STALE)?;
        self.swap(number, Some((Object { confidence: 1.0, ..object }, runs)));
        Ok(())
    }

    pub(super) fn restore(&mut self, swap: Swap) {
        self.replace(swap.number, swap.before);
    }

    fn swap(&mut self, number: u32, after: Option<Drawn>) {
        let new = after.as_ref().map_or(Vec::new(), |(_, runs)| runs.clone());
        let before = self.replace(number, after);
        let old = before.as_ref().map_or(&[][..], |(_, runs)| runs);
        let changed = if old == new { Bounds::EMPTY } else { Run::bounds(old).union(&Run::bounds(&new)) };
        self.history.swaps.push(Swap { number, before, changed });
    }

    /// Returns the object that had the number.
    fn replace(&mut self, number: u32, after: Option<Drawn>) -> Option<Drawn> {
        let (before, at) = (self.drawn(number), self.objects.partition_point(|object| object.label < number));
        if let Some((_, runs)) = &before {
            self.paint(runs, 0, self.class(0));
            self.objects.remove(at);
        }
        if let Some((object, runs)) = after {
            self.paint(&runs, number, object.class);
            self.objects.insert(at, object);
        }
        before
    }

    /// A pixel under a stroke keeps the stroke's class.
    fn paint(&mut self, runs: &[Run], number: u32, class: u32) {
        let (grid, image) = (self.grid(), self.image);
        let strokes = image.scribbles.as_ref().filter(|_| self.settings.mode == Mode::Scribbles);
        for pixel in runs.iter().flat_map(|run| run.pixels(grid)) {
            self.labels[pixel] = number;
            if let Some((classes, _)) = self.classes.as_mut().filter(|_| strokes.is_none_or(|all| all[pixel] == 0)) {
                classes[pixel] = class as u8;
            }
        }
    }
}
