//! Gives each predicted object the class of the painted object that it is most like, which may be the background.
//!
//! Objects are compared by four features: their colour, their roughness, their size, and the mean of the network's last
//! hidden layer over them. A feature counts for more the more tightly the objects cluster round the painted ones in it.

use super::Guide;
use super::probe::{Basins, Probe};
use super::setup::NetworkSetup;
use crate::costs::learned::blend::Prediction;
use crate::costs::learned::scale::{Scale, pixel_width};
use crate::costs::strokes::evenly_spaced;
use crate::filters::quantile;
use crate::geometry::{Grid, Run};
use crate::image::Image;
use crate::math::log1p;
use rayon::prelude::*;

/// The most painted objects of a class that others are compared with.
const EXAMPLES: usize = 32;

/// An object is ruled out only if it is closer, by this margin, to an object under a background stroke than to any
/// other painted object.
const BACKGROUND_MARGIN: f32 = 3.5;

/// An object's core is where the depth is at least this share of its greatest.
const CORE: f32 = 0.6;

/// An object has the opposite contrast if it differs from its surroundings the other way by this share of a painted
/// object's contrast.
const CONTRARY: f64 = 0.2;

/// One feature: a vector of numbers for each object.
type Feature = Vec<Vec<f32>>;

impl Guide<'_> {
    /// The class of each of the `basins`.
    pub(super) fn classify(
        &self,
        image: &Image,
        setup: &NetworkSetup,
        prediction: &Prediction,
        basins: &Basins,
    ) -> Vec<u8> {
        let painted: Vec<u8> =
            basins.objects.iter().map(|runs| self.painted(runs, prediction, setup.background)).collect();
        let mut object_classes = self.most_alike(image, setup, prediction, basins, &painted);
        if self.colours_suffice {
            self.opposite_contrast(basins, &painted, setup.background)
                .into_iter()
                .for_each(|at| object_classes[at] = setup.background);
        }
        object_classes
    }

    /// The unpainted objects that differ from their surroundings the other way from every painted one, such as dark
    /// ones where only bright ones were painted.
    fn opposite_contrast(&self, basins: &Basins, painted: &[u8], background: u8) -> Vec<usize> {
        let (grid, channels) = (&basins.grid, &self.image.channels);
        let contrast = |at: usize| -> Option<Vec<f64>> {
            let runs = basins.objects.runs(at);
            let bounds = self.around(Run::bounds(runs), 2.0, 1..3);
            let within = || runs.iter().flat_map(|run| run.pixels(grid));
            let round = || bounds.points().map(|point| grid.index(point)).filter(|&pixel| basins.numbers[pixel] == 0);
            channels.iter().map(|values| Some(mean(values, within())? - mean(values, round())?)).collect()
        };
        let meant = (0..painted.len()).filter(|&at| ![0, background].contains(&painted[at]));
        let meant: Vec<Vec<f64>> = meant.filter_map(contrast).collect();
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        let is_contrary = |own: Vec<f64>| meant.iter().all(|other| dot(&own, other) < -CONTRARY * dot(other, other));
        let unpainted = (0..painted.len()).into_par_iter().filter(|&at| painted[at] == 0 && !meant.is_empty());
        unpainted.filter(|&at| contrast(at).is_some_and(is_contrary)).collect()
    }

    /// For each object, the class that is `painted` on it, or else on the object that it is most like.
    fn most_alike(
        &self,
        image: &Image,
        setup: &NetworkSetup,
        prediction: &Prediction,
        basins: &Basins,
        painted: &[u8],
    ) -> Vec<u8> {
        let own =
            |&class: &u8| evenly_spaced((0..painted.len()).filter(|&at| painted[at] == class).collect(), EXAMPLES);
        let examples: Vec<usize> = self.strokes.classes.iter().flat_map(own).collect();
        let first = self.strokes.classes.iter().copied().find(|&class| class != setup.background).expect("two classes");
        if self.strokes.classes.len() == 2 && !painted.contains(&setup.background) {
            return vec![first; painted.len()];
        }
        let of_objects = |of: &dyn Fn(&[Run]) -> Vec<f32>| basins.objects.iter().map(of).collect::<Feature>();
        let mean = |values: &[f32], runs: &[Run]| {
            mean(values, runs.iter().flat_map(|run| run.pixels(&image.grid))).unwrap_or(0.0) as f32
        };
        let features = [
            (0.8, of_objects(&|runs| image.channels.iter().map(|values| mean(values, runs)).collect())),
            (
                1.0,
                of_objects(&|runs| image.channels.iter().map(|values| roughness(&image.grid, values, runs)).collect()),
            ),
            (0.2, of_objects(&|runs| vec![mean(&prediction.size, runs)])),
            (1.4, self.activations(image, setup, basins)),
        ];
        let pairs = examples.windows(2).map(|pair| [pair[0], pair[1]]);
        let kin: Vec<_> = pairs.filter(|&[a, b]| painted[a] == painted[b] && painted[a] != setup.background).collect();
        let scales = features.each_ref().map(|(_, values)| scatter(values, &examples, &kin));
        let class_of = |at: usize| {
            let unlike = |example: usize| {
                let terms = features.iter().zip(scales).map(|((weight, values), scale)| {
                    weight * log1p(distance(&values[at], &values[example]) / scale) as f32
                });
                terms.sum::<f32>() + BACKGROUND_MARGIN * f32::from(painted[example] == setup.background)
            };
            let nearest = examples.iter().map(|&example| (example, unlike(example))).min_by(|a, b| a.1.total_cmp(&b.1));
            nearest.map_or(first, |(example, _)| painted[example])
        };
        (0..painted.len()).into_par_iter().map(|at| if painted[at] == 0 { class_of(at) } else { painted[at] }).collect()
    }

    /// The class that has most of an object's painted pixels, or 0. A stroke of the background must reach its core.
    fn painted(&self, runs: &[Run], prediction: &Prediction, background: u8) -> u8 {
        let pixels = || runs.iter().flat_map(|run| run.pixels(&self.image.grid));
        let core = CORE * pixels().map(|pixel| prediction.depth[pixel]).fold(0.0, f32::max);
        let mut counts = [0; 256];
        let counted = |&pixel: &usize| self.strokes.painted[pixel] != background || prediction.depth[pixel] >= core;
        pixels().filter(counted).for_each(|pixel| counts[usize::from(self.strokes.painted[pixel])] += 1);
        let classes = self.strokes.classes.iter().copied().filter(|&class| counts[usize::from(class)] > 0);
        classes.max_by_key(|&class| (class != background, counts[usize::from(class)])).unwrap_or(0)
    }

    /// The mean of the last hidden layer over each object, slice by slice and on the scale of the diameter.
    fn activations(&self, image: &Image, setup: &NetworkSetup, basins: &Basins) -> Feature {
        let (colours, predictor) = self.view(image.grid.bounds(), Probe::near(setup.hint, setup.diameter as f32));
        let scale =
            Scale::new(image.grid, image.spacing(), pixel_width(setup.diameter as f32, &image.grid, predictor.network));
        let colours = colours.resampled(scale.grid, scale.step);
        let mut sums = vec![(Vec::new(), 0.0); basins.objects.len()];
        for z in 0..scale.grid.shape[0] {
            let detrended = colours.detrended(z);
            let features = detrended.features(predictor.contrast, predictor.noise, None);
            predictor.network.activations(
                colours.shape(),
                &features,
                predictor.hints,
                predictor.watch,
                |[y, x], values| {
                    let point = scale.origin([z as f64 + 0.5, y as f64 + 1.0, x as f64 + 1.0]);
                    if let Some(object) = basins.numbers[image.grid.index(point)].checked_sub(1) {
                        let (sums, count) = &mut sums[object as usize];
                        sums.resize(values.len(), 0.0);
                        sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += value);
                        *count += 1.0;
                    }
                },
            );
        }
        sums.into_iter().map(|(sums, count)| sums.into_iter().map(|sum: f32| sum / count).collect()).collect()
    }
}

/// The mean of the finite values at some pixels, if there are any.
fn mean(values: &[f32], pixels: impl Iterator<Item = usize>) -> Option<f64> {
    let known = pixels.map(|pixel| f64::from(values[pixel])).filter(|value| value.is_finite());
    let (sum, count) = known.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The median difference between two pixels of an object that are side by side, or one above the other: whichever is
/// greater. The network has learned to look past fine textures, so its last layer hardly shows them.
fn roughness(grid: &Grid, values: &[f32], runs: &[Run]) -> f32 {
    let along = |stride: usize| {
        let pixels = runs.iter().flat_map(|run| run.pixels(grid));
        let steps = pixels.filter_map(|pixel| Some((values.get(pixel + stride)? - values[pixel]).abs()));
        quantile(&mut steps.filter(|step| step.is_finite()).collect::<Vec<_>>(), 0.5)
    };
    along(1).max(along(grid.shape[2]))
}

/// The squared distance between two feature vectors. It is 0 if either is empty, as it is for an object that lies
/// between the network's pixels.
fn distance(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (f64::from(*a) - f64::from(*b)).powi(2)).sum()
}

/// The unit of squared distance for a feature. It is the distance of a typical object from its nearest example, or the
/// mean distance within the pairs of painted objects of one class, the `kin`, if that is greater. A small share of a
/// typical object's distance from its farthest example is added.
fn scatter(values: &Feature, examples: &[usize], kin: &[[usize; 2]]) -> f64 {
    let within = kin.iter().map(|&[a, b]| distance(&values[a], &values[b])).sum::<f64>() / kin.len().max(1) as f64;
    let typical = |pick: fn(f64, f64) -> f64| {
        let picked = |at: usize| {
            let others = examples.iter().filter(|&&other| other != at);
            Some(others.map(|&other| distance(&values[at], &values[other])).reduce(pick)?.sqrt() as f32)
        };
        let mut picked: Vec<f32> = (0..values.len()).filter_map(picked).collect();
        f64::from(quantile(&mut picked, 0.5)).powi(2)
    };
    typical(f64::min).max(within) + 0.005 * typical(f64::max) + f64::MIN_POSITIVE.sqrt()
}
