"""The tasks of the tiles. The library plans the tiles and takes each step; a task only lends it a block of pixels."""

import itertools
import sys
import warnings
from collections.abc import Sequence
from ctypes import c_size_t
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import Analysis, columns_of
from .._arrays import TERMS, Channel, Names
from .._native import Handle, lib
from .._results import Table
from .._run import run
from .._source import Reader, Source

Corner = Sequence[int]


@dataclass(frozen=True)
class Plan:
    """All that the library needs to plan the same tiles in any process."""

    shape: tuple[int, ...]
    """The shape of the whole image, with the axes (t, c, [z], y, x)."""
    chunk: tuple[int, ...]
    overlap: list[int] | None
    spacing: list[float] | None
    options: dict[str, Any]
    colour: str | None = None
    """For four channels on the last axis, whether the fourth is transparency."""
    channel: Channel = None
    channel_names: Names = None
    has_region: bool = False
    has_labels: bool = False
    """Whether the objects are given, and are only measured."""
    has_image: bool = True

    def analysis(self, image: Reader, region: Reader | None = None, labels: Reader | None = None) -> Analysis:
        """Each reader gives a part of an array of the axes (t, c, [z], y, x). Only the image has several channels."""
        axes = "TC" + "ZYX"[2 - len(self.shape) :]
        source = Source.lazy("array", self.shape, axes, image).name_channels(self.channel_names)
        source.set(colour=self.colour, voxel_size=self.spacing)
        analysis = Analysis(source, self.options, terms=TERMS, channel=self.channel)
        mask = partial(Source.lazy, shape=(self.shape[0], 1, *self.shape[2:]), axes=axes)
        if self.has_labels:
            analysis.attach("labels", mask("labels", read=labels or _no_pixels) if self.has_image else source)
        return analysis.attach("region", mask("region", read=region or _no_pixels) if self.has_region else None)


class Tiles:
    """The library's tiles of a plan."""

    def __init__(self, plan: Plan, analysis: Analysis | None = None) -> None:
        # The library reads through the analysis's sources for as long as the tiles live.
        self._analysis = analysis or plan.analysis(_no_pixels)
        chunk, overlap = (None if it is None else (c_size_t * len(it))(*it) for it in (plan.chunk, plan.overlap))
        self.handle: Handle = lib.convexcut_tiles_new(self._analysis.handle, chunk, overlap)

    def describe(self) -> Any:
        """The fields of convexcut_tiles_info, with the `cores` of each axis and the slices of each of the `windows`."""
        info = lib.convexcut_tiles_describe(self.handle)
        ends, size = list(itertools.accumulate(info.counts)), 2 * info.ndim
        info.cores = tuple(tuple(info.cores[end - count : end]) for end, count in zip(ends, info.counts, strict=True))
        corners = (info.windows[at * size : (at + 1) * size] for at in range(info.window_count))
        info.windows = [tuple(map(slice, both[: info.ndim], both[info.ndim :])) for both in corners]
        return info

    def tile(self, index: int) -> Any:
        """The fields of convexcut_tile_info."""
        info = lib.convexcut_tiles_describe_tile(self.handle, index)
        info.neighbours, info.row_neighbours = (
            info.neighbours[: info.neighbour_count],
            info.row_neighbours[: info.row_neighbour_count],
        )
        return info

    def step(self, name: str, frame: int, index: int, records: Sequence[bytes] = ()) -> bytes:
        joined = b"".join(records)
        record = run(partial(lib.convexcut_tiles_step, self.handle, name.encode(), frame, index, joined, len(joined)))
        for note in lib.convexcut_tile_record_notes(record).splitlines():
            warn(note)
        return bytes(lib.convexcut_tile_record_bytes(record))

    def table(self, layer: str, frame: int, index: int, records: Sequence[bytes] = ()) -> Table:
        joined = b"".join(records)
        return columns_of(lib.convexcut_tiles_table(self.handle, layer.encode(), frame, index, joined, len(joined)))


def reader(corner: Corner, block: NDArray[Any] | None, channels: Sequence[int] | None = None) -> Reader:
    """Reads from a block of one frame whose first pixel lies at `corner`. It has only some `channels`, or else all."""
    if block is None:
        return _no_pixels

    def read(cuts: tuple[slice, ...]) -> NDArray[Any]:
        channel = cuts[1].start if channels is None else channels.index(cuts[1].start)
        within = (slice(cut.start - first, cut.stop - first) for cut, first in zip(cuts[2:], corner, strict=True))
        return block[:, channel : channel + 1, *within]

    return read


def segment_block(
    plan: Plan, channels: list[int], step: str, frame: int, index: int, corner: Corner, block: Any, *records: bytes
) -> bytes:
    """The step "sample" or "find". The block has the `channels` that are segmented, and then any region."""
    analysis = plan.analysis(reader(corner, block, channels), reader(corner, block[:, -1:]))
    return Tiles(plan, analysis).step(step, frame, index, records)


def combine(plan: Plan, step: str, frame: int, index: int, records: list[bytes]) -> bytes:
    """The step "pool" or "join", which read no pixels."""
    return Tiles(plan).step(step, frame, index, records)


def paint(plan: Plan, layer: str, frame: int, index: int, core: Any, records: list[bytes]) -> NDArray[Any]:
    """A layer in a tile's core, as a chunk of one frame. `core` is its shape and its type."""
    (shape, dtype), joined = core, b"".join(records)
    tiles, size = Tiles(plan), int(np.prod(shape))
    labels = lib.convexcut_tiles_labels(tiles.handle, layer.encode(), frame, index, joined, len(joined), size=size)
    return np.asarray(labels, dtype).reshape(1, *shape)


def rows(plan: Plan, layer: str, frame: int, index: int, corner: Corner, blocks: list[Any], records: Any) -> Table:
    """The rows of what a tile has kept. The blocks are those of the image and of the region."""
    return Tiles(plan, plan.analysis(*(reader(corner, block) for block in blocks))).table(layer, frame, index, records)


def _no_pixels(_: tuple[slice, ...]) -> NDArray[Any]:
    raise RuntimeError("a step asked for pixels that its task was not given")


def warn(message: str) -> None:
    # On a cluster, only distributed.warn reaches the user's process.
    distributed = sys.modules.get("distributed")
    (warnings.warn if distributed is None else distributed.warn)(message, UserWarning)
