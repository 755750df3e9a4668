//! A picture of the outlines over the image.

use super::file_kind::FileKind;
use super::merge::Merge;
use super::output::OutputFile;
use super::signatures::{PREVIEW_SIGNATURE, colour};
use crate::error::Result;
use crate::image::Image;
use crate::objects::{KindLayer, ObjectKind};
use ndarray::{ArrayView, Dimension};
use std::io;
use std::path::Path;

/// Small images are enlarged by a whole factor, to at most this many pixels across, so that outlines stay thin.
const ENLARGED: f32 = 1100.0;
/// The same limit for cells, nuclei and spots, whose lines have dark edges and so need more room.
const ENLARGED_FOR_LAYERS: f32 = 2100.0;
/// Larger images are reduced to this many pixels across.
const LARGEST: f32 = 8192.0;
/// The space between the views of a stack.
const GUTTER: usize = 6;

/// Writes a PNG of the objects' outlines over the image.
///
/// A stack gives three orthogonal slices in true proportions: XY, with ZY to its right and XZ below it.
/// Each is the slice along its axis that holds the most object pixels.
pub fn write_preview<D: Dimension>(path: impl AsRef<Path>, image: &Image, labels: ArrayView<u32, D>) -> Result<()> {
    image.require_shape(labels.shape(), "labels")?;
    let labels = labels.as_standard_layout();
    let labels = labels.as_slice().expect("the layout is standard");
    let layer = KindLayer { kind: ObjectKind::Object, labels: labels.into() };
    prepare_preview(path.as_ref(), image, &Merge::plain(image), &[layer])?.commit()
}

/// Writes a preview to a file that is ready to commit. The layers are in order from the outermost inwards.
pub(crate) fn prepare_preview(path: &Path, image: &Image, merge: &Merge, layers: &[KindLayer]) -> Result<OutputFile> {
    let views = Views::new(image, merge, layers);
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
    merge: &'a Merge<'a>,
    layers: &'a [KindLayer<'a>],
    /// For each axis and each position of the picture along it, the offset of the image pixel that is shown there.
    samples: [Vec<usize>; 3],
    /// For each axis, the offset of the slice that is shown across it.
    cuts: [usize; 3],
}

impl<'a> Views<'a> {
    fn new(image: &Image, merge: &'a Merge, layers: &'a [KindLayer]) -> Self {
        let (shape, strides, spacing) = (image.grid.shape, image.grid.strides(), image.spacing());
        // The picture of a 2D image matches it pixel for pixel, whatever the pixels' proportions.
        let stack = image.grid.ndim == 3;
        let lengths = [0, 1, 2].map(|axis| shape[axis] as f32 * if stack { spacing[axis] } else { 1.0 });
        let across = lengths[1].max(lengths[2]) + if stack { lengths[0] } else { 0.0 };
        let enlarged = if layers[0].kind == ObjectKind::Object { ENLARGED } else { ENLARGED_FOR_LAYERS };
        let zoom = (enlarged / across).floor().clamp(1.0, 16.0).min(LARGEST / across);
        let samples = [0, 1, 2].map(|axis| {
            let count = ((lengths[axis] * zoom).round() as usize).max(1);
            (0..count).map(|at| (2 * at + 1) * shape[axis] / (2 * count) * strides[axis]).collect()
        });
        let fullest = if stack { fullest_slices(shape, &layers[0].labels) } else { [0; 3] };
        let cuts = [0, 1, 2].map(|axis| fullest[axis] * strides[axis]);
        Self { merge, layers, samples, cuts }
    }

    /// Draws the view whose rows and columns run along `axes`, with its top left corner at `corner`.
    fn draw(&self, picture: &mut Picture, axes: [usize; 2], corner: [usize; 2]) {
        let ([rows, columns], cut) = (axes.map(|axis| &self.samples[axis]), self.cuts[3 - axes[0] - axes[1]]);
        let pixel_at = |[y, x]: [usize; 2]| Some(cut + rows.get(y)? + columns.get(x)?);
        let is_shaded = self.layers[0].kind != ObjectKind::Object;
        let line_at = |place: [usize; 2]| {
            let (pixel, beside) = (pixel_at(place)?, neighbours(place).map(pixel_at));
            // A spot's line lies over the others, since it is the shortest.
            let (others, spots) = self.layers.split_at(self.layers.partition_point(|it| it.kind < ObjectKind::Spot));
            spots.iter().chain(others).find_map(|layer| line_colour(layer, pixel, beside))
        };
        let places = |y: usize| (0..columns.len()).map(move |x| [y, x]);
        let lines: Vec<Vec<Option<[u8; 3]>>> = (0..rows.len()).map(|y| places(y).map(line_at).collect()).collect();
        let is_line = |[y, x]: [usize; 2]| lines.get(y).and_then(|row| *row.get(x)?).is_some();
        let is_spot = |pixel: usize| self.layers.iter().any(|it| it.kind == ObjectKind::Spot && it.labels[pixel] != 0);
        for place @ [y, x] in (0..rows.len()).flat_map(places) {
            let pixel = cut + rows[y] + columns[x];
            // A dark edge on either side of a line sets it off from a background of its own colour.
            let is_edge = is_shaded && neighbours(place).into_iter().any(is_line) && !is_spot(pixel);
            let ground = self.merge.colour(pixel).map(|part| if is_edge { part / 4 } else { part });
            picture.pixels[(corner[0] + y) * picture.width + corner[1] + x] = lines[y][x].unwrap_or(ground);
        }
    }
}

/// The four places beside one of a view. Those before its first row or column wrap round to far beyond its last.
fn neighbours([y, x]: [usize; 2]) -> [[usize; 2]; 4] {
    [[y.wrapping_sub(1), x], [y + 1, x], [y, x.wrapping_sub(1)], [y, x + 1]]
}

/// The colour of a layer's outline at a place that shows `pixel`, if the outline passes there. `beside` are the pixels
/// that the neighbouring places show. An outline runs just inside its object, but just outside a spot, which it would
/// else hide.
fn line_colour(layer: &KindLayer, pixel: usize, beside: [Option<usize>; 4]) -> Option<[u8; 3]> {
    let (own, beside) = (layer.labels[pixel], beside.map(|pixel| Some(layer.labels[pixel?])));
    let is_line = match layer.kind {
        ObjectKind::Spot => beside.iter().any(|&other| other > Some(own)),
        _ => own != 0 && beside.iter().any(|&other| other != Some(own)),
    };
    is_line.then(|| layer.kind.colour().unwrap_or_else(|| colour(own)))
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
