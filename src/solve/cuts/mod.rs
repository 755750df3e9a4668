//! Separation: finding the rows that a point of the LP violates.
//!
//! [`local`] checks the rows that tie an edge to its two pixels. A *path cut* ties a path between two pixels to a pixel
//! on the line between them: [`Separator`] seeks such cuts on fractional points, and [`scan`] finds them exactly on
//! integral ones.

mod distances;
mod label_view;
pub(super) mod local;
mod rays;
pub(super) mod scan;
mod separator;

pub(super) use separator::Separator;
