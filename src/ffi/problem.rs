//! Problems of the caller's own costs, and the convexity check.

use super::array::{ArrayParts, convexcut_array, read_labels};
use super::control::{controlled, convexcut_control};
use super::guard::{Fallible, convexcut_status, guard};
use super::options::{convexcut_options, or_defaults};
use super::pointers::{create, fill, required, store};
use super::result::convexcut_result;
use crate::overlap::misshapen_objects;
use crate::problem::Problem;
use crate::solve;

/// Costs on a 2D or 3D grid. A solution gives each pixel a label (Potts) or a component number (multicut).
/// It pays the cost of each edge whose ends differ, and in a Potts problem the cost of each pixel's label.
/// The options "hull", "directions" and "convexity" say which solutions are feasible.
pub struct convexcut_problem(pub(super) Problem);

/// The arrays that are read become the problem's own, so the costs are in memory once.
fn from_arrays(unary: Option<ArrayParts>, edges: ArrayParts) -> Fallible<convexcut_problem> {
    let grid = Problem::grid_of(unary.as_ref().map(ArrayParts::shape).as_deref(), &edges.shape())?;
    let unary = unary.as_ref().map(ArrayParts::channels).transpose()?.unwrap_or_default();
    Ok(convexcut_problem(Problem::from_channels(grid, edges.channels()?, unary)?))
}

/// The problem that `convexcut_solve` would solve.
pub(super) fn constrained(
    problem: Option<&convexcut_problem>,
    options: Option<&convexcut_options>,
) -> Fallible<Problem> {
    let (mut problem, options) = (required(problem, "problem")?.0.clone(), or_defaults(options));
    if !options.hull.is_empty() {
        problem.set_hulls(options.hull.clone())?;
    }
    solve::constrain(&mut problem, &options.for_solver())?;
    Ok(problem)
}

/// Creates a multicut problem, whose components are all convex unless the option "convexity" is "false".
///
/// `edges` has the shape [2, y, x] or [3, z, y, x]: for each axis, the cost of cutting the edge from a pixel to the
/// next one along it. The last pixel along an axis has no such edge. Costs are finite, and of either sign.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_problem_multicut(
    edges: Option<&convexcut_array>,
    out: *mut *mut convexcut_problem,
) -> convexcut_status {
    unsafe { create(out, || from_arrays(None, ArrayParts::new(edges, Some(0), "edges")?)) }
}

/// Creates a Potts problem, whose labels are free unless the option "hull" constrains them.
///
/// `unary` has the shape [labels, y, x] or [labels, z, y, x]. `edges` is as for convexcut_problem_multicut.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_problem_potts(
    unary: Option<&convexcut_array>,
    edges: Option<&convexcut_array>,
    out: *mut *mut convexcut_problem,
) -> convexcut_status {
    unsafe {
        create(out, || {
            from_arrays(Some(ArrayParts::new(unary, Some(0), "unary")?), ArrayParts::new(edges, Some(0), "edges")?)
        })
    }
}

/// Frees a problem. NULL is ignored.
#[unsafe(no_mangle)]
pub extern "C" fn convexcut_problem_free(problem: Option<Box<convexcut_problem>>) {
    drop(problem);
}

/// Gives the energy of any solution, and sets `*feasible` to 1 if it meets every convexity constraint, else to 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_problem_evaluate(
    problem: Option<&convexcut_problem>,
    options: Option<&convexcut_options>,
    solution: Option<&convexcut_array>,
    energy: *mut f64,
    feasible: *mut i32,
) -> convexcut_status {
    guard(|| unsafe {
        let (problem, solution) = (constrained(problem, options)?, read_labels(solution, "solution")?);
        store(problem.energy(solution.view())?, energy, "energy")?;
        store(problem.is_feasible(solution.view())?.into(), feasible, "feasible")
    })
}

/// Solves a problem to the option "gap" or until the option "time_limit": by default, to 2% within 60 s.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_solve(
    problem: Option<&convexcut_problem>,
    options: Option<&convexcut_options>,
    control: Option<&convexcut_control>,
    out: *mut *mut convexcut_result,
) -> convexcut_status {
    let solve = || {
        let (problem, options) = (&required(problem, "problem")?.0, or_defaults(options));
        let solution = controlled(control, |control| solve(problem, &options, control))?;
        Ok(convexcut_result::solved(solution, options))
    };
    unsafe { create(out, solve) }
}

/// Copies the numbers, in rising order, of the objects of a 2D or 3D label image that are not convex along the option
/// "directions". A count of 0 means that all are convex. 0 is background. Separate pieces that share a number are
/// checked one by one, so a binary mask works too.
///
/// Under the option "overlap", an object of a 2D image may be dented or cut in two by nearer objects. The numbers are
/// then of those that the background dents or parts, or that hide one another in a ring.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn convexcut_nonconvex_objects(
    labels: Option<&convexcut_array>,
    options: Option<&convexcut_options>,
    buffer: *mut u32,
    capacity: usize,
    count: *mut usize,
) -> convexcut_status {
    guard(|| unsafe {
        let labels = read_labels(labels, "labels")?;
        let numbers = misshapen_objects(labels.view(), &or_defaults(options))?;
        fill(&numbers, buffer, capacity, count)
    })
}
