//! What the user hands to [`learn`](super::learn).

use crate::capacity;
use crate::error::{Error, Result};
use crate::image::Image;
use crate::memory;
use crate::network::{LearnedChannels, LearnedRoles, MAX_CHANNELS, Model};
use crate::options::Options;
use ndarray::{ArrayView, Dimension};

/// The label of a pixel of which the user has said nothing. Such a pixel is neither object nor background.
pub(super) const UNKNOWN: u32 = u32::MAX;

/// The memory that learning keeps for each pixel of an example: its pyramid, and two copies of its labels.
const PIXEL_BYTES: u64 = 32;
/// What the cropped copies of the image add to that for each channel.
const CHANNEL_BYTES: u64 = 8;
/// What the network's input adds where the channels have roles: their image, and for cells the maps of the nuclei.
const ROLE_BYTES: u64 = 32;
/// The memory for each run of equal labels along x. In noisy labels, every run can be an object of its own.
const RUN_BYTES: u64 = 160;
/// The memory for the patches and the activations of one step.
const STEP_BYTES: u64 = 80 << 20;
/// The memory for the gradients, the optimiser and the copies of the weights, in multiples of the model's file.
const MODEL_COPIES: u64 = 56;

/// Labelled images to learn from, and how long to learn.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Lesson {
    /// How many steps to take. Unless given: 500, or 1200 where there are stacks.
    pub steps: Option<usize>,
    /// The seed of the random patches that are learned from.
    pub seed: u64,
    /// Which channels of the user's images the examples hold, if those are only some. The model remembers them.
    pub(crate) channels: Option<LearnedChannels>,
    /// The roles that the channels had in the analyses which gave the examples. An example then holds all the
    /// channels of its image, however many those are.
    pub(crate) roles: Option<LearnedRoles>,
    pub(super) examples: Vec<GivenExample>,
}

/// An image and its labels, as the user gave them.
#[derive(Clone, Debug)]
pub(super) struct GivenExample {
    pub image: Image,
    /// The label of each pixel, or [`UNKNOWN`] outside the region.
    pub labels: Vec<u32>,
    pub has_region: bool,
}

impl GivenExample {
    /// Whether both have the same pixels, bit for bit, and some pixel is known in both.
    fn overlaps(&self, other: &Self) -> bool {
        let same = |(a, b): (&Vec<f32>, &Vec<f32>)| a.iter().zip(b).all(|(a, b)| a.to_bits() == b.to_bits());
        self.image.shape() == other.image.shape()
            && self.image.channels.len() == other.image.channels.len()
            && self.image.channels.iter().zip(other.image.channels.iter()).all(same)
            && self.labels.iter().zip(&other.labels).any(|(&a, &b)| a != UNKNOWN && b != UNKNOWN)
    }
}

/// The error for an example with `own` channels, where the earlier ones have `first`.
fn other_channels(own: usize, first: usize) -> Error {
    let cause = format!("the number of channels to learn from is {own}, and in the earlier examples {first}");
    Error::argument("image", cause).with_remedy("choose as many with {channel}")
}

/// The error for an example whose channels have other roles than those of the `earlier` examples.
fn other_roles(earlier: Option<&LearnedRoles>) -> Error {
    let labelled = match earlier {
        None => "objects whose channels had no roles".to_string(),
        Some(LearnedRoles { nuclei, cells }) if cells.is_empty() => format!("nuclei in the channel {nuclei}"),
        Some(LearnedRoles { nuclei, cells }) if nuclei.is_empty() => format!("cells in the channels {cells}"),
        Some(LearnedRoles { nuclei, cells }) => format!("cells in the channels {cells}, round nuclei in {nuclei}"),
    };
    Error::argument("image", format!("the earlier examples are of {labelled}"))
        .with_remedy("set {cells} and {nuclei} as for those, or learn without the earlier examples")
}

impl Lesson {
    /// A lesson without examples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an image of up to eight channels, and its labels: 0 for the background and a number for each object.
    ///
    /// The labels may also be a binary mask, even an inverted one, one of ones and twos, or one that was saved as JPEG.
    /// A number that surrounds the other objects is taken as the background too.
    ///
    /// Every object must be labelled, unless a region marks where the labels are complete. The region is where
    /// `region` is not 0, or else the image's own. In a stack without a region, slices without labels are left out,
    /// unless the labels taper off towards them.
    pub fn add<D: Dimension>(
        &mut self,
        image: &Image,
        labels: ArrayView<u32, D>,
        region: Option<ArrayView<u32, D>>,
    ) -> Result<()> {
        image.require_shape(labels.shape(), "labels")?;
        region.iter().try_for_each(|region| image.require_shape(region.shape(), "region"))?;
        let (own, first) = (image.channels.len(), self.channel_count());
        if own > MAX_CHANNELS && self.roles.is_none() {
            return Err(Error::argument("image", format!("it has {own} channels; at most {MAX_CHANNELS} are learned")));
        }
        if let Some(first) = first.filter(|&first| first != own && self.roles.is_none()) {
            return Err(other_channels(own, first));
        }
        let mut image = image.clone();
        let own_region =
            image.region.take().map(|marked| image.grid.array(marked.iter().map(|&it| it.into()).collect()));
        let region = region.map(|given| given.into_dyn().reborrow()).or(own_region.as_ref().map(|own| own.view()));
        capacity::require("labels", (labels.len() * size_of::<u32>()) as u64)?;
        let mut labels: Vec<u32> = labels.iter().map(|&label| label.min(UNKNOWN - 1)).collect();
        if let Some(region) = &region {
            if region.iter().all(|&marked| marked == 0) {
                return Err(Error::argument("region", "it is empty: mark where the labels are complete"));
            }
            labels.iter_mut().zip(region).filter(|pair| *pair.1 == 0).for_each(|(label, _)| *label = UNKNOWN);
        }
        self.examples.push(GivenExample { image, labels, has_region: region.is_some() });
        Ok(())
    }

    /// The number of examples.
    pub(crate) fn len(&self) -> usize {
        self.examples.len()
    }

    /// Takes over the examples of another lesson, or after an error none of them. With `replace`, it drops each of its
    /// own that one of those labels anew: the same pixels, in overlapping regions.
    pub(crate) fn append(&mut self, other: Self, replace: bool) -> Result<()> {
        let is_kept = |old: &GivenExample| !replace || !other.examples.iter().any(|new| old.overlaps(new));
        let first_kept = self.examples.iter().find(|old| is_kept(old));
        if let Some((old, new)) = first_kept.zip(other.examples.first()) {
            if self.roles != other.roles {
                return Err(other_roles(self.roles.as_ref()));
            }
            let (first, own) = (old.image.channels.len(), new.image.channels.len());
            if first != own && self.roles.is_none() {
                return Err(other_channels(own, first));
            }
        }
        // A choice of channels is remembered only if every example was made with it.
        let is_first = first_kept.is_none();
        self.examples.retain(is_kept);
        self.channels = if is_first {
            other.channels
        } else {
            self.channels.take().zip(other.channels).and_then(|(own, other)| own.common(other))
        };
        self.roles = other.roles;
        self.examples.extend(other.examples);
        Ok(())
    }

    /// How many channels the examples have, if there are any.
    fn channel_count(&self) -> Option<usize> {
        self.examples.first().map(|first| first.image.channels.len())
    }

    /// The channels that the new model is to remember: the lesson's, or else those of `start` if they are as many.
    pub(super) fn channels_to_remember(&self, start: &Model) -> Option<LearnedChannels> {
        let earlier = start.learned_channels().filter(|earlier| Some(earlier.chosen.len()) == self.channel_count());
        self.channels.as_ref().or(earlier).cloned()
    }

    /// Refuses a lesson that is empty or inconsistent, or that cannot be learned from `start` within the memory.
    pub(super) fn validate(&self, start: &Model, options: &Options) -> Result<()> {
        if self.steps == Some(0) {
            return Err(Error::argument("steps", "0 is out of range; it must be at least 1"));
        }
        let channels = self.channel_count().ok_or_else(|| Error::argument("lesson", "it has no examples"))?;
        if self.channels.as_ref().is_some_and(|chosen| !chosen.is_choice_of(channels)) {
            return Err(Error::argument(
                "channels",
                format!("the choice does not fit examples of {channels} channels"),
            ));
        }
        let to_segment =
            |given: &GivenExample| memory::to_segment(&given.image.grid, given.image.channels.len(), options);
        let beside_channels = PIXEL_BYTES + if options.has_roles() { ROLE_BYTES } else { 0 };
        let to_keep = |given: &GivenExample| {
            let runs = given.labels.chunk_by(|a, b| a == b).count();
            let each = beside_channels + CHANNEL_BYTES * given.image.channels.len() as u64;
            given.labels.len() as u64 * each + RUN_BYTES * runs as u64
        };
        let largest = self.examples.iter().map(to_segment).max().unwrap_or(0);
        let kept: u64 = self.examples.iter().map(to_keep).sum();
        let steps = STEP_BYTES + MODEL_COPIES * start.as_bytes().len() as u64;
        capacity::require("lesson", largest + kept + steps).map(drop)
    }
}
