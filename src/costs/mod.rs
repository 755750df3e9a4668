//! From an image to an optimisation problem, and from its solution to the final objects. Each mode has a file or a
//! folder, and only this file knows which mode is which.
//!
//! In every Potts problem label 0 is background. A mode's `estimate` looks at the whole image. Under the estimates that
//! it returns, `build` is local: a pixel's costs depend only on pixels within a few diameters of it.

mod cells;
mod classes;
pub(crate) mod estimate_notes;
mod finish;
mod layered;
mod learned;
mod maps;
mod mask;
mod necks;
mod offset;
mod probability;
mod region;
mod scribbles;
mod size;
mod smoothing;
mod spots;
mod strokes;
mod superpixels;
#[cfg(test)]
mod tests;

use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::note::Note;
use crate::options::{Estimates, Mode, Options};
use crate::problem::Problem;
pub(crate) use cells::{CellInput, FoundNuclei, nuclei_mask};
use finish::Finish;
use layered::FindNuclei;
pub(crate) use layered::{NetworkInput, network_input};
pub(crate) use learned::{Colours, usual_mix};
pub(crate) use maps::{blurred, edges, flattened, two_labels};
pub(crate) use mask::{Tally, tallies, without_ripples};
use offset::without_offset;

/// What a mode makes of an image.
pub(crate) struct Costs {
    pub problem: Problem,
    /// The values that the user gave, and the mode's estimates of the others that it uses.
    pub estimates: Estimates,
    /// What the user should know of how the image was read.
    pub notes: Vec<Note>,
    pub finish: Finish,
    /// The image and the options from which to find the spots that lie within this problem's objects.
    pub spots: Option<(Image, Options)>,
}

impl Costs {
    /// Costs without notes, and without steps after the solve.
    fn new(problem: Problem, estimates: Estimates) -> Self {
        Self { problem, estimates, notes: Vec::new(), finish: Finish::default(), spots: None }
    }
}

/// The options with the mode's estimates filled in. [`build`] gives the same problem from either.
pub(crate) fn estimate(image: &Image, options: &Options, watch: &Watch) -> Result<Options> {
    match options.has_roles() {
        true => layered::estimate(&image.spaced(options.slice_spacing), options, watch),
        false => estimate_one_layer(image, options, watch),
    }
}

/// The costs of an image, and the options that repeat them.
pub(crate) fn build(image: &Image, options: &Options, watch: &Watch, find: FindNuclei) -> Result<(Costs, Options)> {
    match options.has_roles() {
        true => layered::build(&image.spaced(options.slice_spacing), options, watch, find),
        false => build_one_layer(image, options, watch),
    }
}

fn estimate_one_layer(image: &Image, options: &Options, watch: &Watch) -> Result<Options> {
    let image = &image.spaced(options.slice_spacing);
    let used = as_mask(image, options).unwrap_or_else(|| options.clone());
    let asked = &used.for_costs();
    let estimates = match used.mode {
        Mode::Auto | Mode::Bright | Mode::Dark | Mode::Membranes => {
            learned::estimate(&region::blanked(image), asked, watch)?
        }
        Mode::Probability => probability::read(image, asked)?.estimates,
        Mode::Mask => mask::estimate(image, asked),
        Mode::Scribbles => scribbles::estimate(&without_offset(image), asked)?,
        Mode::Superpixels => superpixels::estimate(&without_offset(image), asked),
    };
    Ok(used.with_estimates(&estimates))
}

fn build_one_layer(image: &Image, options: &Options, watch: &Watch) -> Result<(Costs, Options)> {
    let image = &image.spaced(options.slice_spacing);
    let masked = as_mask(image, options);
    let used = masked.as_ref().unwrap_or(options);
    let asked = &used.for_costs();
    let Costs { problem, estimates, mut notes, mut finish, spots } = match used.mode {
        Mode::Auto | Mode::Bright | Mode::Dark | Mode::Membranes => {
            learned::build(&region::blanked(image), asked, watch)?
        }
        Mode::Probability => probability::read(image, asked)?.build(image, asked, None)?,
        Mode::Mask => mask::build(image, asked)?,
        Mode::Scribbles => scribbles::build(&without_offset(image), asked, watch)?,
        Mode::Superpixels => superpixels::build(&without_offset(image), asked)?,
    };
    let settings = used.with_estimates(&estimates);
    finish.classes = classes(image, &settings);
    // Under the option `hull` a class may have any shape, and then its width says nothing of the diameter.
    finish.checks_diameter = used.mode != Mode::Superpixels && used.diameter.is_some() && used.hull.is_empty();

    if masked.is_some() {
        notes.insert(0, Note::new("treated_as_mask", "The image has only two values, so it was treated as a mask."));
    }
    notes.extend(offset::note(image));
    notes.extend(spacing_note(image));
    notes.extend(used.unused_notes(image.grid.ndim));
    if image.scribbles.is_some() && !used.uses_strokes() {
        let finding = format!("The scribbles have no effect in the {} mode.", options.mode.name());
        notes.push(Note::new("scribbles_unused", finding).with_remedy("Set {mode} to scribbles to use them."));
    }
    notes.extend(region::note(image));
    notes.extend(finish.classes.iter().flat_map(|classes| classes::notes(&problem, classes, asked)));
    Ok((Costs { problem: region::confined(problem, image), estimates, notes, finish, spots }, settings))
}

/// A note if the voxel's sides differ by more than [`Image::spacing`] allows.
fn spacing_note(image: &Image) -> Option<Note> {
    let ratio = |spacing: [f32; 3]| {
        let sides: Vec<String> = spacing[image.grid.axes()].iter().map(f32::to_string).collect();
        sides.join(" : ")
    };
    let (stated, used) = (image.stated_spacing(), image.spacing());
    (stated != used).then(|| {
        let finding = format!(
            "The sides of a voxel have the ratio {}, which is hardly credible. The objects were found with the ratio \
             {} instead, and measured with the voxel size as it was given.",
            ratio(stated),
            ratio(used)
        );
        Note::new("extreme_voxel_size", finding).with_remedy("Check {voxel_size}, and that its lengths have one unit.")
    })
}

/// The options switched to the mask mode, if the auto mode was given an image of exactly two values.
///
/// A given contrast prevents the switch, since the image may then be a flat tile of a larger one.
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
        Mode::Scribbles if image.scribbles.is_some() => image.painted_classes(),
        _ => return None,
    };
    Some(classes::by_label(&given, settings.background? as u8))
}

/// The survey's votes, from which `training/choose.py` fits the choice of objects. Each row has a size in octaves,
/// the area that voted for it, and the facts that the choice reads.
pub fn survey_votes(image: &Image, options: &Options) -> Result<Vec<Vec<f64>>> {
    let row =
        |band: learned::Band| [band.octaves.into(), band.votes].into_iter().chain(band.facts.map(f64::from)).collect();
    Ok(learned::bands(image, &options.for_costs())?.into_iter().map(row).collect())
}
