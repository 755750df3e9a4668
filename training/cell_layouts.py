"""Drawn arrangements of whole cells with their nuclei: round, spread, confluent, or packed in a tissue."""

from dataclasses import dataclass

import cv2
import numpy as np
from fields import FINE, Array, blur, distance, field, log_uniform, pick
from layouts import COLUMNS, ROWS, Layout
from numpy.random import Generator
from truth import sizes, truth

ANGLES = np.linspace(-np.pi, np.pi, 129, dtype=np.float32)
"""The directions in which a cell's radius is tabulated."""


@dataclass
class CellLayout:
    cells: Layout
    nuclei: Array
    """The labels of the nuclei, at the fine resolution. The nuclei or lobes of one cell may have different labels."""
    diameter: float
    """The typical size of the nuclei, in fine pixels."""
    beyond: Array
    """Each pixel's place in its cell's cytoplasm: 0 at the nucleus, and 1 at the outline."""
    angles: Array
    """The direction of each cell's long axis."""


@dataclass
class CellType:
    """What the cells of one scene have in common."""

    width: float
    """The size of a cell, in sizes of a nucleus."""
    length: float
    """The ratio of a cell's axes."""
    fill: float
    """The share of the scene that the cells would cover, if there were room for all."""
    growth: float
    """How many times its size a cell grows after it is placed, wherever no other cell is in its way."""
    lobes: float
    """How far a cell's outline strays from an ellipse, in the logarithm of its radius."""
    spikes: float
    """The mean number of a cell's protrusions."""
    lobed_nuclei: float
    """The share of the nuclei that are bent or have several lobes."""


RANGES = {
    # The range of each field of CellType, in their order.
    "round": [(1.12, 2.4), (1.0, 1.3), (0.15, 1.2), (0.95, 1.2), (0.01, 0.07), (0.01, 0.3), (0.002, 0.6)],
    "blood": [(1.0, 1.85), (1.0, 1.2), (0.08, 0.4), (1.0, 1.0), (0.01, 0.07), (0.01, 0.1), (0.3, 0.8)],
    "spread": [(1.8, 4.6), (1.1, 2.3), (0.25, 1.3), (0.95, 1.3), (0.07, 0.27), (0.3, 5.0), (0.002, 0.1)],
    "spindle": [(1.7, 3.2), (2.2, 5.0), (0.2, 1.1), (0.95, 1.25), (0.05, 0.2), (0.2, 2.0), (0.002, 0.02)],
    "sheet": [(1.5, 3.3), (1.05, 2.4), (0.5, 1.3), (1.3, 1.9), (0.03, 0.15), (0.01, 0.1), (0.005, 0.06)],
    "tissue": [(1.12, 1.9), (1.05, 1.9), (0.5, 1.4), (1.05, 1.5), (0.02, 0.1), (0.01, 0.1), (0.005, 0.06)],
    "stroma": [(1.08, 1.3), (1.1, 1.6), (0.4, 1.2), (0.98, 1.04), (0.02, 0.06), (0.01, 0.1), (0.002, 0.01)],
}
"""The kinds of layout. In a tissue the cells are pressed together, and in a stroma there is matrix between them."""


def placed(rng: Generator, cells: CellType, diameter: float, clumping: float) -> Array:
    """Ellipses that barely overlap. Each row has the centre's y and x, the mean radius, the ratio and the angle.

    `clumping` is the share of them that are put next to another.
    """
    size = cells.width * diameter
    count = int(cells.fill * (FINE / size + 0.6) ** 2 * 1.27) + 2
    tries, spread, order = 4 * count + 10, pick(rng, 0.08, 0.15, 0.2, 0.3), pick(rng, 0.2, 0.6, 3.0, 3.0)
    radii = size / 2 * np.exp(spread * rng.normal(size=tries))
    radii[:2] *= pick(rng, 1, 1, 1, 1, 1, 1.5, 2) if cells.width < 3 else 1
    ratios = np.maximum(cells.length ** rng.normal(1, 0.45, tries), 1).clip(max=7)
    rounded = rng.random(tries) < pick(rng, 0, 0.05, 0.25)
    radii[rounded], ratios[rounded] = diameter * rng.uniform(0.6, 0.9), 1.05
    flow = rng.uniform(0, np.pi) + 0.7 * field(rng, 20, 32)
    overlap = rng.uniform(0.68 if cells.width > 1.35 else 0.8, 0.97)
    result, used = np.zeros((count, 5)), 0

    def reach(radius: Array, ratio: Array, turn: Array) -> Array:
        return np.asarray(radius / np.sqrt(np.cos(turn) ** 2 / ratio + np.sin(turn) ** 2 * ratio))

    for radius, ratio in zip(radii, ratios, strict=True):
        centre = rng.uniform(-0.3 * size, FINE + 0.3 * size, 2) if used else FINE * rng.uniform(0.3, 0.7, 2)
        other = result[rng.integers(used)] if used and rng.random() < clumping else None
        y, x = ((centre if other is None else other[:2]).clip(0, FINE - 1) * 32 / FINE).astype(int)
        angle = flow[y, x] + order * rng.normal()
        if other is not None:
            way = rng.uniform(0, 2 * np.pi)
            contact = reach(radius, ratio, way - angle) + reach(other[2], other[3], way - other[4])
            centre = other[:2] + contact * rng.uniform(overlap, 1.02) * np.array([np.sin(way), np.cos(way)])
        others = result[:used].T
        dy, dx = others[0] - centre[0], others[1] - centre[1]
        apart = np.hypot(dy, dx)
        if np.abs(centre - FINE / 2).max() > (FINE + size) / 2 or (apart < 0.8 * others[2]).any():
            continue
        ways = np.arctan2(dy, dx)
        contacts = reach(radius, ratio, ways - angle) + reach(others[2], others[3], ways - others[4])
        if (apart >= overlap * contacts).all():
            result[used], used = (*centre, radius, ratio, angle), used + 1
            if used == count:
                break
    return result[:used]


def radii_of(rng: Generator, cells: CellType) -> Array:
    """A cell's radius in each of the ANGLES, relative to its ellipse."""
    orders = np.arange(2, 8)[:, None]
    waves = rng.normal(0, 2.4, (6, 1)) / orders * np.cos(orders * ANGLES + rng.uniform(0, 7, (6, 1)))
    result = np.exp(cells.lobes * waves.sum(0) * 0.8)
    for _ in range(rng.poisson(cells.spikes)):
        way = pick(rng, 0, np.pi) + rng.normal(0, 1.5 / cells.length)
        apart = np.abs((ANGLES - way + np.pi) % (2 * np.pi) - np.pi)
        result += rng.uniform(0.2, 0.9) * np.exp(-apart / rng.uniform(0.08, 0.3)) - 0.04
    return np.asarray(result.clip(0.55, 2), np.float32)


def draw_nucleus(nuclei: Array, label: int, centre: Array, radius: float, ratio: float, angle: float) -> None:
    axes = 2 * radius * ratio**0.5, 2 * radius / ratio**0.5
    cv2.ellipse(nuclei, ((centre[1], centre[0]), axes, np.degrees(angle)), label, -1)


def draw_lobes(rng: Generator, nuclei: Array, labels: range, centre: Array, radius: float, room: float) -> None:
    """Draws a bent chain of lobes that may or may not touch. Each lobe has the label of the last, or the next one.

    The lobes together are as large as a disc of this `radius`, and their centres lie at most `room` from `centre`.
    """
    angle, index = rng.uniform(0, 2 * np.pi), 0
    count, turn = pick(rng, 2, 2, 3, 3, 4, 5), rng.uniform(0.9, 1.5)
    for lobe in range(count):
        way = angle + lobe * turn * (2 if count == 2 else 1)
        y, x = centre + rng.uniform(0.5 * radius, max(room, 0.7 * radius)) * np.array([np.sin(way), np.cos(way)])
        axes = radius * rng.uniform(1.7, 2.5, 2) / count**0.5
        cv2.ellipse(nuclei, ((x, y), tuple(axes), rng.uniform(0, 180)), labels[index], -1)
        index += rng.random() < 0.7


def draw_cell(labels: Array, claims: Array, label: int, ellipse: list[float], outline: Array) -> None:
    """Draws a cell over the pixels that lie deeper in it than in any other, which `claims` keeps track of.

    `ellipse` is a row of `placed`, and `outline` the cell's radius in each of the ANGLES, relative to that ellipse.
    """
    y, x, radius, ratio, angle = ellipse
    extent = radius * ratio**0.5 * outline.max()
    box = tuple(slice(max(int(c - extent), 0), max(int(c + extent) + 1, 0)) for c in (y, x))
    dy, dx, sine, cosine = ROWS[box] - y, COLUMNS[box] - x, float(np.sin(angle)), float(np.cos(angle))
    along, across = (cosine * dx + sine * dy) / ratio**0.5, (cosine * dy - sine * dx) * ratio**0.5
    # Long cells taper towards their ends.
    across *= 1 + min(0.25 * (ratio - 1), 0.8) * np.square(along / radius)
    radial = np.sqrt(along * along + across * across) / radius
    limit = outline.take(((np.arctan2(across, along) + np.pi) * (64 / np.pi) + 0.5).astype(np.intp))
    claim = radial / np.sqrt(limit)
    shown = (radial < limit) & (claim < claims[box])
    labels[box][shown], claims[box][shown] = label, claim[shown]


def draw_cells(rng: Generator, kind: str, cells: CellType, diameter: float, ellipses: Array) -> tuple[Array, Array]:
    """The labels of the cells and of their nuclei. Those of a cell's nuclei differ by multiples of the cells' count."""
    (labels, nuclei), count = np.zeros((2, FINE, FINE), np.uint16), len(ellipses)
    claims = np.full((FINE, FINE), 99, np.float32)
    eccentric, paired = rng.uniform(0.2, 1), pick(rng, 0, 0.01, 0.04) * (kind != "blood")
    scatter = 0.55 if kind in ("round", "blood", "tissue") else 0.33
    for label, ellipse in enumerate(ellipses.tolist(), 1):
        y, x, radius, ratio, angle = ellipse
        nuclear = diameter / 2 * (2 * radius / (cells.width * diameter)) ** 0.5 * np.exp(rng.normal(0, 0.08))
        nuclear, outline = min(nuclear, 0.97 * radius), radii_of(rng, cells)
        if radius < 0.9 * diameter and cells.width > 2:  # A spread cell that has rounded up.
            outline **= 0.2
        draw_cell(labels, claims, label, ellipse, outline * cells.growth)

        stretch = min(ratio**0.45 * rng.uniform(1, 1.3), 2.6)
        if kind == "stroma":  # A thin, even rim of cytoplasm.
            nuclear, stretch = max(radius - (cells.width - 1) * diameter / 2, 0.6 * radius), ratio
        powers = np.array([0.5, -0.5])
        room = np.maximum(radius * ratio**powers - nuclear * stretch**powers, 0)
        along, across = room * (eccentric * rng.normal(0, scatter, 2)).clip(-0.75, 0.75)
        sine, cosine = np.sin(angle), np.cos(angle)
        centre = np.array([y + sine * along + cosine * across, x + cosine * along - sine * across])
        if rng.random() < paired and radius > 1.7 * nuclear:
            way = angle + rng.normal(0, 0.6)
            apart = nuclear * rng.uniform(0.8, 1.1) * np.array([np.sin(way), np.cos(way)])
            centre, second, nuclear = centre - apart, centre + apart, 0.9 * nuclear
            draw_nucleus(nuclei, label + count, second, nuclear, 1.2, way + 1.5)
        if rng.random() < cells.lobed_nuclei:
            centre, reach = (centre + [y, x]) / 2, min(0.65 * radius, 1.2 * nuclear)
            draw_lobes(rng, nuclei, range(label, 6 * count, count), centre, nuclear, reach)
        else:
            draw_nucleus(nuclei, label, centre, nuclear, stretch, angle + rng.normal(0, 1 / ratio**2))
    return labels, nuclei


def cell_layout(rng: Generator, kind: str, diameter: float) -> CellLayout:
    """A random arrangement of cells whose nuclei are about `diameter` fine pixels across. `kind` is a key of RANGES."""
    cells = CellType(*(log_uniform(rng, low, high) for low, high in RANGES[kind]))
    clumping = pick(rng, 0, 0, 0, 0.5) if kind == "blood" else pick(rng, 0, 0.6, 0.9, 0.97)
    ellipses = placed(rng, cells, diameter, clumping)
    labels, nuclei = draw_cells(rng, kind, cells, diameter, ellipses)

    # A smooth warp bends the cells with their nuclei, and a fine one makes the outlines of the cells ragged.
    bend = pick(rng, 0.02, 0.05, 0.09) * diameter * (1 if kind in ("round", "blood") else cells.width / 1.5)
    ragged = pick(rng, 0, 0.02, 0.05) * diameter * (kind != "blood")
    shifts = [(bend * field(rng, cells.width * diameter * 0.7), ragged * field(rng, 0.4 * diameter)) for _ in range(2)]
    x, y = COLUMNS + shifts[0][0], ROWS + shifts[1][0]
    nuclei = cv2.remap(nuclei, x, y, cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    labels = cv2.remap(labels, x + shifts[0][1], y + shifts[1][1], cv2.INTER_NEAREST, borderMode=cv2.BORDER_REPLICATE)
    labels = cv2.medianBlur(labels, 3)
    objects = truth(labels, sizes(labels))
    owners = (nuclei - np.uint16(1)) % len(ellipses) + 1
    nuclei *= (owners == labels) & (objects.depth > pick(rng, 0, 1, 1 if cells.width < 1.4 else 2))
    from_nucleus = distance(nuclei == 0)
    beyond = blur(from_nucleus / (from_nucleus + objects.depth + 0.01), 1)
    arrangement = Layout(objects, cells.width * diameter, 1 - objects.share, np.sqrt(objects.share))
    return CellLayout(arrangement, nuclei, diameter, beyond, np.append(0, ellipses[:, 4]))
