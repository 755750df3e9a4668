//! Turns the classes of single pixels into whole regions, in three steps.
//!
//! First, a stroke lies in one object, so other classes are ruled out within its hull. Second, the probabilities are
//! averaged over a share of the objects' size, but not across contours. Third, where colours confuse large objects, the
//! class with the nearest strokes gains.
//!
//! Lengths are in units of the objects' size. That size is the shortest, over the classes, of a class's longest stroke.

use super::colour::ColourClasses;
use crate::costs::maps::{edges, factor, per_pixel, update};
use crate::costs::smoothing::outline_factor;
use crate::costs::strokes::Strokes;
use crate::filters::{quantile, sample};
use crate::geometry::Grid;
use crate::geometry::hull::hull_of;
use crate::image::Image;
use crate::math::{expf, hypotf, powf};
use crate::options::CostOptions;
use rayon::prelude::*;
use std::array::from_fn;

/// The distance over which probabilities are averaged.
const REACH: f32 = 0.08;

/// How strongly a step in colour stops the averaging.
const AVERAGING_STOP: f32 = 6.0;

/// From this confusion of the classifier on, the distances from the strokes and the extra costs of cuts count in full.
const CONFUSED: f32 = 0.2;

/// A class's probability falls with this power of the distance from its strokes.
const DISTANCE_POWER: f32 = 2.5;

/// The distance from its strokes at which a class's probability starts to fall.
const NEAR: f32 = 0.2;

/// A border pixel that surely has the background's colour counts as this far from a background stroke.
const BORDER_DISTANCE: f32 = 0.1;

/// How much longer a path counts where it runs through the colours of other classes.
const DETOUR: f32 = 3.0;

/// The length that a unit step in colour adds to a path.
const COLOUR_STEP_LENGTH: f32 = 2.0;

/// The extra cost of a cut where the image is flat, for each pixel of the objects' size.
const FLAT_COST: f32 = 0.05;

/// How fast the extra cost of a cut falls with the step in colour across it.
const FLAT_COST_DECAY: f32 = 20.0;

/// The probability of each class, and for each edge the extra cost of cutting where the image is flat.
pub(super) fn spread(
    image: &Image,
    strokes: &Strokes,
    ColourClasses { mut probabilities, colours, confusion }: ColourClasses,
    background: u8,
    options: &CostOptions,
) -> (Vec<Vec<f32>>, [Vec<f32>; 3]) {
    let (grid, spacing) = (&image.grid, image.spacing());
    let lengths = || strokes.classes.iter().filter(|&&class| class != background).map(|&class| strokes.longest(class));
    let (size, greatest) = (lengths().fold(f32::MAX, f32::min), lengths().fold(0.0, f32::max));
    let (mut steps, barred) = (steps(image, colours), barred(image, strokes, background, options));
    let bar = |probabilities: &mut [Vec<f32>]| {
        for (values, barred) in probabilities.iter_mut().zip(&barred) {
            barred.iter().for_each(|pixels| values[pixels.clone()].iter_mut().for_each(|value| *value *= 1e-4));
        }
        let total = per_pixel(grid, |pixel| probabilities.iter().map(|values| values[pixel]).sum::<f32>().max(1e-30));
        probabilities.iter_mut().for_each(|values| update(values, |pixel, value| value / total[pixel]));
    };
    bar(&mut probabilities);

    let reach = REACH * size * factor(options.smoothness, 4.0);
    let links: [Vec<f32>; 3] = from_fn(|axis| {
        steps[axis].par_iter().map(|step| expf(-spacing[axis] / reach - AVERAGING_STOP * step)).collect()
    });
    probabilities.par_iter_mut().for_each(|values| {
        sweep(grid, values, 2, |axis, edge, own, before| own + links[axis][edge] * (before - own));
    });
    drop(links);

    // Distances count only among large objects. Of many small ones, most are far from any stroke of their class.
    let large = (8.0 * greatest / grid.shape[1].max(grid.shape[2]) as f32 - 0.8).clamp(0.0, 1.0);
    let doubt = (confusion / CONFUSED).min(1.0);
    if doubt * large > 0.0 {
        probabilities.par_iter_mut().zip(&strokes.classes).for_each(|(values, &class)| {
            let start = |pixel: usize| match grid.point(pixel) {
                _ if strokes.painted[pixel] == class => 0.0,
                [_, y, x] if class == background && is_on_border(grid, y, x) => {
                    BORDER_DISTANCE / values[pixel].max(1e-6)
                }
                _ => 1e9,
            };
            let mut distances = per_pixel(grid, start);
            sweep(grid, &mut distances, 3, |axis, edge, own, before| {
                let path = spacing[axis] / size * (1.0 + DETOUR * (1.0 - values[edge]));
                own.min(before + path + COLOUR_STEP_LENGTH * steps[axis][edge])
            });
            update(values, |pixel, value| value * powf(1.0 + distances[pixel] / NEAR, -DISTANCE_POWER * doubt * large));
        });
    }
    bar(&mut probabilities);

    let flat_cost = FLAT_COST * size * doubt * outline_factor(options.smoothness, 6.0);
    steps.iter_mut().for_each(|steps| update(steps, |_, step| flat_cost * expf(-FLAT_COST_DECAY * step)));
    (probabilities, steps)
}

fn is_on_border(grid: &Grid, y: i32, x: i32) -> bool {
    y == 0 || x == 0 || y as usize + 1 == grid.shape[1] || x as usize + 1 == grid.shape[2]
}

/// For each edge, how far the colour changes beyond its usual noise, in units of its spread over the image.
fn steps(image: &Image, colours: Vec<Vec<f32>>) -> [Vec<f32>; 3] {
    let range = |values: &Vec<f32>| {
        let mut sample = sample(values);
        (quantile(&mut sample, 0.99) - quantile(&mut sample, 0.01)) / 3.0
    };
    let gain = Some(1.0 / colours.iter().map(range).fold(0.0, hypotf)).filter(|gain| gain.is_finite());
    let change = |u: usize, v: usize| colours.iter().map(move |values| gain.unwrap_or(0.0) * (values[u] - values[v]));
    let spacing = image.spacing();
    let mut steps = edges(image, |axis, u, v| spacing[axis] * change(u, v).map(|d| d * d).sum::<f32>().sqrt().min(9.0));
    for steps in &mut steps {
        let noise = quantile(&mut sample(steps), 0.5);
        update(steps, |_, step| (step - noise).max(0.0));
    }
    steps
}

/// For each class, the pixels that it cannot have because they lie in the hull of another class's stroke.
fn barred(image: &Image, strokes: &Strokes, background: u8, options: &CostOptions) -> Vec<Vec<std::ops::Range<usize>>> {
    let mut barred = vec![Vec::new(); strokes.classes.len()];
    for stroke in strokes.list.iter().filter(|stroke| stroke.class != background && options.convexity) {
        let given = options.hull.iter().find(|(class, _)| *class == usize::from(stroke.class));
        let allowed = |class: u8| given.map_or(class == stroke.class, |(_, list)| list.contains(&class.into()));
        let hull: Vec<_> = hull_of(&stroke.runs, image.grid.ndim).iter().map(|run| run.pixels(&image.grid)).collect();
        // A stroke that goes round a stroke of another class cannot lie in one object, so it rules nothing out.
        if hull.iter().flat_map(|pixels| &strokes.painted[pixels.clone()]).all(|&class| class == 0 || allowed(class)) {
            let others = barred.iter_mut().zip(&strokes.classes).filter(|(_, class)| !allowed(**class));
            others.for_each(|(pixels, _)| pixels.extend(hull.iter().cloned()));
        }
    }
    barred
}

/// Updates the values forwards and then backwards along each axis. `next` gets the axis, the edge just crossed, a
/// pixel's value and the previous pixel's.
fn sweep(grid: &Grid, values: &mut [f32], rounds: usize, next: impl Fn(usize, usize, f32, f32) -> f32) {
    for axis in (0..rounds).flat_map(|_| grid.axes()) {
        let stride = grid.strides()[axis];
        let length = stride * grid.shape[axis];
        for first in (0..values.len()).step_by(length) {
            let edges = first..first + length - stride;
            edges.clone().for_each(|u| values[u + stride] = next(axis, u, values[u + stride], values[u]));
            edges.rev().for_each(|u| values[u] = next(axis, u, values[u], values[u + stride]));
        }
    }
}
