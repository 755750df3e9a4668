"""An endless, seeded supply of scenes for the network that finds whole cells round nuclei."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import cell_optics
import numpy as np
import variations
from cell_layouts import CellLayout, cell_layout
from cell_nuclei import distances, grown, with_faults
from cell_sources import load
from features import cell_features
from fields import NUCLEUS_DIAMETER, SIDE, Array, blur, field, halve, log_uniform, pick, weighted, white
from numpy.random import Generator
from scenes import HINTS, Scene, noise_level
from split import CELL_SHARES, left_over
from truth import Truth, sizes, truth

DRAWN: dict[tuple[Callable[[Generator, CellLayout], Array], str], float] = {
    (cell_optics.cytoplasm, "round"): 10.0,
    (cell_optics.cytoplasm, "spread"): 21.0,
    (cell_optics.cytoplasm, "spindle"): 5.0,
    (cell_optics.cytoplasm, "sheet"): 9.0,
    (cell_optics.cytoplasm, "tissue"): 2.0,
    (cell_optics.membrane, "round"): 3.0,
    (cell_optics.membrane, "spread"): 4.0,
    (cell_optics.membrane, "sheet"): 4.0,
    (cell_optics.membrane, "tissue"): 3.0,
    (cell_optics.markers, "tissue"): 5.0,
    (cell_optics.markers, "stroma"): 2.0,
    (cell_optics.matrix, "stroma"): 9.0,
    (cell_optics.markers, "sheet"): 1.0,
    (cell_optics.transmitted, "round"): 3.5,
    (cell_optics.transmitted, "spread"): 8.0,
    (cell_optics.transmitted, "spindle"): 3.0,
    (cell_optics.transmitted, "sheet"): 3.5,
    (cell_optics.smear, "blood"): 10.0,
    (cell_optics.cytology, "round"): 1.0,
    (cell_optics.cytology, "spread"): 1.2,
    (cell_optics.cytology, "tissue"): 0.8,
}
"""How often each kind of image is drawn on each kind of layout, on the scale of CELL_SHARES."""

KEPT_LAYOUTS, NEW_LAYOUTS = 200, 0.18
"""Layouts are slow to make and so are reused: how many of each kind are kept, and the share of scenes with a new one."""

SLICES = 0.07
"""The share of the fluorescent scenes that are slices of stacks, in which many nuclei lie above or below."""

SHAPE_WEIGHT = 2.5
"""The weight of the loss on shapes. It is above 1 because the nuclei set the scale, so "fit" and "size" matter little."""


def without_some(rng: Generator, layout: CellLayout, share: float) -> CellLayout:
    """A layout in which a `share` of the cells are not seen, though their nuclei are."""
    labels = layout.cells.truth.labels
    labels = labels * (rng.random(len(layout.angles)) >= share).take(labels)
    return replace(layout, cells=replace(layout.cells, truth=truth(labels, sizes(labels))))


def window(rng: Generator, cells: Truth) -> Array:
    """The mask of a small image round one of the cells."""
    inside = np.argwhere(cells.targets[..., 2] > 0.7)
    centre = inside[rng.integers(len(inside))] + rng.normal(0, 5, 2) if len(inside) else np.full(2, SIDE / 2)
    near = np.abs(np.arange(SIDE) - centre.clip(0, SIDE - 1)[:, None]) < log_uniform(rng, 13, 36)
    return np.asarray(np.outer(*near))


def repeated(maps: Array, present: Array) -> Array:
    """Fills a scene with copies of its image, if that is small."""
    rows, columns = (np.flatnonzero(present.any(axis)) for axis in (1, 0))
    if not 0 < max(len(rows), len(columns)) < 0.7 * SIDE:
        return maps
    part = np.pad(maps[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1], ((0, 7), (0, 7), (0, 0)))
    return np.array(np.tile(part, (SIDE // len(part) + 1, SIDE // part.shape[1] + 1, 1))[:SIDE, :SIDE])


class CellScenes:
    def __init__(self, rng: Generator, shared: Path, without: list[str], command: Path) -> None:
        self.shares = left_over(CELL_SHARES, without)
        self.rng, self.sources = rng, {name: load(rng, shared / name, command) for name in self.shares}
        self.layouts: dict[str, list[CellLayout]] = {kind: [] for _, kind in DRAWN}

    def diameter(self, blood: bool) -> float:
        """A random size of the nuclei. In blood it varies more, since few nuclei set the scale."""
        return float(NUCLEUS_DIAMETER * 2 ** (self.rng.normal(0.05, 0.3) if blood else self.rng.normal(-0.02, 0.22)))

    def layout(self, kind: str) -> CellLayout:
        kept = self.layouts[kind]
        if len(kept) > 6 and self.rng.random() > NEW_LAYOUTS:
            return kept[int(self.rng.integers(len(kept)))]
        kept[:] = [*kept[-KEPT_LAYOUTS:], cell_layout(self.rng, kind, 2 * self.diameter(kind == "blood"))]
        return kept[-1]

    def drawn(self) -> tuple[Array, Truth, Array, Array, bool]:
        """A drawn image, its cells, its nuclei, a mask of the pixels that it has, and whether it is a slice."""
        rng = self.rng
        draw, kind = weighted(rng, DRAWN)
        layout, present = self.layout(kind), np.ones((SIDE, SIDE), bool)
        fluorescent = draw in (cell_optics.cytoplasm, cell_optics.membrane)
        sliced = fluorescent and rng.random() < SLICES
        if fluorescent and (sliced or kind != "tissue" and rng.random() < 0.12):
            layout = without_some(rng, layout, pick(rng, 0.1, 0.1, 0.3, 0.5, 1.0 if sliced else 0.2))
        nuclei = layout.nuclei[::2, ::2]
        if sliced and rng.random() < 0.6:
            cut = rng.random(int(layout.nuclei.max()) + 1) < 0.5
            layout = replace(layout, nuclei=layout.nuclei * cut.take(layout.nuclei))
        image: Array = np.asarray(draw(rng, layout), np.float32)
        image = (image if len(image) == SIDE else halve(image)).reshape(SIDE, SIDE, -1)
        if image.shape[2] == 1:
            image = image + log_uniform(rng, 0.001, 0.015) * white(rng, SIDE, SIDE, 1)
        if rng.random() < (0.4 if kind == "blood" else 0.02):
            present = window(rng, layout.cells.truth)
        missed = 0 if image.shape[2] == 3 else pick(rng, 0, 0, 0.03, 0.08)
        split = {"blood": 0.25, "tissue": 0, "stroma": 0}.get(kind, pick(rng, 0, 0.01, 0.04))
        if kind == "tissue" and rng.random() < 0.5:  # Crowded nuclei are found with no gaps between them.
            nuclei = grown(nuclei)
        return image, layout.cells.truth, with_faults(rng, nuclei, missed, split), present, sliced

    def real(self) -> tuple[Array, Truth, Array, Array, float]:
        """A varied crop of a labelled image, as LabelledCells.crop returns it."""
        rng = self.rng
        name = weighted(rng, self.shares)
        image, cells, nuclei, present, step = pick(rng, *self.sources[name]).crop(rng, self.diameter("smear" in name))
        if image.shape[2] == 3:
            mixing = np.eye(3, dtype=np.float32) * log_uniform(rng, 0.7, 1.4) + 0.07 * white(rng, 3, 3)
            image = np.exp(np.log(image.clip(0.02)) @ mixing + 0.1 * white(rng, 3))
        elif "u2os" in name and rng.random() < 0.4:  # As if the stain kept out of the nuclei, or were mottled.
            floor = float(np.quantile(image[::4, ::4], 0.05))
            factor = 1 - rng.uniform(0, 0.85) * blur(nuclei > 0, rng.uniform(0.5, 1.2))
            factor *= np.exp(rng.uniform(0, 0.35) * field(rng, rng.uniform(1.5, 6), SIDE))
            image = floor + (image - floor) * factor[..., None]
        if image.shape[2] == 3:
            nuclei = with_faults(rng, with_faults(rng, nuclei, 0, 0.4), 0, 0.2)
        elif rng.random() < 0.4:
            nuclei = with_faults(rng, nuclei, 0.02, 0.01)
        return image, cells, nuclei, present, step

    def take(self) -> Scene:
        rng, heights = self.rng, None
        drawn = rng.random() < sum(DRAWN.values()) / (sum(DRAWN.values()) + sum(self.shares.values()))
        if drawn:
            (image, cells, nuclei, present, sliced), step = self.drawn(), log_uniform(rng, 0.8, 4)
        else:
            (image, cells, nuclei, present, step), sliced = self.real(), False
        if sliced:
            heights = rng.choice([0, pick(rng, 0, 1.5), rng.uniform(1, 4), rng.uniform(3, 8)], int(nuclei.max()) + 1)
        apart = distances(nuclei * present, heights)
        views = [self.describe(image, present, apart, drawn, step) for _ in range(2)]
        maps = np.concatenate([*views, cells.targets, present[..., None]], 2, dtype=np.float32)
        hints = np.array([sliced and hint == "slice" for hint in HINTS], np.float32)
        return Scene(repeated(maps, present), hints, SHAPE_WEIGHT)

    def describe(self, image: Array, present: Array, apart: Array, drawn: bool, step: float) -> Array:
        """The features of one exposure. `apart` holds the distances to the nuclei and to the ridges."""
        rng = self.rng
        image = variations.camera(rng, np.asarray(image, np.float32), drawn)
        image = np.where(present[..., None], image, np.float32("nan"))
        noise = noise_level(rng, image, step) * float(np.exp(rng.normal(0, 0.3)))
        # The darkest part of a whole field is often darker than that of a scene.
        measured = image.mean(2)
        if rng.random() < 0.4 and present.any():
            darkest = np.quantile(measured[present][::7], 0.03) - log_uniform(rng, 0.03, 0.8) * measured[present].std()
            measured[::4, ::4] = np.where(present[::4, ::4], darkest, np.nan)
        return cell_features(image, apart, measured, float(np.exp(rng.normal(0, 0.3))), noise)
