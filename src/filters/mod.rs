//! Parallel, vectorised filters on a [`Grid`]. Their cost for each pixel does not grow with their radius.
//!
//! Widths are given for each axis, in pixels along that axis: [`per_axis`] makes them from a length and the voxel size.
//! Values must be finite: see [`fill_missing`].

mod lines;
mod resample;
mod smooth;
mod speckles;
mod statistics;
mod stripes;

pub(crate) use resample::resample;
pub(crate) use smooth::{gaussian, maximum, mean};
pub(crate) use speckles::despeckled;
pub(crate) use statistics::{fill_missing, is_byte, noise, otsu, quantile, quantiles, sample};
pub(crate) use stripes::level_lines;

/// A length in pixel widths, as a number of pixels along each axis.
pub(crate) fn per_axis(length: f32, spacing: [f32; 3]) -> [f32; 3] {
    spacing.map(|step| length / step)
}
