//! The membranes mode: label 0 is the walls, and label 1 the convex cells between them.
//!
//! A wall is a ridge: brighter than its surroundings, by a share of what other walls nearby are. Where a wall
//! fades, the two cells that leak into each other are not convex together, and the solver closes the gap.

use super::filters::{self, maximum, per_axis, quantiles};
use super::planes::{blurred, cleaned, edges, factor, plane, two_labels, update};
use super::{Costs, size};
use crate::model::Grid;
use crate::{Image, Options, Result};

/// The search for the diameter starts here, in pixels, and follows its own estimates.
const FIRST_DIAMETER: f64 = 96.0;
const DIAMETER_ROUNDS: usize = 4;
/// A ridge of fewer standard deviations than this may be noise.
const SIGNIFICANCE: f32 = 5.0;
/// Widths in diameters: of the blur that leaves the walls, of a wall's surroundings, and of the local contrast.
const WALL_BLUR: f32 = 0.038;
const SURROUNDINGS: f32 = 0.2;
const LOCALITY: f32 = 0.6;
/// A ridge of this many local contrasts is as much wall as cell.
const WALL_LEVEL: f32 = 0.4;
/// Counts as wall at any sensitivity.
const NO_TISSUE: f32 = 1.2;
/// The cost of a unit of outline, for each pixel of diameter.
const OUTLINE: f32 = 0.008;
/// The width of a cell with its share of the walls, over that of the space between them.
const WITH_WALLS: f64 = 1.25;

pub(super) fn estimate(image: &Image, options: &Options) -> Options {
    if let (Some(_), Some(_), Some(_)) = (options.diameter, options.contrast, options.noise) {
        return options.clone();
    }
    let part = brightest_part(image);
    let noise = options.noise.unwrap_or_else(|| filters::noise(&part.grid, &part.channels[0]).into());
    let clean = cleaned(&part.grid, &part.channels[0]);
    let contrast = |ridges: &[f32]| options.contrast.unwrap_or_else(|| quantiles(ridges, [0.97])[0].max(0.0).into());
    let refine = |diameter: f64| {
        let ridges = ridges(&part, clean.clone(), diameter as f32);
        let walls = walls(&part, ridges.clone(), diameter as f32, contrast(&ridges) as f32, noise as f32);
        size::diameter(&part, |pixel| (walls[pixel] < WALL_LEVEL).into())
            .map_or(diameter, |inner| (WITH_WALLS * inner).round().clamp(6.0, 1e5))
    };
    let diameter = options.diameter.unwrap_or_else(|| (0..DIAMETER_ROUNDS).fold(FIRST_DIAMETER, |d, _| refine(d)));
    let contrast = contrast(&ridges(&part, clean.clone(), diameter as f32));
    Options { diameter: Some(diameter), contrast: Some(contrast), noise: Some(noise), ..options.clone() }
}

pub(super) fn build(image: &Image, options: &Options) -> Result<Costs> {
    let settings = estimate(image, options);
    let [diameter, contrast, noise] =
        [settings.diameter, settings.contrast, settings.noise].map(|value| value.expect("it was estimated") as f32);
    let ridges = ridges(image, cleaned(&image.grid, &plane(&image.grid, |pixel| grey(image, pixel))), diameter);
    let mut excess = walls(image, ridges, diameter, contrast, noise);

    let level = WALL_LEVEL - 1.2 * (settings.sensitivity as f32 - 0.5);
    // The dearer it is to swallow a piece of wall, the sooner its gaps are closed instead.
    let dearness = 0.8 * factor(settings.split, 4.0);
    update(&mut excess, |pixel, wall| match wall - level {
        _ if image.is_missing(pixel) => 1.0,
        above if above > 0.0 => dearness * above,
        below => below,
    });
    let boundary = OUTLINE * diameter * factor(settings.smoothness, 4.0);
    Ok(Costs::new(two_labels(&image.grid, excess, edges(image, |_, _, _| boundary))?, settings))
}

/// How many pixels deep a cell may grow to meet its neighbours in the middle of a wall.
pub(crate) fn wall_layers(settings: &Options) -> usize {
    settings.diameter.map_or(0, |diameter| (0.15 * diameter).ceil().clamp(2.0, 32.0) as usize)
}

fn grey(image: &Image, pixel: usize) -> f32 {
    image.channels.iter().map(|channel| channel[pixel]).sum::<f32>() / image.channels.len() as f32
}

/// The blur that takes out noise and leaves the walls.
fn wall_sigma(diameter: f32) -> f32 {
    (WALL_BLUR * diameter).max(0.7)
}

/// How much brighter each pixel is than its surroundings.
fn ridges(image: &Image, clean: Vec<f32>, diameter: f32) -> Vec<f32> {
    let mut ridges = blurred(image, clean, wall_sigma(diameter));
    let surroundings = blurred(image, ridges.clone(), SURROUNDINGS * diameter);
    update(&mut ridges, |pixel, value| value - surroundings[pixel]);
    ridges
}

/// The ridges in units of the local contrast. Far from any wall there is no tissue, which counts as wall.
fn walls(image: &Image, mut ridges: Vec<f32>, diameter: f32, contrast: f32, noise: f32) -> Vec<f32> {
    let (grid, sigma) = (&image.grid, per_axis(wall_sigma(diameter), image.spacing()));
    // A Gaussian averages about 2 sqrt(pi) sigma pixels along each axis.
    let averaged: f32 = grid.axes().map(|axis| (3.545 * sigma[axis]).clamp(1.0, grid.shape[axis] as f32)).product();
    let noise = noise / averaged.sqrt();
    let mut peak = ridges.clone();
    maximum(grid, &mut peak, per_axis(1.5 * diameter, image.spacing()));
    let typical = blurred(image, plane(grid, |pixel| ridges[pixel].abs()), LOCALITY * diameter);
    let floor = 0.05 * contrast + noise;
    let faintest = (SIGNIFICANCE * noise).max(0.1 * contrast);
    update(&mut ridges, |pixel, ridge| {
        if contrast > 0.0 && peak[pixel] > faintest { ridge / (typical[pixel] + floor) } else { NO_TISSUE }
    });
    ridges
}

/// A grey window of bounded size for the estimates: of those that tile the image, the one with the most bright pixels.
fn brightest_part(image: &Image) -> Image {
    let grid = &image.grid;
    let most = if grid.shape[0] == 1 { [1, 768, 768] } else { [48, 192, 192] };
    let part = Grid { shape: [0, 1, 2].map(|axis| grid.shape[axis].min(most[axis])), ..*grid };
    let mut random = fastrand::Rng::with_seed(0);
    let mut sample: Vec<usize> = (0..4096).map(|_| random.u32(..grid.len() as u32) as usize).collect();
    sample.retain(|&pixel| grey(image, pixel).is_finite());
    sample.sort_by(|&a, &b| grey(image, b).total_cmp(&grey(image, a)));
    let corner = |&pixel: &usize| {
        let point = grid.point(pixel);
        [0, 1, 2].map(|a| (point[a] as usize / most[a] * most[a]).min(grid.shape[a] - part.shape[a]) as i32)
    };
    let mut corners: Vec<_> = sample.iter().take(256).map(corner).collect();
    corners.sort_unstable();
    let first = corners.chunk_by(|a, b| a == b).max_by_key(|same| same.len()).map_or(0, |same| grid.index(same[0]));
    let values = plane(&part, |pixel| grey(image, first + grid.index(part.point(pixel))));
    Image { voxel_size: image.voxel_size, ..Image::from_planes(part, vec![values]) }
}
