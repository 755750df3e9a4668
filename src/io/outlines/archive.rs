//! A zip archive that goes to its file one entry at a time.

use crate::io::output::OutputFile;
use std::io::{self, Cursor, Read, Seek, SeekFrom, Write};
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

/// The memory that each entry keeps until the archive's directory is written, in bytes.
pub(super) const ENTRY_BYTES: u64 = 800;

/// A zip archive of uncompressed entries.
pub(super) struct Archive(ZipWriter<EntryBuffer>);

impl Archive {
    pub fn new(output: OutputFile) -> Self {
        let mut zip = ZipWriter::new(EntryBuffer { output, entry: Cursor::default(), start: 0, failure: None });
        zip.set_flush_on_finish_file(true);
        Self(zip)
    }

    pub fn add(&mut self, name: &str, contents: &[u8]) -> io::Result<()> {
        self.0.start_file(name, SimpleFileOptions::default().compression_method(CompressionMethod::Stored))?;
        self.0.write_all(contents)?;
        self.0.get_ref().map_or(Ok(()), EntryBuffer::check)
    }

    /// Writes the directory, and returns the file for its commit.
    pub fn finish(self) -> io::Result<OutputFile> {
        let mut buffer = self.0.finish()?;
        buffer.flush()?;
        buffer.check()?;
        Ok(buffer.output)
    }
}

/// Holds the current entry in memory, because the zip writer goes back to its header to fill in the size.
///
/// A failure of the file is kept from the zip writer, which would print it when it is dropped.
struct EntryBuffer {
    output: OutputFile,
    entry: Cursor<Vec<u8>>,
    /// The offset of `entry` in the file.
    start: u64,
    failure: Option<io::Error>,
}

impl EntryBuffer {
    /// Fails if any write to the file has failed.
    fn check(&self) -> io::Result<()> {
        self.failure.as_ref().map_or(Ok(()), |error| Err(io::Error::new(error.kind(), error.to_string())))
    }
}

impl Write for EntryBuffer {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.entry.write(bytes)
    }

    /// Passes a finished entry on to the file.
    fn flush(&mut self) -> io::Result<()> {
        let entry = std::mem::take(&mut self.entry).into_inner();
        self.start += entry.len() as u64;
        if self.failure.is_none() {
            self.failure = self.output.write_all(&entry).err();
        }
        Ok(())
    }
}

/// The zip writer flushes after each entry only if its output can also be read.
impl Read for EntryBuffer {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        self.entry.read(bytes)
    }
}

impl Seek for EntryBuffer {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let within_entry = match to {
            SeekFrom::Start(offset) => {
                SeekFrom::Start(offset.checked_sub(self.start).ok_or(io::ErrorKind::NotSeekable)?)
            }
            relative => relative,
        };
        Ok(self.start + self.entry.seek(within_entry)?)
    }
}
