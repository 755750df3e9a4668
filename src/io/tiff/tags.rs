//! Directories and tags, read through the `tiff` crate.

use crate::io::fault::{Fault, ReadResult};
use crate::io::limits::{MAX_METADATA, MAX_PAGES, MemoryTally, require_memory, require_memory_to_parse};
use std::collections::HashSet;
use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek, SeekFrom};
use tiff::Directory;
use tiff::decoder::ifd::Value;
use tiff::decoder::{Decoder, Limits};
use tiff::tags::{IfdPointer, Tag};

/// Zeiss's block of dimensions, whose presence makes a file an LSM.
pub(in crate::io) const LSM_INFO: Tag = Tag::Unknown(34412);
/// The most tags in one directory.
const MAX_TAGS: u64 = 4096;
/// The peak memory of reading one number of a tag, in bytes. The `tiff` crate makes a value of any type first.
const NUMBER_BYTES: u64 = (size_of::<Value>() + 2 * size_of::<u64>()) as u64;

/// The input of the `tiff` crate's decoder.
///
/// `Decoder::new` refuses a file whose first page strays from the standard, as LSM pages do. So the decoder is opened
/// on a valid placeholder with the same byte order and offset size, and then switched to the file to read directories.
enum DecoderInput<'a> {
    Placeholder(Cursor<Vec<u8>>),
    File(BufReader<&'a File>),
}

impl Read for DecoderInput<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Placeholder(placeholder) => placeholder.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}

impl Seek for DecoderInput<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Placeholder(placeholder) => placeholder.seek(to),
            Self::File(file) => file.seek(to),
        }
    }
}

/// A TIFF of one pixel, which starts with the `signature` of the real file.
fn placeholder(signature: [u8; 4], big_endian: bool, word: usize) -> Vec<u8> {
    let mut fields = if word == 8 { vec![(8, 2), (0, 2), (16, 8), (5, 8)] } else { vec![(8, 4), (5, 2)] };
    for tag in [Tag::ImageWidth, Tag::ImageLength, Tag::PhotometricInterpretation, Tag::StripOffsets] {
        fields.extend([(u64::from(tag.to_u16()), 2), (3, 2), (1, word), (1, 2), (0, word - 2)]);
    }
    fields.extend([(Tag::StripByteCounts.to_u16().into(), 2), (3, 2), (1, word), (0, word), (0, word)]);
    let mut bytes = signature.to_vec();
    for (value, len) in fields {
        let field = value.to_le_bytes().into_iter().take(len);
        if big_endian { bytes.extend(field.rev()) } else { bytes.extend(field) }
    }
    bytes
}

/// Reads the directories and tags of a TIFF file, within limits on work and memory.
pub(in crate::io) struct TagReader<'a> {
    decoder: Decoder<DecoderInput<'a>>,
    /// The length of the file in bytes.
    pub len: u64,
    pub big_endian: bool,
    /// The length of an offset in bytes: 4, or 8 in a BigTIFF.
    word: usize,
    /// The offset of the first directory.
    first: u64,
    /// The bytes of tag values that may still be read. Directories can share their values,
    /// so without this limit a small file could ask for any amount of work.
    budget: u64,
    /// The memory that is kept for what has been read so far.
    held: MemoryTally,
}

impl<'a> TagReader<'a> {
    pub fn new(mut file: &'a File, len: u64) -> ReadResult<Self> {
        let mut signature = [0; 4];
        file.read_exact(&mut signature)?;
        let (big_endian, word) = (signature[0] == b'M', if signature.contains(&43) { 8 } else { 4 });
        let placeholder = DecoderInput::Placeholder(Cursor::new(placeholder(signature, big_endian, word)));
        // Every count is checked here before the crate sees it.
        let mut decoder = Decoder::new(placeholder)?.with_limits(Limits::unlimited());
        *decoder.inner() = DecoderInput::File(BufReader::with_capacity(1024, file));
        decoder.goto_offset_u64(word as u64)?;
        let first = decoder.read_ifd_offset()?;
        let budget = len.saturating_mul(4).max(MAX_METADATA);
        Ok(Self { decoder, len, big_endian, word, first, budget, held: MemoryTally::default() })
    }

    pub fn first_directory(&mut self) -> ReadResult<Directory> {
        self.directory(self.first)
    }

    /// The directory at an offset.
    pub fn directory(&mut self, at: u64) -> ReadResult<Directory> {
        let count = self.tag_count(at)?;
        self.spend(count * 12)?;
        Ok(self.decoder.read_directory(IfdPointer(at))?)
    }

    /// The number of tags in the directory at an offset. Leaves the reader at the first tag.
    fn tag_count(&mut self, at: u64) -> ReadResult<u64> {
        if at == 0 || at >= self.len {
            return Err(Fault::truncated(format!("it has {} bytes, and the tags of a page are missing", self.len)));
        }
        self.decoder.goto_offset_u64(at)?;
        match if self.word == 8 { self.decoder.read_long8()? } else { self.decoder.read_short()?.into() } {
            count @ ..=MAX_TAGS => Ok(count),
            count => Err(Fault::damaged(format!("a page claims {count} tags"))),
        }
    }

    /// Calls `visit` on each directory of the main chain, with its offset. A loop is followed once round.
    pub fn walk(&mut self, mut visit: impl FnMut(&mut Self, u64, &Directory) -> ReadResult<()>) -> ReadResult<()> {
        let (mut next, mut seen) = (Some(self.first), HashSet::new());
        while let Some(at) = next.filter(|&at| seen.insert(at)) {
            if seen.len() > MAX_PAGES {
                return Err(Fault::too_large(format!("it has more than the limit of {MAX_PAGES} pages")));
            }
            let directory = self.directory(at)?;
            // Some writers end the chain with an empty directory.
            if directory.is_empty() && seen.len() > 1 {
                break;
            }
            visit(self, at, &directory)?;
            next = directory.next().map(|pointer| pointer.0);
        }
        Ok(())
    }

    /// Counts `bytes` of memory that are about to be kept for the file's tags, and refuses them if they do not fit.
    pub fn hold(&mut self, bytes: usize) -> ReadResult<()> {
        self.held.add("its tags", bytes as u64)
    }

    /// Takes `bytes` from the budget.
    fn spend(&mut self, bytes: u64) -> ReadResult<()> {
        let overlap = || Fault::damaged("its tags claim far more bytes than it has");
        self.budget = self.budget.checked_sub(bytes).ok_or_else(overlap)?;
        Ok(())
    }

    /// Refuses a tag whose value of `bytes` is longer than the file, the limit on one tag, or the budget.
    fn check_length(&mut self, bytes: u64) -> ReadResult<()> {
        if bytes > self.len {
            return Err(Fault::truncated(format!("it has {} bytes, and a tag claims {bytes}", self.len)));
        }
        if bytes > MAX_METADATA {
            return Err(Fault::too_large(format!("a tag has {bytes} bytes, and the limit is {MAX_METADATA}")));
        }
        self.spend(bytes)
    }

    /// The whole numbers of a tag. Empty if the tag is absent.
    pub fn numbers(&mut self, directory: &Directory, tag: Tag) -> ReadResult<Vec<u64>> {
        let Some(entry) = directory.get(tag).filter(|entry| entry.count() > 0) else { return Ok(Vec::new()) };
        self.check_length(entry.count().saturating_mul(2))?;
        require_memory("a tag", entry.count() * NUMBER_BYTES)?;
        Ok(self.decoder.read_directory_tags(directory).find_tag_unsigned_vec(tag)?.unwrap_or_default())
    }

    pub fn number(&mut self, directory: &Directory, tag: Tag) -> ReadResult<Option<u64>> {
        Ok(self.numbers(directory, tag)?.first().copied())
    }

    /// The value of a tag that holds one fraction. It may be NaN or infinite. A tag that cannot be read is absent.
    pub fn fraction(&mut self, directory: &Directory, tag: Tag) -> Option<f64> {
        directory.get(tag).filter(|entry| entry.count() == 1)?;
        match self.decoder.read_directory_tags(directory).find_tag(tag).ok()?? {
            Value::Rational(above, below) => Some(f64::from(above) / f64::from(below)),
            Value::Float(value) => Some(value.into()),
            Value::Double(value) => Some(value),
            other => other.into_u32().ok().map(f64::from),
        }
    }

    /// The bytes of a tag of one-byte values. Empty if the tag is absent.
    pub fn bytes(&mut self, directory: &Directory, tag: Tag) -> ReadResult<Vec<u8>> {
        let Some(entry) = directory.get(tag) else { return Ok(Vec::new()) };
        self.check_length(entry.count())?;
        self.hold(2 * entry.count() as usize)?;
        let mut bytes = vec![0; entry.count() as usize];
        self.decoder.read_directory_tags(directory).find_tag_bytes(tag, &mut bytes, 0)?;
        Ok(bytes)
    }

    /// The text of a tag. Empty if the tag is absent.
    pub fn text(&mut self, directory: &Directory, tag: Tag) -> ReadResult<String> {
        let text = text(self.bytes(directory, tag)?);
        require_memory_to_parse("a tag", &text).map(|()| text)
    }

    pub fn bytes_at(&mut self, at: u64, len: u64) -> ReadResult<Vec<u8>> {
        self.check_length(len)?;
        if at > self.len - len {
            return Err(Fault::truncated("a tag lies past its end"));
        }
        // Callers make a copy, and Latin-1 text can double in length as UTF-8.
        self.hold(3 * len as usize)?;
        let mut bytes = vec![0; len as usize];
        self.decoder.goto_offset_u64(at)?;
        self.decoder.inner().read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The count and the offset field of every entry for `tag` in the first directory. The `tiff` crate keeps only the
    /// last entry of a repeated tag, and gives no offsets. Vendors' tags need the offset, since their counts are wrong.
    pub fn raw_entries(&mut self, tag: Tag) -> ReadResult<Vec<(u64, u64)>> {
        let mut found = Vec::new();
        for _ in 0..self.tag_count(self.first)? {
            let (number, _type) = (self.decoder.read_short()?, self.decoder.read_short()?);
            let entry = (self.decoder.read_ifd_offset()?, self.decoder.read_ifd_offset()?);
            found.extend((number == tag.to_u16()).then_some(entry));
        }
        Ok(found)
    }

    /// Every description of the first page that is too long to be stored inside its entry.
    pub fn descriptions(&mut self) -> ReadResult<Vec<String>> {
        let entries = self.raw_entries(Tag::ImageDescription)?;
        let word = self.word as u64;
        entries.into_iter().filter(|entry| entry.0 > word).map(|(len, at)| Ok(text(self.bytes_at(at, len)?))).collect()
    }
}

/// Decodes the bytes before the first zero: as UTF-8 if they are valid UTF-8, and else as Latin-1.
fn text(mut bytes: Vec<u8>) -> String {
    bytes.truncate(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect())
}
