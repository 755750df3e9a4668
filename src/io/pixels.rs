//! Reads stored planes into arrays, several bands at a time. A band is a strip, or a row of tiles.

use super::axes::Shape;
use super::fault::ReadResult;
use super::limits::require_memory;
use super::metadata::Contents;
use super::page::Page;
use crate::pages;
use ndarray::{ArrayViewD, Axis};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most bands that are decoded at once.
const MAX_PARALLEL_BANDS: u64 = 64;
/// Fewer bands are decoded at once if they would need more memory than this together.
const PARALLEL_BYTES: u64 = 256 << 20;
/// The memory that it takes to list one band of one plane for reading, in bytes.
const LISTED_BAND_BYTES: u64 = 256;

/// A function that fills a row from little-endian samples, given their bytes and the distance between their starts.
pub(super) type Convert<'a, T> = &'a (dyn Fn(&[u8], usize, &mut [T]) + Sync);

/// The rows of each plane that one band fills, with the index of that plane's sample in a stored pixel.
type Targets<'a, T> = Vec<(usize, &'a mut [T])>;

/// An open file, and what is needed to read its pixels.
#[derive(Debug)]
pub(super) struct Pixels {
    file: Mutex<File>,
    pub contents: Contents,
    /// The most memory that decoding any one chunk needs, in bytes.
    chunk_bytes: u64,
    /// The most bands in any one plane.
    bands_in_plane: usize,
}

impl Pixels {
    pub fn new(file: File, contents: Contents) -> Self {
        let (mut chunk_bytes, mut bands_in_plane) = (1, 1);
        // Of the pages that share their list of chunks, only the first is examined.
        for alike in contents.pages.chunk_by(|a, b| Arc::ptr_eq(&a.chunks, &b.chunks)) {
            let page = &alike[0];
            let longest = page.chunks.iter().map(|chunk| chunk.end - chunk.start).max().unwrap_or(0);
            chunk_bytes = page.bytes_to_decode(longest).max(chunk_bytes);
            bands_in_plane = page.chunk_grid()[0].max(bands_in_plane);
        }
        Self { file: file.into(), contents, chunk_bytes, bands_in_plane }
    }

    /// Reads some slices of one time point, into one array for each of `channels`.
    pub fn read<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let axes = &self.contents.axes;
        if axes.is_transposed() {
            return self.read_transposed(time, channels, slices, convert);
        }
        self.require_memory_to_list(channels.len() * slices.len())?;
        let planes = |&channel: &usize| slices.clone().map(|z| axes.plane([time, channel, z])).collect();
        self.read_planes(&channels.iter().map(planes).collect::<Vec<_>>(), convert)
    }

    /// The bytes that [`Self::read`] needs beside its result, for values of `size` bytes.
    pub fn working_bytes(&self, size: usize) -> u64 {
        let axes = &self.contents.axes;
        let whole = axes.all().iter().fold(size as u64, |bytes, axis| bytes.saturating_mul(axis.1 as u64));
        let decoding = self.chunk_bytes.saturating_mul(self.parallel_bands() as u64);
        decoding.saturating_add(if axes.is_transposed() { whole } else { 0 })
    }

    /// The most bands that are decoded at once, however many threads there are.
    fn parallel_bands(&self) -> usize {
        let pages = &self.contents.pages;
        let bands_in_file = pages.len() * pages[0].samples / pages[0].interleaved() * self.bands_in_plane;
        ((PARALLEL_BYTES / self.chunk_bytes).clamp(1, MAX_PARALLEL_BANDS) as usize).min(bands_in_file)
    }

    /// Refuses to read planes whose bands are too many to list. In a narrow image the list outweighs the pixels.
    fn require_memory_to_list(&self, planes: usize) -> ReadResult<()> {
        let bands = (planes as u64).saturating_mul(self.bands_in_plane as u64);
        require_memory("the list of its strips", bands.saturating_mul(LISTED_BAND_BYTES))
    }

    /// Reads from a file whose axes are transposed. Every plane of the image crosses every page, so all are read.
    fn read_transposed<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let Contents { pages, axes, .. } = &self.contents;
        let stored_planes = pages.len() * pages[0].samples;
        self.require_memory_to_list(stored_planes)?;
        let all = self.read_planes(&[(0..stored_planes).collect()], convert)?.remove(0);
        let lengths: Vec<usize> = axes.all().iter().map(|axis| axis.1).collect();
        let all = ArrayViewD::from_shape(lengths, &all).expect("the axes cover the file");
        let plane = |channel, z| {
            let mut plane = all.clone();
            for (axis, at) in axes.position([time, channel, z]).into_iter().enumerate() {
                if !"YX".contains(axes.all()[axis].0) {
                    plane.collapse_axis(Axis(axis), at);
                }
            }
            plane.into_iter().copied()
        };
        let Shape { y, x, .. } = axes.shape();
        let volume = |&channel: &usize| {
            let mut values = Vec::with_capacity(slices.len() * y * x);
            values.extend(slices.clone().flat_map(|z| plane(channel, z)));
            values
        };
        Ok(channels.iter().map(volume).collect())
    }

    /// Reads each list of stored planes into one array. A chunk that several planes share is decoded once.
    fn read_planes<T: Copy + Default + Send>(
        &self,
        lists: &[Vec<usize>],
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let pages = &self.contents.pages;
        let Page { size: [height, width], samples, .. } = pages[0];
        let mut arrays: Vec<Vec<T>> = lists.iter().map(|list| pages::zeros(list.len() * height * width)).collect();
        let mut bands: BTreeMap<(usize, usize), Targets<T>> = BTreeMap::new();
        for (list, array) in lists.iter().zip(&mut arrays) {
            for (plane, values) in list.iter().zip(array.chunks_mut(height * width)) {
                let (index, sample) = (plane / samples, plane % samples);
                let page = &pages[index];
                let (first, place) = if page.planar { (sample * page.chunk_grid()[0], 0) } else { (0, sample) };
                for (band, rows) in values.chunks_mut(page.chunk_size[0] * width).enumerate() {
                    bands.entry((index, first + band)).or_default().push((place, rows));
                }
            }
        }
        let bands: Vec<_> = bands.into_iter().collect();
        let read = |((index, band), targets)| self.read_band(&pages[index], band, targets, convert).err();
        let bands_in_task = bands.len().div_ceil(self.parallel_bands());
        bands.into_par_iter().with_min_len(bands_in_task).find_map_first(read).map_or(Ok(arrays), Err)
    }

    fn read_band<T>(&self, page: &Page, band: usize, mut targets: Targets<T>, convert: Convert<T>) -> ReadResult<()> {
        let ([down, across], width, columns) = (page.chunk_grid(), page.size[1], page.chunk_size[1]);
        let step = page.interleaved() * page.dtype.bytes();
        for (column, chunk) in page.chunks[band * across..][..across].iter().enumerate() {
            let mut stored = vec![0; (chunk.end - chunk.start) as usize];
            {
                let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
                file.seek(SeekFrom::Start(chunk.start + page.shift))?;
                file.read_exact(&mut stored)?;
            }
            let bytes = page.decode(stored, page.rows_in(band % down))?;
            let span = column * columns..width.min((column + 1) * columns);
            for (place, rows) in &mut targets {
                for (row, samples) in rows.chunks_mut(width).zip(bytes.chunks(columns * step)) {
                    convert(&samples[*place * page.dtype.bytes()..], step, &mut row[span.clone()]);
                }
            }
        }
        Ok(())
    }
}
