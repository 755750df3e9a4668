//! Which objects of a label image touch one another.

use super::grid::{Grid, Run};

/// The other labels but 0 that share a face with some pixels of one object, in rising order.
pub(crate) fn touching(grid: &Grid, labels: &[u32], runs: &[Run]) -> Vec<u32> {
    let others = |pixel: usize| {
        let beside = grid.neighbours(pixel).map(|(_, other)| labels[other]);
        beside.filter(move |&other| other != 0 && other != labels[pixel])
    };
    let mut found: Vec<u32> = runs.iter().flat_map(|run| run.pixels(grid)).flat_map(others).collect();
    found.sort_unstable();
    found.dedup();
    found
}
