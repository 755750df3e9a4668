"""Prints how steady the results are, and how well the note on an unsure result tells the poor ones.

    python benches/steadiness.py [--only nuclei2d,nuts] [--most 12]

Needs `cargo build --release`, and the sets of benches/sets.py. Only images that were left out of the training count,
unless a set has none.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
import score
import tifffile
from quality import Labels, case_names, chosen, segment
from sets import CASES

POOR, GOOD = 0.6, 0.8


def labels_and_notes(paths: list[Path], folder: Path) -> tuple[list[Labels], list[bool]]:
    """The labels of each image, and whether a note says that they are unsure or absent."""
    outputs = segment(paths, folder, "--report", str(folder.with_suffix(".json")))
    report = json.loads(folder.with_suffix(".json").read_text("utf-8"))
    said = (" ".join(result["notes"]) for result in report.get("results", [report]))
    return [tifffile.imread(path) for path in outputs], ["unsure" in own or "No objects" in own for own in said]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", type=case_names, help="the sets; unless given, all those of 2D images")
    parser.add_argument("--most", type=int, default=12, metavar="N", help="use at most N evenly spread images of a set")
    given = parser.parse_args()
    print(
        "Mean F1 at IoU 0.5: against the labels, and of the result for the mirror image against that for the image.\n"
    )
    print("| Data | Images | Defaults | Mirrored |\n" + "| --- " * 4 + "|")
    verdicts: list[tuple[float, bool]] = []
    for name in given.only or [name for name in CASES if not name.endswith(("3d", "mask"))]:
        paths, seen = chosen(CASES[name])
        paths = paths[:: -(-len(paths) // given.most)]
        truths = [tifffile.imread(path.with_suffix(".truth.tif")) for path in paths]
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder)
            plain, unsure = labels_and_notes(paths, scratch / "plain")
            for path in paths:
                tifffile.imwrite(scratch / path.name, tifffile.imread(path)[:, ::-1])
            mirrored = labels_and_notes([scratch / path.name for path in paths], scratch / "mirrored")[0]
        scores = [score.f1(*pair, name == "epithelium")[0] for pair in zip(truths, plain, strict=True)]
        alike = np.mean(
            [score.f1(a, b[:, ::-1])[0] if a.any() or b.any() else 1 for a, b in zip(plain, mirrored, strict=True)]
        )
        figures = f"{np.mean(scores):.3f} | {alike:.3f}"
        print(f"| `{name}` | {len(paths)}, {seen} | {figures} |", flush=True)
        verdicts += zip(scores, unsure, strict=True) if "trained on" not in seen else []
    poor, good = [said for f1, said in verdicts if f1 < POOR], [said for f1, said in verdicts if f1 > GOOD]
    print(
        f"\nThe note is on {sum(poor)} of {len(poor)} images under {POOR}, and {sum(good)} of {len(good)} over {GOOD}."
    )


if __name__ == "__main__":
    main()
