//! Finds a few windows of a frame that show its objects, and segments them.

use super::budget::Budget;
use super::contrast::Look;
use super::estimates::{covered, sample, window_pixels, windows};
use super::progress::{Tracker, nth};
use super::record::Record;
use super::segmenter::Segmenter;
use crate::control::Stage;
use crate::error::Result;
use crate::geometry::Bounds;
use std::ops::Range;

/// The windows that are looked at first, unless a pyramid makes it cheap to look at all.
const FIRST_LOOK: usize = 128;
/// A sixteenth of the windows give the estimates, but no fewer and no more than these numbers.
const SEGMENTED: (usize, usize) = (4, 12);
/// After each look, at most so many windows are segmented in search of objects.
const TRIED: usize = 20;
/// A window is busy if it varies by this share of the way from the calmest window to a very busy one.
const BUSY: f64 = 0.25;
/// The side of the bins in which a window is looked at, and the widest pixels of a level that serves for that.
const BINS: (f64, f64) = (4.0, 8.0);

/// Some windows of a frame, each with its objects.
pub(super) struct Samples {
    pub windows: Vec<(Bounds, Record)>,
    /// Whether they cover all of the frame's region.
    pub saw_all: bool,
}

impl Samples {
    pub fn new(segmenter: &Segmenter, budget: Budget, tracker: &mut Tracker, step: &Range<f64>) -> Result<Self> {
        let Segmenter { analysis, level, .. } = segmenter;
        // A window may be a tenth longer along each axis than was asked.
        let pixels = (window_pixels(analysis.ndim()) * level.volume()).min(budget.pixels(segmenter)? / 4 * 3);
        let all = windows(analysis.window(), pixels.max(1 << 12), [1; 3]);
        let (look, most) =
            (Look::new(analysis, BINS.0, BINS.1, None)?, (all.len() / 16).clamp(SEGMENTED.0, SEGMENTED.1));
        let (first, rest) = all.split_at(if look.is_coarse() { all.len() } else { FIRST_LOOK.min(all.len()) });
        let (mut found, mut open) = (Vec::<(Bounds, Record)>::new(), 0);
        let with_objects = |found: &[(Bounds, Record)]| found.iter().filter(|(_, sample)| covered(sample) > 0).count();
        for candidates in [first, rest] {
            // The first look may have missed a small specimen, or a small region.
            if with_objects(&found) > 0 {
                break;
            }
            let (ranked, busy) = ranked(activities(segmenter, &look, candidates, tracker, step.start)?);
            let wanted = most.min(busy);
            open += ranked.len();
            for window in ranked.into_iter().take(TRIED) {
                let done = with_objects(&found);
                if done == wanted {
                    break;
                }
                tracker.begin(Stage::Costs, nth(step, done, wanted))?;
                found.push((window, sample(segmenter, window, tracker)?));
            }
        }
        Ok(Self { saw_all: found.len() == open, windows: found })
    }
}

/// How much each window varies, for those that meet the region.
fn activities(
    segmenter: &Segmenter,
    look: &Look,
    windows: &[Bounds],
    tracker: &mut Tracker,
    done: f64,
) -> Result<Vec<(Bounds, f64)>> {
    let (mut seen, mut order) = (vec![None; windows.len()], Vec::from_iter(0..windows.len()));
    // A file is read fastest from its start to its end.
    order.sort_by_key(|&at| windows[at].low);
    for at in order {
        tracker.begin(Stage::Costs, done..done)?;
        let region = segmenter.analysis.region(segmenter.frame, windows[at])?;
        let open = region.map_or(1.0, |it| it.iter().filter(|&&open| open).count() as f64 / it.len() as f64);
        if open > 0.0 {
            let ranges = look.blocks(segmenter.frame, windows[at])?.ranges.concat();
            let finite = ranges.iter().filter(|range| range.is_finite()).map(|&range| f64::from(range));
            seen[at] = Some((windows[at], open * finite.sum::<f64>() / ranges.len() as f64));
        }
    }
    Ok(seen.into_iter().flatten().collect())
}

/// The windows in the order in which they are to be tried, and how many of them are busy. The busy ones come first and
/// keep their order, so that the estimates are those of all the tissue and not of its densest part.
fn ranked(seen: Vec<(Bounds, f64)>) -> (Vec<Bounds>, usize) {
    let mut sorted: Vec<f64> = seen.iter().map(|&(_, activity)| activity).collect();
    sorted.sort_by(f64::total_cmp);
    // The very busiest windows may show ink or dirt.
    let least = sorted.first().map_or(0.0, |low| low + BUSY * (sorted[sorted.len() * 99 / 100] - low));
    let (mut busy, mut calm): (Vec<_>, Vec<_>) = seen.into_iter().partition(|&(_, activity)| activity >= least);
    calm.extend(busy.drain(SEGMENTED.1.min(busy.len())..));
    calm.sort_by(|a, b| b.1.total_cmp(&a.1));
    (busy.iter().chain(&calm).map(|&(window, _)| window).collect(), busy.len())
}
