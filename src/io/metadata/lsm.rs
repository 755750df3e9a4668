//! Zeiss LSM: a binary block of dimensions, and one page for each slice of each time point.

use super::{Contents, product};
use crate::io::calibration::Calibration;
use crate::io::fault::{Fault, Outcome};
use crate::io::page::Page;

/// The part of the block that is read.
pub(super) const INFO_BYTES: u64 = 120;

pub(super) fn arrange(info: &[u8], mut pages: Vec<Page>, len: u64) -> Outcome<Contents> {
    if info.len() < INFO_BYTES as usize || !info.starts_with(b"LI") {
        return Ok(Contents::bare(pages));
    }
    let count = |at: usize| u32::from_le_bytes(info.as_chunks().0[at / 4]).max(1) as usize;
    let real = |at: usize| f64::from_le_bytes(info.as_chunks().0[at / 8]);
    let (z, t) = (count(16), count(24));
    let (claimed, stored) = (product([t, z]), pages.len());
    // Scans of a line or a point have their depth or time along the rows of one page.
    let flat = matches!(info[88], 1 | 2 | 4 | 5 | 9 | 10);
    if stored < claimed && !flat {
        return Err(Fault::truncated(format!("it holds {stored} of its {claimed} LSM planes")));
    }
    if len > u32::MAX.into() {
        unwrap_offsets(&mut pages);
    }
    if flat {
        return Ok(Contents::bare(pages));
    }
    pages.truncate(claimed);
    let mut contents = Contents::along(pages, [('T', t), ('Z', z)]);
    if stored > claimed {
        contents.notes.push("The file holds several positions or tiles, and only the first is read.".into());
    }
    let [x, y, spacing] = [40, 48, 56].map(|at| real(at) * 1e6);
    let interval = Some(real(112)).filter(|seconds| seconds.is_normal()).map(|seconds| (seconds, "sec".into()));
    let lengths = Calibration::microns((z > 1).then_some(spacing), y, x).unwrap_or_default();
    contents.calibration = Calibration { interval, ..lengths };
    Ok(contents)
}

/// Offsets have 32 bits even in a larger file. The strips are in order, so each fall is a wrap.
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
