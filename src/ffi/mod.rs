//! The C API. `build.rs` turns these files into `include/convexcut.h`, so the comments on exported items are
//! written for C callers. The rules that all functions share are in `cbindgen.toml`.
//!
//! Every function that can fail runs inside [`guard::guard`]. Handles arrive as `Option<&T>`, which has the ABI of
//! a pointer that may be null. A function is `unsafe` where it takes a raw pointer, which must be null or valid.

#![allow(non_camel_case_types)]

mod analysis;
mod analysis_edits;
mod analysis_outputs;
mod array;
mod batch;
mod changes;
mod control;
mod edits;
mod files;
mod guard;
mod image;
mod learn;
mod lent;
mod listing;
mod model;
mod objects;
mod options;
mod pointers;
mod problem;
mod result;
mod source;
mod summary;
mod table;
mod tiled;
mod tiles;

use libc::c_char;

/// The version of the binary interface that this header describes.
pub const CONVEXCUT_ABI_VERSION: u32 = 1;

/// The version of the loaded library's binary interface. Use the library only if it is CONVEXCUT_ABI_VERSION.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_abi_version() -> u32 {
    CONVEXCUT_ABI_VERSION
}

/// The loaded library's release, such as "1.2.3".
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_committed_header_is_current() {
        let generated = include_str!(concat!(env!("OUT_DIR"), "/convexcut.h"));
        let committed = include_str!("../../include/convexcut.h");
        let fix = concat!("cp ", env!("OUT_DIR"), "/convexcut.h include/");
        assert!(generated.lines().eq(committed.lines()), "include/convexcut.h is stale; run: {fix}");
    }
}
