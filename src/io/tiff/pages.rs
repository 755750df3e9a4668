//! Turns the tags of a directory into a [`Page`], and checks their numbers.

use super::tags::TagReader;
use crate::io::codecs::Codec;
use crate::io::dtype::Dtype;
use crate::io::fault::{CONVERT, Fault, ReadResult};
use crate::io::page::{Colour, Page};
use std::ops::Range;
use tiff::Directory;
use tiff::tags::{Predictor, SampleFormat, Tag};

/// The value of the tag PhotometricInterpretation for YCbCr colours.
const YCBCR: u64 = 6;

/// The page that the directory `at` an offset describes. `lsm` allows for the faults of Zeiss's writer.
/// The caller must check that the page's chunks lie inside the file.
pub(in crate::io) fn page(tags: &mut TagReader, at: u64, directory: &Directory, lsm: bool) -> ReadResult<Page> {
    let mut number = |tag| Ok::<_, Fault>(tags.number(directory, tag)?.map(|n| n.min(u32::MAX.into()) as usize));
    let (Some(height), Some(width)) = (number(Tag::ImageLength)?, number(Tag::ImageWidth)?) else {
        return Err(Fault::damaged("a page has no width or height"));
    };
    Page::require_size([height, width], "a page", false)?;
    let chunk_size = match (number(Tag::TileLength)?, number(Tag::TileWidth)?) {
        (Some(rows), Some(columns)) => [rows, columns],
        _ => [number(Tag::RowsPerStrip)?.filter(|&rows| rows > 0).unwrap_or(height).min(height), width],
    };
    let samples = number(Tag::SamplesPerPixel)?.unwrap_or(1);
    if !(1..=usize::from(u16::MAX)).contains(&samples) {
        return Err(Fault::damaged(format!("a page claims {samples} samples in each pixel")));
    }
    if number(Tag::Unknown(32997))?.is_some_and(|depth| depth > 1) {
        return Err(Fault::refused(format!("pages that are volumes (ImageDepth) are not read; {CONVERT}")));
    }
    let planar = samples > 1 && number(Tag::PlanarConfiguration)? == Some(2);
    let reversed_bits = number(Tag::FillOrder)? == Some(2);
    let format = SampleFormat::from_u16_exhaustive(number(Tag::SampleFormat)?.unwrap_or(1) as u16);
    let predictor = number(Tag::Predictor)?.unwrap_or(1).max(1);

    let mut bits = bits(tags, directory, lsm)?;
    let photometric = tags.number(directory, Tag::PhotometricInterpretation)?.unwrap_or(1);
    let compression = tags.number(directory, Tag::Compression)?.unwrap_or(1).max(1);
    let codec = Codec::from_tiff(compression, tags.bytes(directory, Tag::JPEGTables)?, photometric == YCBCR, bits)?;
    Page::require_size(chunk_size, "a strip or tile", codec != Codec::None)?;
    let (dtype, jpeg) = (Dtype::new(format, bits)?, matches!(codec, Codec::Jpeg { .. }));
    let jpeg2000 = matches!(codec, Codec::Jpeg2000 { .. });
    if jpeg2000 {
        if !matches!(dtype, Dtype::U8 | Dtype::U16) {
            return Err(Fault::refused(format!("JPEG 2000 of {} samples is not read; {CONVERT}", dtype.name())));
        }
        // The decoder gives whole bytes.
        bits = 8 * dtype.bytes();
    }
    if (photometric == YCBCR && (!(jpeg || jpeg2000) || planar)) || (jpeg && bits != 8) {
        return Err(Fault::refused(format!("YCbCr and JPEG are read only as 8-bit interleaved JPEG; {CONVERT}")));
    }
    let predictor = match Predictor::from_u16(predictor as u16) {
        // Only the general-purpose codecs have a predictor, whatever the tag says.
        _ if jpeg || jpeg2000 || matches!(codec, Codec::None | Codec::Fax4) => Predictor::None,
        Some(known) if known == Predictor::None || bits == 8 * dtype.bytes() => known,
        _ => return Err(Fault::refused(format!("predictor {predictor} on {bits} bits is not read; {CONVERT}"))),
    };
    let colour = match photometric {
        0 => Colour::WhiteIsZero,
        // An LSM calls its fluorescence channels RGB.
        2 | YCBCR if matches!(samples, 3 | 4) && !lsm => Colour::Rgb,
        _ => Colour::Grey,
    };
    let mut page = Page {
        directory: at,
        size: [height, width],
        samples,
        bits,
        dtype,
        colour,
        planar,
        big_endian: (tags.big_endian && !jpeg2000) || codec == Codec::Png,
        reversed_bits,
        codec,
        predictor,
        chunk_size,
        chunks: [].into(),
        shift: 0,
    };
    page.chunks = chunks(tags, directory, &page, lsm)?.into();
    Ok(page)
}

/// The number of bits in each sample.
fn bits(tags: &mut TagReader, directory: &Directory, lsm: bool) -> ReadResult<usize> {
    match tags.numbers(directory, Tag::BitsPerSample)?[..] {
        [] => Ok(1),
        [first, ref others @ ..] if others.iter().all(|&bits| bits == first) => Ok(first.min(1024) as usize),
        // With two channels, Zeiss writes the offset of the values where the values belong.
        [low, high] if lsm => Ok(tags.bytes_at(low | high << 16, 1)?[0].into()),
        ref mixed => Err(Fault::refused(format!("samples of mixed sizes ({mixed:?} bits) are not read; {CONVERT}"))),
    }
}

/// The bytes of each strip or tile in the file.
fn chunks(tags: &mut TagReader, directory: &Directory, page: &Page, lsm: bool) -> ReadResult<Vec<Range<u64>>> {
    let (offsets, lengths) = match directory.contains(Tag::TileOffsets) {
        true => (Tag::TileOffsets, Tag::TileByteCounts),
        false => (Tag::StripOffsets, Tag::StripByteCounts),
    };
    let (offsets, lengths) = (tags.numbers(directory, offsets)?, tags.numbers(directory, lengths)?);
    let [down, across] = page.chunk_grid();
    let count = down * across * page.samples / page.interleaved();
    if offsets.len() < count || (page.codec != Codec::None && lengths.len() < count) {
        return Err(Fault::damaged(format!("a page lists too few of its {count} strips or tiles")));
    }
    tags.hold(count * size_of::<Range<u64>>())?;
    let chunk = |index: usize| {
        let (start, raw) = (offsets[index], (page.area_of(index)[0].len() * page.row_bytes()) as u64);
        let len = match lengths.get(index) {
            // A sparse file leaves out its blank chunks.
            Some(0) if start == 0 => 0,
            _ if start == 0 => return Err(Fault::truncated("the pixels of a page were never written")),
            Some(&len) if page.codec == Codec::None && len < raw && count > 1 => {
                return Err(Fault::damaged(format!("a strip or tile holds {len} of its {raw} bytes")));
            }
            // Writers often leave out or miscount the length of a single raw strip.
            _ if page.codec == Codec::None => raw,
            // Zeiss gives the length before compression, and LZW can make noise half as long again.
            _ if lsm => (2 * raw + 16).min(tags.len.saturating_sub(start)).max(1),
            Some(&len) if len > 0 => len,
            _ => return Err(Fault::damaged("a strip or tile has no length")),
        };
        Ok(start..start.saturating_add(len))
    };
    (0..count).map(chunk).collect()
}
