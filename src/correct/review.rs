//! Steps through the objects that no edit has vouched for, from the least confident.

use super::History;
use crate::objects::Object;
use rustc_hash::FxHashSet;

/// A place in that order. It stays valid when its object is edited or removed.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Reviewer(Option<(f64, u32)>);

impl Reviewer {
    /// Moves to the next object, the previous one if `step` is negative, or the first if it is 0.
    /// Returns it with its rank from 1, and the number of all. Past either end, the place stays as it is.
    pub fn step<'a>(
        &mut self,
        step: i32,
        objects: &'a [Object],
        history: &History,
    ) -> (Option<(&'a Object, usize)>, usize) {
        let edited: FxHashSet<u32> = history.swaps.iter().map(|swap| swap.number).collect();
        let open = || objects.iter().filter(|object| !edited.contains(&object.label));
        let key = |object: &Object| (object.confidence, object.label);
        let order = |a: (f64, u32), b: (f64, u32)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let by_key = |a: &&Object, b: &&Object| order(key(a), key(b));
        let found = match (step.signum(), self.0) {
            (1, Some(place)) => open().filter(|object| order(key(object), place).is_gt()).min_by(by_key),
            (-1, Some(place)) => open().filter(|object| order(key(object), place).is_lt()).max_by(by_key),
            (-1, None) => None,
            _ => open().min_by(by_key),
        };
        self.0 = found.map(key).or(self.0);
        (found.map(|found| (found, open().filter(|other| by_key(other, &found).is_le()).count())), open().count())
    }
}
