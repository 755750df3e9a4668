//! The types of stored samples.

use super::fault::{Fault, ReadResult};
use tiff::tags::SampleFormat;

/// The type of a sample once it is unpacked to whole little-endian bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Dtype {
    Bool,
    U8,
    U16,
    U32,
    U64,
    I8,
    I16,
    I32,
    I64,
    F16,
    F32,
    F64,
}

impl Dtype {
    pub fn new(format: SampleFormat, bits: usize) -> ReadResult<Self> {
        use SampleFormat::{IEEEFP, Int, Uint, Void};
        Ok(match (format, bits) {
            (Uint | Void, 1) => Self::Bool,
            (Uint | Void, 2..=8) => Self::U8,
            (Uint | Void, 9..=16) => Self::U16,
            (Uint | Void, 17..=32) => Self::U32,
            (Uint | Void, 64) => Self::U64,
            (Int, 8) => Self::I8,
            (Int, 16) => Self::I16,
            (Int, 32) => Self::I32,
            (Int, 64) => Self::I64,
            (IEEEFP, 16) => Self::F16,
            (IEEEFP, 32) => Self::F32,
            (IEEEFP, 64) => Self::F64,
            _ => {
                let kind = if matches!(format.to_u16(), 5 | 6) { "complex".into() } else { format!("{format:?}") };
                return Err(Fault::refused(format!("{bits}-bit {kind} samples are not read; save it as 32-bit float")));
            }
        })
    }

    /// NumPy's name for the type, and the size of a sample in bytes.
    fn name_and_bytes(self) -> (&'static str, usize) {
        match self {
            Self::Bool => ("bool", 1),
            Self::U8 => ("uint8", 1),
            Self::U16 => ("uint16", 2),
            Self::U32 => ("uint32", 4),
            Self::U64 => ("uint64", 8),
            Self::I8 => ("int8", 1),
            Self::I16 => ("int16", 2),
            Self::I32 => ("int32", 4),
            Self::I64 => ("int64", 8),
            Self::F16 => ("float16", 2),
            Self::F32 => ("float32", 4),
            Self::F64 => ("float64", 8),
        }
    }

    pub fn name(self) -> &'static str {
        self.name_and_bytes().0
    }

    pub fn bytes(self) -> usize {
        self.name_and_bytes().1
    }

    /// Fills `out` with `map` of each sample. The samples start every `step` bytes.
    pub fn convert<T>(self, bytes: &[u8], step: usize, out: &mut [T], map: impl Fn(f64) -> T) {
        match self {
            Self::Bool | Self::U8 => gather(bytes, step, out, |b| map(u8::from_le_bytes(b).into())),
            Self::U16 => gather(bytes, step, out, |b| map(u16::from_le_bytes(b).into())),
            Self::U32 => gather(bytes, step, out, |b| map(u32::from_le_bytes(b).into())),
            Self::U64 => gather(bytes, step, out, |b| map(u64::from_le_bytes(b) as f64)),
            Self::I8 => gather(bytes, step, out, |b| map(i8::from_le_bytes(b).into())),
            Self::I16 => gather(bytes, step, out, |b| map(i16::from_le_bytes(b).into())),
            Self::I32 => gather(bytes, step, out, |b| map(i32::from_le_bytes(b).into())),
            Self::I64 => gather(bytes, step, out, |b| map(i64::from_le_bytes(b) as f64)),
            Self::F16 => gather(bytes, step, out, |b| map(half::f16::from_le_bytes(b).into())),
            Self::F32 => gather(bytes, step, out, |b| map(f32::from_le_bytes(b).into())),
            Self::F64 => gather(bytes, step, out, |b| map(f64::from_le_bytes(b))),
        }
    }
}

fn gather<const N: usize, T>(bytes: &[u8], step: usize, out: &mut [T], value: impl Fn([u8; N]) -> T) {
    // The loop with a step known at compile time vectorises.
    if step == N {
        out.iter_mut().zip(bytes.as_chunks().0).for_each(|(out, sample)| *out = value(*sample));
    } else {
        let samples = bytes.chunks(step).filter_map(<[u8]>::first_chunk);
        out.iter_mut().zip(samples).for_each(|(out, sample)| *out = value(*sample));
    }
}
