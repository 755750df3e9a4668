//! Solves a 0-1 program with HiGHS, and checks what can be checked of its answer.
//!
//! HiGHS keeps a scheduler for each thread that calls it, and recurses deeply. So each run has a thread of its own,
//! which the caller joins. HiGHS's branch and cut asks about a cancel only between two LPs, and its search for mod-k
//! cuts heeds not even the time limit. Both are brief on a small program, if a hard root is given up early. A large
//! program is left to [plain branching](super::branch).

use super::branch::minimise;
use super::incumbent::false_bound;
use super::relaxation::{Rows, Term};
use crate::control::Watch;
use crate::error::{Error, ErrorKind, Result};
use highs::{HighsModelStatus, RowProblem, Sense};
use highs_sys::{HighsCallbackDataIn, HighsCallbackDataOut};
use std::cell::Cell;
use std::ffi::{c_char, c_int, c_void};
use std::thread;

/// The size of a typical cost as HiGHS sees it, against which its absolute tolerances (about 1e-6) are small.
const TYPICAL_COST: f64 = 1e3;
/// The largest cost that HiGHS is given. HiGHS takes 1e20 as infinite, and loses its accuracy well before that.
const LARGEST_COST: f64 = 1e12;
/// What HiGHS's tolerances can add to a bound for each column, in the scaled costs that HiGHS sees.
const TOLERANCE: f64 = 1e-6;
/// The stack size of the thread that runs HiGHS, in bytes.
const STACK: usize = 64 << 20;

/// How many programs have been solved, so that a test can tell that its problems reach HiGHS.
#[cfg(test)]
pub(super) static RUNS: std::sync::atomic::AtomicUsize = std::sync::atomic::AtomicUsize::new(0);

/// The 0-1 program that minimises `offset + costs . x` subject to `rows`. No row holds a column twice.
pub(super) struct Program {
    pub costs: Vec<f64>,
    pub offset: f64,
    pub rows: Rows,
    /// A feasible point from which HiGHS starts.
    pub start: Option<Vec<bool>>,
    /// The relative gap at which to stop.
    pub gap: f64,
    /// The size of a typical cost.
    pub unit: f64,
    /// The simplex iterations after which to give up, if the branching has not begun.
    pub root_iterations: i64,
}

/// What HiGHS found for a [`Program`].
pub(super) struct ProgramResult {
    /// A point within the program's gap of the optimum. `None` after a stop, or if HiGHS failed or gave up.
    pub point: Option<Vec<bool>>,
    /// A lower bound on the objective.
    pub bound: f64,
}

/// The state that HiGHS's callback reads and writes.
struct CallbackState<'a> {
    watch: &'a Watch,
    root_iterations: i64,
    /// The last bound before any stop. Later ones may rest on an LP that was cut short.
    bound: Cell<f64>,
}

impl Program {
    /// Solves by HiGHS's branch and cut, which is slow to stop on a large program.
    pub fn solve(&self, watch: &Watch) -> Result<ProgramResult> {
        self.checked(|scale| {
            let callback =
                CallbackState { watch, root_iterations: self.root_iterations, bound: Cell::new(f64::NEG_INFINITY) };
            let point = self.run(scale, &callback);
            ProgramResult { point, bound: callback.bound.get() / scale }
        })
    }

    /// Solves from the start by [plain branching](super::branch), which stops at once. It gives up after so many
    /// simplex `iterations`.
    pub fn solve_by_branching(&self, iterations: i64, watch: &Watch) -> Result<ProgramResult> {
        self.checked(|scale| {
            let costs: Vec<f64> = self.costs.iter().map(|cost| cost * scale).collect();
            let slack = TOLERANCE * costs.len() as f64;
            let found =
                self.start.as_ref().and_then(|start| minimise(&costs, &self.rows, start, slack, iterations, watch));
            let bound = found.as_ref().map_or(f64::NEG_INFINITY, |(_, bound)| self.offset + bound / scale);
            ProgramResult { point: found.map(|(point, _)| point), bound }
        })
    }

    /// Runs `work` on a thread of its own, and checks the answer. `work` gets the factor for the costs that HiGHS sees.
    fn checked(&self, work: impl FnOnce(f64) -> ProgramResult + Send) -> Result<ProgramResult> {
        #[cfg(test)]
        RUNS.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
        // HiGHS is compiled for this instruction and does not look for it. Some virtual machines hide it.
        #[cfg(target_arch = "x86_64")]
        if !is_x86_feature_detected!("popcnt") {
            let cause = "this proof needs the POPCNT instruction, which the processor lacks; ask for a larger gap, or \
                use a newer computer (in a virtual machine, the host's type of processor)";
            return Err(Error::argument("gap", cause));
        }
        let largest = self.costs.iter().fold(0.0, |largest: f64, cost| largest.max(cost.abs()));
        let scale = (TYPICAL_COST / self.unit).min(LARGEST_COST / largest);
        let run = || {
            let result = work(scale);
            // SAFETY: this frees only this thread's scheduler, and the one HiGHS instance that used it is gone.
            // Freeing it now leaves nothing for the thread's exit, where Windows holds the loader's lock.
            unsafe { highs_sys::Highs_resetThreadScheduler(1) };
            result
        };
        let joined = thread::scope(|scope| {
            thread::Builder::new().stack_size(STACK).spawn_scoped(scope, run).map(|thread| thread.join())
        });
        let result = match joined {
            Ok(ended) => ended.unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            // With no thread to be had, the caller goes on with what it has.
            Err(_) => ProgramResult { point: None, bound: f64::NEG_INFINITY },
        };
        self.check(&result, TOLERANCE / scale)?;
        Ok(result)
    }

    pub fn objective(&self, point: &[bool]) -> f64 {
        self.offset + self.costs.iter().zip(point).map(|(cost, &one)| cost * f64::from(one)).sum::<f64>()
    }

    /// Checks that HiGHS's point meets the rows, and that its bound lies below the cost of that point and of the start.
    fn check(&self, result: &ProgramResult, tolerance: f64) -> Result<()> {
        if let Some(point) = &result.point {
            let sum =
                |terms: &[Term]| terms.iter().map(|t| t.weight * f32::from(point[t.column as usize])).sum::<f32>();
            if self.rows.iter().any(|(row, terms)| sum(terms) < row.lower) {
                let cause = "a fault in the solver, please report it: HiGHS gave a point that breaks its rows";
                return Err(Error::new(ErrorKind::Internal, "convexcut", cause));
            }
        }
        let rounding = 1e-13 * self.costs.iter().fold(self.offset.abs(), |sum, cost| sum + cost.abs());
        let mut known = result.point.iter().chain(&self.start).map(|point| self.objective(point));
        match known.find(|cost| result.bound > cost + rounding + tolerance * (1 + self.costs.len()) as f64) {
            Some(cost) => Err(false_bound("HiGHS's bound", result.bound - cost)),
            None => Ok(()),
        }
    }

    /// Hands the program to HiGHS with its costs multiplied by `scale`, and returns the optimum if HiGHS proves one.
    fn run(&self, scale: f64, callback: &CallbackState) -> Option<Vec<bool>> {
        let mut problem = RowProblem::default();
        let columns: Vec<_> = self.costs.iter().map(|cost| problem.add_integer_column(cost * scale, 0..=1)).collect();
        for (row, terms) in self.rows.iter() {
            let terms = terms.iter().map(|term| (columns[term.column as usize], f64::from(term.weight)));
            problem.add_row(row.lower.., terms);
        }
        let mut instance = problem.try_optimise(Sense::Minimise).ok()?;
        instance.set_option("threads", 1);
        instance.set_option("mip_rel_gap", self.gap);
        instance.set_option("time_limit", callback.watch.seconds_left());
        // Presolve may cut the start off. HiGHS 1.16 still prices what is left of it in the presolved program, where it
        // need not be feasible, and prunes all that is dearer than that: the optimum too.
        instance.set_option("presolve", "off");
        // Symmetry detection and these heuristics only delay the proof, and like presolve they cannot be cancelled.
        instance.set_option("mip_detect_symmetry", false);
        for heuristic in ["feasibility_jump", "rins", "rens", "root_reduced_cost"] {
            instance.set_option(format!("mip_heuristic_run_{heuristic}"), false);
        }
        if let Some(start) = &self.start {
            let start: Vec<f64> = start.iter().map(|&one| f64::from(one)).collect();
            instance.try_set_solution(Some(&start), None, None, None).ok()?;
        }
        // SAFETY: the HiGHS instance is live, and `callback` outlives it.
        unsafe {
            let highs = instance.as_mut_ptr();
            highs_sys::Highs_changeObjectiveOffset(highs, self.offset * scale);
            highs_sys::Highs_setCallback(highs, Some(on_step), std::ptr::from_ref(callback).cast_mut().cast());
            highs_sys::Highs_startCallback(highs, highs_sys::kHighsCallbackMipInterrupt);
        }
        if callback.watch.stopped() {
            return None;
        }
        let solved = instance.try_solve().ok()?;
        if solved.status() != HighsModelStatus::Optimal || callback.watch.stopped() {
            return None;
        }
        callback.bound.set(solved.double_info_value(c"mip_dual_bound").ok()?);
        Some(solved.get_solution().columns().iter().map(|&value| value > 0.5).collect())
    }
}

/// The callback that records HiGHS's bound, and interrupts HiGHS after a stop or in a root that is too hard.
///
/// # Safety
/// HiGHS passes live `state` and `reply`, and the pointer to the [`CallbackState`] that it was given.
/// HiGHS calls on the run's own thread.
unsafe extern "C" fn on_step(
    _kind: c_int,
    _message: *const c_char,
    state: *const HighsCallbackDataOut,
    reply: *mut HighsCallbackDataIn,
    callback: *mut c_void,
) {
    // SAFETY: the three pointers are live, as this function requires.
    let (state, reply, callback) = unsafe { (&*state, &mut *reply, &*callback.cast::<CallbackState>()) };
    let stopped = callback.watch.stopped();
    if !stopped {
        callback.bound.set(state.mip_dual_bound);
    }
    let is_too_hard = state.mip_node_count == 0 && state.mip_total_lp_iterations > callback.root_iterations;
    reply.user_interrupt = c_int::from(stopped || is_too_hard);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hard_root_is_given_up() {
        // The cheapest cover of a ring's edges by its nine corners, where the LP takes half of each.
        let mut rows = Rows::default();
        for corner in 0..9 {
            [corner, (corner + 1) % 9].into_iter().for_each(|column| rows.add(column, 1.0));
            rows.at_least(1.0);
        }
        let costs = (0..9).map(|corner| 1.0 + f64::from(corner).sqrt() / 100.0).collect();
        let mut program = Program { costs, offset: 0.0, rows, start: None, gap: 0.0, unit: 1.0, root_iterations: 0 };
        let early = program.solve(&Watch::default()).unwrap();
        program.root_iterations = 1000;
        let point = program.solve(&Watch::default()).unwrap().point.unwrap();
        assert!(early.point.is_none() && early.bound <= program.objective(&point));
        assert_eq!(point.iter().filter(|&&one| one).count(), 5);
    }

    #[test]
    fn a_wrong_answer_is_an_error() {
        let mut rows = Rows::default();
        (0..2).for_each(|column| rows.add(column, 1.0));
        rows.at_least(1.0);
        let start = Some(vec![true, false]);
        let program =
            Program { costs: vec![2.0, 3.0], offset: 1.0, rows, start, gap: 0.0, unit: 1.0, root_iterations: i64::MAX };
        let solved = program.solve(&Watch::default()).unwrap();
        assert_eq!((&solved.point, solved.bound), (&program.start, 3.0));

        for (point, bound, cause) in [
            (Some(vec![false, true]), 4.0, "HiGHS's bound lies 1e0 above"),
            (None, 3.5, "HiGHS's bound lies 5e-1 above"),
            (Some(vec![false, false]), 1.0, "breaks its rows"),
        ] {
            let error = program.check(&ProgramResult { point, bound }, 1e-9).unwrap_err();
            assert!(error.kind() == ErrorKind::Internal && error.to_string().contains(cause), "{error}");
        }
    }
}
