//! A Potts problem relaxed to two states for each pixel.
//!
//! One label is the *ground*, and each pixel has one other label as its *home*. A pixel is *in* if it has its home, and
//! otherwise *out*, at the cost of the cheapest other label. Only edges between pixels of one home keep their costs. An
//! out pixel is a *stranger* if its label is not the ground either, which costs more where the ground is the cheapest.

use crate::problem::Problem;
use rayon::prelude::*;

/// How many pixels far the ground takes the home of an object beside it.
const HOME_REACH: usize = 2;

pub(super) struct States<'a> {
    pub problem: &'a Problem,
    /// The problem whose label 0 is out and whose label 1 is in. It has no constraints.
    pub relaxed: Problem,
    pub ground: u32,
    /// Each pixel's home. Empty for two labels.
    homes: Vec<u8>,
}

impl<'a> States<'a> {
    /// The relaxation whose ground is the free label that is most common in `feasible`, or else label 0. `None` unless
    /// another label must keep the ground out of its hull.
    pub fn new(problem: &'a Problem, feasible: &[u32]) -> Option<Self> {
        let (grid, labels) = (*problem.grid(), 0..problem.label_count() as u32);
        let is_free = |label: &u32| problem.hull(*label).is_none_or(|hull| labels.clone().all(|l| hull.contains(l)));
        let share = |label: &u32| feasible.iter().step_by(61).filter(|&own| own == label).count();
        let ground = labels.clone().filter(is_free).max_by_key(share).unwrap_or(0);
        labels.clone().find(|label| *label != ground && !is_free(label))?;
        if labels.len() == 2 && ground == 0 {
            return Some(Self { problem, relaxed: problem.clone(), ground, homes: Vec::new() });
        }
        let homes = homes(problem, ground);
        let cost = |label: u32, pixel: usize| problem.unary(label)[pixel];
        let out = |(pixel, &home): (usize, &u8)| {
            let others = labels.clone().filter(|&label| label != u32::from(home));
            others.map(|label| cost(label, pixel)).fold(f32::MAX, f32::min)
        };
        let pixels = || homes.par_iter().enumerate();
        let unary = vec![pixels().map(out).collect(), pixels().map(|(at, &home)| cost(home.into(), at)).collect()];
        let edges = [0, 1, 2].map(|axis| {
            let mut costs = problem.edges(axis).to_vec();
            let ends = homes.iter().zip(homes.get(grid.strides()[axis]..).unwrap_or_default());
            costs.iter_mut().zip(ends).for_each(|(cost, (a, b))| *cost = if a == b { *cost } else { 0.0 });
            costs
        });
        Some(Self { problem, relaxed: Problem::from_costs(grid, edges, unary).ok()?, ground, homes })
    }

    #[inline]
    pub fn home(&self, pixel: usize) -> u32 {
        self.homes.get(pixel).map_or(1, |&home| home.into())
    }

    /// What a pixel pays for being a stranger, above the cost of being out.
    pub fn stranger_cost(&self, pixel: usize) -> f64 {
        let labels = (0..self.problem.label_count() as u32).filter(|&l| l != self.ground && l != self.home(pixel));
        let least = labels.map(|label| f64::from(self.problem.unary(label)[pixel])).fold(f64::INFINITY, f64::min);
        least - f64::from(self.relaxed.unary(0)[pixel])
    }
}

/// Each pixel's cheapest label but the ground. Where the ground is cheaper still, the home of a pixel near by comes
/// first, so that the edges of an outline keep their costs.
fn homes(problem: &Problem, ground: u32) -> Vec<u8> {
    let grid = problem.grid();
    let others = || (0..problem.label_count() as u32).filter(|&label| label != ground);
    let choose = |pixel: usize| {
        let costs = others().map(|label| (problem.unary(label)[pixel], label as u8));
        let (cost, home) = costs.reduce(|a, b| if b.0 < a.0 { b } else { a }).expect("there are two labels");
        (home, cost < problem.unary(ground)[pixel])
    };
    let (mut homes, mut is_settled): (Vec<u8>, Vec<bool>) = (0..grid.len()).into_par_iter().map(choose).unzip();
    for axis in grid.axes().cycle().take(HOME_REACH * grid.ndim) {
        let (stride, was_settled) = (grid.strides()[axis], is_settled.clone());
        for (a, b) in (0..).zip(stride..grid.len()).filter(|&(a, b)| was_settled[a] != was_settled[b]) {
            let (from, to) = if was_settled[a] { (a, b) } else { (b, a) };
            (homes[to], is_settled[to]) = (homes[from], true);
        }
    }
    homes
}
