"""The dock widget: the form, the buttons, and the life of a job."""

from collections.abc import Callable
from typing import Any

import napari
from napari.utils.notifications import show_error
from qtpy.QtCore import QCoreApplication, QEvent, Qt, QTimer
from qtpy.QtWidgets import QFrame, QHBoxLayout, QLabel, QProgressBar, QPushButton, QScrollArea, QVBoxLayout, QWidget

from . import output
from .inputs import Inputs
from .job import Job

PROOF_GAP = 0.02
"""What Prove aims for while the option `gap` is automatic."""


class ConvexCutWidget(QWidget):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__()
        self._viewer: Any = napari_viewer
        self._running: Job | None = None
        self._last: Job | None = None
        """The job whose result shows."""
        self._image: Any = None
        """The layer of those jobs."""
        self._is_preview = False
        self._drafts: list[Any] = []
        """The layers of the last result, for as long as nobody has painted in them."""

        self.inputs = Inputs(napari_viewer)
        scroll = QScrollArea()
        scroll.setWidget(self.inputs)
        scroll.setWidgetResizable(True)
        scroll.setFrameShape(QFrame.Shape.NoFrame)
        scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        scroll.setMinimumSize(340, 280)
        buttons = QHBoxLayout()

        def button(title: str, action: Callable[..., None], tooltip: str) -> QPushButton:
            made = QPushButton(title)
            made.setToolTip(tooltip)
            made.clicked.connect(action)
            buttons.addWidget(made)
            return made

        self.preview = button("Preview", self._preview, "Segment what is in view, in the current frame")
        self.run = button("Run", self._run, "Segment the whole layer")
        self.prove = button("Prove", self._prove, f"Improve the last result to the gap, or to {PROOF_GAP:.0%}")
        self.stop = button("Stop", self._stop, "Stop, and keep the best result so far")
        self.bar, self.status = QProgressBar(), QLabel()
        self.status.setWordWrap(True)
        self.status.setTextFormat(Qt.TextFormat.PlainText)
        layout = QVBoxLayout(self)
        layout.addLayout(buttons)
        layout.addWidget(self.bar)
        layout.addWidget(self.status)
        layout.addWidget(scroll, 1)

        self._timer = QTimer(self)
        self._timer.setInterval(50)
        self._timer.timeout.connect(self._poll)
        self._viewer.layers.events.removed.connect(self._on_removed)
        self._enable()

    def changeEvent(self, event: Any) -> None:
        # Closing the dock does not destroy the widget: napari only takes it out.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self._stop()
        super().changeEvent(event)

    def _preview(self, *_: object) -> None:
        self._begin(preview=True)

    def _run(self, *_: object) -> None:
        self._begin(preview=False)

    def _begin(self, preview: bool) -> None:
        try:
            source = self.inputs.source(preview)
            strokes = self.inputs.strokes(source)
        except ValueError as error:
            return self._fail(error)
        if not self._is_preview:
            self._drafts = []
        self._image, self._is_preview, self._last = self.inputs.image.layer, preview, None
        self._start(Job(source if strokes is None else strokes.widen(source), self.inputs.fields.values(), strokes))

    def _prove(self, *_: object) -> None:
        assert self._last is not None
        values = self.inputs.fields.values()
        options = {"gap": values["gap"] or PROOF_GAP, "time_limit": values["time_limit"], "threads": values["threads"]}
        self._start(Job(self._last.source, options, self._last.strokes, self._last.results))

    def _stop(self, *_: object) -> None:
        if self._running is not None:
            self._running.cancel.set()

    def _start(self, job: Job) -> None:
        # Python waits for the thread at exit, so it must not outlive the window.
        application: Any = QCoreApplication.instance()
        cancel = job.cancel
        for signal in (self.destroyed, application.aboutToQuit):
            signal.connect(lambda *_: cancel.set())
        self._running = job
        self.bar.setValue(0)
        self.status.setText("Reading…")
        self._enable()
        self._timer.start()
        job.start()

    def _poll(self) -> None:
        job = self._running
        assert job is not None
        if job.is_alive():
            if job.progress is not None:
                done, state = job.progress
                self.bar.setValue(round(100 * done))
                self.status.setText(output.state(state.stage, state.energy, state.gap))
            return
        self._timer.stop()
        self._running = None
        try:
            if self._image is None:
                self.status.setText("Stopped: the layer was deleted")
                return
            # The frames before a failure are kept.
            if job.results:
                self._show(job)
            if job.error is not None:
                self._fail(job.error)
        finally:
            self._enable()

    def _show(self, job: Job) -> None:
        made = output.layers(job, self._image, "preview" if self._is_preview else "objects")
        layers = self._viewer.layers
        for draft in self._drafts:
            if draft in layers:
                layers.remove(draft)
        for layer in made:
            self._viewer.add_layer(layer).events.paint.connect(self._keep_drafts)
        self._last, self._drafts = job, made
        self.status.setText(output.summary(job))

    def _keep_drafts(self, event: Any) -> None:
        if event.source in self._drafts:
            self._drafts = []

    def _fail(self, error: Exception) -> None:
        message = str(error) or type(error).__name__
        self.status.setText(message)
        show_error(f"convexcut: {message}")

    def _on_removed(self, event: Any) -> None:
        if event.value == self._image:
            self._stop()
            self._image = self._last = None
            self._enable()

    def _enable(self) -> None:
        idle = self._running is None
        for widget in (self.preview, self.run):
            widget.setEnabled(idle)
        self.prove.setEnabled(idle and self._last is not None)
        self.stop.setEnabled(not idle)
        self.bar.setVisible(not idle)
