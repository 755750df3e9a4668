use super::*;
use crate::geometry::Grid;
use crate::problem::testing::{naive_violations, random_labels, random_problem};
use crate::solve::start::unconstrained;
use crate::threads;

/// Two labels: pixels inside any of the balls `(z, y, x, radius)` prefer the convex label 1.
fn balls(dims: &[usize], balls: &[[i32; 4]]) -> Problem {
    let grid = Grid::new(dims, "dims").unwrap();
    let inside = |pixel| {
        let point = grid.point(pixel);
        balls.iter().any(|ball| (0..3).map(|axis| (point[axis] - ball[axis]).pow(2)).sum::<i32>() <= ball[3].pow(2))
    };
    let unary = [true, false].map(|pays| (0..grid.len()).map(|pixel| f32::from(inside(pixel) == pays)).collect());
    let edges = [0, 1, 2].map(|axis| vec![0.05; if grid.axes().contains(&axis) { grid.len() } else { 0 }]);
    let mut problem = Problem::from_costs(grid, edges, unary.into()).unwrap();
    problem.set_hulls("1=1".parse().unwrap()).unwrap();
    problem
}

/// The result of the quick search.
fn quick(problem: &Problem) -> Vec<u32> {
    convexify_carefully(problem, &unconstrained(problem, &Watch::default()).labels, &Watch::default())
}

/// The number of components of label 1.
fn objects(problem: &Problem, labels: &[u32]) -> usize {
    crate::geometry::Components::find(problem.grid(), labels, |label| label == 1).len()
}

#[test]
fn every_result_is_feasible_and_no_worse_than_its_start() {
    let (mut rng, watch) = (fastrand::Rng::with_seed(5), Watch::default());
    for case in 0..600 {
        let dims = match case % 2 {
            0 => vec![rng.usize(1..14), rng.usize(1..14)],
            _ => vec![rng.usize(1..6), rng.usize(1..7), rng.usize(1..7)],
        };
        let problem = random_problem(&mut rng, &dims, [0, 2, 3, 4, 1][case / 2 % 5]);
        let (first, hint) = (quick(&problem), random_labels(&mut rng, &problem));
        let second = convexify(&problem, &hint, &watch);
        let stopped = convexify(&problem, &hint, &watch.limited(0.0));
        let improved = improve(&problem, &first, case as u64, &vec![true; first.len()], &watch);
        let fused = fuse(&problem, &first, &second);
        for labels in [&first, &second, &stopped, &fused, &improved] {
            assert_eq!(naive_violations(&problem, labels), [], "case {case}");
        }
        let energy = |labels: &[u32]| problem.energy_of(labels);
        assert!(energy(&fused) <= energy(&first).min(energy(&second)), "case {case}");
        assert!(energy(&improved) <= energy(&first), "case {case}");
        assert!(energy(&convexify(&problem, &improved, &watch)) <= energy(&improved) + 1e-9, "case {case}");
    }
}

#[test]
fn large_random_problems_give_one_feasible_result_at_any_thread_count() {
    let mut rng = fastrand::Rng::with_seed(6);
    for (dims, labels) in
        [(&[230, 210][..], 2), (&[230, 210], 0), (&[70, 20, 20], 2), (&[30, 14, 14], 0), (&[70, 70], 3)]
    {
        let mut problem = random_problem(&mut rng, dims, labels);
        problem.set_directions(crate::geometry::Directions::Auto).unwrap();
        if labels > 0 {
            problem.set_hulls(if labels == 2 { "1=1" } else { "1=1;2=1,2" }.parse().unwrap()).unwrap();
        }
        let [one, three] = [1, 3].map(|count| threads::run(Some(count), || quick(&problem)).unwrap());
        assert!(one == three, "{dims:?}");
        assert_eq!(problem.violations(&one), [], "{dims:?}");
    }
}

#[test]
fn touching_balls_come_apart_and_lose_little() {
    let flat = balls(&[60, 90], &[[0, 20, 20, 14], [0, 24, 44, 14], [0, 42, 30, 12], [0, 30, 75, 9]]);
    let solid = balls(&[24, 24, 44], &[[12, 12, 12, 9], [12, 12, 28, 9]]);
    for (problem, count) in [(flat, 4), (solid, 2)] {
        let (wanted, labels) = (unconstrained(&problem, &Watch::default()).labels, quick(&problem));
        assert_eq!(objects(&problem, &labels), count);
        let changed = wanted.iter().zip(&labels).filter(|(a, b)| a != b).count();
        assert!(25 * changed < wanted.iter().sum::<u32>() as usize, "{changed} pixels changed");
    }
}

#[test]
fn cells_with_slanted_walls_stay_whole_and_lose_little() {
    let (mut rng, grid) = (fastrand::Rng::with_seed(7), Grid::new(&[40, 60, 60], "dims").unwrap());
    let centre = |cell: usize| [cell / 4, cell / 2 % 2, cell % 2].map(|at| at as f32 * 22.0 + 8.0 + 12.0 * rng.f32());
    let centres: Vec<[f32; 3]> = (0..8).map(centre).collect();
    let cell = |pixel: usize| {
        let distance =
            |cell: usize| (0..3).map(|a| (grid.point(pixel)[a] as f32 - centres[cell][a]).powi(2)).sum::<f32>();
        (0..8).min_by(|&a, &b| distance(a).total_cmp(&distance(b)))
    };
    // Voronoi cells, with dents in their walls.
    let is_wall = |pixel: usize| grid.neighbours(pixel).any(|(_, next)| cell(next) < cell(pixel));
    let inside: Vec<bool> = (0..grid.len()).map(|pixel| !is_wall(pixel)).collect();
    let is_dent = |pixel: usize| pixel.is_multiple_of(7) && grid.neighbours(pixel).any(|(_, next)| !inside[next]);
    let unary =
        [true, false].map(|pays| (0..grid.len()).map(|at| f32::from((inside[at] && !is_dent(at)) == pays)).collect());
    let mut problem = Problem::from_costs(grid, [(); 3].map(|()| vec![0.01; grid.len()]), unary.into()).unwrap();
    problem.set_hulls("1=1".parse().unwrap()).unwrap();
    let labels = quick(&problem);
    assert_eq!(problem.violations(&labels), []);
    let components = crate::geometry::Components::find(&grid, &labels, |label| label == 1);
    let mut sizes: Vec<usize> = components.iter().map(crate::geometry::pixel_count).collect();
    sizes.sort_unstable();
    let (kept, all) = (sizes.iter().rev().take(8).sum::<usize>(), inside.iter().filter(|&&inside| inside).count());
    assert!(100 * kept > 97 * all, "{kept} of {all}");
}

#[test]
fn a_sheet_wider_than_a_window_is_divided_into_its_discs() {
    let centres = (0..12).flat_map(|row| (0..12).map(move |column| [0, 20 + 22 * row, 20 + 22 * column, 12]));
    let problem = balls(&[282, 282], &centres.collect::<Vec<_>>());
    assert_eq!(objects(&problem, &quick(&problem)), 144);
}

#[test]
fn reworking_lowers_the_energy_of_clumps() {
    let (mut rng, watch) = (fastrand::Rng::with_seed(8), Watch::default());
    let discs: Vec<_> = (0..150).map(|_| [0, rng.i32(0..300), rng.i32(0..300), rng.i32(6..14)]).collect();
    let soft = balls(&[300, 300], &discs);
    // As in the network's costs, a cut through an object is dear.
    let firm = |axis: usize| soft.edges(axis).iter().zip(soft.unary(0)).map(|(cost, inside)| cost + inside).collect();
    let problem = soft.with_costs([0, 1, 2].map(firm), [0, 1].map(|label| soft.unary(label).to_vec()).into());
    let plain = convexify(&problem, &unconstrained(&problem, &watch).labels, &watch);
    let [plain, reworked] = [plain, quick(&problem)].map(|labels| problem.energy_of(&labels));
    assert!(reworked < 0.995 * plain, "{reworked} against {plain}");
}

#[test]
fn with_no_free_label_the_image_is_cut_by_a_line() {
    let mut problem = balls(&[20, 20], &[[0, -30, 10, 40]]);
    problem.set_hulls("0=0;1=1".parse().unwrap()).unwrap();
    let labels = quick(&problem);
    assert_eq!((labels[10], labels[390]), (1, 0));
    assert!(problem.energy_of(&labels) < 20.0);
}
