//! Colour tables. Most only change how viewers show the values, which can still mislead whoever chooses the mode.

use super::Contents;
use crate::io::page::Colour;
use crate::io::tiff::TagReader;
use tiff::Directory;
use tiff::tags::Tag;

/// The lengths of the blocks of ImageJ's own metadata, and the blocks.
const IMAGEJ_LENGTHS: Tag = Tag::Unknown(50838);
const IMAGEJ_BLOCKS: Tag = Tag::Unknown(50839);
/// The mean step between the entries of a table, of 255, above which they are a list of colours and no ramp.
const JUMBLED: usize = 16;

type Table = Vec<[u8; 3]>;

/// Takes the palette of a file that says it is `indexed` colour, and else notes what viewers show otherwise.
/// A table that cannot be read is absent.
pub(super) fn read(contents: &mut Contents, tags: &mut TagReader, first: &Directory, indexed: bool) {
    let levels = tags.numbers(first, Tag::ColorMap).unwrap_or_default();
    let own = table(&levels.iter().map(|level| (level >> 8) as u8).collect::<Vec<_>>());
    let page = &contents.pages[0];
    let has_indices = page.bits <= 8 && page.samples == 1 && !own.is_empty();
    let inverted = |cause: &str| {
        format!(
            "Viewers show this file inverted ({cause}): objects that look dark hold high values, and count as bright."
        )
    };
    if indexed && has_indices {
        contents.palette = Some(own);
    } else if page.colour == Colour::WhiteIsZero {
        contents.notes.push(inverted("WhiteIsZero"));
    } else if inverts(&own) {
        contents.notes.push(inverted("an inverting LUT"));
    } else if has_indices && is_jumbled(&own) {
        let advice = "If it is a picture in indexed colour, convert it to RGB.";
        contents.notes.push(format!("The file's palette is ignored, and its indices are the values. {advice}"));
    } else if let Some(channel) = channel_tables(tags, first).unwrap_or_default().iter().position(|own| inverts(own)) {
        contents.notes.push(inverted(&format!("an inverting LUT in channel {}", channel + 1)));
    }
}

/// From all the reds, then the greens, then the blues.
fn table(levels: &[u8]) -> Table {
    let count = levels.len() / 3;
    (0..count).map(|index| [0, 1, 2].map(|part| levels[part * count + index])).collect()
}

/// Whether a table grows darker throughout. Its ends are left out, as they often mark saturation.
fn inverts(table: &[[u8; 3]]) -> bool {
    let inner = if table.len() > 16 { &table[1..table.len() - 1] } else { table };
    let light: Vec<u32> = inner.iter().map(|colour| colour.iter().copied().map(u32::from).sum()).collect();
    light.is_sorted_by(|a, b| a >= b) && light.first() > light.last()
}

fn is_jumbled(table: &[[u8; 3]]) -> bool {
    let step = |pair: &[[u8; 3]]| (0..3).map(|part| usize::from(pair[0][part].abs_diff(pair[1][part]))).sum::<usize>();
    table.windows(2).map(step).sum::<usize>() > 3 * JUMBLED * table.len()
}

/// The tables of an ImageJ composite. The first block is a signature, then the kind and count of the other blocks.
fn channel_tables(tags: &mut TagReader, first: &Directory) -> Option<Vec<Table>> {
    let (lengths, bytes) = (tags.numbers(first, IMAGEJ_LENGTHS).ok()?, tags.bytes(first, IMAGEJ_BLOCKS).ok()?);
    let mut rest = &bytes[..];
    let mut blocks = lengths.iter().map_while(|&length| rest.split_off(..usize::try_from(length).ok()?));
    let word = |bytes: [u8; 4]| if tags.big_endian { u32::from_be_bytes(bytes) } else { u32::from_le_bytes(bytes) };
    for &[kind, count] in blocks.next()?.as_chunks::<4>().0.get(1..)?.as_chunks::<2>().0 {
        let own: Vec<&[u8]> = blocks.by_ref().take(word(count) as usize).collect();
        if word(kind) == u32::from_be_bytes(*b"luts") {
            return Some(own.into_iter().map(table).collect());
        }
    }
    None
}
