//! Exact separation of integral points: the convexity scan of the rounded point, and a path for each violation.

use crate::control::Watch;
use crate::geometry::Grid;
use crate::problem::Violation;
use crate::solve::relaxation::{ColumnLayout, LpPoint, Rows};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;

/// Cuts that `values` violates by more than `margin`, for at most `most` of the convexity violations in `labels`, which
/// is `values` rounded. An integral point that meets the local rows and gives no cut here is feasible.
pub(crate) fn violated(values: &LpPoint, labels: &[u32], margin: i32, most: usize, watch: &Watch) -> Vec<Rows> {
    let layout = &values.layout;
    let mut found = cycles(values, labels, margin, most, watch);
    let violations = layout.problem.violations(labels);
    let cuts = violations.par_iter().step_by(violations.len() / most + 1).map(|violation| {
        let mut rows = Rows::default();
        let Some(path) = inner_path(values, labels, violation.first, violation.last, watch) else { return rows };
        let offenders = offenders(layout, labels, violation);
        for &z in offenders.iter().step_by(offenders.len() / 4 + 1) {
            if !layout.problem.is_multicut() {
                layout.hull_cut(&mut rows, labels[violation.first], z, &path, |_| false);
            } else if let Some(edge) = layout.axis_segments(z, &path).max_by_key(|&edge| values.at(edge)) {
                layout.edge_cut(&mut rows, edge, &path);
            } else {
                boundary_cut(layout, &mut rows, labels, z, &path);
            }
            values.keep_if_violated(&mut rows, margin);
        }
        rows
    });
    found.par_extend(cuts);
    found
}

/// The cycle inequalities of a multicut, for at most `most` of the cut edges inside a component of `labels`.
pub(crate) fn cycles(values: &LpPoint, labels: &[u32], margin: i32, most: usize, watch: &Watch) -> Vec<Rows> {
    let layout = &values.layout;
    if !layout.problem.is_multicut() {
        return Vec::new();
    }
    let inside = |&(axis, u, v): &(usize, usize, usize)| labels[u] == labels[v] && !values.joins(layout.d(0, axis, u));
    let edges: Vec<_> = layout.grid.edges().filter(inside).collect();
    let cuts = edges.par_iter().step_by(edges.len() / most + 1).map(|&(axis, u, v)| {
        let mut rows = Rows::default();
        if let Some(path) = inner_path(values, labels, u, v, watch) {
            layout.edge_cut(&mut rows, layout.d(0, axis, u), &path);
            values.keep_if_violated(&mut rows, margin);
        }
        rows
    });
    cuts.collect()
}

/// The pixels between the ends of a violation that may not lie there. In a multicut, `labels` must number the
/// components.
pub(crate) fn offenders(layout: &ColumnLayout, labels: &[u32], violation: &Violation) -> Vec<usize> {
    let own = labels[violation.first];
    let hull = if layout.problem.is_multicut() { None } else { layout.problem.hull(own) };
    let line = (violation.first..violation.last).step_by(violation.stride);
    line.filter(|&z| hull.map_or(labels[z] != own, |hull| !hull.contains(labels[z]))).collect()
}

/// Adds the multicut cut for a pixel `z` none of whose axes meets the path, as can happen in 3D: if the path is uncut,
/// then so is some edge round `z`'s component.
pub(crate) fn boundary_cut(layout: &ColumnLayout, rows: &mut Rows, labels: &[u32], z: usize, path: &[usize]) {
    let inside = |pixel: usize| labels[pixel] == labels[z];
    let mut boundary_edges = 0.0;
    for (axis, u, _) in layout.grid.edges().filter(|&(_, u, v)| inside(u) != inside(v)) {
        rows.add(layout.d(0, axis, u), -1.0);
        boundary_edges += 1.0;
    }
    layout.add_path(rows, 0, path, 1.0);
    rows.at_least(1.0 - boundary_edges);
}

/// A short path between two pixels, within one component of the rounded point `labels`.
pub(crate) fn inner_path(
    values: &LpPoint,
    labels: &[u32],
    from: usize,
    to: usize,
    watch: &Watch,
) -> Option<Vec<usize>> {
    let layout = &values.layout;
    let length = |a: usize, b: usize| {
        let edge = layout.between(layout.indicator(labels[a]), a, b);
        let joined = if layout.problem.is_multicut() { values.joins(edge) } else { labels[a] == labels[b] };
        joined.then(|| 1 + values.at(edge) as u64)
    };
    shortest_path(&layout.grid, from, to, length, watch)
}

/// A shortest path by A*, over the edges that have a `length`, which must be at least 1. `None` if there is no path, or
/// after a stop.
pub(crate) fn shortest_path(
    grid: &Grid,
    from: usize,
    to: usize,
    length: impl Fn(usize, usize) -> Option<u64>,
    watch: &Watch,
) -> Option<Vec<usize>> {
    let goal = grid.point(to);
    let ahead = |pixel: usize| grid.point(pixel).iter().zip(goal).map(|(a, b)| u64::from(a.abs_diff(b))).sum::<u64>();
    let mut previous: FxHashMap<usize, usize> = FxHashMap::default();
    let mut queue = BinaryHeap::from([(Reverse(ahead(from)), 0, from, from)]);
    while let Some((_, behind, pixel, before)) = queue.pop() {
        if previous.len().is_multiple_of(1 << 12) && watch.stopped() {
            break;
        }
        if previous.contains_key(&pixel) {
            continue;
        }
        previous.insert(pixel, before);
        if pixel == to {
            return Some(std::iter::successors(Some(to), |&at| (at != from).then(|| previous[&at])).collect());
        }
        for (_, next) in grid.neighbours(pixel).filter(|(_, next)| !previous.contains_key(next)) {
            if let Some(behind) = length(pixel, next).map(|length| behind + length) {
                queue.push((Reverse(behind + ahead(next)), behind, next, pixel));
            }
        }
    }
    None
}
