//! One object as a tile has found it, and how it gives up the pixels that another object has.

use crate::error::Result;
use crate::geometry::{Bounds, Components, Directions, Grid, HalfSpace, Point, Run, Step, level, pixel_count, points};
use crate::objects::trim;
use crate::problem::Exits;

/// How many of the shortest steps serve as the normals of a cut.
const NORMALS: usize = 13;

/// An object or a spot, in the coordinates of the whole image.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Piece {
    /// The pixels, in raster order. Never empty.
    pub runs: Vec<Run>,
    /// The pixels of a cell's nuclei.
    pub nuclei: Vec<Run>,
    pub bounds: Bounds,
    pub class: u32,
    pub confidence: f64,
    /// How far the object's middle lies inside the core of its tile, in pixels. It is negative outside.
    pub depth: i32,
    /// Whether the object ends at a side of its window that is no border of the image.
    pub is_cut: bool,
    /// Whether an option drops the object. It still keeps other tiles from offering it.
    pub is_unwanted: bool,
}

impl Piece {
    pub fn new(runs: Vec<Run>, nuclei: Vec<Run>, class: u32, confidence: f64) -> Self {
        let bounds = Run::bounds(&runs);
        Self { runs, nuclei, bounds, class, confidence, depth: 0, is_cut: false, is_unwanted: false }
    }

    pub fn pixels(&self) -> usize {
        pixel_count(&self.runs)
    }

    /// The pixel in the middle of the bounding box.
    pub fn middle(&self) -> Point {
        std::array::from_fn(|axis| (self.bounds.low[axis] + self.bounds.high[axis] - 1) / 2)
    }

    /// The object without the `lost` groups of its pixels, or `None` if too little of it would be left.
    ///
    /// A convex object is cut along a plane for each group, since a convex set stays convex within a half-space.
    pub fn without(&self, lost: &[Vec<Run>], shapes: &Shapes) -> Result<Option<Self>> {
        if lost.is_empty() {
            return Ok(Some(self.clone()));
        }
        let free = lost.iter().fold(self.runs.clone(), |free, group| split(&free, group).1);
        if 2 * pixel_count(&free) < self.pixels() {
            return Ok(None);
        }
        let steps = shapes.steps(&self.bounds)?;
        let (was_convex, mut runs) = (Exits::default().is_convex(&self.runs, &steps), self.runs.clone());
        for group in lost {
            let (common, rest) = split(&runs, group);
            // The nuclei of a cell are convex also where the cell is not.
            if !common.is_empty() && (was_convex || !split(&self.nuclei, &common).0.is_empty()) {
                let kept = cheapest_cut(&runs, &common, &steps);
                runs = runs.into_iter().filter_map(|run| kept.clip(run)).collect();
            } else {
                runs = rest;
            }
        }
        // On a grid a cut can detach a thin tip, which may lie in the hull of the rest.
        let mut runs = shapes.largest_component(&runs);
        if was_convex && !runs.is_empty() && !Exits::default().is_convex(&runs, &steps) {
            runs = split(&runs, &Run::joined(trim(&runs, &steps))).1;
        }
        let nuclei = split(&self.nuclei, &runs).0;
        let is_enough =
            3 * pixel_count(&runs) >= self.pixels() && 2 * pixel_count(&nuclei) >= pixel_count(&self.nuclei);
        Ok(is_enough.then(|| Self { bounds: Run::bounds(&runs), runs, nuclei, ..*self }))
    }
}

/// What connected and convex mean in an image.
#[derive(Clone)]
pub(super) struct Shapes {
    pub ndim: usize,
    pub directions: Directions,
}

impl Shapes {
    /// The steps along which an object within `bounds` must be convex.
    pub fn steps(&self, bounds: &Bounds) -> Result<Vec<Step>> {
        let mut grid = Grid { shape: bounds.extent().map(|length| length as usize), ndim: self.ndim };
        grid.axes().for_each(|axis| grid.shape[axis] += 2);
        self.directions.steps(&grid)
    }

    pub fn components(&self, runs: &[Run]) -> Components {
        Components::of_runs(&Grid { shape: [1; 3], ndim: self.ndim }, runs, |_, _| true)
    }

    pub fn largest_component(&self, runs: &[Run]) -> Vec<Run> {
        self.components(runs).iter().max_by_key(|runs| pixel_count(runs)).unwrap_or_default().to_vec()
    }
}

/// The half-space that leaves out all of `lost`, and keeps the most of `runs`.
fn cheapest_cut(runs: &[Run], lost: &[Run], steps: &[Step]) -> HalfSpace {
    let [own, theirs] = [runs, lost].map(centroid);
    let towards: [i64; 3] = std::array::from_fn(|axis| (16.0 * (theirs[axis] - own[axis])).round() as i64);
    let lattice = steps.iter().take(NORMALS).flat_map(|step| [step.map(i64::from), step.map(|c| -i64::from(c))]);
    let cut = |normal: [i64; 3]| {
        let ends = lost.iter().flat_map(|run| [[run.z, run.y, run.start], [run.z, run.y, run.end - 1]]);
        HalfSpace { normal, limit: ends.map(|end| level(&normal, end)).min().expect("some pixel is lost") }
    };
    let kept = |half: &HalfSpace| runs.iter().filter_map(|&run| half.clip(run)).map(|run| run.len()).sum::<usize>();
    lattice.chain([towards]).map(cut).max_by_key(kept).expect("there is a normal")
}

fn centroid(runs: &[Run]) -> [f64; 3] {
    let sum = |axis: usize| points(runs).map(|point| i64::from(point[axis])).sum::<i64>();
    std::array::from_fn(|axis| sum(axis) as f64 / pixel_count(runs) as f64)
}

/// The pixels of `runs` that lie in `other`, and those that do not. All lists are in raster order.
pub(super) fn split(runs: &[Run], other: &[Run]) -> (Vec<Run>, Vec<Run>) {
    let (mut common, mut rest, mut other) = (Vec::new(), Vec::new(), other);
    for &(mut run) in runs {
        other = &other[other.partition_point(|it| (it.z, it.y, it.end) <= (run.z, run.y, run.start))..];
        for over in other.iter().take_while(move |it| (it.z, it.y, it.start) < (run.z, run.y, run.end)) {
            rest.extend((run.start < over.start).then_some(Run { end: over.start, ..run }));
            common.push(Run { start: run.start.max(over.start), end: run.end.min(over.end), ..run });
            run.start = over.end;
        }
        rest.extend((run.start < run.end).then_some(run));
    }
    (common, rest)
}

/// The parts of `runs` that lie in a box.
pub(super) fn within(runs: &[Run], bounds: Bounds) -> impl Iterator<Item = Run> {
    let rows = runs.iter().filter(move |run| bounds.contains([run.z, run.y, bounds.low[2]]));
    rows.map(move |run| Run { start: run.start.max(bounds.low[2]), end: run.end.min(bounds.high[2]), ..*run })
        .filter(|run| run.start < run.end)
}

/// Whether two boxes share a pixel.
pub(super) fn meet(a: &Bounds, b: &Bounds) -> bool {
    !a.intersection(b).is_empty()
}

/// A box with a margin of its own along each axis.
pub(super) fn widened(bounds: Bounds, margin: Point) -> Bounds {
    Bounds {
        low: std::array::from_fn(|axis| bounds.low[axis].saturating_sub(margin[axis])),
        high: std::array::from_fn(|axis| bounds.high[axis].saturating_add(margin[axis])),
    }
}
