//! Splits an object. A plane lies between any two convex objects, so it is enough to seek the cheapest plane
//! between each two points. A point's piece is what lies on its side of all its planes.

use super::canvas::Canvas;
use super::carve::normals;
use super::edit::Action;
use super::{Attempt, Promise, named};
use crate::geometry::vector::{dot, minus};
use crate::geometry::{Point, Run};

/// The places between two points at which each plane is tried.
const PLACES: usize = 24;
/// The least cosine between a plane's normal and the line through the points.
const STEEPEST: f64 = 0.3;
/// A plane through one of the points would cost this many times more than halfway between them.
const OFF_CENTRE: f64 = 3.0;
/// What any cut costs, as a share of the mean edge: of two that are free, the shorter wins.
const LENGTH: f64 = 0.15;

/// A position or a direction, in pixel widths.
type Vector = [f64; 3];

fn unit(vector: Vector) -> Vector {
    vector.map(|c| c / dot(vector, vector).sqrt())
}

/// What decides where a plane goes.
struct Body<'a> {
    /// Each pixel's position, and what it costs to cut there.
    pixels: Vec<(Vector, f64)>,
    /// Groups of positions that an earlier merge holds together.
    bonds: &'a [Vec<Vector>],
    spacing: Vector,
    ndim: usize,
}

impl Canvas<'_> {
    pub(super) fn split(&mut self, points: &[Point], promises: &[Promise]) -> Attempt<String> {
        if self.holds(Action::Split, points) {
            return Ok("The points already lie in different objects.".into());
        }
        let known = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.sow(point, points))?;
        for number in self.numbers_at(points) {
            let own: Vec<Point> = points.iter().copied().filter(|&point| self.at(point) == number).collect();
            if own.len() > 1 {
                self.divide(number, &own, promises)?;
            }
        }
        let numbers = self.numbers_at(points);
        Ok(match known[..] {
            [old] => format!("Split object {old} into {}.", named(&numbers)),
            _ => format!("The points now lie in {}.", named(&numbers)),
        })
    }

    /// The piece of the first point keeps the number.
    fn divide(&mut self, number: u32, points: &[Point], promises: &[Promise]) -> Attempt<()> {
        let ((label, runs), spacing) = (self.shape(number)?, self.spacing().map(f64::from));
        let place = |point: &Point| -> Vector { std::array::from_fn(|axis| f64::from(point[axis]) * spacing[axis]) };
        let pixels: Vec<Point> = runs.iter().flat_map(Run::points).collect();
        let (seeds, firmness): (Vec<Vector>, _) = (points.iter().map(place).collect(), self.firmness(&pixels));
        let merges = promises.iter().filter(|(edit, all)| edit.action() == Action::Merge && self.at(all[0]) == number);
        let bonds: Vec<Vec<Vector>> = merges.map(|(_, all)| all.iter().map(place).collect()).collect();
        let nearest = |point: &Point| {
            let distance = |seed: usize| dot(minus(place(point), seeds[seed]), minus(place(point), seeds[seed]));
            (0..seeds.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
        };
        let nearest: Vec<usize> = pixels.iter().map(nearest).collect();

        let mut pieces = vec![pixels.clone(); points.len()];
        for (a, b) in (0..points.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            let shared = (0..pixels.len()).filter(|&at| nearest[at] == a || nearest[at] == b);
            let pixels = shared.map(|at| (place(&pixels[at]), firmness[at])).collect();
            let body = Body { pixels, bonds: &bonds, spacing, ndim: self.grid().ndim };
            let (normal, height) = body.plane(seeds[a], seeds[b]);
            pieces[a].retain(|point| dot(normal, place(point)) < height);
            pieces[b].retain(|point| dot(normal, place(point)) >= height);
        }
        for (at, piece) in pieces.into_iter().enumerate() {
            self.draw(if at == 0 { number } else { self.new_number() }, label, piece, points[at])?;
        }
        Ok(())
    }

    /// The cost of each pixel's edges over their mean, plus [`LENGTH`].
    fn firmness(&self, pixels: &[Point]) -> Vec<f64> {
        let of = |&point: &Point| {
            let pixel = self.grid().index(point);
            let edges = self.grid().neighbours(pixel).map(|(axis, other)| self.problem.edges(axis)[pixel.min(other)]);
            f64::from(edges.sum::<f32>().max(0.0))
        };
        let costs: Vec<f64> = pixels.iter().map(of).collect();
        let mean = (costs.iter().sum::<f64>() / costs.len() as f64).max(f64::MIN_POSITIVE);
        costs.into_iter().map(|cost| cost / mean + LENGTH).collect()
    }
}

impl Body<'_> {
    /// The normal and the height of the plane that has `a` below it and `b` above.
    ///
    /// People click near the middles, so a plane pays for leaning and for lying off the halfway point.
    fn plane(&self, a: Vector, b: Vector) -> (Vector, f64) {
        let along = unit(minus(b, a));
        let spread = normals(self.ndim).into_iter().map(|normal| unit(normal.map(f64::from)));
        let mut best = ((true, f64::INFINITY), along, (dot(along, a) + dot(along, b)) / 2.0);
        for normal in [along].into_iter().chain(spread).filter(|&normal| dot(normal, along) > STEEPEST) {
            let (low, high) = (dot(normal, a), dot(normal, b));
            let section = self.sections(normal, low, high);
            for share in (0..PLACES).map(|at| (at as f64 + 0.5) / PLACES as f64) {
                let height = low + share * (high - low);
                let is_below = |position: &Vector| dot(normal, *position) < height;
                let breaks = self.bonds.iter().any(|bond| bond.iter().any(is_below) && !bond.iter().all(is_below));
                let doubt = (1.0 + OFF_CENTRE * (2.0 * share - 1.0).powi(2)) / dot(normal, along).powi(2);
                let cost = (breaks, section(height) * doubt);
                best = if cost < best.0 { (cost, normal, height) } else { best };
            }
        }
        (best.1, best.2)
    }

    /// The cost of the plane with this normal, as a function of its height from `low` to `high`.
    fn sections(&self, normal: Vector, low: f64, high: f64) -> impl Fn(f64) -> f64 + use<> {
        // In thinner layers, the rows of pixels would show as ripples.
        let thickness = (0..3).map(|axis| normal[axis].abs() * self.spacing[axis]).fold(1.0, f64::max);
        let place = move |height: f64| (height - low) / thickness + 1.0;
        let mut layers = vec![0.0; place(high) as usize + 3];
        for &(position, firmness) in &self.pixels {
            let at = place(dot(normal, position));
            if at >= 0.0 && at < (layers.len() - 1) as f64 {
                layers[at as usize] += firmness * (1.0 - at.fract());
                layers[at as usize + 1] += firmness * at.fract();
            }
        }
        move |height| {
            let at = place(height);
            (layers[at as usize] * (1.0 - at.fract()) + layers[at as usize + 1] * at.fract()) / thickness
        }
    }
}
