//! The planes of a Zarr array, and the chunks that hold them.

use super::array::Array;
use crate::io::fault::ReadResult;
use crate::io::store::{Area, Block, Store};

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
}

impl Chunks {
    pub fn new(array: Array, plane: [usize; 2]) -> Self {
        let (mut strides, mut values) = (vec![0; array.shape.len()], 1);
        for axis in (0..array.shape.len()).rev() {
            (strides[axis], values) = (values, values * array.chunk[axis]);
        }
        let others = (0..array.shape.len()).rev().filter(|axis| !plane.contains(axis)).collect();
        Self { array, plane, others, strides }
    }

    fn chunks_along(&self, axis: usize) -> usize {
        self.array.shape[axis].div_ceil(self.array.chunk[axis])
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
            format!("chunk {level}/{} ({place})", array.key(&position))
        };
        let width = array.dtype.bytes();
        Ok(match array.decode(&position).map_err(|fault| fault.at(name()))? {
            Some(bytes) => {
                let [down, across] = self.plane.map(|axis| self.strides[axis] * width);
                Block { bytes, area: whole, strides: [width, down, across] }
            }
            // One row serves for all.
            None => Block { bytes: array.fill().repeat(area[1].len()), area: area.clone(), strides: [0, 0, width] },
        })
    }

    fn chunk_count(&self) -> usize {
        (0..self.array.shape.len()).map(|axis| self.chunks_along(axis)).fold(1, usize::saturating_mul)
    }

    fn bytes_to_decode(&self) -> u64 {
        3 * self.array.most_stored() as u64
    }
}
