//! Grows objects by a distance: each background pixel within that distance joins the nearest object.

use super::LabelledImage;
use crate::capacity;
use crate::error::Result;
use crate::geometry::distance::{bytes_to_spread, spread};
use ndarray::Array3;

/// The label image of the grown objects, which gain no pixel outside the region. `distance` is in pixel widths.
pub(super) fn grow(labelled: &LabelledImage, distance: f64) -> Result<Vec<u32>> {
    let grid = &labelled.place.grid;
    // Beside the transform come two label images: the grown objects, and their rings.
    capacity::require("labels", bytes_to_spread(grid) + (grid.len() * 2 * size_of::<u32>()) as u64)?;
    let start = labelled.labels.iter().map(|&number| (0.0, number)).collect();
    let mut nearest = Array3::from_shape_vec(grid.shape, start).expect("one value for each pixel");
    // The margin keeps a pixel at exactly the distance from being lost to rounding.
    let limit = distance * distance * (1.0 + f64::from(f32::EPSILON));
    grid.axes()
        .for_each(|axis| spread(&mut nearest, axis, labelled.place.voxel[axis] / labelled.place.voxel[2], limit));
    let open = |pixel: usize| labelled.region.is_none_or(|region| region[pixel]);
    Ok(nearest
        .iter()
        .enumerate()
        .map(|(at, &(_, number))| if open(at) { number } else { labelled.labels[at] })
        .collect())
}
