"""The tab Measure, which measures a Labels layer from any tool, and saves its table and outlines."""

import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

from napari.layers import Image, Labels
from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QListWidget, QListWidgetItem, QWidget

from .._analysis import Analysis
from .._native import ALL_FRAMES
from .._options import options
from . import axes, drawing, features, output
from .choice import LayerChoice, follow_layers
from .fields import MEASURING, TERMS, title
from .find_tab import FindTab
from .forms import add_row, beside, button, form_at_top, paragraph, show_row
from .inputs import Inputs
from .object_table import show_objects
from .pixels import LayerPixels
from .result import Result, owner_of
from .runner import Runner
from .table_view import TableView
from .task import Task

GUIDE = "The shape of each object, and its intensity in every channel. The labels may come from any tool."
SUMMARY_HELP = "A row for each frame: the count, the median size, D10, D50 and D90, and the share of positive objects."
REPORTS = {"A page with pictures and histograms (*.html)": ".html", "The summary table (*.csv)": ".csv"}
OUTLINES = {"ROIs for ImageJ (*.zip)": ".zip", "GeoJSON for QuPath (*.geojson)": ".geojson"}


class MeasureTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, find: FindTab, runner: Runner, table: TableView) -> None:
        super().__init__()
        self._viewer, self._inputs, self._find, self._runner = viewer, inputs, find, runner
        self._listed: list[Any] = []
        self._table = table
        self.labels, self.others = LayerChoice(viewer, (Labels,)), QListWidget()
        self.others.setFixedHeight(72)
        self.measure = button("Measure", self._measure, "Fill in the layer's features, and show the table")
        self.table = button("Save table…", self._save_table, "Measure, and save a CSV file as the command does")
        self.outlines = button("Save outlines…", self._save_outlines, "Save ROIs for ImageJ, or GeoJSON for QuPath")
        self.show_spots = button("Show table", self._show_spots, "Show the table, with a row for each spot")
        self.spots_table = button("Save table…", self._save_spots, "Save a CSV file with a row for each spot")
        self.show_summary = button("Show table", self._show_summary, "Measure, and show the summary")
        self.report = button("Save report…", self._save_report, "Save a page with histograms, or the summary table")
        self._spots_row = beside(self.show_spots, self.spots_table)

        form = self._form = form_at_top(self)
        form.addRow(paragraph(GUIDE))
        add_row(form, "Labels", self.labels, "The objects. A result is measured on its own image, others on Image.")
        add_row(form, "Also in", self.others, "Other layers of the image's shape, which count as further channels.")
        for name in MEASURING:
            add_row(form, title(name), find.fields.editors[name], f"{options()[name].help} [{name}]")
        form.addRow(beside(self.measure, self.table, self.outlines))
        add_row(form, "Summary", beside(self.show_summary, self.report), SUMMARY_HELP)
        add_row(form, "Spots", self._spots_row, "The spots have a table of their own, which names the parent of each.")

        for signal in (self.labels.changed, inputs.image.changed):
            signal.connect(self._list_others)
        runner.changed.connect(self._enable)
        self._list_others()

    @property
    def _result(self) -> Result | None:
        """The result whose objects, nuclei or spots are chosen. Its classes are measured as any other labels are."""
        layer = self.labels.layer
        result = None if layer is None else owner_of(layer)
        return None if result is None or result.layer is None or layer == result.others.get("classes") else result

    @property
    def _image(self) -> Any:
        return self._inputs.image.layer if self._result is None else self._result.image

    def _ticked(self) -> list[Any]:
        items: Any = map(self.others.item, range(self.others.count()))
        pairs = zip(self._listed, items, strict=True)
        return [layer for layer, item in pairs if item.checkState() == Qt.CheckState.Checked]

    def _list_others(self, event: Any = None) -> None:
        follow_layers(self._viewer, self._list_others)
        image, ticked, result = self._image, self._ticked(), self._result
        measured = () if result is None else result.pixels.channel_layers or ()
        alike = axes.images_like(self._viewer, image)
        self._listed = [layer for layer in alike if layer != image and layer.name not in measured]
        show_row(self._form, self._spots_row, result is not None and "spots" in result.others)
        self.others.clear()
        for layer in self._listed:
            item = QListWidgetItem(layer.name, self.others)
            item.setCheckState(Qt.CheckState.Checked if layer in ticked else Qt.CheckState.Unchecked)
        show_row(self._form, self.others, bool(self._listed))

    def _analysis(self) -> tuple[Analysis, LayerPixels]:
        """The analysis that measures the chosen labels as the form says."""
        layer, image = self.labels.layer, self._image
        if layer is None:
            raise ValueError("labels: press Run first, or open a Labels layer")
        if (result := self._result) is not None:
            if image == self._inputs.image.layer and (now := self._inputs.pixels()).axes == result.pixels.axes:
                result.pixels = replace(result.pixels, voxel=now.voxel)
            result.send_paint()
            analysis, pixels = result.analysis, result.pixels
        else:
            pixels = self._inputs.pixels()
            labels = drawing.drawn(layer, pixels)
            source = pixels.source() if isinstance(image, Image) else pixels.calibrate(labels)
            analysis = Analysis(source, {}, terms=TERMS, channel="all").attach("labels", labels)
            self._find.with_regions(analysis, pixels)
        analysis.attach("measured", None)
        # A result's own image is attached again, because the voxel size may have been changed since the run.
        if result is not None or self._ticked():
            analysis.attach("measured", pixels.source())
        for own in self._ticked():
            other = replace(pixels, data=axes.levels(own)[pixels.level], channel_names=None, channel_layers=None)
            analysis.attach("measured", other.source())
        values = self._find.fields.values()
        if result is None:  # A result keeps the choice of its own run.
            analysis.set(overlap=bool(values.get("overlap")))
        return analysis.set(
            grow=values["grow"] or 0, stains=values["stains"] or "", positive=values["positive"] or ""
        ), pixels

    @property
    def _chosen(self) -> str:
        """The library's name for the layer whose table is wanted. Nuclei are columns in the table of their cells."""
        return "spots" if self._result and self.labels.layer == self._result.others.get("spots") else "objects"

    def _measure(self, *_: object) -> None:
        self._start(None, "", self._chosen)

    def _show_spots(self, *_: object) -> None:
        self._start(None, "", "spots")

    def _save_table(self, *_: object) -> None:
        self._save_table_of(self._chosen)

    def _save_spots(self, *_: object) -> None:
        self._save_table_of("spots")

    def _save_table_of(self, measured: str) -> None:
        layer = self._layer_of(measured)
        name = "" if layer is None else f"{layer.name}.csv"
        path, _filter = QFileDialog.getSaveFileName(self, "Save the table", name, "Tables (*.csv);;All files (*)")
        if path:
            self._start("table", path, measured)

    def _layer_of(self, measured: str) -> Any:
        return self.labels.layer if self._result is None else self._result.others.get(measured, self._result.layer)

    def _save_outlines(self, *_: object) -> None:
        if path := self._ask_for_file("Save the outlines", OUTLINES):
            self._start("outlines", path, "objects")

    def _show_summary(self, *_: object) -> None:
        self._start("summary", "", "objects")

    def _save_report(self, *_: object) -> None:
        if path := self._ask_for_file("Save the report", REPORTS):
            self._start("summary" if path.lower().endswith(".csv") else "html", path, "objects")

    def _ask_for_file(self, question: str, endings: dict[str, str]) -> str:
        """A path, or "" if there is none. `endings` has the ending for each kind of file that is offered."""
        path, kind = QFileDialog.getSaveFileName(self, question, self.labels.currentText(), ";;".join(endings))
        if path and not Path(path).suffix:
            path += endings.get(kind, next(iter(endings.values())))
            # The dialog did not know this name, and so has not asked before replacing the file.
            if Path(path).exists():
                self._runner.fail(OSError(f"{path}: it exists; choose it by its whole name to replace it"))
                return ""
        return path

    def _start(self, kind: str | None, path: str, measured: str) -> None:
        """Measures the "objects" or the "spots", and writes a file of this kind.

        With no path, it shows the table, or the "summary".
        """

        def work(task: Task) -> Any:
            table = analysis.table(ALL_FRAMES, task.follow, task.cancel, measured)
            if kind is not None and path:
                analysis.write("spots_table" if measured == "spots" else kind, path, task.follow, task.cancel)
            has_rings = kind is None and measured == "objects" and "grown" in analysis.info.layers
            return table, output.read_labels(analysis, "grown", pixels) if has_rings else None

        def finish(task: Task) -> None:
            if task.value is None:
                task.error = None if task.cancel.is_set() else task.error
                return self._runner.status.setText("Stopped before all was measured")
            table, grown = task.value
            if result is None:
                features.show(layer, features.rows(table, pixels))
            else:
                result.show_features()
                result.is_saved |= kind == "outlines" and result.history == history
            count = len(table["label"])
            lines = [f"{count} {measured.removesuffix('s' * (count == 1))} measured"]
            lines += filter(None, [analysis.text("findings")] * (measured == "objects"))
            if path:
                lines[0] += f", and the {'report' if kind == 'html' else kind} saved to {Path(path).name}"
            elif kind is not None:
                self._table.open_in(self._viewer)
                self._table.show_table(analysis, analysis.summary)
            elif layer in self._viewer.layers:
                self._present(layer, None if grown is None else output.aligned(grown, pixels, image, opacity=0.4))
                show_objects(self._table, self._viewer, analysis, pixels, image, measured)
            if len(names) > 1:
                lines.append(f"The channels c1, c2 and so on come from these layers: {', '.join(names)}.")
            self._runner.status.setText("\n".join([*lines, *(() if result else analysis.notes())]))

        with self._runner.reporting():
            (analysis, pixels), layer, image = self._analysis(), self._layer_of(measured), self._image
            names = [*(pixels.channel_layers or [image.name]), *(own.name for own in self._ticked())]
            result = self._result
            task, history = Task(work, "Measuring…"), result and list(result.history)
            if result is not None:
                result.task = task
            self._runner.start(task, finish)

    def _present(self, layer: Any, grown: Any) -> None:
        viewer = self._viewer
        if grown is not None:
            grown.name, grown.colormap = f"{layer.name} grown", copy.copy(layer.colormap)
            viewer.layers.insert(viewer.layers.index(layer), grown)
        viewer.layers.selection.active = layer

    def _enable(self) -> None:
        for own in (
            self.measure,
            self.table,
            self.outlines,
            self.show_spots,
            self.spots_table,
            self.show_summary,
            self.report,
        ):
            own.setEnabled(self._runner.task is None)
