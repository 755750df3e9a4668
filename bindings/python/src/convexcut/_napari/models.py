"""The field for the option `model`. Every model that was learned or loaded stays in its list."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QHBoxLayout, QWidget

from .._model import Model
from .forms import Signal, button, short_list

FILTER = "convexcut models (*.model);;All files (*)"


class ModelChoice(QWidget):
    failed = Signal(Exception)

    def __init__(self) -> None:
        super().__init__()
        self._models: list[Model | None] = [None]
        self._learned = 0
        self.choice = short_list()
        self.choice.addItem("built-in")
        self.load = button("Load…", self._load, "Open a model that was saved here, in Fiji or by the command")
        self.save = button("Save…", self._save, "Save this model to a file, for another day or another program")
        row = QHBoxLayout(self)
        row.setContentsMargins(0, 0, 0, 0)
        for widget in (self.choice, self.load, self.save):
            row.addWidget(widget, int(widget is self.choice))
        self.choice.currentIndexChanged.connect(self._enable)
        self._enable()

    def value(self) -> Model | None:
        return self._models[self.choice.currentIndex()]

    def add(self, model: Model) -> None:
        """Adds a model to the list, unless it is there already, and chooses it."""
        if model not in self._models:
            self._models.append(model)
            self.choice.addItem("")
        index = self._models.index(model)
        self._models[index] = model
        self._learned += model.learning is not None
        title = Path(model.name).stem if model.learning is None else f"unsaved {self._learned}"
        self.choice.setItemText(index, title)
        self.choice.setItemData(index, str(model.learning or model.name), Qt.ItemDataRole.ToolTipRole)
        self.choice.setCurrentIndex(index)

    def _load(self, *_: object) -> None:
        path, _filter = QFileDialog.getOpenFileName(self, "Load a model", "", FILTER)
        try:
            if path:
                self.add(Model.load(path))
        except (OSError, ValueError, MemoryError) as error:
            self.failed.emit(error)

    def unsaved(self) -> dict[str, Model]:
        """The learned models that no file holds, by their titles."""
        learned = ((at, model) for at, model in enumerate(self._models) if model and model.learning is not None)
        return {self.choice.itemText(at): model for at, model in learned}

    def save_as(self, model: Model) -> bool:
        """Asks for a file, and writes the model. False if none was chosen."""
        path, _filter = QFileDialog.getSaveFileName(self, "Save the model", "learned.model", FILTER)
        if path:
            model.save(path)
            self.add(Model.load(path))
        return bool(path)

    def _save(self, *_: object) -> None:
        try:
            if (model := self.value()) is not None:
                self.save_as(model)
        except (OSError, ValueError) as error:
            self.failed.emit(error)

    def _enable(self, *_: object) -> None:
        self.save.setEnabled(self.value() is not None)
