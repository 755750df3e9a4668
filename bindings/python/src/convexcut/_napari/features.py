"""Shows the library's table as the features of a Labels layer."""

from typing import Any

import numpy as np
import pandas as pd

from .._results import Table
from . import positives
from .pixels import LayerPixels

MOST_BLANK_ROWS = 2**16
"""At most this many blank rows are added to keep label n in row n. A higher label gets the next free row."""
FIRST_COLUMNS = ("positive", "nuclei", "spots", "nucleus_spots", "parent", "in_nucleus")
"""These come first, so that they can be seen without scrolling."""


def rows(table: Table, pixels: LayerPixels) -> Any:
    """The table of all frames as a DataFrame, with the labels as its index."""
    columns = {name: pd.array(it, "Int64") if it.dtype.kind == "i" else it for name, it in table.items()}
    found = pd.DataFrame(columns, index=table["label"]).drop(columns="label").astype({"class": "Int64"})
    times = found.pop("time")
    found = found.assign(**({"frame": times - 1} if "T" in pixels.axes else {}), unit=pixels.unit)
    found = found[sorted(found, key=lambda name: name not in FIRST_COLUMNS)]
    # A label that was painted into a second frame has no class there. Its first row is the one that shows.
    return found.sort_values("class", key=pd.isna, kind="stable")


def show(layer: Any, objects: Any, outdated: Any = ()) -> None:
    """Makes the first row of each label the layer's features, and colours the positive objects.

    Other columns stay, unless they are `outdated`.
    """
    objects, shown = objects[~objects.index.duplicated()], layer.features
    # napari's table takes row n for the label n, so the background and unused numbers get blank rows.
    near = objects.index[objects.index <= len(objects) + MOST_BLANK_ROWS]
    labels = np.union1d(np.arange(np.max(near.to_numpy(), initial=0) + 1), objects.index)
    positives.show(layer, objects)
    others = shown.set_index("index") if "index" in shown else shown
    others = others[~others.index.duplicated()].drop(columns=["label", *objects, *outdated], errors="ignore")
    if len(others.columns):
        labels = np.union1d(labels, others.dropna(how="all").index)
    # napari's status bar looks the label up in the column "index" instead.
    parts = (part.reindex(labels).reset_index(drop=True) for part in (objects, others))
    layer.features = pd.concat([pd.DataFrame({"index": labels, "label": labels}), *parts], axis=1)
