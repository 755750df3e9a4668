//! The outline of an object in one slice, along the edges of its pixels.

use super::measure::Object;
use super::regions::Section;
use crate::capacity;
use crate::error::Result;
use crate::geometry::{Bounds, Components, Grid, Run};
use ndarray::{ArrayViewD, Axis, Ix2};
use rayon::prelude::*;

/// The peak memory of tracing polygons and writing them to a file, in bytes for each run. A chessboard needs the most.
const RUN_BYTES: u64 = 256;

/// A closed line of `[y, x]` pixel corners. The first corner is not repeated at the end.
pub(crate) type Contour = Vec<[u32; 2]>;

/// The contour round one connected piece, and then the contours round its holes.
pub(crate) type Polygon = Vec<Contour>;

/// The polygons that cover exactly the pixels of one object in one slice.
pub(crate) struct Outline {
    pub number: u32,
    /// The index of the slice, which is 0 in 2D.
    pub slice: usize,
    pub polygons: Vec<Polygon>,
}

/// Traces each section, on the current thread pool. Refuses sections whose outlines cannot fit in memory together.
pub(crate) fn outlines(grid: &Grid, sections: &[Section]) -> Result<Vec<Outline>> {
    let run_count: usize = sections.iter().map(|section| section.runs.len()).sum();
    capacity::require("outlines", RUN_BYTES * run_count as u64)?;
    let trace = |&Section { number, runs }: &Section| Outline {
        number,
        slice: runs[0].z as usize,
        polygons: polygons(grid, runs),
    };
    Ok(sections.par_iter().map(trace).collect())
}

/// One contour round an object in one slice, clockwise on the screen. Pixels that meet at a corner are joined,
/// holes are ignored, and of several pieces the largest is taken.
pub(crate) fn outline(labels: ArrayViewD<u32>, object: &Object, slice: usize) -> Contour {
    let stack = if labels.ndim() == 2 { labels.insert_axis(Axis(0)) } else { labels };
    let (&[.., top, left], &[.., bottom, right]) = (&object.box_min[..], &object.box_max[..]) else {
        return Vec::new();
    };
    let (true, Ok(grid)) = (slice < stack.len_of(Axis(0)), Grid::new(&stack.shape()[1..], "labels")) else {
        return Vec::new();
    };
    let plane = stack.index_axis_move(Axis(0), slice).into_dimensionality::<Ix2>().expect("labels are 2D or 3D");
    let inside = |[y, x]: [i32; 2]| plane.get([y as usize, x as usize]) == Some(&object.label);

    let mut runs: Vec<Run> = Vec::new();
    for y in top as i32..bottom.min(grid.shape[1]) as i32 {
        for x in (left as i32..right.min(grid.shape[2]) as i32).filter(|&x| inside([y, x])) {
            match runs.last_mut() {
                Some(run) if (run.y, run.end) == (y, x) => run.end += 1,
                _ => runs.push(Run { z: 0, y, start: x, end: x + 1 }),
            }
        }
    }
    let pieces = Components::of_runs(&grid, &runs, |_, _| true);
    let largest = pieces.iter().max_by_key(|runs| runs.iter().map(Run::len).sum::<usize>());
    largest.map_or(Vec::new(), |runs| trace([runs[0].y, runs[0].start], inside))
}

/// The polygons that cover exactly the `runs` of one slice. No contour crosses or touches itself.
fn polygons(grid: &Grid, runs: &[Run]) -> Vec<Polygon> {
    let polygon = |piece: &[Run]| {
        let inside = |[y, x]: [i32; 2]| {
            let found = piece.get(piece.partition_point(|run| (run.y, run.end) <= (y, x)));
            found.is_some_and(|run| run.y == y && run.start <= x)
        };
        let mut contours = vec![trace([piece[0].y, piece[0].start], inside)];
        if piece.windows(2).any(|pair| pair[0].y == pair[1].y) {
            // The first component of the surroundings is the outside, and the others are holes.
            // A hole's contour starts under its last row.
            for hole in Components::of_runs(grid, &surroundings(piece), |_, _| true).iter().skip(1) {
                let last = hole[hole.len() - 1];
                contours.push(trace([last.y + 1, last.start], inside));
            }
        }
        contours
    };
    Components::of_runs(grid, runs, |_, _| true).iter().map(polygon).collect()
}

/// The pixels that are not in a connected piece, within its box and one pixel beyond.
fn surroundings(piece: &[Run]) -> Vec<Run> {
    let (Bounds { low, high }, z) = (Run::bounds(piece).grown(1), piece[0].z);
    let mut rest = vec![Run { z, y: low[1], start: low[2], end: high[2] }];
    for row in piece.chunk_by(|a, b| a.y == b.y) {
        let starts = [low[2]].into_iter().chain(row.iter().map(|run| run.end));
        let ends = row.iter().map(|run| run.start).chain([high[2]]);
        rest.extend(starts.zip(ends).map(|(start, end)| Run { start, end, ..row[0] }));
    }
    rest.push(Run { y: high[1] - 1, ..rest[0] });
    rest
}

/// Walks from the top left corner of the pixel `start` along its top edge, with the object on the right.
fn trace(start: [i32; 2], inside: impl Fn([i32; 2]) -> bool) -> Contour {
    const HEADINGS: [[i32; 2]; 4] = [[0, 1], [1, 0], [0, -1], [-1, 0]];
    // For each heading, the offset from a corner to the pixel ahead on the left. The next entry is on the right.
    const AHEAD: [[i32; 2]; 4] = [[-1, 0], [0, 0], [0, -1], [-1, -1]];
    let moved = |point: [i32; 2], by: [i32; 2]| [point[0] + by[0], point[1] + by[1]];
    let (mut at, mut heading, mut corners) = (start, 0, Vec::new());
    loop {
        at = moved(at, HEADINGS[heading]);
        let turn = [3, 0].into_iter().find(|turn| inside(moved(at, AHEAD[(heading + turn + 1) % 4]))).unwrap_or(1);
        if turn != 0 {
            corners.push(at.map(|c| c as u32));
        }
        heading = (heading + turn) % 4;
        if (at, heading) == (start, 0) {
            corners.rotate_right(1);
            return corners;
        }
    }
}
