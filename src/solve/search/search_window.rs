//! A private copy of one window of a packing, in which moves are tried and undone.

use super::packing::{Packing, PixelRole, PixelValue};
use super::shape_fit::ShapeFit;
use crate::geometry::{Bounds, Point, Run, Step};
use std::ops::Range;

/// The owner of a pixel that is in no object.
pub(super) const FREE: u32 = 0;
/// The owner of a pixel that no object may take.
pub(super) const BLOCKED: u32 = 1;

/// What the search may do with an object.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ObjectState {
    /// A convex object, which moves may change.
    Convex,
    /// A piece of an over-segmented component, which has not been made convex yet.
    Unfitted,
    /// An object that reaches out of the window or is held still, and so is only an obstacle.
    Fixed,
}

/// An object of the window. The window's `owners` say which pixels it has.
#[derive(Clone, Copy)]
pub(super) struct WindowObject<'a> {
    pub state: ObjectState,
    /// The normals of the [flat walls](super::walls) that the object shares with its neighbours in a stack.
    pub walls: &'a [Step],
    /// A box round every pixel that the object ever had.
    pub bounds: Bounds,
    /// The object's number of pixels; 0 once it is gone.
    pub size: usize,
}

/// A state of the window that [`SearchWindow::undo`] can return to.
#[derive(Clone, Copy)]
pub(super) struct Checkpoint {
    /// The length of the log of changes.
    changes: usize,
    /// The number of objects.
    objects: usize,
    /// The window's total value.
    pub value: f64,
}

/// One window of a packing, with its objects and an undo log.
///
/// Points are in the whole grid's coordinates, and indices (`at`) are the window's own. A rim of one pixel round the
/// window holds only blocked pixels and fixed objects, so every pixel that can change has all of its neighbours.
pub(super) struct SearchWindow<'a> {
    /// The box of the pixels that may change.
    pub window: Bounds,
    /// The window with its rim, which the arrays cover.
    padded: Bounds,
    pub strides: [usize; 3],
    pub ndim: usize,
    /// Whether objects need a seam of free pixels between them, as those of one Potts label do.
    pub seams: bool,
    /// The directions along which objects must be convex.
    pub steps: &'a [Step],
    /// What each pixel and its edges add to the value of an object.
    pub pixel_values: Vec<PixelValue>,
    /// Marks the pixels that would be in an object if convexity were ignored.
    pub wanted: Vec<bool>,
    /// For each pixel, the index of its object in `objects`, or [`FREE`] or [`BLOCKED`].
    pub owners: Vec<u32>,
    /// The objects by index. The first two entries stand in for [`FREE`] and [`BLOCKED`].
    pub objects: Vec<WindowObject<'a>>,
    /// The wall normals of the object that is being worked on. Polytopes get these facets too, and new objects inherit
    /// them.
    pub walls: &'a [Step],
    /// How much the total value of the objects has risen since the window was loaded.
    pub value: f64,
    /// The value of a typical pixel or edge, which is the unit of the search's thresholds.
    pub scale: f64,
    /// The undo log: each change as a range of pixels and their former owner.
    log: Vec<(Range<u32>, u32)>,
    /// Scratch space with a flag for each pixel. Every user leaves all flags cleared.
    pub flags: Vec<bool>,
    /// The changes that the present pixel move still has to make, each as an index, a point and the new owner.
    pub pending: Vec<(usize, Point, u32)>,
    /// Scratch space for [`Self::best_shape`].
    pub shape_fit: ShapeFit,
}

impl<'a> SearchWindow<'a> {
    /// A window with no objects in it yet.
    pub fn new(packing: &Packing<'a>, window: Bounds) -> Self {
        let grid = packing.problem.grid();
        let padded = window.padded(grid, 1);
        let obstacle = WindowObject { state: ObjectState::Fixed, walls: &[], bounds: Bounds::EMPTY, size: 0 };
        let mut local = Self {
            window,
            padded,
            strides: padded.strides(),
            ndim: grid.ndim,
            seams: packing.seams(),
            steps: packing.steps,
            pixel_values: vec![PixelValue::default(); padded.volume()],
            wanted: vec![false; padded.volume()],
            owners: vec![BLOCKED; padded.volume()],
            objects: vec![obstacle; 2],
            walls: &[],
            value: 0.0,
            scale: 0.0,
            log: Vec::new(),
            flags: vec![false; padded.volume()],
            pending: Vec::new(),
            shape_fit: ShapeFit::default(),
        };
        for run in window.runs() {
            let (span, pixels) = (local.span(&run), run.pixels(grid));
            packing.fill(pixels.start, &mut local.pixel_values[span.clone()]);
            packing.wants(pixels.start, &mut local.wanted[span.clone()]);
            let owners = &mut local.owners[span];
            owners.fill(FREE);
            for (owner, &role) in owners.iter_mut().zip(packing.layer.map_or(&[][..], |layer| &layer.roles[pixels])) {
                *owner = if role == PixelRole::Blocked { BLOCKED } else { FREE };
            }
        }
        local
    }

    /// Sets [`Self::scale`] from a sample of the objects' pixels. A median ignores costs that stand for "never".
    pub fn measure_scale(&mut self) {
        let owned = |at: &usize| self.is_movable(self.owners[*at]);
        let sample = (0..self.pixel_values.len()).step_by(self.pixel_values.len() / 97 + 1).filter(owned);
        let sample = sample.chain((0..self.pixel_values.len()).find(owned));
        let own = |at: usize| if self.seams { self.density(at).abs() } else { 0.0 };
        let worth = |at: usize| own(at) + f64::from(self.pixel_values[at].edge_values[2].abs());
        let mut worths: Vec<f64> = sample.map(worth).filter(|&worth| worth > 0.0).collect();
        worths.sort_unstable_by(f64::total_cmp);
        self.scale = worths.get(worths.len() / 2).copied().unwrap_or(1.0);
    }

    /// The least gain that counts as an improvement and not as rounding.
    pub fn epsilon(&self) -> f64 {
        1e-5 * self.scale
    }

    /// The index in the window's arrays of a point of the grid.
    #[inline]
    pub fn index(&self, point: Point) -> usize {
        self.padded.index(&self.strides, point)
    }

    /// The point of the grid at an index of the window's arrays.
    #[inline]
    pub fn point(&self, at: usize) -> Point {
        let (at, [slice, row, _]) = (at as u32, self.strides.map(|stride| stride as u32));
        let (z, rest) = if self.ndim == 2 { (0, at) } else { (at / slice, at % slice) };
        [
            z as i32 + self.padded.low[0],
            (rest / row) as i32 + self.padded.low[1],
            (rest % row) as i32 + self.padded.low[2],
        ]
    }

    /// The indices of a run's pixels in the window's arrays.
    pub fn span(&self, run: &Run) -> Range<usize> {
        let first = self.index([run.z, run.y, run.start]);
        first..first + run.len()
    }

    pub fn axes(&self) -> Range<usize> {
        3 - self.ndim..3
    }

    /// Calls `visit` with each neighbour of a pixel, and the value of the edge to it.
    #[inline(always)]
    pub fn around(&self, at: usize, mut visit: impl FnMut(usize, f32)) {
        for axis in [0, 1, 2] {
            if axis > 0 || self.ndim == 3 {
                let stride = if axis == 2 { 1 } else { self.strides[axis] };
                visit(at - stride, self.pixel_values[at - stride].edge_values[axis]);
                visit(at + stride, self.pixel_values[at].edge_values[axis]);
            }
        }
    }

    /// Calls `visit` with the inner end, the outer end and the value of each edge that leaves a convex object. The
    /// object's part of a neighbouring row is an interval, so only the ends of that row are examined.
    #[inline]
    pub fn for_each_exit(&self, id: u32, runs: &[Run], mut visit: impl FnMut(usize, usize, f32)) {
        for span in runs.iter().map(|run| self.span(run)) {
            let (first, last) = (span.start, span.end - 1);
            visit(first, first - 1, self.pixel_values[first - 1].edge_values[2]);
            visit(last, last + 1, self.pixel_values[last].edge_values[2]);
            for axis in self.axes().start..2 {
                for offset in [self.strides[axis], self.strides[axis].wrapping_neg()] {
                    let beside = &self.owners[first.wrapping_add(offset)..=last.wrapping_add(offset)];
                    let left = beside.iter().position(|&owner| owner == id).unwrap_or(beside.len());
                    let right = beside[left..].iter().rposition(|&owner| owner == id).map_or(left, |i| left + i + 1);
                    for at in (first..first + left).chain(first + right..span.end) {
                        let next = at.wrapping_add(offset);
                        visit(at, next, self.pixel_values[at.min(next)].edge_values[axis]);
                    }
                }
            }
        }
    }

    /// What a pixel adds to the value of the object `id`: its gain, and its edges to that object.
    #[inline]
    pub fn marginal_value(&self, at: usize, id: u32) -> f64 {
        if id == FREE {
            return 0.0;
        }
        let mut sum = f64::from(self.pixel_values[at].gain);
        self.around(at, |next, edge_value| sum += f64::from(if self.owners[next] == id { edge_value } else { 0.0 }));
        sum
    }

    /// About what a pixel adds in the middle of an object: its gain, and half of each of its edges.
    #[inline]
    pub fn density(&self, at: usize) -> f64 {
        let mut sum = self.pixel_values[at].gain;
        self.around(at, |_, edge_value| sum += edge_value / 2.0);
        sum.into()
    }

    /// Whether moves may change an object.
    #[inline]
    pub fn is_movable(&self, id: u32) -> bool {
        self.objects[id as usize].state != ObjectState::Fixed
    }

    #[inline]
    pub fn is_convex(&self, id: u32) -> bool {
        self.objects[id as usize].state == ObjectState::Convex
    }

    /// What keeps a new object from a pixel: the pixel's owner, or a neighbouring object that needs a seam there.
    /// [`FREE`] if nothing does.
    #[inline]
    pub fn obstacle(&self, at: usize) -> u32 {
        let mut found = self.owners[at];
        if found == FREE && self.seams {
            self.around(at, |next, _| found = found.max(self.owners[next]));
            found = if found == BLOCKED { FREE } else { found };
        }
        found
    }

    /// Whether any pixel of a run has an [`Self::obstacle`].
    pub fn is_blocked(&self, run: &Run) -> bool {
        let span = self.span(run);
        let highest = |first: usize| self.owners[first..first + span.len()].iter().fold(FREE, |a, &b| a.max(b));
        let touches = |stride: &usize| highest(span.start - stride).max(highest(span.start + stride)) > BLOCKED;
        highest(span.start) != FREE || (self.seams && self.strides[self.axes()].iter().any(touches))
    }

    /// Adds an object without pixels, and returns its index.
    pub fn create(&mut self, state: ObjectState, bounds: Bounds) -> u32 {
        self.objects.push(WindowObject { state, walls: self.walls, bounds, size: 0 });
        self.objects.len() as u32 - 1
    }

    /// Gives a pixel a new owner, and updates the value and the log. The caller must keep the owner's bounds up to
    /// date.
    #[inline]
    pub fn set(&mut self, at: usize, id: u32) {
        let former = self.owners[at];
        self.value += self.marginal_value(at, id) - self.marginal_value(at, former);
        self.log.push((at as u32..at as u32 + 1, former));
        self.assign(at..at + 1, id);
    }

    /// Gives pixels that all have one owner to another, without updating the value or the log.
    #[inline]
    fn assign(&mut self, span: Range<usize>, id: u32) {
        let former = self.owners[span.start];
        // The count of free pixels is never read.
        self.objects[former as usize].size = self.objects[former as usize].size.wrapping_sub(span.len());
        self.objects[id as usize].size = self.objects[id as usize].size.wrapping_add(span.len());
        self.owners[span].fill(id);
    }

    /// Gives `runs` to an owner and logs the change, without updating the value.
    fn assign_all(&mut self, runs: &[Run], id: u32) {
        for run in runs {
            let span = self.span(run);
            self.log.push((span.start as u32..span.end as u32, self.owners[span.start]));
            self.assign(span, id);
        }
    }

    /// The value of an object, whose pixels are `runs`.
    fn object_value(&self, id: u32, runs: &[Run]) -> f64 {
        let mut worth = 0.0;
        for span in runs.iter().map(|run| self.span(run)) {
            let next = |axis: usize| &self.owners[span.start + self.strides[axis]..][..span.len()];
            // A 2D window has no next slice. Its edge costs along z are 0, so the next row can stand in for that slice.
            let beside = next(self.axes().start).iter().zip(next(1)).zip(next(2));
            for (pixel_value, ((z, y), x)) in self.pixel_values[span.clone()].iter().zip(beside) {
                let kept = |axis: usize, owner: &u32| {
                    f64::from(if *owner == id { pixel_value.edge_values[axis] } else { 0.0 })
                };
                worth += f64::from(pixel_value.gain) + kept(0, z) + kept(1, y) + kept(2, x);
            }
        }
        worth
    }

    /// Makes a convex object of free pixels, and returns its index.
    pub fn paint(&mut self, runs: &[Run]) -> u32 {
        let id = self.create(ObjectState::Convex, Run::bounds(runs));
        self.assign_all(runs, id);
        self.value += self.object_value(id, runs);
        id
    }

    /// Frees an object's pixels, and returns them.
    pub fn release(&mut self, id: u32) -> Vec<Run> {
        let runs = self.shape(id);
        self.value -= self.object_value(id, &runs);
        self.assign_all(&runs, FREE);
        runs
    }

    /// The pixels of an object, in raster order.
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
        let state = std::mem::replace(&mut self.objects[id as usize].state, ObjectState::Fixed);
        work(self);
        self.objects[id as usize].state = state;
    }

    /// Filters `pixels` from the index `first` on: keeps and flags those that can change and are not flagged yet. A
    /// work list thus holds no pixel twice.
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

    /// The present state, for a later [`Self::undo`].
    pub fn checkpoint(&self) -> Checkpoint {
        Checkpoint { changes: self.log.len(), objects: self.objects.len(), value: self.value }
    }

    /// The pixels that have changed since a checkpoint.
    pub fn changed(&self, checkpoint: &Checkpoint) -> impl Iterator<Item = usize> {
        self.log[checkpoint.changes..].iter().flat_map(|(span, _)| span.start as usize..span.end as usize)
    }

    /// The objects made since a checkpoint, some of which may be empty again.
    pub fn created(&self, checkpoint: &Checkpoint) -> Range<u32> {
        checkpoint.objects as u32..self.objects.len() as u32
    }

    /// Undoes every change since a checkpoint.
    pub fn undo(&mut self, checkpoint: &Checkpoint) {
        for change in (checkpoint.changes..self.log.len()).rev() {
            let (span, former) = self.log[change].clone();
            self.assign(span.start as usize..span.end as usize, former);
        }
        self.log.truncate(checkpoint.changes);
        self.objects.truncate(checkpoint.objects);
        self.value = checkpoint.value;
    }

    /// Keeps the changes since a checkpoint if they raised the value, and otherwise undoes them. Returns whether they
    /// were kept.
    pub fn keep_if_better(&mut self, checkpoint: &Checkpoint) -> bool {
        let better = self.value > checkpoint.value + self.epsilon();
        if !better {
            self.undo(checkpoint);
        }
        better
    }

    /// Clears the undo log. No earlier checkpoint may be used for undoing afterwards.
    pub fn commit(&mut self) {
        self.log.clear();
    }
}
