//! Shares the predicted cells out among the nuclei, by a watershed of the predicted depth.
//!
//! Each nucleus is a peak higher than any depth, so it has a basin of its own. A basin without a nucleus survives only
//! if a deep valley parts it from the rest. Two basins are then one cell unless the depth itself has a valley between
//! them, as it has not between two nuclei of one cell.

use crate::costs::learned::{OUTSIDE, Prediction, basins};
use crate::costs::maps::{factor, per_pixel};
use crate::geometry::hull::hull_of;
use crate::geometry::{Components, Grid, Sets, pixel_count};
use rustc_hash::{FxHashMap, FxHashSet};

/// Basins reach outwards down to this logit of "inside", or two cells would join round the end of their seam.
const BASIN_END: f32 = -2.0;

/// How far a certain boundary lowers the depth map before the watershed.
const BOUNDARY_WEIGHT: f32 = 1.0;

/// The prominence that a basin without a nucleus needs to be a cell.
const PROMINENCE: f32 = 0.4;

/// Two basins are one cell if the valley between them has less than this prominence, with the nuclei not raised.
const LEAST_VALLEY: f32 = 0.1;

/// The same prominence in a blood smear, whose white cells seldom touch and often have nuclei of several lobes.
const LEAST_VALLEY_IN_SMEAR: f32 = 0.5;

/// The height of a nucleus, and of its pixels that touch another nucleus.
const NUCLEUS_HEIGHTS: [f32; 2] = [20.0, 10.0];

/// The most cells whose hulls are measured.
const HULLS_MEASURED: usize = 400;

/// The basin of the pixels that lie outside all cells.
const NONE: u32 = u32::MAX;

pub(super) struct Partition {
    /// For each pixel, a number that all pixels of its cell share, or [`NONE`].
    cells: Vec<u32>,
    /// The cells that hold a nucleus.
    nucleated: FxHashSet<u32>,
    /// Marks the nuclei, less a line of pixels where two touch.
    pub nuclei: Vec<bool>,
    /// Marks a line of pixels between each two cells that touch.
    pub seams: Vec<bool>,
}

impl Partition {
    /// `numbers` is the label image of the nuclei, and `split` the option of that name.
    pub fn new(grid: &Grid, prediction: &Prediction, numbers: &[u32], is_smear: bool, split: f64) -> Self {
        let Prediction { inside, boundary, depth, .. } = prediction;
        let touches_lower =
            |pixel| grid.neighbours(pixel).any(|(_, other)| (1..numbers[pixel]).contains(&numbers[other]));
        let nuclei = per_pixel(grid, |pixel| numbers[pixel] != 0 && !touches_lower(pixel));
        let relief = |pixel: usize| depth[pixel] - BOUNDARY_WEIGHT * boundary[pixel];
        let heights = per_pixel(grid, |pixel| match numbers[pixel] {
            0 if inside[pixel] > BASIN_END => relief(pixel),
            0 => OUTSIDE,
            _ => NUCLEUS_HEIGHTS[usize::from(!nuclei[pixel])],
        });
        let mut cells = basins(grid, &heights, PROMINENCE, NONE);
        let least_valley = if is_smear { LEAST_VALLEY_IN_SMEAR } else { LEAST_VALLEY };
        join_unparted(grid, &mut cells, relief, least_valley / factor(split, 5.0));
        let is_lower = |a: usize, b: usize| (heights[a], a) < (heights[b], b);
        let yields =
            |pixel: usize, other: usize| ![cells[pixel], NONE].contains(&cells[other]) && is_lower(pixel, other);
        let seams = per_pixel(grid, |pixel| {
            cells[pixel] != NONE && grid.neighbours(pixel).any(|(_, other)| yields(pixel, other))
        });
        let nucleated = cells.iter().zip(&nuclei).filter(|pair| *pair.1).map(|pair| *pair.0).collect();
        Self { cells, nucleated, nuclei, seams }
    }

    /// Whether a pixel lies in a cell that holds a nucleus.
    pub fn has_nucleus(&self, pixel: usize) -> bool {
        self.cells[pixel] != NONE && self.nucleated.contains(&self.cells[pixel])
    }

    /// The share of their convex hulls that the cells fill, or `None` if there are no cells. The pixels right beside a
    /// cell do not count as a dent, or small round cells would seem as ragged as spread ones.
    pub fn solidity(&self, grid: &Grid, inside: &[f32]) -> Option<f64> {
        let is_cell = |pixel: usize| inside[pixel] > 0.0 || self.nuclei[pixel];
        let cells = per_pixel(grid, |pixel| if is_cell(pixel) { self.cells[pixel] } else { NONE });
        let pieces = Components::find(grid, &cells, |cell| cell != NONE);
        let (mut filled, mut dents) = (0, 0);
        for piece in (0..pieces.len()).step_by(pieces.len().div_ceil(HULLS_MEASURED).max(1)) {
            let (runs, own) = (pieces.runs(piece), cells[pieces.first_pixel(piece)]);
            let is_dent =
                |&pixel: &usize| cells[pixel] != own && grid.neighbours(pixel).all(|next| cells[next.1] != own);
            filled += pixel_count(runs);
            dents += hull_of(runs, grid.ndim).iter().flat_map(|run| run.pixels(grid)).filter(is_dent).count();
        }
        (filled > 0).then(|| filled as f64 / (filled + dents) as f64)
    }
}

/// Gives one number to the neighbouring basins between which the map `relief` has no valley of the prominence `least`.
fn join_unparted(grid: &Grid, cells: &mut [u32], relief: impl Fn(usize) -> f32, least: f32) {
    let (mut tops, mut first) = (FxHashMap::<u32, f32>::default(), 0);
    for run in cells.chunk_by(|a, b| a == b) {
        let top = tops.entry(run[0]).or_insert(f32::MIN);
        *top = (first..first + run.len()).map(&relief).fold(*top, f32::max);
        first += run.len();
    }
    let mut passes = FxHashMap::<[u32; 2], f32>::default();
    for (_, u, v) in grid.edges().filter(|&(_, u, v)| cells[u] != cells[v] && cells[u].max(cells[v]) != NONE) {
        let pass = passes.entry([cells[u].min(cells[v]), cells[u].max(cells[v])]).or_insert(f32::MIN);
        *pass = pass.max(relief(u).min(relief(v)));
    }
    let is_unparted = |([a, b], pass): &([u32; 2], f32)| tops[a].min(tops[b]) - pass < least;
    let pairs: Vec<[u32; 2]> = passes.into_iter().filter(is_unparted).map(|(pair, _)| pair).collect();
    let mut basins = pairs.concat();
    basins.sort_unstable();
    basins.dedup();
    let (mut sets, place) = (Sets::new(basins.len()), |basin: u32| basins.binary_search(&basin).ok());
    for pair in pairs {
        let [a, b] = pair.map(|basin| place(basin).expect("it was listed"));
        sets.join(a, b);
    }
    let roots = sets.into_roots();
    for run in cells.chunk_by_mut(|a, b| a == b) {
        if let Some(at) = place(run[0]) {
            run.fill(basins[roots[at] as usize]);
        }
    }
}
