"""Draws a layout as some common preparations show it. Values run from about 0 to about 1."""

import cv2
import numpy as np
from faults import rulings
from fields import FINE, Array, bell, blur, distance, dots, field, log_uniform, object_factors, pick, rough, white
from layouts import Layout
from numpy.random import Generator
from optics import Drawing
from textures import ground
from variations import STAINS


def chamber(rng: Generator, layout: Layout) -> Drawing:
    """Round cells on the rulings of a counting chamber. Live ones are bright within a dark ring, and dead ones blue."""
    labels, size, radial = layout.truth.labels, layout.diameter, layout.radial
    inside, outside = labels > 0, distance(labels == 0)
    dead = inside & (rng.random(int(labels.max()) + 1) < pick(rng, 0, 0.1, 0.4)).take(labels)
    lens = rng.uniform(0, 0.7) * object_factors(rng, labels, 0.3) * bell(radial, rng.uniform(0.3, 0.6))
    ring = rng.uniform(0.1, 0.55) * bell(radial - rng.uniform(0.8, 0.95), rng.uniform(0.07, 0.17))
    light = (lens - ring + rng.uniform(0, 0.1) * rough(rng, 0.2 * size)) * inside * np.where(dead, 0.25, 1)
    light += pick(rng, 0, 0.1, 0.3) * bell(outside - 0.08 * size, 0.07 * size) * ~inside
    light += rng.normal(0.1, 0.35) * rulings(rng, size, FINE) * (1 - rng.uniform(0.3, 1) * inside)
    light += log_uniform(rng, 0.005, 0.04) * ground(rng, size) - 0.25 * dots(rng, log_uniform(rng, 1, 40), 0.05 * size)
    stain = dead[..., None] * rng.uniform(0.3, 1.2) * np.array([1, 0.8, 0.3], np.float32)
    image = 0.55 * (1 + light[..., None]).clip(0.05) * np.exp(pick(rng, 0.03, 0.2) * white(rng, 3) - stain)
    image = blur(image, log_uniform(rng, 0.02, 0.08) * size)
    return image.mean(2) if rng.random() < 0.4 else image, ""


def phase(rng: Generator, layout: Layout) -> Drawing:
    """Dark cells in phase contrast, whose halos add up to bright gaps where they are packed."""
    labels, size = layout.truth.labels, layout.diameter
    delay = (labels > 0) * object_factors(rng, labels, 0.1) * layout.truth.share ** rng.uniform(0.3, 0.9)
    delay *= 1 + rng.uniform(0, 0.15) * field(rng, 0.5 * size)
    delay = blur(delay, log_uniform(rng, 0.03, 0.12) * size)
    image = rng.uniform(0.4, 1.15) * blur(delay, log_uniform(rng, 0.25, 1.5) * size) - delay
    return 0.55 + 0.45 * image + log_uniform(rng, 0.003, 0.03) * ground(rng, size), "dark"


def immunostain(rng: Generator, layout: Layout) -> Drawing:
    """Nuclei of which some are brown with DAB and the others pale blue, often hollow, in faintly stained tissue."""
    labels, size, depth = layout.truth.labels, layout.diameter, layout.truth.depth
    inside = labels > 0
    chromatin = np.exp(rng.uniform(0.1, 0.4) * rough(rng, rng.uniform(0.12, 0.3) * size))
    chromatin *= 1 + rng.uniform(0, 1) * bell(depth - 0.03 * size, 0.05 * size)
    chromatin += rng.uniform(0, 1.5) * dots(rng, 1.5 * (FINE / size) ** 2, 0.06 * size)
    chromatin *= inside * object_factors(rng, labels, 0.3) * (1 - rng.uniform(0, 0.6) * bell(depth, 0.025 * size))
    brown = (rng.random(int(labels.max()) + 1) < rng.uniform(0, 0.8)).take(labels) * object_factors(rng, labels, 0.7)
    tissue = blur(field(rng, 3 * size) + 4 * blur(inside, 0.4 * size) > rng.uniform(-2, 0.8), 0.06 * size)
    tissue *= np.exp(rng.uniform(0.2, 0.5) * rough(rng, rng.uniform(0.15, 0.8) * size)) * (1 - 0.6 * inside)
    blue = log_uniform(rng, 0.2, 0.8) * (chromatin + rng.uniform(0.05, 0.45) * tissue)
    dab = rng.uniform(0.5, 1.4) * brown * chromatin**0.6 + pick(rng, 0.01, 0.05, 0.25) * tissue
    density = blur(np.stack([blue, dab], -1), log_uniform(rng, 0.02, 0.07) * size)
    stains = (np.array([[0.75, 0.62, 0.25], STAINS[2]], np.float32) + 0.06 * white(rng, 2, 3)).clip(0.02)
    return rng.uniform(0.7, 1) * np.exp(0.03 * white(rng, 3) - density @ stains), "dark"


def fat(rng: Generator, layout: Layout) -> Drawing:
    """Empty fat cells between thin and partly torn walls, with no nuclei that could be taken for the objects."""
    labels, size, depth = layout.truth.labels, layout.diameter, layout.truth.depth
    walls = bell(depth - 0.5, log_uniform(rng, 0.012, 0.04) * size + 0.3) * np.exp(0.5 * field(rng, 0.7 * size))
    walls *= field(rng, 0.4 * size) > rng.uniform(-3, -1.2)
    corners = blur(blur(depth, 0.1 * size) < rng.uniform(0.04, 0.065) * size, 0.02 * size)
    stroma = np.maximum(corners, labels == 0) * np.exp(0.5 * rough(rng, 0.15 * size)) * pick(rng, 0.3, 0.6, 1)
    eosin = log_uniform(rng, 0.15, 1.3) * np.where(labels > 0, np.maximum(walls, stroma), stroma)
    eosin += 0.1 * dots(rng, log_uniform(rng, 1, 30), 0.03 * size) + rng.uniform(0, 0.02) * rough(rng, size)
    stain = pick(rng, STAINS[1] + rng.uniform(0, 0.8) * STAINS[0], STAINS[1] + 0.3 * STAINS[0], STAINS[2])
    image = rng.uniform(0.7, 1) * np.exp(0.03 * white(rng, 3) - blur(eosin, 0.01 * size)[..., None] * stain)
    return image[..., 1] if rng.random() < 0.2 else image, "membranes"


def pores(rng: Generator, layout: Layout) -> Drawing:
    """Holes in a plate, or precipitates that were etched out of an alloy: dark, often within a bright lip."""
    labels, size = layout.truth.labels, layout.diameter
    inside, outside = labels > 0, distance(labels == 0)
    plate = 1 + pick(rng, 0, 0.3, 0.7) * np.exp(-outside / (log_uniform(rng, 0.04, 0.25) * size))
    plate *= np.exp(log_uniform(rng, 0.02, 0.15) * ground(rng, size))
    hole = rng.uniform(0.05, 0.75) * object_factors(rng, labels, 0.12) * (1 + rng.normal(0, 0.25) * layout.truth.share)
    hole *= np.exp(log_uniform(rng, 0.02, 0.3) * rough(rng, 0.25 * size))
    hole += pick(rng, 0.2, 0.6) * bell(layout.truth.depth, 0.02 * size)
    return blur(0.55 * np.where(inside, hole, plate), log_uniform(rng, 0.015, 0.07) * size), "dark"


def glass(rng: Generator, layout: Layout) -> Drawing:
    """No objects: an empty slide that varies by a few grey levels, in a JPEG file."""
    side = int(FINE * log_uniform(rng, 0.25, 1.5))
    levels = rng.uniform(120, 245) + 5 * white(rng, 3) + pick(rng, 0, 1, 3) * field(rng, side, side)[..., None]
    levels = levels + rng.uniform(0.3, 3) * blur(white(rng, side, side, pick(rng, 1, 3)), pick(rng, 0, 0, 1))
    quality = [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(30, 92))]
    stored = cv2.imdecode(cv2.imencode(".jpg", levels.clip(0, 255).astype(np.uint8), quality)[1], cv2.IMREAD_COLOR)
    assert stored is not None
    image: Array = cv2.resize(stored / np.float32(255), (FINE, FINE), interpolation=cv2.INTER_LINEAR)
    return image.mean(2) if rng.random() < 0.25 else image, pick(rng, "", "dark")
