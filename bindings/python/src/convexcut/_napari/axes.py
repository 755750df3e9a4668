"""What each axis of a layer means, as a string such as "TZYX" or "YXC"."""

from typing import Any

from .._image import ends_with_channels

_WORDS = {"time": "T", "frame": "T", "channel": "C", "plane": "Z", "depth": "Z", "row": "Y", "col": "X", "column": "X"}
_MOST_CHANNELS = 4


def levels(layer: Any) -> list[Any]:
    """The layer's arrays, finest first."""
    return list(layer.data) if layer.multiscale else [layer.data]


def guess(layer: Any, viewer_labels: tuple[str, ...]) -> str:
    """The axes by their names, if the data, the layer or the viewer names them all, and else by their lengths."""
    data = levels(layer)[0]
    colour = "C" if getattr(layer, "rgb", False) else ""
    for names in (getattr(data, "dims", ())[: layer.ndim], layer.axis_labels, viewer_labels[-layer.ndim :]):
        axes = "".join(_WORDS.get(str(name).lower(), str(name).upper()) for name in names) + colour
        if fault(axes, layer) is None:
            return axes
    if not colour and layer.ndim <= 5 and ends_with_channels(data.shape):
        return "TZYXC"[-layer.ndim :]
    leading = data.shape[: layer.ndim - 2]
    letters = list("TCZ" if len(leading) > 2 else "TZ"[2 - len(leading) :])
    if leading and not colour and (len(leading) > 2 or min(leading) <= _MOST_CHANNELS):
        letters = list("TZ" if len(leading) > 2 else "Z" * (len(leading) - 1))
        # Of several short axes, the later is more likely to hold the channels.
        likeliest = max(range(len(leading)), key=lambda i: (1 < leading[i] <= _MOST_CHANNELS, -leading[i], i))
        letters.insert(likeliest, "C")
    return "".join(letters) + "YX" + colour


def fault(axes: str, layer: Any) -> str | None:
    """Why `axes` cannot describe the layer, if so."""
    shape = levels(layer)[0].shape
    if len(axes) != len(shape):
        return f"axes: give one letter for each axis of {' × '.join(map(str, shape))}"
    if not set(axes) <= set("TCZYX") or len(set(axes)) < len(axes):
        return "axes: use each of T, C, Z, Y and X at most once"
    if not set(axes) >= set("YX"):
        return "axes: Y and X are needed"
    if len(shape) > layer.ndim and axes[-1] != "C":
        return "axes: the last axis of an RGB layer is C"
    return None
