//! The objects of any label image. Unlike those of a solution, they may be in pieces, and numbers may be skipped.

use crate::capacity;
use crate::error::Result;
use crate::geometry::{Grid, Run};
use rayon::prelude::*;

/// The peak memory of collecting and sorting the runs, in bytes for each run.
const RUN_BYTES: u64 = 64;

/// The pixels of each object of a label image, as runs along x. The label 0 is no object.
pub(crate) struct Regions {
    /// The numbers of the objects, in ascending order.
    pub numbers: Vec<u32>,
    /// The runs of all objects, in the order of `numbers`.
    runs: Vec<Run>,
    /// The index in `runs` at which each object starts, and then the length of `runs`.
    starts: Vec<usize>,
}

/// The part of one object that lies in one slice.
pub(crate) struct Section<'a> {
    pub number: u32,
    /// The section's pixels, in raster order. Never empty.
    pub runs: &'a [Run],
}

impl Regions {
    pub fn of(grid: &Grid, labels: &[u32]) -> Result<Self> {
        let [_, height, width] = grid.shape;
        let rows = || labels.par_chunks(width).with_min_len((1 << 16) / width + 1);
        let count: usize = rows().map(|row| row.chunk_by(|a, b| a == b).filter(|same| same[0] != 0).count()).sum();
        capacity::require("labels", RUN_BYTES * count as u64)?;
        let of_row = |(row, values): (usize, &[u32])| {
            let (z, y, mut end) = ((row / height) as i32, (row % height) as i32, 0);
            let runs = values.chunk_by(|a, b| a == b).filter_map(|same| {
                end += same.len() as i32;
                (same[0] != 0).then_some((same[0], Run { z, y, start: end - same.len() as i32, end }))
            });
            runs.collect::<Vec<_>>()
        };
        Ok(Self::of_runs(rows().enumerate().flat_map_iter(of_row).collect()))
    }

    /// The objects of some runs, each with its number. The runs of one object are in raster order. Objects may overlap.
    pub fn of_runs(mut found: Vec<(u32, Run)>) -> Self {
        found.par_sort_by_key(|&(number, _)| number);
        let (mut numbers, mut starts) = (Vec::new(), vec![0]);
        for same in found.chunk_by(|a, b| a.0 == b.0) {
            numbers.push(same[0].0);
            starts.push(starts[starts.len() - 1] + same.len());
        }
        Self { numbers, starts, runs: found.into_iter().map(|(_, run)| run).collect() }
    }

    /// The pixels of an object, in raster order. Empty if no object has that number.
    pub fn runs(&self, number: u32) -> &[Run] {
        self.numbers.binary_search(&number).map_or(&[], |at| &self.runs[self.starts[at]..self.starts[at + 1]])
    }

    /// The section of an object in one slice, if it reaches that slice.
    pub fn section(&self, number: u32, slice: i32) -> Option<Section<'_>> {
        let runs = self.runs(number);
        let runs = &runs[runs.partition_point(|run| run.z < slice)..runs.partition_point(|run| run.z <= slice)];
        (!runs.is_empty()).then_some(Section { number, runs })
    }

    /// The sections of an object, from its first slice to its last.
    pub fn sections(&self, number: u32) -> impl Iterator<Item = Section<'_>> {
        self.runs(number).chunk_by(|a, b| a.z == b.z).map(move |runs| Section { number, runs })
    }
}
