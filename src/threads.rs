//! The worker threads of one call.

use crate::{Error, ErrorKind, Result};

/// Runs `work` where rayon has `threads` workers (`None`: one for each core).
///
/// The pool is the call's own and never rayon's global one, whose threads would be missing
/// in a process that the host has forked. A caller that is already on a pool keeps it.
pub(crate) fn run<T: Send>(threads: Option<usize>, work: impl FnOnce() -> T + Send) -> Result<T> {
    if threads.is_none() && rayon::current_thread_index().is_some() {
        return Ok(work());
    }
    Ok(pool(threads)?.install(work))
}

pub(crate) fn pool(threads: Option<usize>) -> Result<rayon::ThreadPool> {
    let builder = rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0));
    builder
        .build()
        .map_err(|cause| Error::new(ErrorKind::TooLarge, "threads", format!("could not start them: {cause}")))
}
