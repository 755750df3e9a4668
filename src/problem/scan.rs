//! The convexity scan. For pixels `u`, `z`, `v` in that order on a lattice line, with `u` and `v` in
//! one component, `z` must be in that component (multicut) or have a label of `L_k` (Potts).
//!
//! A line can break this only if it leaves some component twice. Such lines are found from the
//! components' runs, and then walked once each: linear time in the pixels for each direction.

use super::hulls::LabelSet;
use crate::capacity;
use crate::error::Result;
use crate::geometry::{Bounds, Components, Directions, Grid, LineKey, Point, Run, Step};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::HashMap;

/// The peak memory of a scan for each run of equal labels along x, in bytes.
const BYTES_PER_RUN: u64 = 64;
/// How many directions are scanned together. The suspect lines of all of them are in memory at once.
const DIRECTIONS_PER_BATCH: usize = 64;
/// A scan starts no further batch of directions once it has found this many violations, or one for each pixel if that
/// is more. Thousands of directions would otherwise fill the memory.
const ENOUGH_VIOLATIONS: usize = 1 << 20;
/// The most lines whose exits are marked in an array, unless the component's box has four pixels for each line.
const MOST_LINES_IN_ARRAY: usize = 1 << 22;

/// Refuses labels, the argument `name`, whose scan would not fit in memory.
pub(super) fn require_memory_to_scan(name: &str, grid: &Grid, labels: &[u32]) -> Result<()> {
    let runs_in = |row: &[u32]| 1 + row.windows(2).filter(|pair| pair[0] != pair[1]).count() as u64;
    let runs: u64 = labels.chunks(grid.shape[2]).map(runs_in).sum();
    capacity::require(name, size_of_val(labels) as u64 + BYTES_PER_RUN * runs).map(drop)
}

/// The numbers, but 0 and in rising order, that have a connected piece which is not convex along `steps`.
pub(crate) fn nonconvex_numbers(grid: &Grid, numbers: &[u32], steps: &[Step]) -> Vec<u32> {
    let pieces = Components::find(grid, numbers, |number| number != 0);
    let check = |exits: &mut Exits, piece: usize| {
        (!exits.is_convex(pieces.runs(piece), steps)).then(|| numbers[pieces.first_pixel(piece)])
    };
    let mut found: Vec<u32> =
        (0..pieces.len()).into_par_iter().map_init(Exits::default, check).flatten_iter().collect();
    found.sort_unstable();
    found.dedup();
    found
}

/// What may lie in the hull of a component.
#[derive(Clone, Copy)]
pub(crate) enum Rule<'a> {
    /// Only the component itself may lie there, as in a multicut.
    Partition,
    /// Only the component itself may lie there, and label 0 is background, which need not be convex.
    Objects,
    /// The labels of `L_k` may lie there, for each label `k` that has such a set.
    Hulls(&'a [Option<LabelSet>]),
}

/// A lattice line on which a component has a forbidden pixel between two of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Violation {
    /// The component's first pixel on the line.
    pub first: usize,
    /// The component's last pixel on the line.
    pub last: usize,
    /// The difference between the numbers of successive pixels of the line.
    pub stride: usize,
}

/// One violation for each component and line that breaks the rule, in a fixed order. The list is empty only if the rule
/// holds, but may be cut short at [`ENOUGH_VIOLATIONS`].
pub(crate) fn violations(grid: &Grid, labels: &[u32], steps: &[Step], rule: Rule) -> Vec<Violation> {
    let components = Components::find(grid, labels, |label| match rule {
        Rule::Partition => true,
        Rule::Objects => label != 0,
        Rule::Hulls(hulls) => hulls[label as usize].is_some(),
    });
    violations_of(&components, grid, labels, steps, rule)
}

/// The [`violations`] of the given `components`, which must be those that the rule constrains.
pub(crate) fn violations_of(
    components: &Components,
    grid: &Grid,
    labels: &[u32],
    steps: &[Step],
    rule: Rule,
) -> Vec<Violation> {
    let (mut found, mut numbers): (Vec<(Step, Violation)>, _) = (Vec::new(), None);
    for batch in steps.chunks(DIRECTIONS_PER_BATCH) {
        let mut lines: Vec<(Step, Point)> = (0..components.len())
            .into_par_iter()
            .map_init(Exits::default, |exits, component| {
                exits.lines_left_twice(grid, components.runs(component), batch)
            })
            .flatten_iter()
            .collect();
        if lines.is_empty() {
            continue;
        }
        lines.par_sort_unstable();
        lines.dedup();
        let numbers = &*numbers.get_or_insert_with(|| components.numbered());
        found.par_extend(lines.par_iter().flat_map_iter(|&(step, start)| {
            walk(grid, labels, numbers, rule, &step, start).into_iter().map(move |violation| (step, violation))
        }));
        if found.len() >= ENOUGH_VIOLATIONS.max(grid.len()) {
            break;
        }
    }
    // A stable sort by step makes the order independent of the batches.
    found.sort_by_key(|&(step, _)| step);
    found.into_iter().map(|(_, violation)| violation).collect()
}

/// Scratch space for counting how often each lattice line leaves a component.
#[derive(Default)]
pub(crate) struct Exits {
    /// For each line's key: `stamp` after one exit, one more after further exits, and less before any.
    marks: Vec<u64>,
    /// Raised for each component and direction, which clears all the marks at once.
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
        self.stamp += 2;
        let stamp = self.stamp;
        let mut record_exit = |mark: &mut u64, point: Point| {
            if *mark == stamp {
                visit(point);
            }
            *mark = stamp + u64::from(*mark >= stamp);
        };
        if key.len <= MOST_LINES_IN_ARRAY.max(bounds.volume() / 4) {
            self.marks.resize(self.marks.len().max(key.len), 0);
            for_each_exit(runs, step, |point| record_exit(&mut self.marks[key.of(point)], point));
        } else {
            // In a long, thin box, or with a long step, nearly all keys belong to lines that miss the box.
            let mut marks = FxHashMap::default();
            for_each_exit(runs, step, |point| record_exit(marks.entry(key.of(point)).or_default(), point));
        }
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

/// The first pixel of the grid on the line through `point`.
fn line_start(grid: &Grid, step: &Step, point: Point) -> Point {
    let steps_back = |axis: usize| match step[axis] {
        0 => i32::MAX,
        d if d > 0 => point[axis] / d,
        d => (grid.shape[axis] as i32 - 1 - point[axis]) / -d,
    };
    let back = steps_back(0).min(steps_back(1)).min(steps_back(2));
    std::array::from_fn(|axis| point[axis] - back * step[axis])
}

/// The violations on the line that begins at `start`. `numbers` gives each pixel's component, from 1.
fn walk(grid: &Grid, labels: &[u32], numbers: &[u32], rule: Rule, step: &Step, start: Point) -> Vec<Violation> {
    let points = std::iter::successors(Some(start), |p| Some(std::array::from_fn(|axis| p[axis] + step[axis])));
    let line: Vec<usize> = points.take_while(|p| grid.contains(*p)).map(|p| grid.index(p)).collect();
    let stride = line[1] - line[0];
    // For each component met: its span so far, and whether the span holds a forbidden pixel.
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
    use super::*;
    use crate::problem::testing::{naive_violations, random_labels, random_problem};
    use std::collections::BTreeSet;

    #[test]
    fn several_batches_of_directions_miss_no_violation() {
        let mut rng = fastrand::Rng::with_seed(2);
        for case in 0..12 {
            let mut problem = random_problem(&mut rng, &[21, 21], [0, 2, 3][case % 3]);
            problem.set_directions(Directions::All).unwrap();
            assert!(problem.steps().len() > DIRECTIONS_PER_BATCH);
            let labels = random_labels(&mut rng, &problem);
            let mut found: Vec<_> = problem.violations(&labels).iter().map(|v| (v.first, v.last)).collect();
            found.sort_unstable();
            assert_eq!(found, naive_violations(&problem, &labels), "case {case}");
        }
    }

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
            let numbers: Vec<u32> = labels.iter().map(|label| label % 3).collect();
            let broken_lines = violations(problem.grid(), &numbers, problem.steps(), Rule::Objects);
            let expected = BTreeSet::from_iter(broken_lines.iter().map(|violation| numbers[violation.first]));
            assert_eq!(
                nonconvex_numbers(problem.grid(), &numbers, problem.steps()),
                Vec::from_iter(expected),
                "case {case}"
            );
            *if found.is_empty() { &mut feasible } else { &mut broken } += 1;
        }
        assert!(feasible > 200 && broken > 200, "{feasible} feasible, {broken} broken");
    }
}
