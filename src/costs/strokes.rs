//! The strokes of the scribbles mode. Each counts by its length, so that the width of the brush hardly matters.

use super::maps::update;
use crate::error::{Error, Result};
use crate::filters::quantile;
use crate::geometry::{Components, Grid, Run};
use crate::image::Image;
use crate::math::hypotf;
use std::sync::Arc;

/// The cost of giving a painted pixel another class. It is many times any other pixel's costs.
const OVERRULE: f32 = 1000.0;

pub(super) struct Strokes {
    /// Each pixel's painted class, or 0. Where a thin line touched only at pixel corners, pixels were added to join it.
    pub painted: Arc<[u8]>,
    /// The classes that have strokes, in rising order.
    pub classes: Vec<u8>,
    pub list: Vec<Stroke>,
}

/// One connected piece of the painted pixels of a class.
pub(super) struct Stroke {
    pub class: u8,
    pub runs: Vec<Run>,
    /// The stroke's length from end to end within a slice, in pixel widths.
    pub length: f32,
}

/// Picks `count` of the `things` at even steps, or all of them if there are no more.
pub(super) fn evenly_spaced<T>(things: Vec<T>, count: usize) -> Vec<T> {
    let total = things.len();
    let taken = |index: usize| (2 * index * count + total) / (2 * total);
    things.into_iter().enumerate().filter(|(index, _)| taken(index + 1) > taken(*index)).map(|each| each.1).collect()
}

impl Strokes {
    pub fn of(image: &Image) -> Result<Self> {
        let Some(given) = image.scribbles.as_deref() else {
            return Err(Error::argument("scribbles", "the scribbles mode needs an image of painted strokes"));
        };
        let classes = image.painted_classes();
        if classes.len() < 2 {
            let cause =
                format!("the painted classes are {classes:?}; paint at least two, one of them on the background");
            return Err(Error::argument("scribbles", cause));
        }
        let painted = joined(&image.grid, given);
        let stroke = |runs: &[Run]| {
            let [slices, height, width] = Run::bounds(runs).extent().map(|length| length as f32);
            let diagonal = hypotf(height * image.spacing()[1], width);
            let brush = runs.iter().map(Run::len).sum::<usize>() as f32 / slices / diagonal;
            let class = painted[runs[0].pixels(&image.grid).start];
            Stroke { class, runs: runs.to_vec(), length: (diagonal - brush).max(1.0) }
        };
        let list = Components::find(&image.grid, &painted, |class| class != 0).iter().map(stroke).collect();
        Ok(Self { painted: painted.into(), classes, list })
    }

    pub fn of_class(&self, class: u8) -> impl Iterator<Item = &Stroke> {
        self.list.iter().filter(move |stroke| stroke.class == class)
    }

    /// The median length of the strokes on objects.
    pub fn usual_length(&self, background: u8) -> f32 {
        let objects = self.list.iter().filter(|stroke| stroke.class != background);
        quantile(&mut objects.map(|stroke| stroke.length).collect::<Vec<_>>(), 0.5)
    }

    /// The length of a class's longest stroke.
    pub fn longest(&self, class: u8) -> f32 {
        self.of_class(class).map(|stroke| stroke.length).fold(0.0, f32::max)
    }

    /// A sample of 1 to about `most` painted pixels of a class, in the order of the strokes. NaN pixels are left out,
    /// unless the class has no others.
    pub fn sample(&self, image: &Image, class: u8, most: usize) -> Vec<usize> {
        let total: f32 = self.of_class(class).map(Stroke::weight).sum();
        let sample = |gaps: bool| {
            let own = self.of_class(class).flat_map(|stroke| {
                let pixels: Vec<usize> =
                    stroke.pixels(&image.grid).filter(|&pixel| gaps || !image.is_missing(pixel)).collect();
                let count = (most as f32 * stroke.weight() / total).ceil() as usize;
                (0..count).filter_map(move |i| pixels.get((2 * i + 1) * pixels.len() / (2 * count)).copied())
            });
            evenly_spaced(own.collect(), most)
        };
        Some(sample(false)).filter(|pixels| !pixels.is_empty()).unwrap_or_else(|| sample(true))
    }

    /// Changes the label `costs` of a class so that every painted pixel keeps the class that was painted on it.
    pub fn pin(&self, class: u8, costs: &mut [f32]) {
        update(costs, |pixel, cost| match self.painted[pixel] {
            0 => cost,
            painted => OVERRULE * f32::from(painted != class),
        });
    }
}

impl Stroke {
    /// The stroke's weight within its class: the square root of its length, so that short strokes count too.
    pub fn weight(&self) -> f32 {
        self.length.sqrt()
    }

    pub fn pixels(&self, grid: &Grid) -> impl Iterator<Item = usize> {
        self.runs.iter().flat_map(|run| run.pixels(grid))
    }
}

/// Paints a pixel beside each pair of painted pixels that touch only at a corner. Each of the two could otherwise
/// become an object of its own.
fn joined(grid: &Grid, given: &[u8]) -> Vec<u8> {
    let ([_, height, width], mut painted) = (grid.shape, given.to_vec());
    for pixel in (0..given.len()).filter(|&pixel| given[pixel] != 0 && pixel / width % height + 1 < height) {
        let (class, x, below) = (given[pixel], pixel % width, pixel + width);
        for beside in [(x > 0).then(|| pixel - 1), (x + 1 < width).then_some(pixel + 1)].into_iter().flatten() {
            if given[beside + width] == class && painted[beside] != class && painted[below] != class {
                [beside, below].into_iter().find(|&gap| painted[gap] == 0).inspect(|&gap| painted[gap] = class);
            }
        }
    }
    painted
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn picks_are_evenly_spaced() {
        assert_eq!(evenly_spaced((0..9).collect(), 3), [1, 4, 7]);
        assert_eq!(evenly_spaced((0..3).collect(), 8), [0, 1, 2]);
    }

    #[test]
    fn a_thin_slanted_line_is_one_stroke_as_long_as_a_thick_one() {
        let grid = Grid::new(&[40, 80], "image").unwrap();
        let mut image = Image::from_channels(grid, vec![vec![0.0; grid.len()]]);
        let class = |pixel: usize| match grid.point(pixel) {
            [_, y, x] if x == y => 1,
            [_, y, x] if x >= 40 && (x - 40 - y).abs() < 4 => 2,
            _ => 0,
        };
        image.scribbles = Some((0..grid.len()).map(class).collect());
        let strokes = Strokes::of(&image).unwrap();
        let [thin, thick] = &strokes.list[..] else { panic!("{} strokes", strokes.list.len()) };
        assert!((thin.length / thick.length - 1.0).abs() < 0.1);
        assert_eq!([1, 2].map(|class| strokes.sample(&image, class, 100).len()), [100, 100]);
    }
}
