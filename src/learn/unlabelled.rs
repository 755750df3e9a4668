//! Warns of examples in which only some of the objects are labelled. The others would be learned as background.
//!
//! The starting model segments each example. A found object counts as unlabelled if the model is sure of it, it lies on
//! the labels' background, and it resembles the found objects that do have a label. So objects that were left out on
//! purpose, such as small debris or cells of another colour, do not count.

use super::example::Example;
use super::validation::FoundObject;
use crate::control::Watch;
use crate::error::Result;
use crate::filters::quantile;
use crate::geometry::{Bounds, Components, Run};
use crate::math::logf;
use crate::note::Note;
use crate::options::Options;
use crate::segment::segment;

/// The least confidence of a clear object.
const CLEAR: f64 = 0.85;
/// The least share of an unlabelled object's pixels that are labelled as background.
const ON_BACKGROUND: f64 = 0.9;
/// Fewer unlabelled objects than this are not worth a note.
const MIN_UNLABELLED: usize = 5;
/// The note needs this many unlabelled objects for each labelled one that is as clear and as typical.
/// In fully labelled images the model's mistakes stay below it, and where half is labelled the figure is about 1.
const MIN_RATIO: f64 = 0.5;
/// The model must find this share of the labelled objects, and at least [`MIN_MATCHED`], for its word to count.
const MIN_RECALL: f64 = 1.0 / 3.0;
const MIN_MATCHED: usize = 3;
/// The pixels that are segmented for this check, shared among the examples, and the fewest that one example gets.
const PIXEL_BUDGET: usize = 1 << 23;
const MIN_PIXELS: usize = 1 << 18;

/// A note if many clear objects are unlabelled. With `several` examples in the lesson, it says in which of them.
pub(super) fn note(examples: &[Example], several: bool, options: &Options, watch: &Watch) -> Result<Option<Note>> {
    let budget = (PIXEL_BUDGET / examples.len()).max(MIN_PIXELS);
    let (mut total, mut places) = (0, Vec::new());
    for example in examples.iter().filter(|example| example.objects.len() >= MIN_MATCHED) {
        if watch.cancelled() {
            return Ok(None);
        }
        if let Some(count) = count_unlabelled(&example.crop(part_to_check(example, budget)), options, watch)? {
            total += count;
            places.push((example.index + 1).to_string());
        }
    }
    let place = match places.len() {
        0 => return Ok(None),
        _ if !several => String::new(),
        1 => format!(" in example {}", places[0]),
        _ => format!(" in the examples {}", places.join(", ")),
    };
    let finding = format!(
        "At least {total} clear objects{place} look like the labelled ones but are unlabelled, so they are learned as \
         background."
    );
    let remedy = "Label them too, or mark the fully labelled part with {region}.";
    Ok(Some(Note::new("objects_unlabelled", finding).with_remedy(remedy)))
}

/// The whole example, or else a box of at most `budget` pixels round one of its objects.
fn part_to_check(example: &Example, budget: usize) -> Bounds {
    let (whole, spacing) = (example.image.grid.bounds().high, example.image.spacing());
    let mut extent = whole;
    while extent.iter().map(|&length| length as usize).product::<usize>() > budget {
        let length = |axis: &usize| extent[*axis] as f32 * spacing[*axis];
        let longest = (0..3).filter(|&axis| extent[axis] > 1).max_by(|a, b| length(a).total_cmp(&length(b)));
        let axis = longest.expect("the budget is more than one pixel");
        extent[axis] -= (extent[axis] / 4).max(1);
    }
    let centre = example.objects[example.objects.len() / 2].centre;
    let low = [0, 1, 2].map(|axis| (centre[axis] - extent[axis] / 2).clamp(0, whole[axis] - extent[axis]));
    Bounds { low, high: [0, 1, 2].map(|axis| low[axis] + extent[axis]) }
}

/// A found object, as this check sees it.
struct Detection {
    /// The logarithm of its number of pixels, and then its mean in each channel.
    traits: Vec<f32>,
    is_clear: bool,
    is_matched: bool,
    is_on_background: bool,
}

/// How many clear objects are unlabelled, if those are many.
fn count_unlabelled(example: &Example, options: &Options, watch: &Watch) -> Result<Option<usize>> {
    let detections = detect(example, options, watch)?;
    let matched: Vec<&Detection> = detections.iter().filter(|found| found.is_matched).collect();
    let labelled = example.objects.iter().filter(|object| example.image.grid.contains(object.centre)).count();
    if watch.cancelled() || matched.len() < MIN_MATCHED || (matched.len() as f64) < MIN_RECALL * labelled as f64 {
        return Ok(None);
    }
    // The usual range of a trait is that of the middle four fifths of the matched objects, made twice as wide.
    let usual_range = |index: usize| {
        let mut values: Vec<f32> = matched.iter().map(|found| found.traits[index]).collect();
        let [low, high] = [0.1, 0.9].map(|share| quantile(&mut values, share));
        low - (high - low) / 2.0..=high + (high - low) / 2.0
    };
    let ranges: Vec<_> = (0..matched[0].traits.len()).map(usual_range).collect();
    let is_typical = |found: &Detection| ranges.iter().zip(&found.traits).all(|(range, own)| range.contains(own));
    let alike = || detections.iter().filter(|found| found.is_clear && is_typical(found));
    let with_label = alike().filter(|found| found.is_matched).count();
    let without = alike().filter(|found| found.is_on_background).count();
    Ok((without >= MIN_UNLABELLED && without as f64 >= MIN_RATIO * with_label as f64).then_some(without))
}

fn detect(example: &Example, options: &Options, watch: &Watch) -> Result<Vec<Detection>> {
    let (grid, result) = (&example.image.grid, segment(&example.image, options, watch.nested())?);
    let numbers = result.labels.as_slice().expect("labels are in pixel order");
    let pieces = Components::find(grid, numbers, |number| number != 0);
    let describe = |(piece, runs): (usize, &[Run])| {
        let found = FoundObject::new(example, runs);
        let mean = |channel: &Vec<f32>| {
            let values = runs.iter().flat_map(|run| &channel[run.pixels(grid)]).filter(|value| value.is_finite());
            (values.map(|&value| f64::from(value)).sum::<f64>() / found.pixels as f64) as f32
        };
        let index = result.objects.binary_search_by_key(&numbers[pieces.first_pixel(piece)], |object| object.label);
        Detection {
            traits: [logf(found.pixels as f32)].into_iter().chain(example.image.channels.iter().map(mean)).collect(),
            is_clear: index.is_ok_and(|index| result.objects[index].confidence >= CLEAR),
            is_matched: found.matched_label.is_some(),
            is_on_background: found.on_background as f64 > ON_BACKGROUND * found.pixels as f64,
        }
    };
    Ok(pieces.iter().enumerate().map(describe).collect())
}
