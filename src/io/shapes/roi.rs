//! Reads ImageJ's `.roi` format, as `ij.io.RoiDecoder` lays it out. All numbers are big-endian.

use super::drawing::{Drawing, Position, Ring};
use crate::io::fault::{Fault, ReadResult};
use crate::io::limits::require_memory;

pub(super) const SIGNATURE: &[u8] = b"Iout";
/// The most memory that reading takes for each byte of a ROI. Each curve of a path becomes many corners.
pub(super) const READ_BYTES: u64 = 64;
const HEADER_BYTES: usize = 64;
/// A curve of a path becomes this many straight lines.
const CURVE_STEPS: usize = 32;

// The types of ROI that have an area. A composite ROI has a path, whatever its type.
const POLYGON: u8 = 0;
const RECTANGLE: u8 = 1;
const OVAL: u8 = 2;
const FREEHAND: u8 = 7;
const TRACED: u8 = 8;
// The subtypes of a rectangle that is no area.
const TEXT: u16 = 1;
const IMAGE: u16 = 4;
// The flags among the options.
const SPLINE_FIT: u16 = 1;
const SUB_PIXEL: u16 = 128;

struct Roi<'a>(&'a [u8]);

/// Adds the ROI of a file.
pub(super) fn add(drawing: &mut Drawing, bytes: &[u8]) -> ReadResult<()> {
    if !bytes.starts_with(SIGNATURE) {
        return Err(Fault::refused("it is no ImageJ ROI"));
    }
    require_memory("its outline", READ_BYTES * bytes.len() as u64)?;
    let (roi, cut) = (Roi(bytes), || Fault::truncated("the ROI ends early"));
    let (rings, position) = roi.rings().zip(roi.position()).ok_or_else(cut)?;
    drawing.smoothed += usize::from(!rings.is_empty() && roi.has_option(SPLINE_FIT));
    drawing.add(rings, position)
}

impl Roi<'_> {
    fn bytes<const N: usize>(&self, at: usize) -> Option<[u8; N]> {
        self.0.get(at..)?.first_chunk().copied()
    }

    fn short(&self, at: usize) -> Option<u16> {
        self.bytes(at).map(u16::from_be_bytes)
    }

    fn long(&self, at: usize) -> Option<usize> {
        self.bytes(at).map(|bytes| i32::from_be_bytes(bytes).max(0) as usize)
    }

    fn float(&self, at: usize) -> Option<f64> {
        self.bytes(at).map(|bytes| f32::from_be_bytes(bytes).into())
    }

    /// A coordinate of 16 bits. It runs from -5000 to 60535.
    fn coordinate(&self, at: usize) -> Option<f64> {
        self.short(at).map(|bits| if bits.cast_signed() < -5000 { bits.into() } else { bits.cast_signed().into() })
    }

    fn has_option(&self, flag: u16) -> bool {
        self.short(50).is_some_and(|options| options & flag != 0)
    }

    fn position(&self) -> Option<Position> {
        let [slice, time] = match self.long(60)? {
            0 => [None; 2],
            second_header => {
                [self.long(second_header + 8)?, self.long(second_header + 12)?].map(|at| at.checked_sub(1))
            }
        };
        Some(Position { slice, time, plane: self.long(56)?.checked_sub(1).filter(|_| slice.or(time).is_none()) })
    }

    /// The outline, which is empty for a line, a point or a text. `None` if the bytes end early.
    fn rings(&self) -> Option<Vec<Ring>> {
        let (version, [kind]) = (self.short(4)?, self.bytes(6)?);
        let (mut low, mut high) =
            ([self.coordinate(8)?, self.coordinate(10)?], [self.coordinate(12)?, self.coordinate(14)?]);
        Some(match kind {
            _ if self.long(36)? > 0 => self.path()?,
            RECTANGLE if matches!(self.short(48)?, TEXT | IMAGE) => Vec::new(),
            RECTANGLE | OVAL => {
                if version >= 223 && self.has_option(SUB_PIXEL) {
                    low = [self.float(22)?, self.float(18)?];
                    high = [low[0] + self.float(30)?, low[1] + self.float(26)?];
                }
                vec![rounded_box(low, high, if kind == OVAL { f64::MAX } else { self.short(54)?.into() })]
            }
            POLYGON | FREEHAND | TRACED => {
                let count = Some(self.short(16)?.into()).filter(|&count| count > 0).or(self.long(18))?;
                // The whole coordinates count from the ROI's corner. Any exact ones follow, and count from the image's.
                let coordinate = |axis: usize, index: usize| match index + (1 - axis) * count {
                    at if version >= 222 && self.has_option(SUB_PIXEL) => self.float(HEADER_BYTES + 4 * (count + at)),
                    at => Some(low[axis] + self.coordinate(HEADER_BYTES + 2 * at)?),
                };
                vec![
                    (0..count)
                        .map(|index| Some([coordinate(0, index)?, coordinate(1, index)?]))
                        .collect::<Option<_>>()?,
                ]
            }
            _ => Vec::new(),
        })
    }

    /// The rings of a composite ROI. Each segment of its path is a number for its kind, and then its points.
    fn path(&self) -> Option<Vec<Ring>> {
        let numbers: Vec<f64> =
            (0..self.long(36)?).map(|at| self.float(HEADER_BYTES + 4 * at)).collect::<Option<_>>()?;
        let (mut rest, mut rings) = (&numbers[..], Vec::<Ring>::new());
        while let Some(&kind) = rest.split_off_first() {
            // The kinds are a move, a line, a quadratic curve, a cubic curve, and the end of a ring.
            let count = *[1, 1, 2, 3, 0].get(kind as usize)?;
            let points = rest.split_off(..2 * count)?.as_chunks().0.iter().map(|&[x, y]| [y, x]);
            match (kind as usize, rings.last_mut()) {
                (0, _) => rings.push(points.collect()),
                (2 | 3, Some(ring)) => {
                    let controls: Ring = ring.last().copied().into_iter().chain(points).collect();
                    ring.extend((1..=CURVE_STEPS).map(|step| on_curve(&controls, step as f64 / CURVE_STEPS as f64)));
                }
                (_, ring) => ring?.extend(points),
            }
        }
        Some(rings)
    }
}

/// The point at `share` of the way along a Bézier curve, by de Casteljau's method.
fn on_curve(controls: &[[f64; 2]], share: f64) -> [f64; 2] {
    let between = |pair: &[[f64; 2]]| [0, 1].map(|axis| pair[0][axis] + share * (pair[1][axis] - pair[0][axis]));
    match controls {
        [only] => *only,
        _ => on_curve(&controls.windows(2).map(between).collect::<Ring>(), share),
    }
}

/// A box whose corners are quarters of an ellipse that is `diameter` across, or as large as fits.
fn rounded_box(low: [f64; 2], high: [f64; 2], diameter: f64) -> Ring {
    let radii = [0, 1].map(|axis| (high[axis] - low[axis]).min(diameter) / 2.0);
    // So many lines stay within a hundredth of a pixel of a quarter of the ellipse.
    let steps = (8.0 * radii[0].max(radii[1]).sqrt()).clamp(0.0, 2048.0) as usize + 1;
    let quarter = |(turn, signs): (usize, [f64; 2])| {
        (0..=steps).map(move |step| {
            // This ratio runs along a quarter of the unit circle.
            let t = step as f64 / steps as f64;
            let unit = [2.0 * t, 1.0 - t * t].map(|part| part / (1.0 + t * t));
            let edge = |axis: usize| if signs[axis] > 0.0 { high[axis] } else { low[axis] };
            [0, 1].map(|axis| edge(axis) + signs[axis] * radii[axis] * (unit[(axis + turn) % 2] - 1.0))
        })
    };
    [[1.0, 1.0], [1.0, -1.0], [-1.0, -1.0], [-1.0, 1.0]].into_iter().enumerate().flat_map(quarter).collect()
}
