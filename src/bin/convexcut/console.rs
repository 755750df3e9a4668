//! What the user sees: messages and the progress bar on standard error, and results on standard output.

use convexcut::Progress;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use std::fmt::Display;
use std::io::{IsTerminal, Write, stderr, stdout};
use std::sync::Mutex;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How long a run must last before the bar appears.
const BAR_DELAY: Duration = Duration::from_millis(700);
/// The steps of the bar for each file.
const STEPS: u64 = 1000;

/// Prints a result. A closed pipe is no reason to fail.
pub fn say(line: impl Display) {
    let _ = writeln!(stdout(), "{line}");
}

pub fn tell(line: impl Display) {
    let _ = writeln!(stderr(), "{line}");
}

pub fn note(line: impl Display) {
    tell(format_args!("note: {line}"));
}

/// A number with its noun: `1 object`, `2 objects`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// The end of a batch's summary, as in `, 1 failed, 2 skipped`. It is empty if every file was done.
pub fn shortfall(failed: usize, skipped: usize) -> String {
    let parts = [(failed, "failed"), (skipped, "skipped")].into_iter().filter(|&(number, _)| number > 0);
    parts.map(|(number, how)| format!(", {number} {how}")).collect()
}

/// One bar for all the files of a run.
pub struct Bar {
    bar: ProgressBar,
    /// How much of each file is done.
    done: Mutex<Vec<u64>>,
    pub on_terminal: bool,
}

impl Bar {
    /// Runs `work` with a bar, which appears on a terminal if the work takes a while.
    pub fn during<T>(files: usize, work: impl FnOnce(&Self) -> T) -> T {
        let style = ProgressStyle::with_template("{bar:30} {percent:>3}% {elapsed:>3}  {wide_msg}");
        let bar = ProgressBar::with_draw_target(Some(files as u64 * STEPS), ProgressDrawTarget::hidden());
        bar.set_style(style.expect("the template is sound"));
        let bar = Self { bar, done: vec![0; files].into(), on_terminal: stderr().is_terminal() };
        let result = std::thread::scope(|scope| {
            let ((_working, over), shown) = (mpsc::channel::<()>(), &bar.bar);
            let show = move || {
                if over.recv_timeout(BAR_DELAY) == Err(RecvTimeoutError::Timeout) {
                    shown.set_draw_target(ProgressDrawTarget::stderr());
                    shown.tick();
                }
                while over.recv_timeout(Duration::from_millis(100)) == Err(RecvTimeoutError::Timeout) {
                    shown.tick();
                }
            };
            // Where no thread can be had, the work goes on without a bar.
            let _ = bar.on_terminal.then(|| std::thread::Builder::new().spawn_scoped(scope, show));
            work(&bar)
        });
        bar.bar.finish_and_clear();
        result
    }

    pub fn advance(&self, file: usize, fraction: f64, message: String) {
        let mut done = self.done.lock().expect("nothing panics under the lock");
        let steps = ((fraction * STEPS as f64) as u64).max(done[file]);
        self.bar.set_message(message);
        self.bar.inc(steps - std::mem::replace(&mut done[file], steps));
    }

    pub fn tell(&self, line: impl Display) {
        self.bar.suspend(|| tell(line));
    }
}

pub fn describe(progress: &Progress) -> String {
    let stage = progress.stage.name();
    if progress.gap.is_finite() { format!("{stage}, gap {:.2}%", 100.0 * progress.gap) } else { stage.into() }
}
