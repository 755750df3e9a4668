//! Decompression of one strip or tile.

use super::fault::{Fault, Outcome};
use std::io::{self, Cursor, Read};
use std::sync::Arc;
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

/// The shape of a whole strip or tile.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    /// In pixels: y, x.
    pub size: [usize; 2],
    pub row_bytes: usize,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    Fax4,
    Png,
    /// `tables` is a JPEG stream without pixels that all chunks share, or empty.
    Jpeg {
        tables: Arc<[u8]>,
        to_rgb: bool,
    },
}

impl Codec {
    /// The codec of a TIFF compression number.
    pub fn from_tiff(number: u64, tables: Vec<u8>, to_rgb: bool) -> Outcome<Self> {
        let name = match number {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax4),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg { tables: tables.into(), to_rgb }),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            34926 | 50000 => return Ok(Self::Zstd),
            34933 => return Ok(Self::Png),
            2 | 3 => "CCITT group 3",
            6 => "old-style JPEG",
            33003..=33005 | 34712 => "JPEG 2000",
            22610 | 34934 => "JPEG XR",
            34887 => "LERC",
            34925 => "LZMA",
            34927 | 50001 => "WebP",
            50002 | 52546 => "JPEG XL",
            _ => "unknown",
        };
        let advice = "open it in Fiji with Bio-Formats and save it as TIFF";
        Err(Fault::refused(format!("{name} compression (number {number}) is not read; {advice}")))
    }

    /// Exactly the first `rows` rows of a chunk.
    pub fn decompress(&self, stored: Vec<u8>, chunk: Chunk, rows: usize) -> Outcome<Vec<u8>> {
        let len = rows * chunk.row_bytes;
        let mut bytes = match self {
            _ if stored.is_empty() => vec![0; len],
            Self::None => stored,
            Self::Lzw => lzw(&stored, len)?,
            Self::Deflate => inflate(&stored, len, chunk.size[0] * chunk.row_bytes)?,
            Self::PackBits => unpack_bits(&stored, len),
            Self::Zstd => first_bytes(zstd::Decoder::with_buffer(&stored[..])?, len)?,
            Self::Fax4 => fax4(&stored, chunk, rows)?,
            Self::Png => png(&stored, chunk)?,
            Self::Jpeg { tables, to_rgb } => jpeg(stored, tables, *to_rgb, chunk)?,
        };
        if bytes.len() < len {
            return Err(Fault::truncated(format!("a block of pixels holds {} of its {len} bytes", bytes.len())));
        }
        bytes.truncate(len);
        Ok(bytes)
    }
}

fn undecodable(cause: impl std::fmt::Display) -> Fault {
    Fault::refused(format!("the file is damaged or truncated: its pixels cannot be decoded ({cause})"))
}

fn first_bytes(reader: impl Read, len: usize) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    reader.take(len as u64).read_to_end(&mut bytes).map_err(undecodable)?;
    Ok(bytes)
}

/// Goes on past `len` to the end of a `full` chunk, where the checksum is.
pub(super) fn inflate(stored: &[u8], len: usize, full: usize) -> Outcome<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len.max(full) + 1);
    let mut stream = flate2::Decompress::new(true);
    stream.decompress_vec(stored, &mut bytes, flate2::FlushDecompress::Finish).map_err(undecodable)?;
    Ok(bytes)
}

fn lzw(stored: &[u8], len: usize) -> Outcome<Vec<u8>> {
    use weezl::decode::Configuration;
    // Writers from before TIFF 6 put the lowest bit first, which shows in the opening clear code.
    let configuration = match stored {
        [0, second, ..] if second & 1 == 1 => Configuration::new(weezl::BitOrder::Lsb, 8),
        _ => Configuration::with_tiff_size_switch(weezl::BitOrder::Msb, 8),
    };
    let mut decoder = configuration.with_yield_on_full_buffer(true).build();
    let (mut bytes, mut read, mut written) = (vec![0; len], 0, 0);
    while written < len {
        let step = decoder.decode_bytes(&stored[read..], &mut bytes[written..]);
        (read, written) = (read + step.consumed_in, written + step.consumed_out);
        if written < len {
            step.status.map_err(undecodable)?;
        }
        if step.consumed_in + step.consumed_out == 0 {
            break;
        }
    }
    bytes.truncate(written);
    Ok(bytes)
}

fn unpack_bits(mut stored: &[u8], len: usize) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(len + 128);
    while let ([header, rest @ ..], true) = (stored, bytes.len() < len) {
        let (taken, repeats) = match usize::from(*header) {
            literal @ 0..128 => (literal + 1, 1),
            128 => (0, 0),
            run => (1, 257 - run),
        };
        let Some((run, rest)) = rest.split_at_checked(taken) else { break };
        (0..repeats).for_each(|_| bytes.extend_from_slice(run));
        stored = rest;
    }
    bytes
}

fn fax4(stored: &[u8], chunk: Chunk, rows: usize) -> Outcome<Vec<u8>> {
    use fax::decoder::{DecodeStatus, Group4Decoder, pels};
    let width = u16::try_from(chunk.size[1]).map_err(undecodable)?;
    let mut decoder = Group4Decoder::new(stored.iter().map(|&byte| io::Result::Ok(byte)), width)?;
    let mut bytes = vec![0; rows * chunk.row_bytes];
    for row in bytes.chunks_exact_mut(chunk.row_bytes) {
        if decoder.advance().map_err(undecodable)? == DecodeStatus::End {
            break;
        }
        for (x, colour) in pels(decoder.transition(), width).enumerate() {
            row[x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
        }
    }
    Ok(bytes)
}

fn png(stored: &[u8], chunk: Chunk) -> Outcome<Vec<u8>> {
    let mut reader = png::Decoder::new(Cursor::new(stored)).read_info().map_err(undecodable)?;
    let (width, height) = reader.info().size();
    if reader.output_line_size(width) != Some(chunk.row_bytes) || height as usize > chunk.size[0] {
        return Err(undecodable("a PNG block is not of the stated size"));
    }
    let mut bytes = vec![0; height as usize * chunk.row_bytes];
    reader.next_frame(&mut bytes).map_err(undecodable)?;
    Ok(bytes)
}

/// A decoder that has read the headers, and that fails on a stream that ends early.
pub(super) fn jpeg_decoder(stream: &[u8]) -> Outcome<JpegDecoder<ZCursor<&[u8]>>> {
    let options = DecoderOptions::default().set_strict_mode(true).set_max_width(1 << 16).set_max_height(1 << 16);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(stream), options);
    decoder.decode_headers().map_err(undecodable)?;
    Ok(decoder)
}

fn jpeg(mut stream: Vec<u8>, tables: &[u8], to_rgb: bool, chunk: Chunk) -> Outcome<Vec<u8>> {
    // The two streams become one without the end marker of the first and the start marker of the second.
    if let ([tables @ .., 0xFF, 0xD9], [0xFF, 0xD8, rest @ ..]) = (tables, &stream[..]) {
        stream = [tables, rest].concat();
    }
    let mut decoder = jpeg_decoder(&stream)?;
    let (width, height) = decoder.dimensions().expect("the headers were read");
    let space = if to_rgb { ColorSpace::RGB } else { decoder.input_colorspace().expect("the headers were read") };
    if width * space.num_components() != chunk.row_bytes || height > chunk.size[0].next_multiple_of(16) {
        return Err(undecodable("a JPEG block is not of the stated size"));
    }
    decoder.set_options(decoder.options().jpeg_set_out_colorspace(space));
    decoder.decode().map_err(undecodable)
}
