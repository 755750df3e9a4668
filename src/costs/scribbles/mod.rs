//! The scribbles mode: a few painted strokes say which objects are meant.
//!
//! If the network can see the painted objects, the strokes guide it, and it finds the other objects too. If it cannot,
//! or if one class lies inside another, the costs come from a classifier of colours. docs/costs.md has the method.

mod colour;
mod fragments;
mod prototypes;
mod spread;

use super::classes::{self, ClassProbabilities};
use super::finish::FinishStep;
use super::learned::{Guide, NetworkSetup};
use super::strokes::Strokes;
use super::{Costs, region};
use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::network::{Model, Network};
use crate::note::Note;
use crate::objects::Objects;
use crate::options::{CostOptions, Estimates};
use colour::ColourClasses;
use fragments::FragmentFilter;
use std::sync::Arc;

/// Where the colour classifier's confusion is below this, colours alone tell the classes apart.
const LOW_CONFUSION: f32 = 0.05;

/// Two classes are close rivals for the background if their scores differ by less than this.
const CLOSE_SCORES: f32 = 0.8;

/// Where the costs come from: the guided network, or the colour classifier with its extra edge costs.
enum CostSource<'a> {
    Network(Box<Guide<'a>>, NetworkSetup),
    Colour(Box<ClassProbabilities>, [Vec<f32>; 3]),
}

pub(super) fn estimate(image: &Image, options: &CostOptions) -> Result<Estimates> {
    let (strokes, model, watch) = (Strokes::of(image)?, Model::embedded()?, Watch::default());
    match choose(image, &strokes, options, model.network(), &watch)? {
        CostSource::Network(guide, setup) => guide.estimate(&setup, options),
        CostSource::Colour(evidence, _) => Ok(evidence.estimates),
    }
}

pub(super) fn build(image: &Image, options: &CostOptions, watch: &Watch) -> Result<Costs> {
    let (strokes, model) = (Strokes::of(image)?, Model::embedded()?);
    let (mut costs, filter) = match choose(image, &strokes, options, model.network(), watch)? {
        CostSource::Network(guide, setup) => (guide.build(&setup, options)?, None),
        CostSource::Colour(evidence, flatness) => {
            let filter = FragmentFilter { painted: strokes.painted.clone(), sensitivity: options.sensitivity };
            (evidence.build(image, options, Some((&strokes, flatness)))?, Some(filter))
        }
    };
    let given = image.scribbles.clone().expect("there are strokes");
    let classes = classes::by_label(&strokes.classes, costs.estimates.background.expect("it was chosen") as u8);
    costs.finish.steps.insert(0, Box::new(StrokeCheck { given: given.clone(), classes, filter }));
    costs.finish.strokes = Some(given);
    Ok(costs)
}

/// The step after the solve: drops fragments, and counts the painted pixels that did not get their class.
struct StrokeCheck {
    given: Arc<[u8]>,
    /// The class of each label.
    classes: Vec<u8>,
    filter: Option<FragmentFilter>,
}

impl FinishStep for StrokeCheck {
    fn apply(&self, found: &mut Objects, _: &[u32]) -> Option<Note> {
        if let Some(filter) = &self.filter {
            found.dissolve(&filter.fragments(found.problem, &found.list()));
        }
        let overruled = found.overruled(&self.classes, &self.given);
        (overruled > 0).then(|| {
            let finding = format!(
                "{overruled} painted pixels fit into no convex object of their class. They keep that class in the \
                 class image, but not in the labels."
            );
            Note::new("strokes_overruled", finding)
        })
    }
}

/// Chooses between the network and the colour classifier. The choice depends on the diameter and the background, but
/// not on whether they were given or estimated.
fn choose<'a>(
    image: &Image,
    strokes: &'a Strokes,
    options: &CostOptions,
    network: &'a Network,
    watch: &'a Watch,
) -> Result<CostSource<'a>> {
    classes::hulls(&strokes.classes, &options.hull)?;
    let named =
        options.given.background.map(|class| classes::position(&strokes.classes, class, "background")).transpose()?;
    let colour_classes = ColourClasses::new(image, strokes);
    // The network knows no objects that hold others, nor a background that must be convex.
    let nested = options.hull.iter().any(|(_, allowed)| allowed.len() > 1);
    let guide =
        || Guide::new(&region::blanked(image), strokes, colour_classes.confusion < LOW_CONFUSION, network, watch);
    let mut guide = (!nested).then(guide).transpose()?;
    let background = match named {
        Some(index) => strokes.classes[index],
        None => background(image, strokes, &colour_classes, guide.as_mut(), options),
    };
    let mut guide = guide.filter(|_| options.hull.iter().all(|(class, _)| class != usize::from(background)));
    let needed = needed_agreement(image, strokes.usual_length(background), colour_classes.confusion);
    let mut guided = |diameter: Option<f64>| {
        let setup = guide.as_mut()?.setup(background, diameter);
        guide.take_if(|_| setup.agreement >= needed).map(|guide| CostSource::Network(Box::new(guide), setup))
    };
    if let Some(source) = guided(options.given.diameter) {
        return Ok(source);
    }
    let given = Estimates { background: Some(background.into()), ..options.given };
    let (probabilities, flatness) = spread::spread(image, strokes, colour_classes, background, options);
    let evidence =
        ClassProbabilities::new(image, &strokes.classes, probabilities, &CostOptions { given, ..options.clone() })?;
    // The colours may show a size at which the network does see the objects.
    Ok(guided(evidence.estimates.diameter).unwrap_or(CostSource::Colour(Box::new(evidence), flatness)))
}

/// How well the network must agree with strokes of this length to be used. More is asked where the colour classifier
/// would do well, and where the objects are a large part of the image, as in a photograph of a few things.
fn needed_agreement(image: &Image, length: f32, confusion: f32) -> f32 {
    let side = image.grid.shape[1].max(image.grid.shape[2]) as f32;
    let large = (length / (0.12 * side).max(50.0) - 1.0).clamp(0.0, 1.0);
    (0.25 - confusion).max(0.05) + 0.6 * large
}

/// Guesses the background among the classes that `hull` does not name. A class scores for its share of the image's
/// border, for long strokes, and for strokes outside the network's objects. The border alone would mislead where
/// objects are packed, or have the background's colours.
///
/// The lowest class gets a bonus. Between close rivals, it also counts which of them lets the network agree better with
/// the strokes.
fn background(
    image: &Image,
    strokes: &Strokes,
    colour_classes: &ColourClasses,
    guide: Option<&mut Guide>,
    options: &CostOptions,
) -> u8 {
    let border = classes::border_counts(image, &colour_classes.probabilities);
    let lengths: f32 = strokes.classes.iter().map(|&class| strokes.longest(class)).sum();
    let scores = strokes.classes.iter().zip(&border).map(|(&class, &own)| {
        let named = options.hull.iter().any(|(named, _)| named == usize::from(class));
        let open = guide.as_ref().map_or(0.0, |guide| 1.0 - guide.objectness(class));
        let share = own as f32 / border.iter().sum::<usize>() as f32;
        let first = f32::from(class == strokes.classes[0]);
        (class, share + strokes.longest(class) / lengths + 2.5 * open + 0.5 * first - 9.0 * f32::from(named))
    });
    let mut scores: Vec<(u8, f32)> = scores.collect();
    scores.sort_by(|a, b| b.1.total_cmp(&a.1));
    let [(best, score), (next, rival)] = [scores[0], scores[1]];
    let Some(guide) = guide.filter(|_| score < rival + CLOSE_SCORES) else { return best };
    let [agreement, rivals] = [best, next].map(|class| 3.0 * guide.setup(class, options.given.diameter).agreement);
    if rival + rivals > score + agreement { next } else { best }
}
