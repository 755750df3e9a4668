"""Draws whole cells as stains of the cytoplasm or the membrane, and transmitted light, would show them."""

from dataclasses import replace

import cv2
import numpy as np
import optics
from cell_layouts import CellLayout
from fields import (
    FINE,
    SIDE,
    Array,
    bell,
    blur,
    distance,
    dots,
    field,
    log_uniform,
    object_factors,
    pick,
    resize,
    rough,
    shift,
    white,
)
from layouts import COLUMNS, ROWS
from numpy.random import Generator
from textures import ground
from truth import DISC
from variations import STAINS


def fibres(rng: Generator, layout: CellLayout) -> Array:
    """Streaks along each cell's axis, with a standard deviation near 1."""
    streaks = resize(white(rng, int(FINE / rng.uniform(2, 5)), int(rng.integers(4, 12))), FINE, FINE, cv2.INTER_CUBIC)
    labels = layout.cells.truth.labels
    sine, cosine = (turn(layout.angles).astype(np.float32).take(labels) for turn in (np.sin, np.cos))
    along, across = cosine * COLUMNS + sine * ROWS, cosine * ROWS - sine * COLUMNS
    result: Array = cv2.remap(streaks, along, across, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REFLECT)
    return result


def texture(rng: Generator, layout: CellLayout) -> Array:
    """A factor near 1: a smooth or mottled cytoplasm, with granules, tubules, fibres or vacuoles."""
    size, kind = layout.diameter, pick(rng, "smooth", "smooth", "granules", "tubules", "fibres", "vacuoles")
    result: Array = np.exp(log_uniform(rng, 0.03, 0.4) * rough(rng, log_uniform(rng, 0.2, 1.2) * size))
    if kind == "granules":
        result *= log_uniform(rng, 0.15, 1) + dots(rng, log_uniform(rng, 200, 3000), rng.uniform(0.7, 2))
    elif kind == "tubules":
        result *= log_uniform(rng, 0.15, 1) + 1.5 * bell(field(rng, rng.uniform(0.25, 0.6) * size), 0.3)
    elif kind == "fibres":
        result *= np.exp(rng.uniform(0.15, 0.6) * fibres(rng, layout))
    elif kind == "vacuoles":
        result *= 1 - rng.uniform(0.3, 0.8) * (field(rng, rng.uniform(0.2, 0.5) * size) > rng.uniform(0.9, 1.8))
    return result


def debris(rng: Generator, size: float) -> Array:
    """A few specks and clots that are not cells."""
    return dots(rng, log_uniform(rng, 1, 40), log_uniform(rng, 0.04, 0.15) * size)


def contacts(labels: Array) -> Array:
    """Marks the pixels next to a border between two cells."""
    return np.asarray(cv2.dilate(labels, DISC) > cv2.erode(labels - np.uint16(1), DISC).astype(np.int32) + 1)


def through_lens(rng: Generator, image: Array, size: float) -> Array:
    """Fluorescence with blur, haze and debris, scaled so that its bright parts are near 0.6."""
    image = image / max(float(np.quantile(image[::8, ::8], 0.97)), 0.2 * float(image.max()), 1e-3)
    if rng.random() < 0.3:
        image += log_uniform(rng, 0.2, 2) * debris(rng, size)
    image = blur(image, log_uniform(rng, 0.02, 0.1) * size)
    haze = log_uniform(rng, 0.02, 0.7)
    return 0.6 * (image + haze * blur(image, log_uniform(rng, 0.2, 1.2) * size)) / (1 + haze) + 0.03


def cytoplasm(rng: Generator, layout: CellLayout) -> Array:
    """A fluorescent stain that fills the cells, and may fade towards their edges or gather there."""
    cells, size = layout.cells.truth, layout.diameter
    inside, profile = cells.labels > 0, pick(rng, "flat", "dome", "dome", "perinuclear", "perinuclear")
    edge = log_uniform(rng, 0.06, 0.6)
    if profile == "flat":
        image = cells.share ** rng.uniform(0.02, 0.3)
    elif profile == "dome":
        image = edge + blur(0.5 * (cells.share + 1 - layout.beyond), 0.1 * size).clip(0) ** rng.uniform(0.8, 3)
    else:
        image = edge + (1 - layout.beyond).clip(0) ** rng.uniform(1, 3) * np.exp(rng.uniform(0, 0.5) * field(rng, size))
    grain, nucleus = texture(rng, layout), blur(layout.nuclei > 0, rng.uniform(0.03, 0.12) * size)
    level = pick(rng, rng.uniform(0.05, 0.5), rng.uniform(0.3, 1), 1.0, rng.uniform(1, 2.2))
    image = image * (grain + nucleus * (level * grain ** rng.uniform(0.2, 1) - grain))
    if rng.random() < 0.3:  # A cortex, or ruffles.
        patches = np.exp(rng.uniform(0.2, 0.9) * field(rng, rng.uniform(0.5, 2) * size))
        image += log_uniform(rng, 0.15, 1.5) * bell(cells.depth - 1, rng.uniform(0.04, 0.13) * size) * patches
    elif rng.random() < 0.4:  # Cells are thin where they meet.
        image *= 1 - rng.uniform(0.2, 0.9) * blur(contacts(cells.labels), rng.uniform(0.5, 2))
    image *= object_factors(rng, cells.labels, pick(rng, 0.1, 0.2, 0.35, 0.5, 0.8)) * inside
    if rng.random() < 0.5:  # Small cells are thick, and so bright.
        areas = np.bincount(cells.labels.ravel()) / layout.cells.diameter**2
        image *= (areas.clip(0.25, 2) ** -rng.uniform(0.3, 0.9)).astype(np.float32).take(cells.labels)
    return through_lens(rng, image, size)


def membrane(rng: Generator, layout: CellLayout) -> Array:
    """A fluorescent stain of the membranes, which may be patchy, or show only where cells meet."""
    cells, size = layout.cells.truth, layout.diameter
    if rng.random() < 0.25:
        image, _ = optics.walled(rng, replace(layout.cells, diameter=1.4 * size))
        return image if image.ndim == 2 else image.mean(2)
    inside, width = cells.labels > 0, log_uniform(rng, 0.04, 0.15) * size
    wall = bell(cells.depth, width) * np.exp(rng.uniform(0.1, 0.8) * rough(rng, rng.uniform(0.4, 2) * size))
    if rng.random() < 0.3:
        wall *= rng.uniform(0.1, 0.5) + blur(contacts(cells.labels), width)
    fill = log_uniform(rng, 0.05, 0.7) * texture(rng, layout) * (1 - rng.uniform(0, 0.9) * blur(layout.nuclei > 0, 1))
    fill *= 1 + pick(rng, 0, 0, 2) * (1 - layout.beyond)
    return through_lens(rng, (wall + fill) * inside * object_factors(rng, cells.labels, rng.uniform(0.05, 0.7)), size)


def markers(rng: Generator, layout: CellLayout) -> Array:
    """A tissue in which each marker stains only some cells, with fibrous stroma between them."""
    cells, size = layout.cells.truth, layout.diameter
    inside, nucleus = cells.labels > 0, blur(layout.nuclei > 0, rng.uniform(0.04, 0.12) * size)
    wall = bell(cells.depth, log_uniform(rng, 0.05, 0.18) * size)
    wall *= object_factors(rng, cells.labels, rng.uniform(0.2, 1))
    body = log_uniform(rng, 0.1, 2) * object_factors(rng, cells.labels, rng.uniform(0.2, 1))
    image = (pick(rng, 0.2, 1, 1) * wall + body) * inside * (1 - rng.uniform(0.2, 0.95) * nucleus)
    image *= np.exp(rng.uniform(0.1, 0.5) * rough(rng, rng.uniform(0.25, 0.8) * size))
    image *= np.exp(rng.uniform(0, 0.7) * field(rng, rng.uniform(2, 6) * size))
    stroma = bell(field(rng, rng.uniform(0.7, 3) * size), 0.4) + np.exp(0.6 * rough(rng, size))
    level = log_uniform(rng, 0.03, 0.7) * float(image.mean() / max(inside.mean(), 0.01))
    image += level * stroma * (1 - nucleus) * (1 - 0.6 * inside)
    return through_lens(rng, image, size)


def matrix(rng: Generator, layout: CellLayout) -> Array:
    """A tissue whose marker stains the matrix and the processes between the cells as much as the cells themselves."""
    cells, size = layout.cells.truth, layout.diameter
    inside = cells.labels > 0
    reach = log_uniform(rng, 0.1, 1.5) * size * np.exp(0.7 * field(rng, 2 * size))
    between = np.exp(rng.uniform(0.2, 0.6) * rough(rng, rng.uniform(0.4, 1.5) * size)) * (distance(~inside) < reach)
    between += rng.uniform(0, 2) * bell(field(rng, rng.uniform(2, 6) * size), 0.25) * (field(rng, 4 * size) > 0)
    own = object_factors(rng, cells.labels, rng.uniform(0.15, 0.6)) * log_uniform(rng, 0.5, 1.3)
    own *= 1 + rng.uniform(0, 1) * bell(cells.depth, 0.1 * size) - rng.uniform(0, 0.7) * blur(layout.nuclei > 0, 2)
    # A section is thick, so what lies above and below a cell shows through it.
    image = between + inside * rng.uniform(0.4, 1) * (own - between)
    image *= 1 + rng.uniform(0, 1.2) * (own * inside).T[::-1]
    image *= np.exp(rng.uniform(0.05, 0.3) * rough(rng, 0.35 * size) + rng.uniform(0, 0.6) * field(rng, 4 * size))
    return through_lens(rng, shift(image, rng.normal(0, 1.6, 2)), size)


def transmitted(rng: Generator, layout: CellLayout) -> Array:
    """Phase contrast, interference contrast or bright field, from the optical thickness of the cells."""
    cells, size = layout.cells.truth, layout.diameter
    if rng.random() < 0.15:
        image, _ = optics.transmitted(rng, replace(layout.cells, diameter=rng.uniform(1, 1.8) * size))
        return image if image.ndim == 2 else image.mean(2)
    inside, nucleus = cells.labels > 0, blur(layout.nuclei > 0, 1)
    areas = np.bincount(cells.labels.ravel()) / layout.cells.diameter**2
    height = (areas.clip(0.2, 2) ** -rng.uniform(0.2, 0.9)).astype(np.float32).take(cells.labels)
    body = log_uniform(rng, 0.1, 0.7) + cells.share ** rng.uniform(0.4, 1.2) * (1 - rng.uniform(0, 0.7) * layout.beyond)
    organelles = (
        rough(rng, rng.uniform(0.12, 0.35) * size) * (1.2 - layout.beyond) * (1 - rng.uniform(0.2, 0.8) * nucleus)
    )
    body += log_uniform(rng, 0.04, 0.35) * organelles + rng.uniform(-0.3, 0.15) * nucleus
    body += rng.uniform(0, 0.7) * nucleus * dots(rng, 2 * (FINE / size) ** 2, 0.08 * size)
    body += rng.uniform(0, 0.4) * bell(cells.depth - 1, 0.08 * size) * field(rng, size).clip(0)
    phase = body * height * inside * object_factors(rng, cells.labels, rng.uniform(0.05, 0.3))
    phase *= 1 - rng.uniform(0, 0.8) * blur(contacts(cells.labels), 1)
    phase = blur(phase + pick(rng, 0, 0.5, 1) * debris(rng, 0.7 * size), log_uniform(rng, 0.025, 0.07) * size)
    kind = pick(rng, "phase", "phase", "phase", "phase", "relief", "defocus")
    if kind == "phase":
        relative = phase - rng.uniform(0.75, 1) * blur(phase, log_uniform(rng, 0.12, 0.7) * size)
        # Thick cells shift the light by so much that they turn bright.
        image = -relative + pick(rng, 0, 0.5, 1.5) * (phase - rng.uniform(1.1, 2)).clip(0, 1)
        image += rng.uniform(0, 1.5) * image.clip(0) * ((cells.share < 0.3) + np.float32(0))
        image = blur(image, 0.6) * pick(rng, 1, 1, 1, 1, 1, -1)
    elif kind == "relief":
        way = rng.normal(0, 1, 2)
        image = shift(phase, 1.5 * way / np.hypot(*way)) - phase + rng.normal(0, 0.04) * phase
    else:
        image = pick(rng, -1, 1) * (phase - blur(phase, rng.uniform(0.05, 0.14) * size)) - rng.uniform(0, 0.1) * phase
    image /= max(float(image[inside].std()) if inside.any() else 1, 0.02)
    return 0.5 + 0.08 * (image + log_uniform(rng, 0.02, 0.35) * ground(rng, size))


def red_cells(rng: Generator, size: float) -> Array:
    """The optical density of red blood cells, which lie alone or overlap, and may have pale centres."""
    fill, pallor = pick(rng, 0.1, 0.3, 0.5, 0.8), rng.uniform(0, 0.9)
    result, cell = np.zeros((2, FINE, FINE), np.float32)
    for centre in rng.uniform(0, FINE, (min(int(1.3 * fill * (FINE / size) ** 2), 220), 2)).tolist():
        axes, angle, level = size * rng.uniform(0.85, 1.15, 2), rng.uniform(0, 180), rng.uniform(0.85, 1.15)
        cv2.ellipse(result, (centre, tuple(axes), angle), level, -1)
        cv2.ellipse(cell, (centre, tuple(axes * rng.uniform(0.25, 0.55)), angle), pallor * rng.uniform(0.4, 1), -1)
    return np.asarray(result * (1 - blur(cell, 0.08 * size)))


def smear(rng: Generator, layout: CellLayout) -> Array:
    """White blood cells among red ones and platelets, in a Romanowsky stain."""
    cells, size = layout.cells.truth, layout.diameter
    inside, nucleus, count = cells.labels > 0, (layout.nuclei > 0).astype(np.float32), len(layout.angles)
    cast = np.exp(0.2 * white(rng, 3))
    purple = np.array([0.75, 1.4, 0.5], np.float32) * cast * log_uniform(rng, 0.5, 1.8)
    red = pick(rng, [0.2, 0.5, 0.4], [0.4, 0.55, 0.45], [0.3, 0.35, 0.25], [0.15, 0.5, 0.25]) * np.exp(
        0.15 * white(rng, 3)
    )
    # The cytoplasm of lymphocytes, monocytes, neutrophils, eosinophils and basophils.
    hues = np.array([[0.45, 0.4, 0.12], [0.35, 0.42, 0.2], [0.17, 0.33, 0.17], [0.4, 0.95, 0.6], [0.6, 1.1, 0.4]])
    hues = hues[rng.integers(5, size=count)] * np.exp(0.12 * white(rng, count, 3) + 0.35 * white(rng, count, 1))
    hues = (hues * cast * log_uniform(rng, 0.65, 1.5)).astype(np.float32)
    grains = 0.15 * object_factors(rng, cells.labels, 0.7).clip(0, 3) * field(rng, rng.uniform(0.08, 0.2) * size)
    body = inside * (1 - nucleus) * np.exp(grains) * (1 + rng.uniform(-0.3, 0.6) * (layout.beyond - 0.5))
    chromatin = (
        nucleus * np.exp(rng.uniform(0.04, 0.2) * field(rng, 0.25 * size)) * object_factors(rng, cells.labels, 0.15)
    )
    platelets = dots(rng, log_uniform(rng, 1, 40), rng.uniform(0.05, 0.1) * size).clip(0, 0.8)
    reds = red_cells(rng, log_uniform(rng, 0.5, 1.4) * size) * (distance(~inside) > pick(rng, 0, 0, 1, 2))
    rest = np.stack([chromatin + platelets * ~inside, reds * log_uniform(rng, 0.5, 1.8)], -1)
    density = body[..., None] * hues.take(cells.labels, 0) + rest @ np.array([purple, red], np.float32)
    density += (log_uniform(rng, 0.005, 0.06) * rough(rng, log_uniform(rng, 0.15, 2) * size))[..., None]
    image = np.exp(-blur(resize(density, SIDE, SIDE, cv2.INTER_AREA), log_uniform(rng, 0.3, 0.8)))
    lamp = pick(rng, 0.05, 0.15, 0.25) * white(rng, 3) + pick(rng, 0, 0.07) * resize(white(rng, 2, 2, 3), SIDE, SIDE)
    return np.asarray(image * rng.uniform(0.4, 0.95) * np.exp(lamp), np.float32)


def cytology(rng: Generator, layout: CellLayout) -> Array:
    """Cells with a haematoxylin nucleus, whose cytoplasm or membrane took up a counterstain."""
    cells, size = layout.cells.truth, layout.diameter
    inside, count = cells.labels > 0, len(layout.angles)
    palette = np.array([STAINS[1], STAINS[2], [0.7, 0.3, 0.3], [0.55, 0.6, 0.25]], np.float32)
    chosen = rng.choice(rng.integers(4, size=pick(rng, 1, 1, 2)), count)
    hues = (palette[chosen] + 0.07 * white(rng, 3)).clip(0.03) * np.exp(rng.uniform(0.1, 0.4) * white(rng, count, 1))
    body = cells.share ** rng.uniform(0.02, 0.5) * texture(rng, layout) ** 0.5
    body += pick(rng, 0, 0.5, 2) * bell(cells.depth, 0.07 * size) * inside
    nuclear = (layout.nuclei > 0) * np.exp(0.2 * field(rng, 0.25 * size)) * rng.uniform(0.6, 1.6)
    nuclear += 0.4 * debris(rng, size) + log_uniform(rng, 0.01, 0.08) * np.exp(0.5 * rough(rng, size))
    density = (log_uniform(rng, 0.3, 1.2) * body)[..., None] * hues.take(cells.labels, 0) + nuclear[..., None] * STAINS[
        0
    ]
    image = np.exp(-blur(resize(density, SIDE, SIDE, cv2.INTER_AREA), log_uniform(rng, 0.3, 0.9)))
    return np.asarray(image * rng.uniform(0.6, 0.95) * np.exp(0.05 * white(rng, 3)), np.float32)
