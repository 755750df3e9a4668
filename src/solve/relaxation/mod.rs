//! The linear relaxation: its columns, their costs, and the forms of its convexity cuts.
//!
//! Every column lies in [0, 1]. `x[k, v]` says that pixel `v` has label `k`, and `d[k, e]` that exactly one end of
//! edge `e` has it. Two labels need only `x[1]` and `d[1]`, and a multicut only one `d`, which says that `e` is cut. A
//! pixel's `x` columns are its label *indicators*, and each indicator has a `d` column for each axis.

mod point;
mod rows;

use crate::geometry::Grid;
use crate::problem::Problem;
pub(super) use point::{LpPoint, ONE};
pub(super) use rows::{Row, Rows, Term};

/// The numbering of the LP's columns. Each pixel has `width` consecutive columns: first its `x`, and then the `d` of
/// its edges to the next pixels.
#[derive(Clone, Copy)]
pub(super) struct ColumnLayout<'a> {
    pub problem: &'a Problem,
    pub grid: Grid,
    /// The number of columns of a pixel.
    pub width: usize,
    /// The number of `x` columns of a pixel: 0 in a multicut, 1 with two labels, and otherwise one for each label.
    pub indicators: usize,
}

impl<'a> ColumnLayout<'a> {
    /// The columns of a problem. `None` if there are 2^31 or more.
    pub fn new(problem: &'a Problem) -> Option<Self> {
        let grid = *problem.grid();
        let indicators = if problem.label_count() == 2 { 1 } else { problem.label_count() };
        let width = indicators + indicators.max(1) * grid.ndim;
        (grid.len().checked_mul(width)? <= i32::MAX as usize).then_some(Self { problem, grid, width, indicators })
    }

    /// The number of columns.
    pub fn len(&self) -> usize {
        self.grid.len() * self.width
    }

    /// The pixel that a column belongs to.
    pub fn pixel(&self, column: u32) -> usize {
        (column / self.width as u32) as usize
    }

    /// The index of the indicator that serves a label. With two labels, both share the one indicator.
    pub fn indicator(&self, label: u32) -> usize {
        if self.indicators > 1 { label as usize } else { 0 }
    }

    /// The column of one label indicator of a pixel.
    pub fn x(&self, indicator: usize, pixel: usize) -> usize {
        pixel * self.width + indicator
    }

    /// The column of the edge from `pixel` to the next along `axis`.
    pub fn d(&self, indicator: usize, axis: usize, pixel: usize) -> usize {
        pixel * self.width + self.indicators + (indicator + 1) * self.grid.ndim + axis - 3
    }

    /// The column of the edge between two neighbours.
    pub fn between(&self, indicator: usize, a: usize, b: usize) -> usize {
        // Two axes share a stride only where the later one is a single pixel long, and so has no edges.
        let axis = self.grid.axes().find(|&axis| self.grid.strides()[axis] == a.abs_diff(b));
        self.d(indicator, axis.expect("the pixels are neighbours"), a.min(b))
    }

    /// The share of an edge's cost that each of its `d` has: a cut edge lies on the boundary of two labels.
    pub fn share(&self) -> f64 {
        if self.indicators > 1 { 0.5 } else { 1.0 }
    }

    /// Writes the costs of a pixel's columns, up to a constant. Among the pixel's `x`, only that of the cheapest label
    /// can have a negative cost.
    pub fn costs(&self, pixel: usize, costs: &mut [f64]) {
        let unary = |label: usize| f64::from(self.problem.unary(label as u32)[pixel]);
        let (x, d) = costs.split_at_mut(self.indicators);
        if let [x] = x {
            *x = unary(1) - unary(0);
        } else {
            let (mut best, mut second) = (f64::INFINITY, f64::INFINITY);
            for (label, x) in x.iter_mut().enumerate() {
                *x = unary(label);
                (best, second) = (best.min(*x), second.min(best.max(*x)));
            }
            x.iter_mut().for_each(|x| *x -= (best + second) / 2.0);
        }
        let share = self.share();
        for indicator in d.chunks_exact_mut(self.grid.ndim) {
            for (d, axis) in indicator.iter_mut().zip(self.grid.axes()) {
                *d = share * f64::from(self.problem.edges(axis)[pixel]);
            }
        }
    }

    /// The energy where every column of negative cost is 1 and the others 0: the bound of the LP without rows.
    pub fn floor(&self) -> f64 {
        self.problem.base() + self.problem.negative_edge_sum() * (self.indicators as f64 / 2.0).max(1.0)
    }

    /// Writes the values that the solution `labels` gives to a pixel's columns.
    pub fn encode(&self, labels: &[u32], pixel: usize, values: &mut [bool]) {
        values.fill(false);
        let (label, point, first) = (labels[pixel], self.grid.point(pixel), self.x(0, pixel));
        if self.indicators > 0 {
            values[self.indicator(label)] = self.indicators > 1 || label == 1;
        }
        for axis in self.grid.axes().filter(|&axis| point[axis] as usize + 1 < self.grid.shape[axis]) {
            let next = labels[pixel + self.grid.strides()[axis]];
            for side in [label, next] {
                values[self.d(self.indicator(side), axis, pixel) - first] = next != label;
            }
        }
    }

    /// Adds `weight * x[label, pixel]` to the open row.
    pub fn add_label(&self, rows: &mut Rows, label: u32, pixel: usize, weight: f32) {
        if self.indicators == 1 && label == 0 {
            rows.add_constant(weight);
            rows.add(self.x(0, pixel), -weight);
        } else {
            rows.add(self.x(self.indicator(label), pixel), weight);
        }
    }

    /// Adds `weight` times the sum of `x[l, pixel]` over `L_k` to the open row.
    pub fn add_hull(&self, rows: &mut Rows, label: u32, pixel: usize, weight: f32) {
        let hull = self.problem.hull(label).expect("the label is constrained");
        for allowed in (0..self.problem.label_count() as u32).filter(|&other| hull.contains(other)) {
            self.add_label(rows, allowed, pixel, weight);
        }
    }

    /// Adds `weight` times the sum of `d` along a path to the open row.
    pub fn add_path(&self, rows: &mut Rows, indicator: usize, path: &[usize], weight: f32) {
        for pair in path.windows(2) {
            rows.add(self.between(indicator, pair[0], pair[1]), weight);
        }
    }

    /// Adds the Potts cut for a pixel `z` on the line between the ends `u` and `v` of a path `P`:
    /// `2 sum(x[l, z] for l in L_k) + sum(d[k, e] for e in P) >= x[k, u] + x[k, v]`.
    ///
    /// Between two pixels that `pinned` accepts, `2 - x[k, a] - x[k, b]` stands for `d[k, e]`. The cut stays valid,
    /// because `d[k, e]` is never the larger of the two.
    pub fn hull_cut(&self, rows: &mut Rows, label: u32, z: usize, path: &[usize], pinned: impl Fn(usize) -> bool) {
        self.add_hull(rows, label, z, 2.0);
        // What the edge before a pixel, or the end of the path, takes from the weight of its `x`.
        let mut before = 1.0;
        for (at, &pixel) in path.iter().enumerate() {
            let after = match path.get(at + 1) {
                None => 1.0,
                Some(&next) if [pixel, next].iter().all(|&end| end != z && pinned(end)) => {
                    rows.add_constant(2.0);
                    1.0
                }
                Some(&next) => {
                    rows.add(self.between(self.indicator(label), pixel, next), 1.0);
                    0.0
                }
            };
            if before + after > 0.0 {
                self.add_label(rows, label, pixel, -(before + after));
            }
            before = after;
        }
        rows.at_least(0.0);
    }

    /// Adds the multicut cut for an edge that is uncut if all of a path `P` is: `sum(d[e] for e in P) >= d[edge]`.
    pub fn edge_cut(&self, rows: &mut Rows, edge: usize, path: &[usize]) {
        rows.add(edge, -1.0);
        self.add_path(rows, 0, path, 1.0);
        rows.at_least(0.0);
    }

    /// The edges of the axis-parallel segments from `z` to a path. A convex component that holds `z` and the path
    /// leaves these edges uncut.
    pub fn axis_segments(&self, z: usize, path: &[usize]) -> impl Iterator<Item = usize> {
        let centre = self.grid.point(z);
        let (mut low, mut high) = (centre, centre);
        for point in path.iter().map(|&pixel| self.grid.point(pixel)) {
            if (0..3).filter(|&axis| point[axis] != centre[axis]).count() == 1 {
                low = std::array::from_fn(|axis| low[axis].min(point[axis]));
                high = std::array::from_fn(|axis| high[axis].max(point[axis]));
            }
        }
        self.grid.axes().flat_map(move |axis| {
            (low[axis]..high[axis]).map(move |along| {
                let mut point = centre;
                point[axis] = along;
                self.d(0, axis, self.grid.index(point))
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{naive_violations, random_labels, random_problem};

    #[test]
    fn hull_cuts_hold_whichever_pixels_are_pinned() {
        let (mut rng, mut tight, mut broken) = (fastrand::Rng::with_seed(1), 0, 0);
        for case in 0..3000 {
            let mut problem = random_problem(&mut rng, &[3, 4], 2 + case % 2);
            problem.set_hulls(["0=0;1=1", "0=0,2;1=1"][case % 2].parse().unwrap()).unwrap();
            let (layout, labels) = (ColumnLayout::new(&problem).unwrap(), random_labels(&mut rng, &problem));
            let mut point = vec![false; layout.len()];
            point
                .chunks_mut(layout.width)
                .enumerate()
                .for_each(|(pixel, values)| layout.encode(&labels, pixel, values));
            let path = [&[4, 0, 1, 2, 3, 7][..], &[4, 8, 9, 10, 11, 7], &[4, 5, 6, 7]][rng.usize(..3)];
            let (mut rows, pinned) = (Rows::default(), rng.u32(..));
            layout.hull_cut(&mut rows, rng.u32(..2), rng.usize(5..7), path, |pixel| pinned >> pixel & 1 == 1);
            let sum: f32 = rows.terms.iter().map(|term| term.weight * f32::from(point[term.column as usize])).sum();
            let slack = sum - rows.rows[0].lower;
            assert!(slack >= 0.0 || !naive_violations(&problem, &labels).is_empty(), "case {case}");
            (tight, broken) = (tight + usize::from(slack == 0.0), broken + usize::from(slack < 0.0));
        }
        assert!(tight > 100 && broken > 10, "{tight} tight, {broken} broken");
    }
}
