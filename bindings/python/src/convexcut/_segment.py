"""From an image to objects."""

import threading
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native, _options
from ._analysis import Edits
from ._arrays import Channel, Names, Spacing, new_analysis
from ._native import lib
from ._results import Progress, Segmentation


def segment(
    image: ArrayLike,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    scribbles: ArrayLike | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    edits: Edits = None,
    **options: Any,
) -> NDArray[np.uint32]:
    """Finds the convex objects of an image. `segment_full` also gives their measurements and the proof.

    Parameters
    ----------
    image : array of the shape (y, x) or (z, y, x), and perhaps an axis of channels
        Of any real type. NaN counts as background.
    mode : str
        What the image shows; see below.
    spacing : float, sequence of float or str, optional
        The size of a pixel along each spatial axis, in any one unit. Without it, the auto mode estimates the distance
        between the slices of a stack. Text names the unit, as in "151nm" or "2,0.5,0.5um", and options such as
        `diameter` may then have a unit too.
    channel_axis : int, optional
        The axis that holds colours, classes or features. None means a grey image.
    channel : int, str or "all", optional
        The channel to segment: its name, or its number counted from 1, as in the command and in the table's columns.
        It is needed for an image of several channels, unless they are colours (RGB or RGBA), or the mode, the model
        or the options `nuclei`, `cells` and `spots` say which to take.
    channel_names : list of str, optional
        A name for each channel.
    scribbles : array of the image's shape without channels, optional
        For the scribbles mode: a class from 1 to 255 for each painted pixel, and 0 elsewhere.
    region, ignore : array of the image's shape without channels, or of one slice, optional
        Objects lie only where `region` is not 0, and where `ignore` is 0.
    edits : list of dict, or the path of a JSON file, optional
        Corrections, such as {"action": "split", "points": [(10, 20), (10, 40)]}; see `Editor`.
    **options
        See below. None means the default. `model` takes a `Model` too. `nuclei`, `cells` and `spots` take a channel
        as `channel` does, or "auto", and `cells` takes a list of channels too.

    Returns
    -------
    labels : array of uint32, of the image's shape without channels
        One number for each object, from 1; 0 is background. The objects are the cells if `cells` is given, and else
        the nuclei if `nuclei` is. `segment_full` also returns the nuclei and the spots that lie within them.

    Examples
    --------
    >>> y, x = np.mgrid[:60, :90]
    >>> touching = (np.hypot(y - 30, x - 30) < 17) | (np.hypot(y - 30, x - 60) < 17)
    >>> int(segment(touching, "mask").max())
    2
    """
    channels, masks = (channel_axis, channel, channel_names), (scribbles, region, ignore)
    analysis = new_analysis(image, dict(options, mode=mode), spacing, *channels, *masks)
    analysis.segment(edits=edits)
    for note in analysis.notes():
        warnings.warn(note, stacklevel=2)
    if "spots" in analysis.info.layers:
        warnings.warn("spots has no effect on the labels that segment returns; segment_full gives them.", stacklevel=2)
    return analysis.labels()


def segment_full(
    image: ArrayLike,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    scribbles: ArrayLike | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    edits: Edits = None,
    start: ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Segmentation:
    """Like `segment`, but returns the nuclei, spots, classes, measurements and report beside the labels.

    Parameters
    ----------
    start : array, optional
        The `solution` of an earlier run. If it is feasible, the result is no worse.
    progress : callable, optional
        Called with a `Progress` about 20 times a second, on the calling thread. An exception in it ends the run.
    cancel : threading.Event, optional
        Set it, from any thread, to stop the run and get the best result so far.

    Examples
    --------
    >>> result = segment_full(sample())
    >>> len(result.table["size"]) == result.report.objects
    True
    """
    channels, masks = (channel_axis, channel, channel_names), (scribbles, region, ignore)
    analysis = new_analysis(image, dict(options, mode=mode), spacing, *channels, *masks)
    analysis.segment(progress, cancel, start, edits)
    return analysis.result()


def estimate(
    image: ArrayLike,
    mode: str = "auto",
    *,
    spacing: Spacing = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    scribbles: ArrayLike | None = None,
    region: ArrayLike | None = None,
    ignore: ArrayLike | None = None,
    **options: Any,
) -> dict[str, Any]:
    """The options of `segment`, with the object size and intensity scale estimated wherever they were automatic.

    Use them to treat several images alike.

    >>> settings = estimate(sample())
    >>> segment(sample()[:200], **settings).shape
    (200, 512)
    """
    channels, masks = (channel_axis, channel, channel_names), (scribbles, region, ignore)
    analysis = new_analysis(image, dict(options, mode=mode), spacing, *channels, *masks)
    settings = analysis.settings(with_unused=True)
    if scribbles is not None and mode != "scribbles":
        warnings.warn('scribbles have no effect unless the mode is "scribbles".', stacklevel=2)
    return settings


def nonconvex_objects(
    labels: ArrayLike, *, directions: int | str | ArrayLike | None = None, overlap: bool = False
) -> NDArray[np.uint32]:
    """The numbers of the objects that are not convex. Separate pieces that share a number are checked one by one.

    With `overlap`, nearer objects may dent an object or cut it in two, but the background may not.

    >>> nonconvex_objects([[1, 0, 1, 2], [1, 1, 1, 2]]).tolist()
    [1]
    """
    pixels, settings = _native.array("labels", labels), _options.pack({"directions": directions, "overlap": overlap})
    # An object that is not convex has at least two pixels.
    return np.asarray(lib.convexcut_nonconvex_objects(pixels, settings, size=pixels.owner.size // 2 + 1))


def sample() -> NDArray[np.uint16]:
    """A fluorescence image of nuclei, from the 2018 Data Science Bowl (Caicedo et al., Nature Methods 16, 2019; CC0)."""
    image = lib.convexcut_image_sample()
    return np.asarray(lib.convexcut_image_pixels(image, 0), np.uint16).reshape(
        lib.convexcut_image_describe(image).shape
    )


_options.document(segment, (option for option in _options.options().values() if option.modes))
