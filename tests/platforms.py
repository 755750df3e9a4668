"""Which build the tests drive: this computer's own, or one that `scripts/cross` has packed."""

import os
import resource
from collections.abc import Callable
from pathlib import Path

import pytest

STAGE = Path(os.environ["CONVEXCUT_STAGE"]) if "CONVEXCUT_STAGE" in os.environ else None
PLATFORM = STAGE.name if STAGE else "native"
WINDOWS, ARM = PLATFORM == "win32-x86-64", PLATFORM == "linux-aarch64"

unix = pytest.mark.skipif(WINDOWS, reason="Windows has no such thing")
native = pytest.mark.skipif(WINDOWS or ARM, reason="a tight limit would hit Wine or QEMU, and not the command")
heavy = pytest.mark.heavy


def memory_cap(megabytes: int) -> Callable[[], None]:
    """A `preexec_fn` that limits the memory of a process, as `ulimit -d` does."""
    return lambda: resource.setrlimit(resource.RLIMIT_DATA, (megabytes << 20, megabytes << 20))


def spelt(path: str) -> str:
    """With the separator that the command puts between a folder and its files."""
    return path.replace("/", "\\") if WINDOWS else path
