//! Steps through the objects that no edit has vouched for, from the least confident.

use super::history::History;
use crate::objects::Object;
use rustc_hash::FxHashSet;

/// The confidence and number of the object that the review has reached. They stay valid if that object is edited.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reviewer(Option<(f64, u32)>);

impl Reviewer {
    /// Moves to the next object if `step` is positive, the previous one if it is negative, or the first if it is 0.
    ///
    /// Returns that object with its rank from 1, and how many objects are left to review.
    /// Past either end there is no object, and the review stays where it is.
    pub fn step<'a>(
        &mut self,
        step: i32,
        objects: &'a [Object],
        history: &History,
    ) -> (Option<(&'a Object, usize)>, usize) {
        let edited: FxHashSet<u32> = history.updates.iter().map(|update| update.number).collect();
        let unreviewed = || objects.iter().filter(|object| !edited.contains(&object.label));
        let key = |object: &Object| (object.confidence, object.label);
        let order = |a: (f64, u32), b: (f64, u32)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let by_key = |a: &&Object, b: &&Object| order(key(a), key(b));
        let found = match (step.signum(), self.0) {
            (1, Some(place)) => unreviewed().filter(|object| order(key(object), place).is_gt()).min_by(by_key),
            (-1, Some(place)) => unreviewed().filter(|object| order(key(object), place).is_lt()).max_by(by_key),
            (-1, None) => None,
            _ => unreviewed().min_by(by_key),
        };
        self.0 = found.map(key).or(self.0);
        (
            found.map(|found| (found, unreviewed().filter(|other| by_key(other, &found).is_le()).count())),
            unreviewed().count(),
        )
    }
}
