//! What a result lends to a caller that corrects it: the last change, and the object under review.

use super::lent::{Strings, padded};
use crate::correct::{Change, Reviewer};
use crate::objects::Object;
use crate::segmentation::Segmentation;
use libc::c_char;
use ndarray::Slice;

/// What an edit or an undo did. Of each corner, the first `ndim` values count.
#[repr(C)]
pub struct convexcut_change {
    /// The first corner of a box that holds every changed pixel.
    pub box_min: [usize; 3],
    /// Just past its last corner. Both corners are 0 if no pixel changed.
    pub box_max: [usize; 3],
    /// The labels of that box as they are now, with x running fastest.
    pub labels: *const u32,
    /// How many values `labels` has.
    pub pixels: usize,
    /// How many edits the result now has, and so how many can be undone.
    pub edits: usize,
    /// A sentence for the user, such as "Removed object 7."
    pub message: *const c_char,
}

/// An object to look at. Of each point, the first `ndim` values count.
#[repr(C)]
#[derive(Default)]
pub struct convexcut_review {
    /// The object's number. If there is no further object, this and all but `count` are 0.
    pub label: u32,
    /// The object's confidence from 0 to 1, as in convexcut_result_measure.
    pub confidence: f64,
    /// The object's pixel that is nearest to the middle of its box.
    pub point: [usize; 3],
    /// The first corner of the object's bounding box.
    pub box_min: [usize; 3],
    /// Just past the last corner.
    pub box_max: [usize; 3],
    /// The object's place among `count`, from 1.
    pub rank: usize,
    /// How many objects no edit has made or confirmed.
    pub count: usize,
}

impl convexcut_review {
    /// `next` is the object, with its middle and its rank among `count`.
    pub(super) fn new(next: Option<(&Object, Vec<usize>, usize)>, count: usize) -> Self {
        let Some((object, middle, rank)) = next else { return Self { count, ..Self::default() } };
        let [point, box_min, box_max] = [&middle, &object.box_min, &object.box_max].map(|corner| padded(corner));
        Self { label: object.label, confidence: object.confidence, point, box_min, box_max, rank, count }
    }
}

/// Owns the structs to which the C caller got pointers from the last edit and the last review.
#[derive(Default)]
pub(super) struct LentChanges {
    /// The last change, with the labels and the text that it points to.
    change: Option<(convexcut_change, Vec<u32>, Strings)>,
    reviewer: Reviewer,
    review: convexcut_review,
}

impl LentChanges {
    pub fn show_change(&mut self, found: &Segmentation, change: &Change) -> &convexcut_change {
        let Change { box_min, box_max, message } = change;
        let part = found.labels.slice_each_axis(|each| Slice::from(box_min[each.axis.0]..box_max[each.axis.0]));
        let (labels, mut strings): (Vec<u32>, _) = (part.iter().copied().collect(), Strings::default());
        let shown = convexcut_change {
            box_min: padded(box_min),
            box_max: padded(box_max),
            labels: labels.as_ptr(),
            pixels: labels.len(),
            edits: found.edits().len(),
            message: strings.text(message),
        };
        &self.change.insert((shown, labels, strings)).0
    }

    pub fn show_review(&mut self, found: &Segmentation, step: i32) -> &convexcut_review {
        let (next, count) = self.reviewer.step(step, &found.objects, &found.history);
        self.review = convexcut_review::new(next.map(|(object, rank)| (object, found.middle(object), rank)), count);
        &self.review
    }
}
