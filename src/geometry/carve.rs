//! Cuts a convex set of pixels back with half-spaces, which leaves it convex along every line.
//!
//! A cap is the part of the set that one half-space leaves out.

use super::directions::{Directions, Step};
use super::grid::{Grid, Point};
use super::half_space::{HalfSpace, level};
use super::vector::minus;

/// The most straight cuts that are made only to shed pixels that look like background, and not to make an object convex.
const MAX_TRIMS: usize = 12;

/// A pixel and its value to the object. A pixel without a value is an obstacle, which the object may not have.
pub(crate) type Candidate = (Point, Option<f32>);

/// The peak memory for each candidate: the list of candidates, which doubles as it grows, and the list of results.
pub(crate) const CANDIDATE_BYTES: u64 = (2 * size_of::<Candidate>() + size_of::<Point>()) as u64;

/// A pixel that the object must keep.
#[derive(Clone, Copy)]
pub(crate) struct Anchor {
    pub point: Point,
    /// How often the user has clicked it.
    pub clicks: usize,
}

/// Evenly spread normals of cutting planes, with both signs.
pub(crate) fn normals(ndim: usize) -> Vec<Step> {
    let (count, shape) = if ndim == 2 { (32, [1, 99, 99]) } else { (49, [99; 3]) };
    let steps = Directions::Count(count).steps(&Grid { shape, ndim }).expect("the counts are valid");
    steps.into_iter().flat_map(|step| [step, step.map(|c| -c)]).collect()
}

/// A convex part of the `candidates` that holds the `anchors` and no obstacle, and has a high total value.
///
/// The error is an obstacle that no half-space parts from the anchors. After a cancel, the part is empty.
pub(crate) fn carve(
    mut candidates: Vec<Candidate>,
    anchors: &[Anchor],
    ndim: usize,
    is_cancelled: impl Fn() -> bool,
) -> Result<Vec<Point>, Point> {
    let normals: Vec<[i64; 3]> = normals(ndim).into_iter().map(|normal| normal.map(i64::from)).collect();
    // The half-space that parts the innermost obstacle from the anchors removes most of the other obstacles too.
    while let Some(obstacle) = innermost_obstacle(&candidates, anchors) {
        if is_cancelled() {
            return Ok(Vec::new());
        }
        let perpendiculars = anchors.iter().map(|end| away_from_line([anchors[0].point, end.point], obstacle));
        let cuts = normals.iter().copied().chain(perpendiculars).map(|normal| HalfSpace::excluding(&normal, obstacle));
        let loss = |cut: &HalfSpace| {
            let cap = candidates.iter().filter(|(point, _)| !cut.contains(*point));
            cap.filter_map(|(_, value)| *value).map(|value| value.max(0.0)).sum::<f32>()
        };
        let allowed = cuts.filter(|cut| anchors.iter().all(|anchor| cut.contains(anchor.point)));
        let (_, cut) = allowed.map(|cut| (loss(&cut), cut)).min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(obstacle)?;
        candidates.retain(|(point, _)| cut.contains(*point));
    }
    for _ in 0..MAX_TRIMS {
        if is_cancelled() {
            return Ok(Vec::new());
        }
        let caps = normals.iter().map(|&normal| worst_cap(&candidates, anchors, normal));
        match caps.min_by(|a, b| a.0.total_cmp(&b.0)) {
            Some((value, cut)) if value < 0.0 => candidates.retain(|(point, _)| cut.contains(*point)),
            _ => break,
        }
    }
    Ok(candidates.into_iter().map(|(point, _)| point).collect())
}

/// The obstacle with the least sum of distances to the clicks.
fn innermost_obstacle(candidates: &[Candidate], anchors: &[Anchor]) -> Option<Point> {
    let length = |vector: Point| vector.iter().map(|&c| f64::from(c).powi(2)).sum::<f64>().sqrt();
    let distance = |point: Point| {
        anchors.iter().map(|anchor| anchor.clicks as f64 * length(minus(point, anchor.point))).sum::<f64>()
    };
    let obstacles = candidates.iter().filter(|(_, value)| value.is_none());
    obstacles.map(|&(point, _)| (distance(point), point)).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, point)| point)
}

/// The perpendicular from the line through `start` and `end` to a pixel, or 0 where its levels could overflow.
fn away_from_line([start, end]: [Point; 2], point: Point) -> [i64; 3] {
    let [along, to] = [end, point].map(|other| minus(other, start));
    if along.iter().chain(&to).any(|c| c.abs() > 1 << 9) {
        return [0; 3];
    }
    let (square_length, projection) = (level(&along, along).max(1), level(&along, to));
    std::array::from_fn(|axis| square_length * i64::from(to[axis]) - projection * i64::from(along[axis]))
}

/// Of the caps along `normal` that hold no anchor: the lowest total value, and the half-space that cuts that cap off.
fn worst_cap(candidates: &[Candidate], anchors: &[Anchor], normal: [i64; 3]) -> (f32, HalfSpace) {
    let first_free = 1 + anchors.iter().map(|anchor| level(&normal, anchor.point)).max().expect("there is an anchor");
    let mut value_by_level = Vec::new();
    for &(point, value) in candidates {
        if let Ok(index) = usize::try_from(level(&normal, point) - first_free) {
            value_by_level.resize(value_by_level.len().max(index + 1), 0.0);
            value_by_level[index] += value.unwrap_or(0.0);
        }
    }
    let (mut worst, mut limit, mut sum) = (0.0, i64::MAX, 0.0);
    for (index, value) in value_by_level.into_iter().enumerate().rev() {
        sum += value;
        if sum < worst {
            (worst, limit) = (sum, first_free + index as i64);
        }
    }
    (worst, HalfSpace { normal, limit })
}
