"""Simulated strokes for the scribbles mode, made from an image's labelled objects."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

Array = NDArray[Any]

BACKGROUND, OBJECT = 1, 2
COUNT = 3
"""The strokes on objects, and those on the background."""
TURNS = (0, np.pi)
"""A stroke on an object runs both ways from its start."""


def simulate(image: Array, truth: Array, brush: int, seed: list[int]) -> Array:
    """Strokes on three objects and on the background. A seed gives the same paths under any width of the `brush`.

    A stroke lies in one slice, and keeps a pixel away from the outlines. Objects are drawn by their width, since large
    ones catch the eye. The first stroke of the background starts where that has much contrast, as on debris.
    """
    random = np.random.default_rng(seed)
    grey = image.mean(-1) if image.ndim > truth.ndim else image
    stack, grey = (each.reshape(-1, *truth.shape[-2:]) for each in (truth, grey))
    strokes = np.zeros(stack.shape, np.uint8)

    def paint(z: int, path: Array, room: Array, value: int) -> None:
        line = np.zeros(room.shape, bool)
        line[tuple(np.round(path).astype(int).T)] = True
        strokes[z][(ndimage.distance_transform_edt(~line) <= brush / 2) & (room > 1) | line] = value

    numbers, sizes = np.unique(stack[stack > 0], return_counts=True)
    odds = sizes ** (1 / truth.ndim) * np.where(sizes >= 30, 1, 1e-6)
    slices = []
    for number in random.choice(numbers, min(COUNT, len(numbers)), replace=False, p=odds / odds.sum()):
        z = int((stack == number).sum((1, 2)).argmax())
        room = room_in(stack[z] == number)
        start = pick(random, room >= 0.8 * room.max())
        axis = np.linalg.eigh(np.cov(np.argwhere(room > 0).T, bias=True))[1][:, -1]
        angle, margin = np.arctan2(*axis) + random.normal(0, 0.4), max(1.1, random.uniform(0.25, 0.5) * room.max())
        ends = [walk(random, room >= margin, start, angle + turn, sum(room.shape), 0.3 / room.max()) for turn in TURNS]
        paint(z, np.vstack(ends), room, OBJECT)
        slices.append(z)

    for index in range(COUNT):
        z = slices[index % len(slices)]
        room = room_in(stack[z] == 0) * (strokes[z] != OBJECT)
        free = room >= min(4, room.max())
        contrast = ndimage.gaussian_gradient_magnitude(grey[z].astype(float), 2) * free
        start = pick(random, free & (contrast >= np.quantile(contrast[free], 0.98 if index == 0 else 0)))
        walks = [walk(random, free, start, random.uniform(0, 7), max(room.shape) // 3, 0.04) for _ in range(8)]
        paint(z, max(walks, key=len), room, BACKGROUND)
    return strokes.reshape(truth.shape)


def room_in(mask: Array) -> Array:
    """How far each pixel is from the outside of a mask, or of the image."""
    return np.asarray(ndimage.distance_transform_edt(np.pad(mask, 1))[1:-1, 1:-1])


def pick(random: np.random.Generator, mask: Array) -> Array:
    return np.asarray(random.choice(np.argwhere(mask)), float)


def walk(random: np.random.Generator, free: Array, start: Array, angle: float, steps: int, bend: float) -> Array:
    """A gently bent path from `start`, until it would leave the `free` pixels, which avoid the image's outermost."""
    angles = angle + random.uniform(-bend, bend) / 2 * np.arange(steps) + np.cumsum(random.normal(0, 0.02, steps))
    path = start + np.cumsum(np.c_[np.sin(angles), np.cos(angles)], 0)
    inside = ndimage.map_coordinates(free, np.round(path).T, order=0, cval=False)
    return np.vstack([start, path[: np.argmin(np.append(inside, False))]])
