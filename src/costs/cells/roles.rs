//! Reduces the channels of an image to what shows its nuclei, its cells and its spots.

use super::choice::Chooser;
use super::smear::{self, SmearNuclei};
use crate::channels::Channels;
use crate::control::Watch;
use crate::costs::maps::{combine, per_pixel};
use crate::costs::region;
use crate::error::{Error, Result};
use crate::filters::quantiles;
use crate::image::Image;
use crate::note::Note;
use crate::options::{Mode, Options};

const AUTO: &str = "auto";

/// An image for each role that was asked for. Each keeps the voxel size and the region of the whole image.
pub(in crate::costs) struct Roles {
    /// One channel that shows the nuclei, or the colours of a stained section; and the options to find them under.
    /// Whole cells always come with nuclei.
    pub nuclei: Option<(Image, Options)>,
    /// One channel that shows the cells, or the three colours of a stained image.
    pub cells: Option<Image>,
    pub spots: Option<Image>,
    /// The user's options, with the channels that `auto` has chosen.
    pub settings: Options,
    pub notes: Vec<Note>,
    /// What to tell the user if no nuclei are found, unless the `notes` already say why.
    pub without_nuclei: Option<Note>,
    /// Whether the image was read as a blood smear.
    pub is_smear: bool,
}

/// What the user asks of one role.
#[derive(PartialEq)]
enum Request {
    Off,
    Auto,
    /// Channels, counted from 0.
    Given(Vec<usize>),
}

impl Request {
    /// Reads the `text` of an `option`. Only the cells may have several channels.
    fn new(legend: &Channels, option: &str, text: &str) -> Result<Self> {
        let given = match text {
            "" => return Ok(Self::Off),
            AUTO => return Ok(Self::Auto),
            _ => legend.find_all(text, option)?,
        };
        if given.len() > 1 && option != "cells" {
            let cause = format!("it takes one channel, but {} were given; the image has {legend}", given.len());
            return Err(Error::argument(option, cause));
        }
        Ok(Self::Given(given))
    }

    fn given(&self) -> &[usize] {
        if let Self::Given(channels) = self { channels } else { &[] }
    }

    /// The one channel of the role, which `choose` finds if it is not given.
    fn channel(&self, choose: impl FnOnce() -> usize) -> Option<usize> {
        (*self != Self::Off).then(|| self.given().first().copied().unwrap_or_else(choose))
    }
}

pub(in crate::costs) fn assign(image: &Image, options: &Options, watch: &Watch) -> Result<Roles> {
    let chooser = Chooser::new(image, watch);
    let legend = &chooser.legend;
    let cells = Request::new(legend, "cells", &options.cells)?;
    let spots = Request::new(legend, "spots", &options.spots)?;
    let nuclei = match Request::new(legend, "nuclei", &options.nuclei)? {
        Request::Off if cells != Request::Off => Request::Auto,
        asked => asked,
    };
    let wants_colours = cells == Request::Auto || cells.given().len() == 3;
    let is_stained = (nuclei == Request::Auto || wants_colours)
        && !(0..legend.count).any(|channel| chooser.has_nuclear_name(channel))
        && smear::is_stained(&region::blanked(image));

    let settings = options.clone();
    let mut roles = Roles {
        nuclei: None,
        cells: None,
        spots: None,
        settings,
        notes: Vec::new(),
        without_nuclei: None,
        is_smear: false,
    };
    let mut nuclear = None;
    if is_stained && nuclei == Request::Auto {
        roles.take_stained_nuclei(image, options);
    } else if let Some(channel) = nuclei.channel(|| chooser.nuclei(&[cells.given(), spots.given()].concat())) {
        roles.take_nuclei(image, &chooser, channel, &nuclei);
        nuclear = Some(channel);
    }
    let spotted = spots.channel(|| chooser.spots(&[nuclear.as_slice(), cells.given()].concat()));
    if let Some(channel) = spotted {
        roles.settings.spots = roles.record(image, "spots", &spots, &[channel], &options.spots);
        roles.spots = Some(merged(image, &[channel]));
    }
    if is_stained && wants_colours {
        roles.cells = Some(image.clone());
    } else if cells != Request::Off {
        let channels = match nuclear {
            Some(nuclear) if cells == Request::Auto => chooser.cells(nuclear, spotted),
            _ => cells.given().to_vec(),
        };
        roles.settings.cells = roles.record(image, "cells", &cells, &channels, &options.cells);
        roles.cells = Some(merged(image, &channels));
    }
    Ok(roles)
}

impl Roles {
    /// Takes the nuclei from one channel.
    fn take_nuclei(&mut self, image: &Image, chooser: &Chooser, channel: usize, request: &Request) {
        let (legend, text) = (&chooser.legend, self.settings.nuclei.clone());
        self.nuclei = Some((merged(image, &[channel]), self.settings.without_roles()));
        self.settings.nuclei = self.record(image, "nuclei", request, &[channel], &text);
        if is_empty(image, channel) {
            return;
        }
        let (own, remedy) = (listed(legend, &[channel]), "Check {nuclei}.");
        let finding = format!("No nuclei were found in {own}. The image has {legend}.");
        self.without_nuclei = Some(Note::new("no_nuclei", finding).with_remedy(remedy));
        if let Some(better) = request.given().first().and_then(|&given| chooser.better_for_nuclei(given)) {
            let better = listed(legend, &[better]);
            let finding = format!(
                "The nuclei were sought in {own}, but {better} looks more like nuclei. The image has {legend}."
            );
            self.notes.push(Note::new("unlike_nuclei", finding).with_remedy(remedy));
        }
    }

    /// Takes the nuclei from the colours of a stained image. A model that was learned for nuclei gets those as they are.
    fn take_stained_nuclei(&mut self, image: &Image, options: &Options) {
        let mut asked = options.without_roles();
        let is_learned = asked.model.is_some();
        let (nuclei, finding) = match (!is_learned).then(|| smear::nuclei(image)).flatten() {
            Some(SmearNuclei { map, diameter }) => {
                (asked.mode, asked.diameter) = (Mode::Bright, asked.diameter.or(diameter));
                asked.contrast.get_or_insert(1.0);
                self.is_smear = true;
                let finding =
                    "The image was read as a stained smear: its nuclei are purple, and red cells are left out.";
                (image.with_other_channels(vec![map]), finding)
            }
            None => (image.clone(), "The image was read as stained cells in bright field, with all three colours."),
        };
        self.nuclei = Some((nuclei, asked));
        self.notes
            .push(Note::new("read_as_stained", finding).with_remedy("For fluorescence, give {nuclei} a channel."));
        let finding = format!("No stained nuclei were found. The image has {}.", image.legend());
        self.without_nuclei = Some(Note::new("no_nuclei", finding));
    }

    /// Notes the `channels` of a `role` if they were chosen here, and those that are empty. Returns the text of the
    /// option that repeats the choice: the user's own `text`, or the channels' numbers.
    fn record(&mut self, image: &Image, role: &str, request: &Request, channels: &[usize], text: &str) -> String {
        let legend = image.legend();
        if *request == Request::Auto {
            let finding = format!("The {role} were taken from {}, of {legend}.", listed(&legend, channels));
            self.notes.push(Note::new("channel_chosen", finding).with_remedy(format!("To choose, give {{{role}}}.")));
        }
        for &channel in channels.iter().filter(|&&channel| is_empty(image, channel)) {
            let own = listed(&legend, &[channel]);
            let finding =
                format!("There are no {role} in {own}, which has one value throughout. The image has {legend}.");
            self.notes.push(Note::new("empty_channel", finding).with_remedy(format!("Check {{{role}}}.")));
        }
        match request {
            Request::Auto => channels.iter().map(|channel| (channel + 1).to_string()).collect::<Vec<_>>().join(","),
            _ => text.into(),
        }
    }
}

/// Names some channels for a sentence, as in `channel 2 (DAPI)`.
fn listed(legend: &Channels, channels: &[usize]) -> String {
    let entry = |&channel: &usize| match legend.name(channel) {
        "" => (channel + 1).to_string(),
        name => format!("{} ({})", channel + 1, name.escape_debug()),
    };
    let noun = if channels.len() == 1 { "channel" } else { "channels" };
    format!("{noun} {}", channels.iter().map(entry).collect::<Vec<_>>().join(" and "))
}

/// Whether a channel has at most one value, apart from missing pixels.
fn is_empty(image: &Image, channel: usize) -> bool {
    let mut values = image.channels[channel].iter().filter(|value| value.is_finite());
    values.next().is_none_or(|first| values.all(|value| value == first))
}

/// One channel as it is; or the mean of several, each scaled to its own robust range. Empty ones are left out.
fn merged(image: &Image, channels: &[usize]) -> Image {
    let used: Vec<usize> = channels.iter().copied().filter(|&channel| !is_empty(image, channel)).collect();
    if used.len() <= 1 {
        return image.with_other_channels(vec![image.channels[*used.first().unwrap_or(&channels[0])].clone()]);
    }
    let mut mean = per_pixel(&image.grid, |_| 0.0);
    for values in used.iter().map(|&channel| &image.channels[channel]) {
        let [low, high] = quantiles(values, [0.005, 0.999]);
        // A channel of a few bright pixels has no robust range.
        let high = if high > low { high } else { values.iter().copied().fold(low.next_up(), f32::max) };
        combine(&mut mean, [values], |_, mean, [value]| mean + (value - low) / (high - low) / used.len() as f32);
    }
    image.with_other_channels(vec![mean])
}
