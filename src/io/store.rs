//! What the formats have in common: planes that are cut into chunks, each of which is decoded by itself.

use super::fault::ReadResult;
use rustc_hash::FxHashMap;
use std::collections::VecDeque;
use std::fmt::Debug;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// Some rows and some columns of a plane.
pub(super) type Area = [Range<usize>; 2];

/// The stored planes of one level of an image. Planes that share their chunks are a group, such as the colours of
/// a page. A band is the rows of a group that are decoded together: a strip, or a row of tiles.
pub(super) trait Store: Debug + Send + Sync {
    /// The group of a stored plane, and the plane's place in it.
    fn locate(&self, plane: usize) -> (usize, usize);

    /// The row just after the band that holds `row`.
    fn band_end(&self, group: usize, row: usize) -> usize;

    /// The width of a chunk in pixels.
    fn chunk_width(&self, group: usize) -> usize;

    /// Decodes at least `area`, which lies within one band and one chunk. A fault names that chunk.
    fn decode(&self, group: usize, area: &Area) -> ReadResult<Block>;

    /// The number of bands in all groups, times the chunks across each.
    fn chunk_count(&self) -> usize;

    /// The most memory that one call of [`Self::decode`] needs, in bytes.
    fn bytes_to_decode(&self) -> u64;
}

/// Decoded samples of a group of planes, in little-endian order.
#[derive(Debug)]
pub(super) struct Block {
    pub bytes: Vec<u8>,
    pub area: Area,
    /// The distance in bytes to the next plane, row and column.
    pub strides: [usize; 3],
}

impl Block {
    /// The bytes from one sample on.
    pub fn starting_at(&self, place: usize, row: usize, column: usize) -> &[u8] {
        let [plane, down, across] = self.strides;
        &self.bytes[place * plane + (row - self.area[0].start) * down + (column - self.area[1].start) * across..]
    }
}

/// Keeps the latest blocks that a window used only in part, since the next window may need the rest.
#[derive(Debug)]
pub(super) struct Cache {
    /// The most bytes to keep.
    budget: usize,
    kept: Mutex<Kept>,
}

/// The group, the end of the band and the column of a chunk.
type Key = [usize; 3];

#[derive(Debug, Default)]
struct Kept {
    blocks: FxHashMap<Key, Arc<Block>>,
    /// The keys, oldest first.
    order: VecDeque<Key>,
    bytes: usize,
}

impl Cache {
    /// The memory that it takes to list one block, in bytes.
    const ENTRY_BYTES: usize = 256;

    pub fn new(budget: usize) -> Self {
        Self { budget, kept: Mutex::default() }
    }

    /// What [`Store::decode`] gives, from memory if it is there.
    pub fn decode(&self, store: &dyn Store, group: usize, area: &Area) -> ReadResult<Arc<Block>> {
        let key = [group, store.band_end(group, area[0].start), area[1].start / store.chunk_width(group)];
        let lock = || self.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let covers = |own: &Area| own.iter().zip(area).all(|(a, b)| a.start <= b.start && b.end <= a.end);
        if let Some(block) = lock().blocks.get(&key).filter(|block| covers(&block.area)) {
            return Ok(block.clone());
        }
        let block = Arc::new(store.decode(group, area)?);
        let size = |block: &Block| block.bytes.capacity() + Self::ENTRY_BYTES;
        let mut kept = lock();
        if block.area != *area && size(&block) <= self.budget && !kept.blocks.contains_key(&key) {
            kept.bytes += size(&block);
            kept.blocks.insert(key, block.clone());
            kept.order.push_back(key);
            while kept.bytes > self.budget {
                let oldest = kept.order.pop_front().expect("the bytes are those of some block");
                kept.bytes -= kept.blocks.remove(&oldest).map_or(0, |block| size(&block));
            }
        }
        Ok(block)
    }
}
