//! What the pages of a TIFF file mean. Each program has its own convention, which has its own module here.

pub(super) mod electron;
#[cfg(test)]
pub(super) mod fuzz;
pub(super) mod imagej;
mod imagej_blocks;
mod lsm;
mod luts;
mod metamorph;
mod ome;
mod pyramid;
mod resolution;
pub(super) mod shaped;
mod slides;
mod unlike;

use super::axes::Axes;
use super::description::Description;
use super::dtype::Dtype;
use super::fault::{Fault, ReadResult};
use super::limits::{MAX_PAGES, MAX_PLANES, require_memory, require_memory_to_parse};
use super::page::Page;
use super::tiff::{self, LSM_INFO, TagReader};
use crate::note::Note;
use ::tiff::tags::Tag;
use electron::Micrograph;
use imagej_blocks::Blocks;
use slides::Scanner;
use std::fs::File;
use std::path::Path;

/// The peak memory of listing one page, in bytes: the lists of pages grow by doubling, and are copied once.
const LISTED_PAGE_BYTES: usize = 4 * size_of::<Page>();

/// One directory of a TIFF file. It is `None` for a thumbnail, a level of a pyramid or a transparency mask.
/// The fault of a page that cannot be read is kept, and reported only if that page is part of the image.
type ListedPage = Option<ReadResult<Page>>;

/// The pages of one image in a file, and what they mean.
#[derive(Debug)]
pub(super) struct Contents {
    /// The pages of the image, in the order of `axes`. All have the same size and type.
    pub pages: Vec<Page>,
    /// The same pages in each smaller level of a pyramid, largest first.
    pub levels: Vec<Vec<Page>>,
    pub axes: Axes,
    pub about: Description,
    /// Whether the pixels may hold a data bar that no tag tells of.
    pub may_have_bar: bool,
}

impl Contents {
    pub fn new(pages: Vec<Page>, axes: Axes) -> Self {
        let about = Description::new(pages[0].dtype, pages[0].colour, pages[0].interleaved() > 1);
        Self { pages, levels: Vec::new(), axes, about, may_have_bar: false }
    }

    /// The same contents, with a sentence on what was assumed of the axes.
    fn guessed(mut self, guess: Option<String>) -> Self {
        self.about.guess = guess;
        self
    }

    /// The contents of a file whose pages run along `axes`, slowest first.
    fn along(pages: Vec<Page>, axes: impl IntoIterator<Item = (char, usize)>) -> Self {
        let axes = Axes::new(axes.into_iter().chain([('S', pages[0].samples)]), pages[0].size);
        Self::new(pages, axes)
    }

    /// The contents of a file that says nothing of its axes. Its pages are taken to be slices.
    fn without_axes(pages: Vec<Page>) -> Self {
        let count = pages.len();
        let guess = format!("The file does not say what its {count} pages are, so they were assumed to be slices (Z).");
        Self::along(pages, [('Z', count)]).guessed((count > 1).then_some(guess))
    }
}

/// Reads the metadata of one series of a TIFF file of `len` bytes.
pub(super) fn read(file: &File, len: u64, path: &Path, series: Option<usize>) -> ReadResult<Contents> {
    let mut tags = TagReader::new(file, len)?;
    let mut first = tags.first_directory()?;
    let descriptions = tags.descriptions()?;
    descriptions.iter().try_for_each(|text| require_memory_to_parse("its description", text))?;
    let mut imagej = descriptions.iter().find_map(|text| imagej::Description::parse(text));
    let (pages, offsets) = list_pages(&mut tags, first.contains(LSM_INFO), imagej.is_some())?;
    let (blocks, mut notes) = (Blocks::read(&mut tags, &first), Vec::new());
    let reduced: Vec<u64> = pages.iter().zip(&offsets).filter(|(page, _)| page.is_none()).map(|(_, &at)| at).collect();

    let mut from_ome = None;
    if let Some(xml) = descriptions.iter().find(|text| ome::is_ome(text)) {
        from_ome = ome::arrange(xml, &path.file_name().unwrap_or_default().to_string_lossy(), &pages, series)?;
        if from_ome.is_none() {
            notes.push(Note::new("metadata_ignored", "The OME metadata is damaged or stale, and was ignored."));
        }
    }
    let scanner = descriptions.first().and_then(|text| Scanner::of(text)).filter(|_| from_ome.is_none());
    let mut contents = match (from_ome, scanner, tags.raw_entries(LSM_INFO)?.first()) {
        (Some(contents), ..) => contents,
        (_, Some(scanner), _) => match pages.into_iter().nth(offsets.len()) {
            Some(Some(Err(broken))) => return Err(broken),
            _ => scanner.arrange(&mut tags, &offsets, series)?,
        },
        (.., Some(&(_, at))) => lsm::arrange(&tags.bytes_at(at, lsm::INFO_BYTES)?, pages, len, series)?,
        _ => arrange(&mut tags, &descriptions, &blocks, full_size_pages(pages, usize::MAX)?, series)?,
    };
    require_whole(&contents.pages, len)?;
    contents.about.name_channels(&contents.axes);
    if contents.levels.is_empty() {
        contents.levels = pyramid::below(&mut tags, &contents.pages);
    }
    if contents.levels.is_empty() && contents.about.series.len() <= 1 && first.contains(Tag::TileOffsets) {
        contents.levels = pyramid::among(&mut tags, &contents.pages, &reduced, true);
    }

    let is_later = series.is_some_and(|index| index > 0);
    if is_later {
        (first, imagej) = (tags.directory(contents.pages[0].directory)?, None);
    }
    // The other pictures of a slide may repeat the resolution of its scan.
    let is_settled = contents.about.calibration.has_lengths() || (is_later && scanner.is_some());
    let micrograph = Micrograph::read(&mut tags, &first, contents.pages[0].size);
    match &micrograph {
        _ if is_settled => {}
        Some(own) => contents.about.calibration = own.calibration(),
        None => resolution::calibrate(&mut contents, &mut tags, &first, imagej.as_ref()),
    }
    if let Some(own) = micrograph.filter(|_| !contents.axes.is_transposed()) {
        (contents.about.bar_rows, contents.may_have_bar) = (own.bar_rows, own.bar_rows.is_none());
    }
    let is_indexed = imagej.as_ref().is_some_and(imagej::Description::is_indexed);
    luts::read(&mut contents, &mut tags, &first, &blocks, is_indexed);
    match imagej.as_ref().and_then(imagej::Description::density) {
        Some(imagej::Density::Signed) if contents.pages[0].dtype == Dtype::U16 => contents.about.zero = 32768.0,
        Some(_) => notes.push(Note::new(
            "density_ignored",
            "ImageJ's density calibration is ignored: intensities are the stored values.",
        )),
        None => {}
    }
    contents.about.notes.extend(notes);
    Ok(contents)
}

/// Arranges the pages of a file whose metadata can describe only one image: that of its first page.
fn arrange(
    tags: &mut TagReader,
    descriptions: &[String],
    blocks: &Blocks,
    pages: Vec<Page>,
    asked: Option<usize>,
) -> ReadResult<Contents> {
    let (pages, mut series) = unlike::choose(pages, asked)?;
    let index = asked.filter(|_| !series.is_empty()).unwrap_or(0);
    let mut contents = if index > 0 {
        let own = tags.directory(pages[0].directory)?;
        match shaped::Description::parse(&tags.text(&own, Tag::ImageDescription)?) {
            Some(shaped) => shaped.arrange(pages)?,
            None => Contents::without_axes(pages),
        }
    } else if let Some(description) = descriptions.iter().find_map(|text| imagej::Description::parse(text)) {
        let mut contents = description.arrange(pages)?;
        if contents.pages[0].samples == 1 {
            contents.about.slice_labels = blocks.slice_labels();
        }
        contents
    } else if let Some(shaped) = descriptions.iter().find_map(|text| shaped::Description::parse(text)) {
        shaped.arrange(pages)?
    } else {
        metamorph::arrange(tags, descriptions.first().map_or("", String::as_str), pages)?
    };
    if let Some(own) = series.get_mut(index) {
        own.shape = contents.axes.shape();
    }
    contents.about.series = series;
    Ok(contents)
}

/// Lists every directory of the file, and their offsets. Where their chain breaks, the list of pages ends with that
/// fault, which has no offset.
fn list_pages(tags: &mut TagReader, lsm: bool, imagej: bool) -> ReadResult<(Vec<ListedPage>, Vec<u64>)> {
    let (mut pages, mut offsets) = (Vec::new(), Vec::new());
    let walked = tags.walk(|tags, at, directory| {
        tags.hold(LISTED_PAGE_BYTES)?;
        let reduced = tags.number(directory, Tag::NewSubfileType)?.is_some_and(|kind| kind & 0b101 != 0)
            || tags.number(directory, Tag::SubfileType)? == Some(2);
        let only = pages.is_empty() && directory.next().is_none();
        pages.push((!reduced || only).then(|| tiff::page(tags, at, directory, lsm)));
        offsets.push(at);
        Ok(())
    });
    match walked {
        Err(fault) if pages.is_empty() => return Err(fault),
        Err(fault) => pages.push(Some(Err(fault))),
        Ok(()) => {}
    }
    // Past 4 GB, the pointer after ImageJ's first directory has wrapped round, and no more directories are needed.
    if imagej && tags.len > u32::MAX.into() && matches!(pages.get(1), Some(Some(Err(_)))) {
        pages.truncate(1);
    }
    Ok((pages, offsets))
}

/// The first `count` pages that are no thumbnails, or all if there are fewer. Each of them must be readable.
fn full_size_pages(pages: Vec<ListedPage>, count: usize) -> ReadResult<Vec<Page>> {
    let pages: Vec<Page> = pages.into_iter().flatten().take(count).collect::<ReadResult<_>>()?;
    if pages.is_empty() { Err(Fault::refused("the file holds only thumbnails")) } else { Ok(pages) }
}

/// The `count` pages of a stack whose first `page` alone has a directory. Their pixels lie one after another.
fn contiguous_pages(page: &Page, count: usize) -> ReadResult<Vec<Page>> {
    if count > MAX_PAGES {
        return Err(Fault::too_large(format!("it has {count} pages, and the limit is {MAX_PAGES}")));
    }
    require_memory("the list of its pages", (count * size_of::<Page>()) as u64)?;
    let bytes = page.chunks.iter().fold(0u64, |all, chunk| all.saturating_add(chunk.end - chunk.start));
    Ok((0..count as u64).map(|index| Page { shift: index.saturating_mul(bytes), ..page.clone() }).collect())
}

/// Requires that the pages are alike and not too many, and that all of their pixels are in the file.
fn require_whole(pages: &[Page], len: u64) -> ReadResult<()> {
    let planes = product([pages.len(), pages[0].samples]);
    if planes > MAX_PLANES {
        return Err(Fault::too_large(format!("it has {planes} planes, and the limit is {MAX_PLANES}")));
    }
    unlike::require_alike(pages)?;
    // Pages that share their chunks differ only in their shift, and the last has the largest.
    let distinct = pages.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.chunks, &b.chunks)).filter_map(<[Page]>::last);
    let ends = distinct.flat_map(|page| page.chunks.iter().map(|chunk| chunk.end.saturating_add(page.shift)));
    let Some(end) = ends.max().filter(|&end| end > len) else { return Ok(()) };
    let fault = Fault::truncated(format!("it has {len} bytes, and its pixels need {end}"));
    let cut = |(index, page): (usize, &Page)| {
        let chunk = page.chunks.iter().position(|chunk| chunk.end.saturating_add(page.shift) > len)?;
        Some(page.name_of(chunk, index))
    };
    // Only tiles are named: the strips of a stack may be too many to look through.
    let tile =
        pages.iter().enumerate().take_while(|(_, page)| page.shift == 0 && page.chunk_grid()[1] > 1).find_map(cut);
    Err(tile.into_iter().fold(fault, Fault::at))
}

/// The note on an acquisition that was stopped after `stored` of its `planned` time points.
fn stopped_early(stored: usize, planned: usize) -> Note {
    Note::new("series_incomplete", format!("The file holds {stored} of its {planned} time points."))
}

/// The product of lengths that a file claims. It saturates, since the lengths may be anything.
fn product(lengths: impl IntoIterator<Item = usize>) -> usize {
    lengths.into_iter().fold(1, usize::saturating_mul)
}
