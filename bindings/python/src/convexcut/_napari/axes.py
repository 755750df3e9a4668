"""What each axis of a layer means, as letters such as "TZYX". The last axis of an RGB layer is written C."""

from typing import Any

from napari.layers import Image

from .._source import Source


def levels(layer: Any) -> list[Any]:
    """The layer's array at each resolution, finest first."""
    return list(layer.data) if layer.multiscale else [layer.data]


def images_like(viewer: Any, image: Any) -> list[Any]:
    """The viewer's Image layers that have the shape of `image` at every level, from the lowest layer up."""

    def shapes(layer: Any) -> list[Any]:
        return [level.shape for level in levels(layer)]

    images = [layer for layer in viewer.layers if isinstance(layer, Image)]
    return [] if image is None else [layer for layer in images if shapes(layer) == shapes(image)]


def letters(shape: tuple[int, ...], axes: str) -> str:
    """What the library makes of the letters or names `axes`. Wrong ones raise ValueError."""
    return str(Source.of_shape(shape, axes).info.axes).replace("S", "C")


def guess(layer: Any, viewer_labels: tuple[str, ...]) -> str:
    """The library's guess, from the lengths of the axes and any names that the data, layer or viewer gives them."""
    data = levels(layer)[0]
    given = (getattr(data, "dims", ())[: layer.ndim], layer.axis_labels, viewer_labels[-layer.ndim :])
    # napari's own labels are "-2" or "axis -2", which say nothing.
    named = (own for own in given if len(own) == layer.ndim and not all(str(it)[-1:].isdigit() for it in own))
    names = [str(name).replace(",", " ") for name in next(named, "?" * layer.ndim)]
    try:
        return letters(data.shape, ",".join(names + ["S"] * (data.ndim - layer.ndim)))
    except (ValueError, MemoryError):
        return ""
