//! A private copy of one window of a packing, on which moves are tried and undone.

use super::packing::{Cell, Packing, Role};
use crate::geometry::{Bounds, Point, Run, Step};
use std::ops::Range;

/// The owner of a pixel that is in no object.
pub(super) const FREE: u32 = 0;
/// The owner of a pixel that no object may take.
pub(super) const WALL: u32 = 1;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum State {
    Convex,
    /// A piece that has not been fitted yet.
    Raw,
    /// It reaches out of the window, and is only an obstacle.
    Fixed,
}

#[derive(Clone, Copy)]
pub(super) struct Object<'a> {
    pub state: State,
    /// The normals of its [walls](super::walls).
    pub walls: &'a [Step],
    /// Holds every pixel that the object ever had.
    pub bounds: Bounds,
    pub size: usize,
}

/// A moment that [`Canvas::undo`] returns to.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    changes: usize,
    objects: usize,
    pub value: f64,
}

/// Points are the whole grid's; indices (`at`) are the canvas's own. A rim of one pixel round the window
/// holds only walls and fixed objects, so every pixel that can change has all of its neighbours.
pub(super) struct Canvas<'a> {
    pub window: Bounds,
    frame: Bounds,
    pub strides: [usize; 3],
    pub ndim: usize,
    pub seams: bool,
    pub steps: &'a [Step],
    pub cells: Vec<Cell>,
    pub wanted: Vec<bool>,
    pub owners: Vec<u32>,
    pub objects: Vec<Object<'a>>,
    /// The walls of the object that is being worked on. Polytopes get these facets too, and new objects inherit them.
    pub walls: &'a [Step],
    /// The total value, less what it was at first.
    pub value: f64,
    /// What a typical pixel or edge is worth.
    pub scale: f64,
    /// Each change as a range of pixels and their former owner.
    log: Vec<(Range<u32>, u32)>,
    /// A flag for each pixel, clear between uses.
    pub flags: Vec<bool>,
    /// The pixels that the move under way has still to change.
    pub pending: Vec<(usize, Point, u32)>,
}

impl<'a> Canvas<'a> {
    /// A window with no objects in it yet.
    pub fn new(packing: &Packing<'a>, window: Bounds) -> Self {
        let grid = packing.problem.grid();
        let frame = window.padded(grid, 1);
        let obstacle = Object { state: State::Fixed, walls: &[], bounds: Bounds::EMPTY, size: 0 };
        let mut canvas = Self {
            window,
            frame,
            strides: frame.strides(),
            ndim: grid.ndim,
            seams: packing.seams(),
            steps: packing.steps,
            cells: vec![Cell::default(); frame.volume()],
            wanted: vec![false; frame.volume()],
            owners: vec![WALL; frame.volume()],
            objects: vec![obstacle; 2],
            walls: &[],
            value: 0.0,
            scale: 0.0,
            log: Vec::new(),
            flags: vec![false; frame.volume()],
            pending: Vec::new(),
        };
        for run in window.runs() {
            let (span, pixels) = (canvas.span(&run), run.pixels(grid));
            packing.fill(pixels.start, &mut canvas.cells[span.clone()]);
            packing.wants(pixels.start, &mut canvas.wanted[span.clone()]);
            let owners = &mut canvas.owners[span];
            owners.fill(FREE);
            for (owner, &role) in owners.iter_mut().zip(packing.layer.map_or(&[][..], |layer| &layer.roles[pixels])) {
                *owner = if role == Role::Wall { WALL } else { FREE };
            }
        }
        canvas
    }

    /// Sets [`Self::scale`] from a sample of the objects' pixels. A median ignores costs that stand for "never".
    pub fn measure_scale(&mut self) {
        let owned = |at: &usize| self.is_movable(self.owners[*at]);
        let sample = (0..self.cells.len()).step_by(self.cells.len() / 97 + 1).filter(owned);
        let sample = sample.chain((0..self.cells.len()).find(owned));
        let worth = |at: usize| if self.seams { self.density(at).abs() } else { 0.0 } + f64::from(self.cells[at].bonds[2].abs());
        let mut worths: Vec<f64> = sample.map(worth).filter(|&worth| worth > 0.0).collect();
        worths.sort_unstable_by(f64::total_cmp);
        self.scale = worths.get(worths.len() / 2).copied().unwrap_or(1.0);
    }

    /// Gains below this are rounding.
    pub fn epsilon(&self) -> f64 {
        1e-5 * self.scale
    }

    #[inline]
    pub fn index(&self, point: Point) -> usize {
        self.frame.index(&self.strides, point)
    }

    #[inline]
    pub fn point(&self, at: usize) -> Point {
        let (at, [layer, row, _]) = (at as u32, self.strides.map(|stride| stride as u32));
        let (z, rest) = if self.ndim == 2 { (0, at) } else { (at / layer, at % layer) };
        [z as i32 + self.frame.low[0], (rest / row) as i32 + self.frame.low[1], (rest % row) as i32 + self.frame.low[2]]
    }

    pub fn span(&self, run: &Run) -> Range<usize> {
        let first = self.index([run.z, run.y, run.start]);
        first..first + run.len()
    }

    pub fn axes(&self) -> Range<usize> {
        3 - self.ndim..3
    }

    /// Calls `visit` with each neighbour of a pixel, and the bond to it.
    #[inline(always)]
    pub fn around(&self, at: usize, mut visit: impl FnMut(usize, f32)) {
        for axis in [0, 1, 2] {
            if axis > 0 || self.ndim == 3 {
                let stride = if axis == 2 { 1 } else { self.strides[axis] };
                visit(at - stride, self.cells[at - stride].bonds[axis]);
                visit(at + stride, self.cells[at].bonds[axis]);
            }
        }
    }

    /// Calls `visit` with both ends, and the bond, of each edge that leaves a convex object.
    /// The rows next to one of its rows hold an interval of it, so only their ends are looked at.
    #[inline]
    pub fn for_each_exit(&self, id: u32, runs: &[Run], mut visit: impl FnMut(usize, usize, f32)) {
        for span in runs.iter().map(|run| self.span(run)) {
            let (first, last) = (span.start, span.end - 1);
            visit(first, first - 1, self.cells[first - 1].bonds[2]);
            visit(last, last + 1, self.cells[last].bonds[2]);
            for axis in self.axes().start..2 {
                for offset in [self.strides[axis], self.strides[axis].wrapping_neg()] {
                    let beside = &self.owners[first.wrapping_add(offset)..=last.wrapping_add(offset)];
                    let left = beside.iter().position(|&owner| owner == id).unwrap_or(beside.len());
                    let right = beside[left..].iter().rposition(|&owner| owner == id).map_or(left, |i| left + i + 1);
                    for at in (first..first + left).chain(first + right..span.end) {
                        let next = at.wrapping_add(offset);
                        visit(at, next, self.cells[at.min(next)].bonds[axis]);
                    }
                }
            }
        }
    }

    /// What a pixel adds to an object's value.
    #[inline]
    pub fn margin(&self, at: usize, id: u32) -> f64 {
        if id == FREE {
            return 0.0;
        }
        let mut sum = f64::from(self.cells[at].gain);
        self.around(at, |next, bond| sum += f64::from(if self.owners[next] == id { bond } else { 0.0 }));
        sum
    }

    /// About what a pixel is worth in the middle of an object.
    #[inline]
    pub fn density(&self, at: usize) -> f64 {
        let mut sum = self.cells[at].gain;
        self.around(at, |_, bond| sum += bond / 2.0);
        sum.into()
    }

    #[inline]
    pub fn is_movable(&self, id: u32) -> bool {
        self.objects[id as usize].state != State::Fixed
    }

    #[inline]
    pub fn is_convex(&self, id: u32) -> bool {
        self.objects[id as usize].state == State::Convex
    }

    /// What keeps a new object from a pixel: its owner, or a neighbour that needs a seam. [`FREE`] if nothing.
    #[inline]
    pub fn obstacle(&self, at: usize) -> u32 {
        let mut found = self.owners[at];
        if found == FREE && self.seams {
            self.around(at, |next, _| found = found.max(self.owners[next]));
            found = if found == WALL { FREE } else { found };
        }
        found
    }

    /// Whether any pixel of a run has an [`Self::obstacle`].
    pub fn is_blocked(&self, run: &Run) -> bool {
        let span = self.span(run);
        let highest = |first: usize| self.owners[first..first + span.len()].iter().fold(FREE, |a, &b| a.max(b));
        let touches = |stride: &usize| highest(span.start - stride).max(highest(span.start + stride)) > WALL;
        highest(span.start) != FREE || (self.seams && self.strides[self.axes()].iter().any(touches))
    }

    pub fn create(&mut self, state: State, bounds: Bounds) -> u32 {
        self.objects.push(Object { state, walls: self.walls, bounds, size: 0 });
        self.objects.len() as u32 - 1
    }

    /// Gives a pixel a new owner, whose bounds the caller keeps.
    #[inline]
    pub fn set(&mut self, at: usize, id: u32) {
        let former = self.owners[at];
        self.value += self.margin(at, id) - self.margin(at, former);
        self.log.push((at as u32..at as u32 + 1, former));
        self.assign(at..at + 1, id);
    }

    /// The pixels must have one owner.
    #[inline]
    fn assign(&mut self, span: Range<usize>, id: u32) {
        let former = self.owners[span.start];
        // The count of free pixels is never read.
        self.objects[former as usize].size = self.objects[former as usize].size.wrapping_sub(span.len());
        self.objects[id as usize].size = self.objects[id as usize].size.wrapping_add(span.len());
        self.owners[span].fill(id);
    }

    fn assign_all(&mut self, runs: &[Run], id: u32) {
        for run in runs {
            let span = self.span(run);
            self.log.push((span.start as u32..span.end as u32, self.owners[span.start]));
            self.assign(span, id);
        }
    }

    /// The value of an object, whose pixels are `runs`.
    fn worth(&self, id: u32, runs: &[Run]) -> f64 {
        let mut worth = 0.0;
        for span in runs.iter().map(|run| self.span(run)) {
            let next = |axis: usize| &self.owners[span.start + self.strides[axis]..][..span.len()];
            // In 2D the bonds along z are 0, and any row will do.
            let beside = next(self.axes().start).iter().zip(next(1)).zip(next(2));
            for (cell, ((z, y), x)) in self.cells[span.clone()].iter().zip(beside) {
                let kept = |axis: usize, owner: &u32| f64::from(if *owner == id { cell.bonds[axis] } else { 0.0 });
                worth += f64::from(cell.gain) + kept(0, z) + kept(1, y) + kept(2, x);
            }
        }
        worth
    }

    /// A new convex object on free pixels.
    pub fn paint(&mut self, runs: &[Run]) -> u32 {
        let id = self.create(State::Convex, Run::bounds(runs));
        self.assign_all(runs, id);
        self.value += self.worth(id, runs);
        id
    }

    /// Frees an object's pixels, and returns them.
    pub fn release(&mut self, id: u32) -> Vec<Run> {
        let runs = self.shape(id);
        self.value -= self.worth(id, &runs);
        self.assign_all(&runs, FREE);
        runs
    }

    pub fn shape(&self, id: u32) -> Vec<Run> {
        self.select(self.objects[id as usize].bounds.runs(), |at| self.owners[at] == id)
    }

    /// The pixels of `runs` that `keep` accepts.
    #[inline]
    pub fn select(&self, runs: impl IntoIterator<Item = Run>, keep: impl Fn(usize) -> bool) -> Vec<Run> {
        let mut kept = Vec::new();
        for run in runs {
            let mut span = self.span(&run);
            let (first, past) = (span.start, span.end);
            while let Some(start) = span.find(|&at| keep(at)) {
                let end = span.find(|&at| !keep(at)).unwrap_or(past);
                kept.push(Run {
                    start: run.start + (start - first) as i32,
                    end: run.start + (end - first) as i32,
                    ..run
                });
            }
        }
        kept
    }

    /// Runs `work` with an object fixed, so that it neither grows nor shrinks.
    pub fn holding(&mut self, id: u32, work: impl FnOnce(&mut Self)) {
        let state = std::mem::replace(&mut self.objects[id as usize].state, State::Fixed);
        work(self);
        self.objects[id as usize].state = state;
    }

    /// Of the pixels from `first` on, keeps and flags those that can move and are not flagged yet.
    pub fn keep_unflagged(&mut self, pixels: &mut Vec<usize>, first: usize) {
        let mut kept = first;
        for place in first..pixels.len() {
            let at = pixels[place];
            if !self.flags[at] && (self.owners[at] == FREE || self.is_convex(self.owners[at])) {
                (self.flags[at], pixels[kept]) = (true, at);
                kept += 1;
            }
        }
        pixels.truncate(kept);
    }

    pub fn mark(&self) -> Mark {
        Mark { changes: self.log.len(), objects: self.objects.len(), value: self.value }
    }

    /// The pixels that changed since a mark.
    pub fn changed(&self, mark: &Mark) -> impl Iterator<Item = usize> {
        self.log[mark.changes..].iter().flat_map(|(span, _)| span.start as usize..span.end as usize)
    }

    /// The objects made since a mark, some of which may be empty again.
    pub fn created(&self, mark: &Mark) -> Range<u32> {
        mark.objects as u32..self.objects.len() as u32
    }

    pub fn undo(&mut self, mark: &Mark) {
        for change in (mark.changes..self.log.len()).rev() {
            let (span, former) = self.log[change].clone();
            self.assign(span.start as usize..span.end as usize, former);
        }
        self.log.truncate(mark.changes);
        self.objects.truncate(mark.objects);
        self.value = mark.value;
    }

    /// Keeps what was done since a mark if it raised the value, and says whether it did.
    pub fn keep_if_better(&mut self, mark: &Mark) -> bool {
        let better = self.value > mark.value + self.epsilon();
        if !better {
            self.undo(mark);
        }
        better
    }

    /// Drops the log. No earlier mark may be used afterwards.
    pub fn commit(&mut self) {
        self.log.clear();
    }
}
