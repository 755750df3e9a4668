"""The library's analysis of one image or series: its objects, their corrections and their table.

The library makes every decision. This class only converts arguments and results, for the functions of the package,
for Dask and for napari. An analysis serves one thread at a time.
"""

import copy
import json
import math
import os
import threading
from collections.abc import Callable, Mapping, Sequence
from ctypes import c_size_t
from dataclasses import dataclass
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options
from ._box import Box
from ._native import ALL_FRAMES, Handle, lib
from ._results import Progress, Report, Segmentation, Table, from_struct, summary_table
from ._run import run
from ._source import Source

Edits: TypeAlias = Sequence[Mapping[str, Any]] | str | os.PathLike[str] | None
Listener: TypeAlias = Callable[[Progress], object] | None
Cancel: TypeAlias = threading.Event | None


@dataclass(frozen=True)
class Change:
    """What an edit or an undo did. The box holds every changed pixel of the frames, and may be empty."""

    box: Box
    frames: list[int]
    message: str


@dataclass(frozen=True)
class ReviewedObject:
    """An object to check by eye. It is number `rank` of `count`, from the least confident."""

    label: int
    confidence: float
    point: tuple[int, ...]
    box: Box
    rank: int
    count: int


class Analysis:
    def __init__(self, image: Source, options: Mapping[str, Any], **settings: object) -> None:
        """`options` are those of `segment`, and `settings` those of `set`."""
        self._options = _options.pack(options)
        self.handle = lib.convexcut_analysis_new(image.handle, self._options)
        # The library reads the sources' memory for as long as the analysis lives.
        self._sources = {"image": [image]}
        self.set(**settings)

    def set(self, **settings: object) -> Self:
        """Takes the names of convexcut_analysis_set, and skips those whose value is None."""
        for name, value in settings.items():
            if value is not None:
                lib.convexcut_analysis_set(self.handle, name.encode(), _native.text(name, value))
        return self

    def attach(self, role: str, source: Source | None) -> Self:
        """Takes the roles of convexcut_analysis_attach. None removes all sources of the role."""
        lib.convexcut_analysis_attach(self.handle, role.encode(), source and source.handle)
        self._sources[role] = [] if source is None else [*self._sources.get(role, []), source]
        return self

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.handle, twin._sources = lib.convexcut_analysis_copy(self.handle), dict(self._sources)
        return twin

    def segment(
        self, progress: Listener = None, cancel: Cancel = None, start: ArrayLike | None = None, edits: Edits = None
    ) -> None:
        # Edits that cannot be read are refused before the long work.
        make_edits = None if edits is None else self._editing(edits)
        run(partial(lib.convexcut_analysis_segment, self.handle), progress, cancel, start)
        if make_edits is not None and self.info.segmented:
            try:
                run(make_edits)
            except ValueError as error:
                # The library words a lone edit's error for a click, and so does not name the argument.
                raise error if str(error).startswith("edit") else ValueError(f"edits: {error}") from None

    def edit(self, edits: Edits, progress: Listener = None, cancel: Cancel = None) -> Change:
        """Makes all the edits of a list or of a file, or none of them."""
        return run(self._editing(edits), progress, cancel)

    def undo(self, progress: Listener = None, cancel: Cancel = None) -> Change:
        return run(partial(self._change, lib.convexcut_analysis_undo), progress, cancel)

    def paint(self, frame: int, labels: ArrayLike) -> None:
        """Tells the library what a brush has made of the frame's labels."""
        lib.convexcut_analysis_paint(self.handle, frame, _native.array("labels", labels))

    def review(self, frame: int, step: int, progress: Listener = None, cancel: Cancel = None) -> ReviewedObject | None:
        """The next (1) or previous (-1) object in the order of confidence, or None past either end."""
        ndim = self.info.ndim
        found = run(partial(lib.convexcut_analysis_review, self.handle, frame, step), progress, cancel)
        place = {"point": found.point[:ndim], "box": _box(found, ndim)}
        return from_struct(ReviewedObject, found, **place) if found.label else None

    def write(self, kind: str, path: str | os.PathLike[str], progress: Listener = None, cancel: Cancel = None) -> None:
        place = _native.path("path", path)
        run(partial(lib.convexcut_analysis_write, self.handle, kind.encode(), place), progress, cancel)

    @property
    def info(self) -> Any:
        """The fields of convexcut_analysis_info, and the box of its corners as `window`."""
        found = lib.convexcut_analysis_describe(self.handle)
        found.window = Box(found.box_min, found.box_max)
        found.segmented = found.segmented[: found.segmented_count]
        found.ready = found.ready[: found.ready_count]
        found.channels = found.channels[: found.channel_count]
        return found

    def labels(self, layer: str = "objects", frame: int = 0, box: Box | None = None) -> NDArray[np.uint32]:
        box = box or self.info.window
        corners = ((c_size_t * 3)(*corner) for corner in (box.low, box.high))
        values = lib.convexcut_analysis_labels(self.handle, layer.encode(), frame, *corners, size=math.prod(box.shape))
        return np.reshape(values, box.shape)

    def table(
        self,
        frame: int = 0,
        progress: Listener = None,
        cancel: Cancel = None,
        layer: str = "objects",
        readable: bool = False,
    ) -> Table:
        """A `readable` table has the useful columns first, under headings with the names of the channels."""
        table = run(partial(lib.convexcut_analysis_layer_table, self.handle, layer.encode(), frame), progress, cancel)
        return columns_of(table, readable)

    def summary(self) -> Table:
        """A row for each frame that has objects."""
        return summary_table(self.text("summary_table"))

    def report(self, frame: int = 0) -> Report:
        return from_struct(Report, lib.convexcut_analysis_report(self.handle, frame))

    def settings(self, frame: int = 0, with_unused: bool = False) -> dict[str, Any]:
        """The options with the frame's estimates. A frame that was not segmented is estimated now."""
        return _options.unpack(lib.convexcut_analysis_settings(self.handle, frame), with_unused=with_unused)

    def text(self, kind: str) -> str:
        return str(lib.convexcut_analysis_text(self.handle, kind.encode(), ALL_FRAMES))

    def notes(self) -> tuple[str, ...]:
        return tuple(self.text("notes").splitlines())

    def edits(self) -> list[dict[str, Any]]:
        return list(json.loads(self.text("edits")))

    def result(self) -> Segmentation:
        """Everything that is known of the first frame."""
        info, figures = self.info, self.summary()
        del figures["time"]
        return Segmentation(
            labels=self.labels(),
            classes=self.labels("classes").astype(np.uint8) if "classes" in info.layers else None,
            table=self.table(),
            report=self.report(),
            settings=self.settings() if info.segmented else _options.unpack(self._options),
            notes=self.notes(),
            solution=self.labels("solution"),
            edits=tuple(self.edits()),
            nuclei=self.labels("nuclei") if "nuclei" in info.layers else None,
            spots=self.labels("spots") if "spots" in info.layers else None,
            spots_table=self.table(layer="spots") if "spots" in info.layers else None,
            summary={name: float(own[0]) for name, own in figures.items() if len(own) and own.dtype.kind == "f"},
        )

    def _editing(self, edits: Edits) -> Callable[[Handle], Change]:
        """The call that makes the edits, for `run`."""
        if isinstance(edits, str | os.PathLike):
            try:
                os.stat(edits)
            except OSError as error:
                raise type(error)(f"edits: {os.fspath(edits)}: {error.strerror}") from None
            return partial(self._change, lib.convexcut_analysis_edit_from_file, _native.path("edits", edits))
        if not isinstance(edits, Sequence):
            raise TypeError(f"edits: expected a list of edits or the path of their file, not {type(edits).__name__}")
        return partial(self._change, lib.convexcut_analysis_edit, json.dumps(edits, default=_for_json).encode())

    def _change(self, function: Callable[..., Any], *arguments: object) -> Change:
        ndim, made = self.info.ndim, function(self.handle, *arguments)
        return Change(_box(made, ndim), made.frames[: made.frame_count], made.message)


def columns_of(table: Handle, readable: bool = False) -> Table:
    info, columns = lib.convexcut_table_describe(table), {}
    names, headings = (info.shown_columns, info.headings) if readable else (info.columns, info.columns)
    for name, heading in zip(names, headings, strict=True):
        values = lib.convexcut_table_column(table, name.encode(), size=info.rows)
        # An object that was painted has no class, and NaN does not fit an integer.
        is_whole = name in info.whole_columns and not np.isnan(values).any()
        columns[heading] = values.astype(np.int64) if is_whole else values
    return columns


def _box(struct: Any, ndim: int) -> Box:
    return Box(struct.box_min[:ndim], struct.box_max[:ndim])


def _for_json(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError(f"edits: {value!r} is neither a list, a dict, a number nor text")
