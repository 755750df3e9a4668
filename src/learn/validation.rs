//! Holds a part of the labels back from the learning, and measures the F1 of `segment` there.

use super::example::Example;
use super::lesson::UNKNOWN;
use crate::control::Watch;
use crate::costs;
use crate::error::Result;
use crate::geometry::{Bounds, Components, Run};
use crate::options::Options;
use crate::segment::segment;
use rustc_hash::{FxHashMap, FxHashSet};

/// With fewer labelled objects than this, none are held back.
pub(super) const MIN_OBJECTS: usize = 30;
/// One object in this many is held back, up to [`MAX_HELD_BACK`].
const ONE_IN: usize = 5;
const MAX_HELD_BACK: usize = 200;

/// Where some labels are unknown, a false object is excused if it has less than this share of the median object's
/// pixels. It may be the edge of a true object whose rest lies in the unknown part.
const SLIVER: f64 = 0.2;

/// The labels on which the F1 is measured.
pub(super) struct Validation {
    parts: Vec<ScoredPart>,
    /// How many objects were kept from the learning.
    pub held_back: usize,
}

/// The part of one example on which the F1 is measured.
struct ScoredPart {
    /// The whole example, with the labels that were held back still in it.
    example: Example,
    /// The box that is segmented: the scored pixels, and a margin round them.
    bounds: Bounds,
    /// Marks the pixels of `bounds` that are scored.
    scored: Vec<bool>,
}

impl Validation {
    /// Holds back a strip at one end of some examples, whose labels there become unknown.
    ///
    /// With too few objects nothing is held back, and all the labels serve both for learning and for the F1.
    pub fn take_from(examples: &mut [Example]) -> Self {
        let enough = examples.iter().map(|example| example.objects.len()).sum::<usize>() >= MIN_OBJECTS;
        let (mut validation, mut seen) = (Self { parts: Vec::new(), held_back: 0 }, 0);
        for (index, example) in examples.iter_mut().enumerate() {
            seen += example.objects.len();
            let count = (seen / ONE_IN).min(MAX_HELD_BACK).saturating_sub(validation.held_back);
            let count = count.min(example.objects.len().saturating_sub(1));
            if enough && count == 0 {
                continue;
            }
            let whole = example.clone();
            let mut scored: Vec<bool> = example.labels.iter().map(|&label| label != UNKNOWN).collect();
            if enough {
                hold_back_strip(example, count, [1, -1][index % 2], &mut scored);
                validation.held_back += count;
            }
            if let Some(bounds) = whole.around(|pixel| scored[pixel], 1.5 * whole.size().unwrap_or(0.0)) {
                let scored = bounds.cut(&whole.image.grid, &scored);
                validation.parts.push(ScoredPart { example: whole, bounds, scored });
            }
        }
        validation
    }

    /// The F1 over all the parts together, at an IoU of 0.5. A cancel gives `None`.
    pub fn f1(&self, options: &Options, watch: &Watch) -> Result<Option<f64>> {
        let [mut matched, mut all] = [0, 0];
        for ScoredPart { example, bounds, scored } in &self.parts {
            let settings = costs::estimate(&example.image, options, watch);
            // An estimate that a cancel has cut short means nothing, and nor does its error.
            if watch.cancelled() {
                return Ok(None);
            }
            let part = example.crop(*bounds);
            let found = segment(&part.image, &settings?, watch.nested())?.labels.into_raw_vec_and_offset().0;
            let [matches, objects] = compare(&part, scored, found);
            (matched, all) = (matched + matches, all + objects);
        }
        Ok((!watch.cancelled()).then(|| 2.0 * matched as f64 / all.max(1) as f64))
    }
}

/// Makes the first `count` objects along the longer side unknown, with the background between them, and leaves only
/// those pixels marked in `scored`. A `sign` of 1 takes them from the start of that side, and -1 from its end.
fn hold_back_strip(example: &mut Example, count: usize, sign: i32, scored: &mut [bool]) {
    let (grid, Example { labels, objects, .. }) = (example.image.grid, example);
    let axis = if grid.shape[1] > grid.shape[2] { 1 } else { 2 };
    let mut order: Vec<usize> = (0..objects.len()).collect();
    order.sort_by_key(|&object| sign * objects[object].centre[axis]);
    let twice_the_edge: i32 = order[count - 1..=count].iter().map(|&object| sign * objects[object].centre[axis]).sum();
    order[..count].iter().for_each(|&object| objects[object].is_held_back = true);
    for (pixel, (label, scored)) in labels.iter_mut().zip(scored).enumerate() {
        *scored &= match objects.get(label.wrapping_sub(1) as usize) {
            Some(object) => object.is_held_back,
            None => 2 * sign * grid.point(pixel)[axis] < twice_the_edge,
        };
        if *scored {
            *label = UNKNOWN;
        }
    }
}

/// How an object that `segment` found lies on the labels of an example.
pub(super) struct FoundObject {
    pub pixels: usize,
    /// How many of its pixels are labelled as background.
    pub on_background: usize,
    /// The labelled object with which it has an IoU above 0.5. There is at most one.
    pub matched_label: Option<u32>,
}

impl FoundObject {
    pub fn new(example: &Example, runs: &[Run]) -> Self {
        let mut overlaps = FxHashMap::<u32, usize>::default();
        for &label in runs.iter().flat_map(|run| &example.labels[run.pixels(&example.image.grid)]) {
            *overlaps.entry(label).or_default() += 1;
        }
        let pixels = overlaps.values().sum();
        let is_match = |label: &u32| {
            let labelled = example.objects.get(label.wrapping_sub(1) as usize);
            labelled.is_some_and(|labelled| 3 * overlaps[label] > pixels + labelled.pixels)
        };
        let matched_label = overlaps.keys().copied().find(is_match);
        Self { pixels, on_background: overlaps.get(&0).copied().unwrap_or(0), matched_label }
    }
}

/// Among the `scored` pixels: the number of matches, and the number of labelled objects plus that of `found` ones.
fn compare(example: &Example, scored: &[bool], mut found: Vec<u32>) -> [usize; 2] {
    let Example { image, labels, objects, .. } = example;
    found.iter_mut().zip(labels).filter(|pair| *pair.1 == UNKNOWN).for_each(|(number, _)| *number = 0);
    let scored_labels = labels.iter().zip(scored).filter(|&(&label, &scored)| scored && label != 0);
    let scored_labels: FxHashSet<u32> = scored_labels.map(|(&label, _)| label).collect();
    let mut sizes: Vec<usize> = objects.iter().map(|object| object.pixels).collect();
    sizes.sort_unstable();
    let median = sizes.get(sizes.len() / 2).filter(|_| labels.contains(&UNKNOWN));
    let least_pixels = median.map_or(0.0, |&median| SLIVER * median as f64);

    let [mut matched, mut all] = [0, scored_labels.len()];
    for runs in Components::find(&image.grid, &found, |number| number != 0).iter() {
        let FoundObject { pixels, matched_label, .. } = FoundObject::new(example, runs);
        let is_match = matched_label.is_some_and(|label| scored_labels.contains(&label));
        let within = runs.iter().flat_map(|run| &scored[run.pixels(&image.grid)]).filter(|&&scored| scored).count();
        matched += usize::from(is_match);
        all += usize::from(is_match || (2 * within > pixels && pixels as f64 >= least_pixels));
    }
    [matched, all]
}
