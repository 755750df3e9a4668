//! The model: grids, direction sets, problems, their energy, and what "convex" means.

mod check;
mod components;
mod directions;
pub(crate) mod distance;
mod grid;
mod hulls;
pub(crate) mod passes;
mod problem;
mod scan;
mod sets;
#[cfg(test)]
pub(crate) mod testing;
pub(crate) mod vector;

pub use check::nonconvex_objects;
pub(crate) use components::Components;
pub use directions::Directions;
pub(crate) use directions::Step;
pub(crate) use grid::{Bounds, Grid, Point, Run};
pub use hulls::Hulls;
pub(crate) use hulls::LabelSet;
pub use problem::Problem;
pub(crate) use scan::{Exits, Rule, Violation, violations, violations_of};
pub(crate) use sets::Sets;

/// The most labels of a Potts problem.
pub(crate) const MAX_LABELS: usize = 255;
