//! The best side of a 2D object that is convex along the eight default directions, by dynamic programming.
//!
//! A *chain* has one end for each row: the last pixel of the object on that side. The pixels up to the ends are convex
//! along a direction if the chain first moves outwards at least as fast as that direction, and then at most as fast.
//! The moves from row to row thus pass through twelve *phases*, and are free within each. A shallow dent is allowed
//! where a polytope would have to fill it.

use std::ops::RangeInclusive;

const PHASES: usize = 12;
/// Stands for a move of any length.
const FAR: i32 = 1 << 28;
/// For each phase, its moves, and as bits the phases from which it may be entered. The phases with the moves 0 and 1,
/// or 0 and -1, come in pairs, since a step of two rows sees the sum of two moves.
const MOVES: [(RangeInclusive<i32>, u16); PHASES] = [
    (2..=FAR, 0b1),
    (1..=2, 0b11),
    (0..=0, 0b1011),
    (1..=1, 0b1100),
    (0..=0, 0b11_0100),
    (1..=1, 0b1_0000),
    (-1..=-1, 0b1011_1111),
    (0..=0, 0b1100_0000),
    (-1..=-1, 0b11_0100_0000),
    (0..=0, 0b1_0000_0000),
    (-2..=-1, 0b111_1111_1111),
    (-FAR..=-2, 0b1111_1111_1111),
];
const NONE: f64 = f64::NEG_INFINITY;

/// The best value of a chain that reaches one end of one row, in each phase.
type Cell = [f64; PHASES];

/// The best chains through the rows that were added so far. Ends are counted outwards.
#[derive(Default)]
pub(super) struct Chains {
    cells: Vec<Cell>,
    /// For each row, its ends, and the index in `cells` of the first.
    rows: Vec<(RangeInclusive<i32>, usize)>,
    /// Scratch space: what each end of the last row offers to each phase of the next.
    offers: Vec<Cell>,
}

#[inline(always)]
fn max(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

/// For each phase, the best of the phases from which [`MOVES`] lets it be entered.
#[inline(always)]
fn offers(&[a, b, c, d, e, f, g, h, i, j, k, l]: &Cell) -> Cell {
    let (steep, level) = (max(a, b), max(c, max(e, f)));
    let rising = max(steep, d);
    let before_fall = max(max(rising, level), h);
    let falling = max(g, max(i, j));
    let all = max(max(before_fall, falling), k);
    [a, steep, rising, max(c, d), level, e, before_fall, max(g, h), falling, i, all, max(all, l)]
}

impl Chains {
    pub fn clear(&mut self) {
        self.cells.clear();
        self.rows.clear();
    }

    /// Adds a row that may stop at any of `ends`. The row is worth `worth(end)`, and its edges to the row before are
    /// worth `joint` of the lesser of the two ends. Returns the value of the best chain.
    #[inline]
    pub fn add(&mut self, ends: RangeInclusive<i32>, worth: impl Fn(i32) -> f64, joint: impl Fn(i32) -> f64) -> f64 {
        let (first, last, start, mut best) = (*ends.start(), *ends.end(), self.cells.len(), NONE);
        let Some((before, from)) = self.rows.last().cloned() else {
            for end in ends.clone() {
                self.cells.push(std::array::from_fn(|phase| if phase == 0 { worth(end) } else { NONE }));
                best = max(best, worth(end));
            }
            self.rows.push((ends, start));
            return best;
        };
        // The offers cover the ends of both rows, and the two beyond that a short move reaches.
        let low = first.min(*before.start()) - 2;
        self.offers.clear();
        self.offers.resize((before.start() - low) as usize, [NONE; PHASES]);
        self.offers.extend(self.cells[from..].iter().zip(before.clone()).map(|(cell, end)| {
            let (mut offers, joint) = (offers(cell), joint(end));
            offers[..6].iter_mut().for_each(|offer| *offer += joint);
            offers
        }));
        self.offers.resize((last.max(*before.end()) + 3 - low) as usize, [NONE; PHASES]);
        let mut inwards = NONE;
        for offers in self.offers.iter_mut().rev() {
            inwards = max(inwards, offers[11]);
            offers[11] = inwards;
        }
        let skipped = (first - 2 - low) as usize;
        let mut outwards = self.offers[..skipped].iter().fold(NONE, |most, offers| max(most, offers[0]));
        self.cells.extend(self.offers[skipped..].windows(5).zip(ends.clone()).map(|(near, end)| {
            outwards = max(outwards, near[0][0]);
            let (own, same) = (worth(end), &near[2]);
            let joined = own + joint(end);
            let cell = [
                own + outwards,
                own + max(near[0][1], near[1][1]),
                own + same[2],
                own + near[1][3],
                own + same[4],
                own + near[1][5],
                joined + near[3][6],
                joined + same[7],
                joined + near[3][8],
                joined + same[9],
                joined + max(near[3][10], near[4][10]),
                joined + near[4][11],
            ];
            best = max(best, offers(&cell)[11]);
            cell
        }));
        self.rows.push((ends, start));
        best
    }

    /// The ends of the best chain through the first `count` rows. `joint(row, end)` is what [`Self::add`] was given for
    /// that row. `None` if there is no such chain.
    pub fn best(&self, count: usize, joint: impl Fn(usize, i32) -> f64) -> Option<Vec<i32>> {
        let mut chain = vec![0; count];
        let (mut among, mut phases) = (-FAR..=FAR, u16::MAX);
        for (row, (ends, start)) in self.rows[..count].iter().enumerate().rev() {
            let mut best = (NONE, None);
            for end in *among.start().max(ends.start())..=*among.end().min(ends.end()) {
                let joint = chain.get(row + 1).map_or(0.0, |&next| joint(row + 1, end.min(next)));
                for (phase, value) in self.cells[start + (end - ends.start()) as usize].iter().enumerate() {
                    if phases >> phase & 1 == 1 && value + joint > best.0 {
                        best = (value + joint, Some((end, phase)));
                    }
                }
            }
            let (end, phase) = best.1?;
            let (moves, before) = &MOVES[phase];
            (chain[row], among, phases) = (end, end - moves.end()..=end - moves.start(), *before);
        }
        Some(chain)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Whether the pixels up to a chain's ends leave a gap on a line along one of the default directions.
    fn has_gap(chain: &[i32]) -> bool {
        let holds = |y: usize, x: i32| x <= chain[y];
        let steps = [(1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1)];
        steps.into_iter().any(|(dy, dx)| {
            (0..dy).flat_map(|y| (-20..30).map(move |x| (y, x))).any(|(y, x)| {
                let line = (y..chain.len()).step_by(dy).zip(0..).map(|(y, times)| holds(y, x + times * dx));
                Vec::from_iter(line).split(|&held| !held).filter(|run| !run.is_empty()).count() > 1
            })
        })
    }

    #[test]
    fn the_best_chain_is_convex_and_beats_all_that_keep_to_the_phases() {
        let (mut rng, mut chains) = (fastrand::Rng::with_seed(1), Chains::default());
        for case in 0..60 {
            let tables = [(); 2].map(|()| [(); 6].map(|()| [(); 7].map(|()| rng.f64())));
            let [worth, joint] = tables.each_ref().map(|table| move |row: usize, end: i32| table[row][end as usize]);
            let ends = [(); 6].map(|()| rng.i32(0..3)..=rng.i32(3..7));
            chains.clear();
            let values = [0, 1, 2, 3, 4, 5].map(|y| chains.add(ends[y].clone(), |x| worth(y, x), |x| joint(y, x)));
            let value = |chain: &[i32]| {
                let joints = (1..chain.len()).map(|row| joint(row, chain[row].min(chain[row - 1])));
                (0..chain.len()).map(|row| worth(row, chain[row])).chain(joints).sum::<f64>()
            };
            let best = chains.best(6, joint).unwrap();
            assert!(!has_gap(&best) && (value(&best) - values[5]).abs() < 1e-9, "case {case}");

            // Every chain so far, with the phases that it may be in.
            let mut all: Vec<(Vec<i32>, u16)> = ends[0].clone().map(|end| (vec![end], 1)).collect();
            for ends in &ends[1..] {
                let extend = |(chain, phases): &(Vec<i32>, u16), end: i32| {
                    let moved = end - chain[chain.len() - 1];
                    let open = (0..PHASES).filter(|&next| MOVES[next].0.contains(&moved) && MOVES[next].1 & phases > 0);
                    Some(([chain, &[end][..]].concat(), open.map(|next| 1 << next).sum())).filter(|new| new.1 > 0)
                };
                all = all.iter().flat_map(|old| ends.clone().filter_map(move |end| extend(old, end))).collect();
            }
            assert!(all.iter().all(|(chain, _)| value(chain) < values[5] + 1e-9), "case {case}");
            assert!(case > 1 || all.iter().all(|(chain, _)| !has_gap(chain)), "case {case}");
        }
    }
}
