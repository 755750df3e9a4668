"""The C API of include/convexcut.h, as ctypes sees it. A call that fails raises an exception."""

import ctypes
import itertools
import os
import weakref
from collections.abc import Callable
from ctypes import POINTER, byref, c_char_p, c_double, c_int32, c_size_t, c_ssize_t, c_uint32, c_uint64, c_void_p
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _library

Scalar = TypeVar("Scalar", bound=np.generic)
Strings = POINTER(c_char_p)


class Array(ctypes.Structure):
    _fields_ = [
        ("data", c_void_p),
        ("dtype", c_int32),
        ("ndim", c_size_t),
        ("shape", POINTER(c_size_t)),
        ("strides", POINTER(c_ssize_t)),
    ]


class Change(ctypes.Structure):
    _fields_ = [
        ("box_min", c_size_t * 3),
        ("box_max", c_size_t * 3),
        ("labels", POINTER(c_uint32)),
        ("pixels", c_size_t),
        ("edits", c_size_t),
        ("message", c_char_p),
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
    _fields_ = [
        ("ndim", c_size_t),
        ("shape", c_size_t * 3),
        ("pixels", c_size_t),
        ("notes", Strings),
        ("measurements", Strings),
        ("whole_measurements", Strings),
        ("has_classes", c_int32),
    ]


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


class TableInfo(ctypes.Structure):
    _fields_ = [("rows", c_size_t), ("columns", Strings), ("whole_columns", Strings), ("has_grown", c_int32)]


ProgressCallback = ctypes.CFUNCTYPE(c_int32, POINTER(Progress), c_void_p)

_HANDLE, _OUT, _ARRAY = c_void_p, POINTER(c_void_p), POINTER(Array)
_BUFFER = [c_void_p, c_size_t, POINTER(c_size_t)]

# The arguments of the functions that return a status.
_SIGNATURES: dict[str, list[Any]] = {
    "control_new": [_OUT],
    "control_set_progress": [_HANDLE, ProgressCallback, c_void_p],
    "control_set_start": [_HANDLE, _ARRAY],
    "control_cancel": [_HANDLE],
    "image_new": [_ARRAY, _OUT],
    "image_with_channels": [_ARRAY, c_size_t, _OUT],
    "image_sample": [_OUT],
    "image_set_voxel_size": [_HANDLE, POINTER(c_double), c_size_t],
    "image_set_scribbles": [_HANDLE, _ARRAY],
    "image_set_region": [_HANDLE, _ARRAY],
    "image_describe": [_HANDLE, POINTER(POINTER(ImageInfo))],
    "image_pixels": [_HANDLE, c_size_t, *_BUFFER],
    "estimate": [_HANDLE, _HANDLE, _OUT],
    "segment": [_HANDLE, _HANDLE, _HANDLE, _OUT],
    "lesson_new": [_OUT],
    "lesson_add": [_HANDLE, _HANDLE, _ARRAY, _ARRAY],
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
    "result_settings": [_HANDLE, _OUT],
    "result_labels": [_HANDLE, *_BUFFER],
    "result_classes": [_HANDLE, *_BUFFER],
    "result_solution": [_HANDLE, *_BUFFER],
    "result_measure": [_HANDLE, c_char_p, *_BUFFER],
    "result_edit": [_HANDLE, c_char_p, POINTER(c_double), c_size_t, POINTER(POINTER(Change))],
    "result_undo": [_HANDLE, POINTER(POINTER(Change))],
    "result_replay": [_HANDLE, c_char_p, c_size_t, POINTER(POINTER(Change))],
    "result_edits": [_HANDLE, c_char_p, c_size_t, *_BUFFER],
    "result_review": [_HANDLE, c_int32, POINTER(POINTER(Review))],
    "result_table": [_HANDLE, _HANDLE, POINTER(c_size_t), _OUT],
    "measure": [_ARRAY, _HANDLE, POINTER(c_double), POINTER(c_size_t), _HANDLE, _OUT],
    "table_describe": [_HANDLE, POINTER(POINTER(TableInfo))],
    "table_column": [_HANDLE, c_char_p, *_BUFFER],
    "table_grown": [_HANDLE, *_BUFFER],
    "write_outlines": [_ARRAY, c_int32, c_char_p, c_char_p],
}
_EXCEPTIONS: dict[int, type[Exception]] = {2: ValueError, 4: MemoryError, 5: OSError, 6: ValueError}
_TYPES = {"b1": 1, "u1": 2, "i1": 3, "u2": 4, "i2": 5, "u4": 6, "i4": 7, "u8": 8, "i8": 9, "f2": 10, "f4": 11, "f8": 12}


def _check(status: Any, *_: object) -> Any:
    if status != 0:
        raise _EXCEPTIONS.get(status, RuntimeError)(lib.convexcut_last_error().decode())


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
    """Owns what `create(*arguments, &out)` returns. A call that takes it keeps it alive."""

    def __init__(self, kind: str, create: Callable[..., None], *arguments: object) -> None:
        self._as_parameter_ = c_void_p()
        # At exit, another thread may still be using it.
        weakref.finalize(self, getattr(lib, f"convexcut_{kind}_free"), self._as_parameter_).atexit = False
        create(*arguments, byref(self._as_parameter_))


def describe(layout: type[ctypes.Structure], function: Callable[..., None], subject: object) -> Any:
    """The struct that `function` lends, which is valid for as long as `subject` is."""
    out = POINTER(layout)()
    function(subject, byref(out))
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


def path(name: str, value: str | os.PathLike[str]) -> bytes:
    if not isinstance(value, str | os.PathLike):
        raise TypeError(f"{name}: expected a path, not {type(value).__name__}")
    if b"\0" in (encoded := os.fsencode(value)):
        raise ValueError(f"{name}: {value!r} holds a NUL character")
    return encoded


def array(name: str, values: ArrayLike) -> Array:
    """Describes `values` where they lie, unless their type or byte order calls for a copy."""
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
