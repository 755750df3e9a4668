//! The mask mode: splits the clumps of a binary mask.
//!
//! The mask itself costs nothing, so a convex shape stays as it is. A dent is filled, or the shape is cut
//! there, whichever is cheaper: filling pays for the dent's pixels, and cutting for the length of the seam.

mod background;
mod ripples;

use super::maps::{blurred, edges, factor, per_pixel, two_labels, update};
use super::size::{self, ANY_DIAMETER};
use super::{Costs, necks};
use crate::error::Result;
use crate::image::Image;
use crate::note::Note;
use crate::options::{CostOptions, Estimates};
use background::Background;
pub(crate) use ripples::{Tally, tallies, without_ripples};

/// The cost of filling a background pixel right beside the mask, where losing a mask pixel costs 1. It is low, so that
/// ragged outlines are no reason to cut.
const FILL_NEAR: f32 = 0.3;
/// How much more it costs to fill a pixel far from the mask.
const FILL_FAR: f32 = 4.0;
/// The cost of cutting an edge inside an object 20 pixels wide. It grows with the diameter, as a dent's area
/// grows faster than a seam's length.
const SEAM: f32 = 1.8;

/// The foreground, the estimates, and notes on how the mask was read.
fn read(image: &Image, options: &CostOptions) -> (Vec<bool>, Estimates, Vec<Note>) {
    let (restored, thresholded) = ripples::restored(image).unzip();
    let image = restored.as_ref().unwrap_or(image);
    let background = Background::of(image, options.given.background);
    let inside = background.foreground(image);
    let diameter =
        options.given.diameter.or_else(|| size::diameter(image, |pixel| inside[pixel].into())).or(Some(ANY_DIAMETER));
    let min_size = options.given.min_size.or(Some(0));
    let notes = thresholded.into_iter().chain(background.note).collect();
    (inside, Estimates { diameter, background: background.setting, min_size, ..options.given }, notes)
}

pub(super) fn estimate(image: &Image, options: &CostOptions) -> Estimates {
    read(image, options).1
}

pub(super) fn build(image: &Image, options: &CostOptions) -> Result<Costs> {
    let (inside, estimates, notes) = read(image, options);
    let diameter = estimates.diameter.unwrap_or(ANY_DIAMETER) as f32;
    let share = per_pixel(&image.grid, |pixel| f32::from(inside[pixel]));
    let scale = diameter / 20.0;
    let mut excess = blurred(image, share, scale.sqrt());
    let fill = factor(options.split, 8.0);
    update(&mut excess, |pixel, share| {
        if inside[pixel] { -1.0 } else { fill * (FILL_NEAR + FILL_FAR * (1.0 - 2.0 * share).max(0.0)) }
    });
    let seam = SEAM * scale / factor(options.split, 4.0);
    let seam_shares = necks::seam_shares(image, diameter, |pixel| inside[pixel]);
    let edges = edges(image, |_, u, v| seam * seam_shares[u].min(seam_shares[v]));
    Ok(Costs { notes, ..Costs::new(two_labels(&image.grid, excess, edges)?, estimates) })
}
