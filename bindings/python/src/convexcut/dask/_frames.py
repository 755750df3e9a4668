"""Brings chunked arrays into one order of axes, and cuts them into tiles."""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap_internal
from dask.base import is_dask_collection

from .._analysis import Analysis
from .._arrays import TERMS, Channel, Names, axis_index
from .._box import Box
from .._source import Source

LEAST_REACH = {2: 256, 3: 128}
"""How many pixels along x a tile can reach past its chunk, however small the chunk is: in 2D and in 3D."""

Place = tuple[int, ...]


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


def chosen_channels(
    frames: Any, were_last: bool, channel: Channel, options: dict[str, Any], names: Names = None
) -> list[int]:
    """Asks the library which channels it takes, from 0. `were_last` says whether they were the array's last axis."""
    space = "ZYX"[2 - frames.ndim :]
    frame, axes = (da.moveaxis(frames[0], 0, -1), space + "C") if were_last else (frames[0], "C" + space)
    source = Source.lazy("array", frame.shape, axes, frame.__getitem__).name_channels(names)
    analysis = Analysis(source, options, terms=TERMS, channel=channel)
    if not analysis.info.channels:
        analysis.segment()  # This raises the error that says why the choice is refused.
    return list(analysis.info.channels)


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
    """Cuts frames into cores, which are whole chunks. A tile is a core with a margin inside the neighbouring cores."""

    def __init__(self, frames: Any, reach: Sequence[int], least: Sequence[int]) -> None:
        """`reach` is the width of the margin along each axis, and `least` the smallest width of a core."""
        self.image = Box((0,) * len(reach), frames.shape[2:])
        self.cores = tuple(map(_cores, frames.chunks[2:], reach, least))
        self.counts = tuple(map(len, self.cores))
        self._reach = [depth if count > 1 else 0 for depth, count in zip(reach, self.counts, strict=True)]
        self._edges = [[0, *itertools.accumulate(chunks)] for chunks in self.cores]
        self.everywhere = list(itertools.product(range(len(frames)), itertools.product(*map(range, self.counts))))
        """The frame and the place of every tile."""

    def blocks(self, frames: Any) -> Any:
        """An array with a chunk for each tile."""
        return overlap_internal(frames.rechunk((1, -1, *self.cores)), dict(enumerate([0, 0, *self._reach])))

    def boxes(self, place: Place) -> tuple[Box, Box]:
        """The box of a tile's core, and that of the whole tile."""
        core = Box(*(tuple(edge[i + end] for edge, i in zip(self._edges, place, strict=True)) for end in (0, 1)))
        return core, core.widened(self._reach, self.image)

    def near(self, place: Place) -> Iterator[Place]:
        spans = (range(max(i - 1, 0), min(i + 2, count)) for i, count in zip(place, self.counts, strict=True))
        return itertools.product(*spans)


def _cores(chunks: tuple[int, ...], reach: int, least: int) -> tuple[int, ...]:
    """Small chunks are joined whole where they can be. The last core is at least as wide as the margin."""
    size = math.ceil(least / max(chunks)) * max(chunks)
    full = max(sum(chunks) - reach, 0) // size
    return (size,) * full + (sum(chunks) - full * size,)
