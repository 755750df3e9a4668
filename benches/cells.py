"""Prints how well whole cells are found round their nuclei, beside the nuclei grown into a threshold.

    python benches/cells.py [--only fluo-u2os] [--model WEIGHTS] [--joint] [--overlays DIR]

Needs `cargo build --release`, and the sets of cells in benches/sets.py. Only the held-out images count, also where
--model names a network that was trained without the whole set, since the others have tuned the method. --joint compares
the one problem of cells and nuclei with solving the cells by themselves, on the same costs.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import score
import tifffile
from numpy.typing import NDArray
from scipy import ndimage
from sets import CELL_CASES, COMMAND, split
from skimage.filters import threshold_li
from skimage.segmentation import expand_labels, watershed

Labels = NDArray[Any]

CELL_CHANNELS = {"fluo-u2os": [2], "tissue-codex": [2, 3]}
"""The channels that show the cells of the fluorescent sets. Their nuclei are in channel 1."""

RING = 2
"""The width of the ring that suits the tuning field of tissue-codex best, in pixels."""


def run(*arguments: object) -> float:
    """Runs the command, and returns the seconds that it took."""
    started = time.perf_counter()
    done = subprocess.run([str(COMMAND), *map(str, arguments)], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return time.perf_counter() - started


def roles(name: str) -> list[str]:
    """The flags that name the channels of a set."""
    channels = CELL_CHANNELS.get(name)
    return ["--nuclei", "1", "--cells", ",".join(map(str, channels))] if channels else ["--cells", "auto"]


def grown(nuclei: Labels, stain: Labels) -> Labels:
    """The classical method: each nucleus takes the nearest pixels above Li's threshold of the smoothed stain."""
    smooth = ndimage.gaussian_filter(stain.astype(np.float32), 2)
    stained = (smooth > threshold_li(smooth)) | (nuclei > 0)
    return np.asarray(watershed(ndimage.distance_transform_edt(nuclei == 0), nuclei, mask=stained))


def ringed(nuclei: Labels) -> Labels:
    """The simplest method: each nucleus takes a ring of the nearest pixels, whatever they show."""
    return np.asarray(expand_labels(nuclei, RING))


def components(labels: Labels) -> Labels:
    """A number for each connected piece of a label image. Nuclei have their cells' numbers, and never touch."""
    return np.asarray(ndimage.label(labels > 0)[0])


def measure(name: str, path: Path, flags: list[str], scratch: Path) -> dict[str, float]:
    """The figures of one image."""
    truth, cells, alone = tifffile.imread(path.with_suffix(".truth.tif")), scratch / "cells.tif", scratch / "alone.tif"
    seconds = run("segment", path, "-o", cells, *roles(name), *flags, "--report", scratch / "report.json")
    report = json.loads((scratch / "report.json").read_text("utf-8"))
    figures = dict(zip(("loose", "strict"), score.f1(truth, tifffile.imread(cells)), strict=True))
    figures |= {"seconds": seconds, "gap": report["gap"]}
    figures["alone"] = run("segment", path, "-o", alone, *(["--channel", 1] if name in CELL_CHANNELS else []))
    if name in CELL_CHANNELS:
        stain = tifffile.imread(path)[np.subtract(CELL_CHANNELS[name], 1)].sum(0)
        figures["baseline"] = score.f1(truth, grown(tifffile.imread(alone), stain))[0]
        figures["ring"] = score.f1(truth, ringed(tifffile.imread(alone)))[0]
    if (outlined := path.with_suffix(".nuclei.tif")).exists():
        nuclei = tifffile.imread(outlined)
        figures["nuclei"] = score.f1(nuclei, components(tifffile.imread(cells.with_suffix(".nuclei.tif"))))[0]
        figures["nuclei alone"] = score.f1(nuclei, tifffile.imread(alone))[0]
    return figures


def accuracy_row(name: str, paths: list[Path], model: str | None, overlays: Path | None, scratch: Path) -> str:
    rows = []
    for path in paths:
        flags = ["--model", model] if model else []
        flags += ["--preview", str(overlays / f"{name}-{path.stem}.png")] if overlays else []
        rows.append(measure(name, path, flags, scratch))
    mean = {key: np.mean([row[key] for row in rows]) for key in rows[0]}
    cells = [
        f"`{name}`",
        f"{len(paths)}, {'set left out' if model else 'held out'}",
        *(f"{mean[key]:.3f}" if key in mean else "" for key in ("baseline", "ring")),
        f"{mean['loose']:.3f} / {mean['strict']:.3f}",
        f"{mean['nuclei']:.3f} ({mean['nuclei alone']:.3f})" if "nuclei" in mean else "",
        f"{mean['seconds'] / mean['alone']:.2f}",
        f"{np.median([row['gap'] for row in rows]):.1%}",
    ]
    return f"| {' | '.join(cells)} |"


def without_nuclei(joint: Path, folder: Path) -> None:
    """Writes the problem of the cells by themselves: cytoplasm against background, with no label for the nuclei."""
    folder.mkdir(exist_ok=True)
    (folder / "edges.tif").write_bytes((joint / "edges.tif").read_bytes())
    tifffile.imwrite(folder / "unary.tif", tifffile.imread(joint / "unary.tif")[:2], photometric="minisblack")
    about = json.loads((joint / "problem.json").read_text("utf-8"))
    about["hulls"] = {"1": [0, 1] if 0 in about["hulls"]["1"] else [1]}
    (folder / "problem.json").write_text(json.dumps(about), "utf-8")


def count_outside(nuclei: Labels, cells: Labels) -> int:
    """The number of nuclei of which more than a twentieth lies outside their cell."""
    parts = (cells[nuclei == number] for number in range(1, nuclei.max() + 1))
    return sum(np.bincount(part, minlength=2)[1:].max() < 0.95 * part.size for part in parts)


def joint_row(name: str, paths: list[Path], shape: str, scratch: Path) -> str:
    """Compares the solver's own solutions, before their seams are handed back and any piece is dropped."""
    joint, flat, solution = scratch / "joint", scratch / "flat", scratch / "solution.tif"
    scores, outside, total = [], np.zeros(2, int), 0
    for path in paths:
        run("segment", path, "-o", scratch / "cells.tif", *roles(name), "--cell-shape", shape, "--save-problem", joint)
        without_nuclei(joint, flat)
        unary, truth = tifffile.imread(joint / "unary.tif"), tifffile.imread(path.with_suffix(".truth.tif"))
        nuclei, solved = components(unary[2] < unary[:2].min(0)), []
        for folder in (flat, joint):
            run("solve", folder, "-o", solution, "--gap", "inf")
            solved.append(components(tifffile.imread(solution)))
        scores.append([score.f1(truth, cells)[0] for cells in solved])
        outside += [count_outside(nuclei, cells) for cells in solved]
        total += int(nuclei.max())
    pairs = zip(np.mean(scores, 0), outside, strict=True)
    return f"| `{name}` | {shape} | {total} | {' | '.join(f'{f1:.3f} | {count}' for f1, count in pairs)} |"


def heading(columns: list[str]) -> None:
    print(f"| {' | '.join(columns)} |\n|{' --- |' * len(columns)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", nargs="+", choices=CELL_CASES, default=list(CELL_CASES), metavar="SET")
    parser.add_argument("--model", metavar="WEIGHTS", help="a network for cells that was trained without these sets")
    parser.add_argument("--joint", action="store_true", help="compare the joint problem with the cells by themselves")
    parser.add_argument("--overlays", type=Path, metavar="DIR", help="write each image's preview into this folder")
    given = parser.parse_args()
    if given.overlays:
        given.overlays.mkdir(parents=True, exist_ok=True)
    if given.joint:
        heading(["Data", "Shape", "Nuclei", "F1 in turn", "Nuclei outside", "F1 jointly", "Nuclei outside"])
    else:
        heading(
            ["Data", "Images", "Grown nuclei", "Ring", "Cells", "Nuclei (alone)", "Time / nuclei alone", "Median gap"]
        )
    for name in given.only:
        paths = [path for path in CELL_CASES[name].images() if split.is_held_out(path)]
        with tempfile.TemporaryDirectory() as folder:
            if given.joint:
                print(*(joint_row(name, paths, shape, Path(folder)) for shape in ("convex", "free")), sep="\n")
            else:
                print(accuracy_row(name, paths, given.model, given.overlays, Path(folder)), flush=True)


if __name__ == "__main__":
    main()
