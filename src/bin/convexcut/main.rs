//! The `convexcut` command. Its exit status is 0 for a result, 1 for a failure and 2 for wrong usage.

#![deny(unsafe_code)]

mod arguments;
mod batch;
mod console;
mod delivery;
mod edits;
mod entry;
mod failure;
mod inputs;
mod inspect;
mod job;
mod learn;
mod measure;
mod outputs;
mod overview;
mod plan;
#[path = "../../pool.rs"]
mod pool;
mod process;
mod report;
mod resume;
mod settings;
mod solve;
mod tiled;
mod time_left;
mod wildcards;

use std::process::ExitCode;

fn main() -> ExitCode {
    // A write past `ulimit -f` then fails like one to a full disk, where the signal would kill the process.
    #[cfg(unix)]
    let _ = nix::sys::signal::SigSet::from(nix::sys::signal::SIGXFSZ).thread_block();

    // glibc keeps freed memory up to the size of the largest block that it has freed (at most 32 MiB). With this
    // one, which is never touched, each image of a batch reuses the pages of the last instead of faulting in new ones.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    let _ = std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(31 << 20);

    let mut command = arguments::command();
    let matches = command.get_matches_mut();
    let (name, given) = matches.subcommand().expect("a subcommand is required");
    arguments::note_repeated_flags(command.find_subcommand(name).expect("it was matched"));
    let succeeded = match (name, given) {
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
