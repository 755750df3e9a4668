//! The worker threads of one call. All of them have ended when it returns.

use crate::error::{Error, ErrorKind, Result};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::thread::{Builder, JoinHandle};

/// Runs `work` where rayon has `threads` workers (`None`: one for each core).
///
/// The pool is the call's own and never rayon's global one, whose threads would be missing
/// in a process that the host has forked. A caller that is already on a pool keeps it.
pub(crate) fn run<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T> {
    if threads.is_none() && rayon::current_thread_index().is_some() {
        return Ok(work());
    }
    with_pool(threads, |pool| pool.install(work))
}

/// Lends a new pool to `work`, which runs on this thread.
pub(crate) fn with_pool<T>(threads: Option<usize>, work: impl FnOnce(&ThreadPool) -> T) -> Result<T> {
    // This is dropped after the pool, whose own drop only tells the workers to end.
    let mut workers = Workers(Vec::new());
    let builder = ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).spawn_handler(|worker| {
        workers.0.push(Builder::new().spawn(|| worker.run())?);
        Ok(())
    });
    let refusal = |cause| Error::new(ErrorKind::TooLarge, "threads", format!("could not start them: {cause}"));
    let pool = builder.build().map_err(refusal)?;
    Ok(work(&pool))
}

/// Joins its threads, also in a panic. A scope would not wait for their thread-local destructors, which are our code.
struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        // Rayon hands a job's panic to whoever waits for the job, so a worker has none of its own.
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}
