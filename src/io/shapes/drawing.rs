//! Polygons with holes, and the pixels that they cover.

use crate::geometry::Bounds;
use crate::io::fault::{Fault, ReadResult};
use crate::note::Note;

/// No coordinate is further from 0 than this. Anything beyond is damage.
const FARTHEST: f64 = 1e12;

/// The corners of a closed line as `[y, x]`, in pixels from the top left corner of the image.
pub(super) type Ring = Vec<[f64; 2]>;

/// The shapes of a file.
#[derive(Debug, Default)]
pub(crate) struct Drawing {
    pub shapes: Vec<Shape>,
    /// The number of lines, points and other items that enclose nothing.
    pub(super) without_area: usize,
    /// The number of outlines that ImageJ draws as a smooth curve through their corners.
    pub(super) smoothed: usize,
}

impl Drawing {
    /// Adds the area that an odd number of the `rings` enclose.
    pub(super) fn add(&mut self, mut rings: Vec<Ring>, position: Position) -> ReadResult<()> {
        if !rings.iter().flatten().flatten().all(|at| at.abs() <= FARTHEST) {
            return Err(Fault::damaged("a corner of a shape is no place in an image"));
        }
        rings.retain(|ring| ring.len() > 2);
        let along = |axis: usize| rings.iter().flatten().map(move |corner| corner[axis]);
        let low = [0, 1].map(|axis| along(axis).fold(f64::MAX, f64::min));
        let high = [0, 1].map(|axis| along(axis).fold(f64::MIN, f64::max));
        match rings.is_empty() {
            true => self.without_area += 1,
            false => self.shapes.push(Shape { rings, position, low, high }),
        }
        Ok(())
    }

    /// What was left out or changed in reading the file of this `name`.
    pub fn notes(&self, name: &str) -> Vec<Note> {
        let Self { without_area, smoothed, .. } = *self;
        let skipped =
            format!("{name} holds lines, points or text, which enclose nothing and are left out: {without_area}.");
        let straightened =
            format!("{name} holds spline-fitted ROIs, whose nodes are joined by straight lines: {smoothed}.");
        let notes = [(without_area, "shapes_skipped", skipped), (smoothed, "splines_straightened", straightened)];
        notes.into_iter().filter(|note| note.0 > 0).map(|(_, code, finding)| Note::new(code, finding)).collect()
    }
}

/// The planes of an image in which a shape lies, counted from 0. `None` stands for all.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Position {
    pub slice: Option<usize>,
    pub time: Option<usize>,
    /// In place of those two: the index in ImageJ's stack, which runs through channels, then slices, then time.
    pub plane: Option<usize>,
}

/// One area.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    rings: Vec<Ring>,
    pub position: Position,
    /// The least and the greatest `[y, x]` of its corners.
    low: [f64; 2],
    high: [f64; 2],
}

impl Shape {
    /// Whether the box round the shape holds the centre of a pixel in the rows and columns of `window`.
    pub fn reaches(&self, window: Bounds) -> bool {
        (0..2).all(|axis| !centres(self.low[axis], self.high[axis], window, axis + 1).is_empty())
    }

    /// Sets the pixels of one slice of `window` whose centres lie in the shape.
    pub fn fill(&self, window: Bounds, pixels: &mut [bool]) {
        let mut crossings: Vec<(usize, f64)> = Vec::new();
        for ring in &self.rings {
            for (a, b) in ring.iter().zip(ring.iter().cycle().skip(1)) {
                // Two shapes that share an edge run along it in opposite directions, and must round it alike.
                let (top, bottom) = if a[0] < b[0] { (a, b) } else { (b, a) };
                let x = |y: f64| top[1] + (y - top[0]) * (bottom[1] - top[1]) / (bottom[0] - top[0]);
                let rows = centres(top[0], bottom[0], window, 1);
                crossings.extend(rows.map(|row| (row, x(row as f64 + f64::from(window.low[1]) + 0.5))));
            }
        }
        crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        // A closed line crosses each row an even number of times.
        for &[(row, start), (_, end)] in crossings.as_chunks().0 {
            pixels[row * window.strides()[1]..][centres(start, end, window, 2)].fill(true);
        }
    }
}

/// The pixels along an axis of a window, counted from its start, whose centres lie after `from` and up to `to`.
/// ImageJ settles a centre on an outline in the same way.
fn centres(from: f64, to: f64, window: Bounds, axis: usize) -> std::ops::Range<usize> {
    let (low, high) = (f64::from(window.low[axis]), f64::from(window.high[axis]));
    let [start, end] = [from, to].map(|at| ((at + 0.5).floor().clamp(low, high) - low) as usize);
    start..end
}
