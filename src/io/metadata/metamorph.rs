//! MetaMorph: STK stacks, described by private tags, and MetaSeries files, described by XML.

use super::{Contents, contiguous_pages, ome};
use crate::io::calibration::{Calibration, micrometres_in};
use crate::io::codecs::Codec;
use crate::io::fault::{CONVERT, Fault, ReadResult};
use crate::io::page::Page;
use crate::io::tiff::TagReader;
use tiff::tags::Tag;

/// The tag that holds pairs of a setting's number and its value or offset.
const SETTINGS: Tag = Tag::Unknown(33628);
/// The tag that holds six numbers for each plane. The first two are the distance to the next plane, as a fraction.
const PLANES: Tag = Tag::Unknown(33629);

/// Gives the pages MetaMorph's axes and calibration. The pages of any other program are taken to be slices.
pub(super) fn arrange(tags: &mut TagReader, description: &str, pages: Vec<Page>) -> ReadResult<Contents> {
    let (mut contents, spacing) = match tags.raw_entries(PLANES)?[..] {
        [(count @ 2.., at)] if pages.len() == 1 => {
            if pages[0].codec != Codec::None {
                return Err(Fault::refused(format!("compressed MetaMorph STK stacks are not read; {CONVERT}")));
            }
            let count = count.min(u32::MAX.into()) as usize;
            // The planes of a time series are no distance apart.
            let spacing = fraction(tags, at).map(f64::abs).filter(|distance| distance.is_normal());
            let axis = if spacing.is_some() { 'Z' } else { 'T' };
            (Contents::along(contiguous_pages(&pages[0], count)?, [(axis, count)]), spacing)
        }
        _ => (Contents::without_axes(pages), None),
    };
    if let Some([y, x]) = stk_pixel(tags).or_else(|| metaseries_pixel(description)) {
        contents.about.calibration = Calibration::microns(spacing, y, x).unwrap_or_default();
    }
    Ok(contents)
}

/// Reads `count` little-endian 32-bit numbers at an offset.
fn read_u32s(tags: &mut TagReader, at: u64, count: u64) -> Option<Vec<u32>> {
    let bytes = tags.bytes_at(at, count.checked_mul(4)?).ok()?;
    Some(bytes.as_chunks().0.iter().map(|&long| u32::from_le_bytes(long)).collect())
}

fn fraction(tags: &mut TagReader, at: u64) -> Option<f64> {
    read_u32s(tags, at, 2).map(|parts| f64::from(parts[0] as i32) / f64::from(parts[1] as i32))
}

/// The height and width of a pixel in micrometres, from the settings of an STK file.
fn stk_pixel(tags: &mut TagReader) -> Option<[f64; 2]> {
    let (count, at) = *tags.raw_entries(SETTINGS).ok()?.first()?;
    let settings = read_u32s(tags, at, count.checked_mul(2)?)?;
    let setting = |number| settings.chunks_exact(2).find(|pair| pair[0] == number).map(|pair| u64::from(pair[1]));
    let (calibrated, x, y, unit) = (setting(3)? != 0, setting(4)?, setting(5)?, setting(6)?);
    let len = read_u32s(tags, unit, 1)?[0].min(64);
    let unit: String = tags.bytes_at(unit + 4, len.into()).ok()?.into_iter().map(char::from).collect();
    let scale = micrometres_in(unit.split('\0').next()?).filter(|_| calibrated)?;
    Some([fraction(tags, y)? * scale, fraction(tags, x)? * scale])
}

/// The height and width of a pixel in micrometres, from the description of a MetaSeries file.
pub(super) fn metaseries_pixel(description: &str) -> Option<[f64; 2]> {
    let document = description.starts_with("<MetaData>").then(|| ome::parse(description))??;
    let value = |key: &str| {
        let id = format!("spatial-calibration-{key}");
        document.descendants().find(|node| node.attribute("id") == Some(&id))?.attribute("value")
    };
    let scale = micrometres_in(value("units")?).filter(|_| value("state") == Some("on"))?;
    Some([value("y")?.parse::<f64>().ok()? * scale, value("x")?.parse::<f64>().ok()? * scale])
}
