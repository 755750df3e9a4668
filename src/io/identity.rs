//! Tells whether two paths lead to the same file or folder.

use std::fs;
use std::path::{Component, Path, PathBuf};

/// What a path leads to, however it is spelt or linked.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Identity {
    /// The numbers of the drive, and of the file on it.
    File(u64, u64),
    /// The real path of a file that has no such numbers, or does not exist yet.
    Path(PathBuf),
}

impl Identity {
    /// The identity of what `path` leads to, or would lead to.
    pub fn of(path: &Path) -> Self {
        // Folders that do not exist yet may be made, and `new/..` then leads back.
        // Some virtual drives of Windows have no canonical paths.
        let mut real = fs::canonicalize(".").or_else(|_| std::env::current_dir()).unwrap_or_default();
        for part in path.components() {
            if part == Component::ParentDir {
                real.pop();
            } else {
                real.push(part);
                real = fs::canonicalize(&real).unwrap_or(real);
            }
        }
        match Self::by_number(&real) {
            Some(file) => file,
            // The drives of Windows and macOS ignore case, unless they were set up otherwise.
            None if cfg!(any(windows, target_os = "macos")) => Self::Path(real.to_string_lossy().to_lowercase().into()),
            None => Self::Path(real),
        }
    }

    #[cfg(unix)]
    fn by_number(path: &Path) -> Option<Self> {
        use std::os::unix::fs::MetadataExt;
        path.metadata().ok().map(|found| Self::File(found.dev(), found.ino()))
    }

    #[cfg(windows)]
    fn by_number(path: &Path) -> Option<Self> {
        let found = winapi_util::Handle::from_path_any(path).and_then(winapi_util::file::information).ok()?;
        // Some network and virtual drives have no numbers, and give one of these for every file.
        let numbered = ![0, u64::MAX].contains(&found.file_index());
        numbered.then(|| Self::File(found.volume_serial_number(), found.file_index()))
    }
}
