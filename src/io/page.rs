//! One stored page, and the decoding of its chunks into samples. A chunk is a strip or a tile.

use super::codecs::{Chunk, Codec};
use super::dtype::Dtype;
use super::fault::{Fault, ReadResult};
use super::limits::{MAX_PLANE_PIXELS, MAX_SIDE};
use super::store::Area;
use crate::geometry::Grid;
use std::ops::Range;
use std::sync::Arc;
use tiff::tags::Predictor;

/// What the samples of a pixel mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Colour {
    /// Each sample is a channel of its own.
    Grey,
    /// Each sample is a channel of its own, and viewers show low values as white.
    WhiteIsZero,
    /// The first sample is grey, and the second is transparency.
    GreyAlpha,
    /// The first three samples are red, green and blue.
    Rgb,
}

/// A page of a TIFF file. A PNG or JPEG file is one page of one chunk.
#[derive(Clone, Debug)]
pub(super) struct Page {
    /// The offset of the page's directory in a TIFF file.
    pub directory: u64,
    /// The height and width in pixels.
    pub size: [usize; 2],
    /// The number of samples in each pixel.
    pub samples: usize,
    /// The number of bits in each stored sample.
    pub bits: usize,
    pub dtype: Dtype,
    pub colour: Colour,
    /// Whether each sample has chunks of its own.
    pub planar: bool,
    pub big_endian: bool,
    /// Whether the bits of each stored byte are in reverse order.
    pub reversed_bits: bool,
    pub codec: Codec,
    pub predictor: Predictor,
    /// The height and width of a chunk in pixels.
    pub chunk_size: [usize; 2],
    /// The bytes of each chunk in the file, ordered by sample if `planar`, then by row, then by column.
    /// A chunk without bytes is all zeros.
    pub chunks: Arc<[Range<u64>]>,
    /// The distance in bytes to add to every range of `chunks`. Some stacks have a directory for their first page
    /// only, and the other pages are copies of that page with a shift.
    pub shift: u64,
}

impl Page {
    /// Refuses a height and width that are empty, or past the limits. What is `decoded_whole` has a tighter one.
    pub fn require_size([rows, columns]: [usize; 2], what: &str, decoded_whole: bool) -> ReadResult<()> {
        let most = if decoded_whole { Grid::MAX_PIXELS } else { MAX_PLANE_PIXELS };
        let past = |limit: String| Err(Fault::too_large(format!("{what} of {columns} x {rows} has {limit}")));
        match rows as u128 * columns as u128 {
            0 => Err(Fault::damaged(format!("{what} of {columns} x {rows} pixels is empty"))),
            pixels if pixels > most as u128 => past(format!("{pixels} pixels, and the limit is {most}")),
            _ if rows.max(columns) > MAX_SIDE => past(format!("too many rows or columns: the limit is {MAX_SIDE}")),
            _ => Ok(()),
        }
    }

    /// Whether the stored samples have fewer bits than their type.
    pub fn is_packed(&self) -> bool {
        self.bits != 8 * self.dtype.bytes()
    }

    /// The rows and columns of the page that a chunk holds.
    pub fn area_of(&self, chunk: usize) -> Area {
        let [down, across] = self.chunk_grid();
        let starts = [chunk / across % down * self.chunk_size[0], chunk % across * self.chunk_size[1]];
        [0, 1].map(|axis| starts[axis]..self.size[axis].min(starts[axis] + self.chunk_size[axis]))
    }

    /// How a message names a chunk of this page, which is the image's page at `index`.
    pub fn name_of(&self, chunk: usize, index: usize) -> String {
        let ([rows, columns], [chunk, page]) = (self.area_of(chunk), [chunk + 1, index + 1]);
        let y = format!("y {} to {}", rows.start, rows.end - 1);
        match self.chunk_size[1] == self.size[1] {
            true => format!("strip {chunk} of page {page} ({y})"),
            false => format!("tile {chunk} of page {page} (x {} to {}, {y})", columns.start, columns.end - 1),
        }
    }

    /// The number of a pixel's samples that lie together in a chunk.
    pub fn interleaved(&self) -> usize {
        if self.planar { 1 } else { self.samples }
    }

    /// The number of chunks down and across the page.
    pub fn chunk_grid(&self) -> [usize; 2] {
        [0, 1].map(|axis| self.size[axis].div_ceil(self.chunk_size[axis]))
    }

    /// The bytes of one row of a chunk, once decompressed. Each row starts on a byte.
    pub fn row_bytes(&self) -> usize {
        (self.chunk_size[1] * self.interleaved() * self.bits).div_ceil(8)
    }

    /// The most memory that [`Self::decode`] needs, in bytes, for a compressed chunk of `stored` bytes.
    pub fn bytes_to_decode(&self, stored: u64) -> u64 {
        let decoded = (self.chunk_size[0] * self.chunk_size[1] * self.interleaved() * self.dtype.bytes()) as u64;
        match self.codec {
            // The decoder keeps several planes of floats.
            Codec::Jpeg2000 { .. } => stored.saturating_mul(2).saturating_add(20 * decoded),
            // The stream is joined to its tables, and a progressive one keeps 16-bit coefficients of the whole chunk.
            Codec::Jpeg { .. } => stored.saturating_mul(2).saturating_add(4 * decoded),
            _ => stored.saturating_add(2 * decoded),
        }
    }

    /// Decodes the first `rows` rows of a chunk into little-endian samples of whole bytes.
    pub fn decode(&self, mut stored: Vec<u8>, rows: usize) -> ReadResult<Vec<u8>> {
        if self.reversed_bits {
            stored.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
        }
        let (row_bytes, width) = (self.row_bytes(), self.dtype.bytes());
        let mut bytes = self.codec.decompress(stored, Chunk { size: self.chunk_size, row_bytes }, rows)?;
        if self.is_packed() {
            return Ok(self.unpack(&bytes));
        }
        if self.predictor == Predictor::FloatingPoint {
            bytes.chunks_exact_mut(row_bytes).for_each(|row| undo_float_predictor(row, self.interleaved(), width));
            return Ok(bytes);
        }
        match width {
            1 => self.undo_byte_order_and_predictor::<1>(&mut bytes),
            2 => self.undo_byte_order_and_predictor::<2>(&mut bytes),
            4 => self.undo_byte_order_and_predictor::<4>(&mut bytes),
            _ => self.undo_byte_order_and_predictor::<8>(&mut bytes),
        }
        Ok(bytes)
    }

    /// Puts samples of `N` bytes in little-endian order, and undoes the horizontal predictor.
    fn undo_byte_order_and_predictor<const N: usize>(&self, bytes: &mut [u8]) {
        let (samples, stride) = (bytes.as_chunks_mut::<N>().0, self.interleaved());
        if self.big_endian {
            samples.iter_mut().for_each(|sample| sample.reverse());
        }
        if self.predictor != Predictor::Horizontal {
            return;
        }
        for row in samples.chunks_exact_mut(self.chunk_size[1] * stride) {
            for first in 0..stride {
                let mut sum = 0u64;
                for sample in row[first..].iter_mut().step_by(stride) {
                    let mut wide = [0; 8];
                    wide[..N].copy_from_slice(sample);
                    sum = sum.wrapping_add(u64::from_le_bytes(wide));
                    sample.copy_from_slice(&sum.to_le_bytes()[..N]);
                }
            }
        }
    }

    /// Widens samples that do not fill their type. They are packed from the highest bit down,
    /// except that 24-bit ones follow the file's byte order.
    fn unpack(&self, packed: &[u8]) -> Vec<u8> {
        let (count, width) = (self.chunk_size[1] * self.interleaved(), self.dtype.bytes());
        let mut wide = Vec::with_capacity(packed.len() / self.row_bytes() * count * width);
        for row in packed.chunks_exact(self.row_bytes()) {
            let (mut bytes, mut held, mut held_bits) = (row.iter(), 0u64, 0);
            for _ in 0..count {
                while held_bits < self.bits {
                    held = held << 8 | u64::from(*bytes.next().expect("a row holds its samples"));
                    held_bits += 8;
                }
                held_bits -= self.bits;
                let value = (held >> held_bits & ((1 << self.bits) - 1)) as u32;
                let value = if self.bits == 24 && !self.big_endian { value.swap_bytes() >> 8 } else { value };
                wide.extend_from_slice(&value.to_le_bytes()[..width]);
            }
        }
        wide
    }
}

/// Restores a row of floats of `width` bytes. The predictor stores the highest byte of every sample first,
/// then the next highest, and so on, and each byte as its difference from the one `stride` places earlier.
fn undo_float_predictor(row: &mut [u8], stride: usize, width: usize) {
    for at in stride..row.len() {
        row[at] = row[at].wrapping_add(row[at - stride]);
    }
    let runs = row.to_vec();
    for (byte, run) in runs.chunks_exact(row.len() / width).rev().enumerate() {
        row[byte..].iter_mut().step_by(width).zip(run).for_each(|(out, &value)| *out = value);
    }
}
