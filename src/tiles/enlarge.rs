//! Brings the objects that were found on a coarser level of a 2D image to the full size.

use super::piece::{Piece, Shapes, split, widened};
use crate::error::Result;
use crate::geometry::hull::hull_of_centres;
use crate::geometry::{Bounds, Point, Run, points};
use crate::problem::Exits;
use std::array::from_fn;

/// How the pixels of a level lie on a full-size window.
pub(super) struct Enlargement<'a> {
    pub factor: Point,
    /// The window in the level's pixels.
    pub coarse: Bounds,
    pub window: Bounds,
    pub shapes: &'a Shapes,
}

impl Enlargement<'_> {
    /// The piece with a smooth outline in full-size pixels. What was convex is so again, and may then share a few
    /// pixels with a neighbour.
    pub fn of(&self, piece: &Piece) -> Result<Option<Piece>> {
        let (runs, mut nuclei) = (self.runs(&piece.runs)?, Vec::new());
        for nucleus in self.shapes.components(&piece.nuclei).iter() {
            let own = split(&self.runs(nucleus)?, &runs).0;
            nuclei.extend(split(&own, &nuclei).1);
            nuclei.sort_unstable_by_key(|run: &Run| (run.z, run.y, run.start));
        }
        let nuclei = Run::joined(points(&nuclei));
        Ok((!runs.is_empty()).then(|| Piece::new(runs, nuclei, piece.class, piece.confidence)))
    }

    /// The full-size pixels at which the linear interpolation of some coarse pixels is above a half.
    fn runs(&self, coarse: &[Run]) -> Result<Vec<Run>> {
        let own = Run::bounds(coarse);
        let (strides, mut mask) = (own.strides(), vec![false; own.volume()]);
        points(coarse).for_each(|point| mask[own.index(&strides, point)] = true);
        let [low, high] = [own.low, own.high].map(|corner| from_fn(|axis| corner[axis] * self.factor[axis]));
        let fine = widened(Bounds { low, high }, self.factor).intersection(&self.window);
        let taps: [Vec<_>; 3] = from_fn(|axis| (fine.low[axis]..fine.high[axis]).map(|c| self.taps(axis, c)).collect());
        let is_inside = |point: &Point| {
            let [zs, ys, xs] = from_fn(|axis| taps[axis][(point[axis] - fine.low[axis]) as usize]);
            let mut share = 0.0;
            for ((z, by_z), (y, by_y)) in zs.into_iter().flat_map(|z| ys.map(|y| (z, y))) {
                let held = xs.iter().filter(|(x, _)| own.contains([z, y, *x]) && mask[own.index(&strides, [z, y, *x])]);
                share += by_z * by_y * held.map(|(_, by_x)| by_x).sum::<f32>();
            }
            share > 0.5
        };
        let runs = self.shapes.largest_component(&Run::joined(fine.points().filter(is_inside)));
        if runs.is_empty() || !Exits::default().is_convex(coarse, &self.shapes.steps(&own)?) {
            return Ok(runs);
        }
        Ok(self.shapes.largest_component(&hull_of_centres(&runs)))
    }

    /// The two coarse coordinates between which a full-size one lies, each with its weight.
    fn taps(&self, axis: usize, c: i32) -> [(i32, f32); 2] {
        let place = (f64::from(c) + 0.5) / f64::from(self.factor[axis]) - 0.5;
        let (before, beyond) = (place.floor() as i32, (place - place.floor()) as f32);
        let held = |c: i32| c.clamp(self.coarse.low[axis], self.coarse.high[axis] - 1);
        [(held(before), 1.0 - beyond), (held(before + 1), beyond)]
    }
}
