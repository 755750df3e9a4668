//! The convexity check for label images.

use super::scan::{nonconvex_numbers, require_memory_to_scan};
use crate::capacity;
use crate::error::Result;
use crate::geometry::{Directions, Grid};
use ndarray::{ArrayView, Dimension};

/// The numbers of the objects of a 2D or 3D label image that are not convex, in rising order.
///
/// 0 is background. Separate pieces that share a number are checked one by one, so a binary mask works too.
///
/// ```
/// use convexcut::{Directions, nonconvex_objects};
///
/// let labels = ndarray::array![[1, 1, 1, 0, 2], [1, 0, 1, 0, 2]];
/// assert_eq!(nonconvex_objects(labels.view(), &Directions::Auto)?, [1]);
/// # Ok::<(), convexcut::Error>(())
/// ```
pub fn nonconvex_objects<D: Dimension>(labels: ArrayView<u32, D>, directions: &Directions) -> Result<Vec<u32>> {
    let grid = Grid::new(labels.shape(), "labels")?;
    let steps = directions.steps(&grid)?;
    let labels = capacity::in_pixel_order("labels", &labels)?;
    let labels = labels.as_slice().expect("the layout is standard");
    require_memory_to_scan("labels", &grid, labels)?;
    crate::threads::run(None, || nonconvex_numbers(&grid, labels, &steps))
}
