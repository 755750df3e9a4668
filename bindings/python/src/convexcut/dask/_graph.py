"""Joins the tasks of the estimates and of the tiles into a graph."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.base import tokenize
from dask.delayed import Delayed
from dask.highlevelgraph import HighLevelGraph

from .. import _options
from .._arrays import Channel, Names, Spacing, check_channels, per_axis
from ._estimates import OVERLAP_WIDTHS, estimates
from ._frames import LEAST_REACH, Place, Tiling, allowed, chosen_channels, ordered
from ._gate import gated
from ._table import table_of, with_classes_and_confidences
from ._tiles import ONE_LAYER, Tile, TileSettings, classes_and_confidences, find, paint, settle


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment_full` will find. Compute the parts in one call, so that the image is segmented once."""

    labels: da.Array
    """What `segment` returns."""
    table: Delayed
    """A dict of arrays: the table of `convexcut.segment_full`, with a column "frame", from 0, under `time_axis`."""


def segment(
    array: Any,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    time_axis: int | None = None,
    region: Any = None,
    ignore: Any = None,
    overlap: int | Sequence[int] | None = None,
    **options: Any,
) -> da.Array:
    """Finds the convex objects of a chunked image, and returns lazy labels.

    The call reads no pixels, but for one corner if the last axis holds four channels, to see whether the fourth is
    transparency. Computing a frame begins with a few windows of it, to estimate object size and intensity.

    Parameters
    ----------
    array : Dask, Zarr or NumPy array
        2D or 3D, and perhaps an axis of channels and one of time.
    mode, spacing, channel_axis, channel, channel_names, region, ignore, **options
        As for `convexcut.segment`, but without the scribbles mode. Each task uses one thread unless `threads` is given.
        The masks may be chunked, and one frame serves for all. There is one layer of objects, so `cells` is refused,
        and so are `nuclei` and `spots` together.
    time_axis : int, optional
        The axis of frames, which are segmented one by one, each with its own estimates.
    overlap : int or sequence of int, optional
        How far each tile reaches past its chunk, in pixels along each spatial axis. By default it follows the size of
        the objects, up to half a chunk or 256 pixels (128 in 3D), whichever is more. Small chunks are segmented
        together, in tiles at least twice as wide as that.

    Returns
    -------
    labels : Dask array of the image's shape and chunks, without channels
        0 is background. Numbers are unique over all chunks and frames, but not consecutive. The type is uint32,
        or uint64 where the image has too many pixels to be sure of that.

    Examples
    --------
    >>> import convexcut
    >>> labels = segment(da.from_array(convexcut.sample(), chunks=256), overlap=96)
    >>> len(convexcut.nonconvex_objects(labels.compute()))
    0
    """
    channels = channel_axis, channel, channel_names
    return _Graph(array, spacing, *channels, time_axis, region, ignore, overlap, mode, options).labels()


def segment_full(
    array: Any,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    time_axis: int | None = None,
    region: Any = None,
    ignore: Any = None,
    overlap: int | Sequence[int] | None = None,
    **options: Any,
) -> Segmentation:
    """Like `segment`, but returns a lazy table beside the labels."""
    channels = channel_axis, channel, channel_names
    graph = _Graph(array, spacing, *channels, time_axis, region, ignore, overlap, mode, options)
    return Segmentation(graph.labels(), graph.table())


class _Graph:
    def __init__(
        self,
        array: Any,
        spacing: Spacing,
        channel_axis: int | None,
        channel: Channel,
        channel_names: Names,
        time_axis: int | None,
        region: Any,
        ignore: Any,
        overlap: int | Sequence[int] | None,
        mode: str,
        options: dict[str, Any],
    ) -> None:
        # This reads a model's file here, since the workers may not see it.
        settings = _options.unpack(_options.pack({"mode": mode, "threads": 1} | options), with_unused=True)
        if settings["mode"] == "scribbles":
            raise ValueError("mode: scribbles would train a different model in each chunk; segment a probability map")
        self._image, self._time_position = ordered("array", array, time_axis, channel_axis)
        frames, ndim = self._image, self._image.ndim - 2
        check_channels(channel, channel_names, channel_axis)
        choose = partial(chosen_channels, frames, channel_axis in (-1, np.ndim(array) - 1), names=channel_names)
        if (role := _only_role(settings, channel)) is None:
            self._channels = choose(channel, settings)
        else:
            try:
                self._channels = choose(settings[role], {})
            except ValueError as error:
                raise ValueError(str(error).replace("channel:", f"{role}:", 1)) from None
            settings[role] = "1"  # The tiles get no other channel.
        if len(self._channels) < frames.shape[1]:
            frames = frames[:, self._channels]
        self._region = allowed(region, ignore, frames, self._time_position)
        if self._region is not None:
            frames = da.concatenate([frames, self._region], axis=1)

        sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
        if isinstance(overlap, bool | np.bool_):
            raise TypeError(
                "overlap: here it is how far tiles reach past their chunks, in pixels. Objects that hide one another "
                "are not found in tiles; give the whole image to convexcut.segment"
            )
        if overlap is None:
            reach = _widest_overlap(frames.chunksize[2:], sizes, settings)
        else:
            reach = tuple(map(math.ceil, per_axis("overlap", overlap, ndim)))
        self._tiling = Tiling(frames, reach, [2 * depth for depth in reach])
        most = len(self._tiling.everywhere) * math.prod(map(max, self._tiling.cores))
        dtype = np.uint32 if most < 2**32 else np.uint64
        kinds = self._region is not None, time_axis is not None, math.prod(self._tiling.counts) == 1
        names = None if channel_names is None else [channel_names[own] for own in self._channels]
        self._given = TileSettings(self._tiling.image, reach, sizes, settings, dtype, *kinds, names)
        self._estimates = estimates(frames, self._given, overlap is not None)
        self._painted = self._tiles(self._gated(frames))

    def labels(self) -> da.Array:
        labels = self._painted.rechunk((self._image.chunks[0], *self._image.chunks[2:]))
        result: da.Array = labels[0] if self._time_position is None else da.moveaxis(labels, 0, self._time_position)
        return result

    def table(self) -> Delayed:
        given, labels = self._given, self._painted[:, np.newaxis]
        image, region = self._gated(self._image), self._gated(self._region)
        table = table_of(
            labels, image, self._channels, region, given.spacing, given.overlap, given.options, given.is_series
        )
        name, places = f"{table.key}-full", [(t, *place) for t, place in self._tiling.everywhere]
        tasks: dict[Any, Any] = {
            (f"{name}-part", *at): (classes_and_confidences, (self._settled, *at)) for at in places
        }
        tasks[name] = (with_classes_and_confidences, table.key, list(tasks))
        return Delayed(name, HighLevelGraph.from_collections(name, tasks, [table, self._painted]))

    def _gated(self, array: Any) -> Any:
        return array if array is None or self._given.is_whole_frame else gated(array, self._estimates)

    def _tiles(self, frames: Any) -> Any:
        """The labels of (t, [z], y, x).

        Tiles take turns by the parity of their place, like the squares of a chessboard but with 4 or 8 colours. Tiles
        of one colour never meet, so each waits for at most 3 or 7 rounds of neighbours, however large the image is.
        """
        tiling, dtype = self._tiling, self._given.dtype
        blocks = tiling.blocks(frames)
        token = tokenize(blocks, self._estimates)
        found, settled, painted = (f"convexcut-{step}-{token}" for step in ("find", "settle", "paint"))
        self._settled = settled

        def turn(place: Place) -> Place:
            return tuple(i % 2 for i in place)

        tasks: dict[Any, Any] = {}
        for number, (t, place) in enumerate(tiling.everywhere, start=1):
            # Tiles deal out the numbers in turn, which keeps them low without a count that all would wait for.
            this = Tile(*tiling.boxes(place), range(number, np.iinfo(dtype).max, len(tiling.everywhere)))
            near = list(tiling.near(place))
            earlier = [(settled, t, *other) for other in near if turn(other) < turn(place)]
            shared = (self._estimates.name, t)
            tasks[found, t, *place] = (partial(_call, find, this), shared, (blocks.name, t, 0, *place))
            tasks[settled, t, *place] = (partial(_call, settle, this), shared, (found, t, *place), *earlier)
            tasks[painted, t, *place] = (partial(_call, paint, this), shared, *((settled, t, *at) for at in near))
        graph = HighLevelGraph.from_collections(painted, tasks, dependencies=[blocks, self._estimates])
        chunks = ((1,) * len(frames), *tiling.cores)
        return da.Array(graph, painted, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _only_role(settings: dict[str, Any], channel: Channel) -> str | None:
    """Which of "nuclei" and "spots" is given a channel, if either is. What tiles cannot do raises ValueError."""
    roles = [role for role in _options.ROLES if settings.get(role)]
    if "cells" in roles or len(roles) > 1:
        raise ValueError(f"{roles[-1]}: {ONE_LAYER}")
    if roles and settings[roles[0]] in ("auto", "all"):
        raise ValueError(f"{roles[0]}: each tile could choose another channel; give the channel's number or name")
    if roles and channel is not None:
        raise ValueError(f"channel: leave it out, since {roles[0]} names the channel")
    return roles[0] if roles else None


def _call(step: Any, tile: Tile, settings: TileSettings, *inputs: Any) -> Any:
    return step(settings, tile, *inputs)


def _widest_overlap(chunk: tuple[int, ...], spacing: list[float] | None, settings: dict[str, Any]) -> tuple[int, ...]:
    """The limit of the automatic overlap. It shapes the graph, and so must be known before the estimates are."""
    model = settings.get("model")
    diameter = settings.get("diameter") or (model and model.diameter) or 0
    along_x = max(LEAST_REACH[len(chunk)], OVERLAP_WIDTHS * diameter * 2 ** (settings.get("coarser_scales") or 0))
    steps = spacing or [1.0] * len(chunk)
    return tuple(max(math.ceil(along_x * steps[-1] / step), side // 2) for step, side in zip(steps, chunk, strict=True))
