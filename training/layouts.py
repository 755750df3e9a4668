"""Drawn arrangements of convex objects: scattered, pressed together, heaped, or packed in a sheet or a colony."""

from dataclasses import dataclass

import cv2
import numpy as np
from fields import FINE, Array, blur, distance, field, log_uniform, pick, resize, weighted
from numpy.random import Generator
from truth import CROSS, Truth, sizes, truth

ROWS, COLUMNS = np.indices((FINE, FINE), np.float32)

SHAPES = {
    "nuclei": {"oval": 5.0, "long": 3.0, "disc": 1.0},
    "cells": {"oval": 4.0, "disc": 3.0, "rod": 3.0, "long": 0.7, "polygon": 1.0},
    "heap": {"disc": 4.5, "oval": 2.0, "polygon": 2.0, "box": 1.3, "rod": 1.0},
}


@dataclass
class Layout:
    truth: Truth
    diameter: float
    """The typical size of the objects, in fine pixels."""
    radial: Array
    """Each pixel's place in its object: 0 at the centre, and 1 at the outline, even where another object hides that."""
    thickness: Array
    """The total thickness of all objects at each pixel, hidden ones included, if they were balls."""
    height: Array | None = None
    """In a relief, the height of its surface, in diameters."""
    solids: Array | None = None
    """In a relief, the labels of all solids, also of those that are too well hidden to be objects."""


def outline(rng: Generator, shape: str, along: Array, across: Array, ratio: float, corners: int) -> Array:
    """A map that is below 1 within the shape. The coordinates `along` and `across` are in units of half its width."""
    if shape == "rod":
        result = np.hypot(np.maximum(np.abs(along) - (ratio - 1), 0), across)
    elif shape == "box":
        result = (np.abs(along / ratio) ** 8 + np.abs(across) ** 8) ** 0.125 * 1.1
    elif shape == "polygon":
        angles = (np.arange(corners) + rng.normal(0, 0.16, corners)).astype(np.float32) * (2 * np.pi / corners)
        sides = np.multiply.outer(np.cos(angles), along / ratio) + np.multiply.outer(np.sin(angles), across)
        result = np.maximum(1.1 * sides.max(0), 0.75 * np.hypot(along / ratio, across))
    else:
        result = np.hypot(along / ratio, across * (1 + rng.normal(0, 0.06 if shape != "disc" else 0) * along / ratio))
    return np.asarray(result, np.float32)


def scatter(rng: Generator, kind: str, diameter: float, side: int) -> tuple[Array, Array, Array]:
    """The labels of scattered objects, and Layout's maps `radial` and `thickness`. In a heap, later objects lie on top."""
    shape, heap = weighted(rng, SHAPES[kind]), kind == "heap"
    labels, radial = np.zeros((side, side), np.uint16), np.ones((side, side), np.float32)
    thickness = np.zeros((side, side), np.float32)
    spread = pick(rng, 0.03, 0.08, 0.12, 0.2, 0.2, 0.3, 0.5) * (0.4 if shape == "rod" else 1)
    length = {"disc": 1.0, "long": rng.uniform(1.8, 3), "rod": rng.uniform(1.8, 5)}.get(shape, rng.uniform(1.05, 1.6))
    overlap = pick(rng, 0.02, 0.1, 0.3, 0.5, 0.6) if heap else pick(rng, 0.0, 0.03, 0.1, 0.2, 0.3)
    fill = pick(rng, log_uniform(rng, 0.03, 0.5), rng.uniform(0.4, 1.2), rng.uniform(1, 2.5))
    bumps = 1 + pick(rng, 0.0, 0.015, 0.03, 0.05) * (shape != "disc") * field(rng, 0.5 * diameter, side)
    clumping, corners, order = pick(rng, 0.0, 0.5, 0.9, 0.97), int(rng.integers(4, 9)), pick(rng, 0.15, 0.4, 3.0)
    flow = rng.uniform(0, np.pi) + 0.7 * field(rng, 5 * diameter, side)
    placed: list[tuple[Array, tuple[float, float, float]]] = []
    areas, count = [0], int(fill * (side / diameter + 1) ** 2 / max(length / 2, 1)) + 1
    two, mixed = rng.random() < 0.06, shape != "rod" and rng.random() < 0.25
    for _ in range(min(3 * count, 420)):
        ratio = rng.uniform(1.8, 4) if mixed and rng.random() < 0.15 else max(length ** rng.normal(1, 0.3), 1.0)
        half = diameter / 2 * np.exp(spread * rng.normal()) / min(ratio**0.5, 1.5)
        half = max(float(half) * (3 if two and rng.random() < 0.12 else 1), 1.5)
        centre, other = rng.uniform(-0.2 * diameter, side + 0.2 * diameter, 2), None
        if placed and rng.random() < clumping:
            other = placed[int(rng.integers(len(placed)))]
        y, x = (centre if other is None else other[0]).clip(0, side - 1).astype(int)
        angle = float(flow[y, x] + order * rng.normal())
        if other is not None:
            way = rng.uniform(0, 2 * np.pi)
            reaches = [(angle, half, ratio), other[1]]
            contact = sum(h / np.hypot(np.cos(way - a) / r, np.sin(way - a)) for a, h, r in reaches)
            centre = other[0] + contact * rng.uniform(1 - 0.8 * overlap, 1.06) * np.array([np.sin(way), np.cos(way)])
        reach = half * (ratio + 0.5)
        box = tuple(slice(max(int(c - reach), 0), max(min(int(c + reach) + 1, side), 0)) for c in centre)
        dy, dx = (ROWS[box] - float(centre[0])) / half, (COLUMNS[box] - float(centre[1])) / half
        sine, cosine = float(np.sin(angle)), float(np.cos(angle))
        own = outline(rng, shape, cosine * dx + sine * dy, cosine * dy - sine * dx, ratio, corners) * bumps[box]
        within = own < 1
        under, area = labels[box][within], np.count_nonzero(within)
        if area < 4 or np.count_nonzero(under) > (1.5 if heap else 1) * overlap * area:
            continue
        if (np.bincount(under, minlength=len(areas))[1:] > 0.45 * np.array(areas[1:])).any():
            continue
        shown = within if heap else own < radial[box]
        labels[box][shown], radial[box][shown] = len(areas), own[shown]
        thickness[box] += np.sqrt(np.maximum(1 - own * own, 0))
        areas.append(int(area))
        placed.append((centre, (angle, half, ratio)))
        if len(placed) == count:
            break
    return labels, radial, thickness


def sheet(rng: Generator, diameter: float, stretch: float) -> Array:
    """The labels of cells that fill the scene, or a part of it. They are `stretch` times as long as wide."""
    side = int(1.45 * FINE)
    height = int(side / stretch)
    count = max(int(side * side / (0.8 * diameter**2) / max(stretch / 2, 1)), 3)
    density = np.exp(pick(rng, 0.0, 0.3, 0.8) * resize(field(rng, 4 * diameter), 32, 32)).ravel().astype(float)
    cells = np.unravel_index(rng.choice(1024, count, p=density / density.sum()), (32, 32))
    seeds = (np.array(cells) + rng.random((2, count))) / 32 * [[height - 1], [side - 1]]
    grid = np.indices((height, side), np.float32)[:, ::3, ::3].reshape(2, -1)
    for _ in range(pick(rng, 2, 2, 3, 5)):
        free = np.ones((height, side), np.uint8)
        free[seeds[0].astype(int), seeds[1].astype(int)] = 0
        labels = cv2.distanceTransformWithLabels(free, cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL)[1]
        some = labels[::3, ::3].ravel()
        areas = np.bincount(some)
        seeds = np.array([np.bincount(some, axis)[areas > 0] / areas[areas > 0] for axis in grid])
    angle, bend = rng.uniform(0, np.pi), pick(rng, 0.01, 0.03, 0.06) * diameter
    y, x = (axis - FINE / 2 + bend * field(rng, 0.8 * diameter) for axis in (ROWS, COLUMNS))
    sine, cosine = float(np.sin(angle)), float(np.cos(angle))
    y, x = (cosine * y + sine * x + side / 2) / stretch, cosine * x - sine * y + side / 2
    result: Array = cv2.remap(labels.astype(np.uint16), x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    if rng.random() < 0.4:  # Some cells are removed, to leave an outside or a lumen.
        height_of = np.bincount(result.ravel(), field(rng, 6 * diameter).ravel()) / np.bincount(result.ravel()).clip(1)
        result *= (height_of > rng.uniform(-1, 0.4)).take(result)
        result *= blur(result > 0, 0.2 * diameter) > 0.55
    if rng.random() < 0.15:  # Rounded cells, with spaces at their corners.
        walls = cv2.dilate(result, CROSS) != result
        result *= blur(distance(~walls), 0.12 * diameter) > rng.uniform(0.07, 0.1) * diameter
    return result


def crowd(rng: Generator, diameter: float) -> tuple[Array, Array, Array]:
    """As `scatter`, for oval nuclei that leave hardly a gap, as in an epithelium or a lymph node."""
    cells = sheet(rng, diameter, pick(rng, 1.0, 1.3, rng.uniform(1.5, 3.5), rng.uniform(1.5, 3.5))).ravel()
    areas = np.bincount(cells)
    y, x = ROWS.ravel(), COLUMNS.ravel()
    means = np.array([np.bincount(cells, part) for part in (y, x, y * y, y * x, x * x)]) / areas.clip(1)
    labels, radial = np.zeros((FINE, FINE), np.uint16), np.ones((FINE, FINE), np.float32)
    thickness, bumps = np.zeros((FINE, FINE), np.float32), 1 + rng.uniform(0, 0.05) * field(rng, 0.6 * diameter)
    swell, kept, stacked = rng.uniform(0.88, 1.15), rng.uniform(0.65, 1.1), pick(rng, 0, 0.5, 1)
    for label in rng.permutation(np.flatnonzero(areas[1:] > 8) + 1)[: int(kept * len(areas))]:
        cy, cx, yy, yx, xx = means[:, label].tolist()
        yy, yx, xx = yy - cy * cy + 0.3, yx - cy * cx, xx - cx * cx + 0.3
        reach = 2 * swell * float(np.exp(rng.normal(0, 0.1)))
        box = tuple(
            slice(max(int(c - reach * v**0.5), 0), int(c + reach * v**0.5) + 2) for c, v in ((cy, yy), (cx, xx))
        )
        dy, dx = ROWS[box] - cy, COLUMNS[box] - cx
        own = np.sqrt(np.abs(xx * dy * dy - 2 * yx * dy * dx + yy * dx * dx) / (yy * xx - yx * yx)) / reach * bumps[box]
        shown = own < (1 if rng.random() < stacked else radial[box])
        labels[box][shown], radial[box][shown] = label, own[shown]
        thickness[box] += np.sqrt(np.maximum(1 - own * own, 0))
    return labels, radial, thickness


def colony(rng: Generator, diameter: float) -> Array:
    """The labels of rods that lie side by side, in domains that each have a direction of their own."""
    width, labels = max(diameter / 1.5, 3), np.zeros((FINE, FINE), np.uint16)
    length, pitch = width * rng.uniform(2, 5), width * rng.uniform(1.02, 1.35)
    occupied, count = field(rng, 5 * diameter) > rng.uniform(-2, 0.6), 0
    seeds = rng.uniform(0, FINE, (int(rng.integers(1, 9)), 2))
    for domain, angle in enumerate(rng.uniform(0, np.pi) + pick(rng, 0.3, 2) * rng.normal(size=len(seeds))):
        along, across = np.array([np.cos(angle), np.sin(angle)]), np.array([-np.sin(angle), np.cos(angle)])
        for row in np.arange(-0.75 * FINE, 0.75 * FINE, pitch):
            lengths = length * rng.uniform(0.6, 1.4, int(2 * FINE / length) + 2)
            middles = FINE / 2 + np.outer(np.cumsum(lengths) - lengths / 2 - 0.8 * FINE, along) + row * across
            x, y = middles.clip(0, FINE - 1).astype(int).T
            own = np.linalg.norm(middles[:, None] - seeds, axis=2).argmin(1) == domain
            own &= occupied[y, x] & (np.abs(middles - FINE / 2).max(1) < FINE / 2 + length / 2)
            for middle, whole in zip(middles[own], lengths[own], strict=True):
                reach = (along + rng.normal(0, 0.04) * across) * max(whole - pitch, 1) / 2
                ends = np.round([middle - reach, middle + reach]).astype(int)
                axis = np.linspace(ends[0], ends[1], 7).clip(0, FINE - 1).astype(int)
                if not labels[axis[:, 1], axis[:, 0]].any():
                    count += 1
                    cv2.line(labels, ends[0].tolist(), ends[1].tolist(), count, round(width) - 1)
    return labels


def layout(rng: Generator, kind: str, diameter: float) -> Layout:
    """A random arrangement. `kind` is "sheet", "crowd", "colony" or a key of SHAPES. `diameter` is in fine pixels."""
    if kind == "crowd":
        labels, radial, thickness = crowd(rng, max(diameter, 9))
        return Layout(truth(labels, sizes(labels)), max(diameter, 9), radial, thickness)
    if kind in ("sheet", "colony"):
        stretch = pick(rng, 1.0, 1.0, 1.2, 1.5, log_uniform(rng, 1.5, 3.2))
        labels = sheet(rng, diameter, stretch) if kind == "sheet" else colony(rng, diameter)
        objects = truth(labels, sizes(labels))
        return Layout(objects, diameter, 1 - objects.share, np.sqrt(objects.share))
    side = int(min(FINE, 11 * diameter))
    maps = scatter(rng, kind, diameter, side)
    size = sizes(maps[0])
    labels, radial, thickness = (np.pad(values, (0, FINE - side), "symmetric") for values in maps)
    return Layout(truth(labels, size), diameter, radial, thickness)
