//! The limits on what a file may hold.

/// The most bytes in one tag, such as an OME-XML description.
pub(super) const MAX_METADATA: u64 = 256 << 20;

/// The most pages in one file.
pub(super) const MAX_PAGES: usize = 2_000_000;
