//! Edits among objects that hide one another. An edit draws its own objects freely, and all are then stacked again.

use super::editor::Editor;
use super::{Attempt, named};
use crate::error::Result;
use crate::objects::{Object, Place, Regions};
use crate::overlap::Heap;

impl Editor<'_> {
    /// Whether an object may lie partly behind others.
    pub(super) fn has_depths(&self) -> bool {
        self.settings.has_depths() && self.problem.is_convex()
    }

    /// Makes each object the visible part of its hull again.
    pub(super) fn restack(&mut self) -> Attempt<()> {
        let labels = self.heap()?.stacked();
        self.take_over(&labels).map(drop)
    }

    /// Removes some objects, and lets those behind them show what was hidden. Returns a sentence on the latter.
    pub(super) fn uncover(&mut self, numbers: &[u32]) -> Attempt<String> {
        let labels = self.heap()?.without(|number| numbers.contains(&number));
        let mut changed = self.take_over(&labels)?;
        changed.retain(|number| !numbers.contains(number));
        Ok(if changed.is_empty() { String::new() } else { format!(" That uncovered {}.", named(&changed)) })
    }

    fn heap(&self) -> Result<Heap<'_>> {
        Heap::new(*self.grid(), &*self.labels, self.image.region.as_deref(), Place::of(self.image).voxel)
    }

    /// Replaces the objects that differ in `labels`, and returns their numbers. They keep their confidence.
    fn take_over(&mut self, labels: &[u32]) -> Attempt<Vec<u32>> {
        self.heed_cancel()?;
        let differing = self.labels.iter().zip(labels).filter(|(old, new)| old != new);
        let mut changed: Vec<u32> =
            differing.flat_map(|(&old, &new)| [old, new]).filter(|&number| number != 0).collect();
        changed.sort_unstable();
        changed.dedup();
        let confidences: Vec<_> = changed.iter().map(|&number| self.confidence(number)).collect();
        // All are erased first, so that an undo gives each object back the pixels that another has taken.
        changed.iter().try_for_each(|&number| self.erase(number))?;
        let objects = Regions::of(self.grid(), labels)?;
        for (&number, confidence) in changed.iter().zip(confidences).filter(|(own, _)| !objects.runs(**own).is_empty())
        {
            let object = Object::new(number, objects.runs(number), &Place::of(self.image), &self.image.channels);
            self.update(number, Some((Object { confidence, ..object }, objects.runs(number).to_vec())));
        }
        Ok(changed)
    }
}
