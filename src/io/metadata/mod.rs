//! What the pages of a TIFF file mean. Each writer has its own convention, and each convention a file here.

#[cfg(test)]
mod fuzz;
pub(super) mod imagej;
mod lsm;
mod luts;
mod metamorph;
mod ome;
mod shaped;

use super::axes::Axes;
use super::calibration::Calibration;
use super::dtype::Dtype;
use super::fault::{CONVERT, Fault, Outcome};
use super::limits::MAX_PAGES;
use super::page::Page;
use super::tiff::{self, LSM_INFO, TagReader};
use ::tiff::Directory;
use ::tiff::tags::Tag;
use std::fs::File;
use std::path::Path;

/// All that is known of an image file before its pixels are read.
#[derive(Debug)]
pub(super) struct Contents {
    /// In the order of `axes`, and all of one size and type.
    pub pages: Vec<Page>,
    pub axes: Axes,
    /// What was assumed of the axes, where the file does not name them.
    pub guess: Option<String>,
    pub calibration: Calibration,
    /// What was assumed of the calibration.
    pub calibration_guess: Option<String>,
    pub channel_names: Vec<String>,
    /// The colours of an indexed PNG, or of ImageJ's 8-bit colour.
    pub palette: Option<Vec<[u8; 3]>>,
    /// The stored value that stands for 0.
    pub zero: f64,
    pub notes: Vec<String>,
}

impl Contents {
    pub fn new(pages: Vec<Page>, axes: Axes) -> Self {
        let (guess, calibration, calibration_guess, channel_names, palette, zero, notes) = Default::default();
        Self { pages, axes, guess, calibration, calibration_guess, channel_names, palette, zero, notes }
    }

    /// Pages that run along `axes`, slowest first.
    fn along(pages: Vec<Page>, axes: impl IntoIterator<Item = (char, usize)>) -> Self {
        let axes = Axes::new(axes.into_iter().chain([('S', pages[0].samples)]), pages[0].size);
        Self::new(pages, axes)
    }

    /// Pages of which nothing is known.
    fn bare(pages: Vec<Page>) -> Self {
        let count = pages.len();
        let guess = format!("The file does not say what its {count} pages are, so they were assumed to be slices (Z).");
        Self { guess: (count > 1).then_some(guess), ..Self::along(pages, [('Z', count)]) }
    }
}

pub(super) fn read(file: &File, len: u64, path: &Path) -> Outcome<Contents> {
    let mut tags = TagReader::new(file, len)?;
    let first = tags.first_directory()?;
    let descriptions = tags.descriptions()?;
    let imagej = descriptions.iter().find_map(|text| imagej::Description::parse(text));
    let (pages, mut notes) = (all_pages(&mut tags, first.contains(LSM_INFO), imagej.is_some())?, Vec::new());

    let mut from_ome = None;
    if let Some(xml) = descriptions.iter().find(|text| ome::is_ome(text)) {
        from_ome = ome::arrange(xml, &path.file_name().unwrap_or_default().to_string_lossy(), &pages)?;
        notes.extend(from_ome.is_none().then(|| "The OME metadata is damaged or stale, and was ignored.".into()));
    }
    let mut contents = match from_ome {
        Some(contents) => contents,
        None => {
            let pages = full_pages(pages)?;
            if let Some(&(_, at)) = tags.places(LSM_INFO)?.first() {
                lsm::arrange(&tags.bytes_at(at, lsm::INFO_BYTES)?, pages, len)?
            } else if let Some(description) = &imagej {
                description.arrange(pages)?
            } else if let Some(shaped) = descriptions.iter().find_map(|text| shaped::Description::parse(text)) {
                shaped.arrange(pages)?
            } else {
                metamorph::arrange(&mut tags, descriptions.first().map_or("", String::as_str), pages)?
            }
        }
    };
    require_whole(&contents.pages, len)?;

    if !contents.calibration.has_lengths() {
        calibrate(&mut contents, &mut tags, &first, imagej.as_ref());
    }
    luts::read(&mut contents, &mut tags, &first, imagej.as_ref().is_some_and(imagej::Description::is_indexed));
    match imagej.as_ref().and_then(imagej::Description::density) {
        Some(imagej::Density::Signed) if contents.pages[0].dtype == Dtype::U16 => contents.zero = 32768.0,
        Some(_) => notes.push("ImageJ's density calibration is ignored: intensities are the stored values.".into()),
        None => {}
    }
    contents.notes.extend(notes);
    Ok(contents)
}

/// Every directory of the file: `None` for a thumbnail, a level of a pyramid or a transparency mask.
fn all_pages(tags: &mut TagReader, lsm: bool, imagej: bool) -> Outcome<Vec<Option<Page>>> {
    let mut pages = Vec::new();
    let walked = tags.walk(|tags, directory| {
        let reduced = tags.number(directory, Tag::NewSubfileType)?.is_some_and(|kind| kind & 0b101 != 0)
            || tags.number(directory, Tag::SubfileType)? == Some(2);
        let only = pages.is_empty() && directory.next().is_none();
        pages.push((!reduced || only).then(|| tiff::page(tags, directory, lsm)).transpose()?);
        Ok(())
    });
    // Past 4 GB, the pointer after ImageJ's first directory has wrapped round, and no more are needed.
    if imagej && pages.len() == 1 && tags.len > u32::MAX.into() { Ok(pages) } else { walked.map(|()| pages) }
}

fn full_pages(pages: Vec<Option<Page>>) -> Outcome<Vec<Page>> {
    let pages: Vec<Page> = pages.into_iter().flatten().collect();
    if pages.is_empty() { Err(Fault::refused("the file holds only thumbnails")) } else { Ok(pages) }
}

/// `count` pages whose pixels follow those of the only one that has a directory.
fn following(page: &Page, count: usize) -> Outcome<Vec<Page>> {
    if count > MAX_PAGES {
        return Err(Fault::too_large(format!("it has {count} pages, and the limit is {MAX_PAGES}")));
    }
    let bytes = page.chunks.iter().fold(0u64, |all, chunk| all.saturating_add(chunk.end - chunk.start));
    Ok((0..count as u64).map(|index| Page { shift: index.saturating_mul(bytes), ..page.clone() }).collect())
}

/// Requires that the pages are alike, and that all of their pixels are in the file.
fn require_whole(pages: &[Page], len: u64) -> Outcome<()> {
    let kind = |page: &Page| (page.size, page.samples, page.dtype);
    if let Some(other) = pages.iter().position(|page| kind(page) != kind(&pages[0])) {
        let [first, odd] = [0, other].map(|index| {
            let ([height, width], samples, dtype) = kind(&pages[index]);
            format!("page {} is {width} x {height} x {samples} {}", index + 1, dtype.name())
        });
        let cause = format!("its pages differ in size or type ({first}, {odd}); to take one of them, {CONVERT}");
        return Err(Fault::refused(cause));
    }
    // Pages that share their chunks differ only in their shift, which rises.
    let distinct = pages.chunk_by(|a, b| std::sync::Arc::ptr_eq(&a.chunks, &b.chunks)).filter_map(<[Page]>::last);
    let ends = distinct.flat_map(|page| page.chunks.iter().map(|chunk| chunk.end.saturating_add(page.shift)));
    match ends.max() {
        Some(end) if end > len => Err(Fault::truncated(format!("it has {len} bytes, and its pixels need {end}"))),
        _ => Ok(()),
    }
}

/// Takes the size of a pixel from the resolution tags, in ImageJ's unit or else in their own.
fn calibrate(contents: &mut Contents, tags: &mut TagReader, first: &Directory, imagej: Option<&imagej::Description>) {
    let mut size = |tag| tags.fraction(first, tag).map(|per_unit| 1.0 / per_unit);
    let (x, y) = (size(Tag::XResolution), size(Tag::YResolution));
    let lengths = x.map(|x| [y.unwrap_or(x), x]);
    // 0 for no unit. The optimiser compares an `Option`'s unset payload ahead of time, which valgrind reports.
    let microns = match tags.number(first, Tag::ResolutionUnit) {
        Ok(Some(2)) => 25_400.0,
        Ok(Some(3)) => 1e4,
        _ => 0.0,
    };
    let standard = lengths.filter(|[_, x]| microns > 0.0 && *x != 1.0);
    let standard = standard.and_then(|[y, x]| Some((Calibration::microns(None, y * microns, x * microns)?, None)));
    let stack = contents.axes.shape().z > 1;
    let own = imagej.and_then(|description| description.calibration(lengths, microns, stack));
    let physical = own.as_ref().is_some_and(|own| own.0.micrometres().is_some());
    // A screen's resolution is what programs write when they know none.
    let is_screen = |(_, _, x): (_, _, f64)| [72.0, 96.0].iter().any(|dpi| (x * dpi / 25_400.0 - 1.0).abs() < 2e-4);
    let candidates = if physical { [own, standard] } else { [standard, own] };
    let found = candidates.into_iter().flatten().find(|found| !found.0.micrometres().is_some_and(is_screen));
    if let Some((calibration, guess)) = found {
        contents.calibration = Calibration { interval: contents.calibration.interval.take(), ..calibration };
        contents.calibration_guess = guess;
    }
}

/// The product of lengths that a file claims, which may be anything.
fn product(lengths: impl IntoIterator<Item = usize>) -> usize {
    lengths.into_iter().fold(1, usize::saturating_mul)
}
