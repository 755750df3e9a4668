//! The hidden name under which an output is written, and the step in which it takes its own.

use super::file_kind::{Earlier, FileKind};
use super::system;
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use tempfile::{Builder, TempDir, TempPath};

/// The word in the new name of a file that an output would have replaced.
pub(super) const KEPT: &str = "original";

/// An unfinished output. It is deleted when it is dropped.
#[derive(Debug)]
pub(super) enum Hidden {
    File(TempPath),
    /// A folder that holds the output's own folder, and at the end the earlier output that is to be deleted.
    Folder(TempDir),
}

impl Hidden {
    const NEW: &str = "new";
    const OLD: &str = "old";

    fn names() -> Builder<'static, 'static> {
        let mut names = Builder::new();
        names.prefix(".convexcut-").suffix(".partial");
        names
    }

    pub fn file_beside(target: &Path) -> io::Result<(File, Self)> {
        let (file, hidden) = Self::names().make_in(folder_of(target), |name| File::create_new(name))?.into_parts();
        Ok((file, Self::File(hidden)))
    }

    /// Makes an empty folder, and returns its path.
    pub fn folder_beside(target: &Path) -> io::Result<(PathBuf, Self)> {
        let hidden = Self::names().tempdir_in(folder_of(target))?;
        let folder = hidden.path().join(Self::NEW);
        fs::create_dir(&folder).map(|()| (folder, Self::Folder(hidden)))
    }

    /// Moves the output to `target`. Returns the new name of the earlier file there, if that was kept.
    pub fn take_name(self, target: &Path, earlier: Earlier) -> io::Result<Option<PathBuf>> {
        match self {
            Self::File(mut hidden) => {
                let kept = (earlier == Earlier::Kept && target.is_file()).then(|| free_name(target, KEPT));
                if let Some(kept) = &kept {
                    // With a link, the name is never without a file. Some drives have no links.
                    fs::hard_link(target, kept).or_else(|_| system::rename(target, kept))?;
                }
                // tempfile's own renaming fails on Windows where a path is longer than 260 characters.
                system::rename(&hidden, target)?;
                hidden.disable_cleanup(true);
                Ok(kept)
            }
            // No folder can replace another in one step, so the earlier one makes way first.
            Self::Folder(mut hidden) => {
                // What has the name now decides, since much may have happened there during a long run.
                let is_replaced =
                    earlier == Earlier::Replaced && FileKind::Labels.may_replace(target).ok() == Some(earlier);
                let aside = if is_replaced { hidden.path().join(Self::OLD) } else { free_name(target, KEPT) };
                let is_moved = target.exists();
                is_moved.then(|| system::rename(target, &aside)).transpose()?;
                let new = hidden.path().join(Self::NEW);
                if let Err(error) = system::rename(&new, target) {
                    hidden.disable_cleanup(is_moved && system::rename(&aside, target).is_err());
                    return Err(error);
                }
                Ok((is_moved && !is_replaced).then_some(aside))
            }
        }
    }
}

/// A name beside `path` that no file has: `a.WORD.tif` for `a.tif`, or else `a.WORD-2.tif` and so on.
pub(super) fn free_name(path: &Path, word: &str) -> PathBuf {
    let numbered = |number: usize| {
        let mut ending = OsString::from(if number == 1 { word.to_string() } else { format!("{word}-{number}") });
        ending.extend(path.extension().into_iter().flat_map(|own| [".".as_ref(), own]));
        path.with_extension(ending)
    };
    (1..).map(numbered).find(|name| name.symlink_metadata().is_err()).expect("the numbers do not end")
}

pub(super) fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}
