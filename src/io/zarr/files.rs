//! The files of a Zarr array, as the crate `zarrs` reads them.
//!
//! That crate's own store allocates whatever a damaged index asks for, and takes a folder that has gone for a blank one.

use std::fs::File;
use std::io::{self, ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;
use zarrs::storage::byte_range::{ByteRange, ByteRangeIterator};
use zarrs::storage::{MaybeBytesIterator, ReadableStorageTraits, StorageError, StoreKey};

#[derive(Debug)]
pub(super) struct Files {
    pub folder: PathBuf,
    /// The most bytes that one read can rightly ask for.
    pub most_bytes: u64,
}

impl Files {
    fn path(&self, key: &StoreKey) -> PathBuf {
        key.as_str().split('/').fold(self.folder.clone(), |all, part| all.join(part))
    }

    /// Some bytes of a file of `len` bytes.
    fn read(&self, file: &mut File, len: u64, range: ByteRange) -> io::Result<Vec<u8>> {
        let (start, count) = match range {
            ByteRange::FromStart(start, count) => (start, count.unwrap_or(len.saturating_sub(start))),
            ByteRange::Suffix(count) => (len.saturating_sub(count), count),
        };
        if start.saturating_add(count) > len {
            return Err(io::Error::other("the shard ends early"));
        } else if count > self.most_bytes {
            return Err(io::Error::other("the chunk is too long"));
        }
        let mut bytes = vec![0; count as usize];
        file.seek(SeekFrom::Start(start))?;
        file.read_exact(&mut bytes).map(|()| bytes)
    }
}

impl ReadableStorageTraits for Files {
    fn get_partial_many<'a>(
        &'a self,
        key: &StoreKey,
        ranges: ByteRangeIterator<'a>,
    ) -> Result<MaybeBytesIterator<'a>, StorageError> {
        let Some(len) = self.size_key(key)? else { return Ok(None) };
        let mut file = File::open(self.path(key))?;
        Ok(Some(Box::new(ranges.map(move |range| Ok(self.read(&mut file, len, range)?.into())))))
    }

    fn size_key(&self, key: &StoreKey) -> Result<Option<u64>, StorageError> {
        match self.path(key).metadata() {
            Err(error) if error.kind() == ErrorKind::NotFound && self.folder.is_dir() => Ok(None),
            Ok(found) if !found.is_file() => Err(io::Error::other("the chunk is no file").into()),
            found => Ok(Some(found?.len())),
        }
    }

    fn supports_get_partial(&self) -> bool {
        true
    }
}
