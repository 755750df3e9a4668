//! The levels of an image's pyramid. Every box that goes in or out of this folder's steps is in full-size pixels.

use crate::analysis::Analysis;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::image::Image;
use crate::options::Options;
use std::array::from_fn;

/// A coarser level is segmented if the smallest objects are still this many of its pixels wide. The network then sees
/// no less than it would of the full size, and an outline is off by a few hundredths of the object's width.
const LEAST_DIAMETER: f64 = 24.0;

/// One level of the image of an analysis.
#[derive(Clone)]
pub(super) struct Level {
    /// The level's number, which is 0 for the full size.
    pub number: usize,
    /// How many full-size pixels one of its pixels spans along each axis.
    pub factor: Point,
    analysis: Analysis,
}

impl Level {
    pub fn full(analysis: &Analysis) -> Self {
        Self { number: 0, factor: [1; 3], analysis: analysis.of_level(analysis.image().clone()) }
    }

    /// The coarsest level whose pixels are at most `widest` full-size pixels wide, and a whole number of them.
    pub fn coarsest(analysis: &Analysis, widest: f64) -> Result<Self> {
        let (image, mut chosen) = (analysis.image(), Self::full(analysis));
        for number in 1..image.levels().len() {
            let source = image.level(number)?;
            let [z, y, x] = source.shrinkage();
            let is_even = [z, y, x].iter().all(|it| it.fract() == 0.0) && y == x && z <= x;
            if is_even && (z == 1.0 || analysis.ndim() == 3) && x <= widest && x > chosen.factor[2].into() {
                chosen = Self { number, factor: [z, y, x].map(|it| it as i32), analysis: analysis.of_level(source) };
            }
        }
        Ok(chosen)
    }

    /// The level on which to find the objects of some `options`. Only the network is indifferent to the level, and
    /// spots are a few full-size pixels wide. In 3D, making an enlarged object convex would add up to a tenth to it.
    pub fn to_segment(analysis: &Analysis, options: &Options) -> Result<Self> {
        let may_be_coarse = options.mode.is_learned() && options.spots.is_empty() && analysis.ndim() == 2;
        match smallest_diameter(options).filter(|_| may_be_coarse) {
            Some(diameter) => Self::coarsest(analysis, diameter / LEAST_DIAMETER),
            None => Ok(Self::full(analysis)),
        }
    }

    /// The box of this level's pixels that covers a full-size box. A level may lack the image's last few pixels.
    pub fn cover(&self, bounds: Bounds) -> Bounds {
        let last = self.analysis.window().high;
        Bounds {
            low: from_fn(|axis| (bounds.low[axis] / self.factor[axis]).min(last[axis] - 1)),
            high: from_fn(|axis| ((bounds.high[axis] - 1) / self.factor[axis] + 1).min(last[axis])),
        }
    }

    /// The chosen channels in [`Self::cover`], without a region.
    pub fn read(&self, frame: usize, bounds: Bounds) -> Result<Image> {
        self.analysis.read_window(frame, self.cover(bounds))
    }

    /// The full-size pixels in one of this level's.
    pub fn volume(&self) -> usize {
        self.factor.iter().product::<i32>() as usize
    }

    /// The options with their full-size lengths and sizes in this level's pixels.
    pub fn shrunk(&self, options: &Options) -> Options {
        scaled(options, self.factor.map(|factor| f64::from(factor).recip()))
    }

    /// The inverse of [`Self::shrunk`].
    pub fn enlarged(&self, options: &Options) -> Options {
        scaled(options, self.factor.map(f64::from))
    }
}

/// The width of the smallest objects that are sought, if it is known.
pub(super) fn smallest_diameter(options: &Options) -> Option<f64> {
    Some(options.diameter? / f64::from(1 << options.finer_scales.unwrap_or(0)))
}

fn scaled(options: &Options, [z, y, x]: [f64; 3]) -> Options {
    let size = |pixels: usize| (pixels as f64 * z * y * x).round() as usize;
    Options {
        diameter: options.diameter.map(|diameter| diameter * x),
        slice_spacing: options.slice_spacing.map(|spacing| spacing * x / z),
        min_size: options.min_size.map(size),
        max_size: options.max_size.map(|most| size(most).max(1)),
        ..options.clone()
    }
}
