"""Measures chunked labels. Each object's row comes from a tile that sees all of it, and all that is near it."""

import math
import warnings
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
from .._arrays import Spacing, labels_analysis, per_axis
from .._box import Box
from .._results import Table
from ._frames import LEAST_REACH, Tiling, allowed, chosen_channels, ordered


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
    """Measures the objects of a chunked label image from any tool. The result computes to `convexcut.measure`'s table.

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
    if image is None and channel_axis is not None:
        warnings.warn("channel_axis has no effect without an image.", stacklevel=2)
    settings = _options.unpack(_options.pack({"grow": grow, "threads": threads}))
    pixels, time_position = (None, time_axis) if image is None else ordered("image", image, time_axis, channel_axis)
    objects, time_position = ordered("labels", labels, time_position, None)
    if pixels is not None and pixels[:, 0].shape != objects[:, 0].shape:
        raise ValueError(f"image: the shape {np.shape(image)} does not fit the labels' {np.shape(labels)}")
    ndim = objects.ndim - 2
    sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
    widths = list(map(math.ceil, per_axis("overlap", LEAST_REACH[ndim] if overlap is None else overlap, ndim)))
    inside = allowed(region, ignore, objects, time_position)
    channels = [] if pixels is None else chosen_channels(pixels, channel_axis in (-1, np.ndim(image) - 1), "all", {})
    return table_of(objects, pixels, channels, inside, sizes, widths, settings, time_position is not None)


@dataclass(frozen=True)
class TableSettings:
    """What all tiles share."""

    image: Box
    spacing: list[float] | None
    margins: list[int]
    ring: float
    threads: int | None
    channels: list[int]
    """The channels, from 0, over which `mean_intensity` is taken."""


@dataclass(frozen=True)
class TileRows:
    """What one tile has measured."""

    rows: Table
    """The rows of the objects that reach into the tile's core, and stay clear of the tile's outer border."""
    labels: NDArray[Any]
    pixels: NDArray[np.int64]
    """How many pixels each of `labels` has in the core."""


def table_of(
    labels: Any,
    image: Any,
    channels: list[int],
    region: Any,
    spacing: list[float] | None,
    widths: Sequence[int],
    settings: dict[str, Any],
    is_series: bool,
) -> Delayed:
    """The arrays have the axes (t, c, [z], y, x). Some tile sees each object that reaches `widths` past a core."""
    # Pixels up to twice the ring's width from an object can change its row, through a neighbour's ring.
    steps = spacing or [1.0] * len(widths)
    clear = [2 * math.ceil(settings["grow"] * steps[-1] / step) + 2 for step in steps]
    reach = [width + margin for width, margin in zip(widths, clear, strict=True)]
    tiling = Tiling(labels, reach, reach)
    shared = TableSettings(tiling.image, spacing, clear, settings["grow"], settings["threads"], channels)
    blocks = [None if array is None else tiling.blocks(array) for array in (labels, image, region)]
    token = tokenize(blocks, spacing, shared.ring, channels, is_series)
    tasks: dict[Any, Any] = {}
    for t, place in tiling.everywhere:
        inputs = (None if array is None else (array.name, t, 0, *place) for array in blocks)
        tasks[f"convexcut-measure-{token}", t, *place] = (partial(_measured, shared, *tiling.boxes(place)), *inputs)
    name, times = f"convexcut-table-{token}", [t for t, _ in tiling.everywhere]
    tasks[name] = (partial(_joined, times, is_series), list(tasks))
    return Delayed(name, HighLevelGraph.from_collections(name, tasks, [it for it in blocks if it is not None]))


def _measured(shared: TableSettings, core: Box, block: Box, labels: NDArray[Any], image: Any, region: Any) -> TileRows:
    labels = labels[0, 0]
    numbers, pixels = np.unique(labels[core.within(block)], return_counts=True)
    numbers, pixels = numbers[numbers != 0], pixels[numbers != 0]
    # Only as much of the block is measured as these objects need.
    held = Box.around(np.isin(labels, numbers), block.low) if len(numbers) else core
    part = held.widened(shared.margins, block)
    cut = part.within(block)
    labels, names = labels[cut], None
    if labels.max() >= 2**32:
        # The library numbers objects in 32 bits.
        names = np.union1d(labels, np.zeros(1, labels.dtype))
        labels = np.where(labels < 0, -1, np.searchsorted(names, labels))
    picture = None if image is None else image[0, :, *cut]
    inside = None if region is None else region[0, 0][cut]
    options = {"grow": shared.ring, "threads": shared.threads}
    rows = labels_analysis(labels, options, picture, shared.spacing, 0, inside).table()
    if picture is not None and len(shared.channels) < len(picture):
        rows["mean_intensity"] = np.mean([rows[f"mean_intensity_c{own + 1}"] for own in shared.channels], axis=0)
    if names is not None:
        rows["label"] = names[rows["label"]].astype(np.int64)

    keep = np.isin(rows["label"], numbers.astype(np.int64))
    for axis, (letter, at_low, at_high) in enumerate(
        zip("zyx"[-labels.ndim :], *part.sides_on(shared.image), strict=True)
    ):
        rows[f"centroid_{letter}"] += part.low[axis] * (shared.spacing[axis] if shared.spacing else 1)
        rows[f"box_min_{letter}"] += part.low[axis]
        rows[f"box_max_{letter}"] += part.low[axis]
        keep &= at_low | (rows[f"box_min_{letter}"] >= part.low[axis] + shared.margins[axis])
        keep &= at_high | (rows[f"box_max_{letter}"] <= part.high[axis] - shared.margins[axis])
    return TileRows({name: column[keep] for name, column in rows.items()}, numbers.astype(np.int64), pixels)


def _joined(times: list[int], is_series: bool, parts: list[TileRows]) -> Table:
    frames: dict[int, list[TileRows]] = {}
    for time, part in zip(times, parts, strict=True):
        frames.setdefault(time, []).append(part)
    tables = [_frame(own) for own in frames.values()]
    if is_series:
        for time, table in zip(frames, tables, strict=True):
            table["frame"] = np.full(len(table["label"]), time)
    return _stacked(tables)


def _frame(parts: list[TileRows]) -> Table:
    """One row for each label, from a tile that has seen as many of its pixels as all cores together hold."""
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


def with_classes_and_confidences(table: Table, parts: list[Table]) -> Table:
    """Adds the columns that only the segmentation knows. Its labels are unique over all frames."""
    known = _stacked(parts)
    order = np.argsort(known["label"])
    rows = order[np.searchsorted(known["label"], table["label"], sorter=order)]
    return table | {name: column[rows] for name, column in known.items()}
