//! The one wrapper that turns errors and panics into a status code and this thread's message.

use super::lent::c_string;
use crate::analysis::Terms;
use crate::error::{Error, ErrorKind};
use convexcut_status::*;
use libc::c_char;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::ffi::CString;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::sync::atomic::{AtomicUsize, Ordering};

/// Whether a call worked. Take any value but CONVEXCUT_OK as a failure. A time limit or a cancel is not one.
#[repr(i32)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum convexcut_status {
    /// The call worked.
    CONVEXCUT_OK = 0,
    /// A pointer that may not be NULL is NULL.
    CONVEXCUT_ERROR_NULL_POINTER = 1,
    /// An argument or option is wrong.
    CONVEXCUT_ERROR_INVALID_ARGUMENT = 2,
    /// The values do not fit the buffer. `*count` says how many there are.
    CONVEXCUT_ERROR_BUFFER_TOO_SMALL = 3,
    /// A size overflows, is past a stated limit, or does not fit in memory.
    CONVEXCUT_ERROR_TOO_LARGE = 4,
    /// A file could not be read or written.
    CONVEXCUT_ERROR_IO = 5,
    /// A file is damaged, or of a format that is not read.
    CONVEXCUT_ERROR_FORMAT = 6,
    /// A fault in convexcut itself. The library and your handles can still be used.
    CONVEXCUT_ERROR_INTERNAL = 7,
}

/// An [`Error`], or one of the faults that only C callers can make.
pub(super) struct Failure {
    pub status: convexcut_status,
    pub message: String,
}

pub(super) type Fallible<T = ()> = Result<T, Failure>;

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::worded(&error, &Terms::Names)
    }
}

impl Failure {
    /// An error whose remedy names the options in a host's `terms`.
    pub fn worded(error: &Error, terms: &Terms) -> Self {
        let status = match error.kind() {
            ErrorKind::InvalidArgument => CONVEXCUT_ERROR_INVALID_ARGUMENT,
            ErrorKind::TooLarge => CONVEXCUT_ERROR_TOO_LARGE,
            ErrorKind::Io => CONVEXCUT_ERROR_IO,
            ErrorKind::Format => CONVEXCUT_ERROR_FORMAT,
            ErrorKind::Internal => CONVEXCUT_ERROR_INTERNAL,
        };
        Self { status, message: terms.error(error) }
    }
}

thread_local! {
    static MESSAGE: RefCell<CString> = RefCell::default();
    static INSIDE: Cell<bool> = const { Cell::new(false) };
}

/// How many guarded calls are running, on all threads.
static CALLS: AtomicUsize = AtomicUsize::new(0);

/// The message of this thread's last failed call, as "argument or file: cause", or "" if none has failed.
/// It is never NULL, and is valid until this thread's next failed call.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_last_error() -> *const c_char {
    MESSAGE.try_with(|message| message.borrow().as_ptr()).unwrap_or(c"".as_ptr())
}

pub(super) fn guard(call: impl FnOnce() -> Fallible) -> convexcut_status {
    silence_our_panics();
    // A progress callback may call back in, so calls nest.
    let outer = INSIDE.replace(true);
    CALLS.fetch_add(1, Ordering::SeqCst);
    let outcome = panic::catch_unwind(AssertUnwindSafe(call));
    CALLS.fetch_sub(1, Ordering::SeqCst);
    INSIDE.set(outer);

    let Err(failure) = outcome.unwrap_or_else(|payload| Err(internal(&*payload))) else { return CONVEXCUT_OK };
    // The slot is gone only while the thread exits, and the status then has to do.
    let _ = MESSAGE.try_with(|message| message.replace(c_string(&failure.message)));
    failure.status
}

fn internal(payload: &(dyn Any + Send)) -> Failure {
    let text = payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref::<&str>().copied());
    let message = format!("convexcut: a fault in the library, please report it: {}", text.unwrap_or("a panic"));
    Failure { status: CONVEXCUT_ERROR_INTERNAL, message }
}

/// Keeps Rust from printing the panics that [`guard`] reports: those of a guarded call and of its workers.
///
/// The C libraries have a Rust runtime, and so a hook, of their own. A Rust program that links the crate
/// shares its hook only if it calls the C API, and that hook still gets the program's own panics.
fn silence_our_panics() {
    static INSTALLED: Once = Once::new();
    if std::thread::panicking() {
        return; // The hook cannot be changed now.
    }
    INSTALLED.call_once(|| {
        let hosts = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            let on_worker = CALLS.load(Ordering::SeqCst) > 0 && rayon::current_thread_index().is_some();
            if !INSIDE.get() && !on_worker {
                hosts(info);
            }
        }));
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ffi::CStr;
    use std::process::Command;

    #[test]
    fn panics_come_back_as_errors() {
        let message = || unsafe { CStr::from_ptr(convexcut_last_error()) }.to_str().unwrap().to_string();
        assert_eq!(guard(|| panic!("on the caller")), CONVEXCUT_ERROR_INTERNAL);
        assert!(message().ends_with("on the caller"));
        let on_worker = || Ok(crate::threads::run(Some(2), || panic!("on worker {}", 1))?);
        assert_eq!(guard(on_worker), CONVEXCUT_ERROR_INTERNAL);
        assert!(message().ends_with("on worker 1"));
        assert_eq!(guard(|| Ok(())), CONVEXCUT_OK);
        assert!(panic::catch_unwind(|| panic!("in the host")).is_err());
    }

    #[test]
    fn only_the_hosts_own_panics_are_printed() {
        let mut child = Command::new(std::env::current_exe().unwrap());
        let output = child.args(["panics_come_back_as_errors", "--nocapture"]).output().unwrap();
        let printed = String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && printed.contains("in the host"), "{printed}");
        assert_eq!(printed.matches("panicked at").count(), 1, "{printed}");
    }
}
