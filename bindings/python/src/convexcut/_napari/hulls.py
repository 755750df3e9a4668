"""The grid of checkboxes for the option `hull`."""

import math
from collections.abc import Sequence

from qtpy.QtWidgets import QCheckBox, QGridLayout, QLabel, QVBoxLayout, QWidget

MOST_CLASSES = 12
ACROSS = 4
"""The checkboxes that fit beside a sentence in the dock. Longer rows wrap."""


class HullGrid(QWidget):
    """Each row is a sentence, as in Fiji and in K=A,B: the hull of class K may hold the classes that are ticked."""

    def __init__(self) -> None:
        super().__init__()
        self.boxes: dict[tuple[int, int], QCheckBox] = {}
        """By the inner class, then the outer one."""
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
                box.setToolTip(f"The hull of an object of class {outer} may hold class {inner}")
                box.setChecked(inner == outer or (inner, outer) in ticked)
                box.setEnabled(inner != outer)
                grid.addWidget(box, row * lines + column // ACROSS, 1 + column % ACROSS)

    def value(self) -> dict[int, list[int]]:
        """A row with no tick but its own keeps the mode's rule: convex, or free if it is the background."""
        rows = {k: [inner for inner in self._classes if self.boxes[inner, k].isChecked()] for k in self._classes}
        return {k: allowed for k, allowed in rows.items() if len(allowed) > 1}
