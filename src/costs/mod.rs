//! From an image to a problem, one file a mode.

mod blobs;
mod filters;

use crate::control::Watch;
use crate::{Error, Image, Mode, Options, Problem, Result};

/// What a mode makes of an image.
pub(crate) struct Costs {
    pub problem: Problem,
    /// The options, with the automatic ones that the mode uses replaced by its estimates.
    pub settings: Options,
}

/// The options with the mode's estimates filled in. [`build`] gives the same problem from either.
pub(crate) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    match options.mode {
        Mode::Bright | Mode::Dark => blobs::estimate(image, options),
        mode => Err(Error::argument("mode", format!("{} is not available", mode.name()))),
    }
}

pub(crate) fn build(image: &Image, options: &Options, watch: &Watch) -> Result<Costs> {
    match options.mode {
        Mode::Bright | Mode::Dark => blobs::build(image, options, watch),
        mode => Err(Error::argument("mode", format!("{} is not available", mode.name()))),
    }
}

/// The class of each label of the problem, in the modes that have classes.
pub(crate) fn classes(_image: &Image, _settings: &Options) -> Option<Vec<u8>> {
    None
}

/// Fills in an automatic `min_size`: a square or cube whose side is a share of the diameter.
pub(crate) fn with_min_size(image: &Image, settings: Options) -> Options {
    const SHARE: f64 = 0.3;
    let voxel: f32 = image.spacing().iter().product();
    let speck = |diameter: f64| ((SHARE * diameter).powi(image.grid.ndim as i32) / f64::from(voxel)).min(1e9) as usize;
    let min_size = match settings.mode {
        Mode::Superpixels => None,
        Mode::Mask => settings.min_size.or(Some(0)),
        _ => settings.min_size.or(settings.diameter.map(speck)),
    };
    Options { min_size, ..settings }
}
