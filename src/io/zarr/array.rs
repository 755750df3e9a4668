//! One Zarr array, in either version of the format. The crate `zarrs` interprets its metadata and decodes its chunks.

use super::files::Files;
use crate::io::dtype::Dtype;
use crate::io::fault::{Fault, ReadResult};
use crate::io::zarr_group::{ARRAY, NODE, attributes, items, read_json};
use serde_json::Value;
use std::fmt::Display;
use std::io;
use std::num::NonZeroU64;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use zarrs::array::codec::bytes_to_bytes::blosc::blosc_validate;
use zarrs::array::{
    ArrayCreateError, ArrayError, ArrayMetadata, ArrayShardedExt, ArrayShardedReadableExt,
    ArrayShardedReadableExtCache, ArrayToBytesCodecTraits, CodecChain, CodecError, CodecOptions, DataType, data_type,
};
use zarrs::metadata_ext::codec::sharding::ShardingCodecConfigurationV1;
use zarrs::storage::byte_range::ByteRange;
use zarrs::storage::store::MemoryStore;
use zarrs::storage::{ReadableStorageTraits, StorageError, StoreKey, WritableStorageTraits};

/// The most axes of an array.
const MAX_AXES: usize = 5;
/// The most bytes in one decoded chunk, or in the index of one shard.
const MAX_CHUNK_BYTES: usize = i32::MAX as usize;
/// What the index of a shard gives for a chunk that is not stored.
const ABSENT: ByteRange = ByteRange::FromStart(u64::MAX, Some(u64::MAX));

#[derive(Debug)]
pub(super) struct Array {
    pub folder: PathBuf,
    pub shape: Vec<usize>,
    /// The names of the axes. Empty if the array gives none.
    pub names: Vec<String>,
    pub dtype: Dtype,
    /// The shape of what is decoded at once. In a sharded array, several such chunks share one file.
    pub chunk: Vec<usize>,
    /// The number of chunks in one file, along each axis.
    chunks_in_file: Vec<usize>,
    codecs: Arc<CodecChain>,
    stored: zarrs::array::Array<Files>,
}

impl Array {
    /// The array in a folder, unless the folder holds none.
    pub fn open(folder: &Path) -> ReadResult<Option<Self>> {
        let (new, old) = (read_json(folder, NODE)?, read_json(folder, ARRAY)?);
        let (name, names, own) = match new["node_type"] == "array" {
            true => (NODE, new["dimension_names"].clone(), new),
            false if old.is_null() => return Ok(None),
            false => (ARRAY, attributes(folder)?["_ARRAY_DIMENSIONS"].clone(), old),
        };
        let shape = lengths(&own["shape"])?;
        let file =
            lengths(if name == NODE { &own["chunk_grid"]["configuration"]["chunk_shape"] } else { &own["chunks"] })?;
        let parsed = interpret(name, &own)?;
        let dtype = dtype(parsed.data_type()).ok_or_else(|| unread(format!("its type is {}", parsed.data_type())))?;
        let (chunk, codecs) = match parsed.metadata() {
            ArrayMetadata::V3(metadata) if parsed.is_exclusively_sharded() => {
                let inner: ShardingCodecConfigurationV1 = metadata.codecs[0].to_configuration().map_err(unread)?;
                let codecs = CodecChain::from_metadata(&inner.codecs).map_err(unread)?;
                (lengths(&own["codecs"][0]["configuration"]["chunk_shape"])?, Arc::new(codecs))
            }
            _ => (file.clone(), parsed.codecs()),
        };
        // The sizes within a shard can be checked only if the shard lies open in its file.
        if codecs.array_to_bytes_codec().as_any().is::<zarrs::array::codec::ShardingCodec>() {
            return Err(unread("its shards are nested, or encoded as a whole"));
        } else if chunk.len() != shape.len() || file.iter().zip(&chunk).any(|(file, chunk)| file % chunk != 0) {
            return Err(Fault::damaged("its chunks do not fit its axes or its shards"));
        }
        let chunks_in_file: Vec<usize> = file.iter().zip(&chunk).map(|(file, chunk)| file / chunk).collect();
        if bytes(&chunk, dtype.bytes()).max(bytes(&chunks_in_file, 16)) > MAX_CHUNK_BYTES {
            return Err(Fault::too_large(format!("a chunk has more than the limit of {MAX_CHUNK_BYTES} bytes")));
        }
        let files = Files { folder: folder.into(), most_bytes: most_stored(&chunk, dtype, &chunks_in_file) as u64 };
        let names = items(&names).iter().map(|name| name.as_str().unwrap_or_default().into()).collect();
        let stored = parsed.with_storage(Arc::new(files));
        Ok(Some(Self { folder: folder.into(), shape, names, dtype, chunk, chunks_in_file, codecs, stored }))
    }

    /// The bytes of the value of every chunk that is not stored.
    pub fn fill(&self) -> &[u8] {
        self.stored.fill_value().as_ne_bytes()
    }

    /// The most bytes that are read at once.
    pub fn most_stored(&self) -> usize {
        most_stored(&self.chunk, self.dtype, &self.chunks_in_file)
    }

    /// The name of the file that holds the chunk at a position.
    pub fn key(&self, position: &[usize]) -> StoreKey {
        let file = position.iter().zip(&self.chunks_in_file).map(|(at, count)| (at / count) as u64);
        self.stored.chunk_key(&file.collect::<Vec<_>>())
    }

    /// The bytes of the chunk at a position as they are stored, if they are.
    fn encoded(&self, position: &[usize]) -> ReadResult<Option<Vec<u8>>> {
        let indices: Vec<u64> = position.iter().map(|&at| at as u64).collect();
        // The crate's own reading of a chunk in a shard would pass over its checksum.
        let range = match self.stored.is_sharded() {
            true => self.stored.subchunk_byte_range(&ArrayShardedReadableExtCache::new(&self.stored), &indices),
            false => Ok(Some(ByteRange::FromStart(0, None))),
        };
        let Some(range) = range.map_err(unfetched)?.filter(|&range| range != ABSENT) else { return Ok(None) };
        Ok(self.stored.storage().get_partial(&self.key(position), range).map_err(unfetched)?.map(Vec::from))
    }

    /// The values of the chunk at a position, with the last axis running fastest, unless it is not stored.
    pub fn decode(&self, position: &[usize]) -> ReadResult<Option<Vec<u8>>> {
        let Some(encoded) = self.encoded(position)? else { return Ok(None) };
        // The crate allocates whatever a frame claims to hold, and a damaged claim would end the process. A frame of
        // zstd that does not state its size counts as whole blocks.
        let claimed = zstd::bulk::Decompressor::upper_bound(&encoded).or_else(|| blosc_validate(&encoded));
        if claimed > Some(4 * self.most_stored() + (1 << 20)) {
            return Err(Fault::undecodable("the chunk claims to hold more than its shape"));
        }
        let shape: Vec<NonZeroU64> = self.chunk.iter().filter_map(|&len| NonZeroU64::new(len as u64)).collect();
        let (kind, fill) = (self.stored.data_type(), self.stored.fill_value());
        let options = CodecOptions::default().with_concurrent_target(1);
        let values = self.codecs.decode(encoded.into(), &shape, kind, fill, &options).map_err(Fault::undecodable)?;
        let values = values.into_fixed().map_err(Fault::undecodable)?.into_owned();
        match bytes(&self.chunk, self.dtype.bytes()) {
            expected if expected == values.len() => Ok(Some(values)),
            expected => Err(Fault::undecodable(format!("the chunk holds {} bytes, and not {expected}", values.len()))),
        }
    }
}

/// The array that the file of this `name` describes, without its chunks.
fn interpret(name: &str, metadata: &Value) -> ReadResult<zarrs::array::Array<MemoryStore>> {
    let (store, key) = (MemoryStore::new(), StoreKey::new(name).expect("it is a plain name"));
    store.set(&key, metadata.to_string().into()).map_err(Fault::damaged)?;
    zarrs::array::Array::open(Arc::new(store), "/").map_err(|error| match error {
        ArrayCreateError::StorageError(error) => Fault::damaged(error),
        other => unread(other),
    })
}

fn bytes(lengths: &[usize], each: usize) -> usize {
    lengths.iter().fold(each, |all, &len| all.saturating_mul(len))
}

/// The most bytes that a chunk can have once it is encoded, or the index of its shard.
fn most_stored(chunk: &[usize], dtype: Dtype, chunks_in_file: &[usize]) -> usize {
    let plain = bytes(chunk, dtype.bytes()).max(bytes(chunks_in_file, 16));
    plain + plain / 8 + 4096
}

/// The fault of a chunk that was not fetched. A failure of the system is no damage to the file.
fn unfetched(error: impl Into<ArrayError>) -> Fault {
    match error.into() {
        ArrayError::StorageError(StorageError::IOError(error))
        | ArrayError::CodecError(CodecError::StorageError(StorageError::IOError(error)))
            if error.raw_os_error().is_some() =>
        {
            io::Error::new(error.kind(), error).into()
        }
        other => Fault::undecodable(other),
    }
}

fn unread(cause: impl Display) -> Fault {
    Fault::refused(format!("this Zarr is not read ({cause}); save it again with zarr's defaults"))
}

fn lengths(list: &Value) -> ReadResult<Vec<usize>> {
    let length = |entry: &Value| usize::try_from(entry.as_u64()?).ok().filter(|&len| (1..1 << 48).contains(&len));
    let lengths = items(list).iter().map(length).collect::<Option<Vec<_>>>();
    let lengths = lengths.filter(|lengths| (2..=MAX_AXES).contains(&lengths.len()));
    lengths.ok_or_else(|| Fault::refused(format!("the shape {list} is not that of an image, of 2 to {MAX_AXES} axes")))
}

fn dtype(kind: &DataType) -> Option<Dtype> {
    let known = [
        (data_type::bool(), Dtype::Bool),
        (data_type::uint8(), Dtype::U8),
        (data_type::uint16(), Dtype::U16),
        (data_type::uint32(), Dtype::U32),
        (data_type::uint64(), Dtype::U64),
        (data_type::int8(), Dtype::I8),
        (data_type::int16(), Dtype::I16),
        (data_type::int32(), Dtype::I32),
        (data_type::int64(), Dtype::I64),
        (data_type::float16(), Dtype::F16),
        (data_type::float32(), Dtype::F32),
        (data_type::float64(), Dtype::F64),
    ];
    known.into_iter().find(|known| known.0 == *kind).map(|known| known.1)
}
