//! Directories and tags, read through the `tiff` crate.

use crate::io::fault::{Fault, Outcome};
use crate::io::limits::{MAX_METADATA, MAX_PAGES};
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

/// `Decoder::new` refuses a file whose first page strays from the standard, as LSM pages do. So the decoder
/// is opened on a sound page of the same flavour, and then turned to the file for its directories alone.
enum Source<'a> {
    Primer(Cursor<Vec<u8>>),
    File(BufReader<&'a File>),
}

impl Read for Source<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Primer(primer) => primer.read(buffer),
            Self::File(file) => file.read(buffer),
        }
    }
}

impl Seek for Source<'_> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        match self {
            Self::Primer(primer) => primer.seek(to),
            Self::File(file) => file.seek(to),
        }
    }
}

/// A TIFF of one pixel, under the first four bytes of the real one.
fn primer(signature: [u8; 4], big_endian: bool, word: usize) -> Vec<u8> {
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

pub(in crate::io) struct TagReader<'a> {
    decoder: Decoder<Source<'a>>,
    pub len: u64,
    pub big_endian: bool,
    /// The bytes of an offset: 4, or 8 in a BigTIFF.
    word: usize,
    first: u64,
    /// The bytes of tag values that may still be read. Directories can share their values,
    /// so without it a small file could ask for any amount of work.
    budget: u64,
}

impl<'a> TagReader<'a> {
    pub fn new(mut file: &'a File, len: u64) -> Outcome<Self> {
        let mut signature = [0; 4];
        file.read_exact(&mut signature)?;
        let (big_endian, word) = (signature[0] == b'M', if signature.contains(&43) { 8 } else { 4 });
        let primer = Source::Primer(Cursor::new(primer(signature, big_endian, word)));
        // Every count is checked here before the crate sees it.
        let mut decoder = Decoder::new(primer)?.with_limits(Limits::unlimited());
        *decoder.inner() = Source::File(BufReader::with_capacity(1024, file));
        decoder.goto_offset_u64(word as u64)?;
        let first = decoder.read_ifd_offset()?;
        Ok(Self { decoder, len, big_endian, word, first, budget: len.saturating_mul(4).max(MAX_METADATA) })
    }

    pub fn first_directory(&mut self) -> Outcome<Directory> {
        self.directory(self.first)
    }

    fn directory(&mut self, at: u64) -> Outcome<Directory> {
        let count = self.tag_count(at)?;
        self.spend(count * 12)?;
        Ok(self.decoder.read_directory(IfdPointer(at))?)
    }

    /// Leaves the reader at the first tag.
    fn tag_count(&mut self, at: u64) -> Outcome<u64> {
        if at == 0 || at >= self.len {
            return Err(Fault::truncated(format!("it has {} bytes, and the tags of a page are missing", self.len)));
        }
        self.decoder.goto_offset_u64(at)?;
        match if self.word == 8 { self.decoder.read_long8()? } else { self.decoder.read_short()?.into() } {
            count @ ..=MAX_TAGS => Ok(count),
            count => Err(Fault::damaged(format!("a page claims {count} tags"))),
        }
    }

    /// Calls `visit` on each directory of the main chain. A chain that loops ends there.
    pub fn walk(&mut self, mut visit: impl FnMut(&mut Self, &Directory) -> Outcome<()>) -> Outcome<()> {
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
            visit(self, &directory)?;
            next = directory.next().map(|pointer| pointer.0);
        }
        Ok(())
    }

    fn spend(&mut self, bytes: u64) -> Outcome<()> {
        let overlap = || Fault::damaged("its tags claim far more bytes than it has");
        self.budget = self.budget.checked_sub(bytes).ok_or_else(overlap)?;
        Ok(())
    }

    fn allow(&mut self, bytes: u64) -> Outcome<()> {
        if bytes > self.len {
            return Err(Fault::truncated(format!("it has {} bytes, and a tag claims {bytes}", self.len)));
        }
        if bytes > MAX_METADATA {
            return Err(Fault::too_large(format!("a tag has {bytes} bytes, and the limit is {MAX_METADATA}")));
        }
        self.spend(bytes)
    }

    /// The whole numbers of a tag; none where it is absent.
    pub fn numbers(&mut self, directory: &Directory, tag: Tag) -> Outcome<Vec<u64>> {
        let Some(entry) = directory.get(tag).filter(|entry| entry.count() > 0) else { return Ok(Vec::new()) };
        self.allow(entry.count().saturating_mul(2))?;
        Ok(self.decoder.read_directory_tags(directory).find_tag_unsigned_vec(tag)?.unwrap_or_default())
    }

    pub fn number(&mut self, directory: &Directory, tag: Tag) -> Outcome<Option<u64>> {
        Ok(self.numbers(directory, tag)?.first().copied())
    }

    /// A fraction, which may be NaN or infinite. One that cannot be read is absent.
    pub fn fraction(&mut self, directory: &Directory, tag: Tag) -> Option<f64> {
        directory.get(tag).filter(|entry| entry.count() == 1)?;
        match self.decoder.read_directory_tags(directory).find_tag(tag).ok()?? {
            Value::Rational(above, below) => Some(f64::from(above) / f64::from(below)),
            Value::Float(value) => Some(value.into()),
            Value::Double(value) => Some(value),
            other => other.into_u32().ok().map(f64::from),
        }
    }

    /// The bytes of a tag of one-byte values; none where it is absent.
    pub fn bytes(&mut self, directory: &Directory, tag: Tag) -> Outcome<Vec<u8>> {
        let Some(entry) = directory.get(tag) else { return Ok(Vec::new()) };
        self.allow(entry.count())?;
        let mut bytes = vec![0; entry.count() as usize];
        self.decoder.read_directory_tags(directory).find_tag_bytes(tag, &mut bytes, 0)?;
        Ok(bytes)
    }

    pub fn bytes_at(&mut self, at: u64, len: u64) -> Outcome<Vec<u8>> {
        self.allow(len)?;
        if at > self.len - len {
            return Err(Fault::truncated("a tag lies past its end"));
        }
        let mut bytes = vec![0; len as usize];
        self.decoder.goto_offset_u64(at)?;
        self.decoder.inner().read_exact(&mut bytes)?;
        Ok(bytes)
    }

    /// The count and the offset field of every `tag` of the first page. The crate keeps only the last of
    /// a repeated tag, and gives no offsets, which the vendors' tags need as their counts are not true.
    pub fn places(&mut self, tag: Tag) -> Outcome<Vec<(u64, u64)>> {
        let mut found = Vec::new();
        for _ in 0..self.tag_count(self.first)? {
            let (number, _type) = (self.decoder.read_short()?, self.decoder.read_short()?);
            let place = (self.decoder.read_ifd_offset()?, self.decoder.read_ifd_offset()?);
            found.extend((number == tag.to_u16()).then_some(place));
        }
        Ok(found)
    }

    /// Every description of the first page that is long enough to say anything.
    pub fn descriptions(&mut self) -> Outcome<Vec<String>> {
        let places = self.places(Tag::ImageDescription)?;
        let word = self.word as u64;
        places.into_iter().filter(|place| place.0 > word).map(|(len, at)| Ok(text(self.bytes_at(at, len)?))).collect()
    }
}

/// UTF-8 if it is that, and else Latin-1.
fn text(mut bytes: Vec<u8>) -> String {
    bytes.truncate(bytes.iter().position(|&byte| byte == 0).unwrap_or(bytes.len()));
    String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(|&byte| char::from(byte)).collect())
}
