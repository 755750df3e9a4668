//! The TIFF container. The `tiff` crate reads and writes the directories and tags. Its reading of pixels drops or
//! changes samples in common microscopy files, so [`Page`](super::page::Page) decodes those.

mod pages;
mod tags;
mod tiled;
mod writer;

pub(super) use pages::page;
pub(super) use tags::{LSM_INFO, TagReader};
pub(super) use tiled::TiledFile;
pub(super) use writer::{Plane, Stack, deflate};
