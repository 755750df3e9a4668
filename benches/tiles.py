"""Time and memory of images that do not fit in memory, and how well their tiles match one piece.

    python benches/tiles.py [--scratch DIR] [--command FILE] [match|slide|volume|growth]...

Needs `cargo build --release`, the slide CMU-1-Small-Region.svs of OpenSlide's test data as slides/cmu_small_region.svs,
and the sets of benches/sets.py. Times are of whole processes, reading and writing included. Processor seconds hold up
on a busy machine, and wall seconds do not. The large images take about 1 GB of disk.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import inputs
import large_inputs
import numpy as np
import tifffile
from sets import COMMAND

BUDGET = "2G"
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
print(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, peak)
sys.exit(status != 0)
"""


@dataclass
class Cost:
    wall: float
    processor: float
    memory: float  # peak, in bytes
    report: dict[str, Any]


@dataclass
class Bench:
    scratch: Path
    command: Path

    def segment(self, image: Path, *flags: object) -> Cost:
        """Writes the labels and the table."""
        labels, table, report = (self.scratch / name for name in ("labels.tif", "table.csv", "report.json"))
        arguments = [self.command, "segment", image, "-o", labels, "--table", table, "--report", report, *flags]
        launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, arguments)]
        done = subprocess.run(launch, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        wall, processor, memory = map(float, done.stdout.split())
        return Cost(wall, processor, memory, json.loads(report.read_text()))

    def labels(self, image: Path, *flags: object) -> tuple[Any, dict[str, Any]]:
        """The labels, which are checked to be convex, and the report."""
        report = self.segment(image, *flags).report
        subprocess.run([self.command, "check", self.scratch / "labels.tif"], check=True, stdout=subprocess.DEVNULL)
        return tifffile.imread(self.scratch / "labels.tif"), report


def f1(found: Any, truth: Any) -> float:
    """At an IoU of 0.5. Unlike that of score.py, it takes any number of objects."""
    both = (found > 0) & (truth > 0)
    pairs, common = np.unique(found[both].astype(np.int64) << 32 | truth[both], return_counts=True)
    sizes = [np.bincount(labels.ravel()) for labels in (found, truth)]
    union = sizes[0][pairs >> 32] + sizes[1][pairs & 0xFFFFFFFF] - common
    return float(2 * np.sum(2 * common > union) / sum(np.count_nonzero(size[1:]) for size in sizes))


def match(bench: Bench) -> None:
    mosaic, stack = bench.scratch / "mosaic.tif", bench.scratch / "stack.tif"
    tifffile.imwrite(mosaic, inputs.field_mosaic(3000))
    large_inputs.write_volume(stack, (150, 348, 348), is_full=True)
    print(
        "| Image | Budget | Tiles | Objects | F1 with the same estimates | F1 with their own |"
        + "\n"
        + "| --- " * 6
        + "|"
    )
    for name, path, budget in [
        ("H&E slide", large_inputs.SLIDE, "300M"),
        ("H&E slide", large_inputs.SLIDE, "500M"),
        ("Fluorescent nuclei", mosaic, "300M"),
        ("Embryos in 3D", stack, "600M"),
    ]:
        whole, report = bench.labels(path)
        same = [word for key, value in report["estimates"].items() for word in (f"--{key.replace('_', '-')}", value)]
        (alike, _), (pooled, own) = (bench.labels(path, "--memory", budget, *flags) for flags in (same, []))
        scores = f"{f1(alike, whole):.3f} | {f1(pooled, whole):.3f}"
        print(f"| {name} | {budget} | {own['tiles']['count']} | {report['objects']} | {scores} |", flush=True)


def against_field(bench: Bench, write: Any, field: tuple[int, ...], shapes: list[tuple[int, ...]]) -> None:
    """Compares each image with a `field` of nothing but its tissue, which is segmented in one piece."""
    print("| Image | Tissue | Tiles | Objects | Peak | Processor | Wall | Ratio of processor | Ratio of wall |")
    print("| --- " * 9 + "|")
    paces: list[float] = []
    for shape in [field, *shapes]:
        path, is_field = bench.scratch / "image.tif", not paces
        share = write(path, shape, is_full=is_field)
        runs = [bench.segment(path) for _ in range(3)] if is_field else [bench.segment(path, "--memory", BUDGET)]
        cost, tissue = min(runs, key=lambda run: run.processor), share * math.prod(shape)
        own = [cost.processor / tissue, min(run.wall for run in runs) / tissue]
        paces = paces or own
        tiles = cost.report.get("tiles", {}).get("count", "none")
        cells = [
            " x ".join(map(str, shape)),
            f"{share:.1%}",
            tiles,
            cost.report["objects"],
            f"{cost.memory / 1e9:.2f} GB",
        ]
        cells += [
            f"{cost.processor:.1f} s",
            f"{cost.wall:.1f} s",
            *(f"{a / b:.2f}" for a, b in zip(own, paces, strict=True)),
        ]
        print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def slide(bench: Bench) -> None:
    against_field(bench, large_inputs.write_slide, (3000, 3000), [(40000, 40000)])


def volume(bench: Bench) -> None:
    against_field(bench, large_inputs.write_volume, (150, 348, 348), [(512, 2048, 2048)])


def growth(bench: Bench) -> None:
    """A tenth of each size. Time grows linearly if the ratios are those of the full sizes."""
    against_field(bench, large_inputs.write_slide, (3000, 3000), [(12650, 12650)])
    against_field(bench, large_inputs.write_volume, (150, 348, 348), [(238, 950, 950)])


def main() -> None:
    parts = {part.__name__: part for part in (match, slide, volume, growth)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts), help="all unless given")
    parser.add_argument("--scratch", type=Path, help="where the images are written")
    parser.add_argument("--command", type=Path, default=COMMAND, help="another build of convexcut")
    given = parser.parse_args()
    if unknown := set(given.parts) - set(parts):
        parser.error(f"there is no part {', '.join(unknown)}")
    for name in given.parts or parts:
        with tempfile.TemporaryDirectory(dir=given.scratch) as scratch:
            print(f"\n{name}\n")
            parts[name](Bench(Path(scratch), given.command))


if __name__ == "__main__":
    main()
