"""An x86-64 processor without AVX, SSE4 or POPCNT, as some virtual machines have."""

import subprocess
from collections.abc import Callable
from pathlib import Path

import pytest
from platforms import PLATFORM
from scenes import save

pytestmark = pytest.mark.skipif(PLATFORM != "linux-x86-64", reason="only for x86-64 Linux")
PROBLEM = Path(__file__).resolve().parents[1] / "released" / "multicut"


def test_it_segments_and_says_why_it_cannot_prove(stage: Path, call: Callable[..., str], tmp_path: Path) -> None:
    old = ["qemu-x86_64", "-cpu", "qemu64", stage / "package/bin/convexcut"]
    assert "3 objects" in call(*old, "segment", save(tmp_path / "in.tif"), "-o", "out.tif")
    proof = [*old, "solve", PROBLEM, "-o", tmp_path / "s.tif", "--method", "published"]
    done = subprocess.run(proof, capture_output=True, text=True, check=False)
    assert done.returncode == 1 and "needs the POPCNT instruction" in done.stderr
