//! Convex packing: choose disjoint convex objects `O` that maximise the sum of their values,
//!
//! ```text
//! value(O) = sum of gain[v] over the pixels of O  +  sum of edge_value[e] over the edges inside O.
//! ```
//!
//! In a multicut, gains are 0, edge values are the edge costs, and the pixels left over are components of their own.
//! For one label of a Potts problem, the value is the energy saved by painting `O` over the other labels, and objects
//! must not touch, or they would be one component.

use crate::geometry::Step;
use crate::problem::Problem;

/// One packing task: a whole multicut problem, or one label of a Potts problem.
pub(super) struct Packing<'a> {
    pub problem: &'a Problem,
    /// The Potts label that is packed; `None` for a multicut.
    pub layer: Option<&'a LabelLayer<'a>>,
    /// The lines along which objects are convex.
    pub steps: &'a [Step],
}

/// One label of a Potts problem, and what it is painted over.
pub(super) struct LabelLayer<'a> {
    pub label: u32,
    /// The label that each pixel has unless it is painted.
    pub under: Vec<u8>,
    /// Whether objects may hold each pixel, and what it then becomes.
    pub roles: Vec<PixelRole>,
    /// The labelling that the search starts from, where that tells better than the costs which pixels belong in
    /// objects.
    pub guide: Option<&'a [u32]>,
}

/// How a pixel can be part of an object of the label that is packed.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum PixelRole {
    /// The pixel takes the label if it is in an object.
    Open,
    /// The pixel keeps its label, which is one of `L_k`, so an object may pass behind it.
    Cover,
    /// The pixel keeps its label, and no object may hold it.
    Blocked,
}

/// What one pixel and its edges add to the value of an object.
#[derive(Clone, Copy, Default)]
pub(super) struct PixelValue {
    /// The value of having the pixel in an object.
    pub gain: f32,
    /// For each axis, the further value of having the next pixel in the same object.
    pub edge_values: [f32; 3],
}

impl LabelLayer<'_> {
    /// A pixel's label outside an object and inside one.
    #[inline]
    fn labels(&self, pixel: usize) -> [u32; 2] {
        let under = u32::from(self.under[pixel]);
        [under, if self.roles[pixel] == PixelRole::Open { self.label } else { under }]
    }
}

impl Packing<'_> {
    /// Writes the values of consecutive pixels, from the pixel `first` on.
    pub fn fill(&self, first: usize, pixel_values: &mut [PixelValue]) {
        let (grid, len) = (self.problem.grid(), pixel_values.len());
        match self.layer {
            None => {}
            Some(layer) if self.problem.label_count() == 2 => {
                return self.fill_binary(layer.label, first, pixel_values);
            }
            Some(_) => (first..)
                .zip(&mut *pixel_values)
                .for_each(|(pixel, pixel_value)| pixel_value.gain = self.density(pixel)),
        }
        for axis in grid.axes() {
            let (costs, stride) = (self.problem.edges(axis), grid.strides()[axis]);
            let before = |pixel: usize| costs.get(pixel.wrapping_sub(stride)).copied().unwrap_or(0.0);
            let pixel_values = (first..).zip(pixel_values.iter_mut().zip(&costs[first..first + len]));
            match self.layer {
                None => pixel_values.for_each(|(_, (pixel_value, &cost))| pixel_value.edge_values[axis] = cost),
                Some(layer) => pixel_values.for_each(|(pixel, (pixel_value, &cost))| {
                    let cut = |a: u32, b: u32| f32::from(a != b);
                    let [out, own] = layer.labels(pixel);
                    // Past the border the cost is 0, so any pixel will do as the neighbour.
                    let [previous, _] = layer.labels(pixel.saturating_sub(stride));
                    let [next_out, next_in] = layer.labels((pixel + stride).min(costs.len() - 1));
                    let alone = cut(out, next_out) - cut(own, next_out);
                    pixel_value.gain += cost * alone + before(pixel) * (cut(out, previous) - cut(own, previous));
                    pixel_value.edge_values[axis] = cost * (cut(out, next_in) - cut(own, next_in) - alone);
                }),
            }
        }
    }

    /// The quick form of [`Self::fill`] for two labels, where every edge that leaves an object is cut.
    fn fill_binary(&self, label: u32, first: usize, pixel_values: &mut [PixelValue]) {
        let (problem, grid) = (self.problem, self.problem.grid());
        let costs = problem.unary(1 - label)[first..].iter().zip(&problem.unary(label)[first..]);
        pixel_values
            .iter_mut()
            .zip(costs)
            .for_each(|(pixel_value, (outside, inside))| pixel_value.gain = outside - inside);
        for axis in grid.axes() {
            let (costs, stride) = (problem.edges(axis), grid.strides()[axis]);
            for (pixel_value, cost) in pixel_values.iter_mut().zip(&costs[first..]) {
                (pixel_value.gain, pixel_value.edge_values[axis]) = (pixel_value.gain - cost, 2.0 * cost);
            }
            let reached = pixel_values.iter_mut().skip(stride.saturating_sub(first));
            reached
                .zip(&costs[first.saturating_sub(stride)..])
                .for_each(|(pixel_value, cost)| pixel_value.gain -= cost);
        }
    }

    /// About what a pixel adds to the value in the middle of an object.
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

    /// Marks which of the consecutive pixels from `first` on would be in an object if convexity were ignored.
    pub fn wants(&self, first: usize, wanted: &mut [bool]) {
        match self.layer {
            Some(LabelLayer { guide: Some(guide), label, .. }) => {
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
