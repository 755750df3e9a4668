//! From an image to a problem, one file a mode.
//!
//! In every Potts mode label 0 is background. A mode's `estimate` looks at the whole image. Under the settings
//! that it returns, `build` is local: a pixel's costs depend only on pixels within a few diameters of it.

mod blobs;
mod classes;
mod filters;
mod mask;
mod membranes;
mod necks;
mod planes;
mod probability;
mod prototypes;
mod scribbles;
mod size;
mod superpixels;
#[cfg(test)]
mod tests;

use crate::control::Watch;
use crate::{Image, Mode, Options, Problem, Result};
pub(crate) use membranes::wall_layers;

/// What a mode makes of an image.
pub(crate) struct Costs {
    pub problem: Problem,
    /// The options, with the automatic ones that the mode uses replaced by its estimates.
    pub settings: Options,
    /// What the user should know of how the image was read, a sentence each.
    pub notes: Vec<String>,
}

impl Costs {
    /// Costs without notes.
    fn new(problem: Problem, settings: Options) -> Self {
        Self { problem, settings, notes: Vec::new() }
    }
}

/// The options with the mode's estimates filled in. [`build`] gives the same problem from either.
pub(crate) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    let settings = match options.mode {
        Mode::Bright | Mode::Dark => blobs::estimate(image, options)?,
        Mode::Membranes => membranes::estimate(image, options),
        Mode::Probability => probability::read(image, options)?.settings,
        Mode::Mask => mask::estimate(image, options),
        Mode::Scribbles => scribbles::read(image, options)?.settings,
        Mode::Superpixels => superpixels::estimate(image, options),
    };
    Ok(with_min_size(image, settings))
}

pub(crate) fn build(image: &Image, options: &Options, watch: &Watch) -> Result<Costs> {
    let costs = match options.mode {
        Mode::Bright | Mode::Dark => blobs::build(image, options, watch),
        Mode::Membranes => membranes::build(image, options),
        Mode::Probability => probability::read(image, options)?.build(image, None),
        Mode::Mask => mask::build(image, options),
        Mode::Scribbles => scribbles::read(image, options)?.build(image, image.scribbles.as_deref()),
        Mode::Superpixels => superpixels::build(image, options),
    }?;
    Ok(Costs { settings: with_min_size(image, costs.settings), ..costs })
}

/// The class of each label of the problem, where the user gave several classes.
pub(crate) fn classes(image: &Image, settings: &Options) -> Option<Vec<u8>> {
    let given = match settings.mode {
        Mode::Probability if image.channels.len() > 1 => (1..=image.channels.len() as u8).collect(),
        Mode::Scribbles => scribbles::painted(image.scribbles.as_deref()?),
        _ => return None,
    };
    Some(classes::by_label(&given, settings.background? as u8))
}

/// Fills in an automatic `min_size`: a square or cube whose side is a share of the diameter.
fn with_min_size(image: &Image, settings: Options) -> Options {
    const SHARE: f64 = 0.3;
    let side = |diameter: f64, axis: usize| {
        (SHARE * diameter / f64::from(image.spacing()[axis])).min(image.grid.shape[axis] as f64)
    };
    let speck = |diameter: f64| image.grid.axes().map(|axis| side(diameter, axis)).product::<f64>() as usize;
    let min_size = match settings.mode {
        Mode::Superpixels => None,
        Mode::Mask => settings.min_size.or(Some(0)),
        _ => settings.min_size.or(settings.diameter.map(speck)),
    };
    Options { min_size, ..settings }
}
