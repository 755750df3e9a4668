//! The best convex shape round a seed of a 2D window: the values and obstacles that a [fit](super::shape_fit) gets.

use super::packing::PixelValue;
use super::search_window::{BLOCKED, FREE, SearchWindow};
use super::shape_fit::{ShapeFit, Sums};
use crate::geometry::{Bounds, Run};
use std::ops::Range;

/// The most pixels in the box of a seed, which bounds the memory of a fit.
const LARGEST_BOX: usize = 1 << 17;
/// How far a shape may reach beyond the polytope round its seed, in pixels.
const MARGIN: i32 = 2;
/// The pixels of a new seam for each edge of the outline, in the mean over its slopes.
const SEAM_PER_EDGE: f32 = 0.75;

/// What a fit does with the convex objects in its way.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Neighbours {
    Stay,
    /// The shape may take their pixels, and pays for a new seam there.
    Yield,
}

impl SearchWindow<'_> {
    /// Whether [`Self::best_shape`] can fit this seed: in 2D, along some of the default directions, and if it is not
    /// too large.
    pub fn has_best_shape(&self, seed: &[Run]) -> bool {
        let is_default = self.steps.iter().flatten().all(|along| along.abs() <= 2);
        self.ndim == 2 && is_default && !self.steps.is_empty() && Run::bounds(seed).volume() <= LARGEST_BOX
    }

    /// About the most valuable convex shape near `polytope`, which has one run in each of its rows. It may be empty.
    pub fn best_shape(&mut self, polytope: &[Run], neighbours: Neighbours) -> Vec<Run> {
        let tight = Run::bounds(polytope);
        let bounds = tight.grown(MARGIN).intersection(&self.window);
        let (top, left) = (bounds.low[1], bounds.low[2]);
        let mut columns = vec![bounds.extent()[2]..0; bounds.extent()[1] as usize];
        for run in polytope {
            for y in (run.y - MARGIN).max(top)..(run.y + MARGIN + 1).min(bounds.high[1]) {
                let Range { start, end } = &mut columns[(y - top) as usize];
                *start = (run.start - 1 - left).max(0).min(*start);
                *end = ((run.end + 1).min(bounds.high[2]) - left).max(*end);
            }
        }
        let mut fit = std::mem::take(&mut self.shape_fit);
        self.load_fit(&mut fit, &bounds, neighbours);
        let rows = fit.shape(&columns, (tight.low[1] - top) as usize..(tight.high[1] - top) as usize);
        self.shape_fit = fit;
        let rows = rows.into_iter().flatten().filter(|(_, columns)| !columns.is_empty());
        rows.map(|(y, x)| Run { z: 0, y: top + y as i32, start: left + x.start, end: left + x.end }).collect()
    }

    /// Copies the values and the obstacles of a box into a fit.
    fn load_fit(&self, fit: &mut ShapeFit, bounds: &Bounds, neighbours: Neighbours) {
        fit.width = bounds.extent()[2] as usize;
        fit.sums.clear();
        fit.closed.clear();
        let row = self.strides[1];
        for run in bounds.runs() {
            let mut sums = Sums::default();
            fit.sums.push(sums);
            for at in self.span(&run) {
                let near = [at, at - 1, at + 1, at - row, at + row].map(|at| self.owners[at]);
                let (value, is_closed) = match near.iter().fold(FREE, |all, id| all | id) {
                    FREE => (self.pixel_values[at], false),
                    _ if neighbours == Neighbours::Stay => (self.pixel_values[at], self.obstacle(at) != FREE),
                    _ => {
                        let stays = |id: &u32| *id != FREE && !self.is_convex(*id);
                        let is_too_near = self.seams && near[1..].iter().any(|id| *id != BLOCKED && stays(id));
                        (self.value_over_neighbours(at), stays(&near[0]) || is_too_near)
                    }
                };
                sums.ended = sums.open + f64::from(value.gain);
                sums.open = sums.ended + f64::from(value.edge_values[2]);
                sums.below += f64::from(value.edge_values[1]);
                fit.sums.push(sums);
                fit.closed.push(is_closed);
            }
        }
    }

    /// The value of a pixel if the convex objects yield. One of their pixels gains nothing, and an outline through them
    /// costs a seam and their own new outline too.
    fn value_over_neighbours(&self, at: usize) -> PixelValue {
        let is_taken = |at: usize| self.is_convex(self.owners[at]);
        let seam = |outside: usize, edge_value: f32| match self.seams && is_taken(outside) {
            true => SEAM_PER_EDGE * self.density(outside) as f32 + edge_value / 2.0,
            false => 0.0,
        };
        let mut value = self.pixel_values[at];
        value.gain -= if is_taken(at) { self.density(at) as f32 } else { 0.0 };
        self.around(at, |next, edge_value| value.gain -= seam(next, edge_value));
        for axis in [1, 2] {
            let edge_value = value.edge_values[axis];
            value.edge_values[axis] += seam(at + self.strides[axis], edge_value) + seam(at, edge_value);
        }
        value
    }
}
