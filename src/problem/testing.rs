//! Random problems for tests, and the definitions of energy and convexity written the slow and obvious way.

use super::definition::Problem;
use super::hulls::Hulls;
use crate::geometry::Directions;
use crate::geometry::Grid;
use fastrand::Rng;

/// A problem with random relations and directions. 0 labels make a multicut.
/// A multicut, and every second Potts problem, has edge costs of either sign.
pub(crate) fn random_problem(rng: &mut Rng, dims: &[usize], labels: usize) -> Problem {
    let grid = Grid::new(dims, "dims").unwrap();
    let lowest = if labels == 0 || rng.bool() { -0.4 } else { 0.0 };
    let mut costs = |low: f32, high: f32| (0..grid.len()).map(|_| low + (high - low) * rng.f32()).collect::<Vec<_>>();
    let edges = [0, 1, 2].map(|axis| if grid.axes().contains(&axis) { costs(lowest, 0.6) } else { Vec::new() });
    let unary = (0..labels).map(|_| costs(-1.0, 1.5)).collect();
    let mut problem = Problem::from_costs(grid, edges, unary).unwrap();
    let mut hulls = Hulls::new();
    for label in 0..labels {
        if rng.u8(..3) > 0 {
            let allowed: Vec<usize> = (0..labels).filter(|&other| other == label || rng.u8(..4) == 0).collect();
            hulls.set(label, &allowed).unwrap();
        }
    }
    problem.set_hulls(hulls).unwrap();
    let diagonal = Directions::Steps(vec![vec![1; dims.len()]]);
    let choices = [Directions::Auto, Directions::Count(4), Directions::All, diagonal];
    problem.set_directions(rng.choice(choices).unwrap()).unwrap();
    problem
}

/// A labelling, feasible or not, of a few boxes and single pixels painted over each other.
pub(crate) fn random_labels(rng: &mut Rng, problem: &Problem) -> Vec<u32> {
    let grid = problem.grid();
    let count = if problem.is_multicut() { 3 } else { problem.label_count() as u32 };
    let mut labels = vec![rng.u32(..count); grid.len()];
    for _ in 0..rng.usize(..8) {
        let (a, label) = (grid.point(rng.usize(..grid.len())), rng.u32(..count));
        let b = if rng.bool() { a } else { grid.point(rng.usize(..grid.len())) };
        for (pixel, value) in labels.iter_mut().enumerate() {
            let point = grid.point(pixel);
            if (0..3).all(|axis| (a[axis].min(b[axis])..=a[axis].max(b[axis])).contains(&point[axis])) {
                *value = label;
            }
        }
    }
    labels
}

/// The energy of a labelling, summed edge by edge and pixel by pixel.
pub(crate) fn naive_energy(problem: &Problem, labels: &[u32]) -> f64 {
    let cut = problem.grid().edges().filter(|&(_, u, v)| labels[u] != labels[v]);
    let pairwise: f64 = cut.map(|(axis, u, _)| f64::from(problem.edges(axis)[u])).sum();
    let pixels = (0..labels.len()).filter(|_| !problem.is_multicut());
    pairwise + pixels.map(|pixel| f64::from(problem.unary(labels[pixel])[pixel])).sum::<f64>()
}

/// The energy above that of the cheapest choice at every pixel and edge, added up without any cost that is not paid.
pub(crate) fn naive_excess(problem: &Problem, labels: &[u32]) -> f64 {
    (0..labels.len()).map(|pixel| excess_at(problem, labels, pixel)).sum()
}

/// The part of the excess that comes from one pixel and its edges to earlier pixels.
pub(crate) fn excess_at(problem: &Problem, labels: &[u32], pixel: usize) -> f64 {
    let edge = |(axis, other): (usize, usize)| {
        let cost = f64::from(problem.edges(axis)[other]);
        if labels[other] == labels[pixel] { -cost } else { cost }.max(0.0)
    };
    let edges: f64 = problem.grid().neighbours(pixel).filter(|&(_, other)| other < pixel).map(edge).sum();
    let cost = |label: u32| f64::from(problem.unary(label)[pixel]);
    let least = (0..problem.label_count() as u32).map(cost).reduce(f64::min);
    edges + least.map_or(0.0, |least| cost(labels[pixel]) - least)
}

/// The sorted `(first, last)` of each component and line that breaks convexity.
pub(crate) fn naive_violations(problem: &Problem, labels: &[u32]) -> Vec<(usize, usize)> {
    let grid = problem.grid();
    let mut component: Vec<usize> = (0..grid.len()).collect();
    while let Some((_, u, v)) = grid.edges().find(|&(_, u, v)| labels[u] == labels[v] && component[u] != component[v]) {
        let (from, to) = (component[u], component[v]);
        component.iter_mut().filter(|number| **number == from).for_each(|number| *number = to);
    }
    let mut found = Vec::new();
    for step in problem.steps().iter().filter(|_| problem.is_convex()) {
        for u in 0..grid.len() {
            let ray = |sign: i32| {
                let points = (1..).map(move |t| std::array::from_fn(|a| grid.point(u)[a] + sign * t * step[a]));
                points.take_while(|p| grid.contains(*p)).map(|p| grid.index(p)).collect::<Vec<_>>()
            };
            let same = |pixel: &usize| component[*pixel] == component[u];
            let allowed = |z: &usize| match problem.is_multicut() {
                true => same(z),
                false => problem.hull(labels[u]).is_none_or(|set| set.contains(labels[*z])),
            };
            let ahead = ray(1);
            if let Some(last) = ahead.iter().rposition(same)
                && !ray(-1).iter().any(same)
                && !ahead[..last].iter().all(allowed)
            {
                found.push((u, ahead[last]));
            }
        }
    }
    found.sort_unstable();
    found
}
