"""From a label image, of any tool, to a table, to grown objects and to outlines."""

import os
import warnings

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options
from ._arrays import Spacing, axis_index, labels_analysis
from ._results import Table


def measure(
    labels: ArrayLike,
    image: ArrayLike | None = None,
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    grow: float | str = 0,
    overlap: bool = False,
    stains: object = None,
    positive: str | None = None,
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
        As for `segment`. Rings end at the region's edge, and objects there count as touching the border.
    grow : float
        Also measures a ring of this width round each object, in pixels along x.
    overlap : bool
        The objects of a 2D image lie partly behind one another. Adds `hidden_share`, `whole_area` and `whole_diameter`.
    stains, positive
        As for `segment`. They add the optical densities of an RGB image's stains, and the column `positive`.

    Returns
    -------
    table : dict of arrays
        The columns of `segment_full`'s table, with a row for each object in the order of their numbers.

    Examples
    --------
    >>> table = measure([[7, 7, 0], [7, 7, 2]], [[1, 2, 0], [3, 4, 9]], spacing=0.5)
    >>> table["area"].tolist(), table["max_intensity_c1"].tolist()
    ([0.25, 1.0], [9.0, 4.0])
    """
    if image is None and channel_axis is not None:
        warnings.warn("channel_axis has no effect without an image.", stacklevel=2)
    options = {"grow": grow, "overlap": overlap, "stains": stains, "positive": positive, "threads": threads}
    return labels_analysis(labels, options, image, spacing, channel_axis, region, ignore).table()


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
    try:
        _options.pack({"grow": distance})
    except ValueError as error:
        raise ValueError(str(error).replace("grow", "distance", 1)) from None
    options = {"grow": distance, "threads": threads}
    return labels_analysis(labels, options, spacing=spacing, region=region, ignore=ignore).labels("grown")


def write_outlines(
    path: str | os.PathLike[str],
    labels: ArrayLike,
    image: ArrayLike | None = None,
    *,
    time_axis: int | None = None,
    overlap: bool = False,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    stains: object = None,
    positive: str | None = None,
) -> None:
    """Writes an outline for each object, in each of its slices, which covers its pixels exactly.

    A `path` that ends in .zip gets ROIs for ImageJ, and one that ends in .geojson or .json detections for QuPath.
    `time_axis` is the axis of frames, if `labels` has one. With `overlap`, the outlines include the parts that nearer
    objects hide. The detections carry the table that `measure` gives for the other arguments, and the class of the rule
    `positive`. An `image` cannot go with a `time_axis`.
    """
    if image is not None and time_axis is not None:
        raise ValueError("image: it cannot go with time_axis; write each frame by itself")
    objects = _native.array("labels", labels).owner
    if time_axis is not None:
        objects = np.moveaxis(objects, axis_index("time_axis", time_axis, objects.ndim), 0)
    options = {"overlap": overlap, "stains": stains, "positive": positive}
    analysis = labels_analysis(objects, options, image, spacing, channel_axis, is_series=time_axis is not None)
    analysis.write("outlines", path)
