"""The tab that gathers examples, and learns a model from them."""

from dataclasses import dataclass
from typing import Any

from napari.layers import Labels, Shapes
from qtpy.QtWidgets import QCheckBox, QListWidget, QSpinBox, QWidget

from . import output
from .choice import LayerChoice
from .drawing import Drawing
from .find_tab import FindTab
from .forms import add_row, beside, button, form_at_top, paragraph, show_row
from .inputs import Inputs
from .lesson import Example, Learning
from .result import result_of
from .runner import Runner
from .source import Source

GUIDE = "Correct the objects of an image, or of a region of it, and press Learn. Then press Run again."


@dataclass(frozen=True)
class Entry:
    """The layers of an example. They are read at each Learn, and keep their data when they are closed."""

    image: Any
    source: Source
    labels: Any
    region: Any
    through: bool

    def __str__(self) -> str:
        return f"{self.image.name}: {self.labels.name}" + ("" if self.region is None else f", in {self.region.name}")

    def read(self) -> Example:
        region = None if self.region is None else Drawing.of(self.region, self.source)
        labels = Drawing.of(self.labels, self.source)
        labels.require_axes(self.source)
        return Example(self.source, labels, region, "Z" * self.through)


class LearnTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, find: FindTab, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._inputs, self._find, self._runner = viewer, inputs, find, runner
        self._entries: list[Entry] = []
        """One for each image."""
        self._untouched: Any = None
        """The result that was last offered, until something is corrected."""
        self.labels = LayerChoice(viewer, (Labels, Shapes), "none")
        self.region = LayerChoice(viewer, (Shapes, Labels), "whole image")
        self.draw = button("Draw", self._draw, "Add a Shapes layer, ready for a rectangle")
        self.through = QCheckBox("Through all slices")
        self.examples, self.steps = QListWidget(), QSpinBox()
        self.examples.setFixedHeight(72)
        self.steps.setRange(0, 100_000)
        self.steps.setSingleStep(100)
        self.steps.setSpecialValueText("auto")
        self.add = button("Add example", self._add, "Keep this image and its labels, and go on to another image")
        self.remove = button("Remove", self._remove, "Take the selected example off the list")
        self.learn = button("Learn", self._learn, "Learn from this image and the listed examples, going on from Model")

        form = self._form = form_at_top(self)
        form.addRow(paragraph(GUIDE))
        add_row(form, "Labels", self.labels, "The true objects of the image: a corrected result, or any drawn ones.")
        tooltip = "Where every object is labelled. The rest is not learned from."
        add_row(form, "Region", beside(self.region, self.draw), tooltip)
        add_row(form, "", self.through, "Otherwise the region marks only the slices on which it was drawn.")
        add_row(form, "Examples", self.examples, "Each image is listed once. Later corrections to its labels count.")
        form.addRow("", beside(self.add, self.remove))
        add_row(form, "Steps", self.steps, "How long to learn. Stop keeps what was learned so far.")
        form.addRow(self.learn)

        inputs.image.changed.connect(self._on_image)
        for signal in (inputs.axes.textChanged, self.region.changed, self.examples.currentRowChanged, runner.changed):
            signal.connect(self._enable)
        self._enable()

    def offer(self, layer: Any, corrected: bool) -> None:
        """Chooses a result as the labels. One that nobody has corrected does not displace the user's own work."""
        result, image = result_of(layer), self._inputs.image.layer
        is_free = self.labels.layer in (None, self._untouched) and self._entry(image) is None
        if result is not None and result.image == image and (corrected or is_free):
            self._untouched = None if corrected else layer
            self.labels.choose(layer)

    def _entry(self, image: Any) -> Entry | None:
        return next((entry for entry in self._entries if entry.image == image), None)

    def _on_image(self) -> None:
        """Labels belong to one image, and would teach nonsense on the next."""
        image = self._inputs.image.layer
        entry = self._entry(image)
        results = [layer for layer in self._viewer.layers if (found := result_of(layer)) and found.image == image]
        self.labels.choose(results[-1] if results and entry is None else None)
        self.region.choose(None)
        if entry is not None:
            self.labels.choose(entry.labels)
            self.region.choose(entry.region)
            self.through.setChecked(entry.through)

    def _draw(self, *_: object) -> None:
        try:
            self._inputs.source()
        except ValueError as error:
            return self._runner.fail(error)
        self.region.choose(output.add_region(self._viewer, self._inputs.image.layer, "labelled region", "yellow"))

    def _add(self, *_: object) -> None:
        try:
            self._keep()
        except ValueError as error:
            self._runner.fail(error)

    def _keep(self) -> None:
        image, source = self._inputs.image.layer, self._inputs.source()
        if self.labels.layer is None:
            raise ValueError("labels: press Run and correct the result, or choose a Labels or Shapes layer")
        if self.labels.layer in (image, self.region.layer):
            raise ValueError(f"labels: {self.labels.layer.name} cannot be the image or the region too")
        entry = Entry(image, source, self.labels.layer, self.region.layer, self.through.isChecked())
        self._entries = [*(other for other in self._entries if other.image != image), entry]
        self._list()

    def _remove(self, *_: object) -> None:
        if self._entries.pop(self.examples.currentRow()).image == self._inputs.image.layer:
            self.labels.choose(None)
        self._list()

    def _list(self) -> None:
        self.examples.clear()
        self.examples.addItems(map(str, self._entries))

    def _learn(self, *_: object) -> None:
        try:
            if self.labels.layer is not None or not self._entries:
                self._keep()
            examples = [entry.read() for entry in self._entries]
        except (ValueError, MemoryError) as error:
            return self._runner.fail(error)
        self._runner.start(Learning(examples, self.steps.value() or None, self._find.learning_options()), self._show)

    def _show(self, task: Learning) -> None:
        model = task.model
        if model is None or model.learning is None or not model.learning.steps:
            return self._runner.status.setText("Stopped before anything was learned")
        lines = [model.learning.summary, *model.learning.notes]
        if model.channels is not None and model != task.options["model"]:
            self._find.use(model)
            lines.append("Press Run to use the new model.")
        self._runner.status.setText("\n".join(lines))

    def _enable(self, *_: object) -> None:
        self.learn.setEnabled(self._runner.task is None)
        self.remove.setEnabled(self.examples.currentRow() >= 0)
        show_row(self._form, self.through, self._inputs.is_stack and self.region.layer is not None)
