//! The mask mode: splits the clumps of a binary mask.
//!
//! The mask itself costs nothing, so a convex shape stays as it is. A dent is filled, or the shape is cut
//! there, whichever is cheaper: filling pays for the dent's pixels, and cutting for the length of the seam.

use super::planes::{blurred, edges, factor, plane, two_labels, update};
use super::{Costs, size};
use crate::{Image, Options, Result};

/// The diameter of an empty mask.
const ANY_DIAMETER: f64 = 20.0;

fn foreground(image: &Image) -> Vec<bool> {
    plane(&image.grid, |pixel| image.channels.iter().any(|channel| channel[pixel].abs() > 0.0))
}

pub(super) fn estimate(image: &Image, options: &Options) -> Options {
    let measured = || {
        let inside = foreground(image);
        size::diameter(image, |pixel| inside[pixel].into())
    };
    Options { diameter: options.diameter.or_else(measured).or(Some(ANY_DIAMETER)), ..options.clone() }
}

pub(super) fn build(image: &Image, options: &Options) -> Result<Costs> {
    let settings = estimate(image, options);
    let diameter = settings.diameter.unwrap_or(ANY_DIAMETER) as f32;
    let inside = foreground(image);
    let share = plane(&image.grid, |pixel| f32::from(inside[pixel]));
    let scale = (diameter / 20.0).powf(1.0_f32);
    let mut excess = blurred(image, share, 1.0_f32 * scale.powf(0.5_f32));
    let (fill, floor, notch) = (1.0_f32 * factor(settings.split, 8.0), 0.3_f32, 0.0_f32);
    let grade = 1.0_f32;
    update(&mut excess, |pixel, share| {
        if inside[pixel] { -1.0 } else { fill * (floor + grade * (1.0 - 2.0 * share).max(0.0) + notch * (share - 0.45).max(0.0)) }
    });
    let seam = 0.5_f32 * scale;
    let edges = edges(image, |_, u, v| if inside[u] && inside[v] { seam } else { 0.0 });
    Ok(Costs { problem: two_labels(&image.grid, excess, edges)?, settings })
}
