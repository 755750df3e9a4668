//! The network under the guidance of strokes, for the scribbles mode.
//!
//! The strokes choose the network's hint and size ([`setup`]), add the painted objects that it misses ([`patch`]), and
//! give each of its objects a class ([`classify`]). Where the network already agrees with the strokes, the costs are
//! those of `auto`.

mod classify;
mod patch;
mod probe;
mod setup;

use super::colours::{Colours, Flaws};
use super::confidence::{Confidence, ConfidenceFilter};
use super::survey::survey;
use super::views::Predictor;
use super::votes::Votes;
use super::{Inference, Prepared, apply_hint, mix, potts};
use crate::control::Watch;
use crate::costs::Costs;
use crate::costs::classes::{by_label, hulls};
use crate::costs::finish::Finish;
use crate::costs::maps::{per_pixel, update};
use crate::costs::strokes::{Strokes, evenly_spaced};
use crate::error::Result;
use crate::image::Image;
use crate::network::Network;
use crate::note::Note;
use crate::options::{CostOptions, Estimates, Hint};
use crate::problem::Problem;
use probe::{Basins, Probe};
pub(in crate::costs) use setup::NetworkSetup;
use setup::Trial;

/// The logit of "inside" on what the strokes rule out.
const RULED_OUT: f32 = -4.0;

/// The extra cost of giving a pixel of an object another class than the one chosen for that object.
const OTHER_CLASS: f32 = 2.0;

/// An image and its strokes, ready for trials of the network.
pub(in crate::costs) struct Guide<'a> {
    image: Image,
    strokes: &'a Strokes,
    /// Whether colours alone tell the strokes' classes apart.
    colours_suffice: bool,
    colours: Colours,
    predictor: Predictor<'a>,
    survey: Votes,
    /// The diameter that `auto` would take.
    typical: f32,
    /// The results of the probes that were tried so far.
    trials: Vec<Trial>,
}

impl<'a> Guide<'a> {
    pub fn new(
        image: &Image,
        strokes: &'a Strokes,
        colours_suffice: bool,
        network: &'a Network,
        watch: &'a Watch,
    ) -> Result<Self> {
        let (mut colours, area, Flaws { noise, .. }) = Colours::new(image, &mix(image, network)?);
        let hints = apply_hint(Hint::None, &mut colours, &image.grid);
        let predictor = Predictor { network, hints, contrast: 0.0, noise, watch };
        let survey = survey(predictor, &colours, image.spacing()[1], None);
        let (colours, typical) = (colours.uncropped(&area, image.grid), survey.typical(network));
        Ok(Self {
            image: image.clone(),
            strokes,
            colours_suffice,
            colours,
            predictor,
            survey,
            typical,
            trials: Vec::new(),
        })
    }

    /// From 0 to 1: how well a class's strokes lie in the objects that `auto` finds, each stroke in just one.
    pub fn objectness(&self, class: u8) -> f32 {
        let (probe, strokes) =
            (Probe::near(Hint::None, self.typical), evenly_spaced(self.strokes.of_class(class).collect(), 3));
        let found: f32 = strokes.iter().map(|stroke| self.match_stroke(stroke, probe, |_| false).score).sum();
        (self.share_in_objects(class, probe) + found / strokes.len() as f32) / 2.0
    }

    pub fn estimate(&self, setup: &NetworkSetup, options: &CostOptions) -> Result<Estimates> {
        let prepared =
            Prepared::new(&self.image, &self.options(setup, options), self.predictor.network, self.predictor.watch)?;
        Ok(reported(setup, prepared.estimates, options))
    }

    pub fn build(&self, setup: &NetworkSetup, options: &CostOptions) -> Result<Costs> {
        let Inference { mut prediction, width, missing, estimates, mut notes } =
            Inference::new(&self.image, &self.options(setup, options), self.predictor.network, self.predictor.watch)?;
        let image = &self.image.spaced(estimates.slice_spacing);
        let (grid, painted) = (&image.grid, &self.strokes.painted);
        self.patch(image, setup, &mut prediction);
        let basins = Basins::new(*grid, &prediction, 0.5);
        let object_classes = self.classify(image, setup, &prediction, &basins);
        let class = |pixel: usize| match (painted[pixel], basins.numbers[pixel]) {
            (0, 0) => 0,
            (0, number) => object_classes[number as usize - 1],
            (painted, _) => painted,
        };
        let classes: Vec<u8> = per_pixel(grid, class);
        drop(basins);
        update(
            &mut prediction.inside,
            |pixel, logit| if classes[pixel] == setup.background { RULED_OUT } else { logit },
        );
        update(&mut prediction.depth, |pixel, depth| if classes[pixel] == setup.background { 0.0 } else { depth });

        let filter = ConfidenceFilter {
            confidence: Confidence::new(image, &prediction, missing),
            sensitivity: options.sensitivity,
            painted: per_pixel(grid, |pixel| painted[pixel] != 0),
            // The strokes have already settled the hint and the size.
            advice: None,
        };
        let either = potts::problem(image, width, prediction, options)?;
        let labels = by_label(&self.strokes.classes, setup.background);
        let unary = labels.iter().map(|&own| {
            let (costs, is_object) = (either.unary((own != setup.background).into()), own != setup.background);
            let other = |pixel: usize| is_object && ![0, own, setup.background].contains(&classes[pixel]);
            let mut costs = per_pixel(grid, |pixel| costs[pixel] + OTHER_CLASS * f32::from(other(pixel)));
            self.strokes.pin(own, &mut costs);
            costs
        });
        let mut problem =
            Problem::from_costs(*grid, [0, 1, 2].map(|axis| either.edges(axis).to_vec()), unary.collect())?;
        problem.set_hulls(hulls(&labels, &options.hull)?)?;
        let finding = "The network sees the painted objects, so it was used to find the others.";
        notes.insert(0, Note::new("strokes_guide_network", finding));
        let finish = Finish { steps: vec![Box::new(filter)], ..Finish::default() };
        Ok(Costs { problem, estimates: reported(setup, estimates, options), notes, finish, spots: None })
    }

    /// The user's `options`, with the hint, the sizes and the contrast that the strokes have chosen.
    fn options(&self, setup: &NetworkSetup, options: &CostOptions) -> CostOptions {
        let given = Estimates {
            diameter: Some(setup.diameter),
            finer_scales: Some(setup.scales[0]),
            coarser_scales: Some(setup.scales[1]),
            contrast: Some(self.survey.contrast(setup.diameter as f32).into()),
            noise: None,
            ..options.given
        };
        CostOptions { given, hint: setup.hint, model: None, ..options.clone() }
    }
}

/// The estimates that the scribbles mode reports: of the ones that the network `used`, only its own options.
fn reported(setup: &NetworkSetup, used: Estimates, options: &CostOptions) -> Estimates {
    let Estimates { diameter, slice_spacing, min_size, .. } = used;
    Estimates { background: Some(setup.background.into()), diameter, slice_spacing, min_size, ..options.given }
}
