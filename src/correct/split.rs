//! Splits an object. Any two convex objects can be parted by a flat cut, so it is enough to seek the cheapest cutting
//! plane between each two clicks. A click's piece is what lies on its side of all of its cutting planes.
//!
//! In a whole cell, a cut passes through a nucleus only if both of its clicks lie in that nucleus.

use super::edit::Action;
use super::editor::Editor;
use super::nuclei::{MOST_TRIMMED, Nucleus, holds};
use super::{Attempt, NO_FIT, impossible, named};
use crate::capacity;
use crate::geometry::carve::normals;
use crate::geometry::vector::{dot, minus};
use crate::geometry::{self, HalfSpace, Point, Run};

/// How many positions between two clicks are tried for each normal.
const POSITIONS: usize = 24;
/// The least cosine between a cut's normal and the line through the two clicks.
const MIN_COSINE: f64 = 0.3;
/// The least cosine where nuclei are in the way.
const MIN_COSINE_PAST_NUCLEI: f64 = 0.05;
/// What cutting a pixel of a nucleus costs in addition, as a share of the mean. The cut then finds the nucleus' neck.
const NUCLEUS_COST: f64 = 3.0;
/// The penalty for a cut through one of the clicks, as a multiple of its cost. A cut halfway between them has none.
const OFF_CENTRE_PENALTY: f64 = 3.0;
/// What cutting any pixel costs on top of its edges, as a share of the mean. Of two free cuts, the shorter then wins.
const LENGTH_COST: f64 = 0.15;
/// The peak memory for each pixel of the object, beside one copy of its coordinates for each click.
const PIXEL_BYTES: usize = 96;

const NUCLEUS_CUT: &str = "no straight cut between the points misses the nuclei; click in the middles of the nuclei";

/// A position or a direction, in pixel widths.
type Vector = [f64; 3];

fn unit(vector: Vector) -> Vector {
    vector.map(|c| c / dot(vector, vector).sqrt())
}

/// What decides where the cut between two clicks goes.
struct CutSearch<'a> {
    /// The position of each pixel that is nearest to one of the two clicks, and the cost of cutting there.
    pixels: Vec<(Vector, f64)>,
    /// The points of each earlier merge. A cut should leave them together.
    merged: &'a [Vec<Vector>],
    /// The pixels of each nucleus that the cut should miss, and whether it belongs on the first click's side.
    nuclei: Vec<(Vec<Vector>, bool)>,
    spacing: Vector,
    ndim: usize,
}

/// How bad a cut is. The fields are compared in their order.
#[derive(Clone, Copy, Default, PartialEq, PartialOrd)]
struct Penalty {
    /// How many nuclei lose more to the cut than may be trimmed off them.
    severed_nuclei: usize,
    parts_a_merge: bool,
    /// How many nuclei lie on the side of the other click.
    misplaced_nuclei: usize,
    /// How many pixels the nuclei lose.
    trimmed_pixels: usize,
    cost: f64,
}

impl Editor<'_> {
    pub(super) fn split(&mut self, points: &[Point]) -> Attempt<String> {
        if self.holds(Action::Split, points) {
            return Ok("The points already lie in different objects.".into());
        }
        let existing = self.numbers_at(points);
        points.iter().try_for_each(|&point| self.ensure_object(point, points))?;
        for number in self.numbers_at(points) {
            let own: Vec<Point> = points.iter().copied().filter(|&point| self.at(point) == number).collect();
            if own.len() > 1 {
                self.divide(number, &own)?;
            }
        }
        let numbers = self.numbers_at(points);
        Ok(match existing[..] {
            [old] => format!("Split object {old} into {}.", named(&numbers)),
            _ => format!("The points now lie in {}.", named(&numbers)),
        })
    }

    /// Divides an object into one piece for each of the `points`. The piece of the first point keeps the number.
    fn divide(&mut self, number: u32, points: &[Point]) -> Attempt<()> {
        let ((label, runs), spacing) = (self.shape(number)?, self.spacing().map(f64::from));
        let size = runs.iter().map(Run::len).sum::<usize>() as u64;
        capacity::require("the pieces", size * (PIXEL_BYTES + size_of_val(points)) as u64)?;

        let position = |point: &Point| -> Vector { std::array::from_fn(|axis| f64::from(point[axis]) * spacing[axis]) };
        let pixels: Vec<Point> = runs.iter().flat_map(Run::points).collect();
        let clicks: Vec<Vector> = points.iter().map(position).collect();
        let cut_costs = self.cut_costs(&pixels);
        let merged: Vec<Vec<Vector>> = self
            .constraints_in_force(runs.iter().copied())
            .filter(|earlier| earlier.action == Action::Merge && self.at(earlier.points[0]) == number)
            .map(|merge| merge.points.iter().map(position).collect())
            .collect();
        let nearest_click = |point: &Point| {
            let offset = |click: usize| minus(position(point), clicks[click]);
            let distance = |click: usize| dot(offset(click), offset(click));
            (0..clicks.len()).min_by(|&a, &b| distance(a).total_cmp(&distance(b))).unwrap_or(0)
        };
        let nearest: Vec<usize> = pixels.iter().map(nearest_click).collect();
        // A nucleus belongs to the clicks that lie in it, or else to the click that is nearest to most of it.
        let nuclei = self.nuclei_in(&runs);
        let owners = |nucleus: &Nucleus| {
            let clicked: Vec<usize> = (0..points.len()).filter(|&at| holds(nucleus, points[at])).collect();
            let share = |at: &usize| geometry::points(nucleus).filter(|point| nearest_click(point) == *at).count();
            if clicked.is_empty() { (0..points.len()).max_by_key(share).into_iter().collect() } else { clicked }
        };
        let owners: Vec<Vec<usize>> = nuclei.iter().map(owners).collect();

        let mut pieces = vec![pixels.clone(); points.len()];
        for (a, b) in (0..points.len()).flat_map(|b| (0..b).map(move |a| (a, b))) {
            self.heed_cancel()?;
            let contested = (0..pixels.len()).filter(|&at| nearest[at] == a || nearest[at] == b);
            let pixels = contested.map(|at| (position(&pixels[at]), cut_costs[at])).collect();
            let whole = nuclei.iter().zip(&owners).filter(|(_, owners)| owners.contains(&a) != owners.contains(&b));
            let positions = |nucleus: &[Run]| geometry::points(nucleus).map(|point| position(&point)).collect();
            let nuclei = whole.map(|(nucleus, owners)| (positions(nucleus), owners.contains(&a))).collect();
            let search = CutSearch { pixels, merged: &merged, nuclei, spacing, ndim: self.grid().ndim };
            let side_of_a = search.cheapest(clicks[a], clicks[b]);
            pieces[a].retain(|point| side_of_a.contains_position(position(point)));
            pieces[b].retain(|point| !side_of_a.contains_position(position(point)));
        }
        if self.has_nuclei() && !self.is_convex(label) {
            self.mend_pieces(&runs, &nuclei, points, &mut pieces)?;
        }
        self.round_pieces(&runs, points, &mut pieces);
        for (at, piece) in pieces.into_iter().enumerate() {
            self.draw(if at == 0 { number } else { self.new_number()? }, label, piece, points[at])?;
        }
        self.share_out(&nuclei, points)
    }

    /// Fits the nuclei of a cell that was divided into the pieces at its `clicks`, and leaves no sliver of any.
    fn share_out(&mut self, nuclei: &[Nucleus], clicks: &[Point]) -> Attempt<()> {
        let mut fitted = Vec::new();
        for nucleus in nuclei {
            let clicked: Vec<Point> = clicks.iter().copied().filter(|&click| holds(nucleus, click)).collect();
            let cells = self.numbers_at(if clicked.is_empty() { clicks } else { &clicked });
            if clicked.len() > 1 {
                fitted.extend(cells.into_iter().map(|cell| self.fitted(nucleus, cell)));
            } else {
                let share = |cell: &u32| geometry::points(nucleus).filter(|&point| self.at(point) == *cell).count();
                let cell = cells.into_iter().max_by_key(share).ok_or_else(|| impossible(NO_FIT))?;
                fitted.push(self.fitted_whole(nucleus, cell, NUCLEUS_CUT)?);
            }
        }
        self.replace_nuclei(self.at(clicks[0]), nuclei, &fitted);
        Ok(())
    }

    /// The cost of cutting at each pixel: the cost of its edges relative to the mean, plus [`LENGTH_COST`] and perhaps
    /// [`NUCLEUS_COST`].
    fn cut_costs(&self, pixels: &[Point]) -> Vec<f64> {
        let edge_costs = |&point: &Point| {
            let pixel = self.grid().index(point);
            let edges = self.grid().neighbours(pixel).map(|(axis, other)| self.problem.edges(axis)[pixel.min(other)]);
            f64::from(edges.sum::<f32>().max(0.0))
        };
        let costs: Vec<f64> = pixels.iter().map(edge_costs).collect();
        let mean = (costs.iter().sum::<f64>() / costs.len() as f64).max(f64::MIN_POSITIVE);
        let extra = |point: Point| if self.is_nucleus(point) { LENGTH_COST + NUCLEUS_COST } else { LENGTH_COST };
        costs.into_iter().zip(pixels).map(|(cost, &point)| cost / mean + extra(point)).collect()
    }
}

impl CutSearch<'_> {
    /// The half-space that holds the click `a`, leaves out the click `b`, and has the cheapest cutting plane.
    ///
    /// People click near the middles of objects, so a cut is penalised for leaning and for lying off the halfway point.
    /// A cut that parts the points of an earlier merge is taken only if every other does too, and likewise one that
    /// harms a nucleus.
    fn cheapest(&self, a: Vector, b: Vector) -> HalfSpace<f64> {
        let along = unit(minus(b, a));
        let others = normals(self.ndim).into_iter().map(|normal| unit(normal.map(f64::from)));
        let mut best = HalfSpace { normal: along, limit: (dot(along, a) + dot(along, b)) / 2.0 };
        let severed_nuclei = self.nuclei.len();
        let mut least = Penalty { severed_nuclei, parts_a_merge: true, cost: f64::INFINITY, ..Penalty::default() };
        let min_cosine = if self.nuclei.is_empty() { MIN_COSINE } else { MIN_COSINE_PAST_NUCLEI };
        for normal in [along].into_iter().chain(others).filter(|&normal| dot(normal, along) > min_cosine) {
            let (low, high) = (dot(normal, a), dot(normal, b));
            let cost_at = self.cost_profile(normal, low, high);
            let levels = self.levels_of_nuclei(normal);
            let even = (0..POSITIONS).map(|at| (at as f64 + 0.5) / POSITIONS as f64);
            // The gap between two nuclei may be narrower than the even steps, so the cuts that graze them are tried too.
            let grazing = levels.iter().flat_map(|levels| [levels[0] - 1e-6, levels[levels.len() - 1] + 1e-6]);
            let grazing = grazing.map(|limit| (limit - low) / (high - low)).filter(|&share| 0.0 < share && share < 1.0);
            for share in even.chain(grazing) {
                let cut = HalfSpace { normal, limit: low + share * (high - low) };
                let inside = |position: &Vector| cut.contains_position(*position);
                let parts_a_merge = self.merged.iter().any(|all| all.iter().any(inside) && !all.iter().all(inside));
                let factor = (1.0 + OFF_CENTRE_PENALTY * (2.0 * share - 1.0).powi(2)) / dot(normal, along).powi(2);
                let cost = cost_at(cut.limit) * factor;
                let penalty = Penalty { parts_a_merge, cost, ..self.harm_to_nuclei(&levels, cut.limit) };
                if penalty < least {
                    (least, best) = (penalty, cut);
                }
            }
        }
        best
    }

    /// For each nucleus, the levels of its pixels along a normal, in rising order.
    fn levels_of_nuclei(&self, normal: Vector) -> Vec<Vec<f64>> {
        let sorted = |(positions, _): &(Vec<Vector>, bool)| {
            let mut levels: Vec<f64> = positions.iter().map(|&position| dot(normal, position)).collect();
            levels.sort_unstable_by(f64::total_cmp);
            levels
        };
        self.nuclei.iter().map(sorted).collect()
    }

    /// What a cut at the level `limit` does to the nuclei, whose pixels have these `levels`.
    fn harm_to_nuclei(&self, levels: &[Vec<f64>], limit: f64) -> Penalty {
        let mut harm = Penalty::default();
        for (levels, &(_, belongs_inside)) in levels.iter().zip(&self.nuclei) {
            let inside = levels.partition_point(|&level| level < limit);
            let trimmed = inside.min(levels.len() - inside);
            harm.severed_nuclei += usize::from(trimmed as f64 > MOST_TRIMMED * levels.len() as f64);
            harm.misplaced_nuclei += usize::from((2 * inside > levels.len()) != belongs_inside);
            harm.trimmed_pixels += trimmed;
        }
        harm
    }

    /// The cost of a cut with this normal, as a function of its level along the normal, from `low` to `high`.
    fn cost_profile(&self, normal: Vector, low: f64, high: f64) -> impl Fn(f64) -> f64 + use<> {
        // With narrower bins, the rows of pixels would show as ripples in the profile.
        let bin_width = (0..3).map(|axis| normal[axis].abs() * self.spacing[axis]).fold(1.0, f64::max);
        let bin_of = move |level: f64| (level - low) / bin_width + 1.0;
        let mut bins = vec![0.0; bin_of(high) as usize + 3];
        for &(position, cost) in &self.pixels {
            let at = bin_of(dot(normal, position));
            if at >= 0.0 && at < (bins.len() - 1) as f64 {
                bins[at as usize] += cost * (1.0 - at.fract());
                bins[at as usize + 1] += cost * at.fract();
            }
        }
        move |level| {
            let at = bin_of(level);
            (bins[at as usize] * (1.0 - at.fract()) + bins[at as usize + 1] * at.fract()) / bin_width
        }
    }
}
