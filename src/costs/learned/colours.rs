//! An image as the network takes it: its brightness and perhaps its colour, with NaN on the missing pixels.

use super::imaged::ImagedArea;
use super::padding;
use crate::costs::maps::{per_pixel, update};
use crate::costs::offset::without_offset;
use crate::filters::{self, resample};
use crate::geometry::{Bounds, Grid};
use crate::image::Image;
use crate::math::hypotf;
use crate::network::Mix;
use crate::network::features::{Detrended, GROUP, opponents, slab_weights};
use ndarray::Array3;
use rayon::prelude::*;

pub(crate) struct Colours {
    pub grid: Grid,
    /// The brightness alone, or all three [`opponents`]: the brightness and two differences of colour.
    pub parts: Vec<Vec<f32>>,
    /// Whether some pixels may be NaN.
    pub has_missing: bool,
}

/// A slice of a stack, and its slabs: the mean brightness at two distances before it and behind it.
pub(crate) struct Slice {
    pub colours: Colours,
    slabs: Colours,
}

impl Slice {
    pub fn resampled(&self, to: Grid, step: [f64; 3]) -> Self {
        Self { colours: self.colours.resampled(to, step), slabs: self.slabs.resampled(to, step) }
    }

    pub fn slabs(&self) -> [&[f32]; GROUP] {
        std::array::from_fn(|slab| &self.slabs.parts[slab][..])
    }
}

/// What was found to be wrong with an image.
pub(super) struct Flaws {
    /// The standard deviation of the noise.
    pub noise: f32,
    pub has_line_offsets: bool,
}

impl Colours {
    /// Mixes the channels, and removes any large offset, the padding, the offsets of lines, and hot or dead pixels.
    /// Returns the result within the imaged area, that area, and the image's flaws.
    pub(super) fn new(image: &Image, mix: &Mix) -> (Self, ImagedArea, Flaws) {
        let (grid, image) = (image.grid, without_offset(image));
        let mixed = |weights: &Vec<f32>| {
            let mut terms = image.channels.iter().zip(weights).filter(|term| *term.1 != 0.0);
            let (first, weight) = terms.next().unwrap_or((&image.channels[0], &0.0));
            let mut sums = per_pixel(&grid, |pixel| weight * first[pixel]);
            terms.for_each(|(channel, weight)| update(&mut sums, |pixel, sum| sum + weight * channel[pixel]));
            sums
        };
        let mut parts: Vec<Vec<f32>> = mix.iter().map(mixed).collect();
        parts[0].par_chunks_mut(grid.strides()[0]).for_each(|slice| padding::remove(slice, grid.shape[2]));
        let area = ImagedArea::new(grid, &parts[0]);
        let (grid, mut parts) = (area.grid(), parts.into_iter().map(|part| area.crop(part)).collect::<Vec<_>>());
        let has_missing = !area.missing.is_empty() && parts[0].iter().any(|value| value.is_nan());
        let mut has_line_offsets = false;
        if grid.shape[0] == 1 {
            parts.iter_mut().for_each(|part| has_line_offsets |= filters::level_lines(part, grid.shape[2]));
        }
        let noise = parts.iter().map(|part| filters::noise(&grid, part)).fold(0.0, hypotf);
        (
            Self {
                grid,
                parts: parts.into_iter().map(|part| filters::despeckled(&grid, &part, 1.0)).collect(),
                has_missing,
            },
            area,
            Flaws { noise, has_line_offsets },
        )
    }

    /// Like [`Self::new`], but on the image's whole grid. Also returns the noise.
    pub fn whole(image: &Image, mix: &Mix) -> (Self, f32) {
        let (colours, area, Flaws { noise, .. }) = Self::new(image, mix);
        (colours.uncropped(&area, image.grid), noise)
    }

    /// Puts the colours back on the whole `grid`, from which the imaged `area` was cut.
    pub(super) fn uncropped(mut self, area: &ImagedArea, grid: Grid) -> Self {
        self.parts.iter_mut().for_each(|part| area.restore(part, f32::NAN));
        Self { grid, parts: self.parts, has_missing: !area.missing.is_empty() }
    }

    /// Resamples to the grid `to`, whose pixels are `step` of the present ones wide. A new pixel is missing if most of
    /// what it covers is missing.
    pub fn resampled(&self, to: Grid, step: [f64; 3]) -> Self {
        let known = |value: f32| if value.is_nan() { 0.0 } else { value };
        let resample = |values: &[f32]| resample(&self.grid, values, &to, step);
        let share = self
            .has_missing
            .then(|| resample(&per_pixel(&self.grid, |pixel| f32::from(!self.parts[0][pixel].is_nan()))));
        let part = |part: &Vec<f32>| {
            let Some(share) = &share else { return resample(part) };
            let mut sums = resample(&per_pixel(&self.grid, |pixel| known(part[pixel])));
            update(&mut sums, |pixel, sum| if share[pixel] > 0.5 { sum / share[pixel] } else { f32::NAN });
            sums
        };
        Self { grid: to, parts: self.parts.iter().map(part).collect(), has_missing: self.has_missing }
    }

    /// The part within `bounds`.
    pub fn crop(&self, bounds: Bounds) -> Self {
        let grid = Grid { shape: bounds.extent().map(|length| length as usize), ..self.grid };
        Self {
            grid,
            parts: self.parts.iter().map(|part| bounds.cut(&self.grid, part)).collect(),
            has_missing: self.has_missing,
        }
    }

    /// The stack turned so that its slices are the side views across `axis`, with z running down their rows.
    pub fn turned(self, axis: usize) -> Self {
        let turn = |part: Vec<f32>| {
            let stack = Array3::from_shape_vec(self.grid.shape, part).expect("one value for each pixel");
            stack.permuted_axes([axis, 0, 3 - axis]).iter().copied().collect()
        };
        let grid = Grid { shape: [axis, 0, 3 - axis].map(|axis| self.grid.shape[axis]), ndim: 3 };
        Self { grid, parts: self.parts.into_iter().map(turn).collect(), has_missing: self.has_missing }
    }

    /// The slice `z` of a stack whose slices are `pitch` pixels apart.
    pub fn slice(&self, z: usize, pitch: f32) -> Slice {
        let (area, [height, width]) = (self.grid.strides()[0], self.shape());
        let (grid, grey) = (Grid { shape: [1, height, width], ndim: 2 }, |z: usize| &self.parts[0][z * area..][..area]);
        let slab = |weights: Vec<(usize, f32)>| {
            let mut sums = vec![0.0; area];
            for (other, weight) in weights {
                for ((sum, &value), &own) in sums.iter_mut().zip(grey(other)).zip(grey(z)) {
                    *sum += weight * if value.is_nan() || own.is_nan() { own } else { value };
                }
            }
            sums
        };
        let slabs = slab_weights(z, self.grid.shape[0], pitch).map(slab).into();
        let own = self.crop(Bounds { low: [z as i32, 0, 0], high: [z + 1, height, width].map(|at| at as i32) }).parts;
        let [colours, slabs] = [own, slabs].map(|parts| Self { grid, parts, has_missing: self.has_missing });
        Slice { colours, slabs }
    }

    /// The height and width of a slice.
    pub fn shape(&self) -> [usize; 2] {
        [self.grid.shape[1], self.grid.shape[2]]
    }

    /// The slice `z` with its estimated background, from which the network's features are computed.
    pub fn detrended(&self, z: usize) -> Detrended<'_> {
        let area = self.grid.strides()[0];
        let part = |part: usize| &self.parts[part][z * area..][..area];
        Detrended::new(self.shape(), part(0), (self.parts.len() > 1).then(|| [part(1), part(2)]))
    }
}

/// The weights with which the embedded network mixes an image's channels. Three channels are read as colours, and any
/// other number is averaged.
pub(crate) fn usual_mix(image: &Image) -> Mix {
    let unit = |channel: usize| std::array::from_fn(|other| f32::from(other == channel));
    match &image.channels[..] {
        [red, green, blue] if red != green || red != blue => match lone_channel([red, green, blue]) {
            // Dividing by the root of 3 keeps the length of the opponents' vector, and so the contrast.
            Some(lone) => vec![unit(lone).map(|weight| weight / 3f32.sqrt()).into()],
            None => (0..3).map(|part| (0..3).map(|channel| opponents(unit(channel))[part]).collect()).collect(),
        },
        channels => vec![vec![1.0 / channels.len() as f32; channels.len()]],
    }
}

/// The one lit channel, if this is a grey image that was saved in red, green or blue, perhaps with a caption.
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slabs_lie_along_the_axis_that_was_turned_and_pass_over_gaps() {
        let grid = Grid::new(&[21, 21, 21], "image").unwrap();
        for (axis, rise) in [(1, 10.0), (2, 100.0)] {
            let mut grey =
                per_pixel(&grid, |pixel| grid.point(pixel).into_iter().rfold(0, |sum, at| 10 * sum + at) as f32);
            grey[0] = f32::NAN;
            let turned = Colours { grid, parts: vec![grey], has_missing: true }.turned(axis);
            // The pixel at z = 2, and at 3 along the other axis.
            let (slice, pixel) = (turned.slice(10, 1.0), 2 * 21 + 3);
            let own = slice.colours.parts[0][pixel];
            assert_eq!(own, 2.0 + 10.0 * rise + 3.0 * (110.0 - rise));
            let rises = slice.slabs().map(|slab| ((slab[pixel] - own) / rise * 10.0).round());
            assert_eq!(rises, [-65.0, -25.0, 25.0, 65.0]);
            assert!(turned.slice(2, 1.0).slabs().iter().all(|slab| slab[0].is_finite()));
        }
    }
}
