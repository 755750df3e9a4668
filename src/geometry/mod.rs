//! Geometry on the pixel grid: boxes, runs, connected components, direction sets, distances, half-spaces and hulls.

pub(crate) mod carve;
mod components;
mod directions;
pub(crate) mod distance;
mod grid;
mod half_space;
pub(crate) mod hull;
mod packed;
pub(crate) mod passes;
pub(crate) mod polytope;
pub(crate) mod rounding;
mod sets;
mod touching;
pub(crate) mod vector;

pub(crate) use components::Components;
pub use directions::Directions;
pub(crate) use directions::{LineKey, Step};
pub(crate) use grid::{Bounds, Grid, Point, Run, pixel_count, points};
pub(crate) use half_space::{HalfSpace, level};
pub(crate) use packed::PackedLabels;
pub(crate) use sets::Sets;
pub(crate) use touching::touching;
