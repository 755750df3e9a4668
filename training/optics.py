"""Draws a layout as one of many instruments would show it. Values run from about 0 to about 1."""

import cv2
import numpy as np
from fields import (
    FINE,
    Array,
    bell,
    blur,
    distance,
    dots,
    field,
    log_uniform,
    object_factors,
    pick,
    rough,
    shift,
    white,
)
from layouts import Layout
from numpy.random import Generator
from textures import ground, markings
from truth import CROSS
from variations import STAINS

Drawing = tuple[Array, str]
"""An image at the fine resolution, with or without channels, and the hint that suits it, if any."""


def glowing(rng: Generator, layout: Layout) -> Drawing:
    """Fluorescent nuclei, in culture or in tissue."""
    labels, size, radial = layout.truth.labels, layout.diameter, layout.radial
    inside = labels > 0
    image = object_factors(rng, labels, rng.uniform(0.05, 0.45)) * inside * (1 - rng.uniform(-0.7, 0.6) * radial**3)
    image *= np.exp(log_uniform(rng, 0.03, 0.45) * rough(rng, rng.uniform(0.1, 0.4) * size))
    if rng.random() < 0.3:  # Nucleoli.
        image *= 1 - rng.uniform(0.3, 0.8) * (field(rng, 0.3 * size) > 1.3) * (radial < 0.75)
    if rng.random() < 0.3:  # Chromocentres.
        image *= 1 + rng.uniform(0.3, 1.5) * dots(rng, rng.uniform(2, 9) * (FINE / size) ** 2, 0.05 * size)
    if rng.random() < 0.3:  # Where nuclei overlap, their light adds up.
        image *= 1 + rng.uniform(0, 0.6) * (layout.thickness - np.sqrt((1 - radial**2).clip(0))).clip(0, 1)
    if rng.random() < 0.08:  # A stain of the nuclear envelope.
        image *= rng.uniform(0.1, 0.5) + bell(layout.truth.depth - 0.04 * size, 0.05 * size)
    image *= 1 - rng.uniform(0.05, 0.8) * bell(layout.truth.depth, rng.uniform(0.02, 0.07) * size)
    if rng.random() < 0.55:  # Cytoplasm.
        tissue = field(rng, 4 * size) + 3 * blur(inside, 0.4 * size) > rng.uniform(-2, 1)
        grain = np.exp(rng.uniform(0.1, 0.5) * rough(rng, rng.uniform(0.2, 0.9) * size))
        image += rng.uniform(0.03, 0.35) * blur(tissue, 0.1 * size) * grain * ~inside
    if rng.random() < 0.2:  # Nuclei out of focus.
        image += rng.uniform(0.1, 0.4) * blur(inside.T[::-1], rng.uniform(0.2, 0.35) * size)
    image = blur(image, log_uniform(rng, 0.015, 0.09) * size)
    haze = log_uniform(rng, 0.05, 1.2)
    return (image + haze * blur(image, rng.uniform(0.1, 0.4) * size)) * (0.6 / (1 + haze)), "bright"


def tinted(rng: Generator, terms: list[Array], base: float, chance: float) -> Array:
    if rng.random() > chance:
        return np.asarray(base + sum(terms), np.float32)
    tints = (1 + 0.35 * white(rng, 1, 3) + 0.2 * white(rng, len(terms), 3)).astype(np.float32)
    return np.asarray(np.stack(terms, -1) @ tints + base * (1 + 0.15 * white(rng, 3)), np.float32)


def transmitted(rng: Generator, layout: Layout) -> Drawing:
    """Bright field, phase and interference contrast: a body, rims, a halo and a shadow, each bright or dark."""
    labels, depth, unit = layout.truth.labels, layout.truth.depth, layout.diameter / 16
    inside = labels > 0
    outside = distance(~inside)
    signed = depth - outside
    body = object_factors(rng, labels, rng.uniform(0, 0.3)) * inside * layout.truth.share ** pick(rng, 0.05, 0.2, 0.5)
    dome = blur(np.sqrt(layout.truth.share), 0.5 * unit)
    way = rng.normal(0, 1, 2)
    relief = shift(dome, unit * way / np.hypot(*way)) - dome
    width = unit * rng.uniform(0.35, 1.2)
    rim = bell(signed - unit * rng.uniform(0, 0.8), width) * (1 + rng.uniform(0, 0.35) * field(rng, 8 * unit))
    inner = bell(signed - 2.2 * width - 0.4 * unit, 1.2 * width)
    halo = bell(outside - unit * rng.uniform(0.8, 2), unit * rng.uniform(0.7, 3)) * ~inside
    if rng.random() < 0.5:
        halo = 2 * (blur(inside, unit * rng.uniform(1.5, 4)) * ~inside)
    kind, sign = pick(rng, "body", "phase", "phase", "rim", "rim", "rim", "relief"), pick(rng, -1.0, -1.0, -1.0, 1.0)
    strength = rng.normal(0, [0.25, 0.25, 0.15, 0.2, 0.5]) * (rng.random(5) < 0.5)
    if kind in ("body", "phase"):
        strength[0] = sign
        strength[3] = -sign * rng.uniform(0.2, 1.2) * (kind == "phase")
    elif kind == "rim":
        strength[1] = sign
        strength[2:4] = -sign * rng.uniform(0, 0.7, 2) * (rng.random(2) < 0.6)
    else:
        strength[4] = 3
    terms = [float(k) * term for k, term in zip(strength, [body, rim, inner, halo, relief], strict=True) if k]
    terms.append(rng.uniform(0, 0.25) * inside * rough(rng, unit * rng.uniform(1.5, 6)))
    if rng.random() < 0.3:  # Vacuoles and granules.
        spots = dots(rng, rng.uniform(0.5, 4) * (16 / unit) ** 2, unit * rng.uniform(0.5, 1.8))
        terms.append(rng.normal(0, 0.6) * spots.clip(0, 1) * (layout.truth.share > 0.3))
    terms.append(log_uniform(rng, 0.01, 0.15) * ground(rng, layout.diameter))
    image = blur(tinted(rng, [0.25 * term for term in terms], 0.55, 0.25), unit * rng.uniform(0.15, 0.7))
    return image, {"rim": "membranes", "relief": ""}.get(kind, "bright" if sign > 0 else "dark")


def blood(rng: Generator, layout: Layout) -> Drawing:
    """Stained discs with pale centres."""
    labels, size = layout.truth.labels, layout.diameter
    pallor = rng.uniform(0, 0.9) * object_factors(rng, labels, 0.3) * bell(layout.radial, rng.uniform(0.25, 0.5))
    density = (
        (labels > 0) * object_factors(rng, labels, 0.1) * (1 - pallor.clip(0, 1)) * (1 + 0.05 * field(rng, 0.2 * size))
    )
    density *= 1 + rng.uniform(-0.6, 0.6) * bell(layout.truth.depth, 0.04 * size)
    specks = dots(rng, rng.uniform(0, 8), 0.06 * size)
    stains = np.array([[0.25, 0.55, 0.4], [0.5, 0.8, 0.3]], np.float32) * np.exp(0.3 * white(rng, 2, 3))
    image = np.exp(-blur(np.stack([density, specks], -1), log_uniform(rng, 0.015, 0.06) * size) @ stains)
    return image * (0.85 + 0.07 * white(rng, 3)), "dark"


def lit(rng: Generator, layout: Layout) -> Drawing:
    """Solid objects, in a scanning electron microscope or in a photograph."""
    labels, size, radial = layout.truth.labels, layout.diameter, layout.radial
    inside, photograph = labels > 0, rng.random() < 0.3
    dome = np.sqrt(1.02 - radial ** pick(rng, 2, 2, 2, 6)) * inside
    way = rng.normal(0, 1, 2)
    way /= np.hypot(*way)
    slope = ((shift(radial, way) - radial) * (size / 2)).clip(-1, 1) * radial
    face = 1 + rng.uniform(0, 0.6) * slope + rng.uniform(-0.3 if photograph else -0.7, 0.8) * (dome - 0.7)
    if not photograph:
        face += pick(rng, 0.0, 1.0) * rng.uniform(0.1, 0.9) * bell(1 - radial, rng.uniform(0.06, 0.2))
    face *= object_factors(rng, labels, rng.uniform(0.02, 0.25))
    face *= 1 + log_uniform(rng, 0.01, 0.2) * markings(rng, labels, size)
    # What lies on top shades what is next to it.
    reach = 2 * int(rng.uniform(0.03, 0.12) * size + 1) + 1
    above = shift(cv2.dilate(labels, np.ones((reach, reach), np.uint8)), np.round(way * reach * rng.uniform(0, 0.6)))
    shade = 1 - rng.uniform(0.1, 0.8) * blur(above > labels, 0.3 * reach) * (above > labels)
    shade *= 1 - rng.uniform(0, 0.5) * bell(layout.truth.depth, 0.03 * size) * inside
    floor = rng.uniform(0.1, 1.5) if photograph else rng.uniform(0.05, 0.85)
    back = floor * (1 + log_uniform(rng, 0.01, 0.25) * ground(rng, size))
    if rng.random() < 0.2:  # More of the heap, dimly below.
        back = back * 0.5 + rng.uniform(0.1, 0.3) * blur(dome.T[::-1], 0.06 * size)
    if rng.random() < 0.25:
        face += rng.uniform(0.2, 1) * dots(rng, rng.uniform(0.5, 6) * (FINE / size) ** 2, 0.04 * size)
    image = 0.55 * np.where(inside, face, back) * shade
    if photograph:
        colours = np.exp(0.4 * white(rng, 3) + pick(rng, 0.03, 0.1, 0.4) * white(rng, int(labels.max()) + 1, 3))
        colours[0] = np.exp(0.25 * white(rng, 3))
        image = image[..., None] * colours.take(labels, 0)
    return blur(image, log_uniform(rng, 0.01, 0.05) * size), "bright" if floor < 0.6 else ""


def shadowed(rng: Generator, layout: Layout) -> Drawing:
    """Particles in a transmission electron microscope, where those that overlap add up."""
    labels, size = layout.truth.labels, layout.diameter
    inside, flat = labels > 0, rng.random()
    mass = (1 - flat) * layout.thickness + flat * inside * (1 + 0.6 * (layout.thickness - 1).clip(0))
    if rng.random() < 0.2:  # A dense core, or a hollow one.
        mass *= 1 + pick(rng, -0.6, -0.4, 1.0) * blur(layout.radial < rng.uniform(0.4, 0.85), 0.02 * size)
    mass *= object_factors(rng, labels, rng.uniform(0.02, 0.4))
    mass *= 1 + log_uniform(rng, 0.02, 0.3) * markings(rng, labels, size, 0.2).clip(-3, 3)
    mass *= 1 - rng.uniform(0, 0.7) * bell(layout.truth.depth, 0.03 * size)
    image = np.exp(-log_uniform(rng, 0.3, 2.5) * mass)
    image += rng.uniform(0, 0.8) * (image - blur(image, 0.06 * size)) * (rng.random() < 0.4)
    image *= 1 + log_uniform(rng, 0.01, 0.12) * ground(rng, 0.3 * size)
    return blur(0.8 * image, log_uniform(rng, 0.01, 0.06) * size), "dark"


def walled(rng: Generator, layout: Layout) -> Drawing:
    """Cells or grains that show by their walls."""
    labels, size = layout.truth.labels, layout.diameter
    inside = labels > 0
    apart = layout.truth.depth + distance(~inside) - 0.5
    width = log_uniform(rng, 0.02, 0.09) * size
    wall = bell(apart, width) * np.exp(rng.uniform(0.05, 0.5) * field(rng, rng.uniform(0.4, 1.2) * size))
    wall *= np.exp(rng.uniform(0, 0.4) * field(rng, 0.18 * size)) * blur(
        object_factors(rng, labels, rng.uniform(0, 0.3)), width
    )
    if rng.random() < 0.3:  # Walls that lie along the slices are faint.
        upright = blur(np.abs(np.gradient(blur(apart, 1), axis=1)), width + 1)
        wall *= 1 - rng.uniform(0.3, 0.9) * (1 - 1.4 * upright).clip(0, 1)
    if rng.random() < 0.3:
        wall *= 1 - rng.uniform(0, 0.7) * (2 * blur(~inside, width + 1)).clip(0, 1)
    fill = log_uniform(rng, 0.02, 0.5) * inside * object_factors(rng, labels, rng.uniform(0, 0.5))
    fill *= np.exp(rng.uniform(0, 0.5) * rough(rng, rng.uniform(0.15, 0.6) * size))
    if rng.random() < 0.25:  # Nuclei.
        fill *= 1 + pick(rng, -0.8, -0.6, 0.7) * blur(layout.truth.share > rng.uniform(0.4, 0.7), 0.04 * size)
    if rng.random() < 0.5:  # Vesicles.
        count = log_uniform(rng, 0.2, 5) * (FINE / size) ** 2
        fill += rng.uniform(0.2, 1) * dots(rng, count, rng.uniform(0.03, 0.07) * size) * inside
    haze = rng.uniform(0, 0.8) * blur(wall, rng.uniform(0.1, 0.3) * size)
    terms = [0.45 * blur(term, 0.02 * size) for term in (wall + haze, fill)]
    if rng.random() < 0.7:
        return tinted(rng, terms, 0.03, 0.05), "membranes"
    grains = pick(rng, 0.0, 0.05, 0.2) * (object_factors(rng, labels, 1).clip(0, 3) - 1)
    return tinted(rng, [-terms[0], -terms[1], blur(grains, 0.02 * size)], 0.8, 0.4), "membranes"


def tissue(rng: Generator, layout: Layout) -> Drawing:
    """Fat cells or muscle fibres in a stained section, at so low a magnification that their nuclei are specks."""
    labels, size = layout.truth.labels, layout.diameter
    apart = layout.truth.depth * np.exp(0.4 * field(rng, size))
    body = blur(apart > log_uniform(rng, 0.015, 0.1) * size, 0.012 * size + 0.3)
    grain = np.exp(rng.uniform(0.05, 0.5) * rough(rng, rng.uniform(0.05, 0.4) * size))
    if rng.random() < 0.55:
        eosin = log_uniform(rng, 0.2, 1.2) * (1 - body) * grain * np.exp(0.4 * field(rng, 2 * size))
    else:
        eosin = rng.uniform(0.5, 1.5) * body * object_factors(rng, labels, 0.12) * grain**0.3
        eosin += rng.uniform(0, 0.4) * (1 - body) * grain
    specks = dots(rng, log_uniform(rng, 1, 25) * (FINE / size) ** 2, log_uniform(rng, 0.02, 0.05) * size)
    nuclei = rng.uniform(0.4, 1.5) * specks.clip(0, 1) * (1 - blur(body, 0.04 * size)).clip(0, 0.5) * 2
    stains = (STAINS[:2] + 0.07 * white(rng, 2, 3)).clip(0.02)
    density = np.stack([nuclei + rng.uniform(0, 0.5) * eosin, eosin], -1) @ stains
    return rng.uniform(0.5, 1) * np.exp(0.03 * white(rng, 3) - density), "membranes"


def marked(rng: Generator, layout: Layout) -> Drawing:
    """Objects of no particular kind, which stand out by any mix of brightness, colour, outline and texture."""
    labels, size, depth = layout.truth.labels, layout.diameter, layout.truth.depth
    inside = labels > 0
    body, line, surface = rng.dirichlet([1.2, 0.6, 0.4]) * [pick(rng, -1, 1), pick(rng, -1.3, -1.3, 1.3), 0.5]
    seams = cv2.dilate(labels, CROSS) != labels
    seams = blur(seams & inside, log_uniform(rng, 0.015, 0.05) * size)
    terms = [
        body * inside * object_factors(rng, labels, rng.uniform(0, 0.4)) * (1 + rng.normal(0, 0.4) * layout.radial**2),
        line * inside * bell(depth, log_uniform(rng, 0.02, 0.2) * size) * np.exp(0.4 * field(rng, 0.6 * size)),
        (surface + rng.uniform(0, 0.15) * abs(body)) * inside * markings(rng, labels, size, 0.7),
        -np.sign(body) * rng.uniform(0, 0.5) * seams / (seams.max() + 1e-6),
        log_uniform(rng, 0.01, 0.2) * (1 - surface) ** 3 * ~inside * ground(rng, size),
    ]
    image = tinted(rng, [0.35 * np.asarray(term, np.float32) for term in terms], 0.55, 0.45)
    hint = "bright" if body > 0.6 else "dark" if body < -0.6 else ""
    return blur(image, log_uniform(rng, 0.01, 0.05) * size), hint


def flat(rng: Generator, layout: Layout) -> Drawing:
    """Shapes of one brightness each, as in a computer drawing."""
    labels = layout.truth.labels
    levels = rng.uniform(pick(rng, 1, 1, 0.6, 0.25), 1, int(labels.max()) + 1).astype(np.float32)
    levels[0] = 0
    return blur(levels.take(labels), pick(rng, 0, rng.uniform(0, 0.1)) * layout.diameter), "bright"


def empty(rng: Generator, layout: Layout) -> Drawing:
    """No objects: noise, haze, or a substrate."""
    image = pick(rng, 0.0, 0.02, 0.1) * rough(rng, log_uniform(rng, 1, 12) * layout.diameter)
    if rng.random() < 0.35:
        image += log_uniform(rng, 0.01, 0.1) * ground(rng, layout.diameter, bare=True)
    noise = rng.poisson(0.1, (FINE, FINE)) if rng.random() < 0.1 else white(rng, FINE, FINE)
    return 0.3 + image + log_uniform(rng, 0.003, 0.1) * blur(noise, pick(rng, 0, 0, 1, 2)), pick(
        rng, "bright", "dark", "membranes", "membranes"
    )
