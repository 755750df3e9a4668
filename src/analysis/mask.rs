//! Sources that lie over the image, and which of their planes belongs to which of the image's.

use super::sections;
use super::source::Source;
use crate::channels::Colours;
use crate::error::{Error, Result};
use crate::geometry::Bounds;
use crate::note::Note;
use std::str::FromStr;

/// What a source that lies over the image means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Objects lie only where it is not 0.
    Region,
    /// Objects lie only where it is 0.
    Ignore,
    /// The strokes of the scribbles mode.
    Scribbles,
    /// Objects from any tool, in place of a segmentation.
    Labels,
    /// Channels that the table measures, in place of the image's own.
    Measured,
}

impl Role {
    const ALL: [Self; 5] = [Self::Region, Self::Ignore, Self::Scribbles, Self::Labels, Self::Measured];

    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Region => "region",
            Self::Ignore => "ignore",
            Self::Scribbles => "scribbles",
            Self::Labels => "labels",
            Self::Measured => "measured",
        }
    }
}

impl FromStr for Role {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown =
            || Error::argument("role", format!("{name:?} is not one of {}", Self::ALL.map(Self::name).join(", ")));
        Self::ALL.into_iter().find(|role| role.name() == name).ok_or_else(unknown)
    }
}

/// A source that fits the image.
#[derive(Clone)]
pub(super) struct Mask {
    pub role: Role,
    pub source: Source,
    /// The slices of the image, if the mask's planes are to be counted through without regard to their axes.
    /// Other tools often do not say whether their planes are slices or time points.
    renumbered: Option<usize>,
}

impl Mask {
    /// A mask has the image's shape, or one time point or one slice that serves for all. Labels need the whole shape.
    pub fn new(role: Role, source: &Source, image: &Source) -> Result<Self> {
        let drawn = source.drawn_on(image);
        if drawn.is_some() && !matches!(role, Role::Region | Role::Ignore) {
            let cause = "it holds drawn shapes, which serve only as a region or as what to ignore";
            return Err(Error::argument(subject(role, source), cause));
        }
        let drawn = drawn.transpose()?;
        let source = drawn.as_ref().unwrap_or(source);
        let ([own_z, own_size @ ..], [z, size @ ..]) = (source.grid.shape, image.grid.shape);
        let (own_t, t, planes) = (source.times, image.times, source.times * own_z);
        let may_repeat = !matches!(role, Role::Labels | Role::Measured);
        let is_same = (own_t, own_z) == (t, z);
        let is_mixed_up = !is_same && drawn.is_none() && role != Role::Measured && planes == t * z;
        let repeats = may_repeat && [1, t].contains(&own_t) && [1, z].contains(&own_z);
        if own_size != size || !(is_same || is_mixed_up || repeats || (may_repeat && planes == z)) {
            let other = if image.has_name() { image.name() } else { "the image" };
            let cause = format!("it has {}, and {other} has {}", source.lengths(), image.lengths());
            return Err(Error::argument(subject(role, source), cause));
        }
        let renumbered = (is_mixed_up || !(is_same || repeats)).then_some(z);
        Ok(Self { role, source: source.clone(), renumbered })
    }

    /// What was left out or changed in reading drawn shapes.
    pub fn notes(&self) -> &[Note] {
        if self.source.is_drawn() { &self.source.notes } else { &[] }
    }

    /// Whether each slice of a stack has a plane of its own.
    pub fn tells_slices(&self) -> bool {
        self.renumbered.is_some() || self.source.grid.shape[0] > 1
    }

    pub fn labels(&self, time: usize, window: Bounds) -> Result<Vec<u32>> {
        self.require_one_channel()?;
        let mut labels = self.gather(time, window, |time, part| self.source.pixels.labels(time, part))?;
        if let Some(first) = self.source.link_from {
            sections::link(&mut labels, window.strides()[0], first);
        }
        Ok(labels)
    }

    pub fn marked(&self, time: usize, window: Bounds) -> Result<Vec<bool>> {
        self.require_one_channel()?;
        self.gather(time, window, |time, part| self.source.pixels.marked(time, part))
    }

    /// The brightness of a mask that was saved in colour, as JPEG often is; `None` unless all of it is nearly grey.
    pub fn grey_levels(&self, time: usize, window: Bounds) -> Result<Option<Vec<u32>>> {
        /// The most by which the compression of a grey picture parts red from green and blue, of 255.
        const TINT: f32 = 16.0;
        if self.source.channels.colours != Colours::Rgb || self.source.dtype != "uint8" {
            return Ok(None);
        }
        let part =
            |channel| self.gather(time, window, |time, part| Ok(self.source.read(time, &[channel], part)?.remove(0)));
        let [red, green, blue] = [part(0)?, part(1)?, part(2)?];
        let level = |((red, green), blue): ((f32, f32), f32)| {
            ((red - green).abs().max((blue - green).abs()) <= TINT).then_some(green as u32)
        };
        Ok(red.into_iter().zip(green).zip(blue).map(level).collect())
    }

    /// A file checks this as it reads, since its indexed colour serves as labels too.
    fn require_one_channel(&self) -> Result<()> {
        if self.source.dtype.is_empty() && self.source.channels.count > 1 {
            let cause = format!("it has {}, but a label image has one, grey or indexed", self.source.channels);
            return Err(Error::argument(subject(self.role, &self.source), cause));
        }
        Ok(())
    }

    /// What `read` gives for the mask's planes that lie on a box of the image.
    fn gather<T: Clone>(
        &self,
        time: usize,
        window: Bounds,
        read: impl Fn(usize, Bounds) -> Result<Vec<T>>,
    ) -> Result<Vec<T>> {
        let (times, slices) = (self.source.times, self.source.grid.shape[0]);
        let gather = || match self.renumbered {
            Some(image_slices) => {
                let plane = |z: i32| (time * image_slices + z as usize) % (times * slices);
                let planes = (window.low[0]..window.high[0]).map(plane);
                let planes = planes.map(|plane| read(plane / slices, window.in_slice((plane % slices) as i32)));
                Ok(planes.collect::<Result<Vec<_>>>()?.concat())
            }
            None if slices > 1 => read(time.min(times - 1), window),
            None => Ok(vec![read(time.min(times - 1), window.in_slice(0))?; window.extent()[0] as usize].concat()),
        };
        // The errors of a file name it.
        gather().map_err(|error: Error| match self.source.dtype {
            "" => error.within(subject(self.role, &self.source)),
            _ => error,
        })
    }
}

/// How an error names an attached source.
fn subject(role: Role, source: &Source) -> String {
    if source.has_name() { format!("{}: {}", role.name(), source.name()) } else { role.name().into() }
}
