//! The working copy of one part: its programme, and the objects of the feasible solution that guide the search for
//! cuts. Pixels are numbered within the part's box, which has a closed rim.

use super::greedy::{OWN, Taken};
use super::links::{Links, NO_OBJECT};
use super::parts::Parts;
use super::program::Program;
use super::states::States;
use super::variables::{LARGEST, Literal, Variables};
use crate::geometry::passes::stretches;
use crate::geometry::{Bounds, Point, Run};
use crate::solve::start::MinCut;
use fastrand::Rng;
use std::ops::Range;

/// Stands for the home of a pixel that is not in the part.
pub(super) const CLOSED: u8 = u8::MAX;

/// An object of the feasible solution, as far as it lies in the part.
#[derive(Clone, Copy)]
pub(super) struct Object {
    pub label: u32,
    /// A box round its pixels, and round those that have been [linked](super::links) to it.
    pub bounds: Bounds,
    pub centre: [f32; 3],
}

pub(super) struct Part {
    pub program: Program,
    /// The part's box with its rim.
    pub padded: Bounds,
    pub objects: Vec<Object>,
    /// For each pixel, its index in `objects`, or [`NO_OBJECT`].
    pub owners: Vec<u32>,
    /// Each pixel's home, or [`CLOSED`].
    pub homes: Vec<u8>,
    pub links: Links,
    /// The literals of the cut that is being built.
    pub cut: Vec<Literal>,
    /// For each pixel, the value of `x` at which the last search from it found no cut, or -1.
    pub missed_at: Vec<i16>,
    pub rng: Rng,
}

impl Default for Part {
    fn default() -> Self {
        let (program, objects, owners, homes, links, cut, missed_at) = Default::default();
        Self { program, padded: Bounds::EMPTY, objects, owners, homes, links, cut, missed_at, rng: Rng::with_seed(0) }
    }
}

/// What the minimum cut and the greedy pass leave of the costs.
pub(super) struct ResidualCosts<'a> {
    pub states: &'a States<'a>,
    pub cut: &'a MinCut,
    pub taken: &'a Taken,
    /// The levels for a cost of 1.
    pub scale: f64,
}

impl ResidualCosts<'_> {
    /// A cost in levels, rounded down.
    #[inline(always)]
    fn levels(&self, cost: f64) -> i32 {
        ((cost * self.scale) as i32).clamp(0, LARGEST)
    }
}

impl Part {
    /// Copies the part with this `number`, and returns how many pixels it has.
    pub fn load(&mut self, costs: &ResidualCosts, parts: &Parts, number: usize) -> usize {
        let (problem, grid, contents) = (costs.states.problem, costs.states.problem.grid(), &parts.list[number]);
        let bounds = contents.bounds;
        (self.padded, self.rng) = (bounds.padded(grid, 1), Rng::with_seed(number as u64));
        self.program.clear_cuts();
        let has_strangers = problem.label_count() > 2;
        self.program.variables.reset(self.padded.volume(), self.padded.strides(), grid.axes().start, has_strangers);
        let size = self.variables().size;
        self.links.reset(size);
        (self.missed_at, self.homes, self.owners) = (vec![-1; size], vec![CLOSED; size], vec![NO_OBJECT; size]);

        let mut runs = Vec::new();
        for row in bounds.runs() {
            let (numbers, start) = (&parts.numbers[row.pixels(grid)], row.pixels(grid).start);
            let first = self.index([row.z, row.y, row.start]);
            let own = stretches(numbers).filter(|same| numbers[same.start] == number as u32);
            runs.extend(own.map(|same| (first + same.start, start + same.start..start + same.end)));
        }
        let mut inside = vec![false; size];
        for (first, pixels) in &runs {
            inside[*first..][..pixels.len()].copy_from_slice(&costs.cut.inside[pixels.clone()]);
            self.load_pixels(costs, *first, pixels);
        }
        for axis in grid.axes() {
            runs.iter().for_each(|(first, pixels)| self.load_edges(costs, &inside, axis, *first, pixels));
        }
        self.objects.clear();
        for runs in contents.objects.iter().map(|&object| parts.objects.runs(object as usize)) {
            self.add_object(runs, &bounds, parts.feasible[runs[0].pixels(grid).start]);
        }
        for &pixel in &contents.changed {
            let literal = self.variables().inside(self.index(grid.point(pixel as usize)));
            self.program.variables.activate(literal);
        }
        self.program.variables.spread();
        runs.iter().map(|(_, pixels)| pixels.len()).sum()
    }

    /// Copies the homes and the costs of a run of `pixels`, whose number in the part is `first`.
    fn load_pixels(&mut self, costs: &ResidualCosts, first: usize, pixels: &Range<usize>) {
        let (ResidualCosts { states, cut, taken, .. }, variables) = (costs, &mut self.program.variables);
        self.homes[first..].iter_mut().zip(pixels.clone()).for_each(|(home, pixel)| *home = states.home(pixel) as u8);
        let [out, own] = [0, 1].map(|label| states.relaxed.unary(label));
        let values = pixels.clone().zip(cut.outflows(states.problem.grid(), pixels.clone())).map(|(pixel, outflow)| {
            let (cost, is_in) = (f64::from(own[pixel]) + outflow - f64::from(out[pixel]), cut.inside[pixel]);
            (is_in, costs.levels(if is_in { -cost } else { cost } - taken.at(pixel, OWN)))
        });
        variables.set(variables.inside(first), values);
        if states.problem.label_count() > 2 {
            let values = pixels.clone().map(|pixel| (false, costs.levels(states.stranger_cost(pixel))));
            variables.set(variables.stranger(first), values);
        }
    }

    /// Does the same for the run's edges along an axis. An edge to a closed pixel stays free.
    fn load_edges(&mut self, costs: &ResidualCosts, inside: &[bool], axis: usize, first: usize, pixels: &Range<usize>) {
        let (variables, next) = (&mut self.program.variables, first + self.padded.strides()[axis]);
        let (capacities, flows) = (costs.states.relaxed.edges(axis), &costs.cut.flows[axis]);
        for (from, to, sign) in [(first, next, 1.0), (next, first, -1.0)] {
            let ends = inside[from..].iter().zip(&inside[to..]).zip(&self.homes[next..]);
            let values = pixels.clone().zip(ends).map(|(pixel, ((&from, &to), &home))| {
                let spare = f64::from(capacities[pixel]) - sign * f64::from(flows[pixel]) - costs.taken.at(pixel, axis);
                (from & !to, if from & !to | (home == CLOSED) { 0 } else { costs.levels(spare) })
            });
            variables.set(variables.exit(from, to, axis), values);
        }
        for at in (first..first + pixels.len()).filter(|&at| inside[at]) {
            let previous = at - (next - first);
            if self.homes[previous] == CLOSED {
                variables.set(variables.exit(at, previous, axis), [(true, 0)].into_iter());
            }
        }
    }

    fn add_object(&mut self, runs: &[Run], within: &Bounds, label: u32) {
        let (mut bounds, mut sums, mut area) = (Bounds::EMPTY, [0.0; 3], 0.0);
        for run in runs {
            let row = Run::bounds(std::slice::from_ref(run)).intersection(within);
            if !row.is_empty() {
                let (first, length) = (self.index(row.low), row.volume());
                for at in (first..first + length).filter(|&at| self.homes[at] != CLOSED) {
                    self.owners[at] = self.objects.len() as u32;
                }
                (0..3).for_each(|axis| sums[axis] += length as f64 * f64::from(row.low[axis] + row.high[axis] - 1));
                (bounds, area) = (bounds.union(&row), area + length as f64);
            }
        }
        self.objects.push(Object { label, bounds, centre: sums.map(|sum| (sum / (2.0 * area)) as f32) });
    }

    #[inline(always)]
    pub fn variables(&self) -> &Variables {
        &self.program.variables
    }

    #[inline]
    pub fn index(&self, point: Point) -> usize {
        self.padded.index(&self.variables().strides, point)
    }

    #[inline]
    pub fn point(&self, at: usize) -> Point {
        let (at, [slice, row, _]) = (at as u32, self.variables().strides.map(|stride| stride as u32));
        let offsets = [at / slice, at % slice / row, at % row];
        std::array::from_fn(|axis| self.padded.low[axis] + offsets[axis] as i32)
    }

    /// Whether a pixel is in the part and has this home, so that a path through an object of that label may use it.
    #[inline(always)]
    pub fn is_home(&self, at: usize, label: u32) -> bool {
        u32::from(self.homes[at]) == label
    }
}
