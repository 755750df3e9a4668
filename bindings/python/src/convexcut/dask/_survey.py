"""One estimate of object size and intensity scale for a whole image, from a few windows of it."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed, delayed
from numpy.typing import NDArray

from ._tiles import Plan, segmented, warn

WINDOWS = 16
WINDOW_PIXELS = 2**20
"""About the size of a window, unless the chunks are larger."""
OVERLAP_WIDTHS = 3
"""The automatic overlap, in widths of a large object: one for the object, and the rest for the filters round it."""


@dataclass(frozen=True)
class Finding:
    """What one window shows."""

    settings: dict[str, Any]
    covered: int
    """The pixels in objects: the weight of this window's estimates."""
    width: float
    """Along x, of a large object."""
    notes: tuple[str, ...]
    corner: float
    """The value of its first pixel."""


def survey(frames: Any, draft: Plan, keep_overlap: bool) -> Delayed:
    """The lazy plan for every tile of `frames`, whose axes are (t, c, [z], y, x): `draft` with the estimates."""
    windows, count = _windows(frames)
    token = tokenize(frames, draft.overlap, draft.spacing, draft.settings, draft.has_region, keep_overlap)
    inspect = delayed(partial(_inspect, draft), name=f"convexcut-inspect-{token}")
    findings = [inspect(it, dask_key_name=f"convexcut-window-{i}-{token}") for i, it in enumerate(windows)]
    conclude = delayed(partial(_plan, draft, keep_overlap, count == len(windows)), name=f"convexcut-survey-{token}")
    plan: Delayed = conclude(findings, dask_key_name=f"convexcut-plan-{token}")
    return plan


def _windows(frames: Any) -> tuple[list[Any], int]:
    """Some windows that are spread over the image, and how many it has in all."""
    shape, chunk = frames.shape[2:], frames.chunksize[2:]
    side = WINDOW_PIXELS ** (1 / len(shape))
    if shape[0] < side:
        side = (WINDOW_PIXELS / shape[0]) ** (1 / (len(shape) - 1))
    counts = [max(1, round(length / max(side, step))) for length, step in zip(shape, chunk, strict=True)]

    def window(number: int) -> Any:
        time, *place = map(int, np.unravel_index(number, (len(frames), *counts)))
        cuts = (slice(i * n // count, (i + 1) * n // count) for i, n, count in zip(place, shape, counts, strict=True))
        return frames[time, :, *cuts]

    # A fixed shuffle: a regular stride could stay in one column, or in one corner of every frame.
    order = np.random.RandomState(0).permutation(len(frames) * math.prod(counts))
    return [window(number) for number in order[:WINDOWS]], len(order)


def _inspect(draft: Plan, pixels: NDArray[Any]) -> Finding:
    postponed = {"gap": None, "drop_border": False}
    found = segmented(draft, pixels, **postponed)
    widths = found.table["box_max_x"] - found.table["box_min_x"]
    settings = found.settings | {name: draft.settings[name] for name in postponed}
    # A window of one value shows no object, though the mask mode takes it for one.
    channels = pixels[: len(pixels) - draft.has_region]
    covered = 0 if np.all(channels == pixels.flat[0]) else int(found.table["pixels"].sum())
    width = float(np.quantile(widths, 0.9)) if len(widths) else 0.0
    return Finding(settings, covered, width, found.notes, float(pixels.flat[0]))


def _plan(draft: Plan, keep_overlap: bool, saw_all: bool, findings: list[Finding]) -> Plan:
    """Each estimate is the median over the windows, weighted by the pixels in objects, so empty ones have no say."""
    weights = [finding.covered for finding in findings]
    settings = {name: _median([found.settings[name] for found in findings], weights) for name in findings[0].settings}
    if not any(weights) and not saw_all:
        return _blind(draft, settings, findings[0].corner)
    # The tiles get these settings as if they were given, and so would not say what was assumed or ignored.
    for note in max(findings, key=lambda finding: finding.covered).notes:
        warn(note)
    if keep_overlap:
        return replace(draft, settings=settings)

    diameter = (settings.get("diameter") or 0) * 2 ** (settings.get("coarser_scales") or 0)
    width = max(_median([finding.width for finding in findings], weights), diameter, 1)
    steps = draft.spacing or [1.0] * len(draft.overlap)
    if len(steps) == 3 and settings.get("slice_spacing"):
        steps = [settings["slice_spacing"] * steps[-1], *steps[1:]]
    in_x = [steps[-1] / step for step in steps]
    periods = tuple(1 << math.ceil(math.log2(max(64, 4 * diameter * ratio))) for ratio in in_x)
    wanted = (math.ceil(OVERLAP_WIDTHS * width * ratio / p) * p for ratio, p in zip(in_x, periods, strict=True))
    return replace(draft, settings=settings, overlap=tuple(map(min, wanted, draft.overlap)), periods=periods)


def _blind(draft: Plan, estimates: dict[str, Any], corner: float) -> Plan:
    """Empty windows show what the background is, but not what the objects are like."""
    warn(
        f"None of {WINDOWS} windows showed an object, so each tile makes its own estimates. "
        "To treat them alike, pass the settings that convexcut.estimate gives for a part with objects."
    )
    settings = dict(draft.settings)
    if "background" in estimates and settings["background"] is None:
        is_value = settings["mode"] == "mask" and corner.is_integer() and 0 <= corner < 2**32
        settings["background"] = int(corner) if is_value else estimates["background"]
    return replace(draft, settings=settings)


def _median(values: list[Any], weights: list[int]) -> Any:
    """The weighted median of the values that are not None."""
    ranked = sorted((value, weight) for value, weight in zip(values, weights, strict=True) if value is not None)
    if not ranked:
        return None
    totals = np.cumsum([weight + 1e-9 for _, weight in ranked])
    return ranked[int(np.searchsorted(totals, totals[-1] / 2))][0]
