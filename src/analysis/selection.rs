//! Which channels, frames and part of an image are analysed, and how the results are kept.

use super::source::Source;
use crate::channels::AXES_WERE_GUESSED;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::note::Note;
use crate::options::{ChannelUse, Options};
use std::ops::Range;

/// The channels that the user asked for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ChannelChoice {
    Auto,
    All,
    One(usize),
}

#[derive(Clone)]
pub(super) struct Selection {
    channel: ChannelChoice,
    /// The channel to take where the choice would otherwise be refused.
    default_channel: Option<usize>,
    /// Whether the slices of a stack are separate images.
    pub separate: bool,
    pub window: Option<Bounds>,
    /// Whether the window stands for the whole frame, and so takes its estimates from there.
    pub preview: bool,
    pub frames: Option<Range<usize>>,
    /// Whether the objects' numbers run on from frame to frame.
    pub unique_numbers: bool,
    /// Whether tables have only their first columns, which a run has measured anyway.
    pub basic_columns: bool,
    /// How many pixels' costs stay in memory for clicks.
    pub kept_pixels: usize,
}

impl Default for Selection {
    fn default() -> Self {
        Self {
            channel: ChannelChoice::Auto,
            default_channel: None,
            separate: false,
            window: None,
            preview: false,
            frames: None,
            unique_numbers: false,
            basic_columns: false,
            kept_pixels: 1 << 24,
        }
    }
}

impl Selection {
    pub const NAMES: [&str; 7] = ["channel", "default_channel", "stack", "window", "preview", "frames", "numbers"];

    pub fn set(&mut self, name: &str, value: &str, image: &Source) -> Result<()> {
        let value = value.trim();
        let wrong = |expected: &str| Error::argument(name, format!("{value:?} is not {expected}"));
        let either = |off: &str, on: &str| match value {
            _ if value == off || value == on => Ok(value == on),
            _ => Err(wrong(&format!("{off} or {on}"))),
        };
        let find_channel = || {
            let found = image.channels.find(value, if image.has_name() { image.name() } else { "channel" });
            found.map_err(|error| if image.axes_are_guessed { error.with_remedy(AXES_WERE_GUESSED) } else { error })
        };
        match name {
            "channel" if value == "auto" => self.channel = ChannelChoice::Auto,
            "channel" if value == "all" => self.channel = ChannelChoice::All,
            "channel" => self.channel = ChannelChoice::One(find_channel()?),
            "default_channel" => self.default_channel = Some(find_channel()?),
            "stack" => self.separate = either("depth", "separate")?,
            "preview" => self.preview = either("false", "true")?,
            "numbers" => self.unique_numbers = either("per_frame", "unique")?,
            "columns" => self.basic_columns = either("all", "basic")?,
            "frames" => self.frames = Some(range(value).ok_or_else(|| wrong("a range such as 0:5"))?),
            "window" => {
                let expected = format!("a range such as 0:5 for each axis, within the shape {:?}", image.grid.dims());
                self.window = Some(window(value, image).ok_or_else(|| wrong(&expected))?);
            }
            _ => self.kept_pixels = value.parse().map_err(|_| wrong("a whole number"))?,
        }
        Ok(())
    }

    /// The one channel that the user asked for, if any.
    pub fn chosen_channel(&self) -> Option<usize> {
        if let ChannelChoice::One(channel) = self.channel { Some(channel) } else { None }
    }

    /// The channels to segment, and a note if they are not those that were asked for.
    pub fn channels(&self, image: &Source, options: &Options) -> Result<(Vec<usize>, Option<Note>)> {
        let channels = &image.channels;
        if options.has_roles() {
            let note = Note::new("channel_overruled", "Cells, nuclei and spots name their own channels.");
            let note = note.with_remedy("The choice of {channel} has no effect.");
            return Ok((channels.without_alpha(), matches!(self.channel, ChannelChoice::One(_)).then_some(note)));
        }
        let learned = options.model_in_use().and_then(|model| channels.learned_by(model));
        match (self.channel, learned) {
            (ChannelChoice::One(_), Some(learned)) if learned.len() > 1 => {
                let finding =
                    format!("The model has learned from {} channels together, so all were used.", learned.len());
                Ok((
                    learned,
                    Some(Note::new("channel_overruled", finding).with_remedy("The choice of {channel} has no effect.")),
                ))
            }
            (ChannelChoice::One(channel), _) => Ok((vec![channel], None)),
            (ChannelChoice::All, Some(learned)) if learned.len() > 1 => Ok((learned, None)),
            (ChannelChoice::All, _) if options.channel_use() != ChannelUse::Classes => {
                Ok((channels.without_alpha(), None))
            }
            _ => {
                let chosen = channels.automatic(options).or(self.default_channel.map(|channel| vec![channel]));
                let refusal = || match [&options.cells, &options.nuclei, &options.spots].iter().all(|it| it.is_empty())
                {
                    true => channels.refusal(image.name()),
                    false => channels.refusal(image.name()).with_remedy(
                        "choose one with {channel}; this {mode} does not look at {cells}, {nuclei} or {spots}",
                    ),
                };
                Ok((chosen.ok_or_else(refusal)?, None))
            }
        }
    }

    /// The channels to learn from: the one that was asked for, or those of the model to go on from, or else all.
    pub fn channels_to_learn(&self, image: &Source, options: &Options) -> Vec<usize> {
        let learned = options.model.as_ref().and_then(|model| image.channels.learned_by(model));
        match (self.channel, learned) {
            (ChannelChoice::One(channel), _) => vec![channel],
            (ChannelChoice::Auto, Some(learned)) => learned,
            _ => image.channels.without_alpha(),
        }
    }
}

fn range(text: &str) -> Option<Range<usize>> {
    let (start, end) = text.split_once(':')?;
    Some(start.trim().parse().ok()?..end.trim().parse().ok()?).filter(|range| !range.is_empty())
}

/// A box from ranges for the last two or three axes.
fn window(text: &str, image: &Source) -> Option<Bounds> {
    let (ranges, mut window) = (text.split(',').map(range).collect::<Option<Vec<_>>>()?, image.grid.bounds());
    for (axis, range) in (0..3).rev().zip(ranges.iter().rev()) {
        (range.end <= image.grid.shape[axis]).then_some(())?;
        (window.low[axis], window.high[axis]) = (range.start as i32, range.end as i32);
    }
    (2..=3).contains(&ranges.len()).then_some(window)
}
