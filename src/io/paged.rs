//! The store of a TIFF, PNG or JPEG file, whose planes are the samples of its pages.

use super::codecs::Codec;
use super::fault::ReadResult;
use super::page::Page;
use super::store::{Area, Block, Store};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex, PoisonError};

/// An uncompressed chunk is read in bands of about this many bytes.
const RAW_BAND_BYTES: usize = 1 << 20;
/// Uncompressed rows are read one by one if that passes over at least this many bytes of each.
const WORTH_SKIPPING: usize = 8 << 10;

/// The pages of one level. A group is a page, or one sample of a planar page.
#[derive(Debug)]
pub(super) struct Paged {
    file: Arc<Mutex<File>>,
    pages: Vec<Page>,
    bytes_to_decode: u64,
}

impl Paged {
    pub fn new(file: Arc<Mutex<File>>, pages: Vec<Page>) -> Self {
        let needed = |page: &Page| match page.codec {
            // Unpacking can make a byte of each bit.
            Codec::None => (band_rows(page) * page.row_bytes()) as u64 * if page.is_packed() { 9 } else { 1 },
            _ => page.bytes_to_decode(page.chunks.iter().map(|chunk| chunk.end - chunk.start).max().unwrap_or(0)),
        };
        // Of the pages that share their list of chunks, only the first is examined.
        let distinct = pages.chunk_by(|a, b| Arc::ptr_eq(&a.chunks, &b.chunks));
        Self { bytes_to_decode: distinct.map(|alike| needed(&alike[0])).fold(1, u64::max), file, pages }
    }

    /// The index of a group's page, and that page.
    fn page(&self, group: usize) -> (usize, &Page) {
        let index = group / self.pages[0].samples;
        (index, &self.pages[index])
    }

    /// Reads `count` pieces of `len` bytes, which start `step` bytes apart.
    fn read(&self, start: u64, len: usize, step: usize, count: usize) -> ReadResult<Vec<u8>> {
        let mut bytes = vec![0; len * count];
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        for (index, piece) in bytes.chunks_mut(if len == step { len * count } else { len }.max(1)).enumerate() {
            file.seek(SeekFrom::Start(start + (index * step) as u64))?;
            file.read_exact(piece)?;
        }
        Ok(bytes)
    }

    fn decode_chunk(&self, page: &Page, chunk: usize, area: &Area) -> ReadResult<Block> {
        let (stored, mut whole) = (&page.chunks[chunk], page.area_of(chunk));
        let (start, len) = (stored.start + page.shift, (stored.end - stored.start) as usize);
        let (step, mut columns) = (page.interleaved() * page.dtype.bytes(), page.chunk_size[1]);
        let bytes = if len == 0 {
            (whole, columns) = (area.clone(), area[1].len());
            vec![0; area[0].len() * columns * step]
        } else if page.codec != Codec::None {
            page.decode(self.read(start, len, len, 1)?, whole[0].len())?
        } else {
            let (rows, row_bytes) = (area[0].len(), page.row_bytes());
            let mut start = start + ((area[0].start - whole[0].start) * row_bytes) as u64;
            if !page.is_packed() && (columns - area[1].len()) * step >= WORTH_SKIPPING {
                start += ((area[1].start - whole[1].start) * step) as u64;
                (whole[1], columns) = (area[1].clone(), area[1].len());
            }
            whole[0] = area[0].clone();
            let part = Page { chunk_size: [rows, columns], ..page.clone() };
            part.decode(self.read(start, part.row_bytes(), row_bytes, rows)?, rows)?
        };
        Ok(Block { bytes, area: whole, strides: [page.dtype.bytes(), columns * step, step] })
    }
}

/// The most rows in one band.
fn band_rows(page: &Page) -> usize {
    match page.codec {
        Codec::None => (RAW_BAND_BYTES / page.row_bytes()).clamp(1, page.chunk_size[0]),
        _ => page.chunk_size[0],
    }
}

impl Store for Paged {
    fn locate(&self, plane: usize) -> (usize, usize) {
        let (page, sample) = (self.page(plane).1, plane % self.pages[0].samples);
        if page.planar { (plane, 0) } else { (plane - sample, sample) }
    }

    fn band_end(&self, group: usize, row: usize) -> usize {
        let page = self.page(group).1;
        let within = row % page.chunk_size[0];
        row - within + (within + 1).next_multiple_of(band_rows(page)).min(page.chunk_size[0])
    }

    fn chunk_width(&self, group: usize) -> usize {
        self.page(group).1.chunk_size[1]
    }

    fn decode(&self, group: usize, area: &Area) -> ReadResult<Block> {
        let (index, page) = self.page(group);
        let ([down, across], sample) = (page.chunk_grid(), group % page.samples);
        let [band, column] = [0, 1].map(|axis| area[axis].start / page.chunk_size[axis]);
        let chunk = (sample * down + band) * across + column;
        self.decode_chunk(page, chunk, area).map_err(|fault| match self.pages.len() * page.chunks.len() {
            1 => fault,
            _ => fault.at(page.name_of(chunk, index)),
        })
    }

    fn chunk_count(&self) -> usize {
        let page = &self.pages[0];
        (self.pages.len() * page.chunks.len()).saturating_mul(page.chunk_size[0].div_ceil(band_rows(page)))
    }

    fn bytes_to_decode(&self) -> u64 {
        self.bytes_to_decode
    }
}
