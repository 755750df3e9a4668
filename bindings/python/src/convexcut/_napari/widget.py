"""The dock widget: the buttons that segment, and the tabs below them."""

from typing import Any

import napari
from qtpy.QtCore import QEvent, Qt
from qtpy.QtWidgets import QFrame, QScrollArea, QTabWidget, QVBoxLayout, QWidget
from superqt import QCollapsible

from . import words
from .correct_tab import CorrectTab
from .find_tab import FindTab
from .forms import beside, button, paragraph
from .inputs import Inputs
from .job import Job
from .learn_tab import LearnTab
from .measure_tab import MeasureTab
from .result import Result, make_layers, result_of
from .runner import Runner

TABS = ("Find", "Correct", "Learn", "Measure")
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
        """The layers of the last result, for as long as nobody has corrected them."""

        self.runner, self.inputs = Runner(), Inputs(napari_viewer)
        self.find_tab = FindTab(napari_viewer, self.inputs, self.runner)
        self.learn_tab = LearnTab(napari_viewer, self.inputs, self.find_tab, self.runner)
        self.correct_tab = CorrectTab(napari_viewer, self.runner)
        self.measure_tab = MeasureTab(napari_viewer, self.inputs, self.find_tab, self.runner)
        self.tabs = QTabWidget()
        tabs = (self.find_tab, self.correct_tab, self.learn_tab, self.measure_tab)
        for title, tab in zip(TABS, tabs, strict=True):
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
        self.tabs.currentChanged.connect(self._on_tab)
        self.correct_tab.wanted.connect(self._open_correct)
        self.correct_tab.corrected.connect(self._on_clicked)
        self._viewer.layers.events.removed.connect(self._on_removed)
        self._enable()

    def changeEvent(self, event: Any) -> None:
        # Closing the dock does not destroy the widget: napari only takes it out.
        if event.type() == QEvent.Type.ParentChange:
            self.correct_tab.listen(self.parent() is not None)
            if self.parent() is None:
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
            area = self.find_tab.area(source)
        except ValueError as error:
            return self.runner.fail(error)
        if not self._is_preview:
            self._drafts = []
        self._image, self._is_preview, self._last = self.inputs.image.layer, preview, None
        self.proof.clear()
        source = source if strokes is None else strokes.widen(source)
        self.runner.start(Job(source, self.find_tab.fields.values(), strokes, area), self._show)

    def _prove(self, *_: object) -> None:
        def show(job: Job) -> None:
            """The clicks on the last result are made on the new one too."""
            edits = [
                edit for it in self._viewer.layers if (own := result_of(it)) and own.job is last for edit in own.edits
            ]
            self._show(job)
            if edits and self._last is job and (result := result_of(self._drafts[-1])):
                self.correct_tab.replay(result, edits)
                self.runner.status.setText(f"{self.runner.status.text()}\n{self.correct_tab.said.text()}")

        last = self._last
        assert last is not None
        values = self.find_tab.fields.values()
        options = {"gap": values["gap"] or PROOF_GAP, "time_limit": values["time_limit"], "threads": values["threads"]}
        self.runner.start(Job(last.source, options, last.strokes, last.area, last), show)

    def _show(self, job: Job) -> None:
        if self._image is None:
            return self.runner.status.setText("Stopped: the layer was deleted")
        # The frames before a failure are kept.
        if not job.results:
            return
        made = make_layers(job, self._image, "preview" if self._is_preview else "objects")
        layers = self._viewer.layers
        for draft in self._drafts:
            if draft in layers:
                layers.remove(draft)
        for layer in made:
            self._viewer.add_layer(layer).events.paint.connect(self._on_paint)
        self._last, self._drafts = job, made
        self.correct_tab.attach(made[-1])
        self.learn_tab.offer(made[-1], corrected=False)
        self.measure_tab.labels.choose(made[-1])
        self.runner.status.setText(words.summary(job, sum(result.report.objects for result in job.segmented)))
        self.proof.setText(words.proof(job))

    def _on_paint(self, event: Any) -> None:
        self._on_corrected(event.source)

    def _on_clicked(self, result: Result) -> None:
        self._on_corrected(result.layer)
        if self.runner.task is None:
            self.runner.status.setText(words.summary(result.job, result.count))

    def _on_corrected(self, layer: Any) -> None:
        if layer in self._drafts:
            self._drafts = []
        self.learn_tab.offer(layer, corrected=True)

    def _on_tab(self, index: int) -> None:
        if TABS[index] != "Correct":
            self.correct_tab.leave()

    def _open_correct(self) -> None:
        self.tabs.setCurrentIndex(TABS.index("Correct"))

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
