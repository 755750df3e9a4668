//! Writes an ImageJ hyperstack with Deflate compression.
//!
//! Planes are compressed as they come and set aside, since the sample size and the choice of BigTIFF
//! are known only at the end. The file itself is written in one short step.

use crate::io::calibration::Calibration;
use crate::io::codecs::inflate;
use crate::io::output::OutputFile;
use flate2::Compression;
use flate2::write::ZlibEncoder;
use rayon::prelude::*;
use std::io::{self, Read, Seek, Write};
use std::path::Path;
use tempfile::SpooledTempFile;
use tiff::encoder::{Rational, TiffEncoder, TiffKind, TiffKindBig, TiffKindStandard};
use tiff::tags::Tag;
use tiff::{TiffError, TiffResult};

/// Strips of about this many pixels are compressed in parallel.
const STRIP_PIXELS: usize = 1 << 17;
/// The most compressed bytes that are held in memory. More go to a temporary file.
const HELD_BYTES: usize = 16 << 20;

/// The pixels of one plane, and the type to store them as.
#[derive(Clone, Copy)]
pub(in crate::io) enum Plane<'a> {
    Short(&'a [u32]),
    Long(&'a [u32]),
    Float(&'a [f32]),
}

/// The compressed planes of a TIFF file that has yet to be written.
pub(in crate::io) struct Stack {
    /// The height and width of a plane.
    size: [usize; 2],
    strip_rows: usize,
    /// The compressed strips, one after another.
    spool: SpooledTempFile,
    /// The compressed length of each strip, and whether its samples have 16 bits.
    strips: Vec<(usize, bool)>,
    float: bool,
    /// A file that may reach this size is a BigTIFF.
    pub classic_limit: u64,
}

impl Stack {
    /// An empty stack. The temporary file goes into `folder`: the output's own, which must have space for it anyway.
    pub fn new(size: [usize; 2], folder: &Path) -> Self {
        let (strip_rows, spool) =
            ((STRIP_PIXELS / size[1]).clamp(1, size[0]), SpooledTempFile::new_in(HELD_BYTES, folder));
        Self { size, strip_rows, spool, strips: Vec::new(), float: false, classic_limit: u32::MAX.into() }
    }

    /// Adds planes, on the current thread pool.
    pub fn push(&mut self, planes: &[Plane]) -> io::Result<()> {
        let (pixels, step) = (self.size[0] * self.size[1], self.strip_rows * self.size[1]);
        let starts = (0..pixels).step_by(step);
        let strips: Vec<_> = planes.iter().flat_map(|plane| starts.clone().map(move |start| (*plane, start))).collect();
        let compress = |&(plane, start): &(Plane, usize)| {
            let range = start..pixels.min(start + step);
            match plane {
                Plane::Short(labels) => {
                    let short: Vec<u16> = labels[range].iter().map(|&label| label as u16).collect();
                    Ok((deflate(bytemuck::cast_slice(&short))?, true))
                }
                Plane::Long(labels) => Ok((deflate(bytemuck::cast_slice(&labels[range]))?, false)),
                Plane::Float(values) => Ok((deflate(bytemuck::cast_slice(&values[range]))?, false)),
            }
        };
        for group in strips.chunks(256) {
            for (bytes, short) in group.par_iter().map(compress).collect::<io::Result<Vec<_>>>()? {
                self.spool.write_all(&bytes)?;
                self.strips.push((bytes.len(), short));
            }
        }
        self.float |= planes.iter().any(|plane| matches!(plane, Plane::Float(_)));
        Ok(())
    }

    /// Writes the file. `colours` is a look-up table of 256 reds, then greens, then blues.
    pub fn write(
        mut self,
        output: &mut OutputFile,
        description: &str,
        calibration: &Calibration,
        colours: Option<&[u16]>,
    ) -> io::Result<()> {
        self.spool.rewind()?;
        let short = self.is_short();
        // The file's size decides between TIFF and BigTIFF, so it is overestimated. A 16-bit strip that must be
        // written with 32 bits counts as 5 bytes a pixel, and every strip adds 512 bytes for a directory.
        let widened = 5 * self.strip_rows * self.size[1];
        let bytes =
            self.strips.iter().map(|&(len, was_short)| 512 + if was_short == short { len } else { widened } as u64);
        let written = if bytes.sum::<u64>() + 4096 < self.classic_limit {
            self.write_pages::<TiffKindStandard>(output, description, calibration, colours)
        } else {
            self.write_pages::<TiffKindBig>(output, description, calibration, colours)
        };
        written.map_err(|error| match error {
            TiffError::IoError(error) => error,
            other => io::Error::other(other),
        })
    }

    /// Whether all samples have 16 bits.
    fn is_short(&self) -> bool {
        self.strips.iter().all(|strip| strip.1)
    }

    fn write_pages<K: TiffKind>(
        &mut self,
        output: &mut OutputFile,
        description: &str,
        calibration: &Calibration,
        colours: Option<&[u16]>,
    ) -> TiffResult<()> {
        let (mut encoder, short) = (TiffEncoder::<_, K>::new_generic(output)?, self.is_short());
        for (index, strips) in self.strips.chunks(self.size[0].div_ceil(self.strip_rows)).enumerate() {
            let mut page = encoder.image_directory()?;
            let (mut offsets, mut lengths) = (Vec::new(), Vec::new());
            for &(len, was_short) in strips {
                let mut bytes = vec![0; len];
                self.spool.read_exact(&mut bytes)?;
                if was_short != short {
                    bytes = widen(&bytes, self.strip_rows * self.size[1])?;
                }
                lengths.push(K::convert_offset(bytes.len() as u64)?);
                // Tags and directories must start on even offsets.
                bytes.resize(bytes.len().next_multiple_of(2), 0);
                offsets.push(K::convert_offset(page.write_data(&bytes[..])?)?);
            }
            page.write_tag(Tag::ImageWidth, self.size[1] as u32)?;
            page.write_tag(Tag::ImageLength, self.size[0] as u32)?;
            page.write_tag(Tag::BitsPerSample, if short { 16u16 } else { 32 })?;
            page.write_tag(Tag::Compression, tiff::tags::CompressionMethod::Deflate)?;
            page.write_tag(Tag::PhotometricInterpretation, tiff::tags::PhotometricInterpretation::BlackIsZero)?;
            page.write_tag(Tag::StripOffsets, K::convert_slice(&offsets))?;
            page.write_tag(Tag::SamplesPerPixel, 1u16)?;
            page.write_tag(Tag::RowsPerStrip, self.strip_rows as u32)?;
            page.write_tag(Tag::StripByteCounts, K::convert_slice(&lengths))?;
            page.write_tag(Tag::XResolution, fraction(1.0 / calibration.x))?;
            page.write_tag(Tag::YResolution, fraction(1.0 / calibration.y))?;
            page.write_tag(Tag::ResolutionUnit, tiff::tags::ResolutionUnit::None)?;
            page.write_tag(Tag::SampleFormat, if self.float { 3u16 } else { 1 })?;
            if index == 0 {
                colours.map(|colours| page.write_tag(Tag::ColorMap, colours)).transpose()?;
                // With its closing zero, the text is then of even length.
                let padding = if description.len().is_multiple_of(2) { "\n" } else { "" };
                page.write_tag(Tag::ImageDescription, format!("{description}{padding}").as_str())?;
            }
            page.finish()?;
        }
        Ok(())
    }
}

pub(in crate::io) fn deflate(bytes: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    encoder.finish()
}

/// Converts a compressed strip of at most `pixels` 16-bit samples into one of 32-bit samples.
fn widen(strip: &[u8], pixels: usize) -> io::Result<Vec<u8>> {
    let bytes = inflate(strip, 2 * pixels, 0).map_err(|_| io::Error::other("a temporary file was damaged"))?;
    let long: Vec<u32> = bytes.as_chunks().0.iter().map(|&short| u16::from_ne_bytes(short).into()).collect();
    deflate(bytemuck::cast_slice(&long))
}

/// A fraction close to `value` whose numerator and denominator have at most 31 bits, as ImageJ needs.
/// The result is the last such convergent of the continued fraction of `value`.
fn fraction(value: f64) -> Rational {
    const LARGEST: f64 = i32::MAX as f64;
    let value = value.clamp(1.0 / (LARGEST - 1.0), LARGEST);
    let (mut before, mut now, mut rest) = ([1.0, 0.0], [value.floor(), 1.0], value.fract());
    while (now[0] / now[1] - value).abs() > 1e-15 * value {
        let term = (1.0 / rest).floor();
        let next = [term * now[0] + before[0], term * now[1] + before[1]];
        if !next.iter().all(|&part| part <= LARGEST) {
            break;
        }
        (before, now, rest) = (now, next, (1.0 / rest).fract());
    }
    Rational { n: now[0] as u32, d: now[1] as u32 }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::image_file::ImageFile;

    #[test]
    fn fractions_keep_nine_digits() {
        for value in [1.0, 4.0, 0.1, 1.0 / 0.645, 10.623103, 1.0 / 0.28371836501901143, 1e-6, 123456.789] {
            let Rational { n, d } = fraction(value);
            assert!((f64::from(n) / f64::from(d) / value - 1.0).abs() < 1e-9, "{value}: {n}/{d}");
        }
    }

    #[test]
    fn a_file_past_the_limit_is_a_bigtiff() {
        let folder = tempfile::tempdir().unwrap();
        let (path, labels) = (folder.path().join("big.tif"), (0..600 * 500).collect::<Vec<u32>>());
        for (limit, version) in [(1 << 30, 42), (10_000, 43)] {
            let mut stack = Stack::new([600, 500], folder.path());
            stack.classic_limit = limit;
            stack.push(&[Plane::Long(&labels)]).unwrap();
            let mut output = OutputFile::create(&path).unwrap();
            stack.write(&mut output, "ImageJ=1.11a\n", &Calibration::default(), None).unwrap();
            output.commit().unwrap();
            assert!(std::fs::read(&path).unwrap()[2..4].contains(&version));
            assert_eq!(ImageFile::open(&path).unwrap().read_labels(0).unwrap().as_slice().unwrap(), labels);
        }
    }
}
