"""The wheel, installed with nothing but NumPy in the environment that test.sh names."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import tifffile

import convexcut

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


@pytest.fixture
def copy(tmp_path: Path) -> Path:
    return shutil.copytree(Path(convexcut.__file__).parent, tmp_path / "convexcut")


def refusal(copy: Path, *launcher: str) -> str:
    command = [*launcher, sys.executable, "-c", "import convexcut"]
    done = subprocess.run(command, cwd=copy.parent, capture_output=True, text=True, check=False)
    return done.stderr.splitlines()[-1]


def test_a_library_that_is_foreign_or_missing_is_explained(copy: Path) -> None:
    (copy / "libconvexcut.so").write_bytes(bytes(999))
    assert refusal(copy).startswith("ImportError: convexcut's library does not load in this Python (linux-")
    assert "invalid ELF header); install convexcut again" in refusal(copy)
    (copy / "libconvexcut.so").rename(copy / "convexcut.dll")
    assert refusal(copy).startswith("ImportError: convexcut has no library for this Python (linux-")


def test_a_noexec_drive_is_explained(copy: Path) -> None:
    mount = 'mount --bind convexcut convexcut && mount -o remount,bind,noexec convexcut && exec "$@"'
    launcher = ["unshare", "--map-root-user", "--mount", "sh", "-c", mount, "sh"]
    if subprocess.run([*launcher, "true"], cwd=copy.parent, check=False).returncode != 0:
        pytest.skip("it needs user namespaces")
    assert f"since {copy} is on a drive that is mounted noexec; install it" in refusal(copy, *launcher)
