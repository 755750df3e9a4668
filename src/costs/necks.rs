//! Where a clump narrows between two objects, and so should be cheap to cut.
//!
//! Blurred, each object is a hill, and a neck is a pass between two: along some line the ground rises on both sides.

use super::planes::{blurred, plane};
use crate::geometry::{Directions, Point};
use crate::image::Image;
use crate::math::expf;

/// The blur, in diameters.
const SIGMA: f32 = 0.13;
/// How far to each side the ground is probed, in units of the blur.
const REACH: f32 = 1.5;
/// A pass this deep, between hills of height 1, divides the cost of a seam by e.
const DEPTH: f32 = 0.005;

/// For each pixel `inside`, the share of a seam's full cost that it pays: 1 in a convex body, and less in a neck.
pub(super) fn firmness(image: &Image, diameter: f32, inside: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    let (grid, spacing, sigma) = (&image.grid, image.spacing(), (SIGMA * diameter).max(1.0));
    let hills = blurred(image, plane(grid, |pixel| f32::from(inside(pixel))), sigma);
    let reach = REACH * sigma;
    let offset = |step: &Point| {
        let length = step.iter().map(|&c| (c * c) as f32).sum::<f32>().sqrt();
        [0, 1, 2].map(|axis| (reach * step[axis] as f32 / length / spacing[axis]).round() as i32)
    };
    let offsets: Vec<Point> = Directions::Auto.steps(grid).expect("the default is valid").iter().map(offset).collect();
    let last = grid.bounds().high.map(|n| n - 1);
    plane(grid, |pixel| {
        if !inside(pixel) {
            return 0.0;
        }
        let point = grid.point(pixel);
        let rise = |offset: &Point, sign: i32| {
            hills[grid.index([0, 1, 2].map(|a| (point[a] + sign * offset[a]).clamp(0, last[a])))] - hills[pixel]
        };
        let pass = offsets.iter().map(|offset| rise(offset, 1).min(rise(offset, -1))).fold(0.0, f32::max);
        if pass > 0.0 { expf(-pass / DEPTH) } else { 1.0 }
    })
}
