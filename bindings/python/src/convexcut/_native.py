"""The C API of include/convexcut.h, as ctypes sees it. A call that fails raises an exception.

A struct may leave out the last fields of its C namesake. tests/test_header.py compares this file with the header.
"""

import ctypes
import itertools
import os
import threading
import weakref
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_size_t, c_ssize_t, c_uint32, c_uint64, c_void_p
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library

Scalar = TypeVar("Scalar", bound=np.generic)
Strings = POINTER(c_char_p)


class AnalysisChange(ctypes.Structure):
    _fields_ = [
        ("box_min", c_size_t * 3),
        ("box_max", c_size_t * 3),
        ("frames", POINTER(c_size_t)),
        ("frame_count", c_size_t),
        ("message", c_char_p),
    ]


class AnalysisInfo(ctypes.Structure):
    _fields_ = [
        ("ndim", c_size_t),
        ("box_min", c_size_t * 3),
        ("box_max", c_size_t * 3),
        ("frames", c_size_t),
        ("slices_per_time", c_size_t),
        ("objects", c_size_t),
        ("edits", c_size_t),
        ("segmented", POINTER(c_size_t)),
        ("segmented_count", c_size_t),
        ("ready", POINTER(c_size_t)),
        ("ready_count", c_size_t),
        ("channels", POINTER(c_size_t)),
        ("channel_count", c_size_t),
        ("layers", Strings),
    ]


class Array(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        ("dtype", c_int32),
        ("ndim", c_size_t),
        ("shape", POINTER(c_size_t)),
        ("strides", POINTER(c_ssize_t)),
    ]


class ImageInfo(ctypes.Structure):
    _fields_ = [("ndim", c_size_t), ("shape", c_size_t * 3)]


class LearnedInfo(ctypes.Structure):
    _fields_ = [
        ("before", c_double),
        ("after", c_double),
        ("diameter", c_double),
        ("seconds", c_double),
        ("objects", c_size_t),
        ("held_back", c_size_t),
        ("nonconvex", c_size_t),
        ("steps", c_size_t),
        ("summary", c_char_p),
        ("notes", Strings),
        ("cancelled", c_int32),
    ]


class ModelInfo(ctypes.Structure):
    _fields_ = [("name", c_char_p), ("sha256", c_char_p), ("channels", c_size_t), ("diameter", c_double)]


class OptionInfo(ctypes.Structure):
    _fields_ = [
        ("name", c_char_p),
        ("help", c_char_p),
        ("default_value", c_char_p),
        ("choices", Strings),
        ("modes", Strings),
        ("min", c_double),
        ("max", c_double),
        ("kind", c_int32),
        ("for_solve", c_int32),
        ("advanced", c_int32),
    ]


class Progress(ctypes.Structure):
    _fields_ = [
        ("stage", c_int32),
        ("stage_name", c_char_p),
        ("fraction", c_double),
        ("energy", c_double),
        ("lower_bound", c_double),
        ("gap", c_double),
        ("seconds", c_double),
    ]


class ResultInfo(ctypes.Structure):
    _fields_ = [("ndim", c_size_t), ("shape", c_size_t * 3), ("pixels", c_size_t), ("notes", Strings)]


class Report(ctypes.Structure):
    _fields_ = [
        ("status", c_int32),
        ("status_name", c_char_p),
        ("energy", c_double),
        ("lower_bound", c_double),
        ("gap", c_double),
        ("unconstrained_energy", c_double),
        ("seconds", c_double),
        ("iterations", c_size_t),
        ("objects", c_size_t),
    ]


class Review(ctypes.Structure):
    _fields_ = [
        ("label", c_uint32),
        ("confidence", c_double),
        ("point", c_size_t * 3),
        ("box_min", c_size_t * 3),
        ("box_max", c_size_t * 3),
        ("rank", c_size_t),
        ("count", c_size_t),
    ]


class SourceInfo(ctypes.Structure):
    _fields_ = [
        ("ndim", c_size_t),
        ("shape", c_size_t * 3),
        ("channels", c_size_t),
        ("frames", c_size_t),
        ("voxel_size", c_double * 3),
        ("unit", c_char_p),
        ("axes", c_char_p),
        ("dtype", c_char_p),
        ("channel_names", Strings),
        ("notes", Strings),
    ]


class TableInfo(ctypes.Structure):
    _fields_ = [("rows", c_size_t), ("columns", Strings), ("whole_columns", Strings)]


ProgressCallback = ctypes.CFUNCTYPE(c_int32, POINTER(Progress), c_void_p)
ReadCallback = ctypes.CFUNCTYPE(c_int32, POINTER(c_size_t), POINTER(c_size_t), POINTER(Array), c_void_p)

ALL_FRAMES = c_size_t(-1).value

_HANDLE, _OUT, _ARRAY = c_void_p, POINTER(c_void_p), POINTER(Array)
_BUFFER = [c_void_p, c_size_t, POINTER(c_size_t)]

# The arguments of the functions that return a status.
_SIGNATURES: dict[str, list[Any]] = {
    "source_new": [_ARRAY, c_char_p, ReadCallback, c_void_p, _OUT],
    "source_open": [c_char_p, c_char_p, _OUT],
    "source_set": [_HANDLE, c_char_p, c_char_p],
    "source_describe": [_HANDLE, POINTER(POINTER(SourceInfo))],
    "source_read": [_HANDLE, c_size_t, c_size_t, *_BUFFER],
    "analysis_new": [_HANDLE, _HANDLE, _OUT],
    "analysis_copy": [_HANDLE, _OUT],
    "analysis_set": [_HANDLE, c_char_p, c_char_p],
    "analysis_attach": [_HANDLE, c_char_p, _HANDLE],
    "analysis_segment": [_HANDLE, _HANDLE],
    "analysis_describe": [_HANDLE, POINTER(POINTER(AnalysisInfo))],
    "analysis_report": [_HANDLE, c_size_t, POINTER(POINTER(Report))],
    "analysis_settings": [_HANDLE, c_size_t, _OUT],
    "analysis_labels": [_HANDLE, c_char_p, c_size_t, POINTER(c_size_t), POINTER(c_size_t), *_BUFFER],
    "analysis_paint": [_HANDLE, c_size_t, _ARRAY],
    "analysis_edit": [_HANDLE, c_char_p, _HANDLE, POINTER(POINTER(AnalysisChange))],
    "analysis_edit_from_file": [_HANDLE, c_char_p, _HANDLE, POINTER(POINTER(AnalysisChange))],
    "analysis_undo": [_HANDLE, _HANDLE, POINTER(POINTER(AnalysisChange))],
    "analysis_review": [_HANDLE, c_size_t, c_int32, _HANDLE, POINTER(POINTER(Review))],
    "analysis_table": [_HANDLE, c_size_t, _HANDLE, _OUT],
    "analysis_text": [_HANDLE, c_char_p, c_size_t, *_BUFFER],
    "analysis_write": [_HANDLE, c_char_p, c_char_p, _HANDLE],
    "control_new": [_OUT],
    "control_set_progress": [_HANDLE, ProgressCallback, c_void_p],
    "control_set_start": [_HANDLE, _ARRAY],
    "control_cancel": [_HANDLE],
    "image_sample": [_OUT],
    "image_describe": [_HANDLE, POINTER(POINTER(ImageInfo))],
    "image_pixels": [_HANDLE, c_size_t, *_BUFFER],
    "lesson_new": [_OUT],
    "lesson_add_analysis": [_HANDLE, _HANDLE, c_int32, POINTER(c_size_t), POINTER(c_size_t)],
    "lesson_set_steps": [_HANDLE, c_size_t],
    "lesson_set_seed": [_HANDLE, c_uint64],
    "learn": [_HANDLE, _HANDLE, _HANDLE, _OUT],
    "learned_describe": [_HANDLE, POINTER(POINTER(LearnedInfo))],
    "learned_model": [_HANDLE, _OUT],
    "model_read": [c_char_p, _OUT],
    "model_from_bytes": [c_char_p, c_size_t, _OUT],
    "model_describe": [_HANDLE, POINTER(POINTER(ModelInfo))],
    "model_bytes": [_HANDLE, *_BUFFER],
    "model_write": [_HANDLE, c_char_p],
    "option_at": [c_size_t, POINTER(POINTER(OptionInfo))],
    "options_new": [_OUT],
    "options_set": [_HANDLE, c_char_p, c_char_p],
    "options_get": [_HANDLE, c_char_p, *_BUFFER],
    "options_set_model": [_HANDLE, _HANDLE],
    "options_model": [_HANDLE, _OUT],
    "problem_multicut": [_ARRAY, _OUT],
    "problem_potts": [_ARRAY, _ARRAY, _OUT],
    "problem_evaluate": [_HANDLE, _HANDLE, _ARRAY, POINTER(c_double), POINTER(c_int32)],
    "solve": [_HANDLE, _HANDLE, _HANDLE, _OUT],
    "nonconvex_objects": [_ARRAY, _HANDLE, *_BUFFER],
    "result_describe": [_HANDLE, POINTER(POINTER(ResultInfo))],
    "result_report": [_HANDLE, POINTER(POINTER(Report))],
    "result_labels": [_HANDLE, *_BUFFER],
    "table_describe": [_HANDLE, POINTER(POINTER(TableInfo))],
    "table_column": [_HANDLE, c_char_p, *_BUFFER],
}
_EXCEPTIONS: dict[int, type[Exception]] = {2: ValueError, 4: MemoryError, 5: OSError, 6: ValueError}
_TYPES = {"b1": 1, "u1": 2, "i1": 3, "u2": 4, "i2": 5, "u4": 6, "i4": 7, "u8": 8, "i8": 9, "f2": 10, "f4": 11, "f8": 12}


callback_errors = threading.local()
"""An exception cannot cross a C callback, so it waits here, as `pending`, until the library's call has failed."""


def _check(status: Any, *_: object) -> Any:
    pending = vars(callback_errors).pop("pending", None)
    if status != 0:
        raise pending or _EXCEPTIONS.get(status, RuntimeError)(lib.convexcut_last_error().decode())


def _declare() -> ctypes.CDLL:
    library = _library.load()
    library.convexcut_version.restype = library.convexcut_last_error.restype = c_char_p
    library.convexcut_option_count.restype = c_size_t
    for name, arguments in _SIGNATURES.items():
        function = getattr(library, f"convexcut_{name}")
        function.argtypes, function.restype, function.errcheck = arguments, c_int32, _check
    return library


lib = _declare()


class Handle:
    """Owns the library's object that `create(*arguments, &out)` makes. Pass the handle where C takes the pointer."""

    def __init__(self, kind: str, create: Callable[..., None], *arguments: object) -> None:
        self._as_parameter_ = c_void_p()
        # The object is not freed at exit, when another thread may still be using it.
        weakref.finalize(self, getattr(lib, f"convexcut_{kind}_free"), self._as_parameter_).atexit = False
        create(*arguments, byref(self._as_parameter_))


def describe(layout: type[ctypes.Structure], function: Callable[..., None], *arguments: object) -> Any:
    """The struct that `function` returns. The library owns it, so copy its fields before the next call."""
    out = POINTER(layout)()
    function(*arguments, byref(out))
    return out.contents


def strings(pointer: Any) -> tuple[str, ...]:
    return tuple(text.decode() for text in itertools.takewhile(lambda text: text is not None, pointer))


def fetch(dtype: type[Scalar], function: Callable[..., None], *arguments: object, size: int = -1) -> NDArray[Scalar]:
    """The values of a function that ends in `buffer, capacity, count`. `size` is the most that there can be."""
    count = c_size_t()
    if size < 0:
        function(*arguments, None, 0, byref(count))
        size = count.value
    values = np.empty(size, dtype)
    function(*arguments, values.ctypes.data, size, byref(count))
    return values if count.value == size else values[: count.value].copy()


def fetch_text(function: Callable[..., None], *arguments: object) -> str:
    return fetch(np.uint8, function, *arguments)[:-1].tobytes().decode()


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


def array(name: str, values: ArrayLike) -> Array:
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
    description = Array(data.ctypes.data, _TYPES[data.dtype.str[1:]], data.ndim, shape, strides)
    description.owner = data
    return description
