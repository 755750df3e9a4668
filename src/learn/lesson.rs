//! What the user hands to [`learn`](super::learn).

use crate::error::{Error, Result};
use crate::image::Image;
use crate::memory;
use crate::network::{LearnedChannels, MAX_CHANNELS, Model};
use crate::options::Options;
use ndarray::{ArrayView, Dimension};

/// In a label image, a pixel of which the user has said nothing.
pub(super) const UNKNOWN: u32 = u32::MAX;

/// Labelled images to learn from, and how long to learn.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Lesson {
    /// How many steps to take. Unless given: 500, or 1200 where there are stacks.
    pub steps: Option<usize>,
    /// Chooses the random crops.
    pub seed: u64,
    /// Which channels of the user's images the examples hold, if those are only some. The model remembers them.
    pub(crate) channels: Option<LearnedChannels>,
    /// Each image, with a label or [`UNKNOWN`] for each pixel.
    pub(super) examples: Vec<Given>,
}

#[derive(Clone, Debug)]
pub(super) struct Given {
    pub image: Image,
    pub labels: Vec<u32>,
    pub has_region: bool,
}

impl Given {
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

impl Lesson {
    /// A lesson without examples.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds an image of up to eight channels, and its objects: a number for each, or a binary mask. 0 is background.
    ///
    /// Every object must be labelled, or every one within the `region`, which is where that is not 0, or else the
    /// image's own. In a stack without one, slices without labels are unknown, unless the labels taper off towards them.
    pub fn add<D: Dimension>(
        &mut self,
        image: &Image,
        labels: ArrayView<u32, D>,
        region: Option<ArrayView<u32, D>>,
    ) -> Result<()> {
        image.require_shape(labels.shape(), "labels")?;
        region.iter().try_for_each(|region| image.require_shape(region.shape(), "region"))?;
        let (own, first) = (image.channels.len(), self.examples.first().map(|first| first.image.channels.len()));
        if own > MAX_CHANNELS {
            return Err(Error::argument("image", format!("it has {own} channels; at most {MAX_CHANNELS} are learned")));
        }
        if let Some(first) = first.filter(|&first| first != own) {
            return Err(other_channels(own, first));
        }
        let mut image = image.clone();
        let own_region =
            image.region.take().map(|marked| image.grid.array(marked.iter().map(|&it| it.into()).collect()));
        let region = region.map(|given| given.into_dyn().reborrow()).or(own_region.as_ref().map(|own| own.view()));
        memory::require("labels", (labels.len() * size_of::<u32>()) as u64)?;
        let mut labels: Vec<u32> = labels.iter().map(|&label| label.min(UNKNOWN - 1)).collect();
        if let Some(region) = &region {
            if region.iter().all(|&marked| marked == 0) {
                return Err(Error::argument("region", "it is empty: mark where the labels are complete"));
            }
            labels.iter_mut().zip(region).filter(|pair| *pair.1 == 0).for_each(|(label, _)| *label = UNKNOWN);
        }
        self.examples.push(Given { image, labels, has_region: region.is_some() });
        Ok(())
    }

    /// The number of examples.
    pub(crate) fn len(&self) -> usize {
        self.examples.len()
    }

    /// Takes over the examples of another lesson, or after an error none of them. With `replace`, it drops each of its
    /// own that one of those labels anew: the same pixels, in overlapping regions.
    pub(crate) fn append(&mut self, other: Self, replace: bool) -> Result<()> {
        let is_kept = |old: &Given| !replace || !other.examples.iter().any(|new| old.overlaps(new));
        let first_kept = self.examples.iter().find(|old| is_kept(old));
        if let Some((old, new)) = first_kept.zip(other.examples.first()) {
            let (first, own) = (old.image.channels.len(), new.image.channels.len());
            if first != own {
                return Err(other_channels(own, first));
            }
        }
        // A choice of channels is remembered only if every example was made with it.
        let is_first = first_kept.is_none();
        self.examples.retain(is_kept);
        self.channels = other.channels.filter(|channels| is_first || Some(channels) == self.channels.as_ref());
        self.examples.extend(other.examples);
        Ok(())
    }

    /// The channels that the new model is to remember: the lesson's, or else those of `start` if they are as many.
    pub(super) fn channels_to_remember(&self, start: &Model) -> Result<Option<LearnedChannels>> {
        let count = self.examples.first().map_or(0, |first| first.image.channels.len());
        match &self.channels {
            Some(own) if own.is_choice_of(count) => Ok(Some(own.clone())),
            Some(_) => {
                Err(Error::argument("channels", format!("the choice does not fit examples with {count} of them")))
            }
            None => Ok(start.learned_channels().filter(|earlier| earlier.is_choice_of(count)).cloned()),
        }
    }

    /// Refuses a lesson that is empty, or that cannot fit in memory.
    pub(super) fn require_memory(&self, options: &Options) -> Result<()> {
        if self.steps == Some(0) {
            return Err(Error::argument("steps", "0 is out of range; it must be at least 1"));
        }
        let images = || self.examples.iter().map(|given| &given.image);
        let largest = images().map(|image| memory::to_segment(&image.grid, image.channels.len(), options)).max();
        let largest = largest.ok_or_else(|| Error::argument("lesson", "it has no examples"))?;
        // A cropped copy of each image, its pyramid and two copies of its labels; and the steps' own room.
        let kept: usize = images().map(|image| image.grid.len() * (32 + 8 * image.channels.len())).sum();
        memory::require("lesson", largest + kept as u64 + (128 << 20)).map(drop)
    }
}
