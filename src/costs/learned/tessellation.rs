//! The option `tessellate`: cells grow until they meet on their walls.

use crate::costs::finish::FinishStep;
use crate::note::Note;
use crate::objects::Objects;
use std::sync::Arc;

pub(super) struct Tessellation {
    pub region: Option<Arc<[bool]>>,
}

impl FinishStep for Tessellation {
    fn apply(&self, found: &mut Objects, _: &[u32]) -> Option<Note> {
        found.tessellate(self.region.as_deref());
        Some(Note::new("tessellated", "The cells were grown to a tessellation, and are no longer guaranteed convex."))
    }
}
