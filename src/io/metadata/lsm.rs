//! Zeiss LSM: a binary block of dimensions, and one page for each slice of each time point.

use super::{Contents, ListedPage, full_size_pages, product};
use crate::io::calibration::Calibration;
use crate::io::description::{Series, choose_series, first_series_only};
use crate::io::fault::{Fault, ReadResult};
use crate::io::page::Page;

/// The length of the part of Zeiss's block that is read.
pub(super) const INFO_BYTES: u64 = 120;

/// Gives the pages the axes and calibration of the block `info`. `len` is the length of the file.
/// Each stage position or tile of a mosaic is a series.
pub(super) fn arrange(info: &[u8], pages: Vec<ListedPage>, len: u64, asked: Option<usize>) -> ReadResult<Contents> {
    if info.len() < INFO_BYTES as usize || !info.starts_with(b"LI") {
        return Ok(Contents::without_axes(full_size_pages(pages, usize::MAX)?));
    }
    let count = |at: usize| u32::from_le_bytes(info.as_chunks().0[at / 4]).max(1) as usize;
    let real = |at: usize| f64::from_le_bytes(info.as_chunks().0[at / 8]);
    let (z, t) = (count(16), count(24));
    let (claimed, stored) = (product([t, z]), pages.iter().flatten().count());
    // Scans of a line or a point have their depth or time along the rows of one page.
    let is_line_scan = matches!(info[88], 1 | 2 | 4 | 5 | 9 | 10);
    let positions = if is_line_scan { 1 } else { (stored / claimed).max(1) };
    let before = choose_series(asked, positions)? * claimed;
    let mut pages = full_size_pages(pages, if is_line_scan { usize::MAX } else { before + claimed })?;
    if stored < claimed && !is_line_scan {
        return Err(Fault::truncated(format!("it holds {stored} of its {claimed} LSM planes")));
    }
    if len > u32::MAX.into() {
        unwrap_offsets(&mut pages);
    }
    if is_line_scan {
        return Ok(Contents::without_axes(pages));
    }
    let mut contents = Contents::along(pages.split_off(before), [('T', t), ('Z', z)]);
    contents.about.series = vec![Series { name: String::new(), shape: contents.axes.shape() }; positions];
    contents.about.notes.extend(first_series_only(asked, positions));
    let [x, y, spacing] = [40, 48, 56].map(|at| real(at) * 1e6);
    let interval = Some(real(112)).filter(|seconds| seconds.is_normal()).map(|seconds| (seconds, "sec".into()));
    let lengths = Calibration::microns((z > 1).then_some(spacing), y, x).unwrap_or_default();
    contents.about.calibration = Calibration { interval, ..lengths };
    Ok(contents)
}

/// Restores the offsets of a file past 4 GB, of which only 32 bits are stored. The strips are in order,
/// so an offset that is lower than the one before has wrapped round.
fn unwrap_offsets(pages: &mut [Page]) {
    let (mut last, mut carry) = (0, 0u64);
    for page in pages {
        let unwrapped = page.chunks.iter().map(|chunk| {
            carry += u64::from(chunk.start < last) << 32;
            last = chunk.start;
            chunk.start.saturating_add(carry)..chunk.end.saturating_add(carry)
        });
        page.chunks = unwrapped.collect();
    }
}
