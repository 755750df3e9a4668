//! A segmentation while it is edited. Objects are replaced whole, and each replacement can be taken back.

use super::history::{DrawnObject, History, ObjectUpdate, Previous};
use super::{Attempt, NO_FIT, Refusal, impossible};
use crate::control::Watch;
use crate::geometry::{Bounds, Components, Grid, PackedLabels, Point, Run};
use crate::image::Image;
use crate::objects::{Object, Place, trim};
use crate::options::Options;
use crate::problem::{Exits, Problem};
use rustc_hash::FxHashMap;

const STALE: &str = "the labels no longer match the list of objects";

/// The parts of a segmentation that an edit reads or changes.
pub(crate) struct Editor<'a> {
    /// Each pixel's object number, or 0. Elsewhere in this folder, a "label" is a label of the problem.
    pub labels: &'a mut [u32],
    /// The class of each pixel, and of each label of the problem, where there are several classes.
    pub classes: Option<(&'a mut [u8], &'a [u8])>,
    /// The mask of the nuclei, where the objects are whole cells.
    pub nuclei: Option<&'a mut PackedLabels>,
    /// The objects, in the order of their numbers.
    pub objects: &'a mut Vec<Object>,
    pub history: &'a mut History,
    pub problem: &'a Problem,
    pub image: &'a Image,
    pub settings: &'a Options,
    pub watch: Watch,
    /// The former object number at each pixel that an earlier edit names and the current edit has painted.
    pub overwritten: FxHashMap<Point, u32>,
}

impl<'a> Editor<'a> {
    /// Ends the current edit if the caller has cancelled.
    pub(super) fn heed_cancel(&self) -> Attempt<()> {
        if self.watch.cancelled() { Err(Refusal::Cancelled) } else { Ok(()) }
    }

    pub(super) fn grid(&self) -> &'a Grid {
        self.problem.grid()
    }

    /// The size of a pixel in units of its width, as the costs used it.
    pub(super) fn spacing(&self) -> [f32; 3] {
        self.image.spaced(self.settings.slice_spacing).spacing()
    }

    /// The part of the image within `bounds`, in the channels that show the objects, and with the slice spacing that
    /// the costs used.
    pub(super) fn crop(&self, bounds: Bounds) -> Image {
        let part = self.image.crop(bounds).spaced(self.settings.slice_spacing);
        let Options { cells, nuclei, spots, .. } = self.settings;
        let role = [cells, nuclei, spots].into_iter().find(|role| self.settings.has_roles() && !role.is_empty());
        // A role that the run has left at `auto`, as in a stained smear, is shown by all the colours.
        match role.and_then(|role| part.legend().find_all(role, "channel").ok()) {
            Some(chosen) => part.with_other_channels(chosen.iter().map(|&at| part.channels[at].clone()).collect()),
            None => part,
        }
    }

    /// A point as the user writes it.
    pub(super) fn coordinates(&self, point: Point) -> Vec<usize> {
        point[self.grid().axes()].iter().map(|&c| c as usize).collect()
    }

    /// The number of the object at a pixel, or 0.
    pub(super) fn at(&self, point: Point) -> u32 {
        self.labels[self.grid().index(point)]
    }

    /// The numbers of the objects at some points, each once and in rising order.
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
    pub(super) fn preference(&self, point: Point, label: u32) -> f32 {
        let (problem, pixel) = (self.problem, self.grid().index(point));
        match problem.is_multicut() {
            true => 2.0 * f32::from(self.labels[pixel] != 0) - 1.0,
            false => (problem.unary(0)[pixel] - problem.unary(label)[pixel]).clamp(-1.0, 1.0),
        }
    }

    /// Whether the run required the objects of a label to be convex.
    pub(super) fn is_convex(&self, label: u32) -> bool {
        let problem = self.problem;
        let is_constrained =
            || problem.hull(label).is_some_and(|allowed| allowed.iter().count() < problem.label_count());
        problem.is_convex() && !self.settings.tessellates() && (problem.is_multicut() || is_constrained())
    }

    /// Refuses a label that shares its hull with another under the option `hull`, as an apple does with the orange
    /// behind it. An edit of one such object could leave the other with a dent.
    pub(super) fn require_editable(&self, label: u32) -> Attempt<()> {
        let shares = |hull: Option<_>| hull.is_some_and(|all: Vec<u32>| all.len() > 1 && all.contains(&label));
        let mut convex = (1..self.problem.label_count() as u32).filter(|&other| self.is_convex(other));
        match convex.any(|other| shares(self.problem.hull(other).map(|allowed| allowed.iter().collect()))) {
            true => Err(impossible(format!(
                "class {} is not edited, as the option hull lets it overlap",
                self.class(label)
            ))),
            false => Ok(()),
        }
    }

    fn class(&self, label: u32) -> u32 {
        self.classes.as_ref().map_or(1, |(_, classes)| classes[label as usize].into())
    }

    /// An object's label in the problem, and its pixels. An object that may not be edited is refused.
    pub(super) fn shape(&self, number: u32) -> Attempt<(u32, Vec<Run>)> {
        let (object, runs) = self.drawn(number).ok_or_else(|| impossible(STALE))?;
        let label = (1..self.problem.label_count() as u32).find(|&label| self.class(label) == object.class);
        self.require_editable(label.unwrap_or(1)).map(|()| (label.unwrap_or(1), runs))
    }

    fn index_of(&self, number: u32) -> Option<usize> {
        self.objects.binary_search_by_key(&number, |object| object.label).ok()
    }

    fn drawn(&self, number: u32) -> Option<DrawnObject> {
        let object = &self.objects[self.index_of(number)?];
        let points = object.bounds().intersection(&self.grid().bounds()).points();
        Some((object.clone(), Run::joined(points.filter(|&point| self.at(point) == number))))
    }

    /// A number that no object has had.
    pub(super) fn new_number(&self) -> Attempt<u32> {
        let highest = self.history.highest_number().max(self.objects.last().map_or(0, |object| object.label));
        let next = highest.checked_add(1).ok_or_else(|| impossible("no object number is left"))?;
        Ok(next.max(self.history.least_new_number))
    }

    pub(super) fn confidence(&self, number: u32) -> f64 {
        self.index_of(number).map_or(1.0, |index| self.objects[index].confidence)
    }

    /// The connected piece of some `points`, which are in raster order, that holds `anchor`.
    pub(super) fn piece_at(&self, points: Vec<Point>, anchor: Point) -> Attempt<Vec<Run>> {
        let pieces = Components::of_runs(self.grid(), &Run::joined(points), |_, _| true);
        let piece = pieces.iter().find(|runs| runs.iter().any(|run| run.contains(anchor)));
        Ok(piece.ok_or_else(|| impossible(NO_FIT))?.to_vec())
    }

    /// Makes the object `number` the connected piece of `points` that holds `anchor`. An object that others may hide
    /// gets all of the points.
    ///
    /// The points are in raster order, and each is either free or already that object's.
    pub(super) fn draw(&mut self, number: u32, label: u32, points: Vec<Point>, anchor: Point) -> Attempt<()> {
        // A cancel may have cut short the search for the points.
        self.heed_cancel()?;
        let mut runs = if self.has_depths() { Run::joined(points) } else { self.piece_at(points, anchor)? };
        // A piece of a convex set is nearly always convex itself.
        if self.is_convex(label) && !self.has_depths() && !Exits::default().is_convex(&runs, self.problem.steps()) {
            let lost = trim(&runs, self.problem.steps());
            runs = Run::joined(runs.iter().flat_map(Run::points).filter(|point| lost.binary_search(point).is_err()));
        }
        let object = Object::new(number, &runs, &Place::of(self.image), &self.image.channels);
        let object = Object { class: self.class(label), confidence: 1.0, ..object };
        self.update(number, (!runs.is_empty()).then_some((object, runs)));
        Ok(())
    }

    pub(super) fn erase(&mut self, number: u32) -> Attempt<()> {
        self.shape(number).map(|_| self.update(number, None))
    }

    /// Records that the user has vouched for an object: its confidence becomes 1.
    pub(super) fn confirm(&mut self, number: u32) -> Attempt<()> {
        let index = self.index_of(number).ok_or_else(|| impossible(STALE))?;
        let confidence = std::mem::replace(&mut self.objects[index].confidence, 1.0);
        self.history.record(number, Previous::Confidence(confidence), Bounds::EMPTY);
        Ok(())
    }

    /// Clears some pixels of the mask of nuclei, and sets others.
    pub(super) fn set_mask(&mut self, cleared: &[Run], added: &[Run]) {
        if let Some(mask) = &mut self.nuclei {
            mask.fill(cleared, 0);
            mask.fill(added, 1);
        }
    }

    /// Takes back the latest update that is still in effect.
    pub(super) fn revert(&mut self, update: ObjectUpdate) {
        match update.previous {
            Previous::Object(previous) => drop(self.replace(update.number, previous)),
            Previous::Nuclei { cleared, added } => self.set_mask(&added, &cleared),
            Previous::Confidence(confidence) => {
                if let Some(index) = self.index_of(update.number) {
                    self.objects[index].confidence = confidence;
                }
            }
        }
    }

    /// Replaces or erases an object, and records that in the history.
    pub(super) fn update(&mut self, number: u32, after: Option<DrawnObject>) {
        let new = after.as_ref().map_or(Vec::new(), |(_, runs)| runs.clone());
        let before = self.replace(number, after);
        let old = before.as_ref().map_or(&[][..], |(_, runs)| runs);
        let changed = if old == new { Bounds::EMPTY } else { Run::bounds(old).union(&Run::bounds(&new)) };
        self.history.record(number, Previous::Object(before), changed);
    }

    /// Replaces or erases an object, and returns the one that had the number.
    fn replace(&mut self, number: u32, after: Option<DrawnObject>) -> Option<DrawnObject> {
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

    /// Sets the object number and the class of some pixels. A pixel under a scribble keeps the scribble's class.
    fn paint(&mut self, runs: &[Run], number: u32, class: u32) {
        let (grid, image) = (self.grid(), self.image);
        for point in runs.iter().flat_map(|&run| self.history.constraints.pixels_in(run)) {
            self.overwritten.entry(point).or_insert(self.labels[grid.index(point)]);
        }
        let strokes = image.scribbles.as_ref().filter(|_| self.settings.uses_strokes());
        for pixel in runs.iter().flat_map(|run| run.pixels(grid)) {
            self.labels[pixel] = number;
            if let Some((classes, _)) = self.classes.as_mut().filter(|_| strokes.is_none_or(|all| all[pixel] == 0)) {
                classes[pixel] = class as u8;
            }
        }
    }
}
