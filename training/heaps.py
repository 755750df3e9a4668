"""Drawn solids that lie on one another, as a relief, and the instruments that show a relief."""

import cv2
import numpy as np
from fields import (
    FINE,
    Array,
    bell,
    blur,
    dots,
    field,
    log_uniform,
    object_factors,
    pick,
    rough,
    shift,
    weighted,
    white,
)
from layouts import COLUMNS, ROWS, Layout, outline
from numpy.random import Generator
from optics import Drawing
from textures import ground, markings
from truth import sizes, truth

SHAPES = {"disc": 3.0, "oval": 3.0, "polygon": 4.0, "box": 1.3, "rod": 0.6}

LEAST_SEEN = 0.1
"""A solid of which less than this share can be seen is no object. People do not outline such slivers either."""


def centres(rng: Generator, kind: str, diameter: float) -> Array:
    """Where the solids lie: in a few clusters, all over the scene, or apart as on a table."""
    room = (FINE / diameter + 1) ** 2
    if kind == "table" or rng.random() < (0.6 if kind == "deep" else 0.35):
        fill = log_uniform(rng, 0.05, 0.6) if kind == "table" else log_uniform(rng, 0.3, 2.6)
        return rng.uniform(-0.3 * diameter, FINE + 0.3 * diameter, (min(int(fill * room) + 1, 400), 2))
    places = [rng.uniform(0.1 * FINE, 0.9 * FINE, 2)]
    alone, packing = pick(rng, 0.01, 0.03, 0.1), rng.uniform(0.45, 0.85)
    for _ in range(min(int(log_uniform(rng, 0.3, 4) * room) + 2, 900)):
        way = rng.uniform(0, 2 * np.pi)
        place = pick(rng, *places) + diameter * rng.uniform(packing, 1) * np.array([np.sin(way), np.cos(way)])
        place = rng.uniform(0, FINE, 2) if rng.random() < alone else place
        if np.hypot(*(np.array(places) - place).T).min() > 0.8 * packing * diameter:
            places.append(place)
    return rng.permutation(places)


def relief(rng: Generator, kind: str, diameter: float) -> Layout:
    """Solids that were dropped one after another.

    `kind` is "pile"; "deep", where they hide much of one another and every sliver counts; "table", where they lie
    apart; or "mixed", for very different sizes.
    """
    shape = "disc" if kind == "deep" and rng.random() < 0.15 else weighted(rng, SHAPES)
    labels = np.zeros((FINE, FINE), np.uint16)
    radial, (thickness, height) = np.ones((FINE, FINE), np.float32), np.zeros((2, FINE, FINE), np.float32)
    places = centres(rng, kind, diameter)
    spread = rng.uniform(0.45, 0.8) if kind == "mixed" else pick(rng, 0.05, 0.12, 0.2, 0.25, 0.35)
    halves = np.maximum(diameter / 2 * np.exp(spread * rng.normal(0, 1, len(places)).clip(-2, 2.2)), 2)
    halves = np.sort(halves)[::-1] if kind == "mixed" and rng.random() < 0.7 else halves
    length = {"disc": 1.0, "rod": rng.uniform(1.6, 3)}.get(shape, rng.uniform(1.05, 1.6))
    bumps = 1 + pick(rng, 0.0, 0.015, 0.03) * (shape != "disc") * field(rng, 0.5 * diameter)
    hiding = 0.06 if kind == "table" or kind == "mixed" and rng.random() < 0.6 else pick(rng, 0.25, 0.5, 0.7, 0.9)
    flat, sunk, areas = pick(rng, 2, 2, 3, 5), pick(rng, 0.0, 0.0, 0.3, 0.6), [0]
    hiding, sunk = (pick(rng, 0.6, 0.9, 1.0), pick(rng, 0, 0, sunk)) if kind == "deep" else (hiding, sunk)
    for centre, size in zip(places, halves, strict=True):
        ratio, angle = max(length ** rng.normal(1, 0.4), 1.0), rng.uniform(0, np.pi)
        half = float(size) / min(ratio**0.5, 1.5)
        reach = half * (ratio + 0.5)
        box = tuple(slice(max(int(c - reach), 0), max(min(int(c + reach) + 1, FINE), 0)) for c in centre)
        dy, dx = (ROWS[box] - float(centre[0])) / half, (COLUMNS[box] - float(centre[1])) / half
        if dy.size < 9:
            continue
        sine, cosine = float(np.sin(angle)), float(np.cos(angle))
        own = outline(rng, shape, cosine * dx + sine * dy, cosine * dy - sine * dx, ratio, int(rng.integers(4, 8)))
        own = (blur(own, 0.12 * half) if shape == "polygon" else own) * bumps[box]
        within = own < 1
        area = np.count_nonzero(within)
        if area < 6 or np.count_nonzero(labels[box][within]) > hiding * area * (1.2 if rng.random() < 0.7 else 2):
            continue
        dome = half * np.sqrt(np.maximum(1 - own**flat, 0))
        # A solid that has sunk into those below meets them in a neck, as sintered particles do.
        top = max(float(height[box][within].max()) - sunk * half, 0.7 * half) + dome
        shown = within & (top > height[box])
        labels[box][shown], radial[box][shown], height[box][shown] = len(areas), own[shown], top[shown]
        thickness[box] += dome / half
        areas.append(int(area))
    count, parts = pieces(labels)
    wholes, least_seen = np.zeros(count), LEAST_SEEN / (5 if kind == "deep" else 1)
    wholes[parts.ravel()] = np.take(areas, labels.ravel())
    objects = (parts * (np.bincount(parts.ravel(), minlength=count) > least_seen * wholes).take(parts)).astype(
        np.uint16
    )
    # The size of a partly hidden solid is mostly that of the whole, or it would call for a finer scale.
    size = sizes(objects)
    size *= (np.maximum(wholes[: len(size)], 1) / np.bincount(objects.ravel()).clip(1)).clip(1, 4) ** 0.3
    return Layout(truth(objects, size), diameter, radial, thickness, height / diameter, labels)


def pieces(labels: Array) -> tuple[int, Array]:
    """Numbers the connected parts of each label, from 1. Also returns one more than the highest number."""
    joined = np.zeros((2 * FINE, 2 * FINE), np.uint8)
    joined[::2, ::2] = labels > 0
    joined[1:-1:2, ::2] = (labels[1:] == labels[:-1]) & (labels[1:] > 0)
    joined[::2, 1:-1:2] = (labels[:, 1:] == labels[:, :-1]) & (labels[:, 1:] > 0)
    count, parts = cv2.connectedComponents(joined, connectivity=4)
    return count, np.ascontiguousarray(parts[::2, ::2])


def surface(layout: Layout) -> tuple[Array, Array]:
    """The height of a relief, in diameters, and the solid that is on top at each pixel."""
    assert layout.height is not None and layout.solids is not None
    return layout.height, layout.solids


def slant(rng: Generator, layout: Layout) -> tuple[Array, Array]:
    """A random direction of the light, and for each pixel how far its solid's surface faces that way, from -1 to 1."""
    way = rng.normal(0, 1, 2)
    way /= np.hypot(*way)
    solids = surface(layout)[1]
    slope = (shift(layout.radial, np.round(1.4 * way)) - layout.radial) * (layout.diameter / 3)
    same = shift(solids, np.round(1.4 * way)) == solids
    return way, blur(slope.clip(-1, 1) * same, 0.6) / (blur(same, 0.6) + 0.01) * layout.radial * (solids > 0)


def occlusion(layout: Layout, reach: float) -> Array:
    """How deep each pixel lies below its surroundings within about `reach` diameters, from 0 to 1."""
    height = surface(layout)[0]
    return np.asarray(np.tanh(4 * (blur(height, reach * layout.diameter) - height).clip(0)), np.float32)


def scanned(rng: Generator, layout: Layout) -> Drawing:
    """A powder in a scanning electron microscope, whose detectors see edges, slopes, or what passes through."""
    (height, solids), size, radial = surface(layout), layout.diameter, layout.radial
    inside = solids > 0
    edge = pick(rng, 0.0, 1.0, 1.0, 1.0) * log_uniform(rng, 0.15, 1.5) * np.exp((radial - 1) / rng.uniform(0.05, 0.4))
    face = 1 + edge * np.exp(0.3 * field(rng, 0.7 * size)) - pick(rng, 0, 0, 0.4) * radial**4
    face = face + pick(rng, 0.0, 0.15, 0.5) * slant(rng, layout)[1]
    face *= object_factors(rng, solids, rng.uniform(0.02, 0.22))
    face *= 1 + log_uniform(rng, 0.01, 0.2) * markings(rng, solids, size).clip(-3, 3)
    face *= np.exp(pick(rng, 0, rng.uniform(-0.15, 0.5)) * (height - 0.6 * height.max()).clip(-2, 2))
    # Electrons pass through small particles, so those behind shine through.
    face *= 1 + pick(rng, 0, 0, rng.uniform(-0.15, 0.35)) * np.tanh(blur(layout.thickness, 0.04 * size) - 1)
    if rng.random() < 0.15:
        face += rng.uniform(0.2, 1) * dots(rng, rng.uniform(0.5, 6) * (FINE / size) ** 2, 0.04 * size)
    floor = log_uniform(rng, 0.04, 0.8)
    back = floor * (1 + log_uniform(rng, 0.01, 0.3) * ground(rng, size))
    back = back + pick(rng, 0, 0.1, 0.3) * blur(inside, rng.uniform(0.1, 0.6) * size)
    shade = 1 - pick(rng, 0.0, 0.3, 0.5, 0.85) * rng.uniform(0.5, 1) * occlusion(layout, log_uniform(rng, 0.04, 0.25))
    image = blur(0.45 * np.where(inside, face, back) * shade, log_uniform(rng, 0.01, 0.06) * size)
    return image, "bright" if floor < 0.6 else ""


def photographed(rng: Generator, layout: Layout) -> Drawing:
    """Fruit, seeds, pills or stones under a lamp, with their markings, highlights and shadows."""
    (height, solids), size, radial = surface(layout), layout.diameter, layout.radial
    inside, (way, slope) = solids > 0, slant(rng, layout)
    face = (1 + rng.uniform(0, 0.6) * slope - rng.uniform(0, 0.5) * radial**3).clip(0.1)
    marks = markings(rng, solids, size, 0.4) * object_factors(rng, solids, 0.5)
    face *= np.exp(log_uniform(rng, 0.02, 0.35) * (np.abs(marks) - 0.6 if rng.random() < 0.4 else marks).clip(-3, 3))
    count = int(solids.max()) + 1
    colours = 0.4 * white(rng, 3) * pick(rng, 0.2, 1) + pick(rng, 0.03, 0.1, 0.35) * white(rng, count, 3)
    colours = np.exp(colours + pick(rng, 0.05, 0.15, 0.4) * white(rng, count, 1))
    patches = np.exp(
        pick(rng, 0, 0.1, 0.3) * np.tanh(2 * field(rng, 0.7 * size))[..., None] * (1 + 0.5 * white(rng, 3))
    )
    gloss = pick(rng, 0, 0, 0.5, 2) * bell(radial - 0.4, 0.12) * bell(slope / (radial + 0.01) - 0.7, 0.2)
    floor = log_uniform(rng, 0.1, 4)
    table = floor * np.exp(log_uniform(rng, 0.01, 0.2) * ground(rng, size))[..., None] * np.exp(0.15 * white(rng, 3))
    if rng.random() < 0.25:  # Sand or soil, of the stones' own colour.
        table = (
            np.exp(rng.uniform(0.1, 0.3) * rough(rng, 0.12 * size))[..., None] * colours.mean(0) * rng.uniform(0.5, 1)
        )
        floor = 1.0
    cast = shift(height, -way * size * rng.uniform(0.03, 0.35)) > height + 0.1
    shade = 1 - rng.uniform(0, 0.7) * blur(cast, log_uniform(rng, 0.02, 0.15) * size) * (cast | ~inside)
    shade *= 1 - rng.uniform(0.1, 0.85) * occlusion(layout, log_uniform(rng, 0.04, 0.2))
    solid = face[..., None] * colours.take(solids, 0) * patches + gloss[..., None]
    image = np.where(inside[..., None], solid, table) * shade[..., None] * (0.5 / max(floor, 1) ** 0.7)
    image = blur(image, log_uniform(rng, 0.01, 0.04) * size)
    hint = "bright" if floor < 0.4 else "dark" if floor > 2.2 else ""
    return image.mean(2) if rng.random() < 0.25 else image, hint


def backlit(rng: Generator, layout: Layout) -> Drawing:
    """Bubbles or droplets before a lamp. Each has a dark rim, which belongs to it, round a bright middle."""
    solids, size, radial = surface(layout)[1], layout.diameter, layout.radial
    inside, core = solids > 0, rng.uniform(0.15, 0.88) * object_factors(rng, solids, 0.08)
    dark = rng.uniform(0.03, 0.55)
    lit = 1 / (1 + np.exp(((radial - core) / rng.uniform(0.02, 0.1)).clip(-20, 20)))
    face = dark * (1 + rng.uniform(0, 0.8) * (1 - radial)) + lit * rng.uniform(0.3, 1.1) * (1 - dark)
    face *= 1 - pick(rng, 0, 0.5) * np.tanh((layout.thickness - 1).clip(0))
    face += pick(rng, 0, 0.15) * bell(radial - 0.97, 0.04)
    image = np.where(inside, face * np.exp(rng.uniform(0, 0.2) * rough(rng, 0.3 * size)), 1)
    if rng.random() < 0.5:  # Bubbles out of focus, and tiny ones.
        image *= 1 - rng.uniform(0, 0.5) * blur(inside.T[::-1], rng.uniform(0.15, 0.35) * size)
        image *= 1 - rng.uniform(0.2, 0.7) * dots(rng, log_uniform(rng, 5, 300), 0.04 * size).clip(0, 1)
    return blur(0.8 * image, log_uniform(rng, 0.01, 0.05) * size), pick(rng, "dark", "membranes")
