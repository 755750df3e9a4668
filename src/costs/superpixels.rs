//! The superpixels mode: a convex multicut that is rewarded for cutting along contours and pays elsewhere.
//!
//! Only the strongest edge across a contour is rewarded. A wide band of rewards would be cut into crumbs.

use super::Costs;
use super::finish::Finish;
use super::maps::{blurred, cleaned, edges, factor, per_pixel};
use crate::error::Result;
use crate::filters::{self, quantiles};
use crate::image::Image;
use crate::options::{CostOptions, Estimates};
use crate::problem::Problem;

/// The standard deviation of the blur at the default coarseness, in pixels.
const SIGMA: f32 = 1.8;
/// The weakest contour that is rewarded at the default coarseness, as a share of the contrast.
const WEAKEST: f32 = 0.25;
/// The greatest reward for cutting one edge.
const MOST_REWARD: f32 = 3.0;
/// The cost of a cut where the image is flat. It is low, since the outside of a curved contour needs many such cuts.
const FLAT: f32 = 0.09;
/// The extra cost of a cut that runs beside a contour and not along its crest.
const FLANK: f32 = 0.4;

/// The blurred channels, and what makes a contour in them.
struct Contours<'a> {
    image: &'a Image,
    smooth: Vec<Vec<f32>>,
    sigma: f32,
    boundary_map: bool,
}

impl<'a> Contours<'a> {
    fn new(image: &'a Image, options: &CostOptions) -> Self {
        let sigma = SIGMA * factor(options.coarseness, 2.0);
        let smooth = image.channels.iter().map(|channel| blurred(image, cleaned(&image.grid, channel), sigma));
        Self { image, smooth: smooth.collect(), sigma, boundary_map: options.boundary_map }
    }

    /// For the edge after each pixel along an axis, the height of the step or the ridge that it crosses.
    fn heights(&self, axis: usize) -> Vec<f32> {
        let grid = &self.image.grid;
        let (stride, length) = (grid.strides()[axis], grid.shape[axis]);
        let sigma = self.sigma / self.image.spacing()[axis];
        // A blurred step of height 1 has the slope 1 / (sqrt(2 pi) sigma).
        let (gain, reach) = ((2.5 * sigma).max(1.0), (2.0 * sigma).ceil() as usize);
        per_pixel(grid, |u| {
            let at = u / stride % length;
            if at + 1 == length {
                return 0.0;
            }
            let v = u + stride;
            let (before, after) = (u - reach.min(at) * stride, v + reach.min(length - 2 - at) * stride);
            let height = |s: &Vec<f32>| match self.boundary_map {
                true => ((s[u] - s[before]) + (s[v] - s[after])).max(0.0) / 2.0,
                false => gain * (s[v] - s[u]),
            };
            (self.smooth.iter().map(|values| height(values).powi(2)).sum::<f32>() / self.smooth.len() as f32).sqrt()
        })
    }

    fn estimates(&self, given: &Estimates) -> Estimates {
        let (grid, channels) = (&self.image.grid, &self.image.channels);
        let axis = grid.axes().max_by_key(|&axis| grid.shape[axis] > 1).expect("there are axes");
        let contrast = given.contrast.unwrap_or_else(|| quantiles(&self.heights(axis), [0.97])[0].into());
        let noise =
            || channels.iter().map(|channel| filters::noise(grid, channel)).sum::<f32>() / channels.len() as f32;
        let noise = given.noise.unwrap_or_else(|| noise().into());
        // Superpixels cover the image, so none is too small.
        Estimates { contrast: Some(contrast), noise: Some(noise), min_size: None, ..*given }
    }
}

pub(super) fn estimate(image: &Image, options: &CostOptions) -> Estimates {
    Contours::new(image, options).estimates(&options.given)
}

pub(super) fn build(image: &Image, options: &CostOptions) -> Result<Costs> {
    let (grid, contours) = (&image.grid, Contours::new(image, options));
    let estimates = contours.estimates(&options.given);
    let [contrast, noise] = [estimates.contrast, estimates.noise].map(|value| value.expect("it was estimated") as f32);
    // Blurred noise has steps of about noise / (2 sigma), which must not count as contours.
    let weakest = (WEAKEST * factor(options.coarseness, 3.0) * contrast).max(1.5 * noise / contours.sigma);
    let heights = [0, 1, 2].map(|axis| if grid.axes().contains(&axis) { contours.heights(axis) } else { Vec::new() });
    let flat = FLAT * factor(options.coarseness, 2.0);
    let edges = edges(image, |axis, u, v| {
        let (heights, stride) = (&heights[axis], v - u);
        let crest = heights[u] > heights[v] && (u < stride || heights[u] >= heights[u - stride]);
        match if heights[u] > 0.0 { heights[u] / weakest } else { 0.0 } {
            strength if !crest => flat + FLANK * strength.min(1.0),
            strength if strength < 1.0 => flat * (1.0 - strength),
            strength => (1.0 - strength).max(-MOST_REWARD),
        }
    });
    let finish = Finish { covers_image: true, ..Finish::default() };
    Ok(Costs { finish, ..Costs::new(Problem::from_costs(*grid, edges, Vec::new())?, estimates) })
}
