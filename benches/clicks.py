"""Prints how much one round of clicks mends, and how long a click takes.

    python benches/clicks.py [--only fluo-kromp,he-tnbc] [--every 5] [quality|time|many]...

Needs `cargo build --release`, and the sets of benches/sets.py. The clicks are simulated from the truth,
all from the first result, each at the deepest pixel of the object that it is about. They go through the C API.
"""

import argparse
import ctypes
import itertools
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

import inputs
import numpy as np
import score
import tifffile
from quality import Labels, chosen
from scipy import ndimage
from sets import CASES, ROOT

Point = list[int]
Edit = tuple[str, list[Point]]
ACTIONS = ("remove", "split", "merge", "add")
INVALID_ARGUMENT = 2
PARTS = ("quality", "time", "many")


class Result:
    """The default segmentation of a file, as a handle of the C API."""

    def __init__(self, path: Path, shape: tuple[int, ...]) -> None:
        suffix = ".dylib" if sys.platform == "darwin" else ".so"
        self.library = ctypes.CDLL(str(ROOT / "target" / "release" / f"libconvexcut{suffix}"))
        self.library.convexcut_last_error.restype = ctypes.c_char_p
        self.shape, self.handle, file, image = shape, ctypes.c_void_p(), ctypes.c_void_p(), ctypes.c_void_p()
        self.call("file_open", bytes(path), None, ctypes.byref(file))
        self.call("file_read", file, None, ctypes.c_size_t(0), ctypes.byref(image))
        self.call("segment", image, None, None, ctypes.byref(self.handle))
        self.library.convexcut_image_free(image)
        self.library.convexcut_file_free(file)

    def __del__(self) -> None:
        self.library.convexcut_result_free(self.handle)

    def call(self, name: str, *arguments: Any, allowed: int = 0) -> bool:
        status = getattr(self.library, f"convexcut_{name}")(*arguments)
        if status not in (0, allowed):
            sys.exit(self.library.convexcut_last_error().decode())
        return bool(status == 0)

    def labels(self) -> Labels:
        labels = np.empty(self.shape, np.uint32)
        self.call("result_labels", self.handle, labels.ctypes, ctypes.c_size_t(labels.size), None)
        return labels

    def edit(self, action: str, points: list[Point]) -> bool:
        """Whether the edit was accepted."""
        flat, count = np.array(points, float), ctypes.c_size_t(len(points))
        return self.call(
            "result_edit", self.handle, action.encode(), flat.ctypes, count, None, allowed=INVALID_ARGUMENT
        )


def deepest(labels: Labels) -> dict[int, Point]:
    """For each object, the pixel that is furthest from its outside."""
    points = {}
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if box is not None:
            depth = ndimage.distance_transform_edt(np.pad(labels[box] == number, 1))
            inner = np.unravel_index(depth.argmax(), depth.shape)
            points[number] = [int(at + side.start - 1) for at, side in zip(inner, box, strict=True)]
    return points


def simulated(truth: Labels, found: Labels) -> list[Edit]:
    """The clicks of someone who knows the truth. Objects that match at an IoU above 0.5 are right."""
    true_points, found_points = deepest(truth), deepest(found)
    true_sizes, found_sizes = np.bincount(truth.ravel()), np.bincount(found.ravel())
    both = (truth > 0) & (found > 0)
    pairs, counts = np.unique(np.c_[truth[both], found[both]], axis=0, return_counts=True)
    overlaps = {(int(t), int(f)): int(count) for (t, f), count in zip(pairs, counts, strict=True)}
    right = [(t, f) for (t, f), count in overlaps.items() if 3 * count > true_sizes[t] + found_sizes[f]]
    missed, false = set(true_points) - {t for t, _ in right}, set(found_points) - {f for _, f in right}

    edits: list[Edit] = []
    holders = {t: int(found[tuple(point)]) for t, point in true_points.items()}
    for f in found_points:
        inside = [t for t, holder in holders.items() if holder == f]
        if len(inside) > 1 and missed.intersection(inside):
            edits.append(("split", [true_points[t] for t in inside]))
            missed, false = missed.difference(inside), false - {f}
    for t in sorted(missed):
        parts = [f for f in sorted(false) if 2 * overlaps.get((t, f), 0) > found_sizes[f]]
        if len(parts) > 1:
            edits.append(("merge", [found_points[f] for f in parts]))
            missed, false = missed - {t}, false.difference(parts)
    edits += [("remove", [found_points[f]]) for f in sorted(false)]
    edits += [("add", [true_points[t]]) for t in sorted(missed)]
    return sorted(edits, key=lambda edit: ACTIONS.index(edit[0]))


def quality(names: list[str], every: int) -> None:
    print("Mean F1 at IoU 0.5 / 0.75.\n")
    print(f"| Data | Images | Before | After | Shortfall removed | {' | '.join(ACTIONS)} | Refused |")
    print("| --- " * 10 + "|")
    for name in names:
        (paths, seen), scores, counts = chosen(CASES[name]), [], Counter[str]()
        for path in paths[::every]:
            truth = tifffile.imread(path.with_suffix(".truth.tif"))
            result = Result(path, truth.shape)
            before = result.labels()
            counts.update(
                action if result.edit(action, points) else "refused" for action, points in simulated(truth, before)
            )
            scores.append([score.f1(truth, before), score.f1(truth, result.labels())])
        old, new = np.mean(scores, 0)
        cells = [f"{loose:.3f} / {strict:.3f}" for loose, strict in (old, new)]
        cells.append(" / ".join(f"{share:.0%}" for share in (new - old) / (1 - old)))
        cells += [str(counts[kind]) for kind in (*ACTIONS, "refused")]
        print(f"| `{name}` | {len(scores)}, {seen} | {' | '.join(cells)} |", flush=True)


def timing(side: int = 4096, clicks: int = 100) -> None:
    """Splits objects of a mosaic in two, merges others with a neighbour, removes a third lot, and adds them again."""
    with tempfile.TemporaryDirectory() as scratch:
        tifffile.imwrite(path := Path(scratch, "mosaic.tif"), inputs.field_mosaic(side))
        result = Result(path, (side, side))
    points = np.array(list(deepest(result.labels()).values()))
    lots = np.random.default_rng(0).permutation(points)[: 3 * clicks].reshape(3, clicks, 2)
    nearest = [points[np.linalg.norm(points - point, axis=1).argsort()[1]] for point in lots[1]]
    tasks = {
        "split": [[point - [0, 2], point + [0, 2]] for point in lots[0].clip(2, side - 3)],
        "merge": [list(pair) for pair in zip(lots[1], nearest, strict=True)],
        "remove": [[point] for point in lots[2]],
        "add": [[point] for point in lots[2]],
    }
    print(f"{side} x {side} pixels and {len(points)} objects. CPU time of {clicks} clicks each, in milliseconds.\n")
    print("| Action | Median | Slowest | Refused |\n| --- | --- | --- | --- |")
    for action, edits in tasks.items():
        seconds, refused = [], 0
        for edit in edits:
            started = time.process_time()
            refused += not result.edit(action, edit)
            seconds.append(time.process_time() - started)
        print(f"| {action} | {1e3 * np.median(seconds):.1f} | {1e3 * max(seconds):.1f} | {refused} |")


def many_edits(counts: tuple[int, int] = (1000, 10_000)) -> None:
    """Removes the sample's objects and adds them again. An edit must not grow slower with the number before it."""
    path, seconds = ROOT / "data" / "sample" / "nuclei.tif", []
    for count in counts:
        result = Result(path, tifffile.imread(path).shape)
        clicks = ((action, [point]) for point in deepest(result.labels()).values() for action in ("remove", "add"))
        started = time.process_time()
        for action, points in itertools.islice(itertools.cycle(clicks), count):
            result.edit(action, points)
        seconds.append(time.process_time() - started)
    print(f"{counts[1]} edits take {seconds[1] / seconds[0]:.1f} times the CPU time of {counts[0]}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS, metavar="|".join(PARTS))
    parser.add_argument("--only", default="fluo-kromp,he-tnbc", help="some of the sets of benches/quality.py")
    parser.add_argument("--every", type=int, default=1, metavar="N", help="use every Nth image")
    arguments = parser.parse_args()
    names = arguments.only.split(",")
    if unknown := (set(names) - set(CASES) | {"mask"} & set(names)) | (set(arguments.parts) - set(PARTS)):
        parser.error(f"unknown {', '.join(sorted(unknown))}")
    if "quality" in arguments.parts:
        quality(names, arguments.every)
    if "time" in arguments.parts:
        print()
        timing()
    if "many" in arguments.parts:
        print()
        many_edits()


if __name__ == "__main__":
    main()
