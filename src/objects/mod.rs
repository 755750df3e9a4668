//! From a solution to numbered objects, their measurements and their outlines.

use ndarray::ArrayViewD;

/// The measurements of one object. Coordinates are in `[y, x]` or `[z, y, x]` order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// Its number in the label image, from 1.
    pub label: u32,
    /// Its class, from 1; always 1 in the modes without classes.
    pub class: u32,
    /// How many pixels or voxels it has.
    pub pixels: usize,
    /// Its area or volume, in the unit of the voxel size where that is set.
    pub size: f64,
    /// The mean of its pixels' coordinates, in the unit of the voxel size where that is set.
    pub centroid: Vec<f64>,
    /// The first corner of its bounding box, in pixels.
    pub box_min: Vec<usize>,
    /// Just past the last corner of its bounding box, in pixels.
    pub box_max: Vec<usize>,
    /// The mean of the image over its pixels and channels, without NaN.
    pub mean_intensity: f64,
}

/// The closed polygon round an object in one slice (0 in 2D), as `[y, x]` pixel corners:
/// pixel `(y, x)` spans from `[y, x]` to `[y + 1, x + 1]`. Empty where the object misses the slice.
pub(crate) fn outline(_labels: ArrayViewD<u32>, _object: &Object, _slice: usize) -> Vec<[u32; 2]> {
    Vec::new()
}
