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
