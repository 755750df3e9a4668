//! From each class's probability to a Potts problem, for the probability and scribbles modes.
//!
//! Users number classes from 1. In the problem the background is label 0, and the other classes follow in order.

use super::planes::{edges, factor, plane, update};
use super::size::{self, ANY_DIAMETER};
use super::strokes::Strokes;
use super::{Costs, necks, smoothing};
use crate::error::{Error, Result};
use crate::image::Image;
use crate::note::Note;
use crate::options::{CostOptions, Estimates};
use crate::problem::{Hulls, Problem};

/// Costs for objects 20 pixels wide, where losing a certain pixel costs 1: of filling a pixel of a dent,
/// of a unit of any outline, and of a unit of seam through an object.
const FILL: f32 = 3.0;
const OUTLINE: f32 = 0.15;
const SEAM: f32 = 0.8;

/// The probability of each label, and the values that were estimated on the way.
pub(super) struct Evidence {
    /// The class of each label.
    classes: Vec<u8>,
    probabilities: Vec<Vec<f32>>,
    hulls: Hulls,
    pub estimates: Estimates,
}

/// The class of each label.
pub(super) fn by_label(classes: &[u8], background: u8) -> Vec<u8> {
    std::iter::once(background).chain(classes.iter().copied().filter(|&class| class != background)).collect()
}

impl Evidence {
    /// Takes a plane of probabilities for each of `classes`, and fills in `background`, `diameter` and `min_size`.
    pub fn new(image: &Image, classes: &[u8], mut probabilities: Vec<Vec<f32>>, options: &CostOptions) -> Result<Self> {
        let background = match options.given.background {
            Some(class) => position(classes, class, "background")?,
            None => guess_background(image, classes, &probabilities, &options.hull),
        };
        probabilities[..=background].rotate_right(1);
        let classes = by_label(classes, classes[background]);
        let hulls = hulls(&classes, &options.hull)?;
        let convex = convex_labels(&hulls, classes.len());
        let region = |pixel| Some(likeliest(&probabilities, pixel)).filter(|&label| convex[label]).unwrap_or(0) as u32;
        let diameter = options.given.diameter.or_else(|| size::diameter(image, region)).unwrap_or(ANY_DIAMETER);
        let estimates = Estimates {
            background: Some(classes[0].into()),
            diameter: Some(diameter),
            min_size: options.given.min_size.or(Some(size::min_size(image, diameter))),
            ..options.given
        };
        Ok(Self { classes, probabilities, hulls, estimates })
    }

    /// Makes every pixel's background more probable by `amount`.
    pub fn favour_background(&mut self, amount: f32) {
        update(&mut self.probabilities[0], |_, own| own + amount);
    }

    /// A label costs what it is less probable than the likeliest one.
    ///
    /// Strokes come with what each edge costs more because the image has no outline there.
    pub fn build(
        self,
        image: &Image,
        options: &CostOptions,
        strokes: Option<(&Strokes, [Vec<f32>; 3])>,
    ) -> Result<Costs> {
        let Self { classes, probabilities: mut unary, hulls, estimates } = self;
        let diameter = estimates.diameter.unwrap_or(ANY_DIAMETER) as f32;
        let scale = (diameter / 20.0).max(0.5);
        let handicap = 1.6 * (options.sensitivity as f32 - 0.5);
        update(&mut unary[0], |pixel, own| if image.is_missing(pixel) { 2.0 } else { own - handicap });
        if smoothing::trims(options.smoothness) {
            trim_objects(image, &mut unary, diameter, options.smoothness);
        }
        let best: Vec<u8> = plane(&image.grid, |pixel| likeliest(&unary, pixel) as u8);
        let top = plane(&image.grid, |pixel| unary[best[pixel] as usize][pixel]);

        // Filling a dent takes pixels from a free label. The dearer that is, the sooner a clump is cut instead.
        let (convex, fill) = (convex_labels(&hulls, classes.len()), FILL * factor(options.split, 4.0));
        for (costs, class) in unary.iter_mut().zip(&classes) {
            update(costs, |pixel, own| (top[pixel] - own) * if convex[best[pixel] as usize] { 1.0 } else { fill });
            if let Some((strokes, _)) = &strokes {
                strokes.pin(*class, costs);
            }
        }
        // A seam grows with the diameter and a dent with its square, so edges inside objects keep them in balance.
        let boundary = OUTLINE * scale.sqrt().min(3.0) * smoothing::outline_factor(options.smoothness, 6.0);
        let seam = SEAM * scale / factor(options.split, 2.0);
        let firmness = necks::firmness(image, 20.0 * scale, |pixel| convex[best[pixel] as usize]);
        let edges = edges(image, |axis, u, v| {
            let certainty = (2.0 * top[u].min(top[v]) - 1.0).clamp(0.0, 1.0) * f32::from(best[u] == best[v]);
            let cost = boundary + seam * certainty * firmness[u].min(firmness[v]);
            strokes.as_ref().map_or(cost, |(_, flatness)| cost + flatness[axis][u])
        });
        let mut problem = Problem::from_costs(image.grid, edges, unary)?;
        problem.set_hulls(hulls)?;
        Ok(Costs::new(problem, estimates))
    }
}

/// Lowers the probability of each class of objects on its bumps, corners and specks.
fn trim_objects(image: &Image, probabilities: &mut [Vec<f32>], diameter: f32, smoothness: f64) {
    for label in 1..probabilities.len() {
        let rival = plane(&image.grid, |pixel| {
            let others = probabilities.iter().enumerate().filter(|&(other, _)| other != label);
            others.map(|(_, values)| values[pixel]).fold(f32::MIN, f32::max)
        });
        let lead = &mut probabilities[label];
        update(lead, |pixel, own| own - rival[pixel]);
        smoothing::trim(&image.grid, image.spacing(), lead, 1.0, diameter, smoothness);
        update(lead, |pixel, lead| lead + rival[pixel]);
    }
}

/// Says which class was taken as background, and which classes have objects that need not be convex.
pub(super) fn notes(problem: &Problem, classes: &[u8], options: &CostOptions) -> Vec<Note> {
    let guess = Note::new("background_guessed", format!("Class {} was taken as the background.", classes[0]))
        .with_remedy("Give {background} to choose another.");
    let loose = problem.hulls().iter().filter(|&(label, allowed)| label > 0 && allowed.len() > 1);
    let loose = loose.map(|(label, allowed)| match allowed.len() == classes.len() {
        true => Note::new("free_class", format!("Class {} is free: its objects need not be convex.", classes[label])),
        false => Note::new(
            "covered_class",
            format!("Objects of class {} are convex only together with what covers them.", classes[label]),
        ),
    });
    options.given.background.is_none().then_some(guess).into_iter().chain(loose).collect()
}

/// The first of the planes that are greatest at a pixel.
fn likeliest(planes: &[Vec<f32>], pixel: usize) -> usize {
    (1..planes.len()).fold(0, |best, next| if planes[next][pixel] > planes[best][pixel] { next } else { best })
}

pub(super) fn position(classes: &[u8], class: usize, option: &str) -> Result<usize> {
    classes.iter().position(|&known| usize::from(known) == class).ok_or_else(|| {
        let mut known = classes.to_vec();
        known.sort_unstable();
        Error::argument(option, format!("there is no class {class}; the classes are {known:?}"))
    })
}

/// For each class, how many pixels of the image's rim it has.
pub(super) fn rim(image: &Image, probabilities: &[Vec<f32>]) -> Vec<usize> {
    let [depth, height, width] = image.grid.shape;
    let mut votes = vec![0usize; probabilities.len()];
    for row in 0..depth * height {
        let step = if row % height == 0 || row % height == height - 1 { 1 } else { (width - 1).max(1) };
        (0..width).step_by(step).for_each(|x| votes[likeliest(probabilities, row * width + x)] += 1);
    }
    votes
}

/// The class that has most of the image's rim, from those that `hull` does not ask to be convex.
fn guess_background(image: &Image, classes: &[u8], probabilities: &[Vec<f32>], hull: &Hulls) -> usize {
    let votes = rim(image, probabilities);
    let named = |index: usize| hull.iter().any(|(class, _)| class == usize::from(classes[index]));
    (0..classes.len()).rev().max_by_key(|&index| (!named(index), votes[index])).expect("there are classes")
}

/// The user's relations between classes as relations between labels. Objects are convex unless they say otherwise.
pub(super) fn hulls(classes: &[u8], given: &Hulls) -> Result<Hulls> {
    let mut hulls = Hulls::new();
    (1..classes.len()).try_for_each(|label| hulls.set(label, &[label]))?;
    for (class, allowed) in given.iter() {
        let allowed: Vec<usize> =
            allowed.iter().map(|&class| position(classes, class, "hull")).collect::<Result<_>>()?;
        hulls.set(position(classes, class, "hull")?, &allowed)?;
    }
    Ok(hulls)
}

/// For each label, whether its components are objects with some constraint.
fn convex_labels(hulls: &Hulls, count: usize) -> Vec<bool> {
    let mut convex = vec![false; count];
    hulls.iter().for_each(|(label, allowed)| convex[label] = label > 0 && allowed.len() < count);
    convex
}
