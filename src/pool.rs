//! A thread pool that joins its threads when it is dropped. The command includes this file too.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};
use std::ops::Deref;
use std::thread::{Builder, JoinHandle};

/// A rayon pool whose threads have ended once it is dropped. A thread that is still ending can crash a process that
/// exits, or that unloads the library.
pub struct Pool {
    /// The pool is dropped before the workers are joined. Dropping it only tells them to end.
    pool: ThreadPool,
    _workers: Workers,
}

impl Pool {
    /// Starts `threads` workers, or one for each core if `threads` is 0.
    pub fn new(threads: usize) -> Result<Self, ThreadPoolBuildError> {
        let mut workers = Workers(Vec::new());
        let builder = ThreadPoolBuilder::new().num_threads(threads).spawn_handler(|worker| {
            workers.0.push(Builder::new().spawn(|| worker.run())?);
            Ok(())
        });
        Ok(Self { pool: builder.build()?, _workers: workers })
    }
}

impl Deref for Pool {
    type Target = ThreadPool;

    fn deref(&self) -> &ThreadPool {
        &self.pool
    }
}

/// The worker threads, which are joined on drop, also in a panic. A thread scope would not wait for their thread-local
/// destructors, which are code of this library.
struct Workers(Vec<JoinHandle<()>>);

impl Drop for Workers {
    fn drop(&mut self) {
        // Rayon hands a job's panic to whoever waits for the job, so a worker has none of its own.
        self.0.drain(..).for_each(|worker| drop(worker.join()));
    }
}
