//! ImageJ's binary metadata, which holds the slice labels and the colour tables of the channels.
//!
//! One tag holds blocks of bytes, and another their lengths. The first block is a signature, and then each kind of
//! block that follows, with their number. Numbers and text have the byte order of the file.

use crate::io::limits::require_memory;
use crate::io::tiff::TagReader;
use tiff::Directory;
use tiff::tags::Tag;

const LENGTHS: Tag = Tag::Unknown(50838);
const BYTES: Tag = Tag::Unknown(50839);

/// The blocks of a file. Tags that are absent or cannot be read give none.
pub(super) struct Blocks {
    lengths: Vec<u64>,
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Blocks {
    pub fn read(tags: &mut TagReader, first: &Directory) -> Self {
        let lengths = tags.numbers(first, LENGTHS).unwrap_or_default();
        Self { lengths, bytes: tags.bytes(first, BYTES).unwrap_or_default(), big_endian: tags.big_endian }
    }

    /// The colour table of each channel of a composite: all the reds, then the greens, then the blues.
    pub fn channel_tables(&self) -> Vec<&[u8]> {
        self.of_kind(b"luts").unwrap_or_default()
    }

    /// The first line of each plane's label, for as many planes as have a block. Later lines hold other data, such as
    /// a DICOM header.
    pub fn slice_labels(&self) -> Vec<String> {
        let blocks = self.of_kind(b"labl").unwrap_or_default();
        let bytes: usize = blocks.iter().map(|block| 2 * block.len() + size_of::<String>()).sum();
        if require_memory("its slice labels", bytes as u64).is_err() {
            return Vec::new();
        }
        let unit = |&pair: &[u8; 2]| if self.big_endian { u16::from_be_bytes(pair) } else { u16::from_le_bytes(pair) };
        let first_line = |block: &[u8]| {
            let letters = char::decode_utf16(block.as_chunks().0.iter().map(unit));
            let letters = letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER));
            letters.take_while(|letter| !matches!(letter, '\n' | '\0')).collect()
        };
        blocks.into_iter().map(first_line).collect()
    }

    fn of_kind(&self, wanted: &[u8; 4]) -> Option<Vec<&[u8]>> {
        let mut rest = &self.bytes[..];
        let mut blocks = self.lengths.iter().map_while(|&length| rest.split_off(..usize::try_from(length).ok()?));
        let word = |bytes: [u8; 4]| if self.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
        for &[kind, count] in blocks.next()?.as_chunks::<4>().0.get(1..)?.as_chunks::<2>().0 {
            let of_kind: Vec<&[u8]> = blocks.by_ref().take(word(count) as usize).collect();
            if word(kind) == u32::from_be_bytes(*wanted) {
                return Some(of_kind);
            }
        }
        None
    }
}
