"""Learns from examples on a worker thread."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import _options
from .._image import new_image
from .._learn import Lesson
from .._model import Model
from .._results import Progress
from .drawing import Drawing
from .source import Source
from .task import Task


@dataclass(frozen=True)
class Example:
    source: Source
    labels: Drawing
    region: Drawing | None
    through: str
    """The axes along which the region's shapes reach past their own plane."""

    def add_to(self, lesson: Lesson) -> None:
        """Adds each frame that has labels in its region."""
        source, added = self.source, False
        for time in source.times:
            region = None if self.region is None else self.region.mask(source, time, self.through)
            if region is not None and not region.any():
                continue
            labels = self.labels.labels(source, time)
            if not np.any(labels, where=True if region is None else region):
                continue
            if (extent := self.labels.extent(source, time)) is not None:
                # As one slice, a region leaves out the slices without labels.
                extent = extent[0] if extent.ndim == 3 and np.all(extent == extent[0]) else extent
                region = extent if region is None else region & extent
            lesson.add(new_image(source.frame(time), source.known_spacing, 0), labels, region)
            added = True
        if not added:
            raise ValueError(f"it has no object {'on the image' if self.region is None else 'within the region'}")


class Learning(Task):
    def __init__(self, examples: list[Example], steps: int | None, options: dict[str, Any]) -> None:
        super().__init__()
        self._examples, self._steps, self.options = examples, steps, options
        self.model: Model | None = None

    def work(self) -> None:
        def follow(state: Progress) -> None:
            self.progress = (state.fraction, "Checking what was learned…" if self.cancel.is_set() else "Learning…")

        settings, lesson = _options.pack(self.options), Lesson(self._steps)
        for example in self._examples:
            if self.cancel.is_set():
                return
            try:
                example.add_to(lesson)
            except ValueError as error:
                raise ValueError(f"{example.labels.name}: {error}") from None
        self.model = lesson.learn(settings, follow, self.cancel)
