//! The notes that tell the user what was estimated for them.

use crate::note::Note;
use crate::options::{ChannelUse, Options};

pub(super) fn slice_spacing(spacing: f64) -> Note {
    let finding = format!("With no voxel size, the slice spacing was estimated from the objects: {spacing} pixels.");
    Note::new("slice_spacing_estimated", finding).with_remedy("Give {voxel_size} if you know it.")
}

/// `subject` begins the sentence, and names the class or the value.
pub(super) fn background(subject: &str) -> Note {
    Note::new("background_guessed", format!("{subject} was taken as the background."))
        .with_remedy("Give {background} to choose another.")
}

/// Corrects the `notes` of a run that was given estimates from a larger image, and so took them for the user's own.
/// The user `asked` for some options, and the run `used` the others.
pub(crate) fn put_right(notes: &mut Vec<Note>, asked: &Options, used: &Options) {
    notes.retain(|note| asked.diameter.is_some() || !note.code().starts_with("diameter_"));
    if let (None, Some(number @ 1..)) = (asked.background, used.background) {
        let kind = if used.channel_use() == ChannelUse::Classes { "Class" } else { "The value" };
        notes.push(background(&format!("{kind} {number}")));
    }
    notes.extend(used.slice_spacing.filter(|_| asked.slice_spacing.is_none()).map(slice_spacing));
}
