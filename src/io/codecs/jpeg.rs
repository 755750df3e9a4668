//! JPEG streams: whole files, and the strips or tiles of a TIFF.

use crate::io::fault::{Fault, ReadResult};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

// The second bytes of the markers that matter here. Every marker starts with 0xFF.
const START_OF_IMAGE: u8 = 0xD8;
const END_OF_IMAGE: u8 = 0xD9;
const START_OF_SCAN: u8 = 0xDA;
const APP0: u8 = 0xE0;
const APP14: u8 = 0xEE;

/// A decoder that has read the headers of a stream.
///
/// Stray bytes between the headers are skipped, as libjpeg skips them. The pixels are decoded strictly,
/// because the decoder would otherwise fill the rest of a truncated image with grey.
pub(in crate::io) fn decoder(stream: &[u8]) -> ReadResult<JpegDecoder<ZCursor<&[u8]>>> {
    let options = DecoderOptions::default().set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options.set_strict_mode(false));
    decoder.decode_headers().map_err(Fault::undecodable)?;
    decoder.set_options(options.set_strict_mode(true));
    Ok(decoder)
}

/// Decodes a chunk of at most `rows` rows of `row_bytes` each. `tables` holds the headers that all chunks share.
///
/// Colours are converted to RGB if `to_rgb` is set, or if the stream itself says that they are YCbCr: some writers
/// store such streams in a TIFF whose tags say RGB. Aperio's streams say nothing, and really are RGB.
pub(super) fn decode(
    mut stream: Vec<u8>,
    tables: &[u8],
    to_rgb: bool,
    rows: usize,
    row_bytes: usize,
) -> ReadResult<Vec<u8>> {
    // The two streams become one without the end marker of the first and the start marker of the second.
    if let ([tables @ .., 0xFF, END_OF_IMAGE], [0xFF, START_OF_IMAGE, rest @ ..]) = (tables, &stream[..]) {
        stream = [tables, rest].concat();
    }
    let mut decoder = decoder(&stream)?;
    let (width, height) = decoder.dimensions().expect("the headers were read");
    let stored = decoder.input_colorspace().expect("the headers were read");
    let convert = to_rgb || (stored == ColorSpace::YCbCr && declares_ycbcr(&stream));
    let space = if convert { ColorSpace::RGB } else { stored };
    if width * space.num_components() != row_bytes || height > rows.next_multiple_of(16) {
        return Err(Fault::undecodable("a JPEG block is not of the stated size"));
    }
    decoder.set_options(decoder.options().jpeg_set_out_colorspace(space));
    decoder.decode().map_err(Fault::undecodable)
}

/// Whether a header says that three components are YCbCr: JFIF's always does, and Adobe's does with the transform 1.
fn declares_ycbcr(stream: &[u8]) -> bool {
    headers(stream).any(|(marker, body)| match marker {
        APP0 => body.starts_with(b"JFIF\0"),
        APP14 => body.starts_with(b"Adobe") && body.get(11) == Some(&1),
        _ => false,
    })
}

/// The marker and the body of each header before the pixels.
fn headers(mut rest: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    std::iter::from_fn(move || {
        let is_header = |pair: &[u8]| pair[0] == 0xFF && !matches!(pair[1], 0 | 0xFF | START_OF_IMAGE);
        let start = rest.windows(2).position(is_header)?;
        let &[_, marker, high, low] = rest[start..].first_chunk()?;
        // The length counts its own two bytes.
        let end = start + 2 + usize::from(u16::from_be_bytes([high, low]));
        let body = rest.get(start + 4..end)?;
        rest = &rest[end..];
        (marker != START_OF_SCAN).then_some((marker, body))
    })
}
