"""Fits the choice of objects, and writes it into a network's file.

python training/choose.py SHARED_DIR SURVEY WEIGHTS [--also WEIGHTS...] [--without SET...]

SURVEY is the program of `cargo build --release --example survey`. The choice is a small perceptron that weighs the
survey's votes for each size, so that they come to match the sizes of the labelled objects. A network makes few
mistakes on the images that trained it, so the votes of networks that know less (--also) teach the choice most.
Held-out images are never read.
"""

import argparse
import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import optics
import specimens
import tifffile
import torch
from fields import FINE, Array, blur, log_uniform, pick, resize, rough, white
from layouts import layout
from numpy.random import Generator
from scenes import Scenes
from sources import widest
from split import SHARES, images, is_held_out, left_over
from textures import standardised
from torch import Tensor, nn
from truth import sizes
from tune import LARGEST_STACK, drawn_image, tunings_of, write_tunings
from variations import STAINS

HIDDEN, BANDS_PER_OCTAVE, BANDS = 12, 4, 48

LEAST_VIEWS, DRAWN, RIVALS = 24, 400, 150
"""How many views a small set of 2D images gives; how many plain images are drawn, and how many with a texture."""

POWERS = {0.0: 0.5, 0.8: 1.0, 2.0: 0.5}
"""The histograms that must match, with their weights: of the areas, of what sets the diameter, and of the counts."""

OCTAVES = (torch.arange(BANDS) + 0.5) / BANDS_PER_OCTAVE


def histogram(labels: Array) -> Array:
    """The area of the objects in each band of sizes."""
    size = sizes(labels) if labels.ndim == 2 else widest(labels)
    bands = (BANDS_PER_OCTAVE * np.log2(size[1:].clip(1))).astype(int).clip(0, BANDS - 1)
    return np.bincount(bands, np.bincount(labels.ravel())[1:], BANDS)


def reframed(rng: Generator, image: Array, labels: Array) -> tuple[Array, Array]:
    """Another field of the same sample: a crop, or a mosaic of mirror images, at another magnification."""
    height, width = (int(length * pick(rng, 0.4, 0.7, 1, 1)) for length in labels.shape)
    top, left = (rng.integers(room + 1) for room in np.subtract(labels.shape, (height, width)))
    image, labels = (values[top : top + height, left : left + width] for values in (image, labels))
    zoom = pick(rng, 1, log_uniform(rng, 0.5, 2.5 if max(height, width) < 400 else 1))
    height, width = int(zoom * height), int(zoom * width)
    image = resize(np.asarray(image, np.float32), height, width, cv2.INTER_AREA if zoom < 1 else cv2.INTER_CUBIC)
    labels = resize(labels, height, width, cv2.INTER_NEAREST_EXACT)
    more = pick(rng, 0, 0, 400)
    return np.pad(image, [(0, more), (0, more), (0, 0)][: image.ndim], "symmetric"), labels


def fluorescent(rng: Generator, diameter: float) -> tuple[Array, Array]:
    """Bright objects on black, and their labels."""
    objects = layout(rng, pick(rng, "nuclei", "cells"), diameter)
    return pick(rng, optics.glowing, optics.flat)(rng, objects)[0], objects.truth.labels


def of_two_sizes(rng: Generator) -> tuple[Array, Array]:
    """A few large objects among small ones, and the labels of those that are meant.

    Where both are about as bright, both are meant. Far brighter ones are debris if they have the lesser area; if they
    have the greater, the small things are a texture.
    """
    diameter = log_uniform(rng, 7, 20)
    (image, small), (lumps, large) = fluorescent(rng, diameter), fluorescent(rng, rng.uniform(3, 9) * diameter)
    large = large * (rng.random(int(large.max()) + 1) < rng.uniform(0.1, 0.8)).take(large)
    covered = blur(large > 0, log_uniform(rng, 0.5, 3))
    small = small * ~np.isin(small, small[large > 0])
    gain = pick(rng, log_uniform(rng, 0.7, 1.5), log_uniform(rng, 6, 80), log_uniform(rng, 6, 80))
    image = image * (1 - covered) + gain * lumps * covered + log_uniform(rng, 0.005, 0.08) * white(rng, FINE, FINE)
    if gain < 2:
        labels = np.where(large > 0, large + small.max(), small)
    else:
        labels = small if np.count_nonzero(large) < 0.6 * np.count_nonzero(small) else large
    return np.asarray(image, np.float32), labels


def over_texture(rng: Generator) -> tuple[Array, Array]:
    """Objects of any kind before a faint texture that looks like smaller ones, and the labels of the former."""
    diameter = log_uniform(rng, 24, 70)
    image, labels = drawn_image(rng, Scenes, diameter)
    texture = (
        drawn_image(rng, Scenes, max(diameter * log_uniform(rng, 0.15, 0.45), 6))[0].reshape(FINE, FINE, -1).mean(2)
    )
    texture = (
        standardised(texture) * (labels == 0) * log_uniform(rng, 0.015, 0.1) * np.ptp(np.quantile(image, [0.01, 0.99]))
    )
    return image + (texture[..., None] if image.ndim == 3 else texture), labels


def between_giants(rng: Generator) -> tuple[Array, Array]:
    """A few huge cells with small nuclei between them, and the labels of the nuclei. Nobody photographs so few."""
    giants = layout(rng, "sheet", rng.uniform(0.25, 0.55) * FINE)
    small = layout(rng, "nuclei", log_uniform(rng, 10, 20)).truth.labels
    count, near = int(small.max()) + 1, np.unique(small[giants.truth.depth < 3])
    kept = np.isin(np.arange(count), near) & (rng.random(count) < log_uniform(rng, 0.1, 1))
    small = small * kept.take(small)
    nuclei = blur(small > 0, 0.8) * rng.uniform(0.4, 1.2) * np.exp(0.25 * rough(rng, 4))
    tissue = pick(rng, specimens.fat, optics.tissue)(rng, giants)[0].reshape(FINE, FINE, -1)
    image = tissue * np.exp(-nuclei[..., None] * STAINS[0]) + log_uniform(rng, 0.003, 0.03) * white(rng, FINE, FINE, 1)
    return np.asarray(image, np.float32), small if small.any() else giants.truth.labels


def examples(shared: Path, without: list[str], folder: Path) -> Iterator[tuple[str, Path, Array]]:
    """For each image the name of its set, its file, and its true histogram."""
    rng = np.random.default_rng(0)

    def stored(name: str, index: int, image: Array, labels: Array) -> tuple[str, Path, Array]:
        path = folder / f"{Path(name).name}-{index}.tif"
        tifffile.imwrite(path, image, photometric="rgb" if image.ndim == 3 else "minisblack")
        return name, path, histogram(labels)

    for name in left_over(SHARES, without):
        paths = [path for path in images(shared / name) if not is_held_out(path)]
        for index in range(len(paths) if name.endswith("3d") else max(len(paths), LEAST_VIEWS)):
            path = paths[index % len(paths)]
            labels = tifffile.imread(path.with_suffix(".truth.tif")).astype(np.uint16)
            if labels.ndim == 2 and (index >= len(paths) or rng.random() < 0.3):
                yield stored(name, index, *reframed(rng, tifffile.imread(path), labels))
            elif labels.ndim == 2 or labels.size <= 4 * LARGEST_STACK:
                yield name, path, histogram(labels)
    for index in range(DRAWN):
        yield stored(f"drawn-{index % 10}", index, *reframed(rng, *drawn_image(rng, Scenes, log_uniform(rng, 12, 70))))
    for index in range(RIVALS):
        yield stored(f"texture-{index % 3}", index, *reframed(rng, *over_texture(rng)))
        yield stored(f"giants-{index % 3}", index, *between_giants(rng))
    for index in range(3 * RIVALS):
        yield stored(f"sizes-{index % 9}", index, *reframed(rng, *of_two_sizes(rng)))


def surveyed(program: Path, weights: Path, paths: list[Path]) -> Array:
    """For each image and band: the votes, and then the facts about them."""
    lines = subprocess.run([program, weights, *paths], check=True, stdout=subprocess.PIPE, text=True).stdout
    rows = [np.array(json.loads(line), float) for line in lines.splitlines()]
    result = np.zeros((len(paths), BANDS, max(own.shape[-1] for own in rows) - 1), np.float32)
    for bands, own in zip(result, rows, strict=True):
        for octaves, *values in own:
            bands[min(int(BANDS_PER_OCTAVE * octaves), BANDS - 1)] = values
    return result


def mismatch(trust: Tensor, votes: Tensor, truths: Tensor) -> Tensor:
    """For each image, the cross-entropy of the true sizes under the trusted votes."""
    spread, total = torch.exp(-0.5 * ((OCTAVES - OCTAVES[:, None]) / 0.35) ** 2), torch.zeros(len(votes))
    for power, weight in POWERS.items():
        wanted, given = truths / 2 ** (power * OCTAVES), (trust * votes / 2 ** (power * OCTAVES)) @ spread
        wanted, given = (shares / shares.sum(1, keepdim=True).clamp(1e-20) for shares in (wanted, given))
        total = total - weight * (wanted * (given + 1e-3).log()).sum(1)
    return total


def fitted(surveys: Tensor, truths: Tensor, shares: Tensor) -> nn.Sequential:
    torch.manual_seed(0)
    votes, facts = surveys[..., 0], surveys[..., 1:]
    choice = nn.Sequential(nn.Linear(facts.shape[2], HIDDEN), nn.Sigmoid(), nn.Linear(HIDDEN, 1))
    adam, right = torch.optim.Adam(choice.parameters(), 0.04), truths / truths.sum(1, keepdim=True).clamp(1)
    for _ in range(800):
        trust = choice(facts)[..., 0].sigmoid()
        # The histograms fix only the ratios of the trust. The second term keeps it near 1 for the true objects.
        loss = mismatch(trust, votes, truths) - 0.02 * (right * (votes > 0) * (trust + 1e-6).log()).sum(1)
        adam.zero_grad()
        (shares @ loss + 1e-4 * (choice[0].weight.square().sum() + choice[2].weight.square().sum())).backward()
        adam.step()
    before, after = (float(shares @ mismatch(own, votes, truths)) for own in (torch.ones_like(votes), trust.detach()))
    print(f"The mismatch falls from {before:.3f} to {after:.3f}.")
    return choice


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits the choice of objects.")
    parser.add_argument("shared", type=Path, help="the folder that holds data and corpus")
    parser.add_argument("survey", type=Path, help="a build of examples/survey.rs")
    parser.add_argument("weights", type=Path, help="the network's file, which is rewritten")
    parser.add_argument("--also", type=Path, nargs="+", default=[], help="further networks whose votes count")
    parser.add_argument("--without", nargs="+", default=[], metavar="SET", help="sets to leave out")
    given = parser.parse_args()
    torch.set_num_threads(1)
    networks = [given.weights, *given.also]
    with tempfile.TemporaryDirectory() as folder:
        names, paths, truths = zip(*examples(given.shared, given.without, Path(folder)), strict=True)
        surveys = np.concatenate([surveyed(given.survey, weights, list(paths)) for weights in networks])
    # A large set counts for more than a small one, but not in proportion.
    shares = torch.tensor([names.count(name) ** -0.5 for name in names] * len(networks))
    wanted = torch.tensor(np.array(truths * len(networks)), dtype=torch.float32)
    choice = fitted(torch.from_numpy(surveys), wanted, shares / shares.sum())
    hidden, output = (
        torch.column_stack([layer.weight, layer.bias]).double().round(decimals=3) for layer in choice[::2]
    )
    stored = {"hidden": hidden.tolist(), "output": output[0].tolist()}
    write_tunings(given.weights, given.weights, tunings_of(given.weights) | {"choice": stored})


if __name__ == "__main__":
    main()
