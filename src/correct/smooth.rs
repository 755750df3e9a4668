//! Straight cuts leave wedges, and real objects are rounder. So what a click has drawn is smoothed where it may be.

use super::editor::Editor;
use crate::geometry::rounding::rounded;
use crate::geometry::vector::{cross, dot};
use crate::geometry::{Bounds, Point, Run, points, touching};
use crate::objects::touches_border;
use crate::options::Mode;

/// A drawn object has no corner sharper than a ball whose diameter is this share of its width.
pub(super) const BLUNTNESS: f64 = 0.6;

/// An object that touches this many others is taken for a cell of a sheet, whose corners are real.
const PACKED: usize = 4;

impl Editor<'_> {
    /// Rounds off the corners of the `pieces` into which the object with these `runs` was cut at the `clicks`.
    ///
    /// That is only for objects that the network has found. The pixels of a mask or a class all stay in some piece.
    pub(super) fn round_pieces(&self, runs: &[Run], clicks: &[Point], pieces: &mut [Vec<Point>]) {
        let Self { settings, image, .. } = self;
        let are_cells = self.has_nuclei() || settings.mode == Mode::Membranes || settings.tessellates();
        let is_packed = || touching(self.grid(), self.labels, runs).len() >= PACKED;
        if !settings.mode.is_learned() || are_cells || self.has_depths() || is_packed() {
            return;
        }
        for (piece, &click) in pieces.iter_mut().zip(clicks) {
            let cut = Run::joined(piece.iter().copied());
            let round = rounded(&cut, BLUNTNESS, self.grid().ndim, self.spacing().map(f64::from));
            let mut clicked = cut.iter().flat_map(|&run| self.history.constraints.pixels_in(run)).chain([click]);
            let keeps_clicks = clicked.all(|point| round.iter().any(|run| run.contains(point)));
            if keeps_clicks && !touches_border(self.grid(), image.region.as_deref(), &cut) {
                *piece = points(&round).collect();
            }
        }
    }
}

/// The pixels of a box that lie in the ellipse or ellipsoid with the same centre and second moments as some `points`.
pub(super) fn ellipsoid_like(points: &[Point], ndim: usize, within: Bounds) -> Vec<Point> {
    let mean = |value: &dyn Fn(&Point) -> f64| points.iter().map(value).sum::<f64>() / points.len() as f64;
    let centre = [0, 1, 2].map(|axis| mean(&|point| point[axis].into()));
    let offset = |point: &Point| [0, 1, 2].map(|axis| f64::from(point[axis]) - centre[axis]);
    // A pixel's own extent adds a variance of a twelfth along each axis.
    let moment = |a: usize, b: usize| mean(&|at| offset(at)[a] * offset(at)[b]) + f64::from(a == b) / 12.0;
    let [z, y, x] = [0, 1, 2].map(|a| [0, 1, 2].map(|b| moment(a, b)));
    let adjugate = [cross(y, x), cross(x, z), cross(z, y)];
    // The variance of a ball along an axis is its squared radius over `ndim + 2`.
    let most = (ndim + 2) as f64 * dot(z, adjugate[0]);
    within.points().filter(|point| dot(offset(point), adjugate.map(|row| dot(row, offset(point)))) <= most).collect()
}
