//! Where path cuts are sought: from which tiles of the grid, from which pixels of each, and how far.

use super::distances::LANES;
use super::field::Field;
use super::rays::{Quota, Rays};
use crate::control::Watch;
use crate::geometry::{Bounds, Grid, Point};
use crate::solve::relaxation::{Layout, Rows, Values};
use fastrand::Rng;
use rayon::prelude::*;
use std::sync::Mutex;

/// The most cuts from one tile in one search.
const MOST_CUTS: usize = 24;
const LONGEST_REST: u8 = 4;
/// A tile that is far from any dispute is searched once in this many times.
const SELDOM: u32 = 16;
/// The tiles of one task.
const CHUNK: usize = 8;
/// About the length of a cut.
const TYPICAL_TERMS: usize = 32;

/// Looks for path cuts from a random sample of the sources in each tile of the grid.
pub(crate) struct Separator {
    tiles: Tiles,
    /// Each constrained label, or `None` for a multicut, and how its tiles have fared.
    fields: Vec<(Option<u32>, Vec<Luck>)>,
    searches: u64,
    /// Scratch space that no thread is using.
    spare: Mutex<Vec<Rays>>,
}

struct Tiles {
    bounds: Vec<Bounds>,
    /// The tiles as the pixels of a grid.
    grid: Grid,
}

impl Tiles {
    /// Whether each tile, or one next to it, has a marked pixel.
    fn near(&self, pixels: &Grid, marked: &[bool]) -> Vec<bool> {
        let has_mark = |tile: &Bounds| tile.holds_any(pixels, marked);
        let marked: Vec<bool> = self.bounds.par_iter().with_min_len(256).map(has_mark).collect();
        self.grid.bounds().points().map(|tile| Bounds::at(tile).grown(1).holds_any(&self.grid, &marked)).collect()
    }
}

#[derive(Clone, Copy, Default)]
struct Luck {
    /// How many searches in a row found nothing. Such a tile rests for as many rounds.
    misses: u8,
    rest: u8,
    /// How often its window is doubled. A miss changes it, since the faults there may be longer than the window.
    reach: u8,
}

impl Luck {
    fn record(&mut self, is_hit: bool) {
        let misses = if is_hit { 0 } else { LONGEST_REST.min(self.misses + 1) };
        *self = Self { misses, rest: misses, reach: if is_hit { self.reach } else { (self.reach + 2) % 5 } };
    }
}

impl Separator {
    pub fn new(layout: &Layout) -> Self {
        let (problem, side) = (layout.problem, if layout.grid.ndim == 2 { 8 } else { 6 });
        let grid = Grid { shape: layout.grid.shape.map(|length| length.div_ceil(side)), ..layout.grid };
        let tiles = Tiles { bounds: layout.grid.bounds().tiles(side as i32), grid };
        let labels = (0..problem.label_count() as u32).filter(|&label| problem.hull(label).is_some()).map(Some);
        let labels = labels.chain(problem.is_multicut().then_some(None));
        let fields = labels.map(|label| (label, vec![Luck::default(); grid.len()])).collect();
        Self { tiles, fields, searches: 0, spare: Mutex::default() }
    }

    /// Ends every tile's rest.
    pub fn wake(&mut self) {
        self.fields.iter_mut().flat_map(|(_, tiles)| tiles).for_each(|tile| tile.rest = 0);
    }

    /// Some of the path cuts that `values` violates by more than `margin`, with roughly at most `room` terms.
    /// Few are sought where the point agrees with the `feasible` labels.
    pub fn violated(
        &mut self,
        values: &Values,
        feasible: &[u32],
        margin: i32,
        room: usize,
        watch: &Watch,
    ) -> Vec<Rows> {
        let Self { ref tiles, ref mut fields, ref mut searches, ref spare } = *self;
        let quota = Quota { margin, most: (room / (TYPICAL_TERMS * tiles.grid.len())).clamp(1, MOST_CUTS) };
        let disputed = tiles.near(&values.layout.grid, &values.disputes(feasible, margin));
        let spare = || spare.lock().expect("no thread panics with the lock");
        let mut found = Vec::new();
        for (label, lucks) in fields.iter_mut().take_while(|_| room > 0 && !watch.stopped()) {
            *searches += 1;
            let field = Field::new(values, *label);
            let chunk = |(number, lucks): (usize, &mut [Luck])| {
                let (mut rays, mut rows) = (spare().pop().unwrap_or_default(), Rows::default());
                let mut rng = Rng::with_seed((*searches << 32 | number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
                for (tile, luck) in (number * CHUNK..).zip(lucks).take_while(|_| !watch.stopped()) {
                    if luck.rest > 0 {
                        luck.rest -= 1;
                    } else if disputed[tile] || rng.u32(..SELDOM) == 0 {
                        let (before, tile) = (rows.rows.len(), &tiles.bounds[tile]);
                        let sources = sources(&field, tile, margin, &mut rng);
                        if !sources.is_empty() {
                            let window = window(&values.layout.grid, tile, luck.reach, &mut rng);
                            rays.separate(&field, &sources, window, quota, &mut rng, &mut rows);
                            luck.record(rows.rows.len() > before);
                        }
                    }
                }
                spare().push(rays);
                rows
            };
            found.par_extend(lucks.par_chunks_mut(CHUNK).enumerate().map(chunk));
        }
        found
    }
}

/// Up to one source for each lane: first those on a boundary, and none if the tile has no boundary.
fn sources(field: &Field, tile: &Bounds, margin: i32, rng: &mut Rng) -> Vec<Point> {
    let grid = &field.values.layout.grid;
    let (mut boundary, mut inner) = (Vec::new(), Vec::new());
    for point in tile.points() {
        let pixel = grid.index(point);
        if field.own(pixel) > margin {
            let is_cut = |axis: usize, pixel: usize| i32::from(field.edges[axis][pixel]) > margin;
            let is_boundary = grid.axes().any(|axis| {
                is_cut(axis, pixel) && (point[axis] as usize) < grid.shape[axis] - 1
                    || point[axis] > 0 && is_cut(axis, pixel - grid.strides()[axis])
            });
            if is_boundary { &mut boundary } else { &mut inner }.push(point);
        }
    }
    if !boundary.is_empty() {
        rng.shuffle(&mut boundary);
        rng.shuffle(&mut inner);
        boundary.append(&mut inner);
        boundary.truncate(LANES);
    }
    boundary
}

/// The tile with a margin of random width, such that each scale gets about the same work. A wide window in a stack
/// takes too much memory to follow the tile's `reach`.
fn window(grid: &Grid, tile: &Bounds, reach: u8, rng: &mut Rng) -> Bounds {
    let (least, reach, most) = if grid.ndim == 2 { (12, u32::from(reach), 4) } else { (8, 0, 2) };
    let doublings = (rng.u32(..).trailing_zeros() / grid.ndim as u32 + reach).min(most);
    tile.grown(least << doublings).intersection(&grid.bounds())
}
