//! The pictures of the page: a JPEG of the image, and over it a PNG of the outlines, which the reader can hide.

use crate::geometry::{Bounds, Grid};
use crate::io::Merge;
use crate::measure::Table;
use crate::objects::{KindLayer, ObjectKind};
use base64::Engine;
use base64::engine::general_purpose::STANDARD as BASE64;
use serde::{Deserialize, Serialize};

/// The side of the picture of one object.
const CLOSE_UP: f64 = 144.0;
/// A close-up shows this many times its object's width, and at least [`LEAST_SHOWN`] pixels.
const SURROUNDINGS: f64 = 2.2;
const LEAST_SHOWN: f64 = 36.0;
const JPEG_QUALITY: u8 = 72;
/// The outlines of plain objects, over a grey and over a colour image.
const AMBER: [u8; 3] = [255, 200, 0];
const GREEN: [u8; 3] = [0, 235, 90];
/// How opaque the outlines of the other objects in a close-up are.
const FAINT: u8 = 110;

/// How much a page shows of each frame. It shrinks with their number, so that the page stays small.
#[derive(Clone, Copy)]
pub struct Detail {
    /// The longer side of a frame's picture.
    side: f64,
    /// The most close-ups.
    doubts: usize,
}

impl Detail {
    /// The detail for a page of so many frames.
    pub fn for_frames(count: usize) -> Self {
        let side = match count {
            0..=16 => 1400.0,
            17..=100 => 900.0,
            101..=400 => 560.0,
            _ => 320.0,
        };
        Self { side, doubts: (400 / count.max(1)).clamp(2, 48) }
    }
}

/// The two files of a picture, in Base64.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Picture {
    pub image: String,
    pub outlines: String,
}

/// An object to check by eye.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Doubt {
    pub label: u32,
    pub confidence: f64,
    /// The y and x of its middle, as shares of the frame's picture.
    pub place: [f64; 2],
    pub picture: Picture,
}

/// An image with the layers of its objects, from the outermost inwards.
pub(crate) struct Scene<'a> {
    pub grid: Grid,
    pub merge: &'a Merge<'a>,
    pub is_colour: bool,
    pub layers: &'a [KindLayer<'a>],
}

/// A rectangle of one slice, and the size at which it is drawn.
struct View {
    slice: usize,
    /// The y and x of its first corner, and its height and width, in pixels of the image.
    corner: [f64; 2],
    size: [f64; 2],
    zoom: f64,
}

impl Scene<'_> {
    /// The picture of the whole frame. Of a stack it shows the slice with the most object pixels.
    pub fn overview(&self, detail: Detail) -> Picture {
        let [_, height, width] = self.grid.shape;
        let filled = |slice: &[u32]| slice.iter().filter(|&&label| label != 0).count();
        let slices = self.layers[0].labels.chunks(height * width).map(filled).enumerate();
        let slice = slices.max_by_key(|&(_, count)| count).map_or(0, |(slice, _)| slice);
        let zoom = detail.side / height.max(width) as f64;
        let view = View { slice, corner: [0.0; 2], size: [height as f64, width as f64], zoom };
        // Thinner lines would fade where the page shrinks the picture, and thicker ones would fill small objects.
        self.draw(&view, (detail.side / 400.0).min(2.0 * zoom).ceil() as usize, None)
    }

    /// Close-ups of the least confident objects of a table. The scene's first pixel lies at `origin` in its boxes.
    pub fn doubts(&self, table: &Table, origin: [i32; 3], detail: Detail) -> Vec<Doubt> {
        let column = |name: &str| table.column(name).unwrap_or_default();
        let (labels, confidences, on_border) = (column("label"), column("confidence"), column("touches_border"));
        let corners = ["min", "max"].map(|end| ["z", "y", "x"].map(|axis| column(&format!("box_{end}_{axis}"))));
        let bounds = |row: usize| {
            let [low, high] = [0, 1].map(|end| corners[end].map(|own| own.get(row).map_or(end as i32, |&c| c as i32)));
            Bounds { low, high }.moved(origin.map(|c| -c))
        };
        let is_shown = |row: usize| bounds(row).intersection(&self.grid.bounds()) == bounds(row);
        // An object that the border cuts is often doubtful for that alone.
        let mut rows: Vec<usize> = (0..table.rows()).collect();
        rows.retain(|&row| confidences[row].is_finite() && on_border[row] == 0.0 && is_shown(row));
        rows.sort_by(|&a, &b| confidences[a].total_cmp(&confidences[b]));
        let doubt = |row: usize| {
            let Bounds { low, high } = bounds(row);
            let middle = [1, 2].map(|axis| f64::from(low[axis] + high[axis]) / 2.0);
            let side = (SURROUNDINGS * f64::from((high[1] - low[1]).max(high[2] - low[2]))).max(LEAST_SHOWN);
            let view = View {
                slice: ((low[0] + high[0] - 1) / 2) as usize,
                corner: middle.map(|middle| (middle - side / 2.0).round()),
                size: [side.round(); 2],
                zoom: CLOSE_UP / side.round(),
            };
            let (label, place) = (labels[row] as u32, [0, 1].map(|at| middle[at] / self.grid.shape[at + 1] as f64));
            Doubt { label, confidence: confidences[row], place, picture: self.draw(&view, 1, Some(label)) }
        };
        rows.into_iter().take(detail.doubts).map(doubt).collect()
    }

    /// The outlines are `thickness` points wide. With an object in `focus`, all others are faint.
    fn draw(&self, view: &View, thickness: usize, focus: Option<u32>) -> Picture {
        let [image, outlines] = [self.jpeg(view), self.png(view, thickness, focus)].map(|file| BASE64.encode(file));
        Picture { image, outlines }
    }

    /// The pixel under a place of a view that is drawn `zoom` times its size, unless that lies beyond the image.
    fn pixel(&self, view: &View, zoom: f64, place: [f64; 2]) -> Option<usize> {
        let [y, x] = [0, 1].map(|axis| (view.corner[axis] + place[axis] / zoom).floor() as i32);
        let point = [view.slice as i32, y, x];
        self.grid.contains(point).then(|| self.grid.index(point))
    }

    /// The image is never enlarged, since the browser does that.
    fn jpeg(&self, view: &View) -> Vec<u8> {
        let zoom = view.zoom.min(1.0);
        let ([height, width], steps) = (view.lengths(zoom), (1.0 / zoom).ceil().min(4.0) as usize);
        let colour = |at: usize| {
            let within = |step: usize| (step as f64 + 0.5) / steps as f64;
            let place =
                |step: usize| [(at / width) as f64 + within(step / steps), (at % width) as f64 + within(step % steps)];
            let pixels = (0..steps * steps).map(|step| self.pixel(view, zoom, place(step)));
            let colours = pixels.map(|pixel| pixel.map_or([24; 3], |pixel| self.merge.colour(pixel)));
            let sum = colours.fold([0; 3], |sum, own| [0, 1, 2].map(|part| sum[part] + usize::from(own[part])));
            sum.map(|sum| (sum / (steps * steps)) as u8)
        };
        let (pixels, mut file) = ((0..height * width).flat_map(colour).collect::<Vec<u8>>(), Vec::new());
        let encoder = jpeg_encoder::Encoder::new(&mut file, JPEG_QUALITY);
        encoder.encode(&pixels, width as u16, height as u16, jpeg_encoder::ColorType::Rgb).expect("the size fits");
        file
    }

    fn png(&self, view: &View, thickness: usize, focus: Option<u32>) -> Vec<u8> {
        let [height, width] = view.lengths(view.zoom);
        let centre = |at: usize| [(at / width) as f64 + 0.5, (at % width) as f64 + 0.5];
        let pixels: Vec<Option<usize>> =
            (0..height * width).map(|at| self.pixel(view, view.zoom, centre(at))).collect();
        let (mut palette, mut points) = (vec![[0u8; 4]], vec![0u8; height * width]);
        for (depth, layer) in self.layers.iter().enumerate().rev() {
            let labels: Vec<u32> = pixels.iter().map(|pixel| pixel.map_or(0, |pixel| layer.labels[pixel])).collect();
            for (at, &own) in labels.iter().enumerate().filter(|(_, own)| **own != 0) {
                let is_focus = focus.map(|focus| depth == 0 && own == focus);
                let reach = thickness + usize::from(is_focus == Some(true));
                let (y, x) = (at / width, at % width);
                let beside = [[y.wrapping_sub(reach), x], [y + reach, x], [y, x.wrapping_sub(reach)], [y, x + reach]];
                let differs = |&[y, x]: &[usize; 2]| y < height && x < width && labels[y * width + x] != own;
                if beside.iter().any(differs) || layer.kind == ObjectKind::Spot && view.zoom < 1.0 {
                    let [red, green, blue] = layer.colour(own).unwrap_or(if self.is_colour { GREEN } else { AMBER });
                    let entry = [red, green, blue, if is_focus == Some(false) { FAINT } else { u8::MAX }];
                    points[at] = palette.iter().position(|known| *known == entry).unwrap_or_else(|| {
                        palette.push(entry);
                        palette.len() - 1
                    }) as u8;
                }
            }
        }
        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
        encoder.set_color(png::ColorType::Indexed);
        encoder.set_filter(png::Filter::NoFilter);
        encoder.set_palette(palette.iter().flat_map(|entry| &entry[..3]).copied().collect::<Vec<u8>>());
        encoder.set_trns(palette.iter().map(|entry| entry[3]).collect::<Vec<u8>>());
        let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(&points));
        written.expect("memory takes any picture");
        file
    }
}

impl View {
    /// The height and width of a picture of the view at some zoom.
    fn lengths(&self, zoom: f64) -> [usize; 2] {
        self.size.map(|length| ((length * zoom).round() as usize).max(1))
    }
}
