//! Estimates the size and contrast of the objects.
//!
//! The network sees a few windows on each level of an image pyramid. Each pixel that it takes for part of an object of
//! about its own size votes for that object's size. The network was trained to ignore nucleoli, clumps, debris, noise
//! and text. Sizes are in octaves: the base 2 logarithm of a width in pixels.

use super::colours::Colours;
use super::views::Predictor;
use super::votes::Votes;
use crate::geometry::passes::places;
use crate::geometry::{Bounds, Grid};
use crate::math::{expf, log2f};
use crate::network::features::{self, PEAK_SIDE};
use crate::network::{FIT_OCTAVES, Model, probability};
use rayon::prelude::*;
use std::array::from_fn;

/// The side of a window, in squares of [`PEAK_SIDE`].
const WINDOW: usize = 6;

/// An eighth of a pyramid level's windows are sampled, but no fewer and no more than these numbers.
const WINDOWS: (usize, usize) = (3, 12);

/// The most slices of a stack that vote.
const SLICES: usize = 8;

/// The network misjudges objects of less than this share of its own size. They are surveyed again, enlarged twice.
const TINY_SHARE: f32 = 0.66;

/// That second survey is of the whole of an image with up to this many pixels, and else of a sample.
const TINY_PIXELS: usize = 384 * 384;

/// Collects the votes of one pyramid, level by level.
struct Survey {
    votes: Votes,
    /// What the previous, finer level saw at each pixel of the next one: the probability of an object, and that
    /// object's size. Empty before the first level, and NaN outside the sampled windows.
    finer_level: Vec<[f32; 2]>,
}

/// A sampled part of a slice.
struct SampledWindow {
    z: usize,
    /// The window's rows and columns, in squares of [`PEAK_SIDE`].
    squares: [std::ops::Range<usize>; 2],
    /// The number of windows that this one represents in the sample.
    weight: f64,
    /// A guess at the contrast of the objects in this window.
    contrast: f32,
}

/// The votes of an image, each weighed by how far it can be trusted. `aspect` is a pixel's height over its width. If
/// the `diameter` is known, only the pyramid level nearest to it is used.
pub(super) fn survey(predictor: Predictor, colours: &Colours, aspect: f32, diameter: Option<f32>) -> Votes {
    let (grid, network) = (colours.grid, predictor.network);
    let votes = raw_votes(predictor, colours, aspect, diameter, 0);
    if diameter.is_some() {
        return votes;
    }
    let choice = Model::choice_for(network);
    let (raw, votes) = (votes.clone(), votes.weighed(&choice, &grid));
    // The choice has seen only a few small stacks. In others it may trust clumps, or pass over a second size, so it is
    // heard only where it rejects the larger objects.
    if grid.shape[0] > 1 {
        return if votes.typical(network) < raw.typical(network) / 2.0 { votes } else { raw };
    }
    if votes.typical(network) >= TINY_SHARE * network.diameter {
        return votes;
    }
    let sample = match grid.len() > TINY_PIXELS {
        true => patches(colours, predictor.noise),
        false => Some(colours.crop(grid.bounds())),
    };
    let Some(sample) = sample else { return votes };
    let [height, width] = sample.shape();
    let enlarged = sample.resampled(Grid { shape: [1, 2 * height, 2 * width], ..grid }, [1.0, 0.5, 0.5]);
    let closer = raw_votes(predictor, &enlarged, aspect, None, -1).weighed(&choice, &grid);
    // The sample may lack the objects, or hold others.
    let agrees = |size: f32| (0.4..1.0).contains(&(size / votes.typical(network)));
    if closer.diameter(None).is_some_and(agrees) { closer.with_contrasts_of(votes) } else { votes }
}

/// A patch from each window that the survey samples of a 2D image, one below the other. `None` if the image is flat.
fn patches(colours: &Colours, noise: f32) -> Option<Colours> {
    let [height, width] = colours.shape();
    let squares = [1, height.div_ceil(PEAK_SIDE), width.div_ceil(PEAK_SIDE)];
    let windows = windows(squares, &colours.detrended(0).peaks(), noise);
    let shape = colours.grid.shape.map(|length| length.min(WINDOW * PEAK_SIDE));
    let patch = |SampledWindow { squares: [rows, columns], .. }: &SampledWindow| {
        let corner = [0, rows.start * PEAK_SIDE, columns.start * PEAK_SIDE];
        let low: [usize; 3] = from_fn(|axis| corner[axis].min(colours.grid.shape[axis] - shape[axis]));
        Bounds { low: low.map(|at| at as i32), high: from_fn(|axis| (low[axis] + shape[axis]) as i32) }
    };
    let part = |part: &Vec<f32>| windows.iter().flat_map(|window| patch(window).cut(&colours.grid, part)).collect();
    let grid = Grid { shape: [1, windows.len() * shape[1], shape[2]], ..colours.grid };
    let parts = colours.parts.iter().map(part).collect();
    (!windows.is_empty()).then_some(Colours { grid, parts, has_missing: colours.has_missing })
}

/// The votes of a pyramid whose first level is `colours`, which is the image halved `first` times.
pub(super) fn raw_votes(
    predictor: Predictor,
    colours: &Colours,
    aspect: f32,
    diameter: Option<f32>,
    first: i32,
) -> Votes {
    let area = colours.grid.strides()[0] as f64 * 4f64.powi(first) * f64::from(aspect.min(2.0));
    let votes = Votes::new(predictor.network.tunings.of(&colours.grid), area, predictor.noise);
    let mut survey = Survey { votes, finer_level: Vec::new() };
    let shrink = |colours: &Colours, step: [f64; 3]| {
        let shape = from_fn(|axis| (colours.grid.shape[axis] as f64 / step[axis]).ceil() as usize);
        colours.resampled(Grid { shape, ..colours.grid }, step)
    };
    let mut level = (colours.grid.shape[0] > 1).then(|| slices(colours));
    if aspect != 1.0 {
        level = Some(shrink(level.as_ref().unwrap_or(colours), [1.0, 1.0 / f64::from(aspect).min(2.0), 1.0]));
    }
    for octave in first.. {
        let now = level.as_ref().unwrap_or(colours);
        let sought = log2f(predictor.network.diameter) + octave as f32;
        let last = now.shape().into_iter().max() < Some((1.5 * predictor.network.diameter) as usize)
            || diameter.is_some_and(|diameter| log2f(diameter) < sought + 0.5);
        if last || diameter.is_none() {
            survey.vote(predictor, now, octave, sought);
        }
        if last {
            break;
        }
        level = Some(shrink(now, [1.0, 2.0, 2.0]));
    }
    survey.votes
}

impl Survey {
    /// Adds the votes of the pyramid `level` that was halved `octave` times, and that looks for objects of the size
    /// `sought`.
    fn vote(&mut self, predictor: Predictor, level: &Colours, octave: i32, sought: f32) {
        let [depth, height, width] = level.grid.shape;
        let peaks: Vec<f32> = (0..depth).into_par_iter().flat_map_iter(|z| level.detrended(z).peaks()).collect();
        let squares = [depth, height.div_ceil(PEAK_SIDE), width.div_ceil(PEAK_SIDE)];
        let windows = windows(squares, &peaks, predictor.noise / 2f32.powi(octave.max(0)));
        let outputs = windows.par_iter().map(|SampledWindow { z, squares: [rows, columns], contrast, .. }| {
            let predictor = Predictor { contrast: *contrast, ..predictor };
            let low = [*z, rows.start * PEAK_SIDE, columns.start * PEAK_SIDE].map(|at| at as i32);
            let high = [z + 1, rows.end * PEAK_SIDE, columns.end * PEAK_SIDE].map(|at| at as i32);
            let window = level.crop(Bounds { low, high }.intersection(&level.grid.bounds()));
            (window.grid.shape[2], predictor.outputs(&window, None))
        });
        let mut votes_by_square = vec![0.0; peaks.len()];
        let next = Grid { shape: [depth, height.div_ceil(2), width.div_ceil(2)], ndim: 3 };
        let finer_level = std::mem::replace(&mut self.finer_level, vec![[f32::NAN; 2]; next.len()]);
        for (window, (width, [inside, _, _, fit, size])) in windows.iter().zip(outputs.collect::<Vec<_>>()) {
            let [top, left] = window.squares.each_ref().map(|squares| squares.start * PEAK_SIDE);
            for (y, (inside, size)) in (top..).zip(inside.chunks(width).zip(size.chunks(width))).step_by(2) {
                let finer_level = &mut self.finer_level[next.index([window.z, y / 2, left / 2].map(|i| i as i32))..];
                for (x, finer_level) in finer_level[..width.div_ceil(2)].iter_mut().enumerate() {
                    *finer_level = [probability(inside[2 * x]), sought + size[2 * x]];
                }
            }
            for pixel in places(fit.iter().map(|&fit| fit >= -2.5)) {
                let (fit, size, y, x) = (fit[pixel], size[pixel], top + pixel / width, left + pixel % width);
                // A clump of small objects, or the gaps between them, may pass for a large object. The finer level then
                // disagrees.
                let agreement = match finer_level.get(level.grid.index([window.z, y, x].map(|i| i as i32))) {
                    Some(&[chance, nearer]) if !chance.is_nan() => {
                        chance * (2.0 * (nearer - sought - size + 1.2)).clamp(0.0, 1.0)
                    }
                    _ => 1.0,
                };
                // The network's "fit" is the probability of an object, times a bell curve over its size. Dividing takes
                // the curve out.
                let bell = expf(-0.5 * (size / FIT_OCTAVES).powi(2)).max(0.1);
                let chance = (probability(fit) / bell).min(1.0);
                // Small objects get their full vote on the first level, since there is no finer one to see them.
                let share = if finer_level.is_empty() && size < 0.0 { 1.0 } else { bell / 1.5 };
                let area = window.weight * f64::from(share) * 4f64.powi(octave) / depth as f64;
                let vote = self.votes.add(sought + size, area, chance, agreement) / 4f64.powi(octave) * depth as f64;
                votes_by_square[(window.z * squares[1] + y / PEAK_SIDE) * squares[2] + x / PEAK_SIDE] += vote as f32;
            }
        }
        let found = votes_by_square.iter().sum::<f32>() > 0.02 * predictor.network.diameter.powi(2);
        let contrast = features::contrast(peaks.iter().copied().zip(votes_by_square)).filter(|_| found);
        self.votes.add_level(sought, contrast.unwrap_or_else(|| features::rough_contrast(&peaks)));
    }
}

/// A systematic sample of the windows that tile a pyramid level. Windows with more high `peaks` are likelier to be
/// drawn.
///
/// Half of the sample follows the highest peaks, which may be a few objects or else debris. The other half follows the
/// remaining peaks that are above the `noise`.
fn windows(squares: [usize; 3], peaks: &[f32], noise: f32) -> Vec<SampledWindow> {
    let mut rest: Vec<f32> = peaks.iter().copied().filter(|peak| *peak > 0.0).collect();
    rest.sort_unstable_by(f32::total_cmp);
    let contrasts = [&rest[..], &rest[..(rest.len() * 9).div_ceil(10)]].map(features::rough_contrast);
    let [all, bulk] =
        contrasts.map(|contrast| move |peak: f32| f64::from((peak / contrast.max(8.0 * noise)).min(1.0)).powi(3));
    let totals = [all, bulk].map(|interest| rest.iter().map(|&peak| interest(peak)).sum::<f64>());
    let counts = from_fn(|axis| if axis == 0 { squares[0] } else { ((squares[axis] + WINDOW / 2) / WINDOW).max(1) });
    let tiles = Grid { shape: counts, ndim: 3 };
    let window = |tile: usize| {
        let at = tiles.point(tile).map(|i| i as usize);
        let [rows, columns] = [1, 2].map(|a| at[a] * squares[a] / counts[a]..(at[a] + 1) * squares[a] / counts[a]);
        let own = rows.clone().flat_map(|y| &peaks[(at[0] * squares[1] + y) * squares[2]..][columns.clone()]);
        let own: Vec<f32> = own.copied().filter(|peak| *peak > 0.0).collect();
        let weight = own.iter().map(|&peak| all(peak) / totals[0] + bulk(peak) / totals[1]).sum();
        let contrast = features::rough_contrast(&own).max(contrasts[1]);
        SampledWindow { z: at[0], weight, contrast, squares: [rows, columns] }
    };
    let mut windows: Vec<SampledWindow> = (0..tiles.len()).map(window).filter(|window| window.weight > 0.0).collect();
    let wanted = (tiles.len() / 8).clamp(WINDOWS.0, WINDOWS.1);
    let gap = windows.iter().map(|window| window.weight).sum::<f64>() / wanted as f64;
    // The windows are sorted by weight, so that the sample has both busy and quiet ones.
    windows.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let mut next = gap / 2.0;
    windows.retain_mut(|window| {
        let hits = ((window.weight - next) / gap).ceil().max(0.0);
        (next, window.weight) = (next + hits * gap - window.weight, hits * gap / window.weight);
        hits > 0.0
    });
    windows
}

/// Divides the stack into at most [`SLICES`] parts, and takes from each the slice that varies most.
fn slices(colours: &Colours) -> Colours {
    let ([depth, height, width], area) = (colours.grid.shape, colours.grid.strides()[0]);
    let variance = |slice: &[f32]| {
        let known = || slice.iter().filter(|value| !value.is_nan()).map(|&value| f64::from(value));
        let mean = known().sum::<f64>() / known().count() as f64;
        known().map(|value| (value - mean).powi(2)).sum::<f64>()
    };
    let variances: Vec<f64> = colours.parts[0].par_chunks(area).map(variance).collect();
    let count = depth.div_ceil(4).min(SLICES);
    let best = |part: usize| {
        (part * depth / count..(part + 1) * depth / count).max_by(|&a, &b| variances[a].total_cmp(&variances[b]))
    };
    let chosen =
        |part: &Vec<f32>| (0..count).filter_map(best).flat_map(|z| &part[z * area..][..area]).copied().collect();
    let grid = Grid { shape: [count, height, width], ndim: 3 };
    Colours { grid, parts: colours.parts.iter().map(chosen).collect(), has_missing: colours.has_missing }
}
