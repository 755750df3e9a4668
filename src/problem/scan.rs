//! The convexity scan. For pixels `u`, `z`, `v` in that order on a lattice line, with `u` and `v` in
//! one component, `z` must be in that component (multicut) or have a label of `L_k` (Potts).
//!
//! A line can break this only if it leaves some component twice. Those lines are found from the
//! components' runs, and then walked once each: linear time in the pixels for each direction.

use super::hulls::LabelSet;
use crate::geometry::Components;
use crate::geometry::{Bounds, Grid, Point, Run};
use crate::geometry::{Directions, LineKey, Step};
use rayon::prelude::*;
use std::collections::HashMap;

/// What may lie in the hull of a component.
#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    /// Only the component itself.
    Partition,
    /// Only the component itself, but label 0 is background and free.
    Objects,
    /// The labels of `L_k`, for each label `k` that has one.
    Hulls(&'a [Option<LabelSet>]),
}

/// A line on which a component encloses a pixel that it may not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    /// The component's first pixel on the line.
    pub first: usize,
    /// The component's last pixel on the line.
    pub last: usize,
    /// The difference between the numbers of successive pixels of the line.
    pub stride: usize,
}

/// One violation for each component and line that breaks the rule, in a fixed order.
pub(crate) fn violations(grid: &Grid, labels: &[u32], steps: &[Step], rule: Rule) -> Vec<Violation> {
    let components = Components::find(grid, labels, |label| match rule {
        Rule::Partition => true,
        Rule::Objects => label != 0,
        Rule::Hulls(hulls) => hulls[label as usize].is_some(),
    });
    violations_of(&components, grid, labels, steps, rule)
}

/// The same, given the `components` that the rule constrains.
pub(crate) fn violations_of(
    components: &Components,
    grid: &Grid,
    labels: &[u32],
    steps: &[Step],
    rule: Rule,
) -> Vec<Violation> {
    let mut lines: Vec<(Step, Point)> = (0..components.len())
        .into_par_iter()
        .map_init(Exits::default, |exits, component| exits.lines_left_twice(grid, components.runs(component), steps))
        .flatten_iter()
        .collect();
    if lines.is_empty() {
        return Vec::new();
    }
    lines.par_sort_unstable();
    lines.dedup();
    let numbers = components.numbered();
    lines.par_iter().flat_map_iter(|(step, start)| walk(grid, labels, &numbers, rule, step, *start)).collect()
}

/// Marks the lines that have left a component. A fresh stamp clears all marks at once.
#[derive(Default)]
pub(crate) struct Exits {
    marks: Vec<u64>,
    stamp: u64,
}

impl Exits {
    /// Whether the pixels of `runs`, in raster order, leave no gap on any line.
    pub fn is_convex(&mut self, runs: &[Run], steps: &[Step]) -> bool {
        let (bounds, mut convex) = (Run::bounds(runs), true);
        Directions::fitting(steps, &bounds).all(|step| {
            self.second_exits(runs, &bounds, step, |_| convex = false);
            convex
        })
    }

    /// The step and first pixel of every line that leaves the component more than once.
    fn lines_left_twice(&mut self, grid: &Grid, runs: &[Run], steps: &[Step]) -> Vec<(Step, Point)> {
        let (bounds, mut lines) = (Run::bounds(runs), Vec::new());
        for step in Directions::fitting(steps, &bounds) {
            self.second_exits(runs, &bounds, step, |point| lines.push((*step, line_start(grid, step, point))));
        }
        lines
    }

    /// Visits one pixel of each line that leaves `runs` more than once.
    fn second_exits(&mut self, runs: &[Run], bounds: &Bounds, step: &Step, mut visit: impl FnMut(Point)) {
        let key = LineKey::new(step, bounds);
        self.marks.resize(self.marks.len().max(key.len), 0);
        self.stamp += 2;
        for_each_exit(runs, step, |point| {
            let mark = &mut self.marks[key.of(point)];
            if *mark == self.stamp {
                visit(point);
            }
            *mark = self.stamp + u64::from(*mark >= self.stamp);
        });
    }
}

/// Visits the pixels `p` of `runs` for which `p + step` is not one of them.
fn for_each_exit(runs: &[Run], &[dz, dy, dx]: &Step, mut visit: impl FnMut(Point)) {
    let mut ahead = runs;
    for run in runs {
        let row = (run.z + dz, run.y + dy);
        while ahead.first().is_some_and(|next| ((next.z, next.y), next.end - dx) <= (row, run.start)) {
            ahead = &ahead[1..];
        }
        let mut x = run.start;
        for next in ahead.iter().take_while(|next| (next.z, next.y) == row && next.start - dx < run.end) {
            (x..next.start - dx).for_each(|x| visit([run.z, run.y, x]));
            x = next.end - dx;
        }
        (x..run.end).for_each(|x| visit([run.z, run.y, x]));
    }
}

fn line_start(grid: &Grid, step: &Step, point: Point) -> Point {
    let room = |axis: usize| match step[axis] {
        0 => i32::MAX,
        d if d > 0 => point[axis] / d,
        d => (grid.shape[axis] as i32 - 1 - point[axis]) / -d,
    };
    let back = room(0).min(room(1)).min(room(2));
    std::array::from_fn(|axis| point[axis] - back * step[axis])
}

/// The violations on one line.
fn walk(grid: &Grid, labels: &[u32], numbers: &[u32], rule: Rule, step: &Step, start: Point) -> Vec<Violation> {
    let points = std::iter::successors(Some(start), |p| Some(std::array::from_fn(|axis| p[axis] + step[axis])));
    let line: Vec<usize> = points.take_while(|p| grid.contains(*p)).map(|p| grid.index(p)).collect();
    let stride = line[1] - line[0];
    // For each component met: its span so far, and whether that is broken.
    let mut spans: HashMap<u32, (Violation, bool)> = HashMap::new();
    let mut last_of_label = vec![0; if let Rule::Hulls(hulls) = rule { hulls.len() } else { 0 }];
    for same in line.chunk_by(|&a, &b| (numbers[a], labels[a]) == (numbers[b], labels[b])) {
        let (first, last) = (same[0], same[same.len() - 1]);
        if numbers[first] != 0 {
            let (span, broken) = spans.entry(numbers[first]).or_insert((Violation { first, last, stride }, false));
            *broken |= span.first != first
                && match rule {
                    Rule::Hulls(hulls) => hulls[labels[first] as usize].is_some_and(|allowed| {
                        (0..).zip(&last_of_label).any(|(label, &seen)| seen > span.last && !allowed.contains(label))
                    }),
                    _ => true,
                };
            span.last = last;
        }
        if let Some(seen) = last_of_label.get_mut(labels[first] as usize) {
            *seen = last;
        }
    }
    let mut found: Vec<_> = spans.into_values().filter_map(|(span, broken)| broken.then_some(span)).collect();
    found.sort_unstable_by_key(|violation| violation.first);
    found
}

#[cfg(test)]
mod tests {
    use crate::problem::testing::{naive_violations, random_labels, random_problem};

    #[test]
    fn the_scan_agrees_with_the_definition() {
        let mut rng = fastrand::Rng::with_seed(1);
        let (mut feasible, mut broken) = (0, 0);
        for case in 0..1500 {
            let dims = match case % 2 {
                0 => vec![rng.usize(1..9), rng.usize(1..9)],
                _ => vec![rng.usize(1..5), rng.usize(1..6), rng.usize(1..6)],
            };
            let problem = random_problem(&mut rng, &dims, [0, 2, 3, 4][case / 2 % 4]);
            let labels = random_labels(&mut rng, &problem);
            let mut found: Vec<_> = problem.violations(&labels).iter().map(|v| (v.first, v.last)).collect();
            found.sort_unstable();
            assert_eq!(found, naive_violations(&problem, &labels), "case {case}");
            *if found.is_empty() { &mut feasible } else { &mut broken } += 1;
        }
        assert!(feasible > 200 && broken > 200, "{feasible} feasible, {broken} broken");
    }
}
