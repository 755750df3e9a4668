//! An image as the network takes it: its brightness and perhaps its colour, with NaN where there is no image.

use super::frame::Frame;
use super::padding;
use crate::costs::filters::{self, resample};
use crate::costs::planes::{plane, update};
use crate::image::Image;
use crate::model::Grid;
use crate::network::Mix;
use crate::network::features::{Relief, opponents};
use multiversion::multiversion;
use rayon::prelude::*;

pub(crate) struct Colours {
    pub grid: Grid,
    /// The first of the [`opponents`], or all three.
    pub parts: Vec<Vec<f32>>,
    /// Whether there may be NaN.
    pub gaps: bool,
}

impl Colours {
    /// A mix of the image without padding and without hot or dead pixels, its frame and its noise.
    pub(super) fn new(image: &Image, mix: &Mix) -> (Self, Frame, f32) {
        let grid = image.grid;
        let mixed = |weights: &Vec<f32>| {
            let mut terms = image.channels.iter().zip(weights).filter(|term| *term.1 != 0.0);
            let (first, weight) = terms.next().unwrap_or((&image.channels[0], &0.0));
            let mut sums = plane(&grid, |pixel| weight * first[pixel]);
            terms.for_each(|(channel, weight)| update(&mut sums, |pixel, sum| sum + weight * channel[pixel]));
            sums
        };
        let mut parts: Vec<Vec<f32>> = mix.iter().map(mixed).collect();
        parts[0].par_chunks_mut(grid.strides()[0]).for_each(|slice| padding::remove(slice, grid.shape[2]));
        let frame = Frame::new(grid, &parts[0]);
        let (grid, parts) = (frame.grid(), parts.into_iter().map(|part| frame.crop(part)).collect::<Vec<_>>());
        let gaps = !frame.absent.is_empty() && parts[0].iter().any(|value| value.is_nan());
        let noise = parts.iter().map(|part| filters::noise(&grid, part)).fold(0.0, f32::hypot);
        (Self { grid, parts: parts.into_iter().map(|part| despeckled(&grid, part)).collect(), gaps }, frame, noise)
    }

    /// The same on the image's own grid, and its noise.
    pub fn whole(image: &Image, mix: &Mix) -> (Self, f32) {
        let (colours, frame, noise) = Self::new(image, mix);
        (colours.unframed(&frame, image.grid), noise)
    }

    /// On the `grid` from which `frame` was taken.
    pub(super) fn unframed(mut self, frame: &Frame, grid: Grid) -> Self {
        self.parts.iter_mut().for_each(|part| frame.restore(part, f32::NAN));
        Self { grid, parts: self.parts, gaps: !frame.absent.is_empty() }
    }

    /// On the grid `to`, whose pixels are `step` of these wide. One is missing if most of what it covers is.
    pub fn resampled(&self, to: Grid, step: [f64; 3]) -> Self {
        let known = |value: f32| if value.is_nan() { 0.0 } else { value };
        let resample = |values: &[f32]| resample(&self.grid, values, &to, step);
        let share = self.gaps.then(|| resample(&plane(&self.grid, |pixel| f32::from(!self.parts[0][pixel].is_nan()))));
        let part = |part: &Vec<f32>| {
            let Some(share) = &share else { return resample(part) };
            let mut sums = resample(&plane(&self.grid, |pixel| known(part[pixel])));
            update(&mut sums, |pixel, sum| if share[pixel] > 0.5 { sum / share[pixel] } else { f32::NAN });
            sums
        };
        Self { grid: to, parts: self.parts.iter().map(part).collect(), gaps: self.gaps }
    }

    /// The plane of `shape` that starts at the pixel `first`, and whose rows and columns are `strides` apart.
    pub fn section(&self, first: usize, [height, width]: [usize; 2], strides: [usize; 2]) -> Self {
        let pixels = || (0..height).flat_map(|y| (0..width).map(move |x| first + y * strides[0] + x * strides[1]));
        let parts = self.parts.iter().map(|part| pixels().map(|pixel| part[pixel]).collect()).collect();
        Self { grid: Grid { shape: [1, height, width], ndim: 2 }, parts, gaps: self.gaps }
    }

    /// The height and width of a slice.
    pub fn shape(&self) -> [usize; 2] {
        [self.grid.shape[1], self.grid.shape[2]]
    }

    /// That of the slice `z`.
    pub fn relief(&self, z: usize) -> Relief<'_> {
        let area = self.grid.strides()[0];
        let part = |part: usize| &self.parts[part][z * area..][..area];
        Relief::new(self.shape(), part(0), (self.parts.len() > 1).then(|| [part(1), part(2)]))
    }
}

/// How the embedded network reads an image. Only three channels are colours; any other number is averaged.
pub(crate) fn usual_mix(image: &Image) -> Mix {
    let unit = |channel: usize| std::array::from_fn(|other| f32::from(other == channel));
    match &image.channels[..] {
        [red, green, blue] if red != green || red != blue => match lone_channel([red, green, blue]) {
            // This keeps the length of the opponents, and so the contrast.
            Some(lone) => vec![unit(lone).map(|weight| weight / 3f32.sqrt()).into()],
            None => (0..3).map(|part| (0..3).map(|channel| opponents(unit(channel))[part]).collect()).collect(),
        },
        channels => vec![vec![1.0 / channels.len() as f32; channels.len()]],
    }
}

/// The channel of a grey image that was saved in red, green or blue, perhaps with a caption.
fn lone_channel(channels: [&Vec<f32>; 3]) -> Option<usize> {
    let samples = channels.map(|channel| filters::sample(channel));
    let ranges = samples.clone().map(|mut values| [0.25, 0.995].map(|share| filters::quantile(&mut values, share)));
    let highest = ranges.iter().map(|[low, high]| high - low).fold(0.0, f32::max);
    let (mut lit, mut alone) = (0, [0; 3]);
    for ((&red, &green), &blue) in samples[0].iter().zip(&samples[1]).zip(&samples[2]) {
        let rises = [red - ranges[0][0], green - ranges[1][0], blue - ranges[2][0]];
        let total: f32 = rises.iter().map(|rise| rise.abs()).sum();
        if total > 0.06 * highest {
            lit += 1;
            alone.iter_mut().zip(rises).for_each(|(count, rise)| *count += usize::from(rise > 0.85 * total));
        }
    }
    alone.iter().position(|&count| 5 * count > 4 * lit)
}

fn despeckled(grid: &Grid, values: Vec<f32>) -> Vec<f32> {
    let [_, height, width] = grid.shape;
    if width < 2 {
        return values;
    }
    let mut clean = vec![0.0; values.len()];
    clean.par_chunks_mut(width).with_min_len((1 << 14) / width + 1).enumerate().for_each(|(row, clean)| {
        // The image is mirrored about its outer pixels.
        let (y, at) = (row % height, |y: usize| &values[(row - row % height + y.min(height - 1)) * width..][..width]);
        let (above, below) = (y.abs_diff(1), if y + 1 < height { y + 1 } else { y.abs_diff(1) });
        despeckle([at(above), at(y), at(below)], clean);
    });
    clean
}

/// Limits each pixel of the middle row to the range of its eight neighbours, widened to three times its width.
#[multiversion(targets("x86_64+avx2"))]
fn despeckle(rows: [&[f32]; 3], clean: &mut [f32]) {
    let last = clean.len() - 1;
    let [above, row, below] = rows.map(|row| &row[..=last]);
    macro_rules! limit {
        ($left:expr, $x:expr, $right:expr) => {{
            let (mut low, mut high) = (above[$x], above[$x]);
            for value in [above[$left], above[$right], row[$left], row[$right], below[$left], below[$x], below[$right]]
            {
                (low, high) = (if value < low { value } else { low }, if value > high { value } else { high });
            }
            let (value, low, high) = (row[$x], low - (high - low), high + (high - low));
            let raised = if value < low { low } else { value };
            clean[$x] = if raised > high { high } else { raised };
        }};
    }
    limit!(1, 0, 1);
    for x in 1..last {
        limit!(x - 1, x, x + 1);
    }
    limit!(last - 1, last, last - 1);
}
