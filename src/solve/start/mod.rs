//! The start: a solution without convexity, and a lower bound that comes free with it.

mod contraction;
mod expansion;
mod maxflow;

use crate::control::Watch;
use crate::pages;
use crate::problem::Problem;
pub(super) use maxflow::MinCut;
use rayon::prelude::*;

/// A solution that ignores convexity, with a lower bound.
pub(crate) struct Start {
    pub labels: Vec<u32>,
    /// A bound on every solution, convex or not, also after a stop. With two labels and no negative edge costs, it is
    /// the optimum without convexity.
    pub lower_bound: f64,
}

/// Solves the problem without its convexity constraints: exactly for two labels and no negative edge costs, and
/// otherwise heuristically.
pub(crate) fn unconstrained(problem: &Problem, watch: &Watch) -> Start {
    let (mut labels, bound) = match problem.label_count() {
        0 => (contraction::partition(problem, watch), 0.0),
        2 => {
            let cut = two_labels(problem, watch);
            (pages::collected(cut.inside.par_iter().map(|&inside| u32::from(inside))), bound_of(problem, &cut))
        }
        _ => (expansion::labelling(problem, watch), expansion::bound(problem, watch)),
    };
    // The minimum cuts take a negative edge cost as 0. At best, a solution cuts every such edge.
    let negative_edge_sum = problem.negative_edge_sum();
    if negative_edge_sum < 0.0 && !problem.is_multicut() {
        expansion::settle_pixels(problem, &mut labels, watch);
    }
    Start { labels, lower_bound: bound + negative_edge_sum }
}

/// The bound that a minimum cut proves for a problem of two labels, with its negative edge costs taken as 0.
pub(super) fn bound_of(problem: &Problem, cut: &MinCut) -> f64 {
    cut.bound(problem, 1.0, |pixel| [0, 1].map(|label| f64::from(problem.unary(label)[pixel])))
}

/// The minimum cuts that give a Potts problem its bound: one for two labels, and otherwise one for each label.
pub(super) fn cuts<'a>(problem: &'a Problem, watch: &'a Watch) -> Box<dyn Iterator<Item = MinCut> + 'a> {
    match problem.label_count() as u32 {
        2 => Box::new(std::iter::once(two_labels(problem, watch))),
        0 => Box::new(std::iter::empty()),
        count => {
            let prices = expansion::prices(problem);
            Box::new((0..count).map(move |label| expansion::isolate(problem, &prices, label, watch)))
        }
    }
}

/// The minimum cut of a problem of two labels, whose inside is label 1.
pub(super) fn two_labels(problem: &Problem, watch: &Watch) -> MinCut {
    let gains = problem.unary(0).par_iter().zip(problem.unary(1)).map(|(outside, inside)| outside - inside);
    MinCut::new(problem.grid(), pages::collected(gains), [0, 1, 2].map(|axis| problem.edges(axis)), watch)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::testing::{naive_energy, random_problem};

    fn has_negative_edges(problem: &Problem) -> bool {
        problem.grid().edges().any(|(axis, u, _)| problem.edges(axis)[u] < 0.0)
    }

    #[test]
    fn bounds_hold_and_max_flow_matches_brute_force() {
        let mut rng = fastrand::Rng::with_seed(3);
        for case in 0..300 {
            let count = [2, 2, 3, 1][case % 4];
            let dims: &[usize] =
                if count == 3 { [&[2, 4][..], &[2, 2, 2]] } else { [&[3, 4][..], &[2, 3, 2]] }[case / 4 % 2];
            let problem = random_problem(&mut rng, dims, count);
            let pixels = problem.grid().len() as u32;
            let digits = |code: usize| (0..pixels).map(|i| (code / count.pow(i) % count) as u32).collect::<Vec<_>>();
            let energies = (0..count.pow(pixels)).map(|code| naive_energy(&problem, &digits(code)));
            let optimum = energies.fold(f64::INFINITY, f64::min);
            let start = unconstrained(&problem, &Watch::default());
            assert!(start.lower_bound <= optimum + 1e-9, "case {case}");
            if count == 2 && !has_negative_edges(&problem) {
                assert!((problem.energy_of(&start.labels) - optimum).abs() < 1e-5, "case {case}");
                assert!(start.lower_bound > optimum - 1e-5, "case {case}");
            }
        }
    }

    #[test]
    fn flows_joined_across_slabs_meet_their_bound() {
        let mut rng = fastrand::Rng::with_seed(4);
        for dims in [&[400, 300][..], &[70, 40, 40]] {
            let problems = std::iter::repeat_with(|| random_problem(&mut rng, dims, 2));
            let problem = problems.into_iter().find(|problem| !has_negative_edges(problem)).unwrap();
            let start = unconstrained(&problem, &Watch::default());
            let energy = problem.energy_of(&start.labels);
            assert!((energy - start.lower_bound).abs() < 1e-6 * (energy - problem.base()), "{dims:?}");

            let stopped = unconstrained(&problem, &Watch::default().limited(0.0));
            assert!(stopped.lower_bound < start.lower_bound && stopped.lower_bound >= problem.base() - 1e-6);
        }
    }
}
