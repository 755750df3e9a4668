"""The functions of the C API, as Python calls them. Each is declared from the header when it is first used.

The header's rules for all functions become these:

- A failed call raises an exception.
- A last parameter `out` is left out, and becomes the result: a `Handle`, or a copy of the library's struct.
- So do the last parameters `buffer, capacity, count`, as text or an array. The keyword `size` says how many values
  there can be at most, which saves asking for their count.
"""

import ctypes
import itertools
import os
import threading
import weakref
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_size_t, c_ssize_t
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _header, _library
from ._header import CONSTANTS, TYPES

Array = TYPES["convexcut_array"]
ProgressCallback = TYPES["convexcut_progress_callback"]
ReadCallback = TYPES["convexcut_read_callback"]

ALL_FRAMES = c_size_t(-1).value

_EXCEPTIONS: dict[int, type[Exception]] = {
    CONSTANTS["ERROR_INVALID_ARGUMENT"]: ValueError,
    CONSTANTS["ERROR_TOO_LARGE"]: MemoryError,
    CONSTANTS["ERROR_IO"]: OSError,
    CONSTANTS["ERROR_FORMAT"]: ValueError,
}

callback_errors = threading.local()
"""An exception cannot cross a C callback, so it waits here, as `pending`, until the library's call has failed."""


class Library:
    def __init__(self) -> None:
        self._loaded = _library.load(CONSTANTS["ABI_VERSION"])

    def __getattr__(self, name: str) -> Callable[..., Any]:
        result, parameters = _header.function(name)
        function: Any = self._loaded[name]
        function.restype, function.argtypes = result.ctype, [parameter.ctype for parameter in parameters]
        if result.base == "convexcut_status":
            function.errcheck = _check
        call: Callable[..., Any] = function
        names = [parameter.name for parameter in parameters]
        if names[-1:] == ["out"]:
            call = partial(_with_output, function, parameters[-1].base)
        elif names[-3:] == ["buffer", "capacity", "count"]:
            call = partial(_with_buffer, function, parameters[-3])
        setattr(self, name, call)
        return call


lib = Library()


class Handle:
    """Owns an object of the library. Pass the handle where C takes the pointer."""

    def __init__(self, pointer: Any, free: Callable[[Any], None]) -> None:
        self._as_parameter_ = pointer
        # The object is not freed at exit, when another thread may still be using it.
        weakref.finalize(self, free, pointer).atexit = False


def _check(status: int, *_: object) -> None:
    pending = vars(callback_errors).pop("pending", None)
    if status != CONSTANTS["OK"]:
        raise pending or _EXCEPTIONS.get(status, RuntimeError)(lib.convexcut_last_error().decode())


def _with_output(function: Callable[..., None], kind: str, *arguments: object) -> Any:
    out = POINTER(TYPES[kind])()
    handle = None if hasattr(TYPES[kind], "_fields_") else Handle(out, getattr(lib, f"{kind}_free"))
    function(*arguments, byref(out))
    return handle or copied(out.contents)


def _with_buffer(function: Callable[..., None], buffer: _header.Variable, *arguments: object, size: int = -1) -> Any:
    count = c_size_t()
    if size < 0:
        function(*arguments, None, 0, byref(count))
        size = count.value
    values = np.empty(size, TYPES[buffer.base])
    function(*arguments, values.ctypes.data_as(buffer.ctype), size, byref(count))
    if buffer.base == "char":
        return values[: count.value - 1].tobytes().decode()
    return values if count.value == size else values[: count.value].copy()


def copied(struct: Any) -> SimpleNamespace:
    """A struct's fields, with strings and tuples. A pointer to numbers stays one, so read it before the next call."""

    def convert(value: Any) -> Any:
        if type(value) is POINTER(c_char_p):
            texts: Any = value
            return tuple(map(bytes.decode, itertools.takewhile(lambda text: text is not None, texts)))
        if isinstance(value, ctypes.Array):
            return tuple(value[: getattr(struct, "ndim", None)])
        return value.decode() if isinstance(value, bytes) else value

    return SimpleNamespace(**{name: convert(getattr(struct, name)) for name, _ in struct._fields_})


def text(name: str, value: object) -> bytes:
    if "\0" in str(value):
        raise ValueError(f"{name}: {value!r} holds a NUL character")
    return str(value).encode(errors="replace")


def path(name: str, value: str | os.PathLike[str]) -> bytes:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name}: expected a path, not {type(value).__name__}")
    if b"\0" in (encoded := os.fsencode(value)):
        raise ValueError(f"{name}: {value!r} holds a NUL character")
    return encoded


def array(name: str, values: ArrayLike) -> Any:
    """Describes `values` to the library, and keeps them as `owner`. Only an unusual type or byte order is copied."""
    if np.ma.is_masked(values):
        raise ValueError(f"{name}: fill the masked values first, as with numpy.ma.filled")
    try:
        data = np.asarray(values)
    except ValueError as cause:
        raise ValueError(f"{name}: {cause}") from None
    if data.dtype.kind not in "buif":
        raise TypeError(f"{name}: expected an array of real numbers, not of {data.dtype}")
    data = data.astype(data.dtype.newbyteorder("=") if data.itemsize <= 8 else np.float64, copy=False)
    shape, strides = (c_size_t * data.ndim)(*data.shape), (c_ssize_t * data.ndim)(*data.strides)
    description = Array(data.ctypes.data, CONSTANTS[data.dtype.name.upper()], data.ndim, shape, strides)
    description.owner = data
    return description
