//! From each class's probability to a Potts problem, for the probability and scribbles modes.
//!
//! Users number classes from 1. In the problem the background is label 0, and the other classes follow in order.

use super::estimate_notes;
use super::maps::{edges, factor, per_pixel, update};
use super::size::{self, ANY_DIAMETER};
use super::strokes::Strokes;
use super::{Costs, necks, smoothing};
use crate::error::{Error, Result};
use crate::image::Image;
use crate::note::Note;
use crate::options::{CostOptions, Estimates};
use crate::problem::{Hulls, Problem};

/// The cost of filling one pixel of a dent, where losing a certain object pixel costs 1.
const FILL: f32 = 3.0;
/// The cost of one pixel's length of outline, whichever labels it parts, where objects are 20 pixels wide.
const OUTLINE: f32 = 0.15;
/// The cost of a unit of seam through an object 20 pixels wide.
const SEAM: f32 = 0.8;

/// The probability of each label, and the values that were estimated on the way.
pub(super) struct ClassProbabilities {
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

impl ClassProbabilities {
    /// Takes a map of probabilities for each of `classes`, and estimates `background`, `diameter` and `min_size`.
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

    /// The costs. A label's cost at a pixel is how much less probable it is than the likeliest label there.
    ///
    /// `strokes` come with an extra cost for each edge, which is high where the image shows no outline.
    pub fn build(
        self,
        image: &Image,
        options: &CostOptions,
        strokes: Option<(&Strokes, [Vec<f32>; 3])>,
    ) -> Result<Costs> {
        let Self { classes, probabilities: mut unary, hulls, estimates } = self;
        let diameter = estimates.diameter.unwrap_or(ANY_DIAMETER) as f32;
        let scale = (diameter / 20.0).max(0.5);
        let object_bonus = 1.6 * (options.sensitivity as f32 - 0.5);
        update(&mut unary[0], |pixel, own| if image.is_missing(pixel) { 2.0 } else { own - object_bonus });
        if smoothing::trims(options.smoothness) {
            trim_objects(image, &mut unary, diameter, options.smoothness);
        }
        let best: Vec<u8> = per_pixel(&image.grid, |pixel| likeliest(&unary, pixel) as u8);
        let top = per_pixel(&image.grid, |pixel| unary[best[pixel] as usize][pixel]);

        // Filling a dent takes pixels from a label of any shape, such as the background. The dearer those pixels are,
        // the more readily a clump is cut instead.
        let (convex, fill) = (convex_labels(&hulls, classes.len()), FILL * factor(options.split, 4.0));
        for (costs, class) in unary.iter_mut().zip(&classes) {
            update(costs, |pixel, own| (top[pixel] - own) * if convex[best[pixel] as usize] { 1.0 } else { fill });
            if let Some((strokes, _)) = &strokes {
                strokes.pin(*class, costs);
            }
        }
        // A seam's length grows with the diameter and a dent's area with its square, so seams must cost more in larger
        // objects.
        let boundary = OUTLINE * scale.sqrt().min(3.0) * smoothing::outline_factor(options.smoothness, 6.0);
        let seam = SEAM * scale / factor(options.split, 2.0);
        let seam_shares = necks::seam_shares(image, 20.0 * scale, |pixel| convex[best[pixel] as usize]);
        let edges = edges(image, |axis, u, v| {
            let certainty = (2.0 * top[u].min(top[v]) - 1.0).clamp(0.0, 1.0) * f32::from(best[u] == best[v]);
            let cost = boundary + seam * certainty * seam_shares[u].min(seam_shares[v]);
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
        let rival = per_pixel(&image.grid, |pixel| {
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
    let guess = estimate_notes::background(&format!("Class {}", classes[0]));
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

/// The index of the map that is greatest at a pixel; of equal ones, the first.
fn likeliest(maps: &[Vec<f32>], pixel: usize) -> usize {
    (1..maps.len()).fold(0, |best, next| if maps[next][pixel] > maps[best][pixel] { next } else { best })
}

/// The index of a class among `classes`, or an error that names the `option` which asked for it.
pub(super) fn position(classes: &[u8], class: usize, option: &str) -> Result<usize> {
    classes.iter().position(|&known| usize::from(known) == class).ok_or_else(|| {
        let mut known = classes.to_vec();
        known.sort_unstable();
        Error::argument(option, format!("there is no class {class}; the classes are {known:?}"))
    })
}

/// For each class, the number of pixels on the border of the slices where it is the likeliest.
pub(super) fn border_counts(image: &Image, probabilities: &[Vec<f32>]) -> Vec<usize> {
    let [depth, height, width] = image.grid.shape;
    let mut votes = vec![0usize; probabilities.len()];
    for row in 0..depth * height {
        let step = if row % height == 0 || row % height == height - 1 { 1 } else { (width - 1).max(1) };
        (0..width).step_by(step).for_each(|x| votes[likeliest(probabilities, row * width + x)] += 1);
    }
    votes
}

/// The class that has most of the image's border, among the classes that the option `hull` does not name.
fn guess_background(image: &Image, classes: &[u8], probabilities: &[Vec<f32>], hull: &Hulls) -> usize {
    let votes = border_counts(image, probabilities);
    let named = |index: usize| hull.iter().any(|(class, _)| class == usize::from(classes[index]));
    (0..classes.len()).rev().max_by_key(|&index| (!named(index), votes[index])).expect("there are classes")
}

/// Translates the option `hull` from classes to labels. The objects of a class that it does not name are convex.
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
