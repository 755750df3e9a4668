"""Measures the objects of a frame, in the world's coordinates. Any thread may."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._box import Box
from .._image import new_image
from .._measure import margins, measure_part
from .._results import Table
from .drawing import Area
from .source import Source


@dataclass(frozen=True)
class Gauge:
    source: Source
    """Every channel of it is measured. Those that it has chosen make `mean_intensity`."""
    area: Area
    ring: float
    others: tuple[Any, ...] = ()
    """More arrays like the source's, whose channels follow its own."""
    has_image: bool = True

    @property
    def margins(self) -> list[int]:
        return margins(self.ring, self.source.spacing)

    def rows(self, labels: NDArray[Any], time: int, window: Box | None = None) -> Any:
        """A row for each label in the window of a frame. It is true of those that keep `margins` inside it."""
        whole = Box((0,) * labels.ndim, labels.shape)
        window = window or whole
        part = self.source.cropped(window)
        channels = [replace(part, data=data).with_all_channels().frame(time) for data in (part.data, *self.others)]
        image = new_image(np.concatenate(channels), None, 0) if self.has_image else None
        inside = self.area.mask(part, time)
        table = measure_part(labels[window.within(whole)], image, part.spacing, inside, self.ring, None, window.low)
        chosen = part.region[part.axes.index("C")] if "C" in part.axes else range(1)
        if self.has_image and len(chosen) < sum(map(len, channels)):
            table["mean_intensity"] = np.mean([table[f"mean_intensity_c{index + 1}"] for index in chosen], axis=0)
        return self._placed(table, time)

    def _placed(self, table: Table, time: int) -> Any:
        """The library's table, which measures from the corner of the source, moved to where the layer lies."""
        source = self.source
        letters = [source.axes[axis].lower() for axis in source.space]
        centroids = np.column_stack([table[f"centroid_{letter}"] for letter in letters]) / source.spacing
        for letter, axis, world in zip(letters, source.space, source.place(centroids, time).T, strict=True):
            table[f"centroid_{letter}"] = world
            for end in ("min", "max"):
                table[f"box_{end}_{letter}"] += source.region[axis].start
        # A sheared voxel is smaller than its edges say.
        for name in table.keys() & {"size", "area", "volume", "ring_area", "ring_volume"}:
            table[name] = table["ring_pixels" if name.startswith("ring") else "pixels"] * source.voxel_volume
        if "T" in source.axes:
            table["frame"] = np.full(len(table["label"]), time)
        columns = {name: pd.array(it, "Int64") if it.dtype.kind == "i" else it for name, it in table.items()}
        return pd.DataFrame(columns | {"unit": source.unit}, index=table["label"]).drop(columns="label")
