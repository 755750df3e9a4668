//! The objects of a result: measurements by column, so that one call serves any number of objects, and outlines.

use super::guard::{convexcut_status, guard};
use super::pointers::{fill, required, text};
use super::result::convexcut_result;
use super::table::named;
use crate::error::Error;
use crate::measure::basic_columns;
use libc::c_char;

/// Copies one measurement of every object that convexcut_segment found, in the order of their labels:
///
/// - "label": its number in the label image, from 1.
/// - "class": its class, from 1; always 1 in the modes without classes.
/// - "pixels": how many pixels or voxels it has.
/// - "size": its area or volume, in the unit of the voxel size where that is set.
/// - "centroid_z", "centroid_y", "centroid_x": the mean of its pixels' coordinates, in that unit too.
/// - "box_min_z", "box_min_y", "box_min_x": the first corner of its bounding box, in pixels.
/// - "box_max_z", "box_max_y", "box_max_x": just past the last corner, in pixels.
/// - "mean_intensity": the mean of the image over its pixels and channels, without NaN.
/// - "confidence": from 0 to 1; in the auto mode and its hints, about the chance that the object is right.
///
/// The measurements along z exist only in 3D. convexcut_result_table has these and many more.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_measure(
    result: Option<&convexcut_result>,
    name: *const c_char,
    buffer: *mut f64,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let (found, name) = (required(result, "result")?.segmentation()?, unsafe { text(name, "name")? });
        let columns = basic_columns(found.labels.ndim(), &found.objects.iter().collect::<Vec<_>>());
        unsafe { fill(named(&columns, name)?, buffer, capacity, count) }
    })
}

/// Copies the closed polygon round the object `label` in one slice, from 0 (always 0 in 2D), as y, x, y, x, ...:
/// two values for each vertex. Vertices are pixel corners: pixel (y, x) spans from (y, x) to (y + 1, x + 1).
/// The count is 0 where the object misses the slice.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_result_outline(
    result: Option<&convexcut_result>,
    label: u32,
    slice: usize,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| {
        let found = required(result, "result")?.segmentation()?;
        let Ok(object) = found.objects.binary_search_by_key(&label, |own| own.label).map(|at| &found.objects[at])
        else {
            let cause = format!("{label} is not one of {} objects, from 1", found.objects.len());
            return Err(Error::argument("label", cause).into());
        };
        let slices = if found.labels.ndim() == 3 { found.labels.shape()[0] } else { 1 };
        if slice >= slices {
            return Err(Error::argument("slice", format!("{slice} is not one of {slices} slices, from 0")).into());
        }
        unsafe { fill(found.outline(object, slice).as_flattened(), buffer, capacity, count) }
    })
}
