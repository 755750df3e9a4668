"""The grid of checkboxes for the option `hull`."""

import math
from collections.abc import Sequence

from qtpy.QtWidgets import QCheckBox, QGridLayout, QLabel, QVBoxLayout, QWidget

MOST_CLASSES = 12
ACROSS = 4
"""How many checkboxes fit beside a sentence in the dock. Longer rows wrap."""


class HullGrid(QWidget):
    """Each row reads "Class K may hold", and ticks the classes that may lie within the convex hull of a K object."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[tuple[int, int], QCheckBox] = {}
        """The checkbox for each pair of an inner and an outer class."""
        self._classes: list[int] = []
        self._grid = QWidget()
        self._layout = QVBoxLayout(self)
        self._layout.setContentsMargins(0, 0, 0, 0)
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
        grid = QGridLayout(self._grid)
        grid.setContentsMargins(0, 0, 0, 0)
        grid.setColumnStretch(ACROSS + 1, 1)
        lines = math.ceil(len(shown) / ACROSS)
        for row, outer in enumerate(shown):
            grid.addWidget(QLabel(f"Class {outer} may hold"), row * lines, 0)
            for column, inner in enumerate(shown):
                box = self.boxes[inner, outer] = QCheckBox(str(inner))
                box.setToolTip(f"Tick this if objects of class {inner} may cover a part of objects of class {outer}")
                box.setChecked(inner == outer or (inner, outer) in ticked)
                box.setEnabled(inner != outer)
                grid.addWidget(box, row * lines + column // ACROSS, 1 + column % ACROSS)

    def value(self) -> dict[int, list[int]]:
        """The option's value. It leaves out classes that hold no other, which stay convex (or free, if background)."""
        rows = {k: [inner for inner in self._classes if self.boxes[inner, k].isChecked()] for k in self._classes}
        return {k: allowed for k, allowed in rows.items() if len(allowed) > 1}
