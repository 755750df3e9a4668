"""One estimate of object size and intensity scale for a whole image, from a few windows of it."""

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dask
import numpy as np
from numpy.typing import NDArray

from .._segment import segment_full

BATCH = 16
"""How many windows are read at a time."""
WINDOW_PIXELS = 2**20
"""About the size of a window, unless the chunks are larger."""


@dataclass(frozen=True)
class Finding:
    """What one window shows."""

    settings: dict[str, Any]
    covered: int
    """The pixels in objects: the weight of this window's estimates."""
    width: float
    """Along x, of a large object."""
    notes: tuple[str, ...]


def survey(frames: Any, spacing: list[float] | None, options: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The settings for every tile of `frames`, whose axes are (t, c, [z], y, x), and the width of a large object.

    Each estimate is the median over the windows, weighted by the pixels in objects, so that empty ones have no say.
    Windows are read until a batch shows objects.
    """
    findings: list[Finding] = []
    for batch in _batches(frames):
        findings = list(dask.compute(*(dask.delayed(_inspect)(window, spacing, options) for window in batch)))
        if any(finding.covered for finding in findings):
            break
    # The tiles get these settings as if they were given, and so would not say what was assumed or ignored.
    for note in max(findings, key=lambda finding: finding.covered).notes:
        warnings.warn(note, stacklevel=3)
    weights = [finding.covered for finding in findings]
    settings = {name: _median([found.settings[name] for found in findings], weights) for name in findings[0].settings}
    return settings, _median([finding.width for finding in findings], weights)


def _batches(frames: Any) -> Iterator[list[Any]]:
    """All of the image as windows, in batches that are each spread over it."""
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
    for first in range(0, len(order), BATCH):
        yield [window(number) for number in order[first : first + BATCH]]


def _inspect(pixels: NDArray[Any], spacing: list[float] | None, options: dict[str, Any]) -> Finding:
    quick: dict[str, Any] = options | {"gap": None, "drop_border": False}
    found = segment_full(pixels, spacing=spacing, channel_axis=0, **quick)
    widths = found.table["box_max_x"] - found.table["box_min_x"]
    settings = found.settings | {name: options.get(name) for name in ("gap", "drop_border")}
    # A window of one value shows no object, though the mask mode takes it for one.
    covered = 0 if np.all(pixels == pixels.flat[0]) else int(found.table["pixels"].sum())
    return Finding(settings, covered, float(np.quantile(widths, 0.9)) if len(widths) else 0.0, found.notes)


def _median(values: list[Any], weights: list[int]) -> Any:
    """The weighted median of the values that are not None."""
    ranked = sorted((value, weight) for value, weight in zip(values, weights, strict=True) if value is not None)
    if not ranked:
        return None
    totals = np.cumsum([weight + 1e-9 for _, weight in ranked])
    return ranked[int(np.searchsorted(totals, totals[-1] / 2))][0]
