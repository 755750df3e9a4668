"""Runs the library so that Python stays responsive.

Python handles Ctrl-C only between its own instructions, and an exception cannot cross a C callback. So the library
is called from a second thread, while the caller waits in Python, passes on the progress and cancels if need be.
"""

import queue
import threading
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from . import _native
from ._native import Handle, lib
from ._results import Progress, copy_struct

_POLL_SECONDS = 0.05


def run(
    function: Callable[..., None],
    subject: Handle,
    options: Handle,
    start: ArrayLike | None = None,
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    kind: str = "result",
) -> Handle:
    """What `convexcut_segment`, `convexcut_solve` or `convexcut_learn` returns, which is a handle of this `kind`."""
    news: queue.SimpleQueue[Progress | Handle | Exception] = queue.SimpleQueue()

    def on_progress(state: Any, _: object) -> int:
        news.put(copy_struct(Progress, state.contents))
        return 0

    def work() -> None:
        try:
            callback = _native.ProgressCallback(on_progress)
            if progress is not None:
                lib.convexcut_control_set_progress(control, callback, None)
            news.put(Handle(kind, function, subject, options, control))
        except Exception as error:  # noqa: BLE001 (the caller raises it)
            news.put(error)

    def pass_on_cancel() -> None:
        if cancel is not None and cancel.is_set():
            lib.convexcut_control_cancel(control)

    control = Handle("control", lib.convexcut_control_new)
    if start is not None:
        lib.convexcut_control_set_start(control, _native.array("start", start))
    pass_on_cancel()
    worker = threading.Thread(target=work, name="convexcut")
    try:
        worker.start()
        while True:
            pass_on_cancel()
            try:
                item = news.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(item, Handle):
                return item
            if isinstance(item, Exception):
                raise item
            if progress is not None:
                progress(item)
    finally:
        lib.convexcut_control_cancel(control)
        # The worker holds all that the library uses, so a second Ctrl-C may safely end this wait.
        if worker.is_alive():
            worker.join()
