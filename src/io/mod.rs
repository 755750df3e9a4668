//! Files: images in, label images, outlines and previews out, and problem folders both ways.
//!
//! ```
//! use convexcut::io::{ImageFile, write_labels};
//! use convexcut::{Control, Options, segment};
//!
//! # let folder = tempfile::tempdir()?;
//! # let output = folder.path().join("labels.tif");
//! let (file, options) = (ImageFile::open("data/sample/nuclei.tif")?, Options::default());
//! let image = file.read_image(0, &file.choose_channels(options.mode, None)?)?;
//! let found = segment(&image, &options, Control::new())?;
//! write_labels(&output, found.labels.view(), file.calibration())?;
//! assert_eq!(ImageFile::open(&output)?.read_labels(0)?, found.labels);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod axes;
mod calibration;
mod codecs;
mod data_bar;
mod delivery;
mod description;
mod dtype;
mod fault;
mod file_kind;
mod formats;
mod identity;
mod image_file;
mod json;
mod labels;
mod limits;
mod merge;
mod metadata;
mod outlines;
mod output;
mod page;
mod paged;
mod pixels;
mod preview;
mod problem;
mod pyramid;
mod reads;
mod shapes;
mod signatures;
mod spreadsheet;
mod staged;
mod store;
mod system;
mod table;
#[cfg(test)]
mod tests;
mod tiff;
mod tiling;
mod zarr;
mod zarr_group;

pub use axes::Shape;
pub use calibration::Calibration;
pub use description::Series;
pub use image_file::ImageFile;
pub use json::read_edits;
pub use labels::{LabelWriter, write_labels};
pub use outlines::{OutlineFormat, OutlineWriter};
pub use output::{OutputFile, write_model};
pub use preview::write_preview;
pub use problem::{read_problem, write_problem};

pub(crate) use calibration::{is_plausible_spacing, micrometres_in};
pub(crate) use merge::Merge;
pub(crate) use metadata::electron::is_micrograph;
pub(crate) use outlines::ROI_BYTES;
pub(crate) use output::unwritable;
pub(crate) use preview::prepare_preview;
pub(crate) use pyramid::PyramidWriter;
pub(crate) use shapes::{Drawing, Position};
pub(crate) use signatures::{is_our_inner_layer, is_our_label_image};
pub(crate) use spreadsheet::{field_as_text, name_as_text, unit_as_text, without_separators};
pub(crate) use table::{cell, field_heading, write_row};

// For the command alone, and no part of the stable interface.
#[doc(hidden)]
pub use {
    delivery::{Delivery, TableFiles, has_room_beside, is_replaced},
    file_kind::{Earlier, FileKind, has_extension, has_zarr_name},
    identity::Identity,
    json::read_json,
    output::set_aside,
    problem::{PROBLEM_FILES, write_problem_and_tell},
    table::{Rows, TableWriter, is_our_spot_table, table_has_rows_of},
    zarr_group::is_zarr,
};
