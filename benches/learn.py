"""Prints what `convexcut learn` makes of one or two images of a kind: the F1 on its other images, and the time.

    python benches/learn.py --start WEIGHTS [--only em-axons,organoids-3d]

WEIGHTS must have been trained without these sets: docs/costs.md has the command. Needs `cargo build --release`,
and the sets of benches/sets.py. Run it on an idle machine.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import score
import tifffile
from quality import Labels, case_names, segment
from scipy.spatial import ConvexHull
from sets import CASES, COMMAND
from skimage.measure import regionprops

SETS = ["phase-cells", "tem-axons", "em-precipitates", "bubbles", "ore-rocks", "fluo-intestine"]
SMALL = 4
"""A set of so few images gives one example, and not two."""
HARD = 0.8
"""A set is hard if its F1 starts lower."""


def fills_half(shape: Labels) -> bool:
    """Whether a shape has more than half of the hull of its pixels' centres."""
    if 2 * shape.sum() > shape.size or min(shape.shape) == 1:
        return True
    return bool(2 * shape.sum() > ConvexHull(np.argwhere(shape), qhull_options="QJ").volume)


def ceiling(truth: Labels) -> float:
    """The F1 of a result that has the convex hull of every object which fills more than half of that, and no other."""
    objects = regionprops(truth)
    found = sum(fills_half(each.image) for each in objects)
    return float(2 * found / (found + len(objects)))


def measure(name: str, start: Path, scratch: Path) -> tuple[str, list[float]]:
    """The table's row for a set; and its F1 before, after and at best."""
    images = CASES[name].images()
    examples = [images[len(images) // 2], *images[: len(images) > SMALL]]
    others, model = [path for path in images if path not in examples], scratch / "learned.model"
    for path in examples:
        (scratch / path.name).write_bytes(path.with_suffix(".truth.tif").read_bytes())
    started = time.perf_counter()
    arguments = [COMMAND, "learn", *examples, "--labels", scratch, "--model", start, "-o", model]
    done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False)
    seconds = time.perf_counter() - started
    if done.returncode:
        sys.exit(done.stderr)

    truths = [tifffile.imread(path.with_suffix(".truth.tif")) for path in others]
    scores = []
    for stage, weights in {"before": start, "after": model}.items():
        found = map(tifffile.imread, segment(others, scratch / stage, "--model", str(weights)))
        scores.append(float(np.mean([score.f1(*pair)[0] for pair in zip(truths, found, strict=True)])))
    scores.append(float(np.mean([ceiling(truth) for truth in truths])))
    cells = [f"`{name}`", len(examples), len(others), *(f"{value:.3f}" for value in scores), f"{seconds:.0f}"]
    return f"| {' | '.join(map(str, cells))} |", scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--start", type=Path, required=True, metavar="WEIGHTS")
    parser.add_argument("--only", type=case_names, default=",".join(SETS), help=f"some of {','.join(CASES)}")
    arguments = parser.parse_args()

    print("| Data | Examples | Other images | F1 before | After | Convex ceiling | Seconds |")
    print("| --- | --- | --- | --- | --- | --- | --- |")
    results = []
    for name in arguments.only:
        with tempfile.TemporaryDirectory() as scratch:
            row, scores = measure(name, arguments.start, Path(scratch))
        print(row, flush=True)
        results.append(scores)
    print()
    for group, members in {"All": results, "The hard": [each for each in results if each[0] < HARD]}.items():
        if members:
            before, after, best = np.mean(members, 0)
            share = (after - before) / (best - before)
            print(f"{group} {len(members)} sets: from {before:.3f} to {after:.3f}, {share:.0%} of the shortfall.")


if __name__ == "__main__":
    main()
