"""Prints the gap of `segment`'s defaults on each set: how much of it is the solution, and how much the bound.

    python benches/gaps.py [--baseline COMMAND] [--only epithelium,heap-bubbles] [--most 5] [--best-seconds 10]

Needs `cargo build --release`, and the sets of benches/sets.py. COMMAND is an earlier build, such as that of the last
release, which runs on the same images if it knows their flags. The best known energy is that of a proof with the time
limit --best-seconds; 0 leaves those columns out. Times are processor seconds of whole runs on one thread.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import score
import tifffile
from cells import roles
from quality import chosen
from sets import CASES, CELL_CASES, COMMAND, Case

import overlap

TARGET = 0.15


@dataclass
class Run:
    """One image's result. The costs of `segment` have a base of 0, so a gap is a share of the energy."""

    energy: float
    bound: float
    gap: float
    seconds: float
    f1: float


def all_sets() -> dict[str, tuple[Case, list[str]]]:
    """Each set, with its flags."""
    plain: dict[str, tuple[Case, list[str]]] = {name: (case, []) for name, case in CASES.items() if name != "mask"}
    cells = {name: (case, roles(name)) for name, case in CELL_CASES.items()}
    return plain | cells | {f"heap-{name}": (CASES[name], ["--overlap"]) for name in overlap.SETS}


def run(command: Path, path: Path, flags: list[str], scratch: Path) -> Run:
    labels, report = scratch / "labels.tif", scratch / "report.json"
    arguments = [command, "segment", path, "-o", labels, "--report", report, "--threads", 1, *flags]
    with subprocess.Popen(list(map(str, arguments)), stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        assert process.stderr
        said = process.stderr.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(said.decode())
    result, truth = json.loads(report.read_text("utf-8")), tifffile.imread(path.with_suffix(".truth.tif"))
    f1 = score.f1(truth, tifffile.imread(labels), partial=path.parent.name == "epithelium")[0]
    return Run(result["energy"], result["lower_bound"], result["gap"], usage.ru_utime + usage.ru_stime, f1)


def knows(command: Path, flags: list[str]) -> bool:
    """Whether a build has these flags."""
    text = subprocess.run([command, "segment", "--help"], capture_output=True, text=True, check=True).stdout
    return all(f"{flag} " in text or f"{flag}[" in text for flag in flags if flag.startswith("--"))


def against_best(quick: list[Run], best: list[Run]) -> Iterator[str]:
    """The cells that compare the defaults with a long proof of the same problems."""
    pairs = [(own, other) for own, other in zip(quick, best, strict=True) if other.energy > 0]
    if any(own.bound > other.energy * (1 + 1e-6) for own, other in pairs):
        sys.exit("A default bound lies above the energy of a feasible solution.")
    above = [own.energy / other.energy - 1 for own, other in pairs] or [0]
    yield f"{statistics.median(above):.1%}, at most {max(above):.1%}"
    yield f"{statistics.median([1 - own.bound / other.energy for own, other in pairs] or [0]):.1%}"
    yield f"{statistics.median(other.gap for other in best):.1%}"
    yield f"{statistics.mean(other.f1 for other in best):.3f}"


def row(name: str, arguments: argparse.Namespace, scratch: Path) -> tuple[str, float]:
    """A set's line of the table, and its median gap."""
    case, flags = all_sets()[name]
    paths = chosen(case)[0]
    paths = paths[:: max(1, len(paths) // arguments.most)][: arguments.most]
    has_baseline = arguments.baseline and knows(arguments.baseline, flags)
    quick, old = [], []
    for path in paths:
        quick.append(run(arguments.command, path, flags, scratch))
        old += [run(arguments.baseline, path, flags, scratch)] if has_baseline else []
    gap = statistics.median(own.gap for own in quick)
    cells = [f"`{name}`", str(len(paths)), f"{gap:.1%}", f"{statistics.mean(own.f1 for own in quick):.3f}"]
    if old:
        cells += [f"{statistics.median(own.gap for own in old):.1%}", f"{statistics.mean(own.f1 for own in old):.3f}"]
        cells.append(f"{sum(own.seconds for own in quick) / sum(own.seconds for own in old):.2f}")
    elif arguments.baseline:
        cells += [""] * 3
    if arguments.best_seconds:
        proof = [*flags, "--gap", "0.02", "--time-limit", str(arguments.best_seconds)]
        cells += against_best(quick, [run(arguments.command, path, proof, scratch) for path in paths])
    return f"| {' | '.join(cells)} |", gap


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--command", type=Path, default=COMMAND, help="the build to measure")
    parser.add_argument("--baseline", type=Path, metavar="COMMAND", help="an earlier build to compare with")
    parser.add_argument("--only", type=lambda text: text.split(","), help=f"some of {','.join(all_sets())}")
    parser.add_argument("--most", type=int, default=5, metavar="N", help="the most images of a set")
    parser.add_argument("--best-seconds", type=float, default=10, help="the time limit of the proof of each image")
    arguments = parser.parse_args()
    if unknown := set(arguments.only or ()) - set(all_sets()):
        parser.error(f"unknown sets: {', '.join(sorted(unknown))}")

    header = ["Data", "Images", "Median gap", "F1"]
    header += ["Baseline's gap", "Its F1", "Time / baseline"] if arguments.baseline else []
    header += ["Energy above the best", "Bound below it", "The best's gap", "Its F1"] if arguments.best_seconds else []
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    gaps = []
    for name in arguments.only or all_sets():
        with tempfile.TemporaryDirectory() as scratch:
            line, gap = row(name, arguments, Path(scratch))
        gaps.append(gap)
        print(line, flush=True)
    print(f"\n{sum(gap <= TARGET for gap in gaps)} of {len(gaps)} sets have a median gap of at most {TARGET:.0%}.")


if __name__ == "__main__":
    main()
