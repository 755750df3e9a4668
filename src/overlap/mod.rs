//! Objects that hide one another, in a 2D label image. docs/overlap.md has the method.
//!
//! Every object is the visible part of a convex body. So its convex hull holds no background, and only objects that are
//! nearer than itself. All that is said of such objects here follows from their labels alone. It therefore follows
//! every correction, and works on the labels of other programs too.

mod check;
mod corners;
mod ellipse;
mod finish;
mod order;
mod pieces;
mod stacking;
#[cfg(test)]
mod tests;
mod whole;

use crate::error::{Error, Result};
use crate::geometry::{Grid, Point};
use crate::objects::Regions;
pub use check::misshapen_objects;
pub(crate) use finish::settle;
pub(crate) use order::Dents;
use std::borrow::Cow;
pub(crate) use whole::reach;

/// A 2D label image whose objects may hide one another.
pub(crate) struct Heap<'a> {
    grid: Grid,
    /// Each pixel's object number, or 0.
    labels: Cow<'a, [u32]>,
    pub objects: Regions,
    /// Marks the pixels where objects may lie. Beyond them, as beyond the image, nothing is known.
    region: Option<&'a [bool]>,
    /// A pixel's height over its width.
    aspect: f64,
    pub dents: Dents,
}

impl<'a> Heap<'a> {
    /// `voxel` is the size of a pixel, in z, y, x order.
    pub fn new(
        grid: Grid,
        labels: impl Into<Cow<'a, [u32]>>,
        region: Option<&'a [bool]>,
        voxel: [f64; 3],
    ) -> Result<Self> {
        let labels = labels.into();
        Self::of_objects(Regions::of(&grid, &labels)?, grid, labels, region, voxel)
    }

    /// As [`Self::new`], where the `objects` of the labels are at hand.
    pub fn of_objects(
        objects: Regions,
        grid: Grid,
        labels: Cow<'a, [u32]>,
        region: Option<&'a [bool]>,
        voxel: [f64; 3],
    ) -> Result<Self> {
        require_flat(&grid)?;
        let dents = Dents::of(&grid, &labels, &objects);
        Ok(Self { grid, labels, objects, region, aspect: voxel[1] / voxel[2], dents })
    }

    /// The size of a pixel, in pixel widths.
    fn voxel(&self) -> [f64; 3] {
        [1.0, self.aspect, 1.0]
    }

    /// The centre of a pixel as y and x, in pixel widths.
    fn position(&self, [_, y, x]: Point) -> [f64; 2] {
        [f64::from(y) * self.aspect, f64::from(x)]
    }

    /// The number at a pixel, or `None` beyond the image and its region.
    fn at(&self, y: i32, x: i32) -> Option<u32> {
        let pixel = self.grid.contains([0, y, x]).then(|| self.grid.index([0, y, x]))?;
        self.region.is_none_or(|region| region[pixel]).then(|| self.labels[pixel])
    }
}

/// Refuses a stack, in which nothing is in front of anything else.
pub(crate) fn require_flat(grid: &Grid) -> Result<()> {
    if grid.ndim == 2 {
        return Ok(());
    }
    let cause =
        format!("it is for 2D images, and this is a stack of {} slices, where nothing is hidden", grid.shape[0]);
    Err(Error::argument("overlap", cause)
        .with_remedy("leave out {overlap}; or, if the slices are separate pictures, say so with {axes}"))
}
