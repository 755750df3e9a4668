"""The features of a layer of objects: a row for each label, and true after painting."""

import weakref
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from qtpy.QtCore import QTimer

from .._box import Box
from .gauge import Gauge

MOST_BLANK_ROWS = 2**16
"""A label painted further than this past the others gets a row, but not the one of its own number."""
DELAY_MS = 100
"""napari may announce a stroke before it changes the data."""


def show(layer: Any, objects: Any, stale: Any = ()) -> None:
    """Makes the first row of each label the layer's features. It keeps the layer's other columns, unless `stale`."""
    objects, shown = objects[~objects.index.duplicated()], layer.features
    # napari's table takes row n for the label n, so the background and unused numbers get blank rows.
    near = objects.index[objects.index <= len(objects) + MOST_BLANK_ROWS]
    labels = np.union1d(np.arange(np.max(near.to_numpy(), initial=0) + 1), objects.index)
    others = shown.set_index("index") if "index" in shown else shown
    others = others[~others.index.duplicated()].drop(columns=["label", *objects, *stale], errors="ignore")
    if len(others.columns):
        labels = np.union1d(labels, others.dropna(how="all").index)
    # Its status bar looks the label up in the column "index" instead.
    parts = (part.reindex(labels).reset_index(drop=True) for part in (objects, others))
    layer.features = pd.concat([pd.DataFrame({"index": labels, "label": labels}), *parts], axis=1)


class Upkeep:
    """Measures again what has changed in a result's layer, whenever it may have been edited."""

    def __init__(self, layer: Any, gauge: Gauge, rows: dict[int, Any], verdicts: dict[int, Any]) -> None:
        """`rows` are the gauge's, by time. `verdicts` have the class and the confidence of each label."""
        self.gauge, self.verdicts = gauge, verdicts
        self.found = gauge.source.frames_of(layer.data).copy()
        """The frames as the library has them, without what was painted."""
        self._layer, self._rows, self._seen = weakref.ref(layer), rows, self.found.copy()
        self._painted: dict[int, NDArray[Any]] = {}
        self._columns: list[str] = []
        self._edited = self._waiting = self._outdated = False
        # napari holds a bound method only weakly. Undo announces nothing but a new slice.
        for event in (layer.events.paint, layer.events.data, layer.events.set_data):
            event.connect(lambda event: self._on_event(event))
        self._show()

    def frames(self) -> NDArray[Any]:
        """A view of the layer's data with the axes (t, [z], y, x)."""
        layer: Any = self._layer()
        if not isinstance(layer.data, np.ndarray) or layer.data.shape != self.gauge.source.layer_shape:
            raise ValueError(f"{layer.name}: its data were replaced, and no longer lie on the image")
        return self.gauge.source.frames_of(layer.data)

    def table(self) -> Any:
        """A row for each label in each frame, with those of the frames where they were found first."""
        at_home, elsewhere = [], []
        for time, rows in sorted(self._rows.items()):
            known = self.verdicts.get(time, pd.DataFrame(columns=["class", "confidence"])).reindex(rows.index)
            confidence = known["confidence"].astype(float).mask(rows.index.isin(self._painted.get(time, [])))
            rows = rows.assign(**{"class": known["class"].astype("Int64"), "confidence": confidence})
            at_home.append(rows[rows["class"].notna()])
            elsewhere.append(rows[rows["class"].isna()])
        return pd.concat(at_home + elsewhere)

    def adopt(self, gauge: Gauge, frames: NDArray[Any], rows: dict[int, Any]) -> None:
        """Goes on from the `rows` that another gauge has given for `frames`."""
        self.gauge, self._seen, self._rows, self._outdated = gauge, frames, rows, True
        self._painted = {time: self._painted_in(frames, index) for index, time in enumerate(gauge.source.times)}
        self.update()

    def touch(self) -> None:
        """Says that `found` or `verdicts` have changed."""
        self._edited = self._outdated = True
        self._soon()

    def update(self) -> None:
        self._waiting, layer = False, self._layer()
        if layer is None:
            return
        try:
            now = self.frames()
        except ValueError:
            layer.features, self._outdated = {}, True
            return
        for index, time in enumerate(self.gauge.source.times):
            if (changed := now[index] != self._seen[index]).any():
                self._rows[time] = self._revised(now[index], self._seen[index], Box.around(changed), time)
                self._seen[index], self._painted[time] = now[index], self._painted_in(now, index)
                self._outdated = True
        if self._outdated:
            self._show()

    def _on_event(self, event: Any) -> None:
        self._edited |= event.type != "set_data"
        if self._edited:
            self._soon()

    def _soon(self) -> None:
        if not self._waiting:
            self._waiting = True
            QTimer.singleShot(DELAY_MS, lambda: self.update())

    def _show(self) -> None:
        table = self.table()
        show(self._layer(), table, self._columns)
        self._columns, self._outdated = list(table), False

    def _painted_in(self, frames: NDArray[Any], index: int) -> NDArray[Any]:
        differs = frames[index] != self.found[index]
        return np.union1d(frames[index][differs], self.found[index][differs])

    def _revised(self, now: NDArray[Any], before: NDArray[Any], changed: Box, time: int) -> Any:
        """The frame's rows. A change bears on the neighbours and rings of the objects near it too."""
        whole, margins = Box((0,) * now.ndim, now.shape), self.gauge.margins
        near = changed.widened(margins, whole).within(whole)
        affected = np.setdiff1d(np.union1d(now[near], before[near]), [0])
        present = np.isin(now, affected)
        fresh = self.gauge.rows(now, time, (Box.around(present) if present.any() else changed).widened(margins, whole))
        old = self._rows.get(time, fresh)
        return pd.concat([old[~old.index.isin(affected)], fresh[fresh.index.isin(affected)]]).sort_index()
