"""The time of hard proofs, of a stop and of a second thread, beside an earlier build in the same run.

    python benches/proofs.py [--baseline COMMAND] [--every N] [hard|fields|stops|threads]...

Needs `cargo build --release`, the cost problems of ../shared and the sets of benches/sets.py. COMMAND is an earlier
build, such as that of the last release. Run it on an idle machine.
"""

import argparse
import json
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import inputs
import tifffile
from sets import CASES, COMMAND, DATA

STOPS = {"wing-multicut-101": (6, 9, 12, 15), "stones-multicut-101": (20, 40)}
"""Problems whose proof to a gap of 0 goes on for long in HiGHS, and the seconds after which it is stopped."""


@dataclass
class Build:
    name: str
    command: Path
    scratch: Path

    def run(self, *arguments: object, cancel_after: float | None = None) -> tuple[dict[str, Any], float]:
        """The report of a run, and the seconds of its whole process."""
        report, started = self.scratch / "report.json", time.perf_counter()
        report.unlink(missing_ok=True)
        command = list(map(str, [self.command, *arguments, "--report", report]))
        with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
            try:
                said = process.communicate(timeout=cancel_after)[1]
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGINT)
                said = process.communicate()[1]
        seconds = time.perf_counter() - started
        return json.loads(report.read_text()) if report.exists() else sys.exit(said), seconds

    def solve(self, problem: str, *flags: object, cancel_after: float | None = None) -> tuple[dict[str, Any], float]:
        folder, output = DATA / "problems" / problem, self.scratch / "solution.tif"
        return self.run("solve", folder, "-o", output, "--threads", 1, *flags, cancel_after=cancel_after)


def heading(*columns: str) -> None:
    print(f"| Build | {' | '.join(columns)} |\n|{' --- |' * (1 + len(columns))}")


def hard(builds: list[Build], _: int) -> None:
    """Each problem on one thread to 2%, within the default limit."""
    heading("Problem", "Seconds", "Gap")
    for problem in ("fruit-occlusion", "ring-3-label"):
        for build in builds:
            report = build.solve(problem)[0]
            print(f"| {build.name} | `{problem}` | {report['seconds']:.1f} | {report['gap']:.2%} |", flush=True)


def fields(builds: list[Build], every: int) -> None:
    """The fields of nuclei2d to 1%, against the quick run."""
    heading("Images", "Quick", "To 1%", "Ratio", "Proven", "Widest gap left")
    for build in builds:
        command = "segment", *CASES["nuclei2d"].images()[::every], "-o", build.scratch / "labels"
        quick, (report, proof) = build.run(*command)[1], build.run(*command, "--gap", 0.01)
        gaps = [result["gap"] for result in report["results"]]
        cells = f"{len(gaps)} | {quick:.1f} s | {proof:.1f} s | {proof / quick:.1f}"
        print(f"| {build.name} | {cells} | {sum(gap <= 0.01 for gap in gaps)} | {max(gaps):.1%} |", flush=True)


def stops(builds: list[Build], every: int) -> None:
    """How long the process goes on after a cancel, and past its time limit."""
    heading("Stops", "Longest wait after a cancel", "After the time limit")
    moments = [(problem, moment) for problem, moments in STOPS.items() for moment in moments][::every]
    for build in builds:
        cancels = [build.solve(problem, "--gap", 0, cancel_after=at)[1] - at for problem, at in moments]
        limits = [build.solve(problem, "--gap", 0, "--time-limit", at)[1] - at for problem, at in moments]
        print(f"| {build.name} | {len(moments)} | {max(cancels):.2f} s | {max(limits):.2f} s |", flush=True)


def threads(builds: list[Build], _: int) -> None:
    """The whole of `segment` on two mosaics. The machine's limit is what two runs on one thread each gain side by side."""
    heading("Mosaic", "One thread", "Two threads", "Speed-up", "The machine's limit")
    image, labels = builds[0].scratch / "image.tif", builds[0].scratch / "labels.tif"
    for pixels in (inputs.field_mosaic(4096), inputs.stack_mosaic((128, 256, 256))):
        tifffile.imwrite(image, pixels, photometric="minisblack")
        voxel = ("--voxel-size", "0.2837,0.1268,0.1268") if pixels.ndim == 3 else ()
        segment, size = ("segment", image, "-o", labels, *voxel), "x".join(map(str, pixels.shape))
        for build in builds:
            one, two = (min(build.run(*segment, "--threads", count)[1] for _ in range(3)) for count in (1, 2))
            limit = 2 * one / min(side_by_side(build, image, voxel) for _ in range(3))
            print(f"| {build.name} | {size} | {one:.2f} s | {two:.2f} s | {one / two:.2f} | {limit:.2f} |", flush=True)


def side_by_side(build: Build, image: Path, flags: tuple[str, ...]) -> float:
    """The seconds of two runs at once, on one thread each."""

    def run(name: str) -> float:
        own = Build(build.name, build.command, build.scratch / name)
        own.scratch.mkdir(exist_ok=True)
        return own.run("segment", image, "-o", own.scratch / "labels.tif", *flags, "--threads", 1)[1]

    with ThreadPoolExecutor(2) as both:
        return max(both.map(run, ("first", "second")))


def main() -> None:
    parts: dict[str, Callable[[list[Build], int], None]] = {
        part.__name__: part for part in (hard, fields, stops, threads)
    }
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; all by default")
    parser.add_argument("--baseline", type=Path, metavar="COMMAND", help="an earlier build to compare with")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth field, and every Nth stop")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"unknown part {unknown.pop()}")
    commands = {"This": COMMAND} | ({"Baseline": arguments.baseline} if arguments.baseline else {})
    for name in arguments.parts or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name]([Build(*each, Path(scratch)) for each in commands.items()], arguments.every)
        print(flush=True)


if __name__ == "__main__":
    main()
