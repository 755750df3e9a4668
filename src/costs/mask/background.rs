//! Finds which value of a mask is its background.
//!
//! By convention the background is 0. But a classifier numbers its classes from 1, and particles are often drawn black
//! on white. Area does not tell, since crowded objects can cover most of an image and of its border. Shape does: a
//! background is one piece that spans the image, and objects are many compact pieces.

use crate::costs::estimate_notes;
use crate::costs::maps::per_pixel;
use crate::geometry::{Components, Run};
use crate::image::Image;
use crate::note::Note;
use std::collections::BTreeMap;

/// The pixels of a value look like a background if this share of them lies in a piece that spans the image.
const SPANNING: f64 = 0.8;
/// The pixels of a value look like objects if this share of them lies in compact pieces.
const COMPACT: f64 = 0.25;
/// A piece is compact if it fills this share of the square on its longer side. Walls and the gaps between objects fill
/// less.
const FILL: f64 = 0.33;
/// A piece of fewer pixels is a pinhole, and too small to have a shape.
const LEAST_PIXELS: usize = 12;

/// The background of a mask.
pub(super) struct Background {
    /// The background's value in each channel.
    colour: Vec<f32>,
    /// The value of the option `background` that repeats this choice. `None` if the image has only one value, or if the
    /// option cannot express the colour.
    pub setting: Option<usize>,
    pub note: Option<Note>,
}

impl Background {
    /// The background that was `given`, or else the likeliest.
    pub fn of(image: &Image, given: Option<usize>) -> Self {
        let grey = |value: f32| vec![value; image.channels.len()];
        if let Some(value) = given {
            let colour = grey(value as f32);
            let finding = format!("No pixel has the background's value, {value}, so all of the mask is foreground.");
            let note = Note::new("background_absent", finding).with_remedy("Check {background}.");
            return Self { note: (!occurs(image, &colour)).then_some(note), colour, setting: Some(value) };
        }
        let zero = |setting, note| Self { colour: grey(0.0), setting, note };
        let Some((usual, share)) = border_colour(image) else { return zero(None, None) };
        let is_zero = usual == grey(0.0);
        let Some(other) = (0..image.grid.len()).find(|&pixel| differs(image, pixel, &usual)) else {
            let finding =
                format!("Every pixel is {}, which was taken as one object, not as background.", describe(&usual));
            return zero(None, (!is_zero).then(|| Note::new("uniform_mask", finding)));
        };
        // `rival` is the one value that may be the background in place of 0, and `surrounds` says whether it has most
        // of the border.
        let other = colour(image, other);
        let (rival, surrounds) = if is_zero { (&other, false) } else { (&usual, share > 0.5) };
        let own = ShapeShares::of(image, |pixel| has(image, pixel, rival));
        let rest = || ShapeShares::of(image, |pixel| differs(image, pixel, rival));
        if !occurs(image, &grey(0.0)) {
            let binary = || (0..image.grid.len()).all(|p| !differs(image, p, &usual) || has(image, p, &other));
            let packed = own.spanning < SPANNING && rest().compact < own.compact && binary();
            return Self::guessed(if packed { other } else { usual }, "No pixel of the mask is 0");
        }
        if own.spanning < SPANNING {
            return zero(Some(0), None);
        }
        match (surrounds, rest().compact >= COMPACT) {
            (true, true) => Self::guessed(usual, "The mask looks inverted"),
            (false, false) => zero(Some(0), None),
            _ => {
                let advice = format!("If the mask is inverted, set {{background}} to {}.", describe(rival));
                let note = Note::new("mask_may_be_inverted", "The foreground is one piece that spans the image.");
                zero(Some(0), Some(note.with_remedy(advice)))
            }
        }
    }

    fn guessed(colour: Vec<f32>, reason: &str) -> Self {
        let name = describe(&colour);
        let note = estimate_notes::background(&format!("{reason}, so {name}"));
        let setting = Some(colour[0] as u32).filter(|&whole| colour.iter().all(|&value| value == whole as f32));
        Self { colour, setting: setting.map(|whole| whole as usize), note: Some(note) }
    }

    /// For each pixel, whether it is neither background nor NaN.
    pub fn foreground(&self, image: &Image) -> Vec<bool> {
        per_pixel(&image.grid, |pixel| differs(image, pixel, &self.colour))
    }
}

fn colour(image: &Image, pixel: usize) -> Vec<f32> {
    image.channels.iter().map(|channel| channel[pixel]).collect()
}

fn has(image: &Image, pixel: usize, colour: &[f32]) -> bool {
    image.channels.iter().zip(colour).all(|(channel, &value)| channel[pixel] == value)
}

/// A NaN pixel neither has a colour nor differs from it.
fn differs(image: &Image, pixel: usize, colour: &[f32]) -> bool {
    !has(image, pixel, colour) && !image.is_missing(pixel)
}

fn occurs(image: &Image, colour: &[f32]) -> bool {
    (0..image.grid.len()).any(|pixel| has(image, pixel, colour))
}

fn describe(colour: &[f32]) -> String {
    if colour.iter().all(|&value| value == colour[0]) { colour[0].to_string() } else { format!("{colour:?}") }
}

/// The commonest colour on the border of the slices, and its share there. NaN pixels count as outside the image.
fn border_colour(image: &Image) -> Option<(Vec<f32>, f64)> {
    let [depth, height, width] = image.grid.shape;
    let mut votes: BTreeMap<Vec<u32>, usize> = BTreeMap::new();
    // Adding 0 turns -0 into 0.
    let key = |pixel| colour(image, pixel).iter().map(|value| (value + 0.0).to_bits()).collect();
    let mut vote = |pixel| *votes.entry(key(pixel)).or_default() += 1;
    for row in 0..depth * height {
        let mut present = (row * width..(row + 1) * width).filter(|&pixel| !image.is_missing(pixel));
        if row % height == 0 || row % height == height - 1 {
            present.for_each(&mut vote);
        } else {
            present.next().into_iter().chain(present.next_back()).for_each(&mut vote);
        }
    }
    let total: usize = votes.values().sum();
    let (bits, count) = votes.into_iter().rev().max_by_key(|vote| vote.1)?;
    Some((bits.into_iter().map(f32::from_bits).collect(), count as f64 / total as f64))
}

/// How a set of pixels is divided among connected pieces of different shapes.
struct ShapeShares {
    /// The share of the pixels in pieces that reach across the image, along both y and x.
    spanning: f64,
    /// The share of the pixels in compact pieces that do not touch the image's border.
    compact: f64,
}

impl ShapeShares {
    fn of(image: &Image, chosen: impl Fn(usize) -> bool + Sync + Send) -> Self {
        let (grid, size) = (&image.grid, image.grid.bounds().high);
        let [mut all, mut spanning, mut compact] = [0.0; 3];
        for runs in Components::find(grid, &per_pixel(grid, chosen), |chosen| chosen).iter() {
            let (pixels, bounds) = (runs.iter().map(Run::len).sum::<usize>(), Run::bounds(runs));
            let extent = bounds.extent().map(f64::from);
            // A ball fills two thirds of the cylinder round it.
            let enclosing = extent[1].max(extent[2]).powi(2) * (extent[0] * 2.0 / 3.0).max(1.0);
            let inner = (1..3).all(|axis| bounds.low[axis] > 0 && bounds.high[axis] < size[axis]);
            all += pixels as f64;
            if (1..3).all(|axis| extent[axis] >= 0.9 * f64::from(size[axis])) {
                spanning += pixels as f64;
            } else if inner && pixels >= LEAST_PIXELS && pixels as f64 >= FILL * enclosing {
                compact += pixels as f64;
            }
        }
        Self { spanning: spanning / all, compact: compact / all }
    }
}
