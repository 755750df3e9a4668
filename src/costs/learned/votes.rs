//! The survey's votes for the objects' size, and what follows from them: the diameter, the scales and the contrast.
//!
//! Textures, clumps and the gaps between objects get votes too. The model's [`Choice`] weighs the votes for each size
//! by some facts about them. Sizes are in octaves: the base 2 logarithm of a width in pixels.

use super::scale::FINEST;
use crate::geometry::Grid;
use crate::math::{exp2f, expf, log2f};
use crate::network::{Choice, FACTS, Network, Tuning};

/// Sizes are counted in this many bins to the octave, from 1 pixel on.
const BINS: f32 = 16.0;

/// The votes of this many bins form a band, and are trusted alike.
const BAND: usize = 4;

/// Votes for the size that a model was trained on get this much extra weight. Other magnifications can still win.
const PRIOR: f32 = 9.0;

/// A coarser scale also needs this many objects in a slice. Area alone would mislead: a weak vote for a whole embryo
/// has much of it.
const LEAST_COUNT: f64 = 0.25;

/// The most scales on either side of the objects' own.
const MOST_SCALES: usize = 3;

/// The pixels that voted for one size. Each sum is an area, in pixels of the image.
#[derive(Clone, Copy, Default)]
struct Bin {
    /// The pixels, each weighted by the square of its chance to be in an object of this size.
    hopeful: f64,
    /// The same with the fourth power, so that doubtful pixels hardly count.
    sure: f64,
    /// The same, and weighted by the agreement of the next finer level.
    votes: f64,
}

/// The votes for a quarter of an octave of sizes.
pub(crate) struct Band {
    pub octaves: f32,
    /// The area of the objects, in pixels of one slice.
    pub votes: f64,
    pub facts: [f32; FACTS],
}

#[derive(Clone)]
pub(super) struct Votes {
    tuning: Tuning,
    /// The area of the surveyed part of a slice.
    area: f64,
    noise: f32,
    bins: Vec<Bin>,
    /// For each pyramid level, the size that it looked for, and the contrast of the objects there.
    contrasts: Vec<(f32, f32)>,
}

impl Votes {
    pub fn new(tuning: Tuning, area: f64, noise: f32) -> Self {
        Self { tuning, area, noise, bins: vec![Bin::default(); 24 * BINS as usize], contrasts: Vec::new() }
    }

    /// Counts an `area` that has some `chance` to be in an object of this size. Returns its vote.
    pub fn add(&mut self, octaves: f32, area: f64, chance: f32, agreement: f32) -> f64 {
        let index = ((octaves * BINS) as usize).min(self.bins.len() - 1);
        let (bin, square) = (&mut self.bins[index], f64::from(chance * chance));
        let vote = area * square * square * f64::from(agreement.max(0.05));
        *bin = Bin {
            hopeful: bin.hopeful + area * square,
            sure: bin.sure + area * square * square,
            votes: bin.votes + vote,
        };
        vote
    }

    pub fn add_level(&mut self, sought: f32, contrast: f32) {
        self.contrasts.push((sought, contrast));
    }

    /// The bands that have votes, for an image on `grid`. Each fact runs over a few units round 0.
    pub fn bands(&self, grid: &Grid) -> Vec<Band> {
        let sum = |bins: &[Bin]| {
            bins.iter().fold(Bin::default(), |sum, bin| Bin {
                hopeful: sum.hopeful + bin.hopeful,
                sure: sum.sure + bin.sure,
                votes: sum.votes + bin.votes,
            })
        };
        let bands: Vec<Bin> = self.bins.chunks(BAND).map(sum).collect();
        let octaves = |band: usize| (band as f32 + 0.5) * BAND as f32 / BINS;
        let log = |ratio: f32| if ratio.is_nan() { 0.0 } else { log2f(ratio.clamp(1.0 / 4096.0, 4096.0)) };
        let cover = |bins: &[Bin]| log((sum(bins).votes / self.area) as f32) / 3.0 + 2.0;
        let contrast = |band: usize| self.contrast(exp2f(octaves(band)));
        // The contrast of all that got votes, in which the strong objects count for much more than a faint texture.
        let squares = bands.iter().enumerate().map(|(band, bin)| bin.votes * f64::from(contrast(band)).powi(2));
        let usual = (squares.sum::<f64>() / sum(&bands).votes).sqrt() as f32;
        let side = log2f(grid.strides()[0] as f32) / 2.0;
        let band = |band: usize| {
            let (low, high) = (band.saturating_sub(1), bands.len().min(band + 2));
            let (near, finer, coarser) =
                (sum(&bands[low..high]), &bands[..low.saturating_sub(2)], &bands[bands.len().min(high + 2)..]);
            let certainty = |bin: Bin| 4.0 * (bin.sure / (bin.hopeful + 1e-3 * self.area)) as f32 - 2.0;
            let facts = [
                cover(&bands[low..high]),
                4.0 * (near.sure / near.hopeful) as f32 - 2.0,
                4.0 * (near.votes / near.sure) as f32 - 2.0,
                log(contrast(band) / usual).clamp(-4.0, 4.0),
                log(contrast(band) / self.noise).clamp(0.0, 4.0) / 2.0 - 1.0,
                // Beyond a few objects' widths, the size of the image says nothing.
                (octaves(band) - side + 3.0).max(-1.0),
                cover(finer),
                cover(coarser),
                certainty(sum(finer)),
                certainty(sum(coarser)),
                f32::from(grid.shape[0] > 1),
            ];
            Band { octaves: octaves(band), votes: bands[band].votes, facts }
        };
        (0..bands.len()).filter(|&index| bands[index].votes > 0.0).map(band).collect()
    }

    /// The votes, each times the trust that the `choice` puts in it.
    pub fn weighed(mut self, choice: &Choice, grid: &Grid) -> Self {
        for band in self.bands(grid) {
            let (first, trust) = ((band.octaves * BINS) as usize / BAND * BAND, f64::from(choice.trust(&band.facts)));
            self.bins[first..first + BAND].iter_mut().for_each(|bin| bin.votes *= trust);
        }
        self
    }

    /// These votes with the contrasts of an `other` survey. On an enlarged image, single noisy pixels pass for contrast.
    pub fn with_contrasts_of(self, other: Self) -> Self {
        Self { contrasts: other.contrasts, ..self }
    }

    /// For each bin, its size in octaves, and its area over that size to the `power`: 2 counts the objects.
    fn votes(&self, power: f32) -> impl Iterator<Item = (f32, f64)> {
        let octaves = (0..).map(|bin| (bin as f32 + 0.5) / BINS);
        octaves.zip(&self.bins).map(move |(octaves, bin)| (octaves, bin.votes / f64::from(exp2f(power * octaves))))
    }

    /// The diameter of a typical object, or the size that the network knows best if there are no objects.
    pub fn typical(&self, network: &Network) -> f32 {
        let learned = network.learned.as_ref().map(|kind| kind.size);
        self.diameter(learned).or(learned).unwrap_or(network.diameter).clamp(1.0, 1e5)
    }

    /// The peak of the smoothed votes, in pixels along x, if there are any. Votes near the size that a model has
    /// `learned` weigh more.
    pub fn diameter(&self, learned: Option<f32>) -> Option<f32> {
        let votes: Vec<_> = self.votes(self.tuning.size_power).filter(|vote| vote.1 > 0.0).collect();
        let (extra, centre) = learned.map_or((0.0, 0.0), |size| (PRIOR, log2f(size)));
        let prior = |at: f32| 1.0 + f64::from(extra * expf(-(at - centre).powi(2)));
        let near = |at: f32| {
            votes.iter().map(move |&(size, vote)| {
                (size, vote * f64::from(expf(-0.5 * ((size - at) / self.tuning.spread).powi(2))))
            })
        };
        let density = |at: f32| near(at).map(|vote| vote.1).sum::<f64>();
        let (mode, _) =
            votes.iter().map(|&(at, _)| (at, prior(at) * density(at))).max_by(|a, b| a.1.total_cmp(&b.1))?;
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
        let count = |octaves: f32| beyond(2.0, 1.0, octaves) * 4.0 / std::f64::consts::PI;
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
