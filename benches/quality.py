"""Prints how well each mode finds the annotated objects, beside a watershed and beside itself without convexity.

    python benches/quality.py [--only nuclei2d,mask] [--every 5]

Needs `cargo build --release`, and the reference data and judges in ../shared. The watershed is told each
image's true object size; convexcut runs with the defaults of each mode.
"""

import argparse
import importlib
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from numpy.typing import NDArray

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
COMMAND = ROOT / "target" / "release" / "convexcut"

sys.dont_write_bytecode = True
sys.path += [str(SHARED / "judge"), str(ROOT / "training")]
if not (SHARED / "judge").is_dir():
    sys.exit(f"{SHARED}: the reference data and judges are absent")
score, watershed, split = (importlib.import_module(name) for name in ("score", "watershed", "split"))

Labels = NDArray[Any]


@dataclass(frozen=True)
class Case:
    """A folder of annotated images, and the mode that it measures."""

    folder: str
    mode: str
    flags: tuple[str, ...] = ()
    trained_on: bool = False
    has_crowded: bool = False


CASES = {
    "nuclei2d": Case("nuclei2d", "bright", trained_on=True, has_crowded=True),
    "stained2d": Case("stained2d", "dark", trained_on=True),
    "epithelium": Case("epithelium", "membranes"),
    "tessellation": Case("epithelium", "membranes", ("--tessellate",)),
    "nuclei3d": Case("nuclei3d", "bright"),
    "mask": Case("nuclei2d", "mask", has_crowded=True),
}


def baseline(case: Case, path: Path, truth: Labels) -> Labels:
    """The watershed's objects."""
    image = tifffile.imread(path).astype(np.float32)
    image = image.mean(-1) if image.ndim > truth.ndim else image
    spacing = watershed.relative_spacing(path, truth.ndim)
    scale = watershed.true_diameter(truth, spacing), spacing
    if case.mode == "membranes":
        return np.asarray(watershed.basins(image, *scale))
    mask = image > 0 if case.mode == "mask" else watershed.foreground(-image if case.mode == "dark" else image, *scale)
    return np.asarray(watershed.split(mask, *scale))


def segment(case: Case, paths: list[Path], output: Path, *flags: str) -> list[Path]:
    """Runs the command, and returns the label images that it wrote."""
    output.mkdir()
    arguments = ["segment", *map(str, paths), "-o", str(output), "--mode", case.mode, *case.flags, *flags]
    done = subprocess.run([str(COMMAND), *arguments], capture_output=True, text=True, check=False)
    if done.returncode:
        sys.exit(done.stderr)
    return [output / path.name for path in paths]


def measure(case: Case, truth: Labels, found: Labels) -> list[float]:
    """F1 at IoU 0.5 and 0.75, and the objects missed or invented at 0.5."""
    loose, strict = score.f1(truth, found, partial=case.folder == "epithelium")
    objects = np.count_nonzero(np.unique(truth)) + np.count_nonzero(np.unique(found))
    return [loose, strict, round((1 - loose) * objects)]


def rows(case: Case, every: int, scratch: Path) -> Iterator[str]:
    """The table's rows for one case."""
    truths = sorted((SHARED / "data" / case.folder).glob("*.truth.tif"))[::every]
    paths = [path.with_name(path.name.replace(".truth", "")) for path in truths]
    if case.mode == "mask":
        paths = [scratch / path.name for path in paths]
        for source, path in zip(truths, paths, strict=True):
            tifffile.imwrite(path, (tifffile.imread(source) > 0).astype(np.uint8) * 255)
    results = segment(case, paths, scratch / "free", "--no-convexity"), segment(case, paths, scratch / "convex")

    scores, is_crowded = [], []
    for source, path, *outputs in zip(truths, paths, *results, strict=True):
        truth = tifffile.imread(source)
        found = [baseline(case, path, truth), *map(tifffile.imread, outputs)]
        scores.append([measure(case, truth, labels) for labels in found])
        is_crowded.append(score.is_crowded(truth))

    groups = {"all": np.ones(len(paths), bool)}
    if case.has_crowded:
        groups["crowded"] = np.array(is_crowded)
    if case.trained_on:
        held_out = np.array([split.is_held_out(path.name) for path in paths])
        groups |= {f"{name}, held out": chosen & held_out for name, chosen in groups.items()}
    for name, chosen in groups.items():
        if chosen.any():
            table = np.array(scores)[chosen]
            cells = [f"{loose:.3f} / {strict:.3f}" for loose, strict, _ in table.mean(0)]
            if case.mode == "mask":
                cells = [f"{cell} ({n:.0f} errors)" for cell, n in zip(cells, table.sum(0)[:, 2], strict=True)]
            data = f"`{case.folder}`{' truth, made binary' * (case.mode == 'mask')}, {name}"
            yield f"| {data} | {chosen.sum()} | {' '.join([case.mode, *case.flags])} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default=",".join(CASES), help=f"some of {','.join(CASES)}")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth image")
    arguments = parser.parse_args()
    names = arguments.only.split(",")
    if unknown := set(names) - set(CASES):
        parser.error(f"--only: unknown {', '.join(sorted(unknown))}")

    print("Mean F1 at IoU 0.5 / 0.75. An error is an object missed or invented at 0.5.\n")
    print("| Data | Images | Mode | Watershed | `--no-convexity` | convexcut |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name in names:
        with tempfile.TemporaryDirectory() as scratch:
            for row in rows(CASES[name], arguments.every, Path(scratch)):
                print(row, flush=True)


if __name__ == "__main__":
    main()
