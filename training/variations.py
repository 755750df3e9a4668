"""Other images that the same sample might have given, at the network's resolution and with the channels last."""

import cv2
import numpy as np
from fields import (
    DIAMETER,
    SIDE,
    Array,
    blur,
    distance,
    dots,
    field,
    log_uniform,
    object_factors,
    pick,
    resize,
    rough,
    white,
)
from numpy.random import Generator

STAINS = np.array([[0.65, 0.70, 0.29], [0.07, 0.99, 0.11], [0.27, 0.57, 0.78]], np.float32)
"""The optical densities of haematoxylin, eosin and DAB in red, green and blue, after Ruifrok and Johnston 2001."""


def around(rng: Generator, labels: Array, spread: float) -> Array:
    """A factor for each object, which also holds in its surroundings."""
    factors, inside = np.log(object_factors(rng, labels, spread)), labels > 0
    near = blur(factors * inside, 1.5) / (blur(inside, 1.5) + 0.01)
    return blur(np.exp(np.where(inside, factors, near)), 0.6)[..., None]


def cytoplasm(rng: Generator, labels: Array, size: float) -> Array:
    inside = labels > 0
    reach = log_uniform(rng, 0.15, 1.2) * size * (1 + log_uniform(rng, 0.03, 0.4) * field(rng, 1.5 * size, SIDE))
    body = blur(distance(~inside) < reach, log_uniform(rng, 0.03, 0.3) * size)
    body *= np.exp(log_uniform(rng, 0.02, 0.5) * rough(rng, rng.uniform(0.2, 2) * size, SIDE))
    return np.asarray(body * (1 - rng.uniform(-0.1, 0.9) * blur(inside, 0.7)), np.float32)[..., None]


def stained(rng: Generator, nuclei: Array, rest: Array, labels: Array) -> Array:
    """A section in which `nuclei` took up haematoxylin, or in part DAB, and the `rest` a counterstain."""
    stains = (STAINS + 0.08 * white(rng, 3, 3)).clip(0.02)
    if rng.random() < 0.5:
        return np.asarray(np.exp(-nuclei * stains[0] - rest * stains[1]))
    brown = (np.log(around(rng, labels, 4)) + rng.normal(0, 2.5)).clip(0, 1) * blur(labels > 0, 0.8)[..., None]
    counter = stains[pick(rng, 0, 0, 2)] * rng.uniform(0.1, 0.6)
    pale, deep = rng.uniform(0.4, 1), rng.uniform(1, 2.2)
    result: Array = np.exp(-nuclei * (pale * (1 - brown) * stains[0] + deep * brown * stains[2]) - rest * counter)
    return result


def histology(rng: Generator, image: Array, labels: Array) -> tuple[Array, str]:
    """Varies a colour image of stained tissue. Also returns the hint that suits the result."""
    density, chance = -np.log(image.clip(0.02, 1)), rng.random()
    if chance < 0.08:
        return image @ np.array([[0.4], [0.45], [0.15]], np.float32), "dark"
    amounts = density @ np.linalg.pinv(STAINS[:2])
    nuclei, rest = amounts[..., :1], amounts[..., 1:]
    if chance < 0.16:  # As if it were fluorescent.
        return (0.6 * nuclei.clip(0)) ** rng.uniform(1, 1.8), "bright"
    if chance < 0.3:
        return stained(rng, nuclei, rest, labels), "dark"
    density = density + (amounts * 0.2 * white(rng, 2)) @ STAINS[:2]
    mixing = np.eye(3, dtype=np.float32) * log_uniform(rng, 0.6, 1.4) + 0.05 * white(rng, 3, 3)
    return np.exp(-density @ mixing), "dark"


def fluorescence(rng: Generator, image: Array, labels: Array, size: float, known: Array) -> tuple[Array, str]:
    """Varies a grey image of bright objects. Any debris that it adds is cleared in the mask `known`."""
    inside = labels > 0
    if not inside.any() or inside.all():
        return image, "bright"
    floor = float(np.median(image[~inside][::5]))
    level = max(float(np.median(image[inside])) - floor, 0.02)
    image = (image - floor) / level
    if rng.random() < 0.14:  # Bright and dim objects.
        gain = around(rng, labels, 0.6) if rng.random() < 0.4 else around(rng, labels, 30).clip(1, rng.uniform(3, 9))
        image = image * gain / float(np.median(gain[inside]))
    if rng.random() < (0.55 if size > 1.9 * DIAMETER else 0.1):  # Foci.
        foci = dots(rng, rng.uniform(1, 18) * (SIDE / size) ** 2, max(rng.uniform(0.025, 0.08) * size, 0.5), SIDE)
        image = image + log_uniform(rng, 1.5, 10) * (foci * blur(distance(inside) > 0.03 * size, 0.5))[..., None]
    if rng.random() < 0.08:  # Specks.
        image = image + log_uniform(rng, 0.5, 10) * dots(rng, log_uniform(rng, 2, 60), 0.7, SIDE)[..., None]
    if rng.random() < 0.06:  # Debris.
        blob = dots(rng, 1.2, rng.uniform(0.3, 1) * size, SIDE) * (1 + 0.3 * field(rng, size, SIDE))
        blob = blur(blob > 0.5, log_uniform(rng, 0.5, 0.3 * size + 1))
        blob *= log_uniform(rng, 4, 60)
        image, known[...] = image + blob[..., None], known & (blob < 0.5)
    chance = rng.random()
    if chance < 0.16:  # A merge of several channels.
        own = np.array(pick(rng, *[(0, 0, 1)] * 5, (0, 0.3, 1), (0, 1, 1), (0, 1, 0), (1, 0, 0)), np.float32)
        merged = (0.4 * image + rng.uniform(0, 0.1)) * own
        for channel in np.flatnonzero(own[:2] < 0.5) if own[2] else ():
            if rng.random() < 0.6:
                merged[..., channel, None] += log_uniform(rng, 0.15, 1.1) * cytoplasm(rng, labels, size)
        return merged + rng.uniform(0, 0.08), "bright"
    if chance < 0.21:
        rest = rng.uniform(0, 0.6) * cytoplasm(rng, labels, size)
        return stained(rng, rng.uniform(0.4, 1.3) * image.clip(0, 3) + 0.2 * rest, rest, labels), "dark"
    if chance < 0.28:
        return 0.9 - 0.4 * image, "dark"
    return 0.4 * image + 0.05, "bright"


def annotate(rng: Generator, image: Array) -> tuple[Array, Array]:
    """Adds a scale bar and a caption. Also returns a mask of the pixels that they hide."""
    ink, plate = np.zeros((2, 2 * SIDE, 2 * SIDE), np.uint8)
    height = log_uniform(rng, 8, 60)
    x, y = (int(n) for n in rng.integers(0, 2 * SIDE - 30, 2))
    length = int(height * rng.uniform(2, 8))
    text = pick(rng, "100 nm", "50 um", "20 um", "500 nm", "(a)", "b", "DAPI", "5.0kV x80,000", "Control 0.8", "D")
    font = pick(rng, cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_TRIPLEX)
    cv2.putText(ink, text, (x, y), font, height / 22, 255, max(int(height * rng.uniform(0.06, 0.2)), 1), cv2.LINE_AA)
    if rng.random() < 0.8:
        cv2.rectangle(ink, (x, y + 6), (x + length, y + 7 + int(height * rng.uniform(0.1, 0.35))), 255, -1)
    if rng.random() < 0.3:
        cv2.rectangle(plate, (x - 8, y - int(1.3 * height)), (x + length + 8, y + int(height)), 255, -1)
    inked, plated = (resize(mask, SIDE, SIDE, cv2.INTER_AREA)[..., None] / np.float32(255) for mask in (ink, plate))
    low, high = float(image.min()), float(image.max())
    tones = pick(rng, (high + (high - low) * pick(rng, 0, 0.3, 4), low), (high, low), (low - 0.1, high))
    image = image + plated * (tones[1] - image)
    return image + inked * (tones[0] - image), (inked + plated)[..., 0] > 0.3


def across(rng: Generator, image: Array) -> Array:
    """Makes an image look like a section across a stack: blurred and coarsely sampled along z, which runs down."""
    sigma = log_uniform(rng, 0.03, 0.17) * DIAMETER
    image = cv2.GaussianBlur(image, (1, 2 * int(3 * sigma) + 1), sigma).reshape(image.shape)
    slices = resize(image, int(SIDE / log_uniform(rng, 1, 5)), SIDE)
    slices += log_uniform(rng, 0.02, 0.4) * float(image.std()) * white(rng, *slices.shape)
    return resize(slices, SIDE, SIDE)


def slabs(rng: Generator, image: Array) -> Array:
    """Varies a slice and its slabs: the stack may run the other way, and its light may fade or flicker."""
    image = image[..., pick(rng, [0, 1, 2, 3, 4], [0, 4, 3, 2, 1])]
    gain = pick(rng, 0, 0.04) * rng.normal() * np.array([0, -2.5, -1, 1, 2.5]) + pick(rng, 0, 0, 0.03) * white(rng, 5)
    return np.asarray(image * np.exp(gain), np.float32)


def camera(rng: Generator, image: Array, drawn: bool) -> Array:
    """Varies the lighting, blur and noise. A `drawn` image has no noise of its own yet, so it gets some more often."""
    low, high = float(image.min()), float(image.max())
    span, often = max(high - low, 1e-3), 2.5 if drawn else 1.0
    if rng.random() < 0.5:
        image = low + span * ((image - low) / span) ** float(np.exp(rng.normal(0, 0.2)))
    spread = float(image.std())
    if rng.random() < 0.25:
        image = image * np.exp(rng.uniform(0, 0.25) * field(rng, log_uniform(rng, 60, 200), SIDE))[..., None]
    if rng.random() < 0.15:
        image = image + rng.uniform(0, 1.2) * spread * field(rng, log_uniform(rng, 50, 200), SIDE)[..., None]
    if rng.random() < 0.15:
        image = blur(image, rng.uniform(0.4, 1.2))
    elif rng.random() < 0.15:
        image = image + rng.uniform(0.3, 1.2) * (image - blur(image, 0.9))
    if rng.random() < 0.06:
        image = np.minimum(image, low + span * rng.uniform(0.4, 0.9))
    if rng.random() < 0.33 * often:
        noise = white(rng, SIDE, SIDE, pick(rng, 1, 3) if image.shape[2] == 3 else image.shape[2])
        if image.shape[2] > 3:  # Slabs are means of several slices.
            noise[..., 1:] *= rng.uniform(0.4, 0.9)
        noise = 2 * blur(noise, 0.65) if rng.random() < 0.25 else noise
        if rng.random() < 0.4:
            noise = noise * np.sqrt((image - low).clip(0) / (abs(float(image.mean()) - low) + 1e-3) + 0.1) * 0.7
        image = image + log_uniform(rng, 0.02, 0.9 if rng.random() < 0.2 else 0.3) * spread * noise
    if rng.random() < 0.04:  # A background that was subtracted.
        image = np.maximum(image, float(np.quantile(image[::4, ::4], rng.uniform(0.1, 0.4))))
    return np.asarray(image, np.float32)
