"""Watches a running command, and the files that it may change."""

import os
import time
from pathlib import Path

import pytest
from platforms import ARM

linux = pytest.mark.skipif(not os.path.exists("/proc/self/limits"), reason="needs Linux")


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def wait_until(condition):
    deadline = time.monotonic() + (1200 if ARM else 60)
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.001)


def catches_ctrl_c(child):
    """The handler's thread tells, where the mask of signals would be that of an emulator."""
    try:
        return any(name.read_text() == "ctrl-c\n" for name in Path(f"/proc/{child.pid}/task").glob("*/comm"))
    except (FileNotFoundError, ProcessLookupError):
        return False
