"""Speed and memory of `segment` with its defaults, as ratios within one run.

    python benches/speed.py [--repeats N] [watershed|stacks|threads|scale|hard]...

Needs `cargo build --release`, and the reference data and judges in ../shared. Times are of whole processes,
reading and writing included, and the least of the repeats. Run it on an idle machine.
"""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import inputs
import tifffile

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
DATA = SHARED / "data"
COMMAND = ROOT / "target" / "release" / "convexcut"
# A child inherits its parent's peak memory, so a small process starts the one that is measured.
LAUNCHER = """
import os, subprocess, sys, time
started = time.perf_counter()
_, status, usage = os.wait4(subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL).pid, 0)
print(time.perf_counter() - started, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
sys.exit(status != 0)
"""


@dataclass
class Cost:
    seconds: float
    memory: float  # peak, in bytes


@dataclass
class Bench:
    scratch: Path
    repeats: int

    def measure(self, *command: object) -> Cost:
        runs = []
        for _ in range(self.repeats):
            launch = [sys.executable, "-S", "-c", LAUNCHER, *map(str, command)]
            done = subprocess.run(launch, capture_output=True, text=True, check=False)
            if done.returncode:
                sys.exit(done.stderr)
            runs.append(Cost(*map(float, done.stdout.split())))
        return Cost(min(run.seconds for run in runs), max(run.memory for run in runs))

    def segment(self, pixels: inputs.Pixels, *flags: object) -> tuple[Cost, int]:
        """The cost of one image, and its number of objects, which are checked to be convex."""
        image, labels, report = (self.scratch / name for name in ("image.tif", "labels.tif", "report.json"))
        tifffile.imwrite(image, pixels, photometric="minisblack")
        voxel = ("--voxel-size", "0.2837,0.1268,0.1268") if pixels.ndim == 3 else ()
        cost = self.measure(COMMAND, "segment", image, "-o", labels, "--report", report, *voxel, *flags)
        subprocess.run([COMMAND, "check", labels], check=True, stdout=subprocess.DEVNULL)
        return cost, json.loads(report.read_text())["objects"]


def watershed(bench: Bench) -> None:
    print("| Images | Watershed | convexcut | Ratio |\n| --- | --- | --- | --- |")
    ovule = bench.scratch / "ovule_1135"
    ovule.mkdir()
    for path in (DATA / "nuclei3d").glob("ovule_1135.*"):
        shutil.copy(path, ovule)
    for folder in (DATA / "nuclei2d", DATA / "nuclei3d", ovule):
        results = bench.scratch / "results" / folder.name
        theirs = bench.measure(sys.executable, "-B", SHARED / "judge" / "watershed.py", "nuclei", folder, results)
        ours = bench.measure(COMMAND, "segment", folder, "--exclude", ".truth", "-o", results)
        ratio = ours.seconds / theirs.seconds
        print(f"| `{folder.name}` | {theirs.seconds:.2f} s | {ours.seconds:.2f} s | {ratio:.2f} |")


def stacks(bench: Bench) -> None:
    print("| Every third stack of | Watershed | convexcut | Ratio |\n| --- | --- | --- | --- |")
    kinds = dict.fromkeys(["embryos", "organoids", "blastocyst"], "nuclei")
    for name, kind in (
        kinds | {"xray-brain": "dark", "worm-membranes": "membranes", "ovule-walls": "membranes"}
    ).items():
        folder, results = bench.scratch / name, bench.scratch / "results" / name
        folder.mkdir()
        for truth in sorted((SHARED / "corpus" / "train" / f"{name}-3d").glob("*.truth.tif"))[::3]:
            for path in (truth, truth.with_name(truth.name.replace(".truth", ""))):
                shutil.copy(path, folder)
        theirs = bench.measure(sys.executable, "-B", SHARED / "judge" / "watershed.py", kind, folder, results)
        mode = "membranes" if kind == "membranes" else "auto"
        ours = bench.measure(COMMAND, "segment", folder, "--exclude", ".truth", "-o", results, "--mode", mode)
        print(f"| `{name}-3d` | {theirs.seconds:.2f} s | {ours.seconds:.2f} s | {ours.seconds / theirs.seconds:.2f} |")


def threads(bench: Bench) -> None:
    print("| Mosaic | One thread | Two threads | Speed-up |\n| --- | --- | --- | --- |")
    for pixels in (inputs.field_mosaic(DATA, 4096), inputs.stack_mosaic(DATA, (128, 256, 256))):
        one, two = (bench.segment(pixels, "--threads", count)[0].seconds for count in (1, 2))
        print(f"| {size(pixels)} | {one:.2f} s | {two:.2f} s | {one / two:.2f} |")


def scale(bench: Bench) -> None:
    print("| Mosaic | Objects | Time | Bytes a pixel | Pixels | Time | Memory |\n|" + " --- |" * 7)
    fields = [inputs.field_mosaic(DATA, side) for side in (1300, 4096)]
    stacks = [inputs.stack_mosaic(DATA, shape) for shape in ((119, 238, 238), (256, 512, 512))]
    for pair in (fields, stacks):
        runs = [bench.segment(pixels) for pixels in pair]
        for pixels, (cost, objects) in zip(pair, runs, strict=True):
            ratios = pixels.size / pair[0].size, cost.seconds / runs[0][0].seconds, cost.memory / runs[0][0].memory
            cells = f"{objects} | {cost.seconds:.2f} s | {cost.memory / pixels.size:.0f}"
            print(f"| {size(pixels)} | {cells} | {' | '.join(f'{ratio:.1f}x' for ratio in ratios)} |")


def hard(bench: Bench) -> None:
    side = 3072
    print(f"| {side}x{side} | Objects | Time | Against the mosaic | Bytes a pixel |\n|" + " --- |" * 5)
    ordinary = math.nan
    for name, draw in {"a mosaic of real fields": lambda side: inputs.field_mosaic(DATA, side), **inputs.HARD}.items():
        cost, objects = bench.segment(draw(side))
        ordinary = cost.seconds if math.isnan(ordinary) else ordinary
        cells = f"{objects} | {cost.seconds:.2f} s | {cost.seconds / ordinary:.1f}x | {cost.memory / side**2:.0f}"
        print(f"| {name} | {cells} |")


def size(pixels: inputs.Pixels) -> str:
    return "x".join(map(str, pixels.shape))


def main() -> None:
    parts: dict[str, Callable[[Bench], None]] = {
        part.__name__: part for part in (watershed, stacks, threads, scale, hard)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    if not DATA.is_dir():
        sys.exit(f"{SHARED}: the reference data and judges are absent")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Bench(Path(scratch), arguments.repeats))
        print(flush=True)


if __name__ == "__main__":
    main()
