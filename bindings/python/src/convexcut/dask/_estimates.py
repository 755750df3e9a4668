"""Estimates object size and intensity scale for each frame from a few windows of it, so that its tiles agree."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from ._tiles import TileSettings, segmented, warn

WINDOWS = 16
WINDOW_PIXELS = 2**20
"""About the size of a window, unless the chunks are larger."""
OVERLAP_WIDTHS = 3
"""The automatic overlap, in widths of a large object: one for the object, and the rest for the filters round it."""


@dataclass(frozen=True)
class WindowEstimate:
    options: dict[str, Any]
    covered: int
    """How many of the window's pixels lie in objects. This is the weight of its estimates."""
    width: float
    """The width of a large object, in pixels along x."""
    notes: tuple[str, ...]
    corner: float
    """The value of the window's first pixel."""


def estimates(frames: Any, given: TileSettings, keep_overlap: bool) -> Any:
    """A lazy list with the `TileSettings` of each frame, as one chunk each. `frames` has the axes (t, c, [z], y, x)."""
    windows = frames.rechunk((1, -1, *_window_chunks(frames.shape[2:], frames.chunksize[2:])))
    places = list(itertools.product(*map(range, windows.numblocks[2:])))
    # The order is a fixed shuffle, because a regular stride could stay in one column.
    chosen = [places[number] for number in np.random.RandomState(0).permutation(len(places))[:WINDOWS]]
    name = f"convexcut-estimate-{tokenize(frames, given, keep_overlap)}"
    tasks: dict[Any, Any] = {}
    for t in range(len(frames)):
        if given.is_whole_frame:
            tasks[name, t] = (partial(replace, given),)
            continue
        own = {(f"{name}-window", t, *at): (partial(_estimate, given), (windows.name, t, 0, *at)) for at in chosen}
        tasks |= own
        tasks[name, t] = (partial(_pooled, given, keep_overlap, len(chosen) == len(places)), list(own))
    return da.Array(HighLevelGraph.from_collections(name, tasks, [windows]), name, ((1,) * len(frames),), object)


def _window_chunks(shape: tuple[int, ...], chunk: tuple[int, ...]) -> list[tuple[int, ...]]:
    side = WINDOW_PIXELS ** (1 / len(shape))
    if shape[0] < side:
        side = (WINDOW_PIXELS / shape[0]) ** (1 / (len(shape) - 1))
    counts = [max(1, round(length / max(side, step))) for length, step in zip(shape, chunk, strict=True)]
    return [tuple((i + 1) * n // k - i * n // k for i in range(k)) for n, k in zip(shape, counts, strict=True)]


def _estimate(given: TileSettings, block: NDArray[Any]) -> WindowEstimate:
    pixels, postponed = block[0], {"gap": None, "drop_border": False}
    analysis = segmented(given, pixels, **postponed)
    table, options = analysis.table(), analysis.settings() | {name: given.options[name] for name in postponed}
    widths = table["box_max_x"] - table["box_min_x"]
    covered = 0 if given.is_blank(pixels) else int(table["pixels"].sum())
    width = float(np.quantile(widths, 0.9)) if len(widths) else 0.0
    return WindowEstimate(options, covered, width, analysis.notes(), float(pixels.flat[0]))


def _pooled(given: TileSettings, keep_overlap: bool, saw_all: bool, windows: list[WindowEstimate]) -> TileSettings:
    """Each estimate is the median over the windows, weighted by their pixels in objects."""
    # The auto mode takes a window of two values for a mask. The image is one unless another window shows otherwise.
    leader = max(windows, key=lambda it: (it.covered > 0, it.options["mode"] == given.options["mode"], it.covered))
    windows = [window for window in windows if window.options["mode"] == leader.options["mode"]]
    weights = [window.covered for window in windows]
    options = {name: _median([window.options[name] for window in windows], weights) for name in leader.options}
    if not any(weights) and not saw_all:
        warn(
            f"None of {WINDOWS} windows showed an object, so each tile makes its own estimates. "
            "To treat them alike, pass the settings that convexcut.estimate gives for a part with objects."
        )
    if not any(weights) and (given.is_series or not saw_all):
        return _with_background(given, options, leader.corner)
    # The tiles get these options as if the user had given them, and so would not say what was assumed.
    for note in leader.notes:
        warn(note)
    if keep_overlap:
        return replace(given, options=options)

    diameter = (options.get("diameter") or 0) * 2 ** (options.get("coarser_scales") or 0)
    width = max(_median([window.width for window in windows], weights), diameter, 1)
    steps = given.spacing or [1.0] * len(given.overlap)
    if len(steps) == 3 and options.get("slice_spacing"):
        steps = [options["slice_spacing"] * steps[-1], *steps[1:]]
    in_x = [steps[-1] / step for step in steps]
    periods = tuple(1 << math.ceil(math.log2(max(64, 4 * diameter * ratio))) for ratio in in_x)
    wanted = (math.ceil(OVERLAP_WIDTHS * width * ratio / p) * p for ratio, p in zip(in_x, periods, strict=True))
    return replace(given, options=options, overlap=tuple(map(min, wanted, given.overlap)), periods=periods)


def _with_background(given: TileSettings, estimated: dict[str, Any], corner: float) -> TileSettings:
    """Empty windows show what the background is, but not what the objects are like."""
    options = dict(given.options)
    if "background" in options and options["background"] is None:
        is_value = options["mode"] == "mask" and corner.is_integer() and 0 <= corner < 2**32
        options["background"] = int(corner) if is_value else estimated["background"]
    return replace(given, options=options)


def _median(values: list[Any], weights: list[int]) -> Any:
    """The weighted median of the values that are not None."""
    ranked = sorted((value, weight) for value, weight in zip(values, weights, strict=True) if value is not None)
    if not ranked:
        return None
    totals = np.cumsum([weight + 1e-9 for _, weight in ranked])
    return ranked[int(np.searchsorted(totals, totals[-1] / 2))][0]
