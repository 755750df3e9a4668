//! Tables of measurements, by column.

use super::array::{convexcut_array, read_labels};
use super::guard::{Fallible, convexcut_status, guard};
use super::image::convexcut_image;
use super::lent::Strings;
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, fill, lend, required, slice, text};
use super::result::convexcut_result;
use crate::error::{Error, Result};
use crate::geometry::Grid;
use crate::measure::{Column, Headings, LabelledImage, Table};
use libc::c_char;

/// Past this, coordinates would not be exact in a double.
const FURTHEST: u64 = 1 << 52;

/// The measurements of a label image, with a row for each object in the order of their labels. It never changes.
pub struct convexcut_table {
    table: Table,
    headings: Headings,
    info: convexcut_table_info,
    _strings: Strings,
}

/// What a table holds.
#[repr(C)]
pub struct convexcut_table_info {
    /// The number of objects.
    pub rows: usize,
    /// The names that convexcut_table_column takes, in order, then NULL. The first are those of
    /// convexcut_result_measure, and the manual's page on measuring defines the rest.
    pub columns: *const *const c_char,
    /// The names of the columns that are always whole numbers, then NULL.
    pub whole_columns: *const *const c_char,
    /// 1 if the option "grow" was above 0, so that convexcut_table_grown works, else 0.
    pub has_grown: i32,
    /// The names of `columns` in the order for a table that people read, with the useful ones first; then NULL.
    pub shown_columns: *const *const c_char,
    /// A heading for each of `shown_columns`, then NULL. In the table of an analysis it has the channel's name, as in
    /// "mean_intensity_DAPI" for "mean_intensity_c1". convexcut_table_column takes these too.
    pub headings: *const *const c_char,
}

/// The z, y and x of a label image's first pixel. `origin` is null, or has a coordinate for each axis of `grid`.
unsafe fn read_origin(origin: *const usize, grid: &Grid) -> Fallible<[usize; 3]> {
    let mut full = [0; 3];
    if !origin.is_null() {
        full[grid.axes()].copy_from_slice(unsafe { slice(origin, grid.ndim, "origin")? });
    }
    match full.iter().find(|&&coordinate| coordinate as u64 > FURTHEST) {
        Some(far) => Err(Error::argument("origin", format!("{far} is past the limit of {FURTHEST}")).into()),
        None => Ok(full),
    }
}

impl From<Table> for convexcut_table {
    fn from(table: Table) -> Self {
        Self::new(table, Headings::default())
    }
}

impl convexcut_table {
    pub(super) fn new(table: Table, headings: Headings) -> Self {
        let mut strings = Strings::default();
        let info = convexcut_table_info {
            rows: table.rows(),
            columns: strings.list(table.columns.iter().map(|column| &column.name)),
            whole_columns: strings.list(table.columns.iter().filter(|column| column.whole).map(|column| &column.name)),
            has_grown: table.grown.is_some().into(),
            shown_columns: strings.list(table.shown_columns()),
            headings: strings.list(table.shown_columns().into_iter().map(|name| headings.of(name))),
        };
        Self { table, headings, info, _strings: strings }
    }
}

/// The values of the column with this name.
pub(super) fn named<'a>(columns: &'a [Column], name: &str) -> Result<&'a [f64]> {
    columns.iter().find(|column| column.name == name).map(|column| &column.values[..]).ok_or_else(|| {
        let names: Vec<_> = columns.iter().map(|column| column.name.as_str()).collect();
        Error::argument(name, format!("unknown measurement; they are {}", names.join(", ")))
    })
}

/// Measures the objects of a 2D or 3D label image from any program. 0 is background. Their class is 1, and their
/// confidence NaN. Of the options, "grow" and "threads" count. Each of these may be NULL:
///
/// - `image`, of the same shape, gives the intensities in each of its channels, its voxel size and its region.
/// - `voxel_size` has a length for each axis, in place of the image's.
/// - `origin` has the coordinates of the first pixel in a larger image, and moves the centroids and boxes there.
///   A tile then gives the whole image's row for each object that lies further than 2 * grow + 1 from its cut sides.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_measure(
    labels: Option<&convexcut_array>,
    image: Option<&convexcut_image>,
    voxel_size: *const f64,
    origin: *const usize,
    options: Option<&convexcut_options>,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    let measure = || unsafe {
        let labels = read_labels(labels, "labels")?;
        let voxel = (!voxel_size.is_null()).then(|| slice(voxel_size, labels.ndim(), "voxel_size")).transpose()?;
        let flat = labels.as_slice().expect("labels are read in pixel order");
        let mut labelled = LabelledImage::of(labels.shape(), flat, image.map(|own| &own.image), voxel)?;
        labelled.place.origin = read_origin(origin, &labelled.place.grid)?;
        Ok(labelled.table(&or_defaults(options))?.into())
    };
    unsafe { create(out, measure) }
}

/// Measures the objects that convexcut_segment found, as convexcut_measure does under the run's options. Their class,
/// confidence and "mean_intensity" are the result's own. `image` is NULL for the one that was segmented, or another
/// of its shape, such as one with all the channels. `origin` may be NULL. The row of a cell also measures its nucleus
/// and its cytoplasm, and the row of a cell or a nucleus counts its spots.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_table(
    result: Option<&convexcut_result>,
    image: Option<&convexcut_image>,
    origin: *const usize,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    let measure = || {
        let found = required(result, "result")?.segmentation()?;
        let origin = unsafe { read_origin(origin, &found.image.grid)? };
        Ok(found.table_at(origin, image.map(|own| &own.image))?.into())
    };
    unsafe { create(out, measure) }
}

/// Measures the spots that convexcut_segment found within cells or nuclei, as convexcut_analysis_layer_table does.
/// `image` is as for convexcut_result_table. It is an error unless the result's `layers` has "spots".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_spots_table(
    result: Option<&convexcut_result>,
    image: Option<&convexcut_image>,
    out: *mut *mut convexcut_table,
) -> convexcut_status {
    let measure = || {
        let table = required(result, "result")?.segmentation()?.spots_table(image.map(|own| &own.image))?;
        Ok(table.ok_or_else(|| Error::argument("result", "no spots were sought within cells or nuclei"))?.into())
    };
    unsafe { create(out, measure) }
}

/// Frees a table. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_table_free(table: Option<Box<convexcut_table>>) {
    drop(table);
}

/// Describes a table. The description is valid until the table is freed.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_table_describe(
    table: Option<&convexcut_table>,
    out: *mut *const convexcut_table_info,
) -> convexcut_status {
    unsafe { lend(out, || Ok(&required(table, "table")?.info)) }
}

/// Copies one measurement of every object. It is NaN where an object has none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_table_column(
    table: Option<&convexcut_table>,
    name: *const c_char,
    buffer: *mut f64,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let (convexcut_table { table, headings, .. }, name) = (required(table, "table")?, text(name, "name")?);
        fill(named(&table.columns, headings.find(table, name).unwrap_or(name))?, buffer, capacity, count)
    })
}

/// Copies the label image of the objects together with their rings. It is an error unless `has_grown` is 1.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_table_grown(
    table: Option<&convexcut_table>,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let grown = required(table, "table")?.table.grown.as_ref();
        let grown = grown.ok_or_else(|| Error::argument("table", "nothing was grown, since the option grow was 0"))?;
        unsafe { fill(grown.as_slice().expect("labels are in pixel order"), buffer, capacity, count) }
    })
}
