//! Recognises labels that are really a binary mask, and rewrites them so that 0 is the background.
//!
//! A mask may have black objects on white, or ones and twos, or the ripples of JPEG compression. Label images with a
//! number for each object are left as they are, also those with only one or two objects, or with no background.

use super::lesson::UNKNOWN;
use crate::error::Result;
use crate::geometry::{Bounds, Components, Grid, Run};
use crate::image::Image;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::segment::estimate;
use std::collections::BTreeMap;

/// A value is a ripple, and no object's number, if its connected pieces have fewer pixels than this on average.
const RIPPLE_PIXELS: usize = 8;
/// The least difference between the dark and the light level of a mask with ripples.
const MIN_CONTRAST: u32 = 32;
/// A pixel is near a level if it differs from it by at most the contrast divided by this.
const NEAR_DIVISOR: u32 = 8;
/// A piece spans the labelled area if its box covers this share of the area's height and of its width.
const SPANNING: f64 = 0.9;

/// How much of the known labels has one value.
#[derive(Clone, Copy, Default)]
struct Tally {
    pixels: usize,
    /// The number of connected pieces.
    pieces: usize,
}

/// Rewrites `labels` if they are a mask whose background is not exactly 0, and then adds notes that say so.
///
/// Returns the value that stood for the background, if that was not 0.
pub(super) fn normalise(grid: &Grid, labels: &mut [u32], notes: &mut Vec<Note>) -> Result<Option<u32>> {
    let find_pieces = |labels: &[u32]| Components::find(grid, labels, |label| label != UNKNOWN);
    let mut pieces = find_pieces(labels);
    if let Some([dark, light]) = levels_under_ripples(&tallies(&pieces, labels)) {
        let threshold = dark.midpoint(light);
        let dark = if dark <= (light - dark) / NEAR_DIVISOR { 0 } else { dark };
        rewrite(labels, |label| if label > threshold { light } else { dark });
        pieces = find_pieces(labels);
        let finding = format!(
            "The labels look like a mask with compression ripples or soft edges, as JPEG leaves, so they were \
             thresholded at {threshold}."
        );
        notes.push(Note::new("labels_thresholded", finding));
    }

    let [low, high] = Vec::from_iter(tallies(&pieces, labels).into_keys())[..] else { return Ok(None) };
    let known = pieces.iter().fold(Bounds::EMPTY, |all, runs| all.union(&Run::bounds(runs)));
    if low != 0 && are_two_objects(&pieces, known) {
        return Ok(None);
    }
    let background = background(grid, labels, known, [low, high])?;
    if background == 0 {
        return Ok(None);
    }
    rewrite(labels, |label| u32::from(label != background));
    let reason = if low == 0 { "look like an inverted mask" } else { "are a mask without 0" };
    let finding = format!("The labels {reason}, so {background} was taken as the background.");
    let remedy = "If that is wrong, give labels with 0 for the background and a number for each object.";
    notes.push(Note::new("labels_background_guessed", finding).with_remedy(remedy));
    Ok(Some(background))
}

fn rewrite(labels: &mut [u32], new: impl Fn(u32) -> u32) {
    labels.iter_mut().filter(|label| **label != UNKNOWN).for_each(|label| *label = new(*label));
}

fn tallies(pieces: &Components, labels: &[u32]) -> BTreeMap<u32, Tally> {
    let mut tallies = BTreeMap::<u32, Tally>::new();
    for (piece, runs) in pieces.iter().enumerate() {
        let tally = tallies.entry(labels[pieces.first_pixel(piece)]).or_default();
        tally.pixels += runs.iter().map(Run::len).sum::<usize>();
        tally.pieces += 1;
    }
    tallies
}

/// The dark and the light level, if the values crowd round two levels and most of them occur only as scattered specks.
///
/// In a label image, by contrast, each number is one solid piece, and the numbers are spread evenly.
fn levels_under_ripples(tallies: &BTreeMap<u32, Tally>) -> Option<[u32; 2]> {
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
    (light - dark >= MIN_CONTRAST && [dark, light].into_iter().zip(halves).all(is_crowded)).then_some([dark, light])
}

/// Whether two values other than 0 are two objects side by side, as opposed to objects on a background.
fn are_two_objects(pieces: &Components, known: Bounds) -> bool {
    let spans = |piece: usize| {
        let own = Run::bounds(pieces.runs(piece)).extent();
        (1..3).all(|axis| f64::from(own[axis]) >= SPANNING * f64::from(known.extent()[axis]))
    };
    pieces.len() == 2 && spans(0) == spans(1)
}

/// Which of its two `values` the mask mode takes as the background of the labels within the box `known`.
fn background(grid: &Grid, labels: &[u32], known: Bounds, values: [u32; 2]) -> Result<u32> {
    // The mode gets small stand-ins for the values, since floats cannot hold every label exactly. 0 stays 0.
    let stand_ins = [usize::from(values[0] != 0), 2];
    let stand_in = |label: u32| values.iter().position(|&value| value == label).map(|at| stand_ins[at] as f32);
    let pixels = known.cut(grid, labels).into_iter().map(|label| stand_in(label).unwrap_or(f32::NAN)).collect();
    let grid = Grid { shape: known.extent().map(|length| length as usize), ..*grid };
    // With a diameter given, the background is all that the mode estimates.
    let options = Options { mode: Mode::Mask, diameter: Some(20.0), ..Options::default() };
    let chosen = estimate(&Image::from_channels(grid, vec![pixels]), &options)?.background;
    Ok(stand_ins.iter().position(|&stand_in| Some(stand_in) == chosen).map_or(0, |at| values[at]))
}
