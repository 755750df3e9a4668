"""Fixtures for the tests that drive the built command."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from platforms import STAGE

ROOT = Path(__file__).resolve().parent.parent
collect_ignore = [] if STAGE else ["cross"]


def pytest_configure(config):
    config.addinivalue_line("markers", "heavy: so slow under QEMU that scripts/cross runs it there only when asked")


@pytest.fixture(scope="session")
def shared():
    """The folder of reference data and judges, with the judges importable. Skips the test where it is absent."""
    folder = ROOT.parent / "shared"
    if not (folder / "judge").is_dir():
        if os.environ.get("CONVEXCUT_REQUIRE_SHARED"):
            pytest.fail(f"{folder} is required but absent")
        pytest.skip(f"{folder} is absent")
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(folder / "judge"))
    return folder


@pytest.fixture(scope="session")
def command():
    """The path of the built command."""
    path = (STAGE or ROOT / "target" / "release") / "convexcut"
    assert path.exists(), "run `cargo build --release` first"
    return path


@pytest.fixture(scope="session")
def run(command):
    """Runs the command, checks its exit status and returns the finished process."""

    def run(*arguments, status=0, **keywords):
        done = subprocess.run([command, *map(str, arguments)], capture_output=True, text=True, check=False, **keywords)
        assert done.returncode == status, done.stderr + done.stdout
        return done

    return run


@pytest.fixture(scope="session")
def imagej(tmp_path_factory):
    """ImageJ's jar, in the version that the Fiji plugin is tested with."""
    folder = tmp_path_factory.mktemp("imagej")
    fetch = ["mvn", "-q", "-B", "dependency:copy", "-Dartifact=net.imagej:ij:1.54p", f"-DoutputDirectory={folder}"]
    subprocess.run(fetch, cwd=folder, check=True)
    return next(folder.glob("*.jar"))
