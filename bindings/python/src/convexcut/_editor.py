"""A result that can be corrected point by point."""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._analysis import Edits
from ._arrays import Channel, Names, Spacing, new_analysis
from ._results import Progress, Segmentation


class Editor:
    """Segments an image as `segment_full` does, and keeps its costs, so that each correction is solved at once.

    A point is (y, x) or (z, y, x), in pixels. Each correction returns a sentence on what it did. Other objects keep
    their pixels and numbers. An impossible correction raises ValueError, and changes nothing.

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
        channel: Channel = None,
        channel_names: Names = None,
        scribbles: ArrayLike | None = None,
        region: ArrayLike | None = None,
        ignore: ArrayLike | None = None,
        edits: Edits = None,
        start: ArrayLike | None = None,
        progress: Callable[[Progress], object] | None = None,
        cancel: threading.Event | None = None,
        **options: Any,
    ) -> None:
        channels, masks = (channel_axis, channel, channel_names), (scribbles, region, ignore)
        self._analysis = new_analysis(image, dict(options, mode=mode), spacing, *channels, *masks, copy=True)
        self._analysis.segment(progress, cancel, start, edits)
        # An analysis serves one thread at a time, and the library works without the GIL.
        self._lock = threading.Lock()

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
            return self._analysis.undo().message

    @property
    def labels(self) -> NDArray[np.uint32]:
        """A copy of the labels as they are now."""
        with self._lock:
            return self._analysis.labels()

    @property
    def edits(self) -> list[dict[str, Any]]:
        """The corrections so far, as the argument `edits` takes them. Saved as JSON, they suit the command too."""
        with self._lock:
            return self._analysis.edits()

    def result(self) -> Segmentation:
        """The objects, their nuclei and spots, and their measurements as they are now."""
        with self._lock:
            return self._analysis.result()

    def _edit(self, action: str, points: Any) -> str:
        with self._lock:
            ndim, given = self._analysis.info.ndim, _native.array("points", points).owner
            if given.ndim != 2 or given.shape[1] != ndim or not np.isfinite(given).all():
                raise ValueError(f"points: expected one or more of ({', '.join('zyx'[-ndim:])}), not {given.tolist()}")
            return self._analysis.edit([{"action": action, "points": given}]).message
