//! How well the costs alone support an object, which is its confidence where the mode has no better one.

use super::Objects;
use crate::geometry::Run;

impl Objects<'_> {
    /// The share of an object's pixels whose cheapest label is its own.
    /// In a multicut, the share of the edges round it that cost nothing to cut.
    pub(super) fn support(&self, number: u32) -> f64 {
        let (problem, grid) = (self.problem, self.grid());
        let pixels = self.runs(number).iter().flat_map(|run: &Run| run.pixels(grid));
        let count = |[agree, all]: [u64; 2], agrees: bool| [agree + u64::from(agrees), all + 1];
        let [agree, all] = if problem.is_multicut() {
            let around = |pixel: usize| {
                let cut = grid.neighbours(pixel).filter(move |&(_, other)| self.numbers[other] != number);
                cut.map(move |(axis, other)| problem.edges(axis)[pixel.min(other)] <= 0.0)
            };
            pixels.flat_map(around).fold([0; 2], count)
        } else {
            let own = problem.unary(self.labels[number as usize]);
            let all: Vec<&[f32]> = (0..problem.label_count() as u32).map(|label| problem.unary(label)).collect();
            pixels.map(|pixel| all.iter().all(|other| own[pixel] <= other[pixel])).fold([0; 2], count)
        };
        if all == 0 { 1.0 } else { agree as f64 / all as f64 }
    }
}
