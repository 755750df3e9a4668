//! A label image as runs of equal values, which takes little memory and still gives any box quickly.

use super::grid::{Bounds, Grid};

#[derive(Clone, Debug)]
pub(crate) struct PackedLabels {
    height: usize,
    /// For each run, the column just past it and its value.
    runs: Vec<(i32, u32)>,
    /// Where each row's runs begin, and then where the last row's end.
    starts: Vec<usize>,
}

impl PackedLabels {
    pub fn new<T: Copy + PartialEq + Into<u32>>(grid: &Grid, values: &[T]) -> Self {
        let (mut runs, mut starts) = (Vec::new(), vec![0]);
        for row in values.chunks(grid.shape[2]) {
            let mut end = 0;
            for same in row.chunk_by(|a, b| a == b) {
                end += same.len() as i32;
                runs.push((end, same[0].into()));
            }
            starts.push(runs.len());
        }
        runs.shrink_to_fit();
        Self { height: grid.shape[1], runs, starts }
    }

    /// The values of a box, with x running fastest.
    pub fn cut(&self, bounds: Bounds) -> Vec<u32> {
        let mut values = Vec::with_capacity(bounds.volume());
        for (z, y) in bounds.rows() {
            let row = z as usize * self.height + y as usize;
            let mut x = bounds.low[2];
            for &(end, value) in &self.runs[self.starts[row]..self.starts[row + 1]] {
                let end = end.clamp(x, bounds.high[2]);
                values.resize(values.len() + (end - x) as usize, value);
                x = end;
            }
        }
        values
    }
}
