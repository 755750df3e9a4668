//! The objects of any label image. Unlike a solution's, one may be in several pieces, and numbers may be left out.

use crate::error::Result;
use crate::geometry::{Grid, Run};
use crate::memory;
use rayon::prelude::*;

/// The peak of sorting the runs, in bytes a run.
const RUN: u64 = 64;

/// The pixels of each number but 0.
pub(crate) struct Regions {
    /// The numbers that occur, rising.
    pub numbers: Vec<u32>,
    runs: Vec<Run>,
    starts: Vec<usize>,
}

impl Regions {
    pub fn of(grid: &Grid, labels: &[u32]) -> Result<Self> {
        let [_, height, width] = grid.shape;
        let rows = || labels.par_chunks(width).with_min_len((1 << 16) / width + 1);
        let count: usize = rows().map(|row| row.chunk_by(|a, b| a == b).filter(|same| same[0] != 0).count()).sum();
        memory::require("labels", RUN * count as u64)?;
        let of_row = |(row, values): (usize, &[u32])| {
            let (z, y, mut end) = ((row / height) as i32, (row % height) as i32, 0);
            let runs = values.chunk_by(|a, b| a == b).filter_map(|same| {
                end += same.len() as i32;
                (same[0] != 0).then_some((same[0], Run { z, y, start: end - same.len() as i32, end }))
            });
            runs.collect::<Vec<_>>()
        };
        let mut found: Vec<(u32, Run)> = rows().enumerate().flat_map_iter(of_row).collect();
        found.par_sort_by_key(|&(number, _)| number);
        let (mut numbers, mut starts) = (Vec::new(), vec![0]);
        for same in found.chunk_by(|a, b| a.0 == b.0) {
            numbers.push(same[0].0);
            starts.push(starts[starts.len() - 1] + same.len());
        }
        Ok(Self { numbers, starts, runs: found.into_iter().map(|(_, run)| run).collect() })
    }

    /// The pixels of a number, in raster order; none if it does not occur.
    pub fn runs(&self, number: u32) -> &[Run] {
        self.numbers.binary_search(&number).map_or(&[], |at| &self.runs[self.starts[at]..self.starts[at + 1]])
    }
}
