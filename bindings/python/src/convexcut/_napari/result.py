"""What stands behind a layer of objects: its job, and the corrections that were made to it."""

import itertools
import re
import weakref
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _edits, _results
from .._box import Box
from . import output
from .features import Upkeep
from .job import Job, verdicts

LEAST_CONTRAST = 0.15
SHUFFLES = 4

_RESULTS: "weakref.WeakKeyDictionary[Any, Result]" = weakref.WeakKeyDictionary()
"""By their layers, which outlive a widget."""


def result_of(layer: Any) -> "Result | None":
    # napari hands plugins a new proxy each time, which is only equal to the layer.
    return next((result for own, result in _RESULTS.items() if layer == own), None)


def make_layers(job: Job, image: Any, title: str) -> list[Any]:
    """The classes if there are any, and the objects."""
    labels, classes = job.merged()
    reports = {time: asdict(result.report) for time, result in job.results.items()}
    metadata = {"reports": reports, "settings": next(iter(job.results.values())).settings, "edits": []}
    made = [output.aligned(labels, job.source, image, name=f"{image.name} {title}", metadata=metadata)]
    if classes is not None:
        made.insert(0, output.aligned(classes, job.source, image, name=f"{image.name} classes", visible=False))
    _RESULTS[made[-1]] = Result(job, image, made[-1], None if classes is None else job.source.frames_of(made[0].data))
    return made


@dataclass(frozen=True)
class Click:
    time: int
    edit: dict[str, Any]
    """As the command takes it, in the pixels of the whole image."""
    numbers: NDArray[np.uint32]
    """Those of its frame before it."""
    box: Box
    painted: NDArray[np.bool_]
    """The pixels of the box that it left alone."""


class Result:
    """The library numbers each frame from 1, and knows nothing of the brush. What was painted always stays."""

    def __init__(self, job: Job, image: Any, layer: Any, classes: NDArray[Any] | None) -> None:
        self.job, self.image, self.source = job, image, job.source
        self._layer, self._classes = weakref.ref(layer), classes
        self._numbers = job.numbers()
        """By time, the layer's number for each of the library's."""
        self._history: list[Click | None] = []
        """None stands for a stroke of the brush, which napari can take back."""
        known = {time: verdicts(result.table, self._numbers[time]) for time, result in job.results.items()}
        rows = {time: own.set_axis(known[time].index) for time, own in job.rows.items()}
        self.upkeep = Upkeep(layer, job.gauge, rows, known)
        layer.events.paint.connect(self._on_paint)

    @property
    def layer(self) -> Any:
        return self._layer()

    @property
    def edits(self) -> list[dict[str, Any]]:
        return [click.edit for click in self._history if click is not None]

    @property
    def count(self) -> int:
        """Of the objects after the clicks."""
        return sum(map(len, self.upkeep.verdicts.values()))

    @property
    def corner(self) -> NDArray[np.intp]:
        """Where its frames begin in the image."""
        return np.array([self.source.region[axis].start for axis in self.source.space])

    def edit(self, action: str, time: int, points: NDArray[Any]) -> str:
        """`points` are in the pixels of the frame, whose costs the job must hold."""
        index, points = self.source.times.index(time), np.floor(points + 0.5).astype(np.intp)
        if np.any((points < 0) | (points >= self.source.shape)):
            raise ValueError("That point lies outside the result")
        if np.any(self.upkeep.frames()[index][*points.T] != self.upkeep.found[index][*points.T]):
            raise ValueError("That spot was painted: correct it with the brush, or undo the painting")
        try:
            change = _edits.edit(self.job.handles[time], action, points)
        except ValueError as error:
            raise ValueError(_renumbered(str(error), self._numbers[time])) from None
        edit: dict[str, Any] = {"action": action, "points": (points + self.corner).tolist()}
        if "T" in self.source.axes:
            edit["time"] = time + 1
        shown, found = self._within(time, change.box)
        self._history.append(Click(time, edit, self._numbers[time], change.box, shown != found))
        if (new := int(change.labels.max(initial=0)) + 1 - len(self._numbers[time])) > 0:
            first = max(int(self.upkeep.frames().max()), *(int(own.max()) for own in self._numbers.values())) + 1
            self._numbers[time] = np.append(self._numbers[time], np.arange(first, first + new, dtype=np.uint32))
        said = self._paste(time, change)
        if action == "split":
            _tell_apart(self.layer, self.upkeep.frames()[index][*points.T])
        self.layer.refresh()
        return said

    def undo(self) -> str:
        """Takes back the last click or stroke."""
        self.upkeep.frames()
        click = self._history.pop() if self._history else None
        if click is None:
            self.layer.undo()
            return "Took back the last stroke of the brush, if there was one."
        shown, _ = self._within(click.time, click.box)
        kept = shown[click.painted]
        said = self._paste(click.time, _edits.undo(self.job.handles[click.time]))
        shown[click.painted] = kept
        self.layer.refresh()
        self._numbers[click.time] = click.numbers
        return said

    def review(self, time: int, step: int) -> _edits.Doubt | None:
        doubt = _edits.review(self.job.handles[time], step)
        return doubt and replace(doubt, label=int(self._numbers[time][doubt.label]))

    def _on_paint(self, event: Any) -> None:
        self._history.append(None)

    def _within(self, time: int, box: Box) -> tuple[NDArray[Any], NDArray[Any]]:
        """Views of what the layer shows there, and of what the library has."""
        index, cut = self.source.times.index(time), tuple(map(slice, box.low, box.high))
        return self.upkeep.frames()[index][cut], self.upkeep.found[index][cut]

    def _paste(self, time: int, change: _edits.Change) -> str:
        handle, numbers, upkeep = self.job.handles[time], self._numbers[time], self.upkeep
        (shown, found), new = self._within(time, change.box), numbers[change.labels]
        np.copyto(shown, new, casting="unsafe", where=shown == found)
        found[...] = new
        if self._classes is not None:
            self._classes[self.source.times.index(time)] = _results.read_classes(handle)
        upkeep.verdicts[time] = verdicts(_results.basic_table(handle), numbers)
        upkeep.touch()
        self.layer.metadata["edits"] = self.edits
        self.layer.metadata.setdefault("reports", {})[time] = asdict(_results.read_report(handle))
        return _renumbered(change.message, numbers)


def _tell_apart(layer: Any, labels: NDArray[Any]) -> None:
    """napari has few colours, and a split into two of the same would look like none."""
    for _ in range(SHUFFLES):
        colours = [layer.get_color(label) for label in np.setdiff1d(labels, [0])]
        if all(np.abs(a - b).max() > LEAST_CONTRAST for a, b in itertools.combinations(colours, 2)):
            return
        layer.new_colormap()


def _renumbered(message: str, numbers: NDArray[np.uint32]) -> str:
    """One of the library's sentences, with the layer's numbers for the objects that it names."""

    def own(digits: re.Match[str]) -> str:
        return str(numbers[int(digits[0])]) if int(digits[0]) < len(numbers) else digits[0]

    return re.sub(r"objects? \d+((, | and | into )\d+)*", lambda named: re.sub(r"\d+", own, named[0]), message)
