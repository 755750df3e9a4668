//! Rounds off the corners of a convex set of pixels, by an opening: what is kept is all that a ball inside it can reach.

use super::carve::normals;
use super::grid::Run;
use super::half_space::{HalfSpace, level};

/// The ball may stand out by this many pixel widths, so that the steps of a digitised curve are not taken for corners.
const SLACK: f64 = 0.7;

/// A convex `body` without the corners that are sharper than a ball whose diameter is `share` of the body's least
/// width. `voxel` is the size of a pixel in pixel widths. The result is convex, and a ball is left as it is.
pub(crate) fn rounded(body: &[Run], share: f64, ndim: usize, voxel: [f64; 3]) -> Vec<Run> {
    let normals: Vec<[i64; 3]> = normals(ndim).into_iter().map(|normal| normal.map(i64::from)).collect();
    // The level along a normal rises by this much in one pixel width.
    let slope = |normal: &[i64; 3]| (0..3).map(|axis| (normal[axis] as f64 / voxel[axis]).powi(2)).sum::<f64>().sqrt();
    let highest = |runs: &[Run], normal: &[i64; 3]| {
        let end = |run: &Run| [run.z, run.y, if normal[2] > 0 { run.end - 1 } else { run.start }];
        runs.iter().map(|run| level(normal, end(run))).max().unwrap_or(0)
    };
    let width = |normal: &[i64; 3]| (highest(body, normal) + highest(body, &normal.map(|c| -c))) as f64 / slope(normal);
    let radius = share / 2.0 * normals.iter().map(width).fold(f64::MAX, f64::min);
    // The part of the body within the sides of some pixels, once each side is moved outwards.
    let within = |runs: &[Run], distance: f64| {
        let side = |&normal: &[i64; 3]| HalfSpace {
            normal,
            limit: highest(runs, &normal) + 1 + (distance * slope(&normal)).round() as i64,
        };
        let sides: Vec<HalfSpace> = normals.iter().map(side).collect();
        body.iter().filter_map(|&run| sides.iter().try_fold(run, |run, side| side.clip(run))).collect::<Vec<Run>>()
    };
    let centres = within(body, -radius);
    if centres.is_empty() { body.to_vec() } else { within(&centres, radius + SLACK) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::geometry::{Bounds, pixel_count};

    fn drawn(holds: impl Fn(f64, f64) -> bool) -> Vec<Run> {
        let all = Bounds { low: [0, -50, -50], high: [1, 50, 50] };
        Run::joined(all.points().filter(|&[_, y, x]| holds(y.into(), x.into())))
    }

    #[test]
    fn a_square_loses_its_corners_and_a_disc_almost_nothing() {
        let loss = |body: &[Run]| 1.0 - pixel_count(&rounded(body, 0.6, 2, [1.0; 3])) as f64 / pixel_count(body) as f64;
        let corners = loss(&drawn(|y, x| y.abs().max(x.abs()) < 40.0));
        let expected = 0.6 * 0.6 * (1.0 - std::f64::consts::FRAC_PI_4);
        assert!((corners - expected).abs() < 0.02, "{corners}");
        for radius in [3.2, 7.5, 20.3, 41.0] {
            assert!(loss(&drawn(|y, x| y * y + (x - 0.3).powi(2) < radius * radius)) < 0.005, "{radius}");
        }
    }
}
