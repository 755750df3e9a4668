//! From labels as people make them to numbered objects, their sizes, and the pixels of which nothing is known.

use super::depths::depths;
use super::lesson::{Given, UNKNOWN};
use crate::control::Control;
use crate::error::Result;
use crate::geometry::polytope::fullness;
use crate::geometry::{Bounds, Components, Grid, Point, Run};
use crate::image::Image;
use crate::network::features::weighted_median;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::segment::{estimate, segment};
use rayon::prelude::*;

/// An object that fills less of its hull is broken up, or missed.
const FULL: f64 = 2.0 / 3.0;

/// The image is kept for this many sizes round its labels, which is about as far as the network looks.
const CONTEXT: f32 = 4.0;

#[derive(Clone)]
pub(super) struct Example {
    pub image: Image,
    /// For each pixel: 0, the number of its object from 1, or [`UNKNOWN`].
    pub labels: Vec<u32>,
    /// In the order of their numbers.
    pub objects: Vec<Labelled>,
    pub nonconvex: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Labelled {
    /// The diameter of a disc of its widest section's area, but at most 1.5 times its width, in pixels along x.
    pub size: f32,
    pub centre: Point,
    pub pixels: usize,
}

/// The median of some sizes, in which each counts for itself.
pub(super) fn typical(sizes: Vec<f32>) -> f32 {
    weighted_median(sizes.into_iter().map(|size| (size, size))).unwrap_or(0.0)
}

impl Example {
    /// Nothing if no pixel is known.
    pub fn new(given: &Given, options: &Options, notes: &mut Vec<Note>) -> Result<Option<Self>> {
        let (image, grid, mut labels) =
            (given.image.spaced(options.slice_spacing), given.image.grid, given.labels.clone());
        if grid.shape[0] > 1 && !given.has_region {
            notes.extend(forget_blank_slices(&grid, &mut labels));
        }
        (0..grid.len()).filter(|&pixel| image.is_missing(pixel)).for_each(|pixel| labels[pixel] = UNKNOWN);
        let is_object = |label: u32| label != 0 && label != UNKNOWN;
        let mut components = Components::find(&grid, &labels, is_object);
        let mut numbers = components.numbered();
        let value = |component: usize| labels[components.first_pixel(component)];
        if components.len() > 1 && (1..components.len()).all(|component| value(component) == value(0)) {
            let mask =
                image.with_other_channels(vec![labels.iter().map(|&label| f32::from(is_object(label))).collect()]);
            let options = Options { mode: Mode::Mask, background: Some(0), ..Options::default() };
            let split = segment(&mask, &options, Control::new())?.labels.into_raw_vec_and_offset().0;
            components = Components::find(&grid, &split, is_object);
            numbers = components.numbered();
            let finding = "The labels are a binary mask, so its clumps were split into convex objects.";
            notes.push(Note::new("labels_are_mask", finding));
        }
        // What the split of a mask has trimmed is no background either.
        let number =
            |(label, number): (&mut u32, u32)| *label = if number == 0 && *label != 0 { UNKNOWN } else { number };
        labels.iter_mut().zip(numbers).for_each(number);

        let describe = |(runs, size): (&[Run], f32)| {
            let (middle, pixels) = (runs[runs.len() / 2], runs.iter().map(Run::len).sum());
            let Bounds { low, high } = Run::bounds(runs);
            Labelled { size, centre: [middle.z, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2], pixels }
        };
        let objects: Vec<_> = components.iter().zip(sizes(&image, &labels, components.len())).map(describe).collect();
        let nonconvex = components.iter().filter(|runs| fullness(runs, grid.ndim) < FULL).count();
        let mut example = Self { image, labels, objects, nonconvex };
        let size = example.size().unwrap_or(32.0);
        if grid.shape[0] > 1 && example.image.slices_apart.is_none() {
            let told = Options { diameter: Some(f64::from(size).clamp(1.0, 1e5)), ..options.clone() };
            example.image = example.image.spaced(estimate(&example.image, &told)?.slice_spacing);
        }
        Ok(example.around(|pixel| example.labels[pixel] != UNKNOWN, CONTEXT * size).map(|bounds| example.crop(bounds)))
    }

    /// That of a typical object.
    pub fn size(&self) -> Option<f32> {
        (!self.objects.is_empty()).then(|| typical(self.objects.iter().map(|object| object.size).collect()))
    }

    /// The box within `margin` pixel widths of the `chosen` pixels, if there are any.
    pub fn around(&self, chosen: impl Fn(usize) -> bool, margin: f32) -> Option<Bounds> {
        let (grid, margins) = (self.image.grid, self.image.spacing().map(|step| (margin / step).min(1e6) as i32));
        let rows = grid.bounds().runs().filter_map(|run| {
            let (mut pixels, first) = (run.pixels(&grid).filter(|&pixel| chosen(pixel)), run.pixels(&grid).start);
            let start = pixels.next()?;
            let [start, last] = [start, pixels.next_back().unwrap_or(start)].map(|pixel| (pixel - first) as i32);
            Some(Bounds { low: [run.z, run.y, start], high: [run.z + 1, run.y + 1, last + 1] })
        });
        let Bounds { low, high } = rows.reduce(|a, b| a.union(&b))?;
        let [low, high] = [(low, -1), (high, 1)].map(|(at, sign)| [0, 1, 2].map(|a| at[a] + sign * margins[a]));
        Some(Bounds { low, high }.intersection(&grid.bounds()))
    }

    /// The part within `bounds`. The objects keep their numbers.
    pub fn crop(&self, bounds: Bounds) -> Self {
        let shift =
            |object: &Labelled| Labelled { centre: [0, 1, 2].map(|a| object.centre[a] - bounds.low[a]), ..*object };
        let (image, objects) = (self.image.crop(bounds), self.objects.iter().map(shift).collect());
        Self { image, labels: bounds.cut(&self.image.grid, &self.labels), objects, nonconvex: self.nonconvex }
    }
}

/// Makes the slices without labels unknown, except those that the labels taper off towards. Says so, if there are any.
fn forget_blank_slices(grid: &Grid, labels: &mut [u32]) -> Option<Note> {
    let area = grid.strides()[0];
    let filled: Vec<usize> = labels.chunks(area).map(|slice| slice.iter().filter(|&&at| at != 0).count()).collect();
    let parts: Vec<&[usize]> = filled.chunk_by(|a, b| (*a == 0) == (*b == 0)).collect();
    let tapers = |part: &[usize], end: usize| part.len() > 2 && part.iter().any(|&most| 2 * most > 3 * part[end]);
    let (mut first, mut forgotten) = (0, 0);
    for (index, part) in parts.iter().enumerate() {
        let above = index.checked_sub(1).map(|index| tapers(parts[index], parts[index].len() - 1));
        let below = parts.get(index + 1).map(|part| tapers(part, 0));
        if part[0] == 0 && !(above.unwrap_or(below.is_some()) && below.unwrap_or(true)) {
            labels[first * area..][..part.len() * area].fill(UNKNOWN);
            forgotten += part.len();
        }
        first += part.len();
    }
    let finding = format!("Slices without labels were left out: {forgotten} of {}.", filled.len());
    (forgotten > 0).then(|| Note::new("slices_without_labels", finding))
}

fn sizes(image: &Image, labels: &[u32], count: usize) -> Vec<f32> {
    let (grid, aspect) = (image.grid, image.spacing()[1]);
    let plane = Grid { shape: [1, grid.shape[1], grid.shape[2]], ndim: 2 };
    let of_slice = |slice: &[u32]| {
        let mut found = vec![(0.0, 0.0); count];
        for (&label, depth) in slice.iter().zip(depths(&plane, slice, image.spacing())) {
            if let Some((area, deepest)) = found.get_mut(label.wrapping_sub(1) as usize) {
                (*area, *deepest) = (*area + f64::from(aspect), depth.max(*deepest));
            }
        }
        let size = |(area, deepest): (f64, f32)| ((area * 4.0 / std::f64::consts::PI).sqrt() as f32).min(3.0 * deepest);
        found.into_iter().map(size).collect::<Vec<f32>>()
    };
    let widest = |a: Vec<f32>, b: Vec<f32>| a.into_iter().zip(b).map(|(a, b)| a.max(b)).collect();
    labels.par_chunks(grid.strides()[0]).map(of_slice).reduce_with(widest).unwrap_or_default()
}
