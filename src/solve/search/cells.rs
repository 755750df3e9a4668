//! The search of last resort, for problems with no free label to fall back on: start from one label everywhere,
//! and keep cutting a cell by a half-space, where the part cut off takes a label that none of its neighbours has. Cells
//! stay polytopes, and so are convex.

use crate::control::Watch;
use crate::geometry::polytope::{Band, clip, normals};
use crate::geometry::{Run, level, pixel_count, points};
use crate::problem::Problem;

/// A feasible solution of any Potts problem.
pub(super) fn divide_into_cells(problem: &Problem, watch: &Watch) -> Vec<u32> {
    let grid = problem.grid();
    let total = |label: u32| problem.unary(label).iter().map(|&cost| f64::from(cost)).sum::<f64>();
    let totals = (0..problem.label_count() as u32).map(|label| (total(label), label));
    let first = totals.min_by(|a, b| a.0.total_cmp(&b.0)).expect("there are labels").1;
    let mut labels = vec![first; grid.len()];
    let mut cells: Vec<Vec<Run>> = vec![grid.bounds().runs().collect()];
    while let Some(cell) = cells.pop().filter(|_| !watch.stopped()) {
        if let Some((label, taken, kept)) = best_cut(problem, &labels, &cell, watch) {
            let (taken, kept) = (clip(cell.iter().copied(), &[taken]), clip(cell, &[kept]));
            taken.iter().for_each(|run| labels[run.pixels(grid)].fill(label));
            cells.extend([taken, kept].into_iter().filter(|cell| pixel_count(cell) > 1));
        }
    }
    labels
}

/// The cut of a cell that lowers the energy most, as the new label, the band that takes it, and the band that is left.
fn best_cut(problem: &Problem, labels: &[u32], cell: &[Run], watch: &Watch) -> Option<(u32, Band, Band)> {
    let grid = problem.grid();
    let own = labels[cell[0].pixels(grid).start];
    let (mut best, mut least) = (None, 0.0);
    let outward = normals(grid.ndim).iter().flat_map(|normal| [*normal, normal.map(|c| -c)]);
    for normal in outward.take_while(|_| !watch.stopped()) {
        let band = Band::around(&normal, cell);
        let place = |pixel: usize| (level(&normal, grid.point(pixel)) - band.low) as usize;
        for label in (0..problem.label_count() as u32).filter(|&label| label != own) {
            // The change in energy as each level, from the lowest, takes the label.
            let mut changes = vec![0.0; (band.high - band.low + 1) as usize];
            for pixel in points(cell).map(|point| grid.index(point)) {
                let change = &mut changes[place(pixel)];
                *change += f64::from(problem.unary(label)[pixel]) - f64::from(problem.unary(own)[pixel]);
                for (axis, next) in grid.neighbours(pixel) {
                    if labels[next] == label {
                        *change = f64::INFINITY;
                    } else if labels[next] == own {
                        let cost = f64::from(problem.edges(axis)[pixel.min(next)]);
                        *change += cost * f64::from(place(next).cmp(&place(pixel)) as i8);
                    }
                }
            }
            let mut change = 0.0;
            for (high, step) in (band.low..band.high).zip(changes) {
                change += step;
                if change < least {
                    (best, least) = (Some((label, Band { high, ..band }, Band { low: high + 1, ..band })), change);
                }
            }
        }
    }
    best
}
