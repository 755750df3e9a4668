//! Recognises a mask that was saved as JPEG, so that faint ripples surround its objects.

use crate::costs::maps::per_pixel;
use crate::filters::{is_byte, sample};
use crate::geometry::{Components, pixel_count};
use crate::image::Image;
use crate::note::Note;
use std::collections::BTreeMap;

/// A value is a ripple, and no object's number, if its connected pieces have fewer pixels than this on average.
const RIPPLE_PIXELS: usize = 8;
/// The least difference between the dark and the light level of a mask with ripples.
const MIN_CONTRAST: u32 = 32;
/// A pixel is near a level if it differs from it by at most the contrast divided by this.
const NEAR_DIVISOR: u32 = 8;

/// How much of an image has one value.
#[derive(Clone, Copy, Default)]
pub(crate) struct Tally {
    pub pixels: usize,
    /// The number of connected pieces.
    pub pieces: usize,
}

/// The mask that an image of 8 bits was before it got its ripples, if it has any, and a note on that.
pub(super) fn restored(image: &Image) -> Option<(Image, Note)> {
    let mut levels = sample(&image.channels[0]);
    levels.sort_unstable_by(f32::total_cmp);
    levels.dedup();
    if levels.len() <= 2 || !image.channels.iter().flatten().all(is_byte) {
        return None;
    }
    let brightest = |pixel: usize| image.channels.iter().fold(0, |most, channel| most.max(channel[pixel] as u32));
    let grey = per_pixel(&image.grid, brightest);
    let (threshold, levels) = without_ripples(&tallies(&Components::find(&image.grid, &grey, |_| true), &grey))?;
    let mask = per_pixel(&image.grid, |pixel| levels[usize::from(grey[pixel] > threshold)] as f32);
    let finding = format!("The mask has ripples or soft edges, as JPEG leaves, so it was thresholded at {threshold}.");
    Some((image.with_other_channels(vec![mask]), Note::new("mask_thresholded", finding)))
}

/// The tally of each value that the `pieces` of some `labels` have.
pub(crate) fn tallies(pieces: &Components, labels: &[u32]) -> BTreeMap<u32, Tally> {
    let mut tallies = BTreeMap::<u32, Tally>::new();
    for (piece, runs) in pieces.iter().enumerate() {
        let tally = tallies.entry(labels[pieces.first_pixel(piece)]).or_default();
        tally.pixels += pixel_count(runs);
        tally.pieces += 1;
    }
    tallies
}

/// A threshold, and the dark and the light level that it parts, if the values crowd round two levels and most of them
/// occur only as scattered specks.
///
/// In a label image, by contrast, each number is one solid piece, and the numbers are spread evenly.
pub(crate) fn without_ripples(tallies: &BTreeMap<u32, Tally>) -> Option<(u32, [u32; 2])> {
    let ripples = tallies.values().filter(|tally| tally.pixels < RIPPLE_PIXELS * tally.pieces).count();
    let pieces: usize = tallies.values().map(|tally| tally.pieces).sum();
    if tallies.len() <= 2 || 2 * ripples < tallies.len() || pieces < 2 * tallies.len() {
        return None;
    }
    let pixels_in = |values| tallies.range(values).map(|(_, tally): (&u32, &Tally)| tally.pixels).sum::<usize>();
    let (&lowest, &highest) = (tallies.keys().next()?, tallies.keys().next_back()?);
    let halves = [lowest..=lowest.midpoint(highest), lowest.midpoint(highest) + 1..=highest];
    let [dark, light] = halves.clone().map(|half| {
        let (total, mut seen) = (pixels_in(half.clone()), 0);
        let median = tallies.range(half).find(|(_, tally)| {
            seen += tally.pixels;
            2 * seen >= total
        });
        *median.expect("each half holds one of the extremes").0
    });
    let reach = (light - dark) / NEAR_DIVISOR;
    let is_crowded = |(level, half): (u32, _)| {
        3 * pixels_in(level.saturating_sub(reach)..=level.saturating_add(reach)) >= 2 * pixels_in(half)
    };
    (light - dark >= MIN_CONTRAST && [dark, light].into_iter().zip(halves).all(is_crowded))
        .then_some((dark.midpoint(light), [if dark <= reach { 0 } else { dark }, light]))
}
