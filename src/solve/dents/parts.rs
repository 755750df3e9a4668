//! The division of the pixels into parts, whose bounds add up since no cut reaches from one into another. A part is a
//! tile of the grid, with its border moved so that it passes between the objects.

use super::states::States;
use crate::geometry::{Bounds, Components, Grid, Point, Run};
use crate::solve::start::MinCut;

/// The largest tile of an image, and of a stack. Each border costs a little of the bound.
const LARGEST_TILE: [[usize; 3]; 2] = [[1, 320, 1024], [64, 128, 128]];
/// How far round an object the ground goes with it, in pixels.
const SURROUNDING: i32 = 3;

/// What one part holds.
#[derive(Clone)]
pub(super) struct Contents {
    /// A box round its pixels.
    pub bounds: Bounds,
    /// The objects that may have a pixel in it.
    pub objects: Vec<u32>,
    /// Its pixels whose state in the feasible solution is not that of the minimum cut.
    pub changed: Vec<u32>,
}

pub(super) struct Parts<'a> {
    pub feasible: &'a [u32],
    /// The components of the feasible solution that must be convex.
    pub objects: Components,
    /// For each pixel, the index of its part in `list`.
    pub numbers: Vec<u32>,
    pub list: Vec<Contents>,
}

impl<'a> Parts<'a> {
    pub fn new(states: &States, cut: &MinCut, feasible: &'a [u32]) -> Self {
        let (problem, grid) = (states.problem, states.problem.grid());
        let most = LARGEST_TILE[grid.ndim - 2];
        let tiles = Grid { shape: [0, 1, 2].map(|axis| grid.shape[axis].div_ceil(most[axis])), ..*grid };
        let sides = [0, 1, 2].map(|axis| grid.shape[axis].div_ceil(tiles.shape[axis]) as i32);
        let tile_of = |point: Point| -> Point { std::array::from_fn(|axis| point[axis] / sides[axis]) };
        let box_of = |tile: Point| {
            let corner = |past: i32| std::array::from_fn(|axis| (tile[axis] + past) * sides[axis]);
            Bounds { low: corner(0), high: corner(1) }.intersection(&grid.bounds())
        };
        let contents = |tile| Contents { bounds: box_of(tile), objects: Vec::new(), changed: Vec::new() };
        let mut list: Vec<Contents> = tiles.bounds().points().map(contents).collect();
        let mut numbers = vec![0; grid.len()];
        let mut paint = |run: Run, part: usize| numbers[run.pixels(grid)].fill(part as u32);
        list.iter().enumerate().for_each(|(part, own)| own.bounds.runs().for_each(|run| paint(run, part)));

        let is_convex = |label: u32| label != states.ground && problem.hull(label).is_some();
        let objects = Components::find(grid, feasible, is_convex);
        // An object that is wider than a tile is left to the tiles that it covers.
        let mut moved = Vec::new();
        for (object, runs) in objects.iter().enumerate() {
            let near = Run::bounds(runs).grown(SURROUNDING).intersection(&grid.bounds());
            let covered = Bounds { low: tile_of(near.low), high: tile_of(near.high.map(|c| c - 1)).map(|c| c + 1) };
            if near.extent().iter().zip(most).any(|(&length, most)| length as usize > most) {
                covered.points().for_each(|tile| list[tiles.index(tile)].objects.push(object as u32));
                continue;
            }
            let part = tiles.index(tile_of(std::array::from_fn(|axis| near.low[axis].midpoint(near.high[axis]))));
            list[part].objects.push(object as u32);
            list[part].bounds = list[part].bounds.union(&near);
            if covered.volume() > 1 {
                for run in runs {
                    let wide = Run { start: run.start - SURROUNDING, end: run.end + SURROUNDING, ..*run };
                    let shifts = [[0, 0], [0, -1], [0, 1], [-1, 0], [1, 0]].map(|by| by.map(|by| by * SURROUNDING));
                    for [z, y] in shifts.map(|[z, y]| [run.z + z, run.y + y]) {
                        let row = Bounds { low: [z, y, wide.start], high: [z + 1, y + 1, wide.end] };
                        row.intersection(&near).runs().for_each(|run| paint(run, part));
                    }
                }
            }
            moved.push((runs, part));
        }
        moved.into_iter().for_each(|(runs, part)| runs.iter().for_each(|run| paint(*run, part)));

        let is_changed = |&pixel: &usize| cut.inside[pixel] != (feasible[pixel] == states.home(pixel));
        for pixel in problem.blocks(|pixels| Vec::from_iter(pixels.filter(is_changed))).into_iter().flatten() {
            list[numbers[pixel] as usize].changed.push(pixel as u32);
        }
        Self { feasible, objects, numbers, list }
    }
}
