//! Turns the labelled frames of an analysis into examples to learn from.

use super::{Analysis, Role};
use crate::error::{Error, Result};
use crate::learn::{Lesson, roles_to_learn};
use crate::network::LearnedChannels;

impl Analysis {
    /// Adds a copy of each frame that has objects in its region, all of them or none, and returns their number.
    /// The objects are the given labels, or else the analysis' own with their corrections. Where the channels
    /// have roles, the objects are the cells, or else the nuclei, and the lesson keeps those roles.
    /// With `replace`, earlier examples of the same pixels that these overlap are dropped.
    pub fn add_to(&self, lesson: &mut Lesson, replace: bool) -> Result<usize> {
        let roles = roles_to_learn(&self.options)?;
        let channels = match self.mask(Role::Labels) {
            Some(_) if roles.is_none() => self.selection.channels_to_learn(&self.image, &self.options),
            _ => self.channels()?,
        };
        // An unknown channel is refused here, where the error can name the image.
        let named = roles.iter().flat_map(|roles| [("nuclei", &roles.nuclei), ("cells", &roles.cells)]);
        for (option, text) in named.filter(|(_, text)| !text.is_empty() && !text.eq_ignore_ascii_case("auto")) {
            self.image.channels.only(&channels).find_all(text, option).map_err(|error| self.blame_image(error))?;
        }
        // Examples that are about to be replaced must not refuse a change of channels, so the new ones come first.
        let mut added = Lesson::new();
        added.roles = roles;
        for frame in self.chosen_frames() {
            self.add_frame(&mut added, frame, &channels)?;
        }
        let count = added.len();
        if count == 0 {
            let place = if self.mask(Role::Region).is_some() { "within the region" } else { "on the image" };
            let cause = format!("no object is labelled {place}, so there is nothing to learn from");
            return Err(self.blame_image(Error::argument("labels", cause)));
        }
        let of = self.image.channels.without_alpha().len();
        let names: Vec<String> = channels.iter().map(|&channel| self.image.channels.name(channel).into()).collect();
        let names = if names.iter().any(String::is_empty) { Vec::new() } else { names };
        added.channels = (channels.len() < of && channels.iter().all(|&channel| channel < of))
            .then_some(LearnedChannels { chosen: channels, of, names });
        lesson.append(added, replace).map_err(|error| self.blame_image(error))?;
        Ok(count)
    }

    fn blame_image(&self, error: Error) -> Error {
        if self.image.has_name() { error.within(self.image.name()) } else { error }
    }

    fn add_frame(&self, lesson: &mut Lesson, frame: usize, channels: &[usize]) -> Result<()> {
        let (grid, window) = (self.grid()?, self.window());
        let (time, place) = self.locate(frame, window);
        let labels = match (self.objects_in(frame, grid.bounds()), self.mask(Role::Labels)) {
            (Err(refusal), Some(mask)) => mask.grey_levels(time, place)?.ok_or(refusal)?,
            (labels, _) => labels?,
        };
        let mut region = self.region(frame, window)?;
        let has_object = |pixels: std::ops::Range<usize>, region: &Option<Vec<bool>>| {
            pixels.into_iter().any(|pixel| labels[pixel] != 0 && region.as_ref().is_none_or(|region| region[pixel]))
        };
        // A lone image may well show that it has no objects.
        if (self.frames() > 1 || grid.shape[0] > 1) && !has_object(0..grid.len(), &region) {
            return Ok(());
        }
        // A region that lies in every slice cannot say that a slice without labels is all background.
        let tells_slices = self.masks.iter().any(|mask| mask.role == Role::Region && mask.tells_slices());
        if region.is_some() && grid.shape[0] > 1 && !tells_slices {
            let area = grid.strides()[0];
            for first in (0..grid.len()).step_by(area) {
                if !has_object(first..first + area, &region) {
                    region.iter_mut().for_each(|region| region[first..first + area].fill(false));
                }
            }
        }
        let mut image = self.read(frame, window, channels)?;
        image.region = region.map(Into::into);
        lesson.add(&image, grid.array(labels).view(), None).map_err(|error| self.blame(frame, error))
    }
}
