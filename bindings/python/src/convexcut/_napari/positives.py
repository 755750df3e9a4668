"""Colours the objects of a Labels layer by the column `positive`."""

import weakref
from typing import Any

from napari.utils import DirectLabelColormap

from . import output

COLOURS = {1: "#e62828", 0: "#326eff"}
"""Those of positive and of negative objects. Previews and ROIs have the same."""
UNDECIDED = "#b0b0b0"

_LOOKS: "weakref.WeakKeyDictionary[Any, tuple[Any, int, float]]" = weakref.WeakKeyDictionary()
"""The colormap, contour and opacity that each coloured layer had before."""


def show(layer: Any, rows: Any) -> None:
    """`rows` has the labels as its index. Without the column, the layer gets its earlier look back."""
    layer = getattr(layer, "__wrapped__", layer)  # napari's proxy would not outlive the call.
    if "positive" not in rows:
        if layer in _LOOKS:
            layer.colormap, layer.contour, layer.opacity = _LOOKS.pop(layer)
        return
    if layer not in _LOOKS:
        _LOOKS[layer] = layer.colormap, layer.contour, layer.opacity
        layer.contour, layer.opacity = output.line_width(layer), 1.0
    colours: dict[int | None, str] = {0: "transparent", None: UNDECIDED}
    colours |= {int(label): COLOURS[int(value)] for label, value in rows["positive"].dropna().items()}
    layer.colormap = DirectLabelColormap(color_dict=colours)
