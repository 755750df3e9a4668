"""The results equal those of x86-64 Linux."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
import tifffile
from platforms import PLATFORM

pytestmark = pytest.mark.skipif(PLATFORM == "linux-x86-64", reason="this is the reference")
Compare = Callable[..., None]


@pytest.fixture
def compare(command: Path, stage: Path, call: Callable[..., str], tmp_path: Path) -> Compare:
    def compare(*arguments: object) -> None:
        for program, name in ((command, "own"), (stage / "reference/bin/convexcut", "linux")):
            call(program, *arguments, "-o", f"{name}.tif", "--report", f"{name}.json")
        own, linux = (tifffile.imread(tmp_path / f"{name}.tif") for name in ("own", "linux"))
        assert linux.max() > 0 and np.array_equal(own, linux), f"{np.count_nonzero(own != linux)} pixels differ"
        own, linux = (json.loads((tmp_path / f"{name}.json").read_text()) for name in ("own", "linux"))
        for mine, theirs in zip(own.get("results", [own]), linux.get("results", [linux]), strict=True):
            assert mine["status"] == theirs["status"] and mine["energy"] == pytest.approx(theirs["energy"], rel=1e-6)

    return compare


@pytest.mark.parametrize(
    ("image", "size", "flags"),
    [
        ("sample/nuclei.tif", 512, ""),
        ("sample/nuclei.tif", 128, "--mode bright --gap 0.01"),
        ("sample/nuclei.tif", 128, "--mode superpixels"),
        ("sample/nuclei.truth.tif", 512, "--mode mask"),
        ("epithelium/fly_0.tif", 192, "--mode membranes"),
    ],
)
def test_images(compare: Compare, shared: Path, tmp_path: Path, image: str, size: int, flags: str) -> None:
    tifffile.imwrite(tmp_path / "in.tif", tifffile.imread(shared / "data" / image)[:size, :size])
    compare("segment", "in.tif", *flags.split())


def test_a_series_of_stacks(compare: Compare, tmp_path: Path) -> None:
    t, z, y, x = np.indices((2, 12, 24, 40))
    balls = np.hypot(np.hypot(2 * z - 11, y - 12), abs(x - 20) - 7 - t) < 8
    image = np.random.default_rng(0).normal(300 + 1000 * balls, 30).astype("uint16")
    tifffile.imwrite(tmp_path / "in.tif", image, imagej=True, metadata={"axes": "TZYX"})
    compare("segment", "in.tif", "--mode", "bright", "--voxel-size", "2,1,1")


def test_probabilities(compare: Compare, shared: Path, tmp_path: Path) -> None:
    maps = tifffile.imread(shared / "data/ilastik/apoptotic.probabilities.tif")[:, :256, :336]
    tifffile.imwrite(tmp_path / "in.tif", maps, photometric="minisblack", metadata={"axes": "CYX"})
    compare("segment", "in.tif", "--mode", "probability")


@pytest.mark.parametrize("name", ["wing-multicut-24", "nuclei-32", "fruit-occlusion-40", "ovule-3d-14"])
def test_proofs(compare: Compare, shared: Path, name: str) -> None:
    compare("solve", shared / "problems" / name, "--gap", 0, "--time-limit", 900)
