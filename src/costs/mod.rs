//! From an image to a problem, and from its solution to the objects that are meant: one file or folder a mode.
//!
//! In every Potts mode label 0 is background. A mode's `estimate` looks at the whole image. Under the settings
//! that it returns, `build` is local: a pixel's costs depend only on pixels within a few diameters of it.

mod classes;
mod finish;
mod learned;
mod mask;
mod necks;
mod planes;
mod probability;
mod region;
mod scribbles;
mod size;
mod strokes;
mod superpixels;
#[cfg(test)]
mod tests;

use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::problem::Problem;
use finish::Finish;
pub(crate) use learned::{Colours, usual_mix};
pub(crate) use planes::{blurred, edges, two_labels};

/// What a mode makes of an image.
pub(crate) struct Costs {
    pub problem: Problem,
    /// The options, with the automatic ones that the mode uses replaced by its estimates.
    pub settings: Options,
    /// What the user should know of how the image was read.
    pub notes: Vec<Note>,
    pub finish: Finish,
}

impl Costs {
    /// Costs without notes.
    fn new(problem: Problem, settings: Options) -> Self {
        Self { problem, settings, notes: Vec::new(), finish: Finish::default() }
    }
}

/// The options with the mode's estimates filled in. [`build`] gives the same problem from either.
pub(crate) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    let image = &image.spaced(options.slice_spacing);
    let options = &as_mask(image, options).unwrap_or_else(|| options.clone());
    let settings = match options.mode {
        Mode::Auto | Mode::Bright | Mode::Dark | Mode::Membranes => {
            learned::estimate(&region::blanked(image), options)?
        }
        Mode::Probability => probability::read(image, options)?.settings,
        Mode::Mask => mask::estimate(image, options),
        Mode::Scribbles => scribbles::estimate(image, options)?,
        Mode::Superpixels => superpixels::estimate(image, options),
    };
    Ok(with_min_size(image, settings))
}

pub(crate) fn build(image: &Image, options: &Options, watch: &Watch) -> Result<Costs> {
    let image = &image.spaced(options.slice_spacing);
    let masked = as_mask(image, options);
    let used = masked.as_ref().unwrap_or(options);
    let Costs { problem, settings, mut notes, finish } = match used.mode {
        Mode::Auto | Mode::Bright | Mode::Dark | Mode::Membranes => {
            learned::build(&region::blanked(image), used, watch)?
        }
        Mode::Probability => probability::read(image, used)?.build(image, None)?,
        Mode::Mask => mask::build(image, used)?,
        Mode::Scribbles => scribbles::build(image, used, watch)?,
        Mode::Superpixels => superpixels::build(image, used)?,
    };
    if masked.is_some() {
        notes.insert(0, Note::new("treated_as_mask", "The image has only two values, so it was treated as a mask."));
    }
    notes.extend(used.idle_notes());
    if image.scribbles.is_some() && finish.strokes.is_none() {
        let finding = format!("The scribbles have no effect in the {} mode.", options.mode.name());
        notes.push(Note::new("scribbles_unused", finding).with_remedy("Set {mode} to scribbles to use them."));
    }
    notes.extend(region::note(image));
    let classes = classes(image, &settings);
    notes.extend(classes.iter().flat_map(|classes| classes::notes(&problem, classes, options)));
    let (problem, settings) = (region::confined(problem, image), with_min_size(image, settings));
    Ok(Costs { problem, settings, notes, finish: Finish { classes, ..finish } })
}

/// The options in the mask mode, if the auto mode has an image of exactly two values.
///
/// Under a given contrast it has not: that may be a flat tile of a larger image.
fn as_mask(image: &Image, options: &Options) -> Option<Options> {
    if options.mode != Mode::Auto || options.contrast.is_some() || options.model.is_some() {
        return None;
    }
    let same = |a: usize, b: usize| image.channels.iter().all(|channel| channel[a] == channel[b]);
    let mut present = (0..image.grid.len()).filter(|&pixel| !image.is_missing(pixel));
    let first = present.next()?;
    let second = present.find(|&pixel| !same(pixel, first))?;
    present
        .all(|pixel| same(pixel, first) || same(pixel, second))
        .then(|| Options { mode: Mode::Mask, ..options.clone() })
}

/// The class of each label of the problem, where the user gave several classes.
pub(crate) fn classes(image: &Image, settings: &Options) -> Option<Vec<u8>> {
    let given = match settings.mode {
        Mode::Probability if image.channels.len() > 1 => (1..=image.channels.len() as u8).collect(),
        Mode::Scribbles => strokes::painted(image.scribbles.as_deref()?),
        _ => return None,
    };
    Some(classes::by_label(&given, settings.background? as u8))
}

/// Fills in an automatic `min_size`: a square or cube whose side is a share of the diameter.
fn with_min_size(image: &Image, settings: Options) -> Options {
    const SHARE: f64 = 0.3;
    let image = &image.spaced(settings.slice_spacing);
    let side = |diameter: f64, axis: usize| {
        (SHARE * diameter / f64::from(image.spacing()[axis])).min(image.grid.shape[axis] as f64)
    };
    let speck = |diameter: f64| image.grid.axes().map(|axis| side(diameter, axis)).product::<f64>() as usize;
    let min_size = match settings.mode {
        Mode::Superpixels => None,
        Mode::Mask => settings.min_size.or(Some(0)),
        mode if mode.is_learned() => {
            // Their specks go by their low confidence, so they can afford to keep slivers on the border.
            let finest = |diameter: f64| 0.6 * diameter / f64::from(1 << settings.finer_scales.unwrap_or(0));
            settings.min_size.or(settings.diameter.map(finest).map(speck))
        }
        _ => settings.min_size.or(settings.diameter.map(speck)),
    };
    Options { min_size: min_size.map(|size| size.min(settings.max_size.unwrap_or(size))), ..settings }
}
