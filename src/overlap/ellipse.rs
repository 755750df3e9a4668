//! The ellipse through a part of an outline.
//!
//! It is the least-squares solution of `x² + y² + a (x² - y²) + 2 b x y + c x + d y + e = 0`. A short arc hardly fixes
//! `a` and `b`, which are 0 for a circle. They are drawn towards 0, the more so the rougher the outline is.

use crate::math::hypot;

/// The usual size of `a` and `b`. The value 0.2 is that of an ellipse whose axes have a ratio of 1.22.
const USUAL_STRETCH: f64 = 0.2;

/// The errors of an outline are far from independent. A whole outline counts as this many measurements.
const MEASUREMENTS: f64 = 6.0;

/// The points of a digitised curve lie about this far from it, in pixels, without any bearing on its shape.
const DIGITISING: f64 = 0.28;

/// No outline is taken to be closer to an ellipse than this share of its radius.
const LEAST_ERROR: f64 = 0.004;

/// A position as y and x, in pixel widths.
pub(super) type Position = [f64; 2];

#[derive(Clone, Copy, Debug)]
pub(super) struct Ellipse {
    pub centre: Position,
    /// The coefficients `a` and `b`.
    stretch: [f64; 2],
    /// The value of `x² + y² + a (x² - y²) + 2 b x y` on the ellipse, where x and y count from the centre.
    level: f64,
}

impl Ellipse {
    /// The ellipse that fits some points, unless the best curve of the second degree is no ellipse.
    pub fn through(points: &[Position]) -> Option<Self> {
        let count = points.len() as f64;
        let mean = [0, 1].map(|axis| points.iter().map(|point| point[axis]).sum::<f64>() / count);
        let (mut products, mut sums) = ([[0.0; 5]; 5], [0.0; 5]);
        for [y, x] in points.iter().map(|point| [point[0] - mean[0], point[1] - mean[1]]) {
            let terms = [x * x - y * y, 2.0 * x * y, x, y, 1.0];
            for (row, term) in terms.iter().enumerate() {
                products[row].iter_mut().zip(terms).for_each(|(product, other)| *product += term * other);
                sums[row] -= term * (x * x + y * y);
            }
        }
        let fit = |ridge: f64| {
            let mut products = products;
            (0..2).for_each(|term| products[term][term] += ridge);
            let [a, b, c, d, e] = solved(products, sums)?;
            let determinant = 1.0 - a * a - b * b;
            let [y, x] = [b * c - (1.0 + a) * d, b * d - (1.0 - a) * c].map(|term| term / (2.0 * determinant));
            let level = -e - (c * x + d * y) / 2.0;
            let centre = [y + mean[0], x + mean[1]];
            (determinant > 0.0 && level > 0.0).then_some(Self { centre, stretch: [a, b], level })
        };
        let freest = fit(0.0).or_else(|| fit(1e12 * count))?;
        let (radius, error) = (freest.radius(), freest.error(points));
        let error = (error * error - DIGITISING * DIGITISING).max(0.0).sqrt() + LEAST_ERROR * radius;
        // A point that lies `error` off the curve changes the equation's left side by twice the radius times that.
        let points_per_measurement = 8.0 * radius / MEASUREMENTS;
        fit(points_per_measurement * (2.0 * radius * error / USUAL_STRETCH).powi(2))
    }

    /// The radius of a disc of the same area.
    pub fn radius(&self) -> f64 {
        let [a, b] = self.stretch;
        (self.level / (1.0 - a * a - b * b).sqrt()).sqrt()
    }

    /// Half the length of the longer axis.
    pub fn reach(&self) -> f64 {
        (self.level / (1.0 - hypot(self.stretch[0], self.stretch[1]))).sqrt()
    }

    /// A point's distance from the centre, as a share of the ellipse's own in that direction.
    pub fn share(&self, point: Position) -> f64 {
        let ([a, b], y, x) = (self.stretch, point[0] - self.centre[0], point[1] - self.centre[1]);
        (((1.0 + a) * x * x + (1.0 - a) * y * y + 2.0 * b * x * y) / self.level).sqrt()
    }

    /// About the root mean square of the points' distances from the ellipse.
    pub fn error(&self, points: &[Position]) -> f64 {
        let squares: f64 = points.iter().map(|&point| (self.share(point) - 1.0).powi(2)).sum();
        self.radius() * (squares / points.len() as f64).sqrt()
    }
}

/// Solves a symmetric system by Gauss-Jordan elimination, unless it is not clearly positive definite.
fn solved<const N: usize>(mut matrix: [[f64; N]; N], mut right: [f64; N]) -> Option<[f64; N]> {
    let diagonal: [f64; N] = std::array::from_fn(|row| matrix[row][row]);
    for pivot in 0..N {
        let (own, own_right) = (matrix[pivot], right[pivot]);
        if own[pivot].is_nan() || own[pivot] <= 1e-10 * diagonal[pivot] {
            return None;
        }
        for row in (0..N).filter(|&row| row != pivot) {
            let factor = matrix[row][pivot] / own[pivot];
            matrix[row].iter_mut().zip(own).for_each(|(value, own)| *value -= factor * own);
            right[row] -= factor * own_right;
        }
    }
    Some(std::array::from_fn(|row| right[row] / matrix[row][row]))
}
