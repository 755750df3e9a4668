//! The loop of Royer et al.: solve the ILP, add one inequality for each violation, and solve again.
//!
//! Each inequality says that if all of a path within a component is kept, then so is the straight line between its
//! ends.

use super::cuts::{local, scan};
use super::highs::Program;
use super::incumbent::Incumbent;
use super::relaxation::{ColumnLayout, LpPoint, Rows};
use crate::control::{Stage, Watch};
use crate::error::Result;
use crate::problem::Violation;

/// Works until an ILP solved to `gap` has a feasible solution, or a stop. Returns the number of ILPs.
pub(super) fn solve(layout: ColumnLayout, best: &mut Incumbent, gap: f64) -> Result<usize> {
    let watch = best.watch;
    let unit = super::prove::typical_cost(&layout, &best.labels);
    best.noise = best.noise.max(1e-9 * unit);
    let mut costs = vec![0.0; layout.len()];
    costs.chunks_exact_mut(layout.width).enumerate().for_each(|(pixel, costs)| layout.costs(pixel, costs));
    // The objective is the energy above the base, so that HiGHS measures its gap as the report does.
    let offset = layout.floor() - best.base - costs.iter().map(|cost| cost.min(0.0)).sum::<f64>();
    let mut program =
        Program { costs, offset, rows: Rows::default(), start: None, gap, unit, root_iterations: i64::MAX };
    let (mut cuts, mut rounds) = (local::all(layout, watch), 0);
    while !watch.stopped() {
        watch.stage(Stage::Proof, 1.0 - 0.98f64.powi(rounds as i32));
        cuts.iter().flat_map(Rows::iter).for_each(|(row, terms)| program.rows.push(row, terms));
        let result = program.solve(watch)?;
        best.raise(best.base + result.bound)?;
        let Some(point) = result.point else { break };
        rounds += 1;

        let values = LpPoint { layout, raw: point.iter().map(|&one| LpPoint::fixed(f64::from(one))).collect() };
        let labels = values.rounded();
        cuts = scan::cycles(&values, &labels, 0, usize::MAX, watch);
        if cuts.is_empty() {
            let violations = layout.problem.violations(&labels);
            cuts = violations.iter().map(|violation| cut(&values, &labels, violation, unit, watch)).collect();
        }
        if cuts.is_empty() {
            best.offer(labels)?;
            break;
        }
    }
    Ok(rounds)
}

/// The inequality that cuts off one violation. After a stop, no row is returned.
fn cut(values: &LpPoint, labels: &[u32], violation: &Violation, unit: f64, watch: &Watch) -> Rows {
    let (layout, label, mut rows) = (&values.layout, labels[violation.first], Rows::default());
    let (problem, offenders) = (layout.problem, scan::offenders(layout, labels, violation));
    if problem.is_multicut() {
        let Some(path) = scan::inner_path(values, labels, violation.first, violation.last, watch) else { return rows };
        // Royer et al. constrain the straight line between two pixels, which is valid only if convexity is asked for
        // in every direction. This constraint keeps to the steps of the direction set instead.
        let along: Vec<usize> = path.windows(2).map(|pair| layout.between(0, pair[0], pair[1])).collect();
        let straight: Vec<usize> =
            layout.axis_segments(offenders[0], &path).filter(|edge| !along.contains(edge)).collect();
        if straight.is_empty() {
            scan::boundary_cut(layout, &mut rows, labels, offenders[0], &path);
        } else {
            layout.add_path(&mut rows, 0, &path, straight.len() as f32);
            straight.iter().for_each(|&edge| rows.add(edge, -1.0));
            rows.at_least(0.0);
        }
        return rows;
    }
    // The path runs where the label is cheapest, since those pixels are the least likely to change.
    let excess_cost = |pixel: usize| {
        let least = (0..problem.label_count() as u32).map(|other| problem.unary(other)[pixel]).fold(f32::MAX, f32::min);
        1 + (1e3 * f64::from(problem.unary(label)[pixel] - least) / unit).min(1e9) as u64
    };
    let length = |_, next: usize| (labels[next] == label).then(|| excess_cost(next));
    if let Some(path) = scan::shortest_path(&layout.grid, violation.first, violation.last, length, watch) {
        let count = offenders.len() as f32;
        offenders.iter().for_each(|&z| layout.add_hull(&mut rows, label, z, 1.0));
        path.iter().for_each(|&pixel| layout.add_label(&mut rows, label, pixel, -count));
        rows.at_least(count * (1.0 - path.len() as f32));
    }
    rows
}
