//! Separation: finding the rows that a point violates.

mod distances;
pub(super) mod local;
mod rays;
pub(super) mod scan;

use super::relaxation::{Field, Layout, Rows, Values};
use crate::control::Watch;
use crate::model::{Bounds, Point};
use distances::LANES;
use fastrand::Rng;
use rayon::prelude::*;
use rays::{Quota, Rays};
use std::sync::Mutex;

/// The most cuts from one tile in one search.
const MOST_CUTS: usize = 24;
const LONGEST_REST: u32 = 4;
/// About the length of a cut.
const TYPICAL_TERMS: usize = 32;

/// Looks for path cuts from a random sample of the sources in each tile of the grid.
pub(super) struct Separator {
    tiles: Vec<Tile>,
    searches: u64,
    /// Scratch space that no thread is using.
    spare: Mutex<Vec<Rays>>,
}

struct Tile {
    bounds: Bounds,
    /// How many searches in a row found nothing. Such a tile rests for as many rounds.
    misses: u32,
    rest: u32,
}

impl Separator {
    pub fn new(layout: &Layout) -> Self {
        let (whole, side) = (layout.grid.bounds(), if layout.grid.ndim == 2 { 8 } else { 6 });
        let starts = |axis: usize| (0..whole.high[axis]).step_by(side as usize);
        let lows = starts(0).flat_map(|z| starts(1).flat_map(move |y| starts(2).map(move |x| [z, y, x])));
        let bounds = lows.map(|low| Bounds { low, high: low.map(|c| c + side) }.intersection(&whole));
        Self {
            tiles: bounds.map(|bounds| Tile { bounds, misses: 0, rest: 0 }).collect(),
            searches: 0,
            spare: Mutex::default(),
        }
    }

    /// Ends every tile's rest.
    pub fn wake(&mut self) {
        self.tiles.iter_mut().for_each(|tile| tile.rest = 0);
    }

    /// Some of the path cuts that `values` violates by more than `margin`, with roughly at most `room` terms.
    pub fn violated(&mut self, values: &Values, margin: i32, room: usize, watch: &Watch) -> Vec<Rows> {
        if room == 0 || !values.layout.problem.is_multicut() && !values.layout.problem.is_constrained() {
            return Vec::new();
        }
        self.searches += 1;
        let quota = Quota { margin, most: (room / (TYPICAL_TERMS * self.tiles.len())).clamp(1, MOST_CUTS) };
        let fields = Field::all(values);
        let spare = || self.spare.lock().expect("no thread panics with the lock");
        let chunk = |(number, tiles): (usize, &mut [Tile])| {
            let (mut rays, mut rows) = (spare().pop().unwrap_or_default(), Rows::default());
            let mut rng = Rng::with_seed((self.searches << 32 | number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
            for tile in tiles.iter_mut().take(if watch.stopped() { 0 } else { usize::MAX }) {
                if tile.rest > 0 {
                    tile.rest -= 1;
                    continue;
                }
                let before = rows.rows.len();
                for field in &fields {
                    let sources = sources(field, &tile.bounds, margin, &mut rng);
                    if !sources.is_empty() && !watch.stopped() {
                        let window = window(&values.layout, &tile.bounds, &mut rng);
                        rays.separate(field, &sources, window, quota, &mut rng, &mut rows);
                    }
                }
                tile.misses = if rows.rows.len() > before { 0 } else { tile.misses + 1 };
                tile.rest = tile.misses.min(LONGEST_REST);
            }
            spare().push(rays);
            rows
        };
        self.tiles.par_chunks_mut(8).enumerate().map(chunk).collect()
    }
}

/// Up to one source for each lane: first those on a boundary, and none if the tile has no boundary.
fn sources(field: &Field, tile: &Bounds, margin: i32, rng: &mut Rng) -> Vec<Point> {
    let layout = &field.values.layout;
    let (mut boundary, mut inner) = (Vec::new(), Vec::new());
    for point in tile.rows().flat_map(|(z, y)| (tile.low[2]..tile.high[2]).map(move |x| [z, y, x])) {
        let pixel = layout.grid.index(point);
        if field.own(pixel) > margin {
            let is_cut = |axis: usize| field.values.at(layout.d(field.plane, axis, pixel)) > margin;
            let is_cut_behind = |axis: usize| {
                point[axis] > 0
                    && field.values.at(layout.d(field.plane, axis, pixel - layout.grid.strides()[axis])) > margin
            };
            if layout.grid.axes().any(|axis| is_cut(axis) || is_cut_behind(axis)) { &mut boundary } else { &mut inner }
                .push(point);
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

/// The tile with a margin of random width, such that each scale gets about the same work.
fn window(layout: &Layout, tile: &Bounds, rng: &mut Rng) -> Bounds {
    let (least, doublings) = if layout.grid.ndim == 2 { (24, 3) } else { (8, 2) };
    let scale = (rng.u32(..).trailing_zeros() / layout.grid.ndim as u32).min(doublings);
    tile.grown(least << scale).intersection(&layout.grid.bounds())
}
