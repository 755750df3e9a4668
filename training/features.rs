//! Lends the crate's features to `features.py`, which compiles this file.

#[path = "../src/network/features.rs"]
mod features;

use features::{COUNT, PEAK_SIDE, Relief};
use std::slice::{from_raw_parts, from_raw_parts_mut};

/// Writes the features of a square image of 1 or 3 interleaved channels.
///
/// The contrast is `error` times that of the pixels marked in `inside`, or times the rough one if there are none.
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
    let part = |i: usize| image.as_chunks().0.iter().map(|&pixel| features::opponents(pixel)[i]).collect();
    let parts: Option<[Vec<f32>; 3]> = (channels == 3).then(|| std::array::from_fn(part));
    let relief = match &parts {
        Some([grey, a, b]) => Relief::new([side; 2], grey, Some([a, b])),
        None => Relief::new([side; 2], image, None),
    };
    let peaks = relief.peaks();
    let mut weights = vec![0.0; peaks.len()];
    for (at, share) in inside.iter().enumerate() {
        weights[at / side / PEAK_SIDE * side.div_ceil(PEAK_SIDE) + at % side / PEAK_SIDE] += share;
    }
    let contrast = features::contrast(peaks.iter().copied().zip(weights));
    let features = relief.features(error * contrast.unwrap_or_else(|| features::rough_contrast(&peaks)), noise);
    result.chunks_mut(side).enumerate().for_each(|(y, row)| features.read(y, 0, row));
}
