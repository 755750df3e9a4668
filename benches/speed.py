"""Speed and memory of `segment` with its defaults, as ratios within one run.

    python benches/speed.py [--repeats N] [watershed|stacks|proof|threads|scale|hard]...

Needs `cargo build --release`, and the sets of benches/sets.py. Times are of whole processes,
reading and writing included, and the least of the repeats. Run it on an idle machine.
"""

import argparse
import json
import math
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import inputs
import tifffile
from sets import CASES, COMMAND, Case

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


def against_watershed(bench: Bench, cases: dict[str, Case], every: int = 1) -> None:
    print("| Data | Images | Watershed | convexcut | Ratio |\n| --- | --- | --- | --- | --- |")
    for name, case in cases.items():
        folder, results, images = bench.scratch / name, bench.scratch / "results" / name, case.images()[::every]
        folder.mkdir()
        for path in images:
            shutil.copy(path, folder)
            shutil.copy(path.with_suffix(".truth.tif"), folder)
        kind, mode = {"bright": ("nuclei", "auto"), "dark": ("dark", "auto")}.get(case.kind, (case.kind, case.kind))
        theirs = bench.measure(sys.executable, Path(__file__).with_name("watershed.py"), kind, folder, results)
        ours = bench.measure(COMMAND, "segment", folder, "--exclude", ".truth", "-o", results, "--mode", mode)
        cells = f"{theirs.seconds:.2f} s | {ours.seconds:.2f} s | {ours.seconds / theirs.seconds:.2f}"
        print(f"| `{name}` | {len(images)} | {cells} |")


def proofs(bench: Bench, cases: dict[str, Case]) -> None:
    """Each image is proven to 1%, within the default time limit."""
    print("| Data | Images | Quick | Its median gap | To 1% | Ratio | Proven | Within a second | Widest gap left |")
    print("|" + " --- |" * 9)
    for name, case in cases.items():
        report, runs = bench.scratch / "report.json", []
        for flags in ((), ("--gap", 0.01)):
            output = "-o", bench.scratch / "labels", "--report", report
            seconds = bench.measure(COMMAND, "segment", case.path, "--exclude", ".truth", *output, *flags).seconds
            runs.append((seconds, json.loads(report.read_text())["results"]))
        (quick, first), (proof, last) = runs
        proven = [result["seconds"] for result in last if result["status"] in ("optimal", "within_gap")]
        cells = [f"`{name}`", len(last), f"{quick:.1f} s", f"{statistics.median(each['gap'] for each in first):.1%}"]
        cells += [f"{proof:.1f} s", f"{proof / quick:.1f}", len(proven), sum(seconds < 1 for seconds in proven)]
        print("|", " | ".join(map(str, cells)), f"| {max(result['gap'] for result in last):.1%} |")


def watershed(bench: Bench) -> None:
    against_watershed(bench, {name: CASES[name] for name in ("nuclei2d", "nuclei3d")})


def stacks(bench: Bench) -> None:
    against_watershed(bench, {name: case for name, case in CASES.items() if name.endswith("-3d")}, every=3)


def proof(bench: Bench) -> None:
    proofs(bench, {"nuclei2d": CASES["nuclei2d"]})


def threads(bench: Bench) -> None:
    print("| Mosaic | One thread | Two threads | Speed-up |\n| --- | --- | --- | --- |")
    for pixels in (inputs.field_mosaic(4096), inputs.stack_mosaic((128, 256, 256))):
        one, two = (bench.segment(pixels, "--threads", count)[0].seconds for count in (1, 2))
        print(f"| {size(pixels)} | {one:.2f} s | {two:.2f} s | {one / two:.2f} |")


def scale(bench: Bench) -> None:
    print("| Mosaic | Objects | Time | Bytes a pixel | Pixels | Time | Memory |\n|" + " --- |" * 7)
    fields = [inputs.field_mosaic(side) for side in (1300, 4096)]
    # The first two are whole copies of one stack, so that their objects are as dense.
    stacks = [inputs.stack_mosaic(shape) for shape in ((100, 200, 300), (200, 500, 600), (256, 512, 512))]
    for kind in (fields, stacks):
        runs = [bench.segment(pixels) for pixels in kind]
        for pixels, (cost, objects) in zip(kind, runs, strict=True):
            ratios = pixels.size / kind[0].size, cost.seconds / runs[0][0].seconds, cost.memory / runs[0][0].memory
            cells = f"{objects} | {cost.seconds:.2f} s | {cost.memory / pixels.size:.0f}"
            print(f"| {size(pixels)} | {cells} | {' | '.join(f'{ratio:.1f}x' for ratio in ratios)} |")


def hard(bench: Bench) -> None:
    side = 3072
    print(f"| {side}x{side} | Objects | Time | Against the mosaic | Bytes a pixel |\n|" + " --- |" * 5)
    ordinary = math.nan
    for name, draw in {"a mosaic of real fields": lambda side: inputs.field_mosaic(side), **inputs.HARD}.items():
        cost, objects = bench.segment(draw(side))
        ordinary = cost.seconds if math.isnan(ordinary) else ordinary
        cells = f"{objects} | {cost.seconds:.2f} s | {cost.seconds / ordinary:.1f}x | {cost.memory / side**2:.0f}"
        print(f"| {name} | {cells} |")


def size(pixels: inputs.Pixels) -> str:
    return "x".join(map(str, pixels.shape))


def main() -> None:
    parts: dict[str, Callable[[Bench], None]] = {
        part.__name__: part for part in (watershed, stacks, proof, threads, scale, hard)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](Bench(Path(scratch), arguments.repeats))
        print(flush=True)


if __name__ == "__main__":
    main()
