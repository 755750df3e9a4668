//! Recognises labels whose background is not 0, and rewrites them so that it is.
//!
//! A mask may have black objects on white, or ones and twos, or the ripples of JPEG compression, and a watershed may
//! number the background like an object. Other label images are left as they are, also those with only one or two
//! objects, or with no background.

use super::lesson::UNKNOWN;
use crate::costs::{Tally, tallies, without_ripples};
use crate::error::Result;
use crate::geometry::{Bounds, Components, Grid, Run};
use crate::image::Image;
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::segment::estimate;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;
use std::ops::Range;

/// A piece spans the labelled area if its box covers this share of the area's height and of its width.
const SPANNING: f64 = 0.9;

/// Rewrites `labels` if their background is not exactly 0, and then adds notes that say so.
///
/// Returns the value that stood for the background, if that was not 0.
pub(super) fn normalise(grid: &Grid, labels: &mut [u32], notes: &mut Vec<Note>) -> Result<Option<u32>> {
    let find_pieces = |labels: &[u32]| Components::find(grid, labels, |label| label != UNKNOWN);
    let mut pieces = find_pieces(labels);
    if let Some((threshold, [dark, light])) = without_ripples(&tallies(&pieces, labels)) {
        rewrite(labels, |label| if label > threshold { light } else { dark });
        pieces = find_pieces(labels);
        let finding = format!(
            "The labels look like a mask with compression ripples or soft edges, as JPEG leaves, so they were \
             thresholded at {threshold}."
        );
        notes.push(Note::new("labels_thresholded", finding));
    }

    let tallies = tallies(&pieces, labels);
    let known = pieces.iter().fold(Bounds::EMPTY, |all, runs| all.union(&Run::bounds(runs)));
    if tallies.len() > 2 {
        let Some(background) = numbered_background(&pieces, labels, &tallies, known) else { return Ok(None) };
        // A 0 may then be a watershed's line, an object, or a part that was not labelled.
        rewrite(labels, |label| match label {
            0 => UNKNOWN,
            _ if label == background => 0,
            _ => label,
        });
        let zeros = if tallies.contains_key(&0) { ", and the pixels of 0 were left out" } else { "" };
        notes.push(guessed(format!(
            "The label {background} surrounds the other objects, so it was taken as the background{zeros}."
        )));
        return Ok(Some(background));
    }
    let [low, high] = Vec::from_iter(tallies.into_keys())[..] else { return Ok(None) };
    if low != 0 && are_two_objects(&pieces, known) {
        return Ok(None);
    }
    let background = background(grid, labels, known, [low, high])?;
    if background == 0 {
        return Ok(None);
    }
    rewrite(labels, |label| u32::from(label != background));
    let reason = if low == 0 { "look like an inverted mask" } else { "are a mask without 0" };
    notes.push(guessed(format!("The labels {reason}, so {background} was taken as the background.")));
    Ok(Some(background))
}

fn guessed(finding: String) -> Note {
    let remedy = "If that is wrong, give labels with 0 for the background and a number for each object.";
    Note::new("labels_background_guessed", finding).with_remedy(remedy)
}

/// The value other than 0 that is the background of numbered objects, if there is one.
///
/// A background spans the labelled area, and lies on both sides of many objects, which no convex object does. Between
/// crowded objects it falls into pieces, like a number that several objects share. It then counts only if nearly
/// all other objects have numbers of their own.
fn numbered_background(
    pieces: &Components,
    labels: &[u32],
    tallies: &BTreeMap<u32, Tally>,
    known: Bounds,
) -> Option<u32> {
    let valued = || pieces.iter().enumerate().map(|(piece, runs)| (labels[pieces.first_pixel(piece)], runs));
    let mut boxes = BTreeMap::<u32, Bounds>::new();
    for (value, runs) in valued() {
        let all = boxes.entry(value).or_insert(Bounds::EMPTY);
        *all = all.union(&Run::bounds(runs));
    }
    // 0 is the background unless a value that spans the area has more pixels.
    let spanning =
        boxes.into_iter().filter(|&(value, bounds)| value == 0 || spans(bounds, known)).map(|(value, _)| value);
    let background = spanning.max_by_key(|value| tallies[value].pixels).filter(|&value| value != 0)?;

    let own: Vec<&[Run]> = valued().filter(|&(value, _)| value == background).map(|(_, runs)| runs).collect();
    let is_object = |value: u32| value != background && value != 0;
    let objects: Vec<&[Run]> = valued().filter(|&(value, _)| is_object(value)).map(|(_, runs)| runs).collect();
    let surrounded = count_between(&own, &objects);
    let is_one_piece = own.iter().any(|runs| spans(Run::bounds(runs), known));
    let numbers = tallies.keys().filter(|&&value| is_object(value)).count();
    let others_are_unique = objects.len() <= numbers + numbers / 4;
    (surrounded >= 2 && 3 * surrounded >= objects.len() && (is_one_piece || others_are_unique)).then_some(background)
}

/// How many of the `inner` pieces have, in any row, some of the `outer` pieces on either side.
fn count_between(outer: &[&[Run]], inner: &[&[Run]]) -> usize {
    let mut rows = FxHashMap::<[i32; 2], Range<i32>>::default();
    for run in outer.iter().copied().flatten() {
        let row = rows.entry([run.z, run.y]).or_insert(run.start..run.end);
        *row = row.start.min(run.start)..row.end.max(run.end);
    }
    let is_between = |run: &Run| rows.get(&[run.z, run.y]).is_some_and(|row| row.contains(&run.start));
    inner.iter().filter(|runs| runs.iter().any(is_between)).count()
}

/// Whether a box covers nearly all of the height and of the width of the labelled area `known`.
fn spans(bounds: Bounds, known: Bounds) -> bool {
    (1..3).all(|axis| f64::from(bounds.extent()[axis]) >= SPANNING * f64::from(known.extent()[axis]))
}

fn rewrite(labels: &mut [u32], new: impl Fn(u32) -> u32) {
    labels.iter_mut().filter(|label| **label != UNKNOWN).for_each(|label| *label = new(*label));
}

/// Whether two values other than 0 are two objects side by side, as opposed to objects on a background.
fn are_two_objects(pieces: &Components, known: Bounds) -> bool {
    let is_spanning = |piece: usize| spans(Run::bounds(pieces.runs(piece)), known);
    pieces.len() == 2 && is_spanning(0) == is_spanning(1)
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
