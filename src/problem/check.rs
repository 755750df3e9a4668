//! The convexity check for label images.

use super::scan::{Rule, violations};
use crate::error::Result;
use crate::geometry::Directions;
use crate::geometry::Grid;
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
    let labels = labels.as_standard_layout();
    let labels = labels.as_slice().expect("the layout is standard");
    let found = crate::threads::run(None, || violations(&grid, labels, &steps, Rule::Objects))?;
    let mut numbers: Vec<u32> = found.iter().map(|violation| labels[violation.first]).collect();
    numbers.sort_unstable();
    numbers.dedup();
    Ok(numbers)
}
