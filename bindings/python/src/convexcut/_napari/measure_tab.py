"""The tab that measures a Labels layer from any tool, and saves its table and outlines."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from napari.layers import Image, Labels
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QHeaderView, QListWidget, QListWidgetItem, QWidget

from .._options import options, pack, unpack
from . import axes, features, output, table_file
from .choice import LayerChoice
from .drawing import Drawing
from .find_tab import FindTab
from .forms import add_row, beside, button, form_at_top, paragraph, show_row
from .gauge import Gauge
from .inputs import Inputs
from .measuring import Frames, Measuring, Outlining
from .result import result_of
from .runner import Runner

GUIDE = "The shape of each object, and its intensity in every channel. The labels may come from any tool."
OUTLINES = {"ROIs for ImageJ (*.zip)": ".zip", "GeoJSON for QuPath (*.geojson)": ".geojson"}


class MeasureTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, find: FindTab, runner: Runner) -> None:
        super().__init__()
        self._viewer, self._inputs, self._find, self._runner = viewer, inputs, find, runner
        self._listed: list[Any] = []
        self.labels, self.others = LayerChoice(viewer, (Labels,)), QListWidget()
        self.others.setFixedHeight(72)
        self.measure = button("Measure", self._measure, "Fill in the layer's features, and open napari's table")
        self.table = button("Save table…", self._save_table, "Measure, and save a CSV file as the command does")
        self.outlines = button("Save outlines…", self._save_outlines, "Save ROIs for ImageJ, or GeoJSON for QuPath")

        form = self._form = form_at_top(self)
        form.addRow(paragraph(GUIDE))
        add_row(form, "Labels", self.labels, "A result is measured on its own image, and any other layer on Image.")
        add_row(form, "Also in", self.others, "Other layers of the image's shape, which count as further channels.")
        add_row(form, "Ring width", find.fields.editors["grow"], options()["grow"].help)
        form.addRow(beside(self.measure, self.table, self.outlines))

        for event in (viewer.layers.events.inserted, viewer.layers.events.removed, viewer.layers.events.reordered):
            event.connect(self._list_others)
        for signal in (self.labels.changed, inputs.image.changed):
            signal.connect(self._list_others)
        runner.changed.connect(self._enable)
        self._list_others()

    @property
    def _image(self) -> Any:
        result = result_of(self.labels.layer)
        return self._inputs.image.layer if result is None else result.image

    def _ticked(self) -> list[Any]:
        items: Any = map(self.others.item, range(self.others.count()))
        pairs = zip(self._listed, items, strict=True)
        return [layer for layer, item in pairs if item.checkState() == Qt.CheckState.Checked]

    def _list_others(self, event: Any = None) -> None:
        def shapes(layer: Any) -> list[Any]:
            return [] if layer is None else [level.shape for level in axes.levels(layer)]

        image, ticked = self._image, self._ticked()
        images: list[Any] = [layer for layer in self._viewer.layers if isinstance(layer, Image)]
        self._listed = [layer for layer in images if layer != image and shapes(layer) == shapes(image)]
        self.others.clear()
        for layer in self._listed:
            layer.events.name.connect(self._list_others)
            item = QListWidgetItem(layer.name, self.others)
            item.setCheckState(Qt.CheckState.Checked if layer in ticked else Qt.CheckState.Unchecked)
        show_row(self._form, self.others, bool(self._listed))

    def _read(self) -> tuple[Gauge, Frames, Any]:
        """How to measure, and the labels. For a result, also the copy of its frames that they come from."""
        layer, image = self.labels.layer, self._image
        if layer is None:
            raise ValueError("labels: press Run first, or open a Labels layer")
        ring = unpack(pack({"grow": self._find.fields.values()["grow"]}))["grow"]
        frames: Frames
        if (result := result_of(layer)) is not None:
            source, area, copy = result.source, result.upkeep.gauge.area, result.upkeep.frames().copy()
            if image == self._inputs.image.layer and (now := self._inputs.source()).axes == source.axes:
                source = replace(source, voxel=now.voxel)
            frames = dict(zip(source.times, copy, strict=True)).__getitem__
        else:
            source, copy = self._inputs.source().with_all_channels(), None
            area, drawing = self._find.area(source), Drawing.of(layer, source)
            drawing.require_axes(source)
            frames = partial(drawing.labels, source)
        others = tuple(axes.levels(other)[source.level] for other in self._ticked())
        return Gauge(source, area, ring, others, result is not None or isinstance(image, Image)), frames, copy

    def _measure(self, *_: object) -> None:
        self._start(None)

    def _save_table(self, *_: object) -> None:
        name = f"{self.labels.currentText()}.csv"
        path, _filter = QFileDialog.getSaveFileName(self, "Save the table", name, "Tables (*.csv);;All files (*)")
        if path:
            self._start(path)

    def _start(self, path: str | None) -> None:
        def finish(task: Measuring) -> None:
            if task.rows is None:
                return self._runner.status.setText("Stopped before all was measured")
            if (result := result_of(layer)) is None:
                table = pd.concat(task.rows.values())
                features.show(layer, table)
            else:
                result.upkeep.adopt(gauge, copy, task.rows)
                table = result.upkeep.table()
            lines = [f"{len(table)} object{'s' * (len(table) != 1)} measured"]
            if len(names) > 1:
                lines.append(f"The channels, from c1, are those of: {', '.join(names)}.")
            if path is None:
                self._present(layer, image, task)
            else:
                try:
                    table_file.write(path, table, image.source.path or image.name)
                except OSError as error:
                    return self._runner.fail(error)
                lines[0] += f", and saved to {Path(path).name}"
            self._runner.status.setText("\n".join(lines))

        try:
            gauge, frames, copy = self._read()
        except (ValueError, MemoryError) as error:
            return self._runner.fail(error)
        layer, image = self.labels.layer, self._image
        names = [own.name for own in (image, *self._ticked())]
        self._runner.start(Measuring(gauge, frames, with_grown=path is None), finish)

    def _present(self, layer: Any, image: Any, task: Measuring) -> None:
        viewer = self._viewer
        if layer not in viewer.layers:
            return
        if task.grown is not None:
            grown = output.aligned(task.grown, task.gauge.source, image, name=f"{layer.name} grown", opacity=0.4)
            grown.colormap = layer.colormap.model_copy()
            viewer.layers.insert(viewer.layers.index(layer), grown)
        viewer.layers.selection.active = layer
        known = len(viewer.window.dock_widgets)
        dock, _widget = viewer.window.add_plugin_dock_widget("napari", "Features table widget")
        if len(viewer.window.dock_widgets) > known:
            # Below this widget, where napari puts it, it would show one row of a few columns.
            dock.parent().addDockWidget(Qt.DockWidgetArea.BottomDockWidgetArea, dock)
            dock.parent().resizeDocks([dock], [dock.parent().height() // 3], Qt.Orientation.Vertical)
        for header in dock.findChildren(QHeaderView):
            # At each correction it would fit its columns to a thousand rows, which takes seconds.
            header.setResizeContentsPrecision(0)
        dock.show()

    def _save_outlines(self, *_: object) -> None:
        try:
            gauge, frames, _copy = self._read()
            if gauge.source.is_cropped:
                raise ValueError("labels: the outlines of a preview would not lie on the image; press Run first")
        except (ValueError, MemoryError) as error:
            return self._runner.fail(error)
        name = self.labels.currentText()
        path, kind = QFileDialog.getSaveFileName(self, "Save the outlines", name, ";;".join(OUTLINES))
        if path and not Path(path).suffix:
            path += OUTLINES.get(kind, ".zip")
            # The dialog did not know this name, and so has not asked.
            if Path(path).exists():
                return self._runner.fail(OSError(f"{path}: it exists; choose it by its whole name to replace it"))
        if path:
            self._runner.start(Outlining(gauge.source, frames, path), self._outlined)

    def _outlined(self, task: Outlining) -> None:
        self._runner.status.setText(f"Outlines saved to {Path(task.path).name}")

    def _enable(self) -> None:
        for own in (self.measure, self.table, self.outlines):
            own.setEnabled(self._runner.task is None)
