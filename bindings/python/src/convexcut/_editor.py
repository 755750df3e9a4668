"""A result that can be corrected point by point."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _edits, _options, _results
from ._image import Spacing, new_image
from ._native import lib
from ._results import Progress, Segmentation
from ._run import run


class Editor:
    """Segments an image as `segment_full` does, and keeps its costs, so that each correction is solved at once.

    A point is (y, x) or (z, y, x), in pixels. Each correction returns a sentence on what it did. Other objects keep
    their pixels and numbers. One that is impossible raises ValueError, and changes nothing.

    Examples
    --------
    >>> y, x = np.mgrid[:40, :60]
    >>> editor = Editor(np.hypot(y - 20, (x - 30) / 1.3) < 15, "mask")
    >>> said = editor.split((20, 20), (20, 40))
    >>> editor.result().report.objects
    2
    """

    def __init__(
        self,
        image: ArrayLike,
        mode: str = "auto",
        *,
        spacing: Spacing = None,
        channel_axis: int | None = None,
        channel: int | None = None,
        scribbles: ArrayLike | None = None,
        region: ArrayLike | None = None,
        ignore: ArrayLike | None = None,
        edits: _edits.Edits = None,
        start: ArrayLike | None = None,
        progress: Callable[[Progress], object] | None = None,
        cancel: threading.Event | None = None,
        **options: Any,
    ) -> None:
        settings, text = _options.pack(dict(options, mode=mode)), _edits.as_text(edits)
        pixels = new_image(image, spacing, channel_axis, channel, scribbles, region, ignore)
        self._every_channel = None if channel is None else new_image(image, spacing, channel_axis)
        self._result = run(lib.convexcut_segment, pixels, settings, start, progress, cancel)
        # The library changes the result without the GIL.
        self._lock = threading.Lock()
        # A run that was cancelled before its costs has nothing to correct.
        if np.isfinite(_results.read_report(self._result).energy):
            _edits.replay(self._result, text)

    def split(self, *points: ArrayLike) -> str:
        """The points lie in different objects."""
        return self._edit("split", points)

    def merge(self, *points: ArrayLike) -> str:
        """The points lie in one object."""
        return self._edit("merge", points)

    def add(self, *points: ArrayLike) -> str:
        """An object lies at each point, even where none was seen."""
        return self._edit("add", points)

    def remove(self, *points: ArrayLike) -> str:
        """The object at each point is background."""
        return self._edit("remove", points)

    def undo(self) -> str:
        """Takes back the last correction."""
        with self._lock:
            return _edits.undo(self._result).message

    @property
    def labels(self) -> NDArray[np.uint32]:
        """A copy of the labels as they are now."""
        with self._lock:
            return _results.read_solution(self._result).labels

    @property
    def edits(self) -> list[dict[str, Any]]:
        """The corrections so far, as the argument `edits` takes them, and as JSON the command's `--edits`."""
        with self._lock:
            return _edits.listed(self._result)

    def result(self) -> Segmentation:
        """The objects and their measurements as they are now."""
        with self._lock:
            return _results.read_segmentation(self._result, _results.full_table(self._result, self._every_channel))

    def _edit(self, action: str, points: Any) -> str:
        with self._lock:
            return _edits.edit(self._result, action, points).message
