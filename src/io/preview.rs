//! A picture of the outlines over the image.

use super::file_kind::FileKind;
use super::merge::Merge;
use super::output::OutputFile;
use super::signatures::{PREVIEW_SIGNATURE, colour};
use crate::error::Result;
use crate::geometry::{Bounds, Run};
use crate::image::Image;
use crate::math::atan2;
use crate::objects::{KindLayer, ObjectKind, Regions};
use ndarray::{ArrayView, Dimension};
use std::io;
use std::path::Path;

/// Small images are enlarged by a whole factor, to at most this many pixels across, so that outlines stay thin.
const ENLARGED: f32 = 1100.0;
/// The same limit for cells, nuclei and spots, whose lines are wider.
const ENLARGED_FOR_LAYERS: f32 = 2100.0;
/// Larger images are reduced to this many pixels across.
const LARGEST: f32 = 8192.0;
/// The space between the views of a stack.
const GUTTER: usize = 6;
/// The lengths of a dash and of the gap after it, in pixels of the picture.
const DASH: [f64; 2] = [4.0, 3.0];

/// Writes a PNG of the objects' outlines over the image.
///
/// A stack gives three orthogonal slices in true proportions: XY, with ZY to its right and XZ below it.
/// Each is the slice along its axis that holds the most object pixels.
pub fn write_preview<D: Dimension>(path: impl AsRef<Path>, image: &Image, labels: ArrayView<u32, D>) -> Result<()> {
    image.require_shape(labels.shape(), "labels")?;
    let labels = labels.as_standard_layout();
    let labels = labels.as_slice().expect("the layout is standard");
    prepare_preview(path.as_ref(), image, &Merge::plain(image), &[KindLayer::plain(labels)])?.commit()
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
    /// By how many pixels of the picture an outline is widened upwards and leftwards, and downwards and rightwards.
    line_reach: [usize; 2],
    /// The width of the image.
    width: usize,
}

impl<'a> Views<'a> {
    fn new(image: &Image, merge: &'a Merge, layers: &'a [KindLayer]) -> Self {
        let (shape, strides, spacing) = (image.grid.shape, image.grid.strides(), image.spacing());
        // The picture of a 2D image matches it pixel for pixel, whatever the pixels' proportions.
        let stack = image.grid.ndim == 3;
        let lengths = [0, 1, 2].map(|axis| shape[axis] as f32 * if stack { spacing[axis] } else { 1.0 });
        let across = lengths[1].max(lengths[2]) + if stack { lengths[0] } else { 0.0 };
        let is_plain = layers[0].kind == ObjectKind::Object;
        let enlarged = if is_plain { ENLARGED } else { ENLARGED_FOR_LAYERS };
        let zoom = (enlarged / across).floor().clamp(1.0, 16.0).min(LARGEST / across);
        let samples = [0, 1, 2].map(|axis| {
            let count = ((lengths[axis] * zoom).round() as usize).max(1);
            (0..count).map(|at| (2 * at + 1) * shape[axis] / (2 * count) * strides[axis]).collect()
        });
        let fullest = if stack { fullest_slices(shape, &layers[0].labels) } else { [0; 3] };
        let cuts = [0, 1, 2].map(|axis| fullest[axis] * strides[axis]);
        // A thinner line would merge with its dark edges where a viewer shrinks the picture.
        // The colour of a class must show against a stain.
        let is_judged = !layers[0].properties.is_empty();
        let line_reach = if is_plain { [0, usize::from(is_judged)] } else { [usize::from(zoom >= 2.0), 1] };
        Self { merge, layers, samples, cuts, line_reach, width: shape[2] }
    }

    /// Draws the view whose rows and columns run along `axes`, with its top left corner at `corner`.
    fn draw(&self, picture: &mut Picture, axes: [usize; 2], corner: [usize; 2]) {
        let [rows, columns] = axes.map(|axis| &self.samples[axis][..]);
        let view = View { rows, columns, cut: self.cuts[3 - axes[0] - axes[1]] };
        let width = picture.width;
        let mut paint = |[y, x]: ViewPoint, colour| picture.pixels[(corner[0] + y) * width + corner[1] + x] = colour;
        view.points().for_each(|(point, pixel)| paint(point, self.merge.colour(pixel)));

        let lines: Vec<_> = self.layers.iter().map(|layer| (layer, view.outline(layer))).collect();
        let spots = self.layers.iter().find(|layer| layer.kind == ObjectKind::Spot);
        let is_free = |&(_, pixel): &(ViewPoint, usize)| spots.is_none_or(|spots| spots.labels[pixel] == 0);
        let [before, after] = self.line_reach;
        // A dark edge on either side of a line sets it off from a background of its own colour.
        for &(point, _) in lines.iter().filter(|(layer, _)| layer.kind != ObjectKind::Object).flat_map(|it| &it.1) {
            for (point, pixel) in view.around(point, [before + 1, after + 1]).filter(is_free) {
                paint(point, self.merge.colour(pixel).map(|part| part / 4));
            }
        }
        for layer in self.layers {
            for (point, number) in
                layer.wholes.iter().flat_map(|wholes| view.hidden_outlines(layer, wholes, self.width))
            {
                paint(point, number.map_or([0; 3], |number| layer.colour(number).unwrap_or_else(|| colour(number))));
            }
        }
        // Where lines meet, the outer layer's is on top. No line is widened into a spot.
        for (layer, line) in lines.iter().rev() {
            for &(point, pixel) in line {
                let colour = layer.colour(layer.labels[pixel]).unwrap_or_else(|| colour(layer.labels[pixel]));
                paint(point, colour);
                view.around(point, self.line_reach).filter(is_free).for_each(|(point, _)| paint(point, colour));
            }
        }
    }
}

/// A row and a column of a view.
type ViewPoint = [usize; 2];

/// One slice of the image, as the picture shows it.
struct View<'a> {
    /// For each row and each column of the view, the offset of the image pixels that are shown there.
    rows: &'a [usize],
    columns: &'a [usize],
    /// The offset of the slice.
    cut: usize,
}

impl View<'_> {
    /// The image pixel that a point shows, unless the point lies beyond the view.
    fn pixel(&self, [y, x]: ViewPoint) -> Option<usize> {
        Some(self.cut + self.rows.get(y)? + self.columns.get(x)?)
    }

    /// Every point of the view, with the pixel that it shows.
    fn points(&self) -> impl Iterator<Item = (ViewPoint, usize)> {
        self.around([0, 0], [0, usize::MAX])
    }

    /// The points of the view in a square that reaches so far `before` and `after` a point, with their pixels.
    fn around(&self, [y, x]: ViewPoint, [before, after]: [usize; 2]) -> impl Iterator<Item = (ViewPoint, usize)> {
        let span = |at: usize, length: usize| at.saturating_sub(before)..(at + 1).saturating_add(after).min(length);
        let (rows, columns) = (span(y, self.rows.len()), span(x, self.columns.len()));
        rows.flat_map(move |y| columns.clone().map(move |x| ([y, x], self.cut + self.rows[y] + self.columns[x])))
    }

    /// The points of a layer's outlines, with their pixels. An outline runs just inside its object, but just outside a
    /// spot, which it would else hide.
    fn outline(&self, layer: &KindLayer) -> Vec<(ViewPoint, usize)> {
        let is_on_line = |&([y, x], pixel): &(ViewPoint, usize)| {
            let own = layer.labels[pixel];
            let beside = [[y.wrapping_sub(1), x], [y + 1, x], [y, x.wrapping_sub(1)], [y, x + 1]];
            let mut beside = beside.into_iter().map(|point| Some(layer.labels[self.pixel(point)?]));
            match layer.kind {
                ObjectKind::Spot => beside.any(|other| other > Some(own)),
                _ => own != 0 && beside.any(|other| other != Some(own)),
            }
        };
        self.points().filter(is_on_line).collect()
    }

    /// The points of the hidden parts of the whole outlines. Those on a dash have their object's number, and those
    /// between the dashes are to be dark. The view is of a 2D image of this `width`.
    fn hidden_outlines(&self, layer: &KindLayer, wholes: &Regions, width: usize) -> Vec<(ViewPoint, Option<u32>)> {
        let mut dashes = Vec::new();
        for &number in &wholes.numbers {
            let (runs, Bounds { low, high }) = (wholes.runs(number), Run::bounds(wholes.runs(number)));
            // The image's border is no outline, so what lies beyond it counts as inside.
            let is_inside = |point: ViewPoint| {
                self.pixel(point).map(|pixel| ((pixel / width) as i32, (pixel % width) as i32)).is_none_or(|(y, x)| {
                    runs.get(runs.partition_point(|run| (run.y, run.end) <= (y, x)))
                        .is_some_and(|run| run.contains([0, y, x]))
                })
            };
            let [top, bottom] = [low, high].map(|end| self.rows.partition_point(|&at| at < end[1] as usize * width));
            let [left, right] = [low, high].map(|end| self.columns.partition_point(|&at| at < end[2] as usize));
            let radius = (bottom - top + right - left) as f64 / 4.0;
            for [y, x] in (top..bottom).flat_map(|y| (left..right).map(move |x| [y, x])) {
                let beside = [[y.wrapping_sub(1), x], [y + 1, x], [y, x.wrapping_sub(1)], [y, x + 1]];
                let is_hidden = self.pixel([y, x]).is_some_and(|pixel| layer.labels[pixel] != number);
                if is_hidden && is_inside([y, x]) && !beside.into_iter().all(is_inside) {
                    let angle = atan2(y as f64 - (top + bottom) as f64 / 2.0, x as f64 - (left + right) as f64 / 2.0);
                    dashes.push(([y, x], ((angle * radius).rem_euclid(DASH[0] + DASH[1]) < DASH[0]).then_some(number)));
                }
            }
        }
        dashes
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
