//! Connected components of equal labels, found on runs of pixels by union-find.

use super::grid::{Grid, Run};
use super::passes::stretches;
use super::sets::Sets;
use rayon::prelude::*;

/// Connected components as lists of runs, numbered from 0 in the order of their first pixels.
pub(crate) struct Components {
    grid: Grid,
    /// All the runs, grouped by component, and in raster order within each.
    runs: Vec<Run>,
    /// The index of each component's first run, and lastly the number of runs.
    starts: Vec<u32>,
}

impl Components {
    /// The components of the pixels whose labels `keep` accepts.
    pub fn find<T: Copy + PartialEq + Sync>(grid: &Grid, labels: &[T], keep: impl Fn(T) -> bool + Sync) -> Self {
        let [_, height, width] = grid.shape;
        let rows = labels.par_chunks(width).with_min_len((1 << 16) / width + 1).enumerate();
        let runs: Vec<Run> = rows
            .flat_map_iter(|(row, values)| {
                let (z, y, keep) = ((row / height) as i32, (row % height) as i32, &keep);
                let kept = stretches(values).filter(move |same| keep(values[same.start]));
                kept.map(move |same| Run { z, y, start: same.start as i32, end: same.end as i32 })
            })
            .collect();
        let label = |run: &Run| labels[grid.index([run.z, run.y, run.start])];
        Self::of_runs(grid, &runs, |a, b| label(a) == label(b))
    }

    /// The components of `runs`, which are in raster order. Runs that touch in neighbouring rows join if they are
    /// `alike`.
    pub fn of_runs(grid: &Grid, runs: &[Run], alike: impl Fn(&Run, &Run) -> bool) -> Self {
        let mut sets = Sets::new(runs.len());
        for (dz, dy) in [(0, 1), (1, 0)].into_iter().take(grid.ndim - 1) {
            let mut first = 0;
            for (this, run) in runs.iter().enumerate() {
                let row = (run.z - dz, run.y - dy);
                while ((runs[first].z, runs[first].y), runs[first].end) <= (row, run.start) {
                    first += 1;
                }
                let touching = (first..this).take_while(|&i| (runs[i].z, runs[i].y) == row && runs[i].start < run.end);
                for other in touching.filter(|&other| alike(run, &runs[other])) {
                    sets.join(this, other);
                }
            }
        }
        // A root precedes its members, so one pass turns roots into component numbers.
        let (mut numbers, mut starts) = (sets.into_roots(), vec![0u32]);
        for run in 0..runs.len() {
            if numbers[run] as usize == run {
                numbers[run] = starts.len() as u32 - 1;
                starts.push(0);
            } else {
                numbers[run] = numbers[numbers[run] as usize];
            }
            starts[numbers[run] as usize + 1] += 1;
        }
        for component in 1..starts.len() {
            starts[component] += starts[component - 1];
        }
        let (mut next, mut grouped) = (starts.clone(), vec![Run::default(); runs.len()]);
        for (run, &component) in runs.iter().zip(&numbers) {
            grouped[next[component as usize] as usize] = *run;
            next[component as usize] += 1;
        }
        Self { grid: *grid, runs: grouped, starts }
    }

    /// Takes each group of runs as one component, whether it is connected or not.
    pub fn of_groups<'a>(grid: &Grid, groups: impl Iterator<Item = &'a [Run]>) -> Self {
        let (mut runs, mut starts) = (Vec::new(), vec![0]);
        for group in groups {
            runs.extend_from_slice(group);
            starts.push(runs.len() as u32);
        }
        Self { grid: *grid, runs, starts }
    }

    /// Keeps only the components that `keep` accepts, and numbers them afresh.
    pub fn retain(self, keep: impl Fn(&[Run]) -> bool) -> Self {
        Self::of_groups(&self.grid, self.iter().filter(|runs| keep(runs)))
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    /// The pixels of one component, in raster order.
    pub fn runs(&self, component: usize) -> &[Run] {
        &self.runs[self.starts[component] as usize..self.starts[component + 1] as usize]
    }

    pub fn iter(&self) -> impl Iterator<Item = &[Run]> {
        (0..self.len()).map(|component| self.runs(component))
    }

    /// The number of a component's first pixel in raster order.
    pub fn first_pixel(&self, component: usize) -> usize {
        self.runs(component)[0].pixels(&self.grid).start
    }

    /// For each pixel, its component's number plus one; 0 for pixels that were not kept.
    pub fn numbered(&self) -> Vec<u32> {
        let mut numbers = vec![0; self.grid.len()];
        for (number, runs) in (1..).zip(self.iter()) {
            for run in runs {
                numbers[run.pixels(&self.grid)].fill(number);
            }
        }
        numbers
    }
}
