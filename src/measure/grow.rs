//! Grows objects by a distance: each background pixel within it joins the nearest object.

use super::Scene;
use crate::error::Result;
use crate::geometry::distance::{Nearest, spread};
use crate::memory;
use ndarray::Array3;

/// `distance` is in pixel widths.
pub(super) fn grow(scene: &Scene, distance: f64) -> Result<Vec<u32>> {
    let grid = &scene.place.grid;
    memory::require("labels", (grid.len() * (size_of::<Nearest>() + 2 * size_of::<u32>())) as u64)?;
    let start = scene.labels.iter().map(|&number| (0.0, number)).collect();
    let mut nearest = Array3::from_shape_vec(grid.shape, start).expect("one value for each pixel");
    // The margin keeps a pixel at exactly the distance from being lost to rounding.
    let limit = distance * distance * (1.0 + f64::from(f32::EPSILON));
    grid.axes().for_each(|axis| spread(&mut nearest, axis, scene.place.voxel[axis] / scene.place.voxel[2], limit));
    let open = |pixel: usize| scene.region.is_none_or(|region| region[pixel]);
    Ok(nearest.iter().enumerate().map(|(at, &(_, number))| if open(at) { number } else { scene.labels[at] }).collect())
}
