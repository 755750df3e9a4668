"""Prints how well the labelled objects are found, beside a watershed and beside the same costs without convexity.

    python benches/quality.py [--only nuclei2d,mask] [--every 5] [--model WEIGHTS | --strokes]

Needs `cargo build --release`, and the sets of benches/sets.py. Only images that were left out of the
training count, unless a set has none. The watershed is told each image's true object size, and what kind it is.
--strokes scores the scribbles mode instead, under simulated strokes, beside the defaults on the same images.
"""

import argparse
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import score
import strokes
import tifffile
import watershed
from numpy.typing import NDArray
from sets import CASES, COMMAND, SAMPLE, Case, split

Labels = NDArray[Any]

PAINTED = ["yeast-baby", "pebbles-seg", "he-nuinsseg", "em-emps", "fluo-intestine", "pebbles-imagegrains"]
"""The cases of `--strokes`, unless others are named."""
BRUSHES = (1, 7)
DRAWS = 10
"""A case with fewer images has each painted several times."""
POOR = 0.6


def baseline(case: Case, path: Path, truth: Labels) -> Labels:
    """The watershed's objects."""
    image = tifffile.imread(path).astype(np.float32)
    image = image.mean(-1) if image.ndim > truth.ndim else image
    spacing = watershed.relative_spacing(path, truth.ndim)
    scale = watershed.true_diameter(truth, spacing), spacing
    if case.kind == "membranes":
        return np.asarray(watershed.basins(image, *scale))
    mask = image > 0 if case.kind == "mask" else watershed.foreground(-image if case.kind == "dark" else image, *scale)
    return np.asarray(watershed.split(mask, *scale))


def segment(paths: list[Path], output: Path, *flags: str) -> list[Path]:
    """Runs the command, and returns the label images that it wrote."""
    output.mkdir()
    arguments = ["segment", *map(str, paths), "-o", str(output), *flags]
    done = subprocess.run([str(COMMAND), *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return [output / path.name for path in paths]


def chosen(case: Case, model: str | None = None) -> tuple[list[Path], str]:
    """The images that measure a case, and what the training saw of them."""
    images = case.images()
    if case is SAMPLE:
        return images, "not trained on"
    if case.kind == "mask":
        return images, "tuned on"
    if model or case.folder not in split.SHARES:
        return images, "set left out"
    held_out = [path for path in images if split.is_held_out(path)]
    return (held_out, "held out") if held_out else (images, "**trained on**")


def rows(name: str, case: Case, every: int, model: str | None, scratch: Path) -> Iterator[str]:
    """The table's rows for one case."""
    paths, seen = chosen(case, model)
    paths = paths[::every]
    truths = [path.with_suffix(".truth.tif") for path in paths]
    if case.kind == "mask":
        paths = [scratch / path.name for path in paths]
        for source, path in zip(truths, paths, strict=True):
            tifffile.imwrite(path, (tifffile.imread(source) > 0).astype(np.uint8) * 255)
    runs = {"free": ["--no-convexity"], "convex": []} | ({"hinted": ["--mode", case.kind]} if case.kind else {})
    weights = ["--model", model] if model else []
    results = [segment(paths, scratch / run, *flags, *weights) for run, flags in runs.items()]

    scores, is_crowded = [], []
    for source, path, *outputs in zip(truths, paths, *results, strict=True):
        truth = tifffile.imread(source)
        found = [*([baseline(case, path, truth)] if case.kind else []), *map(tifffile.imread, outputs)]
        scores.append([score.f1(truth, labels, partial=name == "epithelium") for labels in found])
        is_crowded.append(case.has_crowded and score.is_crowded(truth))

    for group, members in {"": np.ones(len(paths), bool), ", crowded": np.array(is_crowded)}.items():
        if members.any():
            cells = [f"{loose:.3f} / {strict:.3f}" for loose, strict in np.array(scores)[members].mean(0)]
            cells = [*cells[:3], f"{cells[3]} `{case.kind}`"] if case.kind else ["", *cells, ""]
            data = "`nuclei2d` truth, made binary" if case.kind == "mask" else f"`{name}`"
            yield f"| {data}{group} | {members.sum()}, {seen} | {' | '.join(cells)} |"


def stroke_rows(name: str, every: int, scratch: Path) -> Iterator[str]:
    """The rows of the table of strokes for one case: all its images, and those on which `auto` is poor."""
    paths, seen = chosen(CASES[name])
    paths = paths[:: every if len(paths) > DRAWS else 1]
    scores = []
    for index, (path, auto) in enumerate(zip(paths, segment(paths, scratch / "auto"), strict=True)):
        image, truth = tifffile.imread(path), tifffile.imread(path.with_suffix(".truth.tif"))
        for seed in range(-(-DRAWS // len(paths))):
            found = [auto]
            for brush in BRUSHES:
                painted, output = scratch / "strokes.tif", scratch / f"{index}-{seed}-{brush}"
                tifffile.imwrite(
                    painted, strokes.simulate(image, truth, brush, [index, seed]), photometric="minisblack"
                )
                found += segment([path], output, "--mode", "scribbles", "--scribbles", str(painted))
            scores.append((index, [score.f1(truth, tifffile.imread(labels)) for labels in found]))

    for group, limit in {"": np.inf, f", `auto` under {POOR}": POOR}.items():
        if members := [(index, own) for index, own in scores if own[0][0] < limit]:
            means = np.mean([own for _, own in members], 0)
            cells = " | ".join(f"{loose:.3f} / {strict:.3f}" for loose, strict in means)
            yield f"| `{name}`{group} | {len({index for index, _ in members})}, {seen} | {cells} |"


def heading(columns: list[str]) -> None:
    print("Mean F1 at IoU 0.5 / 0.75.\n")
    print(f"| Data | Images | {' | '.join(columns)} |\n|{' --- |' * (2 + len(columns))}")


def accuracy(cases: dict[str, Case], every: int = 1, model: str | None = None) -> None:
    heading(["Watershed", "`--no-convexity`", "Defaults", "With the mode"])
    for name, case in cases.items():
        with tempfile.TemporaryDirectory() as scratch:
            print(*rows(name, case, every, model, Path(scratch)), sep="\n", flush=True)


def case_names(text: str) -> list[str]:
    """The value of `--only`."""
    names = text.split(",")
    if unknown := set(names) - set(CASES):
        raise argparse.ArgumentTypeError(f"unknown {', '.join(sorted(unknown))}")
    return names


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", type=case_names, help=f"some of {','.join(CASES)}")
    parser.add_argument(
        "--every", type=int, default=1, metavar="N", help="use every Nth image; --strokes keeps small sets whole"
    )
    either = parser.add_mutually_exclusive_group()
    either.add_argument("--model", metavar="WEIGHTS", help="a network that was trained without these sets")
    either.add_argument("--strokes", action="store_true", help="score the scribbles mode beside auto")
    arguments = parser.parse_args()
    if arguments.strokes and {"mask", "epithelium"} & set(arguments.only or ()):
        parser.error("--strokes needs an image and a labelled background, which mask and epithelium lack")

    if arguments.strokes:
        heading(["`auto`", *(f"Brush of {brush}" for brush in BRUSHES)])
        for name in arguments.only or PAINTED:
            with tempfile.TemporaryDirectory() as scratch:
                print(*stroke_rows(name, arguments.every, Path(scratch)), sep="\n", flush=True)
    else:
        accuracy({name: CASES[name] for name in arguments.only or CASES}, arguments.every, arguments.model)


if __name__ == "__main__":
    main()
