//! The best convex shape in a box of values in 2D, whose two sides are [chains](super::chain).
//!
//! An object's value is a sum over its rows, and over the edges between two rows. With sums from the left border, each
//! term is a part for the left end plus a part for the right, so the two sides depend on each other only through their
//! first and last row.

use super::chain::Chains;
use std::ops::{Range, RangeInclusive};

/// A side may be cut back to the middle of its row, and in a short row by this many pixels.
const LEAST_REACH: i32 = 10;

/// The scratch space of a fit. Columns are counted from the left of the fit's box.
#[derive(Default)]
pub(super) struct ShapeFit {
    pub width: usize,
    /// For each row, and each column up to the one past the last, the sums over the pixels before that column.
    pub sums: Vec<Sums>,
    /// For each pixel, whether the shape may not hold it.
    pub closed: Vec<bool>,
    /// The chains of the left side and of the right.
    chains: [Chains; 2],
}

/// Sums over the first pixels of a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    /// Their gains, and all their edges to the right.
    pub open: f64,
    /// The same without the last edge, which is the value of a run that ends here.
    pub ended: f64,
    /// Their edges to the next row.
    pub below: f64,
}

/// Where the shape may lie in one row.
#[derive(Clone)]
struct Span {
    /// The most valuable run, which the shape must overlap.
    core: Range<i32>,
    /// The run round the core without obstacles.
    room: Range<i32>,
    worth: f64,
}

impl Span {
    /// The ends of the left side or the right, counted outwards. An end is a border between two columns.
    fn ends(&self, side: usize) -> RangeInclusive<i32> {
        let length = self.core.len() as i32;
        let reach = (length / 2).max(LEAST_REACH).min(length - 1);
        if side == 0 { -self.core.start - reach..=-self.room.start } else { self.core.end - reach..=self.room.end }
    }
}

impl ShapeFit {
    fn row(&self, y: usize) -> &[Sums] {
        &self.sums[y * (self.width + 1)..][..self.width + 1]
    }

    /// The best run of a row within `columns` that overlaps `beside`, with its room. A run may be worth nothing.
    fn span(&self, y: usize, columns: Range<i32>, beside: &Range<i32>) -> Option<Span> {
        let (sums, closed) = (self.row(y), &self.closed[y * self.width..][..self.width]);
        // The edges to the next row make up for those that the gains count as cut.
        let above = self.row(y.saturating_sub(1));
        let level = |x: i32| sums[x as usize].open + (sums[x as usize].below + above[x as usize].below) / 2.0;
        let (mut start, mut best) = (columns.start, (f64::NEG_INFINITY, 0..0));
        for x in columns.clone() {
            if closed[x as usize] {
                start = x + 1;
            } else if start < beside.end {
                start = if x < beside.end && level(x) < level(start) { x } else { start };
                if x >= beside.start && level(x + 1) - level(start) > best.0 {
                    best = (level(x + 1) - level(start), start..x + 1);
                }
            }
        }
        let (worth, core) = Some(best).filter(|(_, core)| !core.is_empty())?;
        let is_open = |x: &i32| !closed[*x as usize];
        let left = (columns.start..core.start).rev().take_while(is_open).count() as i32;
        let right = (core.end..columns.end).take_while(is_open).count() as i32;
        Some(Span { room: core.start - left..core.end + right, core, worth })
    }

    /// Runs both chains through `rows`, and returns how many of them make the best shape. If they go `upwards`, the
    /// shape is taken to go on below the first.
    fn run(&mut self, rows: &[(usize, Span)], upwards: bool) -> usize {
        let mut chains = std::mem::take(&mut self.chains);
        chains.iter_mut().for_each(Chains::clear);
        let mut best = (0, f64::NEG_INFINITY);
        for (place, (y, span)) in rows.iter().enumerate() {
            let (own, upper) = (self.row(*y), self.row(rows[place.saturating_sub(1)].0.min(*y)));
            let goes_on = f64::from(upwards && place == 0);
            let left_worth = |end: i32| -own[-end as usize].open - goes_on * own[-end as usize].below;
            let right_worth = |end: i32| own[end as usize].ended + goes_on * own[end as usize].below;
            let value = chains[0].add(span.ends(0), left_worth, |end| -upper[-end as usize].below)
                + chains[1].add(span.ends(1), right_worth, |end| upper[end as usize].below);
            if value == f64::NEG_INFINITY {
                break;
            } else if value > best.1 {
                best = (place + 1, value);
            }
        }
        self.chains = chains;
        best.0
    }

    /// The best shape within the `columns` of each row, as each row's columns.
    pub fn shape(&mut self, columns: &[Range<i32>], seed_rows: Range<usize>) -> Option<Vec<(usize, Range<i32>)>> {
        let anywhere = 0..self.width as i32;
        let samples = seed_rows.clone().step_by(seed_rows.len() / 8 + 1);
        let spans = samples.filter_map(|y| Some((y, self.span(y, columns[y].clone(), &anywhere)?)));
        let middle = spans.max_by(|a, b| a.1.worth.total_cmp(&b.1.worth))?;
        let follow = |rows: &mut dyn Iterator<Item = usize>| {
            let mut spans = vec![middle.clone()];
            for y in rows {
                let Some(span) = self.span(y, columns[y].clone(), &spans[spans.len() - 1].1.core) else { break };
                spans.push((y, span));
            }
            spans
        };
        let (mut rows, lower) = (follow(&mut (0..middle.0).rev()), follow(&mut (middle.0 + 1..columns.len())));
        // The upper part by itself decides the first row.
        let upper_count = self.run(&rows, true);
        rows.truncate(upper_count);
        rows.reverse();
        rows.extend_from_slice(&lower[1..]);
        let count = self.run(&rows, false);
        let left = self.chains[0].best(count, |place, end| -self.row(rows[place - 1].0)[-end as usize].below)?;
        let right = self.chains[1].best(count, |place, end| self.row(rows[place - 1].0)[end as usize].below)?;
        Some((0..count).map(|place| (rows[place].0, -left[place]..right[place])).collect())
    }
}
