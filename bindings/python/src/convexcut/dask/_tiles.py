"""The tasks for one tile: a chunk (its core) with the overlap round it.

`find` segments the tile and offers every object that reaches into the core, so both sides offer an object on a
border. `settle` drops or trims what earlier neighbours have already taken, and `paint` draws the chunk. An object is
thus the work of one tile, never a union of two, which keeps it convex.
"""

import sys
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._analysis import Analysis
from .._arrays import new_analysis
from .._box import Box
from .._results import Table
from .._segment import nonconvex_objects

ONE_LAYER = (
    "Dask gives one layer of objects, and would lose the nuclei or spots within them; "
    "call convexcut.segment_full for each frame or field, perhaps through dask.delayed"
)


@dataclass(frozen=True)
class Tile:
    core: Box
    extent: Box
    """The core with the widest overlap that the tile can have."""
    numbers: range
    """The numbers that this tile may give to its objects."""


@dataclass(frozen=True)
class Object:
    box: Box
    mask: NDArray[np.bool_]
    label: int = 0
    kind: int = 1
    """The object's class."""
    confidence: float = np.nan


@dataclass(frozen=True)
class TileSettings:
    """What the tiles of a frame share."""

    image: Box
    overlap: tuple[int, ...]
    spacing: list[float] | None
    options: dict[str, Any]
    dtype: type[np.unsignedinteger[Any]]
    has_region: bool = False
    """Whether the last channel of a block is where objects may lie."""
    is_series: bool = False
    is_whole_frame: bool = False
    """Whether a frame is one tile, which then makes its own estimates and gives its own notes."""
    channel_names: list[str] | None = None
    """The names of a block's channels, by which a model may ask for them."""
    periods: tuple[int, ...] | int = 1
    """The costs are computed on a coarser grid, and repeat exactly only under shifts by a multiple of these."""

    def is_blank(self, pixels: NDArray[Any]) -> bool:
        """Whether all pixels have one value. They then show no object, though the mask mode takes them for one."""
        return bool(np.all(pixels[: len(pixels) - self.has_region] == pixels.flat[0]))


def segmented(settings: TileSettings, pixels: NDArray[Any], **changes: Any) -> Analysis:
    """`pixels` has the axes (c, [z], y, x), and only the channels to segment."""
    channels, region = (pixels[:-1], pixels[-1]) if settings.has_region else (pixels, None)
    options, names = settings.options | changes, settings.channel_names
    analysis = new_analysis(channels, options, settings.spacing, 0, "all", names, region=region)
    analysis.set(columns="basic").segment()
    # A model of cells asks for them without any option, so the graph could not refuse it.
    if "nuclei" in analysis.info.layers:
        raise ValueError(f"model: it finds cells, but {ONE_LAYER}")
    return analysis


def find(settings: TileSettings, tile: Tile, block: Any) -> list[Object]:
    """The objects that reach into the core. `block` has the axes (t, c, [z], y, x), and one frame."""
    extent = tile.core.widened(settings.overlap, tile.extent)
    aligned = np.maximum(np.subtract(extent.low, np.mod(extent.low, settings.periods)), tile.extent.low)
    extent = Box(tuple(aligned.tolist()), extent.high)
    pixels, tile = block[0][slice(None), *extent.within(tile.extent)], replace(tile, extent=extent)
    if settings.has_region and not pixels[-1].any():
        return []
    if settings.is_whole_frame and settings.is_series and settings.is_blank(pixels):
        return []
    analysis = segmented(settings, pixels, drop_border=False)
    labels, table = analysis.labels(), analysis.table()
    for note in analysis.notes() if settings.is_whole_frame else ():
        warn(note)
    dropped = _on_edge(labels, pixels[-1] != 0) if settings.has_region and settings.options["drop_border"] else set()
    axes = "zyx"[-labels.ndim :]
    lows, highs = (np.stack([table[f"box_{end}_{axis}"] for axis in axes], 1) for end in ("min", "max"))
    inner_sides = ~tile.extent.sides_on(settings.image)
    objects, too_wide = [], False
    for label in np.unique(labels[tile.core.within(tile.extent)]):
        if label == 0 or label in dropped:
            continue
        box = Box(*(tuple((corner[label - 1] + tile.extent.low).tolist()) for corner in (lows, highs)))
        crosses = np.less(box.low, tile.core.low) | np.greater(box.high, tile.core.high)
        too_wide |= bool(np.any(crosses & np.greater(box.shape, settings.overlap)))
        if settings.options["drop_border"] and np.any(
            box.sides_on(settings.image) & np.greater(settings.image.shape, 1)
        ):
            continue
        # An object that the tile cuts short is left to the tile that has its middle, and so sees more of it.
        middle = np.add(box.low, box.high) // 2
        elsewhere = np.any((middle < tile.core.low) | (middle >= tile.core.high))
        if not (elsewhere and np.any(box.sides_on(tile.extent) & inner_sides)):
            kind, confidence = (table[name][label - 1] for name in ("class", "confidence"))
            objects.append(Object(box, labels[box.within(tile.extent)] == label, 0, kind, confidence))
    if too_wide:
        warn(
            f"overlap: an object on a chunk's border is wider than {settings.overlap} pixels, and may be cut; raise it"
        )
    return objects


def settle(settings: TileSettings, tile: Tile, offered: list[Object], *earlier: list[Object]) -> list[Object]:
    """Numbers the offered objects, but for those that an earlier neighbour has already taken."""
    taken = _draw(tile.extent, earlier, settings.dtype) != 0
    fitted = (_fit(settings, offer, taken[offer.box.within(tile.extent)]) for offer in offered)
    return [replace(kept, label=tile.numbers[i]) for i, kept in enumerate(filter(None, fitted))]


def paint(settings: TileSettings, tile: Tile, *settled: list[Object]) -> NDArray[Any]:
    """The chunk's labels, from the objects of this tile and its neighbours."""
    return _draw(tile.core, settled, settings.dtype)[np.newaxis]


def classes_and_confidences(settled: list[Object]) -> Table:
    """The columns that cannot be measured from the labels."""
    return {
        "label": np.array([item.label for item in settled], np.int64),
        "class": np.array([item.kind for item in settled], np.int64),
        "confidence": np.array([item.confidence for item in settled], np.float64),
    }


def _on_edge(labels: NDArray[Any], region: NDArray[np.bool_]) -> set[int]:
    """The objects that have a pixel beside one outside the region."""
    found = set()
    for axis in range(labels.ndim):
        numbers, inside = np.moveaxis(labels, axis, 0), np.moveaxis(region, axis, 0)
        found |= {*np.unique(numbers[1:][~inside[:-1]]), *np.unique(numbers[:-1][~inside[1:]])}
    return found


def _draw(area: Box, groups: tuple[list[Object], ...], dtype: type[np.generic]) -> NDArray[Any]:
    labels: NDArray[Any] = np.zeros(area.shape, dtype)
    for group in groups:
        for item in group:
            if part := item.box.common(area):
                labels[part.within(area)][item.mask[part.within(item.box)]] = item.label
    return labels


def _fit(settings: TileSettings, offer: Object, taken: NDArray[np.bool_]) -> Object | None:
    """The object without the taken pixels, or None if a neighbour has taken most of it.

    The object is cut along a straight line (a flat surface in 3D), since a convex set stays convex within a half-space.
    """
    contested = offer.mask & taken
    if not contested.any():
        return offer
    if 2 * contested.sum() > offer.mask.sum():
        return None
    points, lost = np.argwhere(offer.mask), np.argwhere(contested)
    normal = lost.mean(0) - points.mean(0)
    points = points[points @ normal < (lost @ normal).min() - 1e-6]
    if len(points) < max(offer.mask.sum() / 3, settings.options.get("min_size") or 0):
        return None
    mask = _middle_component(points, offer.mask.shape)
    # On a grid the cut can detach a thin tip, which may lie in the hull of the rest.
    before, after = (len(nonconvex_objects(m, directions=settings.options["directions"])) for m in (offer.mask, mask))
    return None if after > before else replace(offer, mask=mask)


def _middle_component(points: NDArray[np.intp], shape: tuple[int, ...]) -> NDArray[np.bool_]:
    """The connected part of `points` that is nearest to their centroid."""
    allowed, reached = np.zeros(shape, bool), np.zeros(shape, bool)
    allowed[tuple(points.T)] = True
    reached[tuple(points[np.square(points - points.mean(0)).sum(1).argmin()])] = True
    count = 0
    while count < (count := int(reached.sum())):
        for axis in range(len(shape)):
            grown, inside = np.moveaxis(reached, axis, 0), np.moveaxis(allowed, axis, 0)
            grown[1:] |= grown[:-1] & inside[1:]
            grown[:-1] |= grown[1:] & inside[:-1]
    return reached


def warn(message: str) -> None:
    # On a cluster, only distributed.warn reaches the user's process.
    distributed = sys.modules.get("distributed")
    (warnings.warn if distributed is None else distributed.warn)(message, UserWarning)
