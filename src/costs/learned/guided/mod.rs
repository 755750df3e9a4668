//! The network under the guidance of strokes, for the scribbles mode.
//!
//! The strokes choose its hint and size ([`plan`]), put in the painted objects that it misses ([`patch`]), and give
//! each of its objects a class ([`kinds`]). Where it agrees with them already, the costs are those of `auto`.

mod kinds;
mod patch;
mod plan;
mod probe;

use super::belief::{Belief, ConfidenceFilter};
use super::colours::Colours;
use super::survey::Survey;
use super::views::Viewer;
use super::{Answers, Prepared, apply_hint, mix, potts};
use crate::control::Watch;
use crate::costs::Costs;
use crate::costs::classes::{by_label, hulls};
use crate::costs::finish::Finish;
use crate::costs::planes::{plane, update};
use crate::costs::strokes::{Strokes, some};
use crate::error::Result;
use crate::image::Image;
use crate::network::Network;
use crate::note::Note;
use crate::options::{CostOptions, Estimates, Hint};
use crate::problem::Problem;
pub(in crate::costs) use plan::Plan;
use plan::Verdict;
use probe::{Look, Sight};

/// The logit of "inside" on what the strokes rule out.
const RULED_OUT: f32 = -4.0;

/// What a pixel of an object pays for another class than that object's.
const OTHER_CLASS: f32 = 2.0;

pub(in crate::costs) struct Guide<'a> {
    image: Image,
    strokes: &'a Strokes,
    /// Whether colours alone tell the strokes' classes apart.
    is_plain: bool,
    colours: Colours,
    viewer: Viewer<'a>,
    survey: Survey,
    /// The diameter that `auto` would take.
    typical: f32,
    /// On the looks that were tried so far.
    verdicts: Vec<Verdict>,
}

impl<'a> Guide<'a> {
    pub fn new(
        image: &Image,
        strokes: &'a Strokes,
        is_plain: bool,
        network: &'a Network,
        watch: &'a Watch,
    ) -> Result<Self> {
        let (mut colours, frame, noise) = Colours::new(image, &mix(image, network)?);
        let hints = apply_hint(Hint::None, &mut colours, &image.grid);
        let viewer = Viewer { network, hints, contrast: 0.0, noise, watch };
        let survey = Survey::new(viewer, &colours, image.spacing()[1], None);
        let (colours, typical) = (colours.unframed(&frame, image.grid), survey.typical(network));
        Ok(Self { image: image.clone(), strokes, is_plain, colours, viewer, survey, typical, verdicts: Vec::new() })
    }

    /// From 0 to 1: how far a class's strokes lie in the objects of `auto`, and each in just one.
    pub fn objectness(&self, class: u8) -> f32 {
        let (look, strokes) = (Look::near(Hint::None, self.typical), some(self.strokes.of_class(class).collect(), 3));
        let found: f32 = strokes.iter().map(|stroke| self.find(stroke, look, |_| false).score).sum();
        (self.cover(class, look) + found / strokes.len() as f32) / 2.0
    }

    pub fn estimate(&self, plan: &Plan, options: &CostOptions) -> Result<Estimates> {
        let prepared =
            Prepared::new(&self.image, &self.options(plan, options), self.viewer.network, self.viewer.watch)?;
        Ok(reported(plan, prepared.estimates, options))
    }

    pub fn build(&self, plan: &Plan, options: &CostOptions) -> Result<Costs> {
        let Answers { mut blend, width, absent, estimates, mut notes } =
            Answers::new(&self.image, &self.options(plan, options), self.viewer.network, self.viewer.watch)?;
        let image = &self.image.spaced(estimates.slice_spacing);
        let (grid, painted) = (&image.grid, &self.strokes.painted);
        self.patch(image, plan, &mut blend);
        let sight = Sight::new(*grid, &blend, 0.5);
        let kinds = self.kinds(image, plan, &blend, &sight);
        let class = |pixel: usize| match (painted[pixel], sight.numbers[pixel]) {
            (0, 0) => 0,
            (0, number) => kinds[number as usize - 1],
            (painted, _) => painted,
        };
        let classes: Vec<u8> = plane(grid, class);
        drop(sight);
        update(&mut blend.inside, |pixel, logit| if classes[pixel] == plan.background { RULED_OUT } else { logit });
        update(&mut blend.depth, |pixel, depth| if classes[pixel] == plan.background { 0.0 } else { depth });

        let filter = ConfidenceFilter {
            belief: Belief::new(image, &blend, absent),
            sensitivity: options.sensitivity,
            painted: plane(grid, |pixel| painted[pixel] != 0),
            // The strokes have already settled the hint and the size.
            advice: None,
        };
        let either = potts::problem(image, width, blend, options)?;
        let labels = by_label(&self.strokes.classes, plan.background);
        let unary = labels.iter().map(|&own| {
            let (costs, is_object) = (either.unary((own != plan.background).into()), own != plan.background);
            let other = |pixel: usize| is_object && ![0, own, plan.background].contains(&classes[pixel]);
            let mut costs = plane(grid, |pixel| costs[pixel] + OTHER_CLASS * f32::from(other(pixel)));
            self.strokes.pin(own, &mut costs);
            costs
        });
        let mut problem =
            Problem::from_costs(*grid, [0, 1, 2].map(|axis| either.edges(axis).to_vec()), unary.collect())?;
        problem.set_hulls(hulls(&labels, &options.hull)?)?;
        let finding = "The network sees the painted objects, so it was used to find the others.";
        notes.insert(0, Note::new("strokes_guide_network", finding));
        let finish = Finish { steps: vec![Box::new(filter)], ..Finish::default() };
        Ok(Costs { problem, estimates: reported(plan, estimates, options), notes, finish })
    }

    /// The user's `options`, with the hint, the sizes and the contrast that the strokes have chosen.
    fn options(&self, plan: &Plan, options: &CostOptions) -> CostOptions {
        let given = Estimates {
            diameter: Some(plan.diameter),
            finer_scales: Some(plan.scales[0]),
            coarser_scales: Some(plan.scales[1]),
            contrast: Some(self.survey.contrast(plan.diameter as f32).into()),
            noise: None,
            ..options.given
        };
        CostOptions { given, hint: plan.hint, model: None, ..options.clone() }
    }
}

/// The estimates that the scribbles mode reports: of the ones that the network `used`, only its own options.
fn reported(plan: &Plan, used: Estimates, options: &CostOptions) -> Estimates {
    let Estimates { diameter, slice_spacing, min_size, .. } = used;
    Estimates { background: Some(plan.background.into()), diameter, slice_spacing, min_size, ..options.given }
}
