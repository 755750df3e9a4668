"""The dock widget: the buttons that segment, and the tabs below them."""

from typing import Any

import napari
from qtpy.QtCore import QEvent
from qtpy.QtWidgets import QTabWidget, QVBoxLayout, QWidget
from superqt import QCollapsible

from .._analysis import Analysis
from .._native import ALL_FRAMES
from . import tiled
from .correct_tab import CorrectTab
from .find_tab import FindTab
from .folder_tab import FolderTab
from .forms import beside, button, paragraph, scrolling
from .inputs import Inputs
from .learn_tab import LearnTab
from .measure_tab import MeasureTab
from .pixels import LayerPixels
from .result import Result, make_layers, owner_of, result_of
from .runner import Runner
from .table_view import TableView
from .task import Task
from .unsaved import UnsavedWork

TABS = ("Find", "Correct", "Learn", "Measure", "Folder")
PROOF_GAP = 0.02
"""The gap that Prove aims for if the field "Gap to prove" is empty."""
PROOF_HELP = (
    "Energy is how badly the outlines fit the image: lower is better. The gap is the most by which any other convex "
    "outlines could fit better. Neither says that these are the objects you mean, and both leave out your corrections."
)


class ConvexCutWidget(QWidget):
    def __init__(self, napari_viewer: "napari.viewer.Viewer") -> None:
        super().__init__()
        self._viewer: Any = napari_viewer
        self._last: Result | None = None
        """The latest result, from which Prove goes on."""
        self._image: Any = None
        """The image layer of the latest result, or of the run in progress."""
        self._segmenting: Task | None = None
        self._unsaved: UnsavedWork | None = None
        self._is_preview = False
        self._drafts: list[Any] = []
        """The layers of the last result, for as long as nobody has corrected them."""

        self.runner, self.inputs = Runner(), Inputs(napari_viewer)
        self.table = TableView()
        self.find_tab = FindTab(napari_viewer, self.inputs, self.runner)
        self.learn_tab = LearnTab(napari_viewer, self.inputs, self.find_tab, self.runner)
        self.correct_tab = CorrectTab(napari_viewer, self.runner)
        self.measure_tab = MeasureTab(napari_viewer, self.inputs, self.find_tab, self.runner, self.table)
        self.folder_tab = FolderTab(napari_viewer, self.inputs, self.find_tab, self.runner, self.table)
        self.tabs = QTabWidget()
        tabs = (self.find_tab, self.correct_tab, self.learn_tab, self.measure_tab, self.folder_tab)
        for title, tab in zip(TABS, tabs, strict=True):
            self.tabs.addTab(page := scrolling(tab), title)
            page.setMinimumSize(360, 200)

        self.preview = button("Preview", self._preview, "Segment what is in view, in the current frame")
        self.run = button("Run", self._run, "Segment the whole layer")
        self.prove = button(
            "Prove",
            self._prove,
            f"Improve the last result until its gap is below Gap to prove ({PROOF_GAP:.0%} if empty)",
        )
        self.stop = button("Stop", self.runner.stop, "Stop, and keep the best result so far")
        self.proof, self.folded_proof = paragraph(), QCollapsible("Proof")
        for part in (self.proof, paragraph(PROOF_HELP), self.prove):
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

    def showEvent(self, event: Any) -> None:
        self._unsaved = UnsavedWork.of(self._viewer, self)
        if self._unsaved is not None:
            self._unsaved.models = self.find_tab.fields.models
        super().showEvent(event)

    def changeEvent(self, event: Any) -> None:
        # Closing the dock does not destroy the widget: napari only takes it out.
        if event.type() == QEvent.Type.ParentChange:
            self.correct_tab.listen(self.parent() is not None)
            if self.parent() is None:
                self.runner.stop()
                if self._unsaved is not None:
                    self._unsaved.release_models()
        super().changeEvent(event)

    def _preview(self, *_: object) -> None:
        self._begin(preview=True)

    def _run(self, *_: object) -> None:
        self._begin(preview=False)

    def _begin(self, preview: bool) -> None:
        with self.runner.reporting():
            pixels = self.find_tab.pixels(preview)
            # The automatic level is a coarser one only for a preview. Tiles choose their own by the objects' size.
            is_large = not preview and pixels.level > 0 and self.inputs.level.currentIndex() == 0
            pixels = self.find_tab.pixels(level=0) if is_large else pixels
            analysis = self.find_tab.analysis(pixels, preview)
            if is_large or (not preview and tiled.needs_tiles(analysis)):
                return self._segment_in_tiles(analysis, pixels, self.inputs.image.layer)
            if not self._is_preview:
                self._drafts = []
            self._image, self._is_preview, self._last = self.inputs.image.layer, preview, None
            self.proof.clear()
            self._segment(analysis, pixels)

    def _prove(self, *_: object) -> None:
        assert self._last is not None
        values = self.find_tab.fields.values()
        limits = {name: values[name] or "auto" for name in ("time_limit", "threads")}
        with self.runner.reporting():
            # The copy leaves the last result as it is, with its corrections, whatever becomes of this run.
            self._segment(self._last.analysis.copy().set(gap=values["gap"] or PROOF_GAP, **limits), self._last.pixels)

    def _segment(self, analysis: Analysis, pixels: LayerPixels) -> None:
        def work(task: Task) -> None:
            analysis.segment(task.follow, task.cancel)
            # The library keeps the tables, so the window does not freeze while the features are filled in.
            for layer in {"objects", "spots"}.intersection(analysis.info.layers):
                analysis.table(ALL_FRAMES, layer=layer)

        self._segmenting = Task(work)
        self.runner.start(self._segmenting, lambda task: self._show(analysis, pixels, task))

    def _segment_in_tiles(self, analysis: Analysis, pixels: LayerPixels, image: Any) -> None:
        def show(task: Task) -> None:
            self._segmenting = None
            if task.cancel.is_set() and task.value is None:
                task.error = None
                self.runner.status.setText("Stopped. To go on from the finished tiles, Run again with the same file.")
            elif task.value is not None:
                for layer in task.value.layers(pixels, image):
                    self._viewer.add_layer(layer)
                self.runner.status.setText(task.value.message())

        if (path := tiled.ask_for_file(self, image.name)) is not None:
            self._image, self._last, self._drafts = image, None, []
            self.proof.clear()
            self._segmenting = Task(lambda task: tiled.TiledResult(analysis, path, task))
            self.runner.start(self._segmenting, show)

    def _show(self, analysis: Analysis, pixels: LayerPixels, task: Task) -> None:
        """Adds the layers of a run, also if it has reached only some of the frames."""
        self._segmenting, earlier, layers = None, self._last, self._viewer.layers
        if self._image is None:
            return self.runner.status.setText("Stopped: the layer was deleted")
        if not analysis.info.segmented:
            stopped = ["Stopped before anything was segmented"] if task.cancel.is_set() else analysis.notes()
            return self.runner.status.setText("\n".join(stopped))
        made = make_layers(analysis, pixels, self._image, self._is_preview)
        # An unfinished run may be worse than the preview before it. Prove only ever improves its result.
        if earlier is not None or not (task.cancel.is_set() or task.error):
            for draft in self._drafts:
                if draft in layers:
                    layers.remove(draft)
        self.correct_tab.leave()
        for layer in layers:
            if (owner := owner_of(layer)) is not None and owner.image == self._image:
                layer.visible = False
        for layer in made:
            self._viewer.add_layer(layer).events.paint.connect(self._on_paint)
            self.correct_tab.attach(layer)
        self._last = result = result_of(made[-1])
        assert result is not None
        self._drafts = [] if result.history else made
        result.is_saved = earlier is not None and earlier.is_saved
        self.learn_tab.offer(made[-1], corrected=bool(result.history))
        self.measure_tab.labels.choose(made[-1])
        self._show_summary(result)
        self.proof.setText(_sentence(analysis.text("proof")))

    def _show_summary(self, result: Result) -> None:
        level = f" (at level {result.pixels.level})" if result.pixels.level else ""
        lines = [result.analysis.text("summary") + level, result.analysis.text("findings"), *result.analysis.notes()]
        self.runner.status.setText("\n".join(filter(None, lines)))

    def _on_paint(self, event: Any) -> None:
        self._on_corrected(event.source)

    def _on_clicked(self, result: Result) -> None:
        self._on_corrected(result.layer)
        if self.runner.task is None:
            self._show_summary(result)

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
            if self._segmenting is not None:
                self.runner.stop()
            self._image = self._last = None
            self._enable()

    def _enable(self) -> None:
        idle = self.runner.task is None
        for widget in (self.preview, self.run):
            widget.setEnabled(idle)
        self.prove.setEnabled(idle and self._last is not None)
        self.stop.setEnabled(not idle)


def _sentence(text: str) -> str:
    return text[:1].upper() + text[1:]
