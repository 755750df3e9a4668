//! The `convexcut` command. Its exit status is 0 for a result, 1 for a failure and 2 for wrong usage.

#![deny(unsafe_code)]

mod arguments;
mod batch;
mod console;
mod edits;
mod exports;
mod identity;
mod images;
mod inspect;
mod job;
mod learn;
mod measure;
mod plan;
mod region;
mod report;
mod settings;
mod solve;
mod table;
mod wildcards;

use convexcut::CancelToken;
use std::fmt::Display;
use std::process::ExitCode;

/// Why the command, or one file of a batch, gave no result.
struct Failure {
    message: String,
    status: u8,
}

type Result<T> = std::result::Result<T, Failure>;

impl Failure {
    fn new(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 1 }
    }

    fn usage(message: impl Display) -> Self {
        Self { message: message.to_string(), status: 2 }
    }
}

impl From<convexcut::Error> for Failure {
    fn from(error: convexcut::Error) -> Self {
        Self::new(error)
    }
}

fn main() -> ExitCode {
    // A write past `ulimit -f` then fails like one to a full disk, where the signal would kill the process.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();

    // glibc keeps freed memory up to the size of the largest block that it has freed (at most 32 MiB). With this
    // one, which is never touched, each image of a batch reuses the pages of the last instead of faulting in new ones.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _ = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(31 << 20);

    let succeeded = match arguments::command().get_matches().subcommand().expect("a subcommand is required") {
        ("segment", given) => batch::segment(given),
        ("measure", given) => measure::measure(given),
        ("learn", given) => learn::learn(given),
        ("solve", given) => solve::solve(given),
        ("check", given) => inspect::check(given),
        (_, given) => inspect::info(given),
    };
    ExitCode::from(succeeded.map(|all| u8::from(!all)).unwrap_or_else(|failure| {
        console::tell(format_args!("error: {}", failure.message));
        failure.status
    }))
}

/// A token that Ctrl-C cancels. A second Ctrl-C ends the process at once.
fn cancel_on_interrupt() -> CancelToken {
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

fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|cause| Failure::new(format!("{threads} threads could not be started (too little memory?): {cause}")))
}
