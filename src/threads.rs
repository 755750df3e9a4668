//! The worker threads of one call. All of them have ended when the call returns.

use crate::error::{Error, ErrorKind, Result};
use crate::pool::Pool;
use rayon::ThreadPool;
use rayon::prelude::*;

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

/// Calls `work` with the index and the values of each chunk of this `length`. Outside a pool it does so in turn.
pub(crate) fn for_each_chunk<T: Send>(values: &mut [T], length: usize, work: impl Fn(usize, &mut [T]) + Sync) {
    if values.len() > length && rayon::current_thread_index().is_some() {
        values.par_chunks_mut(length).enumerate().for_each(|(index, chunk)| work(index, chunk));
    } else {
        values.chunks_mut(length).enumerate().for_each(|(index, chunk)| work(index, chunk));
    }
}

/// Runs `work` on the calling thread, and lends it a new pool of `threads` workers.
pub(crate) fn with_pool<T>(threads: Option<usize>, work: impl FnOnce(&ThreadPool) -> T) -> Result<T> {
    let refusal = |cause| Error::new(ErrorKind::TooLarge, "threads", format!("could not start them: {cause}"));
    let pool = Pool::new(threads.unwrap_or(0)).map_err(refusal)?;
    Ok(work(&pool))
}
