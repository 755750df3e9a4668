//! Decompression of one chunk: a strip or a tile.

pub(super) mod jpeg;
mod jpeg2000;

use super::fault::{Fault, ReadResult};
use std::io::{self, Cursor, Read};
use std::sync::Arc;

/// The shape of a whole strip or tile.
#[derive(Clone, Copy)]
pub(super) struct Chunk {
    /// The height and width in pixels.
    pub size: [usize; 2],
    /// The length of one decompressed row.
    pub row_bytes: usize,
}

/// The way in which the chunks of a page are compressed.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    None,
    Lzw,
    Deflate,
    PackBits,
    Zstd,
    Fax4,
    Png,
    Jpeg {
        /// A JPEG stream without pixels, whose headers all chunks share. It may be empty.
        tables: Arc<[u8]>,
        /// Whether the colours are converted to RGB even if the stream does not name its colour space.
        to_rgb: bool,
    },
    Jpeg2000 {
        /// The length of a sample in bytes.
        width: usize,
        /// Whether three components are YCbCr, where the stream does not say what they are.
        ycbcr: bool,
    },
}

impl Codec {
    /// The codec of a TIFF compression number.
    pub fn from_tiff(number: u64, tables: Vec<u8>, to_rgb: bool, bits: usize) -> ReadResult<Self> {
        let name = match number {
            1 => return Ok(Self::None),
            4 => return Ok(Self::Fax4),
            5 => return Ok(Self::Lzw),
            7 => return Ok(Self::Jpeg { tables: tables.into(), to_rgb }),
            8 | 32946 => return Ok(Self::Deflate),
            32773 => return Ok(Self::PackBits),
            33003..=33005 | 34712 => return Ok(Self::Jpeg2000 { width: bits.div_ceil(8), ycbcr: to_rgb }),
            34926 | 50000 => return Ok(Self::Zstd),
            34933 => return Ok(Self::Png),
            2 | 3 => "CCITT group 3",
            6 => "old-style JPEG",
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

    /// Decompresses exactly the first `rows` rows of a chunk.
    pub fn decompress(&self, stored: Vec<u8>, chunk: Chunk, rows: usize) -> ReadResult<Vec<u8>> {
        let len = rows * chunk.row_bytes;
        let mut bytes = match self {
            Self::None => stored,
            Self::Lzw => lzw(&stored, len)?,
            Self::Deflate => inflate(&stored, len, chunk.size[0] * chunk.row_bytes)?,
            Self::PackBits => unpack_bits(&stored, len),
            Self::Zstd => first_bytes(zstd::Decoder::with_buffer(&stored[..])?, len)?,
            Self::Fax4 => fax4(&stored, chunk, rows)?,
            Self::Png => png(&stored, chunk)?,
            Self::Jpeg { tables, to_rgb } => jpeg::decode(stored, tables, *to_rgb, chunk.size[0], chunk.row_bytes)?,
            Self::Jpeg2000 { width, ycbcr } => jpeg2000::decode(&stored, chunk, *width, *ycbcr)?,
        };
        if bytes.len() < len {
            return Err(Fault::truncated(format!("a block of pixels holds {} of its {len} bytes", bytes.len())));
        }
        bytes.truncate(len);
        Ok(bytes)
    }
}

/// What a decompressor gives, up to `len` bytes.
fn first_bytes(reader: impl Read, len: usize) -> ReadResult<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len);
    reader.take(len as u64).read_to_end(&mut bytes).map_err(Fault::undecodable)?;
    Ok(bytes)
}

/// Decompresses a zlib stream of at least `len` bytes. A stream may go on to the `full` size of its chunk,
/// and is read that far so that the checksum at its end is verified.
pub(super) fn inflate(stored: &[u8], len: usize, full: usize) -> ReadResult<Vec<u8>> {
    let mut bytes = Vec::with_capacity(len.max(full) + 1);
    let mut stream = flate2::Decompress::new(true);
    stream.decompress_vec(stored, &mut bytes, flate2::FlushDecompress::Finish).map_err(Fault::undecodable)?;
    Ok(bytes)
}

fn lzw(stored: &[u8], len: usize) -> ReadResult<Vec<u8>> {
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
            step.status.map_err(Fault::undecodable)?;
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

fn fax4(stored: &[u8], chunk: Chunk, rows: usize) -> ReadResult<Vec<u8>> {
    use fax::decoder::{DecodeStatus, Group4Decoder, pels};
    let width = u16::try_from(chunk.size[1]).map_err(Fault::undecodable)?;
    let mut decoder = Group4Decoder::new(stored.iter().map(|&byte| io::Result::Ok(byte)), width)?;
    let mut bytes = vec![0; rows * chunk.row_bytes];
    for row in bytes.chunks_exact_mut(chunk.row_bytes) {
        if decoder.advance().map_err(Fault::undecodable)? == DecodeStatus::End {
            break;
        }
        for (x, colour) in pels(decoder.transition(), width).enumerate() {
            row[x / 8] |= u8::from(colour == fax::Color::Black) << (7 - x % 8);
        }
    }
    Ok(bytes)
}

fn png(stored: &[u8], chunk: Chunk) -> ReadResult<Vec<u8>> {
    let mut reader = png::Decoder::new(Cursor::new(stored)).read_info().map_err(Fault::undecodable)?;
    let (width, height) = reader.info().size();
    if reader.output_line_size(width) != Some(chunk.row_bytes) || height as usize > chunk.size[0] {
        return Err(Fault::undecodable("a PNG block is not of the stated size"));
    }
    let mut bytes = vec![0; height as usize * chunk.row_bytes];
    reader.next_frame(&mut bytes).map_err(Fault::undecodable)?;
    Ok(bytes)
}
