"""From costs to a solution."""

import threading
from collections.abc import Callable
from ctypes import byref, c_double, c_int32
from typing import Any

from numpy.typing import ArrayLike

from . import _native, _options
from ._native import Handle, lib
from ._results import Progress, Solution, read_solution
from ._run import run


def _problem(edges: ArrayLike, unary: ArrayLike | None) -> Handle:
    if unary is None:
        return Handle("problem", lib.convexcut_problem_multicut, _native.array("edges", edges))
    return Handle("problem", lib.convexcut_problem_potts, _native.array("unary", unary), _native.array("edges", edges))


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
    settings = _options.pack(options, "solve")
    return read_solution(run(lib.convexcut_solve, _problem(edges, unary), settings, start, progress, cancel))


def evaluate(labels: ArrayLike, edges: ArrayLike, unary: ArrayLike | None = None, **options: Any) -> tuple[float, bool]:
    """The energy of any solution to a problem of `solve`, and whether it meets every convexity constraint."""
    energy, feasible = c_double(), c_int32()
    problem, settings = _problem(edges, unary), _options.pack(options, "solve")
    lib.convexcut_problem_evaluate(problem, settings, _native.array("labels", labels), byref(energy), byref(feasible))
    return energy.value, bool(feasible.value)


_options.document(solve, (option for option in _options.options().values() if option.for_solve))
