//! The bright and dark modes: label 0 is background, and label 1 the convex objects.
//!
//! The image is brought to the scale on which its objects have a standard size. There a small network tells inside
//! from outside, and marks the seams where two objects touch. docs/costs.md has the whole method.

mod detail;
mod grey;
mod layer;
mod network;
mod potts;
mod relief;
mod scale;
mod survey;

use super::{Costs, filters};
use crate::control::Watch;
use crate::{Image, Options, Result};
use detail::Detail;
use network::Network;
use relief::Relief;
use scale::Scale;
use std::sync::LazyLock;
use survey::Survey;

/// A network, and the constants that turn its logits into costs under the default options.
struct Model {
    network: &'static LazyLock<Network>,
    ndim: usize,
    /// The diameter, in pixels, that it was trained for.
    diameter: f32,
    /// Multiplies the estimated contrast.
    contrast: f32,
    /// Is added to the logit of "inside an object".
    bias: f32,
    /// The logit from which a seam counts.
    seam: f32,
    /// The logit that a detail as high as the object's peak is worth.
    detail: f32,
}

static PLANE: Model =
    Model { network: &network::PLANE, ndim: 2, diameter: 15.0, contrast: 1.0, bias: 0.0, seam: 0.0, detail: 15.0 };

/// The network knows only drawn stacks. In real ones it takes more haze for objects, and draws objects tighter.
static VOLUME: Model =
    Model { network: &network::VOLUME, ndim: 3, diameter: 11.0, contrast: 1.6, bias: 1.0, seam: 0.5, detail: 8.0 };

/// From this width of the network's pixels on, their coarseness shows in outlines.
const COARSE: f32 = 1.25;

/// The least contrast, in standard deviations of the noise on the network's scale.
const LEAST_CONTRAST: f32 = 2.5;

/// The least peak of an object, in standard deviations of the noise in the peak's own mean of 3 pixels a side.
/// Noise alone spans about 6 from the background, its lowest dips, to its highest peaks.
const LEAST_PEAK: f32 = 7.5;

pub(super) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    let (grey, noise) = grey::grey(image, options.mode);
    Ok(settings(image, &grey, noise, options, &Watch::default()).0)
}

/// The options with the estimates filled in, and their diameter, contrast and noise.
fn settings(image: &Image, grey: &[f32], noise: f32, options: &Options, watch: &Watch) -> (Options, [f32; 3]) {
    let mut settings = options.clone();
    let mut survey = None;
    let new = || Survey::new(&image.grid, grey, image.spacing(), options.mode, watch);
    let diameter = *settings
        .diameter
        .get_or_insert_with(|| survey.get_or_insert_with(new).diameter().unwrap_or(PLANE.diameter).min(1e5).into());
    let contrast =
        *settings.contrast.get_or_insert_with(|| survey.get_or_insert_with(new).contrast(diameter as f32).into());
    let noise = *settings.noise.get_or_insert(noise.into());
    (settings, [diameter, contrast, noise].map(|value| value as f32))
}

pub(super) fn build(image: &Image, options: &Options, watch: &Watch) -> Result<Costs> {
    let (grid, spacing, (grey, noise)) = (image.grid, image.spacing(), grey::grey(image, options.mode));
    let (settings, [diameter, contrast, noise]) = settings(image, &grey, noise, options, watch);
    let model = if grid.shape[0] > 1 { &VOLUME } else { &PLANE };
    // Enlarging an image is dear, and the networks cope with objects a quarter too small.
    let width = (diameter / model.diameter).max((diameter / (0.75 * model.diameter)).min(1.0));
    let scale = Scale::new(grid, spacing, width);
    let shrunk = scale.shrink(&grey);
    let detail = (width > COARSE).then(|| Detail::new(&scale, grey, &shrunk));
    let relief = Relief::new(scale.grid, shrunk, model.diameter, model.ndim);

    let contrast = contrast * model.contrast * (4.0 * (0.5 - options.sensitivity as f32)).exp2();
    let contrast = contrast.max(LEAST_CONTRAST * scale.noise(noise, 1.0));
    let [mut inside, seam] = <[_; 2]>::try_from(relief.show(model.network, contrast, watch).1).expect("two outputs");
    let peak = relief.into_peak();
    let least = (LEAST_PEAK * scale.noise(noise, 3.0)).max(f32::MIN_POSITIVE);
    inside.iter_mut().zip(&peak).for_each(|(logit, peak)| *logit = logit.min(20.0 * (peak / least - 1.0)));

    let smoothness = options.smoothness as f32;
    filters::gaussian(&scale.grid, &mut inside, [3.0 * (smoothness - 0.5); 3]);
    let mut inside = scale.restore(inside);
    if let Some(detail) = detail {
        detail.sharpen(&mut inside, &scale.restore(peak), contrast, 2.0 * (1.0 - smoothness) * model.detail);
    }
    let mut seam = scale.restore(seam);
    // Linear interpolation leaves the crest of a seam on the centres of the coarse pixels.
    filters::gaussian(&grid, &mut seam, scale.step.map(|step| if step > 1.5 { 0.4 * step as f32 } else { 0.0 }));
    Ok(Costs::new(potts::problem(grid, spacing, width, [inside, seam], model, options)?, settings))
}
