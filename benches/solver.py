"""The paper's table for the cost problems of ../shared, with the reference solvers run side by side.

    python benches/solver.py [--baseline-seconds S | --no-baselines] [--threads N] [--turns] [PROBLEM...]

Every solution is checked by the judge. Times are each solver's own, without starting a process or reading files.
"""

import argparse
import json
import math
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
GAP = 0.02
GAP_3D = 0.05  # for stacks whose optimum is not known

Report = dict[str, Any]


@dataclass
class Row:
    """All the runs on one problem."""

    name: str
    report: Report  # to the gap
    quick: Report  # for one second
    exact: Report | None
    paper: float | None
    strong: float | None


def execute(*command: object) -> tuple[str, float]:
    """The standard output of a command, and its peak memory in MB."""
    with subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, text=True) as process:
        assert process.stdout
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"failed: {' '.join(map(str, command))}\n{output}")
    return output, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def solve(folder: Path, *options: object) -> Report:
    """The command's report, once the judge agrees with it, with the judge's base and the peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        solution, file = Path(scratch, "solution.tif"), Path(scratch, "report.json")
        command = ROOT / "target/release/convexcut"
        _, memory = execute(command, "solve", folder, "-o", solution, "--report", file, *options)
        report: Report = json.loads(file.read_text())
        verdict = json.loads(execute(sys.executable, "-B", SHARED / "judge/problem.py", folder, solution)[0])
    if not math.isclose(verdict["energy"], report["energy"], rel_tol=1e-6):
        sys.exit(f"{folder.name}: the judge finds the energy {verdict['energy']}, not {report['energy']}")
    return report | {"base": verdict["base"], "memory": memory}


def baseline(method: str, folder: Path, gap: float, cap: float) -> float:
    """The seconds that a reference solver takes; the cap where it has no result by then."""
    script = SHARED / "judge/reference.py"
    report = json.loads(execute(sys.executable, "-B", script, method, folder, "--gap", gap, "--seconds", cap)[0])
    return cap if report["energy"] is None else min(cap, float(report["seconds"]))


def recorded() -> dict[str, tuple[str, float | None]]:
    """The size of each problem, and its optimum where that is proven."""
    text = (SHARED / "problems/README.md").read_text()
    table = re.findall(r"^\| `(.+?)` \| (.+?) \| .+? \|(.*?)\|", text, re.MULTILINE)
    return {name: (size, float(best) if re.fullmatch(r" -?[\d.]+ ", best) else None) for name, size, best in table}


def turns(folder: Path, scratch: Path) -> Iterator[tuple[Path, str]]:
    """A 2D Potts problem under each quarter turn, whole and with uneven margins cut off. Each comes with its size."""
    # Not at the top: a child's peak memory counts what this process had when it started it.
    import numpy as np
    import tifffile

    edges, unary = (tifffile.imread(folder / f"{name}.tif") for name in ("edges", "unary"))
    for turn in range(4):
        for name, box in {"whole": np.s_[:, :, :], "cropped": np.s_[:, 5 * turn + 3 :, 7 : -9 * turn - 1]}.items():
            target = scratch / f"{folder.name}-{90 * turn}-{name}"
            target.mkdir()
            shutil.copyfile(folder / "problem.json", target / "problem.json")
            for file, costs in {"edges.tif": edges, "unary.tif": unary}.items():
                tifffile.imwrite(target / file, costs[box], photometric="minisblack")
            yield target, "x".join(map(str, unary[box].shape[1:]))
        # An edge is stored at its first pixel, which is the other one once its axis is reversed.
        edges, unary = np.rot90([np.roll(edges[1], 1, 1), edges[0]], axes=(1, 2)), np.rot90(unary, axes=(1, 2))


def measure(folder: Path, size: str, optimum: float | None, arguments: argparse.Namespace) -> Row:
    """Runs everything on one problem, and prints its line of the table."""
    name, flat, cap = folder.name, size.count("x") == 1, arguments.baseline_seconds
    threads = ("--threads", arguments.threads)
    report = solve(folder, "--gap", GAP if flat or optimum is not None else GAP_3D, *threads)
    quick = solve(folder, "--gap", 0, "--time-limit", 1, *threads)
    exact = None if optimum is None else solve(folder, "--gap", 0, *threads)
    if exact and optimum is not None and (exact["status"] != "optimal" or abs(exact["energy"] - optimum) > 5e-4):
        sys.exit(f"{name}: {exact['status']} at {exact['energy']}, but the optimum is {optimum}")
    runs = [report, quick, exact or solve(folder, "--gap", 0, "--time-limit", arguments.best_seconds, *threads)]
    best = min(run["energy"] for run in runs)
    if max(run["lower_bound"] for run in runs) > best + 1e-6 * abs(best):
        sys.exit(f"{name}: a bound is above the energy {best}")
    paper = baseline("paper", folder, GAP, cap) if flat and not arguments.no_baselines else None
    strong = baseline("strong", folder, 0, cap) if exact and not arguments.no_baselines else None

    def reference(seconds: float | None) -> str:
        return "" if seconds is None else f"{'>' * (seconds >= cap)}{seconds:.1f}"

    cells = [name, size, f"{report['unconstrained_energy']:.2f}", f"{report['energy']:.2f}", report["iterations"]]
    cells += [f"{report['seconds']:.3f}", f"{report['gap']:.2%}", reference(paper)]
    cells += [f"{exact['seconds']:.3f}" if exact else "", reference(strong)]
    cells += [f"{(quick['energy'] - best) / abs(quick['energy'] - quick['base']):.2%}"]
    cells += [f"{max(run['memory'] for run in runs):.0f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)
    return Row(name, report, quick, exact, paper, strong)


def main() -> None:
    """Prints the table and its summary."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("problems", nargs="*", metavar="PROBLEM", help="default: all")
    parser.add_argument("--baseline-seconds", type=float, default=240, help="the time cap of a reference run")
    parser.add_argument("--no-baselines", action="store_true", help="skip the reference solvers")
    parser.add_argument("--best-seconds", type=float, default=20, help="the search for an unknown optimum")
    parser.add_argument("--threads", type=int, default=1, help="for convexcut; the reference solvers use one")
    parser.add_argument("--turns", action="store_true", help="solve turns and crops of the named 2D Potts problems")
    arguments = parser.parse_args()
    known = recorded()
    if unknown := set(arguments.problems) - set(known):
        parser.error(f"unknown problems {sorted(unknown)}; there are {list(known)}")
    folders = [SHARED / "problems" / name for name in arguments.problems or known]
    if arguments.turns and any(known[it.name][0].count("x") > 1 or not (it / "unary.tif").exists() for it in folders):
        parser.error("--turns needs the names of 2D Potts problems")

    header = ["Problem", "Size", "Energy without convexity", "With", "Iterations", "Seconds", "Gap", "`paper`, s"]
    header += ["To gap 0, s", "`strong`, s", "Above the best after 1 s", "Peak MB"]
    print("|", " | ".join(header), "|\n" + "| --- " * len(header) + "|")
    with tempfile.TemporaryDirectory() as scratch:
        if arguments.turns:
            rows = [measure(*turn, None, arguments) for folder in folders for turn in turns(folder, Path(scratch))]
        else:
            rows = [measure(folder, *known[folder.name], arguments) for folder in folders]

    print(f"\nThe longest run with a limit of 1 s took {max(row.quick['seconds'] for row in rows):.2f} s.")
    if missed := [row.name for row in rows if row.report["status"] not in ("optimal", "within_gap")]:
        print(f"Not within the gap at the time limit: {', '.join(missed)}.")
    for title, ratios in [
        ("To 2%, against `paper`", [row.paper / row.report["seconds"] for row in rows if row.paper]),
        ("To gap 0, against `strong`", [row.strong / row.exact["seconds"] for row in rows if row.strong and row.exact]),
    ]:
        if ratios:
            print(f"{title}: {statistics.geometric_mean(ratios):.0f} times faster (geometric mean of {len(ratios)}).")


if __name__ == "__main__":
    main()
