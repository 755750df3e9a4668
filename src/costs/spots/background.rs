//! What spots must stand out from: the noise at each brightness, and the texture of the nuclei or cells that hold them.

use super::laplacian::Laplacian;
use crate::costs::maps::{blurred, update};
use crate::filters::{maximum, quantile};
use crate::image::Image;
use rayon::prelude::*;

/// The most pixels from which the noise and the levels are estimated.
const SAMPLE: usize = 1 << 17;

/// The fewest pixels from which the noise at one brightness is estimated.
const LEAST_GROUP: usize = 300;

/// A square of this radius, in pixels, fits into a nucleus and into no spot.
const BODY_RADIUS: f32 = 5.0;

pub(super) struct Background {
    /// The image, smoothed on the finest scale.
    pub smooth: Vec<f32>,
    /// The brightness of the darkest parts of the image.
    pub floor: f32,
    /// How far the brightest bodies, such as nuclei, rise above the floor without their spots.
    pub glow: f32,
    /// The mean depth of the dark blobs in those bodies. Texture has dark blobs as well as bright ones, and spots
    /// add none, so this measure holds however many spots there are.
    pub mottling: f32,
    /// The robust standard deviation of each filter's response. It includes noise that is shared by neighbouring pixels.
    pub deviations: Vec<f32>,
    /// Pairs of a brightness and the standard deviation of the white noise there, from dark to bright.
    noise: Vec<[f32; 2]>,
}

impl Background {
    /// Measures the `values` of an image, whose noise may be `given`.
    pub fn new(image: &Image, values: &[f32], filters: &[Laplacian], given: Option<f64>) -> Self {
        let smooth = blurred(image, values.to_vec(), filters[0].sigma);
        // An odd step does not fall into line with the rows of most images.
        let spread = (0..values.len()).step_by((values.len() / SAMPLE) | 1);
        let sample: Vec<usize> = spread.filter(|&pixel| !image.is_missing(pixel)).collect();
        let share_below = |share: f32, value: &dyn Fn(usize) -> f32| {
            quantile(&mut sample.iter().map(|&pixel| value(pixel)).collect::<Vec<_>>(), share)
        };
        let floor = share_below(0.05, &|pixel| smooth[pixel]);
        let mut bodies = opened(image, &smooth, BODY_RADIUS);
        update(&mut bodies, |_, value| (value - floor).max(0.0));
        let deviation = |filter: &Laplacian| 1.48 * share_below(0.5, &|pixel| filter.response[pixel].abs());
        Self {
            floor,
            glow: share_below(0.995, &|pixel| bodies[pixel]),
            mottling: mottling(&smooth, floor, &bodies, &filters[1]),
            deviations: filters.iter().map(deviation).collect(),
            noise: given.map_or_else(|| noise_curve(image, values, &smooth, &sample), |all| vec![[0.0, all as f32]]),
            smooth,
        }
    }

    /// The standard deviation of the white noise at a brightness. Shot noise makes it larger in bright places.
    pub fn noise_at(&self, brightness: f32) -> f32 {
        let next = self.noise.partition_point(|point| point[0] < brightness);
        match (self.noise[..next].last(), self.noise.get(next)) {
            (Some(low), Some(high)) => low[1] + (high[1] - low[1]) * ((brightness - low[0]) / (high[0] - low[0])),
            (low, high) => low.or(high).map_or(0.0, |point| point[1]),
        }
    }
}

/// A map without the bright details that a square of this radius does not fit into, slice by slice.
pub(super) fn opened(image: &Image, values: &[f32], radius: f32) -> Vec<f32> {
    let mut values = values.to_vec();
    for _ in 0..2 {
        update(&mut values, |_, value| -value);
        maximum(&image.grid, &mut values, [0.0, radius / image.spacing()[1], radius]);
    }
    values
}

/// The mean darkness of a `filter`, weighted by the square of the brightness of the `bodies`. Pixels far above the bodies
/// are left out, since they are the gaps in clusters of spots.
fn mottling(smooth: &[f32], floor: f32, bodies: &[f32], filter: &Laplacian) -> f32 {
    let (mut sum, mut weights) = (0.0, f64::MIN_POSITIVE);
    for (pixel, (&value, &body)) in smooth.iter().zip(bodies).enumerate() {
        let weight = f64::from(body).powi(2);
        weights += weight;
        if value - floor < 1.3 * body {
            sum += weight * f64::from(filter.darkness(pixel));
        }
    }
    (sum / weights) as f32
}

/// The noise of a `sample` of pixels, in groups of like brightness. The brighter groups are smaller, as nuclei may be few.
fn noise_curve(image: &Image, values: &[f32], smooth: &[f32], sample: &[usize]) -> Vec<[f32; 2]> {
    let [_, height, width] = image.grid.shape;
    let is_inner =
        |pixel: usize| (1..width - 1).contains(&(pixel % width)) && (1..height - 1).contains(&(pixel / width % height));
    // The second difference along both axes leaves noise as it is, and removes slopes, straight edges and most of a spot.
    let along_x = |pixel: usize| 2.0 * values[pixel] - values[pixel - 1] - values[pixel + 1];
    let roughness = |pixel: usize| (2.0 * along_x(pixel) - along_x(pixel - width) - along_x(pixel + width)).abs() / 6.0;
    let mut pairs: Vec<[f32; 2]> =
        sample.iter().filter(|&&pixel| is_inner(pixel)).map(|&pixel| [smooth[pixel], roughness(pixel)]).collect();
    pairs.par_sort_by(|a, b| a[0].total_cmp(&b[0]));

    let (mut curve, mut rest) = (Vec::new(), &pairs[..]);
    while !rest.is_empty() {
        let count = if rest.len() < 2 * LEAST_GROUP { rest.len() } else { (rest.len() / 5).max(LEAST_GROUP) };
        let (group, brighter) = rest.split_at(count);
        let mut sizes: Vec<f32> = group.iter().map(|pair| pair[1]).collect();
        // The mean of the lower nine tenths, unlike a median, is not stuck on the steps of an integer image.
        quantile(&mut sizes, 0.9);
        let lower = &sizes[..(count * 9).div_ceil(10)];
        curve.push([group[count / 2][0], lower.iter().sum::<f32>() / lower.len() as f32 / 0.657]);
        rest = brighter;
    }
    curve
}
