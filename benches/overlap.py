"""Prints how well objects that hide one another are found and measured, without and with `--overlap`.

    python benches/overlap.py [--model WEIGHTS] [--training]

Needs `cargo build --release`, the sets of benches/sets.py, and the judge's `heaps.py` beside them.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import score
import tifffile
from quality import chosen, segment
from sets import CASES, COMMAND, DATA, split

SETS = ["em-powder", "em-emps", "bubbles", "ore-rocks", "pebbles-seg", "pebbles-imagegrains"]


def spheres(flags: list[str]) -> None:
    """Runs the judge of drawn spheres, whose whole sizes are known."""
    for own in ([], ["--overlap", "--column", "whole_diameter"]):
        judge = [sys.executable, str(DATA / "judge" / "heaps.py"), str(COMMAND), *own, *flags]
        said = subprocess.run(judge, capture_output=True, text=True, check=True).stdout.strip()
        print(f"Drawn spheres, {'with' if own else 'without'} `--overlap`: {said}.")


def measured(paths: list[Path], folder: Path, flags: list[str]) -> tuple[str, float, float]:
    """The mean F1 of a run as text, its seconds, and its median gap."""
    started, report = time.perf_counter(), folder.with_suffix(".json")
    outputs = segment(paths, folder, "--report", str(report), *flags)
    seconds = time.perf_counter() - started
    truths = (tifffile.imread(path.with_suffix(".truth.tif")) for path in paths)
    scores = [score.f1(truth, tifffile.imread(output)) for truth, output in zip(truths, outputs, strict=True)]
    written = json.loads(report.read_text())
    gap = float(np.median([each["gap"] for each in written.get("results", [written])]))
    return "{:.3f} / {:.3f}".format(*np.mean(scores, 0)), seconds, gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--model", metavar="WEIGHTS", help="a network to use in place of the embedded one")
    parser.add_argument("--training", action="store_true", help="score only training images, to tune constants on")
    given = parser.parse_args()
    flags = ["--model", given.model] if given.model else []
    if not given.training:
        spheres(flags)
    print("\nMean F1 at IoU 0.5 / 0.75.\n")
    print("| Data | Images | Defaults | `--overlap` | Time / defaults | Median gap |\n" + "| --- " * 6 + "|")
    for name in SETS:
        paths, seen = chosen(CASES[name])
        if given.training:
            paths, seen = [path for path in CASES[name].images() if not split.is_held_out(path)], "trained on"
        if paths:
            with tempfile.TemporaryDirectory() as scratch:
                flat = measured(paths, Path(scratch) / "flat", flags)
                heaped = measured(paths, Path(scratch) / "heaped", ["--overlap", *flags])
            figures = f"{flat[0]} | {heaped[0]} | {heaped[1] / flat[1]:.1f} | {heaped[2]:.1%}"
            print(f"| `{name}` | {len(paths)}, {seen} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
