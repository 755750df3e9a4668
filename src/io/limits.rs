//! The limits on what a file may hold, and the checks that what it holds fits in memory.

use super::fault::ReadResult;
use crate::capacity;

/// The most bytes in one tag, such as an OME-XML description.
pub(super) const MAX_METADATA: u64 = 256 << 20;

/// The most pages in one file.
pub(super) const MAX_PAGES: usize = 2_000_000;

/// The most planes in one file. Each sample of a page is a plane.
pub(super) const MAX_PLANES: usize = 4 * MAX_PAGES;

/// The most rows or columns of a plane, so that a coordinate with any margin fits 32 bits.
pub(super) const MAX_SIDE: usize = 1 << 29;

/// The most pixels in one plane, so that those of all planes can be counted in 64 bits.
pub(super) const MAX_PLANE_PIXELS: usize = 1 << 40;

/// The memory that a parser needs for one element, attribute or value of a text, in bytes.
const PARSED_ITEM_BYTES: u64 = 160;

/// Refuses a file if `bytes` more do not fit in memory. `part` names the part of the file that needs them.
pub(super) fn require_memory(part: &str, bytes: u64) -> ReadResult<()> {
    capacity::require(part, bytes)?;
    Ok(())
}

/// Refuses XML, JSON or lines of `key=value` whose parsed form does not fit in memory.
pub(super) fn require_memory_to_parse(part: &str, text: &str) -> ReadResult<()> {
    let items = text.bytes().filter(|byte| b"<=,[{".contains(byte)).count();
    require_memory(part, items as u64 * PARSED_ITEM_BYTES)
}

/// The memory of something that grows in many small steps. The system is asked only each time that it has doubled.
#[derive(Default)]
pub(super) struct MemoryTally {
    used: u64,
    /// The size up to which there is known to be room.
    granted: u64,
}

impl MemoryTally {
    /// Counts `bytes` that are about to be allocated, and refuses them if memory is running out.
    pub fn add(&mut self, part: &str, bytes: u64) -> ReadResult<()> {
        let total = self.used.saturating_add(bytes);
        if total > self.granted {
            require_memory(part, total)?;
            self.granted = self.used.saturating_add(total);
        }
        self.used = total;
        Ok(())
    }
}
