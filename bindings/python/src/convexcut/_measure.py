"""From a label image, of any tool, to a table, to grown objects and to outlines."""

import os
from collections.abc import Sequence
from ctypes import c_double, c_size_t
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options
from ._image import Spacing, allowed, axis_index, new_image, per_axis
from ._native import Handle, lib
from ._results import Table, read_table

_FORMATS = {".zip": b"rois", ".geojson": b"geojson", ".json": b"geojson"}


def measure(
    labels: ArrayLike,
    image: ArrayLike | None = None,
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    grow: float = 0,
    threads: int | None = None,
) -> Table:
    """Measures the shape of each object, and its intensity in every channel.

    Parameters
    ----------
    labels : array of the shape (y, x) or (z, y, x)
        0 is background, and all pixels of one number are one object. Split a binary mask with `segment` first.
    image : array of that shape, and perhaps an axis of channels, optional
    spacing, channel_axis, threads
        As for `segment`. Lengths are in the unit of `spacing`.
    region, ignore : array, optional
        As for `segment`. Rings end at the edge, and it counts as a border.
    grow : float
        Also measures a ring of this width round each object, in pixels along x.

    Returns
    -------
    table : dict of arrays
        As that of `segment_full`, with a row for each object in the order of their numbers.

    Examples
    --------
    >>> table = measure([[7, 7, 0], [7, 7, 2]], [[1, 2, 0], [3, 4, 9]], spacing=0.5)
    >>> table["area"].tolist(), table["max_intensity_c1"].tolist()
    ([0.25, 1.0], [9.0, 4.0])
    """
    objects = _native.array("labels", labels).owner
    pixels = None if image is None else new_image(image, None, channel_axis)
    return measure_part(objects, pixels, spacing, allowed(region, ignore, objects.shape), grow, threads)


def grow(
    labels: ArrayLike,
    distance: float,
    *,
    spacing: Spacing = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    threads: int | None = None,
) -> NDArray[np.uint32]:
    """The objects with the rings of `measure`: each background pixel within `distance` joins the nearest object.

    `distance` is in pixels along x, and the other axes follow `spacing`.

    >>> grow([[1, 0, 0, 0, 0, 2]], 1).tolist()
    [[1, 1, 0, 0, 2, 2]]
    """
    objects = _native.array("labels", labels).owner
    try:
        _options.pack({"grow": distance})
    except ValueError as error:
        raise ValueError(str(error).replace("grow", "distance", 1)) from None
    table = _table(objects, None, spacing, allowed(region, ignore, objects.shape), distance, threads, None)
    if not _native.describe(_native.TableInfo, lib.convexcut_table_describe, table).has_grown:
        return np.array(objects, np.uint32)
    return _native.fetch(np.uint32, lib.convexcut_table_grown, table, size=objects.size).reshape(objects.shape)


def write_outlines(path: str | os.PathLike[str], labels: ArrayLike, *, time_axis: int | None = None) -> None:
    """Writes an outline for each object, in each of its slices, which covers its pixels exactly.

    A `path` that ends in .zip gets ROIs for ImageJ, and one that ends in .geojson or .json detections for QuPath.
    `time_axis` is the axis of frames, if `labels` has one.
    """
    place, objects = _native.path("path", path), _native.array("labels", labels).owner
    if (kind := _FORMATS.get(Path(path).suffix.lower())) is None:
        raise ValueError(f"path: {os.fspath(path)} must end in .zip, for ImageJ's ROIs, or in .geojson")
    if time_axis is not None:
        objects = np.moveaxis(objects, axis_index("time_axis", time_axis, objects.ndim), 0)
    lib.convexcut_write_outlines(_native.array("labels", objects), time_axis is not None, kind, place)


def measure_part(
    labels: NDArray[np.generic],
    image: Handle | None,
    spacing: Spacing,
    region: NDArray[np.bool_] | None,
    ring: float,
    threads: int | None,
    origin: Sequence[int] | None = None,
) -> Table:
    """The table of labels whose first pixel lies at `origin` in a larger image.

    It has that image's rows for the objects that lie at least `margins` inside the sides where it was cut.
    """
    table = read_table(_table(labels, image, spacing, region, ring, threads, origin))
    if image is None:
        table = {name: column for name, column in table.items() if "_intensity_c" not in name}
        table["mean_intensity"][:] = np.nan
    return table


def margins(ring: float, spacing: Sequence[float]) -> list[int]:
    """How far, along each axis, other pixels bear on an object's row."""
    return [2 * int(np.ceil(ring * spacing[-1] / step)) + 2 for step in spacing]


def _table(
    labels: NDArray[np.generic],
    image: Handle | None,
    spacing: Spacing,
    region: NDArray[np.bool_] | None,
    ring: float,
    threads: int | None,
    origin: Sequence[int] | None,
) -> Handle:
    settings, ndim = _options.pack({"grow": ring, "threads": threads}), labels.ndim
    if region is not None and ndim in (2, 3):
        # Only an image can carry a region.
        image = image or new_image(region[np.newaxis], None, 0)
        lib.convexcut_image_set_region(image, _native.array("region", region))
    sizes = None if spacing is None else (c_double * ndim)(*per_axis("spacing", spacing, ndim))
    corner = None if origin is None else (c_size_t * ndim)(*origin)
    return Handle("table", lib.convexcut_measure, _native.array("labels", labels), image, sizes, corner, settings)
