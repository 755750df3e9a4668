"""Watches a running command, and the files that it may change."""

import contextlib
import os
import signal
import subprocess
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


def processor_seconds(child):
    """How long a process has computed. Unlike the clock, this stands still while other programs hold it up."""
    after_name = Path(f"/proc/{child.pid}/stat").read_text().rpartition(")")[2].split()
    user_ticks = int(after_name[11])
    return user_ticks / os.sysconf("SC_CLK_TCK")


def interrupt_when_the_bar_shows(words, arguments, folder):
    """Runs a command on a terminal, and presses Ctrl-C at these words. Returns its status and standard output."""
    ours, theirs = os.openpty()
    environment = {**os.environ, "TERM": "xterm"}
    with subprocess.Popen(arguments, cwd=folder, stderr=theirs, stdout=subprocess.PIPE, env=environment) as child:
        os.close(theirs)
        shown = b""
        while words not in shown:
            shown += os.read(ours, 4096)
        child.send_signal(signal.SIGINT)
        # A terminal that nobody reads would block the command. Linux reports its end as an error.
        with contextlib.suppress(OSError):
            while os.read(ours, 4096):
                pass
        said = child.communicate(timeout=60)[0].decode()
    os.close(ours)
    return child.returncode, said
