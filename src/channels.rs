//! What the channels of an image are, and which of them a run takes unless the user chooses.

use crate::error::{Error, Result};
use crate::network::Model;
use crate::options::{ChannelUse, Options};
use std::collections::HashSet;
use std::fmt::Display;

/// The most channels of an image, so that a list of them always fits in memory.
pub(crate) const MOST_CHANNELS: usize = 1 << 16;
/// The most channels that a message lists one by one.
const LISTED: usize = 64;

/// The remedy for a missing channel, where the file does not name its axes.
pub(crate) const AXES_WERE_GUESSED: &str = "the axes of the file were guessed, and {axes} overrides that";

/// What the channels of an image mean together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Colours {
    /// Each channel stands by itself.
    Separate,
    /// Grey, and then transparency.
    GreyAlpha,
    /// Red, green and blue, and perhaps transparency.
    Rgb,
    /// The host has not said, but they look like red, green and blue, and perhaps transparency.
    LikelyRgb,
}

/// The channels of an image. They are counted from 0 here, and from 1 in messages.
#[derive(Clone, Debug)]
pub(crate) struct Channels {
    pub count: usize,
    /// One name for each channel, which may be empty; or no names at all.
    pub names: Vec<String>,
    pub colours: Colours,
}

impl Channels {
    pub fn all(&self) -> Vec<usize> {
        (0..self.count).collect()
    }

    pub fn without_alpha(&self) -> Vec<usize> {
        match self.colours {
            Colours::Separate => self.all(),
            Colours::GreyAlpha => vec![0],
            Colours::Rgb | Colours::LikelyRgb => vec![0, 1, 2],
        }
    }

    /// The description of an image that holds only the `chosen` channels, in that order.
    pub fn only(&self, chosen: &[usize]) -> Self {
        let is_colour = matches!(self.colours, Colours::Rgb | Colours::LikelyRgb) && chosen == [0, 1, 2];
        Self {
            count: chosen.len(),
            names: chosen.iter().map(|&channel| self.name(channel).into()).collect(),
            colours: if is_colour { self.colours } else { Colours::Separate },
        }
    }

    /// The channels that a table measures: all but one that is known to be transparency.
    pub fn measured(&self) -> Vec<usize> {
        if self.colours == Colours::LikelyRgb { self.all() } else { self.without_alpha() }
    }

    /// The channels that a run takes by itself, or `None` if the user must choose among them.
    pub fn automatic(&self, options: &Options) -> Option<Vec<usize>> {
        if options.has_roles() {
            return Some(self.without_alpha());
        }
        if let Some(learned) = options.model_in_use().and_then(|model| self.learned_by(model)) {
            return Some(learned);
        }
        match (options.channel_use(), self.colours) {
            (ChannelUse::Classes, Colours::Rgb | Colours::LikelyRgb) => Some(self.all()),
            (ChannelUse::OneOrColour, Colours::Separate) if self.count > 1 => None,
            _ => Some(self.without_alpha()),
        }
    }

    /// The channels that correspond to those which a model has learned from, if that can be told: by their names,
    /// else by their places among as many, else all of them for a model of several.
    pub fn learned_by(&self, model: &Model) -> Option<Vec<usize>> {
        if let Some(learned) = model.learned_channels() {
            let named: Option<Vec<usize>> = learned.names.iter().map(|name| self.named(name)).collect();
            let placed =
                (self.count == learned.of || self.without_alpha().len() == learned.of).then(|| learned.chosen.clone());
            if let Some(found) = named.filter(|named| !named.is_empty()).or(placed) {
                return Some(found);
            }
        }
        let needed = model.channels().filter(|&needed| needed > 1)?;
        Some(if needed == self.count { self.all() } else { self.without_alpha() })
    }

    /// The error for an `image` among whose channels the user must choose.
    pub fn refusal(&self, image: impl Display) -> Error {
        Error::argument(image, format!("it has {self}"))
            .with_remedy("choose one with {channel}, or give {axes} if they are no channels")
    }

    pub fn name(&self, channel: usize) -> &str {
        self.names.get(channel).filter(|_| self.names.len() == self.count).map_or("", String::as_str)
    }

    /// The one channel that has this name, in any case.
    pub fn named(&self, name: &str) -> Option<usize> {
        let name = name.trim().to_lowercase();
        let mut found = (0..self.count).filter(|&channel| self.name(channel).trim().to_lowercase() == name);
        found.next().filter(|_| !name.is_empty() && found.next().is_none())
    }

    /// The channel of an `image` that the user means by a number from 1, or by a name.
    pub fn find(&self, text: &str, image: impl Display) -> Result<usize> {
        let numbered = text.trim().parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let found = numbered.filter(|&channel| channel < self.count).or_else(|| self.named(text));
        found.ok_or_else(|| Error::argument(image, format!("there is no channel {}; it has {self}", text.trim())))
    }

    /// The channels that the `option` of a role lists, joined by commas. A name may itself hold commas.
    pub fn find_all(&self, text: &str, option: &str) -> Result<Vec<usize>> {
        let find = |part: &str| {
            let unknown = || format!("there is no channel {}; the image has {self}", part.trim());
            self.find(part, option).map_err(|_| Error::argument(option, unknown()))
        };
        let mut found: Vec<usize> = match self.named(text) {
            Some(channel) if text.contains(',') => vec![channel],
            _ => text.split(',').map(find).collect::<Result<_>>()?,
        };
        found.sort_unstable();
        found.dedup();
        Ok(found)
    }
}

/// The names that ImageJ's slice labels give to `count` channels; or none, unless each channel has its own label and
/// no other. `label` gives that of a channel at one of the `positions` in depth and time, where a plane may have none.
pub(crate) fn names_in_slice_labels<'a>(
    count: usize,
    positions: usize,
    label: impl Fn(usize, usize) -> Option<&'a str>,
) -> Vec<String> {
    let mut taken = HashSet::new();
    let name = |channel: usize| {
        let labels = (0..positions).filter_map(|position| label(position, channel));
        let mut labels = labels.map(str::trim).filter(|label| !label.is_empty());
        let first = labels.next().filter(|first| !is_position(first))?;
        (labels.all(|other| other == first) && taken.insert(first.to_lowercase())).then(|| first.to_string())
    };
    if count > 1 { (0..count).map(name).collect::<Option<_>>().unwrap_or_default() } else { Vec::new() }
}

/// Whether a slice label tells where its plane lies, as Bio-Formats' `c:1/3 z:2/10 - image.czi` does.
fn is_position(label: &str) -> bool {
    label.split([' ', ';', ',']).filter_map(|word| word.split_once(':')).any(|(axis, index)| {
        matches!(axis, "c" | "ch" | "z" | "t") && index.starts_with(|letter: char| letter.is_ascii_digit())
    })
}

/// Lists the channels, as in `2 channels (1: GFP, 2: DAPI)`.
impl Display for Channels {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let entry = |channel: usize| match self.name(channel) {
            "" => (channel + 1).to_string(),
            name => format!("{}: {}", channel + 1, name.escape_debug()),
        };
        match self.count {
            1 => write!(out, "1 channel"),
            count @ 2..=LISTED => {
                write!(out, "{count} channels ({})", (0..count).map(entry).collect::<Vec<_>>().join(", "))
            }
            count => write!(out, "{count} channels (1 to {count})"),
        }
    }
}
