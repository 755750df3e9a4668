"""From costs to a solution."""

import threading
import warnings
from collections.abc import Callable
from ctypes import byref, c_double, c_int32
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from . import _native, _options
from ._native import lib
from ._results import Progress, Report, Solution, from_struct
from ._run import run


def _problem(edges: ArrayLike, unary: ArrayLike | None) -> Any:
    if unary is None:
        return lib.convexcut_problem_multicut(_native.array("edges", edges))
    return lib.convexcut_problem_potts(_native.array("unary", unary), _native.array("edges", edges))


def solve(
    edges: ArrayLike,
    unary: ArrayLike | None = None,
    *,
    start: ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Solution:
    """Minimises the costs of cut edges and of pixels' labels, under convexity constraints.

    Without `unary` the problem is a multicut, whose components are all convex unless `convexity=False`.
    With it, it is a Potts problem, whose labels are free unless `hull` constrains them: `hull={1: [1], 2: [1, 2]}`
    lets only label 1 lie in the hull of a component of label 1, and only 1 and 2 in that of a component of label 2.

    Parameters
    ----------
    edges : array of the shape (2, y, x) or (3, z, y, x)
        For each axis, the cost of cutting the edge from a pixel to the next one along it. Of either sign.
    unary : array of the shape (labels, y, x) or (labels, z, y, x), optional
        The cost of each label at each pixel.
    start, progress, cancel
        As for `segment_full`; `start` takes the `labels` of an earlier solution.
    **options
        See below. None means the default.

    Examples
    --------
    >>> import numpy as np
    >>> ring = np.pad([[1.0]], 1, constant_values=-2)
    >>> unary = np.stack([np.zeros((3, 3)), ring])
    >>> solve(np.zeros((2, 3, 3)), unary, hull={1: [1]}).report.energy
    -15.0
    """
    settings, problem = _options.pack(options, "solve"), _problem(edges, unary)
    result = run(partial(lib.convexcut_solve, problem, settings), progress, cancel, start)
    info = lib.convexcut_result_describe(result)
    for note in info.notes:
        warnings.warn(note, stacklevel=2)
    labels = lib.convexcut_result_labels(result).reshape(info.shape)
    return Solution(labels, from_struct(Report, lib.convexcut_result_report(result)))


def evaluate(labels: ArrayLike, edges: ArrayLike, unary: ArrayLike | None = None, **options: Any) -> tuple[float, bool]:
    """The energy of any solution to a problem of `solve`, and whether it meets every convexity constraint."""
    energy, feasible = c_double(), c_int32()
    problem, settings = _problem(edges, unary), _options.pack(options, "solve")
    for name in sorted(options.keys() - {"hull", "directions", "convexity"}):
        warnings.warn(f"{name} has no effect in evaluate, which solves nothing.", stacklevel=2)
    lib.convexcut_problem_evaluate(problem, settings, _native.array("labels", labels), byref(energy), byref(feasible))
    return energy.value, bool(feasible.value)


_options.document(solve, (option for option in _options.options().values() if option.for_solve))
