"""Checks the arrays and keywords that the package's functions take, and makes an analysis of them."""

import operator
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._analysis import Analysis
from ._source import Source

Spacing: TypeAlias = float | str | Sequence[float] | NDArray[Any] | None
Channel: TypeAlias = int | str | None
Names: TypeAlias = Sequence[str] | None

TERMS = "voxel_size=spacing;axes=channel_axis"
"""The keywords that differ from the library's own names, for its notes and errors."""


def axis_index(name: str, axis: int, ndim: int) -> int:
    """An axis counted from 0, given one that may count from the end."""
    try:
        return range(ndim)[operator.index(axis)]
    except TypeError:
        raise TypeError(f"{name}: expected a whole number or None, not {axis!r}") from None
    except IndexError:
        raise ValueError(f"{name}: {axis} is out of range for an array of {ndim} axes") from None


def per_axis(name: str, values: Spacing, ndim: int) -> list[float]:
    """A positive number for each spatial axis. A single number serves for all axes."""
    try:
        numbers = np.asarray(values, float)
        if numbers.shape in ((), (ndim,)) and np.all(np.isfinite(numbers) & (numbers > 0)):
            return [float(number) for number in np.broadcast_to(numbers, ndim)]
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name}: expected a positive number, or one for each of the {ndim} spatial axes, not {values!r}")


def _calibrated(source: Source, spacing: Spacing, ndim: int) -> Source:
    """Gives a source the size of its pixels: numbers in any one unit, or text that ends in a unit."""
    if not (isinstance(spacing, str) and spacing[-1:].isalpha()):
        return source.set(voxel_size=None if spacing is None else per_axis("spacing", spacing, ndim))
    try:
        return source.set(voxel_size=spacing if "," in spacing else ",".join([spacing] * ndim))
    except ValueError:
        raise ValueError(f'spacing: expected positive lengths and a unit, as in "151nm", not {spacing!r}') from None


def check_channels(channel: Channel, names: Names, channel_axis: int | None) -> None:
    if not isinstance(channel, int | np.integer | str | None):
        raise TypeError(f'channel: expected a whole number, a name, "all" or None, not {channel!r}')
    for keyword, value in (("channel", channel), ("channel_names", names)):
        if value is not None and channel_axis is None:
            raise ValueError(f"{keyword}: give channel_axis too")
    if names is not None and (np.ndim(names) != 1 or not all(isinstance(name, str) for name in names)):
        raise TypeError(f"channel_names: expected a list with a name for each channel, not {names!r}")


def mask_source(name: str, values: ArrayLike, copy: bool = False) -> Source:
    pixels = _pixels(name, values, copy)
    return Source.of_array(name, pixels, _spatial_axes(name, pixels.ndim))


def new_analysis(
    image: ArrayLike,
    options: Mapping[str, Any],
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    scribbles: ArrayLike | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    copy: bool = False,
) -> Analysis:
    """An analysis of one image. With `copy`, the caller may change the arrays while the analysis lives."""
    check_channels(channel, channel_names, channel_axis)
    pixels = _pixels("image", image, copy)
    place = None if channel_axis is None else axis_index("channel_axis", channel_axis, pixels.ndim)
    axes = _spatial_axes("image", pixels.ndim - (place is not None))
    spatial = len(axes)
    if place is not None:
        axes = f"{axes[:place]}C{axes[place:]}"
    elif pixels.ndim == 3 and pixels.size and _may_end_with_channels(pixels.shape):
        message = "image: its last axis is taken for x; pass channel_axis=-1 if it holds colours or channels"
        warnings.warn(message, stacklevel=3)
    source = _calibrated(Source.of_array("image", pixels, axes), spacing, spatial).name_channels(channel_names)
    analysis = Analysis(source, options, terms=TERMS, channel=channel)
    return _with_masks(analysis, copy, scribbles=scribbles, region=region, ignore=ignore)


def labels_analysis(
    labels: ArrayLike,
    options: Mapping[str, Any],
    image: ArrayLike | None = None,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    is_series: bool = False,
) -> Analysis:
    """An analysis whose objects are `labels`. If `is_series`, their first axis is time."""
    objects = _pixels("labels", labels)
    axes = _spatial_axes("labels", objects.ndim - is_series)
    source = Source.of_array("labels", objects, "T" * is_series + axes)
    if image is None:
        analysis = Analysis(_calibrated(source.set(name="labels"), spacing, len(axes)), options, terms=TERMS)
    else:
        analysis = new_analysis(image, options, spacing, channel_axis, None if channel_axis is None else "all")
        if (shape := analysis.info.window.shape) != objects.shape:
            raise ValueError(f"image: its shape {shape} is not that of the labels, {objects.shape}")
    return _with_masks(analysis.attach("labels", source), False, region=region, ignore=ignore)


def _pixels(name: str, values: ArrayLike, copy: bool = False) -> NDArray[Any]:
    pixels: NDArray[Any] = _native.array(name, values).owner
    try:
        return pixels.copy() if copy else pixels
    except MemoryError as error:
        raise MemoryError(f"{name}: {error}") from None


def _spatial_axes(name: str, ndim: int) -> str:
    if ndim not in (2, 3):
        hint = "; pass channel_axis if one holds channels" * (name == "image" and ndim == 4)
        raise ValueError(f"{name}: expected 2 or 3 spatial axes, not {ndim}{hint}")
    return "ZYX"[-ndim:]


def _may_end_with_channels(shape: tuple[int, ...]) -> bool:
    return shape[-1] in (3, 4) or (shape[-1] > 1 and Source.of_shape(shape, None).info.axes[-1] in "CS")


def _with_masks(analysis: Analysis, copy: bool, **masks: ArrayLike | None) -> Analysis:
    for role, mask in masks.items():
        if mask is not None:
            analysis.attach(role, mask_source(role, mask, copy))
    return analysis
