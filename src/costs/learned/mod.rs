//! The auto mode, and its three hints: label 0 is background, and label 1 the convex objects.
//!
//! The image is resampled so that its objects have the size that the network was trained for. The network then predicts
//! three maps: "inside" an object, the "boundary" where two objects touch, and the "depth" of a pixel within its
//! object. docs/costs.md has the method.

mod basins;
mod blend;
mod colours;
mod confidence;
mod depths;
mod detail;
mod doubt;
mod guided;
mod imaged;
mod notes;
mod padding;
mod potts;
mod scale;
mod slices;
mod survey;
mod tessellation;
mod views;
mod votes;

use super::finish::Finish;
use super::maps::{factor, update};
use super::{Costs, size};
use crate::capacity;
use crate::control::Watch;
use crate::error::Result;
use crate::filters::{is_byte, quantile, sample};
use crate::geometry::Grid;
use crate::image::Image;
use crate::memory;
use crate::network::{Hints, Mix, Network};
use crate::note::Note;
use crate::options::{CostOptions, Estimates, Hint};
pub(super) use basins::{OUTSIDE, basins};
pub(super) use blend::{CERTAIN, Prediction};
use colours::Flaws;
pub(crate) use colours::{Colours, usual_mix};
use confidence::{Confidence, ConfidenceFilter};
pub(super) use guided::{Guide, NetworkSetup};
use imaged::ImagedArea;
pub(super) use scale::Scale;
use scale::Scales;
use survey::{raw_votes, survey};
use tessellation::Tessellation;
use views::Predictor;
pub(crate) use votes::Band;

/// The logit of "inside" where there is surely no object.
const NO_OBJECT: f32 = -20.0;

/// The greatest contrast of the blotches that JPEG leaves on an even ground, in grey levels.
const JPEG_BLOTCHES: f32 = 3.5;

pub(super) fn estimate(image: &Image, options: &CostOptions, watch: &Watch) -> Result<Estimates> {
    Ok(Prepared::new(image, options, options.model_or_embedded()?.network(), watch)?.estimates)
}

/// The survey's votes before the model's choice weighs them.
pub(crate) fn bands(image: &Image, options: &CostOptions) -> Result<Vec<Band>> {
    let (model, watch) = (options.model_or_embedded()?, &Watch::default());
    let (mut colours, _, Flaws { noise, .. }) = Colours::new(image, &mix(image, model.network())?);
    let hints = apply_hint(options.hint, &mut colours, &image.grid);
    let predictor = Predictor { network: model.network(), hints, contrast: 0.0, noise, watch };
    Ok(raw_votes(predictor, &colours, image.spacing()[1], None, 0).bands(&image.grid))
}

pub(super) fn build(image: &Image, options: &CostOptions, watch: &Watch) -> Result<Costs> {
    let model = options.model_or_embedded()?;
    let Inference { prediction, width, missing, estimates, mut notes } =
        Inference::new(image, options, model.network(), watch)?;
    let image = &image.spaced(estimates.slice_spacing);
    let mut finish = Finish::default();
    finish.steps.push(Box::new(ConfidenceFilter {
        confidence: Confidence::new(image, &prediction, missing),
        sensitivity: options.sensitivity,
        painted: Vec::new(),
        advice: Some(notes::advice(options)),
    }));
    if options.tessellate {
        finish.steps.push(Box::new(Tessellation { region: image.region.clone() }));
    }
    finish.has_depths = options.has_depths;
    let problem = if options.has_depths {
        depths::problem(image, width, prediction, options)?
    } else {
        if image.grid.ndim == 2 && options.convexity && !options.tessellate && options.hint != Hint::Membranes {
            notes.extend(depths::suggestion(&image.grid, width, &prediction, options.split)?);
        }
        potts::problem(image, width, prediction, options)?
    };
    Ok(Costs { problem, estimates, notes, finish, spots: None })
}

/// An image that is ready for the network, and what was estimated of it.
struct Prepared<'a> {
    estimates: Estimates,
    colours: Colours,
    area: ImagedArea,
    has_line_offsets: bool,
    predictor: Predictor<'a>,
}

impl<'a> Prepared<'a> {
    fn new(image: &Image, options: &CostOptions, network: &'a Network, watch: &'a Watch) -> Result<Self> {
        let (given, mut estimates) = (&options.given, options.given);
        let (mut colours, area, Flaws { noise, has_line_offsets }) = Colours::new(image, &mix(image, network)?);
        let hint = if network.learned.is_some() { Hint::None } else { options.hint };
        let hints = apply_hint(hint, &mut colours, &image.grid);
        let noise = *estimates.noise.get_or_insert(noise.into()) as f32;
        let mut predictor = Predictor { network, hints, contrast: 0.0, noise, watch };
        if given.diameter.is_none() || given.contrast.is_none() {
            let survey = survey(predictor, &colours, image.spacing()[1], given.diameter.map(|given| given as f32));
            let diameter = *estimates.diameter.get_or_insert_with(|| survey.typical(network).into()) as f32;
            estimates.contrast.get_or_insert_with(|| survey.contrast(diameter).into());
            if given.diameter.is_none() {
                let [finer, coarser] = survey.scales(diameter, network.diameter);
                estimates.finer_scales.get_or_insert(finer);
                estimates.coarser_scales.get_or_insert(coarser);
            }
        }
        let [diameter, contrast] =
            [estimates.diameter, estimates.contrast].map(|value| value.expect("it is known now"));
        if image.grid.shape[0] > 1 && image.slices_apart.is_none() {
            let spacing = slices::spacing(&colours, diameter as f32);
            estimates.slice_spacing = Some((10.0 * f64::from(spacing)).round() / 10.0);
        }
        estimates.coarser_scales.get_or_insert(0);
        let finer = *estimates.finer_scales.get_or_insert(0);
        // Specks are dropped for their low confidence, so a lower limit can keep the slivers that the border leaves.
        let smallest = 0.6 * diameter / f64::from(1 << finer);
        estimates.min_size.get_or_insert(size::min_size(&image.spaced(estimates.slice_spacing), smallest));
        predictor.contrast =
            network.tunings.of(&image.grid).contrast * contrast as f32 / factor(options.sensitivity, 4.0);
        Ok(Self { estimates, colours, area, has_line_offsets, predictor })
    }
}

/// The weights that turn the image's channels into the network's input.
fn mix(image: &Image, network: &Network) -> Result<Mix> {
    network.learned.as_ref().map_or_else(|| Ok(usual_mix(image)), |kind| kind.mix_for(image.channels.len()))
}

/// What to tell the network of an image on `grid`. Dark objects in grey `colours` are made bright instead.
fn apply_hint(mut hint: Hint, colours: &mut Colours, grid: &Grid) -> Hints {
    if hint == Hint::Dark && colours.parts.len() == 1 {
        update(&mut colours.parts[0], |_, value| -value);
        hint = Hint::Bright;
    }
    let [bright, dark, membranes] = [Hint::Bright, Hint::Dark, Hint::Membranes].map(|each| each == hint);
    Hints { bright, dark, membranes, slice: grid.shape[0] > 1, across: false }
}

/// Whether the estimates are those of an image without objects, which is seen on network pixels of this `width`.
fn is_blank(image: &Image, estimates: &Estimates, network: &Network, width: f32) -> bool {
    let [contrast, noise] = [estimates.contrast, estimates.noise].map(|value| value.expect("it was estimated") as f32);
    // JPEG smooths the noise of a bright, empty slide away, and leaves blotches of a few grey levels. A learned
    // model scales the channels, so its contrast is not in grey levels.
    let is_bare_glass = || {
        let mut values = sample(&image.channels[0]);
        network.learned.is_none() && values.iter().all(is_byte) && quantile(&mut values, 0.5) >= 64.0
    };
    // In an image of pure noise, the contrast is up to about 1.2 times the noise that resampling leaves.
    contrast <= 1.4 * noise / width.max(1.0) || (contrast < JPEG_BLOTCHES && noise < 1.0 && is_bare_glass())
}

/// The network's prediction for a whole image.
struct Inference {
    prediction: Prediction,
    /// The width of one network pixel on the scale of the diameter, in pixels of the image.
    width: f32,
    /// Marks the padding and NaN pixels. Empty if there are none.
    missing: Vec<bool>,
    estimates: Estimates,
    notes: Vec<Note>,
}

impl Inference {
    fn new(image: &Image, options: &CostOptions, network: &Network, watch: &Watch) -> Result<Self> {
        let Prepared { estimates, colours, area, has_line_offsets, predictor } =
            Prepared::new(image, options, network, watch)?;
        let image = &image.spaced(estimates.slice_spacing);
        let scales = Scales::new(&image.grid, &estimates, network);
        // Only now is it known how far the image is enlarged, and on how many scales.
        let resampled = views::pixels_held(&scales.finest(image));
        capacity::require("image", memory::to_run_network(&image.grid, resampled, scales.widths.len()))?;
        let (mut notes, width) = (notes::on_reading(image, options, &estimates, network, &scales), scales.widths[0]);
        notes.extend(has_line_offsets.then(notes::line_offsets));

        let mut prediction = Prediction::new(&predictor, colours, image.spacing(), &scales.widths, options.smoothness);
        let bias = prediction.tuning.bias + 3.0 * (options.sensitivity as f32 - 0.5);
        let blank = is_blank(image, &estimates, network, width);
        notes.extend(notes::faint(&estimates).filter(|_| !blank));
        update(&mut prediction.inside, |_, logit| if blank { NO_OBJECT } else { logit + bias });
        area.restore(&mut prediction.inside, NO_OBJECT);
        [&mut prediction.boundary, &mut prediction.depth, &mut prediction.size]
            .into_iter()
            .for_each(|map| area.restore(map, 0.0));
        Ok(Self { prediction, width, missing: area.missing, estimates, notes })
    }
}
