//! Colour tables. Most only change how viewers show the values, which can still mislead whoever chooses the mode.

use super::Contents;
use super::imagej_blocks::Blocks;
use crate::io::page::Colour;
use crate::io::tiff::TagReader;
use crate::note::Note;
use tiff::Directory;
use tiff::tags::Tag;

/// A table is a list of unrelated colours, and no ramp, if neighbouring entries differ by more than this on average.
/// Each of red, green and blue runs from 0 to 255.
const MAX_RAMP_STEP: usize = 16;

/// The red, green and blue that are shown for each value.
type ColourTable = Vec<[u8; 3]>;

/// Takes the palette of a file that says it is `indexed` colour. For any other file, adds a note if viewers show it
/// unlike its values. A table that cannot be read is ignored.
pub(super) fn read(contents: &mut Contents, tags: &mut TagReader, first: &Directory, blocks: &Blocks, indexed: bool) {
    let levels = tags.numbers(first, Tag::ColorMap).unwrap_or_default();
    let colour_map = table(&levels.iter().map(|level| (level >> 8) as u8).collect::<Vec<_>>());
    let page = &contents.pages[0];
    let has_indices = page.bits <= 8 && page.samples == 1 && !colour_map.is_empty();
    let inverted = |cause: &str| {
        let effect = "objects that look dark hold high values, and count as bright";
        Note::new("shown_inverted", format!("Viewers show this file inverted ({cause}): {effect}."))
    };
    if indexed && has_indices {
        contents.about.palette = Some(colour_map);
    } else if page.colour == Colour::WhiteIsZero {
        contents.about.notes.push(inverted("WhiteIsZero"));
    } else if inverts(&colour_map) {
        contents.about.notes.push(inverted("an inverting LUT"));
    } else if has_indices && is_list_of_colours(&colour_map) {
        let note = Note::new("palette_ignored", "The file's palette is ignored, and its indices are the values.");
        contents.about.notes.push(note.with_remedy("If it is a picture in indexed colour, convert it to RGB."));
    } else if let Some(channel) = blocks.channel_tables().iter().position(|levels| inverts(&table(levels))) {
        contents.about.notes.push(inverted(&format!("an inverting LUT in channel {}", channel + 1)));
    }
}

/// Makes a table from `levels`, which holds all the reds, then the greens, then the blues.
fn table(levels: &[u8]) -> ColourTable {
    let count = levels.len() / 3;
    (0..count).map(|index| [0, 1, 2].map(|part| levels[part * count + index])).collect()
}

/// Whether a table grows darker throughout. Its ends are left out, as they often mark saturation.
fn inverts(table: &[[u8; 3]]) -> bool {
    let inner = if table.len() > 16 { &table[1..table.len() - 1] } else { table };
    let light: Vec<u32> = inner.iter().map(|colour| colour.iter().copied().map(u32::from).sum()).collect();
    light.is_sorted_by(|a, b| a >= b) && light.first() > light.last()
}

fn is_list_of_colours(table: &[[u8; 3]]) -> bool {
    let step = |pair: &[[u8; 3]]| (0..3).map(|part| usize::from(pair[0][part].abs_diff(pair[1][part]))).sum::<usize>();
    table.windows(2).map(step).sum::<usize>() > 3 * MAX_RAMP_STEP * table.len()
}
