"""Runs the library so that Python stays responsive.

Python handles Ctrl-C only between its own instructions, and an exception cannot cross a C callback. So the library
is called from a second thread, while the caller waits in Python, passes on the progress and cancels if need be.
"""

import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from numpy.typing import ArrayLike

from . import _native
from ._native import Handle, lib
from ._results import Progress, from_struct

_POLL_SECONDS = 0.05

Value = TypeVar("Value")


def run(
    call: Callable[[Handle], Value],
    progress: Callable[[Progress], object] | None = None,
    cancel: threading.Event | None = None,
    start: ArrayLike | None = None,
) -> Value:
    """Returns `call(control)`, where `control` is the handle by which the library reports progress and is stopped."""
    messages: queue.SimpleQueue[Progress | tuple[Value] | BaseException] = queue.SimpleQueue()

    def on_progress(state: Any, _: object) -> int:
        messages.put(from_struct(Progress, _native.copied(state.contents)))
        return 0

    def work() -> None:
        try:
            callback = _native.ProgressCallback(on_progress)
            if progress is not None:
                lib.convexcut_control_set_progress(control, callback, None)
            messages.put((call(control),))
        except BaseException as error:  # noqa: BLE001 (the caller raises it)
            messages.put(error)

    def pass_on_cancel() -> None:
        if cancel is not None and cancel.is_set():
            lib.convexcut_control_cancel(control)

    control = lib.convexcut_control_new()
    if start is not None:
        lib.convexcut_control_set_start(control, _native.array("start", start))
    pass_on_cancel()
    worker = threading.Thread(target=work, name="convexcut")
    try:
        worker.start()
        while True:
            pass_on_cancel()
            try:
                item = messages.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if isinstance(item, tuple):
                return item[0]
            if isinstance(item, BaseException):
                raise item
            if progress is not None:
                progress(item)
    finally:
        lib.convexcut_control_cancel(control)
        # The worker holds all that the library uses, so a second Ctrl-C may safely end this wait.
        if worker.is_alive():
            worker.join()
