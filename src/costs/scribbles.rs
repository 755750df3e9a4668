//! The scribbles mode: the painted pixels train a classifier, and its probabilities are the evidence.
//!
//! Colour alone gives the sharpest outlines, so texture is added only where colour confuses the strokes.

use super::classes::Evidence;
use super::planes::{TASK, blurred, cleaned, plane, update};
use super::prototypes::{Classifier, Features};
use crate::{Error, Image, Options, Result};
use rayon::prelude::*;

/// The most painted pixels of one class that the classifier sees.
const EXAMPLES: usize = 4000;
/// The blur of the colour features, in pixels.
const COLOUR_SIGMA: f32 = 0.8;
/// The widths, in pixels, over which texture is averaged: the second is tried if the first is not enough.
const TEXTURE_SIGMAS: [f32; 2] = [2.5, 5.0];
/// Features are added while some class loses more than this share of its painted pixels.
const TOLERATED_ERROR: f32 = 0.03;

/// The classes that have strokes, in rising order.
pub(super) fn painted(strokes: &[u8]) -> Vec<u8> {
    let mut seen = [false; 256];
    strokes.iter().for_each(|&class| seen[usize::from(class)] = true);
    (1..=255).filter(|&class| seen[usize::from(class)]).collect()
}

pub(super) fn read(image: &Image, options: &Options) -> Result<Evidence> {
    let Some(strokes) = image.scribbles.as_deref() else {
        return Err(Error::argument("scribbles", "the scribbles mode needs an image of painted strokes"));
    };
    let classes = painted(strokes);
    if classes.len() < 2 {
        let cause = format!("the painted classes are {classes:?}; paint at least two, one of them on the background");
        return Err(Error::argument("scribbles", cause));
    }
    let mut pixels = vec![Vec::new(); 256];
    (0..strokes.len())
        .filter(|&pixel| strokes[pixel] != 0)
        .for_each(|pixel| pixels[usize::from(strokes[pixel])].push(pixel));
    pixels.retain(|own| !own.is_empty());
    for own in &mut pixels {
        if !own.iter().all(|&pixel| image.is_missing(pixel)) {
            own.retain(|&pixel| !image.is_missing(pixel));
        }
        *own = own.iter().copied().step_by(own.len().div_ceil(EXAMPLES)).collect();
    }
    let train = |features: &[Vec<f32>]| {
        let example = |&pixel: &usize| features.iter().map(|values| values[pixel]).collect::<Features>();
        let examples: Vec<Vec<Features>> = pixels.iter().map(|own| own.iter().map(example).collect()).collect();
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
    let probabilities = predict(&classifier, features, classes.len());
    Evidence::new(image, &classes, probabilities, options)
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
        let steps = plane(grid, |pixel| clean.iter().map(|values| (values[next(pixel)] - values[pixel]).abs()).sum());
        features.push(blurred(image, steps, sigma));
    }
    let mut detail = vec![0.0; grid.len()];
    (0..count).for_each(|c| update(&mut detail, |pixel, sum| sum + (features[c][pixel] - means[c][pixel]).abs()));
    features.push(blurred(image, detail, sigma));
    features.extend(means);
}

/// A plane of probabilities for each class.
fn predict(classifier: &Classifier, features: Vec<Vec<f32>>, classes: usize) -> Vec<Vec<f32>> {
    let mut planes: Vec<Vec<f32>> = (0..classes).map(|_| vec![0.0; features[0].len()]).collect();
    let mut tasks: Vec<Vec<&mut [f32]>> = (0..features[0].len().div_ceil(TASK)).map(|_| Vec::new()).collect();
    for values in &mut planes {
        tasks.iter_mut().zip(values.chunks_mut(TASK)).for_each(|(task, part)| task.push(part));
    }
    tasks.into_par_iter().enumerate().for_each(|(task, mut parts)| {
        let (mut own, mut probabilities) = (vec![0.0; features.len()], vec![0.0; classes]);
        for i in 0..parts[0].len() {
            own.iter_mut().zip(&features).for_each(|(value, values)| *value = values[task * TASK + i]);
            classifier.predict(&mut own, &mut probabilities);
            parts.iter_mut().zip(&probabilities).for_each(|(part, &probability)| part[i] = probability);
        }
    });
    planes
}
