//! Finds one peak for each spot: the maxima of the filters that stand out from the background, joined across scales.

use super::background::{Background, opened};
use super::laplacian::Laplacian;
use crate::costs::maps::{PIXELS_PER_TASK, per_pixel};
use crate::filters::{maximum, quantile};
use crate::geometry::{Bounds, Point};
use crate::image::Image;
use crate::math::{hypotf, sincosf};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

/// A spot's response is at least this many standard deviations of the noise in it. In pure noise, about one pixel in
/// a million is such a peak.
const NOISE_FACTOR: f32 = 5.3;

/// The image falls from a spot by at least this many standard deviations of the noise on the finest scale.
const FALL_FACTOR: f32 = 3.3;

/// A spot's height is at least the root of the summed squares of two terms. One is this share of the nuclei's glow.
const GLOW_SHARE: f32 = 0.08;

/// The other term adds up the image's mottling and the roughness round the spot, with these weights. The roughness has
/// one for each scale.
const MOTTLING_WEIGHT: f32 = 42.0;
const ROUGHNESS_WEIGHTS: [f32; 4] = [2.0, 2.4, 2.9, 3.5];

/// For each scale, the radius in pixels of the smallest square that does not fit into its spots.
const OPENING_RADII: [f32; 4] = [2.0, 3.0, 4.0, 6.0];

/// The number of rays along which the image must fall from a peak.
const RAYS: usize = 16;

/// Maxima up to this many pixels apart are one spot unless a valley lies between them.
const NEAR: f32 = 7.0;

/// A microscope draws a spot about this many times as long along z as it is wide.
const AXIAL_STRETCH: f32 = 2.5;

#[derive(Clone, Copy)]
pub(super) struct Peak {
    pub pixel: usize,
    /// The index of the filter that suits the spot best.
    pub scale: usize,
}

/// The peaks that reach the thresholds times a `strictness`. Fine scales come first, since a coarse one sees touching
/// spots as one.
pub(super) fn find(image: &Image, filters: &[Laplacian], background: &Background, strictness: f32) -> Vec<Peak> {
    let mut found = Found { image, filters, background, peaks: Vec::new(), by_cube: FxHashMap::default() };
    for (scale, filter) in filters.iter().enumerate() {
        let opened = opened(image, &background.smooth, OPENING_RADII[scale]);
        let test =
            PeakTest { image, background, filter, scale, strictness, opened, finest_gain: filters[0].noise_gain };
        let brightness = per_pixel(&image.grid, |pixel| filter.brightness(pixel));
        let mut highest = brightness.clone();
        maximum(&image.grid, &mut highest, [1.0; 3]);
        let pixels = (0..image.grid.len()).into_par_iter().with_min_len(PIXELS_PER_TASK);
        let mut passed: Vec<usize> = pixels.filter(|&at| brightness[at] == highest[at] && test.passes(at)).collect();
        passed.sort_by(|&a, &b| brightness[b].total_cmp(&brightness[a]));
        passed.into_iter().for_each(|pixel| found.add(Peak { pixel, scale }));
    }
    found.peaks
}

/// The distance between two pixels in pixel widths, with z shrunk so that a spot is round. However far apart the slices
/// are, a spot may reach into the next one.
pub(super) fn distance(image: &Image, a: usize, b: usize) -> f32 {
    let (a, b, steps) = (image.grid.point(a), image.grid.point(b), steps(image));
    (0..3).map(|axis| ((a[axis] - b[axis]) as f32 * steps[axis]).powi(2)).sum::<f32>().sqrt()
}

/// What a step along each axis adds to a [`distance`].
fn steps(image: &Image) -> [f32; 3] {
    let [z, y, x] = image.spacing();
    [(z / AXIAL_STRETCH).min(2.0), y, x]
}

/// Decides whether a maximum of one filter is a spot.
struct PeakTest<'a> {
    image: &'a Image,
    background: &'a Background,
    filter: &'a Laplacian,
    scale: usize,
    strictness: f32,
    /// The smoothed image without the details of this scale.
    opened: Vec<f32>,
    /// The noise gain of the finest filter.
    finest_gain: f32,
}

impl PeakTest<'_> {
    fn passes(&self, pixel: usize) -> bool {
        let Self { image, background, filter, strictness, .. } = *self;
        let (point, response, top) = (image.grid.point(pixel), filter.response[pixel], background.smooth[pixel]);
        // In an image without noise, the rounding of the filters would still make peaks.
        let least = (NOISE_FACTOR * strictness * background.deviations[self.scale]).max(1e-5 * top.abs());
        let to_border = |axis: usize| point[axis].min(image.grid.shape[axis] as i32 - 1 - point[axis]);
        let is_ridge = response < 0.8 * filter.elongation[pixel];
        if response <= least || is_ridge || to_border(1) == 0 || to_border(2) == 0 || image.is_missing(pixel) {
            return false;
        }

        // On the rim of a nucleus the image falls along only half of the rays. A touching spot blocks a few.
        let falls = self.falls(point);
        let (lowest, lower_quartile) = (falls[1], falls[RAYS / 4]);
        if lower_quartile < 0.25 * response || !self.falls_along_z(point, lower_quartile) {
            return false;
        }
        // A bud on the rim of a nucleus is joined to it without a valley, and is no brighter.
        let margin = 0.15 * lower_quartile;
        if falls[0] < margin && top < self.brightest_body(point) + margin {
            return false;
        }
        // Three measures of the spot's height are averaged. A rim adds to the response, which is therefore limited.
        let height = (response.min(2.0 * lower_quartile) + lowest + lower_quartile) / 3.0;
        let base = top - lower_quartile;

        // Counts of few photons have a long tail, so the noise is read some way up the spot.
        let noise = background.noise_at(base + 0.3 * lower_quartile);
        // The filters mirror the image at its border, where they therefore average fewer pixels.
        let is_mirrored = |axis: usize| to_border(axis) as f32 + 0.5 < filter.sigma / image.spacing()[axis];
        let mirrored = (0..3).any(|axis| image.grid.shape[axis] > 1 && is_mirrored(axis));
        let deviation = noise * filter.noise_gain * if mirrored { 1.3 } else { 1.0 };
        let fine_noise = background.noise_at(base) * self.finest_gain;
        if response < NOISE_FACTOR * strictness * deviation || lower_quartile < FALL_FACTOR * strictness * fine_noise {
            return false;
        }

        let roughness = self.roughness(point, base) - 0.8 * fine_noise;
        let texture = ROUGHNESS_WEIGHTS[self.scale] * roughness.max(0.0) + MOTTLING_WEIGHT * background.mottling;
        height > strictness * hypotf(texture, GLOW_SHARE * background.glow)
    }

    /// How far from its centre a spot of this scale has faded, in pixel widths.
    fn reach(&self) -> f32 {
        2.2 * self.filter.sigma + 0.5
    }

    /// How far the smoothed image falls along each ray from a point within its slice, in rising order.
    /// A ray that ends on a missing pixel shows no fall.
    fn falls(&self, point: Point) -> [f32; RAYS] {
        let top = self.background.smooth[self.image.grid.index(point)];
        let mut falls = std::array::from_fn(|ray| {
            let (sine, cosine) = sincosf(ray as f32 * std::f32::consts::TAU / RAYS as f32);
            let step = |share: f32, axis: usize| (self.reach() * share / self.image.spacing()[axis]).round() as i32;
            let end = [point[0], point[1] + step(sine, 1), point[2] + step(cosine, 2)];
            if self.image.grid.contains(end) && self.image.is_missing(self.image.grid.index(end)) {
                return 0.0;
            }
            let radii = (0..4).map(|step| 1.0 + (self.reach() - 1.0) * step as f32 / 3.0);
            let values = radii.map(|radius| self.between_pixels(point, [radius * sine, radius * cosine]));
            top - values.fold(f32::INFINITY, f32::min)
        });
        falls.sort_unstable_by(f32::total_cmp);
        falls
    }

    /// The smoothed image at an offset along y and x from a point, in pixel widths. It is mirrored at its border.
    fn between_pixels(&self, [z, y, x]: Point, [down, right]: [f32; 2]) -> f32 {
        let grid = &self.image.grid;
        let value = |y: i32, x: i32| {
            let mirrored = |at: i32, last: i32| (last - (last - at.abs()).abs()).max(0);
            let [y, x] = [(y, 1), (x, 2)].map(|(at, axis)| mirrored(at, grid.shape[axis] as i32 - 1));
            self.background.smooth[grid.index([z, y, x])]
        };
        let down = down / self.image.spacing()[1];
        let (y, x) = (y + down.floor() as i32, x + right.floor() as i32);
        let mix = |a: f32, b: f32, offset: f32| a + (b - a) * (offset - offset.floor());
        mix(mix(value(y, x), value(y, x + 1), right), mix(value(y + 1, x), value(y + 1, x + 1), right), down)
    }

    /// Whether the image falls on both sides along z, by a fair share of its `fall` within the slice. The top of a
    /// nucleus looks like a spot in its own slice, but does not pass. A side that the stack cuts short passes.
    fn falls_along_z(&self, [z, y, x]: Point, fall: f32) -> bool {
        let (grid, smooth) = (&self.image.grid, &self.background.smooth);
        let slices = (self.reach() / steps(self.image)[0]).ceil() as i32;
        let low = smooth[grid.index([z, y, x])] - 0.3 * fall;
        let has_fallen = |z: i32| !grid.contains([z, y, x]) || smooth[grid.index([z, y, x])] < low;
        [-1, 1].iter().all(|sign| (1..=slices).any(|step| has_fallen(z + sign * step)))
    }

    /// The greatest brightness near a point, among the things that are larger than the spots of this scale.
    fn brightest_body(&self, point: Point) -> f32 {
        let grid = &self.image.grid;
        let window = Bounds::at(point).grown(self.reach() as i32 + 5).in_slice(point[0]).intersection(&grid.bounds());
        window.points().map(|at| self.opened[grid.index(at)]).fold(f32::MIN, f32::max)
    }

    /// The median height of the details round a point, among the pixels that are about as bright as the spot's `base`.
    fn roughness(&self, point: Point, base: f32) -> f32 {
        let (grid, Background { smooth, floor, .. }, sigma) = (&self.image.grid, self.background, self.filter.sigma);
        let window =
            Bounds::at(point).grown((5.0 + 2.5 * sigma) as i32).in_slice(point[0]).intersection(&grid.bounds());
        let is_outside =
            |at: &Point| ((at[1] - point[1]).pow(2) + (at[2] - point[2]).pow(2)) as f32 > (2.0 * sigma + 1.0).powi(2);
        let pixels = window.points().filter(is_outside).map(|at| grid.index(at));
        let alike = pixels.filter(|&pixel| smooth[pixel] - floor > 0.6 * (base - floor));
        quantile(&mut alike.map(|pixel| smooth[pixel] - self.opened[pixel]).collect::<Vec<_>>(), 0.5)
    }
}

/// The peaks so far, one for each spot.
struct Found<'a> {
    image: &'a Image,
    filters: &'a [Laplacian],
    background: &'a Background,
    peaks: Vec<Peak>,
    /// The indices of the peaks that were first seen in each cube whose side is [`NEAR`].
    by_cube: FxHashMap<Point, Vec<usize>>,
}

impl Found<'_> {
    /// Adds a peak that is a new spot. A peak that shows one known spot better replaces the peak of that spot.
    fn add(&mut self, peak: Peak) {
        let (point, steps, filter) = (self.image.grid.point(peak.pixel), steps(self.image), &self.filters[peak.scale]);
        let cube = [0, 1, 2].map(|axis| (point[axis] as f32 * steps[axis] / NEAR) as i32);
        let apart = |index: usize| distance(self.image, peak.pixel, self.peaks[index].pixel);
        let is_same = |&index: &usize| {
            apart(index) <= 1.5 * filter.sigma + 0.5
                || (apart(index) <= NEAR && !self.are_parted(peak, self.peaks[index]))
        };
        let near = Bounds::at(cube).grown(1).points().filter_map(|cube| self.by_cube.get(&cube));
        match near.flatten().copied().filter(is_same).collect::<Vec<_>>()[..] {
            [] => {
                self.by_cube.entry(cube).or_default().push(self.peaks.len());
                self.peaks.push(peak);
            }
            [index] if apart(index) <= (0.8 * filter.sigma).max(1.5) => {
                let known = self.peaks[index];
                if filter.response[peak.pixel] > self.filters[known.scale].response[known.pixel] {
                    self.peaks[index] = peak;
                }
            }
            _ => {}
        }
    }

    /// Whether a valley lies between two peaks. The response of the finer filter must dip by more than noise would
    /// make it, and the image must not bulge there, as it does across one wide spot.
    fn are_parted(&self, a: Peak, b: Peak) -> bool {
        let (grid, smooth, filter) = (&self.image.grid, &self.background.smooth, &self.filters[a.scale.min(b.scale)]);
        let (from, to) = (grid.point(a.pixel), grid.point(b.pixel));
        let lower = filter.response[a.pixel].min(filter.response[b.pixel]);
        let deviation = filter.noise_gain * self.background.noise_at(smooth[a.pixel].min(smooth[b.pixel]));
        let count = (0..3).map(|axis| (to[axis] - from[axis]).abs()).max().unwrap_or(0);
        (1..count).any(|step| {
            let share = step as f32 / count as f32;
            let along = |axis: usize| from[axis] + (share * (to[axis] - from[axis]) as f32).round() as i32;
            let pixel = grid.index([0, 1, 2].map(along));
            let chord = smooth[a.pixel] + share * (smooth[b.pixel] - smooth[a.pixel]);
            filter.response[pixel] < 0.9 * lower - 2.0 * deviation && smooth[pixel] < chord + 0.3 * lower
        })
    }
}
