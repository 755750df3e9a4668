//! The store of a Zarr array: finds a chunk in its file or its shard, and decodes it.

use super::array::{Array, Shard, Step};
use crate::io::codecs::{blosc, first_bytes};
use crate::io::fault::{Fault, ReadResult};
use crate::io::store::{Area, Block, Store};
use flate2::bufread::{MultiGzDecoder, ZlibDecoder};
use std::fs::File;
use std::io::{ErrorKind, Read, Seek, SeekFrom};
use std::path::PathBuf;

/// An array whose planes lie along two of its axes. A group is the planes that share their chunks.
#[derive(Debug)]
pub(super) struct Chunks {
    array: Array,
    /// The axes of the rows and of the columns.
    plane: [usize; 2],
    /// The other axes, fastest first.
    others: Vec<usize>,
    /// The distance between the values of a chunk along each axis.
    strides: Vec<usize>,
    /// The length of a decoded chunk.
    bytes: usize,
}

impl Chunks {
    pub fn new(array: Array, plane: [usize; 2]) -> Self {
        let (mut strides, mut values) = (vec![0; array.shape.len()], 1);
        for &axis in array.order.iter().rev() {
            (strides[axis], values) = (values, values * array.chunk[axis]);
        }
        let others = (0..array.shape.len()).rev().filter(|axis| !plane.contains(axis)).collect();
        Self { bytes: values * array.dtype.bytes(), array, plane, others, strides }
    }

    fn chunks_along(&self, axis: usize) -> usize {
        self.array.shape[axis].div_ceil(self.array.chunk[axis])
    }

    /// The most bytes that a chunk can have once it is encoded.
    fn most_stored(&self) -> usize {
        self.bytes + self.bytes / 8 + 4096
    }

    /// The name of the file that holds the chunk at a position.
    fn key(&self, position: &[usize]) -> String {
        let in_file = |axis: usize| self.array.shard.as_ref().map_or(1, |shard| shard.chunks[axis]);
        let numbers = position.iter().enumerate().map(|(axis, at)| (at / in_file(axis)).to_string());
        self.array.prefix.map(String::from).into_iter().chain(numbers).collect::<Vec<_>>().join(self.array.separator)
    }

    /// The encoded bytes of a chunk, unless it is not stored.
    fn stored(&self, position: &[usize]) -> ReadResult<Option<Vec<u8>>> {
        let path: PathBuf = self.key(position).split('/').fold(self.array.folder.clone(), |all, part| all.join(part));
        let len = match path.metadata() {
            // An array that has gone, as with its drive, is not blank.
            Err(error) if error.kind() == ErrorKind::NotFound && self.array.folder.is_dir() => return Ok(None),
            Ok(found) if !found.is_file() => return Err(Fault::damaged("the chunk is no file")),
            found => found?.len(),
        };
        let mut file = File::open(path)?;
        let place = match &self.array.shard {
            Some(shard) => find_in_shard(&mut file, len, shard, position)?,
            None => Some([0, len]),
        };
        match place {
            Some([start, count]) if start.saturating_add(count) > len => Err(Fault::truncated("the shard ends early")),
            Some([_, count]) if count > self.most_stored() as u64 => Err(Fault::damaged("the chunk is too long")),
            Some([start, count]) => read_at(&mut file, start, count as usize).map(Some),
            None => Ok(None),
        }
    }

    fn decode_chunk(&self, position: &[usize]) -> ReadResult<Option<Vec<u8>>> {
        let Some(stored) = self.stored(position)? else { return Ok(None) };
        let mut bytes =
            self.array.steps.iter().rev().try_fold(stored, |bytes, step| undo(*step, bytes, self.most_stored()))?;
        if bytes.len() != self.bytes {
            return Err(Fault::undecodable(format!("the chunk holds {} bytes, and not {}", bytes.len(), self.bytes)));
        }
        if self.array.big_endian {
            bytes.chunks_exact_mut(self.array.dtype.bytes()).for_each(<[u8]>::reverse);
        }
        Ok(Some(bytes))
    }
}

fn read_at(file: &mut File, start: u64, len: usize) -> ReadResult<Vec<u8>> {
    let mut bytes = vec![0; len];
    file.seek(SeekFrom::Start(start))?;
    file.read_exact(&mut bytes)?;
    Ok(bytes)
}

/// The start and the length of a chunk in a shard of `len` bytes, unless it is not stored.
fn find_in_shard(file: &mut File, len: u64, shard: &Shard, position: &[usize]) -> ReadResult<Option<[u64; 2]>> {
    let index_len = index_bytes(shard);
    let last = len.checked_sub(index_len as u64).ok_or_else(|| Fault::truncated("the shard has no index"))?;
    let mut index = read_at(file, if shard.index_is_first { 0 } else { last }, index_len)?;
    if shard.index_has_checksum {
        index = undo(Step::Crc32c, index, index_len)?;
    }
    let entry = position.iter().zip(&shard.chunks).fold(0, |entry, (at, count)| entry * count + at % count);
    let place = [0, 1].map(|word| u64::from_le_bytes(index.as_chunks().0[2 * entry + word]));
    Ok((place != [u64::MAX; 2]).then_some(place))
}

fn index_bytes(shard: &Shard) -> usize {
    16 * shard.chunks.iter().product::<usize>() + if shard.index_has_checksum { 4 } else { 0 }
}

/// Undoes one step of encoding, whose input had at most `most` bytes.
fn undo(step: Step, mut bytes: Vec<u8>, most: usize) -> ReadResult<Vec<u8>> {
    match step {
        Step::Blosc => blosc::decompress(&bytes, most),
        Step::Gzip => first_bytes(MultiGzDecoder::new(&bytes[..]), most),
        Step::Zlib => first_bytes(ZlibDecoder::new(&bytes[..]), most),
        Step::Zstd => first_bytes(zstd::Decoder::with_buffer(&bytes[..])?, most),
        // The stream follows its length.
        Step::Lz4 => lz4_flex::block::decompress(bytes.get(4..).unwrap_or_default(), most).map_err(Fault::undecodable),
        Step::Crc32c => match bytes.split_last_chunk() {
            Some((rest, &sum)) if crc32c::crc32c(rest) == u32::from_le_bytes(sum) => {
                bytes.truncate(bytes.len() - sum.len());
                Ok(bytes)
            }
            _ => Err(Fault::undecodable("its checksum is wrong")),
        },
    }
}

impl Store for Chunks {
    fn locate(&self, mut plane: usize) -> (usize, usize) {
        let (mut group, mut groups, mut place) = (0, 1, 0);
        for &axis in &self.others {
            let (at, chunk) = (plane % self.array.shape[axis], self.array.chunk[axis]);
            (group, place) = (group + at / chunk * groups, place + at % chunk * self.strides[axis]);
            (plane, groups) = (plane / self.array.shape[axis], groups * self.chunks_along(axis));
        }
        (group, place)
    }

    fn band_end(&self, _: usize, row: usize) -> usize {
        (row + 1).next_multiple_of(self.array.chunk[self.plane[0]])
    }

    fn chunk_width(&self, _: usize) -> usize {
        self.array.chunk[self.plane[1]]
    }

    fn decode(&self, mut group: usize, area: &Area) -> ReadResult<Block> {
        let (array, mut position) = (&self.array, vec![0; self.array.shape.len()]);
        for &axis in &self.others {
            (position[axis], group) = (group % self.chunks_along(axis), group / self.chunks_along(axis));
        }
        let whole: Area = std::array::from_fn(|side| {
            let axis = self.plane[side];
            position[axis] = area[side].start / array.chunk[axis];
            position[axis] * array.chunk[axis]..array.shape[axis].min((position[axis] + 1) * array.chunk[axis])
        });
        let name = || {
            let ([y, x], level) = (&whole, array.folder.file_name().unwrap_or_default().display());
            let place = format!("x {} to {}, y {} to {}", x.start, x.end - 1, y.start, y.end - 1);
            format!("chunk {level}/{} ({place})", self.key(&position))
        };
        let width = array.dtype.bytes();
        Ok(match self.decode_chunk(&position).map_err(|fault| fault.at(name()))? {
            Some(bytes) => {
                let [down, across] = self.plane.map(|axis| self.strides[axis] * width);
                Block { bytes, area: whole, strides: [width, down, across] }
            }
            // One row serves for all.
            None => Block { bytes: array.fill.repeat(area[1].len()), area: area.clone(), strides: [0, 0, width] },
        })
    }

    fn chunk_count(&self) -> usize {
        (0..self.array.shape.len()).map(|axis| self.chunks_along(axis)).fold(1, usize::saturating_mul)
    }

    fn bytes_to_decode(&self) -> u64 {
        (3 * self.most_stored() + self.array.shard.as_ref().map_or(0, index_bytes)) as u64
    }
}
