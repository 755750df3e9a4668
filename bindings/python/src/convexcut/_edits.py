"""Corrections to a result that the library still holds. They change it in place, so one thread at a time may call."""

import json
import os
from collections.abc import Mapping, Sequence
from ctypes import POINTER, byref, c_double
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._box import Box
from ._native import Handle, lib

Edits: TypeAlias = Sequence[Mapping[str, Any]] | str | os.PathLike[str] | None


@dataclass(frozen=True)
class Change:
    box: Box
    """It holds every changed pixel, and may be empty."""
    labels: NDArray[np.uint32]
    """What the box now holds."""
    message: str


@dataclass(frozen=True)
class Doubt:
    """An object to look at."""

    label: int
    confidence: float
    point: tuple[int, ...]
    box: Box
    rank: int
    count: int


def edit(result: Handle, action: str, points: ArrayLike) -> Change:
    ndim, given = _ndim(result), _native.array("points", points).owner
    if given.ndim != 2 or given.shape[1] != ndim:
        raise ValueError(f"points: expected one or more of ({', '.join('zyx'[-ndim:])}), not {given.tolist()}")
    flat = (c_double * given.size)(*given.ravel().tolist())
    return _change(lib.convexcut_result_edit, result, action.encode(errors="replace"), flat, len(given))


def undo(result: Handle) -> Change:
    return _change(lib.convexcut_result_undo, result)


def as_text(edits: Edits) -> bytes | None:
    """What `replay` takes."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        if isinstance(value, Mapping):
            return dict(value)
        raise TypeError(f"edits: {value!r} is neither a list, a dict, a number nor text")

    if edits is None:
        return None
    if isinstance(edits, str | os.PathLike):
        try:
            return Path(edits).read_bytes().replace(b"\0", b"?")
        except OSError as error:
            raise type(error)(f"edits: {os.fspath(edits)}: {error.strerror}") from None
    if not isinstance(edits, Sequence):
        raise TypeError(f"edits: expected a list of edits or the path of their file, not {type(edits).__name__}")
    return json.dumps(edits, default=plain).encode()


def replay(result: Handle, text: bytes | None) -> None:
    """Applies all of the edits, or none."""
    if text is not None:
        lib.convexcut_result_replay(result, text, 0, None)


def listed(result: Handle) -> list[dict[str, Any]]:
    edits: list[dict[str, Any]] = json.loads(
        _native.fetch(np.uint8, lib.convexcut_result_edits, result, b"json", 0)[:-1].tobytes()
    )
    return edits


def review(result: Handle, step: int) -> Doubt | None:
    """The next (1) or previous (-1) object from the least confident, or that one (0)."""
    out, ndim = POINTER(_native.Review)(), _ndim(result)
    lib.convexcut_result_review(result, step, byref(out))
    found = out.contents
    if not found.label:
        return None
    return Doubt(found.label, found.confidence, tuple(found.point[:ndim]), _box(found, ndim), found.rank, found.count)


def _ndim(result: Handle) -> int:
    return int(_native.describe(_native.ResultInfo, lib.convexcut_result_describe, result).ndim)


def _box(struct: Any, ndim: int) -> Box:
    return Box(tuple(struct.box_min[:ndim]), tuple(struct.box_max[:ndim]))


def _change(function: Any, result: Handle, *arguments: object) -> Change:
    out = POINTER(_native.Change)()
    function(result, *arguments, byref(out))
    made, box = out.contents, _box(out.contents, _ndim(result))
    labels = np.ctypeslib.as_array(made.labels, box.shape).copy() if made.pixels else np.zeros(box.shape, np.uint32)
    return Change(box, labels, made.message.decode())
