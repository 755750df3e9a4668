//! Blosc's frames, which most Zarr arrays use: blocks whose bytes or bits are regrouped, and then compressed.

use super::{first_bytes, inflate};
use crate::io::fault::{Fault, ReadResult};

const HEADER_BYTES: usize = 16;
const VERSION: u8 = 2;
const ZLIB: u8 = 3;
// The flags of the header. Its three highest bits name the compressor.
const BYTES_SHUFFLED: u8 = 0x01;
const STORED: u8 = 0x02;
const BITS_SHUFFLED: u8 = 0x04;
const NOT_SPLIT: u8 = 0x10;

/// Decompresses a frame that holds at most `most` bytes.
pub(in crate::io) fn decompress(frame: &[u8], most: usize) -> ReadResult<Vec<u8>> {
    let cut = || Fault::undecodable("a Blosc frame ends early");
    let word = |at: usize| Some(u32::from_le_bytes(*frame.get(at..)?.first_chunk()?) as usize);
    let &[version, _, flags, width, ..] = frame.first_chunk::<HEADER_BYTES>().ok_or_else(cut)?;
    let ([len, block_len, frame_len], width) = ([4, 8, 12].map(|at| word(at).unwrap_or(0)), usize::from(width));
    if version != VERSION || len > most || block_len == 0 || width == 0 {
        return Err(Fault::undecodable("it is no Blosc frame of the stated size"));
    } else if frame_len > frame.len() {
        return Err(cut());
    } else if flags & STORED != 0 {
        return frame[HEADER_BYTES..].get(..len).map(<[u8]>::to_vec).ok_or_else(cut);
    }
    let (mut bytes, mut shuffled) = (vec![0; len], Vec::new());
    for (index, block) in bytes.chunks_mut(block_len).enumerate() {
        // A whole block may be compressed in as many parts as a value has bytes.
        let is_split = flags & NOT_SPLIT == 0 && width <= 16 && block_len / width >= 128 && block.len() == block_len;
        let part_len = if is_split { block_len / width } else { block.len() };
        let mut at = word(HEADER_BYTES + 4 * index).ok_or_else(cut)?;
        shuffled.clear();
        while shuffled.len() < block.len() {
            let part = word(at).and_then(|stored| frame[at + 4..].get(..stored)).ok_or_else(cut)?;
            let plain = if part.len() == part_len { part.to_vec() } else { expand(flags >> 5, part, part_len)? };
            if plain.len() != part_len || shuffled.len() + part_len > block.len() {
                return Err(Fault::undecodable("a Blosc block is not of the stated size"));
            }
            shuffled.extend(plain);
            at += 4 + part.len();
        }
        unshuffle(&shuffled, block, flags, width);
    }
    Ok(bytes)
}

/// The frame of one block of `len` bytes, which zlib has compressed into `stream`.
pub(in crate::io) fn frame_of_zlib(stream: &[u8], len: usize) -> ReadResult<Vec<u8>> {
    let (flags, body) = match stream.len() + 8 < len {
        true => (
            NOT_SPLIT,
            [&[HEADER_BYTES + 4, stream.len()].map(|word| (word as u32).to_le_bytes()).concat(), stream].concat(),
        ),
        false => (STORED, inflate(stream, len, 0)?),
    };
    let lengths = [len, len, HEADER_BYTES + body.len()].map(|word| (word as u32).to_le_bytes());
    Ok([&[VERSION, 1, ZLIB << 5 | flags, 1], lengths.as_flattened(), &body].concat())
}

fn expand(compressor: u8, part: &[u8], len: usize) -> ReadResult<Vec<u8>> {
    match compressor {
        0 => blosclz(part, len).ok_or_else(|| Fault::undecodable("a BloscLZ stream is broken")),
        1 => lz4_flex::block::decompress(part, len).map_err(Fault::undecodable),
        ZLIB => inflate(part, len, 0),
        4 => first_bytes(zstd::Decoder::with_buffer(part)?, len),
        _ => Err(Fault::refused("Blosc is read only with LZ4, zstd, zlib or BloscLZ; save it again with zstd")),
    }
}

/// Restores values of `width` bytes, of which the first byte or bit of each was stored first, then the second.
fn unshuffle(shuffled: &[u8], block: &mut [u8], flags: u8, width: usize) {
    let count = block.len() / width;
    let restored = match flags {
        _ if count == 0 => 0,
        _ if flags & BYTES_SHUFFLED != 0 && width > 1 => {
            for (byte, run) in shuffled.chunks_exact(count).take(width).enumerate() {
                block[byte..].iter_mut().step_by(width).zip(run).for_each(|(out, &value)| *out = value);
            }
            count * width
        }
        _ if flags & BITS_SHUFFLED != 0 && count.is_multiple_of(8) => {
            for (byte, rows) in shuffled.chunks_exact(count).take(width).enumerate() {
                for (eighth, values) in block.chunks_exact_mut(8 * width).enumerate() {
                    let bits = transposed(std::array::from_fn(|bit| rows[bit * count / 8 + eighth]));
                    values[byte..].iter_mut().step_by(width).zip(bits).for_each(|(out, value)| *out = value);
                }
            }
            count * width
        }
        _ => 0,
    };
    block[restored..].copy_from_slice(&shuffled[restored..]);
}

/// Transposes a square of 8 by 8 bits.
fn transposed(rows: [u8; 8]) -> [u8; 8] {
    let swap = |bits: u64, (shift, mask): (u32, u64)| {
        let moved = (bits ^ (bits >> shift)) & mask;
        bits ^ moved ^ (moved << shift)
    };
    let steps = [(7, 0x00AA_00AA_00AA_00AA), (14, 0x0000_CCCC_0000_CCCC), (28, 0x0000_0000_F0F0_F0F0)];
    steps.into_iter().fold(u64::from_le_bytes(rows), swap).to_le_bytes()
}

/// Blosc's own compressor. Each control byte opens a run of up to 32 literal bytes, or a copy of earlier ones.
fn blosclz(mut rest: &[u8], len: usize) -> Option<Vec<u8>> {
    /// The greatest distance that fits the short form, where it says that two more bytes follow.
    const FAR: usize = 8191;
    let next = |rest: &mut &[u8]| rest.split_off_first().map(|&byte| usize::from(byte));
    let (mut bytes, mut control) = (Vec::with_capacity(len), Some(next(&mut rest)? & 31));
    while let Some(code) = control.filter(|_| bytes.len() < len) {
        if code < 32 {
            bytes.extend_from_slice(rest.split_off(..code + 1)?);
        } else {
            let (mut count, mut goes_on) = ((code >> 5) + 2, code >> 5 == 7);
            while goes_on {
                let more = next(&mut rest)?;
                (count, goes_on) = (count + more, more == 255);
            }
            let mut distance = (code & 31) << 8 | next(&mut rest)?;
            if distance == FAR {
                distance += next(&mut rest)? << 8 | next(&mut rest)?;
            }
            let start = bytes.len().checked_sub(distance + 1).filter(|_| bytes.len() + count <= len)?;
            (start..start + count).for_each(|at| bytes.push(bytes[at]));
        }
        control = next(&mut rest);
    }
    Some(bytes)
}
