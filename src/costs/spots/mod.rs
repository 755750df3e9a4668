//! Spots: bright objects 2 to 8 pixels wide, such as foci. Label 0 is background, and label 1 the convex spots.
//!
//! A Laplacian of Gaussian on four scales gives peaks, of which those count that stand out from the noise and the
//! texture round them. A pixel is cheap as a spot where the filter keeps about half of a peak's response. The valley
//! between two peaks is cheap as background. docs/cells.md has the method.

mod background;
mod laplacian;
mod peaks;

use super::Costs;
use super::finish::FinishStep;
use super::maps::{combined, edges, factor, per_pixel, two_labels};
use super::offset::without_offset;
use crate::error::Result;
use crate::filters::{despeckled, fill_missing, quantiles};
use crate::geometry::Grid;
use crate::image::Image;
use crate::note::Note;
use crate::objects::Objects;
use crate::options::{CostOptions, Estimates};
use background::Background;
pub(super) use laplacian::Laplacian;
use peaks::Peak;
use rustc_hash::{FxHashMap, FxHashSet};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// The standard deviations of the filters, in pixels. They suit spots about 2, 3, 5 and 7 pixels wide.
const SIGMAS: [f32; 4] = [0.9, 1.35, 2.0, 3.0];

/// Where a Gaussian spot has half of its height, the filter of its own scale keeps this share of its response.
const OUTLINE_SHARE: f32 = 0.45;

/// The sensitivities 0 and 1 multiply and divide the thresholds by this factor.
const THRESHOLD_RANGE: f32 = 2.5;

/// The cost of a unit of outline. The costs of labels range from -1 in a spot's centre to 1 outside.
const OUTLINE_COST: f32 = 0.02;

/// The costs of the spots in an image of one channel.
pub(super) fn build(image: &Image, options: &CostOptions) -> Result<Costs> {
    let (grid, image) = (&image.grid, &without_offset(image));
    let (filters, peaks) = detect(image, options.given.noise, 1.0 / factor(options.sensitivity, THRESHOLD_RANGE));
    let members = members(image, &filters, &peaks);
    drop(filters);

    let (mut excess, mut finish) = (per_pixel(grid, |_| 1.0), OneSpotForEachPeak::new(grid, &peaks));
    for (&pixel, own) in &members {
        let is_beside_a_higher_spot = grid.neighbours(pixel).any(|(_, other)| {
            members
                .get(&other)
                .is_some_and(|theirs| theirs.peak != own.peak && (own.share, pixel) < (theirs.share, other))
        });
        if is_beside_a_higher_spot {
            finish.valleys.insert(pixel);
        } else {
            excess[pixel] = -((own.share - OUTLINE_SHARE) / (1.0 - OUTLINE_SHARE)).clamp(0.1, 1.0);
        }
    }
    let estimates = Estimates { min_size: options.given.min_size.or(Some(0)), ..options.given };
    let mut costs = Costs::new(two_labels(grid, excess, edges(image, |_, _, _| OUTLINE_COST))?, estimates);
    costs.finish.steps.push(Box::new(finish));
    Ok(costs)
}

/// The number of clear spots in an image of one channel.
pub(super) fn count(image: &Image) -> usize {
    detect(&without_offset(image), None, 1.0).1.len()
}

/// The filters of each scale, and the peaks that reach the thresholds times a `strictness`.
fn detect(image: &Image, noise: Option<f64>, strictness: f32) -> ([Laplacian; 4], Vec<Peak>) {
    let values = without_faulty_pixels(image);
    let filters = SIGMAS.map(|sigma| Laplacian::new(image, &values, sigma));
    let background = Background::new(image, &values, &filters, noise);
    let peaks = peaks::find(image, &filters, &background, strictness);
    (filters, peaks)
}

/// The image's channel without missing, hot or dead pixels. The centre of a narrow spot keeps its height.
fn without_faulty_pixels(image: &Image) -> Vec<f32> {
    let mut values = image.channels[0].clone();
    let [low] = quantiles(&values, [0.1]);
    fill_missing(&mut values, low);
    let [strict, lenient] = [0.0, 2.0].map(|slack| despeckled(&image.grid, &values, slack));
    combined([&values, &strict, &lenient], |[value, strict, lenient]| if lenient == value { value } else { strict })
}

/// A pixel of a spot.
struct Member {
    /// The index of the spot's peak.
    peak: usize,
    /// The filter's response, as a share of that at the peak.
    share: f32,
}

/// The pixels within the outlines of the spots. All spots grow at once from their peaks, nearest pixels first.
fn members(image: &Image, filters: &[Laplacian], peaks: &[Peak]) -> FxHashMap<usize, Member> {
    let mut members = FxHashMap::default();
    let mut queue: BinaryHeap<_> = peaks.iter().enumerate().map(|(index, at)| Reverse((0, index, at.pixel))).collect();
    while let Some(Reverse((_, index, pixel))) = queue.pop() {
        if members.contains_key(&pixel) {
            continue;
        }
        let (peak, filter) = (&peaks[index], &filters[peaks[index].scale]);
        let share = |pixel: usize| filter.response[pixel] / filter.response[peak.pixel];
        // No pixel may rank above the peak, or the peak itself could end in a valley.
        let most = if pixel == peak.pixel { 1.0 } else { 0.99 };
        members.insert(pixel, Member { peak: index, share: share(pixel).min(most) });
        for (_, next) in image.grid.neighbours(pixel) {
            let distance = peaks::distance(image, peak.pixel, next) / (1.5 * filter.sigma + 0.7);
            if distance <= 1.0 && share(next) > OUTLINE_SHARE && !image.is_missing(next) {
                // The bits of positive floats are in the order of their values.
                queue.push(Reverse((distance.to_bits(), index, next)));
            }
        }
    }
    members
}

/// Drops the slivers that convexity has cut off a spot, and hands the valleys back to the spots beside them.
struct OneSpotForEachPeak {
    grid: Grid,
    peaks: FxHashSet<usize>,
    valleys: FxHashSet<usize>,
}

impl OneSpotForEachPeak {
    fn new(grid: &Grid, peaks: &[Peak]) -> Self {
        Self { grid: *grid, peaks: peaks.iter().map(|peak| peak.pixel).collect(), valleys: FxHashSet::default() }
    }
}

impl FinishStep for OneSpotForEachPeak {
    fn apply(&self, found: &mut Objects, solution: &[u32]) -> Option<Note> {
        found.retain(|runs| runs.iter().flat_map(|run| run.pixels(&self.grid)).any(|at| self.peaks.contains(&at)));
        found.grow_into(solution, 2, |pixel| self.valleys.contains(&pixel));
        None
    }
}
