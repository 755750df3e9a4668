"""The tab Folder, which segments every image of a folder with the options of the other tabs."""

from pathlib import Path
from typing import Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QCheckBox, QFileDialog, QLineEdit, QWidget

from .._batch import Batch
from . import reader
from .fields import TERMS
from .find_tab import FindTab
from .forms import add_row, beside, browse, button, form_at_top, paragraph
from .inputs import Inputs
from .runner import Runner
from .table_view import TableView
from .task import Task

GUIDE = "Open the first image, and set the tabs Find and Measure until its result is right. Then run on the folder."
PATTERN_HELP = (
    "Optional. The files' names without their ending, with a word in braces for each part that varies: "
    "{well}_s{site}_w{channel} fits B02_s1_w2.tif. Files that differ only in {channel}, {z} or {time} become one image. "
    "The other parts become columns, and {well} draws a map of the plate."
)
DELAY_MS = 300
"""The folder is listed once the user has stopped typing for this long."""


class FolderTab(QWidget):
    def __init__(self, viewer: Any, inputs: Inputs, find: FindTab, runner: Runner, table: TableView) -> None:
        super().__init__()
        self._viewer, self._inputs, self._find, self._runner, self._table = viewer, inputs, find, runner, table
        self._example: tuple[tuple[str, str], Any] | None = None
        """The folder and the pattern whose first image was opened, and its layer."""
        self._report: Path | None = None
        self.folder, self.pattern, self.results = QLineEdit(), QLineEdit(), QLineEdit()
        self.recursive, self.resume, self.found = QCheckBox(), QCheckBox(), paragraph()
        self.pattern.setPlaceholderText("such as {well}_s{site}_w{channel}")
        self.results.setPlaceholderText("beside the folder")
        self.choose_folder = button("Choose…", self._choose_folder, "Choose the folder of the images")
        self.choose_results = button("Choose…", self._choose_results, "Choose a folder for the results")
        self.open = button("Open first image", self._open, "Add it as a layer, to try the options on")
        self.run = button("Run on folder", self._run, "Write the label images, the tables and a report")
        self.show_report = button(
            "Open report", self._show_report, "A map of the plate, doubtful images and histograms"
        )

        form = form_at_top(self)
        form.addRow(paragraph(GUIDE))
        add_row(form, "Folder", beside(self.folder, self.choose_folder), "The folder that holds the images.")
        add_row(form, "Name pattern", self.pattern, PATTERN_HELP)
        add_row(form, "Subfolders too", self.recursive, "Also take the images in folders within it.")
        add_row(form, "Results", beside(self.results, self.choose_results), "The folder for all that is written.")
        add_row(form, "Skip done images", self.resume, "Skip the images that an earlier run has done.")
        form.addRow(beside(self.open, self.run, self.show_report))
        form.addRow(self.found)

        self._after_typing = QTimer(self)
        self._after_typing.setSingleShot(True)
        self._after_typing.timeout.connect(self._describe)
        for field in (self.folder, self.pattern, self.results):
            field.textChanged.connect(self._on_change)
        for box in (self.recursive, self.resume):
            box.toggled.connect(self._on_change)
        runner.changed.connect(self._enable)
        self._enable()

    @property
    def _files(self) -> tuple[str, str]:
        return self.folder.text().strip(), self.pattern.text().strip()

    @property
    def _results(self) -> Path:
        return Path(self.results.text().strip() or f"{Path(self._files[0]).resolve()}-results")

    def _batch(self, options: dict[str, Any], **settings: object) -> Batch:
        folder, pattern = self._files
        if not folder:
            raise ValueError("Choose the folder of your images")
        terms = f"{TERMS};name_pattern=Name pattern;recursive=Subfolders too;resume=Skip done images"
        return Batch(
            folder, options, terms=terms, name_pattern=pattern or None, recursive=self.recursive.isChecked(), **settings
        )

    def _on_change(self, *_: object) -> None:
        self._after_typing.start(DELAY_MS)

    def _describe(self) -> None:
        try:
            batch = self._batch({})
            plan, first = batch.text("plan"), batch.text("images").partition("\n")[0]
        except (ValueError, OSError, MemoryError) as error:
            return self.found.setText(str(error))
        replaces = (self._results / "summary.csv").exists() and not self.resume.isChecked()
        place = f"The results go to {self._results}{', and replace those that are there' * replaces}."
        self.found.setText(f"{plan}. The first is {first}.\n{place}\n{batch.text('notes')}".strip())

    def _choose_folder(self, *_: object) -> None:
        self.folder.setText(QFileDialog.getExistingDirectory(self, "The folder of the images") or self.folder.text())

    def _choose_results(self, *_: object) -> None:
        self.results.setText(
            QFileDialog.getExistingDirectory(self, "The folder for the results") or self.results.text()
        )

    def _open(self, *_: object) -> None:
        with self._runner.reporting():
            batch = self._batch({})
            data, keywords = reader.layer_data(batch.source(0))
            layer = self._viewer.add_image(data, name=batch.text("images").partition("\n")[0], **keywords)
            self._inputs.image.choose(layer)
            self._example = self._files, layer

    def _settings(self) -> dict[str, object]:
        """What the form above the tabs says. Its channels and its voxel size count only for an image of this folder."""
        if self._example == (self._files, self._inputs.image.layer):
            return {"channel": self._inputs.channel_setting, "voxel_size": self._inputs.voxel_setting}
        if self._find.fields.has_roles and any(field.channels for field in self._find.roles.fields.values()):
            raise ValueError("Nuclei, Cells and Spots name the channels of another image: press Open first image")
        return {}

    def _run(self, *_: object) -> None:
        def finish(task: Task) -> None:
            if task.error is None:
                self._report = results / "report.html"
                self._runner.status.setText(f"{batch.text('outcome')}, in {results}\n{batch.text('notes')}".strip())
                self._table.open_in(self._viewer)
                self._table.show_table(None, lambda: task.value)
            self._describe()

        with self._runner.reporting():
            batch = self._batch(self._find.fields.values(), resume=self.resume.isChecked(), **self._settings())
            results = self._results
            self._runner.start(Task(lambda task: batch.run(results, task.follow, task.cancel)), finish)

    def _show_report(self, *_: object) -> None:
        assert self._report is not None
        with self._runner.reporting():
            browse(self._report)

    def _enable(self) -> None:
        for own in (self.open, self.run):
            own.setEnabled(self._runner.task is None)
        self.show_report.setEnabled(self._report is not None)
