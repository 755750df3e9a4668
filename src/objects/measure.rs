//! The basic measurements that every segmented object carries: size, centroid, box, mean intensity and confidence.

use super::{Objects, RUNS_PER_TASK};
use crate::geometry::{Bounds, Grid, Run};
use crate::image::Image;
use rayon::prelude::*;

/// The measurements of one object. Coordinates are in `[y, x]` or `[z, y, x]` order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// The object's number in the label image, from 1.
    pub label: u32,
    /// The object's class, from 1; always 1 in the modes without classes.
    pub class: u32,
    /// The number of pixels or voxels in the object.
    pub pixels: usize,
    /// The object's area or volume, in the unit of the voxel size where that is set.
    pub size: f64,
    /// The mean of the pixels' coordinates, in the unit of the voxel size where that is set.
    pub centroid: Vec<f64>,
    /// The first corner of the bounding box, in pixels.
    pub box_min: Vec<usize>,
    /// The corner just past the end of the bounding box, in pixels.
    pub box_max: Vec<usize>,
    /// The mean of the image's finite values over the object's pixels and all channels; NaN if there are none.
    pub mean_intensity: f64,
    /// How sure the object is, from 0 to 1. For an object that the network found, this is about the chance that the
    /// object is right. Otherwise it is the share of the object that the costs alone support. An edit that makes or
    /// confirms an object sets it to 1.
    pub confidence: f64,
}

/// Six sums over some pixels: of z, y and x, the number of pixels, and the sum and number of their finite intensities.
type Sums = [f64; 6];

impl Objects<'_> {
    /// Measures every object. `classes` is the class of each label, in the modes that have classes.
    /// `confidence` judges an object by its pixels, where the mode knows more than the costs say.
    pub fn measure(
        &self,
        image: &Image,
        classes: Option<&[u8]>,
        confidence: impl Fn(&[Run]) -> Option<f64> + Sync,
    ) -> Vec<Object> {
        let measure = |number: u32| {
            let (runs, label) = (self.runs(number), self.labels[number as usize]);
            Object {
                class: classes.map_or(1, |classes| classes[label as usize].into()),
                confidence: confidence(runs).unwrap_or_else(|| self.support(number)),
                ..Object::new(number, runs, &Place::of(image), &image.channels)
            }
        };
        (1..self.len() as u32 + 1).into_par_iter().map(measure).collect()
    }
}

/// Where the pixels of a label image lie in space: their grid, size and origin.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    pub grid: Grid,
    /// The size of a pixel, in z, y, x order.
    pub voxel: [f64; 3],
    /// The coordinates of the grid's first pixel in a larger image.
    pub origin: [usize; 3],
}

impl Place {
    /// The grid and voxel size of a whole image.
    pub fn of(image: &Image) -> Self {
        Self { grid: image.grid, voxel: image.voxel_size.unwrap_or([1.0; 3]), origin: [0; 3] }
    }

    /// The area or volume of this many pixels.
    pub fn size(&self, pixels: usize) -> f64 {
        pixels as f64 * self.voxel[self.grid.axes()].iter().product::<f64>()
    }
}

impl Object {
    /// Measures the pixels `runs` as an object of class 1, whose confidence is not known.
    pub(crate) fn new(label: u32, runs: &[Run], place: &Place, channels: &[Vec<f32>]) -> Self {
        let Place { grid, voxel, origin } = place;
        // Fixed parts, added in order, keep the rounding the same at any thread count.
        let parts: Vec<Sums> = runs.par_chunks(RUNS_PER_TASK).map(|runs| sums(grid, channels, runs)).collect();
        let total: Sums = std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum());
        let ([.., pixels, intensity, finite], bounds) = (total, Run::bounds(runs));
        let centre = |axis: usize| (total[axis] + origin[axis] as f64 * pixels) / pixels * voxel[axis];
        Self {
            label,
            class: 1,
            pixels: pixels as usize,
            size: place.size(pixels as usize),
            centroid: grid.axes().map(centre).collect(),
            box_min: grid.axes().map(|axis| origin[axis] + bounds.low[axis] as usize).collect(),
            box_max: grid.axes().map(|axis| origin[axis] + bounds.high[axis] as usize).collect(),
            mean_intensity: intensity / finite,
            confidence: f64::NAN,
        }
    }

    /// The object's bounding box, in z, y, x order.
    pub(crate) fn bounds(&self) -> Bounds {
        let (mut bounds, corners) = (Bounds::at([0; 3]), self.box_min.iter().zip(&self.box_max).rev());
        for (axis, (&low, &high)) in (0..3).rev().zip(corners) {
            (bounds.low[axis], bounds.high[axis]) = (low as i32, high as i32);
        }
        bounds
    }
}

fn sums(grid: &Grid, channels: &[Vec<f32>], runs: &[Run]) -> Sums {
    let [mut z, mut y, mut x, mut pixels, mut intensity] = [0.0; 5];
    let mut finite = 0u64;
    for run in runs {
        let length = run.len() as f64;
        z += length * f64::from(run.z);
        y += length * f64::from(run.y);
        x += length * (f64::from(run.start) + (length - 1.0) / 2.0);
        pixels += length;
        let values = channels.iter().flat_map(|channel| &channel[run.pixels(grid)]);
        values.filter(|value| value.is_finite()).for_each(|&value| {
            intensity += f64::from(value);
            finite += 1;
        });
    }
    [z, y, x, pixels, intensity, finite as f64]
}
