"""Joins the library's steps for the windows and the tiles into a graph."""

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
from ._frames import Tiling, allowed, colour_of, margins, ordered
from ._gate import gated
from ._table import joined
from ._tiles import Plan, combine, paint, reader, rows, segment_block


@dataclass(frozen=True, eq=False)
class Segmentation:
    """What `segment_full` will find. Compute the parts in one call, so that the image is segmented once."""

    labels: da.Array
    """What `segment` returns."""
    table: Delayed
    """A dict of arrays: the table of `convexcut.segment_full`, with a column "frame", from 0, under `time_axis`."""
    nuclei: da.Array | None = None
    """Under `cells`, the nuclei, each with the number of its cell."""
    spots: da.Array | None = None
    """The spots that were sought within cells or nuclei, with numbers of their own."""
    spots_table: Delayed | None = None
    """The table of those spots, with the column "parent"."""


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
        The masks may be chunked, and one frame serves for all. `segment_full` also gives the nuclei and the spots that
        lie within the objects.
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
    """Like `segment`, but returns a lazy table and any inner layers beside the labels."""
    channels = channel_axis, channel, channel_names
    graph = _Graph(array, spacing, *channels, time_axis, region, ignore, overlap, mode, options)
    nuclei, spots = (graph.labels(layer) if layer in graph.layers else None for layer in ("nuclei", "spots"))
    return Segmentation(graph.labels(), graph.table(), nuclei, spots, None if spots is None else graph.table("spots"))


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
        if isinstance(overlap, bool | np.bool_):
            raise TypeError(
                "overlap: here it is how far tiles reach past their chunks, in pixels. Objects that hide one another "
                "are not found in tiles; give the whole image to convexcut.segment"
            )
        # This reads a model's file here, since the workers may not see it.
        settings = _options.unpack(_options.pack({"mode": mode, "threads": 1} | options), with_unused=True)
        self._image, self._time_position = ordered("array", array, time_axis, channel_axis)
        image, ndim = self._image, self._image.ndim - 2
        check_channels(channel, channel_names, channel_axis)
        if channel is not None and (role := next(filter(settings.get, _options.ROLES), None)):
            raise ValueError(f"channel: leave it out, since {role} names the channel")
        self._region = allowed(region, ignore, image, self._time_position)
        sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
        channels = colour_of(image, channel_axis in (-1, np.ndim(array) - 1)), channel, channel_names
        grid = image.shape, image.chunksize[2:], margins(overlap, ndim)
        self._plan = Plan(*grid, sizes, settings, *channels, has_region=self._region is not None)
        self._tiling = Tiling(self._plan)
        self.layers: tuple[str, ...] = self._tiling.info.layers

        chosen = list(self._plan.analysis(reader((), None)).info.channels)
        frames = image if len(chosen) == image.shape[1] else image[:, chosen]
        frames = frames if self._region is None else da.concatenate([frames, self._region], axis=1)
        segment = partial(segment_block, self._plan, chosen)
        self._estimates = self._pooled(frames, segment)
        self._kept = self._joined(self._tiling.blocks(self._gated(frames)), segment)

    def labels(self, layer: str = "objects") -> da.Array:
        tiling, name, cores = self._tiling, f"convexcut-{layer}-{self._kept.name}", self._tiling.info.cores
        dtype = np.uint32 if len(tiling.everywhere) * math.prod(map(max, cores)) < 2**32 else np.uint64
        tasks = {}
        for t, index in tiling.everywhere:
            shape = [lengths[at] for lengths, at in zip(cores, tiling.places[index], strict=True)]
            near = [(self._kept.name, t, other) for other in tiling.tiles[index].neighbours]
            tasks[name, t, *tiling.places[index]] = (partial(paint, self._plan, layer, t, index, (shape, dtype)), near)
        graph, chunks = HighLevelGraph.from_collections(name, tasks, [self._kept]), ((1,) * len(self._image), *cores)
        labels = da.Array(graph, name, chunks, meta=np.empty((0,) * len(chunks), dtype))
        labels = labels.rechunk((self._image.chunks[0], *self._image.chunks[2:]))
        result: da.Array = labels[0] if self._time_position is None else da.moveaxis(labels, 0, self._time_position)
        return result

    def table(self, layer: str = "objects") -> Delayed:
        tiling, is_series = self._tiling, self._time_position is not None
        blocks = [tiling.blocks(self._gated(array)) for array in (self._image, self._region)]
        name, tasks = f"convexcut-table-{tokenize(layer, self._kept, blocks, is_series)}", {}
        for t, index in tiling.everywhere:
            tile, keys = tiling.tiles[index], [tiling.key(array, t, index) for array in blocks]
            near = [(self._kept.name, t, other) for other in tile.row_neighbours]
            tasks[f"{name}-part", t, index] = (partial(rows, self._plan, layer, t, index, tile.box_min), keys, near)
        return joined(name, tasks, [self._kept, *(it for it in blocks if it is not None)], is_series)

    def _gated(self, array: Any) -> Any:
        return array if array is None or not self._tiling.info.windows else gated(array, self._estimates)

    def _pooled(self, frames: Any, segment: Any) -> Any:
        """A lazy list with the record of each frame's estimates."""
        name, cuts = f"convexcut-estimate-{tokenize(frames, self._plan)}", self._tiling.info.windows
        windows = [frames[:, :, *cut].rechunk((1, *[-1] * (frames.ndim - 1))) for cut in cuts]
        tasks: dict[Any, Any] = {}
        for t in range(len(frames)):
            keys = [(f"{name}-window", t, index) for index in range(len(cuts))]
            for key, cut, window in zip(keys, cuts, windows, strict=True):
                task = partial(segment, "sample", t, key[2], [side.start for side in cut])
                tasks[key] = (task, (window.name, t, *[0] * (frames.ndim - 1)))
            tasks[name, t] = (partial(combine, self._plan, "pool", t, 0), keys)
        return da.Array(HighLevelGraph.from_collections(name, tasks, windows), name, ((1,) * len(frames),), object)

    def _joined(self, blocks: Any, segment: Any) -> Any:
        """A lazy array with the record of what each tile of each frame keeps."""
        tiling, token = self._tiling, tokenize(blocks, self._estimates)
        found, kept = f"convexcut-find-{token}", f"convexcut-join-{token}"
        tasks: dict[Any, Any] = {}
        for t, index in tiling.everywhere:
            tile, inputs = tiling.tiles[index], (tiling.key(blocks, t, index), (self._estimates.name, t))
            tasks[found, t, index] = (partial(segment, "find", t, index, tile.box_min), *inputs)
            tasks[kept, t, index] = (
                partial(combine, self._plan, "join", t, index),
                [(found, t, i) for i in tile.neighbours],
            )
        graph = HighLevelGraph.from_collections(kept, tasks, [blocks, self._estimates])
        return da.Array(graph, kept, ((1,) * len(self._image), (1,) * len(tiling.tiles)), object)
