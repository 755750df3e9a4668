//! Windows, where a program that has a file open keeps it from being replaced.

use std::fs::{self, File};
use std::io::{Error, ErrorKind, Result};
use std::os::windows::fs::OpenOptionsExt;
use std::path::{self, Component, Path, Prefix};
use std::time::{Duration, Instant};

/// The access right that is needed to replace a file.
const DELETE: u32 = 0x0001_0000;
const ERROR_SHARING_VIOLATION: i32 = 32;
/// How long a step is retried, because virus scanners and indexers hold a new file for a moment.
const RETRY_TIME: Duration = Duration::from_secs(2);

/// Whether a path is `NUL`, `CON`, a named pipe or the like, of which Windows gives no metadata.
pub fn is_unlisted_device(path: &Path) -> bool {
    path::absolute(path).is_ok_and(|path| match path.components().next() {
        Some(Component::Prefix(prefix)) => {
            matches!(prefix.kind(), Prefix::DeviceNS(name) if !name.as_encoded_bytes().ends_with(b":"))
        }
        _ => false,
    })
}

/// Fails if another program keeps the file from being replaced.
pub fn require_closed(path: &Path) -> Result<()> {
    match retry(is_shared, || File::options().access_mode(DELETE).open(path).map(drop)) {
        Err(error) if is_shared(&error) => Err(Error::other("it is open in another program; close it there")),
        _ => Ok(()),
    }
}

pub fn close(file: File) -> Result<()> {
    file.sync_data()
}

pub fn rename(from: &Path, to: &Path) -> Result<()> {
    // Windows says no more than "access is denied" if `to` is open.
    let is_held = |error: &Error| is_shared(error) || error.kind() == ErrorKind::PermissionDenied;
    retry(is_held, || fs::rename(from, to)).map_err(|error| {
        if is_held(&error) { Error::other(format!("it may be open in another program: {error}")) } else { error }
    })
}

fn is_shared(error: &Error) -> bool {
    error.raw_os_error() == Some(ERROR_SHARING_VIOLATION)
}

/// Repeats `attempt` for a while, as long as it fails with an error that `is_temporary` accepts.
fn retry(is_temporary: impl Fn(&Error) -> bool, attempt: impl Fn() -> Result<()>) -> Result<()> {
    let started = Instant::now();
    loop {
        match attempt() {
            Err(error) if is_temporary(&error) && started.elapsed() < RETRY_TIME => {
                std::thread::sleep(RETRY_TIME / 100)
            }
            result => return result,
        }
    }
}
