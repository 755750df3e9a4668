//! The auto mode, and its three hints: label 0 is background, and label 1 the convex objects.
//!
//! The image is brought to the scale on which its objects have a standard size. There the network tells inside from
//! outside, marks the seams where two objects touch, and says how deep each pixel lies. docs/costs.md has the method.

mod basins;
mod belief;
mod blend;
mod colours;
mod detail;
mod frame;
mod guided;
mod notes;
mod padding;
mod potts;
mod scale;
mod slices;
mod survey;
mod tessellation;
mod tuning;
mod views;

use super::Costs;
use super::finish::Finish;
use super::planes::{factor, update};
use crate::control::Watch;
use crate::error::Result;
use crate::geometry::Grid;
use crate::image::Image;
use crate::network::{Hints, Mix, Network};
use crate::note::Note;
use crate::options::{Mode, Options};
use belief::Belief;
use blend::Blend;
pub(crate) use colours::{Colours, usual_mix};
use frame::Frame;
pub(super) use guided::{Guide, Plan};
use survey::Survey;
use tessellation::Tessellation;
use tuning::Tuning;
use views::Viewer;

/// The logit of "inside" where there is surely no object.
const NOTHING: f32 = -20.0;

pub(super) fn estimate(image: &Image, options: &Options) -> Result<Options> {
    Ok(read(image, options, options.model_or_embedded()?.network(), &Watch::default())?.0)
}

/// The options with the estimates filled in, and the image with what the network is to be told of it.
fn read<'a>(
    image: &Image,
    options: &Options,
    network: &'a Network,
    watch: &'a Watch,
) -> Result<(Options, Colours, Frame, Viewer<'a>)> {
    let ((mut colours, frame, noise), mut settings) = (Colours::new(image, &mix(image, network)?), options.clone());
    let hints = hinted(if network.learned.is_some() { Mode::Auto } else { options.mode }, &mut colours, &image.grid);
    let noise = *settings.noise.get_or_insert(noise.into()) as f32;
    let mut viewer = Viewer { network, hints, contrast: 0.0, noise, watch };
    if options.diameter.is_none() || options.contrast.is_none() {
        let survey = Survey::new(viewer, &colours, image.spacing()[1], options.diameter.map(|given| given as f32));
        let diameter = *settings.diameter.get_or_insert_with(|| survey.typical(network).into()) as f32;
        settings.contrast.get_or_insert_with(|| survey.contrast(diameter).into());
        if options.diameter.is_none() {
            let [finer, coarser] = survey.scales(diameter, network.diameter);
            settings.finer_scales.get_or_insert(finer);
            settings.coarser_scales.get_or_insert(coarser);
        }
    }
    if image.grid.shape[0] > 1 && image.slices_apart.is_none() {
        let spacing = slices::spacing(&colours, settings.diameter.expect("it was estimated") as f32);
        settings.slice_spacing = Some((10.0 * f64::from(spacing)).round() / 10.0);
    }
    settings.finer_scales.get_or_insert(0);
    settings.coarser_scales.get_or_insert(0);
    viewer.contrast = Tuning::of(&image.grid).contrast * settings.contrast.expect("it was estimated") as f32
        / factor(options.sensitivity, 4.0);
    Ok((settings, colours, frame, viewer))
}

fn mix(image: &Image, network: &Network) -> Result<Mix> {
    network.learned.as_ref().map_or_else(|| Ok(usual_mix(image)), |kind| kind.mix_for(image.channels.len()))
}

/// The hints of a mode for an image on `grid`. Dark objects in grey `colours` are made bright.
fn hinted(mut mode: Mode, colours: &mut Colours, grid: &Grid) -> Hints {
    if mode == Mode::Dark && colours.parts.len() == 1 {
        update(&mut colours.parts[0], |_, value| -value);
        mode = Mode::Bright;
    }
    let [bright, dark, membranes] = [Mode::Bright, Mode::Dark, Mode::Membranes].map(|hint| hint == mode);
    Hints { bright, dark, membranes, slice: grid.shape[0] > 1, across: false }
}

/// The width of the network's pixels, for objects of this diameter.
fn width(diameter: f32, grid: &Grid, network: &Network) -> f32 {
    let width = diameter / (Tuning::of(grid).zoom * network.diameter);
    // Enlarging an image is dear, and the network copes with objects that are a little too small.
    width.max((width / 0.8).min(1.0))
}

pub(super) fn build(image: &Image, options: &Options, watch: &Watch) -> Result<Costs> {
    let model = options.model_or_embedded()?;
    let Answers { blend, width, absent, settings, notes } = Answers::new(image, options, model.network(), watch)?;
    let image = &image.spaced(settings.slice_spacing);
    let mut finish = Finish::default();
    finish.steps.push(Box::new(Belief::new(image, &blend, absent)));
    if options.tessellates() {
        finish.steps.push(Box::new(Tessellation { region: image.region.clone() }));
    }
    let problem = potts::problem(image, width, blend, options)?;
    Ok(Costs { problem, settings, notes, finish })
}

/// What the network makes of a whole image.
struct Answers {
    blend: Blend,
    /// That of its pixels, on the scale of the diameter.
    width: f32,
    /// For each pixel whether it is no image; or nothing, if all are.
    absent: Vec<bool>,
    settings: Options,
    notes: Vec<Note>,
}

impl Answers {
    fn new(image: &Image, options: &Options, network: &Network, watch: &Watch) -> Result<Self> {
        let (settings, colours, frame, viewer) = read(image, options, network, watch)?;
        let image = &image.spaced(settings.slice_spacing);
        let tuning = Tuning::of(&image.grid);
        let width = width(settings.diameter.expect("it was estimated") as f32, &image.grid, network);
        let [finer, coarser] = [settings.finer_scales, settings.coarser_scales].map(|count| count.unwrap_or(0) as i32);
        let octaves = (0..=coarser)
            .chain((-finer..0).rev().take_while(|&octave| width * 2f32.powi(octave + 1) > 1.1 * scale::FINEST));
        let widths: Vec<f32> = octaves.map(|octave| width * 2f32.powi(octave)).collect();
        let notes = notes::on_reading(image, options, &settings, viewer.network, widths.len());
        let mut blend = Blend::new(&viewer, colours, image.spacing(), &widths, options.smoothness as f32);
        let bias = tuning.bias + 3.0 * (options.sensitivity as f32 - 0.5);
        // Noise alone has a contrast of up to about 1.2 of what is left of it on the network's pixels.
        let blank = settings.contrast <= settings.noise.map(|noise| 1.4 * noise / f64::from(width.max(1.0)));
        update(&mut blend.inside, |_, logit| if blank { NOTHING } else { logit + bias });
        frame.restore(&mut blend.inside, NOTHING);
        [&mut blend.seam, &mut blend.depth, &mut blend.size].into_iter().for_each(|map| frame.restore(map, 0.0));
        Ok(Self { blend, width, absent: frame.absent, settings, notes })
    }
}
