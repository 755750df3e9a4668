//! Estimates the size and contrast of the objects.
//!
//! The network sees a few windows on each level of an image pyramid. Each pixel that it takes for part of an object of
//! about its own size votes for that object's size. The network was trained to ignore nucleoli, clumps, debris, noise
//! and text. Sizes are in octaves: the base 2 logarithm of a width in pixels.

use super::colours::Colours;
use super::scale::FINEST;
use super::views::Predictor;
use crate::geometry::passes::places;
use crate::geometry::{Bounds, Grid};
use crate::math::{exp2f, expf, log2f};
use crate::network::features::{self, PEAK_SIDE, weighted_median};
use crate::network::{FIT_OCTAVES, Network, Tuning, probability};
use rayon::prelude::*;
use std::array::from_fn;

/// The side of a window, in squares of [`PEAK_SIDE`].
const WINDOW: usize = 6;

/// An eighth of a pyramid level's windows are sampled, but no fewer and no more than these numbers.
const WINDOWS: (usize, usize) = (3, 12);

/// The most slices of a stack that vote.
const SLICES: usize = 8;

/// Sizes are counted in this many bins to the octave, from 1 pixel on.
const BINS: f32 = 16.0;

/// Votes for the size that a model was trained on get this much extra weight. Other magnifications can still win.
const PRIOR: f32 = 9.0;

/// Votes lose weight if their contrast is below this share of the usual contrast.
const FAINT: f32 = 0.1;

/// The likelihood of objects that nearly fill the image.
const LEAST_LIKELIHOOD: f32 = 0.05;

/// The network misjudges objects of less than this share of its own size. They are surveyed again, enlarged twice.
const TINY_SHARE: f32 = 0.66;

/// That second survey is of a square of at most this side, in the middle of the image.
const TINY_SIDE: i32 = 384;

/// A coarser scale also needs this many objects in a slice. Area alone would mislead: a weak vote for a whole embryo
/// has much of it.
const LEAST_COUNT: f64 = 0.25;

/// The most scales on either side of the objects' own.
const MOST_SCALES: usize = 3;

pub(super) struct Survey {
    tuning: Tuning,
    /// The longer side of a slice.
    side: f32,
    /// The histogram of the votes: for each size, the area of its objects in pixels of the image.
    areas: Vec<f64>,
    /// For each pyramid level, the size that it looked for, and the contrast of the objects there.
    contrasts: Vec<(f32, f32)>,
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

impl Survey {
    /// Collects the votes. `aspect` is a pixel's height over its width. If the `diameter` is known, only the pyramid
    /// level nearest to it is used.
    pub fn new(predictor: Predictor, colours: &Colours, aspect: f32, diameter: Option<f32>) -> Self {
        let (grid, network) = (colours.grid, predictor.network);
        let survey = Self::of_pyramid(predictor, colours, aspect, diameter, 0);
        if diameter.is_some() || grid.shape[0] > 1 || survey.typical(network) >= TINY_SHARE * network.diameter {
            return survey;
        }
        let middle = Bounds::at(grid.bounds().high.map(|length| length / 2)).grown(TINY_SIDE / 2);
        let middle = colours.crop(middle.intersection(&grid.bounds()));
        let [height, width] = middle.shape();
        let enlarged = middle.resampled(Grid { shape: [1, 2 * height, 2 * width], ..grid }, [1.0, 0.5, 0.5]);
        let closer = Self { side: survey.side, ..Self::of_pyramid(predictor, &enlarged, aspect, None, -1) };
        // The middle may lack the objects, or hold others.
        let agrees = |size: f32| (0.4..1.0).contains(&(size / survey.typical(network)));
        if closer.diameter(None).is_some_and(agrees) { closer } else { survey }
    }

    /// The votes of a pyramid whose first level is `colours`, which is the image halved `first` times.
    fn of_pyramid(predictor: Predictor, colours: &Colours, aspect: f32, diameter: Option<f32>, first: i32) -> Self {
        let mut survey = Self {
            tuning: predictor.network.tunings.of(&colours.grid),
            side: colours.grid.shape[1].max(colours.grid.shape[2]) as f32,
            areas: vec![0.0; 24 * BINS as usize],
            contrasts: Vec::new(),
            finer_level: Vec::new(),
        };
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
        survey.weaken_faint();
        survey
    }

    /// Weakens the votes for a texture that is far fainter than what has most of the votes' area.
    fn weaken_faint(&mut self) {
        let bins: Vec<_> =
            self.votes(0.0).map(|(octaves, area)| (self.contrast(exp2f(octaves)), area as f32)).collect();
        let least = FAINT * weighted_median(bins.iter().copied()).unwrap_or(0.0);
        for (area, (contrast, _)) in self.areas.iter_mut().zip(bins) {
            *area *= f64::from((contrast / least).powi(2).min(1.0));
        }
    }

    /// How likely it is that objects of this size are meant. Where a few things fill the image, the small objects
    /// between them often are.
    fn likelihood(&self, octaves: f32) -> f64 {
        (self.tuning.huge_share * self.side / exp2f(octaves)).powi(4).clamp(LEAST_LIKELIHOOD, 1.0).into()
    }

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
                let vote = window.weight * f64::from(share * chance.powi(4) * agreement.max(0.05));
                let bin = (((sought + size) * BINS) as usize).min(self.areas.len() - 1);
                self.areas[bin] += vote * 4f64.powi(octave) / depth as f64;
                votes_by_square[(window.z * squares[1] + y / PEAK_SIDE) * squares[2] + x / PEAK_SIDE] += vote as f32;
            }
        }
        let found = votes_by_square.iter().sum::<f32>() > 0.02 * predictor.network.diameter.powi(2);
        let contrast = features::contrast(peaks.iter().copied().zip(votes_by_square)).filter(|_| found);
        self.contrasts.push((sought, contrast.unwrap_or_else(|| features::rough_contrast(&peaks))));
    }

    /// For each bin, its size in octaves, and its area over that size to the `power`: 2 counts the objects.
    fn votes(&self, power: f32) -> impl Iterator<Item = (f32, f64)> {
        let octaves = (0..).map(|bin| (bin as f32 + 0.5) / BINS);
        octaves.zip(&self.areas).map(move |(octaves, area)| (octaves, area / f64::from(exp2f(power * octaves))))
    }

    /// The diameter of a typical object, or the size that the network knows best if there are no objects.
    pub fn typical(&self, network: &Network) -> f32 {
        let learned = network.learned.as_ref().map(|kind| kind.size);
        self.diameter(learned).or(learned).unwrap_or(network.diameter).clamp(1.0, 1e5)
    }

    /// The peak of the smoothed votes, in pixels along x, if there are any. Votes near the size that a model has
    /// `learned` weigh more.
    fn diameter(&self, learned: Option<f32>) -> Option<f32> {
        let votes: Vec<_> = self.votes(self.tuning.size_power).filter(|vote| vote.1 > 0.0).collect();
        let prior = |at: f32| learned.map_or(1.0, |size| 1.0 + f64::from(PRIOR * expf(-(at - log2f(size)).powi(2))));
        let near = |at: f32| {
            votes.iter().map(move |&(size, vote)| {
                (size, vote * f64::from(expf(-0.5 * ((size - at) / self.tuning.spread).powi(2))))
            })
        };
        let density = |at: f32| near(at).map(|vote| vote.1).sum::<f64>();
        let (mode, _) = votes
            .iter()
            .map(|&(at, _)| (at, self.likelihood(at) * prior(at) * density(at)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(exp2f((near(mode).map(|(size, vote)| f64::from(size) * vote).sum::<f64>() / density(mode)) as f32))
    }

    /// The numbers of finer and of coarser scales, beside the `diameter`'s own, that have enough objects.
    pub fn scales(&self, diameter: f32, network_diameter: f32) -> [usize; 2] {
        let beyond = |power: f32, sign: f32, octaves: f32| -> f64 {
            self.votes(power).filter(|vote| sign * (vote.0 - log2f(diameter)) > octaves).map(|vote| vote.1).sum()
        };
        let share = |power: f32, sign: f32, octaves: f32| beyond(power, sign, octaves) / beyond(power, sign, f32::MIN);
        let reach = |scale: usize| scale as f32 - 0.1;
        let finer = (1..=MOST_SCALES).take_while(|&scale| {
            diameter / network_diameter > FINEST * exp2f(scale as f32 - 0.4)
                && share(2.0, -1.0, reach(scale)) > self.tuning.finer_share.into()
        });
        let count = |octaves: f32| {
            self.likelihood(log2f(diameter) + octaves) * beyond(2.0, 1.0, octaves) * 4.0 / std::f64::consts::PI
        };
        let coarser = (1..=MOST_SCALES).take_while(|&scale| {
            share(0.0, 1.0, reach(scale)) > self.tuning.coarser_share.into() && count(reach(scale)) > LEAST_COUNT
        });
        [finer.count(), coarser.count()]
    }

    /// The contrast of the objects of about this diameter.
    pub fn contrast(&self, diameter: f32) -> f32 {
        let off = |level: &&(f32, f32)| (level.0 - log2f(diameter)).abs();
        self.contrasts.iter().min_by(|a, b| off(a).total_cmp(&off(b))).expect("a level was seen").1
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
