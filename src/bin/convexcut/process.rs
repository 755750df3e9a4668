//! What the subcommands need of the process: Ctrl-C, and threads.

use crate::console;
use crate::failure::{Failure, Result};
use crate::pool::Pool;
use convexcut::CancelToken;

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

pub fn thread_pool(threads: usize) -> Result<Pool> {
    let refusal = |cause| Failure::new(format!("{threads} threads could not be started (too little memory?): {cause}"));
    Pool::new(threads).map_err(refusal)
}
