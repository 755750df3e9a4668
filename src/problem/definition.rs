//! A problem: costs on a grid, and the convexity that solutions must have.

use super::MAX_LABELS;
use super::hulls::{Hulls, LabelSet};
use super::scan::{Rule, Violation, require_memory_to_scan, violations};
use crate::capacity;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::passes::{places, stretches, total};
use crate::geometry::{Directions, Grid, Step};
use ndarray::{ArrayView, Dimension};
use rayon::prelude::*;
use std::ops::Range;
use std::sync::Arc;

/// A multicut or Potts problem on a 2D or 3D grid. Clones share their costs.
///
/// A solution is one `u32` for each pixel: its label (Potts) or its component's number (multicut).
/// A solution pays the cost of each edge whose ends differ, and in a Potts problem the cost of each pixel's label.
#[derive(Clone, Debug)]
pub struct Problem {
    grid: Grid,
    costs: Arc<CostArrays>,
    hulls: Hulls,
    /// `L_k` as bits for each label; `None` for a free label.
    sets: Vec<Option<LabelSet>>,
    directions: Directions,
    /// The `directions` resolved for this grid.
    steps: Arc<[Step]>,
    convex: bool,
}

/// The costs of a problem, each array with one value for each pixel.
#[derive(Debug)]
struct CostArrays {
    /// For each axis, the cost of the edge from each pixel to the next. The z array is empty in 2D.
    edges: [Vec<f32>; 3],
    /// For each label, what it costs at each pixel. A multicut has no labels.
    unary: Vec<Vec<f32>>,
    /// The largest absolute value of any cost.
    largest: f32,
}

/// Applies `part` to fixed blocks of so many `pixels`, and returns the results in order. On a pool that is parallel.
fn blocks<T: Send>(pixels: usize, part: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    const BLOCK: usize = 1 << 14;
    let (all, one) = (0..pixels.div_ceil(BLOCK), |block: usize| part(block * BLOCK..pixels.min((block + 1) * BLOCK)));
    if rayon::current_thread_index().is_some() {
        all.into_par_iter().map(one).collect()
    } else {
        all.map(one).collect()
    }
}

impl CostArrays {
    fn new(edges: [Vec<f32>; 3], unary: Vec<Vec<f32>>) -> Arc<Self> {
        // The bits of positive floats are in the order of their values, and their maximum vectorises.
        let largest = |costs: &[f32]| costs.iter().fold(0, |bits, cost| cost.abs().to_bits().max(bits));
        let each = edges.iter().chain(&unary).flat_map(|costs| blocks(costs.len(), |pixels| largest(&costs[pixels])));
        let largest = f32::from_bits(each.fold(0, u32::max));
        Arc::new(Self { edges, unary, largest })
    }
}

impl Problem {
    /// A convex multicut problem.
    ///
    /// `edges` has the shape `[2, y, x]` or `[3, z, y, x]`: for each axis, the cost of cutting the edge
    /// from a pixel to the next one along it. The last pixel along an axis has no such edge.
    pub fn multicut<D: Dimension>(edges: ArrayView<f32, D>) -> Result<Self> {
        Self::from_channels(Self::grid_of(None, edges.shape())?, channels(edges), Vec::new())
    }

    /// A Potts problem, in which every label is free until [`Self::set_hulls`] constrains it.
    ///
    /// `unary` has the shape `[labels, y, x]` or `[labels, z, y, x]`; `edges` is as in [`Self::multicut`].
    pub fn potts<D: Dimension>(unary: ArrayView<f32, D>, edges: ArrayView<f32, D>) -> Result<Self> {
        Self::from_channels(Self::grid_of(Some(unary.shape()), edges.shape())?, channels(edges), channels(unary))
    }

    /// The grid of a problem whose arrays have these shapes. Refuses a problem whose costs do not fit in memory.
    pub(crate) fn grid_of(unary: Option<&[usize]>, edges: &[usize]) -> Result<Grid> {
        let grid = match edges {
            [2, dims @ ..] | [3, dims @ ..] if dims.len() == edges[0] => Grid::new(dims, "edges")?,
            _ => return Err(Error::argument("edges", format!("the shape {edges:?} is not [2, y, x] or [3, z, y, x]"))),
        };
        let labels = match unary {
            None => 0,
            Some([labels, dims @ ..]) if *labels > 0 && dims == grid.dims() => *labels,
            Some(shape) => {
                let cause = format!("the shape {shape:?} is not one array of {:?} for each label", grid.dims());
                return Err(Error::argument("unary", cause));
            }
        };
        require_label_limit(labels)?;
        capacity::require("problem", ((grid.ndim + labels) * size_of::<f32>()) as u64 * grid.len() as u64)?;
        Ok(grid)
    }

    /// A problem from one array of `edges` for each axis of the grid. An empty `unary` makes a multicut.
    pub(crate) fn from_channels(grid: Grid, edges: Vec<Vec<f32>>, unary: Vec<Vec<f32>>) -> Result<Self> {
        let mut by_axis = [Vec::new(), Vec::new(), Vec::new()];
        grid.axes().zip(edges).for_each(|(axis, channel)| by_axis[axis] = channel);
        Self::from_costs(grid, by_axis, unary)
    }

    /// A problem whose `edges` are indexed by z, y and x, with an empty z array in 2D. An empty `unary` makes a
    /// multicut.
    pub(crate) fn from_costs(grid: Grid, mut edges: [Vec<f32>; 3], unary: Vec<Vec<f32>>) -> Result<Self> {
        require_label_limit(unary.len())?;
        for (channel, axis) in grid.axes().enumerate() {
            require_finite(&grid, &edges[axis], "edges", channel)?;
            let stride = grid.strides()[axis];
            for block in edges[axis].chunks_mut(stride * grid.shape[axis]) {
                block[stride * (grid.shape[axis] - 1)..].fill(0.0);
            }
        }
        for (label, costs) in unary.iter().enumerate() {
            require_finite(&grid, costs, "unary", label)?;
        }
        Ok(Self {
            grid,
            hulls: Hulls::new(),
            sets: vec![None; unary.len()],
            costs: CostArrays::new(edges, unary),
            directions: Directions::Auto,
            steps: Directions::Auto.steps(&grid)?.into(),
            convex: true,
        })
    }

    /// A problem with the same constraints and other finite costs, which are laid out as [`Self::edges`] and
    /// [`Self::unary`].
    pub(crate) fn with_costs(&self, edges: [Vec<f32>; 3], unary: Vec<Vec<f32>>) -> Self {
        Self { costs: CostArrays::new(edges, unary), ..self.clone() }
    }

    /// Replaces the `L_k` relations of a Potts problem.
    pub fn set_hulls(&mut self, hulls: Hulls) -> Result<()> {
        self.sets = hulls.resolve(self.label_count())?;
        self.hulls = hulls;
        Ok(())
    }

    /// Sets the lines along which convexity is required.
    pub fn set_directions(&mut self, directions: Directions) -> Result<()> {
        self.steps = directions.steps(&self.grid)?.into();
        self.directions = directions;
        Ok(())
    }

    /// Turns every convexity constraint on (the default) or off.
    pub fn set_convex(&mut self, convex: bool) {
        self.convex = convex;
    }

    /// The lengths of the grid: `[y, x]` or `[z, y, x]`.
    pub fn shape(&self) -> &[usize] {
        self.grid.dims()
    }

    /// The number of labels; 0 for a multicut.
    pub fn label_count(&self) -> usize {
        self.costs.unary.len()
    }

    /// The `L_k` relations.
    pub fn hulls(&self) -> &Hulls {
        &self.hulls
    }

    /// The lines along which convexity is required.
    pub fn directions(&self) -> &Directions {
        &self.directions
    }

    /// Whether the convexity constraints are on.
    pub fn is_convex(&self) -> bool {
        self.convex
    }

    /// The energy of a solution, feasible or not.
    pub fn energy<D: Dimension>(&self, solution: ArrayView<u32, D>) -> Result<f64> {
        let labels = self.flatten(solution, "solution")?;
        crate::threads::run(None, || self.energy_of(&labels))
    }

    /// Whether a solution meets every convexity constraint.
    pub fn is_feasible<D: Dimension>(&self, solution: ArrayView<u32, D>) -> Result<bool> {
        let labels = self.flatten(solution, "solution")?;
        require_memory_to_scan("solution", &self.grid, &labels)?;
        crate::threads::run(None, || self.violations(&labels).is_empty())
    }

    /// A user's solution in pixel order, checked against the problem. `name` is the argument that an error blames.
    pub(crate) fn flatten<D: Dimension>(&self, solution: ArrayView<u32, D>, name: &str) -> Result<Vec<u32>> {
        if solution.shape() != self.shape() {
            let cause = format!("the shape {:?} is not the problem's {:?}", solution.shape(), self.shape());
            return Err(Error::argument(name, cause));
        }
        capacity::require(name, (size_of::<u32>() * solution.len()) as u64)?;
        let count = self.label_count();
        match solution.iter().find(|&&label| count > 0 && label as usize >= count) {
            Some(label) => {
                Err(Error::argument(name, format!("unknown label {label}; the labels are 0 to {}", count - 1)))
            }
            None => Ok(solution.iter().copied().collect()),
        }
    }

    pub(crate) fn grid(&self) -> &Grid {
        &self.grid
    }

    pub(crate) fn is_multicut(&self) -> bool {
        self.costs.unary.is_empty()
    }

    /// For each pixel, the cost of its edge to the next along `axis`; 0 where there is none.
    pub(crate) fn edges(&self, axis: usize) -> &[f32] {
        &self.costs.edges[axis]
    }

    /// For each pixel, the cost of giving it `label`.
    pub(crate) fn unary(&self, label: u32) -> &[f32] {
        &self.costs.unary[label as usize]
    }

    /// The largest absolute value of any cost.
    pub(crate) fn largest_cost(&self) -> f32 {
        self.costs.largest
    }

    /// The set `L_k` of the labels that may lie in the hull of a component of `label`. `None` if the label is free or
    /// convexity is off.
    pub(crate) fn hull(&self, label: u32) -> Option<LabelSet> {
        self.sets[label as usize].filter(|_| self.convex)
    }

    /// The steps of the direction set by rising max-norm, without those that are too long for the grid.
    pub(crate) fn steps(&self) -> &[Step] {
        &self.steps
    }

    /// Whether any constraint is in force.
    pub(crate) fn is_constrained(&self) -> bool {
        self.convex && (self.is_multicut() || self.sets.iter().any(Option::is_some))
    }

    /// The lines on which a labelling breaks convexity. The list is empty exactly if the labelling is feasible.
    pub(crate) fn violations(&self, labels: &[u32]) -> Vec<Violation> {
        let rule = if self.is_multicut() { Rule::Partition } else { Rule::Hulls(&self.sets) };
        if self.is_constrained() { violations(&self.grid, labels, &self.steps, rule) } else { Vec::new() }
    }

    /// The energy of a labelling in pixel order, computed on the current thread pool.
    pub(crate) fn energy_of(&self, labels: &[u32]) -> f64 {
        self.sum(|pixels| {
            let mut energy = 0.0;
            for axis in self.grid.axes() {
                let (costs, cut) = (&self.edges(axis)[pixels.clone()], self.cuts(labels, axis, pixels.clone()));
                energy += places(cut).map(|at| f64::from(costs[at])).sum::<f64>();
            }
            energy + total(&self.own_costs(labels, pixels))
        })
    }

    /// For each of `pixels`, whether the next pixel along `axis` has another label. The iterator ends early where the
    /// next pixel's number would be past the grid.
    pub(crate) fn cuts(&self, labels: &[u32], axis: usize, pixels: Range<usize>) -> impl Iterator<Item = bool> {
        let next = labels.get(pixels.start + self.grid.strides()[axis]..).unwrap_or_default();
        labels[pixels].iter().zip(next).map(|(a, b)| a != b)
    }

    /// For each of `pixels`, the cost of the label that it has. Empty for a multicut.
    pub(crate) fn own_costs(&self, labels: &[u32], pixels: Range<usize>) -> Vec<f32> {
        let (labels, mut own) =
            (if self.is_multicut() { &[] } else { &labels[pixels.clone()] }, Vec::with_capacity(pixels.len()));
        for same in stretches(labels) {
            own.extend_from_slice(&self.unary(labels[same.start])[pixels.start..][same]);
        }
        own
    }

    /// For each of `pixels`, the cost of its cheapest label. Empty for a multicut.
    pub(crate) fn least_costs(&self, pixels: Range<usize>) -> Vec<f32> {
        let Some((first, others)) = self.costs.unary.split_first() else { return Vec::new() };
        let mut least = first[pixels.clone()].to_vec();
        for costs in others {
            let pairs = least.iter_mut().zip(&costs[pixels.clone()]);
            pairs.for_each(|(least, &cost)| *least = if cost < *least { cost } else { *least });
        }
        least
    }

    /// The energy from which gaps are measured: the sum of each pixel's cheapest label, or 0 for a multicut.
    pub(crate) fn base(&self) -> f64 {
        self.sum(|pixels| total(&self.least_costs(pixels)))
    }

    /// The sum of the negative edge costs.
    pub(crate) fn negative_edge_sum(&self) -> f64 {
        self.sum(|pixels| {
            let along = self.grid.axes().map(|axis| &self.edges(axis)[pixels.clone()]);
            along.flat_map(|costs| places(costs.iter().map(|&cost| cost < 0.0)).map(|at| f64::from(costs[at]))).sum()
        })
    }

    /// Adds up `part` over fixed blocks of pixels, so that the rounding does not depend on the thread count.
    pub(crate) fn sum(&self, part: impl Fn(Range<usize>) -> f64 + Sync) -> f64 {
        self.blocks(part).iter().fold(0.0, |all, part| all + part)
    }

    /// Applies `part` in parallel to fixed blocks of pixels, and returns the results in order.
    pub(crate) fn blocks<T: Send>(&self, part: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
        blocks(self.grid.len(), part)
    }
}

/// Copies an array of costs into one vector for each index along its first axis.
fn channels<D: Dimension>(costs: ArrayView<f32, D>) -> Vec<Vec<f32>> {
    costs.into_dyn().outer_iter().map(|channel| channel.iter().copied().collect()).collect()
}

/// Refuses more labels than [`MAX_LABELS`].
fn require_label_limit(labels: usize) -> Result<()> {
    if labels > MAX_LABELS {
        let cause = format!("{labels} labels are past the limit of {MAX_LABELS}");
        return Err(Error::new(ErrorKind::TooLarge, "unary", cause));
    }
    Ok(())
}

/// Refuses a cost that is not finite. `name` and `channel` tell the user which array holds it.
fn require_finite(grid: &Grid, costs: &[f32], name: &str, channel: usize) -> Result<()> {
    assert_eq!(costs.len(), grid.len(), "one cost for each pixel");
    // The fold has no early exit, and so vectorises.
    let is_finite = |pixels: Range<usize>| costs[pixels].iter().fold(true, |finite, cost| finite & cost.is_finite());
    if !blocks(costs.len(), is_finite).contains(&false) {
        return Ok(());
    }
    let pixel = costs.iter().position(|cost| !cost.is_finite()).expect("one cost is not finite");
    let (cost, at) = (costs[pixel], &grid.point(pixel)[grid.axes()]);
    Err(Error::argument(name, format!("the cost in channel {channel} at {at:?} is {cost}; costs must be finite")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{naive_energy, random_labels, random_problem};
    use ndarray::Array3;

    #[test]
    fn the_energy_agrees_with_the_definition() {
        let mut rng = fastrand::Rng::with_seed(2);
        for case in 0..200 {
            let dims: &[usize] = [&[1, 7][..], &[6, 1], &[150, 130], &[4, 3, 5], &[1, 1, 1]][case % 5];
            let problem = random_problem(&mut rng, dims, case % 4);
            let labels = random_labels(&mut rng, &problem);
            assert!((problem.energy_of(&labels) - naive_energy(&problem, &labels)).abs() < 1e-8, "case {case}");
        }
    }

    #[test]
    fn bad_problems_are_refused_by_name() {
        let costs = |shape| Array3::<f32>::zeros(shape);
        let refusal = |unary: &Array3<f32>, edges: &Array3<f32>| {
            Problem::potts(unary.view(), edges.view()).unwrap_err().to_string()
        };
        let (good, mut bad) = (costs((2, 3, 4)), costs((2, 3, 4)));
        bad[[1, 2, 0]] = f32::NAN;
        assert_eq!(refusal(&bad, &good), "unary: the cost in channel 1 at [2, 0] is NaN; costs must be finite");
        bad[[1, 2, 0]] = f32::INFINITY;
        assert!(refusal(&good, &bad).starts_with("edges: the cost in channel 1 at [2, 0] is inf"));
        assert!(refusal(&costs((2, 4, 3)), &good).starts_with("unary: the shape [2, 4, 3]"));
        assert!(refusal(&good, &costs((3, 3, 4))).starts_with("edges: the shape [3, 3, 4]"));

        let mut problem = Problem::potts(good.view(), good.view()).unwrap();
        let unknown = problem.set_hulls("1=1,2".parse().unwrap()).unwrap_err();
        assert_eq!(unknown.to_string(), "hull: unknown label 2; the labels are 0 to 1");
        assert!("1=0".parse::<Hulls>().unwrap_err().to_string().contains("must hold 1 itself"));
    }
}
