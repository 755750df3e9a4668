//! Runs the network for whole cells. It sees the cells' image, and each pixel's distances from the nuclei and from the
//! ridges halfway between them. A stack is seen slice by slice, with its distances from the nuclei measured in 3D.

use crate::control::Watch;
use crate::costs::learned::{Colours, Prediction, Scale, usual_mix};
use crate::costs::maps::{per_pixel, update};
use crate::costs::region;
use crate::error::Result;
use crate::filters::gaussian;
use crate::geometry::Grid;
use crate::geometry::distance::{Nearest, spread};
use crate::image::Image;
use crate::network::features::{self, Levels, NUCLEUS_DIAMETER};
use crate::network::{Hints, Model, Network, probability};
use crate::options::Options;
use ndarray::Array3;
use rayon::prelude::*;

/// The logit of "inside" is limited to this, and is its negative on missing pixels.
const LOGIT_LIMIT: f32 = 8.0;

/// The most pixels from which the brightness of the cells is estimated.
const SAMPLE: usize = 1 << 18;

/// The maps of the cells round the `nuclei`, which are typically `diameter` pixels wide. Also returns the width of a
/// network pixel, in pixels of the image.
pub(super) fn cells(
    image: &Image,
    nuclei: &[u32],
    diameter: f32,
    options: &Options,
    watch: &Watch,
) -> Result<(Prediction, f32)> {
    let model = options.model.clone().filter(Model::finds_cells).map_or_else(Model::embedded_for_cells, Ok)?;
    let input = CellInput::new(image, nuclei, diameter);
    let [mut inside, boundary, depth] = input.maps(model.network(), watch);
    let (scale, bias) = (input.scale, 3.0 * (options.sensitivity as f32 - 0.5));
    update(&mut inside, |_, logit| logit + bias);
    // Linear interpolation would put every crest and valley on the centre of a coarse pixel, so those maps are blurred.
    let blur = scale.step.map(|step| if step > 1.5 { 0.4 * step as f32 } else { 0.0 });
    let [boundary, depth] = [boundary, depth].map(|map| {
        let mut map = scale.restore(map);
        gaussian(&image.grid, &mut map, blur);
        map
    });
    let mut inside = scale.restore(inside);
    update(&mut inside, |pixel, logit| if image.is_missing(pixel) { -LOGIT_LIMIT } else { logit });
    Ok((Prediction { inside, boundary, depth, ..Prediction::default() }, scale.step[2] as f32))
}

/// What the network for whole cells reads, on the scale at which the nuclei have the size that it was trained for.
pub(crate) struct CellInput {
    scale: Scale,
    colours: Colours,
    to_nucleus: Vec<f32>,
    to_ridge: Vec<f32>,
    pub contrast: f32,
    noise: f32,
    pub levels: Levels,
}

impl CellInput {
    pub(super) fn new(image: &Image, nuclei: &[u32], diameter: f32) -> Self {
        let scale = Scale::new(image.grid, image.spacing(), diameter / NUCLEUS_DIAMETER);
        let (colours, noise) = Colours::whole(&region::blanked(image), &usual_mix(image));
        let (grid, colours) = (scale.grid, colours.resampled(scale.grid, scale.step));
        let under = |pixel: usize| image.grid.index(scale.origin(grid.point(pixel).map(|at| f64::from(at) + 0.5)));
        let nearest = nearest_objects(&grid, (0..grid.len()).map(|pixel| nuclei[under(pixel)]), Some(scale.pitch));
        let is_ridge =
            |pixel: usize| grid.neighbours(pixel).any(|(axis, other)| axis > 0 && nearest[other].1 != nearest[pixel].1);
        let to_ridge = distances(&grid, &nearest_objects(&grid, (0..grid.len()).map(|at| is_ridge(at).into()), None));
        let to_nucleus = distances(&grid, &nearest);

        let slices = to_nucleus.chunks(grid.strides()[0]).enumerate();
        let peaks: Vec<(f32, f32)> = slices.flat_map(|(z, own)| colours.detrended(z).peaks_near_nuclei(own)).collect();
        let contrast = features::contrast(peaks.iter().copied())
            .unwrap_or_else(|| features::rough_contrast(&peaks.iter().map(|peak| peak.0).collect::<Vec<_>>()));
        // An odd step does not fall into line with the rows of most images.
        let sample =
            colours.parts[0].iter().copied().zip(to_nucleus.iter().copied()).step_by((grid.len() / SAMPLE) | 1);
        let levels = Levels::new(sample, noise);
        Self { scale, colours, to_nucleus, to_ridge, contrast, noise, levels }
    }

    /// The width of a network pixel, in pixels of the image.
    pub fn width(&self) -> f32 {
        self.scale.step[2] as f32
    }

    /// The distances from a nucleus and from a ridge at a position in the image, as they would be on network pixels of
    /// another `width`. On any grid, a distance that is not 0 is at least 1.
    pub fn distances_at(&self, position: [f32; 3], width: f32) -> (f32, f32) {
        let Scale { grid, step, .. } = &self.scale;
        let along = |axis: usize| ((f64::from(position[axis]) / step[axis]) as usize).min(grid.shape[axis] - 1) as i32;
        let pixel = grid.index(std::array::from_fn(along));
        let scaled = |distance: f32| if distance > 0.0 { (distance * self.width() / width).max(1.0) } else { 0.0 };
        (scaled(self.to_nucleus[pixel]), scaled(self.to_ridge[pixel]))
    }

    /// The logit of "inside", the probability of a boundary, and the depth.
    fn maps(&self, network: &Network, watch: &Watch) -> [Vec<f32>; 3] {
        let (grid, area) = (self.scale.grid, self.scale.grid.strides()[0]);
        let hints = Hints { slice: grid.shape[0] > 1, ..Hints::default() };
        let slice = |z: usize| {
            let (detrended, own) = (self.colours.detrended(z), z * area..(z + 1) * area);
            let (to_nucleus, to_ridge) = (&self.to_nucleus[own.clone()], &self.to_ridge[own]);
            let nuclei = features::FoundNuclei { to_nucleus, to_ridge, levels: self.levels };
            let features = detrended.features(self.contrast, self.noise, None).with_nuclei(nuclei);
            let [inside, boundary, depth, ..] = network.run(self.colours.shape(), &features, hints, watch);
            [inside, boundary, depth]
        };
        let slices: Vec<[Vec<f32>; 3]> = (0..grid.shape[0]).into_par_iter().map(slice).collect();
        let mut maps = [0, 1, 2].map(|map| slices.iter().flat_map(|slice| &slice[map]).copied().collect::<Vec<_>>());
        update(&mut maps[0], |_, logit| logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT));
        maps[1..].iter_mut().for_each(|map| update(map, |_, logit| probability(logit)));
        // The network has seen each slice by itself, so neighbouring slices are made to agree.
        maps.iter_mut().for_each(|map| gaussian(&grid, map, [(1.0 / self.scale.pitch) as f32, 0.0, 0.0]));
        maps
    }
}

/// The nearest object to each pixel of a label image: in 3D if the slices are a given `pitch` apart, else in each slice.
pub(super) fn nearest_objects(grid: &Grid, numbers: impl Iterator<Item = u32>, pitch: Option<f64>) -> Vec<Nearest> {
    let start = numbers.map(|number| (0.0, number)).collect();
    let mut nearest = Array3::from_shape_vec(grid.shape, start).expect("one value for each pixel");
    let steps = pitch.map(|pitch| (0, pitch)).into_iter().chain([(1, 1.0), (2, 1.0)]);
    steps.for_each(|(axis, step)| spread(&mut nearest, axis, step, f64::INFINITY));
    nearest.into_raw_vec_and_offset().0
}

pub(super) fn distances(grid: &Grid, nearest: &[Nearest]) -> Vec<f32> {
    per_pixel(grid, |pixel| if nearest[pixel].1 == 0 { f32::INFINITY } else { nearest[pixel].0.sqrt() })
}
