"""From arrays and their description to an image of the library."""

import operator
import warnings
from collections.abc import Sequence
from ctypes import c_double
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import Handle, lib

Spacing: TypeAlias = float | Sequence[float] | NDArray[Any] | None


def axis_index(name: str, axis: int, ndim: int) -> int:
    """An axis counted from 0, given one that may count from the end."""
    try:
        return range(ndim)[operator.index(axis)]
    except TypeError:
        raise TypeError(f"{name}: expected a whole number or None, not {axis!r}") from None
    except IndexError:
        raise ValueError(f"{name}: {axis} is out of range for an array of {ndim} axes") from None


def per_axis(name: str, values: Spacing, ndim: int) -> list[float]:
    """A positive number for each spatial axis, given those or one for all."""
    try:
        numbers = np.asarray(values, float)
        if numbers.shape in ((), (ndim,)) and np.all(np.isfinite(numbers) & (numbers > 0)):
            return [float(number) for number in np.broadcast_to(numbers, ndim)]
    except (TypeError, ValueError):
        pass
    raise ValueError(f"{name}: expected a positive number, or one for each of the {ndim} spatial axes, not {values!r}")


def ends_with_channels(shape: Sequence[int]) -> bool:
    """Whether the last axis is too short for the columns of an image. Files without axes are read by the same rule."""
    return len(shape) > 2 and shape[-3] > 4 and (shape[-1] <= 4 or shape[-1] ** 2 // 2 < min(shape[-3:-1]))


def new_image(
    image: ArrayLike, spacing: Spacing, channel_axis: int | None, scribbles: ArrayLike | None = None
) -> Handle:
    pixels = _native.array("image", image)
    if channel_axis is None:
        shape = pixels.shape[: pixels.ndim]
        if pixels.ndim in (3, 4) and (shape[-1] in (3, 4) or (shape[-1] > 1 and ends_with_channels(shape))):
            message = "image: its last axis is taken for x; pass channel_axis=-1 if it holds colours or channels"
            warnings.warn(message, stacklevel=3)
        handle = Handle("image", lib.convexcut_image_new, pixels)
    else:
        axis = axis_index("channel_axis", channel_axis, pixels.ndim)
        handle = Handle("image", lib.convexcut_image_with_channels, pixels, axis)
    if spacing is not None:
        sizes = per_axis("spacing", spacing, pixels.ndim - (channel_axis is not None))
        lib.convexcut_image_set_voxel_size(handle, (c_double * len(sizes))(*sizes), len(sizes))
    if scribbles is not None:
        lib.convexcut_image_set_scribbles(handle, _native.array("scribbles", scribbles))
    return handle
