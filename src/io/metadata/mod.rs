//! What the pages of a TIFF file mean. Each program has its own convention, which has its own module here.

#[cfg(test)]
mod fuzz;
pub(super) mod imagej;
mod imagej_blocks;
mod lsm;
mod luts;
mod metamorph;
mod ome;
mod shaped;

use super::axes::Axes;
use super::calibration::Calibration;
use super::dtype::Dtype;
use super::fault::{CONVERT, Fault, ReadResult};
use super::limits::{MAX_PAGES, MAX_PLANES, require_memory, require_memory_to_parse};
use super::page::Page;
use super::tiff::{self, LSM_INFO, TagReader};
use crate::channels::names_in_slice_labels;
use crate::note::Note;
use ::tiff::Directory;
use ::tiff::tags::Tag;
use imagej_blocks::Blocks;
use std::fs::File;
use std::path::Path;

/// The peak memory of listing one page, in bytes: the lists of pages grow by doubling, and are copied once.
const LISTED_PAGE_BYTES: usize = 4 * size_of::<Page>();

/// One directory of a TIFF file. It is `None` for a thumbnail, a level of a pyramid or a transparency mask.
/// The fault of a page that cannot be read is kept, and reported only if that page is part of the image.
type ListedPage = Option<ReadResult<Page>>;

/// All that is known of an image file before its pixels are read.
#[derive(Debug)]
pub(super) struct Contents {
    /// The pages of the image, in the order of `axes`. All have the same size and type.
    pub pages: Vec<Page>,
    pub axes: Axes,
    /// A sentence on what was assumed of the axes, where the file does not name them.
    pub guess: Option<String>,
    pub calibration: Calibration,
    /// A sentence on what was assumed of the calibration.
    pub calibration_guess: Option<String>,
    pub channel_names: Vec<String>,
    /// ImageJ's label of each page, for as many pages as have one.
    slice_labels: Vec<String>,
    /// The colours of an indexed PNG, or of ImageJ's 8-bit colour.
    pub palette: Option<Vec<[u8; 3]>>,
    /// The stored value that stands for 0.
    pub zero: f64,
    /// What was ignored or left out in reading the file.
    pub notes: Vec<Note>,
}

impl Contents {
    pub fn new(pages: Vec<Page>, axes: Axes) -> Self {
        let (guess, calibration, calibration_guess, channel_names, palette, zero, notes) = Default::default();
        let slice_labels = Vec::new();
        Self { pages, axes, guess, calibration, calibration_guess, channel_names, slice_labels, palette, zero, notes }
    }

    /// Takes the names of the channels from the slice labels, if the file has any. They depend on the axes.
    pub fn name_channels(&mut self) {
        if self.slice_labels.is_empty() || self.pages[0].samples > 1 {
            return;
        }
        let (axes, shape) = (&self.axes, self.axes.shape());
        let label = |section: usize, channel: usize| {
            self.slice_labels.get(axes.plane([section / shape.z, channel, section % shape.z])).map(String::as_str)
        };
        self.channel_names = names_in_slice_labels(shape.c, shape.t * shape.z, label);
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
        Self { guess: (count > 1).then_some(guess), ..Self::along(pages, [('Z', count)]) }
    }
}

/// Reads the metadata of a TIFF file of `len` bytes.
pub(super) fn read(file: &File, len: u64, path: &Path) -> ReadResult<Contents> {
    let mut tags = TagReader::new(file, len)?;
    let first = tags.first_directory()?;
    let descriptions = tags.descriptions()?;
    descriptions.iter().try_for_each(|text| require_memory_to_parse("its description", text))?;
    let imagej = descriptions.iter().find_map(|text| imagej::Description::parse(text));
    let pages = list_pages(&mut tags, first.contains(LSM_INFO), imagej.is_some())?;
    let (blocks, mut notes) = (Blocks::read(&mut tags, &first), Vec::new());

    let mut from_ome = None;
    if let Some(xml) = descriptions.iter().find(|text| ome::is_ome(text)) {
        from_ome = ome::arrange(xml, &path.file_name().unwrap_or_default().to_string_lossy(), &pages)?;
        if from_ome.is_none() {
            notes.push(Note::new("metadata_ignored", "The OME metadata is damaged or stale, and was ignored."));
        }
    }
    let mut contents = match (from_ome, tags.raw_entries(LSM_INFO)?.first()) {
        (Some(contents), _) => contents,
        (None, Some(&(_, at))) => lsm::arrange(&tags.bytes_at(at, lsm::INFO_BYTES)?, pages, len)?,
        (None, None) => {
            let pages = full_size_pages(pages, usize::MAX)?;
            if let Some(description) = &imagej {
                Contents { slice_labels: blocks.slice_labels(), ..description.arrange(pages)? }
            } else if let Some(shaped) = descriptions.iter().find_map(|text| shaped::Description::parse(text)) {
                shaped.arrange(pages)?
            } else {
                metamorph::arrange(&mut tags, descriptions.first().map_or("", String::as_str), pages)?
            }
        }
    };
    require_whole(&contents.pages, len)?;
    contents.name_channels();

    if !contents.calibration.has_lengths() {
        calibrate(&mut contents, &mut tags, &first, imagej.as_ref());
    }
    let is_indexed = imagej.as_ref().is_some_and(imagej::Description::is_indexed);
    luts::read(&mut contents, &mut tags, &first, &blocks, is_indexed);
    match imagej.as_ref().and_then(imagej::Description::density) {
        Some(imagej::Density::Signed) if contents.pages[0].dtype == Dtype::U16 => contents.zero = 32768.0,
        Some(_) => notes.push(Note::new(
            "density_ignored",
            "ImageJ's density calibration is ignored: intensities are the stored values.",
        )),
        None => {}
    }
    contents.notes.extend(notes);
    Ok(contents)
}

/// Lists every directory of the file. Where their chain breaks, the list ends with that fault in place of a page.
fn list_pages(tags: &mut TagReader, lsm: bool, imagej: bool) -> ReadResult<Vec<ListedPage>> {
    let mut pages = Vec::new();
    let walked = tags.walk(|tags, directory| {
        tags.hold(LISTED_PAGE_BYTES)?;
        let reduced = tags.number(directory, Tag::NewSubfileType)?.is_some_and(|kind| kind & 0b101 != 0)
            || tags.number(directory, Tag::SubfileType)? == Some(2);
        let only = pages.is_empty() && directory.next().is_none();
        pages.push((!reduced || only).then(|| tiff::page(tags, directory, lsm)));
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
    Ok(pages)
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
    let kind = |page: &Page| (page.size, page.samples, page.dtype);
    if let Some(other) = pages.iter().position(|page| kind(page) != kind(&pages[0])) {
        let [first, odd] = [0, other].map(|index| {
            let ([height, width], samples, dtype) = kind(&pages[index]);
            format!("page {} is {width} x {height} x {samples} {}", index + 1, dtype.name())
        });
        let cause = format!("its pages differ in size or type ({first}, {odd}); to take one of them, {CONVERT}");
        return Err(Fault::refused(cause));
    }
    // Pages that share their chunks differ only in their shift, and the last has the largest.
    let distinct = pages.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.chunks, &b.chunks)).filter_map(<[Page]>::last);
    let ends = distinct.flat_map(|page| page.chunks.iter().map(|chunk| chunk.end.saturating_add(page.shift)));
    match ends.max() {
        Some(end) if end > len => Err(Fault::truncated(format!("it has {len} bytes, and its pixels need {end}"))),
        _ => Ok(()),
    }
}

/// Takes the size of a pixel from the resolution tags, in ImageJ's unit or else in the unit of those tags.
fn calibrate(contents: &mut Contents, tags: &mut TagReader, first: &Directory, imagej: Option<&imagej::Description>) {
    let mut size = |tag| tags.fraction(first, tag).map(|per_unit| 1.0 / per_unit);
    let (x, y) = (size(Tag::XResolution), size(Tag::YResolution));
    let lengths = x.map(|x| [y.unwrap_or(x), x]);
    // The tags' unit in micrometres, or 0 if they have none. With an `Option` here, the optimised code compares
    // the unset payload of `None`, which valgrind reports.
    let microns = match tags.number(first, Tag::ResolutionUnit) {
        Ok(Some(2)) => 25_400.0,
        Ok(Some(3)) => 1e4,
        _ => 0.0,
    };
    let standard = lengths.filter(|[_, x]| microns > 0.0 && *x != 1.0);
    let standard = standard.and_then(|[y, x]| Some((Calibration::microns(None, y * microns, x * microns)?, None)));
    let stack = contents.axes.shape().z > 1;
    let from_imagej = imagej.and_then(|description| description.calibration(lengths, microns, stack));
    let physical = from_imagej.as_ref().is_some_and(|found| found.0.micrometres().is_some());
    // A screen's resolution is what programs write when they know none.
    let is_screen = |(_, _, x): (_, _, f64)| [72.0, 96.0].iter().any(|dpi| (x * dpi / 25_400.0 - 1.0).abs() < 2e-4);
    let candidates = if physical { [from_imagej, standard] } else { [standard, from_imagej] };
    let found = candidates.into_iter().flatten().find(|found| !found.0.micrometres().is_some_and(is_screen));
    if let Some((calibration, guess)) = found {
        contents.calibration = Calibration { interval: contents.calibration.interval.take(), ..calibration };
        contents.calibration_guess = guess;
    }
}

/// The note on an acquisition that was stopped after `stored` of its `planned` time points.
fn stopped_early(stored: usize, planned: usize) -> Note {
    Note::new("series_incomplete", format!("The file holds {stored} of its {planned} time points."))
}

/// The product of lengths that a file claims. It saturates, since the lengths may be anything.
fn product(lengths: impl IntoIterator<Item = usize>) -> usize {
    lengths.into_iter().fold(1, usize::saturating_mul)
}
