//! A picture of the outlines over the image.

use super::file_kind::FileKind;
use super::output::OutputFile;
use super::signatures::{PREVIEW_SIGNATURE, colour};
use crate::error::{Error, Result};
use crate::image::Image;
use ndarray::{ArrayView, ArrayViewD, Dimension};
use std::io;
use std::path::Path;

/// Small images are enlarged by a whole factor, to at most this many pixels across, so that outlines stay thin.
const ENLARGED: f32 = 1100.0;
/// Larger images are reduced to this many pixels across.
const LARGEST: f32 = 8192.0;
/// The space between the views of a stack.
const GUTTER: usize = 6;

/// Writes a PNG of the objects' outlines over the image.
///
/// A stack gives three orthogonal slices in true proportions: XY, with ZY to its right and XZ below it.
/// Each is the slice along its axis that holds the most object pixels.
pub fn write_preview<D: Dimension>(path: impl AsRef<Path>, image: &Image, labels: ArrayView<u32, D>) -> Result<()> {
    prepare_preview(path.as_ref(), image, labels.into_dyn())?.commit()
}

/// Writes a preview to a file that is ready to commit.
pub(crate) fn prepare_preview(path: &Path, image: &Image, labels: ArrayViewD<u32>) -> Result<OutputFile> {
    if labels.shape() != image.shape() {
        let cause = format!("the shape {:?} is not the image's {:?}", labels.shape(), image.shape());
        return Err(Error::argument("labels", cause));
    }
    let labels = labels.as_standard_layout();
    let views = Views::new(image, labels.as_slice().expect("the layout is standard"));
    let [depth, height, width] = [0, 1, 2].map(|axis| views.samples[axis].len());
    let margin = if image.grid.ndim == 3 { GUTTER + depth } else { 0 };
    let mut picture = Picture { width: width + margin, pixels: vec![[48; 3]; (width + margin) * (height + margin)] };
    views.draw(&mut picture, [1, 2], [0, 0]);
    if margin > 0 {
        views.draw(&mut picture, [1, 0], [0, width + GUTTER]);
        views.draw(&mut picture, [0, 2], [height + GUTTER, 0]);
    }
    OutputFile::prepare_as(path, FileKind::Preview, |output| {
        let mut encoder = png::Encoder::new(output, picture.width as u32, (height + margin) as u32);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let signed = encoder.add_text_chunk("Software".into(), PREVIEW_SIGNATURE.into());
        let written = signed.and_then(|()| encoder.write_header()).and_then(|mut writer| {
            writer.write_image_data(picture.pixels.as_flattened())?;
            writer.finish()
        });
        written.map_err(|error| match error {
            png::EncodingError::IoError(error) => error,
            other => io::Error::other(other),
        })
    })
}

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

struct Views<'a> {
    /// Red, green and blue. They are one channel thrice unless the image has three.
    channels: [&'a [f32]; 3],
    /// The values shown as black and as white.
    range: [f32; 2],
    labels: &'a [u32],
    /// For each axis and each position of the picture along it, the offset of the image pixel that is shown there.
    samples: [Vec<usize>; 3],
    /// For each axis, the offset of the slice that is shown across it.
    cuts: [usize; 3],
}

impl<'a> Views<'a> {
    fn new(image: &'a Image, labels: &'a [u32]) -> Self {
        let (shape, strides, spacing) = (image.grid.shape, image.grid.strides(), image.spacing());
        let channels = [0, 1, 2].map(|part| &image.channels[if image.channels.len() == 3 { part } else { 0 }][..]);
        // The picture of a 2D image matches it pixel for pixel, whatever the pixels' proportions.
        let stack = image.grid.ndim == 3;
        let lengths = [0, 1, 2].map(|axis| shape[axis] as f32 * if stack { spacing[axis] } else { 1.0 });
        let across = lengths[1].max(lengths[2]) + if stack { lengths[0] } else { 0.0 };
        let zoom = (ENLARGED / across).floor().clamp(1.0, 16.0).min(LARGEST / across);
        let samples = [0, 1, 2].map(|axis| {
            let count = ((lengths[axis] * zoom).round() as usize).max(1);
            (0..count).map(|at| (2 * at + 1) * shape[axis] / (2 * count) * strides[axis]).collect()
        });
        let fullest = if stack { fullest_slices(shape, labels) } else { [0; 3] };
        let cuts = [0, 1, 2].map(|axis| fullest[axis] * strides[axis]);
        Self { channels, range: display_range(&channels), labels, samples, cuts }
    }

    /// Draws the view whose rows and columns run along `axes`, with its top left corner at `corner`.
    fn draw(&self, picture: &mut Picture, axes: [usize; 2], corner: [usize; 2]) {
        let ([rows, columns], cut) = (axes.map(|axis| &self.samples[axis]), self.cuts[3 - axes[0] - axes[1]]);
        let label = |y: usize, x: usize| Some(self.labels[cut + rows.get(y)? + columns.get(x)?]);
        let scale = 255.0 / (self.range[1] - self.range[0]);
        for (y, row) in rows.iter().enumerate() {
            let line = &mut picture.pixels[(corner[0] + y) * picture.width + corner[1]..];
            for (x, column) in columns.iter().enumerate() {
                let pixel = cut + row + column;
                let own = self.labels[pixel];
                let around = [(y.wrapping_sub(1), x), (y + 1, x), (y, x.wrapping_sub(1)), (y, x + 1)];
                line[x] = if own != 0 && around.iter().any(|&(y, x)| label(y, x) != Some(own)) {
                    colour(own)
                } else {
                    self.channels.map(|values| ((values[pixel] - self.range[0]) * scale) as u8)
                };
            }
        }
    }
}

/// Along each axis, the slice with the most object pixels; of equals, the nearest to the middle.
fn fullest_slices(shape: [usize; 3], labels: &[u32]) -> [usize; 3] {
    let [mut slices, mut rows, mut columns] = shape.map(|len| vec![0usize; len]);
    for (index, row) in labels.chunks(shape[2]).enumerate() {
        columns.iter_mut().zip(row).for_each(|(count, &label)| *count += usize::from(label != 0));
        let filled = row.iter().filter(|&&label| label != 0).count();
        slices[index / shape[1]] += filled;
        rows[index % shape[1]] += filled;
    }
    [slices, rows, columns].map(|counts| {
        let rank = |&at: &usize| (counts[at], std::cmp::Reverse(at.abs_diff(counts.len() / 2)));
        (0..counts.len()).max_by_key(rank).expect("an axis is not empty")
    })
}

/// All but the darkest and brightest thousandth of a sample of the values, so that hot pixels do not dim the rest.
fn display_range(channels: &[&[f32]; 3]) -> [f32; 2] {
    let step = (channels[0].len() / 30_000) | 1;
    let sample = channels.iter().flat_map(|values| values.iter().step_by(step));
    let mut sample: Vec<f32> = sample.copied().filter(|value| value.is_finite()).collect();
    sample.sort_unstable_by(f32::total_cmp);
    let ends = |cut: usize| Some([*sample.get(cut)?, sample[sample.len() - 1 - cut]]).filter(|[low, high]| low < high);
    ends(sample.len() / 1000).or(ends(0)).unwrap_or([0.0, 255.0])
}
