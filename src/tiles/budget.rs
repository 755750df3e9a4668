//! The memory that a run may take, and how many pixels a window can have within it.

use super::level::smallest_diameter;
use super::segmenter::Segmenter;
use crate::analysis::Analysis;
use crate::capacity;
use crate::error::{Error, ErrorKind, Result};
use crate::geometry::Grid;
use crate::memory;
use crate::options::{Mode, Options};
use crate::threads;
use std::fmt::{self, Display};
use std::str::FromStr;

/// The budget of an image that does not fit, unless less is free. Larger tiles would save little time.
const USUAL: u64 = 2_000_000_000;
/// The program, its networks, the rows of tables that wait and the buffers of a few threads.
const BASE: u64 = 80_000_000;
/// What the writer of a pyramid holds, in 2D and in 3D.
const WRITER: [u64; 2] = [60_000_000, 150_000_000];
/// The buffers of one thread.
const THREAD: u64 = 12_000_000;
/// One part in so many of a budget is for decoded parts of the file, and another for the buffers of further threads.
const SHARES: u64 = 16;
/// What measuring needs beside the channels, in bytes a pixel.
const MEASURING: u64 = 48;
/// The most pixels of a tile, in 2D and in 3D. A stop loses at most the work on one.
const MOST_PIXELS: [usize; 2] = [1 << 23, 1 << 26];
/// The most by which the network enlarges an image along each axis, in 2D and in 3D or on a finer scale.
const MOST_ENLARGEMENT: [f64; 2] = [3.2, 1.6];

/// A number of bytes that the peak memory of a run stays below. It reads from text such as `2G` or `500M`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Budget(u64);

impl FromStr for Budget {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let upper = text.trim().to_uppercase();
        let (number, unit) = upper.split_at(upper.find(char::is_alphabetic).unwrap_or(upper.len()));
        let bytes = match unit.strip_suffix('B').unwrap_or(unit) {
            "M" => 1e6,
            "G" => 1e9,
            "T" => 1e12,
            "MI" => f64::from(1 << 20),
            "GI" => f64::from(1 << 30),
            _ => f64::NAN,
        };
        let bytes = number.trim().parse::<f64>().map(|number| number * bytes).ok().filter(|&bytes| bytes >= 1.0);
        let wrong = || Error::argument("memory", format!("{text:?} is not a size with its unit, such as 2G or 500M"));
        bytes.map(|bytes| Self(bytes as u64)).ok_or_else(wrong)
    }
}

impl Display for Budget {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self.0.is_multiple_of(100_000_000) && self.0 >= 1_000_000_000 {
            true => write!(out, "{}G", self.0 as f64 / 1e9),
            false => write!(out, "{}M", self.0 as f64 / 1e6),
        }
    }
}

impl Budget {
    /// The budget where the user gives none. It is one of a few sizes, so that a run which is started again gets the
    /// same tiles.
    pub fn usual() -> Self {
        let mut sizes = (0..4).map(|halvings| USUAL >> halvings);
        Self(sizes.find(|&bytes| capacity::require("", bytes).is_ok()).unwrap_or(USUAL >> 4))
    }

    /// How many frames of an analysis could be segmented whole, side by side, whatever the size of their objects.
    pub fn frames(self, analysis: &Analysis) -> Result<usize> {
        let (pixels, each) = (analysis.window().volume() as u64, to_segment(analysis, analysis.options())?);
        let needed = pixels.saturating_mul(each + to_measure(analysis) / 2) + to_read(analysis);
        Ok((self.0.saturating_sub(BASE) / needed.max(1)).try_into().unwrap_or(usize::MAX))
    }

    /// Whether a whole frame can be read, and the network's estimates made of it.
    pub(super) fn holds_survey(self, analysis: &Analysis) -> Result<bool> {
        let (pixels, channels) = (analysis.window().volume(), analysis.channels()?.len());
        let each = memory::to_survey(channels, analysis.has_region());
        Ok(pixels <= Grid::MAX_PIXELS / 2 && pixels as u64 * each <= self.for_pixels(analysis))
    }

    /// Refuses a budget in which the image cannot be read, or its labels written; and one that is not free.
    pub(super) fn require_possible(self, analysis: &Analysis) -> Result<()> {
        let least = BASE + WRITER[analysis.ndim() - 2] + to_read(analysis);
        if self.0 < least + least / 8 {
            return Err(self.refusal(analysis, "reading it and writing its labels", least + least / 8));
        }
        let job = format!("{}: tiles under a budget of {self}", analysis.image().name());
        capacity::require_or_advise(job, self.0.min(USUAL) - BASE, "give a smaller budget").map(drop)
    }

    /// The error for a job that needs so many `bytes`.
    pub(super) fn refusal(self, analysis: &Analysis, job: &str, bytes: u64) -> Error {
        let needed = Self(bytes.next_multiple_of(10_000_000));
        let cause = format!("too large for memory: {job} needs about {needed}, and the budget is {self}");
        Error::new(ErrorKind::TooLarge, analysis.image().name(), cause).with_remedy("raise {memory}")
    }

    /// The most full-size pixels of a window of this `segmenter`.
    pub(super) fn pixels(self, segmenter: &Segmenter) -> Result<usize> {
        let Segmenter { analysis, level, options, .. } = segmenter;
        let free = self.for_pixels(analysis);
        let segmented = ((free / to_segment(analysis, options)?) as usize).min(MOST_PIXELS[analysis.ndim() - 2]);
        Ok((segmented * level.volume()).min((free / to_measure(analysis)) as usize).min(Grid::MAX_PIXELS / 2))
    }

    /// The least budget that gives this `segmenter` windows of so many `pixels`.
    pub(super) fn needed(segmenter: &Segmenter, pixels: usize) -> Result<u64> {
        let Segmenter { analysis, level, options, .. } = segmenter;
        let each = (to_segment(analysis, options)?.div_ceil(level.volume() as u64)).max(to_measure(analysis));
        Ok((BASE + to_read(analysis) + each.saturating_mul(pixels as u64)) / (SHARES - 2) * SHARES)
    }

    fn for_pixels(self, analysis: &Analysis) -> u64 {
        (self.0 - 2 * self.share()).saturating_sub(BASE + to_read(analysis))
    }

    /// The bytes for a cache.
    pub(super) fn share(self) -> u64 {
        self.0 / SHARES
    }

    /// The bytes that are free while no window is in memory.
    pub(super) fn spare(self, analysis: &Analysis) -> u64 {
        self.for_pixels(analysis).saturating_sub(WRITER[analysis.ndim() - 2])
    }

    /// Keeps the allocator from hoarding freed memory for so many `threads`. That holds for the whole process, so it is
    /// the command's to ask.
    pub fn restrain_allocator(self, threads: usize) {
        memory::keep_little_freed(self.share() / threads as u64);
    }

    /// The most threads whose buffers fit.
    pub fn threads(self) -> usize {
        2 + (self.share() / THREAD) as usize
    }
}

/// The width that the objects have for the network, in its own pixels.
pub(super) fn network_diameter(options: &Options, ndim: usize) -> Result<f64> {
    let model = options.without_roles().outermost_model()?;
    let (network, grid) = (model.network(), Grid { shape: [ndim - 1, 2, 2], ndim });
    Ok(f64::from(network.diameter * network.tunings.of(&grid).zoom))
}

/// The peak of a run in bytes a pixel. An unknown diameter is taken to be the smallest, for which the image is
/// enlarged most.
fn to_segment(analysis: &Analysis, options: &Options) -> Result<u64> {
    let (ndim, channels) = (analysis.ndim(), analysis.channels()?.len());
    let grid = Grid { shape: [1, 1000, 1000], ndim };
    // The estimate of a whole image allows for a usual enlargement. Here the true one is known, and is added below.
    let without_network = Options { mode: Mode::Mask, ..options.clone() };
    let is_plain = options.mode.is_learned() && !options.has_roles();
    let mut bytes = memory::to_segment(&grid, channels, if is_plain { &without_network } else { options });
    if options.may_run_network() {
        let most =
            MOST_ENLARGEMENT[if options.diameter.is_some() && options.finer_scales > Some(0) { 1 } else { ndim - 2 }];
        let wanted = |diameter: f64| Ok::<_, Error>(0.9 * network_diameter(options, ndim)? / diameter);
        let [typical, smallest] =
            [options.diameter, smallest_diameter(options)].map(|it| it.map_or(Ok(f64::MAX), wanted));
        let enlargement = typical?.min(MOST_ENLARGEMENT[ndim - 2]).max(smallest?.min(most));
        let has_scales =
            options.diameter.is_none() || options.finer_scales > Some(0) || options.coarser_scales > Some(0);
        let resampled = (grid.len() as f64 * enlargement * enlargement) as usize;
        let input = (size_of::<f32>() * (2 * channels * grid.len() + channels.min(3) * resampled)) as u64;
        bytes = bytes.max(input + memory::to_run_network(&grid, resampled, 1 + usize::from(has_scales)));
    }
    Ok(bytes.div_ceil(grid.len() as u64))
}

fn to_measure(analysis: &Analysis) -> u64 {
    MEASURING + (2 * size_of::<f32>() * analysis.image().channels.count) as u64
}

/// What one thread needs to read the image. Further threads take their memory while no window is being segmented, and
/// must not change the tiles.
fn to_read(analysis: &Analysis) -> u64 {
    let bytes = || analysis.image().bytes_to_read();
    threads::run(Some(1), bytes).unwrap_or_else(|_| bytes())
}
