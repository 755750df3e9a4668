"""Measures the README's figures: accuracy, speed and the proof, each beside its baseline.

    python benches/headline.py --sample    # on the image that the repository ships, in a few seconds
    python benches/headline.py             # on the public sets, or says which are absent and where to put them

Needs `cargo build --release` and the packages of tests/requirements.txt. CONVEXCUT_DATA names the folder of the sets.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import quality
import speed
from sets import CASES, COMMAND, LAYOUT, SAMPLE, split

QUOTED = ["nuclei2d", "stained2d", "he-nuinsseg", "he-tnbc", "epithelium", "em-emps", "embryos-3d", "worm-membranes-3d"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sample", action="store_true", help="use only the shipped sample")
    cases = {"sample": SAMPLE} if parser.parse_args().sample else {name: CASES[name] for name in QUOTED}
    if not COMMAND.exists():
        sys.exit(f"{COMMAND}: not built yet; run `cargo build --release`")
    present = {name: case for name, case in cases.items() if split.images(case.path)}
    if absent := [case.advice() for name, case in cases.items() if name not in present]:
        print("These sets are absent, and are left out:", *absent, "", LAYOUT, "", sep="\n", file=sys.stderr)
    if present:
        quality.accuracy(present)
    for name in {"sample", "nuclei2d"} & set(present):
        for table in (speed.against_watershed, speed.proofs):
            print()
            with tempfile.TemporaryDirectory() as scratch:
                table(speed.Bench(Path(scratch), repeats=1), {name: present[name]})
    sys.exit(bool(absent))


if __name__ == "__main__":
    main()
