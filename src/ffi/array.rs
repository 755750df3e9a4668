//! The caller's arrays: any number type and any strides, read into the library's own.

use super::guard::Fallible;
use super::pointers::{required, slice};
use crate::capacity;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use convexcut_type::*;
use half::f16;
use libc::c_void;
use ndarray::ArrayD;

/// The type of an array's values, which are in the machine's byte order.
#[repr(i32)]
#[derive(Clone, Copy)]
pub enum convexcut_type {
    /// One byte, read as 1 unless it is 0.
    CONVEXCUT_BOOL = 1,
    /// uint8_t.
    CONVEXCUT_UINT8 = 2,
    /// int8_t.
    CONVEXCUT_INT8 = 3,
    /// uint16_t.
    CONVEXCUT_UINT16 = 4,
    /// int16_t.
    CONVEXCUT_INT16 = 5,
    /// uint32_t.
    CONVEXCUT_UINT32 = 6,
    /// int32_t.
    CONVEXCUT_INT32 = 7,
    /// uint64_t.
    CONVEXCUT_UINT64 = 8,
    /// int64_t.
    CONVEXCUT_INT64 = 9,
    /// IEEE 754 half precision.
    CONVEXCUT_FLOAT16 = 10,
    /// float.
    CONVEXCUT_FLOAT32 = 11,
    /// double.
    CONVEXCUT_FLOAT64 = 12,
}

/// Each type with its size in bytes.
const TYPES: [(convexcut_type, usize); 12] = [
    (CONVEXCUT_BOOL, 1),
    (CONVEXCUT_UINT8, 1),
    (CONVEXCUT_INT8, 1),
    (CONVEXCUT_UINT16, 2),
    (CONVEXCUT_INT16, 2),
    (CONVEXCUT_UINT32, 4),
    (CONVEXCUT_INT32, 4),
    (CONVEXCUT_UINT64, 8),
    (CONVEXCUT_INT64, 8),
    (CONVEXCUT_FLOAT16, 2),
    (CONVEXCUT_FLOAT32, 4),
    (CONVEXCUT_FLOAT64, 8),
];

/// The bytes that a part takes beside its values: its vector, and the allocator's own.
const PART_OVERHEAD: u64 = 64;

/// Describes an array in your memory, which the library only reads. Any type serves for any array:
/// pixels and costs are rounded to float, and labels must be whole numbers that fit uint32_t.
#[repr(C)]
pub struct convexcut_array {
    /// The value at index 0 along every axis. It need not be aligned.
    pub data: *const c_void,
    /// A convexcut_type.
    pub dtype: i32,
    /// The number of axes.
    pub ndim: usize,
    /// The length of each axis.
    pub shape: *const usize,
    /// The step along each axis in bytes, which may be negative or 0. NULL means packed, with the last axis fastest.
    pub strides: *const isize,
}

/// A caller's array whose type, shape and strides were checked.
#[derive(Clone)]
pub(super) struct CheckedArray {
    data: *const u8,
    dtype: convexcut_type,
    pub shape: Vec<usize>,
    /// In bytes.
    strides: Vec<isize>,
}

impl CheckedArray {
    /// `name` is the argument that errors blame.
    ///
    /// # Safety
    /// The array's pointers are null, or valid for as long as the result is used.
    pub unsafe fn new(array: &convexcut_array, name: &str) -> Fallible<Self> {
        let &convexcut_array { data, dtype, ndim, shape, strides } = array;
        let Some(&(dtype, size)) = TYPES.iter().find(|(known, _)| *known as i32 == dtype) else {
            return Err(Error::argument(name, format!("the dtype {dtype} is not a convexcut_type")).into());
        };
        let shape = unsafe { slice(shape, ndim, &format!("{name}.shape"))? };
        if shape.contains(&0) {
            return Err(Error::argument(name, format!("the shape {shape:?} holds no pixels")).into());
        }
        required((!data.is_null()).then_some(()), &format!("{name}.data"))?;

        let overflow = || Error::new(ErrorKind::TooLarge, name, format!("the shape {shape:?} or its strides overflow"));
        let packed = packed_strides(shape, size).ok_or_else(overflow)?;
        let strides = if strides.is_null() { &packed } else { unsafe { slice(strides, ndim, name)? } };
        if !addressable(data.addr(), shape, strides, size) {
            return Err(overflow().into());
        }
        Ok(Self { data: data.cast(), dtype, shape: shape.to_vec(), strides: strides.to_vec() })
    }

    /// The box that starts at `first` and has the lengths `count`.
    pub fn part(&self, first: &[usize], count: &[usize]) -> Self {
        assert!((0..self.shape.len()).all(|axis| first[axis] + count[axis] <= self.shape[axis]));
        let offset = first.iter().zip(&self.strides).map(|(&at, stride)| at as isize * stride).sum();
        Self { data: self.data.wrapping_offset(offset), shape: count.to_vec(), ..self.clone() }
    }

    /// The array along some of its axes, in that order, and at index 0 along the others. `None` is an axis of length 1.
    pub fn along(&self, axes: &[Option<usize>]) -> Self {
        let (shape, strides) =
            axes.iter().map(|axis| axis.map_or((1, 0), |at| (self.shape[at], self.strides[at]))).unzip();
        Self { shape, strides, ..*self }
    }
}

/// A checked array as a row of 2D or 3D parts: its channels, its frames, or the costs of each label.
pub(super) struct ArrayParts<'a> {
    name: &'a str,
    data: *const u8,
    dtype: convexcut_type,
    pub grid: Grid,
    pub count: usize,
    /// From one part to the next, then along z, y and x.
    strides: [isize; 4],
}

impl<'a> ArrayParts<'a> {
    /// `across` is the axis that counts the parts, if there is one. `name` is the argument that errors blame.
    ///
    /// # Safety
    /// The array's pointers are null, or valid for as long as the result is used.
    pub unsafe fn new(array: Option<&convexcut_array>, across: Option<usize>, name: &'a str) -> Fallible<Self> {
        let array = required(array, name)?;
        let (ndim, least) = (array.ndim, 2 + usize::from(across.is_some()));
        if ndim != least && ndim != least + 1 {
            return Err(Error::argument(name, format!("it has {ndim} axes, and needs {least} or {}", least + 1)).into());
        }
        if let Some(axis) = across.filter(|&axis| axis >= ndim) {
            return Err(Error::argument("channel_axis", format!("{axis} is not one of {ndim} axes, from 0")).into());
        }
        Ok(Self::of(unsafe { CheckedArray::new(array, name)? }, across, name)?)
    }

    pub fn of(array: CheckedArray, across: Option<usize>, name: &'a str) -> Result<Self> {
        let CheckedArray { data, dtype, mut shape, mut strides } = array;
        let (count, step) = across.map_or((1, 0), |axis| (shape.remove(axis), strides.remove(axis)));
        let grid = Grid::new(&shape, name)?;
        let part = grid.len() as u64 * size_of::<f32>() as u64 + PART_OVERHEAD;
        capacity::require(name, part.saturating_mul(count as u64))?;
        let mut all = [step, 0, 0, 0];
        all[4 - grid.ndim..].copy_from_slice(&strides);
        Ok(Self { name, data, dtype, grid, count, strides: all })
    }

    /// The values of one part, each passed through `convert`.
    pub fn values<T>(&self, part: usize, convert: impl FnMut(f64) -> T) -> Result<Vec<T>> {
        let mut values = self.buffer()?;
        self.append(part, &mut values, convert);
        Ok(values)
    }

    /// The values of each part, rounded to single precision.
    pub fn channels(&self) -> Result<Vec<Vec<f32>>> {
        (0..self.count).map(|part| self.values(part, |value| value as f32)).collect()
    }

    /// The number of parts, and then the lengths of a part.
    pub fn shape(&self) -> Vec<usize> {
        [&[self.count], self.grid.dims()].concat()
    }

    /// One part of whole numbers.
    pub fn labels(&self, part: usize) -> Result<ArrayD<u32>> {
        let mut wrong = None;
        let values = self.values(part, |value| {
            if f64::from(value as u32) != value {
                wrong.get_or_insert(value);
            }
            value as u32
        })?;
        match wrong {
            Some(value) => {
                Err(Error::argument(self.name, format!("{value} is not a whole number from 0 to {}", u32::MAX)))
            }
            None => Ok(self.grid.array(values)),
        }
    }

    /// An empty vector with room for a part. A failed allocation is an error, where Rust would abort.
    fn buffer<T>(&self) -> Result<Vec<T>> {
        let mut values = Vec::new();
        values.try_reserve_exact(self.grid.len()).map_err(|_| {
            let cause = format!("{} parts of the shape {:?} do not fit in memory", self.count, self.grid.dims());
            Error::new(ErrorKind::TooLarge, self.name, cause)
        })?;
        Ok(values)
    }

    fn append<U>(&self, part: usize, to: &mut Vec<U>, mut convert: impl FnMut(f64) -> U) {
        match self.dtype {
            CONVEXCUT_BOOL => self.append_as(part, to, |value: u8| convert(value.min(1).into())),
            CONVEXCUT_UINT8 => self.append_as(part, to, |value: u8| convert(value.into())),
            CONVEXCUT_INT8 => self.append_as(part, to, |value: i8| convert(value.into())),
            CONVEXCUT_UINT16 => self.append_as(part, to, |value: u16| convert(value.into())),
            CONVEXCUT_INT16 => self.append_as(part, to, |value: i16| convert(value.into())),
            CONVEXCUT_UINT32 => self.append_as(part, to, |value: u32| convert(value.into())),
            CONVEXCUT_INT32 => self.append_as(part, to, |value: i32| convert(value.into())),
            CONVEXCUT_UINT64 => self.append_as(part, to, |value: u64| convert(value as f64)),
            CONVEXCUT_INT64 => self.append_as(part, to, |value: i64| convert(value as f64)),
            CONVEXCUT_FLOAT16 => self.append_as(part, to, |value: f16| convert(value.into())),
            CONVEXCUT_FLOAT32 => self.append_as(part, to, |value: f32| convert(value.into())),
            CONVEXCUT_FLOAT64 => self.append_as(part, to, convert),
        }
    }

    fn append_as<T, U>(&self, part: usize, to: &mut Vec<U>, mut convert: impl FnMut(T) -> U) {
        assert!(part < self.count);
        let [across, down, along, step] = self.strides;
        for (z, y) in self.grid.bounds().rows() {
            let row = self.data.wrapping_offset(part as isize * across + z as isize * down + y as isize * along);
            let columns = 0..self.grid.shape[2] as isize;
            // SAFETY: the indices are within the shape, the caller of `new` vouches for that memory,
            // and `T` is a number, for which any bytes are valid.
            let read = |offset| unsafe { row.offset(offset).cast::<T>().read_unaligned() };
            // A constant step lets the loop vectorise.
            if step == size_of::<T>() as isize {
                to.extend(columns.map(|x| convert(read(x * size_of::<T>() as isize))));
            } else {
                to.extend(columns.map(|x| convert(read(x * step))));
            }
        }
    }
}

/// The strides of a packed array, or `None` if it has too many bytes to count.
fn packed_strides(shape: &[usize], size: usize) -> Option<Vec<isize>> {
    let (mut strides, mut bytes) = (vec![0; shape.len()], size as isize);
    for (stride, &length) in strides.iter_mut().zip(shape).rev() {
        *stride = bytes;
        bytes = bytes.checked_mul(length.try_into().ok()?)?;
    }
    Some(strides)
}

/// Whether every value's address can be computed without wrapping round.
fn addressable(first: usize, shape: &[usize], strides: &[isize], size: usize) -> bool {
    let reaches = shape.iter().zip(strides).map(|(&length, &stride)| (length as i128 - 1) * stride as i128);
    let low = first as i128 + reaches.clone().map(|reach| reach.min(0)).sum::<i128>();
    let high = first as i128 + reaches.map(|reach| reach.max(0)).sum::<i128>() + size as i128;
    low > 0 && high <= usize::MAX as i128 && high - low <= isize::MAX as i128
}

/// Reads a 2D or 3D array of whole numbers. Its pointers are null or valid.
pub(super) unsafe fn read_labels(array: Option<&convexcut_array>, name: &str) -> Fallible<ArrayD<u32>> {
    Ok(unsafe { ArrayParts::new(array, None, name)? }.labels(0)?)
}
