//! Scanning electron microscopes of FEI (now Thermo Fisher) and Zeiss. They state the size of a pixel in tags of their
//! own, and draw a bar of data along the bottom of the picture. Their resolution tags are meant for printing.

use super::ome;
use crate::io::calibration::{Calibration, micrometres_in};
use crate::io::tiff::TagReader;
use std::fs::File;
use std::path::Path;
use tiff::Directory;
use tiff::tags::Tag;

/// FEI's tags of `key=value` lines under `[headings]`.
const FEI: [Tag; 2] = [Tag::Unknown(34680), Tag::Unknown(34682)];
/// FEI's tag of XML, which the Phenom desktop microscopes write.
const PHENOM: Tag = Tag::Unknown(34683);
/// Zeiss's tag, in which the line after each key reads `Caption = value unit`.
const ZEISS: Tag = Tag::Unknown(34118);

/// What a microscope says of its picture.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Micrograph {
    /// The height and width of a pixel in micrometres.
    pixel: Option<[f64; 2]>,
    /// The rows of the data bar. `None` where only the pixels show it.
    pub bar_rows: Option<usize>,
}

/// Whether a file has the tags of an electron microscope. Only its first directory is read, so this is quick.
pub(crate) fn is_micrograph(path: &Path) -> bool {
    let first = || {
        // Opening a pipe would wait for its writer.
        let file = path.is_file().then(|| File::open(path))?.ok()?;
        TagReader::new(&file, file.metadata().ok()?.len()).ok()?.first_directory().ok()
    };
    first().is_some_and(|first| FEI.into_iter().chain([PHENOM, ZEISS]).any(|tag| first.contains(tag)))
}

impl Micrograph {
    /// What the tags of a page of this height and width say, if a microscope wrote any.
    pub fn read(tags: &mut TagReader, directory: &Directory, size: [usize; 2]) -> Option<Self> {
        let mut text = |tag| tags.text(directory, tag).ok().filter(|text| !text.is_empty());
        let fei = FEI.into_iter().filter_map(&mut text).collect::<Vec<_>>().join("\n");
        let found = Self::of_fei(&fei, size).or_else(|| Self::of_phenom(&text(PHENOM)?, size));
        found.or_else(|| Some(Self::of_zeiss(&text(ZEISS)?, size)))
    }

    pub fn calibration(&self) -> Calibration {
        self.pixel.and_then(|[y, x]| Calibration::microns(None, y, x)).unwrap_or_default()
    }

    pub fn of_fei(text: &str, [height, width]: [usize; 2]) -> Option<Self> {
        let number = |heading: &str, key: &str| {
            let lines = text.lines().map(str::trim).skip_while(|line| *line != heading).skip(1);
            let mut entries = lines.take_while(|line| !line.starts_with('[')).filter_map(|line| line.split_once('='));
            entries.find(|entry| entry.0.trim() == key)?.1.trim().parse::<f64>().ok()
        };
        let [rows, columns] = ["ResolutionY", "ResolutionX"].map(|key| number("[Image]", key));
        let [y, x] = ["PixelHeight", "PixelWidth"].map(|key| number("[Scan]", key).map(|metres| metres * 1e6));
        if columns.is_some_and(|columns| columns != width as f64) {
            // The picture was cropped or resized, and nothing tells which.
            return Some(Self { pixel: None, bar_rows: Some(0) });
        }
        // The bar lies below the scanned rows, and the tags stay as they are if it is cut off.
        let bar = rows.map(|rows| height as f64 - rows).or(number("[PrivateFei]", "DatabarHeight"));
        let pixel = x.map(|x| [y.unwrap_or(x), x]);
        (pixel.is_some() || bar.is_some()).then(|| Self { pixel, bar_rows: Some(plausible_bar(bar, height)) })
    }

    pub fn of_phenom(xml: &str, [height, width]: [usize; 2]) -> Option<Self> {
        let document = ome::parse(xml).filter(|document| document.root_element().has_tag_name("FeiImage"))?;
        let number = |node: roxmltree::Node| node.text()?.trim().parse::<f64>().ok();
        let child = |name| ome::children(document.root_element(), name).next();
        let length = |name| child(name).and_then(|node| Some(number(node)? * micrometres_in(node.attribute("unit")?)?));
        // The bar lies below a scan that is square on most models, so a square picture has lost it.
        let bar = child("databarHeight").and_then(number).filter(|_| height != width);
        let pixel = length("pixelWidth").map(|x| [length("pixelHeight").unwrap_or(x), x]);
        Some(Self { pixel, bar_rows: Some(plausible_bar(bar, height)) })
    }

    pub fn of_zeiss(text: &str, [_, width]: [usize; 2]) -> Self {
        let value =
            |key: &str| Some(text.lines().skip_while(|line| line.trim() != key).nth(1)?.split_once('=')?.1.trim());
        let length = |key: &str| {
            let (number, unit) = value(key)?.split_once(' ')?;
            Some(number.replace(',', ".").parse::<f64>().ok()? * micrometres_in(unit)?)
        };
        let columns = value("DP_IMAGE_STORE").and_then(|size| size.split('*').next()?.trim().parse::<usize>().ok());
        // The key `AP_PIXEL_SIZE` is for a picture of 1024 columns, whatever the true number, and so is not used.
        let pixel = length("AP_IMAGE_PIXEL_SIZE").or_else(|| Some(length("AP_WIDTH")? / width as f64));
        let is_as_scanned = columns.is_none_or(|columns| columns == width);
        Self { pixel: pixel.filter(|_| is_as_scanned).map(|size| [size; 2]), bar_rows: None }
    }
}

/// The rows of a data bar, or 0 unless it takes up less than half of the picture.
fn plausible_bar(rows: Option<f64>, height: usize) -> usize {
    rows.filter(|&rows| rows < height as f64 / 2.0).unwrap_or(0.0) as usize
}
