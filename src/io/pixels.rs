//! Reads a window of an image into arrays. Only the chunks that it touches are decoded, several at a time.

use super::axes::Axes;
use super::fault::ReadResult;
use super::limits::MemoryTally;
use super::store::{Area, Cache, Store};
use crate::geometry::Bounds;
use crate::pages;
use ndarray::{ArrayViewD, Axis, Slice};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

/// The most chunks that are decoded at once.
const MAX_PARALLEL_CHUNKS: u64 = 64;
/// Fewer chunks are decoded at once if they would need more memory than this together.
const PARALLEL_BYTES: u64 = 256 << 20;
/// The memory that it takes to list one band of one plane for reading, in bytes.
const LISTED_BAND_BYTES: u64 = 256;

/// A function that fills a row from little-endian samples, given their bytes and the distance between their starts.
pub(super) type Convert<'a, T> = &'a (dyn Fn(&[u8], usize, &mut [T]) + Sync);

/// The rows of each plane that one band fills, with that plane's place in its group.
type Targets<'a, T> = Vec<(usize, &'a mut [T])>;

/// The pixels of one level of an image.
#[derive(Clone, Debug)]
pub(super) struct Pixels {
    pub axes: Axes,
    /// How many pixels of the full-size image one of these spans, along z, y and x.
    pub shrinkage: [f64; 3],
    store: Arc<dyn Store>,
    cache: Option<Arc<Cache>>,
}

impl Pixels {
    pub fn new(axes: Axes, shrinkage: [f64; 3], store: impl Store + 'static) -> Self {
        Self { axes, shrinkage, store: Arc::new(store), cache: None }
    }

    /// Keeps up to `bytes` of the chunks that a window has used in part.
    pub fn cache(&mut self, bytes: u64) {
        self.cache = Some(Arc::new(Cache::new(bytes.try_into().unwrap_or(usize::MAX))));
    }

    /// Reads a window of one time point, into one array for each of `channels`.
    pub fn read<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        window: Bounds,
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let [slices, area @ ..] = [0, 1, 2].map(|axis| window.low[axis] as usize..window.high[axis] as usize);
        if window.is_empty() {
            return Ok(vec![Vec::new(); channels.len()]);
        } else if self.axes.is_transposed() {
            return self.read_transposed(time, channels, slices, &area, convert);
        }
        let planes = |&channel: &usize| slices.clone().map(|z| self.axes.plane([time, channel, z])).collect();
        self.read_planes(&channels.iter().map(planes).collect::<Vec<_>>(), &area, convert)
    }

    /// The bytes that [`Self::read`] needs beside its result, for values of `size` bytes.
    pub fn working_bytes(&self, size: usize) -> u64 {
        let samples = self.axes.all().iter().fold(1u64, |all, axis| all.saturating_mul(axis.1 as u64));
        let threads = std::thread::available_parallelism().map_or(1, usize::from);
        let threads = rayon::current_thread_index().map_or(threads, |_| rayon::current_num_threads());
        let at_once = self.parallel().min(threads).min(self.store.chunk_count());
        let decoding = self.store.bytes_to_decode().saturating_mul(at_once as u64);
        decoding.saturating_add(if self.axes.is_transposed() { samples.saturating_mul(size as u64) } else { 0 })
    }

    /// The most chunks that are decoded at once, however many threads there are.
    fn parallel(&self) -> usize {
        (PARALLEL_BYTES / self.store.bytes_to_decode()).clamp(1, MAX_PARALLEL_CHUNKS) as usize
    }

    /// Reads from a file whose axes are transposed. Every plane of the image crosses every page, so all are read.
    fn read_transposed<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        slices: Range<usize>,
        area: &Area,
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let axes = &self.axes;
        let lengths: Vec<usize> = axes.all().iter().map(|axis| axis.1).collect();
        let planes = (0..lengths[..lengths.len() - 2].iter().product()).collect();
        let all = self.read_planes(&[planes], &axes.page().map(|len| 0..len), convert)?.remove(0);
        let all = ArrayViewD::from_shape(lengths, &all).expect("the axes cover the file");
        let plane = |channel, z| {
            let mut plane = all.clone();
            for (axis, at) in axes.position([time, channel, z]).into_iter().enumerate() {
                let range = "YX".find(axes.all()[axis].0).map_or(at..at + 1, |side| area[side].clone());
                plane.slice_axis_inplace(Axis(axis), Slice::from(range));
            }
            plane.into_iter().copied()
        };
        let volume = |&channel: &usize| {
            let mut values = Vec::with_capacity(slices.len() * area[0].len() * area[1].len());
            values.extend(slices.clone().flat_map(|z| plane(channel, z)));
            values
        };
        Ok(channels.iter().map(volume).collect())
    }

    /// Reads an area of each list of stored planes into one array. A chunk that several planes share is decoded once.
    fn read_planes<T: Copy + Default + Send>(
        &self,
        lists: &[Vec<usize>],
        [rows, columns]: &Area,
        convert: Convert<T>,
    ) -> ReadResult<Vec<Vec<T>>> {
        let pixels = rows.len() * columns.len();
        let mut arrays: Vec<Vec<T>> = lists.iter().map(|list| pages::zeros(list.len() * pixels)).collect();
        // In a narrow image, this list outweighs the pixels.
        let (mut bands, mut listed) = (BTreeMap::<[usize; 3], Targets<T>>::new(), MemoryTally::default());
        for (list, array) in lists.iter().zip(&mut arrays) {
            for (&plane, mut rest) in list.iter().zip(array.chunks_mut(pixels)) {
                let (group, place) = self.store.locate(plane);
                for band in pieces(rows, |row| self.store.band_end(group, row)) {
                    listed.add("the list of its strips", LISTED_BAND_BYTES)?;
                    let values = rest.split_off_mut(..band.len() * columns.len()).expect("the bands fill the rows");
                    bands.entry([group, band.start, band.end]).or_default().push((place, values));
                }
            }
        }
        let bands: Vec<_> = bands.into_iter().collect();
        let (bands_in_task, tasks_in_band) = (bands.len().div_ceil(self.parallel()), self.parallel() / bands.len());
        let read = |([group, start, end], targets): ([usize; 3], _)| {
            self.read_band(group, &[start..end, columns.clone()], targets, convert, tasks_in_band.max(1)).err()
        };
        bands.into_par_iter().with_min_len(bands_in_task).find_map_first(read).map_or(Ok(arrays), Err)
    }

    /// Fills the targets from an area of one band, whose chunks are shared among at most so many `tasks`.
    fn read_band<T: Send>(
        &self,
        group: usize,
        [rows, columns]: &Area,
        targets: Targets<T>,
        convert: Convert<T>,
        tasks: usize,
    ) -> ReadResult<()> {
        let (width, targets) = (self.store.chunk_width(group), Mutex::new(targets));
        let read = |span: &Range<usize>| {
            let area = [rows.clone(), span.clone()];
            let block = match &self.cache {
                Some(cache) => cache.decode(&*self.store, group, &area)?,
                None => self.store.decode(group, &area)?.into(),
            };
            for (place, values) in targets.lock().unwrap_or_else(PoisonError::into_inner).iter_mut() {
                for (row, values) in rows.clone().zip(values.chunks_mut(columns.len())) {
                    let values = &mut values[span.start - columns.start..][..span.len()];
                    convert(block.starting_at(*place, row, span.start), block.strides[2], values);
                }
            }
            Ok(())
        };
        let spans: Vec<_> = pieces(columns, |column| (column + 1).next_multiple_of(width)).collect();
        let spans_in_task = spans.len().div_ceil(tasks);
        spans.par_iter().with_min_len(spans_in_task).find_map_first(|span| read(span).err()).map_or(Ok(()), Err)
    }
}

/// Cuts a range into pieces. `end` gives the end of the piece that starts at a place.
fn pieces(range: &Range<usize>, end: impl Fn(usize) -> usize) -> impl Iterator<Item = Range<usize>> {
    let (first, last) = (range.start, range.end);
    let piece = move |start: usize| (start < last).then(|| start..end(start).min(last));
    std::iter::successors(piece(first), move |before| piece(before.end))
}

/// How many of `full` pixels one of `reduced` spans. Writers round the lengths of a level up or down, so it is a
/// whole number wherever one fits.
pub(super) fn shrinkage(full: usize, reduced: usize) -> f64 {
    let ratio = full as f64 / reduced as f64;
    if full.is_multiple_of(reduced) {
        return ratio;
    }
    let fits = |factor: &usize| (full / factor..=full.div_ceil(*factor)).contains(&reduced);
    let nearest = (ratio.round() as usize).max(1);
    let powers = [nearest.next_power_of_two(), (nearest.next_power_of_two() / 2).max(1)];
    let power = powers.into_iter().filter(fits).min_by_key(|power| power.abs_diff(nearest));
    power.or(Some(nearest).filter(fits)).map_or(ratio, |factor| factor as f64)
}
