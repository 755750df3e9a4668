"""Measures chunked labels, and puts the rows of the tiles together."""

import warnings
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from .. import _options
from .._arrays import Spacing, per_axis
from .._results import Table
from ._frames import Tiling, allowed, colour_of, margins, ordered
from ._tiles import Corner, Plan, Tiles, reader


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
    stains: object = None,
    positive: str | None = None,
    overlap: int | Sequence[int] | None = None,
    threads: int | None = 1,
) -> Delayed:
    """Measures the objects of a chunked label image from any tool. The result computes to `convexcut.measure`'s table.

    Parameters
    ----------
    labels, image : Dask, Zarr or NumPy arrays
        They have the same axes, but for the image's channels.
    spacing, channel_axis, region, ignore, grow, stains, positive, threads
        As for `convexcut.measure`.
    time_axis : int, optional
        The axis of frames, in `image` if that is given. The table then has a column "frame", from 0.
    overlap : int or sequence of int, optional
        The greatest width of an object, in pixels along each spatial axis: by default 256, or 128 in 3D.
        Computing raises ValueError if no tile can see all of an object.
    """
    if image is None and channel_axis is not None:
        warnings.warn("channel_axis has no effect without an image.", stacklevel=2)
    options = {"grow": grow, "stains": stains, "positive": positive, "threads": threads}
    settings = _options.unpack(_options.pack(options))
    pixels, time_position = (None, time_axis) if image is None else ordered("image", image, time_axis, channel_axis)
    objects, time_position = ordered("labels", labels, time_position, None)
    if pixels is not None and pixels[:, 0].shape != objects[:, 0].shape:
        raise ValueError(f"image: the shape {np.shape(image)} does not fit the labels' {np.shape(labels)}")
    ndim = objects.ndim - 2
    sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
    inside = allowed(region, ignore, objects, time_position)
    plan = Plan(
        (objects if pixels is None else pixels).shape,
        objects.chunksize[2:],
        margins(overlap, ndim),
        sizes,
        settings,
        colour=None if pixels is None else colour_of(pixels, channel_axis in (-1, np.ndim(image) - 1)),
        channel="all",
        has_region=inside is not None,
        has_labels=True,
        has_image=pixels is not None,
    )
    tiling = Tiling(plan)
    blocks = [tiling.blocks(array) for array in (pixels, inside, objects)]
    name, tasks = f"convexcut-table-{tokenize(blocks, plan, time_position)}", {}
    for t, index in tiling.everywhere:
        task = partial(_measured, plan, t, index, tiling.tiles[index].box_min)
        tasks[f"{name}-part", t, index] = (task, *(tiling.key(array, t, index) for array in blocks))
    return joined(name, tasks, [it for it in blocks if it is not None], time_position is not None)


def joined(name: str, tasks: dict[Any, Any], inputs: list[Any], is_series: bool) -> Delayed:
    """One table from `tasks` that each give the rows of a tile. The second item of a task's key is its frame."""
    last = {name: (partial(_joined, [key[1] for key in tasks], is_series), list(tasks))}
    return Delayed(name, HighLevelGraph.from_collections(name, tasks | last, inputs))


def _measured(plan: Plan, frame: int, index: int, corner: Corner, image: Any, region: Any, labels: Any) -> Table:
    numbers = None
    if labels.max() >= 2**32:
        # The library numbers objects in 32 bits.
        numbers = np.union1d(labels, np.zeros(1, labels.dtype))
        labels = np.where(labels < 0, -1, np.searchsorted(numbers, labels))
    readers = (reader(corner, block) for block in (labels if image is None else image, region, labels))
    rows = Tiles(plan, plan.analysis(*readers)).table("objects", frame, index)
    return rows if numbers is None else rows | {"label": numbers[rows["label"]].astype(np.int64)}


def _joined(times: list[int], is_series: bool, parts: list[Table]) -> Table:
    frames: dict[int, list[Table]] = {}
    for time, part in zip(times, parts, strict=True):
        frames.setdefault(time, []).append(part)
    tables = [_one_row_each(_stacked(own)) for own in frames.values()]
    if is_series:
        for time, table in zip(frames, tables, strict=True):
            table["frame"] = np.full(len(table["label"]), time)
    return _stacked(tables)


def _one_row_each(rows: Table) -> Table:
    """The rows in the order of their labels. Of a given object's rows, one counts whose tile has seen all of it."""
    labels, index = np.unique(rows["label"], return_inverse=True)
    whole = np.arange(len(index))
    if "core_pixels" in rows:
        pixels = np.bincount(index, rows.pop("core_pixels"))
        whole = whole[(rows["pixels"] == pixels[index]) & (rows.pop("is_clear") == 1)]
    seen, first = np.unique(rows["label"][whole], return_index=True)
    if len(seen) < len(labels):
        missed = np.setdiff1d(labels, seen)
        cause = f"no tile sees all of object {missed[0]}" + f", or of {len(missed) - 1} more" * (len(missed) > 1)
        raise ValueError(f"overlap: {cause}; raise it, and check that no two objects share a number")
    return {name: column[whole[first]] for name, column in rows.items()}


def _stacked(tables: list[Table]) -> Table:
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}
