//! Generates the C header into `OUT_DIR`, where a test compares it with `include/convexcut.h`, and sets link flags.

use std::env;
use std::path::{Path, PathBuf};

fn main() {
    println!("cargo::rerun-if-changed=src/ffi");
    println!("cargo::rerun-if-changed=cbindgen.toml");

    let header = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR")).join("convexcut.h");
    let config = cbindgen::Config::from_file("cbindgen.toml").expect("cbindgen.toml is valid");
    match cbindgen::Builder::new().with_config(config).with_src("src/ffi/mod.rs").generate() {
        Ok(bindings) => {
            bindings.write_to_file(&header);
            list_exports(&bindings, &header.with_extension("def"));
        }
        // This is nearly always a syntax error, which rustc is about to explain better.
        Err(cause) => {
            println!("cargo::warning=the C header was not generated: {cause}");
            std::fs::write(header, "").expect("OUT_DIR is writable");
        }
    }

    // `rustc-cdylib-link-arg` would also give this soname to the libraries of every crate that depends on this one.
    // The number is CONVEXCUT_ABI_VERSION. On macOS, scripts/install sets the install name instead.
    if env::var("CARGO_CFG_TARGET_OS").is_ok_and(|os| os == "linux" || os.ends_with("bsd")) {
        println!("cargo::rustc-link-arg=-Wl,-soname,libconvexcut.so.1");
        // Rust's runtime leaves destructors on the host's threads, which would run in unmapped code after `dlclose`.
        println!("cargo::rustc-link-arg=-Wl,-z,nodelete");
    }
}

/// cargo-zigbuild drops rustc's list of a DLL's exports, and without one the linker exports all of HiGHS and C++.
fn list_exports(bindings: &cbindgen::Bindings, file: &Path) {
    if env::var("CARGO_ZIGBUILD_TARGET").is_ok_and(|target| target.contains("windows")) {
        let names: Vec<&str> = bindings.dynamic_symbols_names().collect();
        std::fs::write(file, format!("EXPORTS\n{}\n", names.join("\n"))).expect("OUT_DIR is writable");
        println!("cargo::rustc-link-arg-cdylib={}", file.display());
    }
}
