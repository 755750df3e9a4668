//! Finds the object at a click, by solving a small problem round it.
//!
//! Three things speak for a pixel: the kept costs, measured against those at the click; the image, as far as the
//! click stands out from its surroundings; and being nearer than a typical radius, which decides where both are mute.

use super::canvas::Canvas;
use super::carve::carve;
use super::{Attempt, named};
use crate::control::Watch;
use crate::costs::{blurred, edges, two_labels};
use crate::filters::{fill_missing, quantile};
use crate::geometry::hull::hull_of;
use crate::geometry::{Bounds, Components, Point, Run};
use crate::image::Image;
use crate::math::hypotf;
use crate::options::Options;
use crate::solve;

/// The diameter in the modes that estimate none.
const DIAMETER: f64 = 20.0;
/// How far the windows reach, in typical radii. The next is taken where the object fills one.
const REACHES: [f32; 3] = [2.5, 5.0, 10.0];
/// A missed object's radius, over the image's diameter: it tends to be among the smaller ones.
const RADIUS: f32 = 0.4;
/// An object whose middle lies beside the border is cut off by it. Its radius is at most this many times that distance.
const SLIVER: f32 = 1.5;

/// In radii: how far the core reaches, where the surroundings begin, and the blur of the image.
const CORE: f32 = 0.3;
const AROUND: f32 = 1.2;
const BLUR: f32 = 0.08;

/// The weights of the image and of nearness, beside 1 for the costs.
const IMAGE: f32 = 2.0;
const NEARNESS: f32 = 0.5;
/// The costs count half where they rise this far above certain background.
const FAINT: f32 = 0.2;
/// The image counts half where the core stands out by this many of the surroundings' median deviations.
const CLEAR: f32 = 4.0;
/// The outline lies this share of the way from the surroundings' values to the core's.
const EDGE: f32 = 0.55;
/// What the thinnest sliver adds to [`EDGE`] and [`NEARNESS`]: most of what shows of it is blur.
const SLIVER_EDGE: f32 = 0.15;
const SLIVER_NEARNESS: f32 = 0.5;

/// For each pixel of radius: what a unit of outline costs, and a unit of seam through the object.
const OUTLINE: f32 = 0.02;
const SEAM: f32 = 0.15;
/// What a pixel costs that the object may not have.
const CLOSED: f32 = 3.0;

/// The surroundings of a click.
struct Window {
    bounds: Bounds,
    image: Image,
    /// The radius of a typical object, and the one that is expected here, in pixel widths.
    typical: f32,
    radius: f32,
    /// For each pixel: its distance from the click, whether the object may have it, and the costs' gain.
    distance: Vec<f32>,
    open: Vec<bool>,
    gain: Vec<f32>,
}

impl Canvas<'_> {
    pub(super) fn add(&mut self, points: &[Point]) -> Attempt<String> {
        let known = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.sow(point, &[]))?;
        let new: Vec<u32> = self.numbers_at(points).into_iter().filter(|number| !known.contains(number)).collect();
        Ok(if new.is_empty() { format!("Confirmed {}.", named(&known)) } else { format!("Added {}.", named(&new)) })
    }

    /// Makes an object at a point, unless one is there. It leaves out what is nearer to one of the `rivals`.
    pub(super) fn sow(&mut self, click: Point, rivals: &[Point]) -> Attempt<()> {
        let (grid, pixel) = (self.grid(), self.grid().index(click));
        if self.at(click) != 0 {
            return Ok(());
        }
        if !self.is_free(click) || self.image.is_missing(pixel) {
            let place = if self.is_free(click) { "on a pixel without a value" } else { "outside the region" };
            return Err(format!("the point {:?} lies {place}", self.history.shown_point(&self.coordinates(click))));
        }
        let cost = |label: &u32| self.problem.unary(*label)[pixel];
        let label = (1..self.problem.label_count() as u32).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let label = label.or(self.problem.is_multicut().then_some(1)).ok_or("there is no class but the background")?;
        self.require_alone(label)?;

        let mut found = Vec::new();
        for reach in REACHES {
            let window = self.surroundings(click, rivals, label, reach);
            found = window.object(click).map_err(|fault| fault.to_string())?;
            let beside = Run::bounds(&Run::joined(found.iter().copied())).grown(1).intersection(&grid.bounds());
            if beside.union(&window.bounds) == window.bounds {
                break;
            }
        }
        self.draw(self.new_number(), label, found, click)
    }

    fn surroundings(&self, click: Point, rivals: &[Point], label: u32, reach: f32) -> Window {
        let typical = (RADIUS * self.settings.diameter.unwrap_or(DIAMETER) as f32).max(2.0);
        let (spacing, size) = (self.spacing(), self.grid().bounds().high);
        let margin = |axis: usize| ((reach * typical / spacing[axis]).ceil() as i32).min(size[axis]);
        let low = std::array::from_fn(|axis| (click[axis] - margin(axis)).max(0));
        let high = std::array::from_fn(|axis| click[axis].saturating_add(margin(axis) + 1).min(size[axis]));
        let bounds = Bounds { low, high };
        let apart = |a: Point, b: Point| (0..3).map(|at| ((a[at] - b[at]) as f32 * spacing[at]).powi(2)).sum::<f32>();
        let is_open = |point: Point| {
            self.is_free(point)
                && rivals.iter().all(|&rival| self.at(rival) != 0 || apart(point, click) <= apart(point, rival))
        };
        let open = bounds.points().map(is_open).collect();
        let distance = bounds.points().map(|point| apart(point, click).sqrt()).collect();
        let gain = bounds.points().map(|point| self.gain(point, label)).collect();
        let room = |axis: usize| (click[axis].min(size[axis] - 1 - click[axis]) as f32 + 0.5) * spacing[axis];
        let rooms = (0..3).filter(|&axis| size[axis] as f32 * spacing[axis] > 2.0 * typical).map(room);
        let radius = rooms.map(|room| SLIVER * room).fold(typical, f32::min);
        Window { bounds, image: self.window(bounds), typical, radius, distance, open, gain }
    }
}

impl Window {
    /// The pixels of a convex object that holds the click, in raster order.
    fn object(&self, click: Point) -> crate::error::Result<Vec<Point>> {
        let (grid, strides) = (&self.image.grid, self.bounds.strides());
        let (worth, seed) = (self.worth(), self.bounds.index(&strides, click));
        let mut excess: Vec<f32> = worth.iter().map(|worth| worth.map_or(CLOSED, |worth| -worth)).collect();
        let (outline, seam) = (OUTLINE * self.radius, SEAM * self.radius);
        let edges = edges(&self.image, |_, u, v| outline + seam * (-excess[u].max(excess[v])).clamp(0.0, 1.0));
        excess[seed] -= 8.0 * (outline + seam) + 2.0 * self.radius;
        let problem = two_labels(grid, excess, edges)?;
        let solution = solve::run(&problem, &Options::default(), &Watch::default(), None)?.labels;

        let objects = Components::find(grid, solution.as_slice().expect("it is in pixel order"), |label| label == 1);
        let own = objects.iter().find(|runs| runs.iter().any(|run| run.contains(grid.point(seed))));
        // The middle is the object's on the user's word, whatever the solver makes of it.
        let mut points: Vec<Point> = own.unwrap_or_default().iter().flat_map(Run::points).collect();
        points.extend(self.core().map(|pixel| grid.point(pixel)));
        points.sort_unstable();
        points.dedup();
        let hull = hull_of(&Run::joined(points), grid.ndim);
        let offers = hull.iter().flat_map(Run::points).map(|point| (point, worth[grid.index(point)])).collect();
        let carved = carve(offers, &[grid.point(seed)], grid.ndim).unwrap_or_default();
        Ok(carved.into_iter().map(|point| std::array::from_fn(|axis| point[axis] + self.bounds.low[axis])).collect())
    }

    /// The open pixels next to the click, which show what the object looks like.
    fn core(&self) -> impl Iterator<Item = usize> {
        (0..self.open.len()).filter(|&pixel| self.open[pixel] && self.distance[pixel] <= CORE * self.radius)
    }

    /// From 0 for a whole object towards 1 for a sliver on the border.
    fn thinness(&self) -> f32 {
        1.0 - self.radius / self.typical
    }

    fn at_core(&self, values: &[f32]) -> f32 {
        self.core().map(|pixel| values[pixel]).sum::<f32>() / self.core().count() as f32
    }

    /// What each open pixel is worth to the object.
    fn worth(&self) -> Vec<Option<f32>> {
        // Where the costs doubt the click itself, the outline lies halfway down from there to certain background.
        let level = ((self.at_core(&self.gain) - 1.0) / 2.0).min(0.0);
        let (height, likeness) = (1.0 + level, self.likeness());
        let worth = |pixel: usize| {
            let costs = (self.gain[pixel] - level).clamp(-height, height) / (height + FAINT);
            let nearness = (1.0 - (self.distance[pixel] / self.radius).powi(2)).max(-1.0);
            costs + IMAGE * likeness[pixel] + (NEARNESS + SLIVER_NEARNESS * self.thinness()) * nearness
        };
        (0..self.open.len()).map(|pixel| self.open[pixel].then(|| worth(pixel))).collect()
    }

    /// From 1 for a pixel that looks like the core to -1 for one like the surroundings; near 0 if both look alike.
    fn likeness(&self) -> Vec<f32> {
        let around: Vec<usize> =
            (0..self.open.len()).filter(|&at| self.open[at] && self.distance[at] > AROUND * self.typical).collect();
        let median =
            |of: &dyn Fn(usize) -> f32| quantile(&mut around.iter().map(|&at| of(at)).collect::<Vec<_>>(), 0.5);
        // Fisher's discriminant, for channels that are taken as independent.
        let (mut score, mut contrast) = (vec![0.0; self.open.len()], 0.0);
        for channel in self.image.channels.iter().filter(|_| !around.is_empty()) {
            let mut values = channel.clone();
            let mut known: Vec<f32> = around.iter().map(|&at| values[at]).filter(|value| value.is_finite()).collect();
            fill_missing(&mut values, quantile(&mut known, 0.5));
            let values = blurred(&self.image, values, BLUR * self.radius);
            let ground = median(&|at| values[at]);
            let step = self.at_core(&values) - ground;
            let spread = median(&|at| (values[at] - ground).abs()).max(step.abs() / 100.0);
            let weight = step / spread;
            if weight.is_finite() {
                score.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * (value - ground) / spread);
                contrast += weight * weight;
            }
        }
        let noise = CLEAR * median(&|at| score[at].abs());
        let trust = (contrast / hypotf(contrast, noise)).powi(2);
        let edge = EDGE + SLIVER_EDGE * self.thinness();
        let likeness = |score: f32| trust * (2.0 * (score / contrast - edge)).clamp(-1.0, 1.0);
        score.into_iter().map(likeness).map(|likeness| if likeness.is_nan() { 0.0 } else { likeness }).collect()
    }
}
