//! The colours in which a preview shows the channels of an image.

use crate::channels::Colours;
use crate::image::Image;
use crate::options::Options;

/// The shares of red, green and blue in a channel's colour.
type Tint = [f32; 3];

const WHITE: Tint = [1.0; 3];
const PRIMARIES: [Tint; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];
/// The tint of the nuclei: a blue that is light enough to be seen on black.
const NUCLEI: Tint = [0.1, 0.15, 1.0];
/// The tints that the channels of the cells get in turn.
const CELLS: [Tint; 3] = [[0.0, 0.65, 0.05], [0.8, 0.05, 0.0], [0.6, 0.5, 0.0]];
/// The tint of a channel of the cells whose background is bright, as in transmitted light.
const TRANSMITTED: Tint = [0.7; 3];
const SPOTS: Tint = [1.0, 0.75, 0.65];

/// Channels that are added up, each in a tint of its own.
pub(crate) struct Merge<'a>(Vec<TintedChannel<'a>>);

struct TintedChannel<'a> {
    values: &'a [f32],
    /// The values that are shown as black and as the full tint.
    range: [f32; 2],
    tint: Tint,
    /// Whether the square root of the level is shown, so that thin cytoplasm can be seen beside bright cells.
    lifts_dim: bool,
}

impl<'a> Merge<'a> {
    /// Three channels as red, green and blue; of any other number, the first in grey.
    pub fn plain(image: &'a Image) -> Self {
        let channels = [0, 1, 2].map(|part| &image.channels[if image.channels.len() == 3 { part } else { 0 }][..]);
        let range = display_range(&sorted_sample(&channels));
        Self(
            channels
                .into_iter()
                .zip(PRIMARIES)
                .map(|(values, tint)| TintedChannel { values, range, tint, lifts_dim: false })
                .collect(),
        )
    }

    /// The channels in which a run with these `settings` has found its nuclei, cells and spots. A colour image whose
    /// roles are not single channels, such as a smear, keeps its own colours. `spots` is the layer of the spots.
    pub fn of_roles(image: &'a Image, settings: &Options, spots: Option<&[u32]>) -> Self {
        let (legend, texts) = (image.legend(), [&settings.nuclei, &settings.cells, &settings.spots]);
        let roles = texts.map(|text| legend.find_all(text, "channel").unwrap_or_default());
        let takes_colour = |(text, role): (&&String, &Vec<usize>)| !text.is_empty() && !(1..3).contains(&role.len());
        let is_colour = legend.colours != Colours::Separate && texts.iter().zip(&roles).any(takes_colour);
        if !settings.has_roles() || is_colour || roles.iter().all(Vec::is_empty) {
            return Self::plain(image);
        }
        let [of_nuclei, of_cells, of_spots] = roles.map(|role| role.into_iter().map(|at| &image.channels[at][..]));
        let mut channels: Vec<TintedChannel> = of_nuclei.map(|values| TintedChannel::new(values, NUCLEI)).collect();
        channels.extend(
            of_cells.zip(CELLS.into_iter().cycle()).map(|(values, tint)| TintedChannel::of_cells(values, tint)),
        );
        channels.extend(of_spots.map(|values| TintedChannel::of_spots(values, spots.unwrap_or_default())));
        if let [only] = &mut channels[..] {
            only.tint = WHITE;
        }
        Self(channels)
    }

    /// The red, green and blue of a pixel. NaN is black.
    pub fn colour(&self, pixel: usize) -> [u8; 3] {
        let mut sum = [0.0; 3];
        for TintedChannel { values, range: [low, high], tint, lifts_dim } in &self.0 {
            let level = ((values[pixel] - low) * (255.0 / (high - low))) as u8;
            let level = if *lifts_dim { (255.0 * f32::from(level)).sqrt() } else { f32::from(level) };
            sum.iter_mut().zip(tint).for_each(|(part, share)| *part += level * share);
        }
        sum.map(|part| part as u8)
    }
}

impl<'a> TintedChannel<'a> {
    fn new(values: &'a [f32], tint: Tint) -> Self {
        Self { values, range: display_range(&sorted_sample(&[values])), tint, lifts_dim: false }
    }

    /// A stain in its tint, or transmitted light in grey, which would else drown the other channels in that tint.
    fn of_cells(values: &'a [f32], tint: Tint) -> Self {
        let sample = sorted_sample(&[values]);
        let range @ [low, high] = display_range(&sample);
        let is_bright = sample.get(sample.len() / 10).is_some_and(|dark| dark - low > 0.2 * (high - low));
        Self { values, range, tint: if is_bright { TRANSMITTED } else { tint }, lifts_dim: !is_bright }
    }

    /// Spots can be too few for a sample to hold any, so the range reaches up to the pixels of those that were found.
    /// Without spots the range is widened, so that the noise stays dark.
    fn of_spots(values: &'a [f32], spots: &[u32]) -> Self {
        let sample = sorted_sample(&[values]);
        let [low, high] = display_range(&sample);
        let median = sample.get(sample.len() / 2).copied().filter(|&median| median < high).unwrap_or(low);
        let within: Vec<f32> = values.iter().zip(spots).filter(|pair| *pair.1 != 0).map(|pair| *pair.0).collect();
        let within = sorted_sample(&[&within]);
        let top = within.get(within.len() * 19 / 20).map_or(median + 4.0 * (high - median), |top| top.max(high));
        Self { values, range: [median, top], tint: SPOTS, lifts_dim: false }
    }
}

/// Some of the finite values of channels of one length, in ascending order.
fn sorted_sample(channels: &[&[f32]]) -> Vec<f32> {
    let step = (channels[0].len() / 30_000) | 1;
    let sample = channels.iter().flat_map(|values| values.iter().step_by(step));
    let mut sample: Vec<f32> = sample.copied().filter(|value| value.is_finite()).collect();
    sample.sort_unstable_by(f32::total_cmp);
    sample
}

/// All but the darkest and brightest thousandth of a sorted sample, so that hot pixels do not dim the rest.
fn display_range(sample: &[f32]) -> [f32; 2] {
    let ends = |cut: usize| Some([*sample.get(cut)?, sample[sample.len() - 1 - cut]]).filter(|[low, high]| low < high);
    ends(sample.len() / 1000).or(ends(0)).unwrap_or([0.0, 255.0])
}
