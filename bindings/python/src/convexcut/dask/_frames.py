"""Brings chunked arrays into one order of axes, and cuts them into tiles."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap_internal
from dask.base import is_dask_collection

from .._analysis import Analysis
from .._arrays import axis_index, per_axis
from .._source import Source
from ._tiles import Plan, Tiles


def ordered(name: str, array: Any, time_axis: int | None, channel_axis: int | None) -> tuple[Any, int | None]:
    """The array with the axes (t, c, [z], y, x), and the place of time among its axes other than the channels."""
    image = _chunked(name, array)
    time = None if time_axis is None else axis_index("time_axis", time_axis, image.ndim)
    channel = None if channel_axis is None else axis_index("channel_axis", channel_axis, image.ndim)
    if time is not None and time == channel:
        raise ValueError("time_axis: it is the same axis as channel_axis")
    space = [axis for axis in range(image.ndim) if axis not in (time, channel)]
    if len(space) not in (2, 3):
        raise ValueError(f"{name}: expected 2 or 3 spatial axes, not {len(space)}; see time_axis and channel_axis")
    image = image.transpose([axis for axis in (time, channel, *space) if axis is not None])
    frames = image[tuple(np.newaxis if axis is None else slice(None) for axis in (time, channel))]
    return frames, None if time is None else time - (channel is not None and channel < time)


def colour_of(frames: Any, were_last: bool) -> str | None:
    """Asks the library whether four channels that `were_last` among the array's axes are colours and transparency."""
    if not were_last or frames.shape[1] != 4:
        return None
    frame = da.moveaxis(frames[0], 0, -1)
    source = Source.lazy("array", frame.shape, "ZYX"[2 - frames.ndim :] + "C", frame.__getitem__)
    return "true" if len(Analysis(source, {}, channel="all").info.channels) == 3 else "false"


def margins(overlap: int | Sequence[int] | None, ndim: int) -> list[int] | None:
    return None if overlap is None else list(map(math.ceil, per_axis("overlap", overlap, ndim)))


def allowed(region: Any, ignore: Any, frames: Any, time_position: int | None) -> Any:
    """Where objects may lie, as one more channel for `frames`, or None. One frame or one slice serves for all."""
    inside, space = None, frames.shape[2:]
    for name, given in (("region", region), ("ignore", ignore)):
        if given is not None:
            mask = _chunked(name, given)
            if time_position is not None and mask.ndim > len(space):
                mask = da.moveaxis(mask, time_position, 0)
            if mask.shape not in (space, space[-2:]) and (time_position is None or mask.shape != (len(frames), *space)):
                raise ValueError(f"{name}: the shape {np.shape(given)} is not that of the labels, a frame or a slice")
            own = mask != 0 if name == "region" else mask == 0
            inside = own if inside is None else inside & own
    if inside is None:
        return None
    chunks = (frames.chunks[0], *frames.chunks[2:])
    inside = inside.rechunk(chunks[-inside.ndim :])
    return da.broadcast_to(inside, (len(frames), *space), chunks)[:, np.newaxis]


def _chunked(name: str, array: Any) -> Any:
    if is_dask_collection(array):
        chunked = da.asarray(array)
    else:
        chunked = da.from_array(array, chunks=getattr(array, "chunks", None) or "8MiB")
    if chunked.dtype.kind not in "buif":
        raise TypeError(f"{name}: expected an array of real numbers, not of {chunked.dtype}")
    if math.isnan(chunked.size):
        raise ValueError(f"{name}: the sizes of its chunks are unknown; call compute_chunk_sizes() first")
    if chunked.size == 0:
        raise ValueError(f"{name}: it has no pixels; its shape is {chunked.shape}")
    return chunked


class Tiling:
    """The library's tiles of a plan, and the blocks of an array that they read."""

    def __init__(self, plan: Plan) -> None:
        tiles = Tiles(plan)
        self.info = tiles.describe()
        self.places = list(itertools.product(*map(range, self.info.counts)))
        """The index of each tile's chunk along each axis."""
        self.tiles = [tiles.tile(index) for index in range(len(self.places))]
        self.everywhere = list(itertools.product(range(plan.shape[0]), range(len(self.places))))
        """The frame and the index of every tile."""

    def blocks(self, frames: Any) -> Any:
        """An array with a chunk for each tile, or None for None."""
        if frames is None:
            return None
        return overlap_internal(frames.rechunk((1, -1, *self.info.cores)), dict(enumerate([0, 0, *self.info.margin])))

    def key(self, blocks: Any, frame: int, index: int) -> Any:
        """The key of a tile's block, or None if there are no `blocks`."""
        return None if blocks is None else (blocks.name, frame, 0, *self.places[index])
