//! How long a long job will still take.

use std::collections::VecDeque;
use std::time::Instant;

/// The seconds after which the pace of a job is worth telling.
const SETTLED: f64 = 5.0;

/// Judges by the pace of the latter half of the time so far, which soon forgets the parts that an earlier run had done.
pub struct TimeLeft {
    started: Instant,
    /// The seconds since the start and the share that was done then, about once a second.
    history: VecDeque<(f64, f64)>,
}

impl Default for TimeLeft {
    fn default() -> Self {
        Self { started: Instant::now(), history: [(0.0, 0.0)].into() }
    }
}

impl TimeLeft {
    /// The time that is left in words, now that this share is `done`.
    pub fn at(&mut self, done: f64) -> Option<String> {
        let now = self.started.elapsed().as_secs_f64();
        if self.history.back().is_none_or(|&(then, _)| now >= then + 1.0) {
            self.history.push_back((now, done));
        }
        while self.history.get(1).is_some_and(|&(then, _)| then <= now / 2.0) {
            self.history.pop_front();
        }
        let &(then, earlier) = self.history.front().filter(|&&(_, earlier)| now >= SETTLED && done > earlier)?;
        Some(match (1.0 - done) * (now - then) / (done - earlier) {
            seconds @ ..90.0 => format!("{} s", 5.0 * (seconds / 5.0).ceil()),
            seconds @ ..5400.0 => format!("{:.0} min", seconds / 60.0),
            seconds => format!("{:.1} h", seconds / 3600.0),
        })
    }
}
