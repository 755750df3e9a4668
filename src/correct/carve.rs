//! Cuts a convex set of pixels back with planes, which leaves it convex along every line.

use crate::geometry::{Directions, Grid, Point, Step};

/// The most caps that are cut off for their costs alone.
const TRIMS: usize = 12;

/// A pixel with what it is worth to the object, or with nothing if the object may not have it.
pub(super) type Offer = (Point, Option<f32>);

/// Evenly spread normals of planes, with both signs.
pub(super) fn normals(ndim: usize) -> Vec<Step> {
    let (count, shape) = if ndim == 2 { (32, [1, 99, 99]) } else { (49, [99; 3]) };
    let steps = Directions::Count(count).steps(&Grid { shape, ndim }).expect("the counts are valid");
    steps.into_iter().flat_map(|step| [step, step.map(|c| -c)]).collect()
}

fn level(normal: [i64; 3], point: Point) -> i64 {
    (0..3).map(|axis| normal[axis] * i64::from(point[axis])).sum()
}

/// A valuable convex part of `offers` that holds the points of `keep`. The error is a pixel that is in the way.
pub(super) fn carve(mut offers: Vec<Offer>, keep: &[Point], ndim: usize) -> Result<Vec<Point>, Point> {
    let spread: Vec<[i64; 3]> = normals(ndim).into_iter().map(|normal| normal.map(i64::from)).collect();
    let floor = |normal: [i64; 3]| keep.iter().map(|&point| level(normal, point)).max().unwrap_or(i64::MIN);
    let distance = |point: &Point| {
        let each = keep.iter().map(|kept| (0..3).map(|a| f64::from(point[a] - kept[a]).powi(2)).sum::<f64>().sqrt());
        each.sum::<f64>()
    };
    // The plane that parts the innermost obstacle from the points takes most of the others with it.
    while let Some(obstacle) = (offers.iter().filter(|offer| offer.1.is_none()).map(|offer| offer.0))
        .min_by(|a, b| distance(a).total_cmp(&distance(b)))
    {
        let exact = keep.iter().map(|&end| away_from_line([keep[0], end], obstacle));
        let planes = spread.iter().copied().chain(exact).map(|normal| (normal, level(normal, obstacle)));
        let loss = |(normal, height): ([i64; 3], i64)| {
            let cap = offers.iter().filter(|offer| level(normal, offer.0) >= height);
            (cap.filter_map(|offer| offer.1).map(|value| value.max(0.0)).sum::<f32>(), normal, height)
        };
        let caps = planes.filter(|&(normal, height)| height > floor(normal)).map(loss);
        let (_, normal, height) = caps.min_by(|a, b| a.0.total_cmp(&b.0)).ok_or(obstacle)?;
        offers.retain(|offer| level(normal, offer.0) < height);
    }
    for _ in 0..TRIMS {
        let caps = spread.iter().map(|&normal| (worst_cap(&offers, normal, floor(normal)), normal));
        match caps.min_by(|a, b| a.0.0.total_cmp(&b.0.0)) {
            Some(((value, height), normal)) if value < 0.0 => offers.retain(|offer| level(normal, offer.0) < height),
            _ => break,
        }
    }
    Ok(offers.into_iter().map(|offer| offer.0).collect())
}

/// The normal that points from a line straight to a pixel, or 0 if it would overflow the levels.
fn away_from_line([start, end]: [Point; 2], point: Point) -> [i64; 3] {
    let [along, to] = [end, point].map(|other| std::array::from_fn::<_, 3, _>(|axis| other[axis] - start[axis]));
    if along.iter().chain(&to).any(|c| c.abs() > 1 << 9) {
        return [0; 3];
    }
    let (length, shadow) = (level(along.map(i64::from), along).max(1), level(along.map(i64::from), to));
    std::array::from_fn(|axis| length * i64::from(to[axis]) - shadow * i64::from(along[axis]))
}

/// The value and the lowest level of the least valuable cap above `floor`.
fn worst_cap(offers: &[Offer], normal: [i64; 3], floor: i64) -> (f32, i64) {
    let mut layers = Vec::new();
    for &(point, value) in offers {
        if let Ok(layer) = usize::try_from(level(normal, point) - floor - 1) {
            layers.resize(layers.len().max(layer + 1), 0.0);
            layers[layer] += value.unwrap_or(0.0);
        }
    }
    let (mut worst, mut sum) = ((0.0, i64::MAX), 0.0);
    for (layer, value) in layers.into_iter().enumerate().rev() {
        sum += value;
        worst = if sum < worst.0 { (sum, floor + 1 + layer as i64) } else { worst };
    }
    worst
}
