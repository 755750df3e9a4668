//! The optimisation problem: its costs, its energy, the relations `L_k`, and what "convex" means.

mod check;
mod definition;
mod hulls;
mod scan;
#[cfg(test)]
pub(crate) mod testing;

pub use check::nonconvex_objects;
pub use definition::Problem;
pub use hulls::Hulls;
pub(crate) use hulls::LabelSet;
pub(crate) use scan::{Exits, Rule, Violation, nonconvex_numbers, violations, violations_of};

/// The most labels of a Potts problem.
pub(crate) const MAX_LABELS: usize = 255;
