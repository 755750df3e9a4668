//! The estimates that all the tiles of a frame share, pooled from a few windows of it.

use super::budget::network_diameter;
use super::level::Level;
use super::piece::{Piece, widened};
use super::progress::Tracker;
use super::record::{Facts, Record, Remark};
use super::segmenter::Segmenter;
use crate::analysis::Analysis;
use crate::control::Stage;
use crate::error::Result;
use crate::geometry::{Bounds, Point};
use crate::math::{log2, pow};
use crate::note::Note;
use crate::options::{Mode, Options};
use crate::{costs, memory};
use std::array::from_fn;

/// About the pixels of a window, in 2D and in 3D.
const WINDOW_PIXELS: [usize; 2] = [1 << 20, 1 << 21];
/// The margin of a tile, in widths of a large object, in 2D and in 3D. Half a width is for the object, and the rest for
/// the filters round it. In 3D a margin takes a far larger share of a tile.
const MARGIN_WIDTHS: [f64; 2] = [3.0, 0.8];
/// The least margin, in pixels along x.
const LEAST_MARGIN: [f64; 2] = [32.0, 12.0];
/// The width that is assumed where no object was seen.
const ANY_WIDTH: f64 = 32.0;
/// The costs repeat under shifts by this many pixels, while a pixel of the network is less than two of the image's.
const PERIOD: i32 = 64;
/// The same along z, where the network sees every slice. Side views that are stretched by other than a power of two
/// repeat on neither period.
const SLICE_PERIOD: i32 = 8;

/// The usual number of pixels in a window.
pub(super) fn window_pixels(ndim: usize) -> usize {
    WINDOW_PIXELS[ndim - 2]
}

/// Cuts an `area` into boxes of at most about so many `pixels`, unless their sides must be `least` long. The order is a
/// fixed shuffle, because a regular stride could stay in one column.
pub(super) fn windows(area: Bounds, pixels: usize, least: Point) -> Vec<Bounds> {
    let (lengths, mut counts, mut left) = (area.extent(), [1; 3], pixels as f64);
    let mut axes = [0, 1, 2];
    axes.sort_by_key(|&axis| lengths[axis]);
    for (done, axis) in axes.into_iter().enumerate() {
        let side = pow(left, 1.0 / (3 - done) as f64).max(least[axis].into());
        counts[axis] = (f64::from(lengths[axis]) / side - 0.1).ceil().max(1.0) as i32;
        left /= f64::from(lengths[axis]) / f64::from(counts[axis]);
    }
    let edge = |axis: usize, at: i32| {
        area.low[axis] + (i64::from(at) * i64::from(lengths[axis]) / i64::from(counts[axis])) as i32
    };
    let window = |at: Point| Bounds { low: from_fn(|a| edge(a, at[a])), high: from_fn(|a| edge(a, at[a] + 1)) };
    let mut all: Vec<Bounds> = Bounds { low: [0; 3], high: counts }.points().map(window).collect();
    // The generator is given whole numbers of a fixed width, so that every platform has the same order.
    let mut random = fastrand::Rng::with_seed(0);
    (1..all.len()).for_each(|at| all.swap(at, random.u32(..=at as u32) as usize));
    all
}

/// Segments a window under its own estimates, without a proof.
pub(super) fn sample(segmenter: &Segmenter, window: Bounds, tracker: &mut Tracker) -> Result<Record> {
    let options = Options { gap: None, time_limit: None, ..segmenter.options.clone() };
    Segmenter { options, ..segmenter.clone() }.segment(window, tracker)
}

/// How many pixels of a sample lie in objects. This is the weight of its estimates.
pub(super) fn covered(sample: &Record) -> usize {
    sample.layers[0].iter().map(Piece::pixels).sum()
}

/// Each estimate is the median over the `samples`, weighted by their pixels in objects. `saw_all` says whether they
/// cover the frame.
pub(super) fn pool(analysis: &Analysis, samples: &[&Record], saw_all: bool) -> Record {
    let (given, mut facts) = (analysis.options(), Facts::default());
    let remark = |note: &Note| Remark::new(note, analysis.terms());
    facts.notes = analysis.notes(None).iter().map(remark).collect();
    // A whole window of one value shows the background of a mask more surely than a window with one object does.
    let (seen, flat) = (samples.len(), flat_value(samples));
    let is_misread = |it: &Record| {
        setting(it, "mode") == Some(Mode::Mask.name()) && flat.is_some() && setting(it, "background") != flat.as_deref()
    };
    let samples: &[&Record] =
        &Vec::from_iter(samples.iter().copied().filter(|it| given.background.is_some() || !is_misread(it)));
    // The auto mode takes a window of two values for a mask. The image is one unless another window shows otherwise.
    let rank = |it: &&Record| (covered(it) > 0, setting(it, "mode") == Some(given.mode.name()), covered(it));
    let leader = samples.iter().copied().rev().max_by_key(rank);
    let Some(leader) =
        leader.filter(|it| covered(it) > 0 || (saw_all && analysis.frames() == 1 && it.facts.proof.is_some()))
    else {
        facts.settings.extend(background(given, samples).map(|value| ("background".into(), value)));
        let finding = format!("None of {seen} windows showed an object, so each tile makes its own estimates.");
        let remedy = "To treat them alike, give the {diameter} and the {contrast} that a part with objects has.";
        facts
            .notes
            .extend((!saw_all).then(|| remark(&Note::new("no_window_with_objects", finding).with_remedy(remedy))));
        return Record { facts, ..Record::default() };
    };

    // Sizes and contrasts can be compared only where the same channels were read in the same way.
    let is_alike = |it: &&Record| ["mode", "nuclei"].iter().all(|name| setting(it, name) == setting(leader, name));
    let alike: Vec<(&Record, usize)> = samples.iter().copied().filter(is_alike).map(|it| (it, covered(it))).collect();
    for (name, _) in &leader.facts.settings {
        let values =
            alike.iter().filter_map(|&(it, weight)| Some((setting(it, name).filter(|&it| it != "auto")?, weight)));
        let number = |text: &str| text.parse::<f64>().unwrap_or(0.0);
        let order = |a: &&str, b: &&str| number(a).total_cmp(&number(b)).then(a.cmp(b));
        facts.settings.extend(median(values.collect(), order).map(|value| (name.clone(), value.into())));
    }
    let widths = alike.iter().filter_map(|&(it, weight)| Some((large_width(&it.layers[0])?, weight)));
    facts.width = median(widths.collect(), i32::cmp).map_or(0.0, f64::from);
    // The tiles get these options as if the user had given them, and so would not say what was assumed.
    facts.notes.extend(leader.facts.notes.iter().filter(|note| note.code != "empty_region").cloned());
    Record { facts, ..Record::default() }
}

fn setting<'a>(record: &'a Record, name: &str) -> Option<&'a str> {
    record.facts.settings.iter().find(|(own, _)| own == name).map(|(_, value)| value.as_str())
}

/// Empty windows show what the background is, but not what the objects are like.
fn background(given: &Options, samples: &[&Record]) -> Option<String> {
    let flat = flat_value(samples).filter(|_| given.mode == Mode::Mask);
    flat.or_else(|| samples.iter().find_map(|it| setting(it, "background")).map(String::from))
        .filter(|_| given.background.is_none())
}

/// The commonest value of the windows that have only one, if the option `background` can name it.
fn flat_value(samples: &[&Record]) -> Option<String> {
    let is_nameable = |value: &f32| value.fract() == 0.0 && (0.0..u32::MAX as f32).contains(value);
    let values: Vec<u32> =
        samples.iter().filter_map(|it| it.facts.flat_value.filter(is_nameable)).map(|it| it as u32).collect();
    values.iter().max_by_key(|&value| values.iter().filter(|&other| other == value).count()).map(u32::to_string)
}

/// The width along x that nine objects in ten do not exceed.
fn large_width(pieces: &[Piece]) -> Option<i32> {
    let mut widths: Vec<i32> = pieces.iter().map(|piece| piece.bounds.extent()[2]).collect();
    widths.sort_unstable();
    widths.get(widths.len() * 9 / 10).copied()
}

fn median<T>(mut weighted: Vec<(T, usize)>, order: impl Fn(&T, &T) -> std::cmp::Ordering) -> Option<T> {
    weighted.sort_by(|a, b| order(&a.0, &b.0));
    let (total, mut sum) = (weighted.iter().map(|(_, weight)| weight + 1).sum::<usize>(), 0);
    weighted.into_iter().find_map(|(value, weight)| {
        sum += weight + 1;
        (2 * sum >= total).then_some(value)
    })
}

/// The options of a `level` with the `pooled` estimates in them.
pub(super) fn options(analysis: &Analysis, level: &Level, pooled: &Record) -> Result<Options> {
    let mut options = level.shrunk(analysis.options());
    pooled.facts.settings.iter().try_for_each(|(name, value)| options.set(name, value))?;
    Ok(options)
}

/// The options of a `segmenter`, with the estimates that a run in one piece would make in place of the pooled ones.
/// That is only for the network on one layer at the full size, whose survey needs much less memory than a run.
pub(super) fn of_whole(segmenter: &Segmenter, tracker: &mut Tracker) -> Result<Options> {
    let Segmenter { analysis, frame, level, options, .. } = segmenter;
    if level.number > 0 || options.has_roles() || !options.mode.is_learned() {
        return Ok(options.clone());
    }
    let (given, mut image) = (analysis.options(), level.read(*frame, analysis.window())?);
    image.region = analysis.region(*frame, analysis.window())?.map(Into::into);
    let estimated =
        tracker.control().run(given.threads, Stage::Costs, |watch, _| costs::estimate(&image, given, watch));
    tracker.require_running()?;
    let grid = image.grid;
    drop(image);
    memory::release(&grid);
    estimated
}

/// How a core becomes a window.
#[derive(Clone, Copy, Debug)]
pub(super) struct Margins {
    pub width: Point,
    /// A window that starts on a multiple of this has the costs that the whole image would have.
    pub period: Point,
}

impl Margins {
    /// The margins for the objects that a `segmenter` seeks, of which the large ones are `width` full-size pixels wide.
    pub fn new(segmenter: &Segmenter, width: f64) -> Result<Self> {
        let Segmenter { analysis, level, options, .. } = segmenter;
        let (ndim, factor, full) = (analysis.ndim(), level.factor, level.enlarged(options));
        let diameter = full.diameter.unwrap_or(0.0);
        let width = Some(width.max(diameter)).filter(|&width| width > 0.0).unwrap_or(ANY_WIDTH);
        let along_x = (MARGIN_WIDTHS[ndim - 2] * width).max(LEAST_MARGIN[ndim - 2]);
        let (spacing, network_pixel) =
            (analysis.spacing(full.slice_spacing), diameter / network_diameter(options, ndim)?);
        let period = |axis: usize| {
            let step = network_pixel / spacing[axis] / f64::from(factor[axis]);
            let least = if axis == 0 && step <= 1.0 { SLICE_PERIOD } else { PERIOD };
            (least * factor[axis]) << log2(step.max(1.0)).min(12.0) as u32
        };
        let margin = |axis: usize| (along_x / spacing[axis]).ceil().clamp(2.0, 1e8) as i32;
        Ok(Self { width: from_fn(|axis| if axis < 3 - ndim { 0 } else { margin(axis) }), period: from_fn(period) })
    }

    /// The same margins with the periods of the coarser scales of some `options` too. Those are so long that they pay
    /// only where windows follow one another without a gap, and only in 2D.
    pub fn on_all_scales(self, options: &Options, ndim: usize) -> Self {
        let coarser_scales = options.coarser_scales.filter(|_| ndim == 2).unwrap_or(0);
        Self { period: self.period.map(|period| period << coarser_scales), ..self }
    }

    /// The window of a `core`, within a `limit`.
    pub fn around(&self, core: Bounds, limit: &Bounds) -> Bounds {
        let Bounds { low, high } = widened(core, self.width);
        Bounds { low: from_fn(|axis| low[axis] - low[axis].rem_euclid(self.period[axis])), high }.intersection(limit)
    }
}
