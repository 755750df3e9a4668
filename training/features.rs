//! Exposes the crate's features to `features.py`, which compiles this file.

#[allow(dead_code)]
#[path = "../src/network/features/mod.rs"]
mod features;

/// Stands in for the crate's `math`. The training need not round alike on every platform, so the system's functions do.
mod math {
    pub fn hypotf(a: f32, b: f32) -> f32 {
        a.hypot(b)
    }

    pub fn powf(base: f32, power: f32) -> f32 {
        base.powf(power)
    }
}

/// Stands in for the crate's `threads`. The training has a process for each core.
mod threads {
    pub fn for_each_chunk<T>(values: &mut [T], length: usize, work: impl Fn(usize, &mut [T])) {
        values.chunks_mut(length).enumerate().for_each(|(index, chunk)| work(index, chunk));
    }
}

use features::{COUNT, Detrended, FoundNuclei, GROUP, Levels, PEAK_SIDE};
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// The maps of an image whose channels are interleaved. Three colours become their opponents.
fn separate(image: &[f32], channels: usize) -> Vec<Vec<f32>> {
    let part = |i: usize| image.as_chunks().0.iter().map(|&pixel| features::opponents(pixel)[i]).collect();
    let channel = |i: usize| image[i..].iter().step_by(channels).copied().collect();
    (0..channels).map(|i| if channels == 3 { part(i) } else { channel(i) }).collect()
}

/// Writes the features of a square image whose channels are interleaved: grey, three colours, or grey and its slabs.
///
/// The contrast is `error` times that of the pixels marked in `inside`, or times the rough contrast if none are.
///
/// # Safety
/// `image`, `inside` and `result` hold `channels`, 1 and `COUNT` numbers for each pixel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn describe(
    side: usize,
    channels: usize,
    image: *const f32,
    inside: *const f32,
    error: f32,
    noise: f32,
    result: *mut [f32; COUNT],
) {
    let area = side * side;
    let (image, inside) = unsafe { (from_raw_parts(image, channels * area), from_raw_parts(inside, area)) };
    let result = unsafe { from_raw_parts_mut(result, area) };
    let parts = separate(image, channels);
    let rest: Vec<&[f32]> = parts[1..].iter().map(Vec::as_slice).collect();
    let detrended = Detrended::new([side; 2], &parts[0], rest[..].try_into().ok());
    let peaks = detrended.peaks();
    let mut weights = vec![0.0; peaks.len()];
    for (at, share) in inside.iter().enumerate() {
        weights[at / side / PEAK_SIDE * side.div_ceil(PEAK_SIDE) + at % side / PEAK_SIDE] += share;
    }
    let contrast = features::contrast(peaks.iter().copied().zip(weights));
    let contrast = error * contrast.unwrap_or_else(|| features::rough_contrast(&peaks));
    let features = detrended.features(contrast, noise, rest[..].try_into().ok());
    result.chunks_mut(side).enumerate().for_each(|(y, row)| features.read(y, 0, row));
}

/// Writes the features for whole cells of an image whose channels are interleaved: grey, or three colours.
///
/// `distances` holds the map of those to a nucleus, and then the map of those to a ridge. The contrast is multiplied
/// by `error`. The levels are measured in `measured`, which stands for the brightness of a whole field.
///
/// # Safety
/// `image`, `distances`, `measured` and `result` hold `channels`, 2, 1 and `COUNT` numbers for each pixel.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn describe_cells(
    height: usize,
    width: usize,
    channels: usize,
    image: *const f32,
    distances: *const f32,
    measured: *const f32,
    error: f32,
    noise: f32,
    result: *mut [f32; COUNT],
) {
    let area = height * width;
    let (image, measured) = unsafe { (from_raw_parts(image, channels * area), from_raw_parts(measured, area)) };
    let (to_nucleus, to_ridge) = unsafe { from_raw_parts(distances, 2 * area) }.split_at(area);
    let result = unsafe { from_raw_parts_mut(result, area) };
    let parts = separate(image, channels);
    let colours: Vec<&[f32]> = parts[1..].iter().map(Vec::as_slice).collect();
    let detrended = Detrended::new([height, width], &parts[0], colours[..].try_into().ok());
    let contrast = features::contrast(detrended.peaks_near_nuclei(to_nucleus).into_iter());
    let contrast = error * contrast.unwrap_or_else(|| features::rough_contrast(&detrended.peaks()));
    let levels = Levels::new(measured.iter().copied().zip(to_nucleus.iter().copied()), noise);
    let features = detrended.features(contrast, noise, None).with_nuclei(FoundNuclei { to_nucleus, to_ridge, levels });
    result.chunks_mut(width).enumerate().for_each(|(y, row)| features.read(y, 0, row));
}

/// Adds to `result` the weight of each of `count` slices in each slab of the slice `z`.
///
/// # Safety
/// `result` holds `GROUP` numbers for each slice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn weigh(z: usize, count: usize, pitch: f32, result: *mut [f32; GROUP]) {
    let result = unsafe { from_raw_parts_mut(result, count) };
    for (slab, weights) in features::slab_weights(z, count, pitch).into_iter().enumerate() {
        weights.into_iter().for_each(|(slice, weight)| result[slice][slab] += weight);
    }
}
