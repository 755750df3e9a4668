//! Passes the progress of many small runs on as that of one long job.

use crate::control::{Control, Stage};
use crate::error::{Error, Result};
use std::ops::Range;
use std::time::Instant;

pub(super) struct Tracker<'a> {
    control: Control<'a>,
    started: Instant,
    /// The name of the image, for the error of a stop.
    name: String,
    /// The share of the whole job that the present step stands for.
    step: Range<f64>,
}

impl<'a> Tracker<'a> {
    pub fn new(control: Control<'a>, name: &str) -> Self {
        Self { control, started: Instant::now(), name: name.into(), step: 0.0..0.0 }
    }

    /// Begins a step that takes this share of the whole job. It is an error if the job was stopped.
    pub fn begin(&mut self, stage: Stage, step: Range<f64>) -> Result<()> {
        // A step that is taken again does not set the progress back.
        self.step = step.start.max(self.step.start)..step.end.max(self.step.start);
        self.control.announce(stage, self.step.start, self.started);
        self.require_running()
    }

    pub fn require_running(&self) -> Result<()> {
        match self.control.token().is_cancelled() {
            true => Err(Error::argument(&self.name, "stopped before all of its tiles were done")),
            false => Ok(()),
        }
    }

    /// The control for a run that is the rest of the present step.
    pub fn control(&mut self) -> Control<'_> {
        let (token, Self { control, started, step, .. }) = (self.control.token(), self);
        let own = std::mem::replace(step, step.end..step.end);
        let pass_on = Control::new().cancel_with(&token);
        pass_on.on_progress(move |now| control.announce(now.stage, part(&own, now.fraction..1.0).start, *started))
    }
}

/// The part of a `whole` step that lies between two shares of it.
pub(super) fn part(whole: &Range<f64>, shares: Range<f64>) -> Range<f64> {
    let at = |share: f64| whole.start + (whole.end - whole.start) * share;
    at(shares.start)..at(shares.end)
}

/// The part of a `whole` step for one of `count` equal ones.
pub(super) fn nth(whole: &Range<f64>, done: usize, count: usize) -> Range<f64> {
    part(whole, done as f64 / count as f64..(done + 1) as f64 / count as f64)
}
