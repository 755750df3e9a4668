//! The linear programme of one part, and the first-order method that raises its bound.
//!
//! Each pixel has the variables `x` (it is in) and `w` (it is a stranger), and each edge has one for each way across
//! it: `o[a,b]` says that `a` is in and `b` is out. The rows are `x[a] - x[b] = o[a,b] - o[b,a]` for the edges, and
//! *cuts*, each of which says that one of its literals is true.
//!
//! The method is that of [the proof](crate::solve::bound): a variable keeps the *level* `centre - reduced cost`, and
//! its value is that level clamped to [0, 1]. It begins at its *start*, its value in the minimum cut. Levels are whole
//! numbers, so the bound has no rounding.

use super::variables::{Literal, ONE, Variables, clamp};

/// The most that the cuts' multipliers may add up to. A cut holds a variable at most five times, and an edge's
/// multiplier grows by less than [`ONE`] in a sweep, so below this no level has overflowed.
const MOST_LOAD: i64 = 1 << 28;
/// A literal whose level is farther than this below 0 will hardly move in one round.
const NEAR: i32 = ONE / 2;
/// A literal whose level is within this of 0 has the edges of its pixel swept.
const TOUCHING: i32 = ONE / 20;

/// A row whose literals are `first..end` of [`Program::literals`]. Those before `cold` are swept. The others are far
/// from true, and get the multiplier only between rounds.
#[derive(Clone, Copy)]
struct Cut {
    first: u32,
    cold: u32,
    end: u32,
    multiplier: i32,
    /// The multiplier that the cold literals have been given.
    settled: i32,
    /// The sum of the multiplier over the sweeps of the round.
    sum: i32,
}

#[derive(Default)]
pub(super) struct Program {
    pub variables: Variables,
    cuts: Vec<Cut>,
    literals: Vec<Literal>,
}

impl Program {
    pub fn clear_cuts(&mut self) {
        self.cuts.clear();
        self.literals.clear();
    }

    /// Adds the cut that one of `literals` is true. Its multiplier takes a first step at once, so that the next cuts
    /// are sought elsewhere.
    pub fn add(&mut self, literals: &[Literal]) {
        let first = self.literals.len() as u32;
        self.literals.extend_from_slice(literals);
        let multiplier = step(&self.variables, literals).max(0);
        self.variables.raise(literals, multiplier);
        self.cuts.push(Cut {
            first,
            cold: first,
            end: self.literals.len() as u32,
            multiplier,
            settled: multiplier,
            sum: 0,
        });
    }

    /// Runs one round of sweeps. If it is the `last`, the multipliers end at their means, which cancels the method's
    /// oscillation. Cuts that end without a multiplier are dropped. Returns the work done, in literals.
    pub fn iterate(&mut self, sweeps: i32, last: bool) -> usize {
        let Self { variables, cuts, literals } = self;
        for cut in &mut *cuts {
            for place in cut.first as usize..cut.end as usize {
                let level = variables.level(literals[place]);
                if level > -TOUCHING {
                    variables.activate(literals[place]);
                }
                if level > -NEAR && place >= cut.cold as usize {
                    literals.swap(place, cut.cold as usize);
                    cut.cold += 1;
                }
            }
            cut.sum = 0;
        }
        variables.spread();
        let hot: usize = cuts.iter().map(|cut| (cut.cold - cut.first) as usize).sum();
        for sweep in 0..sweeps {
            for cut in &mut *cuts {
                let hot = &literals[cut.first as usize..cut.cold as usize];
                let change = step(variables, hot).max(-cut.multiplier);
                variables.raise(hot, change);
                cut.multiplier += change;
                cut.sum += cut.multiplier;
            }
            variables.sweep(if last { sweep } else { 0 });
        }
        if last {
            variables.take_means(sweeps);
        }
        let mut kept = 0;
        cuts.retain_mut(|cut| {
            let (hot, cold) = literals[cut.first as usize..cut.end as usize].split_at((cut.cold - cut.first) as usize);
            let multiplier = if last { cut.sum / sweeps } else { cut.multiplier };
            variables.raise(hot, multiplier - cut.multiplier);
            variables.raise(cold, multiplier - cut.settled);
            if multiplier > 0 {
                literals.copy_within(cut.first as usize..cut.end as usize, kept as usize);
                let [first, cold, end] = [cut.first, cut.cold, cut.end].map(|place| place - cut.first + kept);
                (*cut, kept) = (Cut { first, cold, end, multiplier, settled: multiplier, sum: 0 }, end);
            }
            multiplier > 0
        });
        literals.truncate(kept as usize);
        sweeps as usize * (hot + variables.swept().map(|pixels| pixels.len() / 3).sum::<usize>())
    }

    /// How far the multipliers raise the bound, in levels: the Lagrangian at the start, less what the variables would
    /// save by leaving it.
    pub fn gain(&self) -> i64 {
        if self.cuts.iter().map(|cut| i64::from(cut.multiplier)).sum::<i64>() > MOST_LOAD {
            return 0;
        }
        let at_start = |cut: &Cut| {
            let literals = self.literals[cut.first as usize..cut.end as usize].iter();
            i64::from(cut.multiplier) * (1 - literals.filter(|&&own| self.variables.starts_true(own)).count() as i64)
        };
        (self.cuts.iter().map(at_start).sum::<i64>() - self.variables.savings()).max(0)
    }
}

/// The step of coordinate ascent on a cut's multiplier. Literals that are far from true do not move under it, and so
/// need not damp it.
#[inline(always)]
fn step(variables: &Variables, literals: &[Literal]) -> i32 {
    let (mut violation, mut moving) = (ONE, 0);
    for level in literals.iter().map(|&literal| variables.level(literal)) {
        (violation, moving) = (violation - clamp(level), moving + i32::from(level > -NEAR));
    }
    violation / moving.max(2)
}
