//! Which results are whole, and so may replace those of an earlier run.

pub use convexcut::io::Delivery;
use convexcut::{Report, Status};

/// Whether a stop came before the search had ended, so that the result may be far worse than a whole run's.
/// Once a round of the proof is done, a stop only settles for a wider gap.
pub fn was_cut_short(report: &Report) -> bool {
    report.status == Status::Cancelled && report.iterations == 0
}
