//! Asks the network what it sees round a stroke, in a small window of one slice.

use super::Guide;
use crate::costs::learned::blend::Prediction;
use crate::costs::learned::colours::Colours;
use crate::costs::learned::confidence::Confidence;
use crate::costs::learned::scale::{Scale, pixel_width};
use crate::costs::learned::views::Predictor;
use crate::costs::learned::{apply_hint, potts};
use crate::costs::strokes::Stroke;
use crate::geometry::{Bounds, Components, Grid, Point, Run};
use crate::image::Image;
use crate::math::{exp2f, expf, log2f};
use crate::network::probability;
use crate::options::Hint;
use std::f32::consts::PI;

/// A window reaches this many diameters beyond the stroke or point that it is cut round.
pub(super) const MARGIN: f32 = 1.6;

/// No stroke within an object is longer than this many of its diameters.
const LONGEST: f32 = 3.5;

/// A stroke that is meant for an object reaches at least this share of the object's greatest depth.
const CENTRAL: f32 = 0.7;

/// The most windows in which a class's strokes are checked for objects.
const SPOTS: usize = 5;

/// One way to run the network: a hint, and a size. The sizes are numbered from 0, and are half an octave apart.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Probe {
    pub hint: Hint,
    pub size: i32,
}

/// The diameter of size 0.
const LEAST_DIAMETER: f32 = 9.2;

impl Probe {
    pub fn near(hint: Hint, diameter: f32) -> Self {
        Self { hint, size: (2.0 * log2f(diameter / LEAST_DIAMETER)).round().max(0.0) as i32 }
    }

    pub fn diameter(self) -> f32 {
        LEAST_DIAMETER * exp2f(self.size as f32 / 2.0)
    }
}

/// The object that the network finds under a stroke.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct StrokeMatch {
    /// From 0 to 1: how surely it is one whole object that holds this stroke, and no stroke of another class.
    pub score: f32,
    /// The object's diameter, in pixels of the image.
    pub diameter: f32,
}

/// The objects that the network sees: the basins of its depth.
pub(super) struct Basins {
    pub grid: Grid,
    pub objects: Components,
    /// For each pixel, the number of its object from 1, or 0.
    pub numbers: Vec<u32>,
}

impl Basins {
    /// Parts the objects along the valleys that have at least this share of the usual `prominence`.
    pub fn new(grid: Grid, prediction: &Prediction, prominence: f32) -> Self {
        let objects = Components::find(&grid, &potts::cores(&grid, prediction, prominence), |core| core);
        Self { grid, numbers: objects.numbered(), objects }
    }

    pub fn number(&self, object: &[Run]) -> u32 {
        self.numbers[object[0].pixels(&self.grid).start]
    }

    /// From 0 to 1: how close some `pixels` come to an object's core, judged by its `depth`.
    pub fn centrality(&self, object: &[Run], pixels: &[usize], depth: &[f32]) -> f32 {
        let top = object.iter().flat_map(|run| &depth[run.pixels(&self.grid)]).fold(0.0, |top, own| own.max(top));
        let own = pixels.iter().filter(|&&pixel| self.numbers[pixel] == self.number(object));
        (own.map(|&pixel| depth[pixel]).fold(0.0, f32::max) / (CENTRAL * top)).min(1.0).powi(2)
    }

    /// The object that has most of the `pixels`, and how well it holds them, from 0 to 1. `foreign` says whether a
    /// pixel is painted in another class.
    pub fn holder(&self, pixels: &[usize], foreign: impl Fn(usize) -> bool) -> Option<(&[Run], f32)> {
        let mut numbers: Vec<u32> = pixels.iter().map(|&pixel| self.numbers[pixel]).filter(|&n| n != 0).collect();
        numbers.sort_unstable();
        let most = numbers.chunk_by(|a, b| a == b).max_by_key(|same| same.len())?;
        let runs = self.objects.runs(most[0] as usize - 1);
        let others = runs.iter().flat_map(|run| run.pixels(&self.grid)).filter(|&pixel| foreign(pixel)).count();
        let share = most.len() as f32 / (pixels.len() + others) as f32;
        Some((runs, ((share - 0.55) / 0.35).clamp(0.0, 1.0)))
    }
}

/// The network's prediction for a box of the image, on the network's own pixels.
struct ProbeWindow {
    bounds: Bounds,
    scale: Scale,
    prediction: Prediction,
}

impl ProbeWindow {
    /// The pixel of the image under the centre of one of the window's pixels.
    fn origin(&self, point: Point) -> Point {
        let within = self.scale.origin(point.map(|at| f64::from(at) + 0.5));
        [0, 1, 2].map(|axis| self.bounds.low[axis] + within[axis])
    }

    /// The index of the window's pixel that covers a point of the image.
    fn pixel(&self, point: Point) -> usize {
        let at = |a: usize| ((point[a] - self.bounds.low[a]) as f64 + 0.5) / self.scale.step[a];
        self.scale.grid.index([0, 1, 2].map(|a| (at(a) as i32).min(self.scale.grid.shape[a] as i32 - 1)))
    }
}

impl Guide<'_> {
    /// Widens `bounds` by `reach` pixel widths along each of the `axes`, but not beyond the image.
    pub(super) fn around(&self, mut bounds: Bounds, reach: f32, axes: std::ops::Range<usize>) -> Bounds {
        for axis in axes {
            let margin = (reach / self.image.spacing()[axis]).ceil().min(1e9) as i32;
            (bounds.low[axis], bounds.high[axis]) = (bounds.low[axis] - margin, bounds.high[axis] + margin);
        }
        bounds.intersection(&self.image.grid.bounds())
    }

    /// The image within `bounds`, and the network set up for a probe.
    pub(super) fn view(&self, bounds: Bounds, probe: Probe) -> (Colours, Predictor<'_>) {
        let mut colours = self.colours.crop(bounds);
        let hints = apply_hint(probe.hint, &mut colours, &self.image.grid);
        let contrast =
            self.predictor.network.tunings.of(&self.image.grid).contrast * self.survey.contrast(probe.diameter());
        (colours, Predictor { hints, contrast, ..self.predictor })
    }

    fn window(&self, bounds: Bounds, probe: Probe) -> ProbeWindow {
        let bounds = self.around(bounds, MARGIN * probe.diameter(), 1..3);
        let (colours, predictor) = self.view(bounds, probe);
        let width = pixel_width(probe.diameter(), &self.image.grid, predictor.network);
        let scale = Scale::new(colours.grid, self.image.spacing(), width);
        let prediction = Prediction::new(&predictor, colours.resampled(scale.grid, scale.step), [1.0; 3], &[1.0], 0.5);
        ProbeWindow { bounds, scale, prediction }
    }

    /// The object under a stroke, in the slice that has most of the stroke. Its score falls with the share of its
    /// pixels that are `taken` by other objects.
    pub(super) fn match_stroke(&self, stroke: &Stroke, probe: Probe, taken: impl Fn(usize) -> bool) -> StrokeMatch {
        let slices = stroke.runs.chunk_by(|a, b| a.z == b.z);
        let runs = slices.max_by_key(|runs| runs.iter().map(Run::len).sum::<usize>()).expect("a stroke has pixels");
        if stroke.length > LONGEST * probe.diameter() || self.predictor.watch.cancelled() {
            return StrokeMatch::default();
        }
        let window = self.window(Run::bounds(runs), probe);
        let grid = window.scale.grid;
        let mut foreign = vec![false; grid.len()];
        let others = self.strokes.list.iter().filter(|other| other.class != stroke.class).flat_map(|other| &other.runs);
        let others = others.filter(|run| run.z == runs[0].z).flat_map(Run::points);
        others.filter(|&point| window.bounds.contains(point)).for_each(|point| foreign[window.pixel(point)] = true);
        let mut pixels: Vec<usize> = runs.iter().flat_map(Run::points).map(|point| window.pixel(point)).collect();
        pixels.sort_unstable();
        pixels.dedup();
        let basins = Basins::new(grid, &window.prediction, 1.0);
        let Some((object, hold)) = basins.holder(&pixels, |pixel| foreign[pixel]) else {
            return StrokeMatch::default();
        };

        // An object that runs out of the window is not of the size that was looked for.
        let (own, whole) = (Run::bounds(object), self.image.grid.bounds());
        let leaves = |axis: usize| {
            (own.low[axis] == 0 && window.bounds.low[axis] > 0)
                || (own.high[axis] == grid.shape[axis] as i32 && window.bounds.high[axis] < whole.high[axis])
        };
        if (1..3).any(leaves) {
            return StrokeMatch::default();
        }
        let points = || object.iter().flat_map(Run::points);
        let area = points().count() as f32;
        let free = points().filter(|&point| !taken(self.image.grid.index(window.origin(point)))).count() as f32 / area;
        let size = points().map(|point| window.prediction.size[grid.index(point)]).sum::<f32>() / area;
        let diameter = window.scale.step[2] as f32 * exp2f(size);
        let off = log2f(diameter.max(LEAST_DIAMETER) / probe.diameter());
        let confidence =
            Confidence::new(&Image::from_channels(grid, vec![vec![0.0; grid.len()]]), &window.prediction, Vec::new());
        let fit = hold * basins.centrality(object, &pixels, &window.prediction.depth) * expf(-0.5 * off * off);
        // The network overestimates the size of small objects.
        let diameter = diameter.min(window.scale.step[2] as f32 * (4.0 * area / PI).sqrt());
        StrokeMatch { score: fit * free.powi(4) * confidence.of(object) as f32, diameter }
    }

    /// The share of a class's strokes that lies deep in objects, from the windows round a few of its pixels.
    pub(super) fn share_in_objects(&self, class: u8, probe: Probe) -> f32 {
        let grid = &self.image.grid;
        let (mut sum, mut count, mut seen) = (0.0, 0.0, Vec::<Bounds>::new());
        for point in self.strokes.sample(&self.image, class, SPOTS).into_iter().map(|pixel| grid.point(pixel)) {
            if seen.iter().any(|bounds| bounds.contains(point)) {
                continue;
            }
            let window = self.window(self.around(Bounds::at(point), 0.5 * probe.diameter(), 1..3), probe);
            let middle = self.around(Bounds::at(point), MARGIN * probe.diameter(), 1..3);
            for stroke in self.strokes.of_class(class) {
                let weight = stroke.weight() / stroke.runs.iter().map(Run::len).sum::<usize>() as f32;
                for point in stroke.runs.iter().flat_map(Run::points).filter(|&point| middle.contains(point)) {
                    // A narrow gap between packed objects passes for their rims, so only deep pixels count.
                    let (Prediction { inside, depth, .. }, pixel) = (&window.prediction, window.pixel(point));
                    sum += weight * probability(inside[pixel]) * ((depth[pixel] - 0.2) / 0.4).clamp(0.0, 1.0);
                    count += weight;
                }
            }
            seen.push(middle);
        }
        sum / count
    }
}
