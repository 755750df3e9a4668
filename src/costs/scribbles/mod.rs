//! The scribbles mode: a few painted strokes say which objects are meant.
//!
//! If the network can see the painted objects, the strokes guide it, and its costs find the others too. If it cannot,
//! or if classes lie in each other, the costs come from a model of each class's colours. docs/costs.md has the method.

mod colour;
mod prototypes;
mod sieve;
mod spread;

use super::classes::{self, Evidence};
use super::finish::FinishStep;
use super::learned::{Guide, Plan};
use super::strokes::Strokes;
use super::{Costs, region};
use crate::control::Watch;
use crate::error::Result;
use crate::image::Image;
use crate::network::{Model, Network};
use crate::note::Note;
use crate::objects::Objects;
use crate::options::{CostOptions, Estimates};
use colour::Palette;
use sieve::Sieve;
use std::sync::Arc;

/// Under this confusion, colours alone tell the classes apart.
const PLAIN: f32 = 0.05;

/// Two claims to be the background are close if they differ by less.
const CLOSE: f32 = 0.8;

/// What the costs are to come from.
enum Source<'a> {
    Network(Box<Guide<'a>>, Plan),
    Colour(Box<Evidence>, [Vec<f32>; 3]),
}

pub(super) fn estimate(image: &Image, options: &CostOptions) -> Result<Estimates> {
    let (strokes, model, watch) = (Strokes::of(image)?, Model::embedded()?, Watch::default());
    match choose(image, &strokes, options, model.network(), &watch)? {
        Source::Network(guide, plan) => guide.estimate(&plan, options),
        Source::Colour(evidence, _) => Ok(evidence.estimates),
    }
}

pub(super) fn build(image: &Image, options: &CostOptions, watch: &Watch) -> Result<Costs> {
    let (strokes, model) = (Strokes::of(image)?, Model::embedded()?);
    let (mut costs, sieve) = match choose(image, &strokes, options, model.network(), watch)? {
        Source::Network(guide, plan) => (guide.build(&plan, options)?, None),
        Source::Colour(evidence, flatness) => {
            let sieve = Sieve { painted: strokes.painted.clone(), sensitivity: options.sensitivity };
            (evidence.build(image, options, Some((&strokes, flatness)))?, Some(sieve))
        }
    };
    let given = image.scribbles.clone().expect("there are strokes");
    let classes = classes::by_label(&strokes.classes, costs.estimates.background.expect("it was chosen") as u8);
    costs.finish.steps.insert(0, Box::new(Painting { given: given.clone(), classes, sieve }));
    costs.finish.strokes = Some(given);
    Ok(costs)
}

/// Holds the objects against the strokes.
struct Painting {
    given: Arc<[u8]>,
    /// That of each label.
    classes: Vec<u8>,
    sieve: Option<Sieve>,
}

impl FinishStep for Painting {
    fn apply(&self, found: &mut Objects, _: &[u32]) -> Option<Note> {
        if let Some(sieve) = &self.sieve {
            found.dissolve(&sieve.shards(found.problem, &found.list()));
        }
        let overruled = found.overruled(&self.classes, &self.given);
        (overruled > 0).then(|| {
            let finding = format!(
                "{overruled} painted pixels fit no convex objects: they keep their class in the class image only."
            );
            Note::new("strokes_overruled", finding)
        })
    }
}

/// The choice depends on the diameter and the background, but not on whether they were given or estimated.
fn choose<'a>(
    image: &Image,
    strokes: &'a Strokes,
    options: &CostOptions,
    network: &'a Network,
    watch: &'a Watch,
) -> Result<Source<'a>> {
    classes::hulls(&strokes.classes, &options.hull)?;
    let named =
        options.given.background.map(|class| classes::position(&strokes.classes, class, "background")).transpose()?;
    let palette = Palette::new(image, strokes);
    // The network knows no objects that hold others, nor a background that must be convex.
    let nested = options.hull.iter().any(|(_, allowed)| allowed.len() > 1);
    let guide = || Guide::new(&region::blanked(image), strokes, palette.confusion < PLAIN, network, watch);
    let mut guide = (!nested).then(guide).transpose()?;
    let background = match named {
        Some(index) => strokes.classes[index],
        None => background(image, strokes, &palette, guide.as_mut(), options),
    };
    let mut guide = guide.filter(|_| options.hull.iter().all(|(class, _)| class != usize::from(background)));
    let needed = needed_trust(image, strokes.usual_length(background), palette.confusion);
    let mut guided = |diameter: Option<f64>| {
        let plan = guide.as_mut()?.plan(background, diameter);
        guide.take_if(|_| plan.trust >= needed).map(|guide| Source::Network(Box::new(guide), plan))
    };
    if let Some(source) = guided(options.given.diameter) {
        return Ok(source);
    }
    let given = Estimates { background: Some(background.into()), ..options.given };
    let (probabilities, flatness) = spread::spread(image, strokes, palette, background, options);
    let evidence = Evidence::new(image, &strokes.classes, probabilities, &CostOptions { given, ..options.clone() })?;
    // The colours may show a size at which the network does see the objects.
    Ok(guided(evidence.estimates.diameter).unwrap_or(Source::Colour(Box::new(evidence), flatness)))
}

/// How well the network must agree with strokes of this length: better where the colours would do, and where the
/// objects are a large part of the image, as in a photograph of a few things.
fn needed_trust(image: &Image, length: f32, confusion: f32) -> f32 {
    let side = image.grid.shape[1].max(image.grid.shape[2]) as f32;
    let large = (length / (0.12 * side).max(50.0) - 1.0).clamp(0.0, 1.0);
    (0.25 - confusion).max(0.05) + 0.6 * large
}

/// Of the classes that `hull` does not name, the one that has most of the rim, has the longest strokes, and is least
/// in the network's objects. Where objects are packed, or have the background's colours, the rim alone would mislead.
/// The lowest class has a head start, and in a close call it also counts which leaves the network the better plan.
fn background(
    image: &Image,
    strokes: &Strokes,
    palette: &Palette,
    guide: Option<&mut Guide>,
    options: &CostOptions,
) -> u8 {
    let rim = classes::rim(image, &palette.probabilities);
    let lengths: f32 = strokes.classes.iter().map(|&class| strokes.longest(class)).sum();
    let claims = strokes.classes.iter().zip(&rim).map(|(&class, &own)| {
        let named = options.hull.iter().any(|(named, _)| named == usize::from(class));
        let open = guide.as_ref().map_or(0.0, |guide| 1.0 - guide.objectness(class));
        let share = own as f32 / rim.iter().sum::<usize>() as f32;
        let first = f32::from(class == strokes.classes[0]);
        (class, share + strokes.longest(class) / lengths + 2.5 * open + 0.5 * first - 9.0 * f32::from(named))
    });
    let mut claims: Vec<(u8, f32)> = claims.collect();
    claims.sort_by(|a, b| b.1.total_cmp(&a.1));
    let [(best, claim), (next, rival)] = [claims[0], claims[1]];
    let Some(guide) = guide.filter(|_| claim < rival + CLOSE) else { return best };
    let [trust, rivals] = [best, next].map(|class| 3.0 * guide.plan(class, options.given.diameter).trust);
    if rival + rivals > claim + trust { next } else { best }
}
