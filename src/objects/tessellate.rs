//! Grows the objects until no gaps are left: a watershed, so that neighbours meet on the crest of the wall.
//!
//! The water rises level by level, and each level spreads in waves. All pixels of a wave choose their object
//! before any of them is written, so the result does not depend on the order of the tasks.

use super::Objects;
use rayon::prelude::*;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

/// The number of water levels, spread evenly between the lowest pixel and the highest.
const LEVELS: usize = 64;
/// The object number of a pixel that waits for its wave.
const QUEUED: u32 = u32::MAX;
/// The fewest pixels of a wave that are worth a parallel task.
const PIXELS_PER_TASK: usize = 2048;

impl Objects<'_> {
    /// Fills the background of a two-label problem, within `region`.
    /// A pixel's height is how much it prefers the background.
    pub fn tessellate(&mut self, region: Option<&[bool]>) {
        let (grid, wall, cell) = (self.grid(), self.problem.unary(0), self.problem.unary(1));
        let height = |pixel: usize| cell[pixel] - wall[pixel];
        let open = |&pixel: &usize| region.is_none_or(|region| region[pixel]);
        let heights = (0..grid.len()).into_par_iter().filter(open).map(|pixel| (height(pixel), height(pixel)));
        let (low, high) = heights.reduce(|| (f32::MAX, f32::MIN), |a, b| (a.0.min(b.0), a.1.max(b.1)));
        let level = |pixel: u32| ((height(pixel as usize) - low) / (high - low) * (LEVELS - 1) as f32) as usize;

        self.edit(|_, numbers| {
            let filled = |&(_, pixel): &(usize, usize)| !matches!(numbers[pixel].load(Relaxed), 0 | QUEUED);
            let enqueue = |slot: &AtomicU32| {
                slot.load(Relaxed) == 0 && slot.compare_exchange(0, QUEUED, Relaxed, Relaxed).is_ok()
            };
            let mut reached: Vec<u32> = (0..grid.len())
                .into_par_iter()
                .filter(open)
                .filter(|&pixel| numbers[pixel].load(Relaxed) == 0 && grid.neighbours(pixel).any(|n| filled(&n)))
                .inspect(|&pixel| numbers[pixel].store(QUEUED, Relaxed))
                .map(|pixel| pixel as u32)
                .collect();
            let mut waiting = vec![Vec::new(); LEVELS];
            for water in 0..LEVELS {
                loop {
                    reached.drain(..).for_each(|pixel| waiting[level(pixel).max(water)].push(pixel));
                    let wave = std::mem::take(&mut waiting[water]);
                    if wave.is_empty() {
                        break;
                    }
                    let choose = |&pixel: &u32| {
                        let beside = grid.neighbours(pixel as usize).filter(filled).map(|(_, other)| other);
                        let lowest = beside.min_by(|&a, &b| height(a).total_cmp(&height(b)));
                        (pixel as usize, numbers[lowest.expect("a filled pixel queued it")].load(Relaxed))
                    };
                    let chosen: Vec<_> = wave.par_iter().with_min_len(PIXELS_PER_TASK).map(choose).collect();
                    let next = chosen.par_iter().with_min_len(PIXELS_PER_TASK).flat_map_iter(|&(pixel, number)| {
                        numbers[pixel].store(number, Relaxed);
                        grid.neighbours(pixel).filter(|n| open(&n.1) && enqueue(&numbers[n.1])).map(|n| n.1 as u32)
                    });
                    reached.par_extend(next);
                }
            }
        });
        self.renumber();
    }
}
