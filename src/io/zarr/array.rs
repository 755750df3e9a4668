//! The metadata of one Zarr array, in either version of the format.

use crate::io::dtype::Dtype;
use crate::io::fault::{Fault, ReadResult};
use crate::io::zarr_group::{ARRAY, NODE, attributes, items, read_json};
use serde_json::Value;
use std::path::{Path, PathBuf};
use tiff::tags::SampleFormat;

/// The most axes of an array.
const MAX_AXES: usize = 5;
/// The most bytes in one decoded chunk, or in the index of one shard.
const MAX_CHUNK_BYTES: usize = i32::MAX as usize;

/// A step that turns the bytes of a chunk into other bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Step {
    Blosc,
    Gzip,
    Zlib,
    Zstd,
    Lz4,
    Crc32c,
}

/// The way in which several chunks share one file.
#[derive(Debug)]
pub(super) struct Shard {
    /// The number of chunks along each axis.
    pub chunks: Vec<usize>,
    pub index_is_first: bool,
    pub index_has_checksum: bool,
}

#[derive(Debug)]
pub(super) struct Array {
    pub folder: PathBuf,
    pub shape: Vec<usize>,
    /// The names of the axes. Empty if the array gives none.
    pub names: Vec<String>,
    pub dtype: Dtype,
    pub big_endian: bool,
    /// The little-endian bytes of the value of every chunk that is not stored.
    pub fill: Vec<u8>,
    pub chunk: Vec<usize>,
    /// The axes in the order in which a chunk stores them, slowest first.
    pub order: Vec<usize>,
    /// The steps that encoded a chunk, in their order.
    pub steps: Vec<Step>,
    pub shard: Option<Shard>,
    /// The name of a file is this prefix, if any, and its position along each axis, with the separator between them.
    pub prefix: Option<&'static str>,
    pub separator: &'static str,
}

impl Array {
    /// The array in a folder, unless the folder holds none.
    pub fn open(folder: &Path) -> ReadResult<Option<Self>> {
        let (new, old) = (read_json(folder, NODE)?, read_json(folder, ARRAY)?);
        let array = match new["node_type"] == "array" {
            true => Self::version_3(folder, &new)?,
            false if old.is_null() => return Ok(None),
            false => Self::version_2(folder, &old)?,
        };
        let bytes = |lengths: &[usize], each| lengths.iter().fold(each, |all: usize, &len| all.saturating_mul(len));
        let index = array.shard.as_ref().map_or(0, |shard| bytes(&shard.chunks, 16));
        if array.chunk.len() != array.shape.len() {
            return Err(Fault::damaged("its chunks have other axes than its shape"));
        } else if bytes(&array.chunk, array.dtype.bytes()).max(index) > MAX_CHUNK_BYTES {
            return Err(Fault::too_large(format!("a chunk has more than the limit of {MAX_CHUNK_BYTES} bytes")));
        }
        Ok(Some(array))
    }

    /// An uncompressed array with the shape and the fill value of its metadata.
    fn plain(folder: &Path, own: &Value, dtype: Dtype, chunk: &Value, names: &Value) -> ReadResult<Self> {
        let shape = lengths(&own["shape"])?;
        Ok(Self {
            folder: folder.into(),
            names: items(names).iter().map(|name| name.as_str().unwrap_or_default().into()).collect(),
            dtype,
            big_endian: false,
            fill: fill(&own["fill_value"], dtype).ok_or_else(|| Fault::damaged("its fill value is no number"))?,
            chunk: lengths(chunk)?,
            order: (0..shape.len()).collect(),
            steps: Vec::new(),
            shard: None,
            prefix: None,
            separator: ".",
            shape,
        })
    }

    fn version_2(folder: &Path, own: &Value) -> ReadResult<Self> {
        let text = own["dtype"].as_str().unwrap_or_default();
        let dtype = match text.as_bytes() {
            [_, b'b', b'1'] => Some(Dtype::Bool),
            &[b'<' | b'>' | b'|', kind, bytes @ b'1'..=b'8'] => dtype(kind, 8 * usize::from(bytes - b'0')),
            _ => None,
        };
        let dtype = dtype.ok_or_else(|| unread("type", &own["dtype"]))?;
        let mut array = Self::plain(folder, own, dtype, &own["chunks"], &attributes(folder)?["_ARRAY_DIMENSIONS"])?;
        if let Some(filter) = items(&own["filters"]).first() {
            return Err(unread("filter", &filter["id"]));
        }
        if !own["compressor"].is_null() {
            array.steps.push(step(&own["compressor"]["id"])?);
        }
        if own["order"] == "F" {
            array.order.reverse();
        }
        array.big_endian = text.starts_with('>');
        array.separator = if own["dimension_separator"] == "/" { "/" } else { "." };
        Ok(array)
    }

    fn version_3(folder: &Path, own: &Value) -> ReadResult<Self> {
        let text = own["data_type"].as_str().unwrap_or_default();
        let sized = |(name, kind): (&str, u8)| dtype(kind, text.strip_prefix(name)?.parse().ok()?);
        let dtype = [("uint", b'u'), ("int", b'i'), ("float", b'f')].into_iter().find_map(sized);
        let dtype =
            dtype.or((text == "bool").then_some(Dtype::Bool)).ok_or_else(|| unread("type", &own["data_type"]))?;
        let (grid, keys) = (&own["chunk_grid"], &own["chunk_key_encoding"]);
        if name(grid) != "regular" {
            return Err(unread("grid of chunks", name(grid)));
        } else if let Some(transformer) = items(&own["storage_transformers"]).first() {
            return Err(unread("storage transformer", name(transformer)));
        }
        let mut array =
            Self::plain(folder, own, dtype, &grid["configuration"]["chunk_shape"], &own["dimension_names"])?;
        (array.prefix, array.separator) = match (name(keys).as_str(), keys["configuration"]["separator"].as_str()) {
            (Some("default"), Some(".")) => (Some("c"), "."),
            (Some("default"), _) => (Some("c"), "/"),
            (Some("v2"), Some("/")) => (None, "/"),
            (Some("v2"), _) => (None, "."),
            _ => return Err(unread("naming of chunks", name(keys))),
        };
        let mut codecs = items(&own["codecs"]);
        if let [only] = codecs
            && name(only) == "sharding_indexed"
        {
            array.split_into_shards(&only["configuration"])?;
            codecs = items(&only["configuration"]["codecs"]);
        }
        codecs.iter().try_for_each(|codec| array.add_codec(codec)).map(|()| array)
    }

    fn split_into_shards(&mut self, sharding: &Value) -> ReadResult<()> {
        let outer = std::mem::replace(&mut self.chunk, lengths(&sharding["chunk_shape"])?);
        if outer.len() != self.chunk.len() || outer.iter().zip(&self.chunk).any(|(shard, chunk)| shard % chunk != 0) {
            return Err(Fault::damaged("its chunks do not fill its shards"));
        }
        let is_little = |codec: &Value| name(codec) == "bytes" && codec["configuration"]["endian"] != "big";
        let index_has_checksum = match items(&sharding["index_codecs"]) {
            [first] if is_little(first) => false,
            [first, second] if is_little(first) && name(second) == "crc32c" => true,
            _ => return Err(unread("index of shards", &sharding["index_codecs"])),
        };
        let chunks = outer.iter().zip(&self.chunk).map(|(shard, chunk)| shard / chunk).collect();
        self.shard = Some(Shard { chunks, index_is_first: sharding["index_location"] == "start", index_has_checksum });
        Ok(())
    }

    fn add_codec(&mut self, codec: &Value) -> ReadResult<()> {
        match name(codec).as_str() {
            Some("bytes") => self.big_endian = codec["configuration"]["endian"] == "big",
            Some("transpose") => {
                let axis = |entry: &Value| self.order.get(usize::try_from(entry.as_u64()?).ok()?).copied();
                let order: Vec<usize> = items(&codec["configuration"]["order"]).iter().map_while(axis).collect();
                if order.len() != self.order.len() || self.order.iter().any(|axis| !order.contains(axis)) {
                    return Err(Fault::damaged("its order of axes does not name each once"));
                }
                self.order = order;
            }
            _ => self.steps.push(step(name(codec))?),
        }
        Ok(())
    }
}

/// The name of a codec or another extension, which may stand for all of it.
fn name(extension: &Value) -> &Value {
    if extension.is_string() { extension } else { &extension["name"] }
}

fn unread(what: &str, which: &Value) -> Fault {
    Fault::refused(format!("the Zarr {what} {which} is not read; save it again with zarr's defaults"))
}

fn lengths(list: &Value) -> ReadResult<Vec<usize>> {
    let length = |entry: &Value| usize::try_from(entry.as_u64()?).ok().filter(|&len| len > 0);
    let lengths = items(list).iter().map(length).collect::<Option<Vec<_>>>();
    let lengths = lengths.filter(|lengths| (2..=MAX_AXES).contains(&lengths.len()));
    lengths.ok_or_else(|| Fault::refused(format!("the shape {list} is not that of an image, of 2 to {MAX_AXES} axes")))
}

fn dtype(kind: u8, bits: usize) -> Option<Dtype> {
    let formats = [(b'u', SampleFormat::Uint), (b'i', SampleFormat::Int), (b'f', SampleFormat::IEEEFP)];
    let (_, format) = formats.into_iter().find(|format| format.0 == kind)?;
    Dtype::new(format, bits).ok().filter(|dtype| 8 * dtype.bytes() == bits)
}

fn step(name: &Value) -> ReadResult<Step> {
    Ok(match name.as_str().map(|name| name.trim_start_matches("numcodecs.")) {
        Some("blosc") => Step::Blosc,
        Some("gzip") => Step::Gzip,
        Some("zlib") => Step::Zlib,
        Some("zstd") => Step::Zstd,
        Some("lz4") => Step::Lz4,
        Some("crc32c") if name == "crc32c" => Step::Crc32c,
        _ => return Err(unread("codec", name)),
    })
}

fn fill(value: &Value, dtype: Dtype) -> Option<Vec<u8>> {
    let real = || value.as_f64().or_else(|| value.as_str()?.parse().ok());
    let bits = match (value, dtype) {
        (Value::Null, _) => 0,
        (Value::Bool(set), _) => (*set).into(),
        (Value::String(text), _) if text.starts_with("0x") => u64::from_str_radix(&text[2..], 16).ok()?,
        (_, Dtype::F16) => half::f16::from_f64(real()?).to_bits().into(),
        (_, Dtype::F32) => (real()? as f32).to_bits().into(),
        (_, Dtype::F64) => real()?.to_bits(),
        _ => value.as_u64().or(value.as_i64().or(value.as_f64().map(|real| real as i64)).map(i64::cast_unsigned))?,
    };
    Some(bits.to_le_bytes()[..dtype.bytes()].to_vec())
}
