//! What the subcommands need of the process: Ctrl-C, and threads.

use crate::console;
use crate::failure::{Failure, Result};
use convexcut::CancelToken;
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::thread::{Builder, JoinHandle};

/// A token that Ctrl-C cancels. A second Ctrl-C ends the process at once.
pub fn cancel_on_interrupt() -> CancelToken {
    let token = CancelToken::new();
    let handler = token.clone();
    // Without a handler Ctrl-C ends the process, which spoils no file.
    let _ = ctrlc::set_handler(move || {
        if handler.is_cancelled() {
            std::process::exit(130);
        }
        handler.cancel();
        console::tell("\nStopping, and writing the best result so far. Press Ctrl-C again to quit without it.");
    });
    token
}

/// Threads that have ended once this is dropped. One that is still ending as the process exits can crash it under Wine.
pub struct Pool {
    /// Its own drop only tells the workers to end.
    pool: Option<ThreadPool>,
    workers: Vec<JoinHandle<()>>,
}

impl Pool {
    pub fn install<T: Send>(&self, work: impl FnOnce() -> T + Send) -> T {
        self.pool.as_ref().expect("it is not being dropped").install(work)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.pool = None;
        self.workers.drain(..).for_each(|worker| drop(worker.join()));
    }
}

pub fn thread_pool(threads: usize) -> Result<Pool> {
    let mut workers = Vec::new();
    let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
        workers.push(Builder::new().spawn(|| worker.run())?);
        Ok(())
    });
    let refusal = |cause| Failure::new(format!("{threads} threads could not be started (too little memory?): {cause}"));
    Ok(Pool { pool: Some(builder.build().map_err(refusal)?), workers })
}
