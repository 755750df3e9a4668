"""Work on a second thread.

The thread touches neither Qt nor a layer. The widget polls it, so that either may go away at any time.
"""

import threading


class Task(threading.Thread):
    def __init__(self) -> None:
        super().__init__(name="convexcut-napari")
        self.cancel = threading.Event()
        self.progress = (0.0, "Reading…")
        """The share that is done, and a line on what is going on."""
        self.error: Exception | None = None

    def run(self) -> None:
        try:
            self.work()
        except Exception as error:  # noqa: BLE001 (the widget reports it)
            self.error = error

    def work(self) -> None:
        raise NotImplementedError
