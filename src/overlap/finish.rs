//! The last step of a run whose objects may hide one another.

use super::Heap;
use crate::error::Result;
use crate::geometry::Run;
use crate::image::Image;
use crate::objects::{Objects, Place};
use rustc_hash::{FxHashMap, FxHashSet};

/// Joins the pieces of objects, stacks and rounds the objects, and drops those that `keeps` refuses.
pub(crate) fn settle(found: &mut Objects, image: &Image, keeps: impl Fn(&[Run]) -> bool) -> Result<()> {
    let Place { grid, voxel, .. } = Place::of(image);
    let heap_of = |labels: Vec<u32>| Heap::new(grid, labels, image.region.as_deref(), voxel);
    let mut heap = heap_of(Heap::new(grid, found.numbers(), image.region.as_deref(), voxel)?.stacked())?;
    let partners: FxHashMap<u32, u32> = heap.pieces().into_iter().map(|[first, second]| (second, first)).collect();
    if !partners.is_empty() {
        let joined = heap.labels.iter().map(|label| *partners.get(label).unwrap_or(label)).collect();
        heap = heap_of(heap_of(joined)?.stacked())?;
    }
    heap = heap_of(heap.rounded())?;
    // An object that is uncovered grows, and may then be refused in its turn.
    loop {
        let refused = heap.objects.numbers.iter().copied().filter(|&number| !keeps(heap.objects.runs(number)));
        let refused: FxHashSet<u32> = refused.collect();
        if refused.is_empty() {
            found.redraw(heap.labels.into_owned(), &heap.objects);
            return Ok(());
        }
        heap = heap_of(heap.without(|number| refused.contains(&number)))?;
    }
}
