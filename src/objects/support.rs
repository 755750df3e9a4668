//! How far the costs alone speak for an object.

use crate::Problem;
use crate::model::Run;

/// The share of an object's pixels whose cheapest label is its own `label`.
/// In a multicut, the share of the edges round it that cost nothing to cut.
pub(crate) fn support(problem: &Problem, numbers: &[u32], runs: &[Run], label: u32) -> f64 {
    let grid = problem.grid();
    let pixels = runs.iter().flat_map(|run| run.pixels(grid));
    let count = |[agree, all]: [u64; 2], agrees: bool| [agree + u64::from(agrees), all + 1];
    let [agree, all] = if problem.is_multicut() {
        let around = |pixel: usize| {
            let cut = grid.neighbours(pixel).filter(move |&(_, other)| numbers[other] != numbers[pixel]);
            cut.map(move |(axis, other)| problem.edges(axis)[pixel.min(other)] <= 0.0)
        };
        pixels.flat_map(around).fold([0; 2], count)
    } else {
        let own = problem.unary(label);
        let all: Vec<&[f32]> = (0..problem.label_count() as u32).map(|label| problem.unary(label)).collect();
        pixels.map(|pixel| all.iter().all(|other| own[pixel] <= other[pixel])).fold([0; 2], count)
    };
    if all == 0 { 1.0 } else { agree as f64 / all as f64 }
}
