//! The measurements of objects.

use super::{Objects, RUNS_PER_TASK};
use crate::Image;
use crate::model::Run;
use rayon::prelude::*;

/// The measurements of one object. Coordinates are in `[y, x]` or `[z, y, x]` order.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Object {
    /// Its number in the label image, from 1.
    pub label: u32,
    /// Its class, from 1; always 1 in the modes without classes.
    pub class: u32,
    /// How many pixels or voxels it has.
    pub pixels: usize,
    /// Its area or volume, in the unit of the voxel size where that is set.
    pub size: f64,
    /// The mean of its pixels' coordinates, in the unit of the voxel size where that is set.
    pub centroid: Vec<f64>,
    /// The first corner of its bounding box, in pixels.
    pub box_min: Vec<usize>,
    /// Just past the last corner of its bounding box, in pixels.
    pub box_max: Vec<usize>,
    /// The mean of the image's finite values over its pixels and channels; NaN if it has none.
    pub mean_intensity: f64,
    /// From 0 to 1. Where the network found it, about the chance that it is right; else the share of it that the
    /// costs alone speak for.
    pub confidence: f64,
}

/// Over some pixels: the sums of z, y and x, their count, and the sum and count of their finite values.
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
        let (voxel, axes) = (image.voxel_size.unwrap_or([1.0; 3]), image.grid.axes());
        let measure = |label: u32| {
            let runs = self.runs(label);
            // Fixed parts, added in order, keep the rounding the same at any thread count.
            let parts: Vec<Sums> = runs.par_chunks(RUNS_PER_TASK).map(|runs| sums(image, runs)).collect();
            let total: Sums = std::array::from_fn(|i| parts.iter().map(|part| part[i]).sum());
            let ([.., pixels, intensity, finite], bounds) = (total, Run::bounds(runs));
            Object {
                label,
                class: classes.map_or(1, |classes| classes[self.labels[label as usize] as usize].into()),
                pixels: pixels as usize,
                size: pixels * voxel[axes.clone()].iter().product::<f64>(),
                centroid: axes.clone().map(|axis| total[axis] / pixels * voxel[axis]).collect(),
                box_min: axes.clone().map(|axis| bounds.low[axis] as usize).collect(),
                box_max: axes.clone().map(|axis| bounds.high[axis] as usize).collect(),
                mean_intensity: intensity / finite,
                confidence: confidence(runs).unwrap_or_else(|| self.support(label)),
            }
        };
        (1..self.len() as u32 + 1).into_par_iter().map(measure).collect()
    }
}

fn sums(image: &Image, runs: &[Run]) -> Sums {
    let [mut z, mut y, mut x, mut pixels, mut intensity] = [0.0; 5];
    let mut finite = 0u64;
    for run in runs {
        let length = run.len() as f64;
        z += length * f64::from(run.z);
        y += length * f64::from(run.y);
        x += length * (f64::from(run.start) + (length - 1.0) / 2.0);
        pixels += length;
        let values = image.channels.iter().flat_map(|channel| &channel[run.pixels(&image.grid)]);
        values.filter(|value| value.is_finite()).for_each(|&value| {
            intensity += f64::from(value);
            finite += 1;
        });
    }
    [z, y, x, pixels, intensity, finite as f64]
}
