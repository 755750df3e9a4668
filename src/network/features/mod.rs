//! The features: the network's inputs for each pixel of a plane. This is their only definition. The training compiles
//! this folder through `training/features.rs`, so it may use nothing of the crate but what that file stands in for.
//!
//! A pixel's features depend on the pixels within about 80 of it, and on the image's contrast and noise level.
//! The features of a grey image do not change when a constant is added to the image, or when the image, the contrast
//! and the noise level are all multiplied by one factor.

mod squares;

use crate::math::{hypotf, powf};
use squares::{Squares, add, running_medians};
use std::array::from_fn;
use std::ops::Range;

/// The number of features of a pixel.
pub const COUNT: usize = 12;

/// The features come in groups of this many: for the brightness, for the colours and for the slabs.
/// The network for whole cells has features of the [`FoundNuclei`] in place of the slabs.
pub const GROUP: usize = 4;

/// The sets of groups that a plane may have. A grey plane has no colours, and a 2D image has no slabs.
pub const CHOICES: [&[usize]; 4] = [&[0], &[0, 1], &[0, 2], &[0, 1, 2]];

/// The index of the feature that is 1 at every pixel with a value, and 0 at padding and NaN.
pub const PRESENT: usize = GROUP - 1;

/// A slab is the mean of a stack over a range of distances from a slice. These are the ranges, in network pixels.
const SLABS: [[f32; 2]; GROUP] = [[-9.0, -4.0], [-4.0, -1.0], [1.0, 4.0], [4.0, 9.0]];

/// The side of the squares for each of which [`Detrended::peaks`] gives one value.
pub const PEAK_SIDE: usize = 16;

/// The background is a running median of the means of squares with this side.
const BACKGROUND_SIDE: usize = 8;

/// Local means and standard deviations are computed from sums over squares with this side.
const LOCAL_SIDE: usize = 4;
/// The reach, in squares, of the box filter that is applied twice to get the wide and the narrow local statistics.
const WIDE_REACH: usize = 3;
const NARROW_REACH: usize = 1;

/// The network for whole cells sees an image on the scale at which a typical nucleus is this many pixels across.
pub const NUCLEUS_DIAMETER: f32 = 11.0;

/// The contrast and the brightness of cells are measured within this many network pixels of their nuclei.
const NEAR_NUCLEUS: f32 = 4.0;

/// Greater distances from a nucleus or from a ridge count as this many network pixels.
const FAR: f32 = 64.0;

/// Differences below this share of the values are rounding errors.
const ROUNDING: f32 = 4e-6;

/// Brightness and two differences of colour, scaled so that their length is the root mean square of the three.
pub fn opponents([red, green, blue]: [f32; 3]) -> [f32; 3] {
    [(red + green + blue) / 3.0, (red - blue) / 6f32.sqrt(), (red + blue - 2.0 * green) / 18f32.sqrt()]
}

/// For each slab of the slice `z`: the slices that it averages, and their weights.
///
/// The stack has `count` slices, `pitch` network pixels apart. Its first and last slices are repeated beyond its ends.
pub fn slab_weights(z: usize, count: usize, pitch: f32) -> [Vec<(usize, f32)>; GROUP] {
    const SAMPLES: usize = 16;
    SLABS.map(|[from, to]| {
        let mut weights = std::collections::BTreeMap::new();
        for sample in 0..SAMPLES {
            let offset = (from + (to - from) * (sample as f32 + 0.5) / SAMPLES as f32) / pitch;
            let beyond = offset - offset.floor();
            for (next, share) in [(0, 1.0 - beyond), (1, beyond)] {
                let slice = z.saturating_add_signed(offset.floor() as isize + next).min(count - 1);
                *weights.entry(slice).or_insert(0.0) += share / SAMPLES as f32;
            }
        }
        weights.into_iter().collect()
    })
}

/// A plane with its smooth background, which is subtracted from it when its features are computed.
pub struct Detrended<'a> {
    /// The plane's height and width.
    shape: [usize; 2],
    /// The brightness of each pixel, or NaN where there is no image.
    grey: &'a [f32],
    /// The two differences of colour that [`opponents`] gives, if the plane has colours.
    colour: Option<[&'a [f32]; 2]>,
    background: Squares<3>,
}

impl<'a> Detrended<'a> {
    pub fn new(shape: [usize; 2], grey: &'a [f32], colour: Option<[&'a [f32]; 2]>) -> Self {
        let mut detrended = Self { shape, grey, colour, background: Squares::new(BACKGROUND_SIDE, [1, 1]) };
        let sums = Squares::of_sums::<BACKGROUND_SIDE>(shape, |y, [counts, parts @ ..]: &mut [_; 4]| {
            let grey = detrended.grey(y);
            add(counts, grey, grey, |_| 1.0);
            parts
                .iter_mut()
                .zip(detrended.lines(y, &(0..shape[1])))
                .for_each(|(sums, line)| add(sums, line, grey, |v| v));
        });
        let mut medians = sums.map(|[count, grey, a, b]| [grey, a, b].map(|sum| sum / count));
        let parts = if colour.is_some() { 3 } else { 1 };
        medians.filter(|line, medians| (0..parts).for_each(|part| running_medians(line, part, medians)));
        let mut sums = medians.map(|[grey, a, b]| if grey.is_finite() { [grey, a, b, 1.0] } else { [0.0; 4] });
        sums.add_up(1);
        detrended.background = sums.map(|[grey, a, b, count]| [grey, a, b].map(|sum| sum / count.max(1.0)));
        detrended
    }

    fn grey(&self, y: usize) -> &'a [f32] {
        &self.grey[y * self.shape[1]..][..self.shape[1]]
    }

    /// Some `columns` of the row `y`: one line for the brightness, and two for the colours if there are any.
    fn lines(&self, y: usize, columns: &Range<usize>) -> impl Iterator<Item = &'a [f32]> + use<'a> {
        let (first, length) = (y * self.shape[1] + columns.start, columns.len());
        std::iter::once(self.grey).chain(self.colour.into_iter().flatten()).map(move |part| &part[first..][..length])
    }

    /// The [`Self::lines`] minus their background.
    fn heights(&self, y: usize, columns: &Range<usize>) -> Vec<Vec<f32>> {
        let height = |(part, line): (usize, &[f32])| {
            let mut floors = self.background.along::<BACKGROUND_SIDE>(part, y, columns);
            for (floor, value) in floors.iter_mut().zip(line) {
                *floor = if (value - *floor).abs() <= ROUNDING * floor.abs() { 0.0 } else { value - *floor };
            }
            floors
        };
        self.lines(y, columns).enumerate().map(height).collect()
    }

    /// The [`Self::heights`] times `gain`, compressed so that large ones grow only as their square root.
    fn compressed(&self, y: usize, columns: &Range<usize>, gain: f32) -> Vec<Vec<f32>> {
        let (mut heights, mut factors) = (self.heights(y, columns), vec![0.0; columns.len()]);
        for line in &mut heights {
            for (height, square) in line.iter_mut().zip(&mut factors) {
                *height = (gain * *height).clamp(-40.0, 40.0);
                *square += *height * *height;
            }
        }
        factors.iter_mut().for_each(|square: &mut f32| *square = 1.0 / (0.5 + square.sqrt()).sqrt());
        for line in &mut heights {
            line.iter_mut().zip(&factors).for_each(|(height, factor)| *height *= factor);
        }
        heights
    }

    /// For each square of [`PEAK_SIDE`]: the largest distance from the background of any mean of 2x2 pixels in it.
    /// A square without pixel values gives NaN.
    pub fn peaks(&self) -> Vec<f32> {
        let mut peaks = Squares::<1>::new(PEAK_SIDE, self.shape).map(|_| [f32::NAN]);
        peaks.for_each_row(
            || 0..self.shape[1],
            |columns, row, peaks| {
                for y in (row * PEAK_SIDE..self.shape[0].min((row + 1) * PEAK_SIDE)).step_by(2) {
                    let below = (y + 1 < self.shape[0]).then(|| self.heights(y + 1, columns));
                    // In f64, since the square of a value may be past the range of f32.
                    let mut squares = vec![0.0; self.shape[1].div_ceil(2)];
                    for (part, mut line) in self.heights(y, columns).into_iter().enumerate() {
                        line.iter_mut().for_each(|height| *height /= 4.0);
                        if let Some(below) = &below {
                            line.iter_mut().zip(&below[part]).for_each(|(sum, height)| *sum += height / 4.0);
                        }
                        line.push(0.0);
                        squares
                            .iter_mut()
                            .zip(line.as_chunks().0)
                            .for_each(|(square, [a, b])| *square += f64::from(a + b).powi(2));
                    }
                    for ([peak], squares) in peaks.iter_mut().zip(squares.chunks(PEAK_SIDE / 2)) {
                        *peak = peak.max(squares.iter().copied().fold(f64::NAN, f64::max).sqrt() as f32);
                    }
                }
            },
        );
        peaks.values.into_flattened()
    }

    /// The [`Self::peaks`], each with the number of pixels in its square that are near a nucleus.
    /// Their [`contrast`] is that of the cells. `to_nucleus` is as in [`FoundNuclei`].
    pub fn peaks_near_nuclei(&self, to_nucleus: &[f32]) -> Vec<(f32, f32)> {
        let areas = Squares::of_sums::<PEAK_SIDE>(self.shape, |y, [areas]| {
            let distances = &to_nucleus[y * self.shape[1]..][..self.shape[1]];
            add(areas, distances, self.grey(y), |distance| f32::from(distance <= NEAR_NUCLEUS));
        });
        self.peaks().into_iter().zip(areas.values.into_flattened()).collect()
    }

    /// The features, given the objects' [`contrast`] and the `noise` level that the image had before it was resampled.
    /// A slice of a stack may come with its `slabs`, which [`slab_weights`] defines.
    pub fn features<'b>(&'b self, contrast: f32, noise: f32, slabs: Option<[&'b [f32]; GROUP]>) -> Features<'b> {
        let gain = 1.0 / hypotf(contrast, 2.0 * noise).max(1e-30);
        // Each square sums the pixel count, the brightness and its square, the two colours, and the colours' squares.
        let mut sums =
            Squares::of_sums::<LOCAL_SIDE>(self.shape, |y, [counts, greys, squares, a, b, colour_squares]| {
                let lines = self.compressed(y, &(0..self.shape[1]), gain);
                let grey = self.grey(y);
                add(counts, grey, grey, |_| 1.0);
                add(greys, &lines[0], grey, |value| value);
                add(squares, &lines[0], grey, |value| value * value);
                for (sums, line) in [a, b].into_iter().zip(&lines[1..]) {
                    add(sums, line, grey, |value| value);
                    add(colour_squares, line, grey, |value| value * value);
                }
            });
        // Without this floor, dividing by a standard deviation would make noise and flat areas look like objects.
        let floor = 0.07 + 0.6 * noise * gain;
        let weigh = |variance: f32| 1.0 / (variance.max(0.0).sqrt() + floor);
        let mut near = sums.map(|[count, grey, square, ..]| [count, grey, square]);
        (0..2).for_each(|_| near.add_up(NARROW_REACH));
        (0..2).for_each(|_| sums.add_up(WIDE_REACH));
        let mut local = sums.map(|sums| {
            let [_, grey, square, a, b, squares] = sums.map(|sum| sum / sums[0].max(1.0));
            [grey, a, b, weigh(square - grey * grey + squares - a * a - b * b), 0.0, 0.0]
        });
        for (local, sums) in local.values.iter_mut().zip(&near.values) {
            let [_, grey, square] = sums.map(|sum| sum / sums[0].max(1.0));
            local[4..].copy_from_slice(&[grey, weigh(square - grey * grey)]);
        }
        Features { detrended: self, gain, local, slabs, nuclei: None }
    }
}

/// The median of some finite values, each with its weight.
pub fn weighted_median(values: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    let mut values: Vec<_> = values.filter(|&(value, weight)| value.is_finite() && weight > 0.0).collect();
    values.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let mut left = values.iter().map(|value| f64::from(value.1)).sum::<f64>() / 2.0;
    let median = values.iter().find(|value| {
        left -= f64::from(value.1);
        left <= 0.0
    });
    median.map(|value| value.0)
}

/// The contrast of objects, from the median of [`Detrended::peaks`]. Each comes with the object area in its square.
pub fn contrast(peaks: impl Iterator<Item = (f32, f32)>) -> Option<f32> {
    weighted_median(peaks).map(|peak| 0.75 * peak)
}

/// A guess at the [`contrast`] before any object is known.
///
/// A few high peaks may be debris among objects, or objects in an empty field.
/// So the guess lies between them and the rest.
pub fn rough_contrast(peaks: &[f32]) -> f32 {
    let mut peaks: Vec<f32> = peaks.iter().copied().filter(|&peak| peak.is_finite() && peak > 0.0).collect();
    peaks.sort_unstable_by(f32::total_cmp);
    let Some(last) = peaks.len().checked_sub(1) else { return 0.0 };
    let [usual, high] = [0.8, 0.998].map(|share| peaks[(share * last as f32).round() as usize]);
    0.7 * powf(usual.max(0.02 * high), 0.65) * powf(high, 0.35)
}

/// The brightness of an image's darkest parts and of its cells. A [`Detrended`] has lost both where cells are confluent.
#[derive(Clone, Copy)]
pub struct Levels {
    floor: f32,
    /// The inverse of the cells' height above the floor, lowered where the noise is strong.
    gain: f32,
}

impl Levels {
    /// `pixels` gives the brightness and the distance to a nucleus of each pixel, or of an even sample of them.
    pub fn new(pixels: impl Iterator<Item = (f32, f32)>, noise: f32) -> Self {
        let (mut all, mut near) = (Vec::new(), Vec::new());
        for (grey, to_nucleus) in pixels.filter(|(grey, _)| grey.is_finite()) {
            all.push(grey);
            if to_nucleus <= NEAR_NUCLEUS {
                near.push(grey);
            }
        }
        let floor = quantile(&mut all, 0.03).unwrap_or(0.0);
        let cells = quantile(&mut near, 0.7).or_else(|| quantile(&mut all, 0.99)).unwrap_or(0.0);
        Self { floor, gain: 1.0 / hypotf(cells - floor, 4.0 * noise).max(1e-30) }
    }
}

/// The value that this `share` of the `values` lie below. The values are reordered.
fn quantile(values: &mut [f32], share: f64) -> Option<f32> {
    let rank = (share * values.len().checked_sub(1)? as f64) as usize;
    Some(*values.select_nth_unstable_by(rank, f32::total_cmp).1)
}

/// What the network for whole cells is told of the nuclei. Distances are in network pixels, and may be infinite.
#[derive(Clone, Copy)]
pub struct FoundNuclei<'a> {
    /// Each pixel's distance from the nearest pixel of a nucleus. In a stack, that pixel may lie in another slice.
    pub to_nucleus: &'a [f32],
    /// Each pixel's distance, within the plane, from the nearest ridge pixel.
    /// A ridge pixel has another nearest nucleus than one of its four neighbours.
    pub to_ridge: &'a [f32],
    pub levels: Levels,
}

impl FoundNuclei<'_> {
    /// The features of the pixel with the index `at` and the brightness `grey`: whether it is in a nucleus, how near
    /// it is to one, its place between the nucleus and the ridge, and its compressed height above the floor.
    fn features(&self, at: usize, grey: f32) -> [f32; GROUP] {
        let [nucleus, ridge] = [self.to_nucleus[at], self.to_ridge[at]].map(|distance| distance.min(FAR));
        let height = ((grey - self.levels.floor) * self.levels.gain).clamp(-0.2, 40.0);
        let root = (0.1 + height.abs()).sqrt();
        [
            1.5 * (1.0 - nucleus).max(0.0),
            3.0 / (1.0 + nucleus / 8.0) - 1.5,
            2.0 * ridge / (ridge + nucleus + 2.0) - 1.0,
            2.0 * height / (root * root.sqrt()) - 1.0,
        ]
    }
}

/// The features of a [`Detrended`], ready to be read row by row.
pub struct Features<'a> {
    detrended: &'a Detrended<'a>,
    /// The inverse of the contrast, lowered where the noise is strong.
    gain: f32,
    /// The local statistics: the three wide means and the inverse of their standard deviation, and then the narrow
    /// mean of the brightness and the inverse of its standard deviation.
    local: Squares<6>,
    slabs: Option<[&'a [f32]; GROUP]>,
    nuclei: Option<FoundNuclei<'a>>,
}

impl<'a> Features<'a> {
    /// The features for the network that finds whole cells.
    pub fn with_nuclei(self, nuclei: FoundNuclei<'a>) -> Self {
        Self { slabs: None, nuclei: Some(nuclei), ..self }
    }

    /// The index of this plane's groups in [`CHOICES`]. The features of the other groups are 0.
    pub fn choice(&self) -> usize {
        usize::from(self.detrended.colour.is_some()) + 2 * usize::from(self.slabs.is_some() || self.nuclei.is_some())
    }

    /// Fills `row` from the pixel at `y` and `x` on, as far as the plane goes. Pixels without a value get only 0.
    /// `N` is [`COUNT`], or else just enough for the plane's own [`choice`](Self::choice).
    pub fn read<const N: usize>(&self, y: usize, x: usize, row: &mut [[f32; N]]) {
        let columns = x..self.detrended.shape[1].min(x + row.len());
        let (count, local) = (columns.len(), |part: usize| self.local.along::<LOCAL_SIDE>(part, y, &columns));
        let (row, heights) = (&mut row[..count], self.detrended.compressed(y, &columns, self.gain));
        let pixels: Vec<&[f32]> = self.detrended.lines(y, &columns).collect();
        let [mean, wide, near, narrow] = [0, 3, 4, 5].map(local);
        let [grey, mean, wide, near, narrow] = [&heights[0], &mean, &wide, &near, &narrow].map(|line| &line[..count]);
        for x in 0..count {
            let first = [grey[x], (grey[x] - mean[x]) * wide[x], (grey[x] - near[x]) * narrow[x]];
            row[x] = from_fn(|i| first.get(i).copied().unwrap_or(f32::from(i == PRESENT)));
        }
        if let ([_, a, b], [grey, red, green]) = (&heights[..], &pixels[..]) {
            let [mean_a, mean_b] = [1, 2].map(local);
            for x in 0..count {
                let hue = 3.0 / (grey[x].abs() + red[x].abs() + green[x].abs() + 0.3 / self.gain);
                let [a, b] = [a[x] - mean_a[x], b[x] - mean_b[x]].map(|part| 2.0 * part * wide[x]);
                row[x][GROUP..2 * GROUP].copy_from_slice(&[a, b, red[x] * hue, green[x] * hue]);
            }
        }
        if let Some(slabs) = self.slabs {
            let (slabs, own) =
                (slabs.map(|slab| &slab[y * self.detrended.shape[1] + x..][..count]), &pixels[0][..count]);
            for x in 0..count {
                let gain = self.gain * wide[x] / (0.7 + grey[x].abs());
                let rises = slabs.map(|slab| gain * (slab[x] - own[x]));
                let rises = rises.map(|rise| if rise.is_nan() { 0.0 } else { rise.clamp(-40.0, 40.0) });
                row[x][N - GROUP..].copy_from_slice(&rises.map(|rise| rise / (0.5 + rise.abs()).sqrt()));
            }
        }
        if let Some(nuclei) = &self.nuclei {
            let first = y * self.detrended.shape[1] + x;
            for (x, (all, &grey)) in row.iter_mut().zip(pixels[0]).enumerate() {
                all[N - GROUP..].copy_from_slice(&nuclei.features(first + x, grey));
            }
        }
        row.iter_mut().zip(pixels[0]).filter(|(_, grey)| !grey.is_finite()).for_each(|(all, _)| *all = [0.0; N]);
    }
}
