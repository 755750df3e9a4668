//! Geometry on the pixel grid: boxes, runs, connected components, direction sets and distances.

mod components;
mod directions;
pub(crate) mod distance;
mod grid;
pub(crate) mod passes;
mod sets;
pub(crate) mod vector;

pub(crate) use components::Components;
pub use directions::Directions;
pub(crate) use directions::{LineKey, Step};
pub(crate) use grid::{Bounds, Grid, Point, Run};
pub(crate) use sets::Sets;
