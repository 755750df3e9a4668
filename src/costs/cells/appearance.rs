//! What a channel looks like, as far as that tells its role: nuclei are many round blobs, and spots are tiny ones.

use crate::costs::maps::{blurred, cleaned, combined, per_pixel};
use crate::costs::offset::without_offset;
use crate::costs::region;
use crate::costs::spots::Laplacian;
use crate::filters::{noise, otsu, quantile, quantiles, resample, sample};
use crate::geometry::{Bounds, Components, Grid, Run, pixel_count};
use crate::image::Image;
use crate::math::cbrtf;

/// The side of the largest window that is looked at, in pixels.
const WINDOW: i32 = 512;

/// The most pixels of a spot, at a third of its height.
const SPOT_AREA: usize = 90;

/// The window of one slice in which the channels vary most. It is NaN outside the image's region.
pub(super) fn busiest_window(image: &Image) -> Image {
    let ranges: Vec<[f32; 2]> = image.channels.iter().map(|channel| quantiles(channel, [0.5, 0.999])).collect();
    let is_used = |pixel: &usize| image.region.as_ref().is_none_or(|region| region[*pixel]);
    let busyness = |window: &Bounds| -> f64 {
        let rows = window.runs().step_by(8).flat_map(|run| run.pixels(&image.grid)).filter(is_used);
        let departure = |pixel: usize| {
            let own = image
                .channels
                .iter()
                .zip(&ranges)
                .map(|(channel, [median, top])| (channel[pixel] - median) / (top - median));
            own.filter(|share| share.is_finite()).map(|share| f64::from(share * share).min(1.0)).sum::<f64>()
        };
        rows.map(departure).sum()
    };
    let [depth, height, width] = image.grid.bounds().high;
    // The last window along an axis is moved back, so that all have one size.
    let starts = |length: i32| (0..length).step_by(WINDOW as usize).map(move |at| at.min((length - WINDOW).max(0)));
    let corners = (0..depth).flat_map(|z| starts(height).flat_map(move |y| starts(width).map(move |x| [z, y, x])));
    let windows =
        corners.map(|low @ [z, y, x]| Bounds { low, high: [z + 1, height.min(y + WINDOW), width.min(x + WINDOW)] });
    let busiest = windows.map(|window| (busyness(&window), window)).max_by(|a, b| a.0.total_cmp(&b.0));
    let mut window = image.crop(busiest.expect("an image has pixels").1);
    window.grid.ndim = 2;
    without_offset(&region::blanked(&window))
}

pub(super) struct Appearance {
    /// Whether the channel shows more than noise.
    pub has_content: bool,
    /// Whether things are both darker and brighter than an even ground, as in transmitted light.
    pub is_transmitted: bool,
    /// Whether the brightest things are no larger than spots.
    pub is_spotty: bool,
    /// How much the channel looks like nuclei. Only its ratio to the scores of other channels has a meaning.
    pub nuclear_score: f32,
    /// The share of the channel's curvature that bright round blobs have. Nuclei have over 0.1, and a mesh about 0.
    pub roundness: f32,
    /// Whether the bright parts break up into specks, which nuclei do not.
    is_speckled: bool,
    /// The bright parts.
    blobs: Components,
    grid: Grid,
}

impl Appearance {
    /// Looks at one channel of a [`busiest_window`].
    pub fn new(window: &Image, channel: usize) -> Self {
        let (grid, values) = (window.grid, &window.channels[channel]);
        let fine = blurred(window, cleaned(&grid, values), 1.0);
        let above = |map: &[f32], level: f32| Components::find(&grid, &per_pixel(&grid, |at| map[at] > level), |is| is);
        let (lowest, highest) = fine.iter().fold((f32::MAX, f32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        // Smoothed white noise spans less than three times its own standard deviation.
        let has_content = highest - lowest > (4.0 * noise(&grid, values)).max(1e-5 * highest.abs());
        let [dark, lower, median, upper, bright] = quantiles(&fine, [0.002, 0.25, 0.5, 0.75, 0.998]);
        let is_transmitted = median - dark > 0.4 * (bright - median) && upper - lower < 0.5 * (median - dark);

        let top = quantile(&mut fine.clone(), 0.9998);
        let brightest = above(&fine, median + 0.4 * (top - median));
        let areas = || brightest.iter().map(pixel_count);
        let in_spots = areas().filter(|&area| area <= SPOT_AREA).sum::<usize>();
        let is_spotty = has_content && 5 * in_spots > 4 * areas().sum::<usize>();

        // The square root keeps a few bright nuclei from outweighing the others.
        let range = (bright - dark).max(f32::MIN_POSITIVE);
        let roots = combined([&blurred(window, fine, 1.0)], |[value]| ((value - dark) / range).clamp(0.0, 1.0).sqrt());
        let (roots_sample, (count, roundness)) = (sample(&roots), most_blobs(window, &roots));
        let coverage = roots_sample.iter().map(|root| root * root).sum::<f32>() / roots_sample.len() as f32;
        // A marker of a few cells may have as many blobs as the nuclei, but they are speckled and cover little.
        let speckles = blob_count(window, &roots, 1.0).0.max(0.0);
        let score = (count - 0.5 * speckles).max(0.0) * cbrtf(coverage);
        let nuclear_score = match (has_content, is_transmitted || is_spotty) {
            (false, _) => 0.0,
            (true, true) => 0.1 * score,
            (true, false) => score,
        };
        let blobs = above(&roots, otsu(roots_sample).0);
        Self {
            has_content,
            is_transmitted,
            is_spotty,
            nuclear_score,
            roundness,
            is_speckled: speckles > 0.6 * count,
            blobs,
            grid,
        }
    }

    /// Whether the blobs are larger than those of an `inner` channel and each hold one, as round cells hold nuclei.
    pub fn holds(&self, inner: &Self) -> bool {
        let (overlaps, own, theirs) = (self.overlaps(inner), self.area(), inner.area());
        let holding = self.blobs.iter().zip(&overlaps).filter(|(_, overlap)| **overlap > 0);
        let holding: usize = holding.map(|(runs, _)| pixel_count(runs)).sum();
        !inner.is_speckled
            && (0.1..0.85).contains(&(theirs / own))
            && overlaps.iter().sum::<usize>() as f64 > 0.6 * theirs
            && holding as f64 > 0.7 * own
    }

    /// Whether another channel shows nearly the same blobs.
    pub fn repeats(&self, other: &Self) -> bool {
        let shared = self.overlaps(other).iter().sum::<usize>() as f64;
        shared > 0.85 * (self.area() + other.area() - shared)
    }

    fn area(&self) -> f64 {
        self.blobs.iter().map(pixel_count).sum::<usize>() as f64
    }

    /// For each blob, the number of its pixels that lie in the blobs of another channel.
    fn overlaps(&self, other: &Self) -> Vec<usize> {
        let numbers = other.blobs.numbered();
        let overlap =
            |runs: &[Run]| runs.iter().flat_map(|run| &numbers[run.pixels(&self.grid)]).filter(|&&n| n != 0).count();
        self.blobs.iter().map(overlap).collect()
    }
}

/// The [`blob_count`] of a map on the scale where that is greatest, for blobs about 8 to 60 pixels wide.
fn most_blobs(window: &Image, map: &[f32]) -> (f32, f32) {
    let (mut level, mut most) = (window.with_other_channels(vec![map.to_vec()]), (0.0, 0.0));
    for _ in 0..3 {
        let half = Grid { shape: level.grid.shape.map(|length| length.div_ceil(2)), ..level.grid };
        level = Image::from_channels(half, vec![resample(&level.grid, &level.channels[0], &half, [1.0, 2.0, 2.0])]);
        for sigma in [1.5, 2.2] {
            let own = blob_count(&level, &level.channels[0], sigma);
            most = if own.0 > most.0 { own } else { most };
        }
    }
    most
}

/// A measure of the number of bright round blobs that a map has on one scale, and their share of its curvature.
/// Edges and ridges have no blobs. Texture has as many dark blobs as bright ones, so dark ones count against both.
fn blob_count(image: &Image, map: &[f32], sigma: f32) -> (f32, f32) {
    let filter = Laplacian::new(image, map, sigma);
    let (mut bright, mut dark, mut all) = (0.0, 0.0, f32::MIN_POSITIVE);
    for (pixel, (response, elongation)) in filter.response.iter().zip(&filter.elongation).enumerate() {
        bright += (response - elongation).max(0.0).powi(2);
        dark += filter.darkness(pixel).powi(2);
        all += response * response;
    }
    // The gaps between crowded nuclei are dark blobs too, so in the count they weigh only half.
    ((bright - 0.5 * dark) / (sigma * sigma), (bright - dark) / all)
}
