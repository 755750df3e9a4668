"""A small window that opens one of the images in a file, such as a stage position or a field of a plate."""

from pathlib import Path
from typing import Any

import napari
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QHBoxLayout, QLabel, QListWidget, QPushButton, QVBoxLayout, QWidget

from .._source import Source
from .reader import read

FAULTS = (OSError, ValueError, MemoryError)


def show(viewer: napari.Viewer) -> None:
    viewer.window.add_dock_widget(SeriesWidget(viewer), name="Open a series")


class SeriesWidget(QWidget):
    def __init__(self, napari_viewer: napari.Viewer) -> None:
        super().__init__()
        self._viewer, self._path = napari_viewer, ""
        self.message, self.series = QLabel("Choose a file that holds several images."), QListWidget()
        self.message.setWordWrap(True)
        self.message.setTextFormat(Qt.TextFormat.PlainText)
        self.open_button, choosers = QPushButton("Open"), QHBoxLayout()
        self.open_button.setEnabled(False)
        for title, ask in [("File...", self._ask_for_file), ("Zarr folder...", self._ask_for_folder)]:
            button = QPushButton(title)
            button.clicked.connect(ask)
            choosers.addWidget(button)
        layout = QVBoxLayout(self)
        layout.addLayout(choosers)
        for widget in (self.message, self.series, self.open_button):
            layout.addWidget(widget)
        self.open_button.clicked.connect(self._open)
        self.series.itemDoubleClicked.connect(self._open)
        layer = napari_viewer.layers.selection.active
        if layer is not None and layer.source.path:
            self.list_series(layer.source.path)

    def list_series(self, path: str) -> None:
        self.series.clear()
        try:
            listed = Source.open(path, 0).info.series
            self.series.addItems([f"{number}: {words}" for number, words in enumerate(listed, 1)])
            self.series.setCurrentRow(0)
            self.message.setText(Path(path).name)
        except FAULTS as error:
            self.message.setText(str(error))
        self._path = path
        self.open_button.setEnabled(self.series.count() > 0)

    def _ask_for_file(self) -> None:
        if path := QFileDialog.getOpenFileName(self, "A file of several images", self._path)[0]:
            self.list_series(path)

    def _ask_for_folder(self) -> None:
        if path := QFileDialog.getExistingDirectory(self, "An OME-Zarr", self._path):
            self.list_series(path)

    def _open(self, *_: Any) -> None:
        index = self.series.currentRow()
        try:
            [(data, keywords)] = read(self._path, index)
        except FAULTS as error:
            self.message.setText(str(error))
            return
        self._viewer.add_image(data, name=f"{Path(self._path).stem} series {index + 1}", **keywords)
