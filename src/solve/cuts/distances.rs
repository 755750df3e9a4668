//! Shortest paths, with the LP's edge values `d` as lengths, from 32 sources at once, one in each lane of a vector.
//!
//! Near sources reach nearly the same pixels, so a few Bellman-Ford passes over those rows cost about as much as one
//! run of Dijkstra's method. The passes may miss a winding path; a distance is then too long, and never too short.

use super::label_view::LabelView;
use crate::geometry::{Bounds, Point};
use crate::solve::relaxation::ONE;
use multiversion::multiversion;

/// The number of sources that are measured together.
pub(super) const LANES: usize = 32;

/// One pixel's distance from each lane's source.
#[derive(Clone, Copy)]
#[repr(align(64))]
struct LaneDistances([u16; LANES]);

impl LaneDistances {
    /// The distances of a pixel that no path has reached.
    const FAR: Self = Self([u16::MAX; LANES]);

    /// Shortens each lane's distance where the way through the neighbour `from`, over an edge of `length`, is shorter.
    #[inline(always)]
    fn relax(&mut self, from: &Self, length: u16) {
        for (own, from) in self.0.iter_mut().zip(&from.0) {
            *own = (*own).min(from.saturating_add(length));
        }
    }

    /// Whether some lane's path to a pixel with this `x` can still be part of a violated cut.
    #[inline(always)]
    fn may_be_violated(&self, x: i32) -> bool {
        self.0.iter().fold(u16::MAX, |least, &lane| least.min(lane)) < (ONE + x) as u16
    }
}

/// The start and end of the part of a row of the window that paths have reached.
type Span = (usize, usize);
/// The span of a row that no path has reached.
const EMPTY: Span = (usize::MAX, 0);

/// For each lane's source `u`, and each pixel of a window, `1 - x[u]` plus the length of a path between them.
#[derive(Default)]
pub(super) struct Distances {
    /// The distances of each pixel of the window; `FAR` outside the spans.
    cells: Vec<LaneDistances>,
    /// The span of each row of the window.
    spans: Vec<Span>,
    /// The window's first corner in the grid.
    low: Point,
    extent: [usize; 3],
    /// The most that is added to an edge's `d`; see [`length`].
    toll: i32,
}

impl Distances {
    /// Measures the distances from `sources` within `window`. Each edge costs up to `toll` more than its `d`, so that
    /// short paths win ties. Returns the box of the pixels that were reached.
    pub fn measure(&mut self, view: &LabelView, sources: &[Point], window: Bounds, toll: i32) -> Bounds {
        for (row, &(start, end)) in self.spans.iter().enumerate().filter(|(_, span)| **span != EMPTY) {
            self.cells[row * self.extent[2]..][start..end].fill(LaneDistances::FAR);
        }
        (self.low, self.extent, self.toll) = (window.low, window.extent().map(|n| n as usize), toll);
        self.cells.resize(self.cells.len().max(window.volume()), LaneDistances::FAR);
        self.spans.clear();
        self.spans.resize(self.extent[0] * self.extent[1], EMPTY);

        let grid = &view.values.layout.grid;
        for (lane, &source) in sources.iter().enumerate() {
            let cell = self.cell(source);
            self.cells[cell].0[lane] = (ONE - view.own(grid.index(source))) as u16;
            let (span, x) = (&mut self.spans[cell / self.extent[2]], cell % self.extent[2]);
            *span = (span.0.min(x), span.1.max(x + 1));
        }
        let passes = [[false, false], [true, true], [true, false], [false, true]];
        for &backwards in &passes[..grid.ndim + 1] {
            pass(self, view, backwards);
        }
        let rows = window.rows().zip(&self.spans).filter(|(_, span)| **span != EMPTY);
        rows.fold(Bounds::EMPTY, |all, ((z, y), &(start, end))| {
            let x = self.low[2];
            all.union(&Bounds { low: [z, y, x + start as i32], high: [z + 1, y + 1, x + end as i32] })
        })
    }

    /// The index in the window of a pixel of the grid.
    #[inline]
    pub fn cell(&self, point: Point) -> usize {
        self.offset(std::array::from_fn(|axis| point[axis] - self.low[axis])) as usize
    }

    /// How a step changes a pixel's index in the window.
    #[inline]
    pub fn offset(&self, [z, y, x]: Point) -> isize {
        (z as isize * self.extent[1] as isize + y as isize) * self.extent[2] as isize + x as isize
    }

    /// One lane's distance at an index of the window.
    #[inline]
    pub fn at(&self, cell: usize, lane: usize) -> i32 {
        i32::from(self.cells[cell].0[lane])
    }

    /// Writes the pixels of a shortest path from `end` back to the lane's `source` into `path`. Returns whether there
    /// is one.
    pub fn trace(&self, view: &LabelView, lane: usize, source: Point, end: Point, path: &mut Vec<usize>) -> bool {
        let layout = &view.values.layout;
        let (strides, cell_strides) = (layout.grid.strides(), [self.extent[1] * self.extent[2], self.extent[2], 1]);
        let (mut point, mut pixel, mut cell) = (end, layout.grid.index(end), self.cell(end));
        path.clear();
        path.push(pixel);
        while point != source {
            let (here, mut best) = (self.at(cell, lane), None);
            // Ties go to the axis along which the source is farthest, which spreads the paths as a fan.
            let mut consider = |axis: usize, sign: i32, next_cell: usize, next: usize| {
                let there = self.at(next_cell, lane);
                let length = length(view.edges[axis][pixel.min(next)], self.toll);
                let key = (there + i32::from(length), sign * (point[axis] - source[axis]));
                if there < here && best.is_none_or(|(least, _)| key < least) {
                    best = Some((key, (axis, sign, next_cell, next)));
                }
            };
            for axis in layout.grid.axes() {
                let along = (point[axis] - self.low[axis]) as usize;
                if along > 0 {
                    consider(axis, -1, cell - cell_strides[axis], pixel - strides[axis]);
                }
                if along + 1 < self.extent[axis] {
                    consider(axis, 1, cell + cell_strides[axis], pixel + strides[axis]);
                }
            }
            let Some((_, (axis, sign, next_cell, next))) = best else { return false };
            point[axis] += sign;
            (cell, pixel) = (next_cell, next);
            path.push(pixel);
        }
        true
    }
}

/// The length of an edge: its `d`, plus a toll that falls as its reduced cost rises. Paths thus keep to the edges where
/// multipliers can still grow.
#[inline(always)]
fn length(raw: i16, toll: i32) -> u16 {
    let (least, raw) = (if raw == LabelView::PINNED { 1 } else { 1 + toll / 32 }, i32::from(raw));
    (raw.max(0) + (toll + ((raw.min(0) * toll) >> 12)).max(least)) as u16
}

/// One Bellman-Ford pass, which visits the rows forwards or `backwards` along z and y. Each row is relaxed from its
/// predecessors along z and y, and then along itself both ways.
#[multiversion(targets("x86_64+avx512f+avx512bw+avx512vl", "x86_64+avx2"))]
fn pass(distances: &mut Distances, view: &LabelView, backwards: [bool; 2]) {
    let Distances { cells, spans, low, extent, toll } = distances;
    let (layout, [depth, height, width]) = (&view.values.layout, *extent);
    let strides = layout.grid.strides();
    for visit in 0..depth * height {
        let done = [visit / height, visit % height];
        let [z, y] = [0, 1].map(|axis| if backwards[axis] { extent[axis] - 1 - done[axis] } else { done[axis] });
        let row = z * height + y;
        let first = layout.grid.index([low[0] + z as i32, low[1] + y as i32, low[2]]);
        let (mut start, mut end) = spans[row];
        for (axis, rows) in [(0, height), (1, 1)] {
            if done[axis] == 0 {
                continue;
            }
            let (before, pixel) =
                if backwards[axis] { (row + rows, first) } else { (row - rows, first - strides[axis]) };
            let (span, edges) = (spans[before], &view.edges[axis][pixel..][..width]);
            for x in span.0..span.1 {
                let from = cells[before * width + x];
                cells[row * width + x].relax(&from, length(edges[x], *toll));
            }
            (start, end) = (start.min(span.0), end.max(span.1));
        }
        if start >= end {
            continue;
        }
        let (line, edges) = (&mut cells[row * width..][..width], &view.edges[2][first..][..width]);
        let mut carry = line[start];
        for x in start + 1..width {
            let mut cell = line[x];
            cell.relax(&carry, length(edges[x - 1], *toll));
            if x >= end && !cell.may_be_violated(view.own(first + x)) {
                break;
            }
            (line[x], carry, end) = (cell, cell, end.max(x + 1));
        }
        for x in (0..end - 1).rev() {
            let mut cell = line[x];
            cell.relax(&carry, length(edges[x], *toll));
            if x < start && !cell.may_be_violated(view.own(first + x)) {
                break;
            }
            (line[x], carry, start) = (cell, cell, start.min(x));
        }
        while start < end && !line[start].may_be_violated(view.own(first + start)) {
            (line[start], start) = (LaneDistances::FAR, start + 1);
        }
        while start < end && !line[end - 1].may_be_violated(view.own(first + end - 1)) {
            (line[end - 1], end) = (LaneDistances::FAR, end - 1);
        }
        spans[row] = if start < end { (start, end) } else { EMPTY };
    }
}
