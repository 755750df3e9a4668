"""The tab Learn, which gathers examples and learns a model from them."""

from dataclasses import dataclass
from typing import Any

from napari.layers import Labels, Shapes
from qtpy.QtWidgets import QCheckBox, QListWidget, QSpinBox, QWidget

from .._analysis import Analysis
from .._learn import Lesson
from .._model import Model
from .._options import ROLES, pack
from . import drawing, output
from .choice import LayerChoice
from .fields import TERMS
from .find_tab import FindTab
from .forms import add_row, beside, button, form_at_top, paragraph, show_row
from .inputs import Inputs
from .pixels import LayerPixels
from .result import result_of
from .runner import Runner
from .task import Task

GUIDE = "Correct the objects of an image, or of a region of it, and press Learn. Then press Run again."


@dataclass(frozen=True)
class Example:
    """The layers of an example. They are read at each Learn, and keep their data when they are closed."""

    image: Any
    pixels: LayerPixels
    channel: int | str
    roles: dict[str, str]
    """The channels of the nuclei, cells and spots, by their numbers in `pixels`."""
    labels: Any
    region: Any
    through: bool

    def __str__(self) -> str:
        return f"{self.image.name}: {self.labels.name}" + ("" if self.region is None else f", in {self.region.name}")

    def analysis(self, options: dict[str, Any]) -> Analysis:
        analysis = Analysis(self.pixels.source(), options | self.roles, terms=TERMS, channel=self.channel)
        labels = drawing.drawn(self.labels, self.pixels)
        if isinstance(self.labels, Shapes):
            labels.set(link_from=1)
        elif (covered := drawing.covered(self.labels, self.pixels)) is not None:
            analysis.attach("region", covered)
        if self.region is not None:
            analysis.attach("region", drawing.drawn(self.region, self.pixels, "Z" * self.through))
        return analysis.attach("labels", labels)


class LearnTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, find: FindTab, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._inputs, self._find, self._runner = viewer, inputs, find, runner
        self._examples: list[Example] = []
        """There is at most one example for each image."""
        self._untouched: Any = None
        """The result that Labels was last set to, for as long as nobody has corrected it."""
        self.labels = LayerChoice(viewer, (Labels, Shapes), "none")
        self.region = LayerChoice(viewer, (Shapes, Labels), "whole image")
        self.draw = button("Draw", self._draw, "Add a Shapes layer, and draw a rectangle in it")
        self.through = QCheckBox("Through all slices")
        self.examples, self.steps = QListWidget(), QSpinBox()
        self.examples.setFixedHeight(72)
        self.steps.setRange(0, 100_000)
        self.steps.setSingleStep(100)
        self.steps.setSpecialValueText("auto")
        self.add = button("Add example", self._add, "Keep this image and its labels, and go on to another image")
        self.remove = button("Remove", self._remove, "Take the selected example off the list")
        self.learn = button(
            "Learn", self._learn, "Train the chosen Model further on this image and the listed examples"
        )

        form = self._form = form_at_top(self)
        form.addRow(paragraph(GUIDE))
        add_row(
            form, "Labels", self.labels, "The right objects: a result that you have corrected, or your own drawing."
        )
        tooltip = "The part of the image in which every object is labelled. The rest is left out of the learning."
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
        """Chooses a result as the labels. An uncorrected result never takes the place of the user's own labels."""
        result, image = result_of(layer), self._inputs.image.layer
        is_free = self.labels.layer in (None, self._untouched) and self._example_of(image) is None
        if result is not None and result.image == image and (corrected or is_free):
            self._untouched = None if corrected else layer
            self.labels.choose(layer)

    def _example_of(self, image: Any) -> Example | None:
        return next((example for example in self._examples if example.image == image), None)

    def _on_image(self) -> None:
        """Labels belong to one image, and would teach nonsense on the next."""
        image = self._inputs.image.layer
        example = self._example_of(image)
        results = [layer for layer in self._viewer.layers if (found := result_of(layer)) and found.image == image]
        self.labels.choose(results[-1] if results and example is None else None)
        self.region.choose(None)
        if example is not None:
            self.labels.choose(example.labels)
            self.region.choose(example.region)
            self.through.setChecked(example.through)

    def _draw(self, *_: object) -> None:
        with self._runner.reporting():
            self._inputs.pixels()
            self.region.choose(output.add_region(self._viewer, self._inputs.image.layer, "labelled region", "yellow"))

    def _add(self, *_: object) -> None:
        with self._runner.reporting():
            self._keep()

    def _keep(self) -> None:
        image, pixels, channel = self._inputs.image.layer, self._find.pixels(), self._inputs.channel_setting
        if self.labels.layer is None:
            raise ValueError("labels: press Run and correct the result, or choose a Labels or Shapes layer")
        if self.labels.layer in (image, self.region.layer):
            raise ValueError(f"labels: {self.labels.layer.name} cannot be the image or the region too")
        roles = {role: self._find.fields.values().get(role, "") for role in ROLES}
        drawn = self.labels.layer, self.region.layer, self.through.isChecked()
        example = Example(image, pixels, channel, roles, *drawn)
        self._examples = [*(other for other in self._examples if other.image != image), example]
        self._list()

    def _remove(self, *_: object) -> None:
        if self._examples.pop(self.examples.currentRow()).image == self._inputs.image.layer:
            self.labels.choose(None)
        self._list()

    def _list(self) -> None:
        self.examples.clear()
        self.examples.addItems(map(str, self._examples))

    def _learn(self, *_: object) -> None:
        def work(task: Task) -> Model | None:
            for name, analysis in analyses:
                if task.cancel.is_set():
                    return None
                try:
                    lesson.add(analysis)
                except ValueError as error:
                    raise ValueError(f"{name}: {error}") from None
            return lesson.learn(pack(options), task.follow, task.cancel)

        with self._runner.reporting():
            if self.labels.layer is not None or not self._examples:
                self._keep()
            options, lesson = self._find.learning_options(), Lesson(self.steps.value() or None)
            analyses = [(example.labels.name, example.analysis(options)) for example in self._examples]
            self._runner.start(Task(work), lambda task: self._show(task.value, options["model"]))

    def _show(self, model: Model | None, earlier: Model | None) -> None:
        if model is None or model.learning is None or not model.learning.steps:
            return self._runner.status.setText("Stopped before anything was learned")
        lines = [model.learning.summary, *model.learning.notes]
        if model.channels is not None and model != earlier:
            self._find.use(model)
            lines.append("Press Run to use the new model.")
        self._runner.status.setText("\n".join(lines))

    def _enable(self, *_: object) -> None:
        self.learn.setEnabled(self._runner.task is None)
        self.remove.setEnabled(self.examples.currentRow() >= 0)
        show_row(self._form, self.through, self._inputs.is_stack and self.region.layer is not None)
