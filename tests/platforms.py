"""Which build the tests drive: this computer's own, or one that `scripts/cross` has packed."""

import os
from pathlib import Path

import pytest

STAGE = Path(os.environ["CONVEXCUT_STAGE"]) if "CONVEXCUT_STAGE" in os.environ else None
PLATFORM = STAGE.name if STAGE else "native"
WINDOWS, ARM = PLATFORM == "win32-x86-64", PLATFORM == "linux-aarch64"

unix = pytest.mark.skipif(WINDOWS, reason="Windows has no such thing")
heavy = pytest.mark.heavy


def spelt(path: str) -> str:
    """With the separator that the command puts between a folder and its files."""
    return path.replace("/", "\\") if WINDOWS else path
