"""Pixels for the library to read: an array in memory, an array that is read part by part, or a file."""

import math
import os
from collections.abc import Callable, Sequence
from ctypes import c_size_t
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._native import Handle, lib

Reader = Callable[[tuple[slice, ...]], ArrayLike]
"""Gives a part of an array, as indexing with a slice for each axis does."""


class Source:
    """`axes` has a letter for each axis, as in "TZYX". With names between commas, or None, the library guesses."""

    def __init__(self, handle: Handle, *lent: object) -> None:
        """The library goes on using the objects in `lent`, so the source keeps them alive."""
        self.handle, self._lent = handle, lent

    @classmethod
    def of_array(cls, name: str, values: ArrayLike, axes: str | None) -> Self:
        pixels = _native.array(name, values)
        return cls._new(pixels, axes, _native.ReadCallback())

    @classmethod
    def lazy(cls, name: str, shape: Sequence[int], axes: str | None, read: Reader) -> Self:
        last_part: list[Any] = []

        def on_read(first: Any, count: Any, part: Any, _: object) -> int:
            try:
                cuts = tuple(slice(first[axis], first[axis] + count[axis]) for axis in range(len(shape)))
                last_part[:] = [found := _native.array(name, read(cuts))]
                if found.owner.shape != tuple(count[: len(shape)]):
                    raise ValueError(f"{name}: its shape is no longer {tuple(shape)}")
                part[0].data, part[0].dtype, part[0].strides = found.data, found.dtype, found.strides
            except BaseException as error:  # noqa: BLE001 (the library's call raises it)
                _native.callback_errors.pending = error
                return 1
            return 0

        outline = _native.Array(ndim=len(shape), shape=(c_size_t * len(shape))(*shape))
        return cls._new(outline, axes, _native.ReadCallback(on_read))

    @classmethod
    def of_shape(cls, shape: Sequence[int], axes: str | None) -> Self:
        """A blank image that takes no memory, for asking the library about axes and channels."""
        return cls.of_array("image", np.broadcast_to(np.uint8(0), shape), axes)

    @classmethod
    def open(cls, path: str | os.PathLike[str], series: int | None = None) -> Self:
        """`series` is an index of `info.series`."""
        if series is None:
            return cls(lib.convexcut_source_open(_native.path("path", path), None))
        return cls(lib.convexcut_source_open_series(_native.path("path", path), None, series))

    @classmethod
    def _new(cls, pixels: Any, axes: str | None, callback: Any) -> Self:
        letters = None if axes is None else _native.text("axes", axes)
        return cls(lib.convexcut_source_new(pixels, letters, callback, None), pixels, callback)

    def set(self, **settings: object) -> Self:
        """Takes the names of convexcut_source_set, and skips those whose value is None."""
        for name, value in settings.items():
            if value is not None:
                text = ",".join(map(str, np.ravel(value))) if isinstance(value, list | np.ndarray) else value
                lib.convexcut_source_set(self.handle, name.encode(), _native.text(name, text))
        return self

    def add_level(self, level: "Source") -> None:
        """Gives the source the next smaller level of its pyramid."""
        lib.convexcut_source_add_level(self.handle, level.handle)
        self._lent += (level,)

    def name_channels(self, names: Sequence[str] | None) -> Self:
        if names is None:
            return self
        if len(names) != self.info.channels:
            raise ValueError(f"channel_names: the list has {len(names)} names, for {self.info.channels} channels")
        return self.set(channel_names="\n".join(name.replace("\n", " ") for name in names))

    @property
    def info(self) -> Any:
        """What the library has made of the source, with the fields of convexcut_source_info."""
        return lib.convexcut_source_describe(self.handle)

    def level(self, level: int) -> "Source":
        """One level of the pyramid. Level 0 has the full size."""
        return Source(lib.convexcut_source_level(self.handle, level), *self._lent)

    def read(self, frame: int, channel: int, spans: Sequence[range]) -> NDArray[np.float64]:
        """A box of one channel of one frame, both counted from 0."""
        low, high = (
            (c_size_t * len(spans))(*ends) for ends in zip(*((it.start, it.stop) for it in spans), strict=True)
        )
        shape = [len(span) for span in spans]
        values = lib.convexcut_source_read_window(self.handle, frame, channel, low, high, size=math.prod(shape))
        return np.reshape(values, shape)
