"""Measures chunked labels. Each object's row comes from a tile that sees all of it, and all that is near it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph
from numpy.typing import NDArray

from .. import _options
from .._box import Box
from .._image import Spacing, new_image, per_axis
from .._measure import margins, measure_part
from .._results import Table
from ._frames import LEAST_ROOM, Tiling, allowed, ordered


def measure(
    labels: Any,
    image: Any = None,
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    time_axis: int | None = None,
    region: Any = None,
    ignore: Any = None,
    grow: float = 0,
    overlap: int | Sequence[int] | None = None,
    threads: int | None = 1,
) -> Delayed:
    """Measures the objects of a chunked label image from any tool. It computes to the table of `convexcut.measure`.

    Parameters
    ----------
    labels, image : Dask, Zarr or NumPy arrays
        They have the same axes, but for the image's channels.
    spacing, channel_axis, region, ignore, grow, threads
        As for `convexcut.measure`.
    time_axis : int, optional
        The axis of frames, in `image` if that is given. The table then has a column "frame", from 0.
    overlap : int or sequence of int, optional
        The greatest width of an object, in pixels along each spatial axis: by default 256, or 128 in 3D.
        Computing raises ValueError if no tile can see all of an object.
    """
    settings = _options.unpack(_options.pack({"grow": grow, "threads": threads}))
    pixels, time_position = (None, time_axis) if image is None else ordered("image", image, time_axis, channel_axis)
    objects, time_position = ordered("labels", labels, time_position, None)
    if pixels is not None and pixels[:, 0].shape != objects[:, 0].shape:
        raise ValueError(f"image: the shape {np.shape(image)} does not fit the labels' {np.shape(labels)}")
    ndim = objects.ndim - 2
    sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
    widths = list(map(math.ceil, per_axis("overlap", LEAST_ROOM[ndim] if overlap is None else overlap, ndim)))
    inside = allowed(region, ignore, objects, time_position)
    return table_of(objects, pixels, inside, sizes, widths, settings, time_position is not None)


@dataclass(frozen=True)
class Gauge:
    """What all tiles share."""

    image: Box
    spacing: list[float] | None
    margins: list[int]
    ring: float
    threads: int | None


@dataclass(frozen=True)
class Part:
    """What one tile has measured."""

    rows: Table
    """Of the objects that reach into its core, and keep clear of where its block was cut."""
    labels: NDArray[Any]
    pixels: NDArray[np.int64]
    """How many each of the labels has in the core."""


def table_of(
    labels: Any,
    image: Any,
    region: Any,
    spacing: list[float] | None,
    widths: Sequence[int],
    settings: dict[str, Any],
    is_series: bool,
) -> Delayed:
    """The arrays have the axes (t, c, [z], y, x). Some tile sees each object that reaches `widths` past a core."""
    clear = margins(settings["grow"], spacing or [1.0] * len(widths))
    room = [width + margin for width, margin in zip(widths, clear, strict=True)]
    tiling = Tiling(labels, room, room)
    gauge = Gauge(tiling.image, spacing, clear, settings["grow"], settings["threads"])
    blocks = [None if array is None else tiling.blocks(array) for array in (labels, image, region)]
    token = tokenize(blocks, spacing, gauge.ring, is_series)
    tasks: dict[Any, Any] = {}
    for t, place in tiling.everywhere:
        inputs = (None if array is None else (array.name, t, 0, *place) for array in blocks)
        tasks[f"convexcut-measure-{token}", t, *place] = (partial(_measured, gauge, *tiling.boxes(place)), *inputs)
    name, times = f"convexcut-table-{token}", [t for t, _ in tiling.everywhere]
    tasks[name] = (partial(_joined, times, is_series), list(tasks))
    return Delayed(name, HighLevelGraph.from_collections(name, tasks, [it for it in blocks if it is not None]))


def _measured(gauge: Gauge, core: Box, block: Box, labels: NDArray[Any], image: Any, region: Any) -> Part:
    labels = labels[0, 0]
    numbers, pixels = np.unique(labels[core.within(block)], return_counts=True)
    numbers, pixels = numbers[numbers != 0], pixels[numbers != 0]
    # Only as much of the block is measured as these objects need.
    held = Box.around(np.isin(labels, numbers), block.low) if len(numbers) else core
    part = held.widened(gauge.margins, block)
    cut = part.within(block)
    labels, names = labels[cut], None
    if labels.max() >= 2**32:
        # The library numbers objects in 32 bits.
        names = np.union1d(labels, np.zeros(1, labels.dtype))
        labels = np.where(labels < 0, -1, np.searchsorted(names, labels))
    picture = None if image is None else new_image(image[0, :, *cut], None, 0)
    inside = None if region is None else region[0, 0][cut]
    rows = measure_part(labels, picture, gauge.spacing, inside, gauge.ring, gauge.threads, part.low)
    if names is not None:
        rows["label"] = names[rows["label"]].astype(np.int64)

    keep = np.isin(rows["label"], numbers.astype(np.int64))
    for axis, (letter, at_low, at_high) in enumerate(
        zip("zyx"[-labels.ndim :], *part.sides_on(gauge.image), strict=True)
    ):
        keep &= at_low | (rows[f"box_min_{letter}"] >= part.low[axis] + gauge.margins[axis])
        keep &= at_high | (rows[f"box_max_{letter}"] <= part.high[axis] - gauge.margins[axis])
    return Part({name: column[keep] for name, column in rows.items()}, numbers.astype(np.int64), pixels)


def _joined(times: list[int], is_series: bool, parts: list[Part]) -> Table:
    frames: dict[int, list[Part]] = {}
    for time, part in zip(times, parts, strict=True):
        frames.setdefault(time, []).append(part)
    tables = [_frame(own) for own in frames.values()]
    if is_series:
        for time, table in zip(frames, tables, strict=True):
            table["frame"] = np.full(len(table["label"]), time)
    return _stacked(tables)


def _frame(parts: list[Part]) -> Table:
    """One row for each label: one that has as many pixels as all cores together."""
    labels, index = np.unique(np.concatenate([part.labels for part in parts]), return_inverse=True)
    pixels = np.bincount(index, np.concatenate([part.pixels for part in parts]))
    rows = _stacked([part.rows for part in parts])
    [whole] = np.nonzero(rows["pixels"] == pixels[np.searchsorted(labels, rows["label"])])
    seen, first = np.unique(rows["label"][whole], return_index=True)
    if len(seen) < len(labels):
        missed = np.setdiff1d(labels, seen)
        cause = f"no tile sees all of object {missed[0]}" + f", or of {len(missed) - 1} more" * (len(missed) > 1)
        raise ValueError(f"overlap: {cause}; raise it, and check that no two objects share a number")
    return {name: column[whole[first]] for name, column in rows.items()}


def _stacked(tables: list[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def with_verdicts(channel: int | None, table: Table, verdicts: list[Table]) -> Table:
    """The table with what only the segmentation knows of its objects, whose numbers are unique over all frames."""
    known = _stacked(verdicts)
    order = np.argsort(known["label"])
    rows = order[np.searchsorted(known["label"], table["label"], sorter=order)]
    mean = table["mean_intensity" if channel is None else f"mean_intensity_c{channel + 1}"]
    return table | {name: column[rows] for name, column in known.items()} | {"mean_intensity": mean}
