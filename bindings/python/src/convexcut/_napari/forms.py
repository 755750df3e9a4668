"""The small parts from which every form is built."""

from collections.abc import Callable
from html import escape
from pathlib import Path
from typing import Any

from qtpy import QtCore
from qtpy.QtCore import Qt, QUrl
from qtpy.QtGui import QDesktopServices
from qtpy.QtWidgets import (
    QComboBox,
    QFormLayout,
    QFrame,
    QHBoxLayout,
    QLabel,
    QPushButton,
    QScrollArea,
    QVBoxLayout,
    QWidget,
)

Signal: Any = QtCore.Signal  # type: ignore[attr-defined]  # qtpy does not export it to type checkers.


def explain(widget: QWidget, tooltip: str) -> None:
    widget.setToolTip(f"<p>{escape(tooltip)}</p>")  # Qt wraps only rich text.


def form_at_top(tab: QWidget) -> QFormLayout:
    form, layout = QFormLayout(), QVBoxLayout(tab)
    layout.addLayout(form)
    layout.addStretch(1)
    return form


def add_row(form: QFormLayout, title: str, field: QWidget, tooltip: str, row: int = -1) -> None:
    label = QLabel(title)
    for widget in (label, field):
        explain(widget, tooltip)
    form.insertRow(row, label, field)


def show_row(form: QFormLayout, field: QWidget, visible: bool) -> None:
    for widget in (form.labelForField(field), field):
        if widget is not None:
            widget.setVisible(visible)


def mark(field: QWidget, valid: bool) -> None:
    field.setStyleSheet("" if valid else "QLineEdit { border: 1px solid #d9534f; }")


def button(title: str, action: Callable[..., None], tooltip: str) -> QPushButton:
    """`action` is a method of a widget, so that the connection ends with the widget. Qt passes it an argument."""
    made = QPushButton(title)
    explain(made, tooltip)
    made.clicked.connect(action)
    return made


def browse(page: Path) -> None:
    """Opens a page in the user's web browser."""
    if not QDesktopServices.openUrl(QUrl.fromLocalFile(str(page.resolve()))):
        raise OSError(f"{page}: no web browser could be started, so open it yourself")


def short_list() -> QComboBox:
    """A drop-down list that does not widen the dock, however long its items are."""
    made = QComboBox()
    made.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
    return made


def beside(*widgets: QWidget) -> QWidget:
    """The widgets in a row. Buttons keep their size, unless there is nothing else."""
    holder = QWidget()
    row = QHBoxLayout(holder)
    row.setContentsMargins(0, 0, 0, 0)
    for widget in widgets:
        row.addWidget(widget, int(not isinstance(widget, QPushButton)))
    return holder


def scrolling(content: QWidget) -> QScrollArea:
    scroll = QScrollArea()
    scroll.setWidget(content)
    scroll.setWidgetResizable(True)
    scroll.setFrameShape(QFrame.Shape.NoFrame)
    scroll.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    return scroll


def paragraph(text: str = "") -> QLabel:
    label = QLabel(text)
    label.setWordWrap(True)
    label.setTextFormat(Qt.TextFormat.PlainText)
    return label
