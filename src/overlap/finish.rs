//! The last step of a run whose objects may hide one another.

use super::Heap;
use crate::error::Result;
use crate::geometry::Run;
use crate::image::Image;
use crate::objects::{Objects, Place};
use rustc_hash::{FxHashMap, FxHashSet};

/// Joins the pieces of objects, stacks the objects, and drops those that `keeps` refuses.
pub(crate) fn settle(found: &mut Objects, image: &Image, keeps: impl Fn(&[Run]) -> bool) -> Result<()> {
    let Place { grid, voxel, .. } = Place::of(image);
    let region = image.region.as_deref();
    let mut labels = Heap::new(grid, found.numbers(), region, voxel)?.stacked();
    let pairs = Heap::new(grid, &labels, region, voxel)?.pieces();
    if !pairs.is_empty() {
        let partners: FxHashMap<u32, u32> = pairs.into_iter().map(|[first, second]| (second, first)).collect();
        labels.iter_mut().for_each(|label| *label = partners.get(label).copied().unwrap_or(*label));
        labels = Heap::new(grid, &labels, region, voxel)?.stacked();
    }
    // An object that is uncovered grows, and may then be refused in its turn.
    loop {
        let heap = Heap::new(grid, &labels, region, voxel)?;
        let refused = heap.objects.numbers.iter().copied().filter(|&number| !keeps(heap.objects.runs(number)));
        let refused: FxHashSet<u32> = refused.collect();
        if refused.is_empty() {
            let objects = heap.objects;
            found.redraw(labels, &objects);
            return Ok(());
        }
        labels = heap.without(|number| refused.contains(&number));
    }
}
