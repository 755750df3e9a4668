//! Finds the object at a click, by solving a small problem round it.
//!
//! A pixel's value to the object is the sum of three terms. The first is the run's costs, relative to those at the
//! click. The second is how much the pixel looks like the click, as far as the click stands out from its surroundings.
//! The third favours pixels within a typical radius of the click, and decides where the other two are near 0.
//!
//! The core is the small disc round the click, which shows what the object looks like.

use super::editor::Editor;
use super::smooth::{BLUNTNESS, ellipsoid_like};
use super::{Attempt, impossible, named};
use crate::control::Watch;
use crate::costs::{blurred, edges, two_labels};
use crate::error::Result;
use crate::filters::{fill_missing, quantile};
use crate::geometry::carve::{Anchor, CANDIDATE_BYTES, carve};
use crate::geometry::hull::hull_of;
use crate::geometry::rounding::rounded;
use crate::geometry::{self, Bounds, Components, Grid, Point, Run};
use crate::image::Image;
use crate::math::hypotf;
use crate::objects::{Object, touches_border};
use crate::options::Options;
use crate::{capacity, memory, solve};

/// The diameter that is assumed in the modes that estimate none, in pixels.
const DEFAULT_DIAMETER: f64 = 20.0;
/// Where no other object shows their size: the diameter of a spot in pixels, and of a cell in those of its nucleus.
const SPOT_DIAMETER: f64 = 4.0;
const CELL_DIAMETER: f64 = 2.0;
/// How far each search reaches from the click, in typical radii. The next is tried if the object touches the edge.
const REACHES: [f32; 3] = [2.5, 5.0, 10.0];
/// The typical radius of a missed object, as a share of the diameter. Missed objects tend to be the smaller ones.
const RADIUS_SHARE: f32 = 0.4;
/// A click near the image's border means a sliver, an object that the border cuts off.
/// The radius of a sliver is at most this many times the click's distance from the border.
const SLIVER_RADIUS: f32 = 1.5;

/// The radius of the core, as a share of the expected radius.
const CORE_RADIUS: f32 = 0.3;
/// The surroundings begin this many typical radii from the click.
const SURROUNDINGS: f32 = 1.2;
/// The standard deviation of the image's blur, as a share of the expected radius.
const BLUR: f32 = 0.08;

/// The weights of the image's term and of the nearness term, where the costs' term has 1.
const IMAGE_WEIGHT: f32 = 2.0;
const NEARNESS_WEIGHT: f32 = 0.5;
/// The costs' term has half its weight where the outline's level is this far above that of certain background.
const FAINT_COSTS: f32 = 0.2;
/// The image's term has half its weight where the core stands out by this many median deviations of the surroundings.
const CLEAR_CONTRAST: f32 = 4.0;
/// The outline lies this share of the way from the surroundings' values to the core's.
const OUTLINE_LEVEL: f32 = 0.55;
/// What the thinnest sliver adds to [`OUTLINE_LEVEL`] and [`NEARNESS_WEIGHT`], since most of what shows of it is blur.
const SLIVER_LEVEL: f32 = 0.15;
const SLIVER_NEARNESS: f32 = 0.5;

/// The cost of a unit of outline, for each pixel of the expected radius.
const OUTLINE_COST: f32 = 0.02;
/// What a unit of outline costs in addition where it cuts through pixels of high value, on the same scale.
const CUT_COST: f32 = 0.15;
/// The cost of a pixel that the object may not have.
const BLOCKED_COST: f32 = 3.0;
/// The cost of a pixel at which the object passes behind another.
const HIDDEN_COST: f32 = 0.05;

/// An object may lose this share of its pixels' total value for a smoother outline.
const SMOOTHING_LOSS: f32 = 0.1;

/// The memory for each pixel of a neighbourhood, beside its channels, the solver and the final carving.
const PIXEL_BYTES: u64 = 40;

/// The box round a click in which the object is sought.
struct Neighbourhood {
    bounds: Bounds,
    image: Image,
    /// The radius of a typical missed object, in pixel widths.
    typical_radius: f32,
    /// The radius that is expected at this click, which is smaller for a sliver.
    radius: f32,
    /// Each pixel's distance from the click, in pixel widths.
    distance: Vec<f32>,
    /// Marks the pixels that the object may have.
    allowed: Vec<bool>,
    /// Marks the pixels of other objects, if the object may pass behind them.
    covered: Vec<bool>,
    /// How much the run's costs prefer an object to the background at each pixel, from -1 to 1.
    preference: Vec<f32>,
}

impl Editor<'_> {
    pub(super) fn add(&mut self, points: &[Point]) -> Attempt<String> {
        let existing = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.ensure_object(point, &[]))?;
        let mut new = self.numbers_at(points);
        new.retain(|number| existing.binary_search(number).is_err());
        Ok(if new.is_empty() { format!("Confirmed {}.", named(&existing)) } else { format!("Added {}.", named(&new)) })
    }

    /// Makes an object at a click, unless one is there.
    ///
    /// The new object leaves out the pixels that are nearer to one of the `other_clicks` that has no object yet.
    pub(super) fn ensure_object(&mut self, click: Point, other_clicks: &[Point]) -> Attempt<()> {
        let pixel = self.grid().index(click);
        if self.at(click) != 0 {
            return Ok(());
        }
        if !self.is_free(click) || self.image.is_missing(pixel) {
            let place = if self.is_free(click) { "on a pixel without a value" } else { "outside the region" };
            let point = self.history.shown_point(&self.coordinates(click));
            return Err(impossible(format!("the point {point:?} lies {place}")));
        }
        let cost = |label: &u32| self.problem.unary(*label)[pixel];
        let label = (1..self.problem.label_count() as u32).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        let label = label.or(self.problem.is_multicut().then_some(1));
        let label = label.ok_or_else(|| impossible("there is no class but the background"))?;
        self.require_editable(label)?;
        if self.has_nuclei() {
            return self.add_cell(click, other_clicks);
        }
        let mut found = self.search(click, other_clicks, label)?;
        if self.has_depths() {
            found.retain(|&point| self.is_free(point));
            found = self.piece_at(found, click)?.iter().flat_map(Run::points).collect();
        }
        self.draw(self.new_number()?, label, found, click)
    }

    /// The pixels of the convex object of a label that fits best at a click, in raster order.
    pub(super) fn search(&self, click: Point, other_clicks: &[Point], label: u32) -> Attempt<Vec<Point>> {
        let mut found = Vec::new();
        for reach in REACHES {
            self.heed_cancel()?;
            let searched = self.neighbourhood(click, other_clicks, label, reach)?;
            found = searched.object(click, &self.watch)?;
            let beside = Run::bounds(&Run::joined(found.iter().copied())).grown(1).intersection(&self.grid().bounds());
            if beside.union(&searched.bounds) == searched.bounds {
                break;
            }
        }
        Ok(found)
    }

    /// The width of a typical object, in pixel widths. The option `diameter` is not that of whole cells or of spots,
    /// so theirs is the median of those that there are.
    pub(super) fn typical_diameter(&self) -> f64 {
        let diameter = self.settings.diameter.unwrap_or(DEFAULT_DIAMETER);
        let assumed = match self.has_nuclei() {
            true => CELL_DIAMETER * diameter,
            false if self.settings.finds_only_spots() => SPOT_DIAMETER,
            false => return diameter,
        };
        let height = self.spacing()[1];
        let width = |object: &Object| {
            // The widest section of a ball is 1.5 times the mean one.
            let area = object.pixels as f32 / (object.bounds().extent()[0] as f32 / 1.5).max(1.0);
            (4.0 / std::f32::consts::PI * area * height).sqrt()
        };
        let mut widths: Vec<f32> = self.objects.iter().map(width).collect();
        if widths.is_empty() { assumed } else { quantile(&mut widths, 0.5).into() }
    }

    /// Tells whether a new object at a click may have a pixel: the pixel is free, and is no nearer to one of the
    /// `other_clicks` that has no object yet.
    pub(super) fn open_to(&self, click: Point, other_clicks: &[Point]) -> impl Fn(Point) -> bool {
        let spacing = self.spacing();
        move |point: Point| {
            let apart = |other: Point| squared_distance(point, other, spacing);
            let yields = |&other: &Point| self.at(other) != 0 || apart(click) <= apart(other);
            self.is_free(point) && other_clicks.iter().all(yields)
        }
    }

    /// The pixels within `reach` typical radii of a click. An error says that the search would not fit in memory.
    fn neighbourhood(&self, click: Point, other_clicks: &[Point], label: u32, reach: f32) -> Result<Neighbourhood> {
        let typical_radius = (RADIUS_SHARE * self.typical_diameter() as f32).max(2.0);
        let (spacing, size) = (self.spacing(), self.grid().bounds().high);
        let margin = |axis: usize| ((reach * typical_radius / spacing[axis]).ceil() as i32).min(size[axis]);
        let low = std::array::from_fn(|axis| (click[axis] - margin(axis)).max(0));
        let high = std::array::from_fn(|axis| click[axis].saturating_add(margin(axis) + 1).min(size[axis]));
        let bounds = Bounds { low, high };
        self.require_memory_to_search(bounds)?;

        let allowed = bounds.points().map(self.open_to(click, other_clicks)).collect();
        let covered = bounds.points().map(|point| self.has_depths() && self.at(point) != 0).collect();
        let distance = bounds.points().map(|point| squared_distance(point, click, spacing).sqrt()).collect();
        let preference = bounds.points().map(|point| self.preference(point, label)).collect();
        let to_border = |axis: usize| (click[axis].min(size[axis] - 1 - click[axis]) as f32 + 0.5) * spacing[axis];
        let long_axes = (0..3).filter(|&axis| size[axis] as f32 * spacing[axis] > 2.0 * typical_radius);
        let radius = long_axes.map(|axis| SLIVER_RADIUS * to_border(axis)).fold(typical_radius, f32::min);
        Ok(Neighbourhood {
            bounds,
            image: self.crop(bounds),
            typical_radius,
            radius,
            distance,
            allowed,
            covered,
            preference,
        })
    }

    /// A huge diameter, or pixels that are very thin along one axis, can stretch the search over the whole image.
    fn require_memory_to_search(&self, bounds: Bounds) -> Result<()> {
        let grid = Grid { shape: bounds.extent().map(|length| length as usize), ..*self.grid() };
        let each = PIXEL_BYTES + CANDIDATE_BYTES + (size_of::<f32>() * self.image.channels.len()) as u64;
        let subject = format_args!("the search of {:?} pixels round the point, which the diameter sets", grid.dims());
        capacity::require(subject, memory::to_solve(&grid, 2, false) + each * grid.len() as u64).map(drop)
    }
}

fn squared_distance(a: Point, b: Point, spacing: [f32; 3]) -> f32 {
    (0..3).map(|axis| ((a[axis] - b[axis]) as f32 * spacing[axis]).powi(2)).sum()
}

impl Neighbourhood {
    /// The pixels of a convex object that holds the click, in raster order. After a cancel there are none.
    fn object(&self, click: Point, watch: &Watch) -> Result<Vec<Point>> {
        let (grid, strides) = (&self.image.grid, self.bounds.strides());
        let (values, clicked) = (self.values(), self.bounds.index(&strides, click));
        let mut costs: Vec<f32> = values.iter().map(|value| value.map_or(BLOCKED_COST, |value| -value)).collect();
        let (outline, cut) = (OUTLINE_COST * self.radius, CUT_COST * self.radius);
        let edges = edges(&self.image, |_, u, v| outline + cut * (-costs[u].max(costs[v])).clamp(0.0, 1.0));
        costs[clicked] -= 8.0 * (outline + cut) + 2.0 * self.radius;
        let problem = two_labels(grid, costs, edges)?;
        let solution = solve::run(&problem, &Options::default().for_solver(), watch, None)?.labels;
        if watch.cancelled() {
            return Ok(Vec::new());
        }

        let anchor = Anchor { point: grid.point(clicked), clicks: 1 };
        let objects = Components::find(grid, solution.as_slice().expect("it is in pixel order"), |label| label == 1);
        let own = objects.iter().find(|runs| runs.iter().any(|run| run.contains(anchor.point)));
        // The user has said that the core is the object's, whatever the solver makes of it.
        let mut points: Vec<Point> = own.unwrap_or_default().iter().flat_map(Run::points).collect();
        points.extend(self.core().map(|pixel| grid.point(pixel)));
        points.sort_unstable();
        points.dedup();
        let hull = hull_of(&Run::joined(points), grid.ndim);
        let candidates = hull.iter().flat_map(Run::points).map(|point| (point, values[grid.index(point)])).collect();
        let carved = carve(candidates, &[anchor], grid.ndim, || watch.cancelled()).unwrap_or_default();
        let found = self.smoothest(carved, &values, anchor, watch);
        Ok(found.into_iter().map(|point| std::array::from_fn(|axis| point[axis] + self.bounds.low[axis])).collect())
    }

    /// An ellipse in place of the `carved` polygon, or else the polygon without its corners, if that has nearly the same
    /// total of the `values`. Corners that the image shows clearly are kept, and so are those at its border.
    fn smoothest(&self, carved: Vec<Point>, values: &[Option<f32>], anchor: Anchor, watch: &Watch) -> Vec<Point> {
        let (grid, runs) = (&self.image.grid, Run::joined(carved.iter().copied()));
        if carved.is_empty() || touches_border(grid, None, &runs) {
            return carved;
        }
        let total = |points: &[Point]| points.iter().filter_map(|&point| values[grid.index(point)]).sum::<f32>();
        let least = total(&carved) - SMOOTHING_LOSS * total(&carved).abs();
        let ellipse = ellipsoid_like(&carved, grid.ndim, grid.bounds()).into_iter();
        let candidates = ellipse.map(|point| (point, values[grid.index(point)].map(|_| 1.0))).collect();
        let ellipse = carve(candidates, &[anchor], grid.ndim, || watch.cancelled()).unwrap_or_default();
        let blunt = |runs: Vec<Run>| rounded(&runs, BLUNTNESS, grid.ndim, self.image.spacing().map(f64::from));
        let mut smooth =
            [Run::joined(ellipse), runs].into_iter().map(|runs| geometry::points(&blunt(runs)).collect::<Vec<_>>());
        smooth.find(|own| own.contains(&anchor.point) && total(own) >= least).unwrap_or(carved)
    }

    /// The pixels of the core that the object may have.
    fn core(&self) -> impl Iterator<Item = usize> {
        let is_near = |pixel: usize| self.distance[pixel] <= CORE_RADIUS * self.radius;
        (0..self.allowed.len()).filter(move |&pixel| self.allowed[pixel] && is_near(pixel))
    }

    /// How thin the object is expected to be: 0 for a whole one, and towards 1 for a sliver on the border.
    fn thinness(&self) -> f32 {
        1.0 - self.radius / self.typical_radius
    }

    fn mean_in_core(&self, values: &[f32]) -> f32 {
        self.core().map(|pixel| values[pixel]).sum::<f32>() / self.core().count() as f32
    }

    /// Each pixel's value to the object, or `None` where the object may not have it.
    fn values(&self) -> Vec<Option<f32>> {
        // Where the costs doubt the click itself, the outline lies halfway down from there to certain background.
        let level = ((self.mean_in_core(&self.preference) - 1.0) / 2.0).min(0.0);
        let (height, likeness) = (1.0 + level, self.likeness());
        let value = |pixel: usize| {
            let costs = (self.preference[pixel] - level).clamp(-height, height) / (height + FAINT_COSTS);
            let nearness = (1.0 - (self.distance[pixel] / self.radius).powi(2)).max(-1.0);
            costs + IMAGE_WEIGHT * likeness[pixel] + (NEARNESS_WEIGHT + SLIVER_NEARNESS * self.thinness()) * nearness
        };
        let hidden = |pixel: usize| self.covered[pixel].then_some(-HIDDEN_COST);
        (0..self.allowed.len())
            .map(|pixel| self.allowed[pixel].then(|| value(pixel)).or_else(|| hidden(pixel)))
            .collect()
    }

    /// The image's term for each pixel: 1 if it looks like the core, and -1 if it looks like the surroundings.
    /// The term is near 0 everywhere if those two look alike.
    fn likeness(&self) -> Vec<f32> {
        let is_around = |&at: &usize| self.allowed[at] && self.distance[at] > SURROUNDINGS * self.typical_radius;
        let around: Vec<usize> = (0..self.allowed.len()).filter(is_around).collect();
        let median =
            |of: &dyn Fn(usize) -> f32| quantile(&mut around.iter().map(|&at| of(at)).collect::<Vec<_>>(), 0.5);
        // The score is Fisher's discriminant, for channels that are taken as independent.
        let (mut score, mut contrast) = (vec![0.0; self.allowed.len()], 0.0);
        for channel in self.image.channels.iter().filter(|_| !around.is_empty()) {
            let mut values = channel.clone();
            let mut known: Vec<f32> = around.iter().map(|&at| values[at]).filter(|value| value.is_finite()).collect();
            fill_missing(&mut values, quantile(&mut known, 0.5));
            let values = blurred(&self.image, values, BLUR * self.radius);
            let background = median(&|at| values[at]);
            let step = self.mean_in_core(&values) - background;
            let spread = median(&|at| (values[at] - background).abs()).max(step.abs() / 100.0);
            let weight = step / spread;
            if weight.is_finite() {
                score.iter_mut().zip(values).for_each(|(sum, value)| *sum += weight * (value - background) / spread);
                contrast += weight * weight;
            }
        }
        let noise = CLEAR_CONTRAST * median(&|at| score[at].abs());
        let reliability = (contrast / hypotf(contrast, noise)).powi(2);
        let outline = OUTLINE_LEVEL + SLIVER_LEVEL * self.thinness();
        let likeness = |score: f32| reliability * (2.0 * (score / contrast - outline)).clamp(-1.0, 1.0);
        score.into_iter().map(likeness).map(|likeness| if likeness.is_nan() { 0.0 } else { likeness }).collect()
    }
}
