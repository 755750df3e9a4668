"""The grid of checkboxes for the option `hull`."""

from collections.abc import Sequence

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QCheckBox, QGridLayout, QLabel, QVBoxLayout, QWidget

MOST_CLASSES = 12


class HullGrid(QWidget):
    """A tick says that the row's class may lie inside the hull of the column's."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[tuple[int, int], QCheckBox] = {}
        self._classes: list[int] = []
        self._grid = QWidget()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
        self._layout.addWidget(QLabel("Row may lie inside\nthe hull of column"))
        self._layout.addWidget(self._grid)

    def show_classes(self, classes: Sequence[int]) -> None:
        """Ticks are kept for the classes that remain."""
        if (shown := list(classes[:MOST_CLASSES])) == self._classes:
            return
        ticked = {pair for pair, box in self.boxes.items() if box.isChecked()}
        old, self._grid, self._classes, self.boxes = self._grid, QWidget(), shown, {}
        self._layout.replaceWidget(old, self._grid)
        old.hide()
        old.deleteLater()
        grid, centre = QGridLayout(self._grid), Qt.AlignmentFlag.AlignCenter
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(len(shown) + 1, 1)
        for row, inner in enumerate(shown, start=1):
            grid.addWidget(QLabel(f"Class {inner}"), row, 0)
            grid.addWidget(QLabel(str(inner)), 0, row, centre)
            for column, outer in enumerate(shown, start=1):
                box = self.boxes[inner, outer] = QCheckBox()
                box.setToolTip(f"Class {inner} may lie inside the hull of an object of class {outer}")
                box.setChecked(inner == outer or (inner, outer) in ticked)
                box.setEnabled(inner != outer)
                grid.addWidget(box, row, column, centre)

    def value(self) -> dict[int, list[int]]:
        """A column with no tick but its own keeps the mode's rule: convex, or free if it is the background."""
        columns = {k: [inner for inner in self._classes if self.boxes[inner, k].isChecked()] for k in self._classes}
        return {k: allowed for k, allowed in columns.items() if len(allowed) > 1}
