//! The pixels of an open image file, as values, labels or checksums.

use super::axes::Shape;
use super::image_file::ImageFile;
use super::page::Colour;
use super::pixels::Convert;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::{Bounds, Grid};
use crate::image::Image;
use crate::{capacity, threads};
use ndarray::ArrayD;

/// Checksums are taken over about this many pixels at a time.
const CHECKED_PIXELS: usize = 1 << 22;
/// The most bytes of decoded chunks that are kept from one such step for the next.
const CHECKED_CACHE_BYTES: u64 = 128 << 20;

impl ImageFile {
    /// Some channels of one time point, with the voxel size. Indexed colour gives its colours.
    pub fn read_image(&self, time: usize, channels: &[usize]) -> Result<Image> {
        self.require(time, channels)?;
        let channels = if self.about.palette.is_some() { self.channels().all() } else { channels.to_vec() };
        let grid = self.grid()?;
        let values = self.read_channels(time, &channels, grid.bounds(), |value| value as f32)?;
        let mut image = Image::from_channels(grid, values);
        image.legend = Some(self.channels().only(&channels).into());
        if let Some(size) = self.voxel_size() {
            image.calibrate(&size, self.calibration().z.is_some())?;
        }
        Ok(image)
    }

    /// One time point of a label image, which has one channel of whole numbers from 0.
    pub fn read_labels(&self, time: usize) -> Result<ArrayD<u32>> {
        let grid = self.grid()?;
        Ok(grid.array(self.read_label_window(time, grid.bounds())?))
    }

    pub(crate) fn read_label_window(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        if self.shape().c > 1 && self.about.colour != Colour::GreyAlpha {
            let cause = format!("it has {}, but a label image has one, grey or indexed", self.stored_channels());
            return Err(Error::file(ErrorKind::Format, self.path(), cause));
        }
        let whole = |value: f64| if f64::from(value as u32) == value { value as u32 } else { u32::MAX };
        let labels = self.read_stored(time, &[0], window, whole)?.remove(0);
        if labels.contains(&u32::MAX) {
            let cause = format!("it is not a label image: not all values are whole numbers from 0 to {}", u32::MAX - 1);
            return Err(Error::file(ErrorKind::Format, self.path(), cause));
        }
        Ok(labels)
    }

    /// Reads a window of each of the `channels`, which count as in [`Self::channels`].
    pub(crate) fn read_channels<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        window: Bounds,
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let Some(palette) = &self.about.palette else { return self.read_stored(time, channels, window, map) };
        let indices = self.read_stored(time, &[0], window, |index| index as u8)?.remove(0);
        capacity::require(self.path().display(), (indices.len() * channels.len() * size_of::<T>()) as u64)?;
        let level = |index: u8, part: usize| palette.get(usize::from(index)).map_or(0.0, |rgb| rgb[part].into());
        Ok(channels.iter().map(|&part| indices.iter().map(|&index| map(level(index, part))).collect()).collect())
    }

    /// The sum of all stored values but NaN, and the CRC-32 of their little-endian bytes in TCZYX order.
    /// They show whether two programs read a file alike.
    pub fn checksums(&self) -> Result<(f64, u32)> {
        let (Shape { t, c, z, y, x }, dtype) = (self.shape(), self.about.dtype);
        let copy = |bytes: &[u8], step: usize, row: &mut [[u8; 8]]| {
            let width = dtype.bytes();
            row.iter_mut().zip(bytes.chunks(step)).for_each(|(out, at)| out[..width].copy_from_slice(&at[..width]));
        };
        // A step is some whole slices, or some rows of one. A file that is decoded in one piece is not cut into rows.
        let pixels = CHECKED_PIXELS.max(self.bytes_to_read() as usize / 8);
        let (slices, rows) = ((CHECKED_PIXELS / (y * x)).max(1), (pixels / x).max(1));
        let starts = (0..z).step_by(slices).flat_map(|slice| (0..y).step_by(rows).map(move |row| [slice, row]));
        let windows = starts.map(|[slice, row]| Bounds {
            low: [slice as i32, row as i32, 0],
            high: [z.min(slice + slices), y.min(row + rows), x].map(|end| end as i32),
        });
        let (file, mut sum, mut crc) = (self.caching(CHECKED_CACHE_BYTES), 0.0, flate2::Crc::new());
        threads::run(None, || {
            for (volume, window) in (0..t * c).flat_map(|volume| windows.clone().map(move |window| (volume, window))) {
                for samples in file.read(volume / c, &[volume % c], window, &copy)?[0].chunks(4096) {
                    let mut values = vec![0.0; samples.len()];
                    dtype.convert(samples.as_flattened(), 8, &mut values, |value| value);
                    sum += values.iter().filter(|value| !value.is_nan()).sum::<f64>();
                    crc.update(&samples.iter().flat_map(|at| &at[..dtype.bytes()]).copied().collect::<Vec<u8>>());
                }
            }
            Ok((sum, crc.sum()))
        })?
    }

    /// One array for each of `channels`, in pixel order.
    pub(crate) fn read_values<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        self.read_stored(time, channels, self.grid()?.bounds(), map)
    }

    /// The bytes that one read of 32-bit values needs beside its result.
    pub(crate) fn bytes_to_read(&self) -> u64 {
        self.levels[0].working_bytes(size_of::<f32>())
    }

    /// The same image, which keeps up to `bytes` of the chunks of this level that a window has used in part.
    pub(crate) fn caching(&self, bytes: u64) -> Self {
        let mut file = self.clone();
        file.levels[0].cache(bytes);
        file
    }

    fn read_stored<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        window: Bounds,
        map: impl Fn(f64) -> T + Sync,
    ) -> Result<Vec<Vec<T>>> {
        let (dtype, zero) = (self.about.dtype, self.about.zero);
        let map = |stored| map(stored - zero);
        self.read(time, channels, window, &|bytes, step, row| dtype.convert(bytes, step, row, map))
    }

    fn read<T: Copy + Default + Send>(
        &self,
        time: usize,
        channels: &[usize],
        window: Bounds,
        convert: Convert<T>,
    ) -> Result<Vec<Vec<T>>> {
        self.require(time, channels)?;
        let (Shape { z, y, x, .. }, pixels) = (self.shape(), &self.levels[0]);
        if !window.is_empty() && window.intersection(&Grid { shape: [z, y, x], ndim: 3 }.bounds()) != window {
            let cause = format!("the window from {:?} to {:?} reaches outside it", window.low, window.high);
            return Err(Error::file(ErrorKind::InvalidArgument, self.path(), cause));
        }
        let bytes = (window.volume() as u64).saturating_mul((size_of::<T>() * channels.len()) as u64);
        threads::run(None, || {
            capacity::require(self.path().display(), bytes.saturating_add(pixels.working_bytes(size_of::<T>())))?;
            pixels.read(time, channels, window, convert).map_err(|fault| fault.of(self.path()))
        })?
    }
}
