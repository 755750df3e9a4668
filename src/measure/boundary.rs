//! What is measured on an object's rim, the pixels that share a face with something else: its perimeter, and the
//! objects that it touches.

use super::LabelledImage;
use crate::geometry::{Point, Run, points, touching};
use crate::math::hypot;
use std::f64::consts::SQRT_2;

/// The steps to the pixels that share a face with a pixel. The first four serve in 2D.
const FACES: [Point; 6] = [[0, 0, -1], [0, 0, 1], [0, -1, 0], [0, 1, 0], [-1, 0, 0], [1, 0, 0]];

pub(super) fn moved(point: Point, by: Point) -> Point {
    std::array::from_fn(|axis| point[axis] + by[axis])
}

impl LabelledImage<'_> {
    /// The number of the object at a point; 0 on the background and beyond the image.
    pub(super) fn at(&self, point: Point) -> u32 {
        if self.place.grid.contains(point) { self.labels[self.place.grid.index(point)] } else { 0 }
    }

    /// The numbers at the pixels that share a face with a point.
    fn beside(&self, point: Point) -> impl Iterator<Item = u32> {
        FACES[..2 * self.place.grid.ndim].iter().map(move |&step| self.at(moved(point, step)))
    }

    fn is_rim(&self, point: Point, number: u32) -> bool {
        self.at(point) == number && self.beside(point).any(|other| other != number)
    }

    /// The pixels of an object that share a face with something else.
    pub(super) fn rim(&self, runs: &[Run]) -> Vec<Run> {
        Run::joined(points(runs).filter(|&point| self.is_rim(point, self.at(point))))
    }

    /// How many other objects share a face with the object that has this rim.
    pub(super) fn neighbours(&self, rim: &[Run]) -> usize {
        touching(&self.place.grid, self.labels, rim).len()
    }

    /// The length of the line through the centres of the rim's pixels, weighted as scikit-image's `perimeter` does.
    /// scikit-image takes only square pixels. For others, each pixel's share is stretched as its steps to the next rim
    /// pixels are.
    pub(super) fn perimeter(&self, rim: &[Run]) -> f64 {
        let [_, height, width] = self.place.voxel;
        let slant = hypot(height, width);
        let share = |point: Point| {
            let on_rim = |step: &&[i32; 2]| self.is_rim(moved(point, [0, step[0], step[1]]), self.at(point));
            let count = |steps: &[[i32; 2]]| steps.iter().filter(on_rim).count() as u8;
            let (across, down) = (count(&[[0, -1], [0, 1]]), count(&[[-1, 0], [1, 0]]));
            let diagonal = count(&[[-1, -1], [-1, 1], [1, -1], [1, 1]]);
            let weight = match (across + down, diagonal) {
                (2 | 3, 0..=2) => 1.0,
                (0, 2) | (1, 3) => SQRT_2,
                (1, 1 | 2) => (1.0 + SQRT_2) / 2.0,
                _ => return 0.0,
            };
            // Beside a corner, the line passes by the diagonal neighbour.
            let diagonal = if across + down >= 2 { 0 } else { diagonal };
            let [across, down, diagonal] = [across, down, diagonal].map(f64::from);
            weight * (across * width + down * height + diagonal * slant) / (across + down + diagonal * SQRT_2)
        };
        points(rim).map(share).sum()
    }
}
