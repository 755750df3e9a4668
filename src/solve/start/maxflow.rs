//! Minimum cuts on the grid: minimise `-sum of gain[v] x[v] + sum of capacity[e] |x[u] - x[v]|` over binary `x`.
//!
//! This is the augmenting-path method of Boykov and Kolmogorov, which keeps a search tree from the source and
//! one from the sink. Slabs of the grid are solved in parallel and then joined in pairs, trees and all.

use crate::control::Watch;
use crate::geometry::Grid;
use crate::geometry::passes::places;
use crate::pages;
use crate::problem::Problem;
use rayon::prelude::*;
use std::collections::VecDeque;
use std::ops::Range;

/// Slabs are not divided below this many pixels, or below eight rows (eight slices in 3D).
const SLAB: usize = 1 << 15;

// A pixel's state: its tree, its parent (the arc to it, or one of two marks) and whether it is queued.
const SOURCE: u8 = 0x10;
const SINK: u8 = 0x20;
const TREE: u8 = SOURCE | SINK;
const PARENT: u8 = 0x07;
const ROOT: u8 = 6;
const ORPHAN: u8 = 7;
const QUEUED: u8 = 0x40;

/// A minimum cut, with the flow that proves it.
pub(crate) struct MinCut {
    /// The value of `x` at each pixel, which is optimal unless the run was stopped.
    pub inside: Vec<bool>,
    /// For each axis, the flow from each pixel to the next.
    pub flows: [Vec<f32>; 3],
}

impl MinCut {
    /// Finds the cut. `capacities` is laid out as [`Problem::edges`], and a negative capacity counts as 0.
    pub fn new(grid: &Grid, mut gains: Vec<f32>, capacities: [&[f32]; 3], watch: &Watch) -> Self {
        let mut flows = capacities.map(|along| vec![0.0; along.len()]);
        let (mut state, mut visits) = (pages::zeros(grid.len()), vec![[0; 3]; grid.len()]);
        let slab = Slab {
            strides: grid.strides(),
            first_arc: 2 * grid.axes().start as u8,
            capacities,
            flows: flows.each_mut().map(Vec::as_mut_slice),
            excess: &mut gains,
            state: &mut state,
            visits: &mut visits,
        };
        slab.solve(watch);
        drop((gains, visits));
        Self { inside: state.into_par_iter().map(|state| state & SOURCE != 0).collect(), flows }
    }

    /// A lower bound on `sum of costs(v)[x[v]] + scale * sum of capacity[e] |x[u] - x[v]|`.
    ///
    /// Any flow within the capacities gives such a bound, since `capacity |x[u] - x[v]| >= flow (x[u] - x[v])`.
    /// The bound is added up afresh in f64, so rounding in the search cannot make it false.
    pub fn bound(&self, problem: &Problem, scale: f64, costs: impl Fn(usize) -> [f64; 2] + Sync) -> f64 {
        problem.sum(|pixels| {
            let least = |(pixel, outflow): (usize, f64)| {
                let [outside, inside] = costs(pixel);
                outside.min(inside + scale * outflow)
            };
            pixels.clone().zip(self.outflows(problem.grid(), pixels)).map(least).sum()
        })
    }

    /// How much more flows out of each of some pixels than into it.
    pub fn outflows(&self, grid: &Grid, pixels: Range<usize>) -> Vec<f64> {
        let mut outflows = vec![0.0; pixels.len()];
        for axis in grid.axes() {
            let (flows, stride) = (&self.flows[axis], grid.strides()[axis]);
            outflows.iter_mut().zip(&flows[pixels.clone()]).for_each(|(out, &flow)| *out += f64::from(flow));
            let arriving = &flows[pixels.start.saturating_sub(stride)..];
            let receiving = outflows.iter_mut().skip(stride.saturating_sub(pixels.start));
            receiving.zip(arriving).for_each(|(out, &flow)| *out -= f64::from(flow));
        }
        outflows
    }
}

/// A range of pixels, taken without its edges to the rest. Arc `2 * axis` goes forward along an axis, and
/// `2 * axis + 1` back. The edges that would wrap round the grid have no capacity.
struct Slab<'a> {
    strides: [usize; 3],
    /// The first arc that exists: 0 in 3D, and 2 in 2D, which has no arcs along z.
    first_arc: u8,
    capacities: [&'a [f32]; 3],
    flows: [&'a mut [f32]; 3],
    /// What is left of each pixel's gain: a supply if positive, a demand if negative.
    excess: &'a mut [f32],
    /// Each pixel's tree, parent and queue flag, as bits.
    state: &'a mut [u8],
    /// For each pixel, when it was last found to reach a root, in two bytes, and in how many steps, up to 255. The
    /// record only guides the choice of parents, and is kept small because a run's memory peaks here.
    visits: &'a mut [[u8; 3]],
}

impl Slab<'_> {
    /// Finds the maximum flow within the slab. Returns the clock of `visits`, which counts augmentations.
    fn solve(mut self, watch: &Watch) -> u16 {
        let (len, layer) = (self.state.len(), self.strides[self.first_arc as usize / 2]);
        if len < 2 * SLAB.max(8 * layer) {
            for (state, &excess) in self.state.iter_mut().zip(&*self.excess) {
                *state = if excess > 0.0 {
                    SOURCE | ROOT
                } else if excess < 0.0 {
                    SINK | ROOT
                } else {
                    0
                };
            }
            let frontier = self.frontier();
            return self.augment_all(frontier, 0, watch);
        }
        let middle = len / layer / 2 * layer;
        let [low, high] = self.halves(middle);
        let times = rayon::join(|| low.solve(watch), || high.solve(watch));
        self.augment_all(
            (middle - layer..middle + layer).map(|pixel| pixel as u32).collect(),
            times.0.max(times.1),
            watch,
        )
    }

    /// Splits the slab before the pixel `middle`.
    fn halves(&mut self, middle: usize) -> [Slab<'_>; 2] {
        // The z axis of a 2D grid has empty arrays.
        let [c0, c1, c2] = self.capacities.map(|along| along.split_at(middle.min(along.len())));
        let [f0, f1, f2] = self.flows.each_mut().map(|along| along.split_at_mut(middle.min(along.len())));
        let (excess, state) = (self.excess.split_at_mut(middle), self.state.split_at_mut(middle));
        let (visits, strides, first_arc) = (self.visits.split_at_mut(middle), self.strides, self.first_arc);
        let slab = |capacities, flows, excess, state, visits| Slab {
            strides,
            first_arc,
            capacities,
            flows,
            excess,
            state,
            visits,
        };
        [
            slab([c0.0, c1.0, c2.0], [f0.0, f1.0, f2.0], excess.0, state.0, visits.0),
            slab([c0.1, c1.1, c2.1], [f0.1, f1.1, f2.1], excess.1, state.1, visits.1),
        ]
    }

    /// The pixels with a neighbour in another tree: no others can grow at first.
    fn frontier(&self) -> VecDeque<u32> {
        let mut differs = vec![0u8; self.state.len()];
        for &stride in self.strides[self.first_arc as usize / 2..].iter().filter(|&&stride| stride < self.state.len()) {
            for skip in [0, stride] {
                let pairs = self.state.iter().zip(&self.state[stride..]);
                differs[skip..].iter_mut().zip(pairs).for_each(|(differs, (a, b))| *differs |= a ^ b);
            }
        }
        places(differs.iter().map(|&differs| differs != 0)).map(|pixel| pixel as u32).collect()
    }

    /// The pixel at the end of an arc. The result may lie outside the slab.
    #[inline(always)]
    fn neighbour(&self, pixel: usize, arc: u8) -> usize {
        let stride = self.strides[arc as usize / 2];
        if arc & 1 == 0 { pixel + stride } else { pixel.wrapping_sub(stride) }
    }

    /// How much more can flow along an arc whose ends are in the slab: with it for the source's tree,
    /// and against it for the sink's.
    #[inline(always)]
    fn residual(&self, pixel: usize, arc: u8, tree: u8) -> f32 {
        let (axis, edge) = (arc as usize / 2, pixel.min(self.neighbour(pixel, arc)));
        let flow = self.flows[axis][edge];
        self.capacities[axis][edge] + if (arc & 1 == 0) == (tree == SOURCE) { -flow } else { flow }
    }

    /// Sends flow as [`Self::residual`] measures it. Returns whether that fills the arc.
    #[inline(always)]
    fn push(&mut self, pixel: usize, arc: u8, tree: u8, amount: f32) -> bool {
        let (axis, edge) = (arc as usize / 2, pixel.min(self.neighbour(pixel, arc)));
        let sign = if (arc & 1 == 0) == (tree == SOURCE) { 1.0 } else { -1.0 };
        let (capacity, flow) = (self.capacities[axis][edge], sign * self.flows[axis][edge]);
        let flow = if amount >= capacity - flow { capacity } else { capacity.min(flow + amount) };
        self.flows[axis][edge] = sign * flow;
        flow == capacity
    }

    /// Grows the trees from the queued pixels, and augments until no path is left. Returns the clock of `visits`.
    fn augment_all(&mut self, mut queue: VecDeque<u32>, mut time: u16, watch: &Watch) -> u16 {
        queue.iter().for_each(|&pixel| self.state[pixel as usize] |= QUEUED);
        let (mut orphans, mut turns) = (VecDeque::new(), 0u32);
        while let Some(pixel) = queue.front().map(|&pixel| pixel as usize) {
            if turns % 1024 == 0 && watch.stopped() {
                break;
            }
            turns = turns.wrapping_add(1);
            if let Some(arc) = self.grow(pixel, &mut queue) {
                if time == u16::MAX {
                    self.visits.fill([0; 3]);
                    time = 0;
                }
                time += 1;
                self.augment(pixel, arc, &mut orphans);
                while let Some(orphan) = orphans.pop_front() {
                    self.adopt(orphan as usize, time, &mut orphans, &mut queue);
                }
            } else {
                self.state[pixel] &= !QUEUED;
                queue.pop_front();
            }
        }
        time
    }

    /// Takes a pixel's free neighbours into its tree, up to the first arc that reaches the other tree.
    fn grow(&mut self, pixel: usize, queue: &mut VecDeque<u32>) -> Option<u8> {
        let tree = self.state[pixel] & TREE;
        for arc in (self.first_arc..6).filter(|_| tree != 0) {
            let next = self.neighbour(pixel, arc);
            let Some(&state) = self.state.get(next) else { continue };
            if state & tree != 0 || self.residual(pixel, arc, tree) <= 0.0 {
                continue;
            }
            if state & TREE != 0 {
                return Some(arc);
            }
            self.state[next] = tree | (arc ^ 1) | QUEUED;
            if state & QUEUED == 0 {
                queue.push_back(next as u32);
            }
        }
        None
    }

    /// Fills the path from root to root through an arc between the trees.
    fn augment(&mut self, pixel: usize, bridge: u8, orphans: &mut VecDeque<u32>) {
        let tree = self.state[pixel] & TREE;
        // Flow runs from parent to child in the source's tree, so each end is walked as the other tree would.
        let ends = [(pixel, tree ^ TREE), (self.neighbour(pixel, bridge), tree)];
        let mut amount = self.residual(pixel, bridge, tree);
        for (mut pixel, against) in ends {
            while let arc @ ..ROOT = self.state[pixel] & PARENT {
                amount = amount.min(self.residual(pixel, arc, against));
                pixel = self.neighbour(pixel, arc);
            }
            amount = amount.min(self.excess[pixel].abs());
        }
        self.push(pixel, bridge, tree, amount);
        for (mut pixel, against) in ends {
            while let arc @ ..ROOT = self.state[pixel] & PARENT {
                if self.push(pixel, arc, against, amount) {
                    self.state[pixel] |= ORPHAN;
                    orphans.push_front(pixel as u32);
                }
                pixel = self.neighbour(pixel, arc);
            }
            self.excess[pixel] -= amount.copysign(self.excess[pixel]);
            if self.excess[pixel] == 0.0 {
                self.state[pixel] |= ORPHAN;
                orphans.push_front(pixel as u32);
            }
        }
    }

    /// Gives an orphan the neighbour nearest to a root as its parent, or else frees it.
    fn adopt(&mut self, orphan: usize, time: u16, orphans: &mut VecDeque<u32>, queue: &mut VecDeque<u32>) {
        let tree = self.state[orphan] & TREE;
        let mut best = (u32::MAX, ORPHAN);
        for arc in self.first_arc..6 {
            let next = self.neighbour(orphan, arc);
            if self.state.get(next).is_some_and(|state| state & tree != 0)
                && self.residual(orphan, arc, tree ^ TREE) > 0.0
                && let Some(depth) = self.depth(next, time)
            {
                best = best.min((depth, arc));
            }
        }
        if best.1 != ORPHAN {
            self.state[orphan] = self.state[orphan] & !PARENT | best.1;
            self.visit(orphan, time, best.0 + 1);
            return;
        }
        self.state[orphan] &= QUEUED;
        for arc in self.first_arc..6 {
            let next = self.neighbour(orphan, arc);
            let Some(&state) = self.state.get(next).filter(|&state| state & tree != 0) else { continue };
            if state & QUEUED == 0 && self.residual(orphan, arc, tree ^ TREE) > 0.0 {
                self.state[next] |= QUEUED;
                queue.push_back(next as u32);
            }
            if state & PARENT == arc ^ 1 {
                self.state[next] |= ORPHAN;
                orphans.push_back(next as u32);
            }
        }
    }

    /// Records that a pixel reached its root in `depth` steps at this `time`.
    fn visit(&mut self, pixel: usize, time: u16, depth: u32) {
        let [low, high] = time.to_le_bytes();
        self.visits[pixel] = [low, high, depth.min(255) as u8];
    }

    /// The number of steps from a pixel to its root, unless an orphan is in the way.
    fn depth(&mut self, start: usize, time: u16) -> Option<u32> {
        let (mut pixel, mut steps) = (start, 0);
        let depth = loop {
            match self.state[pixel] & PARENT {
                ORPHAN => return None,
                ROOT => break steps,
                _ if self.visits[pixel][..2] == time.to_le_bytes() => break steps + u32::from(self.visits[pixel][2]),
                arc => (pixel, steps) = (self.neighbour(pixel, arc), steps + 1),
            }
        };
        pixel = start;
        for step in 0..steps {
            self.visit(pixel, time, depth - step);
            pixel = self.neighbour(pixel, self.state[pixel] & PARENT);
        }
        Some(depth)
    }
}
