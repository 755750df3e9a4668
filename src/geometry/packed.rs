//! A label image as runs of equal values, which takes little memory and still gives any box quickly.

use super::grid::{Bounds, Grid, Point, Run};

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

    /// The value of one pixel.
    pub fn at(&self, [z, y, x]: Point) -> u32 {
        let row = z as usize * self.height + y as usize;
        let runs = &self.runs[self.starts[row]..self.starts[row + 1]];
        runs[runs.partition_point(|&(end, _)| end <= x)].1
    }

    /// Gives one value to some pixels, which are in raster order.
    pub fn fill(&mut self, pixels: &[Run], value: u32) {
        for section in pixels.chunk_by(|a, b| a.z == b.z) {
            // The rows that the section crosses are unpacked, changed and packed again.
            let mut rows = Run::bounds(section);
            (rows.low[2], rows.high[2]) = (0, self.runs[self.starts[1] - 1].0);
            let (mut values, strides) = (self.cut(rows), rows.strides());
            for run in section {
                values[rows.index(&strides, [run.z, run.y, run.start])..][..run.len()].fill(value);
            }
            let packed = Self::new(&Grid { shape: rows.extent().map(|length| length as usize), ndim: 2 }, &values);
            let first = rows.low[0] as usize * self.height + rows.low[1] as usize;
            let (start, end) = (self.starts[first], self.starts[first + packed.height]);
            let (own, later) = self.starts[first..].split_at_mut(packed.height);
            own.iter_mut().zip(&packed.starts).for_each(|(own, offset)| *own = start + offset);
            later.iter_mut().for_each(|later| *later = *later - end + start + packed.runs.len());
            self.runs.splice(start..end, packed.runs);
        }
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn filling_changes_just_the_given_pixels() {
        let (grid, mut rng) = (Grid { shape: [3, 5, 7], ndim: 3 }, fastrand::Rng::with_seed(1));
        let mut values = vec![0u32; grid.len()];
        let mut packed = PackedLabels::new(&grid, &values);
        for _ in 0..200 {
            let (pixels, value) = (Run::joined(grid.bounds().points().filter(|_| rng.u8(..12) == 0)), rng.u32(..3));
            pixels.iter().for_each(|run| values[run.pixels(&grid)].fill(value));
            packed.fill(&pixels, value);
            assert_eq!(packed.cut(grid.bounds()), values);
            assert!(grid.bounds().points().all(|point| packed.at(point) == values[grid.index(point)]));
        }
    }
}
