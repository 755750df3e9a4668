"""From labelled images to a model."""

import operator
import threading
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _options
from ._analysis import Analysis
from ._arrays import Channel, Names, Spacing, mask_source, new_analysis
from ._model import Learning, Model, from_handle
from ._native import Handle, lib
from ._results import Progress, from_struct
from ._run import run


def learn(
    images: ArrayLike | Sequence[ArrayLike],
    labels: ArrayLike | Sequence[ArrayLike],
    *,
    region: ArrayLike | Sequence[ArrayLike | None] | None = None,
    spacing: Spacing | Sequence[Spacing] = None,
    channel_axis: int | None = None,
    channel: Channel = None,
    channel_names: Names = None,
    steps: int | None = None,
    seed: int = 0,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    **options: Any,
) -> Model:
    """Adapts the network to your own kind of image, on the CPU. Any problem is told as a warning.

    Parameters
    ----------
    images : array, or list of arrays
        One example or several, each as `segment` takes it, with up to 8 channels. One array of three axes is a stack.
    labels : array, or list of arrays
        For each image, a number for each object or a binary mask; 0 is background. Every object must be labelled.
        In a stack, slices without labels are left out, unless the objects shrink to nothing towards them.
    region : array, or list of arrays and None, optional
        Not 0 where the labels are complete; the rest is unknown. One slice serves for every slice that has labels.
    spacing, channel_axis, channel, channel_names
        As for `segment`, but all channels are learned unless one is chosen. The model remembers which.
        `spacing` may be a list with a tuple, or None, for each image.
    steps : int, optional
        How long to learn. By default longer for stacks than for images.
    seed : int
        Chooses the random crops. The same arguments give the same model, at any number of threads.
    progress, cancel
        As for `segment_full`. A cancel keeps what was learned so far.
    **options
        The options of `segment`. Learning starts from `model`, and the F1 is measured with the other options.
        With `cells`, the labels are whole cells, and the model is for runs that are given `cells` too.

    Returns
    -------
    model : Model
        For `segment(image, model=model)`. Its `learning` has the F1 before and after.

    Examples
    --------
    >>> import convexcut
    >>> image = convexcut.sample()[:128, :128]
    >>> model = learn(image, convexcut.segment(image), steps=2)
    >>> model.learning.after >= model.learning.before
    True
    """
    settings, lesson = _options.pack(options, "learn"), Lesson(steps, seed)
    listed = _is_list(images, 2)
    examples: Any = images if listed else [images]
    if not examples:
        raise ValueError("images: the list is empty")
    if not _is_list(labels, 2) and len(examples) > 1:
        raise ValueError(f"labels: expected a list with an array for each of the {len(examples)} images")
    given = (("labels", labels, 2), ("region", region, 2), ("spacing", spacing, 1))
    columns = [_for_each(name, value, ndim, len(examples)) for name, value, ndim in given]
    for index, (image, objects, marked, sizes) in enumerate(zip(examples, *columns, strict=True)):
        try:
            analysis = new_analysis(image, options, sizes, channel_axis, channel, channel_names, region=marked)
            lesson.add(analysis.attach("labels", mask_source("labels", objects)))
        except (TypeError, ValueError) as error:
            if not listed:
                raise
            raise type(error)(f"{error} (at index {index} of the list)") from None
    model = lesson.learn(settings, progress, cancel)
    assert model.learning is not None
    for note in model.learning.notes:
        warnings.warn(note, stacklevel=2)
    return model


class Lesson:
    """The labelled images to learn from, and how long to learn."""

    def __init__(self, steps: int | None, seed: int = 0) -> None:
        self._handle = lib.convexcut_lesson_new()
        if steps is not None:
            lib.convexcut_lesson_set_steps(self._handle, _whole("steps", steps, range(1, 2**32)))
        lib.convexcut_lesson_set_seed(self._handle, _whole("seed", seed, range(2**64)))

    def add(self, analysis: Analysis) -> None:
        """Adds each frame in which the analysis has labels."""
        lib.convexcut_lesson_add_analysis(self._handle, analysis.handle, False, None, None)

    def learn(
        self, options: Handle, progress: Callable[[Progress], object] | None, cancel: threading.Event | None
    ) -> Model:
        learned = run(partial(lib.convexcut_learn, self._handle, options), progress, cancel)
        info = lib.convexcut_learned_describe(learned)
        learning = from_struct(Learning, info, cancelled=bool(info.cancelled))
        return from_handle(lib.convexcut_learned_model(learned), learning)


def _is_list(value: Any, ndim: int) -> bool:
    """Whether `value` is a list of arrays with at least `ndim` axes each, and not one array written as lists."""

    def axes(item: Any) -> int:
        return 1 + axes(item[0]) if isinstance(item, list | tuple) and item else int(np.ndim(item))

    return isinstance(value, list | tuple) and (not value or any(it is None or axes(it) >= ndim for it in value))


def _for_each(name: str, value: Any, ndim: int, count: int) -> list[Any]:
    if not _is_list(value, ndim):
        return [value] * count
    if len(value) != count:
        raise ValueError(f"{name}: the list has {len(value)} items, for {count} image{'s' * (count != 1)}")
    return list(value)


def _whole(name: str, value: int, allowed: range) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"{name}: expected a whole number, not {value!r}") from None
    if number not in allowed:
        raise ValueError(f"{name}: {number} is out of range; it must be from {allowed[0]} to {allowed[-1]}")
    return number
