"""Runs one task at a time, and tells the user how it goes."""

import weakref
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from napari.utils.notifications import show_error
from qtpy.QtCore import QCoreApplication, Qt, QTimer
from qtpy.QtWidgets import QProgressBar, QVBoxLayout, QWidget

from .forms import Signal, paragraph, scrolling
from .task import Task

LINES = 5
"""How many lines of a message show without scrolling."""


class Runner(QWidget):
    changed = Signal()
    """A task began or ended."""

    def __init__(self) -> None:
        super().__init__()
        self.task: Task | None = None
        self._finish: Any = None
        self.bar, self.status = QProgressBar(), paragraph()
        self.bar.hide()
        layout = QVBoxLayout(self)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addWidget(self.bar)
        layout.addWidget(scrolling(self.status))
        # The height is fixed, so that no button moves as the message changes.
        self.setFixedHeight(LINES * self.fontMetrics().lineSpacing())
        self.status.setAlignment(Qt.AlignmentFlag.AlignTop)
        self.status.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._timer = QTimer(self)
        self._timer.setInterval(50)
        self._timer.timeout.connect(self._poll)

    def start(self, task: Task, finish: Callable[[Task], None]) -> None:
        """`finish` is called once the task has ended, even by an error, so that what it had done is kept."""
        # Python waits for the thread at exit, so it must not outlive the window.
        application: Any = QCoreApplication.instance()
        # A strong reference would keep what the task has made for as long as the application lives.
        weak = weakref.ref(task)

        def abandon(*_: object) -> None:
            if (own := weak()) is not None:
                own.abandon()

        for signal in (self.destroyed, application.aboutToQuit):
            signal.connect(abandon)
        self.task, self._finish, task.is_awaited = task, finish, True
        self._show(task)
        self.bar.show()
        self.changed.emit()
        self._timer.start()
        task.start()

    def stop(self, *_: object) -> None:
        if self.task is not None:
            self.task.cancel.set()

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Shows the user an error that their input has caused, and skips the rest of the block."""
        try:
            yield
        except (ValueError, MemoryError, OSError) as error:
            self.fail(error)

    def fail(self, error: Exception) -> None:
        message = str(error) or type(error).__name__
        self.status.setText(message)
        show_error(f"convexcut: {message}")

    def _show(self, task: Task) -> None:
        done, text = task.progress
        self.bar.setValue(round(100 * done))
        self.status.setText(text)

    def _poll(self) -> None:
        task, finish = self.task, self._finish
        assert task is not None
        if task.is_alive():
            return self._show(task)
        self._timer.stop()
        self.task = self._finish = None
        task.is_awaited = False
        self.bar.hide()
        try:
            with self.reporting():
                finish(task)
            if task.error is not None:
                self.fail(task.error)
        finally:
            self.changed.emit()
