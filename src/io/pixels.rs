//! Reads stored planes into arrays, several strips or rows of tiles at a time.

use super::fault::Outcome;
use super::metadata::Contents;
use super::page::Page;
use crate::pages;
use ndarray::{ArrayViewD, Axis};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Mutex, PoisonError};

/// Fills a row from the little-endian samples that start every so many bytes.
pub(super) type Convert<'a, T> = &'a (dyn Fn(&[u8], usize, &mut [T]) + Sync);

/// The rows that one band of chunks fills, each with its sample's place in a stored pixel.
type Targets<'a, T> = Vec<(usize, &'a mut [T])>;

#[derive(Debug)]
pub(super) struct Pixels {
    file: Mutex<File>,
    pub contents: Contents,
    /// In bytes, once decoded.
    largest_chunk: u64,
}

impl Pixels {
    pub fn new(file: File, contents: Contents) -> Self {
        let chunk = |page: &Page| page.chunk_size[0] * page.chunk_size[1] * page.interleaved() * page.dtype.bytes();
        Self { file: file.into(), largest_chunk: contents.pages.iter().map(chunk).max().unwrap_or(0) as u64, contents }
    }

    /// For each of `channels`, some slices of one time point.
    pub fn read<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        convert: Convert<T>,
    ) -> Outcome<Vec<Vec<T>>> {
        let axes = &self.contents.axes;
        if !axes.is_upright() {
            return self.read_turned(time, channels, slices, convert);
        }
        let planes = |&channel: &usize| slices.clone().map(|z| axes.plane([time, channel, z])).collect();
        self.read_planes(&channels.iter().map(planes).collect::<Vec<_>>(), convert)
    }

    /// The bytes that [`Self::read`] needs beside its result, for values of `size` bytes.
    pub fn working_bytes(&self, size: usize) -> u64 {
        let axes = &self.contents.axes;
        let whole = axes.all().iter().fold(size as u64, |bytes, axis| bytes.saturating_mul(axis.1 as u64));
        (2 * self.largest_chunk).saturating_add(if axes.is_upright() { 0 } else { whole })
    }

    /// Every plane of the image crosses every page, so the whole file is read.
    fn read_turned<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        convert: Convert<T>,
    ) -> Outcome<Vec<Vec<T>>> {
        let Contents { pages, axes, .. } = &self.contents;
        let all = self.read_planes(&[(0..pages.len() * pages[0].samples).collect()], convert)?.remove(0);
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
        Ok(channels.iter().map(|&channel| slices.clone().flat_map(|z| plane(channel, z)).collect()).collect())
    }

    /// One array for each list of stored planes. A chunk that several of them share is decoded once.
    fn read_planes<T: Copy + Default + Send>(&self, lists: &[Vec<usize>], convert: Convert<T>) -> Outcome<Vec<Vec<T>>> {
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
        bands.into_par_iter().find_map_first(read).map_or(Ok(arrays), Err)
    }

    fn read_band<T>(&self, page: &Page, band: usize, mut targets: Targets<T>, convert: Convert<T>) -> Outcome<()> {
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
