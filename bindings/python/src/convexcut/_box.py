"""Boxes of pixels."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Box:
    """A box of pixels, in the coordinates of the whole image. `high` is just past its last pixel."""

    low: tuple[int, ...]
    high: tuple[int, ...]

    @classmethod
    def around(cls, mask: NDArray[np.bool_], corner: Sequence[int] | None = None) -> "Box":
        """The bounding box of a mask that is not empty. `corner` is the place of the mask's first pixel."""
        axes = range(mask.ndim)
        spans = [np.flatnonzero(mask.any(tuple(other for other in axes if other != axis))) for axis in axes]
        ends = np.array([[span[0], span[-1] + 1] for span in spans]).T + (0 if corner is None else corner)
        return cls(*map(tuple, ends.tolist()))

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(high - low for low, high in zip(self.low, self.high, strict=True))

    def common(self, other: "Box") -> "Box | None":
        box = Box(tuple(map(max, self.low, other.low)), tuple(map(min, self.high, other.high)))
        return box if min(box.shape) > 0 else None

    def widened(self, margins: Sequence[int], limit: "Box") -> "Box":
        low = (max(a - margin, end) for a, margin, end in zip(self.low, margins, limit.low, strict=True))
        high = (min(b + margin, end) for b, margin, end in zip(self.high, margins, limit.high, strict=True))
        return Box(tuple(low), tuple(high))

    def within(self, outer: "Box") -> tuple[slice, ...]:
        """The slices that cut this box from an array that covers `outer`."""
        return tuple(slice(a - o, b - o) for a, b, o in zip(self.low, self.high, outer.low, strict=True))

    def sides_on(self, outer: "Box") -> NDArray[np.bool_]:
        """Whether each low side (row 0) and high side (row 1) of this box lies on the same side of `outer`."""
        return np.array([self.low, self.high]) == np.array([outer.low, outer.high])  # type: ignore[no-any-return]
