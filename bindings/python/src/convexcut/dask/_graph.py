"""Joins the tasks of the survey and of the tiles into a graph. Building it reads no pixel."""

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
from .._image import Spacing, channel_index, per_axis
from ._frames import LEAST_ROOM, Place, Tiling, allowed, ordered
from ._gate import gated
from ._survey import OVERLAP_WIDTHS, survey
from ._table import table_of, with_verdicts
from ._tiles import Plan, Tile, find, paint, settle, verdicts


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
    channel: int | None = None,
    time_axis: int | None = None,
    region: Any = None,
    ignore: Any = None,
    overlap: int | Sequence[int] | None = None,
    **options: Any,
) -> da.Array:
    """Finds the convex objects of a chunked image, and returns lazy labels.

    The call reads nothing. Computing begins with a few windows, to estimate object size and intensity scale once.

    Parameters
    ----------
    array : Dask, Zarr or NumPy array
        2D or 3D, and perhaps an axis of channels and one of time.
    mode, spacing, channel_axis, channel, region, ignore, **options
        As for `convexcut.segment`, but without the scribbles mode. Each task uses one thread unless `threads` is given.
        The masks may be chunked, and one frame serves for all.
    time_axis : int, optional
        The axis of frames, which are segmented one by one.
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
    return _Graph(array, spacing, channel_axis, channel, time_axis, region, ignore, overlap, mode, options).labels()


def segment_full(
    array: Any,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: int | None = None,
    time_axis: int | None = None,
    region: Any = None,
    ignore: Any = None,
    overlap: int | Sequence[int] | None = None,
    **options: Any,
) -> Segmentation:
    """Like `segment`, but returns a lazy table beside the labels."""
    graph = _Graph(array, spacing, channel_axis, channel, time_axis, region, ignore, overlap, mode, options)
    return Segmentation(graph.labels(), graph.table())


class _Graph:
    def __init__(
        self,
        array: Any,
        spacing: Spacing,
        channel_axis: int | None,
        channel: int | None,
        time_axis: int | None,
        region: Any,
        ignore: Any,
        overlap: int | Sequence[int] | None,
        mode: str,
        options: dict[str, Any],
    ) -> None:
        # This reads a model's file here, since the workers may not see it.
        settings = _options.unpack(_options.pack({"mode": mode, "threads": 1} | options), with_idle=True)
        if settings["mode"] == "scribbles":
            raise ValueError("mode: scribbles would train a different model in each chunk; segment a probability map")
        self._image, self._time_position = ordered("array", array, time_axis, channel_axis)
        frames, ndim = self._image, self._image.ndim - 2
        self._channel = channel_index(channel, None if channel_axis is None else frames.shape[1])
        if self._channel is not None:
            frames = frames[:, self._channel : self._channel + 1]
        self._region = allowed(region, ignore, frames, self._time_position)
        if self._region is not None:
            frames = da.concatenate([frames, self._region], axis=1)

        sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
        if overlap is None:
            room = _room(frames.chunksize[2:], sizes, settings)
        else:
            room = tuple(map(math.ceil, per_axis("overlap", overlap, ndim)))
        self._tiling = Tiling(frames, room, [2 * depth for depth in room])
        most = len(self._tiling.everywhere) * math.prod(map(max, self._tiling.cores))
        dtype = np.uint32 if most < 2**32 else np.uint64
        self._draft = Plan(self._tiling.image, room, sizes, settings, dtype, self._region is not None)
        self._plan = survey(frames, self._draft, keep_overlap=overlap is not None)
        self._painted = self._tiles(gated(frames, self._plan))

    def labels(self) -> da.Array:
        labels = self._painted.rechunk((self._image.chunks[0], *self._image.chunks[2:]))
        result: da.Array = labels[0] if self._time_position is None else da.moveaxis(labels, 0, self._time_position)
        return result

    def table(self) -> Delayed:
        plan, labels, is_series = self._draft, self._painted[:, np.newaxis], self._time_position is not None
        image, region = (None if part is None else gated(part, self._plan) for part in (self._image, self._region))
        table = table_of(labels, image, region, plan.spacing, plan.overlap, plan.settings, is_series)
        name, places = f"{table.key}-full", [(t, *place) for t, place in self._tiling.everywhere]
        tasks: dict[Any, Any] = {(f"{name}-part", *place): (verdicts, (self._settled, *place)) for place in places}
        tasks[name] = (partial(with_verdicts, self._channel), table.key, list(tasks))
        return Delayed(name, HighLevelGraph.from_collections(name, tasks, [table, self._painted]))

    def _tiles(self, frames: Any) -> Any:
        """The labels of (t, [z], y, x).

        Tiles take turns by the parity of their place, like the squares of a chessboard but with 4 or 8 colours. Tiles
        of one colour never meet, so each waits for at most 3 or 7 rounds of neighbours, however large the image is.
        """
        tiling, plan, dtype = self._tiling, self._plan.key, self._draft.dtype
        blocks = tiling.blocks(frames)
        token = tokenize(blocks, plan)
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
            tasks[found, t, *place] = (partial(_call, find, this), plan, (blocks.name, t, 0, *place))
            tasks[settled, t, *place] = (partial(_call, settle, this), plan, (found, t, *place), *earlier)
            tasks[painted, t, *place] = (partial(_call, paint, this), plan, *((settled, t, *other) for other in near))
        graph = HighLevelGraph.from_collections(painted, tasks, dependencies=[blocks, self._plan])
        chunks = ((1,) * len(frames), *tiling.cores)
        return da.Array(graph, painted, chunks, meta=np.empty((0,) * len(chunks), dtype))


def _call(step: Any, tile: Tile, plan: Plan, *inputs: Any) -> Any:
    return step(plan, tile, *inputs)


def _room(chunk: tuple[int, ...], spacing: list[float] | None, settings: dict[str, Any]) -> tuple[int, ...]:
    """The most that the automatic overlap can be. It shapes the graph, and so cannot wait for the survey."""
    model = settings.get("model")
    diameter = settings.get("diameter") or (model and model.diameter) or 0
    along_x = max(LEAST_ROOM[len(chunk)], OVERLAP_WIDTHS * diameter * 2 ** (settings.get("coarser_scales") or 0))
    steps = spacing or [1.0] * len(chunk)
    return tuple(max(math.ceil(along_x * steps[-1] / step), side // 2) for step, side in zip(steps, chunk, strict=True))
