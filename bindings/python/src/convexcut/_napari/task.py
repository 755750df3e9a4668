"""Work on a second thread.

The thread touches neither Qt nor a layer. The widget polls it, so that either may go away at any time.
"""

import math
import threading
from collections.abc import Callable
from typing import Any

from .._results import Progress

STAGES = {
    "costs": "Looking at the image…",
    "search": "Finding the objects…",
    "proof": "Proving…",
    "objects": "Measuring…",
    "learning": "Learning…",
}


class Task(threading.Thread):
    def __init__(self, work: Callable[["Task"], Any], text: str = "Reading…") -> None:
        """`work` passes `follow` and `cancel` to the library. What it returns or raises is kept for the widget."""
        super().__init__(name="convexcut-napari")
        self._work, self.cancel = work, threading.Event()
        self.progress = (0.0, text)
        """The share that is done, and a line on what is going on."""
        self.value: Any = None
        self.error: Exception | None = None
        self.is_awaited = False
        """Whether the widget has yet to show the outcome. Until then, the layers lag behind the library."""

    def abandon(self) -> None:
        """Stops the work, whose outcome nobody will show."""
        self.is_awaited = False
        self.cancel.set()

    def run(self) -> None:
        try:
            self.value = self._work(self)
        except Exception as error:  # noqa: BLE001 (the widget reports it)
            self.error = error

    def follow(self, state: Progress) -> None:
        text = "Stopping…" if self.cancel.is_set() else STAGES.get(state.stage, "Working…")
        has_gap = state.stage == "proof" and math.isfinite(state.gap)
        self.progress = (state.fraction, f"{text} gap {state.gap:.2%}" if has_gap else text)
