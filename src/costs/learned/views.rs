//! Runs the network on one scale. A 2D image is seen as it is. A stack is seen slice by slice, and also in side views,
//! which are slices across y and across x. Each slice of a stack comes with four slabs: the mean brightness at two
//! distances before it and behind it.

use super::colours::Colours;
use super::scale::Scale;
use crate::control::Watch;
use crate::costs::maps::{combined, update};
use crate::filters::resample;
use crate::geometry::{Bounds, Grid};
use crate::network::features::GROUP;
use crate::network::{Hints, Network, OUTPUTS, probability};
use crate::pages;
use rayon::prelude::*;
use std::array::from_fn;
use std::sync::Mutex;

/// The network's outputs: the logit of "inside an object"; the boundary, depth and fit as probabilities; and the size.
type Maps = [Vec<f32>; OUTPUTS];

/// Each view's logit of "inside" is limited to this, so that one view cannot outvote the others.
const LOGIT_LIMIT: f32 = 8.0;

/// Where the slices' logit of "inside" is below this, the side views are not asked.
const SURELY_OUTSIDE: f32 = -3.5;

/// The thickness of a side view, in network pixels. Its slabs show what lies between, so thinner ones would only cost
/// time.
const THICKNESS: f64 = 4.0;

/// A stack whose slices are more network pixels apart is not viewed from the side. At twice the objects' size such a
/// view shows nothing of their shape, and its time and memory would grow with the distance without a bound.
pub(super) const FARTHEST_SLICES: f64 = 32.0;

/// The most pixels that the network holds at once on a scale: the scale's grid, and a side view for each thread.
pub(super) fn pixels_held(scale: &Scale) -> usize {
    let [depth, height, width] = scale.grid.shape;
    let rows = if depth > 1 && scale.pitch <= FARTHEST_SLICES { (depth as f64 * scale.pitch) as usize } else { 0 };
    let side_views = |count: usize, columns: usize| {
        rows * columns * count.div_ceil(THICKNESS as usize).min(rayon::current_num_threads())
    };
    scale.grid.len() + side_views(height, width).max(side_views(width, height))
}

/// The network, and what it is told of an image.
#[derive(Clone, Copy)]
pub(super) struct Predictor<'a> {
    pub network: &'a Network,
    pub hints: Hints,
    pub contrast: f32,
    pub noise: f32,
    pub watch: &'a Watch,
}

impl Predictor<'_> {
    /// The network's raw outputs for one plane. Missing pixels get no object.
    pub fn outputs(&self, colours: &Colours, slabs: Option<[&[f32]; GROUP]>) -> [Vec<f32>; OUTPUTS] {
        self.outputs_within(colours, slabs, colours.grid.bounds())
    }

    /// The same outputs in the `wanted` box of the plane.
    fn outputs_within(&self, colours: &Colours, slabs: Option<[&[f32]; GROUP]>, wanted: Bounds) -> [Vec<f32>; OUTPUTS] {
        let (detrended, grey) = (colours.detrended(0), &colours.parts[0]);
        let features = detrended.features(self.contrast, self.noise, slabs);
        let mut outputs = self.network.run_within(colours.shape(), wanted, &features, self.hints, self.watch);
        let slice = Grid { shape: [1, colours.grid.shape[1], colours.grid.shape[2]], ndim: 2 };
        for pixel in (0..if colours.has_missing { slice.len() } else { 0 }).filter(|&pixel| grey[pixel].is_nan()) {
            // Objects are extended one pixel into the missing area, or interpolation would erode them.
            let beside = slice.neighbours(pixel).map(|(_, other)| other).find(|&other| !grey[other].is_nan());
            outputs.iter_mut().for_each(|values| values[pixel] = beside.map_or(-LOGIT_LIMIT, |other| values[other]));
        }
        outputs
    }

    /// The [`Maps`] in the `wanted` box of one plane.
    fn predict(&self, colours: &Colours, slabs: Option<[&[f32]; GROUP]>, wanted: Bounds) -> Maps {
        let mut maps = self.outputs_within(colours, slabs, wanted);
        update(&mut maps[0], |_, logit| logit.clamp(-LOGIT_LIMIT, LOGIT_LIMIT));
        maps[1..4].iter_mut().for_each(|map| {
            update(
                map,
                #[inline(always)]
                |_, logit| probability(logit),
            )
        });
        maps
    }

    /// The maps of `colours`, which are on the grid of `scale`.
    pub fn maps(&self, colours: &Colours, scale: &Scale) -> Maps {
        let grid = colours.grid;
        if grid.shape[0] == 1 {
            return self.predict(colours, None, grid.bounds());
        }
        let mut maps = self.stack(&grid, 0, |z| {
            let slice = colours.slice(z, scale.pitch as f32);
            Some(self.predict(&slice.colours, Some(slice.slabs()), slice.colours.grid.bounds()))
        });
        // A side view of a stack that is thinner than its objects shows nothing of their shape.
        let thickness = (grid.shape[0] as f64 * scale.pitch) as f32 / self.network.diameter;
        let weight = (2.0 * thickness - 1.0).clamp(0.0, 1.0);
        let (mut total, is_open) = (1.0, combined([&maps[0]], |[logit]| logit > SURELY_OUTSIDE));
        for axis in (1..3).filter(|_| weight > 0.0 && scale.pitch <= FARTHEST_SLICES && !self.watch.cancelled()) {
            total += weight;
            let (thin, step, across) = self.side_views(colours, &is_open, axis, scale.pitch);
            for (map, across) in maps.iter_mut().zip(across) {
                let across = resample(&thin, &across, &grid, step.map(f64::recip));
                update(map, |pixel, mean| mean + f32::from(is_open[pixel]) * weight / total * (across[pixel] - mean));
            }
        }
        maps
    }

    /// The maps from the side views across `axis`, round the pixels that are open. These views are fewer and thicker
    /// than the pixels, so their grid and its step are returned with the maps.
    fn side_views(&self, colours: &Colours, is_open: &[bool], axis: usize, pitch: f64) -> (Grid, [f64; 3], Maps) {
        let step = from_fn(|a| if a == axis { THICKNESS } else { 1.0 });
        let grid = Grid { shape: from_fn(|a| colours.grid.shape[a].div_ceil(step[a] as usize)), ndim: 3 };
        let (thin, along) = (colours.resampled(grid, step).turned(axis), 3 - axis);
        let predictor = Predictor { hints: Hints { across: true, ..self.hints }, ..*self };
        let maps = self.stack(&grid, axis, |index| {
            let Bounds { low, high } = open_box(&colours.grid, is_open, axis, index)?.grown(1);
            let [top, bottom] = [low[0], high[0]].map(|z| (f64::from(z) * pitch) as i32);
            let wanted = Bounds { low: [0, top - 1, low[along]], high: [1, bottom + 2, high[along]] };
            let slice = thin.slice(index, THICKNESS as f32);
            let square =
                Grid { shape: [1, (grid.shape[0] as f64 * pitch).ceil() as usize, grid.shape[along]], ndim: 2 };
            let stretched = slice.resampled(square, [1.0, 1.0 / pitch, 1.0]);
            let maps = predictor.predict(&stretched.colours, Some(stretched.slabs()), wanted);
            Some(maps.map(|map| resample(&square, &map, &slice.colours.grid, [1.0, pitch, 1.0])))
        });
        (grid, step, maps)
    }

    /// Assembles the maps of all slices across `axis`. A slice that gives none stays 0, as do those after a cancel.
    fn stack(&self, grid: &Grid, axis: usize, slice: impl Fn(usize) -> Option<Maps> + Sync) -> Maps {
        let (strides, maps) = (grid.strides(), Mutex::new(from_fn::<_, OUTPUTS, _>(|_| pages::zeros(grid.len()))));
        let [rows, columns] = [[1, 2], [0, 2], [0, 1]][axis];
        (0..grid.shape[axis]).into_par_iter().filter(|_| !self.watch.cancelled()).for_each(|index| {
            let Some(slice) = slice(index) else { return };
            for (map, slice) in maps.lock().expect("no slice panicked").iter_mut().zip(slice) {
                for (row, values) in slice.chunks(grid.shape[columns]).enumerate() {
                    let targets =
                        map[index * strides[axis] + row * strides[rows]..].iter_mut().step_by(strides[columns]);
                    targets.zip(values).for_each(|(target, value)| *target = *value);
                }
            }
        });
        maps.into_inner().expect("no slice panicked")
    }
}

/// The box round the open pixels that the side view of this `index` across `axis` contributes to, if there are any.
fn open_box(grid: &Grid, is_open: &[bool], axis: usize, index: usize) -> Option<Bounds> {
    // A pixel is interpolated between the two views that are nearest to it.
    let mut reach = grid.bounds();
    [reach.low[axis], reach.high[axis]] = [-0.5, 1.5].map(|side| ((index as f64 + side) * THICKNESS) as i32);
    let ends = reach.intersection(&grid.bounds()).runs().filter_map(|run| {
        let row = &is_open[run.pixels(grid)];
        let [first, last] = [row.iter().position(|&open| open)?, row.iter().rposition(|&open| open)?];
        Some([first, last].map(|x| Bounds::at([run.z, run.y, run.start + x as i32])))
    });
    ends.flatten().reduce(|all, end| all.union(&end))
}
