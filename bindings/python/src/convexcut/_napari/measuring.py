"""Measures and exports a layer of objects on a worker thread."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._measure import grow, write_outlines
from .gauge import Gauge
from .source import Source
from .task import Task

Frames = Callable[[int], NDArray[Any]]
"""Gives the labels of a time."""


class Measuring(Task):
    def __init__(self, gauge: Gauge, frames: Frames, with_grown: bool) -> None:
        super().__init__()
        self.gauge, self._frames, self._with_grown = gauge, frames, with_grown and gauge.ring > 0
        self.rows: dict[int, Any] | None = None
        """By time, once all frames are measured."""
        self.grown: NDArray[np.uint32] | None = None

    def work(self) -> None:
        gauge, source, rows, grown = self.gauge, self.gauge.source, {}, []
        for done, time in enumerate(source.times):
            if self.cancel.is_set():
                return
            self.progress, labels = (done / len(source.times), "Measuring…"), self._frames(time)
            rows[time] = gauge.rows(labels, time)
            if self._with_grown:
                grown.append(grow(labels, gauge.ring, spacing=source.spacing, region=gauge.area.mask(source, time)))
        self.rows, self.grown = rows, np.stack(grown) if grown else None


class Outlining(Task):
    def __init__(self, source: Source, frames: Frames, path: str) -> None:
        super().__init__()
        self._source, self._frames, self.path = source, frames, path

    def work(self) -> None:
        self.progress, source = (0.0, "Tracing the outlines…"), self._source
        if "T" in source.axes:
            write_outlines(self.path, np.stack([self._frames(time) for time in source.times]), time_axis=0)
        else:
            write_outlines(self.path, self._frames(0))
