"""Shows the table of a layer's objects, and goes to the object whose row is clicked."""

from typing import Any

import numpy as np

from .._analysis import Analysis
from .._native import ALL_FRAMES
from .._results import Table
from . import output, view
from .pixels import LayerPixels
from .table_view import TableView


def show_objects(table: TableView, viewer: Any, analysis: Analysis, pixels: LayerPixels, image: Any, of: str) -> None:
    """Shows the table `of` the "objects" or the "spots", which lie on the `pixels` of the layer `image`."""

    def read() -> Table:
        columns = analysis.table(ALL_FRAMES, layer=of, readable=True)
        return {name: values for name, values in columns.items() if name != "time" or "T" in pixels.axes}

    def pick(row: dict[str, Any]) -> None:
        axes = "zyx"[-len(pixels.space) :]
        low, high = (np.array([row[f"box_{end}_{axis}"] for axis in axes]) for end in ("min", "max"))
        spot = pixels.in_result(row.get("time", 1) - 1, tuple((low + high - 1) // 2))
        # The boxes are in the image's pixels, which labels from another tool need not have.
        grid = output.aligned(np.zeros(np.minimum(pixels.result_shape, 2), np.uint8), pixels, image)
        view.look_at(viewer, grid, spot, max((high - low)[-2:]) * grid.scale[-1])

    table.open_in(viewer)
    table.show_table(analysis, read, pick)
