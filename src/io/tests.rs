//! Windows of files in every layout are compared with the formula that gave their pixels.

use super::axes::Axes;
use super::codecs::Codec;
use super::dtype::Dtype;
use super::fault::ReadResult;
use super::page::{Colour, Page};
use super::paged::Paged;
use super::pixels::{Pixels, shrinkage};
use super::store::{Area, Block, Store};
use crate::geometry::Bounds;
use fastrand::Rng;
use std::io::Write;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex};

const SLICES: usize = 2;
const SAMPLES: usize = 3;

fn value(sample: usize, [z, y, x]: [usize; 3]) -> u16 {
    (sample * 7919 + z * 104_729 + y * 331 + x * 3) as u16
}

/// Pages of big-endian 16-bit samples, in a temporary file.
fn paged(size: [usize; 2], chunk_size: [usize; 2], planar: bool, codec: Codec) -> Paged {
    let (mut bytes, mut pages) = (Vec::new(), Vec::new());
    for z in 0..SLICES {
        let mut page = Page {
            directory: 0,
            size,
            samples: SAMPLES,
            bits: 16,
            dtype: Dtype::U16,
            colour: Colour::Grey,
            planar,
            big_endian: true,
            reversed_bits: false,
            codec: codec.clone(),
            predictor: tiff::tags::Predictor::None,
            chunk_size,
            chunks: [].into(),
            shift: 0,
        };
        let (in_plane, together) = (page.chunk_grid().iter().product::<usize>(), page.interleaved());
        let mut write = |chunk: usize| {
            let ([rows, columns], start) = (page.area_of(chunk), bytes.len() as u64);
            let points = rows.flat_map(|y| (0..chunk_size[1]).map(move |x| [z, y, columns.start + x]));
            let samples = points.flat_map(|at| (0..together).map(move |sample| value(chunk / in_plane + sample, at)));
            let raw: Vec<u8> = samples.flat_map(u16::to_be_bytes).collect();
            bytes.extend(if codec == Codec::None { raw } else { zstd::encode_all(&raw[..], 1).unwrap() });
            start..bytes.len() as u64
        };
        page.chunks = (0..in_plane * SAMPLES / together).map(&mut write).collect();
        pages.push(page);
    }
    let mut file = tempfile::tempfile().unwrap();
    file.write_all(&bytes).unwrap();
    Paged::new(Arc::new(Mutex::new(file)), pages)
}

fn assert_reads(pixels: &Pixels, channels: &[usize], window: Bounds) {
    let convert = |bytes: &[u8], step, row: &mut [u16]| Dtype::U16.convert(bytes, step, row, |value| value as u16);
    let found = crate::threads::run(Some(2), || pixels.read(0, channels, window, &convert)).unwrap().unwrap();
    for (&channel, values) in channels.iter().zip(found) {
        let expected = window.points().map(|point| value(channel, point.map(|at| at as usize)));
        assert!(values.into_iter().eq(expected), "channel {channel} of {window:?}");
    }
}

fn axes(size: [usize; 2]) -> Axes {
    Axes::new([('Z', SLICES), ('S', SAMPLES)], size)
}

#[test]
fn any_window_of_any_layout_has_its_pixels() {
    let mut rng = Rng::with_seed(1);
    for round in 0..60 {
        // The wide pages are read in several bands, and row by row.
        let size = if round % 10 == 0 { [130, 6000] } else { [rng.usize(1..70), rng.usize(1..70)] };
        let chunk_size = [size, [rng.usize(1..=size[0]), size[1]], [16, 32]][round / 2 % 3];
        let codec = if round / 6 % 2 == 0 { Codec::None } else { Codec::Zstd };
        let mut pixels = Pixels::new(axes(size), [1.0; 3], paged(size, chunk_size, rng.bool(), codec));
        if rng.bool() {
            pixels.cache(rng.u64(..50_000));
        }
        for _ in 0..8 {
            let lengths = [SLICES, size[0], size[1]].map(|len| len as i32);
            let low = lengths.map(|len| rng.i32(0..len));
            let high = std::array::from_fn(|axis| rng.i32(low[axis] + 1..=lengths[axis]));
            assert_reads(&pixels, [&[0, 1, 2][..], &[2, 0], &[1]][rng.usize(..3)], Bounds { low, high });
        }
    }
}

/// A store that counts the bytes that it decodes.
#[derive(Debug)]
struct Counting(Paged, Arc<AtomicUsize>);

impl Store for Counting {
    fn locate(&self, plane: usize) -> (usize, usize) {
        self.0.locate(plane)
    }

    fn band_end(&self, group: usize, row: usize) -> usize {
        self.0.band_end(group, row)
    }

    fn chunk_width(&self, group: usize) -> usize {
        self.0.chunk_width(group)
    }

    fn decode(&self, group: usize, area: &Area) -> ReadResult<Block> {
        self.0.decode(group, area).inspect(|block| _ = self.1.fetch_add(block.bytes.len(), Ordering::Relaxed))
    }

    fn chunk_count(&self) -> usize {
        self.0.chunk_count()
    }

    fn bytes_to_decode(&self) -> u64 {
        self.0.bytes_to_decode()
    }
}

#[test]
fn only_what_a_window_touches_is_decoded() {
    let (size, window) = ([100, 3000], Bounds { low: [1, 10, 60], high: [2, 20, 70] });
    let decoded_pixels = |chunk_size, codec, cache| {
        let count = Arc::new(AtomicUsize::new(0));
        let mut pixels =
            Pixels::new(axes(size), [1.0; 3], Counting(paged(size, chunk_size, false, codec), count.clone()));
        pixels.cache(cache);
        (0..2).for_each(|_| assert_reads(&pixels, &[0, 1, 2], window));
        count.load(Ordering::Relaxed) / (2 * SAMPLES)
    };
    assert_eq!(decoded_pixels([16, 32], Codec::Zstd, 0), 2 * 4 * 16 * 32);
    assert_eq!(decoded_pixels([16, 32], Codec::Zstd, 1 << 20), 4 * 16 * 32);
    assert_eq!(decoded_pixels([8, 3000], Codec::Zstd, 0), 2 * 2 * 8 * 3000);
    assert_eq!(decoded_pixels(size, Codec::None, 0), 2 * 10 * 10);
}

#[test]
fn a_level_shrinks_by_a_whole_number_where_one_fits() {
    for (full, reduced, factor) in [(403, 202, 2.0), (403, 201, 2.0), (46_000, 2875, 16.0), (301, 5, 64.0), (9, 3, 3.0)]
    {
        assert_eq!(shrinkage(full, reduced), factor, "{full} to {reduced}");
    }
    assert_eq!(shrinkage(1000, 400), 2.5);
}
