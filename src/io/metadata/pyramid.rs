//! The smaller copies of an image in a TIFF file. A level that cannot be read is left out, since it holds nothing new.

use super::require_whole;
use crate::io::fault::ReadResult;
use crate::io::page::Page;
use crate::io::tiff::{self, TagReader};
use ::tiff::tags::Tag;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// The most levels that are looked for.
const MAX_LEVELS: usize = 32;
/// The bit of the tag NewSubfileType that marks a transparency mask.
const MASK: u64 = 0b100;

/// The levels that hang from the pages' own directories, as in OME-TIFF.
pub(super) fn below(tags: &mut TagReader, pages: &[Page]) -> Vec<Vec<Page>> {
    let mut reduced = Vec::new();
    // Copies of one page have no directories of their own.
    for page in pages.iter().filter(|page| page.shift == 0) {
        let offsets = tags.directory(page.directory).and_then(|own| tags.numbers(&own, Tag::SubIfd));
        match offsets {
            Ok(offsets) if !offsets.is_empty() => reduced.extend(offsets.into_iter().take(MAX_LEVELS)),
            _ => return Vec::new(),
        }
    }
    among(tags, pages, &reduced, false)
}

/// The levels among the directories at some `offsets`, largest first. A level has a smaller copy of each of `pages`.
/// With `tiled_only`, pages of strips are taken for thumbnails, which may be adjusted for viewing.
pub(super) fn among(tags: &mut TagReader, pages: &[Page], offsets: &[u64], tiled_only: bool) -> Vec<Vec<Page>> {
    let mut read = |at| -> ReadResult<_> {
        let directory = tags.directory(at)?;
        let is_mask = tags.number(&directory, Tag::NewSubfileType)?.is_some_and(|kind| kind & MASK != 0);
        let is_wanted = !is_mask && (!tiled_only || directory.contains(Tag::TileOffsets));
        is_wanted.then(|| tiff::page(tags, at, &directory, false)).transpose()
    };
    let mut by_size: BTreeMap<_, Vec<Page>> = BTreeMap::new();
    for page in offsets.iter().filter_map(|&at| read(at).ok()?).filter(|page| is_reduced(page, &pages[0])) {
        by_size.entry(Reverse(page.size)).or_default().push(page);
    }
    let is_whole = |level: &Vec<Page>| level.len() == pages.len() && require_whole(level, tags.len).is_ok();
    by_size.into_values().filter(is_whole).take(MAX_LEVELS).collect()
}

/// Whether `page` is like `full`, but smaller by one factor along both axes, give or take two pixels.
fn is_reduced(page: &Page, full: &Page) -> bool {
    let ([rows, columns], [height, width]) = (page.size, full.size);
    let is_smaller = rows <= height && columns <= width && page.size != full.size;
    let is_similar = (rows * width).abs_diff(columns * height) <= 2 * height.max(width);
    is_smaller && is_similar && (page.samples, page.dtype) == (full.samples, full.dtype)
}
