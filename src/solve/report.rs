//! The report of a solve: why it stopped, and the energy, lower bound and gap of its result.

/// Why the solver stopped. The result is feasible, and its bound true, in every case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    /// The result is proven optimal.
    Optimal,
    /// The result is proven to be within the gap that was asked for.
    WithinGap,
    /// The quick search ended, and no proof was asked for.
    Feasible,
    /// The time limit ended the run.
    TimeLimit,
    /// The run was cancelled.
    Cancelled,
}

impl Status {
    /// `optimal`, `within_gap`, `feasible`, `time_limit` or `cancelled`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Optimal => "optimal",
            Self::WithinGap => "within_gap",
            Self::Feasible => "feasible",
            Self::TimeLimit => "time_limit",
            Self::Cancelled => "cancelled",
        }
    }

    /// The status that claims least, which is the status of several results together.
    #[doc(hidden)]
    pub fn weakest(statuses: impl IntoIterator<Item = Self>) -> Option<Self> {
        let rising = [Self::Cancelled, Self::TimeLimit, Self::Feasible, Self::WithinGap, Self::Optimal];
        statuses.into_iter().min_by_key(|status| rising.iter().position(|other| other == status))
    }
}

/// The energy of a result, and how far that can be from the optimum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// Why the solver stopped.
    pub status: Status,
    /// The energy of the solution. The energy is infinite if `segment` was cancelled before it had built its costs.
    pub energy: f64,
    /// No feasible solution has a lower energy than this.
    pub lower_bound: f64,
    /// `(energy - lower_bound) / |energy - base|`, where `base` is the sum of each pixel's cheapest label,
    /// or 0 for a multicut. The gap is 0 where the energy equals the bound, and else infinite where it equals the base.
    /// `base` also holds the negative edge costs that are so huge that they act as constraints.
    pub gap: f64,
    /// The lowest energy found without convexity.
    pub unconstrained_energy: f64,
    /// The rounds of cutting planes; 0 for the quick search alone.
    pub iterations: usize,
    /// The time that the call took.
    pub seconds: f64,
    /// The number of objects: those of the label image for `segment`. For `solve`, the components of a multicut,
    /// or those of the constrained labels (of every label but 0 where none is constrained).
    pub objects: usize,
}

impl Report {
    /// The report of a run that was cancelled, after so many seconds, before it had a problem.
    pub(crate) fn without_costs(seconds: f64) -> Self {
        Self {
            status: Status::Cancelled,
            energy: f64::INFINITY,
            lower_bound: f64::NEG_INFINITY,
            gap: f64::INFINITY,
            unconstrained_energy: f64::INFINITY,
            iterations: 0,
            seconds,
            objects: 0,
        }
    }
}

/// The relative gap, as [`Report::gap`] defines it.
pub(crate) fn gap(energy: f64, lower_bound: f64, base: f64) -> f64 {
    if lower_bound >= energy { 0.0 } else { (energy - lower_bound) / (energy - base).abs() }
}
