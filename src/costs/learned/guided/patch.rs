//! Puts in the painted objects that the network has missed, broken up or merged with another class.
//!
//! Each comes from the hint and size under which the network sees it best, or else is a margin round its stroke.

use super::Guide;
use super::plan::Plan;
use super::probe::{Look, MARGIN, Sight};
use crate::costs::learned::belief::Belief;
use crate::costs::learned::blend::Blend;
use crate::costs::learned::scale::pixel_width;
use crate::costs::learned::tuning::Tuning;
use crate::costs::planes::plane;
use crate::costs::strokes::Stroke;
use crate::filters::{gaussian, maximum, per_axis};
use crate::geometry::hull::hull_of;
use crate::geometry::{Bounds, Grid, Run};
use crate::image::Image;
use crate::math::log2f;
use crate::options::Hint;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

/// From this score on, a stroke's object stays as the network has it.
const HELD: f32 = 0.4;

/// How much higher another must score to replace it.
const BETTER: f32 = 0.2;

/// The share of its score that counts if it needs another hint than the rest of the image.
const OTHER_HINT: f32 = 0.8;

/// Answers for a box of the image, and which of its pixels are the object.
struct Patch {
    bounds: Bounds,
    grid: Grid,
    blend: Blend,
    object: Vec<f32>,
}

/// The object of the network's that a stroke lies in.
#[derive(Clone, Copy)]
struct Holder {
    number: u32,
    /// From 0 to 1: how surely it is the object that was meant.
    score: f32,
    /// Whether some of the stroke is outside it.
    overhangs: bool,
}

impl Guide<'_> {
    pub(super) fn patch(&self, image: &Image, plan: &Plan, blend: &mut Blend) {
        let (grid, painted) = (&image.grid, &self.strokes.painted);
        let (sight, belief) = (Sight::new(*grid, blend, 1.0), Belief::new(image, blend, Vec::new()));
        let objects: Vec<&Stroke> = self.strokes.list.iter().filter(|stroke| stroke.class != plan.background).collect();
        let holder = |stroke: &&Stroke| {
            let foreign = |pixel: usize| ![0, stroke.class].contains(&painted[pixel]);
            let pixels: Vec<usize> = stroke.pixels(grid).collect();
            let (object, hold) = sight.holder(&pixels, foreign)?;
            let (number, central) = (sight.number(object), sight.centrality(object, &pixels, &blend.depth));
            let score = hold * central * belief.chance(object) as f32;
            let overhangs = pixels.iter().any(|&pixel| sight.numbers[pixel] != number);
            // A stroke that lies on an object's rim, and beyond it, is on its neighbour.
            (hold > 0.0 && !(overhangs && central < 0.65)).then_some(Holder { number, score, overhangs })
        };
        let holders: Vec<Option<Holder>> = objects.par_iter().map(holder).collect();
        let held: FxHashSet<u32> = holders.iter().flatten().map(|holder| holder.number).collect();
        let sure: Vec<bool> = sight.objects.iter().map(|object| belief.chance(object) > 0.6).collect();

        let patches = objects.par_iter().zip(&holders).filter_map(|(stroke, holder)| {
            let (own, score) = holder.map_or((0, 0.0), |holder| (holder.number, holder.score));
            if score >= HELD {
                return None;
            }
            // The new object should not swallow those of other strokes, nor sure ones that its stroke does not cross.
            let crossed: FxHashSet<u32> = stroke.pixels(grid).map(|pixel| sight.numbers[pixel]).collect();
            let taken = |pixel: usize| match sight.numbers[pixel] {
                other if other == 0 || other == own => false,
                other => held.contains(&other) || (sure[other as usize - 1] && !crossed.contains(&other)),
            };
            let look = self.best_look(stroke, plan, score + BETTER, taken);
            let seen = look.and_then(|look| self.seen(image, stroke, look));
            seen.or_else(|| holder.is_none().then(|| self.drawn(image, stroke, plan)))
        });
        let patches: Vec<Patch> = patches.collect();
        for (stroke, holder) in objects.iter().zip(holders) {
            if let Some(holder) = holder.filter(|holder| holder.overhangs) {
                self.stretch(&sight, holder.number, stroke, blend);
            }
        }
        for Patch { bounds, grid: own, blend: new, object } in patches {
            let mut rim = object.clone();
            maximum(&own, &mut rim, [1.0; 3]);
            for (at, pixel) in bounds.points().map(|point| grid.index(point)).enumerate() {
                if object[at] > 0.0 {
                    (blend.inside[pixel], blend.seam[pixel]) = (new.inside[at].max(1.0), new.seam[at]);
                    (blend.depth[pixel], blend.size[pixel]) = (new.depth[at], new.size[at]);
                } else if rim[at] > 0.0 {
                    wall(blend, pixel);
                }
            }
        }
    }

    /// Gives an object the hull of it and a stroke that sticks out of it, which it must have anyway. The wall that
    /// the stroke may have breached is built again further out.
    fn stretch(&self, sight: &Sight, own: u32, stroke: &Stroke, blend: &mut Blend) {
        let grid = &sight.grid;
        let mut runs = [sight.objects.runs(own as usize - 1), &stroke.runs].concat();
        runs.sort_unstable_by_key(|run| (run.z, run.y, run.start));
        let hull = hull_of(&runs, grid.ndim);
        let is_free = |pixel: usize| grid.neighbours(pixel).all(|(_, other)| [0, own].contains(&sight.numbers[other]));
        let free = hull.iter().flat_map(|run| run.pixels(grid)).filter(|&pixel| is_free(pixel));
        let gained: FxHashSet<usize> =
            free.chain(stroke.pixels(grid)).filter(|&pixel| sight.numbers[pixel] != own).collect();
        for &pixel in &gained {
            blend.inside[pixel] = blend.inside[pixel].max(1.0);
            for (_, beside) in grid.neighbours(pixel) {
                let is_own = sight.numbers[beside] == own || gained.contains(&beside);
                if !is_own && (sight.numbers[beside] != 0 || !is_free(beside)) {
                    wall(blend, beside);
                }
            }
        }
    }

    /// The look under which a stroke's object scores best, if that is over `least`.
    fn best_look(
        &self,
        stroke: &Stroke,
        plan: &Plan,
        least: f32,
        taken: impl Fn(usize) -> bool + Sync,
    ) -> Option<Look> {
        let looks = self.looks(stroke.length, plan.diameter as f32).into_par_iter();
        let score = |look: Look| {
            let find = self.find(stroke, look, &taken);
            // A clump would hold the stroke as well as one of its members does.
            let snug = ((2.0 * stroke.length).max(0.5 * plan.diameter as f32) / find.diameter).min(1.0);
            find.score * snug * if [Hint::None, plan.hint].contains(&look.hint) { 1.0 } else { OTHER_HINT }
        };
        let scores: Vec<(Look, f32)> = looks.map(|look| (look, score(look))).collect();
        scores.into_iter().filter(|each| each.1 > least).max_by(|a, b| a.1.total_cmp(&b.1)).map(|each| each.0)
    }

    /// The object that holds a stroke under a look.
    fn seen(&self, image: &Image, stroke: &Stroke, look: Look) -> Option<Patch> {
        let bounds = self.around(Run::bounds(&stroke.runs), MARGIN * look.diameter(), image.grid.axes());
        let (colours, viewer) = self.view(bounds, look);
        let (grid, widths) = (colours.grid, [pixel_width(look.diameter(), &image.grid, viewer.network)]);
        let mut blend = Blend::new(&viewer, colours, image.spacing(), &widths, 0.5);
        blend.inside.iter_mut().for_each(|logit| *logit += Tuning::of(&image.grid).bias);
        let (sight, mut object) = (Sight::new(grid, &blend, 1.0), vec![0.0; grid.len()]);
        let (runs, _) = sight.holder(&within(stroke, bounds), |_| false).filter(|holder| holder.1 > 0.0)?;
        runs.iter().for_each(|run| object[run.pixels(&grid)].fill(1.0));
        Some(Patch { bounds, grid, blend, object })
    }

    /// A margin round a stroke.
    fn drawn(&self, image: &Image, stroke: &Stroke, plan: &Plan) -> Patch {
        let reach = (0.5 * stroke.length.min(0.6 * plan.diameter as f32)).max(1.5);
        let bounds = self.around(Run::bounds(&stroke.runs), 3.0 * reach, image.grid.axes());
        let grid = Grid { shape: bounds.extent().map(|length| length as usize), ..image.grid };
        let mut depth = vec![0.0; grid.len()];
        within(stroke, bounds).into_iter().for_each(|pixel| depth[pixel] = 1.0);
        gaussian(&grid, &mut depth, per_axis(reach, image.spacing()));
        let top = depth.iter().copied().fold(f32::MIN_POSITIVE, f32::max);
        let depth = plane(&grid, |pixel| (2.0 * depth[pixel] / top - 1.0).max(0.0));
        let object = plane(&grid, |pixel| f32::from(depth[pixel] > 0.0));
        let [inside, seam, size] = [1.0, 0.0, log2f(stroke.length)].map(|value| vec![value; grid.len()]);
        Patch { bounds, grid, blend: Blend { inside, seam, depth, size }, object }
    }
}

/// Makes a pixel part two objects.
fn wall(blend: &mut Blend, pixel: usize) {
    (blend.inside[pixel], blend.seam[pixel], blend.depth[pixel]) = (-3.0, 1.0, 0.0);
}

/// A stroke's pixels among those of a box round it.
fn within(stroke: &Stroke, bounds: Bounds) -> Vec<usize> {
    stroke.runs.iter().flat_map(Run::points).map(|point| bounds.index(&bounds.strides(), point)).collect()
}
