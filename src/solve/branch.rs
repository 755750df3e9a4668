//! Branch and bound on the [simplex method](super::simplex), depth first. It has no cuts of its own, and so can stop at
//! any iteration. Each node's bound is added up here from the multipliers, and does not rest on HiGHS's tolerances.

use super::relaxation::Rows;
use super::simplex::{Ending, Simplex};
use crate::control::Watch;

/// A value within this of 0 or 1 counts as that.
const INTEGRAL: f64 = 1e-6;

/// A node that is still to be solved: its parent's fixings, and one more.
struct Node {
    /// How many of the fixings on the trail are its parent's.
    depth: usize,
    column: usize,
    value: bool,
    /// The parent's bound, and how far the column moves from the parent's point.
    parent: [f64; 2],
}

/// The best 0-1 point of `costs . x` subject to `rows`, and a bound. `start` meets the rows. A node within `slack` of
/// the best point is not divided. `None` after a stop, or past the budget of simplex `iterations`.
pub(super) fn minimise(
    costs: &[f64],
    rows: &Rows,
    start: &[bool],
    slack: f64,
    iterations: i64,
    watch: &Watch,
) -> Option<(Vec<bool>, f64)> {
    let cost_of = |point: &[bool]| costs.iter().zip(point).map(|(cost, &one)| cost * f64::from(one)).sum::<f64>();
    let mut lp = Simplex::new(costs, rows, iterations, watch)?;
    let (mut best, mut least, mut lowest) = (start.to_vec(), cost_of(start), f64::INFINITY);
    let (mut fixed, mut trail, mut waiting) = (vec![None; costs.len()], Vec::new(), Vec::<Node>::new());
    let (mut rises, mut node) = (Rises::new(costs.len()), None::<Node>);
    loop {
        if lp.solve()? == Ending::Optimal {
            let (bound, reduced) = bound(costs, rows, &lp.multipliers, &fixed);
            if let Some(Node { column, value, parent: [before, moved], .. }) = node {
                rises.record(column, value, (bound - before).max(0.0) / moved);
            }
            let column = rises.best_column(&lp.values);
            let point: Vec<bool> = lp.values.iter().map(|&value| value > 0.5).collect();
            if column.is_none() && cost_of(&point) < least {
                (least, best) = (cost_of(&point), point);
            }
            if let Some(column) = column.filter(|_| bound < least - slack) {
                // No better point has a column at an end that alone costs more than the node's gap.
                for (other, cost) in reduced.into_iter().enumerate() {
                    if fixed[other].is_none() && other != column && bound + cost.abs() >= least {
                        fixed[other] = Some(cost < 0.0);
                        lp.fix(other, fixed[other]);
                        trail.push(other);
                    }
                }
                let at = lp.values[column];
                for value in [at < 0.5, at >= 0.5] {
                    waiting.push(Node {
                        depth: trail.len(),
                        column,
                        value,
                        parent: [bound, (f64::from(value) - at).abs()],
                    });
                }
            } else {
                lowest = lowest.min(bound);
            }
        }
        node = waiting.pop();
        let Some(Node { depth, column, value, .. }) = node else { return Some((best, lowest.min(least))) };
        for freed in trail.drain(depth..) {
            fixed[freed] = None;
            lp.fix(freed, None);
        }
        fixed[column] = Some(value);
        lp.fix(column, Some(value));
        trail.push(column);
    }
}

/// The bound that some `multipliers` prove where these columns are `fixed`, and the reduced costs.
fn bound(costs: &[f64], rows: &Rows, multipliers: &[f64], fixed: &[Option<bool>]) -> (f64, Vec<f64>) {
    let (mut bound, mut reduced) = (0.0, costs.to_vec());
    for ((row, terms), &multiplier) in rows.iter().zip(multipliers).filter(|(_, multiplier)| **multiplier > 0.0) {
        bound += multiplier * f64::from(row.lower);
        terms.iter().for_each(|term| reduced[term.column as usize] -= multiplier * f64::from(term.weight));
    }
    let least = |(&cost, fixed): (&f64, &Option<bool>)| cost * f64::from(fixed.unwrap_or(cost < 0.0));
    (bound + reduced.iter().zip(fixed).map(least).sum::<f64>(), reduced)
}

/// How much the bound has risen for each unit by which a column was moved down or up: its pseudocosts.
struct Rises {
    /// The sums and counts for each column, and last for all of them.
    seen: Vec<[[f64; 2]; 2]>,
}

impl Rises {
    fn new(columns: usize) -> Self {
        Self { seen: vec![[[0.0; 2]; 2]; columns + 1] }
    }

    fn record(&mut self, column: usize, up: bool, rise: f64) {
        for place in [column, self.seen.len() - 1] {
            let [sum, count] = &mut self.seen[place][usize::from(up)];
            (*sum, *count) = (*sum + rise, *count + 1.0);
        }
    }

    /// The fractional column whose two branches promise the most; `None` if the point is integral.
    fn best_column(&self, values: &[f64]) -> Option<usize> {
        let mean = |[sum, count]: [f64; 2]| (count > 0.0).then(|| sum / count);
        let rise = |column: usize, up: usize| {
            let seen = mean(self.seen[column][up]).or(mean(self.seen[self.seen.len() - 1][up]));
            seen.unwrap_or(1.0).max(1e-6)
        };
        let score = |column: usize| values[column] * rise(column, 0) * (1.0 - values[column]) * rise(column, 1);
        let fractional = (0..values.len()).filter(|&column| (INTEGRAL..1.0 - INTEGRAL).contains(&values[column]));
        fractional.max_by(|&a, &b| score(a).total_cmp(&score(b)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::solve::highs::Program;
    use fastrand::Rng;

    /// A program of random rows, each of which one random point meets.
    fn random_program(rng: &mut Rng, columns: usize) -> Program {
        let (start, mut rows) = (Vec::from_iter((0..columns).map(|_| rng.bool())), Rows::default());
        for _ in 0..3 * columns {
            let terms = Vec::from_iter(rng.choose_multiple(0..columns, 3).into_iter().map(|at| (at, rng.i8(-1..=2))));
            terms.iter().filter(|term| term.1 != 0).for_each(|&(column, weight)| rows.add(column, weight.into()));
            let sum: i8 = terms.iter().map(|&(column, weight)| weight * i8::from(start[column])).sum();
            rows.at_least(f32::from(sum - rng.i8(0..3)));
        }
        let costs = (0..columns).map(|_| rng.f64() - 0.3).collect();
        Program { costs, offset: 1.0, rows, start: Some(start), gap: 0.0, unit: 1.0, root_iterations: i64::MAX }
    }

    #[test]
    fn branching_proves_the_optimum_of_branch_and_cut() {
        let (mut rng, watch) = (Rng::with_seed(1), Watch::default());
        for case in 0..150 {
            let program = random_program(&mut rng, 5 + case / 3);
            let optimum = program.objective(&program.solve(&watch).unwrap().point.unwrap());
            let found = program.solve_by_branching(i64::MAX, &watch).unwrap();
            assert!((program.objective(&found.point.unwrap()) - optimum).abs() < 1e-6, "case {case}");
            assert!((optimum - 1e-6..optimum + 1e-9).contains(&found.bound), "case {case}");
        }
    }

    #[test]
    fn a_stop_or_a_spent_budget_claims_nothing() {
        // Branching on this program would not end for years.
        let mut program = random_program(&mut Rng::with_seed(2), 3000);
        program.rows = Rows::default();
        let mut rng = Rng::with_seed(3);
        for _ in 0..12_000 {
            rng.choose_multiple(0..3000, 3).into_iter().for_each(|column| program.rows.add(column, 1.0));
            program.rows.at_least(1.0);
        }
        (program.costs, program.start) = (vec![1.0; 3000], Some(vec![true; 3000]));
        for (iterations, watch) in [(50, Watch::default()), (i64::MAX, Watch::default().limited(0.2))] {
            let found = program.solve_by_branching(iterations, &watch).unwrap();
            assert!(found.point.is_none() && found.bound == f64::NEG_INFINITY);
        }
    }
}
