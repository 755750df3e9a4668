//! The edits that a segmentation has had, and what it takes to undo them.

use super::constraints::Constraints;
use super::edit::Edit;
use crate::geometry::{Bounds, Run};
use crate::objects::Object;

/// The edits of one segmentation.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub edits: Vec<Edit>,
    /// The lowest number that a new object may get.
    pub least_new_number: u32,
    /// Where the segmented image begins in a larger one, as z, y, x. Edits and the boxes of changes are in the
    /// segmented image's own pixels, and only messages add the origin.
    pub origin: [usize; 3],
    pub(super) constraints: Constraints,
    /// Every update of an object, oldest first. One edit can make several.
    pub(super) updates: Vec<ObjectUpdate>,
    /// For each edit, the index of its first update.
    pub(super) first_updates: Vec<usize>,
}

/// The record of one object being drawn, erased or confirmed, or of its nuclei being changed.
#[derive(Clone, Debug)]
pub(super) struct ObjectUpdate {
    pub number: u32,
    pub previous: Previous,
    /// A box that holds every pixel that the update changed.
    pub changed: Bounds,
    /// The highest object number of this update and all earlier ones.
    highest_number: u32,
}

/// What an undo must put back.
#[derive(Clone, Debug)]
pub(super) enum Previous {
    /// The object that had the number, if any did.
    Object(Option<DrawnObject>),
    /// The confidence of an object whose pixels were left alone.
    Confidence(f64),
    /// The pixels that were taken out of the mask of nuclei, and those that were put in.
    Nuclei { cleared: Vec<Run>, added: Vec<Run> },
}

/// An object with its pixels, in raster order.
pub(super) type DrawnObject = (Object, Vec<Run>);

impl History {
    /// An edit as messages show it, in the pixels of the larger image.
    pub fn shown(&self, edit: &Edit) -> Edit {
        let origin = &self.origin.map(|c| c as i64)[3 - edit.points()[0].len()..];
        edit.shifted(origin).unwrap_or_else(|_| edit.clone())
    }

    /// A point of two or three coordinates as messages show it, in the pixels of the larger image.
    pub(super) fn shown_point(&self, point: &[usize]) -> Vec<usize> {
        point.iter().zip(&self.origin[3 - point.len()..]).map(|(c, offset)| c + offset).collect()
    }

    /// The highest number of any object that an edit has touched, or 0.
    pub(super) fn highest_number(&self) -> u32 {
        self.updates.last().map_or(0, |update| update.highest_number)
    }

    pub(super) fn record(&mut self, number: u32, previous: Previous, changed: Bounds) {
        let highest_number = self.highest_number().max(number);
        self.updates.push(ObjectUpdate { number, previous, changed, highest_number });
    }
}
