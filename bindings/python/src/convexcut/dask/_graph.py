"""Cuts an image into tiles, and joins their tasks into a graph."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import dask.array as da
import numpy as np
from dask.array.overlap import overlap_internal
from dask.base import is_dask_collection, tokenize
from dask.highlevelgraph import HighLevelGraph

from .. import _options
from .._image import Spacing, axis_index, per_axis
from ._survey import survey
from ._tiles import Box, Plan, Tile, find, paint, settle

OVERLAP_WIDTHS = 3
"""The automatic overlap, in widths of a large object: one for the object, and the rest for the filters round it."""

Place = tuple[int, ...]


def segment(
    array: Any,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    time_axis: int | None = None,
    overlap: int | Sequence[int] | None = None,
    **options: Any,
) -> da.Array:
    """Finds the convex objects of a chunked image, and returns lazy labels.

    The call itself reads a few windows, to estimate object size and intensity scale once for the whole image.

    Parameters
    ----------
    array : Dask, Zarr or NumPy array
        2D or 3D, and perhaps an axis of channels and one of time.
    mode, spacing, channel_axis, **options
        As for `convexcut.segment`, but without the scribbles mode. Each task uses one thread unless `threads` is given.
    time_axis : int, optional
        The axis of frames, which are segmented one by one.
    overlap : int or sequence of int, optional
        How far each tile reaches past its chunk, in pixels along each spatial axis. By default it follows the size of
        the objects. Small chunks are segmented together, in tiles at least twice as wide as this.

    Returns
    -------
    labels : Dask array of the image's shape and chunks, without channels
        0 is background. Numbers are unique over all chunks and frames, but not consecutive. The type is uint32,
        or uint64 where the image has too many pixels to be sure of that.

    Examples
    --------
    >>> import convexcut
    >>> labels = segment(da.from_array(convexcut.sample(), chunks=256))
    >>> len(convexcut.nonconvex_objects(labels.compute()))
    0
    """
    options = {"mode": mode, "threads": 1} | options
    if _options.unpack(_options.pack(options))["mode"] == "scribbles":
        raise ValueError("mode: scribbles would train a different model in each chunk; segment a probability map")
    frames, time_position = _frames(array, time_axis, channel_axis)
    ndim = frames.ndim - 2
    sizes = None if spacing is None else per_axis("spacing", spacing, ndim)
    reach = None if overlap is None else per_axis("overlap", overlap, ndim)

    settings, width = survey(frames, sizes, options)
    diameter = (settings.get("diameter") or 0) * 2 ** (settings.get("coarser_scales") or 0)
    in_x = [sizes[-1] / size for size in sizes] if sizes else [1.0] * ndim
    periods = [_period(diameter * ratio) for ratio in in_x]
    if reach is None:
        along_x = OVERLAP_WIDTHS * max(width, diameter, 1)
        reach = [_round_up(along_x * ratio, period) for ratio, period in zip(in_x, periods, strict=True)]
    depths, chunks = tuple(map(math.ceil, reach)), (frames.chunks[0], *frames.chunks[2:])
    frames = frames.rechunk((1, -1, *map(_cores, frames.chunks[2:], depths, periods)))

    most = math.prod(frames.numblocks) * math.prod(frames.chunksize[2:])
    plan = Plan(Box((0,) * ndim, frames.shape[2:]), depths, sizes, settings, np.uint32 if most < 2**32 else np.uint64)
    labels = _labels(frames, plan).rechunk(chunks)
    result: da.Array = labels[0] if time_position is None else da.moveaxis(labels, 0, time_position)
    return result


def _frames(array: Any, time_axis: int | None, channel_axis: int | None) -> tuple[Any, int | None]:
    """The image with the axes (t, c, [z], y, x), and the place of time among the axes of its labels."""
    if is_dask_collection(array):
        image = da.asarray(array)
    else:
        image = da.from_array(array, chunks=getattr(array, "chunks", None) or "8MiB")
    time = None if time_axis is None else axis_index("time_axis", time_axis, image.ndim)
    channel = None if channel_axis is None else axis_index("channel_axis", channel_axis, image.ndim)
    if time is not None and time == channel:
        raise ValueError("time_axis: it is the same axis as channel_axis")
    space = [axis for axis in range(image.ndim) if axis not in (time, channel)]
    if len(space) not in (2, 3):
        raise ValueError(f"array: expected 2 or 3 spatial axes, not {len(space)}; see time_axis and channel_axis")
    if math.isnan(image.size):
        raise ValueError("array: the sizes of its chunks are unknown; call compute_chunk_sizes() first")
    if image.size == 0:
        raise ValueError(f"array: it has no pixels; its shape is {image.shape}")
    ordered = image.transpose([axis for axis in (time, channel, *space) if axis is not None])
    frames = ordered[tuple(np.newaxis if axis is None else slice(None) for axis in (time, channel))]
    return frames, None if time is None else time - (channel is not None and channel < time)


def _period(diameter: float) -> int:
    """The costs are computed on a coarser grid, and repeat exactly only under shifts by a multiple of this."""
    return 1 << math.ceil(math.log2(max(64, 4 * diameter)))


def _round_up(length: float, step: int) -> int:
    return math.ceil(length / step) * step


def _cores(chunks: tuple[int, ...], depth: int, period: int) -> tuple[int, ...]:
    """The chunks along one axis, at least twice as wide as the overlap, so that only neighbouring tiles meet."""
    size = _round_up(max(*chunks, 2 * depth), math.gcd(depth, period))
    full = max(sum(chunks) - depth, 0) // size
    return (size,) * full + (sum(chunks) - full * size,)


def _labels(frames: Any, plan: Plan) -> Any:
    """The labels of (t, [z], y, x).

    Tiles take turns by the parity of their place, like the squares of a chessboard but with 4 or 8 colours. Tiles of
    one colour never meet, so each waits for at most 3 or 7 rounds of neighbours, however large the image is.
    """
    counts = frames.numblocks[2:]
    depths = [depth if count > 1 else 0 for depth, count in zip(plan.overlap, counts, strict=True)]
    blocks = overlap_internal(frames, dict(enumerate([0, 0, *depths])))
    edges = [[0, *itertools.accumulate(chunks)] for chunks in frames.chunks[2:]]
    token = tokenize(blocks, plan.overlap, plan.spacing, plan.settings)
    found, settled, painted = (f"convexcut-{step}-{token}" for step in ("find", "settle", "paint"))

    def near(place: Place) -> Iterator[Place]:
        return itertools.product(*(range(max(i - 1, 0), min(i + 2, n)) for i, n in zip(place, counts, strict=True)))

    def turn(place: Place) -> Place:
        return tuple(i % 2 for i in place)

    def tile(place: Place, numbers: range) -> Tile:
        low, high = (np.array([edge[i + end] for edge, i in zip(edges, place, strict=True)]) for end in (0, 1))
        extent = np.clip([low - depths, high + depths], 0, plan.image.high)
        return Tile(Box(tuple(low.tolist()), tuple(high.tolist())), Box(*map(tuple, extent.tolist())), numbers)

    tasks: dict[Any, Any] = {}
    everywhere = list(itertools.product(range(len(frames)), itertools.product(*map(range, counts))))
    for number, (t, place) in enumerate(everywhere, start=1):
        # Tiles deal out the numbers in turn, which keeps them low without a count that all would wait for.
        this = tile(place, range(number, np.iinfo(plan.dtype).max, len(everywhere)))
        earlier = [(settled, t, *other) for other in near(place) if turn(other) < turn(place)]
        tasks[found, t, *place] = (partial(find, plan, this), (blocks.name, t, 0, *place))
        tasks[settled, t, *place] = (partial(settle, plan, this), (found, t, *place), *earlier)
        tasks[painted, t, *place] = (partial(paint, plan, this), *((settled, t, *other) for other in near(place)))
    graph = HighLevelGraph.from_collections(painted, tasks, dependencies=[blocks])
    chunks = (frames.chunks[0], *frames.chunks[2:])
    return da.Array(graph, painted, chunks, meta=np.empty((0,) * len(chunks), plan.dtype))
