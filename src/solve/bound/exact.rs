//! The exact optimum of a cluster's rows over 0-1 points.
//!
//! Under any multipliers, a point's cost above the bound is a sum of terms that are not negative: `|c - A'm|` for each
//! column at its dearer end, and `m` times the slack of each row. A column whose term alone exceeds the sum for the
//! best known point is therefore fixed. The rest falls into pieces, to each of which the same applies, with a smaller
//! sum. HiGHS solves the pieces that are left.

use crate::control::Watch;
use crate::error::Result;
use crate::geometry::Sets;
use crate::solve::highs::{Program, ProgramResult};
use crate::solve::relaxation::Rows;
use rayon::prelude::*;
use std::collections::BTreeMap;

/// The most terms of a piece for HiGHS's branch and cut, which cannot be stopped within one of its steps. The steps
/// grow with the program, to about half a second at twice this size.
const SMALL_TERMS: usize = 100_000;

/// A 0-1 program on some of a cluster's columns, with a feasible point. Each row's `mean` is its multiplier, in units
/// of cost.
#[derive(Default)]
pub(super) struct Piece {
    /// For each column of the piece, its number in the cluster.
    pub columns: Vec<u32>,
    pub costs: Vec<f64>,
    pub rows: Rows,
    /// The best known point, which meets the rows.
    pub known: Vec<bool>,
}

/// How much work an exact solve may take, and how near the optimum it must come.
pub(super) struct Limits {
    /// The most terms that a program may have to be handed to HiGHS.
    pub terms: usize,
    /// The simplex iterations after which HiGHS gives up, if the branching has not begun.
    pub root_iterations: i64,
    /// The simplex iterations after which the branching on a large piece gives up.
    pub iterations: i64,
    /// The gap, for each column, that may be left open.
    pub slack: f64,
    /// The size of a typical cost.
    pub unit: f64,
}

impl Piece {
    /// The best point, and how far the true optimum can lie below its cost. `None` if the piece is too large or too
    /// hard, or after a stop.
    pub fn solve(self, limits: &Limits, watch: &Watch) -> Result<Option<(Vec<bool>, f64)>> {
        let (mut point, mut left_open) = (self.known.clone(), 0.0);
        let (mut waiting, mut hard) = (vec![self], Vec::new());
        while let Some(piece) = waiting.pop() {
            let (reduced, gap) = piece.reduced_costs();
            if gap <= limits.slack * piece.columns.len() as f64 {
                left_open += gap;
            } else if reduced.iter().any(|cost| cost.abs() > gap) {
                waiting.extend(piece.split(|column| reduced[column].abs() <= gap));
            } else {
                hard.push(piece);
            }
            if watch.stopped() || hard.last().is_some_and(|piece| piece.rows.terms.len() > limits.terms) {
                return Ok(None);
            }
        }
        let solved = hard.into_par_iter().map(|Piece { columns, costs, rows, known }| {
            let Limits { unit, root_iterations, .. } = *limits;
            let program = Program { costs, offset: 0.0, rows, start: Some(known), gap: 0.0, unit, root_iterations };
            let ProgramResult { point, bound } = match program.rows.terms.len() <= SMALL_TERMS {
                true => program.solve(watch)?,
                false => program.solve_by_branching(limits.iterations, watch)?,
            };
            Ok(point.map(|point| (columns, (program.objective(&point) - bound).max(0.0), point)))
        });
        for solved in solved.collect::<Result<Vec<_>>>()? {
            let Some((columns, open, values)) = solved else { return Ok(None) };
            columns.iter().zip(values).for_each(|(&column, value)| point[column as usize] = value);
            left_open += open;
        }
        Ok(Some((point, left_open)))
    }

    /// The reduced costs, and the known point's cost above the bound.
    fn reduced_costs(&self) -> (Vec<f64>, f64) {
        let (mut reduced, mut gap) = (self.costs.clone(), 0.0);
        for (row, terms) in self.rows.iter() {
            let mut slack = -f64::from(row.lower);
            for term in terms {
                reduced[term.column as usize] -= row.mean * f64::from(term.weight);
                slack += f64::from(term.weight) * f64::from(self.known[term.column as usize]);
            }
            gap += row.mean * slack;
        }
        gap += super::cluster::excess(&reduced, &self.known);
        (reduced, gap)
    }

    /// The connected pieces that remain when the columns that are not `free` take their known values.
    fn split(&self, free: impl Fn(usize) -> bool) -> Vec<Self> {
        let (mut sets, mut open) = (Sets::new(self.columns.len()), Rows::default());
        for (row, terms) in self.rows.iter() {
            let (start, mut least) = (open.terms.len(), 0.0);
            for term in terms {
                if free(term.column as usize) {
                    open.add(term.column as usize, term.weight);
                    least += term.weight.min(0.0);
                } else if self.known[term.column as usize] {
                    open.add_constant(term.weight);
                }
            }
            open.at_least(row.lower);
            let last = open.rows.last_mut().expect("a row was just closed");
            last.mean = row.mean;
            if least >= last.lower {
                open.pop();
            }
            open.terms[start..].windows(2).for_each(|pair| sets.join(pair[0].column as usize, pair[1].column as usize));
        }
        let (mut pieces, mut place) = (BTreeMap::<usize, Self>::new(), vec![0; self.columns.len()]);
        for column in (0..self.columns.len()).filter(|&column| free(column)) {
            let piece = pieces.entry(sets.root(column)).or_default();
            place[column] = piece.columns.len();
            piece.columns.push(self.columns[column]);
            piece.costs.push(self.costs[column]);
            piece.known.push(self.known[column]);
        }
        for (row, terms) in open.iter() {
            let piece = pieces.get_mut(&sets.root(terms[0].column as usize)).expect("every free column has a piece");
            terms.iter().for_each(|term| piece.rows.add(place[term.column as usize], term.weight));
            piece.rows.push(row, &[]);
        }
        pieces.into_values().collect()
    }
}
