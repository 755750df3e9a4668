//! The first pass over a stack of two labels, which takes from the residual costs greedily. A stack needs many more cuts
//! than its [programme](super::program) could afford to sweep.
//!
//! After the flow of the minimum cut, each pixel and edge has a *residual cost*: what a solution pays above the cut's
//! bound for giving that pixel its other label, or for cutting that edge. A line through a dent of an object has an
//! outside pixel between two inside ones, which a path joins. Every feasible solution fills the outside pixel or breaks
//! the path. So an amount that is subtracted from the residual cost of that pixel, and of each step of the path, may be
//! added to the bound.

use crate::control::Watch;
use crate::geometry::{Components, Grid, Point, Run, Step};
use crate::problem::{Problem, Rule, Violation, violations_of};
use crate::solve::start::MinCut;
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
pub(super) const OWN: usize = 3;

/// What the pass has taken from the residual costs, and added to the bound.
#[derive(Default)]
pub(super) struct Taken {
    pub gain: f64,
    /// For each pixel, the units taken from its edges along z, y and x, and at [`OWN`] from itself. Empty if none were.
    units: Vec<[i16; 4]>,
    unit: f64,
}

impl Taken {
    /// What was taken from a pixel's edge along an axis, or at [`OWN`] from the pixel.
    #[inline]
    pub fn at(&self, pixel: usize, place: usize) -> f64 {
        self.units.get(pixel).map_or(0.0, |units| f64::from(units[place]) * self.unit)
    }
}

/// Takes what it can from the residual costs that `cut` leaves of a problem whose label 1 must be convex along
/// `steps`. `open` is about how far the cut's bound lies below the optimum.
pub(super) fn take(problem: &Problem, steps: &[Step], cut: &MinCut, open: f64, watch: &Watch) -> Taken {
    let grid = problem.grid();
    let objects: Vec<u32> = cut.inside.par_iter().map(|&inside| u32::from(inside)).collect();
    let directions = &steps[..steps.len().min(DIRECTIONS)];
    let components = Components::find(grid, &objects, |object| object == 1);
    let lines = violations_of(&components, grid, &objects, directions, Rule::Objects);
    let unit = open / lines.len() as f64 / UNITS;
    if !unit.is_normal() {
        return Taken::default();
    }
    drop(objects);
    let left = residual_costs(problem, cut, unit);
    let (centres, numbers) = (Vec::from_iter(components.iter().map(centre)), components.numbered());

    let steps = STEPS_PER_PIXEL * grid.len() + (1 << 16);
    let mut residual = ResidualCosts { grid, left, rng: Rng::with_seed(0), path: Vec::new(), steps, gained: 0 };
    for pass in 1..=PASSES {
        for line in lines.iter().take_while(|_| !watch.stopped()) {
            residual.charge(line, &numbers, centres[numbers[line.first] as usize - 1], pass == PASSES);
        }
    }
    drop(numbers);
    let mut units = residual_costs(problem, cut, unit);
    units.par_iter_mut().zip(residual.left).for_each(|(units, left)| {
        *units = std::array::from_fn(|place| (units[place] - left[place]).abs());
    });
    Taken { gain: residual.gained as f64 * unit, units, unit }
}

/// The residual costs of each pixel's edges and of the pixel itself, in units. A pixel's own is positive if it is paid
/// for leaving label 1, and negative if for taking it.
fn residual_costs(problem: &Problem, cut: &MinCut, unit: f64) -> Vec<[i16; 4]> {
    const BLOCK: usize = 1 << 14;
    let grid = problem.grid();
    let mut left = vec![[0; 4]; grid.len()];
    left.par_chunks_mut(BLOCK).enumerate().for_each(|(block, left)| {
        let pixels = block * BLOCK..block * BLOCK + left.len();
        for ((pixel, outflow), left) in pixels.clone().zip(cut.outflows(grid, pixels)).zip(left) {
            let [outside, inside] = [0, 1].map(|label| f64::from(problem.unary(label)[pixel]));
            left[OWN] = (((outside - (inside + outflow)) / unit) as i16).max(-i16::MAX);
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
