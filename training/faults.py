"""What spoils real images: things in view that are no objects, and faults of scanning, stitching and storing.

Images are at the network's resolution, with their channels last. `size` is that of their objects.
"""

import cv2
import numpy as np
from fields import SIDE, Array, bell, blur, distance, field, log_uniform, pick, resize, rough, white
from numpy.random import Generator

ROWS, COLUMNS = np.indices((SIDE, SIDE), np.float32)

CAPTIONS = ("HV 5.00 kV", "WD 9.8 mm", "Mag = 50.00 K X", "det ETD", "10 um", "Signal A = InLens", "x3,000", "08:46:90")


def rulings(rng: Generator, size: float, side: int = SIDE) -> Array:
    """A grid of single or triple lines, from 0 between them to about 1."""
    y, x = np.indices((side, side), np.float32)
    angle, result = pick(rng, 0.03, 0.03, 1) * rng.normal(), np.zeros((side, side), np.float32)
    pitch, width = max(log_uniform(rng, 1.6, 9) * size, 6), max(log_uniform(rng, 0.03, 0.14) * size, 0.5)
    for turn in (angle, angle + np.pi / 2):
        own = pitch * pick(rng, 1, 1, 1, 4)
        apart = np.abs((y * float(np.cos(turn)) + x * float(np.sin(turn)) + rng.uniform(0, own)) % own - own / 2)
        line = bell(apart, width) - pick(rng, 0, 0, 0.5) * bell(apart - 2 * width, width)
        result += line + (rng.random() < 0.3 and pitch > 14 * width) * bell(apart - 4 * width, width)
    return np.minimum(result, 1.3)


def tone(rng: Generator, image: Array) -> Array:
    """A colour near the darkest or the brightest of an image."""
    low, high = float(image.min()), float(image.max())
    level = pick(rng, low * rng.uniform(0, 1), high + (high - low) * rng.uniform(-0.3, 1))
    return np.asarray(level * np.exp(0.15 * white(rng, image.shape[2])), np.float32)


def vessel(rng: Generator, image: Array, size: float, contrast: float) -> tuple[Array, Array]:
    """The rim of a dish or a well, or the walls of a channel, and what lies beyond. Also returns what they hide."""
    way, shape = rng.uniform(0, 2 * np.pi), pick(rng, "round", "round", "round", "straight", "corner")
    along, across = (
        (ROWS - SIDE / 2) * float(np.cos(turn)) + (COLUMNS - SIDE / 2) * float(np.sin(turn)) - rng.uniform(-15, 45)
        for turn in (way, way + np.pi / 2)
    )
    radius = max(log_uniform(rng, 3, 25) * size, 30)
    beyond = {"round": np.hypot(along + radius, across) - radius, "straight": along}.get(
        shape, np.maximum(along, across)
    )
    rim, end = np.zeros((SIDE, SIDE), np.float32), 0.0
    for _ in range(rng.integers(1, 5)):
        width = max(log_uniform(rng, 0.05, 0.4) * size, 0.5)
        gleam = (1 + rng.uniform(0, 0.6) * field(rng, rng.uniform(30, 120), SIDE)).clip(0)
        rim += pick(rng, 1, 1, -0.7) * log_uniform(rng, 0.4, 3) * gleam * bell(beyond - end - 1.5 * width, width)
        end += width * rng.uniform(2.5, 6)
    grain = resize(rough(rng, rng.uniform(1, 6), SIDE)[:, : int(SIDE / pick(rng, 1, 3, 8))], SIDE, SIDE)
    table = pick(rng, tone(rng, image), np.median(image[::4, ::4], (0, 1)))
    table = table + (log_uniform(rng, 0.02, 0.5) * contrast * grain)[..., None]
    wall, outside = (blur(beyond > start, 0.7)[..., None] for start in (0, end))
    image = image + wall * (np.median(image[::4, ::4], (0, 1)) - image)
    return image + outside * (table - image) + contrast * rim[..., None], beyond > 0


def pen(rng: Generator, image: Array, size: float) -> tuple[Array, Array]:
    """Strokes of a marker, or hairs. Also returns what they hide."""
    ink = np.zeros((2 * SIDE, 2 * SIDE), np.uint8)
    width = float(np.clip(log_uniform(rng, 0.15, 2.5) * size, 2, 50))
    if rng.random() < 0.4:
        origin, text = (
            (int(rng.integers(-60, 120)), int(rng.integers(90, 256))),
            pick(rng, "A3", "10-6", "WT 8", "B 09"),
        )
        cv2.putText(ink, text, origin, cv2.FONT_HERSHEY_SCRIPT_SIMPLEX, width / 3, 255, int(width), cv2.LINE_AA)
    else:
        turns = rng.uniform(0, 7) + np.cumsum(rng.normal(rng.normal(0, 0.04), 0.05, 40))
        path = np.cumsum(np.stack([np.cos(turns), np.sin(turns)], 1), 0) * max(width / 3, rng.uniform(3, 10))
        path += rng.uniform(0.3 * SIDE, 1.7 * SIDE, 2) - path[20]
        cv2.polylines(ink, [path.astype(np.int32)], False, 255, int(width), cv2.LINE_AA)
    cover = blur(resize(ink, SIDE, SIDE, cv2.INTER_AREA) / np.float32(255), log_uniform(rng, 0.3, 2))
    opacity = (cover * (rng.uniform(0.7, 1.2) + 0.1 * rough(rng, 4, SIDE))).clip(0, 1)[..., None]
    colour = tone(rng, image) * np.exp(0.5 * white(rng, image.shape[2]))
    return image + opacity * (colour - image), cover > 0.5


def data_bar(rng: Generator, image: Array) -> tuple[Array, Array]:
    """The strip of text below an electron micrograph. Also returns what it hides."""
    ink, height, top = np.zeros((2 * SIDE, 2 * SIDE), np.uint8), log_uniform(rng, 8, 56), int(rng.integers(30, 110))
    font = pick(rng, cv2.FONT_HERSHEY_SIMPLEX, cv2.FONT_HERSHEY_DUPLEX, cv2.FONT_HERSHEY_PLAIN)
    stroke = max(int(height * rng.uniform(0.06, 0.2)), 1)
    for y in np.arange(2 * top + 1.4 * height, 2 * SIDE + height, 1.6 * height):
        text = "  ".join(pick(rng, *CAPTIONS) for _ in range(5))
        cv2.putText(ink, text, (int(rng.integers(-120, 20)), int(y)), font, height / 22, 255, stroke, cv2.LINE_AA)
    for x in rng.integers(2 * SIDE, size=rng.integers(3)):
        cv2.line(ink, (int(x), 2 * top), (int(x), 2 * SIDE), 255, max(stroke // 2, 1))
    tones = float(image.min()) * rng.uniform(0, 1), float(image.max()) * rng.uniform(1, 2)
    paper, letters = pick(rng, tones, tones, tones[::-1])
    bar = paper + (letters - paper) / 255 * resize(ink, SIDE, SIDE, cv2.INTER_AREA).astype(np.float32)
    return np.where((top <= ROWS)[..., None], bar[..., None], image), top <= ROWS


def clutter(rng: Generator, image: Array, inside: Array, size: float) -> tuple[Array, Array]:
    """Adds one kind of thing that is no object. Also returns a mask of the pixels that it hides."""
    near = image[inside] if inside.any() else image[0]
    contrast = 1.5 * float(np.abs(near - np.median(image[::4, ::4], (0, 1))).mean()) + 0.01
    kind = pick(rng, "vessel", "vessel", "vessel", "pen", "pen", "rulings", "bar")
    if kind == "rulings":
        lines = rulings(rng, size) * (1 - pick(rng, 0, 1) * blur(inside, 0.5))
        return image + rng.normal(0, 0.7) * contrast * lines[..., None], np.zeros_like(inside)
    if kind == "vessel":
        return vessel(rng, image, size, contrast)
    return pen(rng, image, size) if kind == "pen" else data_bar(rng, image)


def stitched(rng: Generator, image: Array) -> Array:
    """A mosaic whose tiles glow, differ in brightness, and darken towards their corners."""
    side = log_uniform(rng, 50, 220)
    (row, y), (column, x) = (np.divmod((axis + rng.uniform(0, side)) / side, 1) for axis in (ROWS, COLUMNS))
    gains = np.exp(rng.uniform(0.1, 0.5) * white(rng, 5, 5))[row.astype(int), column.astype(int)]
    gains *= 1 - rng.uniform(0, 1.3) * ((y - 0.5) ** 2 + (x - 0.5) ** 2)
    low = float(image.min())
    return np.asarray((image - low + rng.uniform(0, 0.8) * (float(image.max()) - low)) * gains[..., None], np.float32)


def scan_lines(rng: Generator, image: Array) -> Array:
    """A tilted scan in which each row has an offset of its own, and some have scars."""
    rows = int(SIDE * log_uniform(rng, 0.6, 2.5))
    offsets = np.tile(white(rng, rows, 1) + pick(rng, 0, 0.3) * np.cumsum(white(rng, rows, 1), 0), SIDE)
    offsets *= log_uniform(rng, 0.1, 1.5)
    for _ in range(pick(rng, 0, 5, 15)):
        y, x = rng.integers(rows), rng.integers(SIDE)
        offsets[y : y + rng.integers(1, 3), x : x + rng.integers(8, 70)] += rng.normal(3, 3)
    tilt = rng.normal(0, 2) * COLUMNS / SIDE
    return np.asarray(image + float(image.std()) * (resize(offsets, SIDE, SIDE, cv2.INTER_AREA) + tilt)[..., None])


def compressed(rng: Generator, image: Array) -> Array:
    """An image that was saved as JPEG, at another resolution and often with few grey levels."""
    low, high = min(float(image.min()), 0), float(image.max())
    gain, side = log_uniform(rng, 50, 255) / max(high - low, 1e-3), int(SIDE * log_uniform(rng, 0.7, 2))
    levels = resize((image - low) * gain, side, side).round().clip(0, 255).astype(np.uint8)
    file = cv2.imencode(".jpg", levels, [cv2.IMWRITE_JPEG_QUALITY, int(rng.integers(25, 85))])[1]
    stored = np.asarray(cv2.imdecode(file, cv2.IMREAD_UNCHANGED), np.float32).reshape(levels.shape)
    return resize(stored, SIDE, SIDE, cv2.INTER_AREA if side > SIDE else cv2.INTER_LINEAR) / gain + low


def faded(rng: Generator, image: Array) -> Array:
    """An old, yellowed slide that has lost most of its stain, the blue one first."""
    kept = log_uniform(rng, 0.08, 0.6) * np.exp(rng.uniform(-0.8, 0.2) * np.array([1, 0, 0], np.float32))
    paper = rng.uniform(0.8, 1) * (1 - rng.uniform(0, 0.25) * np.array([0, 0.3, 1], np.float32))
    return np.asarray((255 * paper * image.clip(0.02, 1) ** kept).round() / 255, np.float32)


def enlarged(rng: Generator, image: Array) -> tuple[Array, float]:
    """An image of few and noisy pixels, enlarged for the network. Also returns the noise of those pixels."""
    side, low = int(SIDE / rng.uniform(1.4, 3)), float(image.min())
    small = resize(image, side, side, cv2.INTER_AREA)
    spread = log_uniform(rng, 0.05, 0.7) * float(small.std())
    spread = spread * np.sqrt((small - low).clip(0) / (float(small.mean()) - low + 1e-4) * 0.5 + 0.1)
    return resize(small + spread * white(rng, *small.shape), SIDE, SIDE), float(np.median(spread))


def masked(rng: Generator, inside: Array) -> Array:
    """The pixels that are left where the background was set to NaN."""
    return np.asarray(blur(distance(~inside), 1) + 0.4 * field(rng, 12, SIDE) < rng.uniform(1, 5)) | inside
