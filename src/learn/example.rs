//! From labels as people make them to numbered objects, their sizes, and the pixels of which nothing is known.

use super::depths::depths;
use super::lesson::{GivenExample, Lesson, UNKNOWN};
use super::mask;
use crate::control::Watch;
use crate::costs::{self, CellInput};
use crate::error::Result;
use crate::geometry::polytope::fullness;
use crate::geometry::vector::minus;
use crate::geometry::{Bounds, Components, Grid, Point, Run};
use crate::image::Image;
use crate::network::features::weighted_median;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::segment::segment;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeSet;
use std::sync::Arc;

/// An object that fills less than this share of its convex hull is too far from convex: it would be split, or missed.
const MIN_FULLNESS: f64 = 2.0 / 3.0;

/// The margin of image that is kept round the known labels, in object sizes. The network looks about that far.
const CONTEXT: f32 = 4.0;

/// One labelled image, ready to be learned from.
#[derive(Clone)]
pub(super) struct Example {
    /// The example's place in the lesson, from 0.
    pub index: usize,
    pub image: Image,
    /// For each pixel: 0, the number of its object from 1, or [`UNKNOWN`].
    pub labels: Vec<u32>,
    /// The labelled objects, in the order of their numbers.
    pub objects: Vec<LabelledObject>,
    /// How many of the objects are too far from convex to be found.
    pub nonconvex: usize,
    /// What the network for whole cells is told of the image and its nuclei. A crop has none.
    pub cell_input: Option<Arc<CellInput>>,
}

#[derive(Clone, Copy)]
pub(super) struct LabelledObject {
    /// The diameter of a disc with the area of the object's widest section, in pixels along x.
    /// It is at most 1.5 times the object's width, so that rods go by their width.
    pub size: f32,
    pub centre: Point,
    pub pixels: usize,
    /// Whether the object is kept from the learning, to measure the F1 on.
    pub is_held_back: bool,
}

/// The median of some object sizes, in which larger objects count for more: each size is its own weight.
pub(super) fn typical_size(sizes: Vec<f32>) -> f32 {
    weighted_median(sizes.into_iter().map(|size| (size, size))).unwrap_or(0.0)
}

/// The examples of a lesson that have any known pixel. After a cancel, the list is incomplete.
pub(super) fn prepare_all(
    lesson: &Lesson,
    options: &Options,
    watch: &Watch,
    notes: &mut Vec<Note>,
) -> Result<Vec<Example>> {
    let (mut all_labels, mut backgrounds) = (Vec::new(), BTreeSet::new());
    for given in lesson.examples.iter().take_while(|_| !watch.cancelled()) {
        let mut labels = given.labels.clone();
        backgrounds.extend(mask::normalise(&given.image.grid, &mut labels, notes)?);
        all_labels.push(labels);
    }
    // Among masks on white, one that is all white has no labels. It is not one object that fills the image.
    let is_blank = |given: &GivenExample| {
        backgrounds.iter().any(|&background| given.labels.iter().all(|&label| label == background || label == UNKNOWN))
    };
    let (mut examples, mut blank) = (Vec::new(), 0);
    for (index, (given, labels)) in lesson.examples.iter().zip(all_labels).enumerate() {
        if watch.cancelled() {
            break;
        } else if is_blank(given) {
            blank += 1;
        } else {
            examples.extend(Example::new(index, given, labels, options, watch, notes)?);
        }
    }
    if blank > 0 {
        let finding = format!("Masks that hold only background were left out: {blank} of {}.", lesson.len());
        notes.push(Note::new("blank_masks_left_out", finding));
    }
    Ok(examples)
}

fn is_object(label: u32) -> bool {
    label != 0 && label != UNKNOWN
}

impl Example {
    /// The `given` image with these `labels`, whose background is 0. `None` if no pixel is known, or after a cancel.
    fn new(
        index: usize,
        given: &GivenExample,
        mut labels: Vec<u32>,
        options: &Options,
        watch: &Watch,
        notes: &mut Vec<Note>,
    ) -> Result<Option<Self>> {
        let (image, grid) = (given.image.spaced(options.slice_spacing), given.image.grid);
        if grid.shape[0] > 1 && !given.has_region {
            notes.extend(forget_blank_slices(&grid, &mut labels));
        }
        (0..grid.len()).filter(|&pixel| image.is_missing(pixel)).for_each(|pixel| labels[pixel] = UNKNOWN);
        let components = number_objects(&image, &mut labels, watch, notes)?;

        let describe = |(runs, size): (&[Run], f32)| {
            let (middle, pixels) = (runs[runs.len() / 2], runs.iter().map(Run::len).sum());
            let Bounds { low, high } = Run::bounds(runs);
            let centre = [middle.z, (low[1] + high[1]) / 2, (low[2] + high[2]) / 2];
            LabelledObject { size, centre, pixels, is_held_back: false }
        };
        let objects: Vec<_> = components.iter().zip(sizes(&image, &labels, components.len())).map(describe).collect();
        let nonconvex = components.iter().filter(|runs| fullness(runs, grid.ndim) < MIN_FULLNESS).count();
        let mut example = Self { index, image, labels, objects, nonconvex, cell_input: None };
        let size = example.size().unwrap_or(32.0);
        if grid.shape[0] > 1 && example.image.slices_apart.is_none() {
            // Where the labels are whole cells, the diameter is that of their nuclei.
            let diameter = if options.finds_cells() { options.diameter } else { Some(f64::from(size).clamp(1.0, 1e5)) };
            let with_size = Options { diameter, ..options.clone() };
            let settings = costs::estimate(&example.image, &with_size, watch);
            if watch.cancelled() {
                return Ok(None);
            }
            example.image = example.image.spaced(settings?.slice_spacing);
        }
        Ok(example.around(|pixel| example.labels[pixel] != UNKNOWN, CONTEXT * size).map(|bounds| example.crop(bounds)))
    }

    /// The size of a typical object, if there are any.
    pub fn size(&self) -> Option<f32> {
        (!self.objects.is_empty()).then(|| typical_size(self.objects.iter().map(|object| object.size).collect()))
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

    /// The part within `bounds`. The list of objects stays whole, so that they keep their numbers.
    pub fn crop(&self, bounds: Bounds) -> Self {
        let shift = |object: &LabelledObject| LabelledObject { centre: minus(object.centre, bounds.low), ..*object };
        let (image, objects) = (self.image.crop(bounds), self.objects.iter().map(shift).collect());
        Self { image, labels: bounds.cut(&self.image.grid, &self.labels), objects, cell_input: None, ..*self }
    }
}

/// Gives each connected piece of the labels its own number, from 1, and returns the pieces in that order.
///
/// If all pieces have one value, the labels are a binary mask, and its clumps are first split into convex objects.
fn number_objects(image: &Image, labels: &mut [u32], watch: &Watch, notes: &mut Vec<Note>) -> Result<Components> {
    let mut components = Components::find(&image.grid, labels, is_object);
    let value = |component: usize| labels[components.first_pixel(component)];
    if components.len() > 1 && (1..components.len()).all(|component| value(component) == value(0)) {
        let mask = image.with_other_channels(vec![labels.iter().map(|&label| f32::from(is_object(label))).collect()]);
        let options = Options { mode: Mode::Mask, background: Some(0), ..Options::default() };
        let split = segment(&mask, &options, watch.nested())?.labels.into_raw_vec_and_offset().0;
        components = Components::find(&image.grid, &split, is_object);
        let finding = "The labels are a binary mask, so its clumps were split into convex objects.";
        notes.push(Note::new("labels_are_mask", finding));
    }
    for (label, number) in labels.iter_mut().zip(components.numbered()) {
        // A pixel that the split has trimmed off an object is not background either, so it becomes unknown.
        *label = if number == 0 && *label != 0 { UNKNOWN } else { number };
    }
    Ok(components)
}

/// Makes the slices without labels unknown, and returns a note if there are any.
///
/// Slices that the labelled area tapers off towards stay background, since the objects really end before them.
fn forget_blank_slices(grid: &Grid, labels: &mut [u32]) -> Option<Note> {
    let area = grid.strides()[0];
    let filled: Vec<usize> = labels.chunks(area).map(|slice| slice.iter().filter(|&&at| at != 0).count()).collect();
    // The stack is divided into stretches of slices that all have labels, or all have none.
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

/// The [`LabelledObject::size`] of each of the `count` objects.
fn sizes(image: &Image, labels: &[u32], count: usize) -> Vec<f32> {
    let (grid, aspect) = (image.grid, image.spacing()[1]);
    let slice_grid = Grid { shape: [1, grid.shape[1], grid.shape[2]], ndim: 2 };
    let sections = |slice: &[u32]| {
        let mut sections = FxHashMap::<u32, (f64, f32)>::default();
        let pixels = slice.iter().zip(depths(&slice_grid, slice, image.spacing()));
        for (&label, depth) in pixels.filter(|pixel| is_object(*pixel.0)) {
            let (area, deepest) = sections.entry(label).or_default();
            (*area, *deepest) = (*area + f64::from(aspect), depth.max(*deepest));
        }
        sections
    };
    let mut sizes = vec![0f32; count];
    let all: Vec<_> = labels.par_chunks(grid.strides()[0]).flat_map_iter(sections).collect();
    for (label, (area, deepest)) in all {
        let size = ((area * 4.0 / std::f64::consts::PI).sqrt() as f32).min(3.0 * deepest);
        sizes[label as usize - 1] = sizes[label as usize - 1].max(size);
    }
    sizes
}
