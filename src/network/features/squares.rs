//! Sums and medians over the squares of a plane, from which its background and its local statistics are read.

use crate::threads::for_each_chunk;
use std::array::from_fn;
use std::ops::Range;

/// How many squares the running median reaches to each side.
const BACKGROUND_REACH: usize = 5;

/// A band of rows of about this many squares is one task for a thread.
const SQUARES_PER_TASK: usize = 1 << 13;

/// `N` numbers for each square of a plane.
pub(super) struct Squares<const N: usize> {
    side: usize,
    width: usize,
    pub values: Vec<[f32; N]>,
}

impl<const N: usize> Squares<N> {
    pub fn new(side: usize, [height, width]: [usize; 2]) -> Self {
        let width = width.div_ceil(side);
        Self { side, width, values: vec![[0.0; N]; height.div_ceil(side) * width] }
    }

    /// Calls `work` with the index and the squares of each row. The rows of one task share a `spare` value.
    pub fn for_each_row<S>(
        &mut self,
        spare: impl Fn() -> S + Sync,
        work: impl Fn(&mut S, usize, &mut [[f32; N]]) + Sync,
    ) {
        let (width, rows) = (self.width, SQUARES_PER_TASK.div_ceil(self.width));
        for_each_chunk(&mut self.values, rows * width, |task, band| {
            let mut spare = spare();
            (task * rows..).zip(band.chunks_mut(width)).for_each(|(y, row)| work(&mut spare, y, row));
        });
    }

    /// Sums over each square. `add_row` gets each row of the plane in turn, and adds it to the sums of each column.
    pub fn of_sums<const SIDE: usize>(
        [height, width]: [usize; 2],
        add_row: impl Fn(usize, &mut [Vec<f32>; N]) + Sync,
    ) -> Self {
        let (mut squares, columns) =
            (Self::new(SIDE, [height, width]), || from_fn(|_| vec![0.0; width.next_multiple_of(SIDE)]));
        squares.for_each_row(columns, |columns, row, squares| {
            (row * SIDE..height.min((row + 1) * SIDE)).for_each(|y| add_row(y, columns));
            for (part, columns) in columns.iter_mut().enumerate() {
                let pairs = squares.iter_mut().zip(columns.as_chunks::<SIDE>().0);
                pairs.for_each(|(square, columns)| square[part] = columns.iter().sum());
                columns.fill(0.0);
            }
        });
        squares
    }

    /// Passes each row of squares through `filter`, and then each column.
    pub fn filter(&mut self, filter: impl Fn(&[[f32; N]], &mut [[f32; N]]) + Sync) {
        for _ in 0..2 {
            self.for_each_row(Vec::new, |line, _, row| {
                row.clone_into(line);
                row.fill([0.0; N]);
                filter(line, row);
            });
            let columns = (0..self.width).flat_map(|x| self.values[x..].iter().step_by(self.width).copied());
            *self = Self { side: self.side, width: self.values.len() / self.width, values: columns.collect() };
        }
    }

    /// Replaces each square by the sum of those within `reach`.
    pub fn add_up(&mut self, reach: usize) {
        let (width, add) = (self.width, |sums: &mut [[f32; N]], terms: &[[f32; N]]| {
            sums.as_flattened_mut().iter_mut().zip(terms.as_flattened()).for_each(|(sum, term)| *sum += term);
        });
        let mut across = Self { values: vec![[0.0; N]; self.values.len()], ..*self };
        across.for_each_row(
            || (),
            |(), y, sums| {
                let row = &self.values[y * width..][..width];
                (1..=reach.min(width)).rev().for_each(|before| add(&mut sums[before..], row));
                (0..=reach.min(width)).for_each(|after| add(sums, &row[after..]));
            },
        );
        self.for_each_row(
            || (),
            |(), y, sums| {
                sums.fill([0.0; N]);
                let near = across.values.chunks(width).take(y + reach + 1).skip(y.saturating_sub(reach));
                near.for_each(|row| add(sums, row));
            },
        );
    }

    pub fn map<const M: usize>(&self, map: impl Fn([f32; N]) -> [f32; M] + Sync) -> Squares<M> {
        let mut mapped = Squares { side: self.side, width: self.width, values: vec![[0.0; M]; self.values.len()] };
        mapped.for_each_row(
            || (),
            |(), y, row| {
                row.iter_mut().zip(&self.values[y * self.width..]).for_each(|(to, &from)| *to = map(from));
            },
        );
        mapped
    }

    /// One `part` of the squares' values, interpolated at some `columns` of the row `y`. `SIDE` is the squares' side.
    pub fn along<const SIDE: usize>(&self, part: usize, y: usize, columns: &Range<usize>) -> Vec<f32> {
        let (width, height) = (self.width, self.values.len() / self.width);
        let mix = |a: f32, b: f32, at: usize| a + ((at % SIDE) as f32 + 0.5) / SIDE as f32 * (b - a);
        // Positions count from half a square before the plane, so square `k` is centred on the start of span `k + 1`.
        let (y, start, end) = (y + SIDE / 2, columns.start + SIDE / 2, columns.end + SIDE / 2);
        let [above, below] =
            [(y / SIDE).max(1) - 1, (y / SIDE).min(height - 1)].map(|y| &self.values[y * width..][..width]);
        let column = |k: usize| mix(above[k.min(width - 1)][part], below[k.min(width - 1)][part], y);
        let mut spans = vec![[0.0; SIDE]; end.div_ceil(SIDE) - start / SIDE];
        let mut left = column((start / SIDE).max(1) - 1);
        for (span, k) in spans.iter_mut().zip(start / SIDE..) {
            let right = column(k);
            (*span, left) = (from_fn(|at| mix(left, right, at)), right);
        }
        let mut line = spans.into_flattened();
        line.drain(..start % SIDE);
        line.truncate(columns.len());
        line
    }
}

/// Adds to `sums` the `term` of each value of a `line`, where its `grey` is finite.
pub(super) fn add(sums: &mut [f32], line: &[f32], grey: &[f32], term: impl Fn(f32) -> f32) {
    for ((sum, &value), grey) in sums.iter_mut().zip(line).zip(grey) {
        *sum += std::hint::select_unpredictable(grey.is_finite(), term(value), 0.0);
    }
}

/// Writes the running median of one `part` along a `line` of squares. Only finite values count; with none, it is NaN.
pub(super) fn running_medians(line: &[[f32; 3]], part: usize, medians: &mut [[f32; 3]]) {
    const NEAR: usize = 2 * BACKGROUND_REACH + 1;
    const LANES: usize = 4;
    let mut padded = vec![f32::INFINITY; line.len() + NEAR + LANES];
    for (padded, square) in
        padded[BACKGROUND_REACH..].iter_mut().zip(line).filter(|(_, square)| square[part].is_finite())
    {
        *padded = square[part];
    }
    for (medians, values) in medians.chunks_mut(LANES).zip(padded.windows(NEAR + LANES).step_by(LANES)) {
        // Several squares are sorted side by side, by exchanges that need no branch.
        let mut near: [[f32; LANES]; NEAR] = from_fn(|first| from_fn(|lane| values[first + lane]));
        for last in (1..NEAR).rev() {
            for at in 0..last {
                let (a, b) = (near[at], near[at + 1]);
                near[at] = from_fn(|lane| if a[lane] < b[lane] { a[lane] } else { b[lane] });
                near[at + 1] = from_fn(|lane| if b[lane] < a[lane] { a[lane] } else { b[lane] });
            }
        }
        for (lane, median) in medians.iter_mut().enumerate() {
            median[part] = match near.iter().filter(|values| values[lane] < f32::INFINITY).count() {
                0 => f32::NAN,
                known => (near[(known - 1) / 2][lane] + near[known / 2][lane]) / 2.0,
            };
        }
    }
}
