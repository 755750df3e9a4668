//! The steps of writing a file that differ between the systems.

#[cfg(unix)]
mod unix;
#[cfg(windows)]
mod windows;

#[cfg(unix)]
pub(super) use unix::{close, is_unlisted_device, rename, require_closed};
#[cfg(windows)]
pub(super) use windows::{close, is_unlisted_device, rename, require_closed};
