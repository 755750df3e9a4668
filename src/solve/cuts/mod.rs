//! Separation: finding the rows that a point violates.

mod distances;
mod field;
pub(super) mod local;
mod rays;
pub(super) mod scan;
mod separator;

pub(super) use separator::Separator;
