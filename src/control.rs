//! Progress reports and cancelling. The caller holds a [`Control`], and the worker threads share a [`Watch`].

use crate::error::Result;
use crate::threads;
use ndarray::{ArrayView, ArrayViewD, Dimension};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, RecvTimeoutError, Sender};
use std::time::{Duration, Instant};

/// The longest time between two calls of the progress callback.
const HEARTBEAT: Duration = Duration::from_millis(50);

/// Stops a run from any thread. The run returns its best result so far. Clones share their state.
#[derive(Clone, Debug, Default)]
pub struct CancelToken(Arc<AtomicBool>);

impl CancelToken {
    /// A token that is not cancelled.
    pub fn new() -> Self {
        Self::default()
    }

    /// Stops every run, present or future, that holds this token.
    pub fn cancel(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    /// Whether [`Self::cancel`] was called.
    pub fn is_cancelled(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

/// What a run is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Turning the image into costs.
    Costs,
    /// Looking for a good feasible result.
    Search,
    /// Raising the lower bound, and improving the result.
    Proof,
    /// Turning the solution into objects.
    Objects,
    /// Learning a model.
    Learning,
}

impl Stage {
    /// `costs`, `search`, `proof`, `objects` or `learning`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Costs => "costs",
            Self::Search => "search",
            Self::Proof => "proof",
            Self::Objects => "objects",
            Self::Learning => "learning",
        }
    }
}

/// The state of a run.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What the run is doing.
    pub stage: Stage,
    /// A guess, from 0 to 1, at how much of the run is done. It never falls.
    pub fraction: f64,
    /// The best feasible energy so far; infinite until there is one.
    pub energy: f64,
    /// A lower bound on every feasible energy; minus infinity until there is one.
    pub lower_bound: f64,
    /// The relative gap between the energy and the bound; infinite until there are both.
    pub gap: f64,
    /// Time since the run began.
    pub seconds: f64,
}

type Callback<'a> = Box<dyn FnMut(&Progress) + 'a>;

/// Lets the caller follow a run, cancel it, or start it from an earlier result. The default does none of these.
#[derive(Default)]
pub struct Control<'a> {
    cancel: CancelToken,
    progress: Option<Callback<'a>>,
    start: Option<ArrayViewD<'a, u32>>,
}

impl<'a> Control<'a> {
    /// No callback, no way to cancel and no earlier result.
    pub fn new() -> Self {
        Self::default()
    }

    /// Lets `token` stop the run.
    pub fn cancel_with(self, token: &CancelToken) -> Self {
        Self { cancel: token.clone(), ..self }
    }

    /// Calls `callback` on the calling thread before the work, at every improvement, and about 20 times a second.
    pub fn on_progress(self, callback: impl FnMut(&Progress) + 'a) -> Self {
        Self { progress: Some(Box::new(callback)), ..self }
    }

    /// Starts from an earlier solution. If it is feasible, the result is no worse; if not, it is a hint.
    pub fn start_from<D: Dimension>(self, solution: ArrayView<'a, u32, D>) -> Self {
        Self { start: Some(solution.into_dyn()), ..self }
    }

    /// The token that stops the run.
    pub(crate) fn token(&self) -> CancelToken {
        self.cancel.clone()
    }

    /// The control of step `done + 1` of `steps`, whose progress is passed on as a share of all the steps.
    /// Only the first step that is made gets the earlier solution.
    pub(crate) fn step(&mut self, done: usize, steps: usize) -> Control<'_> {
        let progress = self.progress.as_mut().map(|callback| {
            let overall = move |now: &Progress| {
                callback(&Progress { fraction: (done as f64 + now.fraction) / steps as f64, ..*now });
            };
            Box::new(overall) as Callback
        });
        Control { cancel: self.cancel.clone(), progress, start: self.start.take().map(ArrayViewD::reborrow) }
    }

    /// Tells the caller how far a job has come that has no energy, such as measuring.
    pub(crate) fn announce(&mut self, stage: Stage, fraction: f64, started: Instant) {
        let (energy, lower_bound, gap) = (f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY);
        let now = Progress { stage, fraction, energy, lower_bound, gap, seconds: started.elapsed().as_secs_f64() };
        self.progress.iter_mut().for_each(|callback| callback(&now));
    }

    /// Runs `work` on `threads` workers, while this thread passes on its progress.
    pub(crate) fn run<T: Send>(
        self,
        threads: Option<usize>,
        first: Stage,
        work: impl FnOnce(&Watch, Option<ArrayViewD<u32>>) -> Result<T> + Send,
    ) -> Result<T> {
        let Self { cancel, progress, start } = self;
        let watch = Watch { cancel, ..Watch::default() };
        let Some(mut callback) = progress else { return threads::run(threads, || work(&watch, start))? };

        let (started, (sender, updates)) = (Instant::now(), mpsc::channel());
        let watch = Watch { updates: Some(sender), ..watch };
        let (energy, lower_bound, gap) = (f64::INFINITY, f64::NEG_INFINITY, f64::INFINITY);
        let mut now = Progress { stage: first, fraction: 0.0, energy, lower_bound, gap, seconds: 0.0 };
        let mut result = None;
        let follow = |pool: &rayon::ThreadPool| {
            // A stop that is already waiting is heard before any work, however the threads are scheduled.
            callback(&Progress { seconds: started.elapsed().as_secs_f64(), ..now });
            pool.in_place_scope(|scope| {
                let result = &mut result;
                // The channel closes, and the loop ends, when the job drops its watch.
                scope.spawn(move |_| *result = Some(work(&watch, start)));
                loop {
                    match updates.recv_timeout(HEARTBEAT) {
                        Ok(Update::Stage(stage, fraction)) => {
                            (now.stage, now.fraction) = (stage, now.fraction.max(fraction.min(1.0)));
                        }
                        Ok(Update::Bounds(bounds)) => [now.energy, now.lower_bound, now.gap] = bounds,
                        Err(RecvTimeoutError::Timeout) => {}
                        Err(RecvTimeoutError::Disconnected) => break,
                    }
                    now.seconds = started.elapsed().as_secs_f64();
                    callback(&now);
                }
            })
        };
        threads::with_pool(threads, follow)?;
        result.expect("the scope waits for its job")
    }
}

enum Update {
    Stage(Stage, f64),
    Bounds([f64; 3]),
}

/// Tells the workers when to stop, and passes on their progress. The default never stops them.
#[derive(Clone, Default)]
pub(crate) struct Watch {
    cancel: CancelToken,
    deadline: Option<Instant>,
    updates: Option<Sender<Update>>,
}

impl Watch {
    /// A copy that also stops the workers `seconds` from now.
    pub fn limited(&self, seconds: f64) -> Self {
        let deadline = Duration::try_from_secs_f64(seconds).ok().and_then(|limit| Instant::now().checked_add(limit));
        Self { deadline, ..self.clone() }
    }

    /// A copy that ignores the caller's cancel.
    pub fn ignoring_cancel(&self) -> Self {
        Self { cancel: CancelToken::new(), ..self.clone() }
    }

    /// A copy that reports no progress.
    pub fn silent(&self) -> Self {
        Self { updates: None, ..self.clone() }
    }

    /// The control for a run within this one. It shares the cancel, and reports no progress.
    pub fn nested(&self) -> Control<'static> {
        Control::new().cancel_with(&self.cancel)
    }

    /// The time until the limit, which is infinite if there is none.
    pub fn seconds_left(&self) -> f64 {
        self.deadline.map_or(f64::INFINITY, |deadline| deadline.saturating_duration_since(Instant::now()).as_secs_f64())
    }

    pub fn cancelled(&self) -> bool {
        self.cancel.is_cancelled()
    }

    /// Whether the run was cancelled or is out of time. Costs about as much as reading the clock.
    pub fn stopped(&self) -> bool {
        self.cancelled() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }

    /// Reports the present stage, and the `fraction` of the whole run that is done.
    pub fn stage(&self, stage: Stage, fraction: f64) {
        self.send(Update::Stage(stage, fraction));
    }

    /// Reports the energy, the lower bound and the gap.
    pub fn bounds(&self, figures: [f64; 3]) {
        self.send(Update::Bounds(figures));
    }

    fn send(&self, update: Update) {
        // The receiver is gone only if the callback panicked, and then nobody is listening.
        if self.updates.as_ref().is_some_and(|updates| updates.send(update).is_err()) {
            self.cancel.cancel();
        }
    }
}
