//! Checked reads and writes through the caller's pointers.
//!
//! Each `unsafe` function here needs its pointers to be null, or valid for the lengths given.

use super::guard::convexcut_status::{self, *};
use super::guard::{Failure, Fallible, guard};
use super::lent::c_string;
use crate::error::{Error, ErrorKind};
use libc::c_char;
use std::ffi::CStr;
use std::ptr;

/// A handle or callback that may not be null. `name` is the argument that an error blames, here and below.
pub(super) fn required<T>(argument: Option<T>, name: &str) -> Fallible<T> {
    argument
        .ok_or_else(|| Failure { status: CONVEXCUT_ERROR_NULL_POINTER, message: format!("{name}: must not be NULL") })
}

/// Refuses a pointer that cannot be to `len` values.
fn check<T>(pointer: *const T, len: usize, name: &str) -> Fallible {
    required((!pointer.is_null()).then_some(()), name)?;
    if !pointer.is_aligned() {
        return Err(Error::argument(name, "the pointer is not aligned for its type").into());
    }
    if len > isize::MAX as usize / size_of::<T>() {
        return Err(Error::new(ErrorKind::TooLarge, name, format!("the size of {len} values overflows")).into());
    }
    Ok(())
}

pub(super) unsafe fn slice<'a, T>(values: *const T, len: usize, name: &str) -> Fallible<&'a [T]> {
    check(values, len, name)?;
    Ok(unsafe { std::slice::from_raw_parts(values, len) })
}

pub(super) unsafe fn text<'a>(text: *const c_char, name: &str) -> Fallible<&'a str> {
    check(text, 1, name)?;
    Ok(unsafe { CStr::from_ptr(text) }.to_str().map_err(|_| Error::argument(name, "the text is not UTF-8"))?)
}

pub(super) unsafe fn store<T>(value: T, out: *mut T, name: &str) -> Fallible {
    check(out, 1, name)?;
    unsafe { out.write(value) };
    Ok(())
}

/// The body of a function that returns a new handle.
pub(super) unsafe fn create<T>(out: *mut *mut T, make: impl FnOnce() -> Fallible<T>) -> convexcut_status {
    guard(|| unsafe {
        store(ptr::null_mut(), out, "out")?;
        store(Box::into_raw(Box::new(make()?)), out, "out")
    })
}

/// The body of a function that returns a struct which the library owns.
pub(super) unsafe fn lend<'a, T: 'a>(out: *mut *const T, find: impl FnOnce() -> Fallible<&'a T>) -> convexcut_status {
    guard(|| unsafe {
        store(ptr::null(), out, "out")?;
        store(ptr::from_ref(find()?), out, "out")
    })
}

/// The body of a function that lends a struct, unless `out` is null.
pub(super) unsafe fn lend_if_wanted<'a, T: 'a>(
    out: *mut *const T,
    find: impl FnOnce() -> Fallible<&'a T>,
) -> convexcut_status {
    if out.is_null() { guard(|| find().map(drop)) } else { unsafe { lend(out, find) } }
}

/// Serves the arguments `buffer, capacity, count`.
pub(super) unsafe fn fill<T: Copy>(values: &[T], buffer: *mut T, capacity: usize, count: *mut usize) -> Fallible {
    if !count.is_null() {
        unsafe { store(values.len(), count, "count")? };
    }
    if buffer.is_null() && capacity == 0 && (!count.is_null() || values.is_empty()) {
        return Ok(());
    }
    check(buffer, capacity, "buffer")?;
    if capacity < values.len() {
        let message = format!("buffer: it holds {capacity} values, and {} are needed", values.len());
        return Err(Failure { status: CONVEXCUT_ERROR_BUFFER_TOO_SMALL, message });
    }
    unsafe { buffer.copy_from_nonoverlapping(values.as_ptr(), values.len()) };
    Ok(())
}

/// Serves the arguments `buffer, capacity, count` with a text and its final NUL.
pub(super) unsafe fn fill_text(text: &str, buffer: *mut c_char, capacity: usize, count: *mut usize) -> Fallible {
    unsafe { fill(c_string(text).as_bytes_with_nul(), buffer.cast(), capacity, count) }
}
