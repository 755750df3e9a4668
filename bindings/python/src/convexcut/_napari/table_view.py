"""A table for people to read, in a dock below the image.

napari's own table of features would begin with three columns of numbers and with a blank row for the background.
"""

import weakref
from collections.abc import Callable
from typing import Any, ClassVar, TypeAlias

import numpy as np
from qtpy.QtCore import QAbstractTableModel, Qt
from qtpy.QtGui import QKeySequence
from qtpy.QtWidgets import QApplication, QTableView

from .._results import Table

Pick: TypeAlias = Callable[[dict[str, Any]], None]
TITLE = "Table (convexcut)"


class TableModel(QAbstractTableModel):
    _sources: ClassVar["weakref.WeakKeyDictionary[TableModel, object]"] = weakref.WeakKeyDictionary()
    """What each model's table is read from."""

    def __init__(self) -> None:
        super().__init__()
        self.table: Table = {}
        self._read: Callable[[], Table] = dict
        self._order = np.zeros(0, np.intp)
        """The table's rows in the order in which they show."""
        self._sorting = (-1, Qt.SortOrder.AscendingOrder)

    @classmethod
    def follow(cls, source: object) -> None:
        """Reads again each table that is read from a source which has changed."""
        for model in [model for model, own in cls._sources.items() if own is source]:
            model.refresh()

    def show(self, source: object, read: Callable[[], Table]) -> None:
        self._sources[self] = source
        self._read, self._sorting = read, (-1, Qt.SortOrder.AscendingOrder)
        self.refresh()

    def refresh(self) -> None:
        self.table = self._read()
        self.sort(*self._sorting)

    def row(self, place: int) -> dict[str, Any]:
        return {name: values[self._order[place]] for name, values in self.table.items()}

    def sort(self, column: int, order: Qt.SortOrder = Qt.SortOrder.AscendingOrder) -> None:
        self.beginResetModel()
        columns, self._sorting = list(self.table.values()), (column, order)
        self._order = np.arange(len(columns[0]) if columns else 0)
        if 0 <= column < len(columns):
            values = columns[column]
            keys = values if values.dtype.kind in "if" else np.unique(values, return_inverse=True)[1]
            # Empty cells come last in either direction.
            self._order = np.argsort(keys if order == Qt.SortOrder.AscendingOrder else -keys, kind="stable")
        self.endResetModel()

    def rowCount(self, parent: Any = None) -> int:
        return len(self._order)

    def columnCount(self, parent: Any = None) -> int:
        return len(self.table)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        is_heading = role == Qt.ItemDataRole.DisplayRole and orientation == Qt.Orientation.Horizontal
        return list(self.table)[section] if is_heading and section < len(self.table) else None

    def data(self, index: Any, role: int = Qt.ItemDataRole.DisplayRole) -> Any:
        if role != Qt.ItemDataRole.DisplayRole:
            return None
        value = list(self.table.values())[index.column()][self._order[index.row()]]
        if isinstance(value, float) and np.isfinite(value):
            return f"{value:.4g}" if abs(value) < 1000 else f"{value:.0f}"
        return _exact(value)


def _exact(value: Any) -> str:
    if isinstance(value, float):
        return "" if np.isnan(value) else f"{value:.15g}"
    return str(value)


class TableView(QTableView):
    def __init__(self) -> None:
        super().__init__()
        self.rows = TableModel()
        self._pick: Pick | None = None
        self.setModel(self.rows)
        self.setSortingEnabled(True)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        self.setToolTip("Click a row to see it, or a heading to sort. Ctrl-C copies the chosen rows.")
        header: Any = self.horizontalHeader()
        header.setResizeContentsPrecision(20)
        side: Any = self.verticalHeader()
        side.hide()
        side.setDefaultSectionSize(self.fontMetrics().lineSpacing() + 6)
        self.clicked.connect(self._on_click)

    def open_in(self, viewer: Any) -> None:
        """Shows the view in a dock. Closing a dock takes the view out of it, and does not destroy the view."""
        dock: Any = self.parent()
        if dock is None and hasattr(viewer, "window"):
            viewer.window.add_dock_widget(self, name=TITLE, area="bottom")
            dock = self.parent()
            # The widget beside the image keeps its whole height.
            dock.parent().setCorner(Qt.Corner.BottomRightCorner, Qt.DockWidgetArea.RightDockWidgetArea)
            dock.parent().resizeDocks([dock], [dock.parent().height() // 4], Qt.Orientation.Vertical)
        if dock is not None:
            dock.show()

    def show_table(self, source: object, read: Callable[[], Table], pick: Pick | None = None) -> None:
        """Shows what `read` gives from a `source`. `pick` gets each row that the user clicks."""
        self.sortByColumn(-1, Qt.SortOrder.AscendingOrder)
        self.rows.show(source, read)
        self._pick = pick
        self.resizeColumnsToContents()

    def keyPressEvent(self, event: Any) -> None:
        if not event.matches(QKeySequence.StandardKey.Copy):
            return super().keyPressEvent(event)
        selection: Any = self.selectionModel()
        places = sorted(index.row() for index in selection.selectedRows())
        lines = [list(self.rows.table), *(map(_exact, self.rows.row(place).values()) for place in places)]
        clipboard: Any = QApplication.clipboard()
        clipboard.setText("".join("\t".join(line) + "\n" for line in lines))

    def _on_click(self, index: Any) -> None:
        if self._pick is not None:
            self._pick(self.rows.row(index.row()))
