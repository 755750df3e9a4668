//! Convex packing: choose disjoint convex objects `O` that maximise the sum of their values,
//!
//! ```text
//! value(O) = sum of gain[v] over the pixels of O  +  sum of bond[e] over the edges inside O.
//! ```
//!
//! In a multicut, gains are 0, bonds are the edge costs, and the pixels left over are components of their own.
//! For one label of a Potts problem, the value is the energy saved by painting `O` over the other labels, and objects
//! must not touch, or they would be one component.

use crate::geometry::Step;
use crate::problem::Problem;

pub(super) struct Packing<'a> {
    pub problem: &'a Problem,
    /// `None` for a multicut.
    pub layer: Option<&'a Layer<'a>>,
    /// The lines along which objects are convex.
    pub steps: &'a [Step],
}

/// One label of a Potts problem, and what it is painted over.
pub(super) struct Layer<'a> {
    pub label: u32,
    /// The label that each pixel has unless it is painted.
    pub under: Vec<u8>,
    pub roles: Vec<Role>,
    /// The labelling that the search starts from, if it is a better guide than the costs.
    pub guide: Option<&'a [u32]>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Role {
    /// The pixel takes the label if it is in an object.
    Open,
    /// It keeps its label, which is one of `L_k`: an object may pass behind it.
    Cover,
    /// It keeps its label, and no object may hold it.
    Wall,
}

/// One pixel's share of the values.
#[derive(Clone, Copy, Default)]
pub(super) struct Cell {
    pub gain: f32,
    /// To the next pixel along each axis.
    pub bonds: [f32; 3],
}

impl Layer<'_> {
    /// A pixel's label outside an object and inside one.
    #[inline]
    fn labels(&self, pixel: usize) -> [u32; 2] {
        let under = u32::from(self.under[pixel]);
        [under, if self.roles[pixel] == Role::Open { self.label } else { under }]
    }
}

impl Packing<'_> {
    /// Fills in the cells of consecutive pixels from `first` on.
    pub fn fill(&self, first: usize, cells: &mut [Cell]) {
        let (grid, len) = (self.problem.grid(), cells.len());
        match self.layer {
            None => {}
            Some(layer) if self.problem.label_count() == 2 => return self.fill_binary(layer.label, first, cells),
            Some(_) => (first..).zip(&mut *cells).for_each(|(pixel, cell)| cell.gain = self.density(pixel)),
        }
        for axis in grid.axes() {
            let (costs, stride) = (self.problem.edges(axis), grid.strides()[axis]);
            let before = |pixel: usize| costs.get(pixel.wrapping_sub(stride)).copied().unwrap_or(0.0);
            let cells = (first..).zip(cells.iter_mut().zip(&costs[first..first + len]));
            match self.layer {
                None => cells.for_each(|(_, (cell, &cost))| cell.bonds[axis] = cost),
                Some(layer) => cells.for_each(|(pixel, (cell, &cost))| {
                    let cut = |a: u32, b: u32| f32::from(a != b);
                    let [out, own] = layer.labels(pixel);
                    // Past the border the cost is 0, so any pixel will do as the neighbour.
                    let [previous, _] = layer.labels(pixel.saturating_sub(stride));
                    let [next_out, next_in] = layer.labels((pixel + stride).min(costs.len() - 1));
                    let alone = cut(out, next_out) - cut(own, next_out);
                    cell.gain += cost * alone + before(pixel) * (cut(out, previous) - cut(own, previous));
                    cell.bonds[axis] = cost * (cut(out, next_in) - cut(own, next_in) - alone);
                }),
            }
        }
    }

    /// With two labels, every edge that leaves an object is cut.
    fn fill_binary(&self, label: u32, first: usize, cells: &mut [Cell]) {
        let (problem, grid) = (self.problem, self.problem.grid());
        let costs = problem.unary(1 - label)[first..].iter().zip(&problem.unary(label)[first..]);
        cells.iter_mut().zip(costs).for_each(|(cell, (outside, inside))| cell.gain = outside - inside);
        for axis in grid.axes() {
            let (costs, stride) = (problem.edges(axis), grid.strides()[axis]);
            for (cell, cost) in cells.iter_mut().zip(&costs[first..]) {
                (cell.gain, cell.bonds[axis]) = (cell.gain - cost, 2.0 * cost);
            }
            let reached = cells.iter_mut().skip(stride.saturating_sub(first));
            reached.zip(&costs[first.saturating_sub(stride)..]).for_each(|(cell, cost)| cell.gain -= cost);
        }
    }

    /// About what a pixel is worth in the middle of an object.
    #[inline]
    pub fn density(&self, pixel: usize) -> f32 {
        let (problem, grid) = (self.problem, self.problem.grid());
        match self.layer.map(|layer| layer.labels(pixel)) {
            Some([outside, inside]) => problem.unary(outside)[pixel] - problem.unary(inside)[pixel],
            None => {
                let before = |axis: usize| problem.edges(axis).get(pixel.wrapping_sub(grid.strides()[axis]));
                grid.axes().map(|axis| problem.edges(axis)[pixel] + before(axis).unwrap_or(&0.0)).sum::<f32>() / 2.0
            }
        }
    }

    /// Whether each of the consecutive pixels from `first` on would rather be in an object, convexity aside.
    pub fn wants(&self, first: usize, wanted: &mut [bool]) {
        match self.layer {
            Some(Layer { guide: Some(guide), label, .. }) => {
                wanted.iter_mut().zip(&guide[first..]).for_each(|(wanted, own)| *wanted = own == label);
            }
            _ => (first..).zip(wanted).for_each(|(pixel, wanted)| *wanted = self.density(pixel) > 0.0),
        }
    }

    /// Whether objects need a seam of free pixels between them.
    pub fn seams(&self) -> bool {
        self.layer.is_some()
    }
}
