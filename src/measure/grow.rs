//! Grows objects by a distance: each background pixel within it joins the nearest object.
//!
//! This is the exact distance transform of Felzenszwalb and Huttenlocher, one axis after another, with each
//! distance carrying the number of the object that it leads to.

use super::Scene;
use crate::error::Result;
use crate::memory;
use ndarray::{Array3, ArrayViewMut1, Axis};
use rayon::prelude::*;

/// The squared distance to the nearest object, and its number; 0 where none is near enough.
type Nearest = (f32, u32);

/// `distance` is in pixel widths.
pub(super) fn grow(scene: &Scene, distance: f64) -> Result<Vec<u32>> {
    let grid = &scene.place.grid;
    memory::require("labels", (grid.len() * (size_of::<Nearest>() + 2 * size_of::<u32>())) as u64)?;
    let start = scene.labels.iter().map(|&number| (0.0, number)).collect();
    let mut nearest = Array3::from_shape_vec(grid.shape, start).expect("one value for each pixel");
    // The margin keeps a pixel at exactly the distance from being lost to rounding.
    let limit = distance * distance * (1.0 + f64::from(f32::EPSILON));
    for axis in grid.axes().filter(|&axis| grid.shape[axis] > 1) {
        let step = scene.place.voxel[axis] / scene.place.voxel[2];
        let lines: Vec<_> = nearest.lanes_mut(Axis(axis)).into_iter().collect();
        lines.into_par_iter().for_each_init(Vec::new, |envelope, line| spread(line, step, limit, envelope));
    }
    let open = |pixel: usize| scene.region.is_none_or(|region| region[pixel]);
    Ok(nearest.iter().enumerate().map(|(at, &(_, number))| if open(at) { number } else { scene.labels[at] }).collect())
}

/// One parabola of the lower envelope.
struct Source {
    place: f64,
    height: f64,
    number: u32,
    /// The place from which it is the lowest.
    from: f64,
}

fn spread(mut line: ArrayViewMut1<Nearest>, step: f64, limit: f64, envelope: &mut Vec<Source>) {
    envelope.clear();
    for (at, &(height, number)) in line.iter().enumerate().filter(|(_, nearest)| nearest.1 != 0) {
        let (place, height, mut from) = (at as f64 * step, f64::from(height), f64::NEG_INFINITY);
        while let Some(last) = envelope.last() {
            from = ((height - last.height) / (place - last.place) + place + last.place) / 2.0;
            if from > last.from {
                break;
            }
            envelope.pop();
        }
        envelope.push(Source { place, height, number, from });
    }
    let mut sources = &envelope[..];
    for (at, nearest) in line.iter_mut().enumerate().take_while(|_| !envelope.is_empty()) {
        let place = at as f64 * step;
        while sources.get(1).is_some_and(|next| next.from < place) {
            sources = &sources[1..];
        }
        let squared = sources[0].height + (place - sources[0].place).powi(2);
        *nearest = if squared <= limit { (squared as f32, sources[0].number) } else { (0.0, 0) };
    }
}
