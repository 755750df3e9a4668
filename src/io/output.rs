//! Files that appear whole or not at all.

use super::file_kind::{Earlier, FileKind, has_zarr_name};
use super::staged::{Hidden, KEPT, folder_of, free_name};
use super::system;
use crate::error::{Error, ErrorKind, Result};
use crate::network::Model;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// A file that is written under a hidden name, and takes its own in one step at [`Self::commit`].
/// Until then, and if it is dropped, an earlier file of that name stays as it was.
///
/// A symbolic link is followed. A device or a pipe, which cannot be replaced, gets the bytes at the commit.
#[derive(Debug)]
pub struct OutputFile {
    path: PathBuf,
    file: BufWriter<File>,
    /// The hidden name and the real one; none for a device or a pipe.
    names: Option<(Hidden, PathBuf)>,
    earlier: Earlier,
}

impl OutputFile {
    /// Starts a file. To learn early whether a path can be written, create one and drop it.
    pub fn create(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let create = || {
            if system::is_unlisted_device(path) {
                return Ok((tempfile::tempfile()?, None));
            }
            let earlier = path.metadata().ok();
            match &earlier {
                Some(found) if found.is_dir() && has_zarr_name(path) => {}
                Some(found) if found.is_dir() => return Err(io::Error::other("it is a folder")),
                Some(found) if found.permissions().readonly() => return Err(io::Error::other("it is read-only")),
                Some(found) if !found.is_file() => return Ok((tempfile::tempfile()?, None)),
                _ => {}
            }
            let target = if path.is_symlink() { fs::canonicalize(path)? } else { path.into() };
            if let Err(error) = target.symlink_metadata()
                && error.kind() != io::ErrorKind::NotFound
            {
                return Err(error);
            }
            system::require_closed(&target)?;
            let (file, hidden) = Hidden::file_beside(&target)?;
            // Some network and FAT drives have no permissions to keep.
            earlier.filter(|found| found.is_file()).map(|found| file.set_permissions(found.permissions()));
            Ok((file, Some((hidden, target))))
        };
        let (file, names) = create().map_err(|cause| unwritable(path, cause))?;
        Ok(Self { path: path.into(), file: BufWriter::with_capacity(1 << 16, file), names, earlier: Earlier::Replaced })
    }

    /// Starts a file of a known kind, which never replaces a file of another kind.
    #[doc(hidden)]
    pub fn create_as(path: impl AsRef<Path>, kind: FileKind) -> Result<Self> {
        let earlier = kind.may_replace(path.as_ref())?;
        Ok(Self { earlier, ..Self::create(path)? })
    }

    /// Starts a label image that is a folder. What is written goes to the file `last` in it. Returns the hidden
    /// folder too, which the caller fills.
    pub(super) fn create_folder(path: &Path, last: &str) -> Result<(Self, PathBuf)> {
        // Without its closing slash, a path names a link and not what that leads to.
        let path: PathBuf = path.components().collect();
        let earlier = FileKind::Labels.may_replace(&path)?;
        let create = || {
            let target = if path.is_symlink() { fs::canonicalize(&path)? } else { path.clone() };
            let (folder, hidden) = Hidden::folder_beside(&target)?;
            let (file, names) = (BufWriter::new(File::create_new(folder.join(last))?), Some((hidden, target)));
            Ok((Self { path: path.clone(), file, names, earlier }, folder))
        };
        create().map_err(|cause| unwritable(&path, cause))
    }

    /// Writes a whole file with `write`, whose error is given the file's name.
    pub fn write_with(path: impl AsRef<Path>, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<()> {
        Self::prepare(path.as_ref(), write)?.commit()
    }

    /// Writes a whole file under its hidden name, ready to commit. Nothing that depends on free space is left to fail.
    pub(super) fn prepare(path: &Path, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<Self> {
        Self::create(path)?.filled(write)
    }

    /// Writes a whole file of a known kind under its hidden name, ready to commit.
    #[doc(hidden)]
    pub fn prepare_as(path: &Path, kind: FileKind, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<Self> {
        Self::create_as(path, kind)?.filled(write)
    }

    fn filled(mut self, write: impl FnOnce(&mut Self) -> io::Result<()>) -> Result<Self> {
        write(&mut self).and_then(|()| self.flush()).map_err(|cause| unwritable(&self.path, cause))?;
        Ok(self)
    }

    /// The name that the file will have.
    #[doc(hidden)]
    pub fn path(&self) -> &Path {
        &self.path
    }

    /// Has the commit keep any earlier file, also one of the same kind.
    #[doc(hidden)]
    pub fn keep_earlier(&mut self) {
        self.earlier = Earlier::Kept;
    }

    /// If an earlier file has this one's name, leaves it alone and takes a free name that holds `word` instead.
    /// Returns that name.
    #[doc(hidden)]
    pub fn yield_to_earlier(&mut self, word: &str) -> Option<PathBuf> {
        let (_, target) = self.names.as_mut().filter(|(_, target)| target.exists())?;
        *target = free_name(target, word);
        self.path = target.clone();
        Some(self.path.clone())
    }

    /// Has the file take another name in its folder. An earlier file of that name is kept.
    #[doc(hidden)]
    pub fn rename(&mut self, name: &OsStr) {
        if let Some((_, target)) = &mut self.names {
            target.set_file_name(name);
            (self.path, self.earlier) = (target.clone(), Earlier::Kept);
        }
    }

    /// Gives the file its name, in place of any earlier one.
    pub fn commit(self) -> Result<()> {
        self.commit_and_tell().map(drop)
    }

    /// Commits the file, and returns the new name of the earlier one if that was kept.
    #[doc(hidden)]
    pub fn commit_and_tell(self) -> Result<Option<PathBuf>> {
        let Self { path, file, names, earlier } = self;
        let commit = || {
            let mut file = file.into_inner()?;
            let Some((hidden, target)) = names else {
                file.rewind()?;
                return io::copy(&mut file, &mut File::options().write(true).open(&path)?).map(|_| None);
            };
            // A network drive may say only now that it is full, and dropping the file would lose that error.
            system::close(file)?;
            hidden.take_name(&target, earlier)
        };
        commit().map_err(|cause| unwritable(&path, cause))
    }
}

impl Write for OutputFile {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for OutputFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.file.seek(to)
    }
}

/// Writes a model's file, which [`Model::read`] reads.
pub fn write_model(path: impl AsRef<Path>, model: &Model) -> Result<()> {
    OutputFile::prepare_as(path.as_ref(), FileKind::Model, |output| output.write_all(model.as_bytes()))?.commit()
}

/// Renames a file that is in the way of an output, and returns its new name.
pub fn set_aside(path: &Path) -> Result<PathBuf> {
    let kept = free_name(path, KEPT);
    system::rename(path, &kept).map(|()| kept).map_err(|cause| unwritable(path, cause))
}

pub(crate) fn unwritable(path: &Path, cause: io::Error) -> Error {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    let is_full = matches!(cause.kind(), StorageFull | QuotaExceeded);
    let cause = match cause.kind() {
        io::ErrorKind::NotFound if !folder_of(path).exists() => "its folder does not exist".into(),
        StorageFull => "the disk is full (no space left on device)".into(),
        io::ErrorKind::InvalidFilename if cfg!(windows) => {
            r#"its name is too long, or holds one of < > : " | ? *, which Windows forbids"#.into()
        }
        _ => cause.to_string(),
    };
    let error = Error::file(ErrorKind::Io, path, format!("cannot be written: {cause}"));
    if is_full { error.of_full_disk() } else { error }
}
