"""The dock widget: the buttons that segment, and the tabs below them."""

from typing import Any

import napari
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QTabWidget, QVBoxLayout, QWidget
from superqt import QCollapsible

from . import output, words
from .find_tab import FindTab
from .forms import beside, button, paragraph
from .inputs import Inputs
from .job import Job
from .learn_tab import LearnTab
from .runner import Runner

PROOF_GAP = 0.02
"""What Prove aims for while the option `gap` is automatic."""


class ConvexCutWidget(QWidget):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__()
        self._viewer: Any = napari_viewer
        self._last: Job | None = None
        """The job whose result shows."""
        self._image: Any = None
        """The layer of that job, or of the running one."""
        self._is_preview = False
        self._drafts: list[Any] = []
        """The layers of the last result, for as long as nobody has painted in them."""

        self.runner, self.inputs = Runner(), Inputs(napari_viewer)
        self.find_tab = FindTab(napari_viewer, self.inputs, self.runner)
        self.learn_tab = LearnTab(napari_viewer, self.inputs, self.find_tab, self.runner)
        self.tabs = QTabWidget()
        for title, tab in (("Find", self.find_tab), ("Learn", self.learn_tab)):
            self.tabs.addTab(_scrolling(tab), title)

        self.preview = button("Preview", self._preview, "Segment what is in view, in the current frame")
        self.run = button("Run", self._run, "Segment the whole layer")
        self.prove = button("Prove", self._prove, f"Improve the last result to the gap, or to {PROOF_GAP:.0%}")
        self.stop = button("Stop", self.runner.stop, "Stop, and keep the best result so far")
        self.proof, self.folded_proof = paragraph(), QCollapsible("Proof")
        for part in (self.proof, paragraph(words.PROOF_HELP), self.prove):
            self.folded_proof.addWidget(part)
        layout = QVBoxLayout(self)
        for row in (beside(self.preview, self.run, self.stop), self.runner, self.inputs):
            layout.addWidget(row)
        layout.addWidget(self.tabs, 1)
        layout.addWidget(self.folded_proof)

        self.runner.changed.connect(self._enable)
        self._viewer.layers.events.removed.connect(self._on_removed)
        self._enable()

    def changeEvent(self, event: Any) -> None:
        # Closing the dock does not destroy the widget: napari only takes it out.
        if event.type() == QEvent.Type.ParentChange and self.parent() is None:
            self.runner.stop()
        super().changeEvent(event)

    def _preview(self, *_: object) -> None:
        self._begin(preview=True)

    def _run(self, *_: object) -> None:
        self._begin(preview=False)

    def _begin(self, preview: bool) -> None:
        try:
            source = self.inputs.source(preview)
            strokes = self.find_tab.strokes(source)
        except ValueError as error:
            return self.runner.fail(error)
        if not self._is_preview:
            self._drafts = []
        self._image, self._is_preview, self._last = self.inputs.image.layer, preview, None
        self.proof.clear()
        job = Job(source if strokes is None else strokes.widen(source), self.find_tab.fields.values(), strokes)
        self.runner.start(job, self._show)

    def _prove(self, *_: object) -> None:
        assert self._last is not None
        values = self.find_tab.fields.values()
        options = {"gap": values["gap"] or PROOF_GAP, "time_limit": values["time_limit"], "threads": values["threads"]}
        self.runner.start(Job(self._last.source, options, self._last.strokes, self._last.results), self._show)

    def _show(self, job: Job) -> None:
        if self._image is None:
            return self.runner.status.setText("Stopped: the layer was deleted")
        # The frames before a failure are kept.
        if not job.results:
            return
        made = output.layers(job, self._image, "preview" if self._is_preview else "objects")
        layers = self._viewer.layers
        for draft in self._drafts:
            if draft in layers:
                layers.remove(draft)
        for layer in made:
            self._viewer.add_layer(layer).events.paint.connect(self._keep_drafts)
        self._last, self._drafts = job, made
        self.learn_tab.offer(self._image, made[-1])
        self.runner.status.setText(words.summary(job))
        self.proof.setText(words.proof(job))

    def _keep_drafts(self, event: Any) -> None:
        if event.source in self._drafts:
            self._drafts = []

    def _on_removed(self, event: Any) -> None:
        if event.value == self._image:
            if isinstance(self.runner.task, Job):
                self.runner.stop()
            self._image = self._last = None
            self._enable()

    def _enable(self) -> None:
        idle = self.runner.task is None
        for widget in (self.preview, self.run):
            widget.setEnabled(idle)
        self.prove.setEnabled(idle and self._last is not None)
        self.stop.setEnabled(not idle)


def _scrolling(tab: QWidget) -> QScrollArea:
    scroll = QScrollArea()
    scroll.setWidget(tab)
    scroll.setWidgetResizable(True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    scroll.setMinimumSize(360, 200)
    return scroll
