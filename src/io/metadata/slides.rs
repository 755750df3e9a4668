//! Scanned slides: Aperio's SVS and Akoya's QPTIFF. Their directories hold the scan, the levels of its pyramid, and
//! pictures such as a thumbnail and the label. Only a page's description and layout tell which it is.

use super::{Contents, ome, pyramid};
use crate::io::axes::Axes;
use crate::io::calibration::Calibration;
use crate::io::codecs::Codec;
use crate::io::description::{Series, choose_series};
use crate::io::fault::{Fault, ReadResult};
use crate::io::page::Page;
use crate::io::tiff::{self, TagReader};
use ::tiff::tags::Tag;

/// The compression number under which Aperio stores YCbCr. Other writers store RGB under it.
const APERIO_YCBCR: u64 = 33003;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Scanner {
    Aperio,
    Akoya,
}

/// What a page of a slide shows.
#[derive(PartialEq, Eq)]
enum Part {
    /// The scan at full size, with the name of its channel.
    Scan(String),
    Level,
    /// Another picture, with its name.
    Picture(String),
}

impl Scanner {
    /// The scanner that wrote a file, by the description of its first page.
    pub fn of(description: &str) -> Option<Self> {
        let is_akoya = description.contains("<PerkinElmer-QPI-ImageDescription");
        description.starts_with("Aperio").then_some(Self::Aperio).or(is_akoya.then_some(Self::Akoya))
    }

    /// Picks the pages of one series from the directories at `offsets`. The first series is the scan.
    pub fn arrange(self, tags: &mut TagReader, offsets: &[u64], asked: Option<usize>) -> ReadResult<Contents> {
        let first = self.page(tags, offsets[0])?;
        let (mut scan, mut names, mut levels, mut pictures) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        for &at in offsets {
            let directory = tags.directory(at)?;
            let mut number = |tag| Ok::<_, Fault>(tags.number(&directory, tag)?.unwrap_or(1).min(1 << 32) as usize);
            let (size, samples) =
                ([number(Tag::ImageLength)?, number(Tag::ImageWidth)?], number(Tag::SamplesPerPixel)?);
            let text = tags.text(&directory, Tag::ImageDescription)?;
            let is_full_size = (size, samples) == (first.size, first.samples);
            match self.part(&text, is_full_size, directory.contains(Tag::TileOffsets)) {
                Part::Scan(name) => (scan.push(self.page(tags, at)?), names.push(name)).0,
                Part::Level => levels.push(at),
                Part::Picture(name) => {
                    pictures.push((at, Series { name, shape: Axes::new([('S', samples)], size).shape() }));
                }
            }
        }
        if scan.is_empty() {
            return Err(Fault::refused("the file holds only thumbnails"));
        }
        // Further pages of a scan are channels for Akoya, and planes of focus for Aperio.
        let axis = (if self == Self::Akoya { 'C' } else { 'Z' }, scan.len());
        let mut contents = Contents::along(scan, [axis]);
        let mut series = vec![Series { name: "scan".into(), shape: contents.axes.shape() }];
        series.extend(pictures.iter().map(|picture| picture.1.clone()));
        if let Some(picture) = choose_series(asked, series.len())?.checked_sub(1) {
            contents = Contents::along(vec![self.page(tags, pictures[picture].0)?], []);
        } else {
            contents.levels = pyramid::among(tags, &contents.pages, &levels, false);
            contents.levels.iter_mut().flatten().try_for_each(|page| self.mend(tags, page))?;
            match self {
                Self::Aperio => contents.about.calibration = aperio_calibration(tags, offsets[0])?,
                Self::Akoya if first.samples == 1 => contents.about.channel_names = names,
                Self::Akoya => {}
            }
        }
        contents.about.series = series;
        Ok(contents)
    }

    fn part(self, description: &str, is_full_size: bool, is_tiled: bool) -> Part {
        if self == Self::Aperio {
            let second_line = description.lines().nth(1).unwrap_or_default();
            return match ["label", "macro"].into_iter().find(|name| second_line.starts_with(name)) {
                Some(name) => Part::Picture(name.into()),
                None if is_full_size => Part::Scan(String::new()),
                None if is_tiled => Part::Level,
                None => Part::Picture("thumbnail".into()),
            };
        }
        let document = ome::parse(description);
        let field = |name| {
            let text = ome::children(document.as_ref()?.root_element(), name).next()?.text()?.trim();
            (!text.is_empty()).then(|| text.to_string())
        };
        match field("ImageType").as_deref() {
            // In a scan of many cycles, the name is that of a filter, which several markers share.
            None | Some("FullResolution") if is_full_size => {
                Part::Scan(field("Biomarker").or_else(|| field("Name")).unwrap_or_default())
            }
            None | Some("ReducedResolution") => Part::Level,
            Some(other) => Part::Picture(other.to_lowercase()),
        }
    }

    fn page(self, tags: &mut TagReader, at: u64) -> ReadResult<Page> {
        let directory = tags.directory(at)?;
        let mut page = tiff::page(tags, at, &directory, false)?;
        self.mend(tags, &mut page).map(|()| page)
    }

    /// Gives a page the colours that the scanner means by its compression number.
    fn mend(self, tags: &mut TagReader, page: &mut Page) -> ReadResult<()> {
        if let (Self::Aperio, Codec::Jpeg2000 { ycbcr, .. }) = (self, &mut page.codec) {
            let directory = tags.directory(page.directory)?;
            *ycbcr |= tags.number(&directory, Tag::Compression)? == Some(APERIO_YCBCR);
        }
        Ok(())
    }
}

fn aperio_calibration(tags: &mut TagReader, at: u64) -> ReadResult<Calibration> {
    let directory = tags.directory(at)?;
    let size = microns_per_pixel(&tags.text(&directory, Tag::ImageDescription)?);
    Ok(size.and_then(|size| Calibration::microns(None, size, size)).unwrap_or_default())
}

/// The field `MPP` of Aperio's description. Scanners in some countries write a decimal comma.
pub(super) fn microns_per_pixel(description: &str) -> Option<f64> {
    let (_, value) =
        description.split('|').filter_map(|field| field.split_once('=')).find(|it| it.0.trim() == "MPP")?;
    value.split(';').next()?.trim().replace(',', ".").parse().ok()
}
