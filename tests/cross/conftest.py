"""Fixtures for the tests of the files that `scripts/cross` packs."""

import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pytest
from platforms import STAGE


@pytest.fixture(scope="session")
def stage() -> Path:
    """A folder with the platform's unpacked `package`, x86-64 Linux's as the `reference`, and the wheel in `site`.

    Its scripts `cc` and `c++` compile for the platform, `run` starts a program of it, and so do `python` and `java`.
    """
    assert STAGE
    return STAGE


@pytest.fixture(scope="session")
def dist(stage: Path) -> Path:
    return stage.parent.parent / "dist"


@pytest.fixture
def call(tmp_path: Path) -> Callable[..., str]:
    """Runs a program in the test's folder, requires that it succeeds, and returns all that it printed."""

    def call(*arguments: object, **keywords: Any) -> str:
        done = subprocess.run(
            list(map(str, arguments)),
            cwd=tmp_path,
            input="",  # Under Wine, Python starts only with pipes for its streams.
            capture_output=True,
            text=True,
            timeout=900,
            check=False,
            **keywords,
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return str(done.stdout + done.stderr)

    return call
