//! Where path cuts are sought: from which tiles of the grid, from which pixels of each, and how far.

use super::distances::LANES;
use super::label_view::LabelView;
use super::rays::{CutLimits, Rays};
use crate::control::Watch;
use crate::geometry::{Bounds, Grid, Point};
use crate::solve::relaxation::{ColumnLayout, LpPoint, Rows};
use fastrand::Rng;
use rayon::prelude::*;
use std::sync::Mutex;

/// The most cuts from one tile in one search.
const MOST_CUTS: usize = 24;
/// The most searches that skip a tile after it has given no cuts.
const MOST_SKIPS: u8 = 4;
/// A tile near which the LP point agrees with the best solution is searched once in this many times.
const SELDOM: u32 = 16;
/// The number of tiles in one parallel task.
const CHUNK: usize = 8;
/// About the number of terms in a path cut.
const TYPICAL_TERMS: usize = 32;

/// Looks for path cuts from a random sample of the sources in each tile of the grid.
pub(crate) struct Separator {
    tiles: Tiles,
    /// Each constrained label, or `None` for a multicut, with the history of each tile.
    labels: Vec<(Option<u32>, Vec<TileHistory>)>,
    /// How many searches have run, which seeds the random numbers.
    searches: u64,
    /// Scratch space that no thread is using.
    spare: Mutex<Vec<Rays>>,
}

/// The small boxes into which the grid is divided. Each supplies one batch of sources.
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

/// Whether the last searches from one tile found cuts, which decides when and how far it is searched next.
#[derive(Clone, Copy, Default)]
struct TileHistory {
    /// How many searches in a row found nothing. The tile is then skipped as many times.
    misses: u8,
    /// How many of the coming searches still skip the tile.
    skips_left: u8,
    /// How often the margin of the tile's window is doubled. A miss changes this, since the violations there may be
    /// longer than the window.
    widenings: u8,
}

impl TileHistory {
    /// Notes whether a search from the tile found a cut.
    fn record(&mut self, is_hit: bool) {
        let misses = if is_hit { 0 } else { MOST_SKIPS.min(self.misses + 1) };
        *self = Self {
            misses,
            skips_left: misses,
            widenings: if is_hit { self.widenings } else { (self.widenings + 2) % 5 },
        };
    }
}

impl Separator {
    pub fn new(layout: &ColumnLayout) -> Self {
        let (problem, side) = (layout.problem, if layout.grid.ndim == 2 { 8 } else { 6 });
        let grid = Grid { shape: layout.grid.shape.map(|length| length.div_ceil(side)), ..layout.grid };
        let tiles = Tiles { bounds: layout.grid.bounds().tiles(side as i32), grid };
        let labels = (0..problem.label_count() as u32).filter(|&label| problem.hull(label).is_some()).map(Some);
        let labels = labels.chain(problem.is_multicut().then_some(None));
        let labels = labels.map(|label| (label, vec![TileHistory::default(); grid.len()])).collect();
        Self { tiles, labels, searches: 0, spare: Mutex::default() }
    }

    /// Lets the next search take the tiles that it would have skipped for their misses.
    pub fn clear_skips(&mut self) {
        self.labels.iter_mut().flat_map(|(_, tiles)| tiles).for_each(|tile| tile.skips_left = 0);
    }

    /// Some of the path cuts that `values` violates by more than `margin`, with roughly at most `term_budget` terms in
    /// all. Few are sought where the point agrees with the `feasible` labels.
    pub fn violated(
        &mut self,
        values: &LpPoint,
        feasible: &[u32],
        margin: i32,
        term_budget: usize,
        watch: &Watch,
    ) -> Vec<Rows> {
        let Self { ref tiles, ref mut labels, ref mut searches, ref spare } = *self;
        let limits = CutLimits { margin, most: (term_budget / (TYPICAL_TERMS * tiles.grid.len())).clamp(1, MOST_CUTS) };
        let disagrees = tiles.near(&values.layout.grid, &values.disagreements(feasible, margin));
        let spare = || spare.lock().expect("no thread panics with the lock");
        let mut found = Vec::new();
        for (label, histories) in labels.iter_mut().take_while(|_| term_budget > 0 && !watch.stopped()) {
            *searches += 1;
            let view = LabelView::new(values, *label);
            let chunk = |(number, histories): (usize, &mut [TileHistory])| {
                let (mut rays, mut rows) = (spare().pop().unwrap_or_default(), Rows::default());
                let mut rng = Rng::with_seed((*searches << 32 | number as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15));
                for (tile, history) in (number * CHUNK..).zip(histories).take_while(|_| !watch.stopped()) {
                    if history.skips_left > 0 {
                        history.skips_left -= 1;
                    } else if disagrees[tile] || rng.u32(..SELDOM) == 0 {
                        let (before, tile) = (rows.rows.len(), &tiles.bounds[tile]);
                        let sources = sources(&view, tile, margin, &mut rng);
                        if !sources.is_empty() {
                            let window = window(&values.layout.grid, tile, history.widenings, &mut rng);
                            rays.separate(&view, &sources, window, limits, &mut rng, &mut rows);
                            history.record(rows.rows.len() > before);
                        }
                    }
                }
                spare().push(rays);
                rows
            };
            found.par_extend(histories.par_chunks_mut(CHUNK).enumerate().map(chunk));
        }
        found
    }
}

/// The pixels of a tile from which paths start, at most one for each lane. Pixels at a cut edge come first, and a tile
/// without such a pixel has no sources.
fn sources(view: &LabelView, tile: &Bounds, margin: i32, rng: &mut Rng) -> Vec<Point> {
    let grid = &view.values.layout.grid;
    let (mut boundary, mut inner) = (Vec::new(), Vec::new());
    for point in tile.points() {
        let pixel = grid.index(point);
        if view.own(pixel) > margin {
            let is_cut = |axis: usize, pixel: usize| i32::from(view.edges[axis][pixel]) > margin;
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

/// The box in which a tile's paths run: the tile with a margin of random width, such that each width gets about the
/// same work. A stack ignores `widenings`, since a wide window there takes too much memory.
fn window(grid: &Grid, tile: &Bounds, widenings: u8, rng: &mut Rng) -> Bounds {
    let (least, widenings, most) = if grid.ndim == 2 { (12, u32::from(widenings), 4) } else { (8, 0, 2) };
    let doublings = (rng.u32(..).trailing_zeros() / grid.ndim as u32 + widenings).min(most);
    tile.grown(least << doublings).intersection(&grid.bounds())
}
