"""The features of a layer of objects: in the world's coordinates, a row for each label, and true after painting."""

import zlib
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from qtpy.QtCore import QTimer

from .job import Job
from .source import Source

MOST_BLANK_ROWS = 2**16
"""A label painted further than this past the others gets a row, but not the one of its own number."""
DELAY_MS = 100
"""napari may announce a stroke before it changes the data."""


def of_job(job: Job) -> Any:
    """A row for each object, by its number in `Job.merged`."""
    tables, count = [], 0
    for time, result in job.results.items():
        tables.append(_placed(result.table | {"label": result.table["label"] + count}, job.source, time))
        count += len(tables[-1])
    return pd.concat(tables)


def by_row(objects: Any) -> Any:
    """napari's table takes row n for the label n, so the background and unused numbers get blank rows."""
    near = objects.index[objects.index <= len(objects) + MOST_BLANK_ROWS]
    labels = np.union1d(np.arange(np.max(near.to_numpy(), initial=0) + 1), objects.index)
    # Its status bar looks the label up in the column "index" instead.
    rows = objects.reindex(labels).reset_index(drop=True)
    return pd.concat([pd.DataFrame({"index": labels, "label": labels}), rows], axis=1)


def _placed(table: dict[str, NDArray[Any]], source: Source, time: int) -> Any:
    """The library's table, which measures from the corner of the region, moved to where the layer lies."""
    table, letters = dict(table), [source.axes[axis].lower() for axis in source.space]
    centroids = np.column_stack([table[f"centroid_{letter}"] for letter in letters]) / (source.known_spacing or 1)
    for letter, axis, world in zip(letters, source.space, source.place(centroids, time).T, strict=True):
        table[f"centroid_{letter}"] = world
        for end in ("min", "max"):
            table[f"box_{end}_{letter}"] = table[f"box_{end}_{letter}"] + source.region[axis].start
    table["size"] = table["pixels"] * source.voxel_volume
    if "T" in source.axes:
        table["frame"] = np.full(len(table["label"]), time)
    rows = pd.DataFrame(table).set_index("label").assign(unit=source.unit)
    return rows.astype({name: "Int64" for name in rows if rows[name].dtype.kind in "iu"})


def _measured(frame: NDArray[Any], wanted: NDArray[Any], source: Source, time: int) -> Any:
    """The rows of the wanted labels that a frame holds, as the library measures its own objects."""
    where = np.nonzero(np.isin(frame, wanted))
    values = np.array([channel[where] for channel in source.frame(time)], float)
    finite = np.isfinite(values)
    points = dict(zip("zyx"[-frame.ndim :], where, strict=True))
    pixels = pd.DataFrame(points | {"sum": np.where(finite, values, 0).sum(0), "finite": finite.sum(0)})
    groups = pixels.groupby(frame[where].astype(np.int64))
    table = {"label": groups.size().index, "pixels": groups.size()}
    for letter, step in zip(points, source.known_spacing or [1] * len(points), strict=True):
        along = groups[letter]
        table |= {f"centroid_{letter}": along.mean() * step, f"box_min_{letter}": along.min()}
        table[f"box_max_{letter}"] = along.max() + 1
    table["mean_intensity"] = groups["sum"].sum() / groups["finite"].sum()
    return _placed({name: column.to_numpy() for name, column in table.items()}, source, time)


class Upkeep:
    """Measures again the objects of a layer that differ from the result, whenever it may have been edited."""

    def __init__(self, layer: Any, source: Source, objects: Any) -> None:
        self._source, self._objects = source, objects
        self._found = layer.data.astype(np.min_scalar_type(len(objects)))
        self._edited = self._waiting = False
        self._checksum = 0
        # napari holds a bound method only weakly. Undo announces nothing but a new slice.
        for event in (layer.events.paint, layer.events.data, layer.events.set_data):
            event.connect(lambda event: self._on_event(event))

    def _on_event(self, event: Any) -> None:
        self._edited |= event.type != "set_data"
        if self._edited and not self._waiting:
            self._waiting, layer = True, event.source
            QTimer.singleShot(DELAY_MS, lambda: self._update(layer))

    def _update(self, layer: Any) -> None:
        self._waiting = False
        if layer.multiscale or layer.data.shape != self._found.shape:
            layer.features, self._checksum = {}, -1
            return
        now, found = (self._source.frames_of(np.asarray(data)) for data in (layer.data, self._found))
        changed = np.nonzero(now != found)
        checksum = zlib.crc32(np.stack([*changed, now[changed].astype(np.intp)]).tobytes())
        if checksum == self._checksum:
            return
        self._checksum = checksum
        touched = np.setdiff1d(np.union1d(now[changed], found[changed]), [0])
        rows = by_row(self._revised(now, touched, np.unique(changed[0])))
        # Columns that the user or another plugin added stay with their labels.
        if "index" in (shown := layer.features):
            rows = rows.join(shown.set_index("index").drop(columns=rows.columns, errors="ignore"), on="index")
        layer.features = rows

    def _revised(self, frames: NDArray[Any], touched: NDArray[Any], edited: NDArray[np.intp]) -> Any:
        """An edited object keeps its class. What only the library can measure of it is left blank."""
        objects, times = self._objects, self._source.times
        stale = objects.index.isin(touched)
        # A label that was painted into another frame too is still measured in its own.
        own = [times.index(time) for time in objects["frame"][stale].unique()] if "frame" in objects else []
        parts = [_measured(frames[i], touched, self._source, times[i]) for i in np.union1d(own, edited).astype(int)]
        if not parts:
            return objects
        fresh = pd.concat(parts)
        if "frame" in objects:
            at_home = fresh["frame"].array == objects["frame"].reindex(fresh.index).array
            fresh = fresh.iloc[np.argsort(~at_home.to_numpy(bool, na_value=False), kind="stable")]
        fresh = fresh[~fresh.index.duplicated()].join(objects["class"])
        return pd.concat([objects[~stale], fresh])
