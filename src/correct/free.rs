//! Splits and merges cells that may have any shape. A flat cut through such a cell can cut off more than two pieces,
//! and its convex hull is no guide to a merge.

use super::editor::Editor;
use super::nuclei::{Nucleus, holds};
use super::{Attempt, impossible};
use crate::capacity;
use crate::geometry::distance::spread;
use crate::geometry::{Bounds, Components, Grid, Point, Run, points};
use ndarray::Array3;

/// A bridge holds the pixels through which the way between two cells is at most this much longer than the shortest:
/// a number of pixel widths, and a share of that shortest way.
const DETOUR: f32 = 2.0;
const DETOUR_SHARE: f32 = 0.25;

/// The memory for each pixel of the box round the cells: a distance transform, and beside it a distance for each cell.
const PIXEL_BYTES: usize = 16;

/// A box of the image as a grid of its own.
struct Window {
    bounds: Bounds,
    grid: Grid,
}

impl Window {
    fn new(bounds: Bounds, image: &Grid) -> Self {
        Self { bounds, grid: Grid { shape: bounds.extent().map(|length| length as usize), ..*image } }
    }

    fn index(&self, point: Point) -> usize {
        self.grid.index(std::array::from_fn(|axis| point[axis] - self.bounds.low[axis]))
    }
}

impl Editor<'_> {
    /// Makes each click's piece of a `cell` connected, without losing a pixel and without cutting an unclicked nucleus.
    ///
    /// What the cuts have parted from its click goes to the piece with which it shares the longest border.
    pub(super) fn mend_pieces(
        &self,
        cell: &[Run],
        nuclei: &[Nucleus],
        clicks: &[Point],
        pieces: &mut [Vec<Point>],
    ) -> Attempt<()> {
        const STRAY: u32 = u32::MAX;
        let window = Window::new(Run::bounds(cell), self.grid());
        capacity::require("the pieces", (PIXEL_BYTES * window.grid.len()) as u64)?;
        // For each pixel: the number of its click from 1, `STRAY`, or 0 outside the cell.
        let mut owners = vec![0; window.grid.len()];
        points(cell).for_each(|point| owners[window.index(point)] = STRAY);
        for (owner, piece) in (1..).zip(pieces.iter()) {
            piece.iter().for_each(|&point| owners[window.index(point)] = owner);
        }
        for nucleus in nuclei {
            let share = |owner: &u32| points(nucleus).filter(|&point| owners[window.index(point)] == *owner).count();
            let all = 1..=clicks.len() as u32;
            let owner = match all.clone().filter(|&at| holds(nucleus, clicks[at as usize - 1])).collect::<Vec<_>>()[..]
            {
                [] => all.max_by_key(share).expect("there are clicks"),
                [clicked] => clicked,
                _ => continue,
            };
            points(nucleus).for_each(|point| owners[window.index(point)] = owner);
        }

        let clicked: Vec<Point> = clicks.iter().map(|&click| window.grid.point(window.index(click))).collect();
        for runs in Components::find(&window.grid, &owners, |owner| owner != 0).iter() {
            if !clicked.iter().any(|&click| holds(runs, click)) {
                runs.iter().for_each(|run| owners[run.pixels(&window.grid)].fill(STRAY));
            }
        }
        for runs in Components::find(&window.grid, &owners, |owner| owner == STRAY).iter() {
            let mut borders = vec![0usize; clicks.len()];
            let pixels = || runs.iter().flat_map(|run| run.pixels(&window.grid));
            for (_, other) in pixels().flat_map(|pixel| window.grid.neighbours(pixel)) {
                if ![0, STRAY].contains(&owners[other]) {
                    borders[owners[other] as usize - 1] += 1;
                }
            }
            let (owner, _) = (1..).zip(borders).max_by_key(|&(_, border)| border).expect("there are clicks");
            pixels().for_each(|pixel| owners[pixel] = owner);
        }
        for (owner, piece) in (1..).zip(pieces) {
            *piece = points(cell).filter(|&point| owners[window.index(point)] == owner).collect();
        }
        Ok(())
    }

    /// The pixels of some cells, and of bridges over the free pixels where the cells are nearest, in raster order.
    pub(super) fn bridged(&self, cells: &[&[Run]]) -> Attempt<Vec<Point>> {
        let bounds = cells.iter().fold(Bounds::EMPTY, |all, cell| all.union(&Run::bounds(cell)));
        let window = Window::new(bounds, self.grid());
        let bytes = window.grid.len() * (PIXEL_BYTES + cells.len() * size_of::<f32>());
        capacity::require("the merged object", bytes as u64)?;
        let mut apart: Vec<Vec<f32>> = cells.iter().map(|cell| self.distances_from(cell, &window)).collect();
        let mut to_joined = apart.swap_remove(0);
        let mut is_bridge = vec![false; window.grid.len()];
        while !apart.is_empty() {
            self.heed_cancel()?;
            let gap = |to_cell: &Vec<f32>| to_cell.iter().zip(&to_joined).map(|(a, b)| a + b).fold(f32::MAX, f32::min);
            let gaps = apart.iter().map(gap).enumerate();
            let (nearest, gap) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).expect("a cell is left");
            for ((joined, cell), is_bridge) in to_joined.iter_mut().zip(apart.swap_remove(nearest)).zip(&mut is_bridge)
            {
                *is_bridge |= *joined + cell <= gap * (1.0 + DETOUR_SHARE) + DETOUR;
                *joined = joined.min(cell);
            }
        }

        let is_kept = |&point: &Point| {
            to_joined[window.index(point)] == 0.0 || (is_bridge[window.index(point)] && self.is_free(point))
        };
        let merged: Vec<Point> = bounds.points().filter(is_kept).collect();
        let pieces = Components::of_runs(self.grid(), &Run::joined(merged.iter().copied()), |_, _| true);
        let holds_all = |piece: &[Run]| cells.iter().all(|cell| points(cell).take(1).all(|point| holds(piece, point)));
        if pieces.iter().any(holds_all) {
            return Ok(merged);
        }
        let obstacles = bounds.points().filter(|point| is_bridge[window.index(*point)] && !is_kept(point));
        Err(match obstacles.map(|point| self.at(point)).max().unwrap_or(0) {
            0 => impossible("pixels outside the region lie between the points"),
            other => impossible(format!("object {other} lies between the points; merge it too, or remove it first")),
        })
    }

    /// The distance of each pixel of a window from a cell, in pixel widths. Slices count as at most one width apart,
    /// so that a seam between two of them is bridged like any other.
    fn distances_from(&self, cell: &[Run], window: &Window) -> Vec<f32> {
        let mut nearest = Array3::from_elem(window.grid.shape, (0.0, 0));
        let flat = nearest.as_slice_mut().expect("the array is whole");
        points(cell).for_each(|point| flat[window.index(point)].1 = 1);
        (0..3).for_each(|axis| spread(&mut nearest, axis, self.spacing()[axis].min(1.0).into(), f64::INFINITY));
        nearest.iter().map(|&(square, _)| square.sqrt()).collect()
    }
}
