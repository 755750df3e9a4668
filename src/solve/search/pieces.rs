//! Over-segmentation of a component that is not convex, by a watershed on the distance to its outline. Steps through
//! pixels of low value count for less, so that the pieces meet at necks and at faint lines.

use super::packing::Packing;
use crate::geometry::polytope::{normals, polytope_around};
use crate::geometry::{Bounds, Run, Sets, pixel_count};
use rustc_hash::FxHashMap;

/// A basin stays separate if its peak lies above the saddle to a higher basin by this share of its height, and by
/// [`LEAST_RISE`].
const PROMINENCE: f32 = 0.1;
/// The least height of a separate basin's peak above its saddle, in pixels.
const LEAST_RISE: f32 = 0.6;
/// About what share of the cost of filling its polytope a 2D clump pays as one object, if it has at most
/// [`FEW_PIECES`]. Its [best shape](super::best_shape) leaves shallow dents open, and drops thin horns.
const PAID_SHARE: f64 = 0.2;
const FEW_PIECES: usize = 4;

/// The pieces of a component, with seams between them where the packing needs those.
/// A Potts component stays whole where filling its hull costs less than the seams would.
pub(super) fn pieces(packing: &Packing, runs: &[Run]) -> Vec<Vec<Run>> {
    let (grid, size) = (packing.problem.grid(), pixel_count(runs));
    let hull = polytope_around(runs, normals(grid.ndim));
    // A component whose polytope is larger by less than this ratio stays whole. Even a ball's polytope takes half of
    // the allowance.
    let least_ratio = if grid.ndim == 2 { 1.05 } else { 1.15 };
    // A multicut's component with a gap in a row may hold islands, however little of its hull they are.
    let islands = !packing.seams() && runs.len() > hull.len() + 2;
    if size < 12 || (!islands && (pixel_count(&hull) as f64) < least_ratio * size as f64) {
        return vec![runs.to_vec()];
    }
    let worth = |runs: &[Run]| -> f64 {
        runs.iter().flat_map(|run| run.pixels(grid)).map(|pixel| f64::from(packing.density(pixel))).sum()
    };
    let own = worth(runs);
    let distances = DistanceMap::new(packing, runs, (own / size as f64) as f32);
    let (pieces, seams) = distances.divide(packing, runs);
    let share = if grid.ndim == 2 && pieces.len() <= FEW_PIECES { PAID_SHARE } else { 1.0 };
    // The hull of a multicut's component takes from its neighbours, which this sum does not see.
    if packing.seams() && share * (own - worth(&hull)) <= seams { vec![runs.to_vec()] } else { pieces }
}

/// The weighted distance from each pixel of a component to its outline, on which the watershed runs.
struct DistanceMap {
    /// The component's box with a rim of one pixel, which `heights` covers.
    padded: Bounds,
    strides: [usize; 3],
    /// The offset and length of each step to a later pixel, along an axis or the diagonal of a face.
    steps: Vec<(usize, f32)>,
    /// The distances, which are positive in the component and 0 outside it.
    heights: Vec<f32>,
}

impl DistanceMap {
    /// A chamfer distance transform, in which a step counts by its pixel's value relative to `mean_density`.
    fn new(packing: &Packing, runs: &[Run], mean_density: f32) -> Self {
        let grid = packing.problem.grid();
        let padded = Run::bounds(runs).padded(grid, 1);
        let strides = padded.strides();
        let near = normals(grid.ndim).iter().map(|step| (step, step.iter().map(|c| c * c).sum::<i32>()));
        let offset = |step: &[i32; 3]| (0..3).map(|axis| step[axis] as isize * strides[axis] as isize).sum::<isize>();
        let steps = near
            .filter(|&(_, square)| square <= 2)
            .map(|(step, square)| (offset(step) as usize, (square as f32).sqrt()));
        let mut distances = Self { padded, strides, steps: steps.collect(), heights: vec![0.0; padded.volume()] };

        let weight =
            |pixel| if mean_density > 0.0 { (packing.density(pixel) / mean_density).clamp(0.2, 1.3) } else { 1.0 };
        let weights: Vec<f32> = runs.iter().flat_map(|run| run.pixels(grid)).map(weight).collect();
        let mut forward = weights.iter();
        for run in runs {
            for (at, weight) in distances.span(run).zip(&mut forward) {
                let from = distances.steps.iter().map(|&(step, length)| distances.heights[at - step] + length * weight);
                distances.heights[at] =
                    from.fold(f32::MAX, |least, height| if height < least { height } else { least });
            }
        }
        let mut backward = weights.iter().rev();
        for run in runs.iter().rev() {
            for (at, weight) in distances.span(run).rev().zip(&mut backward) {
                let from = distances.steps.iter().map(|&(step, length)| distances.heights[at + step] + length * weight);
                distances.heights[at] =
                    from.fold(distances.heights[at], |least, height| if height < least { height } else { least });
            }
        }
        distances
    }

    /// The indices of a run's pixels in `heights`.
    fn span(&self, run: &Run) -> std::ops::Range<usize> {
        let first = self.padded.index(&self.strides, [run.z, run.y, run.start]);
        first..first + run.len()
    }

    /// Each pixel's basin by steepest ascent, from 1, and the height of each basin's peak.
    fn basins(&self, runs: &[Run]) -> (Vec<u32>, Vec<f32>) {
        let (mut basins, mut peaks, mut path) = (vec![0; self.heights.len()], vec![0.0], Vec::new());
        for mut at in runs.iter().flat_map(|run| self.span(run)) {
            while basins[at] == 0 {
                path.push(at);
                let mut top = at;
                for next in self.steps.iter().flat_map(|&(step, _)| [at - step, at + step]) {
                    // On a plateau, the way leads to the first pixel.
                    if self.heights[next] > self.heights[top] || (self.heights[next] == self.heights[top] && next < top)
                    {
                        top = next;
                    }
                }
                if top == at {
                    basins[at] = peaks.len() as u32;
                    peaks.push(self.heights[at]);
                }
                at = top;
            }
            let basin = basins[at];
            path.drain(..).for_each(|at| basins[at] = basin);
        }
        (basins, peaks)
    }

    /// Merges the basins whose peaks are not prominent, and returns the basin that each one ends in.
    fn merge(&self, runs: &[Run], basins: &[u32], peaks: &[f32]) -> Vec<u32> {
        let mut saddles: FxHashMap<(u32, u32), f32> = FxHashMap::default();
        for at in runs.iter().flat_map(|run| self.span(run)) {
            for next in self.steps.iter().map(|&(step, _)| at + step) {
                if basins[next] != basins[at] && basins[next] != 0 {
                    let saddle =
                        saddles.entry((basins[at].min(basins[next]), basins[at].max(basins[next]))).or_default();
                    *saddle = saddle.max(self.heights[at].min(self.heights[next]));
                }
            }
        }
        let mut saddles: Vec<_> = saddles.into_iter().collect();
        saddles.sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
        let mut merged = Sets::new(peaks.len());
        for ((a, b), saddle) in saddles {
            let (a, b) = (merged.root(a as usize), merged.root(b as usize));
            let (low, high) = if peaks[a] < peaks[b] { (a, b) } else { (b, a) };
            if peaks[low] - saddle < LEAST_RISE.max(PROMINENCE * peaks[low]) {
                merged.put_under(low, high);
            }
        }
        merged.into_roots()
    }

    /// The pieces that the watershed gives, and about what their seams cost.
    fn divide(&self, packing: &Packing, runs: &[Run]) -> (Vec<Vec<Run>>, f64) {
        let (problem, grid) = (packing.problem, packing.problem.grid());
        let (mut basins, peaks) = self.basins(runs);
        let merged = self.merge(runs, &basins, &peaks);
        let (mut pieces, mut cost) = (vec![Vec::<Run>::new(); peaks.len()], 0.0);
        for run in runs {
            for ((at, pixel), x) in self.span(run).zip(run.pixels(grid)).zip(run.start..) {
                let own = merged[basins[at] as usize];
                basins[at] = own;
                let meets = |&axis: &usize| ![0, own].contains(&basins[at - self.strides[axis]]);
                if let Some(axis) = grid.axes().find(meets).filter(|_| packing.seams()) {
                    basins[at] = 0;
                    cost += f64::from(2.0 * problem.edges(axis)[pixel - grid.strides()[axis]] + packing.density(pixel));
                    continue;
                }
                match pieces[own as usize].last_mut() {
                    Some(last) if (last.z, last.y, last.end) == (run.z, run.y, x) => last.end += 1,
                    _ => pieces[own as usize].push(Run { start: x, end: x + 1, ..*run }),
                }
            }
        }
        pieces.retain(|piece| !piece.is_empty());
        (pieces, cost)
    }
}
