//! The model: grids, direction sets, problems, their energy, and what "convex" means.

mod check;
mod components;
mod directions;
mod grid;
mod hulls;
mod problem;
mod scan;
#[cfg(test)]
pub(crate) mod testing;

pub use check::nonconvex_objects;
pub(crate) use components::{Components, Run, root};
pub use directions::Directions;
pub(crate) use directions::{LineKey, Step};
pub(crate) use grid::{Bounds, Grid, Point};
pub use hulls::Hulls;
pub(crate) use hulls::LabelSet;
pub use problem::Problem;
pub(crate) use scan::{Exits, Rule, Violation, violations};

/// The most labels of a Potts problem.
pub(crate) const MAX_LABELS: usize = 255;
