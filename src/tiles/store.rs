//! The folder in which a run keeps its tiles, so that they take no memory and outlast a stop.

use super::record::Record;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Bounds;
use crate::io::{OutputFile, unwritable};
use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The ending of the file of a finished window.
const EXTENSION: &str = "convexcut-tile";

/// The finished windows. Each file is named by a digest of the window's pixels and settings, so that it can never be
/// taken for that of another image or run.
pub(super) struct Store {
    folder: PathBuf,
    /// How many windows were found finished.
    recalled: AtomicUsize,
}

impl Store {
    pub fn open(folder: &Path) -> Result<Self> {
        if !folder.is_dir() {
            fs::create_dir(folder).map_err(|cause| unwritable(folder, cause))?;
        }
        Ok(Self { folder: folder.into(), recalled: 0.into() })
    }

    /// A damaged file, as a power cut may leave one, counts as absent.
    pub fn recall(&self, key: &str) -> Option<Record> {
        let record = Record::from_bytes(&fs::read(self.path(key)).ok()?).ok()?.pop()?;
        self.recalled.fetch_add(1, Ordering::Relaxed);
        Some(record)
    }

    pub fn recalled(&self) -> usize {
        self.recalled.load(Ordering::Relaxed)
    }

    pub fn remember(&self, key: &str, record: &Record) -> Result<()> {
        OutputFile::write_with(self.path(key), |file| file.write_all(&record.to_bytes()))
    }

    fn path(&self, key: &str) -> PathBuf {
        self.folder.join(key).with_extension(EXTENSION)
    }
}

/// Removes the finished tiles in a folder, and the folder unless something else is in it.
pub fn remove_tiles(folder: &Path) {
    for path in fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path()) {
        let is_unfinished = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(".convexcut-"));
        if is_unfinished || path.extension().is_some_and(|own| own == EXTENSION) {
            let _ = fs::remove_file(path);
        }
    }
    let _ = fs::remove_dir(folder);
}

/// Where a record lies on a [`Shelf`].
#[derive(Clone, Copy)]
pub(super) struct Slot {
    start: u64,
    length: usize,
    /// The box round the record's objects and spots.
    pub bounds: Bounds,
}

/// Records in a file without a name, of which those that were used last stay in memory.
pub(super) struct Shelf {
    file: File,
    folder: PathBuf,
    recent: VecDeque<(u64, Arc<Record>, usize)>,
    /// The most bytes of the recent records.
    capacity: usize,
}

impl Shelf {
    pub fn new(folder: &Path, capacity: u64) -> Result<Self> {
        let file = tempfile::tempfile_in(folder).map_err(|cause| unwritable(folder, cause))?;
        Ok(Self { file, folder: folder.into(), recent: VecDeque::new(), capacity: capacity as usize })
    }

    pub fn put(&mut self, record: &Record) -> Result<Slot> {
        let bytes = record.to_bytes();
        let start = self.file.seek(SeekFrom::End(0)).and_then(|start| self.file.write_all(&bytes).map(|()| start));
        let start = start.map_err(|cause| unwritable(&self.folder, cause))?;
        Ok(Slot { start, length: bytes.len(), bounds: record.bounds() })
    }

    pub fn get(&mut self, slot: &Slot) -> Result<Arc<Record>> {
        let known = self.recent.iter().position(|(start, ..)| *start == slot.start);
        let entry = match known.and_then(|at| self.recent.remove(at)) {
            Some(entry) => entry,
            None => {
                let mut bytes = vec![0; slot.length];
                let read = self.file.seek(SeekFrom::Start(slot.start)).and_then(|_| self.file.read_exact(&mut bytes));
                read.map_err(|cause| Error::file(ErrorKind::Io, &self.folder, cause))?;
                let record = Record::from_bytes(&bytes)?.remove(0);
                let held = record.bytes_held();
                (slot.start, Arc::new(record), held)
            }
        };
        let record = entry.1.clone();
        self.recent.push_back(entry);
        let mut held: usize = self.recent.iter().map(|entry| entry.2).sum();
        while held > self.capacity {
            held -= self.recent.pop_front().map_or(0, |entry| entry.2);
        }
        Ok(record)
    }

    /// Drops the records that are in memory, and keeps at most so many bytes of them from now on.
    pub fn limit(&mut self, capacity: u64) {
        (self.recent, self.capacity) = (VecDeque::new(), capacity as usize);
    }
}
