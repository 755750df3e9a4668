//! The ellipse or ellipsoid that has an object's second moments.

use crate::geometry::Run;
use crate::math::{atan2, hypot};
use std::array::from_fn;
use std::f64::consts::FRAC_PI_4;

/// The shape of the ellipse or ellipsoid, in the unit of the voxel size.
pub(super) struct Moments {
    /// The full lengths of the axes, longest first. In 2D the last is 0.
    pub axes: [f64; 3],
    /// In 2D, the angle from the y axis to the major axis, towards x.
    pub orientation: f64,
}

impl Moments {
    pub fn of(runs: &[Run], voxel: [f64; 3], ndim: usize) -> Self {
        let covariance = covariance(runs, voxel);
        let [_, [_, yy, yx], [.., xx]] = covariance;
        let diagonal = if yx > 0.0 { FRAC_PI_4 } else { -FRAC_PI_4 };
        // Along a semi-axis `a`, the variance is a²/4 in an ellipse and a²/5 in an ellipsoid.
        let axes = eigenvalues(covariance).map(|variance| (4.0 * (ndim + 2) as f64 * variance.max(0.0)).sqrt());
        Self { axes, orientation: if yy == xx { diagonal } else { 0.5 * atan2(2.0 * yx, yy - xx) } }
    }

    /// The eccentricity of the ellipse: 0 for a circle, and towards 1 for a line.
    pub fn eccentricity(&self) -> f64 {
        if self.axes[0] == 0.0 { 0.0 } else { (1.0 - (self.axes[1] / self.axes[0]).powi(2)).sqrt() }
    }
}

/// The covariance matrix of the pixels' positions. The sums are whole numbers, so a symmetric object has exactly equal
/// moments wherever it lies.
fn covariance(runs: &[Run], voxel: [f64; 3]) -> [[f64; 3]; 3] {
    let (mut count, mut first, mut second) = (0i128, [0i128; 3], [[0i128; 3]; 3]);
    for run in runs {
        let [z, y, start, end] = [run.z, run.y, run.start, run.end].map(i128::from);
        let (length, squares) = (end - start, |n: i128| (n - 1) * n * (2 * n - 1) / 6);
        let sums = [z * length, y * length, (start + end - 1) * length / 2];
        count += length;
        for axis in 0..3 {
            first[axis] += sums[axis];
            second[0][axis] += z * sums[axis];
            second[1][axis] += y * sums[axis];
        }
        second[2][2] += squares(end) - squares(start);
    }
    let central = |a: usize, b: usize| (count * second[a.min(b)][a.max(b)] - first[a] * first[b]) as f64;
    from_fn(|a| from_fn(|b| central(a, b) / (count * count) as f64 * (voxel[a] * voxel[b])))
}

/// The eigenvalues of a symmetric matrix, largest first, by Jacobi's rotations.
fn eigenvalues(mut matrix: [[f64; 3]; 3]) -> [f64; 3] {
    const SWEEPS: usize = 8;
    for [p, q, r] in [[1, 2, 0], [0, 1, 2], [0, 2, 1]].into_iter().cycle().take(3 * SWEEPS) {
        let off = matrix[p][q];
        if off == 0.0 {
            continue;
        }
        let theta = (matrix[q][q] - matrix[p][p]) / (2.0 * off);
        let tan = theta.signum() / (theta.abs() + hypot(theta, 1.0));
        let (cos, rp, rq) = (1.0 / hypot(tan, 1.0), matrix[r][p], matrix[r][q]);
        matrix[p][p] -= tan * off;
        matrix[q][q] += tan * off;
        for (a, b, value) in [(p, q, 0.0), (r, p, cos * (rp - tan * rq)), (r, q, cos * (rq + tan * rp))] {
            (matrix[a][b], matrix[b][a]) = (value, value);
        }
    }
    let mut values: [f64; 3] = from_fn(|axis| matrix[axis][axis]);
    values.sort_by(|a, b| b.total_cmp(a));
    values
}
