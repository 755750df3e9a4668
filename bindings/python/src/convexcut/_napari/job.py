"""Segments the frames of a source on a worker thread."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._results import Progress, Segmentation
from .._segment import estimate, segment_full
from . import words
from .source import MOST_PIXELS, Source, Strokes
from .task import Task


class Job(Task):
    def __init__(
        self,
        source: Source,
        options: dict[str, Any],
        strokes: Strokes | None = None,
        earlier: dict[int, Segmentation] | None = None,
    ) -> None:
        """With `earlier`, it goes on from those results, and `options` amends their settings."""
        super().__init__()
        self.source, self.options, self.strokes = source, options, strokes
        self.results = dict(earlier or {})
        """By time. It lacks the frames that were not reached, or that have no strokes to learn from."""
        self.notes: list[str] = []
        """What was assumed for all frames, which their own notes do not say."""

    def work(self) -> None:
        source, resumed = self.source, bool(self.results)
        times = list(self.results) if resumed else list(source.times)
        settings = self.options if resumed else self._settings()
        for done, time in enumerate(times):
            if self.cancel.is_set() and self.results:
                break
            scribbles = None if self.strokes is None else self.strokes.frame(source, time)
            if scribbles is not None and not scribbles.any():
                continue

            def follow(state: Progress, done: int = done) -> None:
                self.progress = ((done + state.fraction) / len(times), words.progress(state))

            earlier = self.results.get(time)
            self.results[time] = segment_full(
                source.frame(time),
                spacing=source.known_spacing,
                channel_axis=0,
                scribbles=scribbles,
                start=None if earlier is None else earlier.solution,
                progress=follow,
                cancel=self.cancel,
                **(settings if earlier is None else earlier.settings | settings),
            )
        if not self.results:
            raise ValueError("scribbles: none of the strokes lies on this image or frame")

    @property
    def segmented(self) -> list[Segmentation]:
        """A frame that was stopped before its costs were built has no energy, and does not count."""
        return [result for result in self.results.values() if np.isfinite(result.report.energy)]

    def _settings(self) -> dict[str, Any]:
        """The options, with estimates from one whole frame, so that all frames and a preview are treated alike."""
        whole = self.source.uncropped()
        if whole.pixels > MOST_PIXELS:
            whole = self.source
        if self.strokes is not None or (whole.region == self.source.region and len(whole.times) == 1):
            return self.options
        middle = whole.frame(whole.times[len(whole.times) // 2])
        settings = estimate(middle, spacing=whole.known_spacing, channel_axis=0, **self.options)
        if settings.get("background") and self.options.get("background") is None:
            kind = "The value" if settings["mode"] == "mask" else "Class"
            self.notes.append(f"{kind} {settings['background']} was taken as the background.")
        if settings.get("slice_spacing") and self.options.get("slice_spacing") is None:
            self.notes.append(
                f"With no voxel size, the slice spacing was estimated: {settings['slice_spacing']} pixels."
            )
        return settings

    def merged(self) -> tuple[NDArray[np.uint32], NDArray[np.uint8] | None]:
        """Labels and classes with the axes (t, [z], y, x). Numbers run on from frame to frame."""
        source = self.source
        labels = np.zeros((len(source.times), *source.shape), np.uint32)
        has_classes = any(result.classes is not None for result in self.results.values())
        classes = np.zeros(labels.shape, np.uint8) if has_classes else None
        count = 0
        for time, result in self.results.items():
            index = source.times.index(time)
            np.add(result.labels, np.uint32(count), out=labels[index], where=result.labels > 0)
            if classes is not None and result.classes is not None:
                classes[index] = result.classes
            count += len(result.table["label"])
        return labels, classes
