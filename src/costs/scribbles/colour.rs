//! The painted pixels train a classifier of colours.
//!
//! Colour alone gives the sharpest outlines, so texture is added only where colour confuses the strokes.

use super::prototypes::{Classifier, FeatureVector};
use crate::costs::maps::{PIXELS_PER_TASK, blurred, cleaned, per_pixel, update};
use crate::costs::strokes::Strokes;
use crate::image::Image;
use rayon::prelude::*;

/// The most painted pixels of each class that the classifier is trained on.
const EXAMPLES: usize = 900;
/// The confusion is cross-validated: each of this many parts of the strokes is classified after training on the others.
const FOLDS: usize = 3;
/// The blur of the colour features, in pixels.
const COLOUR_SIGMA: f32 = 0.8;
/// The widths, in pixels, over which texture is averaged: the second is tried if the first is not enough.
const TEXTURE_SIGMAS: [f32; 2] = [2.5, 5.0];
/// Texture features are added while more than this share of some class's painted pixels is classified wrongly.
const TOLERATED_ERROR: f32 = 0.03;

/// The classification of each pixel by its colour and texture.
pub(super) struct ColourClasses {
    /// A map of probabilities for each class.
    pub probabilities: Vec<Vec<f32>>,
    /// The channels, slightly blurred.
    pub colours: Vec<Vec<f32>>,
    /// The cross-validated error: the mean probability that a painted pixel gets for the classes that it does not have.
    pub confusion: f32,
}

impl ColourClasses {
    pub fn new(image: &Image, strokes: &Strokes) -> Self {
        let pixels: Vec<_> = strokes.classes.iter().map(|&class| strokes.sample(image, class, EXAMPLES)).collect();
        let examples = |features: &[Vec<f32>]| -> Vec<Vec<FeatureVector>> {
            let example = |&pixel: &usize| features.iter().map(|values| values[pixel]).collect::<FeatureVector>();
            pixels.iter().map(|own| own.iter().map(example).collect()).collect()
        };
        let train = |features: &[Vec<f32>]| {
            let examples = examples(features);
            let classifier = Classifier::train(&examples);
            (classifier.worst_error(&examples), classifier)
        };

        let colour = |channel: &Vec<f32>| blurred(image, cleaned(&image.grid, channel), COLOUR_SIGMA);
        let mut features: Vec<Vec<f32>> = image.channels.iter().map(colour).collect();
        let (mut error, mut classifier) = train(&features);
        let mut used = features.len();
        for sigma in TEXTURE_SIGMAS {
            if error > TOLERATED_ERROR {
                add_texture(image, &mut features, sigma);
                let (new_error, new_classifier) = train(&features);
                if new_error < 0.7 * error {
                    (error, classifier, used) = (new_error, new_classifier, features.len());
                }
            }
        }
        features.truncate(used);
        let (probabilities, confusion) =
            (predict(&classifier, &features, pixels.len()), confusion(&examples(&features)));
        features.truncate(image.channels.len());
        Self { probabilities, colours: features, confusion }
    }
}

fn confusion(examples: &[Vec<FeatureVector>]) -> f32 {
    let fold = |fold: usize| {
        let part = |own: &Vec<FeatureVector>| fold * own.len() / FOLDS..(fold + 1) * own.len() / FOLDS;
        let rest = |own: &Vec<FeatureVector>| match own.len() {
            ..FOLDS => own.clone(),
            _ => [&own[..part(own).start], &own[part(own).end..]].concat(),
        };
        let classifier = Classifier::train(&examples.iter().map(rest).collect::<Vec<_>>());
        let (mut probabilities, mut lost) = (vec![0.0; examples.len()], 0.0);
        for (class, own) in examples.iter().enumerate() {
            for example in &own[part(own)] {
                classifier.predict(&mut example.clone(), &mut probabilities);
                lost += (1.0 - probabilities[class]) / own.len() as f32;
            }
        }
        lost / examples.len() as f32
    };
    (0..FOLDS).map(fold).sum()
}

/// Adds the mean colour around each pixel, the roughness along each axis, and the strength of coarser detail.
fn add_texture(image: &Image, features: &mut Vec<Vec<f32>>, sigma: f32) {
    let (grid, count) = (&image.grid, image.channels.len());
    let clean: Vec<Vec<f32>> = image.channels.iter().map(|channel| cleaned(grid, channel)).collect();
    let means: Vec<Vec<f32>> = clean.iter().map(|values| blurred(image, values.clone(), sigma)).collect();
    for axis in grid.axes() {
        let stride = grid.strides()[axis];
        let next = |pixel: usize| {
            if pixel / stride % grid.shape[axis] + 1 < grid.shape[axis] { pixel + stride } else { pixel }
        };
        let steps =
            per_pixel(grid, |pixel| clean.iter().map(|values| (values[next(pixel)] - values[pixel]).abs()).sum());
        features.push(blurred(image, steps, sigma));
    }
    let mut detail = vec![0.0; grid.len()];
    (0..count).for_each(|c| update(&mut detail, |pixel, sum| sum + (features[c][pixel] - means[c][pixel]).abs()));
    features.push(blurred(image, detail, sigma));
    features.extend(means);
}

/// A map of probabilities for each class.
fn predict(classifier: &Classifier, features: &[Vec<f32>], classes: usize) -> Vec<Vec<f32>> {
    let mut maps: Vec<Vec<f32>> = (0..classes).map(|_| vec![0.0; features[0].len()]).collect();
    let mut tasks: Vec<Vec<&mut [f32]>> =
        (0..features[0].len().div_ceil(PIXELS_PER_TASK)).map(|_| Vec::new()).collect();
    for values in &mut maps {
        tasks.iter_mut().zip(values.chunks_mut(PIXELS_PER_TASK)).for_each(|(task, part)| task.push(part));
    }
    tasks.into_par_iter().enumerate().for_each(|(task, mut parts)| {
        let (mut own, mut probabilities) = (vec![0.0; features.len()], vec![0.0; classes]);
        for i in 0..parts[0].len() {
            own.iter_mut().zip(features).for_each(|(value, values)| *value = values[task * PIXELS_PER_TASK + i]);
            classifier.predict(&mut own, &mut probabilities);
            parts.iter_mut().zip(&probabilities).for_each(|(part, &probability)| part[i] = probability);
        }
    });
    maps
}
