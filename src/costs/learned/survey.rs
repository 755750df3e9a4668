//! Estimates the size and contrast of the objects.
//!
//! The network sees a few windows of each level of a pyramid. Each pixel that it takes for part of an object of about
//! its own size votes for that object's size. It has learned to pass over nucleoli, clumps, debris, noise and text.

use super::colours::Colours;
use super::scale::FINEST;
use super::views::Viewer;
use crate::geometry::passes::places;
use crate::geometry::{Bounds, Grid};
use crate::math::{exp2f, expf, log2f};
use crate::network::features::{self, PEAK_SIDE, weighted_median};
use crate::network::{FIT_OCTAVES, Network, probability};
use rayon::prelude::*;
use std::array::from_fn;

/// The side of a window, in squares of [`PEAK_SIDE`].
const WINDOW: usize = 6;

/// A level shows an eighth of its windows, but no fewer and no more than these.
const WINDOWS: (usize, usize) = (3, 12);

/// The most slices of a stack that vote.
const SLICES: usize = 8;

/// Sizes are counted in this many bins to the octave, from 1 pixel on.
const BINS: f32 = 16.0;

/// A vote counts for its area over this power of its size: 0 would weigh areas, and 2 count objects.
const POWER: f32 = 0.8;

/// The votes are smoothed over this many octaves.
const SPREAD: f32 = 0.45;

/// Votes for the size that a model has learned count this many times more. Other magnifications can still win.
const PRIOR: f32 = 9.0;

/// Votes count for less under this share of the usual contrast.
const FAINT: f32 = 0.1;

/// Over this share of the image's side, a size is ever less likely to be meant; but at least this likely.
const HUGE: (f32, f32) = (0.22, 0.05);

/// A finer scale must have this share of the objects, and a coarser one that share of their area.
const SHARES: [f64; 2] = [0.12, 0.15];

/// A coarser scale must also have this many objects in a slice. A faint vote for a whole embryo has much area.
const LEAST_COUNT: f64 = 0.25;

/// The most scales on either side of the objects' own.
const MOST_SCALES: usize = 3;

pub(super) struct Survey {
    /// The longer side of a slice.
    side: f32,
    /// For each size, the area of its objects in the image's pixels.
    areas: Vec<f64>,
    /// For each level, the octaves of the size that it looked for, and the contrast of the objects there.
    contrasts: Vec<(f32, f32)>,
    /// For each pixel of the next level, the chance of an object that the last level saw there, and that object's
    /// size in octaves. Empty before the first, and NaN outside the windows.
    below: Vec<[f32; 2]>,
}

/// A part of a slice, and how many such it stands for.
struct Window {
    z: usize,
    /// In squares of [`PEAK_SIDE`].
    squares: [std::ops::Range<usize>; 2],
    weight: f64,
    /// A guess at that of its own objects.
    contrast: f32,
}

impl Survey {
    /// `aspect` is a pixel's height over its width. With a `diameter`, only the level nearest to it is seen.
    pub fn new(viewer: Viewer, colours: &Colours, aspect: f32, diameter: Option<f32>) -> Self {
        let side = colours.grid.shape[1].max(colours.grid.shape[2]) as f32;
        let mut survey = Self { side, areas: vec![0.0; 24 * BINS as usize], contrasts: Vec::new(), below: Vec::new() };
        let shrink = |colours: &Colours, step: [f64; 3]| {
            let shape = from_fn(|axis| (colours.grid.shape[axis] as f64 / step[axis]).ceil() as usize);
            colours.resampled(Grid { shape, ..colours.grid }, step)
        };
        let mut level = (colours.grid.shape[0] > 1).then(|| slices(colours));
        if aspect != 1.0 {
            level = Some(shrink(level.as_ref().unwrap_or(colours), [1.0, 1.0 / f64::from(aspect).min(2.0), 1.0]));
        }
        for octave in 0.. {
            let now = level.as_ref().unwrap_or(colours);
            let sought = log2f(viewer.network.diameter) + octave as f32;
            let last = now.shape().into_iter().max() < Some((1.5 * viewer.network.diameter) as usize)
                || diameter.is_some_and(|diameter| log2f(diameter) < sought + 0.5);
            if last || diameter.is_none() {
                survey.look(viewer, now, octave, sought);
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

    /// How likely objects of this size are to be meant. Of a few that fill the image, the small ones between often are.
    fn likelihood(&self, octaves: f32) -> f64 {
        (HUGE.0 * self.side / exp2f(octaves)).powi(4).clamp(HUGE.1, 1.0).into()
    }

    fn look(&mut self, viewer: Viewer, level: &Colours, octave: i32, sought: f32) {
        let [depth, height, width] = level.grid.shape;
        let peaks: Vec<f32> = (0..depth).into_par_iter().flat_map_iter(|z| level.relief(z).peaks()).collect();
        let squares = [depth, height.div_ceil(PEAK_SIDE), width.div_ceil(PEAK_SIDE)];
        let windows = windows(squares, &peaks, viewer.noise / 2f32.powi(octave));
        let answers = windows.par_iter().map(|Window { z, squares: [rows, columns], contrast, .. }| {
            let viewer = Viewer { contrast: *contrast, ..viewer };
            let low = [*z, rows.start * PEAK_SIDE, columns.start * PEAK_SIDE].map(|at| at as i32);
            let high = [z + 1, rows.end * PEAK_SIDE, columns.end * PEAK_SIDE].map(|at| at as i32);
            let window = level.crop(Bounds { low, high }.intersection(&level.grid.bounds()));
            (window.grid.shape[2], viewer.outputs(&window, None))
        });
        let mut held = vec![0.0; peaks.len()];
        let next = Grid { shape: [depth, height.div_ceil(2), width.div_ceil(2)], ndim: 3 };
        let below = std::mem::replace(&mut self.below, vec![[f32::NAN; 2]; next.len()]);
        for (window, (width, [inside, _, _, fit, size])) in windows.iter().zip(answers.collect::<Vec<_>>()) {
            let [top, left] = window.squares.each_ref().map(|squares| squares.start * PEAK_SIDE);
            for (y, (inside, size)) in (top..).zip(inside.chunks(width).zip(size.chunks(width))).step_by(2) {
                let below = &mut self.below[next.index([window.z, y / 2, left / 2].map(|i| i as i32))..];
                for (x, below) in below[..width.div_ceil(2)].iter_mut().enumerate() {
                    *below = [probability(inside[2 * x]), sought + size[2 * x]];
                }
            }
            for pixel in places(fit.iter().map(|&fit| fit >= -2.5)) {
                let (fit, size, y, x) = (fit[pixel], size[pixel], top + pixel / width, left + pixel % width);
                // The gaps between small objects may pass for a large one, and so may their clumps, but not from nearer.
                let agreement = match below.get(level.grid.index([window.z, y, x].map(|i| i as i32))) {
                    Some(&[chance, nearer]) if !chance.is_nan() => {
                        chance * (2.0 * (nearer - sought - size + 1.2)).clamp(0.0, 1.0)
                    }
                    _ => 1.0,
                };
                // The fit is that of the object's size, times the chance that there is such an object.
                let bell = expf(-0.5 * (size / FIT_OCTAVES).powi(2)).max(0.1);
                let chance = (probability(fit) / bell).min(1.0);
                // No finer level sees what is small on the first.
                let share = if octave == 0 && size < 0.0 { 1.0 } else { bell / 1.5 };
                let vote = window.weight * f64::from(share * chance.powi(4) * agreement.max(0.05));
                let bin = (((sought + size) * BINS) as usize).min(self.areas.len() - 1);
                self.areas[bin] += vote * 4f64.powi(octave) / depth as f64;
                held[(window.z * squares[1] + y / PEAK_SIDE) * squares[2] + x / PEAK_SIDE] += vote as f32;
            }
        }
        let found = held.iter().sum::<f32>() > 0.02 * viewer.network.diameter.powi(2);
        let contrast = features::contrast(peaks.iter().copied().zip(held)).filter(|_| found);
        self.contrasts.push((sought, contrast.unwrap_or_else(|| features::rough_contrast(&peaks))));
    }

    /// For each bin, its size in octaves, and its area over that size to the `power`: 2 counts the objects.
    fn votes(&self, power: f32) -> impl Iterator<Item = (f32, f64)> {
        let octaves = (0..).map(|bin| (bin as f32 + 0.5) / BINS);
        octaves.zip(&self.areas).map(move |(octaves, area)| (octaves, area / f64::from(exp2f(power * octaves))))
    }

    /// The size of a typical object; or, if there are none, the size that the network knows best.
    pub fn typical(&self, network: &Network) -> f32 {
        let learned = network.learned.as_ref().map(|kind| kind.size);
        self.diameter(learned).or(learned).unwrap_or(network.diameter).clamp(1.0, 1e5)
    }

    /// The size of a typical object, in pixels along x, if there are any: the mode of the votes.
    /// Those near a size that was `learned` count for more.
    fn diameter(&self, learned: Option<f32>) -> Option<f32> {
        let votes: Vec<_> = self.votes(POWER).filter(|vote| vote.1 > 0.0).collect();
        let prior = |at: f32| learned.map_or(1.0, |size| 1.0 + f64::from(PRIOR * expf(-(at - log2f(size)).powi(2))));
        let near = |at: f32| {
            votes.iter().map(move |&(size, vote)| (size, vote * f64::from(expf(-0.5 * ((size - at) / SPREAD).powi(2)))))
        };
        let density = |at: f32| near(at).map(|vote| vote.1).sum::<f64>();
        let (mode, _) = votes
            .iter()
            .map(|&(at, _)| (at, self.likelihood(at) * prior(at) * density(at)))
            .max_by(|a, b| a.1.total_cmp(&b.1))?;
        Some(exp2f((near(mode).map(|(size, vote)| f64::from(size) * vote).sum::<f64>() / density(mode)) as f32))
    }

    /// How many scales below and above the `diameter`'s own have objects enough.
    pub fn scales(&self, diameter: f32, network_diameter: f32) -> [usize; 2] {
        let beyond = |power: f32, sign: f32, octaves: f32| -> f64 {
            self.votes(power).filter(|vote| sign * (vote.0 - log2f(diameter)) > octaves).map(|vote| vote.1).sum()
        };
        let share = |power: f32, sign: f32, octaves: f32| beyond(power, sign, octaves) / beyond(power, sign, f32::MIN);
        let reach = |scale: usize| scale as f32 - 0.1;
        let finer = (1..=MOST_SCALES).take_while(|&scale| {
            diameter / network_diameter > FINEST * exp2f(scale as f32 - 0.4)
                && share(2.0, -1.0, reach(scale)) > SHARES[0]
        });
        let count = |octaves: f32| {
            self.likelihood(log2f(diameter) + octaves) * beyond(2.0, 1.0, octaves) * 4.0 / std::f64::consts::PI
        };
        let coarser = (1..=MOST_SCALES)
            .take_while(|&scale| share(0.0, 1.0, reach(scale)) > SHARES[1] && count(reach(scale)) > LEAST_COUNT);
        [finer.count(), coarser.count()]
    }

    /// How far the objects of about this diameter stand out.
    pub fn contrast(&self, diameter: f32) -> f32 {
        let off = |level: &&(f32, f32)| (level.0 - log2f(diameter)).abs();
        self.contrasts.iter().min_by(|a, b| off(a).total_cmp(&off(b))).expect("a level was seen").1
    }
}

/// A systematic sample of the windows that tile a level, in which those with more high `peaks` are likelier.
///
/// Half of it goes by the highest peaks, which may be a few objects or else debris, and half by the rest above `noise`.
fn windows(squares: [usize; 3], peaks: &[f32], noise: f32) -> Vec<Window> {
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
        Window { z: at[0], weight, contrast, squares: [rows, columns] }
    };
    let mut windows: Vec<Window> = (0..tiles.len()).map(window).filter(|window| window.weight > 0.0).collect();
    let wanted = (tiles.len() / 8).clamp(WINDOWS.0, WINDOWS.1);
    let gap = windows.iter().map(|window| window.weight).sum::<f64>() / wanted as f64;
    // In the order of their interest, so that the sample has some of each kind.
    windows.sort_by(|a, b| b.weight.total_cmp(&a.weight));
    let mut next = gap / 2.0;
    windows.retain_mut(|window| {
        let hits = ((window.weight - next) / gap).ceil().max(0.0);
        (next, window.weight) = (next + hits * gap - window.weight, hits * gap / window.weight);
        hits > 0.0
    });
    windows
}

/// From each of at most [`SLICES`] parts of the stack, the slice that varies most.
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
    Colours { grid, parts: colours.parts.iter().map(chosen).collect(), gaps: colours.gaps }
}
