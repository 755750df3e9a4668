"""The wheel, installed with nothing but NumPy in the environment that test.sh names."""

import os
import subprocess
from pathlib import Path

import numpy as np
import pytest
import tifffile

SAMPLE = Path(__file__).resolve().parents[3] / "data" / "sample" / "nuclei.tif"


@pytest.fixture
def clean(tmp_path):
    if "CONVEXCUT_CLEAN_ENV" not in os.environ:
        pytest.skip("test.sh sets CONVEXCUT_CLEAN_ENV")

    def run(program, *arguments):
        program = Path(os.environ["CONVEXCUT_CLEAN_ENV"]) / "bin" / program
        return subprocess.run([program, *arguments], cwd=tmp_path, env={}, capture_output=True, text=True, check=False)

    return run


@pytest.mark.parametrize(
    ("flags", "keywords"),
    [("", ""), ("--mode bright --diameter 30 --drop-border", "mode='bright', diameter=30, drop_border=True")],
)
def test_the_labels_equal_the_commands(clean, tmp_path, flags, keywords):
    script = f"import convexcut, numpy; numpy.save('python.npy', convexcut.segment(convexcut.sample(), {keywords}))"
    for done in (
        clean("convexcut", "segment", SAMPLE, "-o", "command.tif", *flags.split()),
        clean("python", "-c", script),
    ):
        assert done.returncode == 0, done.stderr
    labels = np.load(tmp_path / "python.npy")
    assert labels.any() and np.array_equal(labels, tifffile.imread(tmp_path / "command.tif"))


def test_a_missing_extra_is_named(clean):
    assert "convexcut[dask]" in clean("python", "-c", "import convexcut.dask").stderr
