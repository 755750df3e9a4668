"""Fits the constants of the steps round a network, and writes them into its file.

python training/tune.py SHARED_DIR COMMAND WEIGHTS [--stacks | --heaps]

Each constant is raised or lowered for as long as the command's F1 on training images and drawn images rises. The
confidence is a logistic regression on the same images. src/network/tuning.rs says what each constant means. Held-out
images are never read.
"""

import argparse
import csv
import importlib
import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import optics
import specimens
import tifffile
from fields import Array, log_uniform, weighted
from heap_scenes import HeapScenes
from heaps import relief
from layouts import layout
from numpy.random import Generator
from safetensors import safe_open
from safetensors.numpy import load_file, save_file
from scenes import RELIEFS, Scenes
from scipy import optimize, special
from split import images, is_held_out

ROOT = Path(__file__).resolve().parent.parent
sys.path.append(str(ROOT / "benches"))
score = importlib.import_module("score")

Tuning = dict[str, Any]

SURVEY = {"spread": 1.3, "finer_share": 1.6, "coarser_share": 1.6}
COSTS = {"zoom": 1.1, "contrast": 1.25, "bias": 0.25, "boundary": 1.8, "prominence": 1.3, "least_boundary": 1.7}
"""The factor by which each constant is changed in one step. The bias may be negative, so its step is added.

The survey's `size_power` is left alone, since crops of large images would misjudge it.
"""

LEAST_GAIN = 0.0015
"""A step is kept only if it raises the score by this much. Less may be chance."""

MOST_LOSS = 0.002
"""The confidence also decides which objects are dropped. A new fit is kept unless it lowers the score by more than this."""

IMAGES_OF_A_SET, STACKS_OF_A_SET, LARGEST_STACK = 5, 2, 3_000_000
DRAWN_SETS, SIDE = 8, 448

SLOPE = 0.05
"""The command reports a feature of the confidence if that is its only weight. With this one, no object is dropped."""


def description(path: Path) -> dict[str, Any]:
    with safe_open(path, "numpy") as file:
        return dict(json.loads(file.metadata()["convexcut"]))


def tunings_of(path: Path) -> dict[str, Tuning]:
    """The constants in a network's file, or else those of the embedded network."""
    embedded = description(ROOT / "src" / "network" / "embedded.safetensors")["tuning"]
    return dict(description(path).get("tuning") or {part: embedded[part] for part in ("plane", "stack")})


def write_tunings(source: Path, target: Path, tunings: dict[str, Tuning]) -> None:
    spare = target.with_suffix(".part")
    save_file(load_file(source), spare, {"convexcut": json.dumps(description(source) | {"tuning": tunings})})
    spare.replace(target)


def real_sets(shared: Path, names: list[str], stacks: bool, folder: Path) -> list[list[Path]]:
    """Some evenly spread training images of each set. Large 2D images are cropped, into `folder`."""
    result = []
    for name in (name for name in names if name.endswith("3d") == stacks):
        paths = [path for path in images(shared / name) if not is_held_out(path)]
        paths = [path for path in paths if not stacks or tifffile.imread(path).size <= LARGEST_STACK]
        result.append(paths[:: -(-len(paths) // (STACKS_OF_A_SET if stacks else IMAGES_OF_A_SET)) or 1])
    return [paths if stacks else [cropped(path, folder) for path in paths] for paths in result if paths]


def cropped(path: Path, folder: Path) -> Path:
    target = folder / f"{path.parent.name}-{path.name}"
    for suffix in (".tif", ".truth.tif"):
        tifffile.imwrite(target.with_suffix(suffix), tifffile.imread(path.with_suffix(suffix))[:SIDE, :SIDE])
    return target


def drawn_image(rng: Generator, scenes: type[Scenes], diameter: float) -> tuple[Array, Array]:
    """A noisy image with objects, of a kind that trained the network, and its labels."""
    while True:
        draw, kind = weighted(rng, scenes.DRAWN)
        arrangement = (relief if kind in RELIEFS else layout)(rng, kind, diameter)
        if draw not in (optics.empty, optics.tissue, specimens.glass) and arrangement.truth.labels.any():
            image = draw(rng, arrangement)[0]
            noise = log_uniform(rng, 0.03, 0.2) * image.std()
            return rng.normal(image, noise).astype(np.float32), arrangement.truth.labels


def drawn_sets(scenes: type[Scenes], folder: Path) -> list[list[Path]]:
    """Drawn images, in groups of the size of a real set."""
    rng = np.random.default_rng(1)
    paths = [folder / f"drawn-{index}.tif" for index in range(DRAWN_SETS * IMAGES_OF_A_SET)]
    for path in paths:
        image, labels = drawn_image(rng, scenes, log_uniform(rng, 16, 44))
        tifffile.imwrite(path, image, compression="zlib")
        tifffile.imwrite(path.with_suffix(".truth.tif"), labels)
    return [paths[first::DRAWN_SETS] for first in range(DRAWN_SETS)]


@dataclass
class Trials:
    """Runs the command on the same images under one tuning after another."""

    command: list[str]
    weights: Path
    tunings: dict[str, Tuning]
    part: str
    """Which of the tunings is fitted: "plane" or "stack"."""
    sets: list[list[Path]]
    scratch: Path

    def __post_init__(self) -> None:
        self.paths = [path for paths in self.sets for path in paths]
        self.truths = [tifffile.imread(path.with_suffix(".truth.tif")) for path in self.paths]
        self.shares = np.array([1 / len(paths) / len(self.sets) for paths in self.sets for _ in paths])

    def run(self, tuning: Tuning) -> tuple[list[Array], list[Array]]:
        """The labels of each image, and the confidences of its objects."""
        with tempfile.TemporaryDirectory(dir=self.scratch) as name:
            model, table, output = (Path(name) / part for part in ("trial.model", "table.csv", "labels"))
            write_tunings(self.weights, model, self.tunings | {self.part: tuning})
            files = [*self.paths, "-o", output, "--model", model, "--table", table]
            subprocess.run([*self.command, *map(str, files)], check=True, capture_output=True)
            confidences: dict[str, list[float]] = {path.name: [] for path in self.paths}
            for row in csv.DictReader(table.read_text("utf-8-sig").splitlines()):
                confidences[Path(row["file"]).name].append(float(row["confidence"]))
            labels = [tifffile.imread(output / path.name) for path in self.paths]
        return labels, [np.array(own) for own in confidences.values()]

    def scores(self, labels: list[Array]) -> Array:
        return np.array([score.f1(truth, found) for truth, found in zip(self.truths, labels, strict=True)])

    def score(self, tuning: Tuning) -> float:
        """The mean over the sets of the F1 at both thresholds."""
        return float(self.shares @ self.scores(self.run(tuning)[0]).mean(1))


def fitted_confidence(trials: Trials, tuning: Tuning) -> list[float]:
    """The weights under which the confidence is the probability that an object is right. Each image counts alike."""
    runs = [trials.run(tuning | {"confidence": (SLOPE * unit).tolist()}) for unit in np.eye(6)[1:]]
    features = np.array([special.logit(np.concatenate(confidences)) / SLOPE for _, confidences in runs])
    features = np.vstack([np.ones(features.shape[1]), features]).T
    right = [(score.ious(truth, found)[0] > 0.5).any(0) for truth, found in zip(trials.truths, runs[0][0], strict=True)]
    shares = np.concatenate(
        [np.full(len(own), share / (len(own) + 5)) for own, share in zip(right, trials.shares, strict=True)]
    )
    signs = 2.0 * np.concatenate(right) - 1

    def loss(weights: Array) -> float:
        return float(-shares @ special.log_expit(signs * (features @ weights)) + 1e-6 * weights @ weights)

    return [round(float(weight), 2) for weight in optimize.minimize(loss, tuning["confidence"]).x]


def fitted_doubt(trials: Trials, tuning: Tuning) -> float:
    """The mean confidence that best parts the images with an F1 under 0.6 from those over 0.8."""
    labels, confidences = trials.run(tuning)
    means, scores = np.array([own.mean() if len(own) else 0 for own in confidences]), trials.scores(labels)[:, 0]
    if (scores < 0.6).sum() < 5:
        return float(tuning["least_mean_confidence"])
    # A false alarm counts double, since users soon ignore a note that often comes without cause.
    limits = np.arange(50, 95) / 100
    gains = [(means[scores < 0.6] < limit).mean() - 2 * (means[scores > 0.8] < limit).mean() for limit in limits]
    return float(limits[np.argmax(gains)])


def climb(trials: Trials, tuning: Tuning, steps: dict[str, float]) -> Tuning:
    """Moves each constant in turn, in whichever direction raises the score."""
    best = trials.score(tuning)
    print(f"{best:.4f} at the start", flush=True)
    for name, step in steps.items():
        for sign in (1, -1):
            before = tuning
            for _ in range(3):
                value = tuning[name] + sign * step if name == "bias" else tuning[name] * step**sign
                trial = tuning | {name: round(value, 3)}
                if trial == tuning or (own := trials.score(trial)) < best + LEAST_GAIN:
                    break
                best, tuning = own, trial
                print(f"{best:.4f} with {name} {value:.3f}", flush=True)
            if tuning is not before:
                break
    return tuning


def main() -> None:
    parser = argparse.ArgumentParser(description="Fits the constants of the steps round a network.")
    parser.add_argument("shared", type=Path, help="the folder that holds data and corpus")
    parser.add_argument("command", help="a build of the convexcut command")
    parser.add_argument("weights", type=Path, help="the network's file, which is rewritten")
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--stacks", action="store_true", help="fit the constants for stacks, and not for 2D images")
    which.add_argument("--heaps", action="store_true", help="fit the constants of the network for heaps")
    given = parser.parse_args()
    scenes, part = HeapScenes if given.heaps else Scenes, "stack" if given.stacks else "plane"
    tunings = tunings_of(given.weights)
    with tempfile.TemporaryDirectory() as scratch:
        sets = real_sets(given.shared, list(scenes.SHARES), given.stacks, Path(scratch))
        sets += [] if given.stacks else drawn_sets(scenes, Path(scratch))
        command = [given.command, "segment", *(["--overlap"] if given.heaps else [])]
        trials = Trials(command, given.weights, tunings, part, sets, Path(scratch))
        tuning = climb(trials, tunings[part], COSTS if given.stacks else COSTS | SURVEY)
        refitted = tuning | {"confidence": fitted_confidence(trials, tuning)}
        tuning = refitted if trials.score(refitted) >= trials.score(tuning) - MOST_LOSS else tuning
        tuning |= {"least_mean_confidence": fitted_doubt(trials, tuning)}
        print(f"{trials.score(tuning):.4f} at the end: {json.dumps(tuning)}")
    write_tunings(given.weights, given.weights, tunings | {part: tuning})


if __name__ == "__main__":
    main()
