//! Finds where a clump narrows between two objects, and so should be cheap to cut.
//!
//! In the blurred mask each object is a peak, and a neck is a saddle between two: along some line, the values rise on
//! both sides of it.

use super::maps::{blurred, per_pixel};
use crate::geometry::{Directions, Point};
use crate::image::Image;
use crate::math::expf;

/// The standard deviation of the blur, in diameters.
const SIGMA: f32 = 0.13;
/// How far to each side of a pixel the blurred mask is read, in standard deviations of the blur.
const REACH: f32 = 1.5;
/// A saddle this deep, between peaks of height 1, divides the cost of a seam by e.
const DEPTH: f32 = 0.005;

/// For each pixel `inside`, the share of a seam's full cost that it pays: 1 in a convex body, and less in a neck.
pub(super) fn seam_shares(image: &Image, diameter: f32, inside: impl Fn(usize) -> bool + Sync) -> Vec<f32> {
    let (grid, spacing, sigma) = (&image.grid, image.spacing(), (SIGMA * diameter).max(1.0));
    let blurred_mask = blurred(image, per_pixel(grid, |pixel| f32::from(inside(pixel))), sigma);
    let reach = REACH * sigma;
    let offset = |step: &Point| {
        let length = step.iter().map(|&c| (c * c) as f32).sum::<f32>().sqrt();
        [0, 1, 2].map(|axis| (reach * step[axis] as f32 / length / spacing[axis]).round() as i32)
    };
    let offsets: Vec<Point> = Directions::Auto.steps(grid).expect("the default is valid").iter().map(offset).collect();
    let last = grid.bounds().high.map(|n| n - 1);
    per_pixel(grid, |pixel| {
        if !inside(pixel) {
            return 0.0;
        }
        let point = grid.point(pixel);
        let rise = |offset: &Point, sign: i32| {
            blurred_mask[grid.index([0, 1, 2].map(|a| (point[a] + sign * offset[a]).clamp(0, last[a])))]
                - blurred_mask[pixel]
        };
        let saddle = offsets.iter().map(|offset| rise(offset, 1).min(rise(offset, -1))).fold(0.0, f32::max);
        if saddle > 0.0 { expf(-saddle / DEPTH) } else { 1.0 }
    })
}
