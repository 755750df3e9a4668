//! Adds to the prediction the painted objects that the network has missed, broken up or merged with another class.
//!
//! Each is predicted again with the hint and size under which the network sees it best. If there are none, a margin
//! round the stroke stands for the object.

use super::Guide;
use super::probe::{Basins, MARGIN, Probe};
use super::setup::NetworkSetup;
use crate::costs::learned::blend::Prediction;
use crate::costs::learned::confidence::Confidence;
use crate::costs::learned::scale::pixel_width;
use crate::costs::maps::per_pixel;
use crate::costs::strokes::Stroke;
use crate::filters::{gaussian, maximum, per_axis};
use crate::geometry::hull::hull_of;
use crate::geometry::{Bounds, Grid, Run};
use crate::image::Image;
use crate::math::log2f;
use crate::options::Hint;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// A stroke's object stays as it was predicted if its score is at least this.
const GOOD_SCORE: f32 = 0.4;

/// How much higher a new prediction must score to replace the object.
const SCORE_MARGIN: f32 = 0.2;

/// The factor on a new prediction's score if it needs another hint than the rest of the image.
const OTHER_HINT: f32 = 0.8;

/// A new prediction for a box of the image. `object` is 1 on the pixels of the painted object, and 0 elsewhere.
struct Patch {
    bounds: Bounds,
    grid: Grid,
    prediction: Prediction,
    object: Vec<f32>,
}

/// The predicted object that a stroke lies in.
#[derive(Clone, Copy)]
struct Holder {
    number: u32,
    /// From 0 to 1: how surely this is the object that the user meant.
    score: f32,
    /// Whether part of the stroke lies outside the object.
    overhangs: bool,
}

impl Guide<'_> {
    pub(super) fn patch(&self, image: &Image, setup: &NetworkSetup, prediction: &mut Prediction) {
        let (grid, painted) = (&image.grid, &self.strokes.painted);
        let (basins, confidence) =
            (Basins::new(*grid, prediction, 1.0), Confidence::new(image, prediction, Vec::new()));
        let objects: Vec<&Stroke> =
            self.strokes.list.iter().filter(|stroke| stroke.class != setup.background).collect();
        let holder = |stroke: &&Stroke| {
            let foreign = |pixel: usize| ![0, stroke.class].contains(&painted[pixel]);
            let pixels: Vec<usize> = stroke.pixels(grid).collect();
            let (object, hold) = basins.holder(&pixels, foreign)?;
            let (number, central) = (basins.number(object), basins.centrality(object, &pixels, &prediction.depth));
            let score = hold * central * confidence.of(object) as f32;
            let overhangs = pixels.iter().any(|&pixel| basins.numbers[pixel] != number);
            // A stroke that lies only on an object's rim, and runs beyond it, was meant for the neighbour.
            (hold > 0.0 && !(overhangs && central < 0.65)).then_some(Holder { number, score, overhangs })
        };
        let holders: Vec<Option<Holder>> = objects.par_iter().map(holder).collect();
        let held: FxHashSet<u32> = holders.iter().flatten().map(|holder| holder.number).collect();
        let sure: Vec<bool> = basins.objects.iter().map(|object| confidence.of(object) > 0.6).collect();

        let patches = objects.par_iter().zip(&holders).filter_map(|(stroke, holder)| {
            let (own, score) = holder.map_or((0, 0.0), |holder| (holder.number, holder.score));
            if score >= GOOD_SCORE {
                return None;
            }
            // The new object should not swallow those of other strokes, nor sure ones that its stroke does not cross.
            let crossed: FxHashSet<u32> = stroke.pixels(grid).map(|pixel| basins.numbers[pixel]).collect();
            let taken = |pixel: usize| match basins.numbers[pixel] {
                other if other == 0 || other == own => false,
                other => held.contains(&other) || (sure[other as usize - 1] && !crossed.contains(&other)),
            };
            let probe = self.best_probe(stroke, setup, score + SCORE_MARGIN, taken);
            let seen = probe.and_then(|probe| self.predicted_patch(image, stroke, probe));
            seen.or_else(|| holder.is_none().then(|| self.margin_patch(image, stroke, setup)))
        });
        let patches: Vec<Patch> = patches.collect();
        for (stroke, holder) in objects.iter().zip(holders) {
            if let Some(holder) = holder.filter(|holder| holder.overhangs) {
                self.stretch(&basins, holder.number, stroke, prediction);
            }
        }
        for Patch { bounds, grid: own, prediction: new, object } in patches {
            let mut rim = object.clone();
            maximum(&own, &mut rim, [1.0; 3]);
            for (at, pixel) in bounds.points().map(|point| grid.index(point)).enumerate() {
                if object[at] > 0.0 {
                    (prediction.inside[pixel], prediction.boundary[pixel]) =
                        (new.inside[at].max(1.0), new.boundary[at]);
                    (prediction.depth[pixel], prediction.size[pixel]) = (new.depth[at], new.size[at]);
                } else if rim[at] > 0.0 {
                    draw_boundary(prediction, pixel);
                }
            }
        }
    }

    /// Extends an object to the hull of itself and of a stroke that sticks out of it, which convexity would demand
    /// anyway. Where that reaches another object, a new boundary is drawn between the two.
    fn stretch(&self, basins: &Basins, own: u32, stroke: &Stroke, prediction: &mut Prediction) {
        let grid = &basins.grid;
        let mut runs = [basins.objects.runs(own as usize - 1), &stroke.runs].concat();
        runs.sort_unstable_by_key(|run| (run.z, run.y, run.start));
        let hull = hull_of(&runs, grid.ndim);
        let is_free = |pixel: usize| grid.neighbours(pixel).all(|(_, other)| [0, own].contains(&basins.numbers[other]));
        let free = hull.iter().flat_map(|run| run.pixels(grid)).filter(|&pixel| is_free(pixel));
        let gained: FxHashSet<usize> =
            free.chain(stroke.pixels(grid)).filter(|&pixel| basins.numbers[pixel] != own).collect();
        for &pixel in &gained {
            prediction.inside[pixel] = prediction.inside[pixel].max(1.0);
            for (_, beside) in grid.neighbours(pixel) {
                let is_own = basins.numbers[beside] == own || gained.contains(&beside);
                if !is_own && (basins.numbers[beside] != 0 || !is_free(beside)) {
                    draw_boundary(prediction, beside);
                }
            }
        }
    }

    /// The probe under which a stroke's object scores best, if that score is above `least`. Pixels that are `taken` by
    /// other objects lower a score.
    fn best_probe(
        &self,
        stroke: &Stroke,
        setup: &NetworkSetup,
        least: f32,
        taken: impl Fn(usize) -> bool + Sync,
    ) -> Option<Probe> {
        let probes = self.probes(stroke.length, setup.diameter as f32).into_par_iter();
        let score = |probe: Probe| {
            let found = self.match_stroke(stroke, probe, &taken);
            // A clump would hold the stroke as well as one of its members does, so objects far longer than the stroke
            // score less.
            let size_match = ((2.0 * stroke.length).max(0.5 * setup.diameter as f32) / found.diameter).min(1.0);
            found.score * size_match * if [Hint::None, setup.hint].contains(&probe.hint) { 1.0 } else { OTHER_HINT }
        };
        let scores: Vec<(Probe, f32)> = probes.map(|probe| (probe, score(probe))).collect();
        scores.into_iter().filter(|each| each.1 > least).max_by(|a, b| a.1.total_cmp(&b.1)).map(|each| each.0)
    }

    /// The patch of the object that holds a stroke when the network is run under a probe.
    fn predicted_patch(&self, image: &Image, stroke: &Stroke, probe: Probe) -> Option<Patch> {
        let bounds = self.around(Run::bounds(&stroke.runs), MARGIN * probe.diameter(), image.grid.axes());
        let (colours, predictor) = self.view(bounds, probe);
        let (grid, widths) = (colours.grid, [pixel_width(probe.diameter(), &image.grid, predictor.network)]);
        let mut prediction = Prediction::new(&predictor, colours, image.spacing(), &widths, 0.5);
        prediction.inside.iter_mut().for_each(|logit| *logit += prediction.tuning.bias);
        let (basins, mut object) = (Basins::new(grid, &prediction, 1.0), vec![0.0; grid.len()]);
        let (runs, _) = basins.holder(&within(stroke, bounds), |_| false).filter(|holder| holder.1 > 0.0)?;
        runs.iter().for_each(|run| object[run.pixels(&grid)].fill(1.0));
        Some(Patch { bounds, grid, prediction, object })
    }

    /// The patch of an object that is merely a margin round a stroke.
    fn margin_patch(&self, image: &Image, stroke: &Stroke, setup: &NetworkSetup) -> Patch {
        let reach = (0.5 * stroke.length.min(0.6 * setup.diameter as f32)).max(1.5);
        let bounds = self.around(Run::bounds(&stroke.runs), 3.0 * reach, image.grid.axes());
        let grid = Grid { shape: bounds.extent().map(|length| length as usize), ..image.grid };
        let mut depth = vec![0.0; grid.len()];
        within(stroke, bounds).into_iter().for_each(|pixel| depth[pixel] = 1.0);
        gaussian(&grid, &mut depth, per_axis(reach, image.spacing()));
        let top = depth.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let depth = per_pixel(&grid, |pixel| (2.0 * depth[pixel] / top - 1.0).max(0.0));
        let object = per_pixel(&grid, |pixel| f32::from(depth[pixel] > 0.0));
        let [inside, boundary, size] = [1.0, 0.0, log2f(stroke.length)].map(|value| vec![value; grid.len()]);
        Patch {
            bounds,
            grid,
            prediction: Prediction { inside, boundary, depth, size, ..Prediction::default() },
            object,
        }
    }
}

/// Turns a pixel into a boundary between two objects.
fn draw_boundary(prediction: &mut Prediction, pixel: usize) {
    (prediction.inside[pixel], prediction.boundary[pixel], prediction.depth[pixel]) = (-3.0, 1.0, 0.0);
}

/// The indices of a stroke's pixels within a box round it.
fn within(stroke: &Stroke, bounds: Bounds) -> Vec<usize> {
    stroke.runs.iter().flat_map(Run::points).map(|point| bounds.index(&bounds.strides(), point)).collect()
}
