//! Zarr 2 and 3 in a local folder, with the metadata of OME-Zarr 0.4 and 0.5.
//!
//! The `zarrs` crate is not used. It would add four C and C++ libraries, and it registers its codecs before `main`,
//! in code that a linker may leave out of a C program that uses the static library. Decompression is left to crates.

mod array;
mod chunks;
#[cfg(test)]
mod fuzz;
mod image;
mod writer;

pub(super) use image::open;
pub(super) use writer::Folder;
