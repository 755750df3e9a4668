//! Zarr 2 and 3 in a local folder, with the metadata of OME-Zarr 0.4 and 0.5.

mod array;
mod chunks;
mod files;
#[cfg(test)]
mod fuzz;
mod image;
mod writer;

pub(super) use image::open;
pub(super) use writer::{Folder, compress_chunk};
