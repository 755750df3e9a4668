"""The README's benchmarks run with the repository alone."""

import os
import re
import subprocess
import sys
from pathlib import Path

HEADLINE = Path(__file__).resolve().parent.parent / "benches" / "headline.py"


def headline(data, *arguments):
    environment = os.environ | {"CONVEXCUT_DATA": str(data)}
    command = [sys.executable, HEADLINE, *arguments]
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)


def test_the_sample_is_measured_without_other_data(tmp_path):
    done = headline(tmp_path, "--sample")
    assert done.returncode == 0, done.stderr
    accuracy, _, proof = (row.split(" | ") for row in done.stdout.splitlines() if row.startswith("| `sample`"))
    watershed, defaults = (float(accuracy[column].split()[0]) for column in (2, 4))
    assert 0.8 < watershed < defaults and proof[6] == "1"


def test_absent_sets_are_named_with_their_source_and_place(tmp_path):
    done = headline(tmp_path)
    assert done.returncode == 1 and "truth.tif" in done.stderr
    assert re.search(rf"{re.escape(str(tmp_path))}.data.nuclei2d: 270 images from .*Data Science Bowl", done.stderr)
