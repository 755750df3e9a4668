"""Segments the frames of a source on a worker thread."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .. import _options, _results
from .._image import new_image
from .._native import Handle, lib
from .._results import Progress, Segmentation, Table
from .._run import run
from .._segment import estimate
from . import words
from .drawing import Area
from .gauge import Gauge
from .source import MOST_PIXELS, Source, Strokes
from .task import Task

KEPT_PIXELS = 2**24
"""The costs, which clicks need, are kept for the first frames up to this many pixels, and always for one."""


class Job(Task):
    def __init__(
        self,
        source: Source,
        options: dict[str, Any],
        strokes: Strokes | None,
        area: Area,
        earlier: "Job | None" = None,
    ) -> None:
        """With `earlier`, it goes on from those results, and `options` amends their settings."""
        super().__init__()
        self.source, self.options, self.strokes, self.area = source, options, strokes, area
        self.gauge: Gauge = earlier.gauge if earlier else Gauge(source, area, 0)
        self.results: dict[int, Segmentation] = dict(earlier.results) if earlier else {}
        """By time. It lacks the frames that were not reached, or that have no strokes to learn from."""
        self.rows: dict[int, Any] = dict(earlier.rows) if earlier else {}
        """What the gauge has measured of each."""
        self.handles: dict[int, Handle] = {}
        """The library's results, which hold the costs."""
        self.notes: list[str] = list(earlier.notes) if earlier else []
        """What was assumed for all frames, which their own notes do not say."""

    def work(self) -> None:
        source, resumed = self.source, bool(self.results)
        times = list(self.results) if resumed else list(source.times)
        settings = self.options if resumed else self._settings()
        for done, time in enumerate(times):
            if self.cancel.is_set() and self.results:
                break
            if self.strokes is not None and not self.strokes.frame(source, time).any():
                continue

            def follow(state: Progress, done: int = done) -> None:
                self.progress = ((done + state.fraction) / len(times), words.progress(state))

            earlier = self.results.get(time)
            own, start = (settings, None) if earlier is None else (earlier.settings | settings, earlier.solution)
            handle = self.solve(time, own, start, follow, self)
            result = _results.read_segmentation(handle, _results.basic_table(handle))
            self.gauge = Gauge(source, self.area, result.settings["grow"])
            self.results[time], self.rows[time] = result, self.gauge.rows(result.labels, time)
            if len(self.handles) < max(KEPT_PIXELS // source.pixels, 1):
                self.handles[time] = handle
        if not self.results:
            raise ValueError("scribbles: none of the strokes lies on this image or frame")

    def solve(
        self, time: int, settings: dict[str, Any], start: Any, follow: Callable[[Progress], None], task: Task
    ) -> Handle:
        source, options = self.source, _options.pack(settings)
        scribbles = None if self.strokes is None else self.strokes.frame(source, time)
        image = new_image(source.frame(time), source.known_spacing, 0, None, scribbles, self.area.mask(source, time))
        return run(lib.convexcut_segment, image, options, start, follow, task.cancel)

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
        middle = whole.times[len(whole.times) // 2]
        pixels, inside = whole.frame(middle), self.area.mask(whole, middle)
        settings = estimate(pixels, spacing=whole.known_spacing, channel_axis=0, region=inside, **self.options)
        if settings.get("background") and self.options.get("background") is None:
            kind = "The value" if settings["mode"] == "mask" else "Class"
            self.notes.append(f"{kind} {settings['background']} was taken as the background.")
        if settings.get("slice_spacing") and self.options.get("slice_spacing") is None:
            self.notes.append(
                f"With no voxel size, the slice spacing was estimated: {settings['slice_spacing']} pixels."
            )
        return settings

    def numbers(self) -> dict[int, NDArray[np.uint32]]:
        """By time, the layer's number for each of the library's. They run on from frame to frame."""
        numbers, count = {}, 0
        for time, result in self.results.items():
            own = len(result.table["label"])
            numbers[time], count = np.r_[0, count + 1 : count + own + 1].astype(np.uint32), count + own
        return numbers

    def merged(self) -> tuple[NDArray[np.uint32], NDArray[np.uint8] | None]:
        """Labels and classes with the axes (t, [z], y, x)."""
        source, numbers = self.source, self.numbers()
        labels = np.zeros((len(source.times), *source.shape), np.uint32)
        has_classes = any(result.classes is not None for result in self.results.values())
        classes = np.zeros(labels.shape, np.uint8) if has_classes else None
        for time, result in self.results.items():
            index = source.times.index(time)
            labels[index] = numbers[time][result.labels]
            if classes is not None and result.classes is not None:
                classes[index] = result.classes
        return labels, classes


class Reopening(Task):
    """Builds again the costs of frames that a job has not kept."""

    def __init__(self, job: Job, times: list[int]) -> None:
        super().__init__()
        self._job, self._times = job, times

    def work(self) -> None:
        for done, time in enumerate(self._times):

            def follow(state: Progress, done: int = done) -> None:
                self.progress = ((done + state.fraction) / len(self._times), "Preparing this frame for clicks…")

            result = self._job.results[time]
            start = None if result.report.status == "feasible" else result.solution
            handle = self._job.solve(time, result.settings | {"gap": None, "time_limit": None}, start, follow, self)
            if self.cancel.is_set():
                return
            if not np.array_equal(_results.read_solution(handle).labels, result.labels):
                raise ValueError("This frame came out differently the second time: press Preview, and correct that")
            self._job.handles[time] = handle


def verdicts(table: Table, numbers: NDArray[np.uint32]) -> Any:
    """What only the library knows of its objects, by their numbers in the layer."""
    return pd.DataFrame({name: table[name] for name in ("class", "confidence")}, numbers[table["label"]].astype(int))
