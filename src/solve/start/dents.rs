//! A bound that heeds convexity, in linear time, for problems of two labels. docs/search.md has the argument.
//!
//! After the flow of the minimum cut, each pixel and edge has a *residual cost*: what a solution pays above the cut's
//! bound for giving that pixel its other label, or for cutting that edge. A line through a dent of an object has an
//! outside pixel between two inside ones, which a path joins. Every feasible solution fills the outside pixel or breaks
//! the path. So an amount that is subtracted from the residual cost of that pixel, and of each step of the path, may be
//! added to the bound.

use super::maxflow::MinCut;
use crate::control::Watch;
use crate::geometry::{Components, Grid, Point, Run};
use crate::problem::{Problem, Rule, Violation, violations_of};
use fastrand::Rng;
use rayon::prelude::*;

/// Residual costs are rounded down to whole units, so that rounding cannot take more than is there. The open gap is
/// divided into this many units for each line through a dent.
const UNITS: f64 = 512.0;
/// The fewest units that are worth tracing a path for.
const LEAST_UNITS: i16 = 12;
/// The number of passes over the lines. In all but the last, a line takes only half of what it could, which leaves a
/// share for the lines after it.
const PASSES: usize = 3;
/// How many of a line's paths may be blocked in one pass.
const TRIES: usize = 3;
/// How many of the shortest directions are used. Further ones add much time, and little to the bound.
const DIRECTIONS: usize = 13;
/// The work budget: the most steps along lines and paths, for each pixel of the grid.
const STEPS_PER_PIXEL: usize = 8;

/// The index of a pixel's own residual cost, after those of its edges along z, y and x.
const OWN: usize = 3;

/// How much the convexity of `label` adds to the bound of `cut`. `open` is about how far that bound lies below the
/// optimum.
pub(super) fn rise(problem: &Problem, cut: MinCut, label: u32, open: f64, watch: &Watch) -> f64 {
    if watch.stopped() {
        return 0.0;
    }
    let grid = problem.grid();
    let objects: Vec<u32> = cut.inside.par_iter().map(|&inside| u32::from(inside == (label == 1))).collect();
    let directions = &problem.steps()[..problem.steps().len().min(DIRECTIONS)];
    let components = Components::find(grid, &objects, |object| object == 1);
    let lines = violations_of(&components, grid, &objects, directions, Rule::Objects);
    let unit = open / lines.len() as f64 / UNITS;
    if !unit.is_normal() {
        return 0.0;
    }
    drop(objects);
    let left = residual_costs(problem, &cut, label, unit);
    drop(cut);
    let (centres, numbers) = (Vec::from_iter(components.iter().map(centre)), components.numbered());

    let steps = STEPS_PER_PIXEL * grid.len() + (1 << 16);
    let mut residual = ResidualCosts { grid, left, rng: Rng::with_seed(0), path: Vec::new(), steps, gained: 0 };
    for pass in 1..=PASSES {
        for line in lines.iter().take_while(|_| !watch.stopped()) {
            residual.charge(line, &numbers, centres[numbers[line.first] as usize - 1], pass == PASSES);
        }
    }
    residual.gained as f64 * unit
}

/// The residual costs of each pixel's edges and of the pixel itself, in units. A pixel's own is positive if it is paid
/// for leaving `label`, and negative if for taking it.
fn residual_costs(problem: &Problem, cut: &MinCut, label: u32, unit: f64) -> Vec<[i16; 4]> {
    const BLOCK: usize = 1 << 14;
    let (grid, sign) = (problem.grid(), if label == 1 { 1.0 } else { -1.0 });
    let mut left = vec![[0; 4]; grid.len()];
    left.par_chunks_mut(BLOCK).enumerate().for_each(|(block, left)| {
        let pixels = block * BLOCK..block * BLOCK + left.len();
        for ((pixel, outflow), left) in pixels.clone().zip(cut.outflows(grid, pixels)).zip(left) {
            let [outside, inside] = [0, 1].map(|label| f64::from(problem.unary(label)[pixel]));
            left[OWN] = ((sign * (outside - (inside + outflow)) / unit) as i16).max(-i16::MAX);
            for axis in grid.axes() {
                let spare = f64::from(problem.edges(axis)[pixel]) - f64::from(cut.flows[axis][pixel].abs());
                left[axis] = (spare / unit) as i16;
            }
        }
    });
    left
}

/// The centroid of an object.
fn centre(runs: &[Run]) -> [f64; 3] {
    let area = runs.iter().map(Run::len).sum::<usize>() as f64;
    let middle = |run: &Run| [run.z.into(), run.y.into(), f64::from(run.start + run.end - 1) / 2.0];
    std::array::from_fn(|axis| runs.iter().map(|run| run.len() as f64 * middle(run)[axis]).sum::<f64>() / area)
}

/// The residual costs, from which the lines through dents move amounts to the bound.
struct ResidualCosts<'a> {
    grid: &'a Grid,
    /// For each pixel, the units left on its edges along z, y and x, and at [`OWN`] on itself.
    left: Vec<[i16; 4]>,
    rng: Rng,
    /// The entries of `left` that pay for the present path, as a pixel and an index.
    path: Vec<(usize, usize)>,
    /// How many steps of the work budget remain.
    steps: usize,
    /// The units that have been added to the bound.
    gained: u64,
}

impl ResidualCosts<'_> {
    /// Moves residual costs along one line to the bound: half of what one path allows, or if `wholly`, all that any
    /// paths allow.
    fn charge(&mut self, line: &Violation, numbers: &[u32], centre: [f64; 3], wholly: bool) {
        let mut tries = TRIES;
        while tries > 0
            && let Some([before, gap, after]) = self.best_triple(line, numbers)
        {
            let ends = [before, after].map(|pixel| self.grid.point(pixel));
            let meeting_point = self.meeting_point(ends, centre);
            self.path.clear();
            if !ends.into_iter().all(|end| self.walk(end, meeting_point)) {
                tries -= 1;
                continue;
            }
            self.path.sort_unstable();
            self.path.dedup();
            let most =
                self.path.iter().map(|&(pixel, place)| self.left[pixel][place]).fold(-self.left[gap][OWN], i16::min);
            let amount = if wholly { most } else { most / 2 };
            self.path.iter().for_each(|&(pixel, place)| self.left[pixel][place] -= amount);
            self.left[gap][OWN] += amount;
            self.gained += amount as u64;
            if !wholly {
                return;
            }
        }
    }

    /// Three pixels of a line, in order: one of the object, one outside it, and another of the object. Of all such
    /// triples, this one has the largest minimum of residual costs.
    fn best_triple(&mut self, line: &Violation, numbers: &[u32]) -> Option<[usize; 3]> {
        self.steps = self.steps.checked_sub((line.last - line.first) / line.stride)?;
        let (mut one, mut two, mut three) = ((0, 0), (0, [0; 2]), (LEAST_UNITS - 1, None));
        for pixel in (line.first..=line.last).step_by(line.stride) {
            let own = self.left[pixel][OWN];
            if own < 0 && one.0.min(-own) > two.0 {
                two = (one.0.min(-own), [one.1, pixel]);
            } else if own > 0 && numbers[pixel] == numbers[line.first] {
                if two.0.min(own) > three.0 {
                    three = (two.0.min(own), Some([two.1[0], two.1[1], pixel]));
                }
                one = one.max((own, pixel));
            }
        }
        three.1
    }

    /// The point where the paths from two ends meet. The point is random, and lies the deeper in the object the farther
    /// apart the ends are.
    fn meeting_point(&mut self, [a, b]: [Point; 2], centre: [f64; 3]) -> Point {
        let middle = [0, 1, 2].map(|axis| (f64::from(a[axis]) + f64::from(b[axis])) / 2.0);
        let apart: f64 = (0..3).map(|axis| f64::from((a[axis] - b[axis]).abs())).sum();
        let inward = [0, 1, 2].map(|axis| centre[axis] - middle[axis]);
        let to_centre = inward.iter().map(|along| along * along).sum::<f64>().sqrt().max(1.0);
        let depth = ((1.0 + 0.3 * apart) * (0.7 + self.rng.f64())).min(2.0 * to_centre);
        std::array::from_fn(|axis| {
            let along = middle[axis] + depth * (inward[axis] / to_centre + 0.7 * (self.rng.f64() - 0.5));
            (along.round() as i32).clamp(0, self.grid.shape[axis] as i32 - 1)
        })
    }

    /// Adds a shortest path to [`Self::path`], and returns false if a step has too little residual cost. Each step is
    /// paid by its edge or by the pixel that it reaches, whichever has more left: a solution that pays neither has that
    /// pixel in the object too.
    fn walk(&mut self, mut point: Point, goal: Point) -> bool {
        let (mut pixel, strides) = (self.grid.index(point), self.grid.strides());
        self.path.push((pixel, OWN));
        while point != goal {
            let step = |axis: usize| {
                let next = if goal[axis] > point[axis] { pixel + strides[axis] } else { pixel - strides[axis] };
                let (own, edge) = (self.left[next][OWN], self.left[pixel.min(next)][axis]);
                (own.max(edge), axis, next, if own > edge { (next, OWN) } else { (pixel.min(next), axis) })
            };
            let best = (0..3).filter(|&axis| point[axis] != goal[axis]).map(step).max_by_key(|step| step.0);
            let Some((LEAST_UNITS.., axis, next, payer)) = best else { return false };
            self.path.push(payer);
            (pixel, point[axis]) = (next, point[axis] + (goal[axis] - point[axis]).signum());
            self.steps = self.steps.saturating_sub(1);
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::super::{convex_bound, unconstrained};
    use crate::control::Watch;
    use crate::problem::Problem;
    use crate::problem::testing::{naive_energy, naive_violations, random_problem};
    use crate::solve::tests::brute_force;

    #[test]
    fn the_bound_never_passes_the_optimum() {
        let (mut rng, watch, mut raised) = (fastrand::Rng::with_seed(1), Watch::default(), 0);
        for case in 0..600 {
            let mut problem = random_problem(&mut rng, [&[3, 4][..], &[2, 2, 3], &[2, 6]][case % 3], 2);
            let weak = [0, 1, 2].map(|axis| problem.edges(axis).iter().map(|cost| cost * rng.f32()).collect());
            problem = problem.with_costs(weak, vec![problem.unary(0).to_vec(), problem.unary(1).to_vec()]);
            let (free, best) = (unconstrained(&problem, &watch).lower_bound, brute_force(&problem));
            assert!(naive_violations(&problem, &best).is_empty());
            let optimum = naive_energy(&problem, &best);
            let bound = convex_bound(&problem, (optimum - free).max(0.1), &watch).unwrap_or(free);
            assert!(free <= bound && bound <= optimum + 1e-9, "case {case}");
            raised += usize::from(bound > free + 0.01);
        }
        assert!(raised > 50, "{raised}");
    }

    #[test]
    fn a_notch_costs_its_filling() {
        for label in [0, 1] {
            let cost = |(which, y, x)| match (which == label, (y, x) == (0, 6)) {
                (true, true) => 0.25,
                (false, false) => 1.0,
                _ => 0.0,
            };
            let (unary, edges) = (ndarray::Array3::from_shape_fn((2, 9, 13), cost), ndarray::Array3::zeros((2, 9, 13)));
            let mut problem = Problem::potts(unary.view(), edges.view()).unwrap();
            problem.set_hulls(format!("{label}={label}").parse().unwrap()).unwrap();
            assert_eq!(unconstrained(&problem, &Watch::default()).lower_bound, 0.0);
            assert_eq!(convex_bound(&problem, 0.25, &Watch::default()), Some(0.25));
        }
    }
}
