//! Linux and macOS, where a file can be replaced while it is open, and every device has metadata.

use std::fs::File;
pub use std::fs::rename;
use std::io::Result;
use std::path::Path;

pub fn is_unlisted_device(_: &Path) -> bool {
    false
}

pub fn require_closed(_: &Path) -> Result<()> {
    Ok(())
}

pub fn close(file: File) -> Result<()> {
    Ok(nix::unistd::close(file)?)
}
