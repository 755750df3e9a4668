"""An endless, seeded supply of scenes: small training images, either cut from real ones or drawn."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from pathlib import Path
from typing import ClassVar

import cell_optics
import cv2
import faults
import heaps
import numpy as np
import optics
import specimens
import variations
from cell_layouts import cell_layout
from features import features
from fields import DIAMETER, FINE, SIDE, Array, bell, halve, log_uniform, pick, resize, weighted
from layouts import Layout, layout
from numpy.random import Generator
from sources import load, slices
from split import SHARES, left_over
from stacks import stack
from textures import ground
from truth import FIT_OCTAVES, OUTPUTS, Truth, truth

HINTS = ["bright", "dark", "membranes", "slice", "across"]
"""What the network may be told: a mode, that the plane is a slice of a stack, and that z runs down that slice."""

Drawings = dict[tuple[Callable[[Generator, Layout], optics.Drawing], str], float]

DRAWN: Drawings = {
    (optics.glowing, "nuclei"): 6.0,
    (optics.glowing, "sheet"): 0.4,
    (optics.glowing, "crowd"): 7.0,
    (optics.marked, "cells"): 4.0,
    (optics.marked, "heap"): 2.0,
    (optics.marked, "table"): 3.0,
    (optics.marked, "mixed"): 1.5,
    (optics.transmitted, "cells"): 7.0,
    (optics.blood, "cells"): 1.0,
    (optics.lit, "heap"): 4.5,
    (optics.shadowed, "heap"): 4.0,
    (optics.walled, "sheet"): 6.5,
    (optics.walled, "cells"): 0.7,
    (optics.tissue, "sheet"): 2.0,
    (optics.flat, "cells"): 2.5,
    (optics.flat, "nuclei"): 1.2,
    (optics.empty, "nuclei"): 2.5,
    (heaps.scanned, "pile"): 8.0,
    (heaps.scanned, "mixed"): 1.2,
    (heaps.photographed, "pile"): 3.0,
    (heaps.photographed, "table"): 3.0,
    (heaps.photographed, "mixed"): 1.5,
    (heaps.backlit, "pile"): 1.2,
    (heaps.backlit, "mixed"): 1.8,
    (optics.glowing, "mixed"): 0.8,
    (optics.glowing, "colony"): 0.6,
    (optics.transmitted, "colony"): 0.6,
    (specimens.phase, "colony"): 2.0,
    (specimens.phase, "cells"): 0.8,
    (specimens.chamber, "cells"): 3.0,
    (specimens.immunostain, "nuclei"): 3.0,
    (specimens.immunostain, "crowd"): 2.0,
    (specimens.fat, "sheet"): 1.8,
    (specimens.pores, "mixed"): 1.2,
    (specimens.pores, "cells"): 0.7,
    (specimens.glass, "nuclei"): 1.0,
}
"""How often each kind of image is drawn on each kind of layout, on the scale of SHARES."""

CULTURES = {"spread": 2.5, "spindle": 1.5, "round": 1.0}
"""How often each kind of whole cell is drawn in transmitted light, on the scale of SHARES."""

RELIEFS = ("pile", "deep", "table", "mixed")
"""The kinds of layout that `heaps` makes."""

STACKS = {"drawn walls": 7.0, "drawn nuclei": 8.0}
"""How often the slices of each kind of drawn stack are used, on the scale of SHARES."""

KEPT_SLICES, SCENES_PER_STACK = 1000, 5000
"""Stacks are slow to draw: how many slices of each kind are kept, and after how many scenes a new stack is drawn."""

KEPT_LAYOUTS, NEW_LAYOUTS = 150, 0.2
"""Layouts are slow to make and so are reused: how many of each kind are kept, and the share of scenes with a new one."""

SMALL = 0.05
"""The share of scenes that are as small as the coarsest level of an image pyramid."""


@dataclass
class Scene:
    maps: Array
    """For each pixel its features in two exposures, which differ in their noise, blur and faults; then its targets,
    and whether these are known."""
    hints: Array
    weight: float
    """The weight of the loss on shapes. It is lower where the objects are far from the network's size."""


def hint_for_set(name: str) -> str:
    """The hint that suits the set of this name, or "" if none does."""
    words = {
        "dark": ("stained2d", "he-", "xray"),
        "membranes": ("axons", "walls", "membranes"),
        "bright": ("nuclei", "kromp", "dapi", "-3d", "powder"),
    }
    return next((hint for hint, own in words.items() if any(word in name for word in own)), "")


def no_objects() -> Truth:
    return truth(np.zeros((FINE, FINE), np.uint16), np.zeros(1, np.float32))


def shrunk(rng: Generator, image: Array, targets: Array, known: Array) -> tuple[Array, Array, Array]:
    """Shrinks a scene, or its middle, to an image of a few pixels."""
    side, factor = int(log_uniform(rng, 10, 48)), pick(rng, 1, 2, 4, 4, 8, 8)
    side = min(side, SIDE // factor)
    box = (slice((SIDE - side * factor) // 2, (SIDE + side * factor) // 2),) * 2
    image, targets, known = image[box], targets[box].copy(), known[box]
    octaves = targets[..., 4] - np.log2(factor)
    targets[..., 3], targets[..., 4] = targets[..., 0] * bell(octaves, FIT_OCTAVES), 0
    image, targets, known = (
        resize(np.asarray(a, np.float32), side, side, cv2.INTER_AREA) for a in (image, targets, known)
    )
    targets[..., 4] = octaves[factor // 2 :: factor, factor // 2 :: factor]
    return image, targets, known > 0.5


def noise_level(rng: Generator, image: Array, step: float) -> float:
    """The noise that an image may have had before it was shrunk `step` times."""
    grey = image[..., int(image.shape[2] == 3)]
    mixed = np.abs(grey[:-1:2, :-1:2] - grey[1::2, :-1:2] - grey[:-1:2, 1::2] + grey[1::2, 1::2]) / 2
    mixed = mixed[np.isfinite(mixed)]
    # Shrinking an image averages its noise away, and leaves texture that the estimate takes for noise.
    return float(np.median(mixed)) / 0.6745 * max(step, 1) ** rng.uniform(-1, 1) if len(mixed) else 0.0


def spoiled(rng: Generator, image: Array, mode: str, octaves: float) -> tuple[Array, float | None]:
    """Now and then gives an image a fault. Also returns the noise level, if the image no longer shows it."""
    if rng.random() < 0.12 and image.shape[2] == 3 and mode == "dark":
        image = faults.faded(rng, image)
    elif rng.random() < 0.05:
        image = faults.stitched(rng, image)
    elif rng.random() < 0.05 and image.shape[2] == 1:
        image = faults.scan_lines(rng, image)
    if rng.random() < (0.2 if -1.2 < octaves < -0.3 else 0.03):
        return faults.enlarged(rng, image)
    return faults.compressed(rng, image) if rng.random() < 0.07 else image, None


class Scenes:
    SIZE = DIAMETER
    """The size of the objects that the network is made for."""

    SHARES = SHARES
    DRAWN = DRAWN
    CULTURES: ClassVar[dict[str, float]] = CULTURES
    STACKS: ClassVar[dict[str, float]] = STACKS

    def __init__(self, rng: Generator, shared: Path, without: list[str]) -> None:
        shares = left_over(self.SHARES, without)
        with ThreadPoolExecutor() as threads:
            self.sources = dict(zip(shares, threads.map(lambda name: load(shared / name), shares), strict=True))
        self.rng, self.shares, self.taken = rng, shares | self.STACKS, 0
        self.layouts: dict[str, list[Layout]] = {kind: [] for _, kind in self.DRAWN}

    def renew_stacks(self) -> None:
        for name in self.STACKS:
            drawn = slices(*stack(self.rng, name.endswith("walls")))
            self.sources[name] = [*self.sources.get(name, []), *drawn][-KEPT_SLICES:]

    def diameter(self) -> float:
        """A random object size, mostly near SIZE. The network must also recognise far smaller and larger ones."""
        rng = self.rng
        far = pick(rng, -1, 1) * rng.uniform(0.7, pick(rng, 1.8, 3.2))
        octaves = rng.normal(-0.03, 0.33) if rng.random() < 0.78 else far
        return float(self.SIZE * 2**octaves)

    def layout(self, kind: str) -> Layout:
        kept = self.layouts[kind]
        if len(kept) > 20 and self.rng.random() > NEW_LAYOUTS:
            return kept[int(self.rng.integers(len(kept)))]
        make = heaps.relief if kind in RELIEFS else layout
        kept[:] = [*kept[-KEPT_LAYOUTS:], make(self.rng, kind, 2 * max(self.diameter(), 3))]
        return kept[-1]

    def drawn(self) -> tuple[Array, Truth, set[str], bool]:
        """A drawn image, its objects, its hints, and whether the objects can only be found with the hint of the mode."""
        rng = self.rng
        if rng.random() * sum(self.DRAWN.values()) < sum(self.CULTURES.values()):
            cells = cell_layout(rng, weighted(rng, self.CULTURES), min(max(0.75 * self.diameter(), 6), 70))
            image = halve(np.asarray(cell_optics.transmitted(rng, cells), np.float32))
            return image[..., None], cells.cells.truth, {""}, False
        draw, kind = weighted(rng, self.DRAWN)
        arrangement = self.layout(kind)
        (image, hint), objects = draw(rng, arrangement), arrangement.truth
        if draw in (optics.empty, specimens.glass):
            objects = no_objects()
        needed = draw in (optics.flat, optics.glowing) and rng.random() < 0.18
        if needed:  # Dark objects, which the hint rules out.
            others = draw(rng, self.layout(kind))[0][::-1] * (objects.labels == 0)
            image = image * (rng.random() < 0.75) - rng.uniform(0.5, 1.2) * others
            if image.max() <= 0:
                objects = no_objects()
        if draw is optics.tissue:
            # Without a hint these cells get a low "fit", so that the size estimate prefers any visible nuclei.
            needed, hint = True, pick(rng, "membranes", "dark", "", "", "")
            if hint == "dark":
                objects = no_objects()
            elif not hint:
                objects = replace(objects, targets=objects.targets * np.array([1, 1, 1, 0.25, 1], np.float32))
        image = halve(np.asarray(image, np.float32)).reshape(SIDE, SIDE, -1)
        if draw is optics.shadowed and rng.random() < 0.2:
            image, hint = 1 - image, "bright"
        hints = {hint}
        has_slices = draw.__module__ == "optics" and draw not in (optics.lit, optics.blood, optics.marked)
        if image.shape[2] == 1 and has_slices and rng.random() < 0.2:
            hints.add("slice")
            if rng.random() < 0.6:
                image, hints = variations.across(rng, image), {*hints, "across"}
        if draw in (optics.flat, optics.glowing) and not needed:
            hints.add("fluorescent")
        if draw is specimens.glass:
            hints.add("stored")
        return image, objects, hints, needed

    def take(self) -> Scene:
        if self.taken % SCENES_PER_STACK == 0:
            self.renew_stacks()
        rng, self.taken = self.rng, self.taken + 1
        drawn = rng.random() < sum(self.DRAWN.values()) / (sum(self.DRAWN.values()) + sum(self.shares.values()))
        small = rng.random() < SMALL
        if drawn:
            image, objects, hints, needed = self.drawn()
            present, step = np.ones((SIDE, SIDE), bool), log_uniform(rng, 0.7, 4)
        else:
            name = weighted(rng, self.shares)
            source = self.sources[name][int(rng.integers(len(self.sources[name])))]
            diameter = log_uniform(rng, 3, 24) if small else self.diameter()
            if name.endswith(("nuclei2d", "kromp")) and rng.random() < 0.08:  # Zoomed in until foci look like objects.
                diameter = log_uniform(rng, 32, 110)
            if name.endswith("nuinsseg") and rng.random() < 0.15:  # Zoomed out until fibres look like objects.
                diameter = log_uniform(rng, 1.5, 8)
            if name.endswith("stained2d") and rng.random() < 0.25:  # Zoomed out until blood cells do the same.
                source = max((pick(rng, *self.sources[name]) for _ in range(8)), key=lambda each: each.labels.size)
                diameter = log_uniform(rng, 1.2, 4)
            # The size estimate looks at slices without their slabs, so some scenes must have none.
            without_slabs = small or rng.random() < (0.1 if abs(np.log2(diameter / DIAMETER)) < 0.8 else 0.75)
            image, objects, present, step = source.crop(rng, diameter, without_slabs)
            image = variations.slabs(rng, image) if image.shape[2] > 3 else image
            hints, needed = {hint_for_set(name), *source.hints}, False
            if "bright" in hints and not name.endswith("powder"):
                hints.add("fluorescent")
        labels, targets, known = objects.labels[::2, ::2], objects.targets.copy(), present.copy()
        inside = targets[..., 0] > 0.5
        octaves = float(np.median(targets[..., 4][inside])) if inside.any() else 0.0
        mode = next((hint for hint in HINTS[:3] if hint in hints), "")
        if "fluorescent" in hints and image.shape[2] == 1 and ("slice" not in hints or drawn):
            image, mode = variations.fluorescence(rng, image, labels, DIAMETER * 2**octaves, known)
        elif mode == "dark" and image.shape[2] == 3 and not drawn:
            image, mode = variations.histology(rng, image, labels)
        elif not drawn and image.shape[2] == 3:
            image = image.mean(2, keepdims=True) if rng.random() < 0.3 else image * rng.uniform(0.75, 1.25, 3)
        elif not drawn and not mode and rng.random() < 0.15:
            image = 1 - image
        if not drawn and "slice" not in hints and rng.random() < 0.08:  # A faint texture over everything.
            overlay = halve(ground(rng, 2 * DIAMETER * 2**octaves))[..., None]
            image = image + log_uniform(rng, 0.05, 0.3) * float(image.std()) * overlay
        if image.shape[2] == 1 and "slice" not in hints and rng.random() < 0.04:  # A colour camera.
            image = (image + 0.2) * np.exp(rng.normal(0, 0.25, 3))
        elif image.shape[2] == 1 and "slice" not in hints and not needed and rng.random() < 0.05:  # Any two colours.
            way = rng.normal(0, 0.3, 3)
            image, mode = rng.uniform(0.4, 0.8, 3) + image * (way - pick(rng, 0, 1) * way.mean()), ""
        if rng.random() < 0.07 and "slice" not in hints:
            image, hidden = faults.clutter(rng, image, inside, DIAMETER * 2**octaves)
            targets[hidden], inside = 0, inside & ~hidden
        if rng.random() < 0.02 and mode == "bright" and inside.any():
            present = present & faults.masked(rng, inside)
            known &= present
        told = mode if needed or rng.random() < (0.3 if inside.any() else 0.6) else ""
        sign = -1 if told == "dark" and image.shape[2] != 3 else 1  # The crate inverts such images too.
        told = told if sign > 0 else "bright"
        if self.SIZE != DIAMETER:
            targets[..., 4] -= np.log2(self.SIZE / DIAMETER)
            targets[..., 3] = targets[..., 0] * bell(targets[..., 4], FIT_OCTAVES)

        def view(alike: Generator) -> tuple[Array, Array, Array]:
            """The features of one exposure, its targets, and where they are known. `alike` repeats in each view."""
            own, own_known, noise = image, known, None
            if "stored" not in hints:
                own = variations.camera(rng, np.asarray(image, np.float32), drawn)
                own, noise = (own, None) if "slice" in hints else spoiled(rng, own, mode, octaves)
            if alike.random() < 0.06 and own.shape[2] <= 3:
                own, hidden = variations.annotate(alike, own)
                own_known = known & ~(hidden & inside)
            own, padding = sign * own, np.float32("nan")
            if alike.random() < 0.15:  # Padding that was not recognised.
                padding, own_known = pick(alike, own.min(), own.max()), own_known | ~present
            own, own_targets = np.where(present[..., None], own, padding), targets
            if small:
                (own, own_targets, own_known), noise = shrunk(alike, own, targets, own_known), None
            noise = noise_level(rng, own, step) if noise is None else noise
            return self.describe(own, own_targets, noise), own_targets, own_known[..., None]

        seed = rng.integers(1 << 62)
        first, second = (view(np.random.default_rng(seed)) for _ in range(2))
        maps = np.concatenate([first[0], *second], 2, dtype=np.float32)
        if small:  # Copies of the small image fill the scene.
            maps = np.tile(np.pad(maps, ((0, 11), (0, 11), (0, 0))), (8, 8, 1))[:SIDE, :SIDE]
        given_hints = np.array([hint == told or (hint in hints and hint in HINTS[3:]) for hint in HINTS], np.float32)
        is_near = not small and abs(octaves - np.log2(self.SIZE / DIAMETER)) < 1.1
        return Scene(maps, given_hints, 1.0 if is_near else 0.25)

    def describe(self, image: Array, targets: Array, noise: float) -> Array:
        """The features, with a contrast and a noise level that are about as wrong as real estimates may be."""
        rng = self.rng
        chance, inside = rng.random(), targets[..., OUTPUTS.index("inside")]
        error = log_uniform(rng, 0.15, 3) if chance < 0.12 else float(np.exp(rng.normal(0, 0.3)))
        return features(image, inside * (chance < 0.75), error, noise * float(np.exp(rng.normal(0, 0.3))))
