"""The textures of substrates and of objects' surfaces. Each has a standard deviation near 1."""

import cv2
import numpy as np
from fields import FINE, Array, bell, blur, field, log_uniform, pick, rough
from layouts import COLUMNS, ROWS
from numpy.random import Generator


def standardised(values: Array) -> Array:
    return np.asarray((values - values.mean()) / (values.std() + 1e-6), np.float32).clip(-5, 5)


def veins(rng: Generator, length: float) -> Array:
    """Thin winding lines that fade in and out, as in marble, wrinkled skin or a cracked film."""
    lines = bell(field(rng, 2 * length) + 0.3 * field(rng, 0.5 * length), log_uniform(rng, 0.06, 0.4))
    return standardised(lines * (field(rng, 3 * length) + rng.uniform(0, 1.5)).clip(0))


def stripes(rng: Generator, length: float) -> Array:
    """The grain of wood, ribs or the lines of a lattice; or two sets of them that cross, as in cloth."""
    angle, bend = rng.uniform(0, np.pi), log_uniform(rng, 0.1, 3) * field(rng, 4 * length)
    pitch = max(length, 4) / (2 * np.pi)
    waves = [
        np.sin((ROWS * float(np.sin(turn)) + COLUMNS * float(np.cos(turn))) / pitch + bend)
        for turn in (angle, angle + np.pi / 2)
    ]
    return standardised(waves[0] + pick(rng, 0, 0, 0.7) * waves[1] + rng.uniform(0, 0.5) * field(rng, 0.7 * length))


def granules(rng: Generator, length: float) -> Array:
    """Packed little domes or facets, as on a berry, an aggregate or a sputtered film."""
    free = (rng.random((FINE, FINE), np.float32) > 1 / max(length, 4) ** 2).astype(np.uint8)
    free[tuple(rng.integers(FINE, size=2))] = 0
    apart, nearest = cv2.distanceTransformWithLabels(free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)
    facets = rng.standard_normal(int(nearest.max()) + 1, np.float32).take(nearest)
    return standardised(blur(pick(rng, 0.1, 0.3, 1) * facets - (apart / length).clip(0, 1) ** 2 * 3, 0.05 * length))


def pattern(rng: Generator, length: float) -> Array:
    """Any texture with features of about this `length`."""
    result: Array = pick(rng, -1, 1, 1) * pick(rng, rough, veins, stripes, granules)(rng, length)
    return result


def ground(rng: Generator, size: float, bare: bool = False) -> Array:
    """A substrate for objects of this `size`. A `bare` one gets no granules, which would pass for the objects."""
    result = rough(rng, log_uniform(rng, 0.05, 3) * size)
    if rng.random() < 0.3:
        texture = pick(rng, veins, stripes) if bare else pattern
        result = 0.5 * result + pick(rng, -1, 1) * texture(rng, log_uniform(rng, 0.1, 0.6) * size)
    if rng.random() < 0.2:
        lines = np.zeros((FINE, FINE), np.float32)
        for _ in range(rng.integers(1, 9)):
            ends = rng.integers(-FINE // 2, 3 * FINE // 2, (2, 2)).tolist()
            cv2.line(lines, ends[0], ends[1], rng.normal(0, 3), int(rng.integers(1, 4)))
        result += blur(lines, 1)
    return result


def markings(rng: Generator, labels: Array, size: float, chance: float = 0.3) -> Array:
    """The surfaces of objects of this `size`. With some `chance` it is a pattern, which each turns in its own way."""
    if rng.random() > chance:
        return rough(rng, log_uniform(rng, 0.06, 0.5) * size)
    own = pattern(rng, log_uniform(rng, 0.1, 0.35) * size)
    turns = rng.integers(4, size=int(labels.max()) + 1).take(labels)
    return np.asarray(1.5 * np.choose(turns, [own, own[::-1], own.T, own.T[::-1]]))
